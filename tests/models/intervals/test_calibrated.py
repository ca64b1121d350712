"""Calibrated limits against the laws that are exact where such exist, and against their definition elsewhere."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from models.data.inferred_design import design_of
from models.intervals.bands import limits_along
from models.intervals.limits import Tails
from models.intervals.registry import METHODS, limits_by
from models.intervals.signed_roots import TIE, replayed_roots
from models.studies.calibrated_misses import calibrated_misses
from tests.builders import data_of, fit_of, inputs_of, limits_of, linear, measure_of, replay, rng, steps

LIVES = np.array([3543.2, 4495.4, 3516.5, 1650.0, 2890.1, 6120.7, 2212.9])
TIMED = data_of([0.21, 0.29, 0.33, 0.40, 0.44, 0.46], steps(0.472, units=30))


def calibrated(fit, type, level=0.9, sides="two", replays=2000, seed=0, **fields):
    inputs = replace(inputs_of(fit), replays=replays, seed=seed)
    return limits_by("calibrated", inputs, measure_of(fit, type, **fields), Tails.of([level], sides))


def assert_within_its_error(found, expected):
    """The reported Monte Carlo error must cover the gap, and be small enough for that to mean something."""
    assert (np.abs(found.values[0] - expected) < 3.5 * found.calibration.errors).all()
    assert (found.calibration.errors < 0.03 * np.abs(expected)).all()


def test_a_lognormal_quantile_has_the_noncentral_t_limits():
    found = calibrated(fit_of(data_of(LIVES), "lognormal"), "quantile", probability=0.1, replays=20_000)
    logs, root = np.log(LIVES), np.sqrt(len(LIVES))
    factors = stats.nct.ppf([0.95, 0.05], len(LIVES) - 1, root * stats.norm.ppf(0.9)) / root
    assert_within_its_error(found, np.exp(logs.mean() - factors * logs.std(ddof=1)))
    assert found.calibration.is_exact
    assert "exact but for Monte Carlo error" in found.note


def test_a_band_with_no_given_limit_follows_the_noncentral_t_to_its_ends():
    # The critical value at the median alone would let the bound of the earliest quantile miss over 10% of the time.
    fit, probits = fit_of(data_of(LIVES), "lognormal"), np.linspace(-2.5, 2.5, 9)
    measures = [measure_of(fit, "quantile", probability=share) for share in stats.norm.cdf(probits).tolist()]
    bounds = limits_along(replace(inputs_of(fit), seed=1), "calibrated", Tails.of([0.95], "lower"), measures, {})[:, 0]
    logs, root = np.log(LIVES), np.sqrt(len(LIVES))
    missing = stats.nct.sf(root * (logs.mean() - bounds) / logs.std(ddof=1), len(LIVES) - 1, -root * probits)
    # Three Monte Carlo errors of a band's 300 replays.
    assert missing == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 300))


def test_a_lognormal_slope_has_students_limits():
    rows = [
        {"time": time, "stress": {"x": index % 3}} for index, time in enumerate(LIVES * np.exp(np.arange(7) % 3 * -2.0))
    ]
    found = calibrated(fit_of(data_of(rows), "lognormal", linear("x")), "coef[x]", replays=10_000)
    line = stats.linregress([row["stress"]["x"] for row in rows], np.log([row["time"] for row in rows]))
    assert_within_its_error(found, line.slope + stats.t.ppf([0.05, 0.95], 5) * line.stderr)


def test_an_exponential_mean_under_a_time_limit_has_the_exact_limits():
    """The root is then not a pivot, but it orders samples nearly as the estimate does."""
    fit = fit_of(TIMED, "exponential")
    found = calibrated(fit, "scale", replays=20_000)
    assert not found.calibration.is_exact
    assert_within_its_error(found, limits_of(fit, "exact", "scale", 0.9))


def test_one_binomial_count_has_the_clopper_pearson_limits():
    """Ties count as extreme. Replays in which none or all failed have no estimate, so the law is conditional."""
    fit = fit_of(data_of([{"time": 1, "tested": 25, "failed": 6}], kind="one_shot"), "exponential")
    found = calibrated(fit, "reliability", time=1, replays=20_000)

    def given_an_estimate(failing, counts):
        chances = stats.binom.pmf(np.arange(25), 25, failing)
        return chances[counts].sum() / chances[1:].sum() - 0.05

    expected = [
        1 - optimize.brentq(given_an_estimate, 0.01, 0.9, (counts,)) for counts in (slice(1, 7), slice(6, None))
    ]
    assert_within_its_error(found, np.array(expected))
    assert "Ties count as extreme" in found.note


def test_a_limit_is_where_replays_by_scipy_put_the_observed_root_in_the_tail():
    """By definition, with lives from NumPy and both fits from a grid over the shape, on which the scale is closed."""
    fit, hazard = fit_of(TIMED, "weibull"), -np.log(0.9)
    shapes = np.geomspace(0.2, 60, 500)[:, None, None]

    def root_and_shape(times, b10):
        failed = times < 0.472
        failures, relative = failed.sum(axis=1), np.minimum(times, 0.472) / b10
        common = failures * np.log(shapes[..., 0]) + shapes[..., 0] * (failed * np.log(relative)).sum(axis=1)
        total = (relative**shapes).sum(axis=2)
        free, held = (
            common + failures * (np.log(failures / total) - 1),
            common + failures * np.log(hazard) - hazard * total,
        )
        best = free.argmax(axis=0), np.arange(len(times))
        sign = np.sign(failures / total[best] - hazard)
        return sign * np.sqrt(2 * np.maximum(free.max(axis=0) - held.max(axis=0), 0)), shapes.ravel()[
            held.argmax(axis=0)
        ]

    observed = np.array([[*TIMED.upper[0, TIMED.failed], *[1] * 24]])
    for limit, side in zip(calibrated(fit, "quantile", probability=0.1, replays=8000).values[0], (1, -1), strict=True):
        root, shape = root_and_shape(observed, limit)
        lives = limit * (rng(3).exponential(size=(2000, 30)) / hazard) ** (1 / shape)
        roots = root_and_shape(lives[(lives < 0.472).any(axis=1)], limit)[0]
        assert (side * roots <= side * root).mean() == pytest.approx(0.05, abs=0.017)


def test_a_limit_depends_only_on_its_own_question():
    fit = fit_of(TIMED, "weibull")
    both, one = (
        calibrated(fit, "quantile", probability=0.1),
        calibrated(fit, "quantile", 0.95, "lower", probability=0.1),
    )
    assert both.values[0, 0] == pytest.approx(one.values[0, 0], rel=1e-9)
    assert calibrated(fit, "quantile", 0.95, "lower", seed=1, probability=0.1).values[0, 0] != one.values[0, 0]


def test_the_monte_carlo_error_is_the_spread_from_seed_to_seed():
    fit = fit_of(TIMED, "weibull")
    found = [calibrated(fit, "quantile", 0.95, "lower", 1000, seed, probability=0.1) for seed in range(25)]
    spread, reported = (
        np.std([each.values[0, 0] for each in found], ddof=1),
        np.mean([each.calibration.errors for each in found]),
    )
    assert 0.6 < spread / reported < 1.6


def test_replays_with_no_estimate_are_counted():
    fit = fit_of(data_of([0.3, 0.4], steps(0.5, units=10)), "exponential")
    found = calibrated(fit, "scale", 0.8, "upper", replays=4000)
    assert found.calibration.lost[0] / 4000 == pytest.approx(np.exp(-5 / found.values[0, 0]), abs=0.06)


def test_too_few_replicates_for_the_level_give_no_limit():
    found = calibrated(fit_of(TIMED, "weibull"), "quantile", 0.999, "lower", 200, probability=0.1)
    assert np.isnan(found.values).all()
    assert "more replicates" in found.note


def test_a_protocol_that_cannot_be_replayed_is_refused():
    fit = fit_of(
        data_of([{"after": 1, "time": 3}, {"after": 2, "time": 5}, {"after": 4, "time": 6}, {"after": 0, "time": 1.5}]),
        "weibull",
    )
    assert "overlap" in METHODS["calibrated"].objection(inputs_of(fit), measure_of(fit, "shape"))


@pytest.mark.parametrize(
    ("design", "pivotal"),
    [
        ({"units": 9, "steps": [{"end": None}], "stop_after_failures": 5}, True),
        ({"units": 9, "remove_at_failures": [1, 0, 2, 0, 1]}, True),
        ({"units": 9, "steps": [{"end": 9}]}, False),
        ({"units": 9, "steps": [{"end": 9}], "stop_after_failures": 5, "stop": "first"}, False),
    ],
)
def test_only_failures_may_stop_a_test_whose_root_is_a_pivot(design, pivotal):
    data = data_of([1, 2, 3, 4.5, 6], design)
    for distribution, quantity, expected in (
        ("weibull", "shape", pivotal),
        ("weibull", "mean_life", False),
        ("gamma", "shape", False),
    ):
        fit = fit_of(data, distribution)
        assert fit.structure.has_pivotal_root(measure_of(fit, quantity), design_of(data)) == expected


def test_a_study_judges_a_sample_as_its_limits_do():
    truth = replay("weibull", "constant", {"scale": 1, "shape": 2}, steps(0.6, units=25))
    fits, usable = truth.refit(14, rng(2))
    fits, measure = fits.take(usable), measure_of(fits, "quantile", probability=0.1)
    held, tails = float(measure.held(truth.theta)), Tails.of([0.4], "two")
    missed = calibrated_misses(fits, measure, truth.design, held, tails, 3000, rng()).missed
    assert 0 < missed.sum() < len(missed)
    for sample, expected in enumerate(missed):
        one = replace(inputs_of(fits.take(np.array([sample]))), design=lambda: truth.design)
        found = limits_by("calibrated", one, measure, tails)
        beyond = (found.values[0] - np.exp(held)) * [1, -1] / found.calibration.errors
        assert ((beyond > 0) == expected)[np.abs(beyond) > 4].all()


@pytest.mark.parametrize("distribution", ["weibull", "gamma"])
@pytest.mark.parametrize("rival", [-1.9, -0.3, 0.001, 1.2])
def test_replays_that_are_not_worked_out_lie_on_the_side_that_they_would(distribution, rival):
    fit = fit_of(TIMED, distribution)
    measure = measure_of(fit, "quantile", probability=0.1)
    given = measure, design_of(TIMED), fit.theta, fit.empty[0], float(measure.held(fit.theta)[0]), 600
    full, screened = (replayed_roots(*given, rng(), own)[0].value for own in (None, np.array([rival])))
    for margin in (-TIE, TIE):
        assert ((screened < rival + margin) == (full < rival + margin)).all()
    assert ((screened == 0).mean() > 0.4) == (abs(rival) > 2 * TIE)
