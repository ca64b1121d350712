"""Planning a test on the pages."""

import math

import pytest
from playwright.sync_api import expect


def test_a_new_user_learns_how_many_units_to_test_and_whether_they_passed(user_at_each_width):
    user = user_at_each_width
    user.visit("/plan?kind=demonstration")
    expect(user.page.get_by_role("heading", level=1)).to_have_text("How many units must I test, and for how long?")
    user.field("Nothing").check()
    user.fill({"Target reliability (%)": 90, "Mission time": 100})
    user.press_to_leave("Make the plan")
    # Algebra: 0.9²² is the first power below 0.1.
    expect(user.answer).to_contain_text("Test 22 units for 100 hours. If none fails")
    assert user.rows("Units needed")[0]["1 may fail"] == "38"

    sheet = user.download(user.page.get_by_role("link", name="CSV sheet")).path().read_text(encoding="utf-8-sig")
    with user.page.expect_event("load"):
        filled = sheet.replace(",,,,100", ",100,survived,,100").encode()
        user.field("Check the filled sheet").set_input_files(
            {"name": "a.csv", "mimeType": "text/csv", "buffer": filled}
        )
    user.settle()
    expect(user.answer).to_contain_text("Demonstrated: none of 22 units failed")

    user.unfold("Or type the counts")
    user.fill({"Units failed": 1})
    user.press_to_leave("Give the verdict")
    expect(user.answer).to_contain_text("Not demonstrated: 1 of 22 units failed")


def test_a_failure_rate_in_fit_under_a_power_law_can_be_planned_and_changed(user):
    user.visit("/plan?kind=demonstration")
    user.fill({"Unit of time": "days"})
    user.choose("The target is", "A failure rate in FIT")
    user.choose("Life distribution", "Exponential")
    user.fill({"Name, stress 1": "volts"})
    user.choose("Stress law for volts", "Inverse power")
    user.fill({"Target failure rate (FIT)": 500, "Exponent n of volts": 3, "Use volts": 5, "Test volts": 10})
    user.field("How long").check()
    user.fill({"Units": 100})
    user.press_to_leave("Make the plan")
    # Algebra: 100 units × 2³ × time × 5e-7 = ln 10.
    assert user.twin()["test_time"] == pytest.approx(math.log(10) / (100 * 8 * 5e-7))
    assert user.twin()["time_unit"] == "hours"
    user.press("Change")
    expect(user.field("Exponent n of volts")).to_have_value("3")


def test_the_form_keeps_its_entries_through_other_kinds_and_steps_start_above_use(user):
    user.visit("/plan")
    user.fill({"Units": 120, "Time available": 200, "Use temperature (°C)": 45, "Units at the middle (%)": 30})
    user.field("Equal steps").check()
    expect(user.field("Units")).to_have_value("120")
    expect(user.field("temperature (°C), step 1")).to_have_value("90")
    user.fill({"Units": 150})
    user.field("Demonstration").check()
    user.fill({"Confidence (%)": 95})
    user.field("Steps in a time limit").check()
    expect(user.field("Time available")).to_have_value("200")
    user.field("Demonstration").check()
    expect(user.field("Confidence (%)")).to_have_value("95")
    user.field("Constant stress").check()
    for label, value in {"Units": "150", "Use temperature (°C)": "45", "Units at the middle (%)": "30"}.items():
        expect(user.field(label)).to_have_value(value)


def test_set_points_known_values_and_uncertainty_reach_the_plan(user):
    user.visit("/plan")
    user.unfold("What is already known")
    user.field("The shape is known").check()
    user.unfold("Stay good if these values are wrong")
    user.unfold("The chambers' set points")
    user.fill({"True life ÷ expected": "0.5 2", "Set points of temperature": "60 85 105 120"})
    user.press_to_leave("Make the plan")
    plan = user.twin()
    assert [group["stress"]["temperature"] for group in plan["groups"]] == [85, 105, 120]
    assert plan["planning_values"]["model"]["fixed"] == {"shape": 1.667} and plan["robustness"]["truths"] == 3
    assert len(user.rows("Promised and simulated precision")) == 6


