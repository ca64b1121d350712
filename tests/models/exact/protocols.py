"""Protocols, stated once as the closed sums take them, and turned into the product's layouts."""

import math

import numpy as np
import pytest

from models.data.protocol import Arm, Design, Removal, Stop
from models.data.stress_path import Step
from models.exact.selection import layout_of
from models.numerics.arrays import ignoring_float_errors
from tests.models.exact.closed_sums import Run

INF = math.inf
FIRST = np.zeros(1, dtype=int)
TWO_CAUSES = [[9.0, 14.0], [4.0, 5.0]]
SCHEME = (1, 0, 2, 0, 0, 1, 0, 3)

# Each is its runs, and the true means by mean and cause.
PROTOCOLS = {
    "unequal intervals": ([Run(11, [1.3, 2.8, 0.93], [0] * 3, (2, 1))], [[6.8]]),
    "unequal intervals, causes": ([Run(8, [1.3, 2.8], [0] * 2, (2,))], [[7.0, 11.0, 9.0]]),
    "rounded down": ([Run(9, [1.1, 0.4, 2.3], [0] * 3, ("0.3", "0.5"))], [[5.0]]),
    "rounded up": ([Run(9, [1.1, 0.4, 2.3], [0] * 3, ("0.3", "0.5"), rounding="up")], [[5.0]]),
    "rounded to the nearest": ([Run(9, [1.1, 0.4, 2.3], [0] * 3, ("0.3", "0.5"), rounding="nearest")], [[5.0]]),
    "removals, then until all fail": ([Run(7, [1.1, INF], [0] * 2, (3,))], [[2.0]]),
    "many, until all fail": ([Run(25, [0.47, INF], [0] * 2, (2,))], [[1.1]]),
    "three lots": ([Run(4, [1.0], [0]), Run(5, [5.3], [0]), Run(3, [21.0], [0])], [[45.0]]),
    "staggered units": ([Run(1, [end], [0]) for end in (1, 1.25, 1.75, 2, 3.5, 3.75, 4.5, 6)], [[8.0]]),
    "one lot until all fail": ([Run(3, [INF], [0]), Run(5, [1.2, 2.0], [0] * 2, (1,))], [[4.0]]),
    "one lot to a failure": ([Run(6, [INF], [0], stop=2), Run(5, [2.0], [0])], [[4.0]]),
    "first": ([Run(10, [5.0], [0], stop=4)], [[11.0]]),
    "last": ([Run(10, [5.0], [0], stop=4, waits=True)], [[11.0]]),
    "first failure or time": ([Run(6, [1.0], [0], stop=1)], [[7.0]]),
    "first, with removals": ([Run(10, [1.7, 3.1], [0] * 2, (2,), stop=4)], [[9.0]]),
    "last, with removals": ([Run(10, [1.7, 3.1], [0] * 2, ("0.25",), stop=4, waits=True)], [[9.0]]),
    "last, with removals and causes": ([Run(8, [1.7, 3.1], [0] * 2, (1,), stop=4, waits=True)], [[15.0, 20.0]]),
    "a failure that may not come": ([Run(8, [1.7, INF], [0] * 2, (5,), stop=4)], [[5.0]]),
    "at failures": ([Run(15, [INF], [0], stop=8, scheme=SCHEME)], [[5.0, 7.0]]),
    "at failures, first": ([Run(15, [4.0], [0], stop=8, scheme=SCHEME)], [[5.0]]),
    "at failures, last": ([Run(15, [6.0], [0], stop=8, scheme=SCHEME, waits=True)], [[5.0]]),
    "steps, first": ([Run(13, [2.0, 2.5], [0, 1], (1,), stop=9)], TWO_CAUSES),
    "steps, last": ([Run(13, [2.0, 1.5], [0, 1], (1,), stop=8, waits=True)], TWO_CAUSES),
    "steps, fractions, first": ([Run(14, [2, 1, 2], [0, 1, 2], ("0.2", "0.3"), stop=8)], [[9.0], [4.0], [3.0]]),
    "steps, fractions, last": (
        [Run(12, [2, 1, 1], [0, 1, 2], ("0.2", "0.3"), stop=8, waits=True, rounding="up")],
        [[9.0], [4.0], [3.0]],
    ),
    "steps, at failures": ([Run(15, [1.5, INF], [0, 1], stop=8, scheme=SCHEME)], TWO_CAUSES),
    "steps, at failures, first": ([Run(15, [1.5, 1, 1], [0, 1, 2], stop=8, scheme=SCHEME)], [[9.0], [4.0], [3.0]]),
    "steps, at failures, last": ([Run(15, [1.5, 2], [0, 1], stop=8, scheme=SCHEME, waits=True)], TWO_CAUSES),
    "runs": ([Run(5, [2, 2], [0, 1]), Run(4, [2, 2], [0, 1])], TWO_CAUSES),
    "runs with removals": ([Run(6, [2, 2], [0, 1], (3,)), Run(5, [2, 2], [0, 1], ("0.4",))], TWO_CAUSES),
    "runs of three steps": (
        [Run(5, [2, 1, INF], [0, 1, 2], (1, 1)), Run(4, [2, 1, INF], [0, 1, 2], (1, 0))],
        [[9.0], [4.0], [3.0]],
    ),
}


