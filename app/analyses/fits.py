"""Fitting a model to a data set."""

from typing import Any

import numpy as np

from app.analyses.default_advice import default_advice
from app.analyses.defaults import default_models, guessed_units
from app.analyses.degradation import path_assumptions
from app.datasets import Dataset
from app.errors import NoEstimate
from app.jobs.task import Runner, Task
from app.library import Library
from app.schemas.base import Caution, finite
from app.schemas.fits import (
    ConvergenceReport,
    FitRequest,
    FitResult,
    FittedGroup,
    ParameterEstimate,
    RelativeRisk,
    to_estimator,
)
from app.schemas.model import ModelSpec
from app.settings import Limits
from app.stored_fits import record_of
from app.wording import Wording, describe_model, figures, listed, with_unit
from models.checks.criteria import Criteria
from models.checks.goodness import cumulative_hazards, expected_failures
from models.checks.hints import hint_at_wider_model, may_hint
from models.checks.warnings import warnings_about
from models.core.fit import Estimator, Fit
from models.core.measure import Measure
from models.core.model import Model
from models.core.quantity import Quantity
from models.core.structure import Structure
from models.data.life_data import LifeData
from models.data.nonparametric import product_limit
from models.estimators.registry import ESTIMATORS, check_estimator, estimate, fitting_work
from models.estimators.sampling import Convergence
from models.numerics.arrays import ignoring_float_errors
from models.structures import Data, structure_for

_MOST_GROUPS = 2000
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
        warnings = dataset.warnings + ([] if request.model else guessed_units(dataset, fit.structure.model))
        if not request.model:
            warnings += default_advice(dataset, fit.structure.model.distribution, fit.structure.model.scale)
        if passed_over:
            warnings.append(Caution(code="simpler_model", message=f"A simpler model was fitted. {passed_over}"))
        if ESTIMATORS[estimator.name].maximises_likelihood and may_hint(fit):
            warnings += [Caution(**vars(hint)) for hint in runner.call(hint_at_wider_model, fit)]
        return fit_result(fit, dataset, warnings)

    title = f"{describe_model(models[0])}: {dataset.name}" if request.model else f"Fit to {dataset.name}"
    return Task(title, work, run, dataset_id=request.dataset_id)


def first_fit(models: list[Model], data: LifeData, estimator: Estimator) -> tuple[Fit, str | None]:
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


@ignoring_float_errors
def fit_result(fit: Fit, dataset: Dataset, warnings: list[Caution]) -> FitResult:
    structure, kind = fit.structure, ESTIMATORS[fit.estimator.name]
    measures = [structure.measure(quantity) for quantity in structure.parameter_quantities(known_too=True)]
    wording = Wording(structure, dataset.time_unit, dataset.stress_units)
    parameters = [_parameter(fit, measure, wording) for measure in measures]
    criteria, note = Criteria.of(fit), None
    if not kind.maximises_likelihood:
        criteria, note = Criteria(np.nan, np.nan, np.nan), "AIC and BIC belong to maximum-likelihood fits."
    elif np.isnan(criteria.aicc):
        note = "AICc needs more units than parameters plus one."
    return FitResult(
        model=ModelSpec.of(structure.model),
        estimator=kind.name,
        description=describe_model(structure.model) + ("" if kind.name == "mle" else f" ({kind.label})"),
        assumptions=(path_assumptions if structure.model.degradation else _assumptions)(fit, wording),
        parameters=parameters,
        covariance=_covariance(fit, measures, parameters),
        log_likelihood=finite(0 if _has_nothing_to_explain(fit) else fit.log_likelihood[0]),
        aic=finite(criteria.aic),
        aicc=finite(criteria.aicc),
        bic=finite(criteria.bic),
        note=note,
        iterations=int(fit.iterations[0]),
        convergence=_convergence(fit),
        relative_risks=_relative_risks(fit),
        groups=_groups(fit),
        warnings=warnings + [Caution(**vars(doubt)) for doubt in warnings_about(fit)],
    )


def _has_nothing_to_explain(fit: Fit) -> bool:
    return isinstance(fit.data, LifeData) and not fit.data.failures[0] and fit.draws is None


def _parameter(fit: Fit, measure: Measure, wording: Wording) -> ParameterEstimate:
    quantity, note = measure.quantity, None
    value, error = finite(fit.estimate(measure)[0]), finite(fit.standard_error(measure)[0])
    if measure.is_known:
        error, note = None, "Known: this value was given, not estimated."
    elif fit.rests_on_empty_cell(measure)[0]:
        note = "No failure was seen here, so there is no estimate. The method 'exact' gives a lower limit."
    elif fit.draws is not None and error is None:
        lacking, median = "mean or deviation" if value is None else "deviation", np.median(measure.value(fit.draws))
        note = f"The posterior has too long a tail for a {lacking}. Its median is {figures(median)}."
    elif value is None or error is None:
        note = measure.why_undefined(fit.theta[0]) or "The value is too large to represent."
    elif value == measure.link.least:
        value, note = None, "The bias correction overshoots 0: the sample is too small for the jackknife."
    label = with_unit(
        wording.parameter_label(fit.structure.parameters.named(quantity.name or "", quantity.cause)),
        wording.unit(quantity),
    )
    return ParameterEstimate(
        name=quantity.name,
        cause=quantity.cause,
        label=label,
        estimate=value,
        standard_error=error,
        note=note,
        fixed=measure.is_known,
    )


