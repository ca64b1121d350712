"""One format for every kind of life data: rows of (lower, upper] bounds with counts, on stress histories."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np

from models.data.protocol import Kind, Protocol
from models.data.stress_path import Step
from models.numerics.arrays import Bools, Floats, Ints, group_rows, take_samples


class Censoring(IntEnum):
    EXACT = 0
    RIGHT = 1
    LEFT = 2
    INTERVAL = 3


@dataclass(frozen=True, eq=False)
class Histories:
    """Stress over time, as arrays of shape (histories, steps).

    A history's last step never ends. Shorter histories are padded with copies of it that start at infinity.
    `stop` is when a step-stress test was planned to end.
    """

    ends: Floats
    stress: Mapping[str, Floats]
    profiles: Sequence[str | None]
    stop: float = np.inf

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
        return cls(np.array(ends, dtype=float), stress, profiles or [None] * len(step_lists), stop)

    def __len__(self) -> int:
        return len(self.ends)

    @property
    def steps(self) -> int:
        return int(self.ends.shape[1])

    @property
    def starts(self) -> Floats:
        return starts_of(self.ends)

    @property
    def step_index(self) -> Ints:
        last = np.isfinite(self.ends).sum(axis=1, keepdims=True)
        return np.minimum(np.arange(self.steps), last)

    def take(self, chosen: Ints) -> "Histories":
        stress = {name: values[chosen] for name, values in self.stress.items()}
        return Histories(self.ends[chosen], stress, np.array(self.profiles, dtype=object)[chosen].tolist(), self.stop)

    def stress_at(self, history: int, step: int = 0) -> dict[str, float]:
        return {name: float(values[history, step]) for name, values in self.stress.items()}


def starts_of(ends: Floats) -> Floats:
    return np.concatenate([np.zeros_like(ends[..., :1]), ends[..., :-1]], axis=-1)


def dwell_times(time: Floats, ends: Floats) -> Floats:
    """How long a unit that reaches `time` spent in each step; the steps are a new last axis."""
    return np.maximum(np.minimum(time[..., None], ends) - starts_of(ends), 0.0)


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Grouped data by interval (`start`, `time`] of each history. Counts have shape (samples, intervals)."""

    history: Ints
    start: Floats
    time: Floats
    failed: Floats
    removed: Floats

    def running_total(self, values: Floats) -> Floats:
        """Cumulative sums of finite values that start again with each history."""
        total = np.cumsum(values, axis=-1)
        first = np.searchsorted(self.history, self.history)
        return total - (total - values)[..., first]

    @property
    def at_risk(self) -> Floats:
        leaving = self.failed + self.removed
        gone = self.running_total(leaving)
        last = np.searchsorted(self.history, self.history, side="right") - 1
        return gone[..., last] - gone + leaving


@dataclass(frozen=True, eq=False)
class LifeData:
    """One sample, or a batch of samples that share their columns.

    `history` and `censoring` have shape (rows,). The rest have shape (samples, rows), or (1, rows) where all
    samples agree. A count of 0 is padding. `cause` is −1 for survivors and for failures of no stated cause.
    Grouped data hold each interval's failures, in order of history and time, and then each one's survivors.
    """

    kind: Kind
    lower: Floats
    upper: Floats
    count: Floats
    cause: Ints
    history: Ints
    censoring: Ints
    histories: Histories
    causes: tuple[str, ...] = ()
    protocol: Protocol = field(default_factory=Protocol)

    @classmethod
    def grouped(cls, kind: Kind, table: LifeTable, histories: Histories) -> "LifeData":
        intervals = len(table.time)
        failing = np.where(table.start > 0, Censoring.INTERVAL, Censoring.LEFT)
        return cls(
            kind,
            lower=np.concatenate([table.start, table.time])[None],
            upper=np.concatenate([table.time, np.full(intervals, np.inf)])[None],
            count=np.concatenate([table.failed, table.removed], axis=1).astype(float),
            cause=np.full((1, 2 * intervals), -1),
            history=np.tile(table.history, 2),
            censoring=np.concatenate([failing, np.full(intervals, Censoring.RIGHT)]),
            histories=histories,
        )

    @property
    def samples(self) -> int:
        return len(self.count)

    @property
    def rows(self) -> int:
        return len(self.history)

    @property
    def failed(self) -> Bools:
        return np.asarray(self.censoring != Censoring.RIGHT)

    @property
    def units(self) -> int:
        return int(self.count[0].sum())

    @property
    def failures(self) -> Floats:
        return self.count @ self.failed.astype(float)

    @property
    def has_intervals(self) -> bool:
        return bool((self.censoring > Censoring.RIGHT).any())

    @property
    def last_seen(self) -> Floats:
        return np.where(self.failed, self.upper, self.lower)

    @property
    def life_table(self) -> LifeTable:
        half = self.rows // 2
        failed, removed = self.count[:, :half], self.count[:, half:]
        return LifeTable(self.history[:half], self.lower[0, :half], self.upper[0, :half], failed, removed)

    def take(self, samples: Ints | slice) -> "LifeData":
        lower, upper, cause = (take_samples(values, samples) for values in (self.lower, self.upper, self.cause))
        return replace(self, lower=lower, upper=upper, count=self.count[samples], cause=cause)

    def select(self, rows: Ints) -> "LifeData":
        return replace(
            self,
            lower=self.lower[:, rows],
            upper=self.upper[:, rows],
            count=self.count[:, rows],
            cause=self.cause[:, rows],
            history=self.history[rows],
            censoring=self.censoring[rows],
        )

    def joined(self, other: "LifeData") -> "LifeData":
        """With the rows of `other`, which has the same samples and histories."""

        def both(name: str) -> Any:
            parts = [getattr(each, name) for each in (self, other)]
            return np.hstack(
                [np.broadcast_to(part, (self.samples, part.shape[1])) if part.ndim == 2 else part for part in parts]
            )

        return replace(
            self, **{name: both(name) for name in ("lower", "upper", "count", "cause", "history", "censoring")}
        )

    def merged(self) -> "LifeData":
        """One sample with its equal rows added up."""
        if self.kind != "failure_times":
            return self
        member, group = group_rows([self.history, self.lower[0], self.upper[0], self.cause[0]], self.rows)
        count = np.bincount(group, self.count[0])
        return replace(self.select(member[count > 0]), count=count[None, count > 0])

    def for_cause(self, cause: int) -> "LifeData":
        """The data as one cause sees them: a unit that another cause took had survived this one until then."""
        own = self.count * (self.cause == cause)
        rest = self.count - own
        mine, others = np.flatnonzero(own.any(axis=0)), np.flatnonzero(rest.any(axis=0))
        both = self.select(np.concatenate([mine, others]))
        is_mine = np.arange(both.rows) < len(mine)
        return replace(
            both,
            upper=np.where(is_mine, both.upper, np.inf),
            count=np.concatenate([own[:, mine], rest[:, others]], axis=1),
            censoring=np.where(is_mine, both.censoring, Censoring.RIGHT),
        )
