"""Fits, intervals, tests and comparisons over HTTP."""

import math

import pytest
from scipy import stats

from tests.calls import ARRHENIUS, B10, PER_STEP, TWO_STEPS, created, ended, fitted, read, refused, started

BOOTSTRAPS = ["bootstrap_percentile", "bootstrap_t", "bootstrap_bca"]


def test_a_fit_is_a_stored_resource(open_client):
    client = open_client()
    request = {"dataset_id": created(client, "/datasets", TWO_STEPS)["id"], "model": PER_STEP}
    answer = client.post("/fits", json=request)
    fit = answer.json()
    assert (answer.status_code, fit["status"], fit["request"], fit["seed"]) == (201, "done", request, None)
    # Time on test over failures, and the estimate over the root of their number.
    assert [(each["estimate"], each["standard_error"]) for each in fit["parameters"]] == [
        pytest.approx((94.07 / 4, 94.07 / 8)),
        pytest.approx((14.98 / 2, 14.98 / 2**1.5)),
    ]
    assert fit["aic"] == pytest.approx(4 + 2 * (4 * math.log(94.07 / 4) + 2 * math.log(14.98 / 2) + 6))
    restarted = open_client()
    assert read(restarted, answer.headers["location"].removeprefix("/api/v1")) == fit
    # Balakrishnan, Xie and Kundu, Table 3.
    limits = created(restarted, f"/fits/{fit['id']}/intervals", {})["intervals"][0]
    assert (limits["method"], limits["lower"], limits["upper"]) == (
        "exact",
        pytest.approx(10.1474, 1e-5),
        pytest.approx(93.3925, 1e-5),
    )


def test_a_refusal_within_the_wait_stores_nothing_and_a_later_one_is_kept(client):
    dataset = created(client, "/datasets", {"kind": "failure_times", "observations": [{"time": 5}]})
    request = {"dataset_id": dataset["id"], "model": {"distribution": "weibull"}}
    problem = refused(client.post("/fits", json=request), 422, "no_estimate")
    assert read(client, "/fits")["total"] == 0
    failed = ended(client, started(client, "/fits", request))
    assert (failed["status"], failed["error"]["detail"]) == ("failed", problem["detail"])
    refused(client.post(f"/fits/{failed['id']}/intervals", json={}), 409, "not_ready")


def test_the_default_model_falls_back_to_one_that_has_an_estimate(client):
    rows = [{"time": time, "stress": {"temperature": 90}} for time in (3, 5, 8)]
    rows += [{"time": 9, "status": "survived", "count": 5, "stress": {"temperature": 50}}]
    fit = fitted(client, {"kind": "failure_times", "observations": rows})
    assert (fit["model"]["distribution"], fit["model"]["scale"]) == ("exponential", "per_level")
    assert "simpler_model" in {warning["code"] for warning in fit["warnings"]}
    assert fitted(client, "capacitors")["model"]["scale"] == ARRHENIUS["scale"]


def test_a_guessed_temperature_unit_is_owned_up_to(client):
    rows = [{"time": time, "stress": {"temp": at}} for at, time in ((90, 3), (90, 5), (50, 8), (50, 19))]
    assert "unit_assumed" in {
        each["code"] for each in fitted(client, {"kind": "failure_times", "observations": rows})["warnings"]
    }


@pytest.mark.parametrize(
    ("written", "unit"),
    [("°C", "C"), ("ºC", "C"), ("℃", "C"), ("oF", "F"), ("℉", "F"), ("deg. F", "F"), ("kelvins", "K"), ("K", "K")],
)
def test_the_default_model_reads_a_temperature_in_its_stated_unit(client, written, unit):
    rows = [{"time": time, "stress": {"oven": at}} for at, time in ((390, 3), (390, 5), (350, 8), (350, 19))]
    fit = fitted(client, {"kind": "failure_times", "observations": rows, "stress_units": {"oven": written}})
    assert fit["model"]["scale"] == [{"stress": "oven", "law": "arrhenius", "unit": unit}]


