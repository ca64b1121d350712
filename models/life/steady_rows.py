"""The commonest rows, summed directly: timed failures and survivors at constant stress, with one shape.

There u = ln exposure is linear in the scale's coefficients, so every derivative is a weighted sum against the scale's
basis.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from models.data.life_data import Censoring
from models.life.bases import Bases
from models.life.distributions import LogLocationScale
from models.numerics.arrays import Floats, Ints, row_product, take_samples, weighted_row_sums
from models.numerics.derivatives import Derivatives

# Stored products of columns make a batch one matrix product, but their memory grows with the square.
_MOST_PAIRED_COLUMNS = 8
# For one sample of more rows than this, storing them costs more than it saves.
_LONG = 2000


def are_steady_rows(bases: Bases, censoring: Censoring) -> bool:
    shape = bases.population.shape
    return bases.steady and shape is not None and shape.is_constant and censoring <= Censoring.RIGHT


def steady_rows(bases: Bases, censoring: Censoring, history: Ints, time: Floats, count: Floats) -> "SteadyRows":
    """`count` and `time` have shape (samples or 1, rows)."""
    kind = _LocationScaleRows if isinstance(bases.population.distribution, LogLocationScale) else SteadyRows
    return kind(bases, censoring, history, time, count)


class Sums(NamedTuple):
    """Over the rows. Each derivative in u is summed against the basis, and the second against pairs of its columns."""

    value: Floats
    u: Floats
    uu: Floats
    s: Floats
    us: Floats
    ss: Floats


class _PairSums:
    """Σ weight · b bᵀ over the rows b of a basis, for weights of shape (points, rows)."""

    def __init__(self, basis: Floats) -> None:
        self._basis = basis

    @cached_property
    def _products(self) -> tuple[Floats, Ints]:
        """The product of each pair of columns, and each pair's place among them."""
        columns = self._basis.shape[1]
        pairs = list(combinations_with_replacement(range(columns), 2))
        products, place = np.empty((len(pairs), len(self._basis))), np.zeros((columns, columns), dtype=int)
        for index, (first, second) in enumerate(pairs):
            products[index] = self._basis[:, first] * self._basis[:, second]
            place[first, second] = place[second, first] = index
        return products, place

    def __call__(self, weights: Floats) -> Floats:
        rows, columns = self._basis.shape
        if columns > _MOST_PAIRED_COLUMNS:
            return (self._basis.T * weights[:, None, :]) @ self._basis
        if len(weights) == 1 and rows > _LONG and columns:
            return np.array([[self._basis.T @ (weights[0] * column) for column in self._basis.T]])
        products, place = self._products
        return (products @ weights.T).take(place, axis=0).T


class LinearRows(ABC):
    """Terms that depend on the scale through `_basis` alone, which has a row for each of `history`."""

    def __init__(self, bases: Bases, history: Ints) -> None:
        self._known_log_shape = bases.shape_offset[:1]
        self._basis = np.asfortranarray(bases.scale[:, 0].take(history, axis=0))
        self._against_pairs = _PairSums(self._basis)
        self.width = len(history)

    def _arguments(self, shifted_log_time: Floats, theta: Floats) -> tuple[Floats, Floats]:
        """u of shape (points, width), and s = ln shape of shape (points or 1, 1)."""
        split = self._basis.shape[1]
        u = shifted_log_time - row_product(theta[:, :split], self._basis.T)
        return u, theta[:, split:] if theta.shape[1] > split else self._known_log_shape[:, None]

    @abstractmethod
    def value(self, theta: Floats, samples: Ints | slice) -> Floats: ...

    @abstractmethod
    def _sums(self, theta: Floats, samples: Ints | slice) -> Sums: ...

    def add(self, theta: Floats, samples: Ints | slice, total: Derivatives) -> None:
        sums, split, (value, gradient, hessian) = self._sums(theta, samples), self._basis.shape[1], total
        value += sums.value
        gradient[:, :split] -= sums.u
        hessian[:, :split, :split] += sums.uu
        if gradient.shape[1] > split:
            gradient[:, split] += sums.s
            hessian[:, :split, split] -= sums.us
            hessian[:, split, :split] -= sums.us
            hessian[:, split, split] += sums.ss


