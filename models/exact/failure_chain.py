"""A step-stress test with removals at failures: the number of failures so far, from step to step."""

from dataclasses import dataclass

import numpy as np

from models.exact.counts import covering
from models.exact.panels import Part
from models.exact.spline_law import last_step_parts, spline_panels
from models.numerics.arrays import Floats, Ints

_TAYLOR_TERMS = 16


def transitions(at_risk: Ints, hazard: Floats) -> Floats:
    """The chance of going from j failures to k within a step of this `hazard` for each unit: (batch, j, k).

    It is the exponential of the chain's generator, by uniformising a short stretch and squaring: no term is negative.
    """
    # Past this hazard every unit fails, to within floating point.
    jumps = np.minimum(hazard, 800) * at_risk[0]
    squarings = int(np.ceil(np.log2(max(2 * jumps.max(), 1))))
    jumps, moving = (jumps / 2**squarings)[:, None, None], at_risk / at_risk[0]
    term = np.eye(len(at_risk)) * np.exp(-jumps)
    total = term.copy()
    for order in range(1, _TAYLOR_TERMS + 1):
        moved = (term * moving)[..., :-1]
        term = term * (1 - moving)
        term[..., 1:] += moved
        term *= jumps / order
        total += term
    for _ in range(squarings):
        total = np.where(total > 1e-100, total, 0)
        total = total @ total
    return total


@dataclass(frozen=True, eq=False)
class FailureChain:
    """`at_risk[j]` units are on test after j failures, down to 0. `rates` is (batch, steps, causes), as in `Chain`.

    The test ends at failure `stop` or after the last of `lengths`: the first of the two, or the last if it `waits`.
    """

    at_risk: Ints
    stop: int
    waits: bool
    lengths: tuple[float, ...]
    rates: Floats

    def _through(self, step: int) -> Floats:
        """The chance of going from state j to k in a step, with a failure from each cause that has a rate."""
        states, rates = np.arange(len(self.at_risk)), self.rates[:, step]
        final = np.maximum(states, self.stop) if self.waits and step == len(self.lengths) - 1 else states
        covered = covering(rates[:, rates[0] > 0], len(states))[:, np.maximum(final - states[:, None], 0)]
        return transitions(self.at_risk, self.lengths[step] * rates.sum(axis=1)) * covered

    def parts(self, step: int) -> list[Part]:
        """The table of one step, given a failure in every cell of the others."""
        entering = np.eye(1, len(self.at_risk))
        for earlier in range(step):
            entering = (entering[:, None] @ self._through(earlier))[:, 0]
            entering /= entering.max(axis=1, keepdims=True)
        length = self.lengths[step]
        hazard = length * float(self.rates[:, step].sum(axis=1).max())
        if step == len(self.lengths) - 1:
            return last_step_parts(self.at_risk, self.stop, self.waits, entering, length, hazard)
        onward = np.ones((1, len(self.at_risk)))
        for later in range(len(self.lengths) - 1, step, -1):
            onward = (self._through(later) @ onward[..., None])[..., 0]
        return [*spline_panels(self.at_risk, entering, onward, length, hazard)]
