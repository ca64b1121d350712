"""Each question of the home page, to a report that can be signed; and the models and corrections on the way."""

import math

import pytest
from playwright.sync_api import expect
from scipy import stats

from app.wording import figures
from tests.browser.visitor import PHONE

BOLTZMANN = 8.617333262e-5
FROM_125_TO_55 = math.exp(0.7 / BOLTZMANN * (1 / 328.15 - 1 / 398.15))


def ask(user, question):
    user.visit("/")
    with user.page.expect_event("load"):
        user.page.get_by_role("link", name=question).click()
    user.settle()


def sign_off(user, plots=False):
    """Makes the report, which must open with the sentence on the page."""
    sentence = user.answer.text_content()
    user.press("Report")
    user.fill({"Title": "Qualification of K2", "Author": "Quality lab"})
    for plot in () if plots else user.page.get_by_role("group", name="Plots").get_by_role("checkbox").all():
        plot.uncheck()
    user.press_to_leave("Make the report")
    expect(user.page.get_by_role("heading", level=1)).to_have_text("Qualification of K2")
    expect(user.page.locator(".lead")).to_have_text(sentence)


def test_what_failure_rate_can_i_claim(arrive, server):
    user = arrive(server, PHONE)
    ask(user, "What failure rate can I claim?")
    user.check_accessibility()
    entries = {"Parts tested": 77, "Hours on test": "1,000", "Test temperature (°C)": 125, "Use temperature (°C)": 55}
    user.fill(entries | {"Hours at each failure": "400 850"})
    user.press_to_leave("Show the claim")
    # The data sheets' formula: χ²(60%, 2r + 2) / (2 × device hours × acceleration).
    rate = stats.chi2.ppf(0.6, 6) / (2 * 76_250 * FROM_125_TO_55)
    expect(user.answer).to_contain_text(f"at most {figures(1e9 * rate)} FIT")
    expect(user.page.get_by_role("region", name="The answer")).to_contain_text("These bounds are conservative")

    user.visit("/claim")
    user.fill(entries)
    user.press_to_leave("Show the claim")
    expect(user.answer).to_contain_text("at most 153.3 FIT")
    analysis = user.page.url
    sign_off(user)
    expect(user.fact("Taken as known")).to_contain_text("0.7")
    user.check_accessibility()

    user.visit(f"{analysis}#history")
    user.press_to_leave("Simulate")
    user.fill({"Intercept of ln scale": -10, "Simulated tests": 20})
    user.press_to_leave("Run the study")
    assert user.twin()["request"]["truth"]["model"]["fixed"] == {"coef[temperature]": 0.7}

    user.visit(f"{analysis}#history")
    user.press_to_leave("Plan the next test")
    expect(user.field("Demonstration")).to_be_checked()
    expect(user.field("Activation energy Ea of temperature (eV)")).to_have_value("0.7")
    expect(user.field("Test temperature (°C)")).to_have_value("125")


def test_what_is_the_life_at_use_from_typed_rows_with_no_failure(user, server):
    ask(user, "What is the life at use conditions?")
    user.check_accessibility()
    user.field("Row 2, column 1").evaluate(
        """(cell) => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", "1000\\tsurvived\\t40\\t125\\n1000\\tsurvived\\t73\\t125\\n");
            cell.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
        }"""
    )
    user.press("Use these data")
    user.fill({"Cell C3": 37})
    user.field("Cell C3").press("Tab")
    expect(user.fact("Survived")).to_have_text("77")
    user.check_accessibility()
    user.press_to_leave("Store and analyse")

    user.fill({"Activation energy Ea of temperature (eV)": 0.7, "Use temperature (°C)": 55, "Weibull shape β": 2})
    user.press_to_leave("Use these values")
    # Algebra: life² is exponential, so its mean is at least 77 × 1000² / −ln 0.05 with 95% confidence.
    b10 = FROM_125_TO_55 * 1000 * math.sqrt(77 * math.log(0.9) / math.log(0.05))
    expect(user.answer).to_contain_text(f"B10 life at temperature 55 °C is at least {figures(b10)} h")
    assert server.api.get(f"/datasets/{user.fit()['dataset_id']}").json()["use_conditions"] == {"temperature": 55}

    user.choose("Used", "Under a profile")
    user.fill({"temperature (°C), part 1": 125})
    user.press("Update")
    # Algebra: life is used up at the mean of the two speeds, for 8 and 16 hours a day.
    cycled = user.twin("The answer")["intervals"][0]["lower"]
    assert cycled == pytest.approx(b10 / (FROM_125_TO_55 / 3 + 2 / 3), abs=24)
    user.visit(user.page.url)
    expect(user.answer).to_contain_text("under a cycle")
    user.check_accessibility()
    sign_off(user)


