"""The exact law of a fitted mean life, with the other parameters held at their estimates, as in the papers."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from models.core.fit import Fit
from models.data.protocol import Design
from models.exact.mixture import Mixture
from models.exact.reduction import clock_of, failures_and_exposure, parameter_index, rates_of
from models.exact.selection import ExactLayout, layout_of
from models.exact.step_law import StepLaw
from models.numerics.arrays import Floats, Ints, ignoring_float_errors, slices
from models.numerics.roots import solve_increasing

# Laws are evaluated in batches of about this many cells, which stay in the processor's cache.
_CELLS_AT_ONCE = 120_000
# A limit further than e^30 times from the estimate is no limit.
_REACH = 30.0


class LawSize(NamedTuple):
    """`work` is the cost of one limit, in rows fitted. A `compound` law grows faster with its `units` than most."""

    units: int
    compound: bool
    work: float


def law_size(fit: Fit, design: Design, mean: int, cause: int | None) -> LawSize:
    layout, causes = layout_for(fit, design, mean), rates_of(fit).shape[2]
    units = layout.units
    grid = min(units**2, 300 * units) * (len(layout.lengths) ** 2 if layout.progressive else 1)
    tracked = bool(layout.stop_after_failures) and any(removal.fraction for removal in layout.removals)
    compound = layout.progressive or tracked or (causes > 1 and cause is not None)
    return LawSize(units, compound, 200 + grid * (0.3 if causes == 1 else 2.0))


def layout_for(fit: Fit, design: Design, mean: int) -> ExactLayout:
    return layout_of(clock_of(fit, design), design, mean)


class EstimatorLaw:
    """`mean` indexes one cause's parameters; a `cause` of None means all causes together.

    All samples of `fit` must have the same empty cells, and this mean must have seen a failure.
    """

    @ignoring_float_errors
    def __init__(self, fit: Fit, design: Design, mean: int, cause: int | None) -> None:
        rates = rates_of(fit)
        if cause is None:
            rates = rates.sum(axis=2, keepdims=True)
        self._fit, self._mean, self._cause = fit, mean, cause
        self.layout = layout_for(fit, design, mean)
        self.law, self.caveat = self.layout.law(rates, mean, cause or 0, int(fit.data.failures[0]))
        self.estimate: Floats = 1 / rates[:, mean, cause or 0]

    @ignoring_float_errors
    def _over_mixtures(self, true_mean: Floats, samples: Ints, read: Callable[[Mixture, slice], Floats]) -> Floats:
        pieces = slices(len(samples), _CELLS_AT_ONCE // self.law.size)
        return np.concatenate([read(self.law.mixture(true_mean[at], samples[at]), at) for at in pieces], axis=-1)

    def tail(self, true_mean: Floats, value: Floats, samples: Ints) -> Floats:
        """P(estimator > value) at each true mean, for the given samples of the fit."""
        return self._over_mixtures(true_mean, samples, lambda mixture, at: mixture.tail(value[at]))

    @ignoring_float_errors
    def density(self, values: Floats) -> Floats:
        """The first sample's density, at its estimate."""
        mixture = self.law.mixture(self.estimate[:1], np.zeros(1, dtype=int))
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
        """The first sample's covariance with each other estimate of its test, by index in theta."""
        if not isinstance(self.law, StepLaw):
            return None
        chain = self.law.chain
        others = [(int(step), int(cause)) for step, cause in np.argwhere(chain.rates[0] > 0)]
        others.remove(self.law.cell)
        values = chain.covariances(self.law.cell, others) if others else []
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
        samples = np.repeat(np.arange(len(observed)), len(probabilities))
        chance, value, failures = np.tile(probabilities, len(observed)), observed[samples], self.failures[samples]
        target = special.ndtri(chance)

        def gap(log_mean: Floats, problems: Ints) -> Floats:
            tail = self.tail(np.exp(log_mean), value[problems], samples[problems])
            return special.ndtri(np.clip(tail, 1e-13, 1 - 1e-13)) - target[problems]

        pivot = special.gammainccinv(failures, chance)
        start = np.log(np.where(value > 0, value, self.estimate[samples]) * failures / pivot)
        log_density = failures * np.log(pivot) - pivot - special.gammaln(failures)
        slope = np.exp(log_density + target**2 / 2) * np.sqrt(2 * np.pi)
        return solve_increasing(gap, start, slope, _REACH, tolerance=3e-7).reshape(len(observed), -1)
