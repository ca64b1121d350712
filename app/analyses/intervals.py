"""Limits for the quantities of a fit, by several methods side by side."""

from collections.abc import Sequence

import numpy as np

from app.analyses.budgets import check_exact_size, check_replicates, check_result_size
from app.errors import TooLarge
from app.jobs.task import Runner, Task
from app.library import Fitted, Library
from app.schemas.base import Caution, finite
from app.schemas.intervals import Answer, Histogram, Interval, IntervalsRequest, IntervalsResult
from app.schemas.model import QuantitySpec
from app.settings import Limits
from app.wording import Wording, figures, listed, mid_sentence, percent, with_suffix
from models.checks.warnings import FitWarning, warnings_about_quantity
from models.core.fit import Fit
from models.data.protocol import Design
from models.intervals.limits import ConfidenceLimits, IntervalInputs, Replicates, Sides, Tails
from models.intervals.registry import METHODS, check_methods, interval_work, limits_by
from models.life.model import Structure
from models.life.quantities import LOG, LOGIT, Measure, parameter_quantities
from models.numerics.arrays import ignoring_float_errors
from models.simulation.replay import Chunks, Replay, bootstrap_chunk, joined

_MANY_LOST = 0.05


def measures_of(structure: Structure, quantities: Sequence[QuantitySpec] | None) -> list[Measure]:
    asked = [spec.to_quantity() for spec in quantities] if quantities else parameter_quantities(structure)
    return [Measure(structure, quantity) for quantity in asked]


def affordable_methods(inputs: IntervalInputs, measure: Measure, limits: Limits) -> list[str]:
    """Those that apply and are within the limits of size, in order of preference."""
    names = []
    for name, method in METHODS.items():
        try:
            if not method.objection(inputs, measure):
                check_exact_size(limits, inputs, [name], [measure])
                names.append(name)
        except TooLarge:
            continue
    return names


def _default_methods(inputs: IntervalInputs, measures: Sequence[Measure], limits: Limits) -> list[str]:
    quick = ([name for name in affordable_methods(inputs, m, limits) if not METHODS[name].bootstraps] for m in measures)
    return list(dict.fromkeys(names[0] for names in quick))


def prepare_intervals(request: IntervalsRequest, fitted: Fitted, library: Library) -> Task:
    fit, inputs, limits = fitted.fit, fitted.inputs(), library.limits
    measures = measures_of(fit.structure, request.quantities)
    methods = request.methods or _default_methods(inputs, measures, limits)
    check_methods(inputs, methods, measures)
    tabulating = check_exact_size(limits, inputs, methods, measures)
    tails = Tails.of(request.levels, request.sides)
    rows = fit.data.merged().rows if any(METHODS[name].leaves_one_out for name in methods) else fit.data.rows
    work = tabulating + interval_work(inputs, methods, measures, len(tails.upper), rows)
    result_rows = len(measures) * len(methods) * len(request.levels)
    work += check_result_size(limits, result_rows, "Ask for fewer quantities, levels or methods.")
    limits.check("max_work", work, "rows to fit", "Ask for fewer quantities, or for neither jackknife nor BCa.")
    exact = any(METHODS[name].uses_exact_law for name in methods) and not (fit.empty.all() or fit.data.has_intervals)
    design = fitted.dataset.replay if request.is_random or exact else None
    replay = Replay.of(fit, design) if design and request.is_random else None
    if replay:
        work += request.replicates * sum(50 * measure.needs_quadrature for measure in measures)
        work = check_replicates(limits, replay, request.replicates, len(measures), work)

    def run(runner: Runner) -> IntervalsResult:
        replicates = []
        if replay:
            chunks = Chunks(request.replicates, replay.work_each, request.seed or 0)
            shared = (replay, measures, "bootstrap_t" in methods)
            replicates = joined(runner.map(bootstrap_chunk, [(*shared, *chunk) for chunk in chunks]))
        found = runner.call(all_limits, fit, design, measures, replicates, methods, tails)
        if request.methods is None and "exact" in found and any(each.doubtful for each in found["exact"]):
            found |= runner.call(all_limits, fit, design, measures, [], ["likelihood_ratio"], tails)
        return _result(request, fitted, measures, found, replicates, design)

    subject = f" for {mid_sentence(fitted.wording.label(measures[0].quantity))}" * (len(measures) == 1)
    title = f"{listed([METHODS[name].label for name in methods])} limits{subject}: {fitted.dataset.name}"
    return Task(title, work, run, fitted.dataset_id, fitted.id)


def all_limits(
    fit: Fit,
    design: Design | None,
    measures: list[Measure],
    replicates: list[Replicates],
    methods: list[str],
    tails: Tails,
) -> dict[str, list[ConfidenceLimits]]:
    def known_design() -> Design:
        assert design is not None
        return design

    inputs = IntervalInputs(fit, known_design, {m: [each] for m, each in zip(measures, replicates, strict=False)})
    return {name: [limits_by(name, inputs, measure, tails) for measure in measures] for name in methods}


