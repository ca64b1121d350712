"""Fits with a threshold, a susceptible fraction, two populations, late entry or an order."""

import numpy as np
import pytest
from scipy import optimize, stats

from models.errors import InvalidInput, NoEstimate, NotApplicable
from models.estimators.maximum_likelihood import maximum_likelihood
from models.intervals.limits import Tails
from models.intervals.registry import limits_by
from tests import brute_force
from tests.builders import (
    data_of,
    estimates,
    fit_of,
    inputs_of,
    limits_of,
    measure_of,
    replay,
    rng,
    standard_errors,
    steps,
    value_of,
)

PLAIN = {"scale": 30, "shape": 1.8}
CASES = {
    "threshold": ({"threshold": True}, PLAIN | {"threshold": 40}, 150),
    "susceptible_fraction": ({"susceptible_fraction": True}, PLAIN | {"susceptible_fraction": 0.4}, 90),
    "weight": ({"populations": 2}, PLAIN | {"weight": 0.35, "scale_2": 200, "shape_2": 5}, 230),
}


def weibull_log_likelihood(data, scale, shape, threshold=0, susceptible_fraction=1, weight=1, scale_2=1, shape_2=1):
    time, laws = (
        data.lower[0] - threshold,
        (stats.weibull_min(shape, scale=scale), stats.weibull_min(shape_2, scale=scale_2)),
    )
    density = weight * laws[0].pdf(time) + (1 - weight) * laws[1].pdf(time)
    failed = weight * laws[0].cdf(time) + (1 - weight) * laws[1].cdf(time)
    with np.errstate(divide="ignore"):
        terms = np.log(np.where(data.failed, susceptible_fraction * density, 1 - susceptible_fraction * failed))
    return float(data.count[0] @ terms)


def sample_of(name, seed=1):
    extension, values, end = CASES[name]
    truth = replay("weibull", "constant", values, steps(end, units=80), **extension)
    return truth.simulator.draw(1, rng(seed)).merged(), extension, values


@pytest.mark.parametrize("name", CASES)
def test_the_maximum_is_the_one_that_nelder_mead_finds_from_the_truth(name):
    data, extension, values = sample_of(name)
    fit = fit_of(data, "weibull", **extension)
    found = optimize.minimize(
        lambda x: -weibull_log_likelihood(data, **dict(zip(values, x, strict=True))),
        list(values.values()),
        method="Nelder-Mead",
        options={"xatol": 1e-6, "fatol": 1e-10, "maxfev": 5000},
    )
    assert fit.log_likelihood[0] == pytest.approx(-found.fun, abs=1e-8)
    assert [value_of(fit, each) for each in values] == pytest.approx(found.x, rel=1e-5)


@pytest.mark.parametrize("name", CASES)
def test_a_profile_limit_is_where_fixing_the_parameter_costs_that_much(name):
    data, extension, _ = sample_of(name)
    fit = fit_of(data, "weibull", **extension)
    for limit in limits_of(fit, "likelihood_ratio", name, level=0.8):
        held = fit_of(data, "weibull", fixed={name: float(limit)}, **extension)
        assert 2 * (fit.log_likelihood - held.log_likelihood) == pytest.approx(stats.chi2.ppf(0.8, 1), abs=1e-4)


def highest_by_nelder_mead(log_likelihood, start):
    options = {"xatol": 1e-5, "fatol": 1e-8, "maxfev": 2000}
    return -optimize.minimize(lambda x: -log_likelihood(*x), start, method="Nelder-Mead", options=options).fun


@pytest.mark.parametrize(
    ("seed", "units", "side", "starts"),
    [(8, 25, 1, ([40, 1.5, 115, 9], [55, 1.3, 120, 15])), (14, 60, 0, ([34, 12, 85, 1.8],))],
)
def test_a_limit_takes_in_a_second_way_to_split_the_populations(seed, units, side, starts):
    """SciPy, from the other split. The estimate's own ridge has fallen far enough at a weight of 0.67, or of 0.30."""
    shares = rng(seed).random((3, units))
    early, _, late = -np.log1p(-shares)
    lives = np.where(shares[1] < 0.4, 30 * early ** (1 / 2.2), 120 * late**0.25)
    data = data_of([life if life < 160 else {"time": 160, "status": "survived"} for life in lives])
    fit = fit_of(data, "weibull", populations=2)
    limit = limits_of(fit, "likelihood_ratio", "weight")[side]

    def held(scale, shape, scale_2, shape_2):
        return weibull_log_likelihood(data, scale, shape, weight=limit, scale_2=scale_2, shape_2=shape_2)

    highest = max(highest_by_nelder_mead(held, start) for start in starts)
    assert 2 * (fit.log_likelihood[0] - highest) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


