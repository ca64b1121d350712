"""The plan `constant_stress`."""

import math
from functools import partial
from typing import Any

import numpy as np

from app.analyses.plans.level_searches import AnyRegion, LevelSearch, OneLine
from app.analyses.plans.premises import Premises, checked_use, life_at
from app.analyses.plans.report import Proposal, Reporter, Search
from app.analyses.plans.wording import figure, stress_text, time_text
from app.errors import Infeasible, InvalidInput, NotApplicable, TooLarge
from app.library import Library
from app.schemas.base import Caution, finite
from app.schemas.plan_results import PlannedGroup, RoundedPlan
from app.schemas.plans import ConstantStressRequest
from app.settings import Limits
from app.wording import counted, listed
from models.core.quantity import Quantity
from models.data.stress_path import Stress
from models.planning.appraisal import OTHER_TRUTHS, efficiency_against_equal_groups, ratio
from models.planning.constant_stress.group_search import RegionTest
from models.planning.constant_stress.levels import LEAST_SHARE, Levels
from models.planning.constant_stress.one_stress import ConstantStressTest
from models.planning.constant_stress.sample_size import (
    MOST_UNITS,
    error_for_factor,
    log_error,
    precision_factor,
    units_needed,
    variance_for_one_unit,
)
from models.planning.constant_stress.stress_region import Region
from models.planning.values import PlanningValues, as_groups, stress_terms

MOST_SEARCHED_STRESSES, MOST_COMBINATIONS = 6, 1000
_SECONDS, _SECONDS_PER_EVALUATION = 0.7, 4e-5
_AT_USE = (
    "Enough units fail at the use stress in the time available, so acceleration gains little. "
    "A plain life test at use would serve, and would need no stress law."
)
_ONE_LEVEL = (
    "The effect of stress is known, so the best plan has one level, and there is no law to check. "
    "Ask for as few levels as possible, without a middle one, or leave the coefficients unknown."
)


def prepare(request: ConstantStressRequest, library: Library) -> Search:
    premises = Premises.of(request, library)
    use, highest = premises.stress(request.use, "use"), premises.stress(request.highest, "highest")
    own = premises.stresses([group.stress for group in request.groups or ()], "groups")
    units = request.units or sum(group.units for group in request.groups or ())
    library.limits.check("max_units", units, "units", "Plan for fewer.")
    terms = stress_terms(premises.stated.model.to_model())
    region = Region.of(terms, use, highest, _set_points(request, use, highest))
    is_searched = len(use) <= MOST_SEARCHED_STRESSES
    if not is_searched and not own:
        raise NotApplicable(
            f"The search is for up to {MOST_SEARCHED_STRESSES} stresses. With more, give your own groups to evaluate."
        )
    tested = as_groups(own if own and len(use) > 1 else (use, highest))
    if len(terms) > 1 and not (own and len(use) > 1):
        # The whole box, whatever the set points, gives the parameters their working scale.
        box = Region.of(terms, use, highest, {})
        tested = box.groups(box.grid)
    values = premises.values(tested)
    quantity = life_at(values, checked_use(values, [highest], use), request.probability, request.cause)
    levels = None
    if request.groups:
        values.check_within_reach(own, "groups")
        values.check_separable(own, "groups")
        levels = Levels.of(values, own, np.array([group.units for group in request.groups], float), merge=False)
    search, seconds = _search(request, region, values, quantity, library.limits) if is_searched else (None, 0.0)
    if isinstance(search, OneLine) and not own and 0 < units < request.levels:
        raise InvalidInput.at("units", f"{request.levels} levels need at least {request.levels} units.")
    reporter = Reporter(premises, values, quantity, "failure_times", bool(own))
    return Search(reporter, partial(plan_constant_stress, request, region, search, levels, units), _SECONDS + seconds)


def _target(request: ConstantStressRequest) -> float:
    """The standard error of the log quantile that is asked for, or 0."""
    return request.standard_error or error_for_factor(request.precision_factor or 1)


