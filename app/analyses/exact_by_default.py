"""Where a request that names no method gets exact limits.

Such a request keeps the answer that version 1.0 gave, which had exact limits for fewer protocols than exist now. Data
and models that 1.0 could not take get them wherever they exist.
"""

import math
from fractions import Fraction

import numpy as np

from models.core.measure import Measure
from models.data.protocol import Arm
from models.exact.reduction import Clock, clock_of
from models.intervals.exact import saw_no_failure
from models.intervals.limits import IntervalInputs
from models.life.levels import DecidingLevel

_MOST_EQUAL_INTERVALS = 40


def is_exact_by_default(inputs: IntervalInputs, measure: Measure) -> bool:
    """For a quantity that has exact limits."""
    if measure.is_known or saw_no_failure(inputs, measure) or _is_newer(inputs):
        return True
    design, mean = inputs.design(), DecidingLevel.of(measure).index
    clock = clock_of(inputs.fit, design)
    used = [index for index, arm in enumerate(design.arms) if arm.units]
    first, *sharing = [index for index in used if mean in clock.means[index]]
    overlaps = any(np.isin(clock.means[index], clock.means[first]).any() for index in used if index != first)
    if sharing or overlaps or (design.stop.counts_failures and len(used) > 1):
        return False
    arm = design.arms[first]
    stop = arm.stop if arm.stop.counts_failures else design.stop
    means = set(clock.means[first].tolist())
    if len(means) > 1:
        at_ends = {removal.time for removal in arm.removals} <= {step.end for step in arm.steps}
        return len(means) == len(arm.steps) and at_ends and not stop.removals
    if stop.removals:
        # 1.0 took these for removals at set times, which lie on no grid.
        return False
    if math.isinf(arm.end):
        return not arm.removals or 0 < stop.failures <= _sure_to_stay(arm)
    return _is_on_a_grid(arm, first, clock)


def _is_newer(inputs: IntervalInputs) -> bool:
    model, histories, protocol = inputs.fit.structure.model, inputs.fit.data.histories, inputs.fit.data.protocol
    has_new_rule = protocol.scheme or protocol.stop.rule in ("first", "last") or protocol.rounding != "down"
    return bool(model.fixed or model.by_cause or histories.factors or histories.entered is not None or has_new_rule)


def _sure_to_stay(arm: Arm) -> int:
    units = np.array(arm.units)
    for removal in arm.removals:
        units = units - removal.taken_from(units)
    return int(units)


def _is_on_a_grid(arm: Arm, index: int, clock: Clock) -> bool:
    times = clock.elapsed(index, np.array([*(removal.time for removal in arm.removals), arm.end]))
    shares = [Fraction(time / times[-1]).limit_denominator(_MOST_EQUAL_INTERVALS) for time in times]
    is_even = np.allclose(np.array(shares, dtype=float), times / times[-1], 1e-9, 0)
    return bool(is_even) and math.lcm(*(share.denominator for share in shares)) <= _MOST_EQUAL_INTERVALS
