"""One format for every kind of life data: rows of (lower, upper] bounds with counts, on stress histories."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np

from models.data.histories import Histories
from models.data.protocol import Kind, Protocol
from models.numerics.arrays import Bools, Floats, Ints, group_rows, take_samples

THINNED_ROWS = 20_000


class Censoring(IntEnum):
    EXACT = 0
    RIGHT = 1
    LEFT = 2
    INTERVAL = 3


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
    After the named causes, its further values stand for the `cause_sets` of masked failures.
    Grouped data hold each interval's failures, in order of history and time, and then each one's survivors. With
    causes, the failures come in one such run for each value of `cause`.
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
    cause_sets: tuple[tuple[str, ...], ...] = ()

    @classmethod
    def grouped(
        cls, kind: Kind, table: LifeTable, histories: Histories, by_cause: Mapping[int, Floats] | None = None
    ) -> "LifeData":
        """`by_cause` splits the table's failures by the value of `cause`. The caller names the causes."""
        runs = by_cause or {-1: table.failed}
        intervals = len(table.time)
        start = np.maximum(table.start, histories.entry_ages[table.history])
        failing = np.where(start > 0, Censoring.INTERVAL, Censoring.LEFT)
        return cls(
            kind,
            lower=np.concatenate([*[start] * len(runs), table.time])[None],
            upper=np.concatenate([*[table.time] * len(runs), np.full(intervals, np.inf)])[None],
            count=np.concatenate([*runs.values(), table.removed], axis=1).astype(float),
            cause=np.repeat([*runs, -1], intervals)[None],
            history=np.tile(table.history, len(runs) + 1),
            censoring=np.concatenate([*[failing] * len(runs), np.full(intervals, Censoring.RIGHT)]),
            histories=histories,
        )

    @classmethod
    def stacked(cls, batches: Sequence["LifeData"]) -> "LifeData":
        """One batch from several of failure times on the same histories. A row that some lack is padding there."""
        first, most = batches[0], max(each.rows for each in batches)
        keys = []
        for batch in batches:
            kind = batch.censoring * len(first.histories) + batch.history
            order = np.argsort(kind, kind="stable")
            keys.append(kind * most)
            keys[-1][order] += np.arange(batch.rows) - np.searchsorted(kind[order], kind[order])
        every, donor = np.unique(np.concatenate(keys), return_index=True)
        stops = np.cumsum([each.samples for each in batches])

        def of_all(name: str, padding: Any = None) -> Any:
            parts = [getattr(each, name) for each in batches]
            borrowed = np.concatenate([part[0] for part in parts])[donor] if padding is None else padding
            values = np.empty((stops[-1], len(every)), parts[0].dtype, order="F")
            values[:] = borrowed
            for batch, part, key, stop in zip(batches, parts, keys, stops, strict=True):
                values[stop - batch.samples : stop, np.searchsorted(every, key)] = part
            return values

        censoring, history = np.divmod(every // most, len(first.histories))
        bounds = {name: of_all(name) for name in ("lower", "upper", "cause")}
        return replace(first, count=of_all("count", 0), history=history, censoring=censoring, **bounds)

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
        """Of grouped data, with the causes together."""
        intervals = int((~self.failed).sum())
        runs, first = self.count.reshape(self.samples, -1, intervals), slice(intervals)
        failed = runs[:, 0] if runs.shape[1] == 2 else runs[:, :-1].sum(axis=1)
        return LifeTable(self.history[first], self.lower[0, first], self.upper[0, first], failed, runs[:, -1])

    @property
    def possible_causes(self) -> Bools:
        """Which causes a failure may have had, of shape (values of `cause`, causes). Index it by `cause`."""
        sets = [*((name,) for name in self.causes), *self.cause_sets, self.causes]
        return np.array([[name in names for name in self.causes] for names in sets], dtype=bool)

    @property
    def has_masked_causes(self) -> bool:
        unsure = (self.cause < 0) | (self.cause >= len(self.causes))
        return len(self.causes) > 1 and bool((unsure & self.failed & (self.count > 0)).any())

    @property
    def units_by_history(self) -> Floats:
        """Of shape (samples, histories)."""
        totals = np.zeros((len(self.histories), self.samples))
        np.add.at(totals, self.history, self.count.T)
        return totals.T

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

    def thinned(self) -> "LifeData | None":
        """Of one huge sample, every so-many-th row with just their histories: enough for a first look."""
        if self.samples > 1 or self.rows <= 5 * THINNED_ROWS:
            return None
        some = self.select(np.arange(0, self.rows, self.rows // THINNED_ROWS))
        kept, history = np.unique(some.history, return_inverse=True)
        return replace(some, history=history, histories=self.histories.take(kept))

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
        """The data as one cause sees them: a unit that another cause took had survived this one until then.

        With masked causes or intervals this is only a rough view. A masked failure is shared equally among its
        possible causes, and a unit that another cause took within an interval leaves at its middle.
        """
        possible = self.possible_causes
        share = (possible[:, cause] / possible.sum(axis=1))[self.cause]
        own = self.count * (share * self.failed)
        rest = self.count - own
        mine, others = np.flatnonzero(own.any(axis=0)), np.flatnonzero(rest.any(axis=0))
        both = self.select(np.concatenate([mine, others]))
        is_mine = np.arange(both.rows) < len(mine)
        taken_within = ~is_mine & (both.censoring > Censoring.RIGHT)
        return replace(
            both,
            lower=np.where(taken_within, (both.lower + both.upper) / 2, both.lower)
            if taken_within.any()
            else both.lower,
            upper=np.where(is_mine, both.upper, np.inf),
            count=np.concatenate([own[:, mine], rest[:, others]], axis=1),
            censoring=np.where(is_mine, both.censoring, Censoring.RIGHT),
        )
