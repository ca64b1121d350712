"""Degradation data over REST: from readings to a life, and every other feature's answer to them."""

import numpy as np
import pytest

from app.schemas.plan_examples import PLAN_EXAMPLES
from tests.calls import TWO_STEPS, created, fitted, read, refused
from tests.degrading import ARRHENIUS, B10, FADING, TIMES, TRUTH, log_likelihood, readings

GROUPS = [{"time": 1000, "tested": 5, "stress": {"celsius": celsius}} for celsius in (70, 90, 110)]
SCENARIO = {
    "truth": {"model": FADING, "parameters": TRUTH},
    "kind": "degradation",
    "design": {"groups": GROUPS, "readings": TIMES},
    "seed": 1,
}


def values_of(fit):
    return {each["name"]: each["estimate"] for each in fit["parameters"]}


def codes_of(result):
    return {each["code"] for each in result["warnings"]}


def limits(client, fit, quantities, methods, **options):
    body = {"quantities": quantities, "methods": methods, **options}
    return created(client, f"/fits/{fit['id']}/intervals", body)["intervals"]


def test_readings_give_a_life_with_limits_charts_and_a_report(client):
    request = readings(missed=0.1)
    fit = fitted(client, request, FADING)
    assert fit["log_likelihood"] == pytest.approx(log_likelihood(request, values_of(fit)), abs=1e-8)
    assert fit["model"]["distribution"] == "degradation"
    methods = ["recommended", "likelihood_ratio", "wald_transformed", "bootstrap_bca", "bootstrap_t", "jackknife"]
    rows = limits(client, fit, [B10], methods, replicates=200, levels=[0.9], seed=1)
    assert [row["method"] for row in rows if row["preferred"]] == ["calibrated"]
    for row in rows:
        assert row["estimate"] / 2 < row["lower"] < row["estimate"] < row["upper"] < 2 * row["estimate"], row
    quick = {"method": "wald_transformed"}
    names = [chart["name"] for chart in read(client, f"/fits/{fit['id']}/charts", **quick)]
    assert {"paths", "residuals", "reliability", "life_stress"} <= set(names)
    for name in names:
        assert read(client, f"/fits/{fit['id']}/charts/{name}", **quick)["data"]
    report = client.get(f"/fits/{fit['id']}/report", params=quick).text
    assert "repeated readings" in report
    assert "Paths to the limit" in report
    options = read(client, f"/fits/{fit['id']}/options")
    assert options["methods"]["quantile"][0] == "calibrated"
    assert options["tests"] == ["stress_law", "likelihood_ratio", "equal_quantities"]


def test_a_restarted_server_gives_the_same_limits_for_a_fit_on_a_boundary(open_client):
    first = open_client()
    fit = fitted(first, readings(seed=2, each=2, start_deviation=0.1, rate_deviation=0.03), FADING)
    correlation = fit["parameters"][-1]
    assert (abs(correlation["estimate"]), correlation["standard_error"]) == (1, None)
    assert "boundary" in correlation["note"]
    assert "on_boundary" in codes_of(fit)
    before, after = (limits(each, fit, [B10], ["likelihood_ratio"])[0] for each in (first, open_client()))
    assert after["lower"] == pytest.approx(before["lower"], rel=1e-9)


def test_the_limit_is_asked_for_and_what_does_not_apply_is_refused(client):
    dataset, lives = (created(client, "/datasets", each)["id"] for each in (readings(), TWO_STEPS))
    for path in ("/fits", "/comparisons"):
        assert "limit" in refused(client.post(path, json={"dataset_id": dataset}), 422, "invalid_input")["detail"]
    assert "degradation" not in read(client, f"/datasets/{dataset}/options")["model"]
    for body in (
        {"dataset_id": dataset, "model": {"distribution": "weibull"}},
        {"dataset_id": lives, "model": FADING},
        {"dataset_id": dataset, "model": FADING | {"threshold": True}},
        {"dataset_id": dataset, "model": FADING | {"scale": "per_step"}},
        *({"dataset_id": dataset, "model": FADING, "estimator": name} for name in ("em", "jackknife")),
    ):
        refused(client.post("/fits", json=body), 422, "not_applicable")
    fit = created(client, "/fits", {"dataset_id": dataset, "model": FADING})
    profile = {"type": "quantile", "probability": 0.1, "under": [{"end": None, "stress": {"celsius": 50}}]}
    for path, body in (
        ("intervals", {"quantities": [profile]}),
        *(("intervals", {"quantities": [B10], "methods": [name]}) for name in ("exact", "chi_square", "credible")),
        *(("tests", {"test": name}) for name in ("kolmogorov_smirnov", "unit_shape", "no_threshold")),
        *(("tests", {"test": name}) for name in ("deviance", "step_shortens_life")),
        ("tests", {"test": "rival_model", "distribution": "weibull"}),
    ):
        refused(client.post(f"/fits/{fit['id']}/{path}", json=body), 422, "not_applicable")
    (mean,) = limits(client, fit, [{"type": "mean_life", "at": B10["at"]}], ["recommended"])
    assert (mean["estimate"], mean["lower"]) == (None, None)
    assert "no mean life" in mean["note"]


