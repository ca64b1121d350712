"""Known parameters, with every estimator and the limits that they make possible."""

import math
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

from models.checks.criteria import Criteria
from models.checks.nested import is_nested, ratio_statistic
from models.core.fit import Estimator, NormalPrior, Prior
from models.core.links import LOG
from models.errors import InvalidInput, NoEstimate
from models.intervals.registry import METHODS
from tests.builders import (
    ARRHENIUS,
    data_of,
    estimates,
    example,
    fit_of,
    inputs_of,
    limits_of,
    linear,
    measure_of,
    steps,
    structure_of,
    value_of,
)

TIMES = np.array([3.1, 4.7, 6.2, 8.8, 9.4])
ENERGY = {"coef[temperature]": 0.7}


def acceleration(celsius, use=55):
    return math.exp(0.7 / 8.617333262e-5 * (1 / (use + 273.15) - 1 / (celsius + 273.15)))


@pytest.mark.parametrize("name", ["intercept", "coef[temperature]", "shape"])
def test_fixing_a_parameter_at_its_estimate_changes_only_the_count(name):
    data = example("capacitors")
    free = fit_of(data, "weibull", ARRHENIUS)
    held = fit_of(data, "weibull", ARRHENIUS, fixed={name: value_of(free, name)})
    assert estimates(held) == pytest.approx(estimates(free), rel=1e-7)
    assert Criteria.of(held).aic == pytest.approx(Criteria.of(free).aic - 2)
    assert is_nested(held.structure, free.structure)
    assert ratio_statistic(held, free) == pytest.approx((0, 1), abs=1e-8)


@pytest.mark.parametrize("name", ["intercept", "coef[temperature]", "shape"])
def test_fixing_a_parameter_at_its_profile_limit_costs_the_chi_square_quantile(name):
    data = example("capacitors")
    free = fit_of(data, "weibull", ARRHENIUS)
    for limit in limits_of(free, "likelihood_ratio", name):
        held = fit_of(data, "weibull", ARRHENIUS, fixed={name: float(limit)})
        assert ratio_statistic(held, free)[0] == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-5)


@pytest.mark.parametrize("design", [steps(10, units=9), steps(None, units=9, stop_after_failures=5)])
@pytest.mark.parametrize("method", ["exact", "chi_square", "likelihood_ratio"])
def test_a_weibull_of_known_shape_is_an_exponential_in_time_to_that_power(design, method):
    weibull = fit_of(data_of(TIMES, design), "weibull", fixed={"shape": 2.5})
    powered = design | {"steps": [{"end": step["end"] and step["end"] ** 2.5} for step in design["steps"]]}
    exponential = fit_of(data_of(TIMES**2.5, powered), "exponential")
    assert limits_of(weibull, method, "scale") ** 2.5 == pytest.approx(
        limits_of(exponential, method, "scale"), rel=1e-5
    )


def test_chi_square_bounds_have_their_customary_degrees_of_freedom():
    timed = fit_of(data_of(TIMES, steps(10, units=9)), "exponential")
    expected = 2 * (TIMES.sum() + 40) / stats.chi2.ppf([0.95, 0.05], [12, 10])
    assert limits_of(timed, "chi_square", "mean_life", 0.9) == pytest.approx(expected)
    assert limits_of(timed, "chi_square", "hazard", 0.9, time=1) == pytest.approx(1 / expected[::-1])
    for design in (
        steps(None, units=9, stop_after_failures=5),
        steps(10, units=9, stop_after_failures=5, stop="first"),
    ):
        counted = fit_of(data_of(TIMES, design), "exponential")
        expected = 2 * (TIMES.sum() + 4 * TIMES[-1]) / stats.chi2.ppf([0.95, 0.05], 10)
        assert limits_of(counted, "chi_square", "mean_life", 0.9) == pytest.approx(expected)


def test_a_known_energy_turns_hours_on_test_into_hours_of_use():
    lots = [(1000, 230, 125), (2000, 76, 150)]
    rows = [{"time": t, "count": n, "status": "survived", "stress": {"temperature": c}} for t, n, c in lots]
    fit = fit_of(data_of(rows), "exponential", ARRHENIUS, fixed=ENERGY)
    hours = sum(time * units * acceleration(celsius) for time, units, celsius in lots)
    for method in ("exact", "chi_square"):
        limit = limits_of(fit, method, "hazard", 0.6, "upper", time=1, at={"temperature": 55})
        assert limit == pytest.approx(-math.log(0.4) / hours)
    ratio = measure_of(fit, "acceleration_factor", at={"temperature": 125}, versus={"temperature": 55})
    assert ratio.is_known
    assert fit.estimate(ratio) == pytest.approx(acceleration(125))


