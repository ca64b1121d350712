"""Designs that the papers lack, against a plain unit-by-unit simulation that shares no code with the product."""

import math

import numpy as np
import pytest

from models.data.protocol import Removal, Stop
from models.exact.chain import Chain
from models.exact.courses import Course
from models.exact.one_mean_law import OneMeanLaw
from models.exact.step_law import StepLaw
from models.numerics.arrays import ignoring_float_errors
from tests.builders import rng
from tests.models.exact.protocols import FIRST, INF, assert_same_law


def simulate(units, lengths, removals, stop, means, samples):
    """Time on test (samples, steps) and failures (samples, steps, causes). Exponential lives restart at each step."""
    random, rates = rng(1), 1 / np.array(means, dtype=float)
    alive, seen = np.full(samples, units), np.zeros(samples, dtype=int)
    times, failures = [], []
    for length, removal, rate in zip(lengths, [*removals, Removal(0)], rates, strict=True):
        present = np.arange(units) < alive[:, None]
        lives = np.sort(np.where(present, random.exponential(1 / rate.sum(), (samples, units)), INF), axis=1)
        end = np.full(samples, length)
        if stop:
            end = np.minimum(end, np.where(seen < stop, lives[np.arange(samples), np.maximum(stop - seen - 1, 0)], 0))
        failed = ((lives <= end[:, None]) & present).sum(axis=1)
        times.append(np.where(present, np.minimum(lives, end[:, None]), 0).sum(axis=1))
        failures.append(random.multinomial(failed, rate / rate.sum()))
        seen, alive = seen + failed, alive - failed
        alive -= np.minimum(alive, removal.count + np.floor(alive * removal.fraction + 1e-9).astype(int))
    return np.stack(times, axis=1), np.stack(failures, axis=1)


DESIGNS = {
    "three steps, three causes, counts": (
        40,
        (1.5, 1, 2),
        [Removal(0, 4), Removal(0, 3)],
        None,
        [[9, 14, 20], [5, 6, 9], [2, 4, 3]],
    ),
    "four steps, fractions": (30, (2, 1, 1, 1), [Removal(0, fraction=0.25)] * 3, None, [[14], [6], [3], [1.5]]),
    "Type-II, counts": (24, (2, 1, INF), [Removal(0, 5), Removal(0, 4)], 14, [[10, 14], [6, 7], [2, 3]]),
    "Type-II, fractions": (30, (2, 1, INF), [Removal(0, fraction=0.3)] * 2, 16, [[9], [4], [2]]),
    "run until all fail": (12, (2, INF), [Removal(0, 2)], None, [[6], [2]]),
    "units often run out": (60, (1, 1), [Removal(0, 32)], None, [[1.4], [1]]),
    "many units, two causes": (400, (5, 4), [Removal(0, fraction=0.1)], None, [[20, 35], [8, 9]]),
    "many units, few failures": (400, (1, 1), [Removal(0)], None, [[100], [9]]),
}


@pytest.mark.parametrize("name", DESIGNS)
@ignoring_float_errors
def test_every_cell_of_a_step_stress_test(name):
    units, lengths, removals, stop, means = DESIGNS[name]
    times, failures = simulate(units, lengths, removals, stop, means, 40_000 if units < 100 else 8000)
    exist = (failures > 0).all(axis=(1, 2))
    drawn = times[exist][..., None] / failures[exist]
    chain = Chain(units, lengths, tuple(removals), stop, 1 / np.array([means], dtype=float))
    cells = list(np.ndindex(*drawn.shape[1:]))
    assert chain.weighted_product([])[0] == pytest.approx(exist.mean(), abs=2 / math.sqrt(len(exist)))
    for cell in cells:
        mixture = StepLaw(chain, cell).mixture(np.array([means[cell[0]][cell[1]]], dtype=float), FIRST)
        assert_same_law(mixture, drawn[:, cell[0], cell[1]])
    centred = drawn - drawn.mean(axis=0)
    for other, covariance in zip(cells, chain.covariances(cells[-1], cells), strict=True):
        products = centred[:, -1, -1] * centred[:, other[0], other[1]]
        assert covariance[0] == pytest.approx(products.mean(), abs=4 * products.std() / math.sqrt(len(products)))


@pytest.mark.parametrize(
    ("units", "removal", "means"),
    [(25, Removal(0, 3), [12, 20]), (300, Removal(0, fraction=0.2), [7]), (300, Removal(0, 25), [15, 10])],
)
@ignoring_float_errors
def test_one_mean_over_several_intervals(units, removal, means):
    times, failures = simulate(units, [2.0] * 4, [removal] * 3, None, [means] * 4, 8000)
    totals = failures.sum(axis=1)
    exist = (totals > 0).all(axis=1)
    law = OneMeanLaw((Course(units, (2.0,) * 4, (removal,) * 3),), Stop(), 1 / np.array([means[1:]], dtype=float))
    assert_same_law(law.mixture(np.array([means[0]], dtype=float), FIRST), times[exist].sum(axis=1) / totals[exist, 0])
