"""The tests hold their size under the hypothesis, by seeded simulation, and notice when it is false."""

import numpy as np
import pytest
from scipy import stats

from models.checks import goodness, nested
from models.checks.equality import equality_statistic
from models.core.model import Model
from models.data.inferred_design import design_of
from models.errors import NotApplicable
from models.estimators.maximum_likelihood import maximum_likelihood
from models.life.structure import LifeStructure
from models.simulation.replay import Replay
from tests.builders import (
    ARRHENIUS,
    data_of,
    example,
    fit_of,
    linear,
    measure_of,
    replay,
    rng,
    steps,
    structure_of,
)

SEED = np.random.SeedSequence(5)
GROUPS = [{"time": time, "tested": 20, "stress": {"x": x}} for time in (3, 8, 14) for x in (1, 2)]
LINE = {"intercept": 3.2, "coef[x]": -0.7}


def assert_size(p_values):
    assert np.mean(np.array(p_values) <= 0.1) == pytest.approx(0.1, abs=3.3 * np.sqrt(0.09 / len(p_values)))


@pytest.mark.parametrize(
    ("kind", "distance"), [("one_shot", goodness.max_distance), ("failure_times", goodness.kolmogorov_smirnov)]
)
def test_tests_of_fit_hold_their_size(kind, distance):
    truth = replay("exponential", linear("x"), LINE, {"groups": GROUPS}, kind)
    fits, usable = truth.refit(300, rng())
    observed, seeds = distance(fits), SEED.spawn(300)
    replays = (goodness.simulated_distances(Replay.of(fits, truth.design, i), distance, 49, seeds[i]) for i in usable)
    assert_size(list(map(goodness.simulated_p_value, observed[usable], replays)))


def test_the_distance_for_complete_data_is_the_classical_one():
    times = rng().weibull(3, 40)
    fit = fit_of(data_of(times), "exponential")
    distance = goodness.kolmogorov_smirnov(fit)[0]
    assert distance == pytest.approx(stats.kstest(times, stats.expon(scale=times.mean()).cdf).statistic)
    simulated = goodness.simulated_distances(
        Replay.of(fit, design_of(fit.data)), goodness.kolmogorov_smirnov, 199, SEED
    )
    assert goodness.simulated_p_value(distance, simulated) == 1 / 200


@pytest.mark.parametrize(
    "recorded",
    [lambda time: {"time": 30, "after": 0} if time < 30 else time, lambda time: max(round(time / 10), 0.25) * 10],
    ids=["below a limit of detection", "rounded"],
)
def test_coarse_records_are_not_taken_for_a_poor_fit(recorded):
    random, p_values = rng(), []
    for seed in SEED.spawn(60):
        fit = fit_of(data_of(map(recorded, 100 * random.weibull(1.5, 100))).merged(), "weibull")
        replays = goodness.simulated_distances(
            Replay.of(fit, design_of(fit.data)), goodness.kolmogorov_smirnov, 49, seed
        )
        p_values.append(goodness.simulated_p_value(goodness.kolmogorov_smirnov(fit)[0], replays))
    assert np.mean(np.array(p_values) <= 0.1) < 0.1 + 3 * np.sqrt(0.09 / 60)


def test_the_likelihood_ratio_is_chi_square_in_large_samples():
    truth = replay("exponential", linear("x"), LINE, {"groups": GROUPS})
    general = LifeStructure.of(Model("weibull", "per_level"), truth.structure.histories)
    assert_size(stats.chi2.sf(nested.simulated_ratios(truth, general, 3000, SEED), 1))


def test_calibration_restores_the_size_in_a_tiny_sample():
    truth = replay("exponential", "constant", {"scale": 5}, {"units": 4})
    general = LifeStructure.of(Model("weibull"), truth.structure.histories)
    observed, reference = (nested.simulated_ratios(truth, general, 2000, seed) for seed in SEED.spawn(2))
    assert np.mean(stats.chi2.sf(observed, 1) <= 0.1) > 0.15
    assert_size([goodness.simulated_p_value(each, reference) for each in observed[:500]])


@pytest.mark.parametrize(
    ("small", "large", "is_nested"),
    [
        (("exponential", ARRHENIUS), ("gamma", ARRHENIUS), True),
        (("exponential", ARRHENIUS), ("lognormal", ARRHENIUS), False),
        (("weibull", "constant"), ("weibull", ARRHENIUS), True),
        (("weibull", "constant"), ("weibull", [ARRHENIUS[0] | {"law": "eyring"}]), False),
        (("weibull", [ARRHENIUS[0] | {"law": "eyring"}]), ("weibull", "per_level"), True),
        (("exponential", linear("temperature")), ("weibull", ARRHENIUS), False),
        (("weibull", ARRHENIUS), ("weibull", ARRHENIUS), False),
        (("gamma", "constant"), ("weibull", ARRHENIUS), False),
    ],
)
def test_nesting(small, large, is_nested):
    data = example("capacitors")
    assert nested.is_nested(structure_of(data, *small), structure_of(data, *large)) == is_nested


