"""Groups of units with one failure rate, withdrawn at set times: the transform of their time on test and failures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from models.data.protocol import Removal
from models.exact.counts import Binomial, likely_counts
from models.numerics.arrays import Floats, Ints, slices

Complexes = np.ndarray
_NEGLIGIBLE = 1e-16
_CELLS_AT_ONCE = 40_000


@dataclass(frozen=True)
class Course:
    """One group's intervals, in exponential time. `removals` follow each but the last, which may be infinite."""

    units: int
    lengths: tuple[float, ...]
    removals: tuple[Removal, ...] = ()

    @cached_property
    def at_risk(self) -> Ints:
        """In each interval, if no unit fails."""
        counts = [np.array(self.units)]
        for removal in self.removals:
            counts.append(counts[-1] - removal.taken_from(counts[-1]))
        return np.array(counts)

    @cached_property
    def full_time(self) -> float:
        """The time on test if no unit fails, which is the most that there can be."""
        return float(np.where(self.at_risk > 0, self.lengths, 0) @ self.at_risk)

    def cut_at(self, time: float) -> "Course":
        """Without what comes after `time`, or after the last unit has been withdrawn."""
        if sum(self.lengths) <= time and self.at_risk[-1]:
            return self
        starts = np.cumsum([0, *self.lengths[:-1]])
        kept = int(((starts < time) & (self.at_risk > 0)).sum())
        last = min(self.lengths[kept - 1], time - float(starts[kept - 1]))
        return Course(self.units, (*self.lengths[: kept - 1], last), self.removals[: kept - 1])


def _plain(courses: Sequence[Course]) -> tuple[Ints, Floats]:
    """The units and lengths of the courses that are one interval, of which there may be thousands."""
    plain = [course for course in courses if not course.removals]
    return np.array([course.units for course in plain], dtype=int), np.array([course.lengths[0] for course in plain])


def expected_failures(courses: Sequence[Course], rate: Any) -> Any:
    """At a rate, or at each of an array. Roughly: removals are not rounded."""
    units, lengths = _plain(courses)
    failures = -np.expm1(-np.multiply.outer(rate, lengths)) @ units
    for course in (course for course in courses if course.removals):
        at_risk = course.units + 0 * rate
        for length, removal in zip(course.lengths, (*course.removals, Removal(0)), strict=True):
            failed = -at_risk * np.expm1(-rate * length)
            at_risk = np.maximum((at_risk - failed) * (1 - removal.fraction) - removal.count, 0)
            failures = failures + failed
    return failures


@dataclass(frozen=True, eq=False)
class _Interval:
    """`chances[M, N]` that `survivors[M]` of `entering[N]` units survive; `kept[M]` of them enter the next interval.

    The counts are consecutive, and only the likely ones. `full` units enter if none has failed.
    """

    length: float
    full: int
    entering: Ints
    survivors: Ints
    chances: Floats
    kept: Ints


def _intervals(course: Course, rate: float, most_failures: int | None) -> list[_Interval]:
    intervals, entering = [], np.array([course.units])
    chance: Floats = np.ones(1)
    for length, full, removal in zip(
        course.lengths, course.at_risk.tolist(), (*course.removals, Removal(0)), strict=True
    ):
        binomial = Binomial(np.array([rate * length]), course.units)
        fewest = 0 if most_failures is None else max(full - most_failures, 0)
        survivors = likely_counts(entering.tolist(), 1 - binomial.chance, 9.0, fewest, int(entering[-1]))
        log_chances = binomial.log_misses(survivors, entering)[0]
        chances = np.where(log_chances > -60, np.exp(np.maximum(log_chances, -60)), 0)
        chance = chances @ chance
        likely = np.flatnonzero(chance >= min(_NEGLIGIBLE, chance.max()))
        at = slice(likely[0], likely[-1] + 1)
        kept = survivors[at] - removal.taken_from(survivors[at])
        intervals.append(_Interval(length, full, entering, survivors[at], chances[at], kept))
        entering, chance = np.arange(kept[0], kept[-1] + 1), np.bincount(kept - kept[0], chance[at]).astype(float)
    return intervals


def chernoff_bounds(tilts: Floats, cumulants: Floats, left_out: float) -> tuple[float, float]:
    """The range outside which a variable has at most the chance `left_out` on each side.

    `cumulants` are ln E e^(tilt · variable), for negative `tilts` in the first row and positive ones in the second.
    """
    bounds = np.where(np.isfinite(cumulants), cumulants - np.log(left_out), np.inf) / np.abs(tilts)
    return -float(bounds[0].min()), float(bounds[1].min())


def _powers(base: Complexes, first: Complexes, count: int) -> Complexes:
    """first · baseᵏ for k below `count`, by doubling: (count, columns)."""
    powers, done = np.empty((count, len(base)), dtype=complex), 1
    powers[0] = first
    while done < count:
        more = min(done, count - done)
        np.multiply(powers[:more], base, out=powers[done : done + more])
        base, done = base * base, done + more
    return powers


