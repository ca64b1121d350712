"""The log-likelihood of any laws, for a batch: thresholds, mixtures, and causes that are masked or seen at inspections.

With S the product of the causes' survivals, h_j a cause's hazard and M the causes that a failure may have had:

    survived t             S(t)
    failed at t            S(t) Σ_M h_j(t)
    failed in (a, b]       (S(a) − S(b)) · Σ_M I_j / Σ_all I_j,    I_j = ∫ₐᵇ h_j S dt

and a unit that entered at e is divided by S(e). Only the causes' shares of an interval come from quadrature, so they
add up to 1 whatever its error, and that error can be read off Σ I_j.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from operator import add

import numpy as np

from models.data.life_data import Censoring, LifeData
from models.errors import NotApplicable
from models.life.bases import Bases
from models.life.interval_nodes import interval_nodes
from models.life.laws import CauseLaw
from models.life.log_terms import CauseTerms, CauseTimes
from models.numerics.arrays import Floats, Ints, group_rows, ignoring_float_errors, slices, take_samples
from models.numerics.derivatives import Derivatives
from models.numerics.smooth import IMPOSSIBLE, Flushing, Gathered, LogOfTotals, Smooth, log_complement, log_of_sum

# Points × rows evaluated at once.
_PIECE = 30_000
_FINENESSES, _QUADRATURE_TOLERANCE = (1, 4, 16), 1e-7

# For some coefficients and their samples: the counts, (samples, rows), of each of some terms.
_Group = Callable[[Floats, Ints], Iterator[tuple[Floats, Smooth]]]


def _at(times: Sequence[CauseTimes], coefficients: Floats, samples: Ints) -> list[CauseTerms]:
    return [CauseTerms(each, coefficients, samples) for each in times]


def _log_survival(terms: Sequence[CauseTerms]) -> Smooth:
    return reduce(add, (each.log_survival for each in terms))


def _log_densities(terms: Sequence[CauseTerms]) -> list[Smooth]:
    """ln(h_j S) for each cause."""
    return [reduce(add, (other.log_survival for other in terms if other is not own), own.log_density) for own in terms]


class GeneralLikelihood:
    """Of the coefficients of consecutive `laws`. Row i of them goes with sample `samples[i]` of the data."""

    @ignoring_float_errors
    def __init__(self, laws: Sequence[CauseLaw], bases: Sequence[Sequence[Bases]], data: LifeData) -> None:
        self._laws, self._bases, self._data = laws, bases, data
        self._groups: list[_Group] = []
        self._widest = 1
        used = data.count.any(axis=0)
        rows_at_once = _PIECE // data.histories.nodes_per_time
        for censoring in Censoring:
            chosen = np.flatnonzero(used & (data.censoring == censoring))
            self._groups += [self._rows(censoring, chosen[piece]) for piece in slices(len(chosen), rows_at_once)]
        if (entered := data.histories.entered) is not None:
            late = np.flatnonzero(entered > 0)
            at_entry = self._times(late, entered[None, late])
            self._groups.append(partial(self._survivors, -data.units_by_history[:, late], at_entry))
        bounded = np.flatnonzero(used & (data.censoring > Censoring.RIGHT))
        if len(laws) > 1 and len(bounded):
            self._groups.append(_CauseShares(laws, data, bounded, self._times))

    def _times(self, history: Ints, time: Floats) -> list[CauseTimes]:
        self._widest = max(self._widest, len(history) * self._data.histories.nodes_per_time)
        first = self._laws[0].place.start
        return [CauseTimes(law, each, history, time, first) for law, each in zip(self._laws, self._bases, strict=True)]

    def _rows(self, censoring: Censoring, rows: Ints) -> _Group:
        data = self._data
        history, count = data.history[rows], data.count[:, rows]
        if censoring == Censoring.RIGHT:
            return partial(self._survivors, count, self._times(history, data.lower[:, rows]))
        ends = self._times(history, data.upper[:, rows])
        if censoring != Censoring.EXACT:
            starts = self._times(history, data.lower[:, rows]) if censoring == Censoring.INTERVAL else None
            return partial(self._failed_within, count, starts, ends)
        if len(self._laws) == 1:
            return partial(self._failed_at, count, np.zeros((1, 1, 1)), ends)
        return partial(self._failed_at, count, np.where(data.possible_causes, 0, IMPOSSIBLE)[data.cause[:, rows]], ends)

    @staticmethod
    def _survivors(
        count: Floats, times: list[CauseTimes], coefficients: Floats, samples: Ints
    ) -> Iterator[tuple[Floats, Smooth]]:
        yield take_samples(count, samples), _log_survival(_at(times, coefficients, samples))

    @staticmethod
    def _failed_at(
        count: Floats, log_possible: Floats, times: list[CauseTimes], coefficients: Floats, samples: Ints
    ) -> Iterator[tuple[Floats, Smooth]]:
        densities, possible = _log_densities(_at(times, coefficients, samples)), take_samples(log_possible, samples)
        yield take_samples(count, samples), log_of_sum([each + possible[..., j] for j, each in enumerate(densities)])

    @staticmethod
    def _failed_within(
        count: Floats, starts: list[CauseTimes] | None, ends: list[CauseTimes], coefficients: Floats, samples: Ints
    ) -> Iterator[tuple[Floats, Smooth]]:
        leaving = _log_survival(_at(ends, coefficients, samples))
        if starts is None:
            yield take_samples(count, samples), log_complement(leaving)
        else:
            entering = _log_survival(_at(starts, coefficients, samples))
            yield take_samples(count, samples), entering + log_complement(leaving - entering)

    def _terms(self, coefficients: Floats, samples: Ints) -> Iterator[tuple[slice, Floats, Smooth]]:
        for piece in slices(len(coefficients), _PIECE // self._widest):
            for group in self._groups:
                for count, term in group(coefficients[piece], samples[piece]):
                    yield piece, np.broadcast_to(count, (piece.stop - piece.start, count.shape[1])), term

    @ignoring_float_errors
    def value(self, coefficients: Floats, samples: Ints) -> Floats:
        total = np.zeros(len(coefficients))
        for piece, count, term in self._terms(coefficients, samples):
            total[piece] += (count * term.value).sum(axis=1)
        return total

    @ignoring_float_errors
    def __call__(self, coefficients: Floats, samples: Ints) -> Derivatives:
        total = Derivatives.zeros(*coefficients.shape)
        for piece, count, term in self._terms(coefficients, samples):
            total.value[piece] += (count * term.value).sum(axis=1)
            term.add_derivatives(count, total.part(piece))
        return total


class _CauseShares:
    """The terms ln(Σ_M I_j / Σ_all I_j) of failures in intervals. Each distinct interval is integrated once."""

    def __init__(
        self, laws: Sequence[CauseLaw], data: LifeData, rows: Ints, times: Callable[[Ints, Floats], list[CauseTimes]]
    ) -> None:
        if any(law.threshold for law in laws):
            raise NotApplicable("With a threshold, separate causes need exact failure times. Set causes to 'pooled'.")
        history, start, end = data.history[rows], data.lower[0, rows], data.upper[0, rows]
        member, interval = group_rows([history, start, end], len(rows))
        self._intervals, self._histories, self._times = (
            (history[member], start[member], end[member]),
            data.histories,
            times,
        )
        self._hazards_are_constant = all(law.has_constant_hazard for law in laws)
        self._counts: list[tuple[Ints, Floats]] = []
        for code in np.unique(data.cause[:, rows]):
            count = np.zeros((len(member), data.samples))
            np.add.at(count, interval, (data.count[:, rows] * (data.cause[:, rows] == code)).T)
            self._counts.append((np.flatnonzero(data.possible_causes[code]), count.T))
        self._failures = reduce(add, (count for _, count in self._counts))
        self._bounds = [times(history[member], np.maximum(each[None, member], 1e-300)) for each in (start, end)]
        self._from_zero = start[member] == 0
        self._rules: dict[int, tuple[list[CauseTimes], Floats, Ints]] = {}
        self._rule(1)

    def _rule(self, fineness: int) -> tuple[list[CauseTimes], Floats, Ints]:
        if fineness not in self._rules:
            nodes = interval_nodes(self._histories, *self._intervals, fineness, self._hazards_are_constant)
            self._rules[fineness] = self._times(nodes.history, nodes.time[None]), nodes.log_weight, nodes.firsts
        return self._rules[fineness]

    def __call__(self, coefficients: Floats, samples: Ints) -> Iterator[tuple[Floats, Smooth]]:
        failures = take_samples(self._failures, samples)
        entering, leaving = (_log_survival(_at(each, coefficients, samples)).value for each in self._bounds)
        entering = np.where(self._from_zero, 0, entering)
        log_chance = entering + np.log(-np.expm1(leaving - entering))
        for fineness in _FINENESSES:
            times, log_weight, firsts = self._rule(fineness)
            densities = _log_densities(_at(times, coefficients, samples))
            integrals = [Gathered(LogOfTotals(each + log_weight, firsts)) for each in densities]
            total = log_of_sum(integrals)
            is_rough = (np.abs(total.value - log_chance) > _QUADRATURE_TOLERANCE) & (failures > 0) & (log_chance > -40)
            if not is_rough.any() or (self._hazards_are_constant and len(log_weight) == len(firsts)):
                break
        yield -failures, total
        for causes, count in self._counts:
            yield take_samples(count, samples), log_of_sum([integrals[cause] for cause in causes])
        yield 0 * failures, Flushing(integrals)
