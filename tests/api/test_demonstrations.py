"""Demonstration plans and their verdicts. Expected values come from scipy.stats unless a test says otherwise."""

import numpy as np
import pytest
from scipy import optimize, stats

from app.schemas.demonstrations import DEMONSTRATION_EXAMPLE as ACCELERATED
from tests.calls import created, read, refused

SUCCESS_RUN = {"kind": "demonstration", "reliability": 0.9, "mission_time": 100, "confidence": 0.9}
WEIBULL = {"distribution": "weibull", "fixed": {"shape": 2}}
PEERS = {
    "weibull": stats.weibull_min,
    "lognormal": stats.lognorm,
    "loglogistic": stats.fisk,
    "gamma": stats.gamma,
    "birnbaum_saunders": stats.fatiguelife,
}


def arrhenius(energy, celsius=125):
    return np.exp(energy / 8.617333262e-5 * (1 / 328.15 - 1 / (celsius + 273.15)))


def failing(reliability=0.99, time=2000, shape=2, energy=0.7):
    """Of one unit of the accelerated example."""
    return 1 - reliability ** ((time * arrhenius(energy) / 87600) ** shape)


def least_units(allowed, chance, confidence):
    units = np.arange(1, 50_000)
    return units[(stats.binom.cdf(allowed, units, chance) <= 1 - confidence).argmax()]


def planned(client, base, **changes):
    return created(client, "/plans", {name: value for name, value in (base | changes).items() if value is not None})


def verdict(client, plan, observations, kind="failure_times"):
    data = created(client, "/datasets", {"name": "Run", "kind": kind, "observations": observations})
    return created(client, f"/plans/{plan['id']}/verdict", {"dataset_id": data["id"]})


def survived(count, time, **more):
    return {"time": time, "status": "survived", "count": count, **more}


def test_a_success_run_is_the_binomial_law_and_a_tie_costs_no_unit(client):
    plan = planned(client, SUCCESS_RUN)
    assert (plan["units"], plan["test_time"], plan["allowed_failures"]) == (22, 100, 0)
    assert plan["demonstration"]["achieved_confidence"] == pytest.approx(1 - 0.9**22)
    trade = plan["demonstration"]["trade"]
    assert [row["units"] for row in trade] == [least_units(row["allowed_failures"], 0.1, 0.9) for row in trade]
    assert planned(client, SUCCESS_RUN, reliability=0.1, confidence=0.99)["units"] == 2


@pytest.mark.parametrize("distribution", PEERS)
@pytest.mark.parametrize("target", ["reliability", "mean_life", "failure_rate"])
def test_every_target_and_distribution_gives_the_time_at_which_a_borderline_product_seldom_passes(
    client, distribution, target
):
    life = PEERS[distribution](1.6, scale=900)
    value = {"reliability": life.sf(300), "mean_life": life.mean(), "failure_rate": -life.logsf(300) / 300}[target]
    model = {"distribution": distribution, "fixed": {"shape": 1.6}}
    changes = {"reliability": None, target: value, "mission_time": 300, "units": 15, "allowed_failures": 2}
    plan = planned(client, SUCCESS_RUN, model=model, **changes)
    assert stats.binom.cdf(2, 15, life.cdf(plan["test_time"])) == pytest.approx(0.1)
    assert plan["test_time"] <= plan["duration"] < 1.001 * plan["test_time"]
    assert plan["planning_values"]["parameters"]["scale"] == pytest.approx(900)


