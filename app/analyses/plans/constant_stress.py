"""The plan `constant_stress`."""

import math

import numpy as np
from scipy import special

from app.analyses.plans.premises import Premises, Search, checked_use, life_at
from app.analyses.plans.report import CURVE_POINTS, Proposal, Reporter, curve
from app.analyses.plans.wording import stress_text, time_text
from app.errors import Infeasible, InvalidInput, NotApplicable, TooLarge
from app.library import Library
from app.schemas.base import Caution, finite
from app.schemas.plan_results import PlanCurve, PlannedGroup, PlanResult
from app.schemas.plans import ConstantStressRequest, OwnGroup
from models.core.quantity import Quantity
from models.data.protocol import Design
from models.data.stress_path import Stress
from models.planning.appraisal import efficiency_against_equal_groups, ratio, standard_error
from models.planning.constant_stress import LEAST_SHARE, ConstantStressTest, LevelPlanner, Levels
from models.planning.values import PlanningValues, as_groups

_Z_95 = float(special.ndtri(0.975))
_MOST_UNITS = 10**12
_SECONDS = 0.7
_AT_USE = (
    "Enough units fail at the use stress within max_time, so acceleration gains little. "
    "A plain life test at use would serve, and would need no stress law."
)


def prepare(request: ConstantStressRequest, library: Library) -> Search:
    premises = Premises.of(request, library)
    use, highest = premises.stress(request.use, "use"), premises.stress(request.highest, "highest")
    own = premises.stresses([group.stress for group in request.groups or ()], "groups")
    units = request.units or sum(group.units for group in request.groups or ())
    library.limits.check("max_units", units, "units", "Plan for fewer.")
    single = len(premises.names) == 1
    if not single and not own:
        raise NotApplicable(
            "The optimal constant-stress plan is for one stress. With several, give your own groups to evaluate."
        )
    values = premises.values(as_groups((use, highest) if single else own))
    quantity = life_at(values, checked_use(values, [highest], use), request.probability)
    if own:
        values.check_within_reach(own, "groups")
        values.check_separable(own, "groups")
    elif 0 < units < request.levels:
        raise InvalidInput.at("units", f"{request.levels} levels need at least {request.levels} units.")
    test = _test(request, values, quantity) if single else None
    levels = _own_levels(values, own, request.groups) if request.groups else None
    reporter = Reporter(premises, values, quantity, "failure_times", bool(own))
    return Search(plan_constant_stress, (request, reporter, test, levels, units), _SECONDS)


def _test(request: ConstantStressRequest, values: PlanningValues, quantity: Quantity) -> ConstantStressTest:
    name = values.structure.stresses[0]
    use, highest = request.use[name], request.highest[name]
    ends_and_middle = values.log_scale_at([{name: highest}, {name: (use + highest) / 2}, {name: use}])
    if (np.diff(ends_and_middle) < 0).any():
        raise InvalidInput.at("highest", "Life must fall steadily from use to this stress. Check both, and the law.")
    middle = request.middle_fraction if request.levels == 3 else 0.0
    return ConstantStressTest(name, use, highest, request.max_time, quantity, middle)


def _own_levels(values: PlanningValues, stresses: tuple[Stress, ...], groups: list[OwnGroup]) -> Levels:
    order = np.argsort(-values.log_scale_at(stresses), kind="stable")
    units = np.array([groups[index].units for index in order], dtype=float)
    return Levels(tuple(stresses[index] for index in order), units / units.sum())


