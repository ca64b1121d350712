"""The customary bounds of standards and data sheets (Epstein 1960; IEC 60605-4; JEDEC JESD85)."""

from dataclasses import replace

import numpy as np
from scipy import special

from models.core.measure import Measure
from models.data.protocol import Design
from models.errors import NotApplicable
from models.intervals.limits import ConfidenceLimits, IntervalInputs, Tails
from models.life.levels import DecidingLevel
from models.numerics.arrays import Bools, ignoring_float_errors


def check_chi_square(inputs: IntervalInputs, measure: Measure) -> None:
    level, data = DecidingLevel.of(measure), inputs.fit.data
    if level.power is None:
        raise NotApplicable("It needs exponential lives, or a Weibull of known shape.")
    if (data.has_intervals and data.failures.any()) or (level.cause is not None and data.has_masked_causes):
        raise NotApplicable("It needs the time and the cause of every failure, to add up the time on test.")


def _stopped_at_a_failure(inputs: IntervalInputs, design: Design) -> Bools:
    """For each sample, whether the test waited for its last failure, so that their number was set beforehand."""
    data, arms = inputs.fit.data, [arm for arm in design.arms if arm.units]
    if all(np.isinf(arm.end) and (not arm.removals or design.counts_failures) for arm in arms):
        return np.ones(data.samples, dtype=bool)
    last_failure = np.where(data.failed & (data.count > 0), data.upper, 0).max(axis=1)
    last_seen = np.where(data.count > 0, data.last_seen, 0).max(axis=1)
    return (last_failure == last_seen) & design.counts_failures & (len(arms) == 1 or design.stop.counts_failures)


@ignoring_float_errors
def chi_square(inputs: IntervalInputs, measure: Measure, tails: Tails) -> ConfidenceLimits:
    """With r failures in a time on test T, a limit of the mean is 2T / χ²(ν).

    ν is 2r + 2 for the lower limit, or 2r if the test stopped at a failure; and 2r for the upper one.
    """
    fit, level = inputs.fit, DecidingLevel.of(measure)
    for_mean = tails if level.rises else tails.mirrored()
    failures, exposure = level.failures_and_exposure(fit)
    is_set = (failures == fit.data.failures) & (failures > 0) & (level.laws[0].scale.size == 1)
    if is_set.any():
        is_set &= (level.cause is None or len(fit.structure.causes) == 1) & _stopped_at_a_failure(
            inputs, inputs.design()
        )
    events = failures[:, None] + (~for_mean.upper & ~is_set[:, None])
    log_means = np.where(
        events > 0, np.log(exposure[:, None] / special.gammainccinv(events, for_mean.probability)), np.inf
    )
    limits = ConfidenceLimits.from_linked(measure, fit.estimate(measure), level.linked_at(fit, log_means), tails)
    if is_set.all():
        return replace(limits, note="The test stopped at a failure, so these bounds have 2r degrees of freedom.")
    note = (
        "These bounds are conservative: the pessimistic one has 2r + 2 degrees of freedom, as if one more unit failed."
    )
    return replace(limits, note=note)
