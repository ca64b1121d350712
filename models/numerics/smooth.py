"""The chain rule for sums of many rows' terms, without a Hessian for each row.

A `Smooth` is one term a row, for a batch of points. It knows its slopes row by row, but its Hessian only as a
weighted total over the rows, which is all that a log-likelihood needs. Derivatives are worked out on demand.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property, reduce

import numpy as np
from scipy import special

from models.numerics.arrays import Bools, Floats, Ints, weighted_row_sums
from models.numerics.derivatives import Derivatives

# Stands for ln 0. Being finite, it vanishes when a count of 0 multiplies it.
IMPOSSIBLE = -1e280


# The slope of each row's term in those coordinates that it depends on. Each broadcasts to (points, rows).
Slopes = dict[int, Floats]


class Smooth(ABC):
    """`value` broadcasts to (points, rows)."""

    value: Floats

    @property
    @abstractmethod
    def slopes(self) -> Slopes: ...

    @abstractmethod
    def add_derivatives(self, weights: Floats, total: Derivatives) -> None:
        """Add Σ_rows weight · gradient and Σ_rows weight · Hessian, for `weights` of shape (points, rows)."""

    def __add__(self, other: "Smooth | Floats") -> "Smooth":
        if isinstance(other, Smooth):
            return Composed(self.value + other.value, (self, other), (None, None))
        return Composed(self.value + other, (self,), (None,))

    def __sub__(self, other: "Smooth") -> "Smooth":
        return Composed(self.value - other.value, (self, other), (None, np.array(-1.0)))


def _row_totals(weights: Floats, slope: Floats) -> Floats:
    if slope.shape[1] == 1:
        return weights.sum(axis=1) * slope[:, 0]
    return weighted_row_sums(weights, slope)


def add_outer(weights: Floats, left: Slopes, right: Slopes, hessian: Floats) -> None:
    """Add Σ_rows weight · left rightᵀ, and its transpose as well unless the two are one."""
    for first, slope in left.items():
        weighted = weights * slope
        for second, other in right.items():
            if left is not right or first <= second:
                total = _row_totals(weighted, other)
                hessian[:, first, second] += total
                if left is not right or first < second:
                    hessian[:, second, first] += total


def _combined(parts: Sequence[Slopes], factors: Sequence[Floats | None]) -> Slopes:
    slopes: Slopes = {}
    for part, factor in zip(parts, factors, strict=True):
        for coordinate, slope in part.items():
            scaled = slope if factor is None else slope * factor
            slopes[coordinate] = slopes[coordinate] + scaled if coordinate in slopes else scaled
    return slopes


class Linear(Smooth):
    """Given its `value`, and its `basis` in the coordinates at `place`: (points or 1, rows or 1, coordinates)."""

    def __init__(self, value: Floats, place: slice, basis: Floats) -> None:
        self.value, self._place, self._basis = value, place, basis

    @classmethod
    def at(cls, points: Floats, place: slice, basis: Floats, offset: Floats) -> "Linear":
        """offset + basis · point[place]."""
        own = points[:, place]
        return cls((own @ basis[0].T if len(basis) == 1 else (basis @ own[..., None])[..., 0]) + offset, place, basis)

    @cached_property
    def slopes(self) -> Slopes:
        return {self._place.start + index: self._basis[..., index] for index in range(self._basis.shape[-1])}

    def add_derivatives(self, weights: Floats, total: Derivatives) -> None:
        for coordinate, slope in self.slopes.items():
            total.gradient[:, coordinate] += _row_totals(weights, slope)


class Composed(Smooth):
    """φ(parts), from its value, `factors` ∂φ/∂part (None for 1) and second derivatives `curves[i, j]`, i ≤ j."""

    def __init__(
        self,
        value: Floats,
        parts: Sequence[Smooth],
        factors: Sequence[Floats | None],
        curves: Mapping[tuple[int, int], Floats] | None = None,
    ) -> None:
        self.value, self._parts, self._factors, self._curves = value, parts, factors, curves or {}

    @cached_property
    def slopes(self) -> Slopes:
        return _combined([part.slopes for part in self._parts], self._factors)

    def add_derivatives(self, weights: Floats, total: Derivatives) -> None:
        for part, factor in zip(self._parts, self._factors, strict=True):
            part.add_derivatives(weights if factor is None else weights * factor, total)
        for (first, second), curve in self._curves.items():
            add_outer(weights * curve, self._parts[first].slopes, self._parts[second].slopes, total.hessian)


class _LogOfTwo(Composed):
    """Its own curvature is share · (1 − share) along the difference of the two parts' gradients."""

    def __init__(self, first: Smooth, second: Smooth) -> None:
        gap = first.value - second.value
        smaller = np.exp(-np.abs(gap))
        larger_share = 1 / (1 + smaller)
        smaller_share, is_first = smaller * larger_share, gap > 0
        shares = np.where(is_first, larger_share, smaller_share), np.where(is_first, smaller_share, larger_share)
        super().__init__(np.maximum(first.value, second.value) + np.log1p(smaller), (first, second), shares)
        self._curve = larger_share * smaller_share

    def add_derivatives(self, weights: Floats, total: Derivatives) -> None:
        super().add_derivatives(weights, total)
        difference = _combined([part.slopes for part in self._parts], (None, np.array(-1.0)))
        add_outer(weights * self._curve, difference, difference, total.hessian)


