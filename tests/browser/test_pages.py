"""The rest of what the pages do: every form, taking results away, long work, access and hostile text."""

import json
import shlex

from playwright.sync_api import expect

from app.schemas.plan_examples import PLAN_EXAMPLES
from app.wording import figures
from tests.app.importing.files import xlsx
from tests.browser.visitor import PHONE
from tests.servers import serving

HOSTILE = "<img src=x onerror=alert(1)>'\"%{x}"


def sent_by(user, button, path):
    """The request that a button sends. The page is then told that the server is busy, so that nothing runs."""
    refusal = {"title": "Busy", "detail": "Try later.", "errors": []}
    user.page.route(f"**/api/v1{path}?wait=*", lambda route: route.fulfill(status=429, json=refusal), times=1)
    with user.page.expect_request(lambda request: request.method == "POST") as sent:
        user.press(button)
    return sent.value.post_data_json


def test_numbers_are_written_as_in_the_report_and_read_with_either_decimal_mark(user):
    values = [0, 0.5, 1, 12.3456, 999.96, 1234.6, 24127.9, 0.00012345, 0.99991234, 123456789.0]
    typed = ["1.5", "1,5", "0,125", "1e-3", "-40", "30,000", "1.000,5", "1,234.5", "1 000", "1,00,0", "12 h", "0x10"]
    user.visit("/import")
    written, read = user.page.evaluate(
        """async ([values, typed]) => {
            const { figures, parseNumber } = await import("/static/lib/format.js");
            return [values.map(figures), typed.map((text) => parseNumber(text).value ?? null)];
        }""",
        [values, typed],
    )
    assert written == [figures(value) for value in values]
    assert read == [1.5, 1.5, 0.125, 0.001, -40, 30000, 1000.5, 1234.5, 1000, None, None, None]


def test_questions_roles_profiles_and_withdrawals_reach_the_stored_data_set(user):
    user.visit("/import")
    user.upload("ramps.csv", "Time,Censor,Lot\n4,0,slow\n13,0,slow\n15,0,slow\n3,0,fast\n6,0,fast\n8,1,fast\n")
    user.field("'0' means failed").check()
    user.choose("Role of column C", "Profile")
    user.press("Add a stress")
    user.fill({"Name, stress 1": "load", "Unit, stress 1": "kN"})
    user.unfold("Withdrawals, profiles, stopping at a failure")
    user.field("Survivors are withdrawn between steps").check()
    user.field("Groups of units run different profiles").check()
    for number, (name, change) in enumerate((("slow", 10), ("fast", 4)), start=1):
        profile = user.page.get_by_role("group", name=f"Profile {number}")
        profile.get_by_role("button", name="Add a step").click()
        entries = {"Profile name": name, "Units in this profile": 6, "Units withdrawn, step 1": 1}
        entries |= {"Ends at, step 1": change, "Ends at, step 2": 2 * change}
        for label, value in (entries | {"load (kN), step 1": 5, "load (kN), step 2": 9}).items():
            profile.get_by_label(label, exact=True).fill(str(value))
    user.press_to_leave("Store and analyse")

    user.open_tab("Data")
    dataset = user.twin("This data set")
    assert (dataset["summary"]["units"], dataset["summary"]["failures"]) == (12, 5)
    assert dataset["stress_units"] == {"load": "kN"}
    assert dataset["design"]["profiles"]["fast"][0] == {
        "end": 4,
        "stress": {"load": 5},
        "remove": 1,
        "remove_fraction": None,
        "ramp": None,
        "cycle": None,
    }


def test_steps_from_a_file_fill_the_protocol_and_the_users_changes_are_stored(user):
    user.visit("/import")
    user.upload("times.csv", "Hours\n2\n4\n6\n7\n")
    steps = {"name": "steps.csv", "mimeType": "text/csv", "buffer": b"End,Voltage (kV)\n5,10\n8,20\n"}
    user.field("Read the steps from a file").set_input_files(steps)
    expect(user.field("voltage (kV), step 2")).to_have_value("20")
    user.fill({"voltage (kV), step 2": 25, "Units on test": "ten"})
    expect(user.page.get_by_role("alert")).to_contain_text("is not a number")
    user.fill({"Units on test": 10})
    user.press_to_leave("Store and analyse")
    user.open_tab("Data")
    assert [step["voltage (kV)"] for step in user.rows("Steps")] == ["10", "25"]
    expect(user.fact("Survived")).to_have_text("6")


