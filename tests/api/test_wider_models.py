"""Factors, paths, entry, masked causes and wider distributions, through everything that can be asked of a fit."""

import csv
import json
import math

import pytest
from scipy import stats

from app.examples import examples
from tests.calls import ARRHENIUS, created, fitted, read, refused

WIDER = ("suppliers", "voltage_ramps", "daily_cycle", "late_entry", "causes_at_inspections", "masked_causes")
EXTENDED = {"weak_fraction": "all_susceptible", "threshold": "no_threshold", "two_populations": "one_population"}
FIRST = {each.name: each.analyses[0] for each in examples() if each.name in (*WIDER, *EXTENDED)}
WEIBULL = {"distribution": "weibull"}
BY_SUPPLIER = ARRHENIUS | {"scale": [*ARRHENIUS["scale"], {"factor": "supplier"}]}


def codes(result):
    return [warning["code"] for warning in result["warnings"]]


@pytest.mark.parametrize("name", FIRST)
def test_each_wider_model_has_limits_a_test_of_fit_a_simulation_and_a_study(open_client, name):
    client, quantity = open_client(), FIRST[name].quantity.model_dump()
    fit = fitted(client, name, FIRST[name].model.model_dump())
    path, asked = f"/fits/{fit['id']}", {"quantities": [quantity], "levels": [0.8], "replicates": 100}
    methods = ["calibrated", "likelihood_ratio", "bootstrap_percentile"]
    calibrated, ratio, percentile = created(client, f"{path}/intervals", asked | {"methods": methods})["intervals"]
    width = ratio["upper"] - ratio["lower"]
    for row in (calibrated, percentile):
        assert (row["lower"], row["upper"]) == pytest.approx((ratio["lower"], ratio["upper"]), abs=0.6 * width)
    of_fit = read(client, f"{path}/options")["tests"][0]
    assert created(client, f"{path}/tests", {"test": of_fit, "replicates": 40, "seed": 1})["p_value"] > 0.03
    again = created(client, "/datasets/simulate", {"fit_id": fit["id"], "seed": 3})
    refit = created(client, "/fits", {"dataset_id": again["id"], "model": fit["model"]})
    for old, new in zip(fit["parameters"], refit["parameters"], strict=True):
        assert new["estimate"] == pytest.approx(
            old["estimate"], abs=4 * max(old["standard_error"], new["standard_error"])
        )
    study = {"fit_id": fit["id"], "simulations": 60, "methods": ["likelihood_ratio"], "seed": 1}
    assert created(client, "/studies", asked | study)["intervals"][0]["coverage"] > 0.6
    reopened = created(open_client(), f"{path}/intervals", asked | {"methods": ["likelihood_ratio"]})["intervals"][0]
    assert (reopened["lower"], reopened["upper"]) == pytest.approx((ratio["lower"], ratio["upper"]), rel=1e-5)


def test_two_suppliers_get_a_ratio_of_lives_and_a_test(client):
    fit = fitted(client, "suppliers", BY_SUPPLIER)
    ratio = FIRST["suppliers"].quantity.model_dump()
    found = created(client, f"/fits/{fit['id']}/intervals", {"quantities": [ratio]})
    assert found["intervals"][0]["estimate"] == pytest.approx(math.exp(fit["parameters"][2]["estimate"]))
    assert "B lasts longer than supplier A" in found["answers"][0]["sentence"]
    pooled = created(client, "/fits", {"dataset_id": fit["dataset_id"]})
    assert ("factor_ignored" in codes(pooled), "factor_ignored" in codes(fit)) == (True, False)
    expected = stats.chi2.sf(2 * (fit["log_likelihood"] - pooled["log_likelihood"]), 1)
    for each in (fit, pooled):
        test = created(client, f"/fits/{each['id']}/tests", {"test": "factor_effect", "factor": "supplier"})
        assert test["p_value"] == pytest.approx(expected)
    law = created(client, f"/fits/{fit['id']}/tests", {"test": "stress_law"})
    assert (law["degrees_of_freedom"], law["general_model"]["scale"]) == (1, {"levels_of": ["supplier", "temperature"]})


def test_a_fit_that_pools_a_factor_gives_no_ratio_of_its_levels(client):
    fit = fitted(client, "suppliers", ARRHENIUS)
    asked = {"quantities": [FIRST["suppliers"].quantity.model_dump()]}
    assert "pools" in refused(client.post(f"/fits/{fit['id']}/intervals", json=asked), 422, "not_applicable")["detail"]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({}, "Give its level"),
        ({"factors": {"supplier": "C"}}, "no level 'C'"),
        ({"factors": {"lot": "A"}}, "no factor"),
    ],
)
def test_an_unknown_or_missing_level_is_refused(client, fields, words):
    fit, quantity = fitted(client, "suppliers", BY_SUPPLIER), {"type": "mean_life", "at": {"temperature": 55}}
    answer = client.post(f"/fits/{fit['id']}/intervals", json={"quantities": [quantity | fields]})
    assert words in refused(answer, 422, "invalid_input")["detail"]


