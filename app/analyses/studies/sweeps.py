"""One setting of a study, changed."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from app.analyses.studies.scenarios import values_of
from app.errors import InvalidInput
from app.schemas.studies import Sweep
from models.data.histories import Histories
from models.data.protocol import Arm, Design, Removal, Rounding
from models.simulation.replay import Replay


def sweep_label(sweep: Sweep) -> str:
    return {
        "units": "Units on test",
        "step_end": f"End of step {sweep.step}",
        "remove_fraction": "Share of survivors removed after each step",
        "stop_after_failures": "Failures at which the test stops",
        "parameter": f"True {sweep.name}",
    }[sweep.setting]


def _refusal(value: float, need: str) -> InvalidInput:
    return InvalidInput.at("sweep.values", f"{value:g} will not do: {need}.")


def swept(replay: Replay, sweep: Sweep, value: float) -> Replay:
    structure, design = replay.structure, replay.design
    if sweep.setting == "parameter":
        changed = structure.parameters.named(sweep.name or "", sweep.cause)
        values = {cause: dict(named) for cause, named in values_of(replay).by_cause().items()}
        values[changed.cause][changed.name] = value
        return replace(replay, theta=structure.theta_from(values))
    if sweep.setting == "units":
        design = _with_units(design, value)
    elif sweep.setting == "stop_after_failures":
        design = _with_stop(design, value)
    elif sweep.setting == "remove_fraction":
        design = replace(design, arms=tuple(_with_removals(arm, value, design.rounding) for arm in design.arms))
    else:
        design = replace(design, arms=tuple(_with_step_end(arm, sweep.step, value) for arm in design.arms))
        histories = Histories.of_arms(design.arms)
        if histories.ends.shape == structure.histories.ends.shape:
            structure = replace(structure, histories=histories)
    return replace(replay, structure=structure, design=design)


def _with_stop(design: Design, failures: float) -> Design:
    if any(arm.stop.removals for arm in design.arms):
        raise _refusal(failures, "the removals at failures fix the number of failures")
    if not (design.stop.counts_failures and failures.is_integer() and 1 <= failures <= design.units):
        raise _refusal(failures, "the design must stop at a number of failures, from 1 to its units")
    return replace(design, stop=replace(design.stop, failures=int(failures)))


def _with_units(design: Design, units: float) -> Design:
    """Arms keep their shares. Counts of removals and of failures stay as they are."""
    if any(arm.stop.removals for arm in design.arms):
        raise _refusal(units, "the removals at failures fix the number of units")
    fewest = max(len(design.arms), design.stop.failures)
    if not units.is_integer() or not fewest <= units <= 1e12:
        raise _refusal(units, f"the units must be a whole number, at least {fewest}")
    bounds = np.rint(np.cumsum([0, *(arm.units for arm in design.arms)]) * (units / design.units))
    arms = (replace(arm, units=int(size)) for arm, size in zip(design.arms, np.diff(bounds), strict=True))
    return replace(design, arms=tuple(arms))


def _with_removals(arm: Arm, fraction: float, rounding: Rounding) -> Arm:
    unseen = arm.inspections and any(step.end not in arm.inspections for step in arm.steps[:-1])
    if not 0 <= fraction <= 1 or len(arm.steps) < 2 or unseen:
        raise _refusal(
            fraction, "the share must be from 0 to 1, and the design needs steps at whose ends units are seen"
        )
    if arm.stop.removals:
        raise _refusal(fraction, "the design withdraws survivors at failures, not after steps")
    removals = tuple(Removal(step.end, 0, fraction, rounding) for step in arm.steps[:-1] if fraction)
    return replace(arm, removals=removals)


def _with_step_end(arm: Arm, step: int, end: float) -> Arm:
    """An inspection or a removal at the old end moves with it."""
    if step > len(arm.steps) or np.isinf(arm.steps[step - 1].end):
        raise InvalidInput.at("sweep.step", f"The design has no step {step} with an end.")
    old = arm.steps[step - 1].end
    steps = tuple(replace(each, end=end) if each.end == old else each for each in arm.steps)
    if end < 1e-30 or any(later.end <= earlier.end for earlier, later in pairwise(steps)):
        raise _refusal(end, f"step {step} must end after the step before it, and before the next one")
    inspections = {end if time == old else time for time in arm.inspections}
    return replace(
        arm,
        steps=steps,
        inspections=tuple(sorted(time for time in inspections if time <= steps[-1].end))
        or (steps[-1].end,) * bool(inspections),
        removals=tuple(replace(each, time=end) if each.time == old else each for each in arm.removals),
    )
