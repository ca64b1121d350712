"""Quadrature nodes over intervals between inspections. They are fixed in time, so they serve a whole batch."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from models.data.histories import Histories
from models.errors import NotApplicable, TooLarge
from models.numerics.arrays import Floats, Ints

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# Panels are Gauss–Legendre in ln time, and their edges lie this far below the end. A density may be infinite at time 0.
_DEPTHS = np.array([0, 0.4, 0.8, 1.3, 2, 3, 4.5, 7, 11, 17, 27, 45, 80])
_MOST_PERIODS, _MOST_NODES = 50, 2_000_000


class IntervalNodes(NamedTuple):
    """Each node's history, time and ln weight, interval by interval; and where each interval's nodes begin."""

    history: Ints
    time: Floats
    log_weight: Floats
    firsts: Ints


def interval_nodes(
    histories: Histories, history: Ints, start: Floats, end: Floats, fineness: int, hazards_are_constant: bool
) -> IntervalNodes:
    """For ∫dt over each (start, end], in panels that end wherever the stress changes, each cut into `fineness`.

    Constant hazards share out failures alike at every moment of one stress, so one node then gives their shares.
    """
    times, log_weights, total = [], [], 0
    for its_history, first, last in zip(history.tolist(), start.tolist(), end.tolist(), strict=True):
        if histories.pieces and histories.pieces.periods_before(its_history, last) > _MOST_PERIODS:
            raise NotApplicable(
                f"Causes seen at inspections can be followed through at most {_MOST_PERIODS} periods of a cycle. Set "
                "causes to 'pooled'."
            )
        changes = histories.changes(its_history, last)
        bounds = [first, *changes[changes > first], last]
        if hazards_are_constant and len(bounds) == 2 and not histories.pieces:
            time, log_weight = np.array([(first + last) / 2]), np.zeros(1)
        else:
            parts = [_smooth_stretch(*ends, fineness, bool((changes <= ends[0]).any())) for ends in pairwise(bounds)]
            time, log_weight = (np.concatenate(each) for each in zip(*parts, strict=True))
        times.append(time)
        log_weights.append(log_weight)
        if (total := total + len(time)) > _MOST_NODES * fineness:
            raise TooLarge("These are too many distinct intervals to share among causes. Set causes to 'pooled'.")
    sizes = np.array([len(each) for each in times])
    return IntervalNodes(
        np.repeat(history, sizes), np.concatenate(times), np.concatenate(log_weights), np.cumsum(sizes) - sizes
    )


def _smooth_stretch(start: float, end: float, fineness: int, follows_a_change: bool) -> tuple[Floats, Floats]:
    depth = np.log(end / start) if start else _DEPTHS[-1]
    edges = np.append(_DEPTHS[depth > _DEPTHS], depth)
    edges = np.interp(np.arange((len(edges) - 1) * fineness + 1) / fineness, np.arange(len(edges)), edges)
    if follows_a_change:
        # A far harsher stress ends nearly all lives just after it begins, so finer rules crowd their panels there.
        crowded = depth - (depth - edges[-2]) / 2.0 ** np.arange(1, 2 * fineness - 1)
        edges = np.concatenate([edges[:-1], crowded, [depth]])
    half = np.diff(edges)[:, None] / 2
    log_time = np.log(end) - (edges[:-1, None] + half * (1 + _NODES)).ravel()
    return np.exp(log_time), np.log(half * _WEIGHTS).ravel() + log_time
