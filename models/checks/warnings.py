"""Reasons to doubt a fit, or a quantity taken from it, that its numbers do not show."""

from collections.abc import Iterator

import numpy as np

from models.checks.fit_warning import FitWarning
from models.checks.path_warnings import warnings_about_paths
from models.core.fit import Fit
from models.core.measure import Measure
from models.core.model import simple_terms
from models.core.predictors import LogLinear, PerStep
from models.core.stress_laws import STRESS_LAWS, Term
from models.data.histories import Histories
from models.data.stress_path import Step, Stress
from models.degradation.crossings import EXTRAPOLATION
from models.estimators.sampling import Convergence
from models.life.bases import Bases
from models.life.diagnosis import rank_of
from models.life.laws import CauseLaw
from models.life.structure import LifeStructure
from models.life.time_on_test import level_totals, visited_and_failing
from models.numerics.arrays import ignoring_float_errors

_FEW_FAILURES = 5
_COLDEST_LIKELY_KELVIN, _HOTTEST_LIKELY_CELSIUS = 230, 272


@ignoring_float_errors
def warnings_about(fit: Fit) -> list[FitWarning]:
    structure = fit.structure
    warnings: list[FitWarning] = []
    for index, law in enumerate(structure.laws if isinstance(structure, LifeStructure) else ()):
        warnings += _about_failures(fit, index, law)
        warnings += _about_steps(fit, law)
    if structure.model.degradation:
        warnings += warnings_about_paths(fit)
    warnings += dict.fromkeys(_about_laws(fit))
    warnings += _about_factors(fit)
    if fit.draws is not None:
        warnings += _about_posterior(fit)
    return warnings


def _about_failures(fit: Fit, index: int, law: CauseLaw) -> Iterator[FitWarning]:
    data = fit.data.for_cause(index) if len(fit.structure.causes) > 1 else fit.data
    bases = Bases(law.populations[0], data.histories)
    if law.scale.size and law.scale.has_levels:
        by_level = zip(law.scale.free, level_totals(bases, data)[0][0], fit.empty[0, law.scale.place], strict=True)
        for level, failures, is_empty in by_level:
            if is_empty:
                message = "No failure was seen here, so there is a lower limit only."
                yield FitWarning("no_failures", message, level.name, law.name)
            elif failures < _FEW_FAILURES:
                yield FitWarning("few_failures", _few(failures), level.name, law.name)
        return
    if law.size and data.failures[0] < max(10, 3 * law.size):
        yield FitWarning("few_failures", _few(data.failures[0]), cause=law.name)
    failing = visited_and_failing(bases, data)[1]
    if len(failing) and rank_of(failing) < law.scale.size:
        message = "Units failed at too few stress levels to trace the stress law; its slope rests on little."
        yield FitWarning("few_levels", message, cause=law.name)


def _few(failures: float) -> str:
    counted = "1 failure" if round(failures) == 1 else f"{failures:.0f} failures"
    return f"This rests on {counted}, so the estimate is rough and Wald limits are too narrow."


def _about_steps(fit: Fit, law: CauseLaw) -> Iterator[FitWarning]:
    if not isinstance(law.scale.predictor, PerStep):
        return
    reached = fit.data.histories.starts[0] < fit.data.last_seen.max()
    growing = np.flatnonzero((np.diff(law.scale.linked(fit.theta[0])) > 1e-9) & reached[1:])
    if len(growing):
        step = int(growing[0]) + 2
        message = (
            f"Fitted life is longer in step {step} than in step {step - 1}. If the stress rose, that is chance, and an "
            "ordered fit rules it out."
        )
        yield FitWarning("life_grows_with_stress", message, law.scale.parameters[step - 1].name, law.name)


def _about_laws(fit: Fit) -> Iterator[FitWarning]:
    for block in fit.structure.parameters.blocks:
        if block.parameters[0].role != "scale" or not isinstance(block.predictor, LogLinear):
            continue
        terms = block.predictor.terms
        interacting = {each for term in terms if not isinstance(term, Term) for each in simple_terms((term,))}
        slopes = {
            each.coefficient.place: (each, value)
            for each, value in zip(block.parameters, block.linked(fit.theta[0]), strict=True)
        }
        for term in (each for each in terms if isinstance(each, Term)):
            (parameter, slope), values = slopes[term.stress], fit.structure.histories.tested.stress[term.stress]
            ends = np.array([values.min(), values.max()])
            yield from _about_unit(term, ends[0], ends[1], parameter.name)
            is_factor = ends.tolist() == [0, 1] and np.isin(values, (0, 1)).all()
            if ends[0] == ends[1]:
                ends = ends + np.array([0, 1e-3 * (abs(ends[0]) or 1)])
            grows = np.diff(slope * term.transform(ends) + term.offset(ends))[0] > 0
            if grows and not is_factor and term not in interacting:
                message = f"Fitted life grows as '{term.stress}' rises, so this stress does not accelerate failure."
                yield FitWarning("life_grows_with_stress", message, parameter.name, parameter.cause)