def test_the_trade_the_chance_of_passing_and_the_real_confidence_of_an_accelerated_test(client):
    plan = planned(client, ACCELERATED, allowed_failures=1, should_pass=0.998)
    figures, units = plan["demonstration"], plan["units"]
    assert f"Test {units} units for 2,000 hours at 125 °C. If at most 1 fails" in plan["summary"]
    assert units == least_units(1, failing(), 0.9)
    assert figures["acceleration_factor"] == pytest.approx(arrhenius(0.7))
    assert figures["producer_risk"] == pytest.approx(stats.binom.sf(1, units, failing(0.998)))
    for row in figures["trade"]:
        assert row["units"] == least_units(row["allowed_failures"], failing(time=row["test_time"]), 0.9)
    for row in figures["operating_characteristic"]:
        assert row["pass_probability"] == pytest.approx(stats.binom.cdf(1, units, failing(row["true_value"])))
    assert {row["parameter"] for row in figures["wrong_values"]} == {"shape", "coef[temperature]"}
    for row in figures["wrong_values"]:
        true = {"shape" if row["parameter"] == "shape" else "energy": row["true_value"]}
        assert row["confidence"] == pytest.approx(stats.binom.sf(1, units, failing(**true)))
    assert "rests_on_known_values" in {warning["code"] for warning in plan["warnings"]}


def test_a_known_product_term_accelerates_too(client):
    x, y = ({"stress": name, "law": "linear"} for name in "xy")
    fixed = {"coef[x]": -0.5, "coef[y]": -0.2, "coef[x*y]": -0.1}
    model = {"distribution": "exponential", "scale": [x, y, {"product": [x, y]}], "fixed": fixed}
    plan = planned(client, SUCCESS_RUN, model=model, use={"x": 1, "y": 1}, test={"x": 2, "y": 3}, units=5)
    # Algebra: ln of the acceleration is 0.5 + 0.4 + 0.5.
    assert 0.9 ** (5 * plan["test_time"] * np.exp(1.4) / 100) == pytest.approx(0.1)


def test_the_allowed_failures_are_the_fewest_that_let_a_good_product_pass(client):
    plan = planned(client, SUCCESS_RUN, should_pass=0.96, producer_risk=0.05)
    risks = [stats.binom.sf(allowed, least_units(allowed, 0.1, 0.9), 0.04) for allowed in range(20)]
    allowed = next(index for index, risk in enumerate(risks) if risk <= 0.05)
    assert (plan["allowed_failures"], plan["units"]) == (allowed, least_units(allowed, 0.1, 0.9))


@pytest.mark.parametrize(
    ("changes", "extra", "field"),
    [
        ({"model": WEIBULL, "units": 2, "allowed_failures": 2}, "smallest_units", "units"),
        ({"model": WEIBULL, "test_time": 1e-4}, "smallest_time", "test_time"),
        ({"reliability": 1 - 1e-11}, "largest_reliability", "reliability"),
        ({"model": WEIBULL, "units": 5, "should_pass": 0.95, "producer_risk": 0.1}, "smallest_units", "units"),
        (
            {"model": WEIBULL, "units": 5, "should_pass": 0.95, "producer_risk": 0.1},
            "smallest_producer_risk",
            "producer_risk",
        ),
    ],
)
def test_an_impossible_target_names_what_would_do(client, changes, extra, field):
    problem = refused(client.post("/plans", json=SUCCESS_RUN | changes), 422, "infeasible")
    assert planned(client, SUCCESS_RUN | changes, **{field: problem[extra]})["units"]
    if extra == "smallest_units":
        refused(client.post("/plans", json=SUCCESS_RUN | changes | {field: problem[extra] - 1}), 422, "infeasible")


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"test_time": 150}, "invalid_input"),
        ({"units": 21}, "invalid_input"),
        ({"units": 30, "test_time": 100}, "invalid_input"),
        ({"mean_life": 100}, "invalid_input"),
        ({"model": {"distribution": "weibull"}}, "invalid_input"),
        ({"model": WEIBULL | {"fixed": {"shape": 2, "scale": 5}}}, "invalid_input"),
        ({"model": ACCELERATED["model"]}, "invalid_input"),
        ({"model": WEIBULL, "use": {"volts": 5}, "test": {"volts": 9}}, "invalid_input"),
        ({"model": WEIBULL, "test": {"volts": 9}}, "invalid_input"),
        ({"should_pass": 0.8}, "invalid_input"),
        ({"model": WEIBULL | {"threshold": True}}, "not_applicable"),
        ({"model": WEIBULL | {"scale": "per_step"}}, "not_applicable"),
    ],
)
def test_no_part_of_a_request_is_ignored(client, changes, code):
    refused(client.post("/plans", json=SUCCESS_RUN | changes), 422, code)


