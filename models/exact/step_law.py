"""The law of one step's mean life for one cause, given that every estimate exists.

It covers Balakrishnan, Xie and Kundu (2009), Han's chapters 4 and 5, and any number of steps, causes and removals.
"""

from itertools import count

import numpy as np

from models.exact.chain import Cell, Chain
from models.exact.counts import Binomial, CauseSplit, likely_counts
from models.exact.mixture import Mixture, normalised
from models.numerics.arrays import Floats, Ints, take_samples


class StepLaw:
    """The other cells keep their rates, so the passes before and after the step are made once."""

    def __init__(self, chain: Chain, cell: Cell) -> None:
        self.chain, self.cell = chain, cell
        step, cause = cell
        rivals = chain.active(step) & (np.arange(chain.rates.shape[2]) != cause)
        self._split = CauseSplit(chain.rates[:, step, rivals], chain.units)
        self._length = chain.lengths[step]
        self._entering, self._onward = chain.entering(step), chain.onward(step)
        self._entering /= self._entering.max(axis=(1, 2), keepdims=True)
        self._fewest_survivors = int(self._onward.any(axis=(0, 1)).argmax())
        self._log_entering, self._log_onward = np.log(self._entering[:, 0]), np.log(self._onward[:, 0])
        self.size = (chain.units + 1) ** 2 * (min(chain.units, 40) // 4 + 1 if self._split.rivals else 1)

    def mixture(self, mean: Floats, samples: Ints) -> Mixture:
        """The laws of `samples` of the chain, were this cell's true mean `mean`."""
        rate = 1 / mean + self._split.rival_rate[samples]
        if np.isinf(self._length):
            return self._open_mixture(mean, rate, samples)
        binomial = Binomial(self._length * rate, self.chain.units)
        reach, least = take_samples(self._entering, samples).max(axis=(0, 1)), 1 + self._split.rivals
        possible = np.flatnonzero(reach)
        most = max(int(possible[-1]) - self._fewest_survivors, least)
        # Conditioning can push the mass out of the usual window, so widen it until its edges are light.
        for widening in count(1):
            likely = np.flatnonzero(reach > 1e-18 ** (widening**2))
            entering = np.arange(likely[0], likely[-1] + 1)
            failures = likely_counts(entering[[0, -1]].tolist(), binomial.chance, 8.5 * widening**2, least, most)
            own, split, log_covered = self._split.weights(1 / mean, samples, failures)
            grid = self._log_weights(binomial, samples, failures, entering)
            if split is not None:
                grid += log_covered[..., None]
            lattice = normalised(grid)
            edges = (
                (failures[0] > least, lattice[:, 0]),
                (failures[-1] < most, lattice[:, -1]),
                (entering[0] > possible[0], lattice[..., 0]),
                (entering[-1] < possible[-1], lattice[..., -1]),
            )
            if not any(cut and not edge.max() < 1e-14 for cut, edge in edges):
                break
        return Mixture(
            self._length, self._length * rate, failures, entering[0] - failures, lattice, own, split
        ).trimmed()

    def _log_weights(self, binomial: Binomial, samples: Ints, failures: Ints, entering: Ints) -> Floats:
        if self._entering.shape[1] == 1:
            grid = binomial.log_grid(failures, entering, self._log_onward[samples])
            grid += self._log_entering[samples][:, None, entering]
            return grid
        paired = self._entering[samples][..., entering].mT @ self._onward[samples]
        survivors = np.maximum(entering - failures[:, None], 0)
        return binomial.log_grid(failures, entering) + np.log(paired[:, np.arange(len(entering)), survivors])

    def _open_mixture(self, mean: Floats, rate: Floats, samples: Ints) -> Mixture:
        """With no time limit the number of failures is settled on entry, and the time on test is a gamma."""
        chances = np.zeros((len(samples), self.chain.units + 1))
        np.add.at(
            chances, (np.arange(len(samples))[:, None, None], self.chain.final_failures()), self._entering[samples]
        )
        chances[:, : 1 + self._split.rivals] = 0
        first, last = np.flatnonzero((chances > 1e-30 * chances.max(axis=1, keepdims=True)).any(axis=0))[[0, -1]]
        failures = np.arange(first, last + 1)
        own, split, log_covered = self._split.weights(1 / mean, samples, failures)
        lattice = normalised((np.log(chances[:, failures]) + log_covered)[..., None])
        return Mixture(1.0, rate, failures, np.zeros_like(failures), lattice, own, split, truncated=False).trimmed()
