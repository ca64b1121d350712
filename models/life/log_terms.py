"""The log survival and log density of any cause's law at given times, with derivatives in the coefficients."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from models.core.parameters import Block
from models.life.bases import Bases
from models.life.exposure import Exposure, Times, VaryingExposure
from models.life.jet import Jet
from models.life.laws import CauseLaw
from models.numerics.arrays import Floats, Ints, take_samples
from models.numerics.derivatives import Derivatives
from models.numerics.smooth import IMPOSSIBLE, Composed, Linear, Smooth, log_of_sum, log_share_and_rest, only_where


class _LogExposure(Linear):
    """Under constant stress it is linear in the scale's coefficients. Otherwise it also bends."""

    def __init__(self, exposure: Exposure, place: slice) -> None:
        basis = exposure.mean_basis
        super().__init__(exposure.u, place, -basis if basis.ndim == 3 else -basis[None])
        self._exposure = exposure

    def add_derivatives(self, weights: Floats, total: Derivatives) -> None:
        super().add_derivatives(weights, total)
        if isinstance(self._exposure, VaryingExposure):
            total.hessian[:, self._place, self._place] += self._exposure.curvature(weights, 0 * weights)


def _of_exposure_and_shape(jet: Jet, u: Smooth, s: Smooth | None) -> Smooth:
    if s is None:
        return Composed(jet.value, (u,), (jet.u,), {(0, 0): jet.uu})
    return Composed(jet.value, (u, s), (jet.u, jet.s), {(0, 0): jet.uu, (0, 1): jet.us, (1, 1): jet.ss})


class CauseTimes:
    """One cause at positive times of shape (samples or 1, times). Coefficients start at coordinate `first` of theta."""

    def __init__(self, law: CauseLaw, bases: Sequence[Bases], history: Ints, time: Floats, first: int) -> None:
        self.law, self.time, self._first = law, time, first
        self.times = [Times(each, history, time) for each in bases]

    def place(self, place: slice) -> slice:
        return slice(place.start - self._first, place.stop - self._first)

    @cached_property
    def log_scale_bases(self) -> list[tuple[Floats, Floats]]:
        return [times.log_scale_basis() for times in self.times]


class CauseTerms:
    """Those times at `coefficients`, a row for each of `samples`."""

    def __init__(self, times: CauseTimes, coefficients: Floats, samples: Ints) -> None:
        self._times, self._law, self._coefficients, self._samples = times, times.law, coefficients, samples
        self._shares: list[Smooth | Floats] = [np.zeros(1)]
        if self._law.weight:
            self._shares = list(log_share_and_rest(self._scalar(self._law.weight)))
        if self._law.susceptible:
            susceptible, self._immune = log_share_and_rest(self._scalar(self._law.susceptible))
            self._shares = [susceptible + share for share in self._shares]
        self._arguments = [self._exposure_and_shape(index) for index in range(len(self._law.populations))]

    def _scalar(self, block: Block) -> Smooth:
        return Linear.at(self._coefficients, self._times.place(block.place), block.matrix[None], block.origin)

    @cached_property
    def _share_past_threshold(self) -> tuple[Smooth, Floats]:
        """ln(1 − threshold / time), and where the time is past the threshold at all."""
        assert self._law.threshold is not None
        log_threshold = self._scalar(self._law.threshold)
        share = np.exp(log_threshold.value) / take_samples(self._times.time, self._samples)
        past = share < 1
        share = np.where(past, share, 0)
        odds = share / (1 - share)
        return Composed(np.log1p(-share), (log_threshold,), (-odds,), {(0, 0): -odds * (1 + odds)}), past

    def _exposure_and_shape(self, index: int) -> tuple[Smooth, Smooth | None, Floats]:
        population, place = self._law.populations[index], self._times.place
        exposure = self._times.times[index].exposure(self._coefficients[:, place(population.place)], self._samples)
        u: Smooth = _LogExposure(exposure, place(population.scale.place))
        if self._law.threshold:
            u = u + self._share_past_threshold[0]
        if population.shape is None or not population.shape.size:
            return u, None, exposure.s
        basis = exposure.shape_basis[None, :1] if population.shape.is_constant else exposure.shape_basis[None]
        return u, Linear(exposure.s, place(population.shape.place), basis), exposure.s

    def _past_threshold(self, term: Smooth, otherwise: float) -> Smooth:
        return only_where(self._share_past_threshold[1], term, otherwise) if self._law.threshold else term

    def _weighted(self, terms: list[Smooth]) -> list[Smooth]:
        if not (self._law.weight or self._law.susceptible):
            return terms
        return [term + share for term, share in zip(terms, self._shares, strict=True)]

    @cached_property
    def log_survival(self) -> Smooth:
        survival = self._law.distribution.survival
        terms = self._weighted([_of_exposure_and_shape(survival(u.value, at), u, s) for u, s, at in self._arguments])
        return self._past_threshold(log_of_sum([*terms, self._immune] if self._law.susceptible else terms), 0.0)

    @cached_property
    def log_density(self) -> Smooth:
        terms = []
        for population, (u, s, at), in_force in zip(
            self._law.populations, self._arguments, self._times.log_scale_bases, strict=True
        ):
            basis, offset = (take_samples(each, self._samples) for each in in_force)
            log_scale = Linear.at(self._coefficients, self._times.place(population.scale.place), basis, offset)
            terms.append(_of_exposure_and_shape(population.distribution.density(u.value, at), u, s) - log_scale)
        return self._past_threshold(log_of_sum(self._weighted(terms)), IMPOSSIBLE)
