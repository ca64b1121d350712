"""One-sided tests of a step, tests of counts, rival models, and the size and power of tests."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.builders import linear
from tests.calls import PER_STEP, created, fitted, read, refused

EXPONENTIAL = {"distribution": "exponential"}
SHORTENS = {"test": "step_shortens_life", "replicates": 2000, "seed": 1}


def outcome(client, fit, request):
    return created(client, f"/fits/{fit['id']}/tests", request)


def times(values, **design):
    data = {"name": "Times", "kind": "failure_times", "observations": [{"time": float(time)} for time in values]}
    return data | ({"design": design} if design else {})


def two_step_roots(lives):
    """Algebra, for exponential lives (samples, units) with a step at 5 and an end at 8."""
    failures = np.stack([(lives <= 5).sum(axis=1), ((lives > 5) & (lives <= 8)).sum(axis=1)])
    exposure = np.stack([np.minimum(lives, 5).sum(axis=1), np.clip(lives - 5, 0, 3).sum(axis=1)])
    expected = exposure * failures.sum(axis=0) / exposure.sum(axis=0)
    fall = stats.entropy(failures, expected) * failures.sum(axis=0)
    return np.sign(failures[1] - expected[1]) * np.sqrt(2 * fall)


@pytest.mark.parametrize("failures", [(1.2, 3.5, 4.4, 5.3, 5.9, 6.4, 7.7), (5.3, 6.4, 7.7), (0.5, 1.2, 3.5, 4.4, 6.1)])
def test_a_step_is_tested_against_replays_with_equal_means(client, failures):
    fit = fitted(client, times(failures, units=20, steps=[{"end": 5}, {"end": 8}]), PER_STEP)
    lives = np.array([[*failures, *[9] * (20 - len(failures))]])
    replays = np.random.default_rng(1).exponential(np.minimum(lives, 8).sum() / len(failures), (50_000, 20))
    root, roots = two_step_roots(lives)[0], two_step_roots(replays[replays.min(axis=1) < 8])
    p_value = (roots >= root).mean()
    error = 3.5 * math.sqrt(p_value * (1 - p_value) / 2000)
    one = outcome(client, fit, SHORTENS | {"step": 2})
    assert (one["statistic"], one["p_value"]) == (pytest.approx(root, abs=1e-4), pytest.approx(p_value, abs=error))
    # With two steps, the ordered fit gains just where the root is above 0.
    every = outcome(client, fit, SHORTENS)
    assert every["statistic"] == pytest.approx(max(root, 0) ** 2, abs=1e-4)
    assert every["p_value"] == pytest.approx(p_value if root > 0 else 1, abs=error)


def test_a_step_of_one_cause_is_the_root_of_that_causes_own_ratio(client):
    fit = fitted(client, "two_causes_type_1", PER_STEP)
    assert "step_shortens_life" in read(client, f"/fits/{fit['id']}/options")["tests"]
    causes = {each["cause"] for each in fit["parameters"]}
    roots = [outcome(client, fit, SHORTENS | {"step": 2, "cause": name, "replicates": 20}) for name in causes]
    both = outcome(client, fit, {"test": "step_ratios"})["statistic"]
    assert sum(each["statistic"] ** 2 for each in roots) == pytest.approx(both, abs=1e-4)
    for fault in ({"step": 2}, {"step": 3, "cause": min(causes)}, {"cause": min(causes)}):
        refused(client.post(f"/fits/{fit['id']}/tests", json=SHORTENS | fault), 422, "invalid_input")


@pytest.mark.parametrize(("test", "statistic"), [("deviance", "log-likelihood"), ("pearson", "pearson")])
def test_counts_of_like_groups_are_tested_as_a_contingency_table(client, test, statistic):
    """With one time and no stress law, the model says only that the groups fail alike: SciPy's test of independence."""
    failed = np.array([90, 110, 104, 81])
    rows = [{"time": 10, "tested": 300, "failed": int(count), "stress": {"x": x}} for x, count in enumerate(failed)]
    fit = fitted(client, {"name": "Groups", "kind": "one_shot", "observations": rows}, EXPONENTIAL)
    table = stats.chi2_contingency([failed, 300 - failed], lambda_=statistic)
    found = outcome(client, fit, {"test": test, "replicates": 4000, "seed": 1})
    assert found["statistic"] == pytest.approx(table.statistic, rel=1e-6)
    assert found["p_value"] == pytest.approx(table.pvalue, abs=0.012)
    assert test in read(client, f"/fits/{fit['id']}/options")["tests"]
    saturated = created(
        client, "/fits", {"dataset_id": fit["dataset_id"], "model": EXPONENTIAL | {"scale": "per_level"}}
    )
    refused(client.post(f"/fits/{saturated['id']}/tests", json={"test": test}), 422, "not_applicable")


