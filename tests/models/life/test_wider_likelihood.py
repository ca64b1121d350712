"""Random combinations of every feature of a life model, against the brute-force likelihood."""

from functools import partial

import numpy as np
import pytest

from app.schemas.model import ModelSpec
from models.life.distributions import DISTRIBUTIONS
from models.life.structure import LifeStructure
from tests import brute_force
from tests.builders import data_of

PATHS = {
    "steps": [{"end": 1.5, "stress": {"x": 1}}, {"end": None, "stress": {"x": 2}}],
    "ramp": [{"end": 1, "stress": {"x": 1.2}}, {"end": None, "stress": {"x": 1.2}, "ramp": {"x": 0.4}}],
    "from zero": [{"end": None, "stress": {"x": 0}, "ramp": {"x": 1.1}}],
    "cycle": [
        {"end": 2.9, "cycle": [{"end": 0.7, "stress": {"x": 1}}, {"end": 1.2, "stress": {"x": 2}, "ramp": {"x": -1}}]},
        {"end": None, "stress": {"x": 1.5}},
    ],
}
X, Z, LOT = {"stress": "x", "law": "power"}, {"stress": "z", "law": "linear"}, {"factor": "lot"}
THREE_STEPS = [{"end": end, "stress": {"x": x}} for end, x in ((0.9, 1), (1.5, 1.5), (None, 2))]
HEATING = [
    {"end": 1, "stress": {"x": 0, "heat": 120}, "ramp": {"x": 1.5, "heat": 60}},
    {
        "end": None,
        "cycle": [
            {"end": 0.8, "stress": {"x": 2, "heat": 200}, "ramp": {"heat": -100}},
            {"end": 1.4, "stress": {"x": 1, "heat": 150}},
        ],
    },
]
SCALES_AND_STEPS = [
    ("per_step", THREE_STEPS),
    ({"ratios": [1, 0.7, 0.3]}, THREE_STEPS),
    ({"levels_of": ["x"]}, THREE_STEPS),
    ({"levels_of": ["lot", "x"]}, THREE_STEPS),
    ([X, {"stress": "heat", "law": "eyring", "unit": "F"}, LOT], HEATING),
]


def random_case(seed):
    """A model, its rows and their design. Each feature comes in with some chance, where it can."""
    rng = np.random.default_rng(seed)

    def maybe(chance=0.3):
        return bool(rng.random() < chance)

    causes = ["a", "b", "c"][: rng.choice([0, 2, 3], p=[0.5, 0.4, 0.1])]
    paths = list(rng.choice(list(PATHS), 2, replace=False)) if maybe(0.5) else []
    model = {"distribution": str(rng.choice(list(DISTRIBUTIONS))), "scale": [X]}
    model["scale"] += [term for term in (Z, LOT, {"product": [X, Z]}, {"product": [LOT, X]}) if maybe()]
    if model["distribution"] != "exponential" and maybe():
        model["shape"] = [Z, LOT][: rng.integers(1, 3)]
    model |= {name: True for name in ("susceptible_fraction",) if maybe()} | ({"populations": 2} if maybe() else {})
    has_threshold = not paths and maybe()
    model |= {"threshold": True} if has_threshold else {}
    if causes and "shape" not in model and maybe():
        model["by_cause"] = {"b": {"distribution": str(rng.choice(list(DISTRIBUTIONS))), "scale": [X, Z]}}
    late, bounded, rows = maybe(), maybe(0.5) and not (has_threshold and causes), []
    for index in range(7):
        row = {"time": round(rng.uniform(0.8, 4), 3), "count": int(rng.integers(1, 4))}
        row |= {"stress": {"z": index % 3 - 1.0}, "factors": {"lot": "AB"[index % 2]}}
        row |= {"profile": paths[index % 2]} if paths else {"stress": row["stress"] | {"x": 1 + index % 4 / 2}}
        row |= {"entered": round(rng.uniform(0, 0.5), 2)} if late and maybe(0.6) else {}
        if index >= len(causes) and maybe():
            rows.append(row | {"status": "survived"})
            continue
        if bounded and index < 3:
            row["after"] = [0, 0.6, 0.7][index]
        if causes and (index < len(causes) or maybe(0.6)):
            row["cause"] = causes[index % len(causes)]
        elif causes and maybe(0.6):
            row["possible_causes"] = causes[:2]
        rows.append(row)
    return rng, model, rows, {"profiles": {name: PATHS[name] for name in paths}} if paths else None


def random_counted_case(seed):
    """A model, the counts of inspections or of one-shot groups, their kind and their design.

    The scale has free levels, which may be ordered, or else a thermal law along a ramp and a cycle of two stresses.
    """
    rng = np.random.default_rng(seed)

    def maybe(chance=0.3):
        return bool(rng.random() < chance)

    scale, steps = SCALES_AND_STEPS[seed % len(SCALES_AND_STEPS)]
    model = {"distribution": str(rng.choice(list(DISTRIBUTIONS))), "scale": scale}
    if scale in ("per_step", {"levels_of": ["x"]}) and maybe(0.5):
        model["ordered"] = True
    else:
        model |= ({"susceptible_fraction": True} if maybe() else {}) | ({"populations": 2} if maybe() else {})
    if model["distribution"] != "exponential" and maybe():
        model["shape"] = [LOT]
    causes, kind, counts = ["a", "b"] * maybe(0.6), str(rng.choice(["inspections", "one_shot"])), []
    for lot in "AB":
        for time in np.cumsum(rng.uniform(0.7, 1.9, 2)).round(2).tolist():
            by_cause = {cause: int(rng.integers(3)) for cause in causes}
            failed, left = sum(by_cause.values()) + int(rng.integers(2)), int(rng.integers(1, 4))
            count = {"time": time, "failed": failed, "factors": {"lot": lot}}
            count |= {"removed": left} if kind == "inspections" else {"tested": failed + left}
            counts.append(count | ({"failed_by_cause": by_cause} if causes else {}))
    return rng, model, counts, kind, {"steps": steps}


