"""One simulator: batches of samples from any model under any design.

Counts are drawn first, segment by segment, as binomials. Times are drawn only for the units that fail, so
grouped data and heavy censoring cost nothing for each survivor.
"""

from dataclasses import dataclass

import numpy as np

from models.data.life_data import Censoring, Histories, LifeData, LifeTable, dwell_times, starts_of
from models.data.protocol import Arm, Design, withdrawn
from models.life.model import Structure
from models.numerics.arrays import Bools, Floats, Ints, ignoring_float_errors


def histories_of(design: Design) -> Histories:
    return Histories.of([arm.steps for arm in design.arms], [arm.profile for arm in design.arms])


@dataclass(frozen=True, eq=False)
class _Segments:
    """The stretches between an arm's inspections or removals, as (arms, segments); short arms are padded."""

    end: Floats
    remove: Ints
    remove_fraction: Floats
    real: Bools
    unwatched: Bools

    @classmethod
    def of(cls, arms: tuple[Arm, ...]) -> "_Segments":
        removals = [arm.removals for arm in arms]
        times = [list(arm.inspections) or _watched_bounds(arm) for arm in arms]
        width = max(map(len, times))
        end = np.array([row + row[-1:] * (width - len(row)) for row in times], dtype=float)
        last = np.array([len(row) - 1 for row in times])[:, None]
        remove, fraction = np.zeros(end.shape, dtype=np.int64), (np.arange(width) >= last).astype(float)
        for arm, taken in enumerate(removals):
            for removal in taken:
                segment = np.searchsorted(end[arm], removal.time)
                remove[arm, segment] += removal.count
                fraction[arm, segment] += removal.fraction
        real = np.arange(width) <= last
        unwatched = np.zeros_like(real)
        for arm, intervals in enumerate(each.unwatched for each in arms):
            for start, stop in intervals:
                unwatched[arm] |= real[arm] & (end[arm] > start) & (end[arm] <= stop)
        return cls(end, remove, fraction, real, unwatched)


def _watched_bounds(arm: Arm) -> list[float]:
    times = {removal.time for removal in arm.removals}.union(*arm.unwatched)
    return [*sorted(time for time in times if 0 < time < arm.end), arm.end]


