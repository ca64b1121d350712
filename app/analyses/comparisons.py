"""Ranking every applicable distribution and stress law on one data set."""

import math
from contextlib import suppress
from dataclasses import replace

from app.analyses.defaults import default_models
from app.analyses.fit_results import NO_AICC
from app.analyses.fits import checked_structure, single_fit_work
from app.analyses.interval_rows import Limited
from app.analyses.method_choice import enough_replays, limits_or_stand_in, recommended_method
from app.datasets import Dataset
from app.errors import InvalidInput, NotApplicable, Refusal, problem_document
from app.jobs.task import Runner, Task
from app.library import Library
from app.schemas.base import Problem, finite
from app.schemas.comparisons import ComparedModel, ComparisonRequest, ComparisonResult
from app.schemas.intervals import REPLICATES, Interval
from app.schemas.model import ModelSpec
from app.settings import Limits
from app.wording import Wording, describe_model, measured, mid_sentence
from models.checks.candidates import candidate_models, candidate_paths, candidate_scales, with_laws
from models.checks.criteria import Criteria
from models.core.fit import Estimator, Fit
from models.core.measure import Measure
from models.core.model import Model
from models.core.quantity import Quantity
from models.core.stress_laws import Term
from models.data.inferred_design import design_of
from models.data.readings import Readings
from models.degradation.structure import DegradationStructure
from models.estimators.registry import estimate
from models.intervals.limits import IntervalInputs, Tails
from models.structures import Data, structure_for

# Models within this much AICc of the best are not told apart by the data (Burnham and Anderson 2002).
_PLAUSIBLE = 4.0
# How many times more work than a plain fit these take.
_CALIBRATING, _EXTENDED = 600, 20


def prepare_comparison(request: ComparisonRequest, library: Library) -> Task:
    dataset, limits = library.dataset(request.dataset_id), library.limits
    data = dataset.data
    if unknown := request.temperature_units.keys() - data.histories.stress.keys():
        raise InvalidInput.at("temperature_units", f"There is no stress named '{min(unknown)}'.")
    models, work_each = (
        _listed_models(request.models, data) if request.models else _candidates(request, dataset, limits)
    )
    work_each *= 1 if not request.quantity else _calibrating_work(request) if request.is_random else 5
    work = sum(work_each * (_EXTENDED if model.is_extended else 1) + 50_000 for model in models)
    limits.check("max_work", work, "rows to fit", "List fewer models.")

    def run(runner: Runner) -> ComparisonResult:
        rows = _ranked(list(runner.map(compare_one, [(model, data, request, limits) for model in models])))
        label, unit = _named(request.quantity.to_quantity(), models, dataset) if request.quantity else (None, None)
        asked = request.model_dump(include={"quantity", "method", "level", "sides"})
        return ComparisonResult(models=rows, label=label, unit=unit, summary=_summary(rows, label, unit), **asked)

    return Task(f"Comparison of {len(models)} models: {dataset.name}", work, run, request.dataset_id)


def _replays(request: ComparisonRequest) -> int:
    tails = Tails.of([request.level], request.sides)
    return enough_replays(REPLICATES, tails) if request.method == "recommended" else REPLICATES


def _calibrating_work(request: ComparisonRequest) -> float:
    # Far more replays than this take so long that another method is recommended.
    return _CALIBRATING * min(_replays(request) / REPLICATES, 50)


def _listed_models(specs: list[ModelSpec], data: Data) -> tuple[list[Model], float]:
    """Each once, with the work of fitting one."""
    models = list(dict.fromkeys(spec.to_model() for spec in specs))
    if isinstance(data, Readings):
        _check_same_readings(models, data)
        return models, 20.0 * (10 * data.units + len(data.time))
    if len(data.causes) > 1 and len({model.pooled for model in models}) > 1:
        raise InvalidInput.at("models", "Pooled and separate causes are likelihoods of different data. Use one.")
    return models, 20.0 * data.rows * data.histories.steps * max(len(data.causes), 1)


def _candidates(request: ComparisonRequest, dataset: Dataset, limits: Limits) -> tuple[list[Model], float]:
    """The variations of the request's model, with the work of fitting one."""
    base, data = request.model.to_model() if request.model else default_models(dataset)[0], dataset.data
    if isinstance(base.scale, tuple):
        units = request.temperature_units
        thermal = {
            term: Term(term.stress, "arrhenius", units[term.stress])
            for term in base.stress_terms
            if term.stress in units
        }
        base = replace(base, scale=with_laws(base.scale, thermal))
    structure = checked_structure(base, data, limits)
    if isinstance(data, Readings):
        models = _candidate_paths(structure, data, request)
    else:
        models = candidate_models(structure, request.hold, request.extensions)
    if request.quantity and request.quantity.type != "parameter":
        structure.measure(request.quantity.to_quantity())  # Refuses one that the model cannot give.
    return models, 3 * single_fit_work(structure, data, Estimator())


