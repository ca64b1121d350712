"""Exact intervals: beside the papers' sums, at large sizes, and in a coverage study."""

import time
from collections.abc import Callable

import mpmath
import numpy as np
from scipy import optimize, special

from benchmarks.measuring import Row, in_turns, median_seconds, peak_mb, timer
from models.data.life_data import LifeData
from models.estimators.registry import estimate
from models.exact.one_mean_law import TABLES
from models.intervals.limits import IntervalInputs, Tails
from models.intervals.registry import limits_by
from models.numerics.arrays import Floats
from models.simulation.replay import Chunks, Replay
from models.studies.study import INTERVAL_SUMS, MOST_IN_A_CHUNK, Study, study_chunk
from tests import builders
from tests.models.exact import paper_sums

CHANGE, STOP = 5, 9
TAILS = Tails.of([0.95], "two")


def _test_of(units: int) -> tuple[Replay, LifeData]:
    truth = builders.replay(
        "exponential", "per_step", {"scale[1]": 12.18, "scale[2]": 4.48}, builders.steps(CHANGE, STOP, units=units)
    )
    return truth, truth.simulator.draw(1, np.random.default_rng(0)).merged()


def _both_intervals(truth: Replay, data: LifeData) -> Callable[[], Floats]:
    """From the data: the fit, and then the two means' limits."""

    def compute() -> Floats:
        inputs = IntervalInputs(estimate(truth.structure, data, truth.estimator), lambda: truth.design)
        measures = [truth.structure.measure(quantity) for quantity in truth.structure.parameter_quantities()]
        return np.array([limits_by("exact", inputs, measure, TAILS).values[0] for measure in measures])

    return compute


def _by_paper_sums(step: int, means: Floats, probability: float) -> float:
    """By the secant method on the same probit scale as ours, so that both need about as many evaluations."""

    def gap(log_mean: float) -> float:
        trial = np.where(np.arange(2) == step, np.exp(log_mean), means)
        with mpmath.workdps(30):
            tail = paper_sums.two_steps(step + 1, means[step], 35, CHANGE, STOP, trial)
        return float(special.ndtri(float(tail)) - special.ndtri(probability))

    start = np.log(means[step]) + special.ndtri(probability) / 4
    return float(np.exp(optimize.newton(gap, start, x1=start + 0.05, tol=1e-7)))


def against_mpmath() -> list[Row]:
    truth, data = _test_of(35)
    compute = _both_intervals(truth, data)
    ours, means = median_seconds(compute, 15), np.exp(estimate(truth.structure, data, truth.estimator).theta[0])
    started = time.perf_counter()
    reference = [[_by_paper_sums(step, means, share) for share in TAILS.probability] for step in (0, 1)]
    theirs = time.perf_counter() - started
    np.testing.assert_allclose(compute(), reference, rtol=1e-8)
    return [
        Row(
            "both exact intervals of a two-step test of 35 units",
            "the papers' sums in mpmath",
            ours,
            theirs,
            peak_mb(),
            300,
        )
    ]


def large_tests() -> list[Row]:
    thousand, ten_thousand = (median_seconds(_both_intervals(*_test_of(units))) for units in (1000, 10_000))
    return [
        Row(
            "both exact intervals at 10,000 units",
            "at 1,000 units",
            ten_thousand,
            thousand,
            peak_mb(),
            10,
            at_most=True,
        )
    ]


def many_intervals() -> list[Row]:
    """Tables of the law are not kept from one run to the next."""

    def seconds(units: int, steps: int) -> float:
        ends = [{"end": 40 * (step + 1) / steps, "remove_fraction": 0.03} for step in range(steps)]
        truth = builders.replay("exponential", "constant", {"scale": 40}, builders.steps(*ends, units=units))
        compute = _both_intervals(truth, truth.simulator.draw(1, np.random.default_rng(0)).merged())

        def afresh() -> None:
            TABLES.clear()
            compute()

        return median_seconds(afresh, 3)

    job = "the exact interval of one mean, 2,000 units, 40 steps, 3% removed after each"
    return [Row(job, "4 steps", seconds(2000, 40), seconds(2000, 4), peak_mb(), 10, at_most=True)]


def _study_row(job: str, truth: Replay, data: LifeData) -> Row:
    measures = tuple(truth.structure.measure(quantity) for quantity in truth.structure.parameter_quantities())
    study = Study(truth, measures, ("exact",), (0.95,), "two", 0)
    chunks = Chunks(1000, study.cells_each, 1, MOST_IN_A_CHUNK)

    def coverage() -> Floats:
        tally = sum((study_chunk(study, *chunk) for chunk in chunks), study.nothing())
        return tally.intervals[..., INTERVAL_SUMS.index("covered")] / tally.usable

    np.testing.assert_allclose(coverage(), 0.95, atol=0.025)
    whole, one = in_turns(timer(coverage), timer(_both_intervals(truth, data), 11))
    return Row(job, "one sample's intervals", whole, one, peak_mb(), 100, at_most=True)


def coverage_study() -> list[Row]:
    means = {"a": {"scale[1]": 8.96, "scale[2]": 4.48}, "b": {"scale[1]": 12.18, "scale[2]": 4.06}}
    two_causes = builders.replay("exponential", "per_step", means, builders.steps(3, 6, units=20))
    fits, usable = two_causes.refit(10, np.random.default_rng(0))
    return [
        _study_row("a 1,000-sample coverage study of exact intervals, 20 units, on one core", *_test_of(20)),
        _study_row("the same with two causes", two_causes, fits.data.take(usable[:1]).merged()),
    ]
