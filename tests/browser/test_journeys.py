"""What a new user sets out to do, from the home page to the result, on a desktop and on a phone."""

import math

import pytest
from playwright.sync_api import expect

from app.wording import figures
from tests.browser.visitor import DESKTOP, FILES, PHONE
from tests.servers import serving

# Estimate, lower and upper exact 95% limits, of Han and Kundu's solar lighting devices.
SOLAR_LIMITS = [
    ("45.16", "16.98", "252.4"),
    ("0.8196", "0.4737", "1.618"),
    ("10.42", "6.244", "18.94"),
    ("1.639", "0.7645", "4.522"),
]


def check_solar_analysis(user):
    rows = user.rows("Estimates")
    assert [(row["Estimate"], row["Lower 95%"], row["Upper 95%"]) for row in rows] == SOLAR_LIMITS
    assert {row["Limits by"] for row in rows} == {"Exact"}
    assert rows[0]["Parameter"].startswith("Mean life in step 1") and rows[0]["Parameter"].endswith("capacitor")


def constant_stress_sheet():
    """Weibull quantiles at three temperatures, stopped at 2000 hours."""
    lines = ["Hours,Status,Temperature (°C)"]
    for temperature in (90, 110, 130):
        scale = 2500 * math.exp(0.6 * 11604.5 * (1 / (temperature + 273.15) - 1 / 363.15))
        for rank in range(12):
            life = scale * (-math.log(1 - (rank + 0.5) / 12)) ** 0.5
            lines.append(f"{min(life, 2000):.0f},{'Failed' if life < 2000 else 'Suspended'},{temperature}")
    return "\n".join(lines)


ONE_SHOT_COUNTS = """Age (months)\tTested\tFailed\tTemperature (°C)
12\t20\t2\t40
24\t20\t5\t40
36\t20\t7\t40
12\t20\t7\t60
24\t20\t12\t60
36\t20\t16\t60
"""


def test_exact_limits_from_an_upload_are_still_there_after_a_restart(arrive, tmp_path):
    with serving(tmp_path / "data") as server:
        for earlier, width in enumerate((DESKTOP, PHONE)):
            user = arrive(server, width)
            user.visit("/")
            user.upload(f"solar {width}.csv", (FILES / "solar_lighting.csv").read_bytes())
            user.enter_steps(35, 5, 6)
            assert server.api.get("/datasets").json()["total"] == earlier
            user.press_to_leave("Store and analyse")
            check_solar_analysis(user)
        stored = server.api.get("/jobs").json()["items"]

    with serving(tmp_path / "data") as server:
        for width in (DESKTOP, PHONE):
            user = arrive(server, width)
            user.visit("/")
            with user.page.expect_event("load"):
                user.page.get_by_role("link", name=f"solar {width}").click()
            user.settle()
            check_solar_analysis(user)
        assert server.api.get("/jobs").json()["items"] == stored


def test_a_european_excel_export_gives_exact_limits(user_at_each_width):
    user = user_at_each_width
    user.visit("/")
    user.upload("export.csv", (FILES / "solar_lighting_excel_export.csv").read_bytes())

    user.press("Store and analyse")
    expect(user.page.get_by_role("alert")).to_contain_text("The file lists no survivors")
    user.page.get_by_role("radio", name="Yes").check()
    expect(user.field("Units on test")).to_be_focused()
    user.enter_steps(35, "5,0", 6)
    expect(user.fact("Failed")).to_have_text("31")
    expect(user.fact("Survived")).to_have_text("4")
    expect(user.field("Stress profile").locator(".trace")).to_be_attached()

    user.press_to_leave("Store and analyse")
    check_solar_analysis(user)
    expect(user.answer).to_contain_text("846.8 h")
    expect(user.field("Estimates").locator(".warning")).to_contain_text("This rests on 3 failures")