def _candidate_paths(structure: DegradationStructure, data: Readings, request: ComparisonRequest) -> list[Model]:
    """To hold the distribution is to hold the response and the power."""
    if request.extensions:
        raise NotApplicable("These extensions are of a distribution of lives. Leave them out for readings.")
    base = structure.model
    scales = [base.scale] if request.hold == "law" else candidate_scales(structure.histories, base)
    paths = [base] if request.hold == "distribution" else candidate_paths(structure, data)
    return [replace(path, scale=scale) for scale in scales for path in paths]


def _check_same_readings(models: list[Model], data: Readings) -> None:
    sizes = set()
    for model in models:
        with suppress(Refusal):
            sizes.add(structure_for(model, data).sample_size(data))
    if len(sizes) > 1:
        message = "Models with and without an exact start are likelihoods of different readings. Use one kind."
        raise InvalidInput.at("models", message)


def _named(quantity: Quantity, models: list[Model], dataset: Dataset) -> tuple[str | None, str | None]:
    """The label and the unit, by the first model that has the quantity."""
    for model in models:
        try:
            wording = Wording(structure_for(model, dataset.data), dataset.time_unit, dataset.stress_units)
            return wording.label(quantity), wording.unit(quantity)
        except Refusal:
            continue
    return quantity.name, None


def compare_one(model: Model, data: Data, request: ComparisonRequest, limits: Limits) -> ComparedModel:
    row = ComparedModel(model=ModelSpec.of(model), description=describe_model(model))
    try:
        fit = estimate(checked_structure(model, data, limits), data, Estimator())
    except Refusal as refusal:
        row.error = Problem(**problem_document(refusal))
        return row
    criteria = Criteria.of(fit)
    row.parameter_count, row.log_likelihood = fit.structure.size, finite(fit.log_likelihood[0])
    row.aic, row.aicc, row.bic = finite(criteria.aic), finite(criteria.aicc), finite(criteria.bic)
    if row.aicc is None:
        row.note = NO_AICC
    if request.quantity:
        try:
            measure = fit.structure.measure(request.quantity.to_quantity())
        except Refusal as refusal:
            row.note = refusal.detail
            return row
        limited = _limited(fit, measure, request, limits)
        row.method, row.estimate, row.lower, row.upper = limited.method, limited.estimate, limited.lower, limited.upper
        row.note = row.note or limited.note
    return row


def _limited(fit: Fit, measure: Measure, request: ComparisonRequest, limits: Limits) -> Interval:
    inputs = IntervalInputs(fit, lambda: design_of(fit.data), replays=_replays(request), seed=request.seed or 0)
    recommends = request.method == "recommended"
    first = recommended_method(inputs, measure, limits)[0] if recommends else request.method
    method, found = limits_or_stand_in(first, inputs, measure, Tails.of([request.level], request.sides), recommends)
    return Limited(fit, measure, Wording(fit.structure), method, found, [request.level], request.sides).row(0)


def _ranked(rows: list[ComparedModel]) -> list[ComparedModel]:
    for rank, row in enumerate(sorted((r for r in rows if r.bic is not None), key=lambda r: r.bic or 0), start=1):
        row.bic_rank = rank
    scored = sorted(((row.aicc, row) for row in rows if row.aicc is not None), key=lambda pair: pair[0])
    total = sum(math.exp((scored[0][0] - aicc) / 2) for aicc, _ in scored)
    for rank, (aicc, row) in enumerate(scored, start=1):
        row.rank, row.delta_aicc = rank, aicc - scored[0][0]
        row.weight = math.exp(-row.delta_aicc / 2) / total
    return sorted(rows, key=lambda row: (row.rank or math.inf, row.bic_rank or math.inf))


def _summary(rows: list[ComparedModel], label: str | None, unit: str | None) -> str:
    close = [row for row in rows if row.delta_aicc is not None and row.delta_aicc <= _PLAUSIBLE]
    if not close:
        return "No model could be ranked; each row gives its reason."
    others = {0: "No other model comes close.", 1: "One other fits about as well."}
    sentence = f"Best by AICc: {close[0].description}. "
    sentence += others.get(len(close) - 1, f"{len(close) - 1} others fit about as well.")
    estimates = [row.estimate for row in close if row.estimate is not None]
    if label and len(estimates) > 1:
        span = f"{measured(min(estimates), unit)} to {measured(max(estimates), unit)}"
        sentence += f" Among these, the {mid_sentence(label)} ranges from {span}."
    return sentence
