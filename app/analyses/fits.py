"""Fitting a model to a data set."""

from typing import Any

from app.analyses.default_advice import default_advice
from app.analyses.defaults import default_models
from app.analyses.fit_results import fit_result
from app.analyses.temperatures import conflicting_units
from app.errors import NoEstimate
from app.jobs.task import Runner, Task
from app.library import Library
from app.schemas.base import Caution
from app.schemas.fits import (
    FitRequest,
    FitResult,
    to_estimator,
)
from app.settings import Limits
from app.stored_fits import record_of
from app.wording import describe_model
from models.checks.hints import hint_at_wider_model, may_hint
from models.core.fit import Estimator, Fit
from models.core.model import Model
from models.core.structure import Structure
from models.data.life_data import LifeData
from models.estimators.registry import ESTIMATORS, check_estimator, estimate, fitting_work
from models.structures import Data, structure_for

# A first fit starts from afar, and from several shapes.
_COLD_START, _EXTENDED_STARTS = 6, 10


def checked_structure(model: Model, data: Data, limits: Limits) -> Any:
    structure = structure_for(model, data)
    limits.check("max_parameters", structure.size, "parameters", "Use a stress law, or pool the causes.")
    cells = data.histories.ends.size * (1 + structure.size // len(structure.causes))
    limits.check("max_cells", cells, "stress levels × parameters", "Round the stresses to the levels that were set.")
    return structure


def single_fit_work(structure: Structure, data: LifeData, estimator: Estimator) -> float:
    rows = data.merged().rows if estimator.name == "jackknife" else data.rows
    starts = _COLD_START * (
        _EXTENDED_STARTS if structure.model.is_extended else 4 if structure.model.degradation else 1
    )
    return fitting_work(structure, estimator, data, rows) + starts * fitting_work(structure, Estimator(), data)


def prepare_fit(request: FitRequest, library: Library) -> Task:
    dataset = library.dataset(request.dataset_id)
    estimator = to_estimator(request.estimator, request.prior, request.seed)
    models = [request.model.to_model()] if request.model else default_models(dataset)
    structure = checked_structure(models[0], dataset.data, library.limits)
    check_estimator(estimator.name, structure, dataset.data)
    work = single_fit_work(structure, dataset.data, estimator)
    library.limits.check("max_work", work, "rows to fit", "Use the estimator 'mle', or merge equal rows.")

    def run(runner: Runner) -> FitResult:
        fit, passed_over = runner.call(first_fit, models, dataset.data, estimator)
        runner.attach(record_of(fit))
        about_model = conflicting_units if request.model else default_advice
        warnings = dataset.warnings + about_model(dataset, fit.structure.model)
        if passed_over:
            warnings.append(Caution(code="simpler_model", message=f"A simpler model was fitted. {passed_over}"))
        if ESTIMATORS[estimator.name].maximises_likelihood and may_hint(fit):
            warnings += [Caution(**vars(hint)) for hint in runner.call(hint_at_wider_model, fit)]
        return fit_result(fit, dataset, warnings)

    title = f"{describe_model(models[0])}: {dataset.name}" if request.model else f"Fit to {dataset.name}"
    return Task(title, work, run, dataset_id=request.dataset_id)


def first_fit(models: list[Model], data: Data, estimator: Estimator) -> tuple[Fit, str | None]:
    """The first of the models that has an estimate, and why the customary one had none."""
    refusals: list[NoEstimate] = []
    for model in models:
        try:
            fit = estimate(structure_for(model, data), data, estimator)
        except NoEstimate as refusal:
            refusals.append(refusal)
        else:
            return fit, f"{describe_model(models[0])}: {refusals[0].detail}" if refusals else None
    raise refusals[0]
