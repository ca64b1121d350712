"""Reasons to doubt a fit, or a quantity taken from it, that its numbers do not show."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from models.core.fit import Fit
from models.core.predictors import LogLinear
from models.core.stress_laws import STRESS_LAWS, Term
from models.estimators.sampling import Convergence
from models.life.quantities import Measure, Quantity
from models.life.time_on_test import TimeOnTest
from models.numerics.arrays import ignoring_float_errors

_FEW_FAILURES = 5
_COLDEST_LIKELY_KELVIN, _HOTTEST_LIKELY_CELSIUS = 230, 272


@dataclass(frozen=True)
class FitWarning:
    code: str
    message: str
    parameter: str | None = None
    cause: str | None = None


@ignoring_float_errors
def warnings_about(fit: Fit) -> list[FitWarning]:
    structure = fit.structure
    doubts = list(_about_failures(fit))
    if isinstance(structure.scale, LogLinear):
        for term in structure.scale.terms:
            doubts += _about_term(fit, term)
    if fit.draws is not None:
        doubts += _about_posterior(fit)
    return doubts


def _about_failures(fit: Fit) -> Iterator[FitWarning]:
    structure = fit.structure
    bases = structure.bases(fit.data.histories)
    for index, cause in enumerate(structure.causes):
        data = fit.data.for_cause(index) if len(structure.causes) > 1 else fit.data
        cells = TimeOnTest.of(data)
        if structure.scale.positive:
            for name, failures in zip(structure.scale.names, cells.by_coefficient(bases)[0][0], strict=True):
                if failures == 0 and structure.has_free_means and fit.draws is None:
                    yield FitWarning(
                        "no_failures", "No failure was seen here, so there is a lower limit only.", name, cause
                    )
                elif failures < _FEW_FAILURES:
                    yield FitWarning("few_failures", _few(failures), name, cause)
            continue
        if data.failures[0] < max(10, 3 * structure.cause_size):
            yield FitWarning("few_failures", _few(data.failures[0]), cause=cause)
        failing = bases.scale[cells.failures[0] > 0]
        if len(failing) and np.linalg.matrix_rank(failing.T @ failing, rtol=1e-12) < structure.scale_size:
            message = "Units failed at too few stress levels to trace the stress law; its slope rests on little."
            yield FitWarning("few_levels", message, cause=cause)


def _few(failures: float) -> str:
    counted = "1 failure" if round(failures) == 1 else f"{failures:.0f} failures"
    return f"This rests on {counted}, so the estimate is rough and Wald limits are too narrow."


def _about_term(fit: Fit, term: Term) -> Iterator[FitWarning]:
    structure, name = fit.structure, f"coef[{term.stress}]"
    values = structure.histories.stress[term.stress]
    low, high = values.min(), values.max()
    if STRESS_LAWS[term.law].thermal and term.unit == "K" and low < _COLDEST_LIKELY_KELVIN:
        message = f"'{term.stress}' is taken as kelvin, but {low:g} K is {low - 273.15:.0f} °C. Is it in Celsius?"
        yield FitWarning("kelvin_looks_like_celsius", message, name)
    if STRESS_LAWS[term.law].thermal and term.unit == "C" and low > _HOTTEST_LIKELY_CELSIUS and high < 600:
        message = f"'{term.stress}' is taken as Celsius, but even its lowest value is {low:g}. Is it in kelvin?"
        yield FitWarning("celsius_looks_like_kelvin", message, name)
    is_factor = (low, high) == (0, 1) and np.isin(values, (0, 1)).all()
    rise = np.diff(term.transform(np.array([low, high])))[0]
    for cause in structure.causes:
        coefficient = Measure(structure, Quantity("parameter", name, cause)).value(fit.theta)[0]
        if not is_factor and coefficient * rise + np.diff(term.offset(np.array([low, high])))[0] > 0:
            message = f"Fitted life grows as '{term.stress}' rises, so this stress does not accelerate failure."
            yield FitWarning("life_grows_with_stress", message, name, cause)


def _about_posterior(fit: Fit) -> Iterator[FitWarning]:
    assert fit.draws is not None
    convergence = Convergence.of(fit.draws[0])
    if not convergence.converged:
        yield FitWarning(
            "not_converged",
            f"The sampler has not converged (R̂ = {convergence.r_hat:.3f}, effective sample size "
            f"{convergence.effective_sample_size:.0f}). Do not rely on these numbers; tighten the priors.",
        )
    prior, structure = fit.estimator.prior, fit.structure
    if prior and prior.type == "survival_beliefs" and fit.draws[0].dot(structure.reporting[0]).std() > 1.5:
        yield FitWarning(
            "prior_depends_on_origin",
            "This prior is flat in exp(−intercept), which pulls hard when the intercept is this uncertain, as it is "
            "for stresses far from 0. Compare with a normal prior.",
        )


@ignoring_float_errors
def warnings_about_quantity(fit: Fit, measure: Measure, value: float) -> list[FitWarning]:
    """Extrapolation, in stress and in time."""
    structure, quantity = fit.structure, measure.quantity
    doubts = []
    for term in structure.scale.terms if isinstance(structure.scale, LogLinear) else ():
        tested = term.transform(structure.histories.stress[term.stress])
        for stress in (
            condition[term.stress]
            for condition in (quantity.at, quantity.versus)
            if condition and term.stress in condition
        ):
            asked = float(term.transform(np.array(stress)))
            beyond = max(tested.min() - asked, asked - tested.max()) / np.ptp(tested)
            if 1 < beyond < np.inf:
                message = (
                    f"{term.stress} = {stress:g} is outside the tested range, by {beyond:.1f} times its width. "
                    "The limits assume that the stress law and the failure mechanism hold that far."
                )
                doubts.append(FitWarning("far_extrapolation", message))
    time = {"reliability": quantity.time, "quantile": value, "mean_life": value}.get(quantity.type)
    longest = float(fit.data.last_seen.max())
    if time and 10 * longest < time < np.inf and not doubts:
        message = (
            f"This looks {time / longest:.3g} times as far ahead as the test ran. The limits assume that the model "
            "holds that long."
        )
        doubts.append(FitWarning("far_extrapolation", message))
    return doubts
