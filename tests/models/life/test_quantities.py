"""Quantities of several causes together, against adaptive quadrature on scipy.stats."""

import numpy as np
import pytest
from scipy import integrate, optimize

from models.core.quantity import Quantity
from models.errors import InvalidInput, NotApplicable
from tests.builders import ARRHENIUS, example, fit_of, replay, steps, value_of
from tests.scipy_laws import LAWS

SCALES, ENDS = {"a": (10.0, 3.0), "b": (7.0, 5.0)}, (4.0, 9.0)


def quantity_of(name, shapes, **quantity):
    parameters = {
        cause: {"scale[1]": first, "scale[2]": second} | ({} if name == "exponential" else {"shape": shape})
        for (cause, (first, second)), shape in zip(SCALES.items(), shapes, strict=True)
    }
    truth = replay(name, "per_step", parameters, steps(*ENDS, units=10))
    return truth.structure.measure(Quantity(**quantity)).value(truth.theta[None])[0]


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("shapes", [(0.7, 2.0), (9.0, 1.2)])
def test_causes_in_series(name, shapes):
    first, second = (LAWS[name](shape, scales[1]) for shape, scales in zip(shapes, SCALES.values(), strict=True))

    def survival(t):
        return first.sf(t) * second.sf(t)

    with np.errstate(all="ignore"):
        mean = integrate.quad(
            lambda x: survival(np.exp(x)) * np.exp(x), -40, 40, points=[-3, 0, 1, 2, 3, 6], limit=200
        )[0]
    b10 = np.exp(optimize.brentq(lambda x: survival(np.exp(x)) - 0.9, -30, 4, xtol=1e-13))
    assert quantity_of(name, shapes, type="reliability", time=2.0, step=2) == pytest.approx(survival(2.0), rel=1e-10)
    assert quantity_of(name, shapes, type="quantile", probability=0.1, step=2) == pytest.approx(b10, rel=1e-9)
    assert quantity_of(name, shapes, type="mean_life", step=2) == pytest.approx(mean, rel=1e-7)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("step", [1, 2])
def test_relative_risk_within_a_step(name, step):
    """Han and Kundu §2: ∫ gⱼ ∏ (1 − Gᵢ) over the step, divided by the chance of failing in it."""
    shapes = (0.7, 2.0)
    first, second = (LAWS[name](shape) for shape in shapes)
    start, end = (0, *ENDS)[step - 1 : step + 1]

    def exposure(cause, t):
        return min(t, ENDS[0]) / SCALES[cause][0] + max(t - ENDS[0], 0) / SCALES[cause][1]

    def survival(t):
        return first.sf(exposure("a", t)) * second.sf(exposure("b", t))

    due = integrate.quad(lambda t: first.pdf(exposure("a", t)) * second.sf(exposure("b", t)), start, end)[0]
    expected = due / SCALES["a"][step - 1] / (survival(start) - survival(end))
    assert quantity_of(name, shapes, type="relative_risk", cause="a", step=step) == pytest.approx(expected, rel=1e-7)


def test_a_mean_that_does_not_exist_is_infinite():
    assert quantity_of("loglogistic", (0.4, 0.5), type="mean_life", step=1) == np.inf


def test_the_acceleration_factor_is_the_arrhenius_ratio():
    fit = fit_of(example("capacitors"), "weibull", ARRHENIUS)
    expected = np.exp(value_of(fit, "coef[temperature]") / 8.617333262e-5 * (1 / 313.15 - 1 / 398.15))
    found = value_of(fit, "acceleration_factor", at={"temperature": 125}, versus={"temperature": 40})
    assert found == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "scale", "quantity", "refusal", "words"),
    [
        ("capacitors", ARRHENIUS, {"type": "mean_life"}, InvalidInput, "Give its value"),
        ("capacitors", ARRHENIUS, {"type": "mean_life", "at": {"temp": 4}}, InvalidInput, "no stress named"),
        ("capacitors", ARRHENIUS, {"type": "mean_life", "at": {"temperature": -300}}, InvalidInput, "absolute zero"),
        ("capacitors", "per_level", {"type": "mean_life", "at": {"temperature": 40}}, InvalidInput, "tested levels"),
        ("capacitors", ARRHENIUS, {"type": "relative_risk", "step": 1}, NotApplicable, "several"),
        ("solar_lighting", "per_step", {"type": "mean_life"}, InvalidInput, "which step"),
        ("solar_lighting", "per_step", {"type": "mean_life", "step": 3}, InvalidInput, "no step 3"),
        ("solar_lighting", "per_step", {"type": "scale[1]"}, InvalidInput, "which cause"),
        ("solar_lighting", "per_step", {"type": "rate", "step": 1}, InvalidInput, "Name the cause"),
    ],
)
def test_a_quantity_that_the_model_cannot_give_is_refused(name, scale, quantity, refusal, words):
    with pytest.raises(refusal, match=words):
        value_of(fit_of(example(name), "weibull", scale), **quantity)