def _covariance(fit: Fit, measures: list[Measure], parameters: list[ParameterEstimate]) -> list[list[float | None]]:
    """On the reported scale, with the estimator's own standard errors on the diagonal. A known value has none."""
    if fit.draws is not None:
        linked = np.atleast_2d(np.cov([measure.value(fit.draws[0]) for measure in measures]))
    elif fit.leave_one_out is not None:
        deviations = np.array([fit.leave_one_out.deviations(measure)[1][0] for measure in measures])
        linked = (deviations * fit.leave_one_out.weights) @ deviations.T
    else:
        jacobian = fit.structure.parameters.jacobian(fit.theta[0])
        linked = jacobian @ fit.covariance[0] @ jacobian.T
    factor = np.array([parameter.standard_error for parameter in parameters], dtype=float) / np.sqrt(np.diag(linked))
    return [[finite(value) for value in row] for row in (linked * factor * factor[:, None]).tolist()]


def _assumptions(fit: Fit, wording: Wording) -> list[str]:
    structure, histories = fit.structure, fit.structure.histories
    models = [law.model for law in structure.laws]
    distributions = listed(list(dict.fromkeys(law.distribution.label for law in structure.laws)))
    varies = histories.steps > 1 or histories.pieces is not None
    stated = [
        (True, f"Units fail independently, with {distributions} lives."),
        (True, "Which survivors are withdrawn, and when, says nothing about their remaining life."),
        (
            varies and any(model.scale != "constant" for model in models),
            "Remaining life depends on the exposure so far, not on how it was gathered (cumulative exposure).",
        ),
        (
            any(model.stress_terms for model in models),
            "The stress law, and the failure mechanism, hold from the test's stresses to those of use.",
        ),
        (structure.has_shape and not any(model.shape for model in models), "The shape is the same at every stress."),
        (len(structure.causes) > 1, "The causes act independently, and the first to strike ends the unit's life."),
        (
            len(structure.causes) > 1 and fit.data.has_masked_causes,
            "Whether a failure's cause is found says nothing about which of the possible ones it was.",
        ),
        (histories.entered is not None, "Units that failed before they came under watch are not in the data."),
        (structure.model.susceptible_fraction, "The units that are not susceptible never fail, at any stress."),
        (structure.model.threshold and structure.stresses, "The threshold is the same time at every stress."),
        (structure.model.ordered, "Life does not grow from one step or level to the next."),
        (structure.parameters.known, f"Taken as known, with no uncertainty: {listed(wording.known_values())}."),
    ]
    return [sentence for applies, sentence in stated if applies]


def _convergence(fit: Fit) -> ConvergenceReport | None:
    if fit.draws is None:
        return None
    found = Convergence.of(fit.draws[0])
    return ConvergenceReport(
        converged=found.converged,
        r_hat=finite(found.r_hat),
        effective_sample_size=finite(found.effective_sample_size),
        draws=fit.draws.shape[1],
    )


def _relative_risks(fit: Fit) -> list[RelativeRisk]:
    """At the reported theta. A step in which nothing failed has none."""
    structure = fit.structure
    histories = structure.histories
    if len(structure.causes) < 2 or structure.factors or not histories.share_one_path:
        return []
    risks = []
    for step in range(1, histories.steps + 1):
        levels = structure.measure(Quantity("reliability", time=1.0, step=step)).direction != 0
        silent = levels.any() and fit.empty[0, levels].all()
        for cause in structure.causes:
            value = structure.measure(Quantity("relative_risk", cause=cause, step=step)).value(fit.theta)[0]
            risks.append(RelativeRisk(step=step, cause=cause, estimate=None if silent else finite(round(value, 15))))
    return risks


def _groups(fit: Fit) -> list[FittedGroup]:
    data = fit.data
    if data.kind in ("failure_times", "degradation") or data.rows > 2 * _MOST_GROUPS:
        return []
    table, histories = data.life_table, data.histories
    hazards = cumulative_hazards(fit.structure, fit.theta, histories, table.history, table.time[None])[0].sum(axis=0)
    stress = histories.conditions_at(table.history, table.time).stress
    at_risk, observed, expected = table.at_risk[0], product_limit(table)[0], expected_failures(fit)[0]
    return [
        FittedGroup(
            time=table.time[row],
            stress={name: stress[name][row] for name in histories.stress},
            factors=histories.factors_of(table.history[row]),
            at_risk=int(at_risk[row]),
            failed=int(table.failed[0, row]),
            expected_failures=finite(expected[row]),
            product_limit=finite(observed[row]) if at_risk[row] or not observed[row] else None,
            fitted_survival=finite(np.exp(-hazards[row])),
        )
        for row in range(len(table.time))
    ]
