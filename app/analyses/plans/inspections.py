"""The plan `next_inspection`."""

from functools import partial

import numpy as np

from app.analyses.plans.curves import CURVE_POINTS, OBJECTIVES, curve
from app.analyses.plans.premises import Premises, check_increasing, check_steps, checked_use, life_at
from app.analyses.plans.replanning import ReplanningStudy
from app.analyses.plans.report import Proposal, Reporter, Search
from app.analyses.plans.wording import time_text, times_text
from app.errors import InvalidInput
from app.library import Library
from app.schemas.base import Caution, finite
from app.schemas.plan_results import PlanCurve, PlanResult
from app.schemas.planning_values import FitValues
from app.schemas.plans import DEFAULT_UNITS, NextInspectionRequest
from app.wording import with_unit
from models.core.quantity import Quantity
from models.data.life_data import LifeData
from models.data.stress_path import Stress
from models.numerics.arrays import Floats
from models.planning.appraisal import OTHER_TRUTHS, delta_error, ratio
from models.planning.inspections import GRID_POINTS, MOST_SWEEPS, InspectedTest, InspectionPlanner
from models.planning.values import PlanningValues, as_steps

_SECONDS_PER_INTERVAL = 5e-6
_NO_PLAN = (
    "By the planning values, the units that are left or the failures so far are too few for any further "
    "inspection to identify the model. Check the times so far against the planning values."
)


def prepare(request: NextInspectionRequest, library: Library) -> tuple[Search, ReplanningStudy | None]:
    steps = len(request.stresses)
    check_steps(library.limits, steps, request.units or 1)
    premises = Premises.of(request, library)
    stresses = premises.stresses(request.stresses)
    values = premises.values(as_steps(stresses))
    values.check_separable(stresses, "stresses")
    times, units = request.times or [], request.units
    if request.times is None and isinstance(request.planning_values, FitValues):
        data = library.fitted(request.planning_values.fit_id).dataset.data
        if data.kind == "inspections":
            times, units = _times_so_far(data, stresses), units or data.units
    if len(times) > steps:
        raise InvalidInput.at("times", f"There are {steps} stresses, so at most {steps} inspections. Add stresses.")
    check_increasing(times, "times")
    if steps < values.size:
        raise InvalidInput.at(
            "stresses",
            f"{values.size} parameters need at least {values.size} inspections. Repeat a stress to inspect it twice.",
        )
    if request.use is None:
        free = values.structure.parameters.free
        quantity = Quantity("parameter", next((each for each in free if each.coefficient.place), free[0]).name)
    else:
        quantity = life_at(values, checked_use(values, stresses, premises.stress(request.use, "use")))
    removed = request.remove_fraction if request.remove_fractions is None else tuple(request.remove_fractions)
    test = InspectedTest(stresses, quantity, removed, request.estimator)
    own = len(times) == steps
    together = steps if own else InspectionPlanner(test, values).next_count(len(times))
    first_scans = together * MOST_SWEEPS // 2 if together > 1 else 1
    scans = (1 + len(values.spread)) * (steps + first_scans) + OTHER_TRUTHS * first_scans
    size = scans * 3 * GRID_POINTS * steps
    library.limits.check("max_plan_search", size, "interval evaluations", "Plan fewer inspections.")
    reporter = Reporter(premises, values, quantity, "inspections", own, request.estimator)
    propose = partial(plan_inspections, test, np.array(times, dtype=float), units or DEFAULT_UNITS)
    study = None
    if request.replanning:
        study = ReplanningStudy.of(request.replanning, reporter, test, len(times), library.limits)
    return Search(reporter, propose, size * _SECONDS_PER_INTERVAL), study