def test_bad_readings_and_limits_are_named(client):
    request = readings()
    rows = request["observations"]
    for row, change, field in (
        (3, {"time": -1}, "time"),
        (4, {"unit": None}, "unit"),
        (2, {"stress": {"celsius": 5}}, "stress.celsius"),
    ):
        changed = [each | change if number == row else each for number, each in enumerate(rows, 1)]
        problem = refused(client.post("/datasets", json=request | {"observations": changed}), 422, "invalid_input")
        assert [(each["row"], each["field"]) for each in problem["errors"]] == [(row, field)]
    dataset = created(
        client, "/datasets", request | {"observations": [*rows[:6], rows[6] | {"value": -1.0}, *rows[7:]]}
    )
    body = {"dataset_id": dataset["id"], "model": FADING | {"degradation": {"limit": 80, "response": "log"}}}
    assert refused(client.post("/fits", json=body), 422, "invalid_input")["errors"][0]["row"] == 7
    for times in (TIMES, TIMES[1:]):
        dataset = created(client, "/datasets", readings(times=times))
        body = {"dataset_id": dataset["id"], "model": FADING | {"degradation": {"limit": 120}}}
        assert "no trend" in refused(client.post("/fits", json=body), 422, "no_estimate")["detail"]


def test_an_exact_start_carries_no_noise_and_follows_each_response(client):
    request = readings(start_deviation=0)
    request["observations"] = [row | ({} if row["time"] else {"value": 100.0}) for row in request["observations"]]
    assert "start_looks_fixed" in codes_of(fitted(client, request, FADING))
    model = FADING | {"fixed": {"start": 100, "start_deviation": 0}}
    fit = fitted(client, request, model)
    aged = request | {"observations": [row for row in request["observations"] if row["time"]]}
    assert fit["log_likelihood"] == pytest.approx(log_likelihood(aged, values_of(fit)), abs=1e-8)
    body = {
        "dataset_id": fit["dataset_id"],
        "model": model,
        "hold": "law",
        "quantity": B10,
        "method": "wald_transformed",
    }
    rows = created(client, "/comparisons", body)["models"]
    assert len(rows) == 12
    assert all(row["lower"] < row["estimate"] < row["upper"] for row in rows)
    assert "power" not in rows[0]["model"]["fixed"]
    starts = {row["model"]["degradation"]["response"]: row["model"]["fixed"]["start"] for row in rows}
    assert starts == pytest.approx({"identity": 100, "log": np.log(100), "sqrt": 10})
    mixed = {"dataset_id": fit["dataset_id"], "models": [model, FADING]}
    refused(client.post("/comparisons", json=mixed), 422, "invalid_input")


def test_nested_models_and_a_factor_are_tested_by_their_likelihoods(client):
    request = readings()
    request["observations"] = [
        row | {"factors": {"lot": "AB"[int(row["unit"][-1]) % 2]}} for row in request["observations"]
    ]
    fit = fitted(client, request, FADING)
    assert "factor_ignored" in codes_of(fit)

    def refit(**changes):
        return created(client, "/fits", {"dataset_id": fit["dataset_id"], "model": FADING | changes})

    line = refit(fixed={"power": 1})
    for body, other in (
        ({"test": "likelihood_ratio", "against": line["id"]}, line),
        ({"test": "stress_law", "replicates": 100}, refit(scale="per_level")),
        ({"test": "factor_effect", "factor": "lot"}, refit(scale=[*ARRHENIUS, {"factor": "lot"}])),
    ):
        test = created(client, f"/fits/{fit['id']}/tests", body)
        assert test["degrees_of_freedom"] == 1
        assert test["statistic"] == pytest.approx(2 * abs(fit["log_likelihood"] - other["log_likelihood"]), abs=1e-6)
    alike = {"test": "likelihood_ratio", "against": refit(fixed={"rate_deviation": 0})["id"], "replicates": 100}
    test = created(client, f"/fits/{fit['id']}/tests", alike)
    assert (test["degrees_of_freedom"], test["p_value"]) == (None, pytest.approx(1 / 101, abs=1e-3))


