"""Which limits a request gets, and the sentences that state them."""

import math

import pytest
from scipy import stats

from tests.builders import steps
from tests.calls import ARRHENIUS, B10, PER_STEP, STUDY, TWO_STEPS, created, fitted, read, refused

WEIBULL, EXPONENTIAL = {"distribution": "weibull"}, {"distribution": "exponential"}
QUANTILE, MEAN = {"type": "quantile", "probability": 0.1}, {"type": "mean_life"}
RECOMMENDED = {"methods": ["recommended"]}


def rows_of(*rows, **more):
    return {"kind": "failure_times", "observations": [r if isinstance(r, dict) else {"time": r} for r in rows], **more}


FEW = rows_of(21, 29, 33, 40, 44, design=steps(47, units=30))
MANY = rows_of(*stats.weibull_min(2).ppf([(rank + 0.5) / 400 for rank in range(400)]).tolist())
OVERLAPPING = rows_of(*({"after": a, "time": t} for a, t in ((1, 3), (2, 5), (4, 6), (0, 1.5))))
ONE_LATE = rows_of(9, design=steps(10, units=20))


def limits(client, fit, quantity, **fields):
    return created(client, f"/fits/{fit['id']}/intervals", {"quantities": [quantity], **fields})


@pytest.mark.parametrize(
    ("dataset", "model", "estimator", "method", "reason"),
    [
        (FEW, EXPONENTIAL, "mle", "exact", "exponential"),
        (FEW, WEIBULL | {"fixed": {"shape": 2}}, "mle", "exact", "exponential"),
        (FEW, WEIBULL, "bayes", "credible", "prior"),
        (FEW, WEIBULL, "mle", "calibrated", "replays"),
        (MANY, WEIBULL, "mle", "likelihood_ratio", "so many failures"),
        (OVERLAPPING, WEIBULL, "mle", "likelihood_ratio", "overlap"),
        (ONE_LATE, EXPONENTIAL, "mle", "chi_square", "overstate"),
    ],
)
def test_the_recommended_method_is_named_with_its_reason(client, dataset, model, estimator, method, reason):
    found = limits(client, fitted(client, dataset, model, estimator=estimator), QUANTILE, sides="lower", **RECOMMENDED)
    ((row,), (answer,)) = found["intervals"], found["answers"]
    assert (row["method"], row["preferred"], answer["method"]) == (method, True, method)
    assert 0 < row["lower"] < row["estimate"]
    assert reason in answer["reason"]


def test_replays_that_would_take_too_long_are_passed_over(open_client):
    client = open_client(max_work=1e6)
    (answer,) = limits(client, fitted(client, FEW, WEIBULL), QUANTILE, **RECOMMENDED)["answers"]
    assert answer["method"] == "likelihood_ratio"
    assert "take long" in answer["reason"]
    assert "few_failures" in [warning["code"] for warning in answer["warnings"]]


def test_the_same_question_gives_the_same_calibrated_limit(client):
    fit = fitted(client, FEW, WEIBULL)
    first, second = (limits(client, fit, QUANTILE, methods=[name]) for name in ("calibrated", "recommended"))
    assert first["intervals"] == second["intervals"]
    report = first["intervals"][0]["calibration"]
    assert (first["seed"], report["replicates"], report["exact"]) == (0, 2000, False)
    assert 0 < report["lower_error"] < 0.1 * first["intervals"][0]["lower"]
    assert report["lower_root"] < stats.norm.ppf(0.025)


def test_a_high_level_gets_enough_replays(client):
    found = limits(client, fitted(client, FEW, WEIBULL), QUANTILE, levels=[0.998], sides="lower", **RECOMMENDED)
    assert found["intervals"][0]["calibration"]["replicates"] == 10_000


@pytest.mark.parametrize(
    ("dataset", "model", "method"),
    [
        (FEW, WEIBULL, "likelihood_ratio"),
        (FEW, EXPONENTIAL, "exact"),
        (rows_of(0.4, 1.1, 2.2, 3, 4, design=steps({"end": 2, "remove": 2}, 5, units=11)), EXPONENTIAL, "exact"),
        (
            rows_of(0.4, 1.1, 2.2, 3, 4, design=steps({"end": 1.3, "remove": 2}, 5.03, units=11)),
            EXPONENTIAL,
            "likelihood_ratio",
        ),
    ],
)
def test_a_request_with_no_method_keeps_the_choice_of_version_1_0(client, dataset, model, method):
    found = limits(client, fitted(client, dataset, model), MEAN)
    assert ([row["method"] for row in found["intervals"]], found["seed"]) == ([method], None)
    assert ("few_failures" in [warning["code"] for warning in found["warnings"]]) == (method == "likelihood_ratio")


def test_a_jackknife_fit_keeps_the_limits_of_version_1_0_though_chi_square_bounds_apply(client):
    fit = fitted(client, FEW, EXPONENTIAL, estimator="jackknife")
    assert [row["method"] for row in limits(client, fit, MEAN)["intervals"]] == ["wald_transformed"]
    assert limits(client, fit, MEAN, methods=["chi_square"])["intervals"][0]["lower"] > 0


