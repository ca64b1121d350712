"""The log of the upper incomplete gamma function with its derivatives in the shape, which SciPy lacks.

The series (DLMF 8.7.1) and Legendre's continued fraction (DLMF 8.9.2) are differentiated term by term.
"""

import numpy as np
from scipy import special

from models.numerics.arrays import Floats, log_one_minus_exp

# Both expansions need about √shape terms. A larger shape, with lives alike to within 0.7%, gives NaN.
_LARGEST_SHAPE = 2e4


def log_upper_gamma(shape: Floats, log_x: Floats) -> Floats:
    """ln Q(shape, x), its two derivatives in the shape, and −∂ln Q/∂ln x, stacked on a new first axis."""
    shape, log_x = np.broadcast_arrays(shape, log_x)
    result = np.full((4, *shape.shape), np.nan)
    usable = (shape <= _LARGEST_SHAPE) & ~np.isnan(log_x)
    early = np.exp(log_x) < shape + 3
    for expansion, where in ((_by_series, usable & early), (_by_fraction, usable & ~early)):
        if where.any():
            result[:, where] = expansion(shape[where], log_x[where])
    return result


def _by_series(shape: Floats, log_x: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    x = np.exp(log_x)
    term, total = np.ones((2, len(x)))
    harmonic, squares, first, second = np.zeros((4, len(x)))
    # Few values take many terms at a time, or the loop's own cost would dominate.
    orders = np.arange(1, max(2, min(2000 // len(x), 256)) + 1)[:, None]
    while (term > 1e-17 * total).any():
        inverse = 1 / (shape + orders)
        terms, harmonics = term * np.cumprod(x * inverse, axis=0), harmonic + np.cumsum(inverse, axis=0)
        sums_of_squares = squares + np.cumsum(inverse * inverse, axis=0)
        total += terms.sum(axis=0)
        first += (terms * harmonics).sum(axis=0)
        second += (terms * (harmonics * harmonics + sums_of_squares)).sum(axis=0)
        term, harmonic, squares, orders = terms[-1], harmonics[-1], sums_of_squares[-1], orders + len(orders)
    log_lower = shape * log_x - x - special.gammaln(shape + 1) + np.log(total)
    slope = log_x - special.digamma(shape + 1) - first / total
    curve = second / total - (first / total) ** 2 - special.zeta(2, shape + 1)
    odds = 1 / np.expm1(-log_lower)
    return log_one_minus_exp(log_lower), -odds * slope, -odds * (curve + (1 + odds) * slope**2), odds * shape / total


def _by_fraction(shape: Floats, log_x: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    x = np.exp(log_x)
    depth = 32 + int(10 * shape.max() ** (1 / 3))
    value, slope, curve = x - shape + 2 * depth + 1, np.full_like(x, -1.0), np.zeros_like(x)
    for order in range(depth, 0, -1):
        ratio = order * (shape - order) / value
        ratio_slope = (order - ratio * slope) / value
        curve = -(2 * ratio_slope * slope + ratio * curve) / value
        value, slope = x - shape + (2 * order - 1) + ratio, ratio_slope - 1
    return (
        shape * log_x - x - special.gammaln(shape) - np.log(value),
        log_x - special.digamma(shape) - slope / value,
        (slope / value) ** 2 - curve / value - special.zeta(2, shape),
        value,
    )
