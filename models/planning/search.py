"""Minimising with few, batched evaluations. A loss is infinite where a plan is not possible."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.numerics.arrays import Floats, ignoring_float_errors

_ZOOM_POINTS = np.linspace(0, 1, 17)
# The loss is flat at its minimum, so fewer rounds find its value than its place.
ROUNDS, ROUNDS_FOR_THE_LOSS = 7, 3
_MOST_VALLEYS = 4
# A dip shallower than this share of the loss is rounding error on a plateau.
_LEAST_DEPTH = 1e-8


class Minimum(NamedTuple):
    x: float
    loss: float


@ignoring_float_errors
def zoom(
    loss: Callable[[Floats], Floats], low: Floats, high: Floats, rounds: int = ROUNDS
) -> tuple[Floats, Floats, np.ndarray]:
    """The lowest point of several valleys, its loss, and whether the loss is finite on both sides of it.

    `loss` maps an array of shape (valleys, points) to another. Each round narrows the brackets eightfold.
    """
    rows = np.arange(len(low))
    for _ in range(rounds):
        x = low[:, None] + (high - low)[:, None] * _ZOOM_POINTS
        y = loss(x)
        best = y.argmin(axis=1)
        left, right = np.maximum(best - 1, 0), np.minimum(best + 1, len(_ZOOM_POINTS) - 1)
        low, high = x[rows, left], x[rows, right]
    return x[rows, best], y[rows, best], np.isfinite(y[rows, left] + y[rows, right])


@dataclass(frozen=True)
class Scan:
    """The lowest loss in a range, and the lowest at which the loss rises on both sides. Either may be missing."""

    lowest: Minimum | None
    interior: Minimum | None

    @property
    def is_global(self) -> bool:
        if self.interior is None or self.lowest is None:
            return False
        return self.interior.loss <= self.lowest.loss * (1 + _LEAST_DEPTH)


@ignoring_float_errors
def scan(loss: Callable[[Floats], Floats], low: float, high: float, points: int, rounds: int = ROUNDS) -> Scan:
    """Lay a grid over the range, and refine its deepest valleys."""
    x = np.linspace(low, high, points)
    y = loss(x)
    if not np.isfinite(y).any():
        return Scan(None, None)
    sides = np.stack([y[:-2], y[2:]])
    dips = 1 + np.flatnonzero((y[1:-1] <= sides.min(axis=0)) & (y[1:-1] * (1 + _LEAST_DEPTH) < sides.max(axis=0)))
    dips = dips[np.argsort(y[dips])[:_MOST_VALLEYS]]
    # The grid's best point may be an end of the range, with a valley just inside it.
    centres = np.union1d(dips, y.argmin())
    brackets = x[np.maximum(centres - 1, 0)], x[np.minimum(centres + 1, points - 1)]
    at, value, enclosed = zoom(lambda grid: loss(grid.ravel()).reshape(grid.shape), *brackets, rounds)
    found = [Minimum(*pair) for pair in zip(at.tolist(), value.tolist(), strict=True)]
    inside = [minimum for minimum, kept in zip(found, enclosed & np.isin(centres, dips), strict=True) if kept]
    return Scan(min(found, key=_depth), min(inside, key=_depth, default=None))


def _depth(minimum: Minimum) -> float:
    return minimum.loss


def loss_and_gradient(losses: Floats, widths: Floats | float) -> tuple[float, Floats]:
    """For SciPy's optimisers, which need both finite. `losses` are at a point, then ahead of it in each coordinate,
    and then behind it. `widths` are the distances from behind to ahead."""
    ahead, behind = np.split(losses[1:], 2)
    gradient = (ahead - behind) / widths
    return min(float(losses[0]), 1e3), np.where(np.isfinite(gradient), gradient, 0)
