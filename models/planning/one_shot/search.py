"""The best one-shot plan for a budget (Ling §5.4.1), or the cheapest for a standard error (§5.4.2).

Every schedule carries a lower bound on its score, which is its variance or its cost. The search takes the batch
with the lowest bounds, relaxes it, and allocates only those that could still win. The directions found on the way
raise the bounds of all other schedules, so most are never looked at singly.
"""

from dataclasses import dataclass

import numpy as np

from models.numerics.arrays import Floats, Ints, ignoring_float_errors
from models.planning.one_shot.allocation import Allocator
from models.planning.one_shot.relaxation import Certificate, Relaxed, shared_out
from models.planning.one_shot.schedules import OneShotPlan, OneShotTest, Schedules
from models.planning.values import PlanningValues

_BATCH = 64
_MOST_STEPS = 300
# The steps of descent after which the leading schedule is allocated, to give the others a score to beat.
_ATTEMPTS = (5, 15, 35, 75, 155)
_LONGEST_GREEDY = 5000
# Effort is counted in array entries, of which a core does some 2e7 a second. A call costs as much as this many.
_CALL = 5000
MOST_EFFORT = 6e7


@dataclass(frozen=True)
class Found:
    """`bound` is a standard error or a cost that no plan can beat. `finished`: no schedule was left unsettled."""

    plan: OneShotPlan | None
    standard_error: float
    bound: float
    finished: bool


def most_precise(
    test: OneShotTest, values: PlanningValues, schedules: Schedules, budget: float, effort: float = MOST_EFFORT
) -> Found:
    return _Search(test, values, schedules, schedules.spare(test, budget), 0.0, effort).run()


def cheapest(
    test: OneShotTest, values: PlanningValues, schedules: Schedules, standard_error: float, effort: float = MOST_EFFORT
) -> Found:
    return _Search(test, values, schedules, np.zeros(len(schedules)), standard_error**2, effort).run()


