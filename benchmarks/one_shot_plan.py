"""Ling's largest one-shot plan (Table 5.1, last row): our search against his exhaustive greedy one."""

import time

import numpy as np

from models.core.model import Model
from models.core.quantity import Quantity
from models.core.stress_laws import Term
from models.numerics.arrays import Floats
from models.planning.information import weighted_squares
from models.planning.one_shot.schedules import OneShotTest, Schedules
from models.planning.one_shot.search import most_precise
from models.planning.values import PlanningValues, as_groups

BUDGET = 500_000
SAMPLED_SCHEDULES = 150


def _example() -> tuple[OneShotTest, PlanningValues]:
    stresses, linear = ({"x": 30.0}, {"x": 40.0}, {"x": 50.0}), (Term("x", "linear"),)
    parameters = {"intercept": 5.7, "coef[x]": -0.05, "shape_intercept": -0.6, "shape_coef[x]": 0.03}
    test = OneShotTest(stresses, Quantity("reliability", time=60, at={"x": 25}), 1100, (100, 150, 200), 60, 20)
    return test, PlanningValues.of(Model("weibull", linear, linear), parameters, as_groups(stresses))


def _greedy_variance(cells: Floats, gradient: Floats, fewest: int, spare: int) -> float:
    """His step 4, with all the candidates for each device solved in one call, which is in his favour."""
    information = weighted_squares(np.full(len(cells), float(fewest)), cells)
    added = cells[:, :, None] * cells[:, None, :]
    for _ in range(spare):
        information += added[(np.linalg.solve(information + added, gradient) @ gradient).argmin()]
    return float(np.linalg.solve(information, gradient) @ gradient)


def measure() -> tuple[float, float]:
    """The seconds of our search, and those of his, estimated from a random sample of his schedules."""
    test, values = _example()
    started = time.perf_counter()
    schedules = Schedules.affordable(test, BUDGET)
    found = most_precise(test, values, schedules, BUDGET)
    ours = time.perf_counter() - started

    scores, gradient = test.scores(values), values.value_and_gradient(test.quantity)[1]
    spare = schedules.spare(test, BUDGET)
    sample = np.random.default_rng(0).choice(len(schedules), (SAMPLED_SCHEDULES, 1), replace=False)
    sampled = [(schedules.cells(chosen, scores)[0][0], int(spare[chosen[0]])) for chosen in sample]
    started = time.perf_counter()
    least = min(_greedy_variance(cells, gradient, test.fewest, devices) for cells, devices in sampled)
    his = (time.perf_counter() - started) * len(schedules) / SAMPLED_SCHEDULES
    if found.standard_error**2 > least * (1 + 1e-9):
        raise AssertionError(f"Our standard error {found.standard_error} is above his {least**0.5}.")
    return ours, his
