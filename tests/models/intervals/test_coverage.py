"""Seeded studies: each method covers about as often as it says, where theory says that it should."""

import numpy as np
import pytest
from scipy import stats

from models.core.quantity import Quantity
from models.intervals.limits import IntervalInputs, Tails
from models.intervals.registry import limits_by
from models.simulation.replay import Replicates
from models.studies.study import INTERVAL_SUMS, Study, study_chunk
from tests.builders import data_of, fit_of, linear, measure_of, replay, rng, steps


def assert_covers(truth, quantity, methods, simulations, sides="two"):
    study = Study(truth, (truth.structure.measure(quantity),), methods, (0.9,), sides, replicates=199)
    tally = study_chunk(study, simulations, np.random.SeedSequence(1))
    coverage = tally.intervals[0, :, 0, INTERVAL_SUMS.index("covered")] / tally.usable
    assert coverage == pytest.approx([0.9] * len(methods), abs=3.3 * np.sqrt(0.09 / tally.usable))


@pytest.mark.parametrize("sides", ["two", "lower", "upper"])
def test_exact_limits_cover_in_a_tiny_progressive_test(sides):
    truth = replay("exponential", "constant", {"scale": 6}, steps({"end": 2, "remove": 2}, 4, units=6))
    assert_covers(truth, Quantity("reliability", time=1), ("exact",), 4000, sides)


def test_exact_limits_cover_with_causes_and_steps():
    parameters = {"a": {"scale[1]": 9, "scale[2]": 4.5}, "b": {"scale[1]": 12, "scale[2]": 4}}
    truth = replay("exponential", "per_step", parameters, steps(3, 6, units=15))
    assert_covers(truth, Quantity("parameter", "scale[2]", "b"), ("exact",), 800)


def test_large_sample_methods_cover_a_weibull_quantile():
    groups = [{"time": 12, "tested": 50, "stress": {"x": x}} for x in (1, 2)]
    truth = replay("weibull", linear("x"), {"intercept": 3.2, "coef[x]": -0.7, "shape": 2}, {"groups": groups})
    methods = (
        "likelihood_ratio",
        "wald_transformed",
        "bootstrap_percentile",
        "bootstrap_t",
        "bootstrap_bca",
        "jackknife",
    )
    assert_covers(truth, Quantity("quantile", probability=0.1, at={"x": 0.5}), methods, 250)


@pytest.mark.parametrize("estimator", ["mle", "minimum_distance", "jackknife"])
def test_resampling_covers_for_each_estimator_of_grouped_data(estimator):
    design = {"units": 300, "steps": [{"end": 8 * x, "stress": {"x": x}, "remove_fraction": 0.2} for x in (1, 2, 3)]}
    truth = replay("exponential", linear("x"), {"intercept": 3.5, "coef[x]": -0.5}, design, "inspections", estimator)
    assert_covers(truth, Quantity("parameter", "coef[x]"), ("wald", "jackknife", "bootstrap_t", "bootstrap_bca"), 200)


def test_bca_equals_scipys_on_the_same_replicates():
    """The mean of a complete exponential sample is its estimate, so the two jackknives are the same."""
    times = rng().exponential(10, 15)
    theirs = stats.bootstrap((times,), np.mean, n_resamples=50_000, confidence_level=0.9, rng=rng())
    fit = fit_of(data_of(times), "exponential")
    measure = measure_of(fit, "scale")
    inputs = IntervalInputs(fit, lambda: None, {measure: [Replicates(np.log(theirs.bootstrap_distribution), None)]})
    ours = limits_by("bootstrap_bca", inputs, measure, Tails.of([0.9], "two"))
    assert ours.values[0] == pytest.approx(theirs.confidence_interval, rel=2e-4)
