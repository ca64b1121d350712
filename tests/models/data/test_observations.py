"""Protocols against rows, and designs inferred from rows. Expected values are counted by hand."""

import math

import pytest

from models.data.inferred_design import as_grouped, design_of
from models.data.protocol import Removal
from models.errors import InvalidInput, NotApplicable
from tests.builders import data_of, steps
from tests.models.data.survivor_rows import alive, survivors


@pytest.mark.parametrize(
    ("rows", "design", "expected"),
    [
        ([1, 5, 6], steps({"end": 5, "remove": 3}, 8, units=10), [(5, 3), (8, 4)]),
        ([1], steps({"end": 5, "remove_fraction": 0.29}, 8, units=101), [(5, 29), (8, 71)]),
        ([1, 2], steps({"end": 5, "remove": 9}, 8, units=5), [(5, 3)]),
        ([1, alive(5, 2)], steps({"end": 5, "remove": 2}, 8, units=6), [(5, 2), (8, 3)]),
        ([1, 6, 7], steps({"end": 5, "remove": 1}, None, units=9, stop_after_failures=3), [(5, 1), (7, 5)]),
        ([1, alive(3), alive(7)], steps(5, 8), [(3, 1), (7, 1)]),
        (
            [{"time": 1, "profile": "a"}],
            {"profiles": {"a": [{"end": 4}], "b": [{"end": 6}]}, "profile_units": {"a": 3, "b": 5}},
            [(4, 2), (6, 5)],
        ),
    ],
)
def test_unlisted_survivors_follow_from_the_protocol(rows, design, expected):
    assert survivors(data_of(rows, design)) == expected


@pytest.mark.parametrize(
    ("rows", "design", "row", "words"),
    [
        ([1, -2], None, 2, "above 0"),
        ([1, 1e40], None, 2, "another unit"),
        ([1, 9.5], steps(5, 8, units=10), 2, "after the test stopped"),
        ([1, 2, 6], steps(5, 8, units=2), 3, "Raise the units"),
        ([1], steps(5, 3), None, "Step 2 ends at 3"),
        ([1], steps(None, 3), None, "Only the last step"),
        ([1, alive(3)], steps(5, 8, units=10), 2, "withdraws survivors at 8"),
        ([1, alive(5, 4)], steps({"end": 5, "remove": 2}, 8, units=10), 2, "withdraws 2"),
        ([1, 6, 7], steps({"end": 5, "remove": 3}, 8, units=5), 3, "No unit is left"),
        ([1, 2, 3], {"units": 9, "stop_after_failures": 2}, 3, "stops at failure 2"),
        ([1], {"units": 9, "stop_after_failures": 2}, None, "only 1 are listed"),
        ([1], steps(5, units=9, stop_after_failures=1), None, "at a time or after"),
        ([1], {"units": 9}, None, "when the test stopped"),
        ([{"time": 2, "after": 3}], None, 1, "before it ends"),
        ([alive(2, after=1)], None, 1, "no interval"),
        ([alive(2, cause="a")], None, 1, "no cause"),
        ([{"time": 1, "stress": {"x": 1}}, 2], None, 2, "'x' is missing"),
        (
            [{"time": 6, "stress": {"x": 1}}],
            {"steps": [{"end": 5, "stress": {"x": 1}}, {"end": 8, "stress": {"x": 2}}]},
            1,
            "design has 2",
        ),
        ([{"time": x, "stress": {"x": x}} for x in (1, 2)], steps(5, units=9), None, "at which stress"),
        ([{"time": 1, "profile": "c"}], {"profiles": {"a": [{"end": 4}]}}, 1, "no profile 'c'"),
        ([], None, None, "no units"),
    ],
)
def test_contradictions_name_the_row_and_the_remedy(rows, design, row, words):
    with pytest.raises(InvalidInput, match=words) as refusal:
        data_of(rows, design)
    assert refusal.value.faults[0].row == row


def test_every_bad_row_is_listed_at_once():
    with pytest.raises(InvalidInput) as refusal:
        data_of([-1, 2, 9, 0], steps(8))
    assert [fault.row for fault in refusal.value.faults] == [1, 3, 4]