class Transform:
    """ln E[e^(x·(T − T₀)) sᴰ], for the time on test T, its greatest value T₀ and the failures D of all `courses`.

    In an interval of length Δ, a unit counts e^(−λΔ) if it survives, and s·λ(e^(−xΔ) − e^(−λΔ)) / (λ − x) if it fails.
    One forward pass over the number at risk applies the removals. Paths with more than `most_failures` may be left out.
    """

    def __init__(self, courses: Sequence[Course], rate: float, most_failures: int | None = None) -> None:
        self._rate = rate
        self._units, self._lengths = _plain(courses)
        self._passes = [_intervals(course, rate, most_failures) for course in courses if course.removals]

    def _failing(self, x: Complexes, length: Any) -> Complexes:
        exponent = (self._rate - x) * length
        growth = np.divide(np.expm1(exponent), exponent, out=np.ones_like(exponent), where=exponent != 0)
        return self._rate * length * np.exp(-self._rate * length) * growth

    def log_at(self, x: Complexes, s: Complexes) -> Complexes:
        """`x` is (rows,), and `s` and the result are (rows, columns). Either both are real, or x = iω and |s| ≤ 1."""
        total = np.zeros(s.shape, dtype=complex)
        for at in slices(len(self._units), max(_CELLS_AT_ONCE // s.size, 16)):
            total += self._log_plain(self._units[at], self._lengths[at, None], x, s)
        for intervals in self._passes:
            widest = max(len(interval.survivors) for interval in intervals)
            for rows in slices(len(x), max(_CELLS_AT_ONCE // (widest * s.shape[1]), 1)):
                total[rows] += self._forward(intervals, x[rows], s[rows]).reshape(-1, s.shape[1])
        return total

    def _log_plain(self, units: Ints, lengths: Floats, x: Complexes, s: Complexes) -> Complexes:
        each = s * self._failing(x, lengths)[..., None] + np.exp(-self._rate * lengths)[..., None]
        # A logarithm costs as much as many products, and a product of waves cannot overflow.
        single = (units == 1) & np.iscomplexobj(x)
        logs = np.log(each[~single].astype(complex))
        in_groups = (units[~single, None, None] * logs.view(float)).sum(axis=0).view(complex)
        return in_groups + np.log(each[single].prod(axis=0))

    def _forward(self, intervals: Sequence[_Interval], x: Complexes, s: Complexes) -> Complexes:
        state, log_unit = np.ones((1, s.size), dtype=complex), np.zeros(s.size)
        log_s = _log(s)
        for interval in intervals:
            failing = self._failing(x, interval.length) / -np.expm1(-self._rate * interval.length)
            log_failing = (_log(failing)[:, None] + log_s).ravel()
            log_entering = np.repeat(x * interval.length, s.shape[1])
            # Waves are at most 1 in size. Real tilts are taken relative to a typical path's, and kept in `log_unit`.
            typical = np.zeros(s.size)
            if not np.iscomplexobj(x):
                entering = interval.entering.mean()
                typical = (entering - interval.survivors.mean()) * log_failing.real + (
                    entering - interval.full
                ) * log_entering
            survivors = _through(interval, state, log_failing, log_entering, typical)
            first = np.flatnonzero(np.diff(interval.kept, prepend=-1))
            state = survivors if len(first) == len(survivors) else _merged(survivors, first)
            log_unit += typical
        return np.log(state.sum(axis=0)) + log_unit


def _log(values: Complexes) -> Complexes:
    return np.log(np.where(np.abs(values) > 1e-17, values, 1e-17).astype(complex))


def _merged(rows: Complexes, first: Ints) -> Complexes:
    """The sums of the runs of `rows` that start at `first`."""
    sums, lengths = rows[first], np.diff(first, append=len(rows))
    for offset in range(1, lengths.max()):
        longer = np.flatnonzero(lengths > offset)
        sums[longer] += rows[first[longer] + offset]
    return sums


def _through(
    interval: _Interval, state: Complexes, log_failing: Complexes, log_entering: Complexes, log_unit: Floats
) -> Complexes:
    """From N entering to M surviving the weight is chance · failing^(N − M) · entering^(N − full), for each column.

    The powers split into one of N and one of M, which leaves a product with one real matrix. Blocks of N are short
    enough that neither power leaves floating point.
    """
    result = np.zeros((len(interval.survivors), state.shape[1]), dtype=complex)
    steepest = float((np.abs(log_failing.real) + np.abs(log_entering.real)).max())
    failing, both = np.exp(log_failing), np.exp(log_failing + log_entering)
    for block in slices(len(state), max(int(400 / max(steepest, 1e-3)), 1)):
        reached = np.flatnonzero(interval.chances[:, block].any(axis=1))
        if len(reached):
            rows, lowest = slice(reached[0], reached[-1] + 1), interval.entering[block][0]
            weighted = _powers(both, np.ones(len(both)), len(state[block]))
            weighted *= state[block]
            summed = (interval.chances[rows, block] @ weighted.view(float)).view(complex)
            log_top = (lowest - interval.survivors[rows][-1]) * log_failing + (lowest - interval.full) * log_entering
            summed *= _powers(failing, np.exp(log_top - log_unit), len(summed))[::-1]
            result[rows] += summed
    return result
