"""Hybrid stopping, removals at failures and rounding: in rows, in the simulator and in sweeps."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from app.analyses.studies.sweeps import swept
from app.schemas.design import PlannedDesign, StepSpec
from app.schemas.studies import Sweep
from models.data.inferred_design import design_of
from models.data.protocol import Removal, Stop
from models.errors import InvalidInput, NotApplicable
from models.planning.information import expectation
from tests.builders import data_of, replay, rng, steps
from tests.models.data.survivor_rows import alive, survivors

SCHEME = [2, 0, 1, 0, 2]
PROTOCOLS = {
    "first": steps({"end": 2, "remove": 1}, 6, units=10, stop_after_failures=4, stop="first"),
    "last": steps({"end": 2, "remove_fraction": 0.2}, 6, units=10, stop_after_failures=4, stop="last"),
    "at failures": steps(2, None, units=10, remove_at_failures=SCHEME),
    "at failures, first": steps(2, 8, units=10, remove_at_failures=SCHEME, stop="first"),
    "at failures, last": steps(2, 12, units=10, remove_at_failures=SCHEME, stop="last"),
}


@pytest.mark.parametrize(
    ("rounding", "expected"), [("down", [0, 0, 1, 7, 29]), ("up", [1, 1, 2, 7, 29]), ("nearest", [0, 1, 2, 7, 29])]
)
def test_fractions_are_rounded_as_asked(rounding, expected):
    cases = [(4, 0.1), (5, 0.1), (16, 0.1), (100, 0.07), (100, 0.29)]
    assert [Removal(1, 0, share, rounding).taken_from(np.array(units)) for units, share in cases] == expected


@pytest.mark.parametrize(
    ("rows", "design", "expected"),
    [
        ([1, 3, 4, 5], PROTOCOLS["first"], [(2, 1), (5, 5)]),
        ([1, 3], PROTOCOLS["first"], [(2, 1), (6, 7)]),
        ([1, 3, 4, 5, 5.5], PROTOCOLS["last"], [(2, 1), (6, 4)]),
        ([1, 3, 7, 9], PROTOCOLS["last"], [(2, 1), (9, 5)]),
        ([1, 3, 7, 9], PROTOCOLS["last"] | {"remove_rounding": "up"}, [(2, 2), (9, 4)]),
        ([1, 3, 4, 7, 9], {"remove_at_failures": SCHEME}, [(1, 2), (4, 1), (9, 2)]),
        ([1, 1, 1, 7, 9, alive(1, 3)], PROTOCOLS["at failures"], [(1, 3), (9, 2)]),
        ([1, 3], PROTOCOLS["at failures, first"], [(1, 2), (8, 6)]),
        ([1, 3, 4, 7, 9, 10], PROTOCOLS["at failures, last"], [(1, 2), (4, 1), (12, 1)]),
        (
            [{"time": time, "stress": {"x": x}} for time, x in ((1, 0), (2, 1), (3, 0), (4, 1))],
            {"remove_at_failures": [1, 2]},
            [(1, 1), (2, 1), (3, 2), (4, 2)],
        ),
    ],
)
def test_survivors_follow_from_the_stopping_rule(rows, design, expected):
    assert survivors(data_of(rows, design)) == expected


@pytest.mark.parametrize(
    ("rows", "design", "words"),
    [
        ([1, 3, 4, 5, 5.5], PROTOCOLS["first"], "stops at failure 4"),
        ([1, 7], PROTOCOLS["first"], "after the test stopped"),
        ([1, 3, 4, 7, 9], PROTOCOLS["last"], "after the test stopped at 7"),
        ([1, 3], PROTOCOLS["last"], "only 2 are listed"),
        ([1], steps(5, units=9, stop="first"), "Give both"),
        ([1], {"units": 9, "stop_after_failures": 1, "stop": "last"}, "give the last step's end"),
        ([1, 2], {"remove_at_failures": SCHEME}, "lists fewer"),
        ([1, 2], {"units": 9, "remove_at_failures": [1, 2]}, "make 5 units"),
        ([1, 2, alive(2, 9)], {"remove_at_failures": [1, 2]}, "a group has 11"),
        ([1, 2, alive(1.5)], {"remove_at_failures": [1, 2]}, "withdraws survivors at 1, 2"),
        ([1, 2], {"remove_at_failures": [1, 2], "stop_after_failures": 3}, "at failure 2"),
        ([1, 2], steps({"end": 1, "remove": 1}, None, remove_at_failures=[1, 2]), "not both"),
    ],
)
def test_rows_and_rules_that_disagree_are_refused(rows, design, words):
    with pytest.raises(InvalidInput, match=words):
        data_of(rows, design)


def test_survivors_that_left_at_failures_are_replayed_as_such():
    design = design_of(data_of([1, alive(1, 2), 3, 4, alive(4), 7, 9, alive(9, 2)]))
    assert (design.arms[0].stop, design.arms[0].removals) == (Stop("failures", 5, (2, 0, 1, 0)), ())
    assert "progressive Type-II" in design.assumption
    read_off_a_schedule = design_of(data_of([1, 1, alive(1, 2), 2, alive(2, 4)])).arms[0]
    assert (read_off_a_schedule.stop, read_off_a_schedule.removals) == (Stop(), (Removal(1, 2),))


@pytest.mark.parametrize("name", PROTOCOLS)
def test_simulated_survivors_are_those_that_the_failures_imply(name):
    data = replay("weibull", "constant", {"scale": 9, "shape": 1.3}, PROTOCOLS[name]).simulator.draw(40, rng())
    for sample in range(40):
        one = data.take([sample]).merged()
        assert survivors(data_of(one.lower[0, one.failed], PROTOCOLS[name])) == survivors(one)


def test_removals_at_failures_leave_independent_exponential_spacings():
    """Each rise in cumulative hazard, times the number at risk, is a unit exponential."""
    data = replay("weibull", "constant", {"scale": 9, "shape": 2}, PROTOCOLS["at failures"]).simulator.draw(4000, rng())
    spacings = np.diff((data.lower[:, data.failed] / 9) ** 2, prepend=0) * [10, 7, 6, 4, 3]
    assert min(stats.kstest(column, "expon").pvalue for column in spacings.T) > 0.01
    assert np.corrcoef(spacings.T) == pytest.approx(np.eye(5), abs=0.05)


@pytest.mark.parametrize("rule", ["first", "last"])
def test_hybrid_stopping_clips_a_binomial_count(rule):
    design = steps(6, units=10, stop_after_failures=4, stop=rule)
    failures = replay("exponential", "constant", {"scale": 12}, design).simulator.draw(20_000, rng()).failures
    counts = np.arange(11)
    clipped = np.minimum(counts, 4) if rule == "first" else np.maximum(counts, 4)
    expected = np.bincount(clipped, stats.binom.pmf(counts, 10, -np.expm1(-0.5)), 11)
    assert np.bincount(failures.astype(int), minlength=11) / 20_000 == pytest.approx(expected, abs=0.01)


def test_sweeps_keep_the_rule_and_the_rounding():
    hybrid = replay("exponential", "constant", {"scale": 12}, PROTOCOLS["last"] | {"remove_rounding": "up"})
    assert swept(hybrid, Sweep(setting="stop_after_failures", values=[6]), 6.0).design.stop == Stop("last", 6)
    (arm,) = swept(hybrid, Sweep(setting="remove_fraction", values=[0.3]), 0.3).design.arms
    assert arm.removals == (Removal(2, 0, 0.3, "up"),)
    progressive = replay("exponential", "constant", {"scale": 12}, PROTOCOLS["at failures"])
    for setting, value in (("units", 20.0), ("stop_after_failures", 3.0), ("remove_fraction", 0.1)):
        with pytest.raises(InvalidInput, match="at failures"):
            swept(progressive, Sweep(setting=setting, values=[value]), value)


def test_the_expected_information_refuses_a_rule_that_counts_failures():
    with pytest.raises(NotApplicable, match="whichever comes first"):
        expectation(None, PlannedDesign(**PROTOCOLS["first"]).to_design("failure_times"))


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ({"stress": {"x": 1}, "ramp": {"y": 1}}, "has no start"),
        ({"stress": {"x": 1}, "cycle": [{"end": 1, "stress": {"x": 1}}]}, "in place of"),
        ({"cycle": [{"end": 2, "stress": {"x": 1}}, {"end": 2, "stress": {"x": 2}}]}, "in order"),
        ({"cycle": [{"end": 1, "stress": {"x": 1}}, {"end": 2, "stress": {"y": 2}}]}, "same stresses"),
        ({"cycle": [{"end": None, "stress": {"x": 1}}]}, "valid number"),
        ({"cycle": [{"end": 1, "stress": {"x": 1}, "remove": 1}]}, "not permitted"),
        ({"cycle": [{"end": 1, "stress": {"x": 1}, "cycle": []}]}, "not permitted"),
    ],
)
def test_a_step_has_one_sound_stress_path(step, words):
    with pytest.raises(ValidationError, match=words):
        StepSpec(end=9, **step)
