"""The stresses that a constant-stress test may use: from use to the highest level in each, or the chambers' own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from models.core.stress_laws import Term
from models.data.histories import Histories
from models.data.stress_path import Stress
from models.numerics.arrays import Floats

_TABLE = np.linspace(0, 1, 1025)
_GRID_CANDIDATES, _MOST_GRID_LEVELS = 125, 21
# An operator's dial has at least this many marks between use and the highest level.
_LEAST_MARKS = 50


@dataclass(frozen=True)
class Axis:
    """One stress. A position runs from 0 at `use` to 1 at `highest`, evenly on the scale of the stress's law."""

    term: Term
    use: float
    highest: float
    set_points: tuple[float, ...] = ()

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Positions, and the levels at them. The set points are among them, so they come back to the last digit."""
        if self.use == self.highest:
            return _TABLE, np.full(len(_TABLE), self.use)
        levels = np.union1d(np.linspace(self.use, self.highest, len(_TABLE)), self.set_points)
        levels = levels if self.use < self.highest else levels[::-1]
        transformed = self.term.transform(levels)
        return (transformed - transformed[0]) / (transformed[-1] - transformed[0]), levels

    def levels(self, positions: Floats) -> Floats:
        return np.interp(positions, *self._table)

    @cached_property
    def allowed(self) -> Floats:
        """The positions of the set points, in order."""
        positions, levels = self._table
        return positions[np.isin(levels, self.set_points)] if self.use != self.highest else np.ones(1)

    @property
    def is_free(self) -> bool:
        return not self.set_points and self.use != self.highest

    def nearest(self, positions: Floats) -> Floats:
        """The nearest position that may be set."""
        if self.is_free:
            return positions
        return self.allowed[np.abs(positions[..., None] - self.allowed).argmin(axis=-1)]

    @property
    def resolution(self) -> float:
        """A round step, 1 or 5 times a power of ten: 1 °C for a range of 70 °C."""
        longest = abs(self.highest - self.use) / _LEAST_MARKS or 1.0
        power = 10.0 ** math.floor(math.log10(longest))
        return float(f"{5 * power if 5 * power <= longest else power:.1g}")

    def rounded(self, level: float, resolution: float) -> float:
        """The nearest multiple, or end of the range. A set point stays as it is."""
        if level in (self.use, self.highest, *self.set_points):
            return level
        low, high = sorted((self.use, self.highest))
        return min(max(float(f"{round(level / resolution) * resolution:.12g}"), low), high)


@dataclass(frozen=True)
class Region:
    """Points in it are arrays whose last axis holds a position for each stress."""

    axes: tuple[Axis, ...]

    @classmethod
    def of(
        cls, terms: Sequence[Term], use: Stress, highest: Stress, set_points: Mapping[str, Sequence[float]]
    ) -> "Region":
        """A stress with several laws takes the scale of the first."""
        first = {term.stress: term for term in reversed(terms)}
        return cls(tuple(Axis(first[name], use[name], highest[name], tuple(set_points.get(name, ()))) for name in use))

    @property
    def names(self) -> list[str]:
        return [axis.term.stress for axis in self.axes]

    def _grid_levels(self) -> list[Floats]:
        free = max(sum(axis.is_free for axis in self.axes), 1)
        count = int(np.clip(round(_GRID_CANDIDATES ** (1 / free)), 3, _MOST_GRID_LEVELS))
        return [np.linspace(0, 1, count) if axis.is_free else axis.allowed for axis in self.axes]

    @property
    def grid_size(self) -> int:
        return math.prod(map(len, self._grid_levels()))

    @cached_property
    def grid(self) -> Floats:
        """Of shape (candidates, stresses), from the harshest corner down."""
        return np.array(list(product(*self._grid_levels())))[::-1]

    def nearest(self, points: Floats) -> Floats:
        return np.stack([axis.nearest(points[..., index]) for index, axis in enumerate(self.axes)], axis=-1)

    def _levels(self, points: Floats) -> dict[str, Floats]:
        return {axis.term.stress: axis.levels(points[:, index]) for index, axis in enumerate(self.axes)}

    def groups(self, points: Floats) -> Histories:
        """A group at constant stress for each of `points`, (groups, stresses)."""
        stress = {name: levels[:, None] for name, levels in self._levels(points).items()}
        return Histories(np.full((len(points), 1), np.inf), stress, [None] * len(points))

    def stresses(self, points: Floats) -> tuple[Stress, ...]:
        levels = self._levels(points)
        return tuple({name: float(at[row]) for name, at in levels.items()} for row in range(len(points)))

    def rounded(self, stress: Stress, resolution: Mapping[str, float]) -> Stress:
        pairs = zip(self.names, self.axes, strict=True)
        return {name: axis.rounded(stress[name], resolution.get(name, axis.resolution)) for name, axis in pairs}