def test_the_deviances_of_nested_fits_to_inspections_differ_by_their_likelihood_ratio(client):
    fit = fitted(client, "inspections", EXPONENTIAL)
    wider = created(client, "/fits", {"dataset_id": fit["dataset_id"], "model": {"distribution": "weibull"}})
    first, second = (
        outcome(client, each, {"test": "deviance", "replicates": 20})["statistic"] for each in (fit, wider)
    )
    assert first - second == pytest.approx(2 * (wider["log_likelihood"] - fit["log_likelihood"]))


def lognormal_gains(lives):
    """Algebra: twice the lognormal's greatest log-likelihood less the exponential's, for (samples, units)."""
    logs = np.log(lives)
    lognormal = -logs.mean(axis=1) - np.log(2 * np.pi * np.e * logs.var(axis=1)) / 2
    return 2 * lives.shape[1] * (lognormal + np.log(lives.mean(axis=1)) + 1)


def test_a_rival_is_judged_by_replays_under_each_model(client):
    rng = np.random.default_rng(3)
    lives = rng.lognormal(2, 1, 25)
    fit, gain = fitted(client, times(lives), EXPONENTIAL), lognormal_gains(lives[None])[0]
    under_own = lognormal_gains(rng.exponential(1, (40_000, 25)))
    under_rival = lognormal_gains(rng.lognormal(0, np.log(lives).std(), (40_000, 25)))
    found = outcome(client, fit, {"test": "rival_model", "distribution": "lognormal", "replicates": 3000, "seed": 1})
    rival = found["rival"]
    assert (found["statistic"], rival["is_chosen"]) == (pytest.approx(gain), gain > 2)
    assert [found["p_value"], rival["p_value"], rival["right_if_own"], rival["right_if_rival"]] == pytest.approx(
        [np.mean(each) for each in (under_own >= gain, under_rival <= gain, under_own < 2, under_rival > 2)], abs=0.03
    )
    assert "Chance of choosing rightly" in client.get(f"/tests/{found['id']}/report").text
    for nested in ("weibull", "exponential"):
        request = {"test": "rival_model", "distribution": nested}
        refused(client.post(f"/fits/{fit['id']}/tests", json=request), 422, "not_applicable")


def two_groups(slope, **more):
    groups = [{"time": 1e9, "tested": 8, "stress": {"x": x}} for x in (0, 1)]
    truth = {"model": EXPONENTIAL | {"scale": linear("x")}, "parameters": {"intercept": 2, "coef[x]": slope}}
    return {"truth": truth, "kind": "failure_times", "design": {"groups": groups}, "methods": [], "seed": 1, **more}


def test_size_and_power_follow_the_f_distribution(client):
    """Algebra: two means of 8 exponentials have an F ratio w, and the statistic is 16 ln((1 + w)² / 4w)."""
    other = fitted(client, times([1, 2, 3]), EXPONENTIAL)
    test, sweep = {"test": "likelihood_ratio", "against": other["id"]}, {"setting": "parameter", "name": "coef[x]"}
    study = created(client, "/studies", two_groups(0, test=test, sweep=sweep | {"values": [-1]}, simulations=600))
    bound = 2 * math.exp(stats.chi2(1).isf(0.05) / 16) - 1
    critical, ratio = bound + math.sqrt(bound**2 - 1), stats.f(16, 16)
    for found, true in ((study["rejections"], 1), (study["sweep"][0]["rejections"], math.e)):
        expected = ratio.sf(critical / true) + ratio.cdf(1 / critical / true)
        assert found["rejection_rate"] == pytest.approx(expected, abs=3 * found["rejection_error"])
    assert read(client, f"/studies/{study['id']}/charts/power")["data"]
    assert "its power if not" in client.get(f"/studies/{study['id']}/report").text


def test_a_simulated_test_holds_its_size(client):
    test = {"test": "kolmogorov_smirnov", "replicates": 19}
    found = created(client, "/studies", two_groups(-1, test=test, significance=0.25, simulations=200))["rejections"]
    assert (found["tested"], found["rejection_rate"]) == (200, pytest.approx(0.25, abs=0.08))


@pytest.mark.parametrize(
    ("test", "more", "code"),
    [
        ({"test": "deviance"}, {}, "not_applicable"),
        ({"test": "equal_quantities", "quantities": [{"type": "mean_life", "at": {"x": 0}}] * 2}, {}, "not_applicable"),
        ({"test": "step_shortens_life"}, {}, "not_applicable"),
        ({"test": "kolmogorov_smirnov", "replicates": 10}, {}, "invalid_input"),
        ({"test": "kolmogorov_smirnov", "seed": 1}, {}, "invalid_input"),
        ({"test": "one_population"}, {"simulations": 100_000}, "too_large"),
    ],
)
def test_a_test_that_cannot_be_studied_is_refused(client, test, more, code):
    assert client.post("/studies", json=two_groups(-1, test=test, **more)).json()["code"] == code
