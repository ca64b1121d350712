"""Limits for the quantities of a fit, by several methods side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from app.analyses.budgets import check_exact_size, check_replicates, check_result_size
from app.analyses.histograms import histogram_of
from app.analyses.interval_rows import Limited
from app.analyses.method_choice import (
    default_methods,
    enough_replays,
    evidence_of,
    has_few_failures,
    recommended_method,
    stand_in,
)
from app.jobs.task import Runner, Task
from app.library import Fitted, Library
from app.schemas.base import Caution
from app.schemas.intervals import IntervalsRequest, IntervalsResult
from app.schemas.quantity import QuantitySpec
from app.wording import listed, mid_sentence
from models.core.fit import Fit
from models.core.measure import Measure
from models.core.structure import Structure
from models.data.inferred_design import design_of
from models.data.protocol import Design
from models.intervals.calibrated import one_set_serves
from models.intervals.limits import ConfidenceLimits, IntervalInputs, Tails
from models.intervals.registry import METHODS, check_methods, interval_work, limits_by
from models.simulation.replay import Replicates, bootstrap_bundle, joined

_MANY_LOST = 0.05


def measures_of(structure: Structure, quantities: Sequence[QuantitySpec] | None) -> list[Measure]:
    asked = (
        [spec.to_quantity() for spec in quantities]
        if quantities
        else structure.parameter_quantities(not structure.size)
    )
    return [structure.measure(quantity) for quantity in asked]


@dataclass(frozen=True)
class _Shared:
    """What a worker needs to place limits. `design` is None where the test cannot be replayed, or need not be."""

    fit: Fit
    design: Design | None
    tails: Tails
    replays: int
    seed: int

    def inputs(self, replicates: dict[Measure, list[Replicates]] | None = None) -> IntervalInputs:
        design = self.design
        return IntervalInputs(
            self.fit, lambda: design or design_of(self.fit.data), replicates or {}, self.replays, self.seed
        )


def prepare_intervals(request: IntervalsRequest, fitted: Fitted, library: Library) -> Task:
    fit, limits, tails = fitted.fit, library.limits, Tails.of(request.levels, request.sides)
    recommends = "recommended" in (request.methods or ())
    replays = request.replicates
    if recommends and "replicates" not in request.model_fields_set:
        replays = enough_replays(replays, tails)
    inputs = replace(fitted.inputs(), replays=replays)
    measures = measures_of(fit.structure, request.quantities)
    named = [name for name in request.methods or default_methods(inputs, measures, limits) if name in METHODS]
    check_methods(inputs, named, measures)
    advice = [recommended_method(inputs, measure, limits) if recommends else None for measure in measures]
    methods = [list(dict.fromkeys([*([own[0]] if own else []), *named])) for own in advice]
    every = list(dict.fromkeys(name for names in methods for name in names))
    rows = fit.data.merged().rows if any(METHODS[name].leaves_one_out for name in every) else fit.data.rows
    work = sum(
        check_exact_size(
            limits, inputs, [name], [m for m, names in zip(measures, methods, strict=True) if name in names]
        )
        for name in every
    )
    work += interval_work(inputs, named, measures, len(tails.upper), rows)
    for measure, own in zip(measures, advice, strict=True):
        work += interval_work(inputs, [own[0]], [measure], len(tails.upper), rows) if own and own[0] not in named else 0
    result_rows = sum(map(len, methods)) * len(request.levels)
    work += check_result_size(limits, result_rows, "Ask for fewer quantities, levels or methods.")
    if "calibrated" in every:
        check_replicates(limits, inputs.replay, replays, 1)
    limits.check("max_work", work, "rows to fit", _remedy(every))
    exact = any(METHODS[name].uses_exact_law for name in every) and not (fit.empty.all() or fit.data.has_intervals)
    design = fitted.dataset.replay if exact or any(METHODS[name].is_random for name in every) else None
    replay = inputs.replay if design and request.bootstraps else None
    if replay:
        work += request.replicates * sum(50 * measure.needs_quadrature for measure in measures)
        work = check_replicates(limits, replay, request.replicates, len(measures), work)
    shared = _Shared(fit, design, tails, replays, request.seed or 0)

    def run(runner: Runner) -> IntervalsResult:
        replicates = []
        if replay:
            bundles = replay.bundles(request.replicates, request.seed or 0)
            arguments = [(replay, measures, "bootstrap_t" in named, bundle) for bundle in bundles]
            replicates = joined(runner.map(bootstrap_bundle, arguments))
        found = _all_limits(runner, shared, measures, replicates, methods)
        if request.methods is None and any(each["exact"].doubtful for each in found if "exact" in each):
            others = _all_limits(runner, shared, measures, [], [["likelihood_ratio"]] * len(measures))
            found = [each | other for each, other in zip(found, others, strict=True)]
        for index, own in enumerate(advice):
            if own and (other := stand_in(own[0], found[index][own[0]], inputs, measures[index])):
                kept = {name: each for name, each in found[index].items() if name in named}
                found[index] = _all_limits(runner, shared, measures[index : index + 1], [], [[other[0]]])[0] | kept
                advice[index] = other
        return _result(request, fitted, shared, measures, found, advice, replicates)

    subject = f" for {mid_sentence(fitted.wording.label(measures[0].quantity))}" if len(measures) == 1 else ""
    title = f"{listed([METHODS[name].label for name in every])} limits{subject}: {fitted.dataset.name}"
    return Task(title, work, run, fitted.dataset_id, fitted.id)


def _remedy(methods: list[str]) -> str:
    if any(METHODS[name].leaves_one_out for name in methods):
        return "Ask for fewer quantities, or for neither jackknife nor BCa."
    return f"Ask for fewer quantities or levels{', or fewer replicates' if 'calibrated' in methods else ''}."


def _all_limits(
    runner: Runner, shared: _Shared, measures: list[Measure], replicates: list[Replicates], methods: list[list[str]]
) -> list[dict[str, ConfidenceLimits]]:
    """By quantity and method. Calibrated limits do not depend on each other, so each goes to a worker of its own."""
    quick = [[name for name in names if name != "calibrated"] for names in methods]
    found = runner.call(quick_limits, shared, measures, replicates, quick) if any(quick) else [{} for _ in measures]
    every_tail = [slice(None)]
    each_tail = [slice(index, index + 1) for index in range(len(shared.tails.upper))]
    parts = [
        (index, tails)
        for index, measure in enumerate(measures)
        if "calibrated" in methods[index]
        for tails in (every_tail if one_set_serves(shared.fit, measure, shared.inputs().design()) else each_tail)
    ]
    if parts:
        limits = list(runner.map(calibrated_limits, [(shared, measures[index], tails) for index, tails in parts]))
        for index in dict.fromkeys(index for index, _ in parts):
            own = [each for each, part in zip(limits, parts, strict=True) if part[0] == index]
            found[index]["calibrated"] = ConfidenceLimits.side_by_side(own)
    return [{name: each[name] for name in names} for each, names in zip(found, methods, strict=True)]


def quick_limits(
    shared: _Shared, measures: list[Measure], replicates: list[Replicates], methods: list[list[str]]
) -> list[dict[str, ConfidenceLimits]]:
    inputs = shared.inputs({measure: [each] for measure, each in zip(measures, replicates, strict=False)})
    return [
        {name: limits_by(name, inputs, measure, shared.tails) for name in names}
        for measure, names in zip(measures, methods, strict=True)
    ]


def calibrated_limits(shared: _Shared, measure: Measure, tails: slice) -> ConfidenceLimits:
    return limits_by("calibrated", shared.inputs(), measure, shared.tails.take(tails))


def _result(
    request: IntervalsRequest,
    fitted: Fitted,
    shared: _Shared,
    measures: list[Measure],
    found: list[dict[str, ConfidenceLimits]],
    advice: list[tuple[str, str | None] | None],
    replicates: list[Replicates],
) -> IntervalsResult:
    intervals, answers, warnings = [], [], []
    for measure, by_method, own in zip(measures, found, advice, strict=True):
        preference = [*([own[0]] if own else []), *METHODS]
        best = next((name for name in preference if name in by_method and by_method[name].reliable), None)
        limited = {
            name: Limited(
                fitted.fit, measure, fitted.wording, name, limits, request.levels, request.sides, shared.replays
            )
            for name, limits in by_method.items()
        }
        intervals += [
            each.row(place, preferred=name == best)
            for name, each in limited.items()
            for place in range(len(request.levels))
        ]
        answers.append(
            limited[best or next(iter(limited))].answer(best is not None, own and own[1], request.requirement)
        )
        if (
            best == "likelihood_ratio"
            and "likelihood_ratio" not in (request.methods or ())
            and has_few_failures(fitted.fit, measure)
        ):
            advised = own[1] if own else "Ask for the method 'recommended', whose limits hold."
            few = f"With so few {evidence_of(fitted.fit)}"
            message = f"{few}, likelihood-ratio limits can overstate life. {advised or ''}".strip()
            answers[-1].warnings.append(Caution(code="few_failures", message=message))
            warnings = [Caution(code="few_failures", message=message)]
    design = shared.design
    if design and design.assumption:
        warnings.insert(0, Caution(code="design_assumed", message=design.assumption))
    replayed = [row.calibration.replicates_without_estimate for row in intervals if row.calibration]
    lost = request.replicates - len(replicates[0].linked) if replicates else None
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
        replicates=request.replicates if replicates else shared.replays if replayed else None,
        replicates_without_estimate=lost if replicates else max(replayed, default=None),
        assumption=design and design.assumption,
        histograms=list(filter(None, map(histogram_of, measures, (each.linked for each in replicates)))),
        warnings=warnings,
    )