def _result(
    request: IntervalsRequest,
    fitted: Fitted,
    measures: list[Measure],
    found: dict[str, list[ConfidenceLimits]],
    replicates: list[Replicates],
    design: Design | None,
) -> IntervalsResult:
    intervals, answers = [], []
    for index, measure in enumerate(measures):
        by_method = {name: limits[index] for name, limits in found.items()}
        best = next((name for name in METHODS if name in found and by_method[name].reliable), None)
        rows = [
            interval_row(fitted.fit, measure, fitted.wording, name, limits, request.levels, place, request.sides)
            for name, limits in by_method.items()
            for place in range(len(request.levels))
        ]
        intervals += [row.model_copy(update={"preferred": row.method == best}) for row in rows]
        answers.append(_answer(fitted, measure, next(row for row in rows if best in (None, row.method)), best))
    lost = request.replicates - len(replicates[0].linked) if replicates else None
    warnings = [Caution(code="design_assumed", message=design.assumption)] if design and design.assumption else []
    if lost and lost > _MANY_LOST * request.replicates:
        message = (
            f"{lost:,} of {request.replicates:,} replicates had no estimate. The bootstrap limits leave them out, "
            "and may be too narrow."
        )
        warnings.append(Caution(code="replicates_lost", message=message))
    return IntervalsResult(
        intervals=intervals,
        sides=request.sides,
        answers=answers,
        replicates=request.replicates if replicates else None,
        replicates_without_estimate=lost,
        assumption=design and design.assumption,
        histograms=list(filter(None, map(_histogram, measures, replicates))),
        warnings=warnings,
    )


def interval_row(
    fit: Fit,
    measure: Measure,
    wording: Wording,
    method: str,
    limits: ConfidenceLimits,
    levels: Sequence[float],
    place: int,
    sides: Sides,
) -> Interval:
    """Level `place` of one sample's limits. Every null gets its reason."""
    names = ("lower", "upper") if sides == "two" else (sides,)
    columns = dict(zip(names, range(place * len(names), (place + 1) * len(names)), strict=True))
    empty = bool(limits.impossible[0, list(columns.values())].any())
    estimate, notes = finite(limits.estimate[0]), [limits.note] if limits.note else []
    values: dict[str, float | None] = {"lower": None, "upper": None}
    if empty:
        notes.append("The interval is empty: at this level no true value is consistent with so extreme an estimate.")
    for side, column in () if empty else columns.items():
        unbounded = limits.unbounded[0, column]
        # A probability is bounded by its range; a life that the data do not bound has no limit at all.
        values[side] = finite(limits.values[0, column]) if not unbounded or measure.link is LOGIT else None
        if unbounded:
            notes.append(f"The data set no {side} limit at this level.")
    if not notes and (estimate is None or any(values[side] is None for side in names)):
        notes.append(_why_missing(fit, measure))
    return Interval(
        quantity=QuantitySpec.of(measure.quantity),
        label=wording.label(measure.quantity),
        unit=wording.unit(measure.quantity),
        method=method,
        level=levels[place],
        estimate=estimate,
        empty=empty,
        preferred=False,
        note=" ".join(notes) or (None if sides == "two" else "One-sided."),
        **values,
    )


def _why_missing(fit: Fit, measure: Measure) -> str:
    if fit.rests_on_empty_cell(measure)[0]:
        return "No failure was seen here, so there is no estimate. The method 'exact' bounds a single mean."
    if (
        measure.quantity.type in ("mean_life", "acceleration_factor")
        and fit.structure.model.distribution == "loglogistic"
    ):
        return "A log-logistic life with a shape of 1 or less has no finite mean. Ask for a quantile."
    return "The estimate lies at the edge of what is possible or representable, where this method gives no limits."


def _answer(fitted: Fitted, measure: Measure, row: Interval, best: str | None) -> Answer:
    def amount(value: float | None) -> str:
        return with_suffix(figures(value), row.unit)

    opening = f"{row.label} has no estimate" if row.estimate is None else f"{row.label} is {amount(row.estimate)}"
    sure = f"with {percent(row.level)} {'probability' if row.method == 'credible' else 'confidence'} it"
    if row.lower is not None and row.upper is not None:
        closing = f"{sure} lies between {amount(row.lower)} and {amount(row.upper)}"
    elif row.lower is not None or row.upper is not None:
        closing = (
            f"{sure} is at least {amount(row.lower)}" if row.upper is None else f"{sure} is at most {amount(row.upper)}"
        )
    else:
        closing = "these data give it no limits"
    doubts = warnings_about_quantity(fitted.fit, measure, row.estimate or 0)
    doubts += [FitWarning("unreliable_limits", row.note)] if best is None and row.note else []
    return Answer(
        quantity=row.quantity,
        sentence=f"{opening}; {closing}.",
        method=best,
        reason=f"{METHODS[best].label}: {METHODS[best].use}" if best else row.note or "",
        warnings=[Caution(**vars(doubt)) for doubt in doubts],
    )


@ignoring_float_errors
def _histogram(measure: Measure, replicates: Replicates) -> Histogram | None:
    logarithmic = measure.link is LOG
    values = replicates.linked if logarithmic else measure.link.value(replicates.linked)
    values = values[np.abs(values) < (300 if logarithmic else np.inf)]
    low, high = np.quantile(values, [0.005, 0.995]) if len(values) else (0, 0)
    if not high - low > 1e-12 * abs(high):
        return None
    counts, edges = np.histogram(values, 50, (low, high))
    return Histogram(
        quantity=QuantitySpec.of(measure.quantity),
        logarithmic=logarithmic,
        edges=(np.exp(edges) if logarithmic else edges).tolist(),
        counts=counts.tolist(),
    )
