"""Which models a question compares when some values are known."""

import pytest

from models.checks import nested, questions
from tests.builders import data_of, linear, steps, structure_of

X, LOT = linear("x"), [{"factor": "lot"}]
GROUPS = [{"time": 3, "stress": {"x": x}, "factors": {"lot": lot}} for x in (1, 2, 3) for lot in "AB"]


def free_names(structure, models):
    special, general = nested.ordered(*map(structure.with_model, models))
    return [" ".join(each.name for each in model.parameters.free) for model in (special, general)]


@pytest.mark.parametrize(
    "model", [{"fixed": {"shape": 2}}, {"shape": X, "fixed": {"shape_intercept": 1, "shape_coef[x]": 0.3}}]
)
def test_whether_the_shape_is_constant_does_not_turn_on_its_known_value(model):
    structure = structure_of(data_of(GROUPS), "weibull", X, **model | {"fixed": model["fixed"] | {"coef[x]": -1}})
    names = free_names(structure, questions.models_for("constant_shape", structure))
    assert names == ["intercept shape", "intercept shape_intercept shape_coef[x]"]


@pytest.mark.parametrize(
    ("scale", "fixed"), [("constant", {"scale": 9}), (LOT, {"intercept": 2}), (LOT, {"coef[lot=B]": 0.2})]
)
def test_whether_a_factor_matters_does_not_turn_on_a_known_level_of_life(scale, fixed):
    structure = structure_of(data_of(GROUPS), "weibull", scale, fixed=fixed | {"shape": 2})
    assert free_names(structure, questions.factor_models(structure, "lot")) == ["scale", "intercept coef[lot=B]"]


def test_whether_steps_are_in_ratio_does_not_turn_on_a_known_scale():
    structure = structure_of(data_of([1, 6], steps(5, 8)), "exponential", {"ratios": [1, 0.5]}, fixed={"scale": 9})
    assert free_names(structure, questions.models_for("step_ratios", structure)) == ["scale", "scale[1] scale[2]"]


def test_a_stress_law_is_tested_with_its_known_coefficient():
    structure = structure_of(data_of(GROUPS), "exponential", X, fixed={"coef[x]": -1})
    names = free_names(structure, questions.models_for("stress_law", structure))
    assert names == ["intercept", "scale[x=1] scale[x=2] scale[x=3]"]