class Simulator:
    """Replays `design` with lives from `structure` at `theta`, of shape (size,)."""

    @ignoring_float_errors
    def __init__(self, structure: Structure, theta: Floats, design: Design) -> None:
        design.require("Simulation", ("time", "failures"))
        self.design = design
        self.histories = histories_of(design)
        self._structure = structure
        self._causes = tuple(cause for cause in structure.causes if cause is not None)
        self._segments = segments = _Segments.of(design.arms)
        self._units = np.array([arm.units for arm in design.arms], dtype=np.int64)
        log_scale, log_shape = structure.log_scale_and_shape(theta[None], self.histories)
        self._rate, self._log_shape = np.exp(-log_scale[0]), log_shape[0]
        closed = np.isfinite(segments.end)
        dwell = dwell_times(np.where(closed, segments.end, 0), self.histories.ends[:, None])
        exposure = np.einsum("ask,cak->cas", dwell, self._rate)
        at_end = np.where(
            closed, -structure.distribution.log_survival(np.log(exposure), self._log_shape[..., None]), np.inf
        )
        # Both are (causes, arms, segments): the cumulative hazard on entering a segment, and its rise within it.
        self._hazard_before = starts_of(at_end)
        self._hazard_within = np.where(segments.real, np.maximum(at_end - self._hazard_before, 0), 0)
        self._failing = -np.expm1(-self._hazard_within.sum(axis=0))

    @property
    def rows(self) -> int:
        """About how many rows a sample has, as a measure of the work and memory that it takes."""
        if self.design.inspected:
            return 2 * int(self._segments.real.sum())
        expected = self._units * (1 - np.prod(1 - self._failing, axis=1))
        slots = np.minimum(self._units, expected + 3 * np.sqrt(expected) + 1)
        return int(slots.sum()) + self._segments.end.size

    def draw_counts(self, samples: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Failures in each segment and removals at its end, as (samples, arms, segments)."""
        failed, removed = np.zeros((2, *self._failing.shape, samples), dtype=np.int64).transpose(0, 3, 1, 2)
        at_risk = np.broadcast_to(self._units, (samples, len(self._units)))
        for index in range(self._failing.shape[1]):
            # Drawing arm by arm lets NumPy reuse its set-up for equal parameters.
            failed[..., index] = rng.binomial(at_risk.T, self._failing[:, index, None]).T
            survivors = at_risk - failed[..., index]
            removed[..., index] = withdrawn(
                survivors,
                self._segments.remove[:, index],
                self._segments.remove_fraction[:, index],
                self.design.rounding,
            )
            at_risk = survivors - removed[..., index]
        return failed, removed

    @ignoring_float_errors
    def draw(self, samples: int, rng: np.random.Generator) -> LifeData:
        failed, removed = self.draw_counts(samples, rng)
        end, real, unwatched = self._segments.end, self._segments.real, self._segments.unwatched
        if self.design.inspected:
            table = LifeTable(np.nonzero(real)[0], starts_of(end)[real], end[real], failed[:, real], removed[:, real])
            return LifeData.grouped(self.design.kind, table, self.histories)
        slot_arm, time, cause = self._draw_failures(failed * ~unwatched, rng)
        leaving = np.where(np.isfinite(end), end, 1.0)[None]
        if self.design.counts_failures:
            stop = self._stopping_times(slot_arm, time)
            time = np.where(time <= stop[:, slot_arm], time, np.inf)
            leaving, removed = self._cut_short(stop, slot_arm, time, removed)
        seen = np.flatnonzero(np.isfinite(time).any(axis=0))
        data = self._assemble(slot_arm[seen], time[:, seen], cause[:, seen], leaving[:, real], removed[:, real])
        if not unwatched.any():
            return data
        counted = failed[:, unwatched]
        table = LifeTable(np.nonzero(unwatched)[0], starts_of(end)[unwatched], end[unwatched], counted, 0 * counted)
        return data.joined(LifeData.grouped("inspections", table, self.histories).select(np.arange(counted.shape[1])))

    def _draw_failures(self, failed: Ints, rng: np.random.Generator) -> tuple[Ints, Floats, Ints]:
        """Each column's arm, and the failure times and causes as (samples, columns). Unused slots are infinite."""
        per_arm = failed.sum(axis=2)
        slots = per_arm.max(axis=0)
        slot_arm = np.repeat(np.arange(len(slots)), slots)
        used = np.arange(len(slot_arm)) - (np.cumsum(slots) - slots)[slot_arm] < per_arm[:, slot_arm]
        cell = np.repeat(np.tile(np.arange(self._failing.size), len(failed)), failed.ravel())
        time, cause = np.full(used.shape, np.inf), np.full(used.shape, -1)
        time[used], cause[used] = self._failures_within(cell, rng)
        return slot_arm, time, cause

    def _failures_within(self, cell: Ints, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """Times and causes of units known to fail in the flat (arm, segment) `cell`.

        Pick the first cause, in their order, that would strike within the segment. The earlier ones would not,
        the later ones are free, and whichever comes soonest is observed.
        """
        causes = len(self._rate)
        before, within = self._hazard_before.reshape(causes, -1), self._hazard_within.reshape(causes, -1)
        arm = cell // self._failing.shape[1]
        first: Ints | int = 0
        if causes > 1:
            reached = -np.expm1(-np.cumsum(within, axis=0))[:-1] / self._failing.ravel()
            first = (rng.random(len(cell)) >= reached[:, cell]).sum(axis=0)
        latent = np.empty((causes, len(cell)))
        for cause in range(causes):
            chance = np.where(first == cause, -np.expm1(-within[cause])[cell], 1.0)
            hazard = before[cause][cell] - np.log1p(-rng.random(len(cell)) * chance)
            exposure = np.exp(self._structure.distribution.log_exposure(hazard, self._log_shape[cause][arm]))
            latent[cause] = np.where(first <= cause, self._time_at(exposure, self._rate[cause], arm), np.inf)
        time = np.clip(latent.min(axis=0), 1e-300, np.minimum(self._segments.end.ravel(), 1e300)[cell])
        return time, latent.argmin(axis=0) if causes > 1 else np.full(len(cell), len(self._causes) - 1)

    def _time_at(self, exposure: Floats, rate: Floats, arm: Ints) -> Floats:
        if self.histories.steps == 1:
            return exposure / rate[:, 0][arm]
        starts = self.histories.starts
        used = starts_of(np.cumsum(np.where(np.isfinite(starts), self.histories.ends - starts, 0) * rate, axis=1))
        step = (exposure[:, None] > used[arm, 1:]).sum(axis=1)
        return starts[arm, step] + (exposure - used[arm, step]) / rate[arm, step]

    def _stopping_times(self, slot_arm: Ints, time: Floats) -> Floats:
        """When Type-II censoring ends each arm: (samples, arms)."""

        def time_of(failure: int | None, times: Floats) -> Floats:
            if failure is None or failure > times.shape[1]:
                return np.full(len(times), np.inf)
            return np.partition(times, failure - 1, axis=1)[:, failure - 1]

        own = [time_of(arm.stop.failures or None, time[:, slot_arm == i]) for i, arm in enumerate(self.design.arms)]
        return np.minimum(np.stack(own, axis=1), time_of(self.design.stop.failures or None, time)[:, None])

    def _cut_short(self, stop: Floats, slot_arm: Ints, time: Floats, removed: Ints) -> tuple[Floats, Ints]:
        """Cancel the removals that come after the stop; whoever is left then leaves in the arm's last segment."""
        end = self._segments.end
        removed = np.where(end < stop[..., None], removed, 0)
        failures = np.stack([np.isfinite(time[:, slot_arm == i]).sum(axis=1) for i in range(len(end))], axis=1)
        last = self._segments.real.sum(axis=1) - 1
        removed[:, np.arange(len(end)), last] += self._units - failures - removed.sum(axis=2)
        leaving = np.minimum(end, stop[..., None])
        return np.where(np.isfinite(leaving), leaving, 1.0), removed

    def _assemble(self, slot_arm: Ints, time: Floats, cause: Ints, leaving: Floats, removed: Ints) -> LifeData:
        happened = np.isfinite(time)
        # Padding borrows a real time of its column, so that its terms stay finite.
        time = np.where(happened, time, time.min(axis=0, initial=np.inf))
        leaving = np.broadcast_to(leaving, removed.shape)
        return LifeData(
            "failure_times",
            lower=np.concatenate([time, leaving], axis=1),
            upper=np.concatenate([time, np.full(removed.shape, np.inf)], axis=1),
            count=np.concatenate([happened, removed], axis=1).astype(float),
            cause=np.concatenate([cause, np.full(removed.shape, -1)], axis=1),
            history=np.concatenate([slot_arm, np.nonzero(self._segments.real)[0]]),
            censoring=np.repeat([Censoring.EXACT, Censoring.RIGHT], [len(slot_arm), removed.shape[1]]),
            histories=self.histories,
            causes=self._causes,
        )
