"""The chain rule for sums of many rows' terms, without a Hessian for each row.

A `Smooth` is one term a row, for a batch of points. It knows its gradient row by row, but its Hessian only as a
weighted total over the rows, which is all that a log-likelihood needs. Derivatives are worked out on demand.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property, reduce

import numpy as np
from scipy import special

from models.numerics.arrays import Bools, Floats, Ints

# Stands for ln 0. Being finite, it vanishes when a count of 0 multiplies it.
IMPOSSIBLE = -1e280


class Smooth(ABC):
    """`value` broadcasts to (points, rows), and `gradient` to (points, rows, size)."""

    value: Floats

    @property
    @abstractmethod
    def gradient(self) -> Floats: ...

    @abstractmethod
    def add_curvature(self, weights: Floats, hessian: Floats) -> None:
        """Add Σ_rows weight · Hessian, for `weights` of shape (points, rows)."""

    def __add__(self, other: "Smooth | Floats") -> "Smooth":
        if isinstance(other, Smooth):
            return Composed(self.value + other.value, (self, other), (1.0, 1.0))
        return Composed(self.value + other, (self,), (1.0,))

    def __sub__(self, other: "Smooth") -> "Smooth":
        return Composed(self.value - other.value, (self, other), (1.0, -1.0))


def _weighted_outer(weights: Floats, left: Floats, right: Floats) -> Floats:
    weighted = left * weights[..., None]
    return weighted.mT @ np.broadcast_to(right, weighted.shape)


class Linear(Smooth):
    """offset + basis · point[place], with `basis` of shape (points or 1, rows or 1, coordinates in place)."""

    def __init__(self, points: Floats, place: slice, basis: Floats, offset: Floats | float = 0.0) -> None:
        self._size, self._place, self._basis = points.shape[1], place, basis
        self.value = (basis @ points[:, place, None])[..., 0] + offset

    @cached_property
    def gradient(self) -> Floats:
        gradient = np.zeros((*self._basis.shape[:-1], self._size))
        gradient[..., self._place] = self._basis
        return gradient

    def add_curvature(self, weights: Floats, hessian: Floats) -> None:
        """It has none."""


class Composed(Smooth):
    """φ(parts), given its value, its `slopes` in each part, and its second derivatives `curves[i, j]` for i ≤ j."""

    def __init__(
        self,
        value: Floats,
        parts: Sequence[Smooth],
        slopes: Sequence[Floats | float],
        curves: Mapping[tuple[int, int], Floats] | None = None,
    ) -> None:
        self.value, self._parts, self._slopes, self._curves = value, parts, slopes, curves or {}

    @cached_property
    def gradient(self) -> Floats:
        pairs = zip(self._parts, self._slopes, strict=True)
        return reduce(np.add, (part.gradient * np.asarray(slope)[..., None] for part, slope in pairs))

    def add_curvature(self, weights: Floats, hessian: Floats) -> None:
        for part, slope in zip(self._parts, self._slopes, strict=True):
            part.add_curvature(weights * slope, hessian)
        for (first, second), curve in self._curves.items():
            outer = _weighted_outer(weights * curve, self._parts[first].gradient, self._parts[second].gradient)
            hessian += outer if first == second else outer + outer.mT


def log_of_sum(logs: Sequence[Smooth]) -> Smooth:
    """ln Σ e^log."""
    if len(logs) == 1:
        return logs[0]
    value = reduce(np.logaddexp, (each.value for each in logs))
    shares = [np.exp(each.value - value) for each in logs]
    pairs = [(first, second) for first in range(len(logs)) for second in range(first, len(logs))]
    return Composed(value, logs, shares, {(i, j): shares[i] * ((i == j) - shares[j]) for i, j in pairs})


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
    def gradient(self) -> Floats:
        return np.add.reduceat(self._log.gradient * self._shares[..., None], self._firsts, axis=1)

    def add_curvature(self, weights: Floats, hessian: Floats) -> None:
        spread = weights[:, self._run] * self._shares
        self._log.add_curvature(spread, hessian)
        hessian += _weighted_outer(spread, self._log.gradient, self._log.gradient)
        hessian -= _weighted_outer(weights, self.gradient, self.gradient)
