"""Quantities that one level of life decides, when all else is known. Exact and chi-square limits are for these."""

from dataclasses import dataclass

import numpy as np

from models.core.fit import Fit
from models.core.links import LOG
from models.core.measure import Measure
from models.core.quantity import Quantity
from models.errors import NotApplicable
from models.life.bases import Bases
from models.life.laws import NEVER_FAILS, CauseLaw
from models.life.structure import LifeStructure
from models.life.time_on_test import level_totals
from models.numerics.arrays import Floats, Ints
from models.numerics.roots import solve_increasing

_NEEDS = (
    "It needs exponential lives, or a known shape; a scale that is 'constant', 'per_step', 'per_level', in known "
    "ratios or with known coefficients; and a quantity that one such scale decides."
)


@dataclass(frozen=True, eq=False)
class DecidingLevel:
    """Level number `index` of each of the measure's causes. The quantity is monotone in it."""

    measure: Measure
    laws: tuple[CauseLaw, ...]
    index: int

    @classmethod
    def of(cls, measure: Measure) -> "DecidingLevel":
        """Or a refusal, with the reason."""
        structure, quantity = measure.structure, measure.quantity
        if not isinstance(structure, LifeStructure) or quantity.type in ("acceleration_factor", "relative_risk"):
            raise NotApplicable(_NEEDS)
        laws = tuple(structure.laws[cause] for cause in measure.causes)
        involved = np.flatnonzero(measure.involved[laws[0].place])
        are_levels = all(law.has_free_levels(structure.histories) and law.scale.is_linear for law in laws)
        if not are_levels or len(involved) != 1 or any(law.model != laws[0].model for law in laws):
            raise NotApplicable(_NEEDS)
        level = cls(measure, laws, int(involved[0]))
        has_turning_hazard = laws[0].distribution.name == "birnbaum_saunders"
        if (level.power is None and len(laws) > 1) or (
            has_turning_hazard and (quantity.type == "hazard" or quantity.age)
        ):
            raise NotApplicable(_NEEDS)
        return level

    @property
    def cause(self) -> int | None:
        """None for all causes together."""
        return self.measure.causes[0] if len(self.laws) == 1 else None

    @property
    def power(self) -> float | None:
        """The level to this power is the mean of an exponential time, if any power makes it one."""
        return self.laws[0].populations[0].exponential_power

    @property
    def rises(self) -> bool:
        return bool(self.measure.direction.sum() > 0)

    @property
    def _places(self) -> list[int]:
        return [law.scale.start + self.index for law in self.laws]

    def as_parameter(self) -> Measure | None:
        """The level itself, unless it is that of several causes together."""
        if self.cause is None:
            return None
        parameter = self.laws[0].scale.free[self.index]
        return self.measure.structure.measure(Quantity("parameter", parameter.name, parameter.cause))

    def saw_no_failure(self, fit: Fit) -> bool:
        return bool(fit.empty[0, self._places].all())

    def failures_and_exposure(self, fit: Fit) -> tuple[Floats, Floats]:
        """For each sample. The exposure is the exponential time on test."""
        several = self.cause is not None and len(fit.structure.causes) > 1
        data = fit.data.for_cause(self.cause) if several else fit.data
        totals = level_totals(Bases(self.laws[0].populations[0], data.histories), data, self.power or 1.0)
        return totals[0][:, self.index], totals[1][:, self.index]

    def log_means_of_no_failure(self, fit: Fit, chances: Floats) -> Floats:
        """The means, (samples, chances), at which the units would all have survived with these chances."""
        exposure = self.failures_and_exposure(fit)[1][:, None]
        exponential = np.log(exposure / -np.log(chances))
        if self.power is not None:
            return exponential
        likelihood, samples = fit.structure.likelihood(fit.data), np.repeat(np.arange(len(fit)), len(chances))
        wanted, theta = np.log(-np.log(np.tile(chances, len(fit)))), fit.theta[samples]
        theta[:, self._places] = NEVER_FAILS
        certain = likelihood.value(theta, samples)

        def gap(log_level: Floats, at: Ints) -> Floats:
            trial = theta[at]
            trial[:, self._places] = log_level[:, None]
            return wanted[at] - np.log(np.maximum(certain[at] - likelihood.value(trial, samples[at]), 1e-300))

        return solve_increasing(gap, exponential.ravel(), 1.0, reach=100.0, tolerance=1e-10).reshape(exponential.shape)

    def linked_at(self, fit: Fit, log_means: Floats) -> Floats:
        """The quantity on its link's scale at these means, (samples, limits). Causes together share a mean equally."""
        theta = np.repeat(fit.theta[:, None], log_means.shape[1], axis=1)
        finite = np.isfinite(log_means)
        each = np.where(finite, log_means, 0) + np.log(len(self.laws))
        theta[..., self._places] = (each / (self.power or 1.0))[..., None]
        return np.where(finite, self.measure.linked(theta), log_means if self.rises else -log_means)


def is_exponential_mean(measure: Measure) -> bool:
    """Whether the quantity is a free parameter that is itself the mean of an exponential life."""
    try:
        return DecidingLevel.of(measure).power == 1 and measure.quantity.type == "parameter" and measure.link is LOG
    except NotApplicable:
        return False
