"""The one likelihood: against a direct computation, its own derivatives, and the identities it must obey."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.life.distributions import DISTRIBUTIONS
from tests.builders import (
    ARRHENIUS,
    data_of,
    estimates,
    example,
    fit_of,
    linear,
    standard_errors,
    structure_of,
    value_of,
)
from tests.scipy_laws import LAWS

PROFILES = {
    "slow": [{"end": 3, "stress": {"x": 1}}, {"end": 6, "stress": {"x": 2}}, {"end": 12, "stress": {"x": 4}}],
    "fast": [{"end": 1, "stress": {"x": 2}}, {"end": 12, "stress": {"x": 3}}],
}
MIXED = [
    {"time": 2.0},
    {"time": 3.0, "count": 2},
    {"time": 6.5},
    {"time": 1.5, "after": 0, "count": 3},
    {"time": 7.0, "after": 2.5},
    {"time": 5.0, "after": 4.0, "count": 2},
    {"time": 8.0, "status": "survived", "count": 2},
    {"time": 0.5, "status": "survived"},
]


def mixed_rows(stepped):
    places = [{"profile": name, "stress": {"z": z}} for name, z in (("slow", 0), ("fast", 1), ("slow", 1))]
    places = places if stepped else [{"stress": {"x": x, "z": z}} for x, z in ((1, 0), (2, 1), (4, 1))]
    return [row | place for place in places for row in MIXED]


def direct_log_likelihood(name, rows, values):
    total = 0.0
    for row in rows:
        z = row["stress"]["z"]
        law = LAWS[name](np.exp(values.get("shape_intercept", 0) + values.get("shape_coef[z]", 0) * z))
        history = PROFILES[row["profile"]] if "profile" in row else [{"end": np.inf, "stress": row["stress"]}]
        scales = [np.exp(values["intercept"] + values["coef[x]"] * step["stress"]["x"]) for step in history]
        knots = [0, *(min(step["end"], 99) for step in history)]
        used = np.cumsum([0, *(np.diff(knots) / scales)])
        exposure = np.interp(row["time"], knots, used)
        if "after" in row:
            term = np.log(law.cdf(exposure) - law.cdf(np.interp(row["after"], knots, used)))
        elif "status" in row:
            term = law.logsf(exposure)
        else:
            term = law.logpdf(exposure) - np.log(scales[np.searchsorted(knots, row["time"]) - 1])
        total += row.get("count", 1) * term
    return total


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize("stepped", [False, True])
def test_value_and_derivatives(name, stepped):
    rows, values = mixed_rows(stepped), {"intercept": 2.2, "coef[x]": -0.3}
    values |= {"shape_intercept": 0.3, "shape_coef[z]": -0.5} if name != "exponential" else {}
    data = data_of(rows, {"profiles": PROFILES} if stepped else None)
    structure = structure_of(data, name, linear("x"), shape=linear("z") if len(values) > 2 else "constant")
    theta, likelihood = structure.theta_from({None: values}), structure.likelihood(data)
    shifts = 1e-6 * np.eye(len(theta))
    here, above, below = (
        likelihood(at, np.zeros(len(at), int)) for at in (theta[None], theta + shifts, theta - shifts)
    )
    assert here.value[0] == pytest.approx(direct_log_likelihood(name, rows, values), rel=1e-11)
    assert likelihood.value(theta[None], np.zeros(1, int)) == pytest.approx(here.value, rel=1e-12)
    assert here.gradient[0] == pytest.approx((above.value - below.value) / 2e-6, rel=1e-6, abs=1e-7)
    assert here.hessian[0] == pytest.approx((above.gradient - below.gradient) / 2e-6, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("name", ["weibull", "gamma", "generalized_exponential"])
def test_shape_1_is_the_exponential(name):
    data = data_of(mixed_rows(True), {"profiles": PROFILES})
    exponential = fit_of(data, "exponential", linear("x"))
    at_shape_1 = structure_of(data, name, linear("x")).likelihood(data)(
        np.append(exponential.theta, 0)[None], np.zeros(1, int)
    )
    assert at_shape_1.value == pytest.approx(exponential.log_likelihood, rel=1e-12)
    assert at_shape_1.gradient[0, :2] == pytest.approx([0, 0], abs=1e-9)


def assert_same_fit(one, other):
    assert estimates(one) == pytest.approx(estimates(other), rel=1e-8)
    assert standard_errors(one) == pytest.approx(standard_errors(other), rel=1e-6)
    assert one.log_likelihood == pytest.approx(other.log_likelihood, rel=1e-11)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_counts_are_repeated_rows(name):
    repeated = [row | {"count": 1} for row in MIXED for _ in range(row.get("count", 1))]
    assert_same_fit(fit_of(data_of(MIXED), name), fit_of(data_of(repeated), name))


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize("ends", [[9], [2.2, 4.5, 9]])
def test_steps_at_one_stress_are_constant_stress(name, ends):
    groups = {"a": (1, MIXED), "b": (3, MIXED[:5])}
    profiles = {key: [{"end": end, "stress": {"x": x}} for end in ends] for key, (x, _) in groups.items()}
    stepped = data_of(
        [row | {"profile": key} for key, (_, rows) in groups.items() for row in rows], {"profiles": profiles}
    )
    constant = data_of([row | {"stress": {"x": x}} for x, rows in groups.values() for row in rows])
    assert_same_fit(fit_of(stepped, name, linear("x")), fit_of(constant, name, linear("x")))


def test_one_shot_groups_are_left_and_right_censored_rows():
    grouped = example("electro_explosive")
    table, temperatures = grouped.life_table, grouped.histories.stress["temperature"][:, 0]
    rows = [
        {"time": time, "count": int(count), "stress": {"temperature": temperature}, **censoring}
        for counts, censoring in ((table.failed[0], {"after": 0}), (table.removed[0], {"status": "survived"}))
        for time, count, temperature in zip(table.time, counts, temperatures, strict=True)
    ]
    assert_same_fit(fit_of(grouped, "weibull", ARRHENIUS), fit_of(data_of(rows), "weibull", ARRHENIUS))


def capacitors(time_factor=1.0, convert=float):
    data = example("capacitors")
    return data_of(
        {
            "time": float(data.lower[0, row] * time_factor),
            "status": "failed" if data.failed[row] else "survived",
            "count": int(data.count[0, row]),
            "stress": {"temperature": convert(data.histories.stress["temperature"][data.history[row], 0])},
        }
        for row in range(data.rows)
    )


@given(
    st.sampled_from(sorted(DISTRIBUTIONS)),
    st.floats(-20, 20),
    st.sampled_from(["K", "F"]),
    st.sampled_from(["arrhenius", "eyring"]),
)
def test_units_change_nothing_but_the_units(name, decades, unit, law):
    factor, convert = 10.0**decades, {"K": lambda c: float(c) + 273.15, "F": lambda c: float(c) * 1.8 + 32}[unit]
    plain = fit_of(capacitors(), name, [ARRHENIUS[0] | {"law": law}])
    changed = fit_of(capacitors(factor, convert), name, [ARRHENIUS[0] | {"law": law, "unit": unit}])
    assert estimates(changed)[1:] == pytest.approx(estimates(plain)[1:], rel=1e-8)
    assert standard_errors(changed) == pytest.approx(standard_errors(plain), rel=1e-6)
    life = value_of(changed, "quantile", probability=0.1, at={"temperature": convert(40)})
    assert life / factor == pytest.approx(
        value_of(plain, "quantile", probability=0.1, at={"temperature": 40}), rel=1e-8
    )


@given(st.floats(-12, 12), st.floats(-1e4, 1e4))
def test_a_linear_stress_may_have_any_origin_and_unit(decades, origin):
    plain = fit_of(capacitors(), "weibull", linear("temperature"))
    changed = fit_of(capacitors(1, lambda c: (float(c) + origin) * 10.0**decades), "weibull", linear("temperature"))
    assert estimates(changed)[1:] * [10.0**decades, 1] == pytest.approx(estimates(plain)[1:], rel=1e-8)


@pytest.mark.parametrize(
    ("law", "g", "offset"),
    [
        ("power", np.log, 0),
        ("reciprocal", np.reciprocal, 0),
        ("arrhenius", lambda c: 11604.518 / (c + 273.15), 0),
        ("eyring", lambda c: 11604.518 / (c + 273.15), -1),
    ],
)
def test_each_law_is_its_formula(law, g, offset):
    """The definitions, with 1/k = 11604.518 K/eV."""
    fit = fit_of(
        capacitors(),
        "exponential",
        [{"stress": "temperature", "law": law, "unit": "C" if law in ("arrhenius", "eyring") else None}],
    )
    intercept, coefficient = estimates(fit)
    expected = np.exp(intercept + coefficient * g(40.0) + offset * np.log(313.15))
    assert value_of(fit, "mean_life", at={"temperature": 40}) == pytest.approx(expected, rel=1e-6)
