"""The exact law of a fitted mean life, with the other parameters held at their estimates, as in the papers."""

import typing
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from models.core.fit import Fit
from models.data.protocol import Design
from models.exact.layouts import Law, Layout, Steps
from models.exact.pooled_chain import PooledChain
from models.exact.reduction import clock_of, failures_and_exposure, parameter_index, rates_of
from models.exact.selection import layout_of
from models.exact.step_law import StepLaw
from models.numerics.arrays import Floats, Ints, ignoring_float_errors, slices
from models.numerics.roots import solve_increasing

# Laws are evaluated in batches of about this many cells, which stay in the processor's cache.
_CELLS_AT_ONCE = 120_000
# Samples share a law in groups that keep about this many cells.
_CELLS_KEPT = 6_000_000
# A limit further than e^30 times from the estimate is no limit.
_REACH = 30.0
# The array elements that cost as much as fitting one row, and the most for one limit: a few seconds' worth.
_ELEMENTS_A_ROW, _MOST_ELEMENTS = 20, 3e8


class _Mixture(typing.Protocol):
    """A batch of laws of the estimate."""

    def tail(self, value: Floats) -> Floats: ...

    def density(self, value: Floats) -> Floats: ...

    def moments(self) -> tuple[Floats, Floats]: ...


class LawSize(NamedTuple):
    """The cost of one limit, in rows fitted: the `work` of each sample, and the `shared_work` of all a study's samples.

    A `compound` law grows faster with its `units` than most. One that is not `affordable` must not be computed.
    """

    units: int
    compound: bool
    work: float
    shared_work: float
    affordable: bool


def _setting(fit: Fit, design: Design, mean: int, cause: int | None) -> tuple[Floats, Layout, str | None]:
    """The rates (samples, means, causes), the test as this mean sees it, and any caveat."""
    rates = rates_of(fit)
    if cause is None:
        rates = rates.sum(axis=2, keepdims=True)
    layout, caveat = layout_of(clock_of(fit, design), design, mean).as_seen(rates, int(fit.data.failures[0]))
    return rates, layout, caveat


@ignoring_float_errors
def law_size(fit: Fit, design: Design, mean: int, cause: int | None) -> LawSize:
    """Without computing the law. Refuses, with the reason, a design that has none."""
    rates, layout, _ = _setting(fit, design, mean, cause)
    cost = layout.cost(np.median(rates, axis=0, keepdims=True), mean)
    affordable = cost.set_by_units or cost.shared + cost.each <= _MOST_ELEMENTS
    compound = cost.compound or rates.shape[2] > 1
    return LawSize(layout.units, compound, cost.each / _ELEMENTS_A_ROW, cost.shared / _ELEMENTS_A_ROW, bool(affordable))


class EstimatorLaw:
    """`mean` indexes one cause's parameters; a `cause` of None means all causes together.

    All samples of `fit` must have the same empty cells, and this mean must have seen a failure.
    """

    @ignoring_float_errors
    def __init__(self, fit: Fit, design: Design, mean: int, cause: int | None) -> None:
        self._fit, self._mean, self._cause = fit, mean, cause
        self._rates, self.layout, self.caveat = _setting(fit, design, mean, cause)
        self.estimate: Floats = 1 / self._rates[:, mean, cause or 0]
        keeps = self.layout.cost(np.median(self._rates, axis=0, keepdims=True), mean).keeps
        self._group_size = int(_CELLS_KEPT / keeps) + 1
        self._latest: tuple[int, Law] | None = None

    @ignoring_float_errors
    def _law(self, group: int) -> Law:
        if self._latest is None or self._latest[0] != group:
            rates = self._rates[group * self._group_size :][: self._group_size]
            self._latest = group, self.layout.law(rates, self._mean, self._cause or 0)
        return self._latest[1]

    @ignoring_float_errors
    def _over_mixtures(self, true_mean: Floats, samples: Ints, read: Callable[[_Mixture, Ints], Floats]) -> Floats:
        """`samples` must be in order."""
        groups, within = np.divmod(samples, self._group_size)
        results = []
        for group in np.unique(groups).tolist():
            law, members = self._law(group), np.flatnonzero(groups == group)
            for piece in slices(len(members), _CELLS_AT_ONCE // law.size):
                at = members[piece]
                results.append(read(law.mixture(true_mean[at], within[at]), at))
        return np.concatenate(results, axis=-1)

    def tail(self, true_mean: Floats, value: Floats, samples: Ints) -> Floats:
        """P(estimator > value) at each true mean, for the given samples of the fit."""
        return self._over_mixtures(true_mean, samples, lambda mixture, at: mixture.tail(value[at]))

    @ignoring_float_errors
    def density(self, values: Floats) -> Floats:
        """The first sample's density, at its estimate."""
        mixture = self._law(0).mixture(self.estimate[:1], np.zeros(1, dtype=int))
        return np.array([mixture.density(np.array([value]))[0] for value in values])

    @cached_property
    def _moments(self) -> Floats:
        return self._over_mixtures(self.estimate, np.arange(len(self._fit)), lambda law, _: np.stack(law.moments()))

    @property
    def bias(self) -> Floats:
        return self._moments[0] - self.estimate

    @property
    def standard_error(self) -> Floats:
        return np.sqrt(self._moments[1])

    @cached_property
    def failures(self) -> Floats:
        return failures_and_exposure(self._fit, self._mean, self._cause)[0]

    @ignoring_float_errors
    def covariances(self) -> dict[int, float] | None:
        """The first sample's covariance with each other estimate of its test, by index among the parameters.

        None for the protocols whose law does not give them.
        """
        law = self._law(0)
        if not isinstance(law, StepLaw) or isinstance(law.chain, PooledChain) or law.chain.is_hybrid:
            return None
        assert isinstance(self.layout, Steps)
        chain = law.chain
        others = [(int(step), int(cause)) for step, cause in np.argwhere(chain.rates[0] > 0)]
        others.remove(law.cell)
        values = chain.covariances(law.cell, others) if others else []
        return {
            parameter_index(self._fit, self.layout.means[s], c): float(value[0])
            for (s, c), value in zip(others, values, strict=True)
        }

    @ignoring_float_errors
    def log_limits(self, observed: Floats, probabilities: Floats) -> Floats:
        """ln of the true means at which P(estimator > observed) takes each probability: (samples, probabilities).

        It is ±∞ where the tail never gets there. The search runs on the probit scale, where the tail is nearly a
        straight line in ln mean, from the chi-square limit of a test with this many failures.
        """
        every = np.arange(len(observed))
        return np.vstack(
            [self._solve(observed, probabilities, every[at]) for at in slices(len(every), self._group_size)]
        )

    def _solve(self, observed: Floats, probabilities: Floats, group: Ints) -> Floats:
        samples = np.repeat(group, len(probabilities))
        chance, value, failures = np.tile(probabilities, len(group)), observed[samples], self.failures[samples]
        target = special.ndtri(chance)

        def gap(log_mean: Floats, problems: Ints) -> Floats:
            tail = self.tail(np.exp(log_mean), value[problems], samples[problems])
            return special.ndtri(np.clip(tail, 1e-13, 1 - 1e-13)) - target[problems]

        pivot = special.gammainccinv(failures, chance)
        start = np.log(np.where(value > 0, value, self.estimate[samples]) * failures / pivot)
        log_density = failures * np.log(pivot) - pivot - special.gammaln(failures)
        slope = np.exp(log_density + target**2 / 2) * np.sqrt(2 * np.pi)
        return solve_increasing(gap, start, slope, _REACH, tolerance=3e-7).reshape(len(group), -1)
