"""Likelihood-ratio limits against their definition, found by SciPy's constrained optimiser."""

import numpy as np
import pytest
from scipy import optimize, stats

from models.intervals.limits import Tails
from models.intervals.registry import limits_by
from tests.builders import ARRHENIUS, data_of, example, fit_of, inputs_of, limits_of, linear, measure_of, replay, rng

USE, MICE = {"temperature": 40}, linear("strain", "sex", "dose")
CASES = [
    ("capacitors", "weibull", ARRHENIUS, {}, "intercept", {}),
    ("capacitors", "lognormal", ARRHENIUS, {}, "shape", {}),
    ("capacitors", "gamma", ARRHENIUS, {}, "reliability", {"time": 30_000, "at": USE}),
    ("capacitors", "loglogistic", ARRHENIUS, {}, "mean_life", {"at": USE}),
    ("capacitors", "weibull", ARRHENIUS, {}, "acceleration_factor", {"at": {"temperature": 90}, "versus": USE}),
    ("solar_lighting", "generalized_exponential", "per_step", {}, "rate", {"step": 2, "cause": "controller"}),
    ("solar_lighting", "weibull", "per_step", {}, "quantile", {"probability": 0.1, "step": 1}),
    ("solar_lighting", "weibull", "per_step", {}, "relative_risk", {"step": 2, "cause": "capacitor"}),
    ("solar_lighting", "exponential", "per_step", {}, "acceleration_factor", {"step": 2, "versus_step": 1}),
    (
        "mice",
        "weibull",
        MICE,
        {"shape": MICE},
        "quantile",
        {"probability": 0.1, "at": {"strain": 0, "sex": 1, "dose": 0}},
    ),
]


@pytest.mark.parametrize(("name", "distribution", "scale", "model", "type", "fields"), CASES)
def test_limits_are_the_extremes_over_the_likelihood_region(name, distribution, scale, model, type, fields):
    fit = fit_of(example(name), distribution, scale, **model)
    measure, likelihood = measure_of(fit, type, **fields), fit.structure.likelihood(fit.data)
    root, floor = np.linalg.cholesky(fit.covariance[0]), fit.log_likelihood[0] - stats.chi2.ppf(0.95, 1) / 2
    region = {"type": "ineq", "fun": lambda z: likelihood.value(fit.theta + root @ z, np.zeros(1, int))[0] - floor}
    expected = []
    for sign in (1, -1):
        start = -sign * root.T @ measure.gradient(fit.theta)[0] / fit.linked_error(measure)[0]
        found = optimize.minimize(
            lambda z, sign=sign: sign * measure.linked(fit.theta + root @ z)[0], start, constraints=region, tol=1e-11
        )
        expected.append(measure.value(fit.theta + root @ found.x)[0])
    assert limits_of(fit, "likelihood_ratio", type, **fields) == pytest.approx(expected, rel=1e-5)


def test_one_parameter_needs_no_profiling():
    """Algebra: the deviance of an exponential mean is 2d (ln(θ/θ̂) + θ̂/θ − 1)."""
    ratios = limits_of(fit_of(data_of([1, 2, 6]), "exponential"), "likelihood_ratio", "scale") / 3
    assert 6 * (np.log(ratios) + 1 / ratios - 1) == pytest.approx(stats.chi2.ppf(0.95, 1))


@pytest.mark.parametrize(
    ("type", "fields", "open_ends"), [("shape", {}, [True, False]), ("quantile", {"probability": 0.9}, [False, True])]
)
def test_a_profile_that_levels_off_has_no_limit(type, fields, open_ends):
    """Algebra: shape 0 means one chance of failure at all times, and 3 then 5 of 10 do not rule that out."""
    rows = [{"time": time, "tested": 10, "failed": failed} for time, failed in ((5, 3), (10, 5))]
    fit = fit_of(data_of(rows, kind="one_shot"), "weibull")
    limits = limits_by("likelihood_ratio", inputs_of(fit), measure_of(fit, type, **fields), Tails.of([0.95], "two"))
    assert limits.unbounded[0].tolist() == open_ends
    assert not np.isnan(limits.values).any()


@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
def test_no_point_of_the_likelihood_region_lies_beyond_the_limits(distribution):
    """Tiny step-stress samples have profiles with several ridges. A random walk maps each region independently."""
    design = {"units": 10, "steps": [{"end": 3 * x, "stress": {"x": x}} for x in (1, 2)]}
    every, usable = replay(distribution, linear("x"), {"intercept": 2.5, "coef[x]": -0.7, "shape": 2}, design).refit(
        50, rng()
    )
    fits, random = every.take(usable[:26]), rng()
    measure, likelihood = (
        measure_of(fits, "quantile", probability=0.1, at={"x": 0}),
        fits.structure.likelihood(fits.data),
    )
    lower, upper = limits_by("likelihood_ratio", inputs_of(fits), measure, Tails.of([0.95], "two")).values.T
    assert np.isnan(lower).sum() <= 3
    sample = np.repeat(np.arange(26), 200)
    walkers = fits.theta[sample]
    for _ in range(60):
        one, other = (walkers[200 * sample + random.integers(200, size=len(sample))] for _ in range(2))
        trial = walkers + 1.5 * random.random((len(sample), 1)) * (one - other) + random.normal(0, 0.02, walkers.shape)
        inside = likelihood.value(trial, sample) > fits.log_likelihood[sample] - stats.chi2.ppf(0.95, 1) / 2
        walkers[inside] = trial[inside]
        values = measure.value(walkers)
        assert not ((values < lower[sample]) | (values > upper[sample])).any()


@pytest.mark.parametrize("distribution", ["weibull", "generalized_exponential"])
def test_a_level_profile_is_followed_while_the_coefficients_grow_without_end(distribution):
    """At shape 0 only the stress matters, and these counts fit that almost as well as they fit anything."""
    groups = [(-1, 1, 2), (-1, 3, 0), (0, 1, 3), (0, 3, 5), (1, 1, 5), (1, 3, 5)]
    rows = [{"time": time, "tested": 5, "failed": failed, "stress": {"x": x}} for x, time, failed in groups]
    fit = fit_of(data_of(rows, kind="one_shot"), distribution, linear("x"))
    assert limits_of(fit, "likelihood_ratio", "shape", sides="lower") == [0]
