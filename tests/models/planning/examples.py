"""The settings of the papers' planning examples, which several test modules use."""

import numpy as np

from models.core.model import Model
from models.core.quantity import Quantity
from models.core.stress_laws import Term
from models.planning.one_shot.schedules import OneShotTest
from models.planning.step_stress import StepPlanner, StepTest
from models.planning.values import PlanningValues, as_groups, as_steps

LINEAR = (Term("x", "linear"),)
LING_PARAMETERS = {"intercept": 5.7, "coef[x]": -0.05, "shape_intercept": -0.6, "shape_coef[x]": 0.03}


def at(*levels):
    return tuple({"x": level} for level in levels)


def log_linear(intercept, slope, stresses, distribution="exponential", shape=None):
    parameters = {"intercept": intercept, "coef[x]": slope} | ({"shape": shape} if shape else {})
    return PlanningValues.of(Model(distribution, LINEAR), parameters, as_steps(stresses))


def han_planner(steps, ratio, criterion, first_mean=100, distribution="exponential", shape=None, **removals):
    """Han §3.6: use at 10, steps at 15, 20, …, and each mean life `ratio` times the one before."""
    stresses, slope = at(*range(15, 15 + 5 * steps, 5)), np.log(ratio) / 5
    values = log_linear(np.log(first_mean) - 15 * slope, slope, stresses, distribution, shape)
    return StepPlanner(StepTest(stresses, criterion, Quantity("mean_life", at={"x": 10}), **removals), values)


def ling_values(errors=(0, 0, 0, 0)):
    """Ling §5.5, with each parameter off by its share in `errors`."""
    parameters = {name: value * (1 + e) for (name, value), e in zip(LING_PARAMETERS.items(), errors, strict=True)}
    return PlanningValues.of(Model("weibull", LINEAR, LINEAR), parameters, as_groups(at(30, 40, 50)))


def ling_test(max_time, highest_running_cost=200):
    reliability = Quantity("reliability", time=60, at={"x": 25})
    return OneShotTest(at(30, 40, 50), reliability, 1100, (100, 150, highest_running_cost), max_time, 20)
