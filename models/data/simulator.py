"""Running a design on simulated lives: batches of samples, with the design's removals and stopping rule.

Counts are drawn first, segment by segment, as binomials. Times are drawn only for the units that fail, so
grouped data and heavy censoring cost nothing for each survivor.
"""

import typing

import numpy as np

from models.data.life_data import Censoring, Histories, LifeData, LifeTable
from models.data.protocol import Design, withdrawn
from models.data.segments import Segments
from models.data.stopping import Failures, Survivors, stopped
from models.errors import NotApplicable
from models.numerics.arrays import Floats, Ints, ignoring_float_errors


class Lives(typing.Protocol):
    """All that the simulator knows of a model. History i is that of the design's arm i."""

    @property
    def histories(self) -> Histories: ...

    @property
    def causes(self) -> tuple[str, ...]: ...

    def cumulative_hazard(self, times: Floats) -> Floats:
        """−ln S of each arm at its `times`, (arms, k), over all causes. A time may be 0 or infinite."""

    def failures_within(self, start: Floats, end: Floats, cell: Ints, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """A time and a cause (−1 if none is named) for each unit known to fail in a segment.

        `start` and `end` are (arms, segments), and `cell`, (failures,), indexes them when flattened.
        """


class Simulator:
    @ignoring_float_errors
    def __init__(self, design: Design, lives: Lives) -> None:
        design.require("Simulation", ("time", "failures", "first", "last"), removals=True)
        if design.stop.counts_failures and len({arm.entered for arm in design.arms}) > 1:
            raise NotApplicable("Groups that entered at different ages have no common clock to count failures on.")
        self.design, self.histories = design, lives.histories
        self._lives = lives
        self._segments = segments = Segments.of(design)
        self._units = np.array([arm.units for arm in design.arms], dtype=np.int64)
        hazard = lives.cumulative_hazard(np.column_stack([segments.start[:, 0], segments.end]))
        # A segment that no unit can reach has the rise ∞ − ∞.
        rise = np.nan_to_num(np.diff(hazard, axis=1), nan=np.inf, posinf=np.inf)
        self._failing = -np.expm1(-np.where(segments.real, np.maximum(rise, 0), 0))

    @property
    def rows(self) -> int:
        """About how many rows a sample has, as a measure of the work and memory that it takes."""
        if self.design.inspected:
            return 2 * int(self._segments.real.sum())
        expected = self._units * (1 - np.prod(1 - self._failing, axis=1))
        slots = np.minimum(self._units, expected + 3 * np.sqrt(expected) + 1)
        return int(slots.sum()) + self._segments.end.size + sum(len(arm.stop.removals) for arm in self.design.arms)

    def draw_counts(self, samples: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Failures in each segment and removals at its end, as (samples, arms, segments), before any stop."""
        failed, removed = np.zeros((2, *self._failing.shape, samples), dtype=np.int64).transpose(0, 3, 1, 2)
        at_risk = np.broadcast_to(self._units, (samples, len(self._units)))
        count, fraction = self._segments.remove, self._segments.remove_fraction
        for index in range(self._failing.shape[1]):
            # Drawing arm by arm lets NumPy reuse its set-up for equal parameters.
            failed[..., index] = rng.binomial(at_risk.T, self._failing[:, index, None]).T
            survivors = at_risk - failed[..., index]
            removed[..., index] = withdrawn(survivors, count[:, index], fraction[:, index], self.design.rounding)
            at_risk = survivors - removed[..., index]
        return failed, removed

    @ignoring_float_errors
    def draw(self, samples: int, rng: np.random.Generator) -> LifeData:
        failed, removed = self.draw_counts(samples, rng)
        segments = self._segments
        start, end, real, unwatched = segments.start, segments.end, segments.real, segments.unwatched
        if self.design.inspected:
            table = LifeTable(np.nonzero(real)[0], start[real], end[real], failed[:, real], removed[:, real])
            return LifeData.grouped(self.design.kind, table, self.histories)
        failures = self._draw_failures(failed * ~unwatched, rng)
        survivors = Survivors(np.nonzero(real)[0], end[real][None], removed[:, real])
        if self.design.counts_failures:
            failures, survivors = stopped(self.design, failures, survivors, rng)
        data = self._assemble(failures, survivors)
        if not unwatched.any():
            return data
        counted = failed[:, unwatched]
        table = LifeTable(np.nonzero(unwatched)[0], start[unwatched], end[unwatched], counted, 0 * counted)
        return data.joined(LifeData.grouped("inspections", table, self.histories).select(np.arange(counted.shape[1])))

    def _draw_failures(self, failed: Ints, rng: np.random.Generator) -> Failures:
        per_arm = failed.sum(axis=2)
        slots = per_arm.max(axis=0)
        arm = np.repeat(np.arange(len(slots)), slots)
        used = np.arange(len(arm)) - (np.cumsum(slots) - slots)[arm] < per_arm[:, arm]
        cell = np.repeat(np.tile(np.arange(self._failing.size), len(failed)), failed.ravel())
        time, cause = np.full(used.shape, np.inf), np.full(used.shape, -1)
        time[used], cause[used] = self._lives.failures_within(self._segments.start, self._segments.end, cell, rng)
        return Failures(arm, time, cause)

    def _assemble(self, failures: Failures, survivors: Survivors) -> LifeData:
        seen = np.flatnonzero(np.isfinite(failures.time).any(axis=0))
        time, removed = failures.time[:, seen], survivors.units
        happened = np.isfinite(time)
        # Padding borrows a real time, so that its terms stay finite.
        time = np.where(happened, time, time.min(axis=0, initial=np.inf))
        entered = self._segments.start[survivors.arm, 0]
        leaving = np.broadcast_to(np.where(np.isfinite(survivors.time), survivors.time, entered + 1), removed.shape)
        return LifeData(
            "failure_times",
            lower=np.concatenate([time, leaving], axis=1),
            upper=np.concatenate([time, np.full(removed.shape, np.inf)], axis=1),
            count=np.concatenate([happened, removed], axis=1).astype(float),
            cause=np.concatenate([failures.cause[:, seen], np.full(removed.shape, -1)], axis=1),
            history=np.concatenate([failures.arm[seen], survivors.arm]),
            censoring=np.repeat([Censoring.EXACT, Censoring.RIGHT], [len(seen), removed.shape[1]]),
            histories=self.histories,
            causes=self._lives.causes,
        )
