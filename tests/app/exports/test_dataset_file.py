"""An exported data set imports again unchanged, and a planned test's sheet imports once it is filled in."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from app.datasets import Dataset
from app.exports.dataset_file import blank_sheet, dataset_file
from app.schemas.datasets import DatasetRequest
from app.schemas.design import PlannedDesign
from app.settings import Limits
from tests.app.importing.files import read, refusal, rows

STEPS = [{"end": 5, "stress": {"Time": 1.5}, "remove": 2}, {"end": 9, "stress": {"Time": 3}}]
CYCLE = [
    {"end": 1, "stress": {"ramp": 1, "temp": 3}, "ramp": {"temp": -1}},
    {"end": 2.5, "stress": {"ramp": 2, "temp": 4}},
]
REQUESTS = {
    "awkward text": {
        "name": "=cmd|' /C calc'!A0",
        "kind": "failure_times",
        "time_unit": "(100) h",
        "stress_units": {"TEMP": "°C", "count": "=1"},
        "observations": [
            {"time": 0.1 + 0.2, "cause": cause, "stress": {"TEMP": -40, "count": 1, "serial": index, "celsius": 3}}
            for index, cause in enumerate(["=1+1", "wear", "Wear", " wear", "Censored", "NA", "1.0", '"x"', "Total"])
        ],
    },
    "every censoring": {
        "kind": "failure_times",
        "observations": [
            {"time": 1.234, "after": 0},
            {"time": 500, "after": 1.234, "count": 3},
            {"time": 500, "after": 500},
            {"time": 600, "count": 0, "cause": "never seen"},
            {"time": 700, "status": "survived", "count": 9},
        ],
    },
    "removals": {"kind": "failure_times", "design": {"units": 9, "steps": STEPS}, "observations": [{"time": 2}]},
    "no failures": {"kind": "failure_times", "design": {"units": 9, "steps": [{"end": 4}]}, "observations": []},
    "type II": {
        "kind": "failure_times",
        "design": {
            "units": 9,
            "stop_after_failures": 2,
            "steps": [{"end": 1, "remove_fraction": 0.125}, {"end": None}],
        },
        "observations": [{"time": 0.5}, {"time": 2}],
    },
    "profiles": {
        "kind": "inspections",
        "time_unit": "cycles",
        "design": {"profiles": {"slow": STEPS, "SLOW": STEPS[1:]}, "profile_units": {"slow": 8, "SLOW": 4}},
        "observations": [
            {"time": 5, "failed": 1, "profile": "slow"},
            {"time": 9, "failed": 1, "profile": "slow"},
            {"time": 9, "failed": 0, "profile": "SLOW"},
        ],
    },
    "factors, entry and masked causes": {
        "kind": "failure_times",
        "time_unit": "h",
        "observations": [
            {"time": 5, "entered": 1, "cause": "a or b", "factors": {"Lot (new)": "2024-01-05", "time": "none"}},
            {"time": 6, "entered": 2, "cause": "unknown", "factors": {"Lot (new)": "1.0", "time": "None"}},
            {"time": 7, "entered": 3, "possible_causes": ["a", "b", "or"], "factors": {"Lot (new)": "-", "time": "S"}},
            {"time": 8, "entered": 4, "factors": {"Lot (new)": "#N/A", "time": "S"}},
        ],
    },
    "counts by cause": {
        "kind": "inspections",
        "observations": [
            {"time": 5, "failed": 4, "failed_by_cause": {"Wear (rim)": 1, "unknown": 2}, "factors": {"lot": "a"}},
            {"time": 5, "failed": 0, "removed": 3, "factors": {"lot": "b"}},
        ],
    },
    "ramps and cycles": {
        "kind": "failure_times",
        "design": {
            "steps": [
                {"end": 2, "stress": {"ramp": 1, "temp": 3}, "ramp": {"ramp": 0.1}},
                {"end": 50, "cycle": CYCLE, "remove_fraction": 0.5},
                {"end": 60, "cycle": CYCLE[:1]},
                {"end": None, "cycle": CYCLE},
            ],
            "units": 5,
            "stop_after_failures": 1,
            "remove_rounding": "nearest",
        },
        "observations": [{"time": 1}],
    },
    "hybrid": {
        "kind": "failure_times",
        "design": {"units": 9, "stop_after_failures": 3, "stop": "first", "steps": [{"end": 4}]},
        "observations": [{"time": 1}],
    },
    "removals at failures": {
        "kind": "failure_times",
        "design": {"units": 9, "remove_at_failures": [2, 0, 0, 3]},
        "observations": [{"time": time} for time in (1, 2, 3, 4)],
    },
    "one-shot": {
        "kind": "one_shot",
        "observations": [{"time": 5, "tested": 10, "failed": 1}, {"time": 9, "tested": 9, "failed": 0}],
    },
}


def dataset_of(request):
    return Dataset.of(TypeAdapter(DatasetRequest).validate_python(request), Limits(), "Invented").checked(Limits())


def content_of(dataset):
    design = dataset.design and dataset.design.model_dump()
    units = dataset.time_unit, dict(dataset.stress_units)
    return dataset.name, dataset.kind, dataset.observations(), design, units, dataset.source


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize("case", REQUESTS)
def test_round_trip(case, format):
    dataset = dataset_of(REQUESTS[case])
    assert content_of(read(dataset_file(dataset, format))) == content_of(dataset)


KEYWORDS = [
    "time",
    "85 °C",
    "a (b)",
    "stress: x",
    "_x0041_",
    "'=1",
    "S",
    "-",
    "Setting",
    "ramp",
    "a;b\\",
    "1,5",
    "#N/A",
]
names = st.sampled_from(KEYWORDS) | st.text(st.characters(exclude_categories=["Cc", "Cs"]), min_size=1, max_size=8)


def check_any_text(texts, time, format):
    name, time_unit, cause, profile, stepped, constant, unit = texts
    dataset = dataset_of(
        {
            "name": name,
            "kind": "failure_times",
            "time_unit": time_unit,
            "stress_units": {stepped: unit, constant: unit},
            "design": {"profiles": {profile: [{"end": None, "stress": {stepped: time}}]}},
            "observations": [{"time": time, "cause": cause, "profile": profile, "stress": {constant: time}}],
        }
    )
    assert content_of(read(dataset_file(dataset, format))) == content_of(dataset)


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(st.tuples(*[names] * 7), st.floats(1e-30, 1e30))
def test_any_text_survives_csv(texts, time):
    check_any_text(texts, time, "csv")


@settings(derandomize=True, deadline=None, database=None, max_examples=15)
@given(st.tuples(*[names] * 7), st.floats(1e-30, 1e30))
def test_any_text_survives_xlsx(texts, time):
    check_any_text(texts, time, "xlsx")


@settings(derandomize=True, deadline=None, database=None, max_examples=100)
@given(st.lists(names, min_size=4, max_size=4, unique=True))
def test_any_factor_and_cause_survives(texts):
    factor, level, first, second = texts
    for kind, row in (
        ("failure_times", {"possible_causes": [first, second]}),
        ("one_shot", {"tested": 5, "failed_by_cause": {first: 1, second: 2}}),
    ):
        dataset = dataset_of({"kind": kind, "observations": [{"time": 1, "factors": {factor: level}, **row}]})
        assert content_of(read(dataset_file(dataset, "csv"))) == content_of(dataset)


GROUPS = [{"time": 9, "tested": 2, "stress": {"volts": 5}}, {"time": 9, "tested": 1, "stress": {"volts": 8}}]
# The kind, the plan, the rows as a technician fills them in, and the units and failures that they make.
PLANS = {
    "steps": ("failure_times", {"units": 9, "steps": STEPS}, ["2,", "6,"], (9, 2)),
    "profiles": ("failure_times", {"units": 9, "profiles": {"a": STEPS, "b": STEPS}}, ["2,wear,B"], (9, 1)),
    "groups": ("failure_times", {"groups": GROUPS}, ["1,4,F,,5,9", "2,9,S,,5,9", "3,2,F,,8,9"], (3, 2)),
    "inspections": ("inspections", {"units": 9, "steps": STEPS}, ["5,1,", "9,0,"], (9, 1)),
    "inspected groups": ("inspections", {"groups": GROUPS}, ["9,1,,group 1", "9,0,,group 2"], (3, 1)),
    "one-shot": ("one_shot", {"groups": GROUPS}, ["9,2,0,5", "9,1,1,8"], (3, 1)),
}


@pytest.mark.parametrize("case", PLANS)
def test_a_filled_sheet_imports(case):
    kind, design, filled, expected = PLANS[case]
    lines = blank_sheet(kind, PlannedDesign(**design), "csv", "h", {"volts": "kV", "Time": "kV"}).decode().splitlines()
    top = lines.index("Data") + 2
    for blank, row in zip(lines[top:], filled, strict=False):
        assert all(cell in ("", own) for cell, own in zip(blank.split(","), row.split(","), strict=True))
    dataset = read("\n".join([*lines[:top], *filled]))
    assert (dataset.kind, dataset.time_unit, len(rows(dataset))) == (kind, "h", len(filled))
    assert (dataset.summary.units, dataset.summary.failures) == expected
    assert list(dataset.stress_units.values()) == ["kV"]


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize("case", PLANS)
def test_an_unfilled_sheet_is_refused(case, format):
    kind, design, _, _ = PLANS[case]
    assert "Fill" in refusal(blank_sheet(kind, PlannedDesign(**design), format)).detail


@pytest.mark.parametrize("cause", ["accumulator", "cumulative", "total loss"])
def test_a_cause_is_not_taken_for_running_totals_by_its_name(cause):
    observations = [{"time": time, "failed_by_cause": {cause: time, "wear": time}} for time in (1, 2, 3)]
    dataset = dataset_of({"kind": "inspections", "observations": observations})
    assert content_of(read(dataset_file(dataset, "csv"))) == content_of(dataset)
