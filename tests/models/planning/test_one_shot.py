import itertools
from dataclasses import replace

import numpy as np
import pytest

from models.core.model import Model
from models.core.quantity import Quantity
from models.core.stress_laws import Term
from models.life.distributions import DISTRIBUTIONS
from models.planning.appraisal import standard_error
from models.planning.one_shot.allocation import Allocator
from models.planning.one_shot.schedules import OneShotTest, Schedules
from models.planning.one_shot.search import cheapest, most_precise
from models.planning.values import PlanningValues, as_groups
from tests.models.planning.examples import ling_test, ling_values

CORNERS = ({"x": 1, "v": 10}, {"x": 2, "v": 10}, {"x": 1, "v": 20})
SMALL = OneShotTest(CORNERS, Quantity("reliability", time=8, at={"x": 0, "v": 8}), 10, (1, 2, 3), 6, 2, 4)


def two_stress_values(distribution):
    parameters = {"intercept": 5.0, "coef[x]": -0.7, "coef[v]": -1.0}
    parameters |= {"shape": 1.5} if DISTRIBUTIONS[distribution].has_shape else {}
    model = Model(distribution, (Term("x", "linear"), Term("v", "power")))
    return PlanningValues.of(model, parameters, as_groups(CORNERS))


def every_plan(test, values):
    """Independent of the search: the cost and standard error of every allocation of every schedule."""
    scores, gradient = test.scores(values), values.value_and_gradient(test.quantity)[1]
    for interval in range(1, test.ticks // 2 + 1):
        most = min(test.ticks // interval, test.max_inspections)
        for counts in itertools.product(range(2, most + 1), repeat=3):
            cells = np.concatenate([scores[i, interval - 1 :: interval][:count] for i, count in enumerate(counts)])
            devices = np.array(list(itertools.product(range(test.fewest, test.most + 1), repeat=len(cells))))
            information = np.einsum("nc,ci,cj->nij", devices, cells, cells)
            cost = test.unit_cost * devices.sum(axis=1) + interval * np.dot(counts, test.running_costs)
            yield np.stack([cost, np.sqrt(np.linalg.solve(information, gradient) @ gradient)])


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_both_searches_find_the_best_of_all_plans(distribution):
    test, values = replace(SMALL, max_inspections=3), two_stress_values(distribution)
    cost, error = np.concatenate(list(every_plan(test, values)), axis=1)
    for budget in (150, 200, 260, 1000):
        found = most_precise(test, values, Schedules.affordable(test, budget), budget)
        assert found.bound <= found.standard_error == pytest.approx(error[cost <= budget].min())
        assert test.cost(found.plan) <= budget and max(map(max, found.plan.allocation)) <= test.most
        assert standard_error(values, test.quantity, test.design(found.plan)) == pytest.approx(found.standard_error)
    for target in error.min() * np.array([1.02, 1.15, 1.4]):
        found = cheapest(test, values, Schedules.affordable(test, np.inf), target)
        assert found.bound <= test.cost(found.plan) == cost[error <= target].min()
        assert found.standard_error <= target
    assert cheapest(test, values, Schedules.affordable(test, np.inf), 0.99 * error.min()).plan is None


def test_no_schedule_of_lings_greedy_search_does_better():
    test, values, budget = ling_test(60), ling_values((0.05, -0.1, 0.1, 0)), 230_000
    schedules = Schedules.affordable(test, budget)
    scores, gradient = test.scores(values), values.value_and_gradient(test.quantity)[1]
    variances = []
    for index, spare in enumerate(schedules.spare(test, budget)):
        allocator = Allocator(schedules.cells(np.array([index]), scores)[0][0], gradient, test.fewest, test.most)
        variances.append(allocator.variance(allocator.greedy(int(spare))))
    assert most_precise(test, values, schedules, budget).standard_error ** 2 <= min(variances) * (1 + 1e-12)


def test_a_search_that_is_cut_short_says_so_and_keeps_a_true_bound():
    test, values = ling_test(60), ling_values()
    schedules = Schedules.affordable(test, 500_000)
    short, full = (most_precise(test, values, schedules, 500_000, effort) for effort in (1, 1e9))
    assert full.finished and not short.finished
    assert short.bound <= full.standard_error <= short.standard_error


def test_decimal_time_steps_reach_the_time_limit():
    test = replace(SMALL, max_time=0.3, time_step=0.1)
    plan = most_precise(test, two_stress_values("weibull"), Schedules.affordable(test, 1000), 1000).plan
    assert max(arm.end for arm in test.design(plan).arms) == 0.3