class SteadyRows(LinearRows):
    """A failure's term includes its −ln scale, which is u − ln time."""

    def __init__(self, bases: Bases, censoring: Censoring, history: Ints, time: Floats, count: Floats) -> None:
        super().__init__(bases, history)
        self._distribution = bases.population.distribution
        self._count, self._are_failures = count, censoring == Censoring.EXACT
        log_time = np.log(time)
        self._shifted_log_time = log_time - bases.offset[:, 0].take(history)
        self._failures = count.sum(axis=1) if self._are_failures else np.zeros(1)
        self._total_log_time = weighted_row_sums(count, log_time) if self._are_failures else np.zeros(1)

    def _at(self, theta: Floats, samples: Ints | slice) -> tuple[Floats, Floats]:
        return self._arguments(take_samples(self._shifted_log_time, samples), theta)

    def _total(self, terms: Floats, samples: Ints | slice) -> Floats:
        total = weighted_row_sums(take_samples(self._count, samples), terms)
        return total - take_samples(self._total_log_time, samples)

    def value(self, theta: Floats, samples: Ints | slice) -> Floats:
        u, s = self._at(theta, samples)
        terms = (
            self._distribution.log_density(u, s) + u if self._are_failures else self._distribution.log_survival(u, s)
        )
        return self._total(terms, samples)

    def _sums(self, theta: Floats, samples: Ints | slice) -> Sums:
        (u, s), count = self._at(theta, samples), take_samples(self._count, samples)
        jet = self._distribution.density(u, s) if self._are_failures else self._distribution.survival(u, s)
        terms, slope = (jet.value + u, jet.u + 1) if self._are_failures else (jet.value, jet.u)
        return Sums(
            self._total(terms, samples),
            row_product(count * slope, self._basis),
            self._against_pairs(count * jet.uu),
            weighted_row_sums(count, jet.s),
            row_product(count * jet.us, self._basis),
            weighted_row_sums(count, jet.ss),
        )


class _LocationScaleRows(SteadyRows):
    """With z = k · u and k = shape^±1, a term is g(z), plus ln k − ln time for a failure. No jet has to be formed."""

    _distribution: LogLocationScale

    def _standardised(self, theta: Floats, samples: Ints | slice) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The summed terms; z, g′(z) and g″(z); and k."""
        (z, s), family = self._at(theta, samples), self._distribution.family
        log_steepness = self._distribution.power * s
        steepness = np.exp(log_steepness)
        z *= steepness
        terms, slope, curve = family.density(z) if self._are_failures else family.survival(z)
        total = self._total(terms, samples) + take_samples(self._failures, samples) * log_steepness[:, 0]
        return total, z, slope, curve, steepness

    def value(self, theta: Floats, samples: Ints | slice) -> Floats:
        return self._standardised(theta, samples)[0]

    def _sums(self, theta: Floats, samples: Ints | slice) -> Sums:
        total, z, slope, curve, steepness = self._standardised(theta, samples)
        count, power, is_alike = take_samples(self._count, samples), self._distribution.power, slope is curve
        slope = count * slope
        curve = slope if is_alike else count * curve
        along_basis, slope_by_z, curve_by_z = row_product(slope, self._basis), weighted_row_sums(slope, z), curve * z
        return Sums(
            total,
            steepness * along_basis,
            steepness[..., None] ** 2 * self._against_pairs(curve),
            power * (slope_by_z + take_samples(self._failures, samples)),
            power * steepness * (along_basis + row_product(curve_by_z, self._basis)),
            slope_by_z + weighted_row_sums(curve_by_z, z),
        )
