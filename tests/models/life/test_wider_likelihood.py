"""Random combinations of every feature of a life model, against the brute-force likelihood."""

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


def random_value(parameter, rng):
    ranges = {"threshold": (0.1, 0.55), "weight": (0.2, 0.8), "susceptible_fraction": (0.5, 0.95), "shape": (0.8, 1.6)}
    if parameter.coefficient.is_level:
        return rng.uniform(*ranges[parameter.role])
    if parameter.role == "scale" and parameter.coefficient.kind == "intercept":
        return rng.uniform(1.3, 2.2)
    return rng.uniform(-1.2, -0.7) if parameter.coefficient.place == "x" else rng.uniform(-0.2, 0.2)


@pytest.mark.parametrize("seed", range(40))
def test_value_and_derivatives(seed):
    rng, model, rows, design = random_case(seed)
    data = data_of(rows, design)
    structure, values = LifeStructure.for_data(ModelSpec(**model).to_model(), data), {}
    for parameter in structure.parameters:
        values.setdefault(parameter.cause, {})[parameter.name] = random_value(parameter, rng)
    if len(values) == 1:
        (named,) = values.values()
        model["fixed"] = {name: value for name, value in named.items() if rng.random() < 0.25}
        structure = LifeStructure.for_data(ModelSpec(**model).to_model(), data)
    theta, likelihood = structure.theta_from(values), structure.likelihood(data)
    shifts = 1e-5 * np.eye(len(theta))
    here, above, below = (
        likelihood(at, np.zeros(len(at), int)) for at in (theta[None], theta + shifts, theta - shifts)
    )
    assert here.value[0] == pytest.approx(brute_force.log_likelihood(model, values, rows, design), rel=1e-8)
    assert likelihood.value(theta[None], np.zeros(1, int)) == pytest.approx(here.value, rel=1e-12)
    assert here.gradient[0] == pytest.approx((above.value - below.value) / 2e-5, rel=1e-6, abs=1e-6)
    assert here.hessian[0] == pytest.approx((above.gradient - below.gradient) / 2e-5, rel=1e-6, abs=1e-6)