def _set_points(request: ConstantStressRequest, use: Stress, highest: Stress) -> dict[str, list[float]]:
    """Those from use to the highest level. A chamber may well have others."""
    usable = {}
    for name in use.keys() & (request.set_points or {}).keys():
        low, high = sorted((use[name], highest[name]))
        usable[name] = sorted({level for level in (request.set_points or {})[name] if low <= level <= high})
        if not usable[name]:
            raise InvalidInput.at("set_points", f"No set point of '{name}' lies from {low:g} to {high:g}. Add some.")
    return usable


def _search(
    request: ConstantStressRequest, region: Region, values: PlanningValues, quantity: Quantity, limits: Limits
) -> tuple[LevelSearch | None, float]:
    """The search for the best plan, and its seconds. A plan of one's own is evaluated even where there is none."""
    middle, (axis, *others) = request.middle_fraction if request.levels == 3 else 0.0, region.axes
    for each in region.axes:
        each.term.check_ramps(*sorted((each.use, each.highest)))
    if middle and not values.has_free_slope:
        if not request.groups:
            raise NotApplicable(_ONE_LEVEL)
        middle = 0.0
    scale = values.population.scale
    is_line = scale.size == len(scale.parameters) == 2 and not (others or values.has_causes)
    if is_line and not (axis.set_points or values.spread):
        name = axis.term.stress
        ends_and_middle = [{name: level} for level in (axis.highest, (axis.use + axis.highest) / 2, axis.use)]
        if (np.diff(values.log_scale_at(ends_and_middle)) < 0).any():
            raise InvalidInput.at(
                "highest", "Life must fall steadily from use to this stress. Check both, and the law."
            )
        return OneLine(ConstantStressTest(axis.term, axis.use, axis.highest, request.max_time, quantity, middle)), 0.0
    if region.grid_size > MOST_COMBINATIONS:
        raise TooLarge(
            f"These set points make {region.grid_size:,} combinations to try, and the limit is {MOST_COMBINATIONS:,}. "
            "Give fewer. A stress that can be set finely needs none: give the step to round it to."
        )
    searches = 3 * (1 + len(values.spread)) + (0 if all(each.is_free for each in region.axes) else OTHER_TRUTHS)
    size = region.grid_size * values.size**2 * searches
    limits.check("max_plan_search", size, "group evaluations", "Give fewer set points, stresses or ranges.")
    if not request.groups:
        field = "set_points" if any(each.set_points for each in region.axes) else "highest"
        values.check_separable(region.stresses(region.grid), field)
    units = request.units or sum(group.units for group in request.groups or ())
    test = RegionTest(region, request.max_time, quantity, middle, units, _target(request))
    return AnyRegion(test), size * _SECONDS_PER_EVALUATION


def plan_constant_stress(
    request: ConstantStressRequest,
    region: Region,
    search: LevelSearch | None,
    own: Levels | None,
    units: int,
    reporter: Reporter,
) -> Proposal:
    values, quantity, max_time = reporter.values, reporter.quantity, request.max_time
    optimum = search.best(values) if search else None
    exact = own or (optimum.levels if optimum else None)
    if exact is None:
        raise _no_plan(values, request, region)
    variance = partial(variance_for_one_unit, quantity, max_time)

    def efficiency(truth: PlanningValues) -> float:
        best = optimum if truth is values or search is None else search.best(truth, optimum)
        return ratio(variance(best.levels, truth), variance(levels, truth)) if best else np.nan

    rounded = None if own else _rounded(exact, region, request, reporter)
    levels = rounded if rounded and request.round_set_points else exact
    target = _target(request)
    needed = units_needed(values, quantity, levels, max_time, target) if target else None
    if not (units := units or needed or 0):
        raise TooLarge(f"This precision needs more than {MOST_UNITS:,} units. Ask for less, or test for longer.")
    if units < (fewest := len(exact.stresses)):
        raise Infeasible(f"This plan has {fewest} groups, so it needs at least {fewest} units.", smallest_units=fewest)

    design = levels.design(units, max_time)
    error, groups = log_error(values, quantity, design), _groups(levels, units)
    fields: dict[str, Any] = {
        "groups": groups,
        "standard_error": finite(error),
        "precision_factor": precision_factor(error),
        "units_needed": needed,
        "rounded": _rounded_plan(rounded, exact, units, region, request, reporter) if rounded else None,
        "curve": search.curve(values, optimum, levels, units, error) if search else None,
    }
    notes = []
    if target and not needed:
        notes.append(f"No test of up to {MOST_UNITS:,} units reaches the precision asked for.")
    if not own and fields["rounded"] is None:
        notes.append("Once rounded, the stresses would no longer identify the model.")
    stress_units = reporter.premises.stress_units
    placed = "; ".join(f"{counted(each.units, 'unit')} at {stress_text(each.stress, stress_units)}" for each in groups)
    return Proposal(
        design,
        f"Run {placed}, until {time_text(max_time, reporter.premises.time_unit)}",
        "The same stresses and units, with equally many at each stress.",
        efficiency_against_equal_groups(values, quantity, design),
        efficiency,
        partial(variance, levels),
        fields,
        _warnings(request, levels, quantity, units, needed),
        notes,
    )