def test_competing_causes_and_a_study_of_replanning_are_shown(user):
    user.visit("/plan?kind=next_inspection")
    user.field("Simulate refitting and replanning").check()
    user.fill({"Simulated tests": 25, "Withdrawn each time (%)": "10 0"})
    user.press_to_leave("Make the plan")
    assert len(user.rows("Replanned inspections")) == 3 and user.twin()["remove_fractions"] == [0.1, 0]

    user.visit("/plan?kind=step_times")
    user.field("A model's parameters").check()
    user.fill({"Causes of failure": "wear, shock"})
    for cause, values in {"wear": ("8.5", "-0.24"), "shock": ("7.5", "-0.15")}.items():
        fields = user.page.get_by_role("group", name=f"Cause: {cause}").get_by_role("textbox")
        for field, value in zip(fields.all(), values, strict=True):
            field.fill(value)
    user.fill({"Causes of failure": "shock, wear"})
    expect(user.page.get_by_role("group", name="Cause: wear").get_by_role("textbox").first).to_have_value("8.5")
    user.choose("Estimate life against", "wear")
    user.choose("Withdraw between steps", "As many as pays")
    user.fill({"Value of a withdrawn unit (%)": 80})
    user.press_to_leave("Make the plan")
    expect(user.answer).to_contain_text("(cause: wear)")
    assert {"From wear", "From shock"} <= user.rows("Schedule")[0].keys() and user.twin()["removals"]


VOLTS, HEAT = {"stress": "volts", "law": "power"}, {"stress": "heat", "law": "power", "unit": "C"}
INTERACTING = {"distribution": "exponential", "scale": [VOLTS, HEAT, {"product": [VOLTS, HEAT]}]}
SLOPES = {"coef[volts]": -1, "coef[heat]": -4, "coef[volts*heat]": -0.2}
USE, HARSH = {"volts": 5, "heat": 40}, {"volts": 10, "heat": 100}
PLANS_WITH_A_PRODUCT = [
    {"kind": "demonstration", "mean_life": 1e4, "confidence": 0.9, "test_time": 100, "use": USE, "test": HARSH}
    | {"model": INTERACTING | {"fixed": SLOPES}},
    {"kind": "step_duration", "use": USE, "units": 50}
    | {"stresses": [{"volts": 7, "heat": 70}, {"volts": 10, "heat": 70}, {"volts": 7, "heat": 100}, HARSH]}
    | {"planning_values": {"model": INTERACTING, "parameters": SLOPES | {"intercept": 34}}, "step_duration": 100},
]


@pytest.mark.parametrize("request_", PLANS_WITH_A_PRODUCT, ids=lambda request: request["kind"])
def test_a_plan_whose_form_is_sent_unchanged_keeps_its_interaction(user, server, request_):
    first = server.api.post("/plans", json=request_).json()
    user.visit(f"/plans/{first['id']}")
    user.press("Change")
    user.press_to_leave("Make the plan")
    again = user.twin()
    assert (again["planning_values"], again["summary"]) == (first["planning_values"], first["summary"])


def test_a_fit_with_groups_leads_to_a_plan_for_all_of_them(user, server):
    scale = [{"stress": "temperature", "law": "arrhenius", "unit": "C"}, {"factor": "supplier"}]
    model = {"distribution": "weibull", "scale": scale, "fixed": {"shape": 2, "coef[supplier=B]": 1}}
    dataset = server.api.post("/examples/suppliers").json()
    fit = server.api.post("/fits", json={"dataset_id": dataset["id"], "model": model}).json()
    user.visit(f"/fits/{fit['id']}?quantity=quantile&probability=0.1&at=temperature:55&method=wald#history")
    user.press_to_leave("Plan the next test")
    expect(user.page.locator(".warning")).to_contain_text("fitted again: Weibull, Arrhenius in temperature")
    user.press_to_leave("Make the plan")
    assert user.twin()["planning_values"]["model"]["fixed"] == {"shape": 2}
    assert "temperature (°C)" in user.rows("Schedule")[0]
