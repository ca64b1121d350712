"""The log-likelihood of one plain distribution under cumulative exposure, with analytic derivatives, for a batch."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass

import numpy as np

from models.data.life_data import Censoring, LifeData
from models.life.bases import Bases
from models.life.distributions import Distribution
from models.life.exposure import Times
from models.life.pooled_rows import PooledRows, pooled_rows
from models.life.steady_rows import LinearRows, are_steady_rows, steady_rows
from models.numerics.arrays import (
    CACHED_CELLS,
    Bools,
    Floats,
    Ints,
    as_slice,
    ignoring_float_errors,
    one_minus_exp,
    slices,
    take_samples,
    weighted_row_sums,
)
from models.numerics.derivatives import Derivatives

_TINY = 1e-300


def _log_chance_within(hazard: Floats) -> Floats:
    """ln(1 − e^−hazard). The floor is finite, so that a count of 0 cancels it."""
    return np.maximum(np.log(-np.expm1(-hazard)), -1 / _TINY)


def _shared_if_alike(times: Floats) -> Floats:
    """One row for all samples if they agree, as the survivors of a timed test do."""
    return times[:1] if len(times) > 1 and (times == times[:1]).all() else times


@dataclass(frozen=True, eq=False)
class _Rows:
    """Rows of one kind of censoring, `width` cells for each sample.

    `times` is the one known bound, or an interval's upper one. Rows of units found failed may also count those found
    `working` at the same times.
    """

    distribution: Distribution
    censoring: Censoring
    count: Floats
    times: Times
    starts: Times | None
    width: int
    working: Floats | None = None

    def value(self, theta: Floats, samples: Ints | slice) -> Floats:
        distribution = self.distribution
        at = self.times.exposure(theta, samples)
        if self.censoring == Censoring.EXACT:
            terms = distribution.log_density(at.u, at.s)
        else:
            terms = distribution.log_survival(at.u, at.s)
        survivors = 0 if self.working is None else weighted_row_sums(take_samples(self.working, samples), terms)
        if self.censoring == Censoring.LEFT:
            terms = _log_chance_within(-terms)
        elif self.starts is not None:
            before = self.starts.exposure(theta, samples)
            entering = distribution.log_survival(before.u, before.s)
            terms = entering + _log_chance_within(np.maximum(entering - terms, 0))
        return weighted_row_sums(take_samples(self.count, samples), terms) + survivors

    def add(self, theta: Floats, samples: Ints | slice, total: Derivatives) -> None:
        distribution, count = self.distribution, take_samples(self.count, samples)
        value, gradient, hessian = total
        at = self.times.exposure(theta, samples)
        jet = (distribution.density if self.censoring == Censoring.EXACT else distribution.survival)(at.u, at.s)
        if self.censoring == Censoring.LEFT:
            failing = one_minus_exp(jet.value)
            bend, working = 1 / np.maximum(failing, _TINY), None
            value += weighted_row_sums(count, np.maximum(np.log(failing), -1 / _TINY))
            if self.working is not None:
                value += weighted_row_sums(working := take_samples(self.working, samples), jet.value)
            at.add(jet.composed(None, count * (1 - bend), bend, working), gradient, hessian)
            return
        if self.starts is None:
            value += weighted_row_sums(count, jet.value)
            at.add(jet.weighted(count), gradient, hessian)
            return
        # ln(S₁ − S₂) is formed from the two log tails, so nothing cancels at either end of the distribution.
        before = self.starts.exposure(theta, samples)
        entering = distribution.survival(before.u, before.s)
        hazard = np.maximum(entering.value - jet.value, 0)
        odds = 1 / np.expm1(np.maximum(hazard, 1e-280))
        value += weighted_row_sums(count, entering.value + _log_chance_within(hazard))
        before.add(entering.weighted(count * (1 + odds)), gradient, hessian)
        at.add(jet.weighted(-count * odds), gradient, hessian)
        gap = before.gradients(entering) - at.gradients(jet)
        hessian -= (gap * (count * odds)[..., None]).transpose(0, 2, 1) @ (gap * (1 + odds)[..., None])


class PlainLikelihood:
    """The likelihood of a population's coefficients. Row i of theta goes with sample `samples[i]` of the data.

    A unit that entered late is divided by its chance of surviving until then.
    """

    @ignoring_float_errors
    def __init__(self, bases: Bases, data: LifeData) -> None:
        self._distribution = bases.population.distribution
        self._nodes = 1 if bases.steady else data.histories.nodes_per_time
        self._scale_terms: list[tuple[Floats, Floats]] = []
        used = np.asarray(data.count.any(axis=0))
        pooled = pooled_rows(bases, data, used)
        self._groups: list[_Rows | LinearRows] = [pooled] if pooled else []
        taken = pooled.takes if pooled else self._append_one_shot(bases, data, used)
        for censoring in (each for each in Censoring if each not in taken):
            chosen = np.flatnonzero(used & (data.censoring == censoring))
            for piece in slices(len(chosen), CACHED_CELLS // self._nodes):
                self._append(bases, data, censoring, chosen[piece])
        if (entered := data.histories.entered) is not None:
            late, units = np.flatnonzero(entered > 0), data.units_by_history
            for history in (late[piece] for piece in slices(len(late), CACHED_CELLS // self._nodes)):
                self._append_rows(Censoring.RIGHT, -units[:, history], Times(bases, history, entered[None, history]))

    def _append_rows(self, censoring: Censoring, count: Floats, times: Times, starts: Times | None = None) -> None:
        self._groups.append(_Rows(self._distribution, censoring, count, times, starts, count.shape[1] * self._nodes))

    def _append_one_shot(self, bases: Bases, data: LifeData, used: Bools) -> tuple[Censoring, ...]:
        """Where each group is a row of failed units and one of working units, both need the survival only once.

        Says which kinds of rows it has taken.
        """
        kinds = Censoring.LEFT, Censoring.RIGHT
        failed, working = (np.flatnonzero(data.censoring == kind) for kind in kinds)
        if not 0 < len(failed) == len(working) <= CACHED_CELLS // self._nodes:
            return ()
        time, history = data.upper[:, failed], data.history[failed]
        if not ((history == data.history[working]).all() and (time == data.lower[:, working]).all()):
            return ()
        if len(groups := np.flatnonzero(used[failed] | used[working])):
            counts, others = (data.count.T[rows[groups]].T for rows in (failed, working))
            times, width = Times(bases, history[groups], time[:, groups]), len(groups) * self._nodes
            self._groups.append(_Rows(self._distribution, Censoring.LEFT, counts, times, None, width, others))
        return kinds

    def _append(self, bases: Bases, data: LifeData, censoring: Censoring, rows: Ints) -> None:
        history, count = data.history[rows], data.count.T[rows].T
        time = _shared_if_alike((data.lower if censoring == Censoring.RIGHT else data.upper).T[rows].T)
        if are_steady_rows(bases, censoring):
            self._groups.append(steady_rows(bases, censoring, history, time, count))
            return
        known = Times(bases, history, time)
        starts = Times(bases, history, data.lower.T[rows].T) if censoring == Censoring.INTERVAL else None
        self._append_rows(censoring, count, known, starts)
        if censoring == Censoring.EXACT:
            # A density in time is the exposure's density over the scale in force at the failure.
            self._scale_terms.append(known.weighted_log_scale(count))

    def in_single_precision(self) -> "PlainLikelihood | None":
        """None if that would be no quicker."""
        first = self._groups[0] if self._groups else None
        if not isinstance(first, PooledRows) or (quicker := first.in_single_precision()) is None:
            return None
        rough = copy(self)
        rough._groups = [quicker, *self._groups[1:]]
        return rough

    def _pieces(self, points: int) -> Iterator[tuple[_Rows | LinearRows, slice]]:
        return ((rows, piece) for rows in self._groups for piece in slices(points, CACHED_CELLS // rows.width))

    def _scale_term(self, theta: Floats, samples: Ints) -> Derivatives:
        total = Derivatives.zeros(*theta.shape)
        for slopes, constants in self._scale_terms:
            slope = take_samples(slopes, samples)
            total.value[:] -= (theta[:, : slope.shape[1]] * slope).sum(axis=1) + take_samples(constants, samples)
            total.gradient[:, : slope.shape[1]] -= slope
        return total

    @ignoring_float_errors
    def value(self, theta: Floats, samples: Ints) -> Floats:
        total = self._scale_term(theta, samples).value
        for rows, piece in self._pieces(len(theta)):
            total[piece] += rows.value(theta[piece], as_slice(samples[piece]))
        return total

    @ignoring_float_errors
    def __call__(self, theta: Floats, samples: Ints) -> Derivatives:
        total = self._scale_term(theta, samples)
        # Refits all start from one point, where the terms of shared rows need computing only once.
        alike = len(theta) > 1 and (theta[-1] == theta[0]).all() and (theta == theta[0]).all()
        for rows, piece in self._pieces(len(theta)):
            rows.add(theta[:1] if alike else theta[piece], as_slice(samples[piece]), total.part(piece))
        return total