def test_a_limit_takes_in_a_far_lower_threshold():
    """SciPy, with the scale solved from the reliability. The ridge near the first failure ends at 0.906."""
    lives = 20 + 30 * (-np.log1p(-rng(4).random(25))) ** (1 / 2.2)
    data = data_of([*lives[lives < 70], {"time": 70, "status": "survived", "count": int((lives >= 70).sum())}])
    fit = fit_of(data, "weibull", threshold=True)
    limit = limits_of(fit, "likelihood_ratio", "reliability", level=0.975, sides="lower", time=30)[0]

    def held(shape, threshold):
        return weibull_log_likelihood(data, (30 - threshold) / (-np.log(limit)) ** (1 / shape), shape, threshold)

    highest = highest_by_nelder_mead(held, [2.3, 15])
    assert 2 * (fit.log_likelihood[0] - highest) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


@pytest.mark.parametrize("name", CASES)
def test_quantities_agree_with_brute_force(name):
    data, extension, values = sample_of(name)
    fit = fit_of(data, "weibull", fixed=values, **extension)
    unit = brute_force.unit_of({"distribution": "weibull"}, values)
    assert value_of(fit, "quantile", probability=0.3) == pytest.approx(unit.quantile(0.3, 500), rel=1e-10)
    assert value_of(fit, "hazard", time=60) == pytest.approx(unit.density(60) / unit.survival(60), rel=1e-10)
    assert value_of(fit, "reliability", time=20, age=45) == pytest.approx(
        unit.survival(65) / unit.survival(45), rel=1e-10
    )
    if name != "susceptible_fraction":
        assert value_of(fit, "mean_life") == pytest.approx(
            brute_force.integral(unit.survival, [0, 40, 150, 600]), rel=1e-8
        )


def test_causes_of_different_laws_in_series_agree_with_brute_force():
    values = {"a": {"scale": 50, "shape": 0.6, "threshold": 4}, "b": {"scale": 70, "shape": 2.5, "threshold": 20}}
    model = {
        "threshold": True,
        "by_cause": {"a": {"distribution": "lognormal", "fixed": values["a"]}, "b": {"fixed": values["b"]}},
    }
    fit = fit_of(data_of([{"time": 30, "cause": "a"}, {"time": 40, "cause": "b"}]), "weibull", **model)
    unit = brute_force.unit_of({"distribution": "weibull"} | model, values)
    assert value_of(fit, "mean_life") == pytest.approx(
        brute_force.integral(unit.survival, [0, 4, 20, 100, 400]), rel=1e-8
    )
    assert value_of(fit, "quantile", probability=0.4) == pytest.approx(unit.quantile(0.4, 200), rel=1e-10)
    share = brute_force.integral(lambda time: unit.density(time, ["a"]), [4, 20, 100, 400])
    assert value_of(fit, "relative_risk", cause="a") == pytest.approx(share, rel=1e-7)


def test_what_a_susceptible_fraction_lacks_is_null_with_its_reason():
    data, extension, _ = sample_of("susceptible_fraction")
    fit = fit_of(data, "weibull", **extension)
    for measure, words in (
        (measure_of(fit, "mean_life"), "never fail"),
        (measure_of(fit, "quantile", probability=0.6), "never reached"),
    ):
        assert np.isinf(fit.estimate(measure)[0])
        assert words in measure.why_undefined(fit.theta[0])
        assert np.isnan(limits_by("likelihood_ratio", inputs_of(fit), measure, Tails.of([0.9], "two")).values).all()


@pytest.mark.parametrize(
    ("extension", "name"), [({"populations": 2}, "weight"), ({"susceptible_fraction": True}, "susceptible_fraction")]
)
def test_a_share_fixed_at_1_changes_nothing(extension, name):
    data = sample_of("weight")[0]
    plain, extended = fit_of(data, "weibull"), fit_of(data, "weibull", fixed={name: 1}, **extension)
    assert estimates(extended) == pytest.approx([*estimates(plain), 1], rel=1e-12)
    assert extended.log_likelihood == pytest.approx(plain.log_likelihood, rel=1e-14)


def test_the_first_population_is_the_shorter_lived_wherever_the_ascent_starts():
    data, extension, _ = sample_of("weight")
    fit = fit_of(data, "weibull", **extension)
    swapped = fit.theta[0, [2, 3, 0, 1, 4]] * [1, 1, 1, 1, -1]
    again = maximum_likelihood(fit.structure, data, swapped + 0.01, 1e-7)
    assert again.theta == pytest.approx(fit.theta, abs=1e-7)
    assert again.covariance == pytest.approx(fit.covariance, rel=1e-4, abs=1e-9)


@pytest.mark.parametrize(
    ("times", "extension", "words"),
    [
        (stats.weibull_min(0.6).ppf(np.linspace(0.03, 0.97, 25)) + 5, {"threshold": True}, "first failure"),
        (stats.gumbel_l(9).ppf(np.linspace(0.01, 0.99, 25)), {"threshold": True}, "falls to 0"),
        (np.arange(1.0, 20), {"susceptible_fraction": True}, "rises to 1"),
        ([1, 2, 3, 4, 4.001], {"populations": 2}, "shrinks onto"),
        ([3, 5, 8], {"threshold": True, "fixed": {"threshold": 4}}, "rules out"),
    ],
)
def test_with_no_interior_maximum_the_reason_is_given(times, extension, words):
    with pytest.raises(NoEstimate, match=words):
        fit_of(data_of(list(times)), "weibull", **extension)


