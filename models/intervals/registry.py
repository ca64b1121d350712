"""The interval methods. The API, the forms and the docs check all read this one list."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from models.core.fit import Estimator
from models.errors import NotApplicable
from models.estimators.registry import ESTIMATORS, fitting_work
from models.intervals import bootstrap, exact, normal, profile
from models.intervals.limits import ConfidenceLimits, IntervalInputs, Tails
from models.life.quantities import Measure

Check = Callable[[IntervalInputs, Measure], None]


def _not_bayes(inputs: IntervalInputs, _: Measure) -> None:
    if inputs.fit.estimator.name == "bayes":
        raise NotApplicable("A Bayes fit has credible limits.")


def _bayes(inputs: IntervalInputs, _: Measure) -> None:
    if inputs.fit.estimator.name != "bayes":
        raise NotApplicable("Credible limits need a fit with the estimator 'bayes'.")


def _at_the_maximum(inputs: IntervalInputs, _: Measure) -> None:
    if not ESTIMATORS[inputs.fit.estimator.name].maximises_likelihood:
        raise NotApplicable("It needs a maximum-likelihood fit.")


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

    @property
    def uses_exact_law(self) -> bool:
        return exact.check_exact in self.checks

    def objection(self, inputs: IntervalInputs, measure: Measure) -> str | None:
        try:
            for check in self.checks:
                check(inputs, measure)
        except NotApplicable as refusal:
            return refusal.detail
        return None


_EXACT = (_at_the_maximum, exact.check_exact)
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
            "likelihood_ratio",
            "Likelihood ratio",
            "Follows the shape of the likelihood, so it stays near its level with few failures.",
            profile.likelihood_ratio,
            (_at_the_maximum,),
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
        ),
        Method(
            "bootstrap_t",
            "Bootstrap t",
            "Replays the test to calibrate the transformed Wald limits.",
            bootstrap.studentised,
            _BOOTSTRAP,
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
        Method("wald", "Wald", "Estimate ± z standard errors; misses too often with few failures.", normal.wald),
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
    if objection := METHODS[name].objection(inputs, measure):
        return ConfidenceLimits.missing(measure, inputs.fit.estimate(measure), tails, objection)
    return METHODS[name].limits(inputs, measure, tails)


def interval_work(
    inputs: IntervalInputs, names: Sequence[str], measures: Sequence[Measure], tails: int, rows: int
) -> float:
    """The cost of these limits for one sample of so many rows, apart from any bootstrap replicates."""
    fit, methods = inputs.fit, [METHODS[name] for name in names]
    one_fit = fitting_work(fit.structure, Estimator(), rows)
    work = one_fit * rows * any(method.leaves_one_out for method in methods)
    for measure in measures:
        evaluation = 50.0 * len(fit.structure.causes) ** 2 if measure.needs_quadrature else 0.3
        work += evaluation * (32_768 if fit.estimator.name == "bayes" else rows + 2 * fit.structure.size)
        if "likelihood_ratio" in names:
            work += tails * 15 * (one_fit + 20 * evaluation * fit.structure.size**2)
        for method in methods:
            if method.uses_exact_law and not method.objection(inputs, measure):
                work += tails * exact_limit_work(inputs, measure)
    return float(np.ceil(work))


def exact_limit_work(inputs: IntervalInputs, measure: Measure) -> float:
    return exact.size_of(inputs, measure).work
