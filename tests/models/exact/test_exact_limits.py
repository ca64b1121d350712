"""Exact limits at the edges, and at sizes where the papers' sums fail."""

import numpy as np
import pytest
from scipy import integrate, stats

from models.errors import NotApplicable
from models.intervals.exact import law_of
from models.intervals.limits import Tails
from models.intervals.registry import check_methods, limits_by
from tests.builders import data_of, example, fit_of, inputs_of, limits_of, measure_of, rng, steps

TIMES = [0.4, 1.1, 1.5, 2.6, 3.0, 4.2]


def chi_square_limits(total_time, failures):
    return 2 * total_time / stats.chi2.ppf([0.975, 0.025], 2 * failures)


def found(fit, name, level=0.95, sides="two", method="exact"):
    return limits_by(method, inputs_of(fit), measure_of(fit, name), Tails.of([level], sides))


def test_type_2_censoring_gives_the_chi_square_interval():
    fit = fit_of(data_of(TIMES, {"units": 10, "stop_after_failures": 6}), "exponential")
    assert limits_of(fit, "exact", "scale") == pytest.approx(chi_square_limits(sum(TIMES) + 4 * 4.2, 6), rel=1e-9)


def test_type_2_censoring_is_inferred_from_the_rows():
    fit = fit_of(data_of([*TIMES, {"time": 4.2, "status": "survived", "count": 4}]), "exponential")
    assert limits_of(fit, "exact", "scale") == pytest.approx(chi_square_limits(sum(TIMES) + 4 * 4.2, 6), rel=1e-9)


def test_a_time_limit_that_never_bites_gives_the_chi_square_interval():
    fit = fit_of(data_of(TIMES, steps(1e9, units=6)), "exponential")
    assert limits_of(fit, "exact", "scale") == pytest.approx(chi_square_limits(sum(TIMES), 6), rel=1e-9)


def test_known_ratios_are_one_mean_in_rescaled_time():
    """Algebra: a step at half the mean life counts double."""
    stepped = fit_of(data_of(TIMES, steps(2, 5, units=10)), "exponential", {"ratios": [1, 0.5]})
    plain = fit_of(data_of([t if t <= 2 else 2 * t - 2 for t in TIMES], steps(8, units=10)), "exponential")
    assert limits_of(stepped, "exact", "scale") == pytest.approx(limits_of(plain, "exact", "scale"), rel=1e-9)


def test_each_level_of_a_constant_stress_test_is_a_test_of_its_own():
    def group(x, times):
        return [{"time": t, "stress": {"x": x}} for t in times] + [
            {"time": 5, "status": "survived", "count": 4, "stress": {"x": x}}
        ]

    both = fit_of(data_of(group(1, TIMES[3:]) + group(2, TIMES)), "exponential", "per_level")
    alone = fit_of(data_of(TIMES, steps(5, units=10)), "exponential")
    assert limits_of(both, "exact", "scale[x=2]") == pytest.approx(limits_of(alone, "exact", "scale"), rel=1e-9)


def test_all_causes_together_have_the_pooled_limits():
    data = example("solar_lighting")
    separate, pooled = fit_of(data, "exponential", "per_step"), fit_of(data, "exponential", "per_step", causes="pooled")
    assert limits_of(separate, "exact", "mean_life", step=2) == pytest.approx(limits_of(pooled, "exact", "scale[2]"))


def test_monotone_quantities_inherit_the_limits_of_their_mean():
    fit = fit_of(example("insulating_fluid"), "exponential")
    low, high = limits_of(fit, "exact", "scale")
    assert limits_of(fit, "exact", "reliability", time=2) == pytest.approx(np.exp(-2 / np.array([low, high])))
    assert limits_of(fit, "exact", "quantile", probability=0.1) == pytest.approx(-np.log(0.9) * np.array([low, high]))
    assert limits_of(fit, "exact", "rate") == pytest.approx([1 / high, 1 / low])
    assert limits_of(fit, "exact", "rate", 0.975, "upper") == pytest.approx([1 / low])


