"""A comparison varies nothing that would change the meaning of a known value."""

import pytest

from models.checks.candidates import candidate_models
from tests.builders import data_of, linear, structure_of

ROWS = [
    {"time": 3, "cause": cause, "stress": {"x": x, "z": z}, "factors": {"lot": lot}}
    for x, z, cause, lot in zip((1, 2, 3, 1), (1, 1, 2, 2), "abab", "AABB", strict=True)
]
X, Z = linear("x", "z")
TERMS = [X, Z, {"product": [X, Z]}, {"product": [{"factor": "lot"}, X]}]


@pytest.mark.parametrize(
    ("model", "varied"),
    [
        ({}, {"distribution", "x", "z"}),
        ({"fixed": {"coef[z]": 1}}, {"distribution", "x"}),
        ({"fixed": {"intercept": 1}}, {"distribution"}),
        ({"fixed": {"coef[x*z]": 1}}, {"distribution"}),
        ({"fixed": {"coef[lot=B*x]": 1}}, {"distribution", "z"}),
        ({"populations": 2, "fixed": {"coef_2[x]": 1}}, {"distribution", "z"}),
        ({"by_cause": {"a": {"fixed": {"coef[x]": 1, "shape": 2}}}}, {"z"}),
        ({"by_cause": {"a": {"distribution": "gamma", "fixed": {"shape": 2}}}}, {"distribution", "x", "z"}),
    ],
)
def test_a_known_value_holds_its_law_or_its_distribution(model, varied):
    choices = [
        {"distribution": each.distribution} | {term.stress: term.law for term in each.stress_terms}
        for each in candidate_models(structure_of(data_of(ROWS), "weibull", TERMS, **model))
    ]
    assert {name for each in choices for name in each if each[name] != choices[0][name]} == varied
