"""Running a design on simulated lives: batches of samples, with the design's removals and stopping rule.

Counts are drawn first, segment by segment, as binomials. Times are drawn only for the units that fail, so
grouped data and heavy censoring cost nothing for each survivor.
"""

import typing
from dataclasses import replace

import numpy as np

from models.data.histories import Histories
from models.data.life_data import Censoring, LifeData, LifeTable
from models.data.masking import masked
from models.data.protocol import Design, withdrawn
from models.data.segments import Segments
from models.data.stopping import Failures, Survivors, stopped
from models.errors import NotApplicable
from models.numerics.arrays import Bools, Floats, Ints, as_slice, ignoring_float_errors


class Lives(typing.Protocol):
    """All that the simulator knows of a model. History i is that of the design's arm i."""

    @property
    def histories(self) -> Histories: ...

    @property
    def causes(self) -> tuple[str, ...]: ...

    def cumulative_hazard(self, times: Floats) -> Floats:
        """−ln S over all causes at each arm's `times`, (arms, k), which may be 0 or infinite: (points, arms, k).

        The points are the model's values, at each of which samples are drawn.
        """

    def failures_within(self, start: Floats, end: Floats, cell: Ints, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """A time and a cause (−1 if none is named) for each unit known to fail in a segment.

        `start` and `end` are (arms, segments), and `cell`, (failures,), indexes (points, arms, segments) flattened.
        """


# Units that can never fail, in a test with no time limit, are listed as surviving this long.
_FOR_EVER = 1e30


def _places(failed: Ints, first_slot: Ints) -> Ints:
    """Where each failure goes in a flattened (slots, samples) array. `failed` is (samples, arms), and their order."""
    samples, run = len(failed), failed.ravel()
    first = (first_slot * samples + np.arange(samples)[:, None]).ravel()
    place = np.repeat(first - (np.cumsum(run) - run) * samples, run)
    place += np.arange(0, len(place) * samples, samples)
    return place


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
        rise = np.nan_to_num(np.diff(hazard, axis=-1), nan=np.inf, posinf=np.inf)
        self._failing = -np.expm1(-np.where(segments.real, np.maximum(rise, 0), 0))

    @property
    def _has_causes(self) -> bool:
        return len(self._lives.causes) > 1

    @property
    def _cause_codes(self) -> range:
        """The values of `LifeData.cause` that a failure may get."""
        causes = len(self._lives.causes)
        return range(causes + len(self.design.masking)) if self._has_causes else range(causes - 1, causes)

    @property
    def has_immortals(self) -> bool:
        """Whether the test may wait for ever for units that cannot fail."""
        waits = np.isinf(self._segments.end) & self._segments.real
        return not self.design.counts_failures and bool((waits & (self._failing < 1)).any())

    @property
    def rows(self) -> int:
        """About how many rows a sample has, as a measure of the work and memory that it takes."""
        expected = self._units * (1 - np.prod(1 - self._failing, axis=-1)).max(axis=0)
        if self.design.inspected:
            by_cause = int(expected.sum() / 10) if self._has_causes else 0
            return (1 + len(self._cause_codes)) * int(self._segments.real.sum()) + by_cause
        slots = np.minimum(self._units, expected + 3 * np.sqrt(expected) + 1)
        return int(slots.sum()) + self._segments.end.size + sum(len(arm.stop.removals) for arm in self.design.arms)

    def draw_counts(self, samples: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Failures in each segment and removals at its end, before any stop: (points × samples, arms, segments)."""
        points, arms, segments = self._failing.shape
        failed, removed = np.zeros((2, arms, segments, points * samples), dtype=np.int64).transpose(0, 3, 1, 2)
        at_risk = np.broadcast_to(self._units, (points * samples, arms))
        count, fraction = self._segments.remove, self._segments.remove_fraction
        for index in range(segments):
            # Drawing arm by arm lets NumPy reuse its set-up for equal parameters.
            by_point = at_risk.T.reshape(arms, points, samples)
            failed[..., index] = rng.binomial(by_point, self._failing[:, :, index].T[..., None]).reshape(arms, -1).T
            survivors = at_risk - failed[..., index]
            removed[..., index] = withdrawn(survivors, count[:, index], fraction[:, index], self.design.rounding)
            at_risk = survivors - removed[..., index]
        return failed, removed

    @ignoring_float_errors
    def draw(self, samples: int, rng: np.random.Generator) -> LifeData:
        """So many samples at each point in turn."""
        failed, removed = self.draw_counts(samples, rng)
        segments = self._segments
        start, end, real, unwatched = segments.start, segments.end, segments.real, segments.unwatched
        if self.design.inspected:
            table = LifeTable(np.nonzero(real)[0], start[real], end[real], failed[:, real], removed[:, real])
            return self._named(
                LifeData.grouped(self.design.kind, table, self.histories, self._by_cause(failed, real, rng))
            )
        failures = self._draw_failures(failed * ~unwatched, rng)
        survivors = Survivors(np.nonzero(real)[0], end[real][None], removed[:, real])
        if self.design.counts_failures:
            failures, survivors = stopped(self.design, failures, survivors, rng)
        data = self._assemble(failures, survivors)
        if not unwatched.any():
            return data
        counted = failed[:, unwatched]
        table = LifeTable(np.nonzero(unwatched)[0], start[unwatched], end[unwatched], counted, 0 * counted)
        intervals = LifeData.grouped("inspections", table, self.histories, self._by_cause(failed, unwatched, rng))
        return data.joined(intervals.select(np.flatnonzero(intervals.failed)))

    def _named(self, data: LifeData) -> LifeData:
        sets = tuple(each.causes for each in self.design.masking) if self._has_causes else ()
        return replace(data, causes=self._lives.causes, cause_sets=sets)

    def _failures_within(self, failed: Ints, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """The time and the reported cause of each failure, in the order of `failed`."""
        by_point = np.arange(self._failing.size).reshape(len(self._failing), -1)
        cell = np.repeat(np.repeat(by_point, len(failed) // len(by_point), axis=0), failed.ravel())
        time, cause = self._lives.failures_within(self._segments.start, self._segments.end, cell, rng)
        if self._has_causes and self.design.masking:
            cause = masked(cause, self._lives.causes, self.design.masking, rng)
        return time, cause

    def _by_cause(self, failed: Ints, counted: Bools, rng: np.random.Generator) -> dict[int, Floats]:
        """The failures of the `counted` segments, (samples, those), for each reported cause."""
        if not self._has_causes:
            return {self._cause_codes[0]: failed[:, counted]}
        failed = failed * counted
        cause = self._failures_within(failed, rng)[1]
        place = np.repeat(np.arange(failed.size), failed.ravel())
        return {
            code: np.bincount(place[cause == code], minlength=failed.size).reshape(failed.shape)[:, counted]
            for code in self._cause_codes
        }

    def _draw_failures(self, failed: Ints, rng: np.random.Generator) -> Failures:
        per_arm = failed.sum(axis=2)
        slots = per_arm.max(axis=0)
        arm = np.repeat(np.arange(len(slots)), slots)
        place, shape = _places(per_arm, np.cumsum(slots) - slots), (len(arm), len(failed))
        time, (drawn_time, drawn_cause) = np.full(shape, np.inf), self._failures_within(failed, rng)
        time.ravel()[place] = drawn_time
        if not self._has_causes:
            return Failures(arm, time.T, np.broadcast_to(self._cause_codes[0], shape).T)
        cause = np.full(shape, -1)
        cause.ravel()[place] = drawn_cause
        return Failures(arm, time.T, cause.T)

    def _assemble(self, failures: Failures, survivors: Survivors) -> LifeData:
        """In Fortran order, as the likelihood reads it."""
        time, removed = np.asfortranarray(failures.time), survivors.units
        earliest = time.min(axis=0, initial=np.inf)
        seen = as_slice(np.flatnonzero(np.isfinite(earliest)))
        time, arm = time[:, seen], failures.arm[seen]
        shape, failed, left = (len(removed), len(arm) + removed.shape[1]), slice(len(arm)), slice(len(arm), None)
        lower, upper, count = (np.empty(shape, order="F") for _ in range(3))
        happened = np.isfinite(time)
        count[:, failed], count[:, left] = happened, removed
        # Padding borrows a real time, so that its terms stay finite.
        lower[:, failed] = upper[:, failed] = np.where(happened, time, earliest[seen])
        never_stopped = np.where(removed > 0, _FOR_EVER, self._segments.start[survivors.arm, 0] + 1)
        lower[:, left], upper[:, left] = np.where(np.isfinite(survivors.time), survivors.time, never_stopped), np.inf
        cause = np.full(shape if self._has_causes else (1, shape[1]), -1)
        cause[:, failed] = failures.cause[:, seen] if self._has_causes else self._cause_codes[0]
        censoring = np.repeat([Censoring.EXACT, Censoring.RIGHT], [len(arm), removed.shape[1]])
        history = np.concatenate([arm, survivors.arm])
        return self._named(LifeData("failure_times", lower, upper, count, cause, history, censoring, self.histories))
