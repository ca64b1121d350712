"""Planning the next test."""

from functools import partial

from app.analyses.plans import constant_stress, demonstration, inspections, one_shot, step_stress
from app.analyses.plans.demonstration import DemonstrationPlan
from app.analyses.plans.replanning import ReplanningStudy
from app.analyses.plans.report import Search
from app.jobs.task import WORK_PER_SECOND, Runner, Task
from app.library import Library
from app.schemas.demonstrations import DemonstrationRequest
from app.schemas.plan_results import PlanResult
from app.schemas.plans import ConstantStressRequest, NextInspectionRequest, OneShotPlanRequest, PlanKind, PlanRequest
from app.settings import Limits

# Simulating the test, for the chance of no estimate and the real precision.
_REHEARSAL_SECONDS = 0.3
_DEMONSTRATION_SECONDS, _RISK_SEARCH_SECONDS = 0.02, 1.0
_TITLES: dict[PlanKind, str] = {
    "step_duration": "Step duration",
    "step_times": "Step times",
    "next_inspection": "Next inspection",
    "one_shot": "One-shot plan",
    "constant_stress": "Constant-stress plan",
    "demonstration": "Demonstration plan",
}


def prepare_plan(request: PlanRequest, library: Library) -> Task:
    """The task names no fit, so that a plan outlives the fit that it came from."""
    if isinstance(request, DemonstrationRequest):
        return _demonstration_task(demonstration.prepare(request, library))
    study = None
    if isinstance(request, ConstantStressRequest):
        search = constant_stress.prepare(request, library)
    elif isinstance(request, OneShotPlanRequest):
        search = one_shot.prepare(request, library)
    elif isinstance(request, NextInspectionRequest):
        search, study = inspections.prepare(request, library)
    else:
        search = step_stress.prepare(request, library)
    work = WORK_PER_SECOND * (search.seconds + _REHEARSAL_SECONDS) + (study.work if study else 0)
    return Task(_TITLES[request.kind], work, partial(_run, search, study, library.limits))


def _run(search: Search, study: ReplanningStudy | None, limits: Limits, runner: Runner) -> PlanResult:
    result = runner.call(Search.carry_out, search)
    limits.check("max_units", result.units or 0, "units", "Ask for less precision, or lower the budget.")
    return study.added_to(result, runner) if study else result


def _demonstration_task(plan: DemonstrationPlan) -> Task:
    """A verdict is listed, and deleted, with its data."""
    work = WORK_PER_SECOND * (_RISK_SEARCH_SECONDS if plan.request.producer_risk else _DEMONSTRATION_SECONDS)
    title = _TITLES["demonstration"]
    if plan.dataset:
        title, data = f"Verdict on {plan.dataset.name}", plan.dataset.data
        work += data.rows * data.histories.nodes_per_time
    return Task(title, work, lambda runner: runner.call(DemonstrationPlan.carry_out, plan), plan.request.dataset_id)
