"""Each plan at its page's default size, against Ling's largest one-shot plan. The simulation of each is left aside."""

from types import SimpleNamespace
from typing import Any

from pydantic import TypeAdapter

from app.analyses.plans import prepare_plan
from app.analyses.plans.report import Search
from app.schemas.plan_examples import PLAN_EXAMPLES
from app.schemas.plans import PlanRequest
from app.settings import Limits
from benchmarks.measuring import Row, Timer, in_turns, peak_mb, timer

_REQUESTS: TypeAdapter[Any] = TypeAdapter(PlanRequest)


def _without_simulation(function: Any, plan: Any) -> Any:
    return plan.unrehearsed() if isinstance(plan, Search) else function(plan)


def _timer(body: dict[str, Any]) -> Timer:
    library: Any = SimpleNamespace(limits=Limits())
    runner: Any = SimpleNamespace(call=_without_simulation)
    return timer(lambda: prepare_plan(_REQUESTS.validate_python(body), library).run(runner))


def default_plans() -> list[Row]:
    largest, *own = in_turns(*map(_timer, [PLAN_EXAMPLES["one_shot"] | {"budget": 500_000}, *PLAN_EXAMPLES.values()]))
    against = "Ling's largest one-shot plan, with its sensitivity"
    return [
        Row(f"the page's `{kind}` plan, but for its simulation", against, seconds, largest, peak_mb(), 1, True)
        for kind, seconds in zip(PLAN_EXAMPLES, own, strict=True)
    ]
