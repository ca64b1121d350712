"""Several runs of the same steps, each with removals of its own, as one chain over the total number at risk.

Given the totals that enter and survive a step, the survivors fall among the runs hypergeometrically, whatever the
rate. The runs are independent but for the condition that every cell sees a failure, and inclusion–exclusion turns that
into a signed sum of terms in which they are.
"""

from dataclasses import dataclass, field
from itertools import product

import numpy as np
from scipy import special

from models.exact.chain import Cell, Chain
from models.exact.counts import Binomial
from models.exact.courses import Course
from models.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class PooledChain(Chain):
    """The middle axis of a state is the total that entered the step in question."""

    runs: tuple[Course, ...] = ()
    _joint: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)

    def entering(self, step: int, cells: tuple[Cell, ...] = ()) -> Floats:  # type: ignore[override]
        return self._around(step)[0].copy()

    def onward(self, step: int) -> Floats:
        return self._around(step)[1]

    def _terms(self, step: int) -> tuple[Floats, Floats]:
        """For each set of causes allowed to strike in a step: its sign, and its share of the rate, (sets, batch)."""
        rates = self.rates[:, step, self.active(step)]
        allowed = np.array(list(product([0.0, 1.0], repeat=rates.shape[1])))
        return (-1.0) ** (1 - allowed).sum(axis=1), allowed @ (rates / rates.sum(axis=1, keepdims=True)).T

    def _through(self, run: Course, step: int) -> Floats:
        """From the units entering a step to those entering the next, for each term: (sets, batch, before, after)."""
        counts = np.arange(run.units + 1)
        hazard = np.minimum(self.lengths[step] * self.rates[:, step].sum(axis=1), 700)
        chances = np.exp(Binomial(hazard, run.units).log_misses(counts, counts)).mT
        weighted = chances * self._terms(step)[1][..., None, None] ** np.maximum(counts[:, None] - counts, 0)
        return weighted @ self._removing(run, step)

    def _removing(self, run: Course, step: int) -> Floats:
        counts = np.arange(run.units + 1)
        return np.eye(run.units + 1)[counts - run.removals[step].taken_from(counts) if step < self.last else counts]

    def _of_run(self, run: Course, step: int) -> Floats:
        """(earlier terms, later terms, batch, entering, surviving), times the ways to choose the survivors."""
        batch, counts = len(self.rates), np.arange(run.units + 1)
        entering, onward = np.tile(counts == run.units, (1, batch, 1)).astype(float), np.ones((1, batch, len(counts)))
        for earlier in range(step):
            entering = np.einsum("tbn,sbnm->tsbm", entering, self._through(run, earlier)).reshape(
                -1, batch, len(counts)
            )
        if step == self.last:
            return entering[:, None, :, :, None]
        for later in range(self.last, step, -1):
            onward = np.einsum("tbm,sbnm->tsbn", onward, self._through(run, later)).reshape(-1, batch, len(counts))
        rows = counts if step else counts[-1:]
        onward = onward @ self._removing(run, step).T
        return entering[:, None][..., rows, None] * special.comb(rows[:, None], counts) * onward[..., None, :]

    def _around(self, step: int) -> tuple[Floats, Floats]:
        if step not in self._joint:
            self._joint[step] = self._pool(step)
        return self._joint[step]

    def _pool(self, step: int) -> tuple[Floats, Floats]:
        total = self._of_run(self.runs[0], step)
        for run in self.runs[1:]:
            total = _convolved(total, self._of_run(run, step))
        signs = np.ones(1)
        for other in (*range(step), *range(self.last, step, -1)):
            signs = np.outer(signs, self._terms(other)[0]).ravel()
        total = total.reshape(len(signs), *total.shape[2:])
        joint = np.tensordot(signs, total, axes=1)
        # What is left of terms that cancel is rounding, at an outcome that cannot happen.
        joint[joint < 1e-13 * total.sum(axis=0)] = 0
        counts = np.arange(self.units + 1)
        if step == self.last:
            return joint.mT, np.ones((len(joint), 1, len(counts)))
        rows = counts[-joint.shape[1] :]
        possible = joint.any(axis=(0, 2))
        onward = joint[:, possible] / np.maximum(special.comb(rows[possible, None], counts), 1)
        entering = np.tile(counts == rows[possible, None], (len(joint), 1, 1))
        weight = onward.max(axis=2, keepdims=True)
        return entering * weight, onward / np.maximum(weight, 1e-300)


def _convolved(first: Floats, second: Floats) -> Floats:
    """Over the last two axes, term by term: a fast transform would lose the small ones."""
    rows, columns = first.shape[-2:]
    result = np.zeros((*first.shape[:-2], rows + second.shape[-2] - 1, columns + second.shape[-1] - 1))
    for row, column in np.argwhere(second.any(axis=(0, 1, 2))).tolist():
        result[..., row : row + rows, column : column + columns] += first * second[..., row, column, None, None]
    return result
