"""Data that can be corrected, on SQLite and on PostgreSQL alike."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from app.jobs import service
from tests.calls import PER_STEP, TWO_STEPS, created, fitted, read, refused
from tests.servers import eventually

LOOSE = {"row": 1, "reason": "The <b>fixture</b> came loose."}
MEAN = {"quantities": [{"type": "mean_life", "step": 2}], "methods": ["wald"]}


@pytest.fixture(params=["sqlite", "postgresql"])
def anywhere(request, open_client):
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else None
    return open_client(database_url=url, max_versions=6)


def version_of(client, dataset, **changes):
    return created(client, f"/datasets/{dataset['id']}/versions", changes)


def test_versions_keep_their_own_rows_and_history_whatever_is_deleted(anywhere):
    first = created(anywhere, "/datasets", TWO_STEPS)
    second = version_of(anywhere, first, exclude=[LOOSE], edit=[{"row": 2, "observation": {"time": 3.7}}])
    third = version_of(anywhere, second, append=[{"time": 5.5}], reason="This week's failure")
    assert [row["time"] for row in third["observations"]] == [3.7, 4.12, 4.34, 5.04, 5.94, 5.5]
    # The excluded unit has left the test, and the appended failure was one of its survivors.
    assert (third["summary"]["units"], third["summary"]["survivors"]) == (19, 13)
    assert (second["change"], third["version"], third["parent_id"]) == (
        "Edited 1 row and excluded 1 unit.",
        3,
        second["id"],
    )
    assert [(edit["before"]["time"], edit["after"]["time"]) for edit in second["edits"]] == [(3.6, 3.7)]
    assert third["exclusions"] == [LOOSE | {"version": 2, "units": 1, "observation": first["observations"][0]}]
    assert read(anywhere, f"/datasets/{first['id']}") == first

    anywhere.delete(f"/datasets/{second['id']}")
    assert read(anywhere, f"/datasets/{third['id']}") == third | {"parent_id": None}
    fit = created(anywhere, "/fits", {"dataset_id": third["id"], "model": PER_STEP})
    report = anywhere.get(f"/fits/{fit['id']}/report").text
    assert "version 3 of the data" in report
    assert "The &lt;b&gt;fixture&lt;/b&gt; came loose." in report
    anywhere.delete(f"/datasets/{third['id']}")
    assert version_of(anywhere, first, exclude=[LOOSE])["version"] == 4
    assert [each["version"] for each in read(anywhere, f"/datasets/{first['id']}/versions")["items"]] == [4, 1]


def test_versions_made_at_once_get_distinct_numbers_up_to_the_limit(anywhere):
    path = f"/datasets/{created(anywhere, '/datasets', TWO_STEPS)['id']}/versions"
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: anywhere.post(path, json={"append": [{"time": 1}]}), range(8)))
    assert sorted(answer.status_code for answer in answers) == [201] * 5 + [413] * 3
    assert [each["version"] for each in read(anywhere, path)["items"]] == [6, 5, 4, 3, 2, 1]


def test_names_notes_and_use_conditions_are_kept_inherited_and_searched(anywhere):
    dataset, other = created(anywhere, "/examples/capacitors"), created(anywhere, "/datasets", TWO_STEPS)
    path = f"/datasets/{dataset['id']}"
    noted = {"name": "PRÜFUNG 7", "notes": "Lot 12\n100% screened", "use_conditions": {"temperature": 55}}
    assert anywhere.patch(path, json=noted).json() == dataset | noted
    assert "PRÜFUNG 7" in created(anywhere, "/fits", {"dataset_id": dataset["id"]})["title"]
    child = version_of(anywhere, dataset, time_unit="hours")
    assert noted.items() <= child.items()
    assert anywhere.patch(path, json={"notes": None}).json() == dataset | noted | {"notes": None}

    def found(**query):
        return [each["id"] for each in read(anywhere, "/datasets", **query)["items"]]

    assert found(q="prüfung") == [child["id"], dataset["id"]]
    assert found(q="lot prüfung") == found(q="%") == [child["id"]]
    assert found(latest=True) == [child["id"], other["id"]]
    for bad in ({"name": None}, {"use_conditions": {"volts": 3}}, {"use_conditions": {"temperature": "hot"}}):
        refused(anywhere.patch(path, json=bad), 422, "invalid_input")
    refused(anywhere.get("/datasets?q=%00"), 422, "invalid_input")


@pytest.mark.parametrize(
    ("changes", "row", "field"),
    [
        ({"exclude": [LOOSE], "edit": [{"row": 3, "observation": {"time": -1}}]}, 3, "time"),
        ({"exclude": [LOOSE], "edit": [{"row": 3, "observation": {"time": "soon"}}]}, 3, "time"),
        ({"append": [{"time": 1}, {"time": 99}]}, None, "append[1].time"),
        ({"append": [{"time": 1, "tested": 3}]}, None, "append[0].tested"),
        ({"exclude": [LOOSE | {"row": 7}]}, None, "exclude[0].row"),
        ({"exclude": [LOOSE, LOOSE]}, None, "exclude[1].row"),
        ({"exclude": [LOOSE | {"units": 2}]}, None, "exclude[0].units"),
        ({"exclude": [LOOSE | {"reason": " "}]}, None, "exclude[0].reason"),
    ],
)
def test_a_bad_correction_is_named_as_the_request_names_it(client, changes, row, field):
    path = f"/datasets/{created(client, '/datasets', TWO_STEPS)['id']}/versions"
    (fault,) = refused(client.post(path, json=changes), 422, "invalid_input")["errors"]
    assert (fault["row"], fault["field"], read(client, path)["total"]) == (row, field, 1)


def test_an_exclusion_never_moves_the_survivors_unasked(client):
    design = {"units": 20, "steps": [{"end": 5}, {"end": None}], "stop_after_failures": 6}
    dataset = created(client, "/datasets", TWO_STEPS | {"design": design})
    path = f"/datasets/{dataset['id']}/versions"
    assert refused(client.post(path, json={"exclude": [LOOSE]}), 422, "invalid_input")["errors"][0]["field"] == "design"
    restated = version_of(client, dataset, exclude=[LOOSE], design=design | {"units": 19, "stop_after_failures": 5})
    assert restated["summary"]["survivors"] == dataset["summary"]["survivors"]
    assert "changes nothing" in refused(client.post(path, json={"design": design}), 422, "invalid_input")["detail"]


def test_every_example_survives_a_correction_and_loses_just_the_excluded_unit(client):
    for example in read(client, "/examples"):
        dataset = created(client, f"/examples/{example['name']}")
        copy = version_of(client, dataset, time_unit="fortnights")
        assert all(copy[name] == dataset[name] for name in ("observations", "design", "summary")), example["name"]
        rows = dataset["observations"]
        if dataset["kind"] == "degradation":
            assert version_of(client, dataset, exclude=[LOOSE | {"row": 1}])["observations"] == rows[1:]
            continue
        row = next(
            number for number, each in enumerate(rows, 1) if each.get("status") == "failed" or each.get("failed")
        )
        answer = client.post(
            f"/datasets/{dataset['id']}/versions", json={"exclude": [LOOSE | {"row": row, "units": 1}]}
        )
        if answer.status_code == 422:
            assert answer.json()["errors"][0]["field"] in ("design", "exclude[0].units"), answer.text
            continue
        before, after = dataset["summary"], answer.json()["summary"]
        assert (after["failures"], after["survivors"]) == (before["failures"] - 1, before["survivors"])


@pytest.mark.parametrize("as_jobs", [False, True])
def test_a_repeat_says_what_changed_and_starts_nothing_twice(client, monkeypatch, as_jobs):
    fit = fitted(client, TWO_STEPS, PER_STEP)
    limits, path = created(client, f"/fits/{fit['id']}/intervals", MEAN), f"/fits/{fit['id']}/repeat"
    refused(client.post(path, json={}), 422, "invalid_input")
    refused(client.post(path, json={"dataset_id": created(client, "/datasets", TWO_STEPS)["id"]}), 422, "invalid_input")
    newer = version_of(client, {"id": fit["dataset_id"]}, append=[{"time": 5.5}])
    if as_jobs:
        monkeypatch.setattr(service, "LIGHT_WORK", 0)
        assert client.post(f"{path}?wait=0", json={}).status_code == 202
    found = eventually(lambda: (answer := client.post(path, json={})).status_code == 200 and answer.json())
    assert (client.post(path, json={}).json(), read(client, "/jobs")["total"]) == (found, 4)
    assert (found["dataset_id"], found["intervals"][0]["before_id"]) == (newer["id"], limits["id"])
    # Time on test in step 2, over its failures.
    before, after = (0.04 + 0.94 + 14) / 2, (0.04 + 0.94 + 0.5 + 13) / 3
    for change in (found["parameters"][1], found["intervals"][0]["limits"][0]["estimate"]):
        assert [change[name] for name in ("before", "after", "relative_change")] == pytest.approx(
            [before, after, after / before - 1]
        )
    assert "failures went from 6 to 7" in found["summary"]


def test_limits_that_no_longer_apply_are_reported_beside_the_rest(client):
    fit = fitted(client, TWO_STEPS, PER_STEP)
    for methods in (["wald"], ["exact"]):
        created(client, f"/fits/{fit['id']}/intervals", MEAN | {"methods": methods})
    version_of(client, {"id": fit["dataset_id"]}, edit=[{"row": 1, "observation": {"time": 2.5, "after": 1.5}}])
    exact, wald = client.post(f"/fits/{fit['id']}/repeat", json={}).json()["intervals"]
    assert (exact["error"]["code"], wald["error"], len(wald["limits"])) == ("not_applicable", None, 1)


def test_a_fit_is_not_repeated_in_other_units(client):
    fit = fitted(client, "capacitors")
    version_of(client, {"id": fit["dataset_id"]}, stress_units={"temperature": "K"})
    assert "other units" in refused(client.post(f"/fits/{fit['id']}/repeat", json={}), 422, "invalid_input")["detail"]
