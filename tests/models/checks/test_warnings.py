import pytest

from models.checks.warnings import warnings_about, warnings_about_quantity
from tests.builders import ARRHENIUS, data_of, example, fit_of, linear, measure_of, value_of


def codes(doubts):
    return {doubt.code for doubt in doubts}


def test_a_sound_fit_raises_no_doubt():
    assert warnings_about(fit_of(example("capacitors"), "weibull", ARRHENIUS)) == []


def test_kelvin_that_looks_like_celsius():
    fit = fit_of(example("capacitors"), "weibull", [ARRHENIUS[0] | {"unit": "K"}])
    assert codes(warnings_about(fit)) == {"kelvin_looks_like_celsius"}


@pytest.mark.parametrize("law", ["linear", "power", "reciprocal", "arrhenius"])
def test_few_failures_and_a_life_that_grows_with_stress(law):
    rows = [{"time": time, "stress": {"x": x}} for x, time in ((20, 1), (20, 2), (50, 8), (50, 9))]
    fit = fit_of(data_of(rows), "exponential", [{"stress": "x", "law": law, "unit": "C"}])
    assert codes(warnings_about(fit)) == {"few_failures", "life_grows_with_stress"}


def test_a_0_1_factor_is_no_stress():
    assert warnings_about(fit_of(example("mice"), "weibull", linear("strain", "sex", "dose"))) == []


@pytest.mark.parametrize(("temperature", "expected"), [(80, set()), (20, {"far_extrapolation"})])
def test_far_extrapolation(temperature, expected):
    fit, asked = fit_of(example("capacitors"), "weibull", ARRHENIUS), {"at": {"temperature": temperature}}
    assert (
        codes(warnings_about_quantity(fit, measure_of(fit, "mean_life", **asked), value_of(fit, "mean_life", **asked)))
        == expected
    )
