"""Timed rows on a few steady histories, summed within each history before the coefficients come in.

A history's rows share its scale, so much of their sum is known in advance, and for some distributions all of it. Times
are taken relative to the latest in their history and sample, which keeps every sum in range at any shape.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from copy import copy
from functools import cached_property

import numpy as np
from scipy import special

from models.data.histories import Histories
from models.data.life_data import Censoring, LifeData
from models.life.bases import Bases
from models.life.distributions import LARGEST_EXPONENT, capped_exp
from models.life.jet import Jet
from models.life.laws import Population
from models.life.steady_rows import LinearRows, Sums
from models.numerics.arrays import (
    CACHED_CELLS,
    Bools,
    Floats,
    Ints,
    one_minus_exp,
    row_product,
    slices,
    take_samples,
    weighted_row_sums,
)
from models.numerics.incomplete_gamma import trigamma

_MOST_HISTORIES = 24
_CACHED_BYTES = 250_000


class PooledRows(LinearRows, ABC):
    """Row-level arrays have shape (samples, rows), and history-level ones (samples, histories)."""

    takes: tuple[Censoring, ...] = (Censoring.EXACT,)

    def __init__(self, bases: Bases, data: LifeData, rows: Ints) -> None:
        rows = rows[np.argsort(data.history[rows], kind="stable")]
        histories, first, self._history = np.unique(data.history[rows], return_index=True, return_inverse=True)
        super().__init__(bases, histories)
        self.width = len(histories)
        self._members: Floats = np.eye(len(histories))[self._history]
        self._count, self._failed = data.count.T[rows].T, data.failed[rows]
        is_present = self._count > 0
        time = data.lower.T[rows].T * is_present
        latest = np.stack([own.max(axis=0) for own in np.split(time.T, first[1:])]).T
        latest[latest == 0] = 1
        time /= latest.T[self._history].T
        time += ~is_present
        self._relative_time, self._log_relative_time = time, np.log(time)
        log_latest = np.log(latest)
        self._shifted_log_latest = log_latest - bases.offset[histories, 0]
        self._failures = row_product(self._count, self._members * self._failed[:, None])
        self._all_failures = self._failures.sum(axis=1)
        self._failed_log_relative = (self._count * self._log_relative_time) @ self._failed.astype(float)
        self._failed_log_time = self._failed_log_relative + (self._failures * log_latest).sum(axis=1)

    @property
    def is_in_range(self) -> bool:
        """Whether the times of a history lie close enough for their ratios to be exposures."""
        return bool(self._log_relative_time.min() > -LARGEST_EXPONENT)

    @abstractmethod
    def _jet(self, u: Floats, s: Floats, samples: Ints | slice) -> Jet:
        """At each history's latest time, u, and s of shape (points, 1). Derivatives in u are by history.

        A failure's term is the log density of its ln time.
        """

    def _sums(self, theta: Floats, samples: Ints | slice) -> Sums:
        u, s = self._arguments(take_samples(self._shifted_log_latest, samples), theta)
        jet = self._jet(u, s if len(s) == len(u) else s.repeat(len(u), axis=0), samples)
        return Sums(
            jet.value - take_samples(self._failed_log_time, samples),
            row_product(jet.u, self._basis),
            self._against_pairs(jet.uu),
            jet.s,
            row_product(jet.us, self._basis),
            jet.ss,
        )

    def value(self, theta: Floats, samples: Ints | slice) -> Floats:
        return self._sums(theta, samples).value

    def in_single_precision(self) -> "PooledRows | None":
        """A copy that does in single precision what it must do row by row, if it must do anything."""
        return None

    def _by_history(self, terms: Floats) -> Floats:
        return row_product(terms, self._members)

    def _failed_totals(self, u: Floats, samples: Ints | slice) -> tuple[Floats, Floats, Floats]:
        """The failures by history and in all, and the sum of their ln exposures."""
        failures, total = take_samples(self._failures, samples), take_samples(self._all_failures, samples)
        return failures, total, (failures * u).sum(axis=1) + take_samples(self._failed_log_relative, samples)


def _runs(history: Ints, points: int, itemsize: int) -> Iterator[tuple[slice, slice]]:
    """The rows, which are in order of `history`, in runs that stay in the cache; each with the histories in it."""
    for rows in slices(len(history), _CACHED_BYTES // (points * itemsize)):
        yield rows, slice(history[rows.start], history[rows.stop - 1] + 1)


class _WeibullRows(PooledRows):
    """With v = ln relative time and shape k, all that the rows add is Σ count · vʲ e^(k v) for j = 0, 1, 2.

    Survivors are pooled with the failures. The exponential is the case k = 1.
    """

    takes = (Censoring.EXACT, Censoring.RIGHT)

    def __init__(self, bases: Bases, data: LifeData, rows: Ints) -> None:
        super().__init__(bases, data, rows)
        self._has_free_shape = bases.population.has_free_shape
        is_early = self._log_relative_time.any(axis=0)
        self._at_latest = row_product(self._count, self._members * ~is_early[:, None])
        self._early = [self._log_relative_time.T[is_early].T, self._count.T[is_early].T, self._members[is_early].T]
        self._early_history = self._history[is_early]

    def in_single_precision(self) -> PooledRows | None:
        if not self._has_free_shape:
            return None
        rough = copy(self)
        rough._early = [each.astype(np.float32) for each in self._early]
        return rough

    def _moments(self, shape: Floats, samples: Ints | slice) -> Floats:
        log_times, counts, members = self._early
        moments, shape = np.zeros((3, len(members), len(shape)), members.dtype), shape[:, 0].astype(members.dtype)
        for rows, own in _runs(self._early_history, len(shape), shape.itemsize):
            log_time = take_samples(log_times[:, rows], samples).T
            terms = log_time * shape
            np.exp(terms, out=terms)
            for power, factor in enumerate((take_samples(counts[:, rows], samples).T, log_time, log_time)):
                terms *= factor
                moments[power, own] += members[own, rows] @ terms
        moments = moments.astype(float, copy=False)
        moments[0] += take_samples(self._at_latest, samples).T
        return moments.mT

    @cached_property
    def _moments_at_known_shape(self) -> Floats:
        return self._moments(np.full((len(self._count), 1), np.exp(self._known_log_shape)), slice(0, None))

    def _jet(self, u: Floats, s: Floats, samples: Ints | slice) -> Jet:
        shape = np.exp(s)
        if self._has_free_shape:
            zeroth, first, second = self._moments(shape, samples)
        else:
            zeroth, first, second = (take_samples(each, samples) for each in self._moments_at_known_shape)
        failures, total, log_exposures = self._failed_totals(u, samples)
        z = shape * u
        factor = capped_exp(z)
        hazard, first = factor * zeroth, factor * shape * first
        by_z = z * hazard + first
        by_z_squared = z * (by_z + first) + factor * shape**2 * second
        excess, failed_z = failures - hazard, shape[:, 0] * log_exposures
        in_s = failed_z - by_z.sum(axis=1)
        return Jet(
            total * s[:, 0] + failed_z - hazard.sum(axis=1),
            shape * excess,
            -(shape**2) * hazard,
            total + in_s,
            shape * (excess - by_z),
            in_s - by_z_squared.sum(axis=1),
        )


class _LognormalRows(PooledRows):
    """The mean and the spread of each history's ln times are sufficient."""

    def __init__(self, bases: Bases, data: LifeData, rows: Ints) -> None:
        super().__init__(bases, data, rows)
        totals = self._by_history(self._count * self._log_relative_time)
        self._mean = totals / np.where(self._failures > 0, self._failures, 1)
        self._scatter = weighted_row_sums(self._count, (self._log_relative_time - self._mean.T[self._history].T) ** 2)

    def _jet(self, u: Floats, s: Floats, samples: Ints | slice) -> Jet:
        failures, total, _ = self._failed_totals(u, samples)
        precision, mean = np.exp(-2 * s), u + take_samples(self._mean, samples)
        curve = -precision * failures
        slope = curve * mean
        squares = precision[:, 0] * take_samples(self._scatter, samples) - (slope * mean).sum(axis=1)
        value = -squares / 2 - total * (s[:, 0] + np.log(2 * np.pi) / 2)
        return Jet(value, slope, curve, squares - total, -2 * slope, -2 * squares)


