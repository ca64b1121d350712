"""Factors, entry ages and causes, from a request to storage and back."""

import pytest

from tests.calls import created, read, refused

FAILURE_TIMES = [
    {"time": 5.0, "status": "failed", "count": 1, "cause": "wear", "entered": 2.0, "factors": {"supplier": "B"}},
    {"time": 6.0, "status": "failed", "count": 2, "possible_causes": ["surge", "wear"], "factors": {"supplier": "A"}},
    {"time": 9.0, "status": "survived", "count": 4, "entered": 1.0, "factors": {"supplier": "A"}},
]
INSPECTIONS = [
    {"time": 1.0, "failed": 4, "removed": 0, "failed_by_cause": {"surge": 1, "wear": 2}, "factors": {"lot": "7"}},
    {"time": 2.0, "failed": 1, "removed": 5, "failed_by_cause": {"surge": 0, "wear": 1}, "factors": {"lot": "7"}},
]
ONE_SHOT = [{"time": 1.0, "tested": 9, "failed": 3, "failed_by_cause": {"surge": 1, "wear": 2}}]


@pytest.mark.parametrize(
    ("kind", "rows"), [("failure_times", FAILURE_TIMES), ("inspections", INSPECTIONS), ("one_shot", ONE_SHOT)]
)
def test_rows_read_back_after_a_restart(open_client, kind, rows):
    stored = created(open_client(), "/datasets", {"kind": kind, "observations": rows})
    assert read(open_client(), f"/datasets/{stored['id']}")["observations"] == rows


def test_the_summary_counts_units_by_level_and_late_entries(client):
    summary = created(client, "/datasets", {"kind": "failure_times", "observations": FAILURE_TIMES})["summary"]
    assert (summary["factors"], summary["late_entries"]) == ([{"name": "supplier", "levels": {"A": 6, "B": 1}}], 5)


def test_one_possible_cause_is_the_cause(client):
    request = {"kind": "failure_times", "observations": [{"time": 1, "possible_causes": ["wear", "wear"]}]}
    assert created(client, "/datasets", request)["observations"][0]["cause"] == "wear"


def test_failed_defaults_to_the_sum_over_causes(client):
    request = {"kind": "one_shot", "observations": [{"time": 1, "tested": 9, "failed_by_cause": {"a": 1, "b": 2}}]}
    assert created(client, "/datasets", request)["observations"][0]["failed"] == 3


@pytest.mark.parametrize(
    ("kind", "rows", "field"),
    [
        ("failure_times", [{"time": 1, "factors": {"lot": "a"}}, {"time": 2}], "factors.lot"),
        ("failure_times", [{"time": 1, "factors": {"x": "a"}, "stress": {"x": 1}}], "factors.x"),
        ("failure_times", [{"time": 1, "entered": -1}], "entered"),
        ("failure_times", [{"time": 1, "entered": 1}], "entered"),
        ("failure_times", [{"time": 1, "entered": 2, "status": "survived"}], "entered"),
        ("failure_times", [{"time": 5, "entered": 2, "after": 1}], "entered"),
        ("failure_times", [{"time": 1, "cause": "a", "possible_causes": ["a", "b"]}], "possible_causes"),
        ("failure_times", [{"time": 1, "cause": "a", "possible_causes": ["b"]}], "possible_causes"),
        ("failure_times", [{"time": 1, "status": "survived", "possible_causes": ["a", "b"]}], "possible_causes"),
        ("inspections", [{"time": 1, "failed": 1, "failed_by_cause": {"a": 2}}], "failed_by_cause"),
        ("inspections", [{"time": 1}], "failed"),
        ("one_shot", [{"time": 1, "tested": 1, "failed_by_cause": {"a": 2}}], "failed"),
    ],
)
def test_contradictions_name_their_field(client, kind, rows, field):
    problem = refused(client.post("/datasets", json={"kind": kind, "observations": rows}), 422, "invalid_input")
    assert [fault["field"] for fault in problem["errors"]] == [field]


def test_a_factor_may_not_share_its_name_with_a_stress_of_the_steps(client):
    request = {
        "kind": "failure_times",
        "design": {"steps": [{"end": 5, "stress": {"x": 1}}]},
        "observations": [{"time": 1, "factors": {"x": "a"}}],
    }
    assert refused(client.post("/datasets", json=request), 422, "invalid_input")["errors"][0]["field"] == "factors.x"
