"""The protocol's form: stopping rules, rounding, ramps and cycles."""

from playwright.sync_api import expect

from tests.browser.visitor import PHONE

STOPPING = "Withdrawals, profiles, stopping at a failure"


def stored_design(user):
    """The answer on the page is not waited for."""
    with user.page.expect_event("load"):
        user.page.get_by_role("button", name="Store and analyse").click()
    user.page.get_by_role("tab", name="Data").click()
    design = user.twin("This data set")["design"]
    for job in user.page.request.get(f"{user.site}/api/v1/jobs?status=running&status=queued").json()["items"]:
        user.page.request.post(f"{user.site}/api/v1/jobs/{job['id']}/cancel")
    return design


def test_a_hybrid_stop_and_a_rounding_reach_the_stored_data_set(user):
    user.visit("/import")
    user.upload("times.csv", "Hours\n2\n4\n6\n11\n")
    user.enter_steps(12, 5, 8)
    user.unfold(STOPPING)
    user.field("Survivors are withdrawn between steps").check()
    user.fill({"or % of survivors, step 1": 25, "Stop at failure number": 4})
    user.choose("A share of survivors is rounded", "Up")
    user.choose("The test stops", "At whichever is last")
    user.settle()
    design = stored_design(user)
    assert (design["stop"], design["stop_after_failures"], design["remove_rounding"]) == ("last", 4, "up")
    expect(user.fact("Stopped")).to_contain_text("whichever came last")


def test_removals_at_failures_are_studied_with_exact_limits(arrive, server):
    user = arrive(server, PHONE)
    user.visit("/study")
    user.unfold(STOPPING)
    user.fill({"Simulated tests": 20, "Units on test": 20, "Ends at, step 2": ""})
    user.fill({"Or withdraw at each failure": "1 0 0 1 0 0 1 0 0 0 0 0 0 3"})
    user.check_width()
    user.press_to_leave("Run the study")
    assert "exact" in {row["method"] for row in user.twin()["intervals"]}


def test_ramps_and_cycles_reach_the_stored_data_set(user):
    user.visit("/import")
    user.upload("times.csv", "Hours\n2\n14\n26\n31\n")
    user.enter_steps(8, 10, 40)
    user.press("Add a stress")
    user.fill({"Name, stress 1": "oven"})
    user.unfold("Ramps and cycles")
    user.field("The stress ramps within a step").check()
    user.field("A step repeats a cycle of stresses").check()
    user.press("Add a part")
    user.fill({"oven, step 1": 40, "Ramp of oven (per hour), step 1": 2, "or cycle number, step 2": 1})
    user.fill({"Ends at (hours), part 1": 3, "oven, part 1": 60, "Ends at (hours), part 2": 7, "oven, part 2": 90})
    user.fill({"Ramp of oven (per hour), part 2": -5})
    # The tables are built anew, and must keep their entries.
    user.unfold(STOPPING)
    user.field("Survivors are withdrawn between steps").check()
    user.settle()
    user.page.wait_for_timeout(1500)
    first, second = stored_design(user)["steps"]
    assert (first["stress"], first["ramp"], second["stress"]) == ({"oven": 40}, {"oven": 2}, None)
    assert second["cycle"] == [
        {"end": 3, "stress": {"oven": 60}, "ramp": None},
        {"end": 7, "stress": {"oven": 90}, "ramp": {"oven": -5}},
    ]
    assert [part["oven"] for part in user.rows("The cycle of step 2")] == ["60", "90"]