@pytest.mark.parametrize(("unit", "conflicts"), [("C", 0), ("F", 1)])
def test_a_model_that_contradicts_the_datas_temperature_unit_is_warned_of(client, unit, conflicts):
    terms = [{"stress": "temperature", "law": "arrhenius", "unit": unit}]
    fit = fitted(client, "capacitors", {"distribution": "weibull", "scale": terms, "shape": terms})
    assert [each["code"] for each in fit["warnings"]].count("unit_conflict") == conflicts


def test_every_null_has_its_reason(client):
    late = {
        "kind": "failure_times",
        "design": {"units": 10, "steps": [{"end": 5}, {"end": 8}]},
        "observations": [{"time": 4.99}],
    }
    fit = fitted(client, late, PER_STEP)
    assert fit["parameters"][1]["estimate"] is None
    assert "No failure" in fit["parameters"][1]["note"]
    methods = read(client, f"/fits/{fit['id']}/options")["methods"]["parameter"]
    rows = created(client, f"/fits/{fit['id']}/intervals", {"methods": methods, "replicates": 20, "seed": 1})[
        "intervals"
    ]
    assert (rows[0]["method"], rows[0]["empty"], rows[0]["lower"], rows[0]["upper"]) == ("exact", True, None, None)
    assert all(row["note"] for row in rows if None in (row["estimate"], row["lower"], row["upper"]))
    assert {row["method"] for row in rows[len(methods) :] if row["lower"] is not None} == {
        "exact",
        "exact_bias_corrected",
        "chi_square",
    }
    law = created(client, f"/fits/{fit['id']}/sampling-distribution", {"parameter": "scale[2]", "true_values": [1]})
    assert (law["bias"], law["tail_probabilities"], bool(law["note"])) == (None, [None], True)


@pytest.mark.parametrize(("failures", "preferred"), [([940], "likelihood_ratio"), ([100, 940], "exact")])
def test_one_failure_never_certifies_more_life_than_none_would(client, failures, preferred):
    """The papers' limit is conditional on a failure: after one at 940 it is 56,305, against 6,676 for none."""
    test = {"kind": "failure_times", "design": {"units": 20, "steps": [{"end": 1000}]}}
    fit = fitted(client, test | {"observations": [{"time": time} for time in failures]})
    rows = created(client, f"/fits/{fit['id']}/intervals", {"sides": "lower"})["intervals"]
    (best,) = (row for row in rows if row["preferred"])
    assert (best["method"], best["lower"] < 20_000 / -math.log(0.05)) == (preferred, True)
    alone = created(client, f"/fits/{fit['id']}/intervals", {"methods": ["exact"], "sides": "lower"})["answers"][0]
    assert ("unreliable_limits" in {each["code"] for each in alone["warnings"]}) == (preferred != "exact")


def test_one_side_of_a_90_percent_interval_is_a_95_percent_bound(client):
    path, methods = (
        f"/fits/{fitted(client, 'capacitors', ARRHENIUS)['id']}/intervals",
        ["likelihood_ratio", "jackknife", *BOOTSTRAPS],
    )
    request = {"methods": methods, "quantities": [B10], "replicates": 399, "seed": 3}
    both, bound = (
        created(client, path, request | {"levels": [0.9]}),
        created(client, path, request | {"sides": "lower"}),
    )
    assert [row["lower"] for row in bound["intervals"]] == pytest.approx([row["lower"] for row in both["intervals"]])
    assert {row["upper"] for row in bound["intervals"]} == {None}
    assert [row["method"] for row in bound["intervals"] if row["preferred"]] == ["likelihood_ratio"]
    assert "at least" in bound["answers"][0]["sentence"]


def test_one_set_of_replicates_serves_every_method_and_its_seed_repeats_it(client):
    path = f"/fits/{fitted(client, 'capacitors', ARRHENIUS)['id']}/intervals"
    every = created(client, path, {"methods": BOOTSTRAPS, "levels": [0.9, 0.8], "replicates": 300})
    alone = created(
        client, path, {"methods": ["bootstrap_bca"], "levels": [0.8], "replicates": 300, "seed": every["seed"]}
    )
    wanted = [
        (row["lower"], row["upper"])
        for row in every["intervals"]
        if (row["method"], row["level"]) == ("bootstrap_bca", 0.8)
    ]
    assert [(row["lower"], row["upper"]) for row in alone["intervals"]] == wanted
    assert "Type-I" in every["assumption"]


