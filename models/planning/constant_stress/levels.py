"""The stresses of a plan, and their shares of the units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.data.protocol import Arm, Design
from models.data.stress_path import Step, Stress
from models.numerics.arrays import Floats, Ints
from models.planning.values import PlanningValues

# Where the optimum would test at one level only, the others keep this share, so that the model can be fitted.
LEAST_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Levels:
    """Mildest first."""

    stresses: tuple[Stress, ...]
    fractions: Floats

    @classmethod
    def of(cls, values: PlanningValues, stresses: Sequence[Stress], shares: Floats, merge: bool = True) -> "Levels":
        """In order, and with shares that add up to 1. With `merge`, equal stresses become one level."""
        first = [stresses.index(stress) if merge else index for index, stress in enumerate(stresses)]
        totals = np.bincount(first, shares, len(stresses))
        order = [index for index in np.argsort(-values.log_scale_at(stresses), kind="stable") if index in first]
        return cls(tuple(stresses[index] for index in order), totals[order] / totals.sum())

    def units(self, total: int) -> Ints:
        """Whole units by largest remainders, and at least one at each level."""
        exact = self.fractions * total
        units = np.maximum(np.floor(exact), 1).astype(np.int64)
        while units.sum() != total:
            if units.sum() < total:
                units[(exact - units).argmax()] += 1
            else:
                units[units.argmax()] -= 1
        return units

    def design(self, total: int, max_time: float) -> Design:
        groups = zip(self.units(total).tolist(), self.stresses, strict=True)
        return Design(tuple(Arm(units, (Step(max_time, stress),)) for units, stress in groups))
