"""Planning the next test."""

from functools import partial

from app.analyses.plans import constant_stress, inspections, one_shot, step_stress
from app.analyses.plans.premises import Search
from app.jobs.task import Runner, Task
from app.library import Library
from app.schemas.plan_results import PlanResult
from app.schemas.plans import ConstantStressRequest, NextInspectionRequest, OneShotPlanRequest, PlanKind, PlanRequest
from app.settings import Limits

_WORK_PER_SECOND = 3e6
# Simulating the test, for the chance of no estimate.
_APPRAISAL_SECONDS = 0.3
_TITLES: dict[PlanKind, str] = {
    "step_duration": "Step duration",
    "step_times": "Step times",
    "next_inspection": "Next inspection",
    "one_shot": "One-shot plan",
    "constant_stress": "Constant-stress plan",
}


def prepare_plan(request: PlanRequest, library: Library) -> Task:
    """The task names no fit, so that a plan outlives the fit that it came from."""
    if isinstance(request, ConstantStressRequest):
        search = constant_stress.prepare(request, library)
    elif isinstance(request, OneShotPlanRequest):
        search = one_shot.prepare(request, library)
    elif isinstance(request, NextInspectionRequest):
        search = inspections.prepare(request, library)
    else:
        search = step_stress.prepare(request, library)
    work = _WORK_PER_SECOND * (search.seconds + _APPRAISAL_SECONDS)
    return Task(_TITLES[request.kind], work, partial(_run, search, library.limits))


def _run(search: Search, limits: Limits, runner: Runner) -> PlanResult:
    result = runner.call(search.function, *search.arguments)
    limits.check("max_units", result.units or 0, "units", "Ask for less precision, or lower the budget.")
    return result