def test_the_filled_sheet_answers_whether_it_was_demonstrated(client):
    plan = planned(client, ACCELERATED, units=20, test_time=None)
    blank = client.get(f"/plans/{plan['id']}/sheet", params={"format": "csv"}).text
    filled = blank.replace(",,,,125", f",{plan['duration']},survived,,125")
    data = created(client, "/datasets/import", files={"file": ("sheet.csv", filled.encode())})
    assert data["stress_units"] == {"temperature": "°C"}
    answer = created(client, f"/plans/{plan['id']}/verdict", {"dataset_id": data["id"]})
    found = answer["verdict"]
    assert (found["outcome"], found["completed"], answer["dataset_id"]) == ("demonstrated", 20, data["id"])
    assert found["confidence_reached"] == pytest.approx(1 - (1 - failing(time=plan["duration"])) ** 20)
    assert found["sentence"] in client.get(f"/plans/{answer['id']}/export").text
    assert "Demonstrated: none of 20 units failed" in client.get(f"/plans/{answer['id']}/report").text
    for chart in read(client, f"/plans/{answer['id']}/charts"):
        assert read(client, f"/plans/{answer['id']}/charts/{chart['name']}")["data"]


@pytest.mark.parametrize(
    ("observations", "outcome", "confidence"),
    [
        ([{"time": 40}, survived(37, 100)], "demonstrated", stats.binom.sf(1, 38, 0.1)),
        ([{"time": 40}, {"time": 100}, survived(36, 100)], "not_demonstrated", stats.binom.sf(2, 38, 0.1)),
        ([{"time": 40}, {"time": 101}, survived(36, 120)], "demonstrated", stats.binom.sf(1, 38, 0.1)),
        ([{"time": 40}, {"time": 120, "after": 90}, survived(36, 120)], "not_demonstrated", stats.binom.sf(2, 38, 0.1)),
        ([{"time": 40}, survived(1, 99), survived(36, 100)], "not_finished", stats.binom.sf(1, 37, 0.1)),
        # The one unit that left early could not have failed the test.
        ([survived(1, 99), survived(37, 100)], "demonstrated", 1 - 0.9**37),
        ([survived(38, 99)], "not_finished", 0),
        ([survived(10, 100)], "not_finished", 1 - 0.9**10),
        ([{"time": 40, "count": 2}, survived(98, 100)], "demonstrated", stats.binom.sf(2, 100, 0.1)),
    ],
)
def test_verdicts_on_a_plan_of_38_units_with_one_failure_allowed(client, observations, outcome, confidence):
    found = verdict(client, planned(client, SUCCESS_RUN, allowed_failures=1), observations)["verdict"]
    assert (found["outcome"], found["confidence_reached"]) == (outcome, pytest.approx(confidence))


def test_with_a_model_a_running_test_and_another_stress_count_for_what_they_are_worth(client):
    plan = planned(client, ACCELERATED, allowed_failures=2)
    units, hot = plan["units"], {"temperature": 125}
    running = verdict(client, plan, [survived(units, 1900, stress=hot)])["verdict"]
    # It may not be stopped just because it looks good.
    assert running["outcome"] == "not_finished"
    assert running["confidence_reached"] == pytest.approx(1 - (1 - failing(time=1900)) ** units)
    assert running["confidence_reached"] > 0.9
    shown = optimize.brentq(lambda value: (1 - failing(value, 1900)) ** units - 0.1, 0.9, 0.99999)
    assert running["value_shown"] == pytest.approx(shown)
    needed = 2000 * arrhenius(0.7) / arrhenius(0.7, 110)
    for share, outcome in ((0.999, "not_finished"), (1.001, "demonstrated")):
        cooler = verdict(client, plan, [survived(units, share * needed, stress={"temperature": 110})])
        assert (cooler["verdict"]["outcome"], cooler["warnings"][0]["code"]) == (outcome, "other_stress")