class _SummedTimeRows(PooledRows, ABC):
    """For densities with the factor e^−exposure."""

    def __init__(self, bases: Bases, data: LifeData, rows: Ints) -> None:
        super().__init__(bases, data, rows)
        self._total_relative_time = self._by_history(self._count * self._relative_time)


class _GammaRows(_SummedTimeRows):
    """The sums of each history's times and of their logs are sufficient."""

    def _jet(self, u: Floats, s: Floats, samples: Ints | slice) -> Jet:
        failures, total, log_exposures = self._failed_totals(u, samples)
        exposure, shape = capped_exp(u) * take_samples(self._total_relative_time, samples), np.exp(s[:, 0])
        value = shape * log_exposures - exposure.sum(axis=1) - total * special.gammaln(shape)
        in_s, mixed = shape * (log_exposures - total * special.digamma(shape)), shape[:, None] * failures
        return Jet(value, mixed - exposure, -exposure, in_s, mixed, in_s - total * shape**2 * trigamma(shape))


def _exponential_cdf_terms(minus_exposure: Floats) -> tuple[Floats, Floats, Floats]:
    """L, L′ and −(L′ + exposure)."""
    chance = one_minus_exp(minus_exposure)
    log_cdf, minus_bend = np.log(chance), minus_exposure / chance
    slope = minus_exposure - minus_bend
    # Late, both are small differences, whose lost digits a large shape would magnify.
    if len(late := np.flatnonzero(minus_exposure < -4)):
        exposure = -minus_exposure.take(late)
        odds = 1 / np.expm1(exposure)
        log_cdf.put(late, -np.log1p(odds))
        slope.put(late, exposure * odds)
    return log_cdf, slope, minus_bend


