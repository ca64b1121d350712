import math

import pytest

from app.schemas.plan_examples import PLAN_EXAMPLES
from tests.calls import ARRHENIUS, B10, PER_STEP, STUDY, TWO_STEPS, created, figures, fitted, refused

COMPLETE = {
    "truth": {"model": {"distribution": "exponential"}, "parameters": {"scale": 10}},
    "kind": "failure_times",
    "design": {"units": 5},
    "seed": 1,
}


def test_a_complete_exponential_sample_against_its_gamma_law(client):
    """Algebra: the estimate is a gamma with shape 5 and mean 10."""
    study = created(client, "/studies", COMPLETE | {"methods": ["exact", "wald"], "simulations": 20_000})
    estimate, (exact, wald) = study["estimates"][0], study["intervals"]
    assert estimate["bias"] == pytest.approx(0, abs=0.1)
    assert (estimate["standard_deviation"], estimate["mean_squared_error"]) == pytest.approx((20**0.5, 20), rel=0.04)
    assert estimate["relative_absolute_bias"] == pytest.approx(2 * 5**5 * math.exp(-5) / 120, rel=0.02)
    assert exact["coverage"] == pytest.approx(0.95, abs=3 * exact["coverage_error"])
    assert exact["coverage_error"] == pytest.approx(math.sqrt(0.95 * 0.05 / 20_000), rel=0.05)
    # χ² with 10 degrees of freedom has its outer 2.5% beyond 3.247 and 20.483.
    assert (exact["mean_lower"], exact["mean_upper"]) == pytest.approx(
        (estimate["mean"] * 10 / 20.483, estimate["mean"] * 10 / 3.247), rel=1e-4
    )
    assert (exact["holds_level"], wald["holds_level"]) == (True, False)
    assert (study["verdicts"][0]["holding"], study["verdicts"][0]["shortest"]) == (["exact"], "exact")


def test_unbounded_intervals_and_tests_without_an_estimate_are_counted(client):
    study = created(
        client,
        "/studies",
        COMPLETE | {"design": {"units": 5, "steps": [{"end": 2}]}, "methods": ["exact"], "simulations": 4000},
    )
    row = study["intervals"][0]
    assert study["usable_fraction"] == pytest.approx(1 - math.exp(-1), abs=0.025)
    # With one failure, the interval is open above unless that failure came in the first 2.5% of the test.
    one_failure = 5 * (1 - math.exp(-0.2)) * math.exp(-0.8)
    assert (row["unbounded"] + row["empty"]) / 4000 == pytest.approx(0.973 * one_failure, abs=0.025)
    assert row["mean_width"] > 0
    assert "unbounded" in row["note"]


@pytest.mark.parametrize(
    ("sweep", "same_as"),
    [
        ({"setting": "units", "values": [12]}, {"design": STUDY["design"] | {"units": 12}}),
        ({"setting": "step_end", "values": [2]}, {"design": {"units": 20, "steps": [{"end": 2}, {"end": 8}]}}),
        (
            {"setting": "remove_fraction", "values": [0.3]},
            {"design": {"units": 20, "steps": [{"end": 4, "remove_fraction": 0.3}, {"end": 8}]}},
        ),
        (
            {"setting": "parameter", "name": "scale[2]", "values": [2]},
            {"truth": {"model": PER_STEP, "parameters": {"scale[1]": 12, "scale[2]": 2}}},
        ),
    ],
)
def test_a_point_of_a_sweep_is_the_study_with_that_setting(client, sweep, same_as):
    point, alone = (
        created(client, "/studies", STUDY | {"sweep": sweep})["sweep"][0],
        created(client, "/studies", STUDY | same_as),
    )
    assert [row["coverage"] for row in point["intervals"]] == [row["coverage"] for row in alone["intervals"]]
    assert point["estimates"][1]["mean"] == pytest.approx(alone["estimates"][1]["mean"])


def test_checking_a_fit_simulates_its_own_design_at_its_estimates(client):
    fit = fitted(client, TWO_STEPS, PER_STEP)
    values = {each["name"]: each["estimate"] for each in fit["parameters"]}
    checked = created(client, "/studies", {"fit_id": fit["id"], "simulations": 100, "seed": 1})
    methods = list(dict.fromkeys(row["method"] for row in checked["intervals"]))
    stated = created(
        client,
        "/studies",
        STUDY | {"truth": {"model": PER_STEP, "parameters": values}, "design": TWO_STEPS["design"], "methods": methods},
    )
    assert methods == ["exact", "likelihood_ratio", "wald_transformed", "wald"]
    assert [row["coverage"] for row in checked["intervals"]] == [row["coverage"] for row in stated["intervals"]]


def test_a_bootstrap_or_a_posterior_within_each_simulation(client):
    fit = fitted(client, "capacitors", ARRHENIUS)
    request = {"fit_id": fit["id"], "quantities": [B10], "simulations": 3, "seed": 1, "levels": [0.8]}
    for options in ({"methods": ["bootstrap_bca"], "replicates": 200}, {"estimator": "bayes"}):
        study = created(client, "/studies", request | options)
        row = study["intervals"][0]
        assert row["missing"] == 0
        assert row["mean_lower"] < study["estimates"][0]["mean"] < row["mean_upper"]


def test_simulating_a_plan_sets_the_real_spread_beside_the_promise(client):
    plan = created(client, "/plans", PLAN_EXAMPLES["constant_stress"] | {"units": 3000})
    study = created(client, "/studies", {"plan_id": plan["id"], "methods": [], "simulations": 500, "seed": 1})
    row = study["estimates"][0]
    assert row["promised_standard_error"] == plan["promised_standard_error"]
    assert row["standard_deviation"] == pytest.approx(row["promised_standard_error"], rel=0.12)


def test_the_seed_is_drawn_returned_and_repeats_the_study(client):
    first = created(client, "/studies", STUDY | {"seed": None})
    assert figures(created(client, "/studies", STUDY | {"seed": first["seed"]})) == figures(first)


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        ({"fit_id": "a"}, "invalid_input", "exactly one"),
        ({"truth": {"model": PER_STEP, "parameters": {"scale[1]": 12}}}, "invalid_input", "scale[2]"),
        ({"design": {"steps": [{"end": 4}]}}, "invalid_input", "how many units"),
        ({"kind": "inspections"}, "not_applicable", "exact failure times"),
        ({"sweep": {"setting": "step_end", "values": [9]}}, "invalid_input", "before the next"),
    ],
)
def test_a_study_that_cannot_run_is_refused_at_once(client, change, code, words):
    assert words in refused(client.post("/studies?wait=0", json=STUDY | change), 422, code)["detail"]


def test_a_method_whose_limits_were_never_found_is_not_called_the_shortest(client):
    design = {"units": 10, "steps": [{"end": 2}, {"end": 4}]}
    quantities = [{"type": "parameter", "name": "scale[1]"}]
    body = {"methods": ["exact", "calibrated"], "replicates": 100, "simulations": 40, "quantities": quantities}
    study = created(client, "/studies", STUDY | body | {"design": design})
    (verdict,) = study["verdicts"]
    assert study["intervals"][0]["unbounded"] and verdict["holding"] == ["exact", "calibrated"]
    assert verdict["shortest"] == "exact"
