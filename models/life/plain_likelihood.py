"""The log-likelihood of one plain distribution under cumulative exposure, with analytic derivatives, for a batch."""

from dataclasses import dataclass

import numpy as np

from models.data.life_data import Censoring, LifeData
from models.life.bases import Bases
from models.life.distributions import Distribution
from models.life.exposure import Times
from models.life.steady_rows import SteadyRows, are_steady_rows, steady_rows
from models.numerics.arrays import (
    Floats,
    Ints,
    as_slice,
    ignoring_float_errors,
    slices,
    take_samples,
    weighted_row_sums,
)
from models.numerics.derivatives import Derivatives

# Terms are summed in pieces of about this many, which stay in the processor's cache.
_PIECE = 24_000
_TINY = 1e-300


def _log_chance_within(hazard: Floats) -> Floats:
    """ln(1 − e^−hazard). The floor is finite, so that a count of 0 cancels it."""
    return np.maximum(np.log(-np.expm1(-hazard)), -1 / _TINY)


@dataclass(frozen=True, eq=False)
class _Rows:
    """Rows of one kind of censoring. `times` is the one known bound, or an interval's upper one."""

    distribution: Distribution
    censoring: Censoring
    count: Floats
    times: Times
    starts: Times | None

    def value(self, theta: Floats, samples: Ints | slice) -> Floats:
        distribution = self.distribution
        at = self.times.exposure(theta, samples)
        if self.censoring == Censoring.EXACT:
            terms = distribution.log_density(at.u, at.s)
        else:
            terms = distribution.log_survival(at.u, at.s)
        if self.censoring == Censoring.LEFT:
            terms = _log_chance_within(-terms)
        elif self.starts is not None:
            before = self.starts.exposure(theta, samples)
            entering = distribution.log_survival(before.u, before.s)
            terms = entering + _log_chance_within(np.maximum(entering - terms, 0))
        return weighted_row_sums(take_samples(self.count, samples), terms)

    def add(self, theta: Floats, samples: Ints | slice, total: Derivatives) -> None:
        distribution, count = self.distribution, take_samples(self.count, samples)
        value, gradient, hessian = total
        at = self.times.exposure(theta, samples)
        jet = (distribution.density if self.censoring == Censoring.EXACT else distribution.survival)(at.u, at.s)
        if self.censoring == Censoring.LEFT:
            failing = -np.expm1(jet.value)
            bend = 1 / np.maximum(failing, _TINY)
            jet = jet.composed(np.maximum(np.log(failing), -1 / _TINY), 1 - bend, bend)
        if self.starts is None:
            value += weighted_row_sums(count, jet.value)
            at.add(jet, count, gradient, hessian)
            return
        # ln(S₁ − S₂) is formed from the two log tails, so nothing cancels at either end of the distribution.
        before = self.starts.exposure(theta, samples)
        entering = distribution.survival(before.u, before.s)
        hazard = np.maximum(entering.value - jet.value, 0)
        odds = 1 / np.expm1(np.maximum(hazard, 1e-280))
        value += weighted_row_sums(count, entering.value + _log_chance_within(hazard))
        before.add(entering, count * (1 + odds), gradient, hessian)
        at.add(jet, -count * odds, gradient, hessian)
        gap = before.gradients(entering) - at.gradients(jet)
        hessian -= (gap * (count * odds)[..., None]).transpose(0, 2, 1) @ (gap * (1 + odds)[..., None])


class PlainLikelihood:
    """The likelihood of a population's coefficients. Row i of theta goes with sample `samples[i]` of the data.

    A unit that entered late is divided by its chance of surviving until then.
    """

    @ignoring_float_errors
    def __init__(self, bases: Bases, data: LifeData) -> None:
        self._distribution = bases.population.distribution
        self._groups: list[_Rows | SteadyRows] = []
        self._scale_slope = np.zeros((bases.scale.shape[-1], data.samples)).T
        self._scale_constant = np.zeros(data.samples)
        nodes = 1 if bases.steady else data.histories.nodes_per_time
        used = data.count.any(axis=0)
        widest = 1
        for censoring in Censoring:
            chosen = np.flatnonzero(used & (data.censoring == censoring))
            widest = max(widest, len(chosen) * nodes)
            for piece in slices(len(chosen), _PIECE // nodes):
                self._append(bases, data, censoring, chosen[piece])
        if (entered := data.histories.entered) is not None:
            late, units = np.flatnonzero(entered > 0), data.units_by_history
            widest = max(widest, len(late) * nodes)
            for history in (late[piece] for piece in slices(len(late), _PIECE // nodes)):
                at_entry = Times(bases, history, entered[None, history])
                self._groups.append(_Rows(self._distribution, Censoring.RIGHT, -units[:, history], at_entry, None))
        self._samples_per_piece = _PIECE // widest

    def _append(self, bases: Bases, data: LifeData, censoring: Censoring, rows: Ints) -> None:
        def times(bounds: Floats) -> Times:
            return Times(bases, data.history[rows], bounds.T[rows].T)

        bounds, count = data.lower if censoring == Censoring.RIGHT else data.upper, data.count.T[rows].T
        if are_steady_rows(bases, censoring):
            self._groups.append(steady_rows(bases, censoring, data.history[rows], bounds.T[rows].T, count))
            return
        known = times(bounds)
        starts = times(data.lower) if censoring == Censoring.INTERVAL else None
        self._groups.append(_Rows(self._distribution, censoring, count, known, starts))
        if censoring == Censoring.EXACT:
            # A density in time is the exposure's density over the scale in force at the failure.
            slope, constant = known.weighted_log_scale(count)
            self._scale_slope += slope
            self._scale_constant += constant

    def _scale_term(self, theta: Floats, samples: Ints) -> tuple[Floats, Floats]:
        slope = take_samples(self._scale_slope, samples)
        return -(theta[:, : slope.shape[1]] * slope).sum(axis=1) - take_samples(self._scale_constant, samples), -slope

    @ignoring_float_errors
    def value(self, theta: Floats, samples: Ints) -> Floats:
        total, _ = self._scale_term(theta, samples)
        for piece in slices(len(theta), self._samples_per_piece):
            chosen = as_slice(samples[piece])
            for rows in self._groups:
                total[piece] += rows.value(theta[piece], chosen)
        return total

    @ignoring_float_errors
    def __call__(self, theta: Floats, samples: Ints) -> Derivatives:
        total = Derivatives.zeros(*theta.shape)
        total.value[:], total.gradient[:, : self._scale_slope.shape[1]] = self._scale_term(theta, samples)
        # Refits all start from one point, where the terms of shared rows need computing only once.
        alike = (theta == theta[0]).all()
        for piece in slices(len(theta), self._samples_per_piece):
            chosen = as_slice(samples[piece])
            for rows in self._groups:
                rows.add(theta[:1] if alike else theta[piece], chosen, total.part(piece))
        return total
