"""The law of an estimate θ̂ = length · (m + S_d) / c, as a mixture with positive weights over (d, m, c).

d units fail, c of them from the cause in question; m whole lengths are survived; and S_d is the failed units'
time within the length, a sum of d truncated exponentials.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from models.exact.truncated_sums import MOST_FOR_SPLINES, FourierSums, SplineSums, truncated_moments
from models.numerics.arrays import Floats, Ints

# With so many mean lives in a length, truncation cuts off nothing and no unit survives that need not.
_UNTRUNCATED = 60.0


class GammaSums:
    """V where S_d is a gamma variable, and each number of failures leaves one value of m."""

    def __init__(self, rate: Floats, failures: Ints, origin: Ints, lattice: Floats) -> None:
        self._rate, self._failures = rate[:, None, None], failures[:, None]
        self._survived, self._mass = (origin + lattice.argmax(axis=2))[..., None], lattice.sum(axis=2, keepdims=True)

    def total(self, step: Floats, counts: Ints, weights: Floats, density: bool) -> Floats:
        x = self._rate * np.maximum(counts * step[:, None, None] - self._survived, 0)
        if density:
            log_terms = special.xlogy(self._failures - 1, x) - x - special.gammaln(self._failures)
            terms = np.where(x > 0, self._rate * np.exp(log_terms), 0)
        else:
            terms = special.gammaincc(self._failures, x)
        return (self._mass * weights * terms).sum(axis=(1, 2))


@dataclass(frozen=True, eq=False)
class Mixture:
    """A batch of laws. `lattice[b, i, j]` is the chance of d = failures[i] and m = origin[i] + j.

    `split[b, i, l]` is the chance of c = own[l] given that d; both are None where c = d. `rate` is the total failure
    rate times `length`. A step with no time limit is not `truncated`.
    """

    length: float
    rate: Floats
    failures: Ints
    origin: Ints
    lattice: Floats
    own: Ints | None
    split: Floats | None
    truncated: bool = True

    def trimmed(self) -> "Mixture":
        """Without the numbers of failures that are too unlikely to matter."""
        likely = np.flatnonzero(self.lattice.sum(axis=2).max(axis=0) > 1e-18)
        rows = slice(likely[0], likely[-1] + 1) if len(likely) else slice(None)
        split = None if self.split is None else self.split[:, rows]
        lattice = self.lattice[:, rows]
        return replace(self, failures=self.failures[rows], origin=self.origin[rows], lattice=lattice, split=split)

    @cached_property
    def _parts(self) -> list[tuple[Ints | slice, slice, GammaSums | SplineSums | FourierSums]]:
        plain = (self.rate > _UNTRUNCATED) | (not self.truncated)
        few = int(np.searchsorted(self.failures, MOST_FOR_SPLINES, side="right"))
        parts = []
        for form, chosen, rows in (
            (GammaSums, plain, slice(None)),
            (SplineSums, ~plain, slice(few)),
            (FourierSums, ~plain, slice(few, None)),
        ):
            if chosen.any() and len(self.failures[rows]):
                batch: Ints | slice = slice(None) if chosen.all() else np.flatnonzero(chosen)
                sums = form(self.rate[batch], self.failures[rows], self.origin[rows], self.lattice[batch, rows])
                parts.append((batch, rows, sums))
        return parts

    def _counts_and_chances(self, rows: slice = slice(None)) -> tuple[Ints, Floats]:
        if self.own is None or self.split is None:
            return self.failures[rows, None], np.ones((len(self.rate), len(self.failures[rows]), 1))
        possible = max(int(np.searchsorted(self.own, self.failures[rows][-1])), 1)
        return self.own[:possible], self.split[:, rows, :possible]

    def _total(self, value: Floats, density: bool) -> Floats:
        total = np.zeros(len(self.rate))
        for batch, rows, sums in self._parts:
            counts, chances = self._counts_and_chances(rows)
            weights = chances[batch] * counts / self.length if density else chances[batch]
            total[batch] += sums.total(value[batch] / self.length, counts, weights, density)
        return total

    def tail(self, value: Floats) -> Floats:
        """P(θ̂ > value)."""
        return np.clip(self._total(value, density=False), 0, 1)

    def density(self, value: Floats) -> Floats:
        return np.maximum(self._total(value, density=True), 0)

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the variance of θ̂."""
        single = truncated_moments(self.rate) if self.truncated else (1 / self.rate, 1 / self.rate**2)
        places, mass = np.arange(self.lattice.shape[2]), self.lattice.sum(axis=2)
        survived = self.origin[:, None] + places
        centre = (self.lattice * survived).sum(axis=2) / np.maximum(mass, 1e-300)
        spread = (self.lattice * (survived - centre[..., None]) ** 2).sum(axis=2)
        spread += mass * self.failures * single[1][:, None]
        counts, chances = self._counts_and_chances()
        means = (centre + self.failures * single[0][:, None])[..., None] / counts
        mean = (mass[..., None] * chances * means).sum(axis=(1, 2))
        variance = chances * (spread[..., None] / counts**2 + mass[..., None] * (means - mean[:, None, None]) ** 2)
        return self.length * mean, self.length**2 * variance.sum(axis=(1, 2))


def normalised(log_weights: Floats) -> Floats:
    """Chances from log weights of shape (batch, failures, lattice), in place."""
    log_weights -= log_weights.max(axis=(1, 2), keepdims=True)
    # Far below the smallest weight that matters, exp is slow and its results are slower still.
    weights = np.exp(np.maximum(log_weights, -200, out=log_weights), out=log_weights)
    weights /= weights.sum(axis=(1, 2), keepdims=True)
    return weights
