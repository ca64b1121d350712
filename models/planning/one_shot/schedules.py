"""The terms of a one-shot test, and the inspection schedules that they allow."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.core.quantity import Quantity
from models.data.protocol import Arm, Design
from models.data.stress_path import Stress
from models.numerics.arrays import Floats, Ints
from models.planning.information import Stages
from models.planning.values import PlanningValues, as_groups

# Keeps 0.3 / 0.1 from rounding down to 2.
_NUDGE = 1 + 1e-13


@dataclass(frozen=True)
class OneShotPlan:
    """At each stress, `allocation` devices are tested after one `interval`, two, and so on."""

    interval: float
    allocation: tuple[tuple[int, ...], ...]

    @property
    def units(self) -> int:
        return sum(map(sum, self.allocation))


@dataclass(frozen=True)
class OneShotTest:
    """`fewest` and `most` bound the devices at one stress and inspection."""

    stresses: tuple[Stress, ...]
    quantity: Quantity
    unit_cost: float
    running_costs: tuple[float, ...]
    max_time: float
    fewest: int
    most: int = 10**12
    min_inspections: int = 2
    max_inspections: int = 100
    time_step: float = 1.0

    @property
    def ticks(self) -> int:
        """How many multiples of the time step fit into the test."""
        return math.floor(self.max_time / self.time_step * _NUDGE)

    @property
    def cheapest(self) -> OneShotPlan:
        return OneShotPlan(self.time_step, ((self.fewest,) * self.min_inspections,) * len(self.stresses))

    def cost(self, plan: OneShotPlan) -> float:
        """Ling (5.10)."""
        running = sum(cost * len(counts) for cost, counts in zip(self.running_costs, plan.allocation, strict=True))
        return self.unit_cost * plan.units + running * plan.interval

    def design(self, plan: OneShotPlan) -> Design:
        return Design(
            tuple(
                Arm.one_shot(rounded_time(number * plan.interval), count, stress)
                for stress, counts in zip(self.stresses, plan.allocation, strict=True)
                for number, count in enumerate(counts, start=1)
            )
        )

    def scores(self, values: PlanningValues) -> Floats:
        """Of shape (stresses, ticks, size). The square of each is the information of one device tested then."""
        times = self.time_step * np.arange(1, self.ticks + 1)[:, None]
        bases = (values.structure.bases(as_groups([stress])) for stress in self.stresses)
        return np.stack([Stages(values, at, times).inspection_scores()[:, 0] for at in bases])


def rounded_time(time: float) -> float:
    """3 × 0.1 as 0.3, for the data sheet."""
    return float(f"{time:.15g}")


@dataclass(frozen=True, eq=False)
class Schedules:
    """Each has an `interval` in ticks, a row of `inspections` by stress, and a `cost` with the fewest devices."""

    interval: Ints
    inspections: Ints
    cost: Floats

    def __len__(self) -> int:
        return len(self.cost)

    @classmethod
    def affordable(cls, test: OneShotTest, budget: float, check: Callable[[float], None] | None = None) -> "Schedules":
        """`check` is shown the count so far before it is built, and may refuse it."""
        interval = np.arange(1, test.ticks // test.min_inspections + 1)
        each = test.unit_cost * test.fewest + np.outer(test.running_costs, interval * test.time_step)
        cost = test.min_inspections * each.sum(axis=0)
        inspections = np.empty((len(interval), 0), dtype=np.int8)
        for of_stress in each:
            in_time = np.minimum(test.ticks // interval, test.max_inspections) - test.min_inspections
            in_budget = np.floor((budget * _NUDGE - cost) / of_stress[interval - 1])
            choices = np.clip(in_budget, -1, in_time).astype(np.int64) + 1
            if check:
                check(float(choices.sum()))
            parent = np.repeat(np.arange(len(cost)), choices)
            added = np.arange(len(parent)) - (np.cumsum(choices) - choices)[parent]
            interval = interval[parent]
            cost = cost[parent] + added * of_stress[interval - 1]
            inspections = np.column_stack([inspections[parent], (added + test.min_inspections).astype(np.int8)])
        return cls(interval, inspections, cost)

    def spare(self, test: OneShotTest, budget: float) -> Floats:
        """The further devices that the budget buys and the cap allows."""
        bought = np.maximum(np.floor((budget * _NUDGE - self.cost) / test.unit_cost), 0)
        return np.minimum(bought, self.inspections.sum(axis=1) * float(test.most - test.fewest))

    def cells(self, chosen: Ints, scores: Floats) -> tuple[Floats, Floats]:
        """The scores of these schedules' inspections, (schedules, cells, size), and 1 for a cell, 0 for padding."""
        counts = self.inspections[chosen].astype(np.int64)
        ends = np.cumsum(counts, axis=1)
        slot = np.arange(ends[:, -1].max())
        real = slot < ends[:, -1:]
        stress = (slot[:, None] >= ends[:, None, :-1]).sum(axis=2)
        number = slot - np.take_along_axis(ends - counts, stress, axis=1) + 1
        tick = np.where(real, number * self.interval[chosen, None], 1)
        return scores[stress, tick - 1] * real[..., None], real.astype(float)

    def plan(self, test: OneShotTest, index: int, devices: Floats) -> OneShotPlan:
        by_stress = np.split(devices.astype(np.int64), np.cumsum(self.inspections[index])[:-1])
        interval = rounded_time(int(self.interval[index]) * test.time_step)
        return OneShotPlan(interval, tuple(tuple(counts.tolist()) for counts in by_stress))
