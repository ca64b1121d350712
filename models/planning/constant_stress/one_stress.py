"""Constant-stress plans with one stress and one straight line, for a quantile at use: optimum and compromise.

The optimum has two levels, of which the harsher is as harsh as allowed. The compromise puts a set share of the units
halfway between them on the scale of the stress law. `group_search` has the search for every other case.
"""

from dataclasses import dataclass

import numpy as np

from models.core.quantity import Quantity
from models.core.stress_laws import Term
from models.numerics.arrays import Floats
from models.planning.constant_stress.levels import LEAST_SHARE, Levels
from models.planning.criteria import Criterion
from models.planning.information import group_information
from models.planning.search import ROUNDS, scan, zoom
from models.planning.values import PlanningValues, as_groups

_GRID_POINTS = 60


@dataclass(frozen=True)
class ConstantStressTest:
    """`use` and `highest` are values of the stress of `term`. A `middle_fraction` of 0 means two levels."""

    term: Term
    use: float
    highest: float
    max_time: float
    quantity: Quantity
    middle_fraction: float = 0.0

    @property
    def name(self) -> str:
        return self.term.stress


class LevelPlanner:
    """Searches over `position`: where the mildest level lies, from 0 at use to 1 at the highest stress."""

    def __init__(self, test: ConstantStressTest, values: PlanningValues, rounds: int = ROUNDS) -> None:
        self.test, self.values, self._rounds = test, values, rounds
        self._criterion = Criterion("use_life_variance", values, test.quantity)

    def mildest(self, position: Floats) -> Floats:
        return self.test.use + position * (self.test.highest - self.test.use)

    def _levels(self, position: Floats) -> Floats:
        low, high = self.mildest(position), np.full(len(position), self.test.highest)
        return np.column_stack([low, self._halfway(low, high), high] if self.test.middle_fraction else [low, high])

    def _halfway(self, low: Floats, high: Floats) -> Floats:
        """By bisection, which needs no inverse of the law."""
        transformed = self.test.term.transform
        first, last = transformed(low), transformed(high)
        for _ in range(32):
            middle = (low + high) / 2
            short = (transformed(middle) - (first + last) / 2) * (last - first) < 0
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return (low + high) / 2

    def _fractions(self, mildest: Floats) -> Floats:
        middle = [np.full_like(mildest, self.test.middle_fraction)] if self.test.middle_fraction else []
        return np.stack([mildest, *middle, 1 - self.test.middle_fraction - mildest], axis=-1)

    def best_shares(self, position: Floats) -> tuple[Floats, Floats]:
        """At each position, the best share of the mildest level, and the variance of the log quantile for one unit."""
        levels, size = self._levels(position), self.values.size
        groups = as_groups([{self.test.name: level} for level in levels.ravel()])
        information = group_information(self.values, groups, self.test.max_time)

        def variance(shares: Floats) -> Floats:
            mixed = self._fractions(shares) @ information.reshape(*levels.shape, -1)
            return self._criterion.loss(mixed.reshape(-1, size, size)).reshape(shares.shape)

        least = np.full(len(position), LEAST_SHARE)
        return zoom(variance, least, 1 - self.test.middle_fraction - least, self._rounds)[:2]

    def best(self) -> Levels | None:
        found = scan(lambda position: self.best_shares(position)[1], 0, 0.99, _GRID_POINTS, self._rounds).lowest
        if found is None:
            return None
        position = np.array([found.x])
        stresses = tuple({self.test.name: level} for level in self._levels(position)[0].tolist())
        return Levels(stresses, self._fractions(self.best_shares(position)[0])[0])