def _about_unit(term: Term, low: float, high: float, name: str) -> Iterator[FitWarning]:
    if STRESS_LAWS[term.law].thermal and term.unit == "K" and low < _COLDEST_LIKELY_KELVIN:
        message = f"'{term.stress}' is taken as kelvin, but {low:g} K is {low - 273.15:.0f} °C. Is it in Celsius?"
        yield FitWarning("kelvin_looks_like_celsius", message, name)
    if STRESS_LAWS[term.law].thermal and term.unit == "C" and low > _HOTTEST_LIKELY_CELSIUS and high < 600:
        message = f"'{term.stress}' is taken as Celsius, but even its lowest value is {low:g}. Is it in kelvin?"
        yield FitWarning("celsius_looks_like_kelvin", message, name)


def _ignored_factors(fit: Fit) -> list[str]:
    factors = fit.structure.histories.factors
    used = (*fit.structure.factors, EXTRAPOLATION)
    return [name for name, levels in factors.items() if len(levels.names) > 1 and name not in used]


def _about_factors(fit: Fit) -> Iterator[FitWarning]:
    if EXTRAPOLATION in fit.structure.histories.factors:
        message = (
            "Some of these times are far extrapolations of a unit's path, yet this fit takes them as exact. It is a "
            "cross-check: sign off on the degradation fit."
        )
        yield FitWarning("far_extrapolation", message)
    for name in _ignored_factors(fit):
        levels = len(fit.structure.histories.factors[name].names)
        message = (
            f"This fit pools the {levels} levels of '{name}', as if they made no difference to life. Add the factor to "
            "the model, or test its effect."
        )
        yield FitWarning("factor_ignored", message)


def _about_posterior(fit: Fit) -> Iterator[FitWarning]:
    assert fit.draws is not None
    convergence = Convergence.of(fit.draws[0])
    if not convergence.converged:
        yield FitWarning(
            "not_converged",
            f"The sampler has not converged (R̂ = {convergence.r_hat:.3f}, effective sample size "
            f"{convergence.effective_sample_size:.0f}). Do not rely on these numbers; tighten the priors.",
        )
    prior = fit.estimator.prior
    if prior and prior.type == "survival_beliefs" and fit.structure.parameters.linked(fit.draws[0])[:, 0].std() > 1.5:
        yield FitWarning(
            "prior_depends_on_origin",
            "This prior is flat in exp(−intercept), which pulls hard when the intercept is this uncertain, as it is "
            "for stresses far from 0. Compare with a normal prior.",
        )


@ignoring_float_errors
def warnings_about_quantity(fit: Fit, measure: Measure, value: float) -> list[FitWarning]:
    """Extrapolation, in stress and in time, and conditions that the model cannot tell apart."""
    quantity = measure.quantity
    conditions = [each for each in (quantity.at, quantity.versus, *_stresses_of(quantity.under or ())) if each]
    warnings = list(_about_extrapolation(fit, conditions))
    ahead = (quantity.time or 0) + (quantity.age or 0)
    time = {"reliability": ahead, "hazard": ahead, "quantile": value, "mean_life": value}.get(quantity.type)
    longest = float(fit.data.last_seen.max())
    if time and 10 * longest < time < np.inf and not warnings:
        message = (
            f"This looks {time / longest:.3g} times as far ahead as the test ran. The limits assume that the model "
            "holds that long."
        )
        warnings.append(FitWarning("far_extrapolation", message))
    if quantity.under and quantity.type == "quantile" and np.isfinite(quantity.under[-1].end):
        message = f"Past {quantity.under[-1].end:g}, where the use profile ends, its last step is taken to go on."
        warnings.append(FitWarning("profile_extended", message))
    for name in _ignored_factors(fit):
        if name in (quantity.factors or {}):
            message = f"The model pools the levels of '{name}', so this answer is the same for each. Add the factor."
            warnings.append(FitWarning("factor_ignored", message))
    return warnings


def _stresses_of(steps: tuple[Step, ...]) -> Iterator[Stress]:
    for step in steps:
        yield from _stresses_of(step.cycle) if step.cycle else [step.stress]


def _about_extrapolation(fit: Fit, conditions: list[Stress]) -> Iterator[FitWarning]:
    """A known coefficient is trusted at any distance."""
    histories: Histories = fit.structure.histories
    estimated = {
        parameter.coefficient.place for parameter in fit.structure.parameters.free if parameter.role == "scale"
    }
    laws = (
        term for predictor in fit.structure.predictors if isinstance(predictor, LogLinear) for term in predictor.terms
    )
    for term in dict.fromkeys(term for term in laws if isinstance(term, Term) and term.stress in estimated):
        tested = term.transform(histories.tested.stress[term.stress])
        asked = {
            each[term.stress]
            for each in conditions
            if each.get(term.stress) or (term.stress in each and term.law != "power")
        }
        for stress in sorted(asked)[:3]:
            at = float(term.transform(np.array(stress)))
            beyond = max(tested.min() - at, at - tested.max()) / np.ptp(tested)
            if 1 < beyond < np.inf:
                message = (
                    f"{term.stress} = {stress:g} is outside the tested range, by {beyond:.1f} times its width. "
                    "The limits assume that the stress law and the failure mechanism hold that far."
                )
                yield FitWarning("far_extrapolation", message)
