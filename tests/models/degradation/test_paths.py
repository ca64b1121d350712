"""The degradation model against SciPy's multivariate normal, its optimiser, and simulation."""

import numpy as np
import pytest
from scipy import optimize, stats

from models.core.quantity import Quantity
from models.degradation.crossings import crossing_times
from models.intervals.limits import IntervalInputs, Tails
from models.intervals.registry import limits_by
from tests.degrading import FADING, TIMES, change, estimates, fit_of, log_likelihood, readings, spread

AT = {"celsius": 50}


def value_of(fit, type, **fields):
    return fit.structure.measure(Quantity(type, at=AT, **fields)).value(fit.theta)[0]


@pytest.mark.parametrize(
    ("response", "repeated", "fixed"),
    [
        ("identity", True, {}),
        ("log", True, {"power": 0.5, "correlation": 0.4}),
        ("sqrt", True, {"start": 10, "rate_deviation": 0.1, "coef[celsius]": 0.4}),
        ("log", False, {}),
        ("identity", False, {"noise": 0.5}),
    ],
)
def test_the_likelihood_is_scipys_and_its_derivatives_are_its_own(response, repeated, fixed):
    request = readings(each=3, missed=0.4, repeated=repeated)
    fit = fit_of(request, FADING | {"degradation": {"limit": 80, "response": response}, "fixed": fixed})
    structure, likelihood = fit.structure, fit.structure.likelihood(fit.data)
    theta, shifts = fit.theta + 0.03, 1e-6 * np.eye(structure.size)
    found = likelihood(theta, np.zeros(1, dtype=int))
    values = structure.values_at(theta[0])[None]
    if "correlation" in values:
        values["correlation"] = structure.parameters.path_values(theta).correlation[0]
    assert found.value[0] == pytest.approx(log_likelihood(request, values, response), rel=1e-10)
    ahead, behind = (likelihood(theta + side * shifts, np.zeros(structure.size, dtype=int)) for side in (1, -1))
    assert found.gradient[0] == pytest.approx((ahead.value - behind.value) / 2e-6, rel=1e-6, abs=1e-5)
    assert found.hessian[0] == pytest.approx((ahead.gradient - behind.gradient) / 2e-6, rel=1e-6, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_maximum_on_a_boundary_is_above_every_covariance_near_it(seed):
    request = readings(seed, each=2, start_deviation=0, rate_deviation=0)
    fit = fit_of(request)
    best = estimates(fit) | {"correlation": np.nan_to_num(estimates(fit)["correlation"])}
    assert best["rate_deviation"] == 0 or abs(best["correlation"]) == 1
    assert fit.log_likelihood[0] == pytest.approx(log_likelihood(request, best), abs=1e-8)
    for a, b, correlation in np.random.default_rng(0).uniform([-0.03, -0.003, -1], [0.03, 0.003, 1], (20, 3)):
        other = {"start_deviation": abs(best["start_deviation"] + a), "rate_deviation": abs(best["rate_deviation"] + b)}
        assert log_likelihood(request, best | other | {"correlation": correlation}) < fit.log_likelihood[0]


@pytest.mark.parametrize("factor", [1e-9, -1.0, 1e7])
def test_life_does_not_depend_on_the_unit_or_the_sign_of_the_readings(factor):
    request = readings()
    scaled = request | {"observations": [row | {"value": factor * row["value"]} for row in request["observations"]]}
    other = fit_of(scaled, FADING | {"degradation": {"limit": 80 * factor}})
    assert value_of(other, "quantile", probability=0.1) == pytest.approx(
        value_of(fit_of(request), "quantile", probability=0.1), rel=1e-6
    )


@pytest.mark.parametrize("repeated", [True, False])
def test_quantities_are_those_of_simulated_units(repeated):
    fit = fit_of(readings(repeated=repeated, start_deviation=3, noise=1 if repeated else 4, correlation=-0.6))
    values, rng = estimates(fit), np.random.default_rng(1)
    a, b = rng.multivariate_normal([0, 0], spread(values), 400_000).T
    a = a if repeated else values["noise"] * rng.standard_normal(len(a))
    lives = (np.maximum(values["start"] + a - 80, 0) / (1 + b) / -change(values, 1, 50)) ** (1 / values["power"])
    early, median, late = np.quantile(lives, [0.1, 0.5, 0.9])
    assert [value_of(fit, "quantile", probability=p) for p in (0.1, 0.9)] == pytest.approx([early, late], rel=5e-3)
    assert value_of(fit, "reliability", time=early) == pytest.approx(0.9, abs=2e-3)
    assert value_of(fit, "reliability", time=late - median, age=median) == pytest.approx(0.2, abs=3e-3)
    falling = np.log(value_of(fit, "reliability", time=early - 0.5) / value_of(fit, "reliability", time=early + 0.5))
    assert value_of(fit, "hazard", time=early) == pytest.approx(falling, rel=1e-5)
    assert value_of(fit, "mean_life") == pytest.approx(np.nan if repeated else lives.mean(), rel=3e-3, nan_ok=True)
    speed = (change(values, 1, 50) / change(values, 1, 30)) ** (1 / values["power"])
    assert value_of(fit, "acceleration_factor", versus={"celsius": 30}) == pytest.approx(speed)


def test_a_share_that_never_reaches_the_limit_has_no_quantile():
    fit = fit_of(readings(rate_deviation=0.6))
    reaching = stats.norm.cdf(1 / estimates(fit)["rate_deviation"])
    assert np.isfinite(value_of(fit, "quantile", probability=reaching - 0.01))
    assert value_of(fit, "quantile", probability=(1 + reaching) / 2) == np.inf


@pytest.mark.parametrize(
    "quantity", [{"type": "reliability", "time": 6000.0}, {"type": "parameter", "name": "correlation"}]
)
def test_likelihood_ratio_limits_are_where_scipys_constrained_maximum_has_fallen(quantity):
    fit = fit_of(readings(each=8))
    measure, likelihood = fit.structure.measure(Quantity(**quantity, at=AT)), fit.structure.likelihood(fit.data)
    limits = limits_by("likelihood_ratio", IntervalInputs(fit, fit.data.design), measure, Tails.of([0.9], "two"))
    for limit in measure.link.linked(limits.values[0]):
        held = {"type": "eq", "fun": lambda theta, limit=limit: measure.linked(theta[None])[0] - limit}
        best = optimize.minimize(
            lambda theta: -likelihood.value(theta[None], np.zeros(1, dtype=int))[0],
            fit.theta[0],
            constraints=held,
            tol=1e-10,
        )
        assert 2 * (fit.log_likelihood[0] + best.fun) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=2e-3)