def log_of_sum(logs: Sequence[Smooth]) -> Smooth:
    """ln Σ e^log."""
    return reduce(_LogOfTwo, logs[1:], logs[0])


def log_complement(log: Smooth) -> Smooth:
    """ln(1 − e^log), for log ≤ 0."""
    rest = -np.expm1(np.minimum(log.value, 0))
    odds = np.where(rest > 1e-140, 1 / rest - 1, 0)
    return Composed(np.maximum(np.log(rest), IMPOSSIBLE), (log,), (-odds,), {(0, 0): -odds * (1 + odds)})


def log_share_and_rest(logit: Smooth) -> tuple[Smooth, Smooth]:
    """ln p and ln(1 − p)."""
    share, rest = special.expit(logit.value), special.expit(-logit.value)
    curves = {(0, 0): -share * rest}
    return (
        Composed(special.log_expit(logit.value), (logit,), (rest,), curves),
        Composed(special.log_expit(-logit.value), (logit,), (-share,), curves),
    )


def only_where(condition: Bools, term: Smooth, otherwise: float) -> Smooth:
    return Composed(np.where(condition, term.value, otherwise), (term,), (condition.astype(float),))


class LogOfTotals(Smooth):
    """ln Σ e^log over runs of rows, which begin at `firsts`. It has one row for each run."""

    def __init__(self, log: Smooth, firsts: Ints) -> None:
        self._log, self._firsts = log, firsts
        self._run = np.searchsorted(firsts, np.arange(log.value.shape[1]), side="right") - 1
        top = np.maximum.reduceat(log.value, firsts, axis=1)
        terms = np.exp(log.value - top[:, self._run])
        totals = np.add.reduceat(terms, firsts, axis=1)
        self.value, self._shares = top + np.log(totals), terms / totals[:, self._run]

    @cached_property
    def slopes(self) -> Slopes:
        return {
            at: np.add.reduceat(slope * self._shares, self._firsts, axis=1) for at, slope in self._log.slopes.items()
        }

    def add_derivatives(self, weights: Floats, total: Derivatives) -> None:
        spread = weights[:, self._run] * self._shares
        self._log.add_derivatives(spread, total)
        add_outer(spread, self._log.slopes, self._log.slopes, total.hessian)
        add_outer(-weights, self.slopes, self.slopes, total.hessian)


class Gathered(Smooth):
    """A term that several others use. It collects their weights, for `Flushing` to pass their sum on once."""

    def __init__(self, term: Smooth) -> None:
        self.value, self._term = term.value, term
        self._weights: Floats | None = None

    @property
    def slopes(self) -> Slopes:
        return self._term.slopes

    def add_derivatives(self, weights: Floats, total: Derivatives) -> None:
        self._weights = weights if self._weights is None else self._weights + weights

    def flush(self, total: Derivatives) -> None:
        if self._weights is not None:
            self._term.add_derivatives(self._weights, total)


class Flushing(Smooth):
    """A term of 0 that comes after all users of some `Gathered` ones."""

    def __init__(self, gathered: Sequence[Gathered]) -> None:
        self.value, self._gathered = np.zeros((1, 1)), gathered

    @property
    def slopes(self) -> Slopes:
        return {}

    def add_derivatives(self, weights: Floats, total: Derivatives) -> None:
        for each in self._gathered:
            each.flush(total)