def test_replicates_without_an_estimate_are_counted(client):
    """Algebra: the share of two-step tests in which a step sees no failure."""
    result = created(
        client,
        f"/fits/{fitted(client, TWO_STEPS, PER_STEP)['id']}/intervals",
        {"methods": BOOTSTRAPS[:1], "replicates": 5000, "seed": 1},
    )
    first, second = 1 - math.exp(-5 / 23.5175), math.exp(-5 / 23.5175) * (1 - math.exp(-1 / 7.49))
    lost = (1 - first) ** 20 + (1 - second) ** 20 - (1 - first - second) ** 20
    assert result["replicates_without_estimate"] / 5000 == pytest.approx(lost, abs=0.02)
    assert (result["assumption"], [each["code"] for each in result["warnings"]]) == (None, ["replicates_lost"])


def test_a_method_that_does_not_exist_names_those_that_do(client):
    fit = fitted(client, "capacitors", ARRHENIUS, estimator="bayes")
    assert fit["convergence"]["converged"]
    assert fit["seed"] is not None
    problem = refused(client.post(f"/fits/{fit['id']}/intervals", json={"methods": ["wald"]}), 422, "not_applicable")
    assert problem["applicable"] == ["credible"]


def test_the_exact_law_gives_the_covariance_of_the_two_estimates(client):
    path = f"/fits/{fitted(client, TWO_STEPS, PER_STEP)['id']}/sampling-distribution"
    first, second = (created(client, path, {"parameter": f"scale[{step}]"}) for step in (1, 2))
    assert first["covariances"][0]["name"] == "scale[2]"
    assert first["covariances"][0]["covariance"] == pytest.approx(second["covariances"][0]["covariance"])
    # Balakrishnan, Xie and Kundu §6.
    assert (first["standard_error"], second["standard_error"]) == pytest.approx((21.44440, 4.79362), rel=1e-5)


def test_a_one_click_question_is_the_likelihood_ratio_of_two_fits(client):
    weibull = fitted(client, "capacitors", ARRHENIUS)
    others = {
        name: created(
            client, "/fits", {"dataset_id": weibull["dataset_id"], "model": ARRHENIUS | {"distribution": name}}
        )
        for name in ("exponential", "lognormal")
    }
    path, ratio = (
        f"/fits/{weibull['id']}/tests",
        2 * (weibull["log_likelihood"] - others["exponential"]["log_likelihood"]),
    )
    for request in ({"test": "unit_shape"}, {"test": "likelihood_ratio", "against": others["exponential"]["id"]}):
        found = created(client, path, request)
        assert (found["statistic"], found["degrees_of_freedom"], found["p_value"]) == pytest.approx(
            (ratio, 1, stats.chi2.sf(ratio, 1))
        )
    for other in (
        others["lognormal"],
        weibull,
        fitted(client, "capacitors", ARRHENIUS | {"distribution": "exponential"}),
    ):
        refused(client.post(path, json={"test": "likelihood_ratio", "against": other["id"]}), 422, "not_applicable")


@pytest.mark.parametrize(
    ("example", "index", "question", "freedom"),
    [
        ("mice", 0, {"test": "constant_shape"}, 3),
        ("two_steps", 0, {"test": "step_ratios", "ratios": [1, 0.4]}, 1),
        ("three_steps", 0, {"test": "stress_law"}, 1),
        ("inspections", 0, {"test": "stress_law"}, 1),
    ],
)
def test_the_papers_questions_with_a_calibrated_p_value(client, example, index, question, freedom):
    model = next(each for each in read(client, "/examples") if each["name"] == example)["analyses"][index]["model"]
    found = created(
        client, f"/fits/{fitted(client, example, model)['id']}/tests", question | {"replicates": 299, "seed": 1}
    )
    assert found["degrees_of_freedom"] == freedom
    assert found["calibrated_p_value"] == pytest.approx(found["p_value"], abs=0.12)


