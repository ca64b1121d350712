"""The log of the upper incomplete gamma function with its derivatives in the shape, which SciPy lacks.

The series (DLMF 8.7.1) and Legendre's continued fraction (DLMF 8.9.2) are differentiated term by term.
"""

import numpy as np
from scipy import special

from models.numerics.arrays import Floats, log_one_minus_exp

# Both expansions need about √shape terms. A larger shape, with lives alike to within 0.7%, gives NaN.
_LARGEST_SHAPE = 2e4

_Expansion = tuple[Floats, Floats, Floats, Floats]


def trigamma(shape: Floats) -> Floats:
    """By eight steps of its recurrence and the asymptotic series (DLMF 5.15.5, 5.15.8): far quicker than SciPy's."""
    inverse = 1 / (shape + 8)
    bernoulli = (-3617 / 510, 7 / 6, -691 / 2730, 5 / 66, -1 / 30, 1 / 42, -1 / 30, 1 / 6, 1)
    recurrence = sum(1 / (shape + step) ** 2 for step in range(8))
    return inverse * (np.polyval(bernoulli, inverse**2) + inverse / 2) + recurrence


def log_upper_gamma(shape: Floats, log_x: Floats) -> Floats:
    """ln Q(shape, x), its two derivatives in the shape, and −∂ln Q/∂ln x, stacked on a new first axis."""
    x = np.exp(log_x)
    usable, early = (shape <= _LARGEST_SHAPE) & ~np.isnan(log_x), x < shape + 3
    result = np.full((4, *usable.shape), np.nan)
    for expansion, where, order in ((_by_series, usable & early, shape + 1), (_by_fraction, usable & ~early, shape)):
        if where.any():
            # ln(x^shape · e^−x / Γ(order)), with its derivatives in the shape.
            front = (shape * log_x - x - special.gammaln(order), log_x - special.digamma(order), -trigamma(order))
            result[:, where] = expansion(*(each[where] for each in np.broadcast_arrays(shape, x, *front)))
    return result


def _terms_needed(shape: Floats, x: Floats) -> int:
    """Until they fall below 1e-17. As x < shape + 3, the largest shape bounds the terms from the third on."""
    largest = float(shape.max())
    orders = np.arange(3, 60 + 10 * int(largest**0.5))
    factors = np.minimum(x.max() / (shape.min() + orders), (largest + 3) / (largest + orders))
    return 4 + int((np.cumprod(factors) > 1e-17).sum())


def _by_series(shape: Floats, x: Floats, front: Floats, front_slope: Floats, front_curve: Floats) -> _Expansion:
    """Σ xⁿ / ((shape + 1) ⋯ (shape + n)) by Horner's rule, with half its second derivative."""
    total, slope, half_curve = np.ones_like(x), np.zeros_like(x), np.zeros_like(x)
    for order in range(_terms_needed(shape, x), 0, -1):
        inverse = 1 / (shape + order)
        ratio = x * inverse
        slope -= inverse * total
        half_curve -= inverse * slope
        half_curve *= ratio
        slope *= ratio
        total *= ratio
        total += 1
    log_lower, share = front + np.log(total), slope / total
    slope, curve = front_slope + share, front_curve + 2 * half_curve / total - share**2
    odds = -np.exp(log_lower) / np.expm1(log_lower)
    return log_one_minus_exp(log_lower), -odds * slope, -odds * (curve + (1 + odds) * slope**2), odds * shape / total


def _by_fraction(shape: Floats, x: Floats, front: Floats, front_slope: Floats, front_curve: Floats) -> _Expansion:
    depth = 32 + int(10 * shape.max() ** (1 / 3))
    value, slope, curve = x - shape + 2 * depth + 1, np.full_like(x, -1.0), np.zeros_like(x)
    for order in range(depth, 0, -1):
        ratio = order * (shape - order) / value
        ratio_slope = (order - ratio * slope) / value
        curve = -(2 * ratio_slope * slope + ratio * curve) / value
        value, slope = x - shape + (2 * order - 1) + ratio, ratio_slope - 1
    share = slope / value
    return front - np.log(value), front_slope - share, front_curve + share**2 - curve / value, value
