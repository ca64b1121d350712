"""The plan `one_shot`."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from app.analyses.plans.curves import CURVE_POINTS, curve
from app.analyses.plans.premises import Premises, checked_use
from app.analyses.plans.report import Proposal, Reporter, Search
from app.analyses.plans.wording import figure, time_text
from app.errors import Infeasible, InvalidInput, NotApplicable, Refusal, TooLarge
from app.library import Library
from app.schemas.base import Caution, finite
from app.schemas.plan_results import PlanCurve
from app.schemas.plans import OneShotPlanRequest
from app.settings import Limits
from models.core.quantity import Quantity
from models.data.stress_path import Stress
from models.planning.appraisal import efficiency_against_equal_groups, ratio, standard_error
from models.planning.one_shot.averaged import average_variance, best_over_truths
from models.planning.one_shot.schedules import OneShotPlan, OneShotTest, Schedules
from models.planning.one_shot.search import MOST_EFFORT, Found, cheapest, most_precise
from models.planning.values import PlanningValues, as_groups

_SECONDS_PER_SCHEDULE = 2e-5
_NARROWER = "Choose the interval in coarser steps, test more devices each time, or allow fewer inspections."
_NO_INFORMATION = (
    "By the planning values, no schedule within these limits identifies the model: hardly any device fails, or "
    "all do. Change the times or the stresses, or allow more inspections."
)
_STOPPED = (
    "So many schedules are nearly as good that the search stopped before it had ruled them all out. "
    "The bound says how much better a plan could be."
)


def prepare(request: OneShotPlanRequest, library: Library) -> Search:
    premises, limits = Premises.of(request, library), library.limits
    stresses = premises.stresses(request.stresses)
    values = premises.values(as_groups(stresses))
    values.check_separable(stresses, "stresses")
    use = checked_use(values, stresses, premises.stress(request.use, "use"))
    test = _test(request, stresses, Quantity("reliability", time=request.mission_time, at=use))
    reliability = values.value_and_gradient(test.quantity)[0]
    if not 1e-12 < reliability < 1 - 1e-12:
        raise InvalidInput.at(
            "mission_time", f"The reliability then is {reliability:.0f} to twelve places. Check the time and its unit."
        )
    own = _own_plan(request)
    if values.spread and not (own or request.budget):
        raise NotApplicable("With uncertain planning values no one standard error can be promised. Give a budget.")
    if own:
        limits.check("max_units", own.units, "devices", "Test fewer.")
    elif test.ticks < test.min_inspections:
        needed = test.min_inspections * test.time_step
        raise Infeasible(
            f"{test.min_inspections} inspections need a time of {needed:.15g}. Allow that, or a shorter interval.",
            smallest_time=needed,
        )
    limits.check("max_plan_search", test.ticks * len(stresses) * values.size, "inspection scores", _NARROWER)
    budget = test.cost(own) if own else _budget(request, test, values, limits)
    schedules = Schedules.affordable(test, budget, lambda n: limits.check("max_plan_search", n, "schedules", _NARROWER))
    table = int(schedules.interval.max(initial=0)) * int(schedules.inspections.max(initial=0)) * len(stresses)
    limits.check("max_plan_search", table, "inspection times", _NARROWER)
    reporter = Reporter(premises, values, test.quantity, "one_shot", own is not None)
    seconds = (0.3 + len(schedules) * _SECONDS_PER_SCHEDULE) * (1 + len(values.spread) / 10)
    return Search(reporter, partial(plan_one_shot, request, test, budget), seconds)


def _test(request: OneShotPlanRequest, stresses: tuple[Stress, ...], quantity: Quantity) -> OneShotTest:
    return OneShotTest(
        stresses,
        quantity,
        request.unit_cost,
        tuple(request.running_costs),
        request.max_time,
        request.min_per_inspection,
        request.max_per_inspection or OneShotTest.most,
        request.min_inspections,
        request.max_inspections,
        request.time_step,
    )


def _own_plan(request: OneShotPlanRequest) -> OneShotPlan | None:
    if request.allocation is None or request.inspection_interval is None:
        return None
    end = request.inspection_interval * max(map(len, request.allocation))
    if end > request.max_time * (1 + 1e-12):
        raise InvalidInput.at(
            "allocation", f"The last inspection is at {end:g}, past the time available. Change either."
        )
    return OneShotPlan(request.inspection_interval, tuple(map(tuple, request.allocation)))


def _budget(request: OneShotPlanRequest, test: OneShotTest, values: PlanningValues, limits: Limits) -> float:
    """The most that a schedule worth searching may cost."""
    least = _least_budget(test, values)
    limits.check("max_units", test.cheapest.units, "devices", "Allow fewer at each inspection.")
    if request.budget is None:
        short = replace(test, max_inspections=test.min_inspections)
        schedules = Schedules.affordable(short, math.inf)
        plan = cheapest(short, values, schedules, request.standard_error or 0.0, MOST_EFFORT / 30).plan
        return test.cost(plan) if plan else math.inf
    if request.budget * (1 + 1e-13) < test.cost(test.cheapest):
        raise Infeasible(
            f"The cheapest test within these limits costs {least:,.15g}. "
            "Raise the budget to that, or allow fewer devices at each inspection.",
            smallest_budget=least,
        )
    bought = min(request.budget / test.unit_cost, test.most * test.max_inspections * len(test.stresses))
    limits.check("max_units", bought, "devices", "Lower the budget, or check the cost of a device.")
    return request.budget


def _least_budget(test: OneShotTest, values: PlanningValues) -> float:
    """The cost of the cheapest test; or, if that cannot identify the model, of one with later or more inspections."""
    for count in range(test.min_inspections, min(test.max_inspections, test.ticks, test.min_inspections + 1) + 1):
        for interval in np.unique(np.geomspace(1, test.ticks // count, 30).round()).tolist():
            plan = OneShotPlan(interval * test.time_step, ((test.fewest,) * count,) * len(test.stresses))
            if math.isfinite(standard_error(values, test.quantity, test.design(plan))):
                return test.cost(plan)
    raise Infeasible(_NO_INFORMATION)


def plan_one_shot(request: OneShotPlanRequest, test: OneShotTest, budget: float, reporter: Reporter) -> Proposal:
    values, own = reporter.values, _own_plan(request)
    target = None if own else request.standard_error
    schedules = Schedules.affordable(test, budget)
    found = cheapest(test, values, schedules, target) if target else most_precise(test, values, schedules, budget)
    plan = own or found.plan
    if plan is None:
        raise _no_plan(request, test, values, schedules)
    best_on_average = best_over_truths(test, values, schedules, budget, found.plan) if values.spread else None
    plan = own or best_on_average or plan
    design, cost = test.design(plan), test.cost(plan)
    if target:
        budget, schedules = cost, Schedules.affordable(test, cost)

    def efficiency(truth: PlanningValues) -> float:
        if truth is values and best_on_average:
            return ratio(average_variance(test, best_on_average, truth), average_variance(test, plan, truth))
        best = found if truth is values else most_precise(test, truth, schedules, budget, MOST_EFFORT / 6)
        return ratio(best.standard_error, standard_error(truth, test.quantity, design), 2)

    error = standard_error(values, test.quantity, design)
    fields = {
        "inspection_interval": plan.interval,
        "allocation": [list(counts) for counts in plan.allocation],
        "cost": cost,
        "standard_error": finite(error),
        "cost_bound" if target else "standard_error_bound": finite(found.bound if target else min(found.bound, error)),
        "curve": _curve(plan.units * test.unit_cost, cost, error),
    }
    interval = time_text(plan.interval, reporter.premises.time_unit)
    return Proposal(
        design,
        f"Test {plan.units:,} devices at intervals of {interval}, for a cost of {figure(cost)}",
        "The same inspections and devices, with equally many at each inspection.",
        efficiency_against_equal_groups(values, test.quantity, design),
        efficiency,
        partial(average_variance, test, plan),
        fields,
        _warnings(request, found, cost, error),
    )


def _no_plan(request: OneShotPlanRequest, test: OneShotTest, values: PlanningValues, schedules: Schedules) -> Refusal:
    if request.standard_error is None:
        least = _least_budget(test, values)
        return Infeasible(
            f"No schedule within the budget identifies the model. A budget of {least:,.15g} buys one that does.",
            smallest_budget=least,
        )
    if request.max_per_inspection is None:
        return TooLarge("This standard error needs more than a million million devices. Ask for less precision.")
    best = most_precise(test, values, schedules, math.inf).standard_error
    if not math.isfinite(best):
        return Infeasible(_NO_INFORMATION)
    cap = math.ceil(min(test.most * (best / request.standard_error) ** 2, 1e30))
    return Infeasible(
        f"With at most {test.most:,} devices at each inspection, the standard error is at least {best:.4g}. "
        f"Accept that, allow {cap:,} each time, or allow a longer test.",
        smallest_standard_error=best,
        smallest_max_per_inspection=cap,
    )


def _warnings(request: OneShotPlanRequest, found: Found, cost: float, error: float) -> list[Caution]:
    warnings = [] if found.finished else [Caution(code="search_stopped", message=_STOPPED)]
    if request.allocation and (cost > (request.budget or math.inf) or error > (request.standard_error or math.inf)):
        missed = "budget" if request.budget else "standard error"
        warnings.append(Caution(code="goal_missed", message=f"Your plan does not keep to the {missed} that you gave."))
    return warnings


def _curve(device_cost: float, cost: float, error: float) -> PlanCurve:
    factors = np.linspace(0.5, 4, CURVE_POINTS)
    return curve(
        "What more or fewer devices would give, on the same schedule and in the same proportions.",
        ("Cost", "Standard error of the reliability"),
        cost + (factors - 1) * device_cost,
        error / np.sqrt(factors),
        (cost, error),
    )