def random_value(parameter, rng):
    ranges = {"threshold": (0.1, 0.55), "weight": (0.2, 0.8), "susceptible_fraction": (0.5, 0.95), "shape": (0.8, 1.6)}
    if parameter.coefficient.is_level:
        return rng.uniform(*ranges.get(parameter.role, (2, 6)))
    if parameter.role == "scale" and parameter.coefficient.kind == "intercept":
        return rng.uniform(1.3, 2.2)
    if parameter.coefficient.kind == "energy":
        return rng.uniform(0.17, 0.19)
    return rng.uniform(-1.2, -0.7) if parameter.coefficient.place == "x" else rng.uniform(-0.2, 0.2)


def random_values(model, data, rng):
    """By cause and name. Some of them go into the model as known."""
    values = {}
    for parameter in LifeStructure.for_data(ModelSpec(**model).to_model(), data).parameters:
        values.setdefault(parameter.cause, {})[parameter.name] = random_value(parameter, rng)
    for cause, named in values.items():
        scales = [name for name in named if model.get("ordered") and name.startswith("scale")]
        named |= dict(zip(scales, sorted((named[name] for name in scales), reverse=True), strict=True))
        own = model if cause is None else model.setdefault("by_cause", {}).setdefault(cause, {})
        own["fixed"] = {name: named[name] for name in list(named)[1:] if name not in scales and rng.random() < 0.25}
    return values


def assert_likelihood(model, values, data, expected):
    structure = LifeStructure.for_data(ModelSpec(**model).to_model(), data)
    theta, likelihood = structure.theta_from(values), structure.likelihood(data)
    shifts = 1e-5 * np.eye(len(theta))
    here, above, below = (
        likelihood(at, np.zeros(len(at), int)) for at in (theta[None], theta + shifts, theta - shifts)
    )
    assert here.value[0] == pytest.approx(expected, rel=1e-8)
    assert likelihood.value(theta[None], np.zeros(1, int)) == pytest.approx(here.value, rel=1e-12)
    assert here.gradient[0] == pytest.approx((above.value - below.value) / 2e-5, rel=1e-6, abs=1e-6)
    assert here.hessian[0] == pytest.approx((above.gradient - below.gradient) / 2e-5, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_value_and_derivatives(seed):
    rng, model, rows, design = random_case(seed)
    data = data_of(rows, design)
    values = random_values(model, data, rng)
    assert_likelihood(model, values, data, brute_force.log_likelihood(model, values, rows, design))


@pytest.mark.parametrize("seed", range(10))
def test_value_and_derivatives_of_counts(seed):
    rng, model, counts, kind, design = random_counted_case(seed)
    data = data_of(counts, design, kind)
    values = random_values(model, data, rng)
    expected = brute_force.log_likelihood(model, values, brute_force.rows_of_counts(counts), design)
    assert_likelihood(model, values, data, expected)


@pytest.mark.parametrize("acceleration", [1e3, 1e5])
def test_causes_share_an_interval_rightly_when_a_harsh_step_ends_every_life_at_once(acceleration):
    model = {"distribution": "weibull", "scale": [{"stress": "x", "law": "linear"}]}
    values = {
        "a": {"intercept": 2, "coef[x]": -np.log(acceleration), "shape": 3},
        "b": {"intercept": 1, "coef[x]": -np.log(acceleration) / 2, "shape": 0.7},
    }
    steps = [{"end": 1, "stress": {"x": 0}}, {"end": None, "stress": {"x": 1}}]
    data = data_of([{"time": 3, "after": 0.5, "cause": cause} for cause in values], {"steps": steps})

    def density(time, cause):
        """Two Weibulls in series, written out."""
        rates = {name: np.exp(-own["intercept"] - own["coef[x]"] * np.arange(2)) for name, own in values.items()}
        exposures = {name: rate @ [min(time, 1), max(time - 1, 0)] for name, rate in rates.items()}
        shape, survival = values[cause]["shape"], np.exp(-sum(exposures[at] ** values[at]["shape"] for at in values))
        return shape * exposures[cause] ** (shape - 1) * rates[cause][int(time > 1)] * survival

    bounds = [0.5, 1, *(1 + np.geomspace(2e-6, 2, 7))]
    chances = [brute_force.integral(partial(density, cause=cause), bounds) for cause in values]
    structure = LifeStructure.for_data(ModelSpec(**model).to_model(), data)
    found = structure.likelihood(data).value(structure.theta_from(values)[None], np.zeros(1, int))
    assert found[0] == pytest.approx(np.log(chances).sum(), abs=1e-6)