@pytest.mark.parametrize("quantity", [MEAN, {"type": "reliability", "time": 5}])
def test_one_end_of_a_two_sided_interval_states_its_own_confidence(client, quantity):
    fit = fitted(client, rows_of({"time": 10, "status": "survived", "count": 8}), EXPONENTIAL)
    two, one = (
        limits(client, fit, quantity, levels=[level], sides=sides) for level, sides in ((0.6, "two"), (0.8, "lower"))
    )
    assert two["intervals"][0]["lower"] == pytest.approx(one["intervals"][0]["lower"])
    assert two["answers"][0]["sentence"] == one["answers"][0]["sentence"]
    assert "80% confidence" in two["answers"][0]["sentence"]


def test_known_values_are_listed_and_stated_beside_the_limits(client):
    fit = fitted(client, "capacitors", ARRHENIUS | {"fixed": {"coef[temperature]": 0.7, "shape": 2}})
    known = [(each["estimate"], each["standard_error"]) for each in fit["parameters"] if each["fixed"]]
    assert known == [(0.7, None), (2, None)]
    assert fit["aic"] == pytest.approx(2 - 2 * fit["log_likelihood"])
    found = limits(client, fit, B10, methods=["chi_square"])
    assert "conservative" in found["intervals"][0]["note"]
    assert all(value in found["answers"][0]["sentence"] for value in ("0.7 eV", "known"))
    assert [row["quantity"]["name"] for row in created(client, f"/fits/{fit['id']}/intervals", {})["intervals"]] == [
        "intercept"
    ]
    refused(
        client.post(f"/fits/{fit['id']}/sampling-distribution", json={"parameter": "intercept"}), 422, "not_applicable"
    )


def test_bca_gives_the_last_replicate_where_its_level_lies_beyond(client):
    fit = fitted(client, rows_of(21, 29, 33, design=steps(None, units=30, stop_after_failures=3)), WEIBULL)
    row = limits(
        client, fit, {"type": "parameter", "name": "shape"}, methods=["bootstrap_bca"], replicates=200, seed=1
    )["intervals"][0]
    assert 0 < row["lower"] < row["upper"]
    assert "most extreme" in row["note"]


def test_a_verdict_judges_each_tail(client):
    """These limits miss about 17% in all, which the level allows, but nearly all of that on one side."""
    truth = {"model": WEIBULL, "parameters": {"scale": 1, "shape": 2}}
    request = STUDY | {"truth": truth, "design": steps(None, units=40, stop_after_failures=12), "levels": [0.8]}
    request |= {
        "quantities": [QUANTILE],
        "methods": ["likelihood_ratio", "calibrated"],
        "simulations": 1500,
        "replicates": 99,
    }
    study = created(client, "/studies", request)
    ratio, calibrated = study["intervals"]
    assert (ratio["holds_level"], ratio["failing_sides"]) == (False, ["lower"])
    assert (calibrated["holds_level"], calibrated["mean_width"]) == (True, None)
    assert "lower limit is too high" in study["verdicts"][0]["sentence"]


def test_wald_limits_of_a_quantile_under_a_cycle_are_not_to_be_relied_on(client):
    cycle = [{"end": 8, "stress": {"temperature": 85}}, {"end": 24, "stress": {"temperature": 35}}]
    quantity = QUANTILE | {"under": [{"end": None, "cycle": cycle}]}
    found = limits(client, fitted(client, "capacitors", ARRHENIUS), quantity, methods=["wald_transformed"])
    assert (found["intervals"][0]["quantity"], found["intervals"][0]["preferred"]) == (quantity, False)
    assert "unreliable_limits" in [warning["code"] for warning in found["answers"][0]["warnings"]]


def test_a_hazard_is_the_rate_of_an_exponential(client):
    fit = fitted(client, TWO_STEPS, PER_STEP)
    hazard = limits(client, fit, {"type": "hazard", "time": 3, "step": 2})["intervals"][0]
    aged = limits(client, fit, {"type": "reliability", "time": 2, "age": 50, "step": 2})["intervals"][0]
    assert (hazard["method"], hazard["estimate"]) == ("exact", pytest.approx(1 / 7.49))
    assert aged["lower"] == pytest.approx(math.exp(-2 * hazard["upper"]))
    assert "exact" in read(client, f"/fits/{fit['id']}/options")["methods"]["hazard"]


@pytest.mark.parametrize(("failures", "level"), [(1, 0.6), (1, 0.95), (3, 0.9)])
def test_the_calibrated_limit_of_one_count_is_clopper_and_pearsons(client, failures, level):
    found = {"after": 0, "time": 1000, "count": failures}
    fit = fitted(client, rows_of(found, {"time": 1000, "status": "survived", "count": 77 - failures}), EXPONENTIAL)
    asked = {"levels": [level], "sides": "upper", "replicates": 8000, **RECOMMENDED}
    (row,) = limits(client, fit, {"type": "hazard", "time": 1}, **asked)["intervals"]
    expected = -math.log1p(-stats.beta.ppf(level, failures + 1, 77 - failures)) / 1000
    assert (row["method"], row["upper"]) == ("calibrated", pytest.approx(expected, rel=0.04))