class _Search:
    """With a `target` variance, `spare` is a lower bound on the further devices needed, and rises with the search."""

    def __init__(
        self,
        test: OneShotTest,
        values: PlanningValues,
        schedules: Schedules,
        spare: Floats,
        target: float,
        effort: float,
    ) -> None:
        self._test, self._schedules, self._spare, self._target, self._effort = test, schedules, spare, target, effort
        self._scores, self._gradient = test.scores(values), values.value_and_gradient(test.quantity)[1]
        self._bound = schedules.cost.copy() if target else np.zeros(len(schedules))
        self._score, self._variance = np.inf, np.inf
        self._plan: OneShotPlan | None = None

    @ignoring_float_errors
    def run(self) -> Found:
        waiting = np.arange(len(self._schedules))
        while len(waiting) and self._effort > 0:
            order = np.argpartition(self._bound[waiting], min(_BATCH, len(waiting) - 1))
            direction = self._settle(waiting[order[:_BATCH]])
            waiting = self._contenders(waiting[order[_BATCH:]])
            if len(waiting):
                self._tighten(waiting, self._shared_certificate(waiting, direction))
                waiting = self._contenders(waiting)
        self._try_greedy()
        bound = min(self._bound.min(initial=np.inf), self._score)
        return Found(
            self._plan, self._variance**0.5, float(bound if self._target else bound**0.5), bool(self._effort > 0)
        )

    def _could_win(self, chosen: Ints) -> np.ndarray:
        return self._bound[chosen] < self._score * (1 - 1e-12)

    def _contenders(self, chosen: Ints) -> Ints:
        return chosen[self._could_win(chosen)]

    def _tighten(self, chosen: Ints, certificate: Certificate) -> None:
        if self._target:
            self._spare[chosen] = np.fmax(self._spare[chosen], certificate.least_spare(self._target))
            self._bound[chosen] = self._schedules.cost[chosen] + self._test.unit_cost * self._spare[chosen]
        else:
            self._bound[chosen] = np.fmax(self._bound[chosen], certificate.least_variance(self._spare[chosen]))

    def _shared_certificate(self, chosen: Ints, direction: Floats) -> Certificate:
        """One direction for many schedules: running sums and maxima along each interval's inspections serve all."""
        test, interval, inspections = self._test, self._schedules.interval[chosen], self._schedules.inspections[chosen]
        ticks = np.minimum(np.outer(np.arange(1, interval.max() + 1), np.arange(1, inspections.max() + 1)), test.ticks)
        total, highest = np.zeros((2, len(chosen)))
        for gains, count in zip((self._scores @ direction) ** 2, inspections.T, strict=True):
            along, place = gains[ticks - 1], (interval - 1) * ticks.shape[1] + count - 1
            total += np.cumsum(along, axis=1).take(place)
            highest = np.maximum(highest, np.maximum.accumulate(along, axis=1).take(place))
        self._effort -= (len(chosen) + ticks.size) * len(self._scores)
        room = np.where(highest > 0, (test.most - test.fewest) * total / highest, 0)
        return Certificate((direction @ self._gradient) ** 2, test.fewest * total, highest[:, None], room[:, None])

    def _settle(self, chosen: Ints) -> Floats:
        """Rule out or allocate each schedule. Returns the direction of the one that came closest."""
        test = self._test
        cells, real = self._schedules.cells(chosen, self._scores)
        devices = test.fewest * real
        for step in range(1, _MOST_STEPS):
            relaxed = Relaxed(cells, devices, self._gradient)
            gains, room = -np.sort(-(relaxed.slopes**2), axis=1), real * float(test.most - test.fewest)
            reach = (relaxed.directions @ self._gradient) ** 2
            certificate = Certificate(reach, test.fewest * gains.sum(axis=1), gains, room)
            self._tighten(chosen, certificate)
            spare, leader = self._spare[chosen], self._bound[chosen].argmin()
            gap = 1 - certificate.least_variance(spare) * (devices * relaxed.slopes**2).sum(axis=1) / reach
            if step % 2:
                devices = shared_out(relaxed.reweighted(), spare, real, test.fewest, test.most)
            else:
                devices = relaxed.exchanged(test.fewest, test.most)
            self._effort -= cells.size + _CALL
            if step in _ATTEMPTS:
                self._allocate(chosen[leader], devices[leader])
            kept = self._could_win(chosen)
            chosen, cells, real, devices = chosen[kept], cells[kept], real[kept], devices[kept]
            if self._effort <= 0 or not (gap[kept] > 1e-6).any():
                break
        for row in np.argsort(self._bound[chosen]):
            self._allocate(chosen[row], devices[row])
        return relaxed.directions[leader]

    def _allocator(self, index: int) -> Allocator:
        cells = self._schedules.cells(np.array([index]), self._scores)[0][0]
        return Allocator(cells, self._gradient, self._test.fewest, self._test.most)

    def _allocate(self, index: int, relaxed: Floats) -> None:
        if not self._could_win(np.array(index)) or (self._effort <= 0 and self._plan):
            return
        allocator, spare = self._allocator(index), float(self._spare[index])
        relaxed = relaxed[: len(allocator.cells)]
        self._effort -= 10 * (_CALL + len(relaxed) ** 2) * (10 if self._target else 1)
        devices = (
            allocator.reaching(self._target, relaxed, spare) if self._target else allocator.rounded(relaxed, spare)
        )
        if devices is not None:
            self._offer(index, allocator, devices)

    def _try_greedy(self) -> None:
        """Ling's own allocation of each schedule that could still win, so that his algorithm is never ahead."""
        contenders = self._contenders(np.arange(len(self._schedules)))
        for index in contenders[np.argsort(self._bound[contenders])]:
            if self._effort <= 0:
                return
            spare = self._spare[index]
            if self._target:
                room = self._schedules.inspections[index].sum() * float(self._test.most - self._test.fewest)
                spare = min((self._score - self._schedules.cost[index]) / self._test.unit_cost, room)
            self._effort -= _CALL / 10
            if spare <= _LONGEST_GREEDY and self._could_win(index):
                allocator = self._allocator(index)
                self._effort -= spare * _CALL / 10
                self._offer(index, allocator, allocator.greedy(int(spare), self._target))

    def _offer(self, index: int, allocator: Allocator, devices: Floats) -> None:
        variance, plan = allocator.variance(devices), self._schedules.plan(self._test, index, devices)
        score = variance if not self._target else self._test.cost(plan) if variance <= self._target else np.inf
        if score < self._score:
            self._score, self._variance, self._plan = score, variance, plan
