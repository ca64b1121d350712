"""Simulated samples of the wider models, against the chances that brute force gives."""

import numpy as np
import pytest
from scipy import stats

from models.data.inferred_design import design_of
from models.data.masking import masking_of
from models.errors import InvalidInput
from tests import brute_force
from tests.builders import data_of, fit_of, replay, rng

POWER = [{"stress": "x", "law": "power"}]
LAW = {"intercept": 1.5, "coef[x]": -1.5, "shape": 1.6}
PLAIN = {"scale": 3, "shape": 1.6}
SECOND = {"weight": 0.3, "scale_2": 9, "shape_2": 4}
CYCLE = [{"end": 0.7, "stress": {"x": 1}}, {"end": 1.2, "stress": {"x": 2}, "ramp": {"x": -1}}]
UNITS = 40_000


def assert_counts_fit(observed, chances):
    """Pearson's test, at a level that a right simulator fails once in 10,000 seeds."""
    assert sum(chances) == pytest.approx(1)
    assert stats.chisquare(observed, np.sum(observed) * np.array(chances) / sum(chances)).pvalue > 1e-4


@pytest.mark.parametrize(
    ("model", "values", "steps"),
    [
        ({"scale": POWER}, LAW, [{"end": 6, "stress": {"x": 0}, "ramp": {"x": 0.5}}]),
        ({"scale": POWER}, LAW, [{"end": 2, "stress": {"x": 1}}, {"end": 6, "cycle": CYCLE}]),
        ({"susceptible_fraction": True}, PLAIN | {"susceptible_fraction": 0.4}, [{"end": 6}]),
        ({"threshold": True}, PLAIN | {"threshold": 0.7}, [{"end": 6}]),
        ({"populations": 2}, PLAIN | SECOND, [{"end": 6}]),
        (
            {"populations": 2, "threshold": True, "susceptible_fraction": True},
            PLAIN | SECOND | {"threshold": 0.7, "susceptible_fraction": 0.8},
            [{"end": 6}],
        ),
    ],
)
def test_failure_times_follow_the_model(model, values, steps):
    model = {"distribution": "weibull", "scale": "constant"} | model
    truth = replay(parameters=values, design={"units": UNITS, "steps": steps}, **model)
    data, edges = truth.simulator.draw(1, rng()), [0, 1, 1.7, 2.5, 3.3, 4, 5, 6]
    counts = np.histogram(data.upper[0, data.failed], edges, weights=data.count[0, data.failed])[0]
    surviving = [brute_force.unit_of(model, values, steps).survival(time) for time in edges]
    assert_counts_fit([*counts, UNITS - counts.sum()], [*-np.diff(surviving), surviving[-1]])


def test_late_units_are_drawn_from_their_entry():
    groups = [{"time": 5, "tested": UNITS, "entered": 2.5}]
    data = replay("weibull", "constant", PLAIN, {"groups": groups}).simulator.draw(1, rng())
    counts = np.histogram(data.upper[0, data.failed], [2.5, 3, 4, 5], weights=data.count[0, data.failed])[0]
    surviving = stats.weibull_min(1.6, scale=3).sf([2.5, 3, 4, 5]) / stats.weibull_min(1.6, scale=3).sf(2.5)
    assert_counts_fit([*counts, UNITS - counts.sum()], [*-np.diff(surviving), surviving[-1]])


def test_counts_by_cause_follow_the_causes_shares():
    values = {"a": PLAIN, "b": {"scale": 8, "shape": 0.7}}
    truth = replay("weibull", "constant", values, {"units": UNITS, "steps": [{"end": 1}, {"end": 4}]}, "inspections")
    unit = brute_force.unit_of({"distribution": "weibull"}, values)
    chances = [unit.chance_within(*interval, [cause]) for cause in values for interval in ((0, 1), (1, 4))]
    counts = truth.simulator.draw(1, rng()).count[0]
    assert_counts_fit([*counts[:4], counts[-1]], [*chances, unit.survival(4)])


def test_each_point_of_theta_gets_its_own_samples():
    truth = replay("exponential", "constant", {"scale": 1}, {"units": 500, "steps": [{"end": 2}]})
    means = np.array([1.0, 4.0, 20.0])
    data = truth.structure.simulator(np.log(means)[:, None], truth.design).draw(200, rng())
    time_on_test = (data.count * data.last_seen).sum(axis=1).reshape(3, -1)
    assert time_on_test.sum(axis=1) / data.failures.reshape(3, -1).sum(axis=1) == pytest.approx(means, rel=0.04)


def test_a_replay_masks_causes_as_often_as_the_data():
    reports = [{"cause": "a"}] * 3 + [
        {"cause": "b"},
        {"cause": "c"},
        {"cause": "c"},
        {"possible_causes": ["a", "b"]},
        {},
    ]
    data = data_of([report | {"time": 1 + index, "count": 10} for index, report in enumerate(reports)])
    # By algebra: a tenth of all 80 failures name no cause, and 10 of the 50 / 0.875 from a or b name the pair.
    assert {each.causes: each.chance for each in masking_of(data)} == pytest.approx(
        {("a", "b"): 0.175, ("a", "b", "c"): 0.125}
    )
    fit = fit_of(data, "exponential")
    again = fit.structure.simulator(fit.theta[0], design_of(data)).draw(500, rng())
    counts = np.bincount(again.cause[:, again.failed].ravel(), again.count[:, again.failed].ravel())
    assert_counts_fit(counts, np.array([3, 1, 2, 1, 1]) / 8)


def test_a_test_that_would_wait_for_ever_is_refused():
    with pytest.raises(InvalidInput, match="never end"):
        replay(
            "weibull",
            "constant",
            PLAIN | {"susceptible_fraction": 0.4},
            {"units": 9, "steps": [{"end": None}]},
            susceptible_fraction=True,
        )
