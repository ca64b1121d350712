"""A planned design as a technician runs it: its rows and instructions, its protocol, and its risks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from app.analyses.plans.premises import Premises
from app.analyses.plans.wording import stress_text, time_text
from app.errors import InvalidInput
from app.schemas.base import Caution
from app.schemas.design import GroupSpec, PlannedDesign, StepSpec
from app.schemas.plan_results import ScheduleRow
from app.schemas.plans import PlanKind
from app.wording import counted
from models.data.protocol import Arm, Design, Kind
from models.data.records import LARGEST_NUMBER, SMALLEST_NUMBER
from models.data.stress_path import Step
from models.numerics.arrays import Floats
from models.planning.information import expectation
from models.planning.removals import last_step_chance
from models.planning.values import PlanningValues

# The same request is to get the same plan, simulated figures included.
SEED = 0
_SURE_ENOUGH = 0.95
_FEW_FAILURES, _FEW_AT_A_STRESS = 20, 3


def schedule_of(design: Design, values: PlanningValues, premises: Premises, kind: Kind) -> list[ScheduleRow]:
    expected = expectation(values, design)
    steps = [(arm, index, step) for arm in design.arms for index, step in enumerate(arm.steps)]
    return [
        ScheduleRow(
            number=row + 1,
            stress=dict(step.stress),
            start=arm.steps[index - 1].end if index else 0.0,
            end=step.end,
            units=expected.entering[row],
            expected_failures=expected.failures[row],
            expected_failures_by_cause=_by_cause(values, expected.failures_by_cause[row]),
            remove_fraction=1.0 if step is arm.steps[-1] else arm.removal_at(step.end).fraction,
            instruction=_instruction(arm, step, premises, kind, values.has_causes),
        )
        for row, (arm, index, step) in enumerate(steps)
    ]


def _by_cause(values: PlanningValues, failures: Floats) -> dict[str, float] | None:
    names = map(str, values.structure.causes)
    return dict(zip(names, failures.tolist(), strict=True)) if values.has_causes else None


def _instruction(arm: Arm, step: Step, premises: Premises, kind: Kind, has_causes: bool) -> str:
    stress, end = stress_text(step.stress, premises.stress_units), time_text(step.end, premises.time_unit)
    if kind == "one_shot":
        return f"Hold {arm.units:,} devices at {stress} until {end}, then test them and count the failures."
    start = f"Run {counted(arm.units, 'unit')} at {stress}" if step is arm.steps[0] else f"Change to {stress} and run"
    watch = "noting the time and the cause of each failure" if has_causes else "noting each failure time"
    watch = "then count the new failures" if arm.inspections else watch
    share = arm.removal_at(step.end).fraction
    removal = f" Withdraw {share:.1%} of the survivors at random, rounded down."
    ending = " Then stop." if step is arm.steps[-1] else removal if share else ""
    return f"{start} until {end} on the test's clock, {watch}.{ending}"


def chance_of_reaching_the_last_step(schedule: Sequence[ScheduleRow], units: int) -> float:
    surviving = np.array([1 - row.expected_failures / row.units if row.units else 0.0 for row in schedule[:-1]])
    fractions = np.array([row.remove_fraction for row in schedule[:-1]])
    return last_step_chance(units, surviving.clip(0, 1), fractions, np.random.default_rng(SEED))


def protocol_of(design: Design, kind: PlanKind) -> PlannedDesign:
    for arm in design.arms:
        ends = np.array([step.end for step in arm.steps])
        if not (ends[0] >= SMALLEST_NUMBER and ends[-1] <= LARGEST_NUMBER and (np.diff(ends) > 0).all()):
            raise InvalidInput.at(
                "planning_values",
                "The plan's steps would be too short or too long to write down. "
                "Check the values and the unit of time, or test at stresses that are closer together.",
            )
    if kind in ("constant_stress", "one_shot"):
        groups = [GroupSpec(time=arm.end, tested=arm.units, stress=dict(arm.steps[0].stress)) for arm in design.arms]
        return PlannedDesign(groups=groups)
    arm = design.arms[0]
    steps = [
        StepSpec(end=s.end, stress=dict(s.stress), remove_fraction=arm.removal_at(s.end).fraction or None)
        for s in arm.steps
    ]
    return PlannedDesign(units=arm.units, steps=steps, inspections=list(arm.inspections) or None)


def schedule_warnings(
    schedule: Sequence[ScheduleRow], reaching: float | None, stress_units: Mapping[str, str]
) -> list[Caution]:
    warnings = []
    if reaching is not None and reaching < _SURE_ENOUGH:
        message = (
            f"With a chance of {1 - reaching:.0%}, no unit is left for the last step. "
            "Test more units, shorten the steps, or withdraw fewer."
        )
        warnings.append(Caution(code="last_step_risk", message=message))
    by_stress: dict[str, float] = defaultdict(float)
    for row in schedule:
        for cause, failures in (row.expected_failures_by_cause or {"": row.expected_failures}).items():
            by_stress[stress_text(row.stress, stress_units) + (cause and f" from {cause}")] += failures
    total, (stress, fewest) = sum(by_stress.values()), min(by_stress.items(), key=lambda pair: pair[1])
    if total < _FEW_FAILURES or fewest < _FEW_AT_A_STRESS:
        message = (
            f"Few failures are expected: {total:.3g} in all, and {fewest:.3g} at {stress}. The standard error is a "
            "large-sample figure, and the real spread may be wider: see the simulated precision."
        )
        warnings.append(Caution(code="few_failures", message=message))
    return warnings
