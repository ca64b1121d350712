"""The plans `step_duration` and `step_times`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from app.analyses.plans.curves import CURVE_POINTS, OBJECTIVES, curve
from app.analyses.plans.premises import Premises, check_increasing, check_steps, checked_use, life_at
from app.analyses.plans.report import Proposal, Reporter, Search
from app.analyses.plans.wording import time_text, times_text
from app.errors import Infeasible, InvalidInput, NotApplicable
from app.library import Library
from app.schemas.base import Caution, finite
from app.schemas.plan_results import PlanCurve, PlanResult, RemovalFigures
from app.schemas.plans import DEFAULT_UNITS, StepDurationRequest, StepPlanRequest, StepTimesRequest
from app.wording import listed, with_unit
from models.data.protocol import Design
from models.numerics.arrays import Floats
from models.planning.appraisal import OTHER_TRUTHS, ratio
from models.planning.information import expectation
from models.planning.removal_choice import MOST_REMOVED, MOST_ROUNDS, best_removals
from models.planning.search import Scan
from models.planning.step_stress import GRID_POINTS, StepPlanner, StepTest
from models.planning.values import PlanningValues, as_steps

_SECONDS_PER_STEP = 5e-6
_LOCAL = (
    "This optimum is only local: the criterion is better still where the steps are so long or short that the "
    "test hardly uses some of its stresses."
)
_NO_OPTIMUM = (
    "The criterion has no turning point: it goes on improving as the steps lengthen or shorten, for as long as the "
    "test is possible. Choose another criterion, plan for more units, withdraw fewer, or give your own step length."
)
_NO_SLOPE = (
    "The effect of stress is known, so every further failure helps, at whatever stress, and longer steps are always "
    "better. Plan a constant-stress test, or steps within a time limit."
)


def prepare(request: StepDurationRequest | StepTimesRequest, library: Library) -> Search:
    steps, units = len(request.stresses), request.units or request.conditional_on_units or DEFAULT_UNITS
    check_steps(library.limits, steps, units)
    premises = Premises.of(request, library)
    stresses = premises.stresses(request.stresses)
    values = premises.values(as_steps(stresses))
    values.check_separable(stresses, "stresses")
    use = checked_use(values, stresses, premises.stress(request.use, "use"))
    quantity = life_at(values, use, request.probability, request.cause)
    fractions, overall = tuple(request.remove_fractions or ()), request.overall_remove_fraction or 0.0
    conditional, value = request.conditional_on_units, request.removal_value or 0.0
    test = StepTest(stresses, request.criterion, quantity, fractions, overall, conditional, value)
    _check_test(test, values)
    unequal = isinstance(request, StepTimesRequest)
    if isinstance(request, StepTimesRequest):
        _check_times(request)
    own = (request.ends if isinstance(request, StepTimesRequest) else request.step_duration) is not None
    if not (unequal or own or values.has_free_slope):
        raise NotApplicable(_NO_SLOPE)
    searches = 1 + (MOST_ROUNDS // 2 if _chooses_removals(request) else 0)
    plans = (searches * (1 + len(values.spread)) + OTHER_TRUTHS) * (2 * GRID_POINTS + 180 * steps * unequal)
    size = plans * steps * (values.size if values.structure.has_shape else 5 if overall and conditional else 1)
    library.limits.check("max_plan_search", size, "step evaluations", "Plan fewer steps, or give fewer ranges.")
    propose: Any = plan_step_times if unequal else plan_step_duration
    reporter = Reporter(premises, values, quantity, "failure_times", own)
    return Search(reporter, partial(propose, request, test, units), size * _SECONDS_PER_STEP)


def _chooses_removals(request: StepPlanRequest) -> bool:
    return bool(request.removal_value) and request.remove_fractions is None and request.overall_remove_fraction is None


def _check_test(test: StepTest, values: PlanningValues) -> None:
    if test.conditional_units and values.structure.has_shape:
        raise NotApplicable("The conditional plan exists only for exponential lives. Give the units, and no condition.")
    if test.conditional_units and test.removal_value:
        raise NotApplicable("The conditional plan cannot weigh the value of withdrawn units. Leave one of the two out.")
    if test.overall_fraction * (test.steps - 1) >= 1:
        raise InvalidInput.at(
            "overall_remove_fraction", f"This leaves no unit for the last step. Keep it below 1/{test.steps - 1}."
        )


def _check_times(request: StepTimesRequest) -> None:
    needed = (request.min_step or 0) * len(request.stresses)
    if needed > request.max_time * (1 + 1e-12):
        raise Infeasible(
            f"{len(request.stresses)} steps of at least {request.min_step:g} need a time of {needed:.15g}. "
            "Allow that, or allow shorter steps.",
            smallest_time=needed,
        )
    if request.ends is not None:
        if len(request.ends) != len(request.stresses) or request.ends[-1] > request.max_time:
            raise InvalidInput.at("ends", "Give one end for each stress, the last within the time available.")
        check_increasing(request.ends, "ends")


def plan_step_duration(
    request: StepDurationRequest, test: StepTest, units: int, reporter: Reporter
) -> Proposal | PlanResult:
    planner, unit = StepPlanner(test, reporter.values), reporter.premises.time_unit

    def best_lengths(each: StepPlanner) -> Floats | None:
        return np.full(test.steps, request.step_duration) if request.step_duration else each.best_equal_lengths()

    if _chooses_removals(request):
        planner = best_removals(planner, best_lengths)
        test = planner.test
    found = planner.scan_equal()
    optimum = "global" if found.is_global else "local" if found.interior else "none"
    duration = request.step_duration or (float(np.exp(found.interior.x)) if found.interior else None)
    drawn = _duration_curve(planner, found, duration, unit)
    fields = {"optimum": optimum, "criterion": test.criterion, "curve": drawn}
    if duration is None:
        return reporter.without_plan("No step duration is best by this criterion.", _NO_OPTIMUM, **fields)
    ends, lengths = duration * np.arange(1, test.steps + 1), np.full((1, test.steps), duration)
    fields |= _step_fields(planner, ends, "step_duration") | {"step_duration": duration}
    if test.conditional_units and found.interior:
        free = StepPlanner(replace(test, conditional_units=None), reporter.values).scan_equal().interior
        # Han's Table 3.9 compares the criteria themselves, so the determinant is not taken to the power 1/size.
        power = reporter.values.size if test.criterion == "determinant" else 1
        fields["conditional_efficiency"] = free and finite(ratio(free.loss, found.interior.loss, power))

    def efficiency(truth: PlanningValues) -> float:
        rival = StepPlanner(test, truth)
        best = rival.scan_equal().interior
        return ratio(best.loss, rival.loss(lengths)[0]) if best else np.nan

    design = planner.design(ends, units)
    local = [Caution(code="local_optimum", message=_LOCAL)] if optimum == "local" and not reporter.own_plan else []
    return Proposal(
        design,
        f"Run {units:,} units through {test.steps} steps of {time_text(duration, unit)} each"
        + _chosen_removals_text(request, test),
        "The same units shared equally among the stresses, each held until the same end, with the same removals.",
        planner.efficiency_against_constant_stress(design),
        efficiency,
        partial(_loss, test, lengths),
        fields | {"removals": _removal_figures(planner, design, best_lengths)},
        local + _heavy_removals(request, test),
    )


def _loss(test: StepTest, lengths: Floats, truth: PlanningValues) -> float:
    return float(StepPlanner(test, truth).loss(lengths)[0])


def _chosen_removals_text(request: StepPlanRequest, test: StepTest) -> str:
    if not _chooses_removals(request):
        return ""
    chosen = [f"{share:.1%} after step {number}" for number, share in enumerate(test.remove_fractions, 1) if share]
    return f", withdrawing of the survivors {listed(chosen)}" if chosen else ", withdrawing none"


def _heavy_removals(request: StepPlanRequest, test: StepTest) -> list[Caution]:
    if not _chooses_removals(request) or max(test.remove_fractions) < MOST_REMOVED:
        return []
    message = f"The criterion would withdraw even more than {MOST_REMOVED:.0%}, the most that a plan chooses."
    return [Caution(code="most_removed", message=message)]


def _removal_figures(
    planner: StepPlanner, design: Design, best_lengths: Callable[[StepPlanner], Floats | None]
) -> RemovalFigures | None:
    test, (arm,) = planner.test, design.arms
    if not test.removal_value:
        return None
    expected = expectation(planner.values, design)
    withdrawn = max(float(arm.units - expected.failures[:-1].sum() - expected.entering[-1]), 0) if arm.removals else 0.0
    keeping = StepPlanner(replace(test, remove_fractions=(), overall_fraction=0.0), planner.values)
    rival, own = best_lengths(keeping), np.diff([step.end for step in arm.steps], prepend=0)
    gain = np.nan if rival is None else ratio(keeping.loss(rival[None])[0], planner.loss(own[None])[0])
    net_cost = arm.units - test.removal_value * withdrawn
    return RemovalFigures(expected_withdrawn=withdrawn, net_cost=net_cost, efficiency_against_none=finite(gain))


def _step_fields(planner: StepPlanner, ends: Floats, field: str) -> dict[str, Any]:
    lengths = np.diff(ends, prepend=0)[None]
    fractions = planner.remove_fractions(lengths)[0]
    if not np.isfinite(fractions).all():
        raise InvalidInput.at(
            field, "Too few units survive these steps to withdraw that share of all units. Shorten them, or lower it."
        )
    objective = finite(planner.criterion.objective(planner.loss(lengths))[0])
    return {"ends": ends.tolist(), "remove_fractions": fractions.tolist(), "objective": objective}


def _objective_curve(planner: StepPlanner, x_title: str, x: Floats, lengths: Floats, marked: bool) -> PlanCurve:
    """If `marked`, the last of `x` and of `lengths` is the plan itself."""
    y, (y_title, better) = planner.criterion.objective(planner.loss(lengths)), OBJECTIVES[planner.test.criterion]
    order = np.argsort(x)
    caption = f"{better} is better. The line ends where the test is no longer possible or allowed."
    return curve(caption, (x_title, y_title), x[order], y[order], (x[-1], y[-1]) if marked else None)


def _duration_curve(planner: StepPlanner, found: Scan, duration: float | None, unit: str | None) -> PlanCurve:
    if duration is None:
        longest = np.exp(planner.log_duration_range()[1]) / 5
        best = np.exp(found.lowest.x) if found.lowest else longest
        x = np.geomspace(min(best, longest) / 100, longest, CURVE_POINTS)
    else:
        x = duration * np.append(np.linspace(0.2, 4, CURVE_POINTS), 1)
    lengths = np.repeat(x[:, None], planner.test.steps, axis=1)
    return _objective_curve(planner, with_unit("Step duration", unit), x, lengths, duration is not None)


def plan_step_times(request: StepTimesRequest, test: StepTest, units: int, reporter: Reporter) -> Proposal:
    planner, unit = StepPlanner(test, reporter.values), reporter.premises.time_unit
    equal = planner.best_equal_within(request.max_time, request.min_step or 0.0)
    shortest = request.min_step or (equal or request.max_time / test.steps) / 10

    def best_lengths(each: StepPlanner) -> Floats | None:
        return np.diff(request.ends, prepend=0) if request.ends else each.best_lengths(request.max_time, shortest)

    if _chooses_removals(request):
        planner = best_removals(planner, best_lengths)
        test, equal = planner.test, planner.best_equal_within(request.max_time, request.min_step or 0.0)
    if request.ends:
        ends = np.array(request.ends)
        shortest = min(shortest, np.diff(ends, prepend=0).min())
    else:
        ends = _best_ends(planner, request.max_time, shortest)
    lengths = np.diff(ends, prepend=0)[None]

    def efficiency(truth: PlanningValues) -> float:
        rival = StepPlanner(test, truth)
        best = rival.best_lengths(request.max_time, shortest)
        return np.nan if best is None else ratio(*rival.loss(np.stack([best, lengths[0]])))

    fields = _step_fields(planner, ends, "ends") | {"criterion": test.criterion}
    design = planner.design(ends, units)
    fields["removals"] = _removal_figures(planner, design, best_lengths)
    return Proposal(
        design,
        f"Run {units:,} units through steps that end at {times_text(ends, unit)}"
        + _chosen_removals_text(request, test),
        "The best equal steps within the time limit" + (f": {time_text(equal, unit)} each." if equal else "."),
        ratio(planner.loss_of_equal(np.array([equal]))[0], planner.loss(lengths)[0]) if equal else np.nan,
        efficiency,
        partial(_loss, test, lengths),
        fields | {"curve": _first_change_curve(planner, ends, shortest, unit)},
        ([] if request.ends else _short_steps(lengths[0], shortest, unit)) + _heavy_removals(request, test),
    )


def _best_ends(planner: StepPlanner, max_time: float, shortest: float) -> Floats:
    lengths = planner.best_lengths(max_time, shortest)
    if lengths is None:
        raise Infeasible(
            "No steps within these limits let enough units fail at each stress and leave enough for the removals. "
            "Allow more time or shorter steps, or withdraw fewer."
        )
    return np.append(np.cumsum(lengths[:-1]), max_time)


def _first_change_curve(planner: StepPlanner, ends: Floats, shortest: float, unit: str | None) -> PlanCurve:
    x = np.append(np.linspace(max(ends[0] / 5, shortest), min(4 * ends[0], ends[1] - shortest), CURVE_POINTS), ends[0])
    lengths = np.diff(np.column_stack([x, np.tile(ends[1:], (len(x), 1))]), axis=1, prepend=0)
    return _objective_curve(planner, with_unit("End of step 1", unit), x, lengths, True)


def _short_steps(lengths: Floats, shortest: float, unit: str | None) -> list[Caution]:
    steps = ", ".join(str(step + 1) for step in np.flatnonzero(lengths < shortest * 1.001))
    message = (
        f"The criterion would make step {steps} shorter still than the least allowed, {time_text(shortest, unit)}. "
        "Raise the shortest step if you want failures there, for example to check the stress law."
    )
    return [Caution(code="shortest_step", message=message)] if steps else []
