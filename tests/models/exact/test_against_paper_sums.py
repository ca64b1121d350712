"""Tail probabilities against the papers' own sums in mpmath. The promise is 1e-8; the tests ask for 1e-10."""

import math

import mpmath
import numpy as np
import pytest

from models.data.protocol import Removal, Stop
from models.exact.chain import Chain
from models.exact.courses import Course
from models.exact.mixture import Mixture
from models.exact.one_mean_law import OneMeanLaw
from models.exact.step_law import StepLaw
from models.exact.truncated_sums import truncated_moments
from models.numerics.arrays import ignoring_float_errors
from tests.models.exact import paper_sums
from tests.models.exact.protocols import FIRST


@ignoring_float_errors
def tail(law, mean, xi):
    return law.mixture(np.array([float(mean)]), FIRST).tail(np.array([float(xi)]))[0]


@ignoring_float_errors
def step_law(units, lengths, means, cell, stop=None):
    rates = 1 / np.array(means, dtype=float).reshape(1, len(lengths), -1)
    return StepLaw(Chain(units, lengths, (Removal(0),) * (len(lengths) - 1), stop, rates), cell)


@pytest.mark.parametrize("failures", [1, 2, 3, 10, 25, 40, 41, 60, 100])
@pytest.mark.parametrize("rate", [1e-9, 0.01, 1.0, 4.0, 15.0, 59.0, 300.0])
@ignoring_float_errors
def test_sum_of_truncated_exponentials(failures, rate):
    law = Mixture(1.0, np.array([rate]), np.array([failures]), np.zeros(1, int), np.ones((1, 1, 1)), None, None)
    mean, variance = (moment[0] for moment in truncated_moments(np.array([rate])))
    for deviations in (-5, -0.9, 0.3, 2, 7):
        s = max(failures * mean + deviations * math.sqrt(failures * variance), 1e-3 * mean)
        with mpmath.workdps(30 + failures * (1 + max(0, round(-math.log10(rate))))):
            expected = float(paper_sums.truncated_sum_tail(s, failures, rate))
        assert law.tail(np.array([s / failures]))[0] == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(
    ("step", "units", "means", "xi"),
    [
        (1, 20, (12.2, 4.5), 23.5),
        (2, 20, (12.2, 4.5), 3.1),
        (2, 20, (300.0, 90.0), 40.0),
        (1, 20, (0.4, 4.5), 0.7),
        (2, 45, (60.0, 1.0), 1.1),
        (1, 110, (9.0, 4.5), 10.1),
    ],
)
def test_two_steps_under_a_time_limit(step, units, means, xi):
    with mpmath.workdps(30 + units):
        expected = float(paper_sums.two_steps(step, xi, units, 5, 8, means))
    assert 1e-4 < expected < 1 - 1e-4
    assert tail(step_law(units, (5.0, 3.0), means, (step - 1, 0)), means[step - 1], xi) == pytest.approx(
        expected, abs=1e-10
    )


@pytest.mark.parametrize(("step", "cause"), [(1, 1), (1, 2), (2, 1), (2, 2)])
@pytest.mark.parametrize("stopping", [{"stop": 6}, {"failures": 9}], ids=["type-1", "type-2"])
def test_competing_risks(step, cause, stopping):
    means = [[8.96, 12.18], [4.48, 4.06]]
    with mpmath.workdps(40):
        expected = float(paper_sums.two_causes(step, cause, 6.5, 12, 3, means, **stopping))
    lengths = (3.0, 3.0 if "stop" in stopping else math.inf)
    law = step_law(12, lengths, means, (step - 1, cause - 1), stopping.get("failures"))
    assert tail(law, means[step - 1][cause - 1], 6.5) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("units", "removals"),
    [
        (19, [Removal(0, 3), Removal(0), Removal(0, 3), Removal(0, 5)]),
        (16, [Removal(0, fraction=0.3), Removal(0, fraction=0.5)]),
        (76, [Removal(0, 12)]),
    ],
)
def test_progressive_censoring(units, removals):
    law = ignoring_float_errors(OneMeanLaw)(
        (Course(units, (2.0,) * (len(removals) + 1), tuple(removals)),), Stop(), np.zeros((1, 0))
    )
    taken = [lambda alive, removal=removal: int(removal.taken_from(np.array(alive))) for removal in removals]
    for mean, xi in [(6.0, 6.6), (2.0, 2.2)]:
        with mpmath.workdps(30 + units):
            expected = float(paper_sums.progressive(xi, units, 2, taken, mean))
        assert tail(law, mean, xi) == pytest.approx(expected, abs=1e-10)