def test_crossing_times_are_each_units_own_and_far_ones_are_marked(client):
    request = readings()
    fit = fitted(client, request, FADING)
    power, listed = values_of(fit)["power"], read(client, f"/fits/{fit['id']}/crossings")["units"]
    for unit in listed:
        values = [row["value"] for row in request["observations"] if row["unit"] == unit["unit"]]
        slope, start = np.polyfit(np.array(TIMES) ** power, values, 1)
        assert unit["time"] == pytest.approx(((80 - start) / slope) ** (1 / power))
        assert unit["far"] == (unit["time"] > 3000)
    saved = created(client, f"/fits/{fit['id']}/crossings")
    assert [(row["time"], row["factors"]["extrapolation"] == "far") for row in saved["observations"]] == [
        (unit["time"], unit["far"]) for unit in listed
    ]
    lives = created(
        client, "/fits", {"dataset_id": saved["id"], "model": {"distribution": "lognormal", "scale": ARRHENIUS}}
    )
    assert codes_of(lives) & {"far_extrapolation", "factor_ignored", "no_survivors"} == {"far_extrapolation"}
    destructive = fitted(client, readings(repeated=False), FADING)
    refused(client.get(f"/fits/{destructive['id']}/crossings"), 422, "not_applicable")


def test_a_test_is_simulated_studied_and_corrected(client):
    dataset = created(client, "/datasets/simulate", SCENARIO)
    assert (dataset["summary"]["units"], dataset["summary"]["rows"]) == (15, 75)
    sweep = {"setting": "units", "values": [60]}
    body = SCENARIO | {"quantities": [B10], "methods": ["wald_transformed"], "simulations": 200, "sweep": sweep}
    study = created(client, "/studies", body)
    small, large = (each["estimates"][0]["standard_deviation"] for each in (study, study["sweep"][0]))
    assert (study["usable"], small / large) == (200, pytest.approx(2, rel=0.25))
    destructive = {name: TRUTH[name] for name in list(TRUTH)[:5]}
    body = SCENARIO | {"truth": {"model": FADING, "parameters": destructive}}
    specimens = created(client, "/datasets/simulate", body | {"design": SCENARIO["design"] | {"destructive": True}})
    assert (specimens["summary"]["units"], specimens["summary"]["readings"]["repeated"]) == (75, False)
    version = created(client, f"/datasets/{dataset['id']}/versions", {"exclude": [{"row": 2, "reason": "Misread"}]})
    assert version["change"] == "Excluded 1 reading."
    assert version["observations"] == [dataset["observations"][0], *dataset["observations"][2:]]
    fit = created(client, "/fits", {"dataset_id": version["id"], "model": FADING})
    report = created(client, f"/fits/{fit['id']}/reports", {"title": "Fading"})
    page = client.get(f"/reports/{report['id']}/report").text
    assert "Excluded readings" in page and "Excluded units" not in page


def test_a_study_shows_the_bias_of_a_wrong_power(client):
    body = SCENARIO | {"model": FADING | {"fixed": {"power": 1}}, "quantities": [B10], "methods": [], "simulations": 10}
    (life,) = created(client, "/studies", body)["estimates"]
    # Wear that slows down, carried on as a straight line, meets the limit too soon.
    assert life["mean"] < 0.8 * life["true_value"]


def test_no_plan_takes_a_degradation_model(client):
    for example in PLAN_EXAMPLES.values():
        values = {"planning_values": SCENARIO["truth"]} if "planning_values" in example else {"model": FADING}
        refused(client.post("/plans", json=example | values), 422, "not_applicable")
