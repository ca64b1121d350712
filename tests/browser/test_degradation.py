"""From a sheet of readings to a life, its cross-check and a simulation."""

from playwright.sync_api import expect

from tests.degrading import readings


def test_a_sheet_of_readings_asks_for_its_limit_and_gives_a_life(user):
    rows = [
        f"{row['unit']},{row['stress']['celsius']},{row['time']},{row['value'] if row['time'] else 100:.2f}"
        for row in readings(each=3, start_deviation=0)["observations"]
    ]
    user.visit("/import")
    user.upload("fading.csv", "\n".join(["Unit,Temperature (°C),Hours,Output", *rows]))
    user.page.get_by_label("No, the column holds readings of wear").click()
    expect(user.fact("Repeated readings")).to_have_text("45")
    user.press_to_leave("Store and analyse")
    expect(user.page.get_by_role("heading", name="At which reading has a unit failed?")).to_be_visible()
    user.fill({"A unit has failed at the reading": 80, "Power of time (1 is a line)": 0.7})
    user.field("Every unit starts at exactly 100, by definition").check()
    with user.page.expect_event("load"):
        user.page.get_by_role("button", name="Fit this model").click()
    # Calibration is tested elsewhere, and is not waited for.
    address = user.page.url.partition("?")[0].partition("#")[0]
    user.visit(f"{address}?quantity=quantile&probability=0.1&at=temperature:50&method=wald_transformed")
    expect(user.answer).to_contain_text("B10 life")
    assert user.fit()["model"]["fixed"] == {"power": 0.7, "start": 100, "start_deviation": 0}
    expect(user.plot("paths")).to_be_attached()
    for name in ("residuals", "life_stress"):
        expect(user.plot(name)).to_be_attached(timeout=60000)
    user.open_tab("Compare models")
    expect(user.page.get_by_text("Best by AICc")).to_be_visible()
    for tab in ("Tests", "Data", "Report"):
        user.open_tab(tab)
        expect(user.problem).to_have_count(0)
    user.open_tab("Crossing times")
    assert len(user.rows("Crossing times")) == 9
    user.press_to_leave("Simulate")
    user.page.get_by_label("A truth and a test that I enter").check()
    user.fill({"Times of the readings": "0 500 1000"})
    user.press_to_leave("Simulate one data set")
    expect(user.page.get_by_text("9 units: 27 readings")).to_be_visible()