def test_a_dropped_workbook_is_read_from_the_sheet_that_the_user_names(user):
    lots = {"Lot A": "FFS", "Lot B": "FFFSS"}
    content = xlsx({name: [("Hours", "Status"), *enumerate(statuses, start=10)] for name, statuses in lots.items()})
    user.visit("/")
    dragged = user.page.evaluate_handle(
        """(bytes) => {
            const dragged = new DataTransfer();
            dragged.items.add(new File([new Uint8Array(bytes)], "lots.xlsx"));
            return dragged;
        }""",
        list(content),
    )
    user.page.get_by_text("Drop your test data here").dispatch_event("drop", {"dataTransfer": dragged})
    user.page.get_by_role("radio", name="Lot B").check()
    user.settle()
    user.press_to_leave("Store and analyse")

    user.open_tab("Data")
    summary = user.twin("This data set")["summary"]
    assert (summary["units"], summary["failures"]) == (5, 3)


def test_data_that_no_model_fits_are_shown_with_the_reason(user, server):
    rows = [{"time": 5, "tested": 10, "failed": 10, "stress": {"load": load}} for load in (1, 2)]
    dataset = server.api.post("/datasets", json={"kind": "one_shot", "observations": rows}).json()
    user.visit(f"/datasets/{dataset['id']}")
    expect(user.problem).to_contain_text("No estimate exists")
    user.open_tab("Data")
    assert len(user.rows("Observations")) == 2


def test_a_step_with_no_failure_shows_its_note_beside_the_missing_estimate(user, server):
    design = {"units": 10, "steps": [{"end": 2}, {"end": 5}]}
    body = {"kind": "failure_times", "design": design, "observations": [{"time": time} for time in (2.5, 3, 4.2)]}
    user.visit(f"/datasets/{server.api.post('/datasets', json=body).json()['id']}")
    first = user.rows("Estimates")[0]
    assert (first["Estimate"], first["Upper 95%"]) == ("—", "—") and float(first["Lower 95%"]) > 0
    expect(user.field("Estimates").locator(".remarks").first).to_contain_text("no upper limit")


def test_a_fit_is_asked_for_methods_tests_and_its_exact_law_and_each_result_has_a_page(user, server):
    user.open_example("A simple step-stress test")
    expect(user.plot("tail_probability")).to_be_attached()
    user.open_tab("Interval methods")
    user.press("Compare the methods")
    assert user.rows("Mean life at step 1's stress")[0]["Method"] == "Exact Preferred"
    expect(user.plot("forest")).to_be_attached()
    expect(user.plot("bootstrap")).to_be_attached()
    results = [user.twin()]

    user.page.get_by_role("tab", name="Interval methods").press("ArrowRight")
    user.settle()
    user.fill({"Ratios": "1 0,4"})
    for question in user.page.get_by_role("tabpanel").get_by_role("region").filter(has_text="Run the test").all():
        user.press("Run the test", question)
        expect(question).to_contain_text("The data")
    tests = [server.api.get(f"/tests/{job['id']}").json() for job in server.api.get("/tests").json()["items"]]
    assert {"test": "step_ratios", "ratios": [1, 0.4]} in [test["request"] for test in tests]

    user.open_tab("Exact law")
    user.fill({"True values": "10 30"})
    user.press("Show the exact law")
    results += [user.twin(), tests[0]]
    expect(user.fact("Bias")).to_have_text(figures(results[1]["bias"]))

    for result in results:
        user.visit(result["url"].removeprefix("/api/v1"))
        assert user.twin() == result


def test_the_model_form_takes_shape_terms_and_priors_and_the_question_follows(user):
    user.open_example("Capacitors at three temperatures")
    user.open_tab("Model")
    user.field("The shape also depends on stress").check()
    user.choose("Estimator", "Bayes")
    user.press("Add a prior")
    user.choose("Parameter, prior 1", "Activation energy Ea of temperature (eV)")
    user.fill({"Likely value, prior 1": "0,7", "Standard deviation, prior 1": "0,05", "Seed": 3})
    request = sent_by(user, "Fit this model", "/fits")
    assert request["model"]["shape"] == [{"stress": "temperature", "law": "linear"}]
    assert request["prior"]["parameters"] == [{"name": "coef[temperature]", "mean": 0.7, "standard_deviation": 0.05}]

    user.choose("Estimator", "Maximum likelihood")
    user.press_to_leave("Fit this model")
    assert len(user.rows("Estimates")) == 4
    expect(user.answer).to_contain_text("B10 life at temperature 40 °C")


