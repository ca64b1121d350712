"""One setting of a study, changed."""

from dataclasses import replace

from app.analyses.studies.scenarios import values_of
from app.schemas.studies import Sweep
from models.data.histories import Histories
from models.simulation.replay import Replay
from models.studies.sweeps import with_removals, with_step_end, with_stop, with_units


def sweep_label(sweep: Sweep) -> str:
    return {
        "units": "Units on test",
        "step_end": f"End of step {sweep.step}",
        "remove_fraction": "Share of survivors removed after each step",
        "stop_after_failures": "Failures at which the test stops",
        "parameter": f"True {sweep.name}",
    }[sweep.setting]


def swept(replay: Replay, sweep: Sweep, value: float) -> Replay:
    structure, design = replay.structure, replay.design
    if sweep.setting == "parameter":
        changed = structure.parameters.named(sweep.name or "", sweep.cause)
        values = {cause: dict(named) for cause, named in values_of(replay).by_cause().items()}
        values[changed.cause][changed.name] = value
        return replace(replay, theta=structure.theta_from(values))
    if sweep.setting == "units":
        design = with_units(design, value)
    elif sweep.setting == "stop_after_failures":
        design = with_stop(design, value)
    elif sweep.setting == "remove_fraction":
        design = replace(design, arms=tuple(with_removals(arm, value, design.rounding) for arm in design.arms))
    else:
        design = replace(design, arms=tuple(with_step_end(arm, sweep.step, value) for arm in design.arms))
        histories = Histories.of_arms(design.arms)
        if histories.ends.shape == structure.histories.ends.shape:
            structure = replace(structure, histories=histories)
    return replace(replay, structure=structure, design=design)