def test_replays_read_the_same_units_at_the_same_times_with_the_fitted_covariance():
    fit = fit_of(
        readings(each=1, times=(*TIMES, 1500, 2000)), FADING | {"fixed": {"correlation": -0.6, "rate_deviation": 0.2}}
    )
    drawn, values = (
        fit.structure.simulator(fit.theta[0], fit.data.design()).draw(50_000, np.random.default_rng(1)),
        estimates(fit),
    )
    assert drawn.time.tolist() == fit.data.time.tolist()
    own = drawn.unit == 0
    path = change(values, drawn.time[own], drawn.histories.stress_at(drawn.history[0])["celsius"])
    columns = np.stack([np.ones(len(path)), path], axis=1)
    assert drawn.value[:, own].mean(axis=0) == pytest.approx(values["start"] + path, abs=0.1)
    expected = columns @ spread(values) @ columns.T + values["noise"] ** 2 * np.eye(len(path))
    assert np.cov(drawn.value[:, own].T) == pytest.approx(expected, rel=0.04)


def test_units_known_to_be_alike_have_the_same_limits_for_every_quantile_and_the_mean():
    fit = fit_of(readings(), FADING | {"fixed": {"start_deviation": 0, "rate_deviation": 0}})
    inputs, tails = IntervalInputs(fit, fit.data.design), Tails.of([0.95], "two")
    early, mean = (
        limits_by("likelihood_ratio", inputs, fit.structure.measure(quantity), tails).values
        for quantity in (Quantity("quantile", probability=0.1, at=AT), Quantity("mean_life", at=AT))
    )
    assert early == pytest.approx(mean, rel=1e-6)


@pytest.mark.parametrize("known", [{}, {"start": 100, "start_deviation": 0}])
def test_each_units_crossing_is_that_of_its_least_squares_line(known):
    request = readings(each=2, times=TIMES[1:], start_deviation=0 if known else 0.8)
    fit, expected = fit_of(request, FADING | {"fixed": {"power": 0.7} | known}), []
    for unit in dict.fromkeys(row["unit"] for row in request["observations"]):
        time, value = np.array(
            [(row["time"], row["value"]) for row in request["observations"] if row["unit"] == unit]
        ).T
        slope, start = (
            ((value - 100) @ time**0.7 / (time**1.4).sum(), 100) if known else np.polyfit(time**0.7, value, 1)
        )
        expected.append(((80 - start) / slope) ** (1 / 0.7))
    assert np.sort(crossing_times(fit)) == pytest.approx(np.sort(expected), rel=1e-9)
