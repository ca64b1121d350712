"""What stress a unit felt when: a run of steps, each constant, a ramp or a repeated cycle."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from models.numerics.arrays import Bools, Floats, Ints, ignoring_float_errors

Stress = Mapping[str, float]

# On [0, 1]. They integrate a rate that rises by e^80 along a ramp, or as the 30th power from 0, to ten digits.
_LEGENDRE = np.polynomial.legendre.leggauss(24)
_RAMP_NODES, _RAMP_WEIGHTS = (_LEGENDRE[0] + 1) / 2, _LEGENDRE[1] / 2
# A ramp that ends at a stress of 0 must still leave a stress that a power law can take.
_NEARLY_ALL = 1 - 1e-12
# As a share of a period: what rounding may add to a time that lies exactly on a change of stress.
_FUZZ = 1e-9


@dataclass(frozen=True)
class Step:
    """Covers (the previous step's end, `end`]. An open last step ends at infinity.

    A stress named in `ramp` starts at `stress` and changes by that much in each unit of time. The steps of a `cycle`,
    their ends counted from the cycle's start, repeat until `end`; `stress` is then that of the first of them.
    """

    end: float
    stress: Stress = field(default_factory=dict)
    ramp: Mapping[str, float] = field(default_factory=dict)
    cycle: tuple["Step", ...] = ()


def starts_of(ends: Floats) -> Floats:
    return np.concatenate([np.zeros_like(ends[..., :1]), ends[..., :-1]], axis=-1)


def dwell_times(time: Floats, ends: Floats) -> Floats:
    """How long a unit that reaches `time` spent in each step; the steps are a new last axis."""
    return np.maximum(np.minimum(time[..., None], ends) - starts_of(ends), 0.0)


class PathPoints(NamedTuple):
    """Points on stress paths: the step that each lies in, counted from 0, and the stresses there."""

    step: Ints
    stress: dict[str, Floats]


class _Piece(NamedTuple):
    """One constant stress or one ramp. It recurs every `period` from `start` + `phase`, for `duration` in all."""

    step: int
    start: float
    duration: float
    period: float
    phase: float
    length: float
    stress: Stress
    ramp: Mapping[str, float]


def _pieces(steps: Sequence[Step]) -> Iterator[_Piece]:
    """The last step never ends, but a ramp stops rising at its stated end."""
    start = 0.0
    for index, step in enumerate(steps):
        duration = step.end - start
        is_last = index == len(steps) - 1
        if is_last and not step.ramp:
            duration = np.inf
        phase = 0.0
        for part in step.cycle:
            yield _Piece(index, start, duration, step.cycle[-1].end, phase, part.end - phase, part.stress, part.ramp)
            phase = part.end
        if not step.cycle:
            yield _Piece(index, start, duration, np.inf, 0.0, duration, step.stress, step.ramp)
        if is_last and np.isfinite(duration):
            reached = {
                name: value + _NEARLY_ALL * duration * step.ramp.get(name, 0) for name, value in step.stress.items()
            }
            yield _Piece(index, step.end, np.inf, np.inf, 0.0, np.inf, reached, {})
        start = step.end


@dataclass(frozen=True, eq=False)
class Pieces:
    """Paths with ramps or cycles, as arrays of shape (paths, pieces) named as in `_Piece`.

    Short paths are padded with pieces that start at infinity. `reach` is how far into one pass the test went,
    which is less than `length` where a ramp is open. Methods take arrays of paths and times that broadcast.
    """

    step: Ints
    start: Floats
    duration: Floats
    period: Floats
    phase: Floats
    length: Floats
    reach: Floats
    stress: Mapping[str, Floats]
    ramp: Mapping[str, Floats]

    @classmethod
    @ignoring_float_errors
    def of(cls, step_lists: Sequence[Sequence[Step]]) -> "Pieces":
        paths = [list(_pieces(steps)) for steps in step_lists]
        width = max(map(len, paths))
        paths = [path + [path[-1]._replace(start=np.inf)] * (width - len(path)) for path in paths]

        def column(read: Callable[[_Piece], float]) -> Floats:
            return np.array([[read(piece) for piece in path] for path in paths])

        timing = {name: column(attrgetter(name)) for name in _Piece._fields[:6]}
        stress, ramp = {}, {}
        for name in step_lists[0][0].stress:
            stress[name] = np.array([[float(piece.stress[name]) for piece in path] for path in paths])
            ramp[name] = np.array([[float(piece.ramp.get(name, 0)) for piece in path] for path in paths])
        # Until data say how long an open ramp ran, take it to have moved its stress by half.
        halfway = np.min([np.maximum(np.abs(stress[name]), 1) / np.abs(2 * ramp[name]) for name in stress], axis=0)
        reach = np.where(np.isfinite(timing["length"]), timing["length"], np.where(np.isfinite(halfway), halfway, 1.0))
        return cls(**timing, reach=reach, stress=stress, ramp=ramp)

    def take(self, paths: Ints) -> "Pieces":
        def taken(values: Any) -> Any:
            return {name: each[paths] for name, each in values.items()} if isinstance(values, dict) else values[paths]

        return Pieces(*(taken(getattr(self, each.name)) for each in fields(self)))

    def watched_until(self, time: Floats) -> "Pieces":
        """With each path's ramps known to have run no later than `time`, of shape (paths,)."""
        elapsed = time[:, None] - self.start - self.phase
        return replace(self, reach=np.where(elapsed > 0, np.minimum(elapsed, self.length), self.reach))

    @cached_property
    def ramps(self) -> Bools:
        return np.any([rate != 0 for rate in self.ramp.values()], axis=0)

    @property
    def nodes_per_time(self) -> int:
        passes = 2 if np.isfinite(self.period[self.ramps]).any() else 1
        return self.step.shape[1] + passes * int(self.ramps.sum(axis=1).max()) * len(_RAMP_NODES)

    def moves(self, stress: str) -> bool:
        """Whether this stress changes within some step."""
        if stress not in self.stress:
            return False
        within_cycle = (np.diff(self.stress[stress], axis=1) != 0) & (np.diff(self.step, axis=1) == 0)
        return bool(self.ramp[stress].any() or within_cycle.any())

    def _points(self, path: Ints, piece: Ints, into: Floats) -> PathPoints:
        """The points that lie `into` a pass through their pieces."""
        stress = {name: at[path, piece] + self.ramp[name][path, piece] * into for name, at in self.stress.items()}
        shape = np.broadcast_shapes(np.shape(path), np.shape(piece), np.shape(into))
        return PathPoints(np.broadcast_to(self.step[path, piece], shape), stress)

    def along(self, shares: Floats) -> PathPoints:
        """At these shares of every piece's reach: (paths, pieces, shares)."""
        path, piece = np.indices(self.step.shape)[..., None]
        return self._points(path, piece, self.reach[..., None] * shares)

    @ignoring_float_errors
    def at(self, path: Ints, time: Floats) -> PathPoints:
        """The stress in force at each time. A moment at which it jumps belongs to what went before."""
        elapsed, period = time[..., None] - self.start[path], self.period[path]
        into_cycle = np.where(np.isfinite(period), elapsed - (np.ceil(elapsed / period - _FUZZ) - 1) * period, elapsed)
        into = into_cycle - self.phase[path]
        begun = (elapsed > 0) & ((into > _FUZZ * period) | (self.phase[path] == 0))
        piece = begun.shape[-1] - 1 - begun[..., ::-1].argmax(axis=-1)
        return self._points(path, piece, np.take_along_axis(into, piece[..., None], axis=-1)[..., 0])

    @ignoring_float_errors
    def quadrature(self, path: Ints, time: Floats, smoothed_after: float = np.inf) -> tuple[Floats, PathPoints]:
        """Weights and points, on a new last axis, with ∫₀ᵗ r(stress(u)) du = Σ weight · r(point) for any smooth r.

        A cycle counts as its whole periods times one period, plus the rest, so its cost does not grow with their
        number. Past `smoothed_after` periods, the integral's ripple within a period is replaced by its average.
        """
        duration, period, length = self.duration[path], self.period[path], self.length[path]
        elapsed = np.clip(time[..., None] - self.start[path], 0, duration)
        cycling = np.isfinite(period)
        periods = np.where(cycling, np.floor(elapsed / period), 0)
        into = np.clip(elapsed - np.where(cycling, periods * period, 0) - self.phase[path], 0, length)
        smoothed = (periods >= smoothed_after) & (elapsed < duration)
        into = np.where(smoothed, 0, into)
        # A moment at phase τ has then recurred elapsed / period + ½ − τ / period times, on average.
        passes = np.where(smoothed, (elapsed - self.phase[path]) / period + 0.5, periods)
        fewer_per_time = np.where(smoothed, 1 / period, 0)
        whole = np.where(cycling, length, 0)

        level_weight = np.where(self.ramps[path], 0, (passes - fewer_per_time * whole / 2) * whole + into)
        every = np.arange(self.step.shape[1])
        parts = [(level_weight, self._points(path[..., None], every, self.reach[path] / 2 + 0 * into))]
        for column in np.argsort(~self.ramps, axis=1, kind="stable")[:, : self.ramps.sum(axis=1).max()].T:
            piece = np.broadcast_to(column[path], into.shape[:-1])
            its_into, its_whole, its_passes, its_fewer = (
                np.take_along_axis(np.broadcast_to(values, into.shape), piece[..., None], axis=-1)
                for values in (into, whole, passes, fewer_per_time)
            )
            weight, _, points = self._ramp_nodes(path[..., None], piece[..., None], its_into)
            parts.append((weight, points))
            if np.isfinite(self.period[self.ramps]).any():
                weight, moment, points = self._ramp_nodes(path[..., None], piece[..., None], its_whole)
                parts.append((weight * (its_passes - its_fewer * moment), points))
        weights, points_by_part = zip(*parts, strict=True)
        stress = {name: np.concatenate([each.stress[name] for each in points_by_part], axis=-1) for name in self.stress}
        steps = np.concatenate([each.step for each in points_by_part], axis=-1)
        return np.concatenate(weights, axis=-1), PathPoints(steps, stress)

    def _ramp_nodes(self, path: Ints, piece: Ints, length: Floats) -> tuple[Floats, Floats, PathPoints]:
        """Gauss–Legendre weights, moments and points over the first `length` of a ramp.

        A power of a stress is not smooth at 0, so the nodes crowd towards an end at which a stress is near 0.
        """
        span = np.where(length > 0, length, self.reach[path, piece])
        first, last = self._points(path, piece, 0 * span).stress, self._points(path, piece, span).stress
        from_zero = np.any([np.abs(first[name]) < 0.1 * np.abs(last[name]) for name in first], axis=0)
        to_zero = np.any([np.abs(last[name]) < 0.1 * np.abs(first[name]) for name in first], axis=0) & ~from_zero
        share = np.where(from_zero, _RAMP_NODES**3, np.where(to_zero, 1 - _RAMP_NODES**3, _RAMP_NODES))
        weight = np.where(from_zero | to_zero, 3 * _RAMP_NODES**2, 1) * _RAMP_WEIGHTS
        moment = span * share
        return weight * length * self.ramps[path, piece], moment, self._points(path, piece, moment)

    def changes(self, path: int, until: float, most_periods: int) -> Floats:
        """The times before `until` at which the stress jumps or bends, in at most so many periods of each cycle."""
        times = []
        for start, duration, period, phase in zip(
            self.start[path], self.duration[path], self.period[path], self.phase[path], strict=True
        ):
            end = min(start + duration, until)
            if start < until:
                passes = min(np.ceil((end - start) / period), most_periods + 1) if np.isfinite(period) else 1
                moments = start + phase + np.arange(passes) * (period if np.isfinite(period) else 0)
                times.append(moments[(moments > 0) & (moments < end)])
        return np.unique(np.concatenate(times))

    def periods_before(self, path: int, until: float) -> float:
        """The most periods that any of this path's cycles has begun by then."""
        return float(np.ceil(np.clip(until - self.start[path], 0, self.duration[path]) / self.period[path]).max())
