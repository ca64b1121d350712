"""A table of g_d for groups withdrawn at set times, by inverting the transform of (T, D) at one rate.

A discrete transform separates the numbers of failures, and each one's density is a Fourier series over its own range.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.errors import TooLarge
from models.exact.courses import Complexes, Course, Transform, chernoff_bounds, expected_failures
from models.exact.few_failures import few_failure_panels
from models.exact.panels import NODES, Panels
from models.numerics.arrays import Floats, Ints, slices

# With d failures the series' terms fall like k^−(d + 1), so few failures need many terms, but over a short period.
# Each band is its first and last d, and how much its last third of terms may add up to.
_BANDS = ((3, 4, 1e-9), (5, 8, 1e-10), (9, 16, 1e-11), (17, None, 1e-11))
_SMOOTH_FROM = 17
_LEFT_OUT = 1e-14
# A period is this much longer than a row's range. That keeps the ripple from a kink at one end away from the other.
_MARGIN = 0.15
_MOST_TERMS = 300_000
MOST_KNOTS = 1500


def within_reach(courses: Sequence[Course], rate: float) -> list[Course]:
    """Without the time that no unit lives to see."""
    return [course.cut_at(55 / rate) for course in courses]


@dataclass(frozen=True)
class _Range:
    """All but a negligible share of tests have D from `fewest` to `most`, and T − T₀ − slope·D from `low` to `high`."""

    fewest: int
    most: int
    deviation: float
    slope: float
    low: float
    high: float

    @property
    def smooth(self) -> bool:
        return self.fewest >= _SMOOTH_FROM

    @classmethod
    def of(cls, transform: Transform, failures: float, unit_time: float) -> "_Range":
        """By Chernoff's bounds, from rough values of the number of `failures` and of the spread of one's time."""

        def cumulants(x: Floats, log_s: Floats) -> Floats:
            return transform.log_at(x, np.exp(log_s)[:, None])[:, 0].real

        by_count = 0.05 / np.sqrt(failures + 1)
        by_time, signs = by_count / unit_time, np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, -1], [0, 0]])
        near = cumulants(signs[:, 0] * by_time, signs[:, 1] * by_count)
        of_time, of_count, of_both = near[:6].reshape(3, 2).sum(axis=1) - 2 * near[6]
        variance, covariance = max(of_count / by_count**2, 0), (of_both - of_time - of_count) / (2 * by_time * by_count)
        slope = covariance / (variance + 1e-3)
        spread = np.sqrt(max(of_time / by_time**2 - slope * covariance, (0.01 * unit_time) ** 2))
        tilts = np.outer([-1, 1], 12 * 0.7 ** np.arange(14))
        x, log_s = tilts / spread, tilts / np.sqrt(variance + 4)
        far = cumulants(np.append(x, 0 * x), np.append(-slope * x, log_s)).reshape(2, 2, -1)
        low, high = chernoff_bounds(x, far[0], _LEFT_OUT)
        fewest, most = chernoff_bounds(log_s, far[1], _LEFT_OUT)
        return cls(max(int(np.ceil(fewest)), 0), int(most), float(np.sqrt(variance)), slope, low, high)


def table_spacing(courses: Sequence[Course], rate: Floats) -> Floats:
    """How far apart tables may stand in ln rate, near each rate: two standard errors at most.

    A change of rate magnifies a row's errors at its far end, the more so the more lives a course lasts.
    """
    failures = expected_failures(courses, rate)
    spacing = 0.4 * 0.8 ** np.ceil(np.log(np.maximum(failures, 25) / 25) / (2 * np.log(1.25)))
    return np.where(rate * max(sum(course.lengths) for course in courses) > 0.7, spacing / 2, spacing)


def tabulate(courses: Sequence[Course], rate: float, only_here: bool = False) -> list[Panels]:
    """Rows for every likely d ≥ 1. They serve the rates within half a `table_spacing` of `rate`.

    A table that is wanted `only_here` has no errors to be magnified by a change of rate, and can do with fewer terms.
    """
    courses = within_reach(courses, rate)
    transform, longest = Transform(courses, rate), max(sum(course.lengths) for course in courses)
    expected = expected_failures(courses, rate)
    span = _Range.of(transform, expected, min(longest, 1 / rate))
    full_time, most = (
        sum(course.full_time for course in courses),
        min(span.most, sum(course.units for course in courses)),
    )
    tables = []
    if span.fewest <= 2:
        if 2 * sum(len(course.lengths) for course in courses) > MOST_KNOTS:
            raise _too_rough()
        tables += few_failure_panels(courses, 2 / rate)
    for first, last, tolerance in _BANDS:
        failures = np.arange(max(first, span.fewest), min(last or most, most) + 1)
        if not len(failures):
            continue
        # Each failure takes at most the longest course from the time on test.
        low = np.maximum(span.slope * failures + span.low, np.maximum(-longest * failures, -full_time))
        width = float((np.minimum(span.slope * failures + span.high, 0) - low).max())
        # No row may reach beyond the likely range, where a change of rate would magnify its rounding errors.
        low, period = np.minimum(low, span.slope * failures + span.high - width), width * (1 + _MARGIN)
        if width > 0:
            own = transform if last is None else Transform(courses, rate, last)
            terms = _series(own, span, failures, period, 1e-8 if only_here and span.smooth else tolerance)
            tables.append(_panels(terms, failures, low - span.slope * failures, full_time + low, period, rate))
    return tables


def _too_rough() -> TooLarge:
    return TooLarge(
        "The exact law of these groups is too large at so long a mean life. Ask for values nearer the estimate."
    )


def _series(transform: Transform, span: _Range, failures: Ints, period: float, tolerance: float) -> Complexes:
    """E[e^(iω(T − T₀ − slope·D)); D = d] at ω = 2πk / period, from k = 0 until they die out: (terms, rows)."""
    counts, smooth = span.most - span.fewest + 1, span.smooth
    # With many failures, the transform over D is a narrow bell, and only its middle has to be computed.
    reach = int(1.35 * counts / max(span.deviation, 1e-3)) + 2 if smooth else counts
    terms, wanted = np.empty((0, len(failures)), dtype=complex), 22
    while True:
        turns = np.arange(-reach, reach + 1) if 2 * reach + 1 < counts else np.arange(counts)
        pieces, edge = [terms], 0.0
        orders = np.arange(len(terms), wanted)
        for at in slices(len(orders), 200_000 // counts + 1):
            frequency = 2 * np.pi * orders[at] / period
            s = np.exp(-1j * span.slope * frequency)[:, None] * np.exp(2j * np.pi * turns / counts)
            circle = np.zeros((len(frequency), counts), dtype=complex)
            circle[:, turns] = np.exp(transform.log_at(1j * frequency, s))
            edge = max(edge, float(np.abs(circle[:, turns[[0, -1]]]).max()))
            pieces.append(np.fft.fft(circle)[:, failures % counts] / counts)
        if len(turns) < counts and edge > 10 * tolerance:
            reach = int(2.5 * reach)
            continue
        terms = np.concatenate(pieces)
        sizes = np.abs(terms[1:]).sum(axis=1) / (np.pi * np.arange(1, len(terms)))
        remainder = np.cumsum(sizes[::-1])[::-1]
        if remainder[-2 if smooth else -len(terms) // 3] < (tolerance / 10 if smooth else tolerance):
            return terms[: 2 + int((remainder > tolerance / 1000).sum())]
        if len(terms) > _MOST_TERMS:
            raise _too_rough()
        wanted = int(len(terms) * (1.2 if smooth else 1.5))


def _panels(terms: Complexes, failures: Ints, start: Floats, origin: Floats, period: float, rate: float) -> Panels:
    """The series at the nodes of equal panels. A row's period opens at `start` of its variable, where T = `origin`."""
    count = max(len(terms), int(rate * period / 6), 8)
    orders, width = np.arange(len(terms)), period / count
    shifted = (terms * np.exp(-2j * np.pi / period * np.outer(orders, start))).T * np.where(orders > 0, 2, 1)
    waves = np.exp(-2j * np.pi / count * np.outer(orders, NODES))
    density = np.fft.fft(shifted[..., None] * waves, count, axis=1).real / period
    density = density[:, : int(np.ceil(count / (1 + _MARGIN)))]
    edges = np.arange(density.shape[1] + 1) * width
    log_scale = rate * (origin[:, None] + edges[:-1]) - failures[:, None] * np.log(rate)
    return Panels(failures, origin, edges, (density * np.exp(rate * width * NODES))[None], log_scale)
