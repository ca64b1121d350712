"""Studies of a wrong model, of the estimates' spread, and of beliefs that err."""

import math

import numpy as np
import pytest
from scipy import stats

from models.core.fit import Estimator
from models.studies.beliefs import RandomBeliefs
from models.studies.study import Tally
from tests.builders import linear
from tests.calls import created, read, refused

EXPONENTIAL = {"distribution": "exponential"}
COMPLETE = {"kind": "failure_times", "design": {"units": 10}, "simulations": 2000, "seed": 1}
GROUPS = {"groups": [{"time": 30, "tested": 30, "stress": {"x": x}} for x in (0, 1, 2)]}
LING = {
    "truth": {
        "model": EXPONENTIAL | {"scale": linear("x")},
        "parameters": {"intercept": -math.log(0.004), "coef[x]": -0.05},
    },
    "kind": "one_shot",
    "design": {"groups": [{"time": t, "tested": 10, "stress": {"x": x}} for x in (35, 45, 55) for t in (10, 20, 30)]},
    "estimator": "bayes",
    "prior": {"type": "survival_beliefs"},
    "quantities": [{"type": "reliability", "time": 30, "at": {"x": 25}}],
    "methods": [],
    "seed": 1,
}


def truth(distribution, scale="constant", **parameters):
    return {"truth": {"model": {"distribution": distribution, "scale": scale}, "parameters": parameters}}


def lives(distribution, scale, shape):
    return {"truth": {"model": {"distribution": distribution}, "parameters": {"scale": scale, "shape": shape}}}


def test_exponential_limits_on_gamma_lives_cover_as_the_gamma_law_says(client):
    """Algebra: the total life is a gamma of shape 10 × 0.4, and the exact limits take it for one of shape 10."""
    request = COMPLETE | lives("gamma", 5, 0.4) | {"model": EXPONENTIAL, "quantities": [{"type": "mean_life"}]}
    expected = np.diff(stats.gamma(4, scale=5).cdf(stats.gamma(10, scale=2).ppf([0.025, 0.975])))[0]
    study = created(client, "/studies", request | {"methods": ["exact"]})
    assert study["estimates"][0]["true_value"] == pytest.approx(2)
    assert study["intervals"][0]["coverage"] == pytest.approx(expected, abs=0.03)
    assert (study["model"]["distribution"], study["truth"]["model"]["distribution"]) == ("exponential", "gamma")
    # These replay the fitted model, so they err as the exact limits do.
    replayed = {"methods": ["calibrated", "bootstrap_t"], "simulations": 120, "replicates": 199}
    coverages = [row["coverage"] for row in created(client, "/studies", request | replayed)["intervals"]]
    assert coverages == pytest.approx([expected] * 2, abs=0.1)


def test_only_parameters_that_mean_the_same_have_a_true_value(client):
    request = COMPLETE | truth("lognormal", linear("x"), **{"intercept": 4, "coef[x]": -1, "shape": 0.8})
    request |= {"design": GROUPS, "simulations": 50, "model": {"distribution": "weibull", "scale": linear("x")}}
    study = created(client, "/studies", request | {"methods": ["wald"]})
    intercept, slope, shape = study["estimates"]
    assert [row["true_value"] for row in (intercept, slope, shape)] == [None, pytest.approx(-1), None]
    assert (shape["bias"], shape["mean"] > 1, "no true value" in shape["note"]) == (None, True, True)
    assert [row["coverage"] is None for row in study["intervals"]] == [True, False, True]
    assert len(study["verdicts"]) == 1
    assert client.get(f"/studies/{study['id']}/report").status_code == 200


@pytest.mark.parametrize(("second_slope", "expected"), [(-1, pytest.approx(-1)), (-0.5, None)])
def test_one_slope_for_two_populations_is_true_only_if_they_share_it(client, second_slope, expected):
    first = {"intercept": 3, "coef[x]": -1, "shape": 2, "weight": 0.4}
    request = COMPLETE | truth("weibull", linear("x"), **first, intercept_2=5, shape_2=3)
    request["truth"]["parameters"]["coef_2[x]"], request["truth"]["model"]["populations"] = second_slope, 2
    request |= {"design": GROUPS, "simulations": 20, "model": {"distribution": "weibull", "scale": linear("x")}}
    study = created(client, "/studies", request | {"methods": []})
    assert [row["true_value"] for row in study["estimates"]] == [None, expected, None]