def test_entry_at_0_changes_nothing():
    rows = [{"time": time} for time in (1.2, 2.5, 3.1, 4.4)] + [{"time": 5, "status": "survived"}]
    plain, entered = (fit_of(data_of([row | extra for row in rows]), "lognormal") for extra in ({}, {"entered": 0}))
    assert (estimates(entered).tolist(), entered.log_likelihood) == (estimates(plain).tolist(), plain.log_likelihood)


def test_an_exponential_counts_only_the_time_under_watch():
    rows = [{"time": 10, "entered": 7}, {"time": 4}, {"time": 30, "entered": 20, "status": "survived", "count": 2}]
    fit = fit_of(data_of(rows), "exponential")
    assert (estimates(fit), standard_errors(fit)) == pytest.approx((27 / 2, 27 / 2 / np.sqrt(2)))
    assert limits_of(fit, "chi_square", "scale", 0.9, "lower") == pytest.approx(54 / stats.chi2.ppf(0.9, 6))


ORDER = steps(3, 6, 8, units=16)
ORDER_TIMES = [0.5, 1.1, 1.9, 2.7, 4.0, 6.3, 6.9, 7.1, 7.7]


@pytest.mark.parametrize("seed", range(8))
def test_ordered_exponential_means_pool_adjacent_violators(seed):
    means = {f"scale[{step}]": mean for step, mean in enumerate([9, 8, 7, 6], start=1)}
    data = replay("exponential", "per_step", means, steps(2, 4, 6, 8, units=20)).simulator.draw(1, rng(seed)).merged()
    dwell = np.clip(data.last_seen[0][:, None] - [0, 2, 4, 6], 0, 2)
    exposure = data.count[0] @ dwell
    failures = np.histogram(data.upper[0, data.failed], [0, 2, 4, 6, 8])[0]
    rates = optimize.isotonic_regression(failures / exposure, weights=exposure).x
    found = estimates(fit_of(data, "exponential", "per_step", ordered=True))
    assert np.nan_to_num(1 / found) == pytest.approx(rates, rel=1e-8)


def test_ordered_limits_are_the_extremes_that_keep_the_order():
    data = data_of(ORDER_TIMES, ORDER)
    fit = fit_of(data, "exponential", "per_step", ordered=True)
    exposure, failures = (
        data.count[0] @ np.clip(data.last_seen[0][:, None] - [0, 3, 6], 0, [3, 3, 2]),
        np.array([4, 1, 4]),
    )
    constraints = [
        optimize.LinearConstraint([[1, -1, 0], [0, 1, -1]], 0),
        optimize.NonlinearConstraint(
            lambda x: -failures @ x - exposure @ np.exp(-x), fit.log_likelihood[0] - stats.chi2.ppf(0.9, 1) / 2, np.inf
        ),
    ]
    # The likelihood has no slope at the estimate, so without a box SciPy's first step can go anywhere.
    start = np.log(estimates(fit))
    within = {"constraints": constraints, "bounds": optimize.Bounds(start - 3, start + 3), "tol": 1e-12}
    for step in range(3):
        extremes = [optimize.minimize(lambda x, s=sign, i=step: s * x[i], start, **within).x[step] for sign in (1, -1)]
        assert limits_of(fit, "likelihood_ratio", f"scale[{step + 1}]", 0.9) == pytest.approx(
            np.exp(extremes), rel=1e-5
        )


def test_an_order_that_cannot_hold_is_refused():
    data = data_of(ORDER_TIMES, ORDER)
    with pytest.raises(InvalidInput, match="per_step"):
        fit_of(data, "exponential", ordered=True)
    with pytest.raises(NotApplicable, match="known"):
        fit_of(data, "exponential", "per_step", ordered=True, fixed={"scale[2]": 9})
    with pytest.raises(InvalidInput, match="no scale may be above"):
        replay("exponential", "per_step", {"scale[1]": 3, "scale[2]": 4}, steps(1, 2, units=5), ordered=True)


@pytest.mark.parametrize(
    ("method", "late_failures"), [("likelihood_ratio", (7,)), ("calibrated", (5.5, 6, 7, 8, 9, 9.5))]
)
def test_an_ordered_ratio_of_lives_is_bounded_by_1_where_equal_lives_fit(method, late_failures):
    fit = fit_of(
        data_of((1, 2, 2.5, 3, 4, 4.5, *late_failures), steps(5, 10, units=20)), "exponential", "per_step", ordered=True
    )
    lower, upper = limits_of(fit, method, "acceleration_factor", step=2, versus_step=1)
    assert (lower, upper > 1.1) == (1, True)
    assert limits_of(fit, "likelihood_ratio", "acceleration_factor", step=1, versus_step=2)[1] == 1