class PlainClock:
    def __init__(self, runs):
        width = max(len(run.means) for run in runs)
        self.means = np.array([[*run.means, *run.means[-1:] * (width - len(run.means))] for run in runs])

    def elapsed(self, _, times):
        return times


def arm_of(run):
    ends = np.cumsum(run.lengths).tolist()
    removals = tuple(
        Removal(end, 0, float(removal), run.rounding) if isinstance(removal, str) else Removal(end, removal)
        for end, removal in zip(ends, run.removals, strict=False)
    )
    rule = "last" if run.waits else "failures" if ends[-1] == INF else "first"
    stop = Stop(rule, run.stop, run.scheme[:-1]) if run.stop else Stop()
    return Arm(run.units, tuple(Step(end) for end in ends), removals=removals, stop=stop)


@ignoring_float_errors
def law_of_runs(runs, means, cell):
    layout = layout_of(PlainClock(runs), Design(tuple(map(arm_of, runs))), cell[0])
    return layout.law(1 / np.array([means], dtype=float), *cell)


@ignoring_float_errors
def tails(law, mean, values):
    mixture = law.mixture(np.array([float(mean)]), FIRST)
    return [mixture.tail(np.array([float(value)]))[0] for value in values]


def simulate(runs, means, samples):
    """Estimates (usable samples, means, causes), failure by failure, with none of the product's code."""
    random, rates = np.random.default_rng(1), 1 / np.array(means)
    times, failures = np.zeros((samples, len(rates))), np.zeros((samples, len(rates)), dtype=int)
    for run in runs:
        counts = range(run.units + 1)
        after_failure = np.array([[max(run.after_failure(n, seen + 1), 0) for seen in counts] for n in counts])
        at_risk, seen = np.full(samples, run.units), np.zeros(samples, dtype=int)
        for step, (length, mean) in enumerate(zip(run.lengths, run.means, strict=True)):
            clock, running = np.zeros(samples), np.flatnonzero(at_risk)
            while len(running):
                failure = clock[running] + random.exponential(1 / (at_risk[running] * rates[mean].sum()))
                waiting = (seen[running] < run.stop) if run.waits and step == len(run.lengths) - 1 else False
                end = np.where(waiting, INF, np.maximum(length, clock[running]))
                times[running, mean] += at_risk[running] * (np.minimum(failure, end) - clock[running])
                clock[running], running = failure, running[failure <= end]
                at_risk[running] = after_failure[at_risk[running], seen[running]]
                seen[running] += 1
                failures[running, mean] += 1
                running = running[at_risk[running] > 0]
            at_risk = np.array([run.after_step(n, step) for n in counts])[at_risk]
    by_cause = random.multinomial(failures, rates / rates.sum(axis=1, keepdims=True))
    exist = (by_cause > 0).all(axis=(1, 2))
    return times[exist][..., None] / by_cause[exist]


def assert_same_law(mixture, drawn):
    for share in (0.03, 0.5, 0.97):
        found = mixture.tail(np.quantile(drawn, [1 - share]))[0]
        assert found == pytest.approx(share, abs=4 * math.sqrt(share * (1 - share) / len(drawn)))
    mean, variance = (moment[0] for moment in mixture.moments())
    assert mean == pytest.approx(drawn.mean(), abs=4 * drawn.std() / math.sqrt(len(drawn)))
    assert variance == pytest.approx(drawn.var(), abs=4 * ((drawn - mean) ** 2).std() / math.sqrt(len(drawn)))
