import json
from pathlib import Path

import pytest

from tests.calls import PER_STEP, STUDY, TWO_STEPS, created, fitted, read, refused

SOLAR = (Path(__file__).parents[1] / "files" / "solar_lighting.csv").read_bytes()
PROTOCOL = {"design": {"units": 35, "steps": [{"end": 5}, {"end": 6}]}}


def upload(client, path, content, options):
    return client.post(path, files={"file": ("sølar.csv", content)}, data={"options": json.dumps(options)})


def test_a_data_set_reads_back_as_it_was_stored_after_a_restart(open_client):
    answer = open_client().post("/datasets", json=TWO_STEPS)
    stored = answer.json()
    assert answer.headers["location"] == f"/api/v1/datasets/{stored['id']}"
    assert [stored["summary"][name] for name in ("units", "failures", "survivors")] == [20, 6, 14]
    assert [row["time"] for row in stored["observations"]] == [row["time"] for row in TWO_STEPS["observations"]]
    assert read(open_client(), f"/datasets/{stored['id']}") == stored


def test_an_import_keeps_the_original_and_a_preview_keeps_nothing(client):
    assert upload(client, "/datasets/preview", SOLAR, PROTOCOL).json()["summary"]["survivors"] == 4
    assert read(client, "/datasets")["total"] == 0
    stored = upload(client, "/datasets/import", SOLAR, PROTOCOL).json()
    original = client.get(f"/datasets/{stored['id']}/original")
    assert (original.content, stored["filename"]) == (SOLAR, "sølar.csv")
    assert "s%C3%B8lar.csv" in original.headers["content-disposition"]


def test_a_file_with_no_survivors_carries_its_warning_to_the_fit(client):
    stored = upload(client, "/datasets/import", SOLAR, {}).json()
    fit = created(client, "/fits", {"dataset_id": stored["id"]})
    assert "no_survivors" in {warning["code"] for warning in fit["warnings"]}


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_every_example_exports_and_imports_unchanged(client, format):
    for example in read(client, "/examples"):
        stored = created(client, f"/examples/{example['name']}")
        file = client.get(f"/datasets/{stored['id']}/export", params={"format": format}).content
        again = client.post("/datasets/import", files={"file": (f"data.{format}", file)}).json()
        for field in ("name", "kind", "observations", "design", "time_unit", "stress_units", "summary"):
            assert again[field] == stored[field], (example["name"], field)


@pytest.mark.parametrize(
    ("change", "row", "field"),
    [
        ({"observations": [{"time": 1}, {"time": -1}]}, 2, "time"),
        ({"observations": [{"time": 1}, {"time": "soon"}]}, 2, "time"),
        ({"observations": [{"time": 1}] * 2500 + [{"time": 1, "colour": "red"}]}, 2501, "colour"),
        ({"observations": [{"count": 2}]}, 1, "time"),
        ({"design": {"steps": [{"end": 9, "remove_fraction": 2}]}}, None, "design.steps[0].remove_fraction"),
        ({"colour": "red"}, None, "colour"),
    ],
)
def test_bad_input_names_its_place_and_stores_nothing(client, change, row, field):
    problem = refused(client.post("/datasets", json=TWO_STEPS | change), 422, "invalid_input")
    assert [(fault["row"], fault["field"]) for fault in problem["errors"]] == [(row, field)]
    assert read(client, "/datasets")["total"] == 0


def test_bad_import_options_name_the_option(client):
    problem = refused(upload(client, "/datasets/import", SOLAR, {"design": {"units": -1}}), 422, "invalid_input")
    assert problem["errors"][0]["field"] == "options.design.units"


def test_lists_are_paged_newest_first(client):
    ids = [created(client, "/datasets", TWO_STEPS)["id"] for _ in range(3)]
    page = read(client, "/datasets", offset=1, limit=5)
    assert ([item["id"] for item in page["items"]], page["total"]) == (ids[1::-1], 3)
    rows = read(client, f"/datasets/{ids[0]}/observations", offset=4, limit=1)
    assert (rows["items"], rows["total"]) == ([{"time": 5.04, "status": "failed", "count": 1}], 6)


def test_deleting_a_data_set_deletes_what_was_computed_from_it(client):
    fit, other = fitted(client, TWO_STEPS, PER_STEP), fitted(client, TWO_STEPS, PER_STEP)
    limits = created(client, f"/fits/{fit['id']}/intervals", {})
    assert client.delete(f"/datasets/{fit['dataset_id']}").status_code == 204
    for path in (
        f"/datasets/{fit['dataset_id']}",
        f"/fits/{fit['id']}",
        f"/fits/{fit['id']}/charts",
        f"/intervals/{limits['id']}",
    ):
        refused(client.get(path), 404, "not_found")
    assert [job["id"] for job in read(client, "/jobs")["items"]] == [other["id"]]


def test_a_simulated_data_set_follows_its_design_and_its_seed(client):
    request = {name: STUDY[name] for name in ("truth", "kind", "design")}
    drawn = created(client, "/datasets/simulate", request)
    assert (drawn["summary"]["units"], drawn["design"]["steps"][1]["end"]) == (20, 8)
    assert (
        created(client, "/datasets/simulate", request | {"seed": drawn["seed"]})["observations"]
        == drawn["observations"]
    )


def test_every_example_can_be_simulated_from_its_fit(client):
    for example in read(client, "/examples"):
        fit = fitted(client, example["name"], example["analyses"][0]["model"])
        original, drawn = (
            read(client, f"/datasets/{fit['dataset_id']}"),
            created(client, "/datasets/simulate", {"fit_id": fit["id"], "seed": 1}),
        )
        assert (drawn["kind"], drawn["summary"]["units"]) == (original["kind"], original["summary"]["units"])


def test_what_an_import_ignored_is_kept(open_client):
    stored = upload(open_client(), "/datasets/import", b"Serial,Hours\na,5\nb,7", {}).json()
    (ignored,) = read(open_client(), f"/datasets/{stored['id']}")["ignored"]
    assert (ignored["part"], ignored["column"]) == ("column", "A")


def default_fit(client, content):
    stored = upload(client, "/datasets/import", content, {}).json()
    fit = created(client, "/fits", {"dataset_id": stored["id"]})
    return fit, {warning["code"] for warning in fit["warnings"]}


def test_a_default_that_few_failures_forced_is_explained(client):
    assert "exponential_assumed" in default_fit(client, b"time\n5\n7\n9+")[1]
    assert "exponential_assumed" not in default_fit(client, b"time\n5\n7\n8\n9+")[1]


def test_the_power_law_is_suggested_for_a_mechanical_stress_and_the_default_stays(client):
    fit, codes = default_fit(client, b"cycles,stress (MPa)\n900,200\n700,200\n90,300\n120,300")
    assert (fit["model"]["scale"][0]["law"], "power_law_suggested" in codes) == ("linear", True)
    assert read(client, f"/datasets/{fit['dataset_id']}/options")["terms"][0]["law"] == "power"