def test_a_bad_entry_is_refused_at_its_field_and_the_answer_stays(user):
    user.open_example("Insulating fluid at 36 kV")
    sentence = user.answer.text_content()
    for entry, message in (("9,500", "can be read in two ways"), ("0,5", "Confidence (%): ")):
        user.fill({"Confidence (%)": entry})
        user.press("Update")
        expect(user.page.get_by_role("alert")).to_contain_text(message)
        expect(user.field("Confidence (%)")).to_have_attribute("aria-invalid", "true")
    expect(user.answer).to_have_text(sentence)


def test_results_are_taken_away_as_images_a_report_and_a_curl_call(user, server, tmp_path):
    user.open_example("Insulating fluid at 36 kV")
    expect(user.plot("cdf")).to_be_attached()
    plot = user.page.locator('[data-chart="cdf"]')
    assert user.download(plot.get_by_role("button", name="PNG")).path().read_bytes().startswith(b"\x89PNG")
    assert "Fraction failed during" in user.download(plot.get_by_role("button", name="SVG")).path().read_text("utf-8")

    links = user.page.get_by_role("group", name="The answer")
    _, address, *_, body = shlex.split(links.locator("pre").text_content())
    assert server.api.post(address, json=json.loads(body)).json()["intervals"] == user.twin("The answer")["intervals"]

    report = user.download(user.page.get_by_role("group", name="The answer").get_by_text("Download the report"))
    report.save_as(tmp_path / "report.html")
    user.page.goto((tmp_path / "report.html").as_uri())
    expect(user.page.locator(".plot .trace").first).to_be_attached()
    expect(user.page.locator(".plot:not(:has(.trace))")).to_have_count(0)


def test_the_plan_form_sends_each_kind_of_example_as_it_is(arrive, server):
    user = arrive(server, PHONE)
    user.visit("/plan")
    kinds = {
        "constant_stress": "Constant stress",
        "step_duration": "Equal steps",
        "step_times": "Steps in a time limit",
        "next_inspection": "Next inspection",
        "one_shot": "One-shot devices",
        "demonstration": "Demonstration",
    }
    assert kinds.keys() == PLAN_EXAMPLES.keys()
    for kind, label in kinds.items():
        user.field(label).check()
        request = sent_by(user, "Make the plan", "/plans")
        request.get("planning_values", {}).get("model", {}).pop("causes", None)
        assert {name: request.get(name) for name in PLAN_EXAMPLES[kind]} == PLAN_EXAMPLES[kind]


def test_a_fit_with_no_law_leads_to_a_plan_that_can_be_changed_to_ones_own(user):
    user.open_example("Solar lighting devices")
    user.press_to_leave("Plan the next test")
    user.fill({"Use temperature (K)": 280})
    user.press_to_leave("Make the plan")
    best = user.twin()["step_duration"]

    user.press("Change")
    user.field("Evaluate a plan of my own").check()
    user.fill({"Length of each step": best / 3})
    user.press_to_leave("Make the plan")
    assert user.twin()["own_plan"]
    expect(user.fact("Efficiency against the best plan")).to_contain_text("× 0.")


def test_a_study_sweeps_a_setting_and_its_truth_gives_a_data_set(arrive, server):
    user = arrive(server, PHONE)
    user.visit("/study")
    user.fill({"Simulated tests": 20, "Units on test": 30})
    user.choose("Vary", "When a step ends")
    user.fill({"Values": "3 5"})
    user.press_to_leave("Run the study")
    assert [point["value"] for point in user.twin()["sweep"]] == [3, 5]
    expect(user.plot("coverage")).to_be_attached()

    user.press("Change")
    user.press_to_leave("Simulate one data set")
    expect(user.page.locator(".lead")).to_contain_text("30 units")


def test_intervals_are_checked_by_simulating_the_fitted_test(user):
    user.open_example("Insulating fluid at 36 kV")
    fit = user.fit()
    request = sent_by(user, "Check these intervals", "/studies")
    assert request["fit_id"] == fit["id"] and request["quantities"][0] == {"type": "mean_life"}

    user.press_to_leave("Simulate")
    user.field("The fit's model, in another test").check()
    user.fill({"Units on test": 40, "Simulated tests": 20})
    user.press_to_leave("Run the study")
    expect(user.page.get_by_role("heading", level=1)).to_contain_text("Study of 40 units")
    assert user.rows("Coverage: Mean life")[0]["Method"].startswith("Exact")


