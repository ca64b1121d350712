"""A design with one setting changed, for a study that sweeps over that setting."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from models.data.protocol import Arm, Design, Removal, Rounding
from models.data.records import SMALLEST_NUMBER
from models.errors import InvalidInput


def _refusal(value: float, need: str) -> InvalidInput:
    return InvalidInput.at("sweep.values", f"{value:g} will not do: {need}.")


def with_stop(design: Design, failures: float) -> Design:
    """Stopped at so many failures."""
    if any(arm.stop.removals for arm in design.arms):
        raise _refusal(failures, "the removals at failures fix the number of failures")
    if not (design.stop.counts_failures and failures.is_integer() and 1 <= failures <= design.units):
        raise _refusal(failures, "the design must stop at a number of failures, from 1 to its units")
    return replace(design, stop=replace(design.stop, failures=int(failures)))


def with_units(design: Design, units: float) -> Design:
    """Arms keep their shares. Counts of removals and of failures stay as they are."""
    if any(arm.stop.removals for arm in design.arms):
        raise _refusal(units, "the removals at failures fix the number of units")
    fewest = max(len(design.arms), design.stop.failures)
    if not units.is_integer() or not fewest <= units <= 1e12:
        raise _refusal(units, f"the units must be a whole number, at least {fewest}")
    bounds = np.rint(np.cumsum([0, *(arm.units for arm in design.arms)]) * (units / design.units))
    arms = (replace(arm, units=int(size)) for arm, size in zip(design.arms, np.diff(bounds), strict=True))
    return replace(design, arms=tuple(arms))


def with_removals(arm: Arm, fraction: float, rounding: Rounding) -> Arm:
    """With this share of the survivors withdrawn after each step but the last, in place of its own removals."""
    unseen = arm.inspections and any(step.end not in arm.inspections for step in arm.steps[:-1])
    if not 0 <= fraction <= 1 or len(arm.steps) < 2 or unseen:
        raise _refusal(
            fraction, "the share must be from 0 to 1, and the design needs steps at whose ends units are seen"
        )
    if arm.stop.removals:
        raise _refusal(fraction, "the design withdraws survivors at failures, not after steps")
    removals = tuple(Removal(step.end, 0, fraction, rounding) for step in arm.steps[:-1] if fraction)
    return replace(arm, removals=removals)


def with_step_end(arm: Arm, step: int, end: float) -> Arm:
    """An inspection or a removal at the old end moves with it."""
    if step > len(arm.steps) or np.isinf(arm.steps[step - 1].end):
        raise InvalidInput.at("sweep.step", f"The design has no step {step} with an end.")
    old = arm.steps[step - 1].end
    steps = tuple(replace(each, end=end) if each.end == old else each for each in arm.steps)
    if end < SMALLEST_NUMBER or any(later.end <= earlier.end for earlier, later in pairwise(steps)):
        raise _refusal(end, f"step {step} must end after the step before it, and before the next one")
    moved = {end if time == old else time for time in arm.inspections}
    inspections = sorted(time for time in moved if time <= steps[-1].end)
    if moved and not inspections:
        inspections = [steps[-1].end]
    return replace(
        arm,
        steps=steps,
        inspections=tuple(inspections),
        removals=tuple(replace(each, time=end) if each.time == old else each for each in arm.removals),
    )
