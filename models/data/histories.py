"""The groups of a test as arrays: each one's stress path, its factors and its age at entry."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from models.data.protocol import Arm
from models.data.records import Labels
from models.data.stress_path import PathPoints, Pieces, Step, Stress, starts_of
from models.numerics.arrays import Floats, Ints

# The shares of a ramp that stand for the stresses it tested. Its very ends may be 0, where a power law is not defined.
_TESTED_SHARES = np.array([0.05, 0.5, 0.95])
_ENDS = np.array([0.0, 1.0])
_MOST_PERIODS = 1000


class Conditions(NamedTuple):
    """What life may depend on. The stresses and the factors' codes broadcast to the shape of `step`."""

    step: Ints
    stress: Mapping[str, Floats]
    factors: Mapping[str, Labels]

    @classmethod
    def of(cls, stress: Mapping[str, Floats]) -> "Conditions":
        """In the first step, with no factors."""
        shape = np.broadcast_shapes(*map(np.shape, stress.values()))
        return cls(np.zeros(shape, dtype=int), stress, {})


@dataclass(frozen=True, eq=False)
class Histories:
    """`ends` and each `stress` have shape (histories, steps); `factors` and `entered` have one entry a history.

    A history's last step never ends. Shorter histories are padded with copies of it that start at infinity.
    `stop` is when a step-stress test was planned to end. Where a step ramps or cycles, `stress` is only where it
    starts, and `pieces` hold the whole path.
    """

    ends: Floats
    stress: Mapping[str, Floats]
    profiles: Sequence[str | None]
    stop: float = np.inf
    pieces: Pieces | None = None
    factors: Mapping[str, Labels] = field(default_factory=dict)
    entered: Floats | None = None

    @classmethod
    def of(cls, step_lists: Sequence[Sequence[Step]], profiles: Sequence[str | None] | None = None) -> "Histories":
        width = max(len(steps) for steps in step_lists)
        padded = [[*steps, *[steps[-1]] * (width - len(steps))] for steps in step_lists]
        ends = [[step.end for step in steps[:-1]] + [np.inf] * (width - len(steps) + 1) for steps in step_lists]
        stress = {
            name: np.array([[step.stress[name] for step in steps] for steps in padded], dtype=float)
            for name in step_lists[0][0].stress
        }
        stop = step_lists[0][-1].end if width > 1 else np.inf
        moving = stress and any(step.ramp or step.cycle for steps in step_lists for step in steps)
        pieces = Pieces.of(step_lists) if moving else None
        return cls(np.array(ends, dtype=float), stress, profiles or [None] * len(step_lists), stop, pieces)

    @classmethod
    def of_arms(cls, arms: Sequence[Arm]) -> "Histories":
        entered = np.array([arm.entered for arm in arms])
        return replace(
            cls.of([arm.steps for arm in arms], [arm.profile for arm in arms]),
            factors={name: Labels.of([arm.factors[name] for arm in arms]) for name in arms[0].factors},
            entered=entered if entered.any() else None,
        )

    @classmethod
    def of_one(cls, steps: Sequence[Step], factors: Mapping[str, str]) -> "Histories":
        return replace(cls.of([steps]), factors={name: Labels.of([level]) for name, level in factors.items()})

    def __len__(self) -> int:
        return len(self.ends)

    @property
    def steps(self) -> int:
        return int(self.ends.shape[1])

    @property
    def starts(self) -> Floats:
        return starts_of(self.ends)

    @property
    def entry_ages(self) -> Floats:
        return np.zeros(len(self)) if self.entered is None else self.entered

    @property
    def nodes_per_time(self) -> int:
        """How many rates make up one exposure, as a measure of its cost."""
        return self.steps if self.pieces is None else self.pieces.nodes_per_time

    @property
    def share_one_path(self) -> bool:
        same_stress = all((values == values[0]).all() for values in self.stress.values())
        return same_stress and bool((self.ends == self.ends[0]).all()) and not self.moves(self.stress)

    def moves(self, stresses: Iterable[str]) -> bool:
        """Whether one of these stresses ramps or cycles."""
        return self.pieces is not None and any(map(self.pieces.moves, stresses))

    def changes_in_time(self, stress: str) -> bool:
        values = self.stress[stress]
        return self.moves([stress]) or bool((values != values[:, :1]).any())

    def take(self, chosen: Ints) -> "Histories":
        return Histories(
            self.ends[chosen],
            {name: values[chosen] for name, values in self.stress.items()},
            [self.profiles[0]] * len(chosen) if len(self) == 1 else [self.profiles[each] for each in chosen.tolist()],
            self.stop,
            self.pieces and self.pieces.take(chosen),
            {name: levels.at(chosen) for name, levels in self.factors.items()},
            None if self.entered is None else self.entered[chosen],
        )

    def with_factors(self, factors: Mapping[str, Labels]) -> "Histories":
        return replace(self, factors={**self.factors, **factors})

    def watched_until(self, history: Ints, time: Floats) -> "Histories":
        """Knowing these times of the units of each history, and so how far its ramps went."""
        if self.pieces is None:
            return self
        latest = np.zeros(len(self))
        np.maximum.at(latest, history, time)
        return replace(self, pieces=self.pieces.watched_until(latest))

    def stress_at(self, history: int, step: int = 0) -> Stress:
        return {name: float(values[history, step]) for name, values in self.stress.items()}

    def factors_of(self, history: int) -> dict[str, str]:
        return {name: levels.names[levels.codes[history]] for name, levels in self.factors.items()}

    def changes(self, history: int, until: float, most_periods: int = _MOST_PERIODS) -> Floats:
        """The times before `until` at which the stress jumps or bends."""
        if self.pieces is None:
            return self.ends[history][self.ends[history] < until]
        return self.pieces.changes(history, until, most_periods)

    def conditions(self, history: Ints, points: PathPoints) -> Conditions:
        """Points on the paths of `history`, completed with what each history keeps constant."""
        kept = {name: values[history, points.step] for name, values in self.stress.items() if name not in points.stress}
        factors = {name: levels.at(history) for name, levels in self.factors.items()}
        return Conditions(points.step, kept | points.stress, factors)

    def conditions_at(self, history: Ints, time: Floats) -> Conditions:
        if self.pieces is not None:
            return self.conditions(history, self.pieces.at(history, time))
        return self.conditions(history, PathPoints((time[..., None] > self.ends[history]).sum(axis=-1), {}))

    @property
    def step_conditions(self) -> Conditions:
        """At the start of each step: (histories, steps)."""
        last = np.isfinite(self.ends).sum(axis=1, keepdims=True)
        factors = {name: Labels(levels.names, levels.codes[:, None]) for name, levels in self.factors.items()}
        return Conditions(np.minimum(np.arange(self.steps), last), self.stress, factors)

    @cached_property
    def tested(self) -> Conditions:
        """Conditions that stand for all that each history passed through: (histories, points)."""
        return self.step_conditions if self.pieces is None else self._along(_TESTED_SHARES)

    def stress_levels(self, stress: str) -> Floats:
        """The distinct values in order. Of a ramp, its ends."""
        return np.unique(self.stress[stress] if self.pieces is None else self._along(_ENDS).stress[stress])

    def stress_range(self, stress: str) -> tuple[float, float]:
        """The lowest and the highest value, the ends of ramps included."""
        values = self.stress[stress] if self.pieces is None else self.stress_levels(stress)
        return float(values.min()), float(values.max())

    def _along(self, shares: Floats) -> Conditions:
        assert self.pieces is not None
        step, stress = self.pieces.along(shares)
        flat = {name: values.reshape(len(self), -1) for name, values in stress.items()}
        return self.conditions(np.arange(len(self))[:, None], PathPoints(step.reshape(len(self), -1), flat))