@pytest.mark.parametrize(
    ("rows", "design", "words"),
    [
        ([(5, 2, 0), (5, 1, 0)], None, "listed twice"),
        ([(5, 2, 1), (8, 9, 0)], {"units": 10}, "Raise the units"),
        ([(5, 2, 1), (8, 1, 0)], steps({"end": 5, "remove": 3}, 8, units=10), "removes 3"),
        ([(5, 2, 0), (8, 7, 0)], steps({"end": 5, "remove": 3}, 8, units=10), "More units fail"),
        ([(4, 2, 0), (8, 1, 0)], steps({"end": 5, "remove": 3}, 8, units=10), "nobody inspects"),
    ],
)
def test_inspections_that_contradict_themselves(rows, design, words):
    with pytest.raises(InvalidInput, match=words):
        data_of([dict(zip(("time", "failed", "removed"), row, strict=True)) for row in rows], design, "inspections")


def test_inspections_take_their_removals_from_the_protocol_in_any_row_order():
    rows = [{"time": 8, "failed": 1}, {"time": 5, "failed": 2}]
    table = data_of(rows, steps({"end": 5, "remove_fraction": 0.5}, 8, units=11), "inspections").life_table
    assert (table.at_risk.tolist(), table.removed.tolist()) == ([[11, 5]], [[4, 4]])


def test_each_stress_group_gets_its_own_censoring():
    groups = {1: [2, alive(9, 3)], 2: [1, 4, alive(4, 2)], 3: [1, 12], 4: [alive(1), 3, alive(6, 2)], 5: [5]}
    rows = [
        (row if isinstance(row, dict) else {"time": row}) | {"stress": {"x": x}}
        for x, own in groups.items()
        for row in own
    ]
    design = design_of(data_of(rows))
    assert [(arm.units, arm.end, arm.stop.failures or None, arm.removals) for arm in design.arms] == [
        (4, 9, None, ()),
        (4, math.inf, 2, ()),
        (2, math.inf, None, ()),
        (4, 6, None, (Removal(1, 1),)),
        (1, 9, None, ()),
    ]
    assert "(Type-I)" in design.assumption
    assert "(Type-II)" in design.assumption


def test_a_stated_protocol_needs_no_assumption():
    assert design_of(data_of([1, 6], steps(5, 8, units=9))).assumption is None


def test_interval_rows_become_inspections_on_a_shared_schedule():
    rows = [{"time": 2, "after": 0}, {"time": 6, "after": 4, "count": 2}, {"time": 5}, alive(6, 3)]
    data = data_of([row | {"stress": {"x": 1}} for row in rows] + [alive(6, 5, stress={"x": 0})])
    table = as_grouped(data).life_table
    assert table.time.tolist() == [2, 4, 6] * 2
    assert (table.failed.tolist(), table.removed.tolist()) == ([[0, 0, 0, 1, 0, 3]], [[0, 0, 5, 0, 0, 3]])


def test_units_seen_once_are_replayed_as_one_shot_groups():
    design = design_of(data_of([{"time": 2, "after": 0}, alive(2, 4), {"time": 5, "after": 0, "count": 3}]))
    assert (design.kind, [(arm.end, arm.units) for arm in design.arms]) == ("one_shot", [(2, 5), (5, 3)])


def test_overlapping_intervals_cannot_be_replayed():
    with pytest.raises(NotApplicable, match="overlap"):
        design_of(data_of([{"time": 4, "after": 1}, {"time": 6, "after": 2}]))


def test_a_stated_test_is_not_split_into_one_shot_groups():
    (arm,) = design_of(data_of([{"time": 5, "after": 0, "count": 10}], steps(9, units=50))).arms
    assert (arm.units, arm.inspections) == (50, (5, 9))


def test_an_interval_among_exact_times_is_replayed_as_unwatched():
    rows = [{"time": 3, "after": 0, "count": 4}, 4, 5, 7]
    assert design_of(data_of(rows)).arms[0].unwatched == ((0, 3),)
    with pytest.raises(NotApplicable, match="overlap"):
        design_of(data_of([*rows, 2]))
