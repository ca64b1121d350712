"""P(θ̂ > ξ) = P(T − ξc > 0), by one Fourier series, for a test so large that every cause is sure to strike often.

It costs a small part of a table, and serves only one rate and one ξ.
"""

from collections.abc import Sequence

import numpy as np

from models.exact.courses import Complexes, Course, Transform, chernoff_bounds, expected_failures
from models.exact.fourier_table import within_reach
from models.numerics.arrays import Ints

# Y lies near multiples of ξ, so its transform dies out and returns, in peaks some twenty terms wide. Every so many
# terms are probed, and those between are computed where the probes matter.
_STRIDE = 8
_NEGLIGIBLE = 2e-12


def direct_tail(courses: Sequence[Course], rate: float, own_share: float, value: float) -> float:
    """With Y = T − ξc and a period L that spans its range, P(Y > 0) = ½ + E Y / L + Σₖ Im E e^(2πikY/L) / πk."""
    courses = within_reach(courses, rate)
    transform, full_time = Transform(courses, rate), sum(course.full_time for course in courses)

    def log_transform(x: Complexes) -> Complexes:
        s = 1 - own_share + own_share * np.exp(-x * value)
        return transform.log_at(x, s[:, None])[:, 0] + x * full_time

    failures = expected_failures(courses, rate)
    small = 0.05 / (np.sqrt(failures * own_share) * value + np.sqrt(failures) / rate)
    near = log_transform(np.array([-small, 0, small])).real
    tilts = np.outer([-1, 1], [10, 7, 4, 2, 1]) * small / np.sqrt(near @ [1, -2, 1])
    low, high = chernoff_bounds(tilts, log_transform(tilts.ravel()).real.reshape(2, -1), 1e-12)
    if not low < 0 < high:
        return float(low >= 0)
    period = high - low

    def terms(orders: Ints) -> Complexes:
        return np.exp(log_transform(2j * np.pi * orders / period)) / (np.pi * orders)

    # A whole return of the transform must pass with nothing in it.
    quiet = int(period / value / _STRIDE) + 4
    probes = np.empty(0, dtype=complex)
    while len(probes) < (wanted := quiet + 1 + np.flatnonzero(np.abs(probes) > _NEGLIGIBLE).max(initial=8)):
        probes = np.append(probes, terms(1 + _STRIDE * np.arange(len(probes), wanted)))
    matters = np.abs(probes) > _NEGLIGIBLE
    gaps = np.flatnonzero(matters[:-1] | matters[1:])
    between = terms((1 + _STRIDE * gaps[:, None] + np.arange(1, _STRIDE)).ravel())
    # The phase, at a frequency so low that the third cumulant does not show.
    mean = np.angle(np.exp(log_transform(np.array([1e-2j / period]))[0])) * period / 1e-2
    return float(np.clip(0.5 + mean / period + probes.imag.sum() + between.imag.sum(), 0, 1))
