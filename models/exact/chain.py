"""The number of units at risk from step to step, given that every cell that has a rate sees a failure."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.data.protocol import Removal
from models.exact.counts import Binomial, covering
from models.exact.truncated_sums import truncated_moments
from models.numerics.arrays import Bools, Floats, Ints

Cell = tuple[int, int]  # step and cause, from 0


@dataclass(frozen=True, eq=False)
class Chain:
    """A step-stress test with exponential lives, for a batch of `rates` of shape (batch, steps, causes).

    A rate of 0 marks a cell that is left out of the conditioning, in every sample alike. `removals` follow each
    step but the last, whose length may be infinite. States are arrays of shape (batch, removed, units + 1). Their
    middle axis counts the units removed by fraction, which only a stop at a failure needs to know. With a finite
    last length that stop is hybrid: at the first of the two ends, or at the last if the test `waits`.
    """

    units: int
    lengths: tuple[float, ...]
    removals: tuple[Removal, ...]
    stop_after_failures: int | None
    rates: Floats
    waits: bool = False

    @property
    def last(self) -> int:
        return len(self.lengths) - 1

    def active(self, step: int) -> Bools:
        return self.rates[0, step] > 0

    def binomial(self, step: int) -> Binomial:
        return Binomial(self.lengths[step] * self.rates[:, step].sum(axis=1), self.units)

    def covering(self, step: int, cells: Sequence[Cell] = ()) -> Floats:
        powers = [cells.count((step, int(cause))) for cause in np.flatnonzero(self.active(step))]
        return covering(self.rates[:, step, self.active(step)], self.units, powers)

    @cached_property
    def _counts(self) -> Ints:
        return np.arange(self.units + 1)

    def _tracked(self, step: int) -> Ints:
        """For each number of survivors, how far their removal moves a state along its middle axis."""
        removal = self.removals[step]
        return removal.taken_from(self._counts) * bool(self.stop_after_failures and removal.fraction)

    def _states(self, step: int) -> int:
        return min(1 + sum(int(self._tracked(earlier)[-1]) for earlier in range(step)), self.units + 1)

    def spared(self, step: int) -> Ints:
        """For each state's row, how many units are left alive when the stopping failure comes: (removed, 1)."""
        if self.stop_after_failures is None:
            return np.full((1, 1), -1)
        by_count = sum(removal.count for removal in self.removals[:step])
        return (self.units - self.stop_after_failures - by_count - np.arange(self._states(step)))[:, None]

    @property
    def is_hybrid(self) -> bool:
        return self.stop_after_failures is not None and bool(np.isfinite(self.lengths[-1]))

    def _running(self, step: int) -> Bools:
        """Which states of survivors the test goes on from, after a step that is not the last."""
        return (self._counts > self.spared(step)) | self.waits

    def final_failures(self) -> Ints:
        """For each state entering the last step, its failures up to the stopping one."""
        return np.maximum(self._counts - np.maximum(self.spared(self.last), 0), 0)

    def _next_state(self, step: int) -> tuple[Ints, Ints]:
        rows = np.minimum(np.arange(self._states(step))[:, None] + self._tracked(step), self._states(step + 1) - 1)
        return rows, np.broadcast_to(self._counts - self.removals[step].taken_from(self._counts), rows.shape)

    def _survivors(self, step: int, entering: Floats, cells: Sequence[Cell] = ()) -> Floats:
        """The forward pass through one step, each outcome multiplied by the estimates of those `cells` in it."""
        power = sum(cell[0] == step for cell in cells)
        mean, variance = truncated_moments(self.lengths[step] * self.rates[:, step].sum(axis=1)[:, None, None])
        reach = (entering / entering.max(axis=(1, 2), keepdims=True)).max(axis=(0, 1))
        first, last = np.flatnonzero(reach > 1e-45)[[0, -1]]
        result = np.zeros_like(entering)
        for trials, misses, block in self.binomial(step).blocks(self.covering(step, cells), first, last):
            if power:
                failures = trials - misses[:, None]
                time = (misses[:, None] + failures * mean) ** power + (power - 1) * failures * variance
                block *= self.lengths[step] ** power * time
            result[..., misses] += entering[..., trials] @ block.mT
        return result * self._running(step)

    def entering(self, step: int, cells: Sequence[Cell] = ()) -> Floats:
        """The weight of each state at the start of `step`."""
        state = np.zeros((len(self.rates), 1, self.units + 1))
        state[..., -1] = 1
        for earlier in range(step):
            survivors = self._survivors(earlier, state, cells)
            state = np.zeros((len(self.rates), self._states(earlier + 1), self.units + 1))
            np.add.at(state, (np.arange(len(state))[:, None, None], *self._next_state(earlier)), survivors)
        return state

    def onward(self, step: int) -> Floats:
        """For each state of survivors at the end of `step`, the chance that all later cells see a failure."""
        if step == self.last:
            return np.ones((len(self.rates), 1, self.units + 1))
        if np.isinf(self.lengths[-1]):
            chance = self.covering(self.last)[:, self.final_failures()]
        elif self.is_hybrid:
            chance = self._covered_in_hybrid_step()
        elif self.active(self.last).sum() == 1:
            chance = -np.expm1(-self.lengths[-1] * self.rates[:, -1].sum(axis=1)[:, None, None] * self._counts)
        else:
            chance = self.binomial(self.last).pull_back(self.onward(self.last), self.covering(self.last))
        for later in range(self.last - 1, step - 1, -1):
            chance = chance[(slice(None), *self._next_state(later))] * self._running(later)
            if later > step:
                chance = self.binomial(later).pull_back(chance, self.covering(later))
        return chance

    def _covered_in_hybrid_step(self) -> Floats:
        """The last step ends on time or at the stopping failure, by how many would survive its whole length."""
        binomial, covered = self.binomial(self.last), self.covering(self.last)
        reached = self._counts <= np.maximum(self.spared(self.last), 0)
        on_time = np.tile(reached == self.waits, (len(self.rates), 1, 1)).astype(float)
        at_failure = binomial.pull_back(1 - on_time, np.ones_like(covered))
        return binomial.pull_back(on_time, covered) + at_failure * covered[:, self.final_failures()]

    def weighted_product(self, cells: Sequence[Cell]) -> Floats:
        """E[the product of up to two cells' estimates], times the chance that all estimates exist."""
        entering = self.entering(self.last, cells)
        if np.isfinite(self.lengths[-1]):
            return self._survivors(self.last, entering, cells).sum(axis=(1, 2))
        power, failures = sum(cell[0] == self.last for cell in cells), self.final_failures()
        time = (1, failures, failures * (failures + 1))[power] / self.rates[:, -1].sum(axis=1)[:, None, None] ** power
        return (entering * self.covering(self.last, cells)[:, failures] * time).sum(axis=(1, 2))

    def covariances(self, cell: Cell, others: Sequence[Cell]) -> list[Floats]:
        """Of one cell's estimate with each other's (Balakrishnan, Xie and Kundu, Corollary 6, generalised)."""
        existing = self.weighted_product([])
        mean = self.weighted_product([cell]) / existing
        return [
            (self.weighted_product([cell, other]) - mean * self.weighted_product([other])) / existing
            for other in others
        ]