class _GeneralizedExponentialRows(_SummedTimeRows):
    """Each row adds only L = ln(1 − e^−exposure), with L′ and L″ = L′ (1 − L′ − exposure) in u."""

    def in_single_precision(self) -> PooledRows:
        rough = copy(self)
        rough._count, rough._relative_time, rough._members = (
            each.astype(np.float32) for each in (self._count, self._relative_time, self._members)
        )
        return rough

    def _log_cdf_sums(self, u: Floats, samples: Ints | slice) -> tuple[Floats, Floats, Floats]:
        minus_latest = -np.exp(np.clip(u, -LARGEST_EXPONENT, LARGEST_EXPONENT)).astype(self._count.dtype)
        total, (slopes, bends) = np.zeros(len(u)), np.zeros((2, *u.T.shape), minus_latest.dtype)
        # A run takes several arrays at once here.
        for rows, own in _runs(self._history, 2 * len(u), minus_latest.itemsize):
            count, minus_exposure = take_samples(self._count[:, rows], samples).T, minus_latest.T[self._history[rows]]
            minus_exposure *= take_samples(self._relative_time[:, rows], samples).T
            log_cdf, slope, minus_bend = _exponential_cdf_terms(minus_exposure)
            total += weighted_row_sums(count.T, log_cdf.T)
            slope *= count
            minus_bend *= slope
            slopes[own] += self._members[rows, own].T @ slope
            bends[own] += self._members[rows, own].T @ minus_bend
        # Below the cap L is u, to every digit.
        total += (take_samples(self._failures, samples) * np.minimum(u + LARGEST_EXPONENT, 0)).sum(axis=1)
        return total, slopes.T.astype(float), np.add(slopes, bends, dtype=float).T

    def _jet(self, u: Floats, s: Floats, samples: Ints | slice) -> Jet:
        failures, total, log_exposures = self._failed_totals(u, samples)
        exposure, shape = capped_exp(u) * take_samples(self._total_relative_time, samples), np.exp(s)
        log_cdf, slope, curve = self._log_cdf_sums(u, samples)
        in_s = shape[:, 0] * log_cdf
        return Jet(
            total * s[:, 0] + log_exposures - exposure.sum(axis=1) + (in_s - log_cdf),
            failures - exposure + (shape - 1) * slope,
            (shape - 1) * curve - exposure,
            total + in_s,
            shape * slope,
            in_s,
        )


_KINDS: dict[str, type[PooledRows]] = {
    "exponential": _WeibullRows,
    "weibull": _WeibullRows,
    "lognormal": _LognormalRows,
    "gamma": _GammaRows,
    "generalized_exponential": _GeneralizedExponentialRows,
}


def can_pool(population: Population, histories: Histories, rows: int) -> bool:
    """At constant stress."""
    is_small = len(histories) <= _MOST_HISTORIES and rows <= CACHED_CELLS
    has_one_shape = population.shape is None or population.shape.is_constant
    return is_small and has_one_shape and population.distribution.name in _KINDS


def pooled_rows(bases: Bases, data: LifeData, used: Bools) -> PooledRows | None:
    """Of the `used` rows, those of the kinds that it `takes`. None where pooling is impossible or gains nothing."""
    if not (can_pool(bases.population, data.histories, data.rows) and bases.steady):
        return None
    kind = _KINDS[bases.population.distribution.name]
    rows = np.flatnonzero(used & (data.censoring <= max(kind.takes)))
    pooled = kind(bases, data, rows) if data.failed[rows].any() else None
    return pooled if pooled and pooled.is_in_range else None