def test_with_no_failure_any_known_shape_gives_the_life_at_which_that_is_unlikely():
    rows = [{"time": 100, "count": 12, "status": "survived"}, {"time": 250, "count": 3, "status": "survived"}]
    fit = fit_of(data_of(rows), "lognormal", fixed={"shape": 0.7})
    expected = optimize.brentq(
        lambda scale: stats.lognorm(0.7, scale=scale).logsf([100, 250]) @ [12, 3] - math.log(0.1), 10, 1e5
    )
    assert limits_of(fit, "exact", "scale", 0.9, "lower") == pytest.approx(expected, rel=1e-8)
    assert METHODS["chi_square"].objection(inputs_of(fit), measure_of(fit, "scale"))
    with pytest.raises(NoEstimate, match="no unit failed"):
        fit_of(data_of(rows), "lognormal")


@pytest.mark.parametrize("fixed", [{"shape": 1.4}, {"coef[temperature]": 0.4}])
def test_em_reaches_the_same_constrained_maximum(fixed):
    data = example("electro_explosive")
    em, newton = (fit_of(data, "weibull", ARRHENIUS, each, fixed=fixed) for each in ("em", "mle"))
    assert estimates(em) == pytest.approx(estimates(newton), rel=1e-5)


@pytest.mark.parametrize("estimator", ["jackknife", "minimum_distance"])
def test_a_known_unit_shape_is_the_exponential_for_other_estimators(estimator):
    rows = [{"time": t, "failed": f, "removed": r} for t, f, r in ((1, 5, 2), (2, 6, 0), (4, 4, 9))]
    data = data_of(rows, kind="inspections")
    weibull = fit_of(data, "weibull", estimator=estimator, fixed={"shape": 1})
    assert estimates(weibull) == pytest.approx(
        [*estimates(fit_of(data, "exponential", estimator=estimator)), 1], rel=1e-7
    )


def test_a_posterior_with_a_known_shape_is_the_gamma_law():
    """With a flat prior on ln scale, Σ t^shape / scale^shape has the gamma law of the number of failures."""
    fit = fit_of(data_of(TIMES), "weibull", estimator="bayes", fixed={"shape": 2})
    expected = np.sqrt((TIMES**2).sum() / stats.gamma.ppf([0.9, 0.1], 5))
    assert limits_of(fit, "credible", "scale", 0.8) == pytest.approx(expected, rel=0.015)
    with pytest.raises(InvalidInput, match="fixed"):
        prior = Prior("normal", parameters=(NormalPrior("shape", None, 2, 1),))
        fit_of(data_of(TIMES), "weibull", estimator=Estimator("bayes", prior), fixed={"shape": 2})


def test_a_prior_is_on_the_reported_intercept_whatever_is_known():
    rows = [{"time": time, "stress": {"x": 30}} for time in TIMES]
    prior = Prior("normal", parameters=(NormalPrior("intercept", None, 8, 0.001),))
    fit = fit_of(data_of(rows), "exponential", linear("x"), Estimator("bayes", prior), fixed={"coef[x]": -0.2})
    assert value_of(fit, "intercept") == pytest.approx(8, abs=1e-4)


def test_with_everything_known_there_is_only_the_likelihood():
    fit = fit_of(data_of(TIMES), "gamma", fixed={"scale": 2, "shape": 3})
    assert fit.log_likelihood[0] == pytest.approx(stats.gamma(3, scale=2).logpdf(TIMES).sum())
    assert limits_of(fit, "calibrated", "mean_life") == pytest.approx([6, 6])


@pytest.mark.parametrize("fixed", [{"shape": 0}, {"scale": -1}, {"coef[x]": 1}, {"shape": 1e9}, {"weight": 0.5}])
def test_an_impossible_known_value_is_refused(fixed):
    with pytest.raises(InvalidInput):
        structure_of(data_of(TIMES), "weibull", fixed=fixed)


def test_a_link_is_still_itself_in_a_worker():
    assert pickle.loads(pickle.dumps(structure_of(data_of(TIMES), "weibull"))).parameters[0].link is LOG