def test_a_step_that_no_unit_reached_adds_no_degree_of_freedom():
    data = data_of([1, 2, 6, 7], steps(5, 8, 12, units=4))
    statistic, freedom = nested.ratio_statistic(fit_of(data, "exponential"), fit_of(data, "exponential", "per_step"))
    assert (statistic, freedom) == (pytest.approx(2 * (4 * np.log(16 / 4) - 2 * np.log(13 / 2) - 2 * np.log(3 / 2))), 1)


def test_equality_of_means_along_a_law_is_the_likelihood_ratio_of_its_slope():
    fit = fit_of(example("capacitors"), "weibull", ARRHENIUS)
    means = [measure_of(fit, "mean_life", at={"temperature": at}) for at in (40, 60, 90)]
    expected = nested.ratio_statistic(fit_of(fit.data, "weibull"), fit)
    assert equality_statistic(fit, [means[:2], means[1:]]) == pytest.approx(expected, rel=1e-7)
    with pytest.raises(NotApplicable, match="whatever the data"):
        equality_statistic(fit, [means[:1] * 2])


@pytest.mark.parametrize("tested", [100, 10**6])
@pytest.mark.parametrize("quantity", ["reliability", "hazard"])
def test_equality_is_the_likelihood_ratio_of_the_slope_however_far_the_data_are_from_it(quantity, tested):
    shares = {(5, 0): 0.1, (5, 1): 0.5, (5, 2): 0.9, (9, 0): 0.2, (9, 1): 0.7, (9, 2): 0.97}
    rows = [
        {"time": time, "tested": tested, "failed": round(share * tested), "stress": {"x": x}}
        for (time, x), share in shares.items()
    ]
    fit = fit_of(data_of(rows, kind="one_shot"), "weibull", linear("x"))
    each = [measure_of(fit, quantity, time=3, at={"x": x}) for x in (0, 1, 2)]
    expected = nested.ratio_statistic(fit_of(fit.data, "weibull"), fit)
    assert equality_statistic(fit, [each[:2], each[1:]]) == pytest.approx(expected, rel=1e-7)


def test_a_minimum_distance_fit_has_walds_statistic_however_equal_scales_are_put():
    rows = [{"time": time, "failed": failed} for time, failed in enumerate((5, 9, 20, 12, 9), start=1)]
    fit = fit_of(data_of(rows, steps(2, 5, units=60), "inspections"), "weibull", "per_step", "minimum_distance")
    ratio = measure_of(fit, "acceleration_factor", step=2, versus_step=1)
    wald = (fit.linked_estimate(ratio)[0] / fit.linked_error(ratio)[0]) ** 2
    reliabilities = [measure_of(fit, "reliability", time=6, step=step) for step in (1, 2)]
    assert equality_statistic(fit, [reliabilities]) == pytest.approx((wald, 1), rel=1e-6)


@pytest.mark.parametrize(("doses", "sexes"), [((60, 120, 200, 400), (0,)), ((60, 120, 200, 400), (0, 1))])
def test_equal_means_of_the_strains_of_mice_agree_with_dropping_the_strain(doses, sexes):
    terms = linear("strain", "sex", "dose")
    fit = fit_of(example("mice"), "weibull", terms, shape=terms)
    at = [{"sex": sex, "dose": dose} for sex in sexes for dose in doses]
    pairs = [[measure_of(fit, "mean_life", at=each | {"strain": strain}) for strain in (0, 1)] for each in at]
    expected = nested.ratio_statistic(fit_of(fit.data, "weibull", terms[1:], shape=terms[1:]), fit)
    assert equality_statistic(fit, pairs) == pytest.approx(expected, rel=1e-6)
    assert stats.chi2.sf(*expected) == pytest.approx(0.021, abs=5e-4)


def test_many_contrasts_on_few_parameters_hold_their_size():
    """As in Ling §4.5: means at several doses, for two strains that differ in neither scale nor shape."""
    groups = [
        {"time": t, "tested": 60, "stress": {"x": x, "z": z}} for t in (4, 8, 12) for x in (1, 1.5, 2) for z in (0, 1)
    ]
    parameters = LINE | {"coef[z]": 0, "shape_intercept": 0.2, "shape_coef[x]": 0.3, "shape_coef[z]": 0}
    truth = replay("weibull", linear("x", "z"), parameters, {"groups": groups}, "one_shot", shape=linear("x", "z"))
    fits = maximum_likelihood(truth.structure, truth.simulator.draw(150, rng()), truth.theta)
    pairs = [[measure_of(fits, "mean_life", at={"x": x, "z": z}) for z in (0, 1)] for x in (1, 1.5, 2)]
    results = [equality_statistic(fits.take(np.array([sample])), pairs) for sample in range(150)]
    assert {freedom for _, freedom in results} == {2}
    assert_size([stats.chi2.sf(*result) for result in results])
