"""Requirements, and the words that answers come in."""

import math

import pytest

from tests.calls import ARRHENIUS, B10, created, fitted, refused

NO_FAILURE = {
    "kind": "failure_times",
    "time_unit": "h",
    "observations": [{"time": 1000, "status": "survived", "count": 77}],
}
# Algebra: with no failure in T hours, the 90% lower limit of the mean is T / ln 10.
LEAST_MEAN = 77_000 / math.log(10)


def answer_of(client, fit, quantity, **request):
    body = {"quantities": [quantity], "levels": [0.9], **request}
    return created(client, f"/fits/{fit['id']}/intervals", body)["answers"][0]


@pytest.mark.parametrize(
    ("quantity", "requirement", "limit", "verdict"),
    [
        ({"type": "mean_life"}, {"at_least": 30_000}, LEAST_MEAN, "met"),
        ({"type": "mean_life"}, {"at_least": 34_000}, LEAST_MEAN, "not_shown"),
        ({"type": "rate"}, {"at_most": 3e-5}, 1 / LEAST_MEAN, "met"),
        ({"type": "rate"}, {"at_most": 2.9e-5}, 1 / LEAST_MEAN, "not_shown"),
        ({"type": "reliability", "time": 100}, {"at_least": 0.99}, math.exp(-100 / LEAST_MEAN), "met"),
    ],
)
def test_a_requirement_is_judged_on_the_one_sided_limit(client, quantity, requirement, limit, verdict):
    found = answer_of(client, fitted(client, NO_FAILURE), quantity, requirement=requirement)["requirement"]
    (required,) = requirement.values()
    margin = limit - required if "at_least" in requirement else required - limit
    base = 1 - required if quantity["type"] == "reliability" else required
    assert found["verdict"] == verdict
    assert [found["limit"], found["margin"], found["relative_margin"]] == pytest.approx([limit, margin, margin / base])
    assert found["sentence"].startswith("Met" if verdict == "met" else "Not shown") and "90%" in found["sentence"]


def test_a_requirement_on_an_unbounded_side_is_not_shown(client):
    answer = answer_of(client, fitted(client, NO_FAILURE), {"type": "mean_life"}, requirement={"at_most": 1e20})
    assert (answer["requirement"]["verdict"], answer["requirement"]["limit"]) == ("not_shown", None)


def test_an_estimate_that_meets_the_requirement_is_not_enough(client):
    fit = fitted(client, "capacitors", ARRHENIUS)
    (row,) = created(
        client,
        f"/fits/{fit['id']}/intervals",
        {"quantities": [B10], "levels": [0.9], "sides": "lower", "methods": ["recommended"]},
    )["intervals"]
    answer = answer_of(client, fit, B10, requirement={"at_least": 0.99 * row["estimate"]})
    assert (answer["method"], answer["requirement"]["limit"]) == ("calibrated", row["lower"])
    assert answer["requirement"]["verdict"] == "not_shown" and "may show it" in answer["requirement"]["sentence"]


@pytest.mark.parametrize(
    "request_",
    [
        {"requirement": {}},
        {"requirement": {"at_least": 1, "at_most": 2}},
        {"requirement": {"at_least": 1}, "sides": "two"},
        {"requirement": {"at_least": 1}, "sides": "upper"},
        {"requirement": {"at_least": 0}},
        {"requirement": {"at_least": 1}, "quantities": None},
        {"requirement": {"at_least": 1}, "quantities": [{"type": "mean_life"}, {"type": "rate"}]},
        {"requirement": {"at_least": 95}, "quantities": [{"type": "reliability", "time": 1}]},
    ],
)
def test_a_requirement_that_cannot_be_judged_is_refused(client, request_):
    body = {"quantities": [{"type": "mean_life"}]} | request_
    refused(client.post(f"/fits/{fitted(client, NO_FAILURE)['id']}/intervals", json=body), 422, "invalid_input")


def test_sentences_use_peoples_units(client):
    rows = [{"time": 10, "status": "survived", "count": 77, "stress": {"celsius": 125}}]
    data = NO_FAILURE | {"time_unit": "100 h", "stress_units": {"celsius": "°C"}, "observations": rows}
    law = [{"stress": "celsius", "law": "arrhenius", "unit": "C"}]
    fit = fitted(client, data, {"distribution": "weibull", "scale": law, "fixed": {"coef[celsius]": 0.7, "shape": 1}})
    assert fit["description"].endswith("Ea = 0.7 eV and β = 1 known")
    # Algebra: 77,000 h / ln 10 = 33,441 h, or 3.817 years of 8,760 h, or 29,904 FIT.
    life = answer_of(client, fit, {"type": "mean_life", "at": {"celsius": 125}}, sides="lower")["sentence"]
    assert life.startswith("With 90% confidence, the mean life at 125 °C is at least 33,440 h (3.817 years).")
    rate = answer_of(client, fit, {"type": "hazard", "time": 10, "at": {"celsius": 125}}, sides="upper")["sentence"]
    assert "after 1,000 h at 125 °C is at most 29,900 FIT" in rate