def test_data_that_do_not_belong_to_the_plan_are_refused(client):
    plan = planned(client, ACCELERATED)

    def asked(of=plan, **data):
        body = {"name": "Run", "kind": "failure_times", "observations": [survived(73, 2000)]} | data
        return client.post(f"/plans/{of['id']}/verdict", json={"dataset_id": created(client, "/datasets", body)["id"]})

    assert asked().json()["warnings"][0]["code"] == "stress_assumed"
    for unit, value in (("K", 398), ("kelvin", 398), ("Fahrenheit", 257), ("℉", 257), ("deg. F", 257)):
        rows = [survived(73, 2000, stress={"temperature": value})]
        refused(asked(observations=rows, stress_units={"temperature": unit}), 422, "invalid_input")
    for unit in ("°C", "℃", "oC", "degrees Celsius"):
        rows = [survived(73, 2000, stress={"temperature": 125})]
        assert asked(observations=rows, stress_units={"temperature": unit}).status_code == 201
    refused(asked(time_unit="days"), 422, "invalid_input")
    refused(asked(observations=[survived(73, 2000, stress={"volts": 5})]), 422, "invalid_input")
    refused(asked(observations=[survived(73, 2000, entered=500)]), 422, "not_applicable")
    refused(asked({"id": "missing"}), 404, "not_found")
    refused(client.post(f"/plans/{plan['id']}/verdict", json={"dataset_id": "missing"}), 404, "not_found")


@pytest.mark.parametrize("units", [60, 80, 100])
def test_the_producers_risk_holds_for_the_units_that_were_given(client, units):
    allowed = planned(client, SUCCESS_RUN, units=units, should_pass=0.99, producer_risk=0.1)["allowed_failures"]
    assert stats.binom.sf(allowed, units, 0.01) <= 0.1 < stats.binom.sf(allowed - 1, units, 0.01)


def test_no_verdict_on_readings_or_on_another_stress_without_a_law(client):
    plan = planned(client, SUCCESS_RUN, use={"temperature": 85})
    as_in_use = verdict(client, plan, [survived(22, 100, stress={"temperature": 85})])
    assert as_in_use["verdict"]["outcome"] == "demonstrated"
    mild = {"kind": "failure_times", "observations": [survived(22, 100, stress={"temperature": 25})]}
    for data, code in (
        (created(client, "/datasets", mild), "invalid_input"),
        (created(client, "/examples/fading_leds"), "not_applicable"),
    ):
        refused(client.post(f"/plans/{plan['id']}/verdict", json={"dataset_id": data["id"]}), 422, code)


@pytest.mark.parametrize("survivors", [20, 21, 22])
def test_running_on_after_too_many_failures_rescues_no_test(client, survivors):
    found = verdict(client, planned(client, SUCCESS_RUN, model=WEIBULL), [{"time": 50}, survived(survivors, 300)])[
        "verdict"
    ]
    expected = ("not_demonstrated", pytest.approx(stats.binom.sf(1, survivors + 1, 0.1)))
    assert (found["outcome"], found["confidence_reached"]) == expected


def test_a_pass_that_extra_units_could_still_spoil_departs_from_the_plan(client):
    answer = verdict(client, planned(client, SUCCESS_RUN), [survived(22, 100), survived(78, 50)])
    assert "departs_from_plan" in [warning["code"] for warning in answer["warnings"]]
