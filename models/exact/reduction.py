"""A fitted model as the exact law sees it: exponential lives with free means, on a known clock.

This is all that `models.exact` knows of the model. Known coefficients set the clock's speed, and under a Weibull of
known shape the clock is the exposure to that power.
"""

from dataclasses import dataclass

import numpy as np

from models.core.fit import Fit
from models.data.histories import Histories
from models.data.protocol import Design
from models.errors import NotApplicable
from models.life.bases import Bases
from models.life.time_on_test import known_clock, level_totals
from models.numerics.arrays import Floats, Ints, ignoring_float_errors


@dataclass(frozen=True, eq=False)
class Clock:
    """`means`, (arms, steps), says which of a cause's free means applies. An arm with fewer steps repeats its last."""

    means: Ints
    bases: Bases
    power: float

    @ignoring_float_errors
    def elapsed(self, arm: int, times: Floats) -> Floats:
        """The exponential time at each of `times`, (k,): increasing from 0, and infinite at infinity.

        Between two times in one step, the cumulative hazard rises by the difference of this, over the step's mean.
        """
        finite = np.isfinite(times)
        reached = known_clock(self.bases, np.full(len(times), arm), np.where(finite, times, 0), self.power)
        return np.where(finite, reached, np.inf)


def _power(fit: Fit) -> float:
    """Refuses a model that is not exponential on one clock, with every mean free."""
    first, *others = fit.structure.laws
    power = first.populations[0].exponential_power
    if power is None:
        raise NotApplicable("With a failure, exact limits need exponential lives, or a Weibull of known shape.")
    if any(law.model != first.model for law in others):
        raise NotApplicable("Exact limits need the same model for every cause.")
    if any(parameter.coefficient.is_level for parameter in first.scale.parameters if parameter.fixed is not None):
        raise NotApplicable("Exact limits need every step's or level's scale to be free, or all in known ratios.")
    if fit.data.has_masked_causes:
        raise NotApplicable("Exact limits need a cause for every failure.")
    return power


def clock_of(fit: Fit, design: Design) -> Clock:
    power, histories = _power(fit), Histories.of_arms(design.arms)
    bases = fit.structure.bases(histories)
    means = np.zeros(histories.ends.shape, dtype=int) if bases.moving else bases.scale.argmax(axis=2)
    return Clock(means, bases, power)


@ignoring_float_errors
def rates_of(fit: Fit) -> Floats:
    """The estimated failure rates on the clock, (samples, means, causes); 0 where no failure was seen."""
    rates = np.where(fit.empty, 0, np.exp(-_power(fit) * fit.theta))
    return rates.reshape(len(fit), len(fit.structure.causes), -1).transpose(0, 2, 1)


def parameter_index(fit: Fit, mean: int, cause: int) -> int:
    """Where a mean of a cause stands among the fit's free parameters."""
    return int(fit.structure.laws[cause].scale.start) + mean


def failures_and_exposure(fit: Fit, mean: int, cause: int | None) -> tuple[Floats, Floats]:
    """For one mean of one cause, or of all together: its failures and its time on test on the clock, by sample."""
    data = fit.data.for_cause(cause) if cause is not None and len(fit.structure.causes) > 1 else fit.data
    failures, exposure = level_totals(fit.structure.bases(data.histories), data, _power(fit))
    return failures[:, mean], exposure[:, mean]