@pytest.mark.parametrize(("name", "test"), EXTENDED.items())
def test_data_that_bend_get_a_hint_a_simulated_test_and_a_comparison(client, name, test):
    fit = fitted(client, name, WEIBULL)
    assert "wider_model_fits_better" in codes(fit) or name == "threshold"
    found = created(client, f"/fits/{fit['id']}/tests", {"test": test, "replicates": 39, "seed": 1})
    assert (found["p_value"], found["degrees_of_freedom"]) == (1 / 40, None)
    request = {"dataset_id": fit["dataset_id"], "model": WEIBULL, "hold": "distribution"}
    rows = created(
        client, "/comparisons", request | {"extensions": ["susceptible_fraction", "threshold", "populations"]}
    )["models"]
    assert (len(rows), rows[0]["model"]) == (4, FIRST[name].model.model_dump())
    wider = created(client, "/fits", {"dataset_id": fit["dataset_id"], "model": rows[0]["model"]})
    unsimulated = client.post(f"/fits/{fit['id']}/tests", json={"test": "likelihood_ratio", "against": wider["id"]})
    assert "edge" in refused(unsimulated, 422, "not_applicable")["detail"]


def test_data_from_the_plain_model_get_no_hint(client):
    assert "wider_model_fits_better" not in codes(fitted(client, "capacitors", ARRHENIUS))


@pytest.mark.parametrize("estimator", ["em", "minimum_distance", "bayes"])
def test_an_estimator_that_does_not_know_a_model_refuses_it(client, estimator):
    request = {"dataset_id": created(client, "/examples/inspections", None)["id"], "estimator": estimator}
    answer = client.post("/fits", json=request | {"model": WEIBULL | {"susceptible_fraction": True}})
    assert refused(answer, 422, "not_applicable")["applicable"] == ["mle", "jackknife"]


def test_a_ramp_through_absolute_zero_is_refused(client):
    design = {"steps": [{"end": 50, "stress": {"oven": 20}, "ramp": {"oven": -10}}]}
    dataset = {
        "kind": "failure_times",
        "observations": [{"time": 3}, {"time": 40}],
        "design": design,
        "stress_units": {"oven": "°C"},
    }
    model = {"distribution": "exponential", "scale": [{"stress": "oven", "law": "arrhenius", "unit": "C"}]}
    answer = client.post("/fits", json={"dataset_id": created(client, "/datasets", dataset)["id"], "model": model})
    assert "absolute zero" in refused(answer, 422, "invalid_input")["detail"]


def test_the_names_of_levels_stay_text_in_charts_reports_and_exports(client):
    names = ("<script>alert(1)</script>", "=1+1")
    rows = [{"time": t + 5 * i, "factors": {"<b>lot": name}} for i, name in enumerate(names) for t in (3, 7, 8, 12)]
    fit = fitted(client, {"kind": "failure_times", "observations": rows}, WEIBULL | {"scale": [{"factor": "<b>lot"}]})
    ratio = {"type": "acceleration_factor", "factors": {"<b>lot": names[0]}, "versus_factors": {"<b>lot": names[1]}}
    limits = created(client, f"/fits/{fit['id']}/intervals", {"quantities": [ratio]})
    shown = [client.get(f"/fits/{fit['id']}/report").text]
    for path in (f"/fits/{fit['id']}", f"/intervals/{limits['id']}"):
        for chart in read(client, f"{path}/charts"):
            shown.append(json.dumps(read(client, f"{path}/charts/{chart['name']}", method="wald_transformed")))
        cells = csv.reader(client.get(f"{path}/export", params={"format": "csv"}).text.splitlines())
        assert not [cell for row in cells for cell in row if cell.startswith("=")]
    assert "&lt;script&gt;" in shown[0]
    assert not [text[:80] for text in shown if "<script>alert" in text or "<b>lot" in text]


def test_the_summary_of_a_ramp_reaches_as_far_as_its_last_unit(client):
    design = {"steps": [{"end": None, "stress": {"volts": 10}, "ramp": {"volts": 2}}]}
    data = {"kind": "failure_times", "observations": [{"time": 3}, {"time": 20}], "design": design}
    (volts,) = created(client, "/datasets", data)["summary"]["stresses"]
    assert (volts["lowest"], volts["highest"], volts["levels"]) == (10, 10 + 2 * 20, 2)