def test_a_cell_with_no_failure_has_the_zero_failure_bound_and_leaves_the_conditioning():
    fit = fit_of(data_of([1, 2, 4], steps(5, 8, units=10)), "exponential", "per_step")
    empty = found(fit, "scale[2]")
    assert np.isnan(empty.estimate[0])
    assert empty.values[0, 0] == pytest.approx(7 * 3 / -np.log(0.025))
    assert empty.unbounded[0].tolist() == [False, True]
    first_step_alone = fit_of(data_of([1, 2, 4], steps(5, units=10)), "exponential")
    assert limits_of(fit, "exact", "scale[1]") == pytest.approx(limits_of(first_step_alone, "exact", "scale"))


@pytest.mark.parametrize(("time", "unbounded", "empty"), [(0.05, False, False), (2.5, True, False), (4.95, True, True)])
def test_one_failure_may_leave_the_interval_open_or_empty(time, unbounded, empty):
    """Algebra: as the mean grows, the one failure's time becomes uniform, so the tail tends to 1 − time / 5."""
    limits = found(fit_of(data_of([time], steps(5, units=10)), "exponential"), "scale")
    assert (limits.unbounded[0, 1], limits.impossible[0, 0]) == (unbounded, empty)


def test_a_type_2_test_that_ends_before_the_stress_changes_says_how_it_is_treated():
    fit = fit_of(data_of(TIMES, steps(5, None, units=10, stop_after_failures=6)), "exponential", "per_step")
    limits = found(fit, "scale[1]")
    assert limits.values[0] == pytest.approx(chi_square_limits(sum(TIMES) + 4 * 4.2, 6), rel=1e-9)
    assert "stopped within step 1" in limits.note


@pytest.mark.parametrize(
    ("units", "causes", "scale"), [(10_000, 1, "per_step"), (1000, 2, "per_step"), (1000, 1, "constant")]
)
def test_large_tests_approach_the_likelihood_ratio_limits(units, causes, scale):
    """Theory: the two agree to order 1 / failures."""
    random, rows, alive = rng(), [], units
    for start in (0, 4, 8):
        lives = random.exponential(12, alive)
        rows += [{"time": start + float(t), "cause": f"c{random.integers(causes)}"} for t in lives[lives <= 4]]
        alive = int((lives > 4).sum())
        alive -= alive // 10
    design = steps({"end": 4, "remove_fraction": 0.1}, {"end": 8, "remove_fraction": 0.1}, 12, units=units)
    fit, name = fit_of(data_of(rows, design), "exponential", scale), "scale[2]" if scale == "per_step" else "scale"
    by_profile = limits_of(fit, "likelihood_ratio", name, cause="c0")
    assert limits_of(fit, "exact", name, cause="c0") == pytest.approx(by_profile, rel=5 * causes / units)


@pytest.mark.parametrize(
    ("name", "scale", "parameter"),
    [
        ("insulating_fluid", "constant", "scale"),
        ("two_causes_type_2", "per_step", "scale[2]"),
        ("solar_lighting", "per_step", "scale[2]"),
        (None, "constant", "scale"),
    ],
)
def test_the_density_integrates_to_the_tail(name, scale, parameter):
    data = example(name) if name else data_of(rng().uniform(0, 5, 120), steps(5, units=200))
    fit = fit_of(data, "exponential", scale)
    law = law_of(inputs_of(fit), measure_of(fit, parameter, cause=fit.structure.causes[0]))
    grid = law.estimate[0] * np.linspace(0.8, 1.1, 301)
    tails = law.tail(np.repeat(law.estimate, 2), grid[[0, -1]], np.zeros(2, int))
    assert integrate.simpson(law.density(grid), x=grid) == pytest.approx(tails[0] - tails[1], abs=1e-6)


@pytest.mark.parametrize(
    ("data", "distribution", "reason"),
    [
        (lambda: data_of(TIMES), "weibull", "exponential"),
        (lambda: example("electro_explosive"), "exponential", "exact failure times"),
    ],
)
def test_where_there_is_no_exact_law_the_refusal_names_what_applies(data, distribution, reason):
    fit = fit_of(data(), distribution)
    with pytest.raises(NotApplicable, match=f"{reason}.*likelihood_ratio"):
        check_methods(inputs_of(fit), ["exact"], [measure_of(fit, "scale")])
