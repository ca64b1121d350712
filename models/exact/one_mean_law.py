"""The law of one mean life over any intervals and groups (Han ch. 2, generalised), with or without a hybrid stop."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from models.data.protocol import Stop
from models.exact.counts import CauseSplit
from models.exact.courses import Course, expected_failures
from models.exact.direct_tail import direct_tail
from models.exact.fourier_table import MOST_KNOTS, table_spacing, tabulate, within_reach
from models.exact.panels import PanelMixture, Panels, Part, Wait
from models.numerics.arrays import Bools, Floats, Ints, slices

_CELLS_AT_ONCE = 1_000_000
# With this many failures expected, a test is sure to see more than a few; and with the second, so it is at any limit.
_MANY_FAILURES, _MANY_AT_ANY_LIMIT = 75, 150
# Where one pass works on more array elements than this, tables take longer than a limit's evaluations one by one. A
# study's samples share their tables, so there the pass must be longer.
_LONG_PASS, _LONG_PASS_IN_A_STUDY = 300, 1500


def _cells(parts: Sequence[Part]) -> int:
    return sum(part.size for part in parts)


# A study asks for the same tables in every chunk. They stand on a fixed grid, so no result depends on what was kept.
TABLES: LRUCache[object, list[Part]] = LRUCache(6_000_000, _cells)


@cached(TABLES, lock=Lock())
def _table(courses: tuple[Course, ...], stop: Stop, rate: float, only_here: bool) -> list[Part]:
    tables = tabulate(courses, rate, only_here)
    return _stopped(tables, stop, sum(course.full_time for course in courses)) if stop.counts_failures else [*tables]


def _stopped(tables: list[Panels], stop: Stop, full_time: float) -> list[Part]:
    """The hybrid test, from the one that stops on time.

    On the clock of the time on test, failures are a Poisson process. So a test that is short of the r-th failure at its
    time limit would wait a gamma time for it. Under `last` it does. Under `first`, the tests that reach it in time are
    all tests, whose time on test until then is a gamma variable, less those.
    """
    first = stop.rule == "first"
    sign, awaited = -1 if first else 1, np.array([stop.failures])
    parts: list[Part] = [Wait(0.0, awaited, np.ones((1, 1)))] if first else []
    if np.isfinite(full_time):
        parts.append(Wait(full_time, awaited, np.ones((1, 1)), sign))
    for table in tables:
        short = table.failures < stop.failures
        if short.any():
            parts.append(replace(_rows(table, short), awaited=stop.failures - table.failures[short], sign=sign))
        if (on_time := short if first else ~short).any():
            parts.append(_rows(table, on_time))
    return parts


def _rows(table: Panels, chosen: Bools) -> Panels:
    return Panels(
        table.failures[chosen], table.origin[chosen], table.edges, table.values[:, chosen], table.log_scale[chosen]
    )


class OneMeanLaw:
    """`stop` counts the failures of all `courses`. `rival_rates`, (batch, rivals), are the other causes'."""

    size = 1

    def __init__(self, courses: tuple[Course, ...], stop: Stop, rival_rates: Floats) -> None:
        self.courses, self.stop, self.rival_rates = courses, stop, rival_rates
        self.split = CauseSplit(rival_rates, max(sum(course.units for course in courses), stop.failures))
        self.full_time = sum(course.full_time for course in courses)

    def mixture(self, mean: Floats, samples: Ints) -> "_Laws":
        return _Laws(self, 1 / mean, samples)


