"""Sheets that need a word from their user, on the Import page."""

from playwright.sync_api import expect

FIELD_LOG = """North site
Serial,Installed,Failed,Supplier,Cost
P1,01/02/2024,01/03/2024,Acme,120
P2,01/02/2024,,Borel,
P3,01/02/2024,11/02/2024,Acme,95
P4,01/02/2024,,Borel,
"""
RAMPED = "end,temp,ramp\n5,40,\n12,40,6\n\ntime\n3\n8"


def test_dates_factors_and_what_was_ignored(user):
    page = user.page
    user.visit("/import")
    user.upload("pumps.csv", FIELD_LOG)
    user.field("Day, month, year").check()
    user.field("Give the date").check()
    expect(user.field("Units with no end date ran until")).to_be_focused()
    page.keyboard.type("2024-04-01")
    expect(user.fact("Survived")).to_have_text("2")
    expect(page.get_by_text("Units by supplier: Acme 2, Borel 2.")).to_be_visible()
    expect(page.get_by_text("Column E ('Cost') is ignored")).to_be_visible()
    user.press_to_leave("Store and analyse")
    user.open_tab("Data")
    expect(page.get_by_text("Row 1 was skipped: 'North site'.")).to_be_visible()


def test_giving_the_units_keeps_the_ramp_of_the_file(user):
    user.visit("/import")
    user.upload("ramp.csv", RAMPED)
    user.fill({"Units on test": 9})
    expect(user.fact("Survived")).to_have_text("7")
    with user.page.expect_response("**/datasets/preview") as answer:
        user.fill({"Units on test": 10})
    assert answer.value.json()["design"]["steps"][1]["ramp"] == {"temp": 6}