def test_a_truth_inside_the_fitted_model_gives_every_parameter_its_value(client):
    request = COMPLETE | {"truth": {"model": EXPONENTIAL, "parameters": {"scale": 7}}, "simulations": 20}
    study = created(client, "/studies", request | {"model": {"distribution": "weibull"}, "methods": []})
    assert [row["true_value"] for row in study["estimates"]] == pytest.approx([7, 1])


def test_a_model_that_the_design_cannot_support_is_refused(client):
    design = {"groups": GROUPS["groups"][:1]}
    request = COMPLETE | lives("weibull", 20, 2) | {"design": design, "model": EXPONENTIAL | {"scale": linear("x")}}
    assert "only one value" in refused(client.post("/studies", json=request), 422, "not_applicable")["detail"]
    request = COMPLETE | lives("weibull", 20, 2) | {"model": {"distribution": "lognormal"}, "methods": ["exact"]}
    refused(client.post("/studies", json=request), 422, "not_applicable")


def test_percentiles_and_histogram_follow_the_estimators_gamma_law(client):
    request = COMPLETE | {"truth": {"model": EXPONENTIAL, "parameters": {"scale": 10}}, "simulations": 12_000}
    study = created(client, "/studies", request | {"methods": []})
    row, histogram, law = study["estimates"][0], study["histograms"][0], stats.gamma(10)
    found = [row[name] for name in ("percentile_5", "percentile_25", "median", "percentile_75", "percentile_95")]
    assert found == pytest.approx(law.ppf([0.05, 0.25, 0.5, 0.75, 0.95]), rel=0.025)
    # The variance of the log of a gamma is the trigamma function of its shape.
    assert row["log_standard_deviation"] == pytest.approx(math.sqrt(0.105166), rel=0.03)
    assert np.cumsum(histogram["counts"]) / 10_000 == pytest.approx(law.cdf(histogram["edges"][1:]) - 0.005, abs=0.02)
    assert (row["heavy_tailed"], study["warnings"]) == (False, [])
    assert read(client, f"/studies/{study['id']}/charts/histogram")["data"]


def test_heavy_tails_are_warned_of(client):
    far = {"quantities": [{"type": "mean_life", "at": {"x": -12}}], "design": GROUPS, "methods": []}
    request = COMPLETE | truth("exponential", linear("x"), **{"intercept": 4, "coef[x]": -1}) | far
    study = created(client, "/studies", request)
    row = study["estimates"][0]
    assert row["heavy_tailed"] and row["median"] == pytest.approx(math.exp(16), rel=0.4)
    assert [each["code"] for each in study["warnings"]] == ["heavy_tails"]


def test_a_checkpoint_keeps_every_estimate_and_an_older_one_still_opens():
    tally = Tally(3, 3, np.ones((1, 4)), np.zeros((1, 0, 1, 9)), np.array([[0.1 + 0.2, np.inf, np.nan]]), 5)
    np.testing.assert_array_equal(Tally.from_lists(tally.to_lists(), tally).estimates, tally.estimates)
    assert Tally.from_lists(tally.to_lists()[:4], tally).usable == 3


def test_beliefs_have_the_true_mean_and_the_stated_variance():
    beliefs, rng = RandomBeliefs(np.array([0.3, 0.9]), 0.01), np.random.default_rng(1)
    draws = np.array([beliefs.drawn_for(Estimator("bayes"), rng).prior.beliefs for _ in range(4000)])
    assert (*draws.mean(axis=0), *draws.var(axis=0)) == pytest.approx((0.3, 0.9, 0.01, 0.01), rel=0.08)


def test_all_but_exact_beliefs_pin_each_estimate_to_the_truth(client):
    row = created(client, "/studies", LING | {"belief_variance": 1e-8, "simulations": 2})["estimates"][0]
    assert row["mean_squared_error"] < 1e-5


@pytest.mark.parametrize(
    "change",
    [
        {"belief_variance": 0.2},
        {"belief_variance": 0.01, "estimator": "mle", "prior": None},
        {"belief_variance": 0.01, "prior": {"type": "survival_beliefs", "beliefs": [0.5] * 9}},
    ],
)
def test_beliefs_that_cannot_be_drawn_are_refused(client, change):
    assert "belief" in refused(client.post("/studies", json=LING | change), 422, "invalid_input")["detail"]
