"""The two searches for the levels of a constant-stress test, behind one face."""

from dataclasses import dataclass

import numpy as np

from app.analyses.plans.curves import CURVE_POINTS, curve
from app.schemas.plan_results import PlanCurve
from models.numerics.arrays import Floats
from models.planning.constant_stress.group_search import GroupPlanner, Placement, RegionTest
from models.planning.constant_stress.levels import Levels
from models.planning.constant_stress.one_stress import ConstantStressTest, LevelPlanner
from models.planning.search import ROUNDS, ROUNDS_FOR_THE_LOSS
from models.planning.values import PlanningValues

_ERROR = "Standard error of the log quantile"
_CAPTION = "Lower is better. At each stress the units are shared out in the best way."


@dataclass(frozen=True)
class Optimum:
    levels: Levels
    placement: Placement | None = None


def _near(errors: Floats, error: float) -> Floats:
    return np.where(errors <= 3 * np.fmax(np.fmin.reduce(errors), error), errors, np.nan)


@dataclass(frozen=True)
class OneLine:
    """One stress that may be set freely, one cause, and a straight line of which nothing is known."""

    test: ConstantStressTest

    def best(self, values: PlanningValues, near: Optimum | None = None) -> Optimum | None:
        """With `near`, the plan for other values, the answer only serves to judge that one."""
        levels = LevelPlanner(self.test, values, ROUNDS_FOR_THE_LOSS if near else ROUNDS).best()
        return Optimum(levels) if levels else None

    def curve(
        self, values: PlanningValues, optimum: Optimum | None, levels: Levels, units: int, error: float
    ) -> PlanCurve | None:
        planner, position, name = LevelPlanner(self.test, values), np.linspace(0, 0.99, CURVE_POINTS), self.test.name
        errors = np.sqrt(planner.best_shares(position)[1] / units)
        titles, chosen = (f"Mildest level of {name}", _ERROR), (levels.stresses[0][name], error)
        return curve(_CAPTION, titles, planner.mildest(position), _near(errors, error), chosen)


@dataclass(frozen=True)
class AnyRegion:
    test: RegionTest

    def best(self, values: PlanningValues, near: Optimum | None = None) -> Optimum | None:
        planner = GroupPlanner(self.test, values)
        placement = planner.best(near.placement if near else None)
        return Optimum(planner.levels(placement), placement) if placement else None

    def curve(
        self, values: PlanningValues, optimum: Optimum | None, levels: Levels, units: int, error: float
    ) -> PlanCurve | None:
        """The milder groups of the best plan, moved together towards the harshest or away from it."""
        if optimum is None or optimum.placement is None or len(optimum.placement.points) < 2:
            return None
        points, region = optimum.placement.points, self.test.region
        stretch = np.append(np.linspace(0.2, 2, CURVE_POINTS // 3), 1)
        moved = (points[0] + stretch[:, None, None] * (points - points[0])).clip(0, 1)
        errors = np.sqrt(GroupPlanner(self.test, values).variances(moved) / units)
        x, x_title = stretch, "Distance of the milder groups from the harshest (1 is the best plan)"
        if len(region.axes) == 1:
            x, x_title = region.axes[0].levels(moved.min(axis=(1, 2))), f"Mildest level of {region.names[0]}"
        caption = _CAPTION + (" The error is averaged over the uncertain values." if values.spread else "")
        caption += " The marked plan is the best one."
        return curve(caption, (x_title, _ERROR), x[:-1], _near(errors[:-1], errors[-1]), (x[-1], errors[-1]))


LevelSearch = OneLine | AnyRegion