def test_long_work_shows_its_progress_and_is_cancelled(arrive, server):
    user = arrive(server, PHONE)
    user.visit("/study")
    user.fill({"Simulated tests": 300_000})
    user.page.get_by_role("button", name="Run the study").click()
    expect(user.page.get_by_role("progressbar")).to_be_visible()
    address = user.page.url

    user.visit("/jobs")
    expect(user.page.get_by_text("left")).to_be_visible()
    user.press("Cancel")
    expect(user.page.get_by_text("Nothing is running.")).to_be_visible()
    user.visit(address)
    expect(user.problem).to_contain_text("Cancelled")


def test_recent_work_is_paged_and_deleted(user, server):
    for number in range(7):
        body = {"name": f"Batch {number}", "kind": "failure_times", "observations": [{"time": 1}]}
        newest = server.api.post("/datasets", json=body).json()
    user.visit("/")
    listing = user.page.locator("section.card", has_text="Data sets")
    user.press("Next", listing)
    expect(listing.get_by_role("link").first).to_have_text("Batch 0")
    user.press("Previous", listing)
    user.page.once("dialog", lambda dialog: dialog.accept())
    user.press("Delete", listing.get_by_role("listitem").first)
    expect(listing.get_by_role("link").first).to_have_text("Batch 5")

    user.visit(f"/datasets/{newest['id']}")
    expect(user.page.get_by_role("heading", level=1)).to_have_text("Not found")


def test_hostile_text_stays_text(arrive, server):
    user = arrive(server, PHONE)
    stress = "<b>load</b><img src=x>"
    cause = '"' + HOSTILE.replace('"', '""') + '"'
    rows = [f"{time / load},{cause if time % 2 else 'wear'},{load}" for load in (1, 2) for time in range(10, 18)]
    user.visit("/import")
    user.upload("<img src=x>.csv", "\n".join([f"Time,Cause,{stress}", *rows]))
    user.choose("Role of column C", "Stress")
    user.fill({"Name": HOSTILE * 3, "Unit of time": HOSTILE, "Units on test": 16})
    user.press_to_leave("Store and analyse")
    expect(user.page.get_by_role("heading", level=1)).to_have_text(HOSTILE * 3)
    expect(user.plot("probability")).to_be_attached()
    expect(user.page.locator('[data-chart="probability"] .legendtext').first).to_contain_text(HOSTILE)
    report = user.fit()["url"] + "/report?method=wald"

    for tab in ("Table", "Model", "Tests", "Data", "Report", "History"):
        user.open_tab(tab)
    expect(user.page.locator("main img")).to_have_count(0)
    for address in ("/", "/jobs", report):
        user.go(address)
        expect(user.page.get_by_text(HOSTILE * 3).first).to_be_visible()
        expect(user.page.locator('img[src="x"]')).to_have_count(0)
        user.check_width()


def test_the_api_reference_loads_from_this_server_alone(user):
    user.go("/docs")
    expect(user.page.get_by_text("Fit a model", exact=True)).to_be_visible()


def test_a_token_is_asked_for_once_and_signing_out_ends_that(arrive, tmp_path):
    token = "a-token-for-this-test-only"
    with serving(tmp_path / "data", token=token) as server:
        user = arrive(server, PHONE)
        user.visit("/plan")
        user.fill({"Access token": "a guess"})
        user.press_to_leave("Sign in")
        expect(user.page.get_by_role("alert")).to_be_visible()
        user.fill({"Access token": token})
        user.press_to_leave("Sign in")
        expect(user.page.get_by_role("heading", level=1)).to_have_text("Plan a test")

        user.press_to_leave("Sign out")
        user.visit("/jobs")
        expect(user.page.get_by_role("heading", level=1)).to_have_text("Sign in")


def test_a_study_fits_a_wrong_model_and_gives_a_tests_power(arrive, server):
    user = arrive(server, PHONE)
    user.visit("/study")
    user.field("Fit another model than the truth").check()
    user.page.get_by_role("group", name="The model that is fitted").get_by_label("Life distribution").select_option(
        label="Weibull"
    )
    user.unfold("The size or power of a hypothesis test")
    user.choose("Run on each sample", "Is the shape 1?")
    user.fill({"Simulated tests": 30})
    user.check_width()
    user.press_to_leave("Run the study")
    study = user.twin()
    assert (study["model"]["distribution"], study["rejections"]["test"]) == ("weibull", "unit_shape")
    expect(user.page.locator(".answer")).to_contain_text("its size if")
    expect(user.plot("histogram")).to_be_attached()
