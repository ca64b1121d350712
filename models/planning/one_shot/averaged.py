"""A one-shot plan for uncertain planning values: the least geometric mean of the variance over several truths.

The schedules tried are those that are best under some one truth. Each is allocated for the average, so the plan is
never worse on average than any of those plans; unlike theirs, its search is no proof.
"""

import numpy as np

from models.numerics.arrays import Floats, ignoring_float_errors
from models.planning.information import Stages, covariance_from, weighted_squares
from models.planning.one_shot.relaxation import shared_out
from models.planning.one_shot.schedules import OneShotPlan, OneShotTest, Schedules
from models.planning.one_shot.search import MOST_EFFORT, most_precise
from models.planning.values import PlanningValues, as_groups

_REWEIGHTINGS = 100


class _Cells:
    """The inspections of one plan's schedule. `scores` have shape (truths, cells, size)."""

    def __init__(self, test: OneShotTest, plan: OneShotPlan, values: PlanningValues) -> None:
        arms = test.design(plan).arms
        groups, times = as_groups([arm.steps[0].stress for arm in arms]), np.array([[arm.end] for arm in arms])
        truths = [truth for _, truth in values.truths]
        self.devices = np.array([arm.units for arm in arms], dtype=float)
        self._weights = np.array([weight for weight, _ in values.truths])
        self._gradients = np.array([truth.value_and_gradient(test.quantity)[1] for truth in truths])[..., None]
        self._scores = np.stack(
            [Stages(truth, truth.structure.bases(groups), times).inspection_scores()[:, 0] for truth in truths]
        )

    def variance_and_gains(self, devices: Floats) -> tuple[float, Floats]:
        """The mean variance, and how fast its log falls with the devices of each cell."""
        direction = covariance_from(weighted_squares(devices, self._scores)) @ self._gradients
        variances = self._gradients.mT @ direction
        gains = self._weights @ ((self._scores @ direction) ** 2 / variances)[..., 0]
        variance = float(np.exp(self._weights @ np.log(variances[:, 0, 0])))
        return variance if variance > 0 else np.inf, gains


@ignoring_float_errors
def average_variance(test: OneShotTest, plan: OneShotPlan, values: PlanningValues) -> float:
    cells = _Cells(test, plan, values)
    return cells.variance_and_gains(cells.devices)[0]


def _reallocated(test: OneShotTest, plan: OneShotPlan, values: PlanningValues) -> OneShotPlan:
    """The same inspections and number of devices: the multiplicative algorithm, and then the largest remainders."""
    cells = _Cells(test, plan, values)
    real = np.ones((1, len(cells.devices)))
    spare, devices = np.array([plan.units - test.fewest * real.sum()]), real[0] * cells.devices.mean()
    for _ in range(_REWEIGHTINGS):
        variance, gains = cells.variance_and_gains(devices)
        if np.isinf(variance):
            return plan
        devices = shared_out((devices * np.sqrt(gains))[None], spare, real, test.fewest, test.most)[0]
    whole = np.floor(devices + 1e-9).astype(np.int64)
    whole[np.argsort(whole - devices)[: plan.units - whole.sum()]] += 1
    by_stress = np.split(whole, np.cumsum([len(counts) for counts in plan.allocation])[:-1])
    return OneShotPlan(plan.interval, tuple(tuple(counts.tolist()) for counts in by_stress))


@ignoring_float_errors
def best_over_truths(
    test: OneShotTest, values: PlanningValues, schedules: Schedules, budget: float, trusting: OneShotPlan | None
) -> OneShotPlan | None:
    """`trusting` is the best plan for the planning values themselves."""
    found = [most_precise(test, truth, schedules, budget, MOST_EFFORT / 20).plan for _, truth in values.spread]
    plans = list(dict.fromkeys(plan for plan in (trusting, *found) if plan))
    by_schedule = {(plan.interval, *map(len, plan.allocation)): plan for plan in plans}
    plans += [_reallocated(test, plan, values) for plan in by_schedule.values()]
    return min(plans, key=lambda plan: average_variance(test, plan, values), default=None)
