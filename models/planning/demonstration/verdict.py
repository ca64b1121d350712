"""Whether the data of a demonstration test show the target.

Every unit's progress is measured by the cumulative hazard that a product on the target would have reached, so a unit
that ran at another stress counts for what the known values make it worth.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.data.life_data import LifeData
from models.numerics.arrays import Floats
from models.planning.demonstration.sizing import is_shown, pass_chance
from models.planning.values import PlanningValues

Outcome = Literal["demonstrated", "not_demonstrated", "not_finished"]

_SAME_HAZARD = 1e-9


@dataclass(frozen=True)
class Evidence:
    """At most `failures` of `units` failed, where a product on the target loses each with the chance `failing`."""

    failures: int
    units: int
    failing: float

    @property
    def chance(self) -> float:
        return float(pass_chance(self.failures, self.units, self.failing))


@dataclass(frozen=True)
class Verdict:
    """Each unit is among the `failures` within the test time, has `completed` that time, or is `unfinished`.

    `doubtful` of the failures were only found at a later inspection. `as_planned`: the plan's own rule decided.
    """

    outcome: Outcome
    failures: int
    completed: int
    unfinished: int
    doubtful: int
    later_failures: int
    evidence: Evidence
    as_planned: bool


def _hazards(borderline: PlanningValues, data: LifeData, times: Floats) -> Floats:
    lives = borderline.structure.lives(borderline.theta[None], data.histories)
    return lives.cumulative_hazards(data.history, times[None])[0, 0]


def judge(
    data: LifeData,
    borderline: PlanningValues,
    failing: float,
    units: int,
    allowed: int,
    confidence: float,
    has_model: bool,
) -> Verdict:
    """`borderline` only just meets the target, and loses a unit within the planned test with the chance `failing`.

    A test passes once no outcome of its unfinished units could fail it, and never earlier: to stop when the
    confidence happens to look good would raise the risk of passing a bad product.
    """
    count, failed, planned = data.count[0], data.failed, -np.log1p(-min(failing, 1 - 1e-16))
    survived, seen = _hazards(borderline, data, data.lower[0]), _hazards(borderline, data, data.last_seen[0])
    is_exact = data.lower[0] == data.upper[0]
    through = np.where(is_exact, survived > planned * (1 + _SAME_HAZARD), survived >= planned * (1 - _SAME_HAZARD))
    failures, completed = int(count[failed & ~through].sum()), int(count[through].sum())
    unfinished, later = data.units - failures - completed, int(count[failed & through].sum())
    doubtful = int(count[failed & ~through & (seen > planned * (1 + _SAME_HAZARD))].sum())

    # Survivors that left early are set aside, while every failure counts. That can only understate the confidence.
    evidence = Evidence(failures, failures + completed, failing)
    survivors = survived[~failed & (count > 0)]
    if has_model and len(survivors) and (not completed or not (unfinished or later or failures > allowed)):
        # All units were followed up to one point other than the planned, which the model can value.
        evidence = Evidence(failures, data.units, float(-np.expm1(-survivors.min())))

    outcome: Outcome = "not_finished"
    as_planned = True
    if failures <= allowed and completed >= units - allowed:
        outcome, as_planned = "demonstrated", failures + unfinished <= allowed
    elif data.units != units and not unfinished and is_shown(evidence.chance, confidence):
        outcome, as_planned = "demonstrated", False
    elif failures > allowed:
        could_pass = data.units > units and is_shown(Evidence(failures, data.units, failing).chance, confidence)
        outcome = "not_finished" if could_pass else "not_demonstrated"
    return Verdict(outcome, failures, completed, unfinished, doubtful, later, evidence, as_planned)