def _resolution(region: Region, request: ConstantStressRequest) -> dict[str, float]:
    given = request.resolution or {}
    return {name: given.get(name, axis.resolution) for name, axis in zip(region.names, region.axes, strict=True)}


def _rounded(exact: Levels, region: Region, request: ConstantStressRequest, reporter: Reporter) -> Levels | None:
    """With the stresses as an operator would set them, if they then still identify the model."""
    resolution, values = _resolution(region, request), reporter.values
    rounded = Levels.of(values, [region.rounded(stress, resolution) for stress in exact.stresses], exact.fractions)
    if math.isfinite(variance_for_one_unit(reporter.quantity, request.max_time, rounded, values)):
        return rounded
    if request.round_set_points:
        raise Infeasible("Once rounded, the stresses no longer identify the model. Set them in finer steps.")
    return None


def _rounded_plan(
    rounded: Levels, exact: Levels, units: int, region: Region, request: ConstantStressRequest, reporter: Reporter
) -> RoundedPlan | None:
    values, quantity = reporter.values, reporter.quantity
    error = log_error(values, quantity, rounded.design(units, request.max_time))
    if not math.isfinite(error):
        return None
    before, after = (variance_for_one_unit(quantity, request.max_time, each, values) for each in (exact, rounded))
    return RoundedPlan(
        groups=_groups(rounded, units),
        resolution=_resolution(region, request),
        standard_error=error,
        precision_factor=precision_factor(error),
        efficiency=finite(ratio(before, after)),
    )


def _no_plan(values: PlanningValues, request: ConstantStressRequest, region: Region) -> Infeasible:
    harshest = region.stresses(region.grid[:1])[0]
    time = values.value_and_gradient(Quantity("quantile", probability=0.1, at=harshest))[0]
    crowded = [axis.term.stress for axis in region.axes if axis.set_points]
    if crowded and request.levels == 3 and time <= request.max_time:
        return Infeasible(
            f"The set points of {listed(crowded)} leave no room for a middle group. "
            "Give at least three of each, or ask for two levels."
        )
    reason = "By the planning values, no stresses give enough failures in the time available to identify the model."
    if not request.max_time < time < math.inf:
        return Infeasible(f"{reason} Check the shape, or bring the highest stress closer to use.")
    return Infeasible(f"{reason} By {time:.4g}, a tenth of the units fail at the highest stress.", smallest_time=time)


def _groups(levels: Levels, units: int) -> list[PlannedGroup]:
    rows = zip(levels.stresses, levels.fractions.tolist(), levels.units(units).tolist(), strict=True)
    return [PlannedGroup(stress=dict(stress), fraction=fraction, units=count) for stress, fraction, count in rows]


def _warnings(
    request: ConstantStressRequest, levels: Levels, quantity: Quantity, units: int, needed: int | None
) -> list[Caution]:
    warnings = []
    if not request.groups and levels.stresses[0] == quantity.at and levels.fractions[-1] < 5 * LEAST_SHARE:
        warnings.append(Caution(code="little_acceleration", message=_AT_USE))
    if needed and needed > units:
        message = f"The precision that you asked for needs {figure(needed)} units, not {units:,}."
        warnings.append(Caution(code="goal_missed", message=message))
    return warnings