def test_a_constant_stress_sheet_leads_to_a_report_of_b10_with_its_lower_bound(user_at_each_width):
    user = user_at_each_width
    user.visit("/import")
    user.upload("relays.csv", constant_stress_sheet())
    user.press_to_leave("Store and analyse")

    user.open_tab("Compare models")
    models = user.rows("Models")
    assert len(models) >= 6 and models[0]["Model"].split()[:2] == ["1", "Weibull,"]
    user.press_to_leave("Lognormal, Arrhenius in temperature")

    user.fill({"At temperature (°C)": "55"})
    user.choose("Limits", "Lower bound")
    user.press("Update")
    (limits,) = user.twin("The answer")["intervals"]
    assert limits["quantity"] == {"type": "quantile", "probability": 0.1, "at": {"temperature": 55}}
    assert user.fit()["model"]["distribution"] == "lognormal"
    expect(user.answer).to_contain_text(f"at least {figures(limits['lower'])}")
    sentence = user.answer.text_content()

    user.press("Report")
    user.page.get_by_role("checkbox", name="Reliability at temperature 55 °C").check()
    user.press_to_leave("Make the report")
    expect(user.page.locator(".lead")).to_have_text(sentence)
    expect(user.page.get_by_text("Reliability at temperature 55 °C")).to_be_visible()
    user.page.wait_for_load_state()
    expect(user.page.locator(".plot:not(:has(.trace))")).to_have_count(0)
    user.check_width()


def test_one_shot_counts_lead_to_a_plan_on_a_budget_and_its_simulation(user_at_each_width):
    user = user_at_each_width
    user.visit("/")
    user.unfold("Or paste cells from a spreadsheet")
    user.fill({"Pasted cells": ONE_SHOT_COUNTS})
    user.press("Read the cells")
    expect(user.fact("Failed")).to_have_text("49")
    user.press_to_leave("Store and analyse")

    user.choose("Quantity", "Reliability")
    user.fill({"Mission time (months)": 24, "At temperature (°C)": 25})
    user.press("Update")
    expect(user.answer).to_contain_text("Reliability for 24 months at temperature 25 °C")
    reliability = user.twin("The answer")["intervals"][0]["estimate"]

    user.press_to_leave("Plan the next test")
    expect(user.field("One-shot devices")).to_be_checked()
    expect(user.field("Mission time")).to_have_value("24")
    user.fill({"Cost of one device": 50, "Budget": 1000})
    user.press("Make the plan")
    expect(user.problem).to_contain_text("No plan meets the constraints")
    user.fill({"Budget": 10000})
    user.press_to_leave("Make the plan")
    plan = user.twin()
    assert plan["cost"] <= 10000 and plan["quantity_value"] == pytest.approx(reliability)
    assert sum(int(row["Units"]) for row in user.rows("Schedule")) == plan["units"]
    sheet = user.download(user.page.get_by_role("link", name="CSV sheet"))
    assert "tested" in sheet.path().read_text(encoding="utf-8-sig").lower()

    user.press_to_leave("Simulate this plan")
    (spread,) = user.rows("Estimates")
    assert spread["Promised by the plan"] == figures(plan["promised_standard_error"])
    assert float(spread["Standard deviation"]) > 0


def test_a_wrong_file_is_explained_and_mended_without_starting_again(user_at_each_width, server):
    user, good = user_at_each_width, "Hours\n12\n31\n47\n58\n66\n"
    stored = server.api.get("/datasets").json()["total"]
    user.visit("/import")
    user.upload("wrong.csv", good.replace("31", "-31").replace("58", "-58"))
    user.enter_steps(8, 70, 40)
    user.press("Store and analyse")
    expect(user.problem).to_be_focused()

    user.page.get_by_label(", step 1").first.fill("40")
    user.page.get_by_label(", step 2").first.fill("70")
    user.press("Store and analyse")
    expect(user.problem.get_by_role("listitem")).to_contain_text(["Row 3, column A", "Row 5, column A"])
    assert [cell.input_value() for cell in user.page.locator("td.faulty input").all()] == ["-31", "-58"]
    assert server.api.get("/datasets").json()["total"] == stored

    user.upload("mended.csv", good, "Replace the file")
    expect(user.problem).to_have_count(0)
    expect(user.fact("Survived")).to_have_text("3")
    user.press_to_leave("Store and analyse")
    assert len(user.rows("Estimates")) == 2
