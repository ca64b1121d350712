"""A fit as its result document. Every null gets its reason."""

import numpy as np

from app.analyses.assumptions import assumptions_of
from app.datasets import Dataset
from app.schemas.base import Caution, finite
from app.schemas.fits import (
    ConvergenceReport,
    FitResult,
    FittedGroup,
    ParameterEstimate,
    RelativeRisk,
)
from app.schemas.model import ModelSpec
from app.wording import Wording, describe_model, figures, with_unit
from models.checks.criteria import Criteria
from models.checks.goodness import cumulative_hazards, expected_failures
from models.checks.warnings import warnings_about
from models.core.fit import Fit
from models.core.measure import Measure
from models.core.quantity import Quantity
from models.data.life_data import LifeData
from models.data.nonparametric import product_limit
from models.estimators.covariance import reported_covariance
from models.estimators.registry import ESTIMATORS
from models.estimators.sampling import Convergence
from models.numerics.arrays import ignoring_float_errors

NO_AICC = "AICc needs more units than parameters plus one."
_MOST_GROUPS = 2000


@ignoring_float_errors
def fit_result(fit: Fit, dataset: Dataset, warnings: list[Caution]) -> FitResult:
    structure, kind = fit.structure, ESTIMATORS[fit.estimator.name]
    measures = [structure.measure(quantity) for quantity in structure.parameter_quantities(known_too=True)]
    wording = Wording(structure, dataset.time_unit, dataset.stress_units)
    parameters = [_parameter(fit, measure, wording) for measure in measures]
    errors = np.array([parameter.standard_error for parameter in parameters], dtype=float)
    criteria, note = Criteria.of(fit), None
    if not kind.maximises_likelihood:
        criteria, note = Criteria(np.nan, np.nan, np.nan), "AIC and BIC belong to maximum-likelihood fits."
    elif np.isnan(criteria.aicc):
        note = NO_AICC
    return FitResult(
        model=ModelSpec.of(structure.model),
        estimator=kind.name,
        description=describe_model(structure.model) + ("" if kind.name == "mle" else f" ({kind.label})"),
        assumptions=assumptions_of(fit, wording),
        parameters=parameters,
        covariance=[[finite(value) for value in row] for row in reported_covariance(fit, measures, errors).tolist()],
        log_likelihood=finite(0 if _has_nothing_to_explain(fit) else fit.log_likelihood[0]),
        aic=finite(criteria.aic),
        aicc=finite(criteria.aicc),
        bic=finite(criteria.bic),
        note=note,
        iterations=int(fit.iterations[0]),
        convergence=_convergence(fit),
        relative_risks=_relative_risks(fit),
        groups=_groups(fit),
        warnings=warnings + [Caution(**vars(warning)) for warning in warnings_about(fit)],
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
