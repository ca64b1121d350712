"""The numbers and units in the sentences of plans, which people sign."""

import pytest

from app.analyses.plans.wording import figure
from app.wording import b_life, percent
from tests.app.planning import plan

FAILURE_RATE = dict.fromkeys(("reliability", "mission_time", "model", "use", "test")) | {"failure_rate": 0.001}


def test_nothing_short_of_certainty_is_written_as_certain():
    summary = plan("demonstration", reliability=0.9999999, confidence=0.99999999).summary
    assert "at least 99.99999% for" in summary and "with 99.999999% confidence" in summary
    assert (percent(0.95), percent(1), b_life(0.1), b_life(0.9999999)) == ("95%", "100%", "B10", "B99.99999")
    assert [figure(value) for value in (0.9995, 0.99996, 1.0)] == ["0.9995", "0.99996", "1"]


def test_a_unit_that_is_a_multiple_does_not_run_into_its_number():
    summary = plan("demonstration", time_unit="1000 h", mission_time=87.6, test_time=2).summary
    assert "for 2 × 1000 h at" in summary and "for 87.6 × 1000 h (10 years)" in summary
    steps = plan("step_duration", time_unit="100 h", step_duration=50)
    assert "steps of 50 × 100 h each" in steps.summary and "until 50 × 100 h on" in steps.schedule[0].instruction


@pytest.mark.parametrize(("unit", "each"), [("s", "s"), ("ms", "ms"), ("cycles", "cycle")])
def test_a_failure_rate_keeps_the_symbol_of_its_unit(unit, each):
    result = plan("demonstration", time_unit=unit, **FAILURE_RATE)
    assert f"at most 0.001 per {each} with" in result.summary
    assert result.demonstration.target_label == f"Failure rate (per {each})"


def test_a_thousand_years_are_written_out():
    assert "(1,140 years)" in plan("demonstration", mission_time=1e7, test_time=1e5).summary