def _times_so_far(data: LifeData, stresses: tuple[Stress, ...]) -> list[float]:
    """The inspections of a running test, if it has kept to the first of `stresses`, one for each interval."""
    table, histories = data.life_table, data.histories
    first, last = (
        np.searchsorted(histories.ends[0], table.start, "right"),
        np.searchsorted(histories.ends[0], table.time),
    )
    if len(table.time) >= len(stresses):
        raise InvalidInput.at(
            "stresses",
            f"The fit's data hold {len(table.time)} inspections. Give the stress of each of them, and then of those "
            "to come; or give an empty list of times to plan a new test.",
        )
    kept = (
        stress.items() <= histories.stress_at(0, step).items()
        for stress, begun, ended in zip(stresses, first, last, strict=False)
        for step in range(begun, ended + 1)
    )
    if len(histories) > 1 or not all(kept):
        raise InvalidInput.at(
            "stresses",
            "These must begin with the stress of each interval in the fit's data, which must be of one group of "
            "units. Correct them, or give times.",
        )
    return table.time.tolist()


def plan_inspections(test: InspectedTest, so_far: Floats, units: int, reporter: Reporter) -> Proposal | PlanResult:
    planner, unit, own = InspectionPlanner(test, reporter.values), reporter.premises.time_unit, reporter.own_plan
    given = np.diff(so_far, prepend=0)
    lengths = planner.completed(given)
    if lengths is None:
        return reporter.without_plan("No next inspection can be recommended.", _NO_PLAN, criterion="determinant")
    times = np.append(so_far, given.sum() + np.cumsum(lengths[len(given) :]))
    # Later inspections will be planned afresh, so only the next are judged. A plan of one's own is judged whole.
    done = given[:0] if own else given
    judged = lengths if own else lengths[: len(done) + planner.next_count(len(done))]

    def efficiency(truth: PlanningValues) -> float:
        rival = InspectionPlanner(test, truth)
        best = rival.best_next(done, len(judged) - len(done))
        return np.nan if best is None else ratio(*rival.loss(np.stack([best, judged])))

    def error(truth: PlanningValues) -> float:
        return delta_error(truth, test.quantity, InspectionPlanner(test, truth).covariance(lengths[None])[0] / units)

    interval = (done if len(done) else lengths).mean()
    plain_loss, loss = planner.loss(np.stack([np.append(done, [interval] * (len(lengths) - len(done))), lengths]))
    fields = {
        "times": times.tolist(),
        "remove_fractions": test.remove_fractions.tolist(),
        "criterion": "determinant",
        "objective": finite(planner.criterion.objective(loss)),
        "curve": _curve(planner, judged, len(judged) - 1 if own else len(done), unit),
    }
    return Proposal(
        test.design(times, units),
        f"Inspect the test of {units:,} units {'next ' if len(done) else ''}at {times_text(times[len(done) :], unit)}",
        f"An inspection every {time_text(interval, unit)}" + (" from now on." if len(done) else "."),
        ratio(plain_loss, loss),
        efficiency,
        lambda truth: float(InspectionPlanner(test, truth).loss(lengths[None])[0]),
        fields,
        _idle_inspections(planner, lengths, len(judged)),
        error=error,
    )


def _curve(planner: InspectionPlanner, lengths: Floats, index: int, unit: str | None) -> PlanCurve:
    trials = np.tile(lengths, (CURVE_POINTS + 1, 1))
    trials[1:, index] *= np.linspace(0.05, 4, CURVE_POINTS)
    x, y = trials[:, : index + 1].sum(axis=1), planner.criterion.objective(planner.loss(trials))
    titles = with_unit(f"Time of inspection {index + 1}", unit), OBJECTIVES["determinant"][0]
    caption = f"Higher is better. This counts the inspections up to number {len(lengths)}."
    return curve(caption, titles, x[1:], y[1:], (x[0], y[0]))


def _idle_inspections(planner: InspectionPlanner, lengths: Floats, first: int) -> list[Caution]:
    counts = range(first, len(lengths) + 1)
    losses = np.array([planner.loss(lengths[None, :count])[0] for count in counts])
    idle = first + 1 + np.flatnonzero(losses[1:] > 0.999 * losses[:-1])
    message = f"Inspection {', '.join(map(str, idle))} gains less than 0.1% at any time. The test could end earlier."
    return [Caution(code="idle_inspection", message=message)] if len(idle) else []
