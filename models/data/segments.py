"""A design's time, cut wherever units are inspected or withdrawn."""

from dataclasses import dataclass

import numpy as np

from models.data.protocol import Arm, Design
from models.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Segments:
    """Stretches (`start`, `end`], as (arms, segments). Short arms are padded with ones that are not `real`.

    At a segment's end `remove` survivors leave, and a `remove_fraction` of them: all, after an arm's last.
    """

    start: Floats
    end: Floats
    remove: Ints
    remove_fraction: Floats
    real: Bools
    unwatched: Bools

    @classmethod
    def of(cls, design: Design) -> "Segments":
        arms = design.arms
        times = [list(arm.inspections) or _watched_bounds(arm, design) for arm in arms]
        width = max(map(len, times))
        end = np.array([row + row[-1:] * (width - len(row)) for row in times], dtype=float)
        start = np.column_stack([[arm.entered for arm in arms], end[:, :-1]])
        last = np.array([len(row) - 1 for row in times])[:, None]
        real = np.arange(width) <= last
        remove, fraction = np.zeros(end.shape, dtype=np.int64), (np.arange(width) >= last).astype(float)
        unwatched = np.zeros_like(real)
        for index, arm in enumerate(arms):
            for removal in arm.removals:
                segment = np.searchsorted(end[index], removal.time)
                remove[index, segment] += removal.count
                fraction[index, segment] += removal.fraction
            for opens, closes in arm.unwatched:
                unwatched[index] |= real[index] & (end[index] > opens) & (end[index] <= closes)
        return cls(start, end, remove, fraction, real, unwatched)


def _watched_bounds(arm: Arm, design: Design) -> list[float]:
    end = np.inf if "last" in (arm.stop.rule, design.stop.rule) else arm.end
    times = {removal.time for removal in arm.removals}.union(*arm.unwatched)
    return [*sorted(time for time in times if arm.entered < time < end), end]
