"""Ramps and cycles: their identities, and closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.errors import InvalidInput, NotApplicable
from tests import brute_force
from tests.builders import ARRHENIUS, data_of, estimates, fit_of, limits_of, measure_of, value_of

POWER = [{"stress": "volts", "law": "power"}]
TIMES = [0.9, 2.2, 3.0, 4.7, 5.1, 7.5, 8.0, 11.3]


def known(distribution, scale, stress, **fixed):
    """A fit in which nothing is free."""
    return fit_of(data_of([{"time": 1, "stress": stress}]), distribution, scale, fixed=fixed)


def on_paths(first, second):
    rows = [{"time": time * speed, "profile": name} for name, speed in (("a", 1), ("b", 0.4)) for time in TIMES]
    return data_of(rows, {"profiles": {"a": first, "b": second}})


@given(st.lists(st.tuples(st.floats(0.3, 2), st.floats(1, 3)), min_size=2, max_size=3))
def test_a_cycle_equals_its_steps_written_out(parts):
    ends = np.cumsum([length for length, _ in parts]).tolist()
    cycle = [{"end": end, "stress": {"volts": volts}} for end, (_, volts) in zip(ends, parts, strict=True)]
    cycled = [{"end": 12, "cycle": cycle}]
    steps = [{"end": end, "stress": stress} for _, end, stress, _ in brute_force.written_out(cycled, 12)]
    other = [{"end": None, "stress": {"volts": 4}}]
    # The times are nudged off the steps' ends, where rounding decides which step a time is in.
    one, another = (
        fit_of(
            data_of(
                [{"time": t * k + 1e-5, "profile": p} for p, k in (("a", 1), ("b", 0.4)) for t in TIMES],
                {"profiles": {"a": path, "b": other}},
            ),
            "weibull",
            POWER,
        )
        for path in (cycled, steps)
    )
    assert estimates(one) == pytest.approx(estimates(another), rel=1e-7, abs=1e-8)
    assert one.log_likelihood == pytest.approx(another.log_likelihood, rel=1e-10)


def test_a_failure_on_a_change_belongs_to_the_step_before():
    cycle = [{"end": 0.1, "stress": {"volts": 1}}, {"end": 0.3, "stress": {"volts": 2}}]
    histories = data_of([1], {"steps": [{"end": None, "cycle": cycle}]}).histories
    times = np.array([0.1, 0.3, 0.4, 0.6, 0.7, 0.9, 300.1, 300.15, 300.3])
    assert histories.conditions_at(np.zeros(9, int), times).stress["volts"].tolist() == [1, 2, 1, 2, 1, 2, 1, 2, 2]


def test_a_ramp_is_the_limit_of_fine_steps():
    fit = known("weibull", ARRHENIUS, {"temperature": 80}, **{"intercept": -18, "coef[temperature]": 0.7, "shape": 2})
    ramp = value_of(
        fit, "reliability", time=50, under=[{"end": 50, "stress": {"temperature": 40}, "ramp": {"temperature": 2}}]
    )

    def stepped(count):
        steps = [
            {"end": 50 * (i + 1) / count, "stress": {"temperature": 40 + 100 * (i + 0.5) / count}} for i in range(count)
        ]
        return value_of(fit, "reliability", time=50, under=steps)

    # The midpoint rule's error falls fourfold as its steps halve, so Richardson's extrapolation removes it.
    assert 0.01 < ramp < 0.95
    assert (4 * stepped(400) - stepped(200)) / 3 == pytest.approx(ramp, rel=1e-8)


@pytest.mark.parametrize("exponent", [0.1, 1, 4.8, 30])
@pytest.mark.parametrize("falling", [False, True])
def test_a_power_law_ramp_has_its_closed_form(exponent, falling):
    """∫₀ᵀ (2t)ⁿ dt = 2ⁿ Tⁿ⁺¹ / (n + 1), and the same for a ramp down to 0."""
    fit = known("exponential", POWER, {"volts": 1}, **{"intercept": exponent * math.log(6), "coef[volts]": -exponent})
    ramp = [{"end": 3, "stress": {"volts": 6 * falling}, "ramp": {"volts": -2 if falling else 2}}]
    assert -math.log(value_of(fit, "reliability", time=3, under=ramp)) == pytest.approx(3 / (exponent + 1), rel=1e-9)


def test_a_million_cycles_take_no_more_nodes_than_ten():
    fit = known("exponential", POWER, {"volts": 1}, **{"intercept": 17, "coef[volts]": -2})
    cycle = [{"end": 1, "stress": {"volts": 2}}, {"end": 3, "stress": {"volts": 1}, "ramp": {"volts": 1}}]
    under = [{"end": None, "cycle": cycle}]
    one_period = (4 + 26 / 3) / math.exp(17)
    assert value_of(fit, "reliability", time=3e6 + 0.5, under=under) == pytest.approx(
        math.exp(-1e6 * one_period - 2 / math.exp(17)), rel=1e-11
    )
    pieces = measure_of(fit, "mean_life", under=under).bases[0][0].histories.pieces
    few, many = (pieces.quadrature(np.zeros(1, int), np.array([time]))[0] for time in (30.0, 3e6))
    assert few.shape == many.shape


@pytest.mark.parametrize("periods", [0.4, 3, 50, 400])
def test_quantities_under_a_cycle_agree_with_brute_force(periods):
    values = {"intercept": math.log(periods * 8 * 9), "coef[volts]": -2, "shape": 3}
    fit = known("weibull", POWER, {"volts": 1}, **values)
    under = [{"end": None, "cycle": [{"end": 8, "stress": {"volts": 3}}, {"end": 24, "stress": {"volts": 0.5}}]}]
    # Exposure is linear between the changes, so brute force can interpolate it.
    stretches = brute_force.written_out(under, 24 * (3 * periods + 2))
    ends = np.array([0, *(end for _, end, _, _ in stretches)])
    exposure = np.cumsum([0, *((end - start) * at["volts"] ** 2 for start, end, at, _ in stretches)]) / (periods * 72)
    mean = brute_force.integral(lambda time: math.exp(-(np.interp(time, ends, exposure) ** 3)), ends)
    assert value_of(fit, "mean_life", under=under) == pytest.approx(mean, rel=1e-5 if periods > 10 else 1e-9)
    b10 = np.interp((-math.log(0.9)) ** (1 / 3), exposure, ends)
    assert value_of(fit, "quantile", probability=0.1, under=under) == pytest.approx(b10, rel=1e-10)


def test_a_stress_of_zero_in_a_use_profile_is_time_switched_off():
    fit = known("exponential", POWER, {"volts": 1}, **{"intercept": 5, "coef[volts]": -2})
    under = [{"end": None, "cycle": [{"end": 8, "stress": {"volts": 3}}, {"end": 24, "stress": {"volts": 0}}]}]
    assert value_of(fit, "reliability", time=48, under=under) == pytest.approx(
        value_of(fit, "reliability", time=16, at={"volts": 3}), rel=1e-12
    )


def test_limits_of_a_quantile_under_a_cycle_are_those_of_the_reliability():
    fit = fit_of(on_paths(*([{"end": None, "stress": {"volts": volts}}] for volts in (2, 3))), "weibull", POWER)
    under = [{"end": None, "cycle": [{"end": 0.1, "stress": {"volts": 2}}, {"end": 0.3, "stress": {"volts": 0.2}}]}]
    lower, upper = limits_of(fit, "likelihood_ratio", "quantile", probability=0.1, under=under)
    assert limits_of(fit, "likelihood_ratio", "reliability", time=lower, under=under)[0] == pytest.approx(0.9, abs=1e-6)
    assert limits_of(fit, "likelihood_ratio", "reliability", time=upper, under=under)[1] == pytest.approx(0.9, abs=1e-6)


@pytest.mark.parametrize(
    ("ramp", "model", "refusal", "words"),
    [
        (-40, {"scale": ARRHENIUS}, InvalidInput, "absolute zero"),
        (-5, {"scale": [{"stress": "temperature", "law": "power"}]}, InvalidInput, "above 0"),
        (-5, {"scale": [{"stress": "temperature", "law": "reciprocal"}]}, InvalidInput, "one side of 0"),
        (5, {"scale": "per_step"}, NotApplicable, "ramp or a cycle"),
        (5, {"scale": "per_level"}, NotApplicable, "ramp or a cycle"),
        (5, {"scale": ARRHENIUS, "threshold": True}, NotApplicable, "stays the same"),
        (5, {"scale": ARRHENIUS, "shape": ARRHENIUS}, NotApplicable, "one shape"),
    ],
)
def test_a_model_that_contradicts_its_ramp_is_refused(ramp, model, refusal, words):
    data = data_of(TIMES, {"steps": [{"end": None, "stress": {"temperature": 20}, "ramp": {"temperature": ramp}}]})
    with pytest.raises(refusal, match=words):
        fit_of(data, "weibull", **model)


def test_a_quantity_past_the_end_of_its_profile_is_refused():
    fit = known("exponential", POWER, {"volts": 1}, **{"intercept": 5, "coef[volts]": -2})
    with pytest.raises(InvalidInput, match="ends at 24"):
        measure_of(fit, "reliability", time=20, age=5, under=[{"end": 24, "stress": {"volts": 3}}])