def plan_constant_stress(
    request: ConstantStressRequest, reporter: Reporter, test: ConstantStressTest | None, own: Levels | None, units: int
) -> PlanResult:
    values, quantity = reporter.values, reporter.quantity
    levels = own or (LevelPlanner(test, values).best() if test else None)
    if levels is None:
        raise _too_short(values, request)
    target = request.standard_error or math.log(request.precision_factor or 1) / _Z_95
    needed = _units_needed(values, quantity, levels, request.max_time, target) if target else None
    if not (units := units or needed or 0):
        raise TooLarge(f"This precision needs more than {_MOST_UNITS:,} units. Ask for less, or test for longer.")
    design = levels.design(units, request.max_time)

    def efficiency(truth: PlanningValues) -> float:
        best = LevelPlanner(test, truth).best() if test else None
        if best is None:
            return np.nan
        errors = (_log_error(truth, quantity, plan.design(_MOST_UNITS, request.max_time)) for plan in (best, levels))
        return ratio(next(errors), next(errors), 2)

    error, groups = _log_error(values, quantity, design), _groups(levels, units)
    fields = {
        "groups": groups,
        "standard_error": finite(error),
        "precision_factor": math.exp(_Z_95 * error) if error < 300 else None,
        "units_needed": needed,
        "curve": _curve(LevelPlanner(test, values), levels, units, error) if test else None,
    }
    placed = "; ".join(f"{group.units:,} units at {stress_text(group.stress)}" for group in groups)
    proposal = Proposal(
        design,
        f"Run {placed}, until {time_text(request.max_time, reporter.premises.time_unit)}",
        "The same stresses and units, with equally many at each stress.",
        efficiency_against_equal_groups(values, quantity, design),
        efficiency,
        fields,
        [Caution(code="little_acceleration", message=_AT_USE)] if test and not own and _at_use(test, levels) else [],
        [f"No test of up to {_MOST_UNITS:,} units reaches the precision asked for."] if target and not needed else [],
    )
    return reporter.result(proposal)


def _too_short(values: PlanningValues, request: ConstantStressRequest) -> Infeasible:
    harshest = {name: request.highest[name] for name in values.structure.stresses}
    reason = "By the planning values, no two stresses give enough failures by max_time to identify the model."
    time = values.value_and_gradient(Quantity("quantile", probability=0.1, at=harshest))[0]
    if not request.max_time < time < math.inf:
        return Infeasible(f"{reason} Check the shape, or bring highest closer to use.")
    return Infeasible(f"{reason} By {time:.4g}, a tenth of the units fail at the highest stress.", smallest_time=time)


def _log_error(values: PlanningValues, quantity: Quantity, design: Design) -> float:
    return ratio(standard_error(values, quantity, design), values.value_and_gradient(quantity)[0])


def _units_needed(
    values: PlanningValues, quantity: Quantity, levels: Levels, max_time: float, target: float
) -> int | None:
    """The variance falls as 1/units, but for the rounding of the groups, which may take a few units more."""
    needed = _MOST_UNITS * ratio(_log_error(values, quantity, levels.design(_MOST_UNITS, max_time)), target, 2)
    while needed <= _MOST_UNITS:
        units = max(math.ceil(needed), len(levels.stresses))
        if _log_error(values, quantity, levels.design(units, max_time)) <= target:
            return units
        needed = max(units + 1, units * 1.001)
    return None


def _groups(levels: Levels, units: int) -> list[PlannedGroup]:
    rows = zip(levels.stresses, levels.fractions.tolist(), levels.units(units).tolist(), strict=True)
    return [PlannedGroup(stress=dict(stress), fraction=fraction, units=count) for stress, fraction, count in rows]


def _at_use(test: ConstantStressTest, levels: Levels) -> bool:
    return levels.stresses[0][test.name] == test.use and levels.fractions[-1] < 5 * LEAST_SHARE


def _curve(planner: LevelPlanner, levels: Levels, units: int, error: float) -> PlanCurve:
    position, name = np.linspace(0, 0.99, CURVE_POINTS), planner.test.name
    errors = np.sqrt(planner.best_shares(position)[1] / units)
    return curve(
        "Lower is better. At each stress the units are shared out in the best way.",
        (f"Mildest level of {name}", "Standard error of the log quantile"),
        planner.mildest(position),
        np.where(errors <= 3 * np.fmax(errors.min(), error), errors, np.nan),
        (levels.stresses[0][name], error),
    )