def test_equal_quantities_reports_their_joint_covariance(client):
    fit = fitted(client, TWO_STEPS, PER_STEP)
    means = [{"type": "mean_life", "step": step} for step in (1, 2)]
    found = created(client, f"/fits/{fit['id']}/tests", {"test": "equal_quantities", "quantities": means})
    pooled = (4 * 23.5175 + 2 * 7.49) / 6
    assert found["statistic"] == pytest.approx(2 * (4 * math.log(pooled / 23.5175) + 2 * math.log(pooled / 7.49)))
    assert found["covariance"] == [pytest.approx(row, abs=1e-6) for row in fit["covariance"]]


def test_a_comparison_ranks_every_distribution_and_law(client):
    fit = fitted(client, "capacitors", ARRHENIUS)
    rows = created(client, "/comparisons", {"dataset_id": fit["dataset_id"], "quantity": B10})["models"]
    assert len({(row["model"]["distribution"], row["model"]["scale"][0]["law"]) for row in rows}) == 21
    assert [row["aicc"] for row in rows] == sorted(row["aicc"] for row in rows)
    assert sum(row["weight"] for row in rows) == pytest.approx(1)
    own = next(row for row in rows if row["model"] == fit["model"])
    limits = created(client, f"/fits/{fit['id']}/intervals", {"quantities": [B10]})["intervals"][0]
    assert (own["aicc"], own["bic"], own["lower"]) == pytest.approx((fit["aic"] + 24 / 76, fit["bic"], limits["lower"]))


def test_a_comparison_gives_the_recommended_limit_of_the_fit_at_a_high_level_too(client):
    fit, asked = fitted(client, "capacitors", ARRHENIUS), {"sides": "lower"}
    request = {"dataset_id": fit["dataset_id"], "models": [ARRHENIUS], "quantity": B10, "method": "recommended"}
    (row,) = created(client, "/comparisons", request | asked | {"level": 0.995})["models"]
    request = {"quantities": [B10], "methods": ["recommended"], "levels": [0.995]}
    limits = created(client, f"/fits/{fit['id']}/intervals", request | asked)
    assert limits["replicates"] > 2000
    assert (row["method"], row["lower"]) == ("calibrated", pytest.approx(limits["intervals"][0]["lower"]))


def test_a_model_that_fails_is_a_row_with_its_reason(client):
    dataset = created(client, "/datasets", {"kind": "failure_times", "observations": [{"time": 5, "count": 6}]})
    rows = created(client, "/comparisons", {"dataset_id": dataset["id"]})["models"]
    assert (rows[0]["rank"], rows[0]["model"]["distribution"]) == (1, "exponential")
    assert [row["error"]["code"] for row in rows[1:]] == ["no_estimate"] * 6


@pytest.mark.parametrize(
    ("scale", "design"),
    [
        ("constant", {"units": 12, "steps": [{"end": 2.3, "remove": 2}, {"end": 7}]}),
        ("per_step", {"units": 12, "steps": [{"end": 2.3}, {"end": 5}], "stop_after_failures": 5, "stop": "last"}),
        ("per_step", {"steps": [{"end": 2.3}, {"end": None}], "remove_at_failures": [1, 0, 2, 0, 3]}),
    ],
)
def test_every_protocol_has_its_exact_law_charts_and_report(client, scale, design):
    rows = [{"time": time} for time in (0.4, 1.9, 3.1, 4.4, 6.2)]
    dataset = client.post("/datasets", json={"kind": "failure_times", "observations": rows, "design": design}).json()
    model = {"distribution": "exponential", "scale": scale}
    fit = client.post("/fits", json={"dataset_id": dataset["id"], "model": model}).json()
    path = f"/fits/{fit['id']}"
    interval = client.post(f"{path}/intervals", json={"methods": ["exact"]}).json()["intervals"][-1]
    assert interval["method"] == "exact"
    asked = {"parameter": fit["parameters"][-1]["name"], "true_values": [interval["lower"], interval["upper"]]}
    law = client.post(f"{path}/sampling-distribution", json=asked).json()
    assert law["tail_probabilities"] == pytest.approx([0.025, 0.975], abs=1e-8)
    assert law["standard_error"] > 0 and max(law["density"]) > 0
    for address in ("charts/tail_probability", "charts/estimator_density", "report"):
        assert client.get(f"{path}/{address}").status_code == 200
