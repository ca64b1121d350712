"""Hypothesis tests on a fit."""

from app.analyses.hypotheses.runs import distance_run, equality_run, ratio_run, rival_run, step_run
from app.analyses.hypotheses.wording import TESTS, conclusion, hypothesis_of
from app.jobs.task import Runner, Task
from app.library import Fitted, Library
from app.schemas.hypotheses import (
    DistanceTest,
    EqualityTest,
    HypothesisRequest,
    HypothesisResult,
    RivalTest,
    StepTest,
)

__all__ = ["TESTS", "prepare_test"]


def prepare_test(request: HypothesisRequest, fitted: Fitted, library: Library) -> Task:
    if isinstance(request, DistanceTest):
        work, compute = distance_run(request, fitted, library)
    elif isinstance(request, EqualityTest):
        work, compute = equality_run(request, fitted)
    elif isinstance(request, RivalTest):
        work, compute = rival_run(request, fitted, library)
    elif isinstance(request, StepTest) and request.step:
        work, compute = step_run(request, fitted, library)
    else:
        work, compute = ratio_run(request, fitted, library)

    def run(runner: Runner) -> HypothesisResult:
        found = compute(runner)
        p_value = found.get("calibrated_p_value") or found["p_value"]
        usual = {"hypothesis": hypothesis_of(request), "conclusion": conclusion(p_value)}
        return HypothesisResult(test=request.test, **(usual | found))

    return Task(f"{TESTS[request.test].question} {fitted.dataset.name}", work, run, fitted.dataset_id, fitted.id)