class _Laws:
    """A batch of laws, each read from the table nearest its rate or, in a large test, directly."""

    def __init__(self, law: OneMeanLaw, own_rate: Floats, samples: Ints) -> None:
        self._law, self._own_rate, self._samples = law, own_rate, samples
        self._rate = own_rate + law.split.rival_rate[samples]
        rarest = np.minimum(own_rate, law.rival_rates[samples].min(axis=1, initial=np.inf))
        long_pass = _LONG_PASS if len(law.rival_rates) == 1 else _LONG_PASS_IN_A_STUDY
        self._direct = _is_direct(law.courses, law.stop, self._rate, rarest, long_pass)

    def _table_rates(self) -> Floats:
        # Below one expected failure, a lower rate only favours fewer failures, whose rows are exact.
        rate = np.maximum(self._rate, 1 / self._law.full_time)
        spacing = table_spacing(self._law.courses, rate)
        return np.where(self._direct, self._rate, np.exp(np.rint(np.log(rate) / spacing) * spacing))

    def _read(self, chosen: Bools, result: Floats, read: Callable[[PanelMixture, Ints], Floats]) -> Floats:
        law, table_rates = self._law, self._table_rates()
        for table_rate in np.unique(table_rates[chosen]).tolist():
            served = np.flatnonzero(chosen & (table_rates == table_rate))
            parts = _table(law.courses, law.stop, table_rate, bool(self._direct[served].all()))
            cancelling = law.stop.rule == "first" and table_rate * law.full_time < 1.3
            rows = sum(len(part.failures) for part in parts if isinstance(part, Panels))
            for piece in slices(len(served), _CELLS_AT_ONCE // (_cells(parts) + rows**2 * law.split.rivals) + 1):
                at, ceiling = served[piece], law.full_time if cancelling else np.inf
                mixture = PanelMixture(parts, self._rate[at], self._own_rate[at], law.split, self._samples[at], ceiling)
                result[..., at] = read(mixture, at)
        return result

    def tail(self, value: Floats) -> Floats:
        result = np.full(len(value), np.nan)
        for at in np.flatnonzero(self._direct):
            result[at] = direct_tail(self._law.courses, self._rate[at], self._own_rate[at] / self._rate[at], value[at])
        return self._read(~self._direct, result, lambda mixture, at: mixture.tail(value[at]))

    def density(self, value: Floats) -> Floats:
        every = np.ones(len(value), dtype=bool)
        return self._read(every, np.empty(len(value)), lambda mixture, at: mixture.density(value[at]))

    def moments(self) -> tuple[Floats, Floats]:
        every = np.ones(len(self._rate), dtype=bool)
        mean, variance = self._read(every, np.empty((2, len(every))), lambda mixture, _: np.stack(mixture.moments()))
        return mean, variance


def _pass_size(courses: Sequence[Course], rate: Floats) -> Floats:
    """Roughly how many array elements one value of the transform works on, at each rate."""
    size = np.zeros(len(rate)) + sum(1 if course.units == 1 else 5 for course in courses if not course.removals)
    for course in courses:
        if course.removals:
            window = 14 * np.sqrt(expected_failures([course], rate)) + 12
            size += len(course.lengths) * window * (0.3 + window / 1500)
    return size


def _is_direct(courses: Sequence[Course], stop: Stop, rate: Floats, rarest_rate: Floats, long_pass: int) -> Bools:
    failures = expected_failures(courses, rate)
    large = (failures * rarest_rate / rate > _MANY_FAILURES) & (_pass_size(courses, rate) > long_pass)
    return large & (not stop.counts_failures)


def one_mean_cost(courses: Sequence[Course], stop: Stop, rates: Floats) -> tuple[float, float]:
    """Roughly how many array elements one limit works on: in tables, and apart from them. `rates` are the causes'."""
    rate = rates.sum(keepdims=True)
    courses, one_pass = within_reach(courses, float(rate[0])), float(_pass_size(courses, rate)[0])
    failures = float(expected_failures(courses, rate[0]))
    if _is_direct(courses, stop, rate, 0.7 * rates.min(keepdims=True), _LONG_PASS_IN_A_STUDY)[0]:
        contrast = sum(course.units for course in courses) / failures
        return 0.0, 5 * one_pass * (400 + 40 * contrast)
    rows = 16 * np.sqrt(failures) + 12
    # Rounding a fraction at many steps leaves fine structure in the law, which takes more terms.
    roundings = max(sum(bool(removal.fraction) for removal in course.removals) for course in courses)
    tables, cells = one_pass * (1500 if roundings < 3 else 60 * rows), 300 * rows
    if failures < _MANY_AT_ANY_LIMIT:
        # The series has to resolve the usual unit's course over a period of a few of the longest.
        longest = max(sum(course.lengths) for course in courses)
        contrast = longest * sum(course.units for course in courses) / sum(course.full_time for course in courses)
        steps, plain = sum(len(course.lengths) for course in courses), sum(not course.removals for course in courses)
        if 2 * steps > MOST_KNOTS or contrast > 150:
            return np.inf, np.inf
        rough = min(1.0, 10 / failures)
        tables = 300 * rows * one_pass + 60_000 * rough * contrast * (10 + plain / 2 + 4 * (steps - plain))
        tables += sum(len(course.lengths) ** 3 + 100_000 * len(course.removals) for course in courses)
        cells += rough * 15_000 * contrast + 8 * steps**2
    splits = rows if len(rates) > 1 else 1
    waiting = 25 * cells * min(splits, stop.failures) if stop.counts_failures else 0
    return tables, cells + 50 * rows * splits + waiting
