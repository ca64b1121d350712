"""The interval methods. The API, the forms and the docs check all read this one list."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.core.fit import Estimator
from models.core.measure import Measure
from models.errors import NotApplicable
from models.estimators.registry import ESTIMATORS, fitting_work
from models.intervals import bootstrap, calibrated, chi_square, exact, normal, profile
from models.intervals.limits import ConfidenceLimits, IntervalInputs, Tails

Check = Callable[[IntervalInputs, Measure], None]
# A profile that keeps meeting spikes takes many more steps, however few the rows.
_WORK_AMONG_SPIKES = 100_000


def _not_bayes(inputs: IntervalInputs, _: Measure) -> None:
    if inputs.fit.estimator.name == "bayes":
        raise NotApplicable("A Bayes fit has credible limits.")


def _bayes(inputs: IntervalInputs, _: Measure) -> None:
    if inputs.fit.estimator.name != "bayes":
        raise NotApplicable("Credible limits need a fit with the estimator 'bayes'.")


def _at_the_maximum(inputs: IntervalInputs, _: Measure) -> None:
    if not ESTIMATORS[inputs.fit.estimator.name].maximises_likelihood:
        raise NotApplicable("It needs a maximum-likelihood fit.")


def _of_failures(inputs: IntervalInputs, _: Measure) -> None:
    if inputs.fit.structure.model.degradation:
        raise NotApplicable("It needs failure times, not readings.")


def _replayable(inputs: IntervalInputs, _: Measure) -> None:
    inputs.design()


@dataclass(frozen=True)
class Method:
    """Each of `checks` refuses, with its reason, a fit or quantity for which the method does not exist."""

    name: str
    label: str
    use: str
    limits: Callable[[IntervalInputs, Measure, Tails], ConfidenceLimits]
    checks: tuple[Check, ...] = (_not_bayes,)
    bootstraps: bool = False
    leaves_one_out: bool = False
    calibrates: bool = False
    # Whether it rests on the quantity's slope at the estimate.
    linearises: bool = False

    @property
    def is_random(self) -> bool:
        return self.bootstraps or self.calibrates

    @property
    def uses_exact_law(self) -> bool:
        return exact.check_exact in self.checks

    def objection(self, inputs: IntervalInputs, measure: Measure) -> str | None:
        if measure.is_known:
            return None
        try:
            for check in self.checks:
                check(inputs, measure)
        except NotApplicable as refusal:
            return refusal.detail
        return None


_EXACT = (_at_the_maximum, _of_failures, exact.check_exact)
_BOOTSTRAP = (_not_bayes, _replayable)

# In order of preference: the first that applies and gives limits is the one to rely on.
METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        Method(
            "exact",
            "Exact",
            "Needs no large sample, but needs exponential lives; its level counts only tests that give an estimate.",
            exact.exact,
            _EXACT,
        ),
        Method(
            "credible",
            "Credible",
            "Holds the true value with this probability, given the prior.",
            normal.credible,
            (_bayes,),
        ),
        Method(
            "calibrated",
            "Calibrated",
            "Likelihood-ratio limits tuned on replays of your own test, so that each side holds with few failures.",
            calibrated.calibrated,
            (_at_the_maximum, _replayable),
            calibrates=True,
        ),
        Method(
            "likelihood_ratio",
            "Likelihood ratio",
            "Follows the shape of the likelihood. Good with many failures; with few, it can overstate life.",
            profile.likelihood_ratio,
            (_at_the_maximum,),
        ),
        Method(
            "chi_square",
            "Chi-square",
            "The conservative bounds that standards and data sheets quote, when only the level of life is unknown.",
            chi_square.chi_square,
            (_not_bayes, _of_failures, chi_square.check_chi_square),
        ),
        Method(
            "bootstrap_bca",
            "Bootstrap BCa",
            "Replays the test, and corrects for bias and skew.",
            bootstrap.bias_corrected_accelerated,
            _BOOTSTRAP,
            bootstraps=True,
            leaves_one_out=True,
        ),
        Method(
            "wald_transformed",
            "Transformed Wald",
            "Normal limits on the log or logit scale; quick, and good with some 20 failures or more.",
            normal.wald_transformed,
            linearises=True,
        ),
        Method(
            "bootstrap_t",
            "Bootstrap t",
            "Replays the test to calibrate the transformed Wald limits.",
            bootstrap.studentised,
            _BOOTSTRAP,
            linearises=True,
            bootstraps=True,
        ),
        Method(
            "bootstrap_percentile",
            "Bootstrap percentile",
            "The spread of the estimate over replays of the test; it carries any bias along.",
            bootstrap.percentile,
            _BOOTSTRAP,
            bootstraps=True,
        ),
        Method(
            "exact_bias_corrected",
            "Bias-corrected exact",
            "Han's variant: shorter than the exact interval, and no longer exact.",
            exact.exact_bias_corrected,
            _EXACT,
        ),
        Method(
            "jackknife",
            "Jackknife",
            "Symmetric limits around a bias-corrected estimate; for parameters and larger samples.",
            normal.jackknife,
            leaves_one_out=True,
        ),
        Method(
            "wald",
            "Wald",
            "Estimate ± z standard errors; misses too often with few failures.",
            normal.wald,
            linearises=True,
        ),
        Method(
            "wald_bias_corrected",
            "Bias-corrected Wald",
            "Wald limits moved by the exact bias; for comparison with the papers.",
            exact.wald_bias_corrected,
            _EXACT,
        ),
    )
}


def applicable_methods(inputs: IntervalInputs, measures: Sequence[Measure]) -> list[str]:
    return [name for name, method in METHODS.items() if not any(method.objection(inputs, m) for m in measures)]


def check_methods(inputs: IntervalInputs, names: Sequence[str], measures: Sequence[Measure]) -> None:
    """Refuse a method that exists for none of the quantities. Where it lacks only some, those rows say so."""
    for name in names:
        objections = [METHODS[name].objection(inputs, measure) for measure in measures]
        if all(objections):
            usable = applicable_methods(inputs, measures)
            raise NotApplicable(
                f"The method '{name}' does not apply. {objections[0]} These do: {', '.join(usable)}.", applicable=usable
            )


def limits_by(name: str, inputs: IntervalInputs, measure: Measure, tails: Tails) -> ConfidenceLimits:
    method = METHODS[name]
    if measure.is_known:
        known = inputs.fit.estimate(measure)
        values = np.repeat(known[:, None], len(tails.upper), axis=1)
        return ConfidenceLimits.cut_to_range(
            measure, known, values, "The model and its known values decide this alone."
        )
    if objection := method.objection(inputs, measure):
        return ConfidenceLimits.missing(measure, inputs.fit.estimate(measure), tails, objection)
    limits = method.limits(inputs, measure, tails)
    if method.linearises and measure.slope_caveat:
        return replace(limits, note=measure.slope_caveat, doubtful=True)
    return limits


def interval_work(
    inputs: IntervalInputs, names: Sequence[str], measures: Sequence[Measure], tails: int, rows: int
) -> float:
    """The cost of these limits for one sample of so many rows, apart from any bootstrap replicates."""
    fit, methods = inputs.fit, [METHODS[name] for name in names]
    one_fit = fitting_work(fit.structure, Estimator(), fit.data, rows)
    work = one_fit * rows * any(method.leaves_one_out for method in methods)
    for measure in measures:
        if measure.is_known:
            continue
        evaluation = 50.0 * len(fit.structure.causes) ** 2 if measure.needs_quadrature else 0.3
        work += evaluation * (32_768 if fit.estimator.name == "bayes" else rows + 2 * fit.structure.size)
        if "likelihood_ratio" in names:
            work += tails * 15 * (one_fit + 20 * evaluation * fit.structure.size**2)
            work += tails * (0 if fit.structure.has_bounded_likelihood else _WORK_AMONG_SPIKES)
        if "calibrated" in names and not METHODS["calibrated"].objection(inputs, measure):
            work += tails * calibration_work(inputs, measure)
        for method in methods:
            if method.uses_exact_law and not method.objection(inputs, measure):
                work += tails * exact_limit_work(inputs, measure)
    return float(np.ceil(work))


def replay_work(inputs: IntervalInputs, measure: Measure) -> float:
    """The cost of one replay, fitted with and without the quantity held."""
    size = inputs.fit.structure.size
    holding = 0 if measure.shifts_linearly else (150 if measure.needs_quadrature else 1) * (5 + size**2)
    return float(20 + 2 * inputs.replay.work_each + holding * len(measure.causes))


def calibration_work(inputs: IntervalInputs, measure: Measure) -> float:
    """The cost of one calibrated limit: some profiles, and about one and a half rounds of replays."""
    return 150_000 + 1.5 * inputs.replays * replay_work(inputs, measure)


def exact_limit_work(inputs: IntervalInputs, measure: Measure) -> float:
    return 0 if measure.is_known else exact.size_of(inputs, measure).work
