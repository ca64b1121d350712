"""g₁ and g₂ of groups withdrawn at set times, in closed form. Their jumps and kinks would defeat a Fourier series.

A failure in an interval of length Δ takes between 0 and Δ from the time on test, and whatever its absence takes from
later intervals. So g₁ is a sum of boxes, and g₂ a sum of convolutions of two boxes.
"""

from collections.abc import Sequence

import numpy as np

from models.exact.courses import Course
from models.exact.panels import NODES, Panels
from models.numerics.arrays import Floats, Ints

# Where a function jumps or bends, relative to the full time on test, and by how much.
Knots = tuple[Floats, Floats]


def _paths(course: Course, intervals: Ints) -> tuple[Floats, Floats]:
    """For paths with a failure in each of `intervals` (paths, 1 or 2): their number, and their least T − T₀."""
    at_risk = np.full(len(intervals), course.units)
    ways, least = np.ones(len(intervals)), np.zeros(len(intervals))
    for index, (length, full) in enumerate(zip(course.lengths, course.at_risk, strict=True)):
        failed = (intervals == index).sum(axis=1)
        ways *= np.choose(failed, [1, at_risk, at_risk * (at_risk - 1.0) / 2])
        at_risk = np.maximum(at_risk - failed, 0)
        least += (at_risk - full) * length
        if index < len(course.removals):
            at_risk = at_risk - course.removals[index].taken_from(at_risk)
    return ways, least


def _summed(parts: Sequence[Knots]) -> Knots:
    places, position = np.unique(np.concatenate([part[0] for part in parts]), return_inverse=True)
    sizes = np.bincount(position, np.concatenate([part[1] for part in parts]))
    return places[sizes != 0], sizes[sizes != 0]


def _jumps(course: Course) -> Knots:
    ways, least = _paths(course, np.arange(len(course.lengths))[:, None])
    return _summed([(least, ways), (least + course.lengths, -ways)])


def _kinks(course: Course) -> Knots:
    """Of two failures in the one group."""
    pairs = np.column_stack(np.triu_indices(len(course.lengths)))
    (ways, least), (one, other) = _paths(course, pairs), np.array(course.lengths)[pairs].T
    return _summed([(least, ways), (least + one, -ways), (least + other, -ways), (least + (one + other), ways)])


def few_failure_panels(courses: Sequence[Course], widest: float) -> list[Panels]:
    """The rows d = 1 and d = 2, on panels no wider than `widest`. Every length must be finite."""
    jumps = [_jumps(course) for course in courses]
    group = np.repeat(np.arange(len(jumps)), [len(places) for places, _ in jumps])
    places, sizes = (np.concatenate(column) for column in zip(*jumps, strict=True))
    one, other = np.nonzero(group[:, None] < group)
    kinks = _summed([*map(_kinks, courses), (places[one] + places[other], sizes[one] * sizes[other])])
    origin = sum(course.full_time for course in courses)
    rows = enumerate((_summed(jumps), kinks), start=1)
    return [_row(failures, knots, origin, widest) for failures, knots in rows if len(knots[0])]


def _row(failures: int, knots: Knots, origin: float, widest: float) -> Panels:
    places, sizes = knots
    edges = np.union1d(places, np.arange(places[0], places[-1], widest))
    level = np.cumsum(sizes)[np.searchsorted(places, edges[:-1], side="right") - 1, None]
    if failures == 1:
        values = level + 0 * NODES
    else:
        rise = level * np.diff(edges)[:, None]
        values = np.cumsum(rise, axis=0) - rise * (1 - NODES)
    return Panels(np.array([failures]), np.array([origin]), edges, values[None, None], np.zeros((1, len(values))))
