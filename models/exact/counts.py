"""Binomial weights on windows of counts, for a batch of probabilities."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from models.numerics.arrays import Floats, Ints, log_one_minus_exp, slices

# Wide enough that what is dropped stays negligible even after conditioning on a rare event.
_KERNEL_DEVIATIONS = 14.0


@lru_cache(maxsize=8)
def log_factorials(most: int) -> Floats:
    return special.gammaln(np.arange(most + 1) + 1.0)


def likely_counts(trials: Sequence[int], chance: Floats, deviations: float, least: int, most: int) -> Ints:
    """The counts from `least` to `most` that hold nearly all the mass, for trials from the first to the last."""
    margin = deviations * (np.sqrt(trials[-1] * chance * (1 - chance)) + 2.5)
    low = (np.clip(trials[0] * chance, least, most) - margin).min()
    high = (np.clip(trials[-1] * chance, least, most) + margin).max()
    return np.arange(max(int(low), least), min(int(high), most) + 1)


def by_difference(values: Floats, rows: Ints, columns: Ints) -> Floats:
    """values[:, column − row] on a grid of consecutive counts, and −∞ where that is negative. A view, not a copy."""
    low, high = int(columns[0] - rows[-1]), int(columns[-1] - rows[0])
    padded = np.full((len(values), high - low + 1), -np.inf)
    if high >= 0:
        padded[:, max(-low, 0) :] = values[:, max(low, 0) : high + 1]
    return sliding_window_view(padded, len(columns), axis=1)[:, ::-1]


class Binomial:
    """Trials that each succeed with chance 1 − e^−hazard, where `hazard` has shape (batch,)."""

    def __init__(self, hazard: Floats, most: int) -> None:
        self.chance, self._most = -np.expm1(-hazard), most
        counts, self._log_factorials = np.arange(most + 1), log_factorials(most)
        log_chance = np.maximum(log_one_minus_exp(-hazard), -1e300)
        self._of_successes = log_chance[:, None] * counts - self._log_factorials
        # At a huge hazard one more miss is impossible either way, and the cap keeps the other terms' digits.
        self._of_misses = -np.minimum(hazard, 700)[:, None] * counts - self._log_factorials

    def log_grid(self, successes: Ints, trials: Ints, log_miss_weight: Floats | float = 0.0) -> Floats:
        """ln P(successes | trials) plus a log weight for each number of misses: (batch, successes, trials)."""
        grid = by_difference(self._of_misses + log_miss_weight, successes, trials) + self._log_factorials[trials]
        grid += self._of_successes[:, successes, None]
        return grid

    def log_misses(self, misses: Ints, trials: Ints) -> Floats:
        """ln P(misses | trials) for consecutive counts: (batch, misses, trials)."""
        grid = by_difference(self._of_successes, misses, trials) + self._log_factorials[trials]
        grid += self._of_misses[:, misses, None]
        return grid

    def blocks(
        self, success_weight: Floats, first: int = 0, last: int | None = None
    ) -> Iterator[tuple[Ints, Ints, Floats]]:
        """The banded matrix from trials to misses, block by block: trials, misses and (batch, misses, trials)."""
        of_successes = self._of_successes + np.log(success_weight)
        every = np.arange(first, (self._most if last is None else last) + 1)
        for piece in slices(len(every), 256):
            trials = every[piece]
            misses = likely_counts(trials.tolist(), 1 - self.chance, _KERNEL_DEVIATIONS, 0, int(trials[-1]))
            block = by_difference(of_successes, misses, trials) + self._log_factorials[trials]
            block += self._of_misses[:, misses, None]
            yield trials, misses, np.exp(block, out=block)

    def pull_back(self, by_misses: Floats, success_weight: Floats) -> Floats:
        """For each number of trials, the weighted mean of `by_misses`; both are (batch, rows, counts)."""
        result = np.empty_like(by_misses)
        for trials, misses, block in self.blocks(success_weight):
            result[..., trials] = by_misses[..., misses] @ block
        return result


def covering(rates: Floats, most: int, powers: Sequence[int] | None = None) -> Floats:
    """For each number of failures, the chance that every cause takes at least one: (batch, most + 1).

    `rates` has shape (batch, causes). With `powers`, each outcome is divided by the causes' counts to those powers.
    """
    counts = np.arange(most + 1.0)
    if not rates.shape[1]:
        return np.tile(counts == 0, (len(rates), 1)).astype(float)
    weights = [(counts > 0) / np.maximum(counts, 1) ** power for power in powers or [0] * rates.shape[1]]
    result = np.tile(weights[0], (len(rates), 1, 1))
    for cause in range(1, rates.shape[1]):
        hazard = np.log1p(rates[:, cause] / rates[:, :cause].sum(axis=1))
        result = Binomial(hazard, most).pull_back(result, weights[cause][None])
    return result[:, 0]


class CauseSplit:
    """How many of a step's failures fall to one cause, with at least one left for each of its rivals."""

    def __init__(self, rival_rates: Floats, most: int) -> None:
        self.rivals, self.rival_rate, self._most = rival_rates.shape[1], rival_rates.sum(axis=1), most
        self._log_covering = np.log(covering(rival_rates, most))

    def weights(self, rate: Floats, samples: Ints, failures: Ints) -> tuple[Ints | None, Floats | None, Floats]:
        """The cause's counts; their chances (batch, failures, counts), each row adding to 1; and ln of each row's
        own chance. A cause with no rival takes every failure, and has no counts or chances."""
        if not self.rivals:
            return None, None, np.zeros((len(rate), len(failures)))
        binomial = Binomial(np.log1p(rate / self.rival_rate[samples]), self._most)
        own = likely_counts(failures.tolist(), binomial.chance, 9.0, 1, int(failures[-1]) - self.rivals)
        grid = binomial.log_grid(own, failures, self._log_covering[samples]).transpose(0, 2, 1)
        top = np.maximum(grid.max(axis=2, keepdims=True), -1e300)
        chances = np.exp(grid - top)
        total = chances.sum(axis=2, keepdims=True)
        return own, chances / np.maximum(total, 1e-300), (top + np.log(total))[..., 0]