def test_does_it_meet_the_target_before_and_after_a_correction(user, server):
    ask(user, "Does it meet the target?")
    user.press("Fill in made-up data")
    user.press("Use these data")
    user.press_to_leave("Store and analyse")
    user.open_tab("Data")
    user.fill({"At temperature (°C)": 55, "Target": 1})
    user.choose("Unit of the target", "years")
    user.press("Update")
    newest = server.api.get("/intervals").json()["items"][0]
    verdict = server.api.get(f"/intervals/{newest['id']}").json()["answers"][0]["requirement"]
    assert (verdict["verdict"], verdict["required"]) == ("met", 8760)
    expect(user.page.locator(".verdict")).to_have_text(verdict["sentence"])

    target = figures(verdict["limit"])
    user.choose("Unit of the target", "h")
    user.fill({"Target": target})
    user.press("Update")
    user.press("Settle it with 8,000 replays")
    user.visit(user.page.url)
    expect(user.page.get_by_role("region", name="The answer")).to_contain_text("From 8,000 replays")
    user.fill({"Target": 8760})
    user.press("Update")

    user.unfold("Correct, append or exclude")
    user.fill({"Exclude, because, row 1": "The fixture came loose.", "Time (h), row 2": 1700})
    user.press("Add a new row")
    user.fill({"Time (h), new row 1": 800})
    user.check_accessibility()
    user.press("Save as a new version")
    expect(user.page.get_by_role("status")).to_contain_text("Edited 1 row, appended 1 row and excluded 1 unit.")
    user.press("Repeat the analysis on version 2")
    change = user.rows("What changed")[1]
    assert change["Before"] == figures(verdict["limit"]) != change["After"]
    user.go(user.page.get_by_role("link", name="Go on with version 2").get_attribute("href") + "#history")
    user.settle()
    expect(user.answer).to_contain_text(f"at least {change['After']} h")

    sign_off(user)
    expect(user.fact("Data")).to_contain_text("version 2")
    expect(user.page.get_by_text("The fixture came loose.")).to_be_visible()


def test_which_supplier_is_better(arrive, server):
    user = arrive(server, PHONE)
    ask(user, "Which supplier is better?")
    user.press("Fill in made-up data")
    user.press("Use these data")
    user.page.get_by_role("button", name="Store and analyse").click()
    user.page.wait_for_url("**/fits/**")
    expect(user.answer).to_contain_text("So supplier B lasts longer than supplier A.")
    expect(user.page.get_by_text("Is life the same for every supplier?")).to_contain_text("speak against")

    user.open_tab("Table")
    user.press("Make the table")
    b10, _ = user.rows("Answers side by side")
    estimates = [figures(row["estimate"]) for row in user.twin()["intervals"][:2]]
    assert [b10[group].split()[0] for group in ("supplier A", "supplier B")] == estimates
    user.check_accessibility()
    sign_off(user, plots=True)
    expect(user.page.locator(".plot .trace").first).to_be_attached()
    expect(user.page.get_by_text("Hypothesis: Life is the same at every level.")).to_be_visible()


def test_how_many_units_must_i_test(user):
    user.visit("/")
    user.check_accessibility()
    ask(user, "How many units must I test")
    user.check_accessibility()
    user.press_to_leave("Make the plan")
    sentence = user.answer.text_content()
    user.visit(user.page.get_by_role("link", name="Report", exact=True).get_attribute("href"))
    expect(user.page.locator(".lead")).to_contain_text(sentence)


VOLTS, HEAT = {"stress": "volts", "law": "power"}, {"stress": "celsius", "law": "arrhenius", "unit": "C"}
LOT = {"factor": "lot", "reference": "B"}
PLAIN = {"distribution": "weibull", "scale": "constant", "shape": "constant", "causes": "separate"}
MODELS = [
    PLAIN | {"scale": [VOLTS, HEAT, LOT, {"product": [VOLTS, HEAT]}, {"product": [VOLTS, LOT]}], "shape": [LOT]},
    PLAIN | {"scale": [HEAT], "fixed": {"coef[celsius]": 0.7, "shape": 2}, "susceptible_fraction": True},
    PLAIN | {"populations": 2, "threshold": True, "fixed": {"shape_2": 3, "weight": 0.2}, "causes": "pooled"},
    PLAIN | {"scale": "per_level", "ordered": True},
    PLAIN
    | {
        "by_cause": {
            "wear": {"distribution": "lognormal", "scale": [VOLTS], "shape": "constant", "fixed": {"shape": 0.5}}
        }
    },
]


def test_the_model_form_gives_back_each_model_that_it_is_filled_with(user):
    user.visit("/claim")
    read = user.page.evaluate(
        """async (models) => {
            const { modelFields } = await import("/static/forms/model.js");
            const factors = { lot: ["A", "B"] };
            const offer = { stresses: () => ["volts", "celsius"], factors: () => factors, causes: ["surge", "wear"] };
            return JSON.parse(JSON.stringify(
                models.map((model) => modelFields(model, { ...offer, wider: true, test: { factors } }).read())
            ));
        }""",
        MODELS,
    )
    assert read == MODELS


def test_a_data_set_is_renamed_annotated_and_found_by_its_notes(user, server):
    body = {"name": "Old name", "kind": "failure_times", "observations": [{"time": 1}]}
    user.visit(f"/datasets/{server.api.post('/datasets', json=body).json()['id']}#data")
    user.fill({"Name": "New name", "Notes": "Chamber seventeen"})
    user.press("Save")
    user.visit("/")
    user.fill({"Search the data sets": "seventeen"})
    user.settle()
    expect(user.page.locator("section.card", has_text="Data sets").get_by_role("link")).to_have_text(["New name"])

    user.visit("/help/warning/few_failures")
    expect(user.page.locator("tr:has(code:target)")).to_contain_text("few failures")
    user.check_accessibility()
