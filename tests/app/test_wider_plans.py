"""Plans with known values, several stresses, causes, chosen removals, uncertain values and replanning."""

import re
from itertools import combinations, product

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from app.errors import Infeasible, InvalidInput, NotApplicable, TooLarge
from models.planning.uncertainty import normal_points
from tests.app.planning import EXPONENTIAL, LAW, MEAN_LIVES, codes, example, plan, prepared, running_test, voltages

HEAT, VOLTS = {"stress": "t", "law": "arrhenius", "unit": "C"}, {"stress": "v", "law": "power"}
VALUES = {"intercept": -5.275, "coef[t]": 0.6, "coef[v]": -2.5}
BOX = {"use": {"t": 55, "v": 5}, "highest": {"t": 130, "v": 9}, "max_time": 1000, "units": 100_000, "levels": 2}
TWO_CAUSES = {"a": {"intercept": 8.5, "coef[voltage]": -0.24}, "b": {"intercept": 7.5, "coef[voltage]": -0.15}}


def two_stresses(model=None, parameters=None, **changes):
    model = {"distribution": "exponential", "scale": [HEAT, VOLTS]} | (model or {})
    values = {"model": model, "parameters": VALUES | (parameters or {})}
    return plan("constant_stress", **BOX | {"planning_values": values} | changes)


def row(t, v):
    return np.array([1, 1 / (8.617333262e-5 * (t + 273.15)), np.log(v)])


def chance(x):
    return -np.expm1(-1000 * np.exp(-x @ list(VALUES.values())))


def variance_of(points, shares):
    """Algebra for exponential lives: each expected failure gives the information x xᵀ."""
    information = sum(
        share * chance(row(*at)) * np.outer(row(*at), row(*at)) for at, share in zip(points, shares, strict=True)
    )
    return row(55, 5) @ np.linalg.solve(information, row(55, 5))


def least_variance(points):
    """With as many points as coefficients, the best shares have a closed form (Elfving)."""
    rows = np.array([row(*at) for at in points])
    if np.linalg.cond(rows) > 1e9:
        return np.inf
    return (np.abs(np.linalg.solve(rows.T, row(55, 5))) / np.sqrt(chance(rows))).sum() ** 2


def points_of(groups):
    return [(group.stress["t"], group.stress["v"]) for group in groups]


def two_steps(duration, removed=0.0, means=(100, 30)):
    """Han (3.4.1) for one unit: use is one step below the first stress."""
    first = -np.expm1(-duration / means[0])
    return 4 / first + 1 / ((1 - first) * (1 - removed) * -np.expm1(-duration / means[1]))


def test_the_split_plan_is_as_precise_as_the_best_two_groups_on_the_line_from_use():
    def on_line(place):
        low, high = row(55, 5) + place * (row(130, 9) - row(55, 5)), row(130, 9)
        return ((1 / np.sqrt(chance(low)) + place / np.sqrt(chance(high))) / (1 - place)) ** 2

    best = optimize.minimize_scalar(on_line, bounds=(0, 0.99), method="bounded").fun
    result = two_stresses()
    variance = variance_of(points_of(result.groups), [group.units for group in result.groups])
    assert result.standard_error**2 == pytest.approx(variance)
    assert len(result.groups) == 3 and best <= variance * 100_000 < 1.002 * best


def test_with_set_points_the_plan_is_the_best_of_every_three():
    allowed = {"t": [60, 85, 105, 125, 150], "v": [5, 6, 7.5, 9]}
    candidates = list(product(allowed["t"][:-1], allowed["v"]))
    result = two_stresses(set_points=allowed)
    assert set(points_of(result.groups)) <= set(candidates)
    best = min(map(least_variance, combinations(candidates, 3)))
    assert result.standard_error**2 * 100_000 == pytest.approx(best, rel=0.02)


def test_too_many_combinations_of_set_points_are_refused():
    with pytest.raises(TooLarge, match="1,640 combinations"):
        two_stresses(set_points={"t": list(range(91, 131)), "v": np.linspace(5, 9, 41).tolist()})


def test_the_compromise_can_check_both_laws_and_its_rounding_is_judged():
    result = two_stresses(levels=3, units=300, resolution={"t": 5})
    rows = np.array([row(*at) for at in points_of(result.groups)])
    assert np.linalg.matrix_rank(np.column_stack([rows, (rows[:, 1:] - rows[:, 1:].mean(axis=0)) ** 2])) == 5
    rounded = result.rounded
    assert rounded.resolution == {"t": 5, "v": 0.05} and all(t % 5 == 0 for t, _ in points_of(rounded.groups))
    variance = variance_of(points_of(rounded.groups), [group.units for group in rounded.groups])
    assert rounded.standard_error**2 == pytest.approx(variance)
    adopted = two_stresses(levels=3, units=300, resolution={"t": 5}, round_set_points=True)
    assert (adopted.groups, adopted.standard_error) == (rounded.groups, rounded.standard_error)
    assert [group.stress for group in adopted.design.groups] == [group.stress for group in rounded.groups]


def test_the_general_search_finds_the_plan_for_one_stress():
    found, known = plan("constant_stress", uncertainty={"life": [0.9999, 1.0001]}), example("constant_stress")
    assert found.standard_error == pytest.approx(known.standard_error, rel=1e-3)
    assert [group.stress["temperature"] for group in known.rounded.groups] == [91, 105, 120]


def test_an_interaction_gets_a_fourth_group_and_keeps_its_promise():
    model = {"distribution": "birnbaum_saunders", "scale": [HEAT, VOLTS, {"product": [HEAT, VOLTS]}]}
    result = two_stresses(model, {"coef[t*v]": 0, "shape": 0.8}, units=1200)
    precision = result.simulated_precision
    assert len(result.groups) == 4 and precision.simulated_error == pytest.approx(precision.promised_error, rel=0.15)


def test_with_all_but_the_level_known_one_group_at_the_highest_stress_is_best():
    known = {"distribution": "weibull", "fixed": {"shape": 2, "coef[t]": 0.6, "coef[v]": -2.5}}
    result = two_stresses(known, units=50, max_time=500)
    # Algebra: time² is exponential, so ln scale has the variance 1 / (2² × failures).
    failures = 50 * stats.weibull_min(2, scale=np.exp(row(130, 9) @ list(VALUES.values()))).cdf(500)
    assert points_of(result.groups) == [(130, 9)] and "assumed_known" in codes(result)
    assert result.standard_error == pytest.approx(1 / (2 * np.sqrt(failures)))
    with pytest.raises(NotApplicable, match="one level"):
        two_stresses(known, levels=3)


def test_a_weibull_of_known_shape_1_is_planned_as_the_exponential():
    values = MEAN_LIVES | {"distribution": "weibull", "fixed": {"shape": 1}}
    assert plan("step_duration", planning_values=values).step_duration == pytest.approx(93.556, abs=1e-3)
    assert plan("next_inspection", planning_values=values).times == pytest.approx(
        example("next_inspection").times, rel=1e-5
    )


def test_with_a_known_coefficient_one_stress_serves_inspections_and_one_shot_devices():
    values = MEAN_LIVES | {"fixed": {"coef[voltage]": -0.2}, "lives": MEAN_LIVES["lives"][:1]}
    # Algebra: a count at x mean lives gives the information x² / (e^x − 1), which is greatest at 1.5936.
    inspected = plan("next_inspection", planning_values=values, stresses=voltages(15), times=None)
    assert inspected.times == pytest.approx([159.36], rel=1e-4)
    assert inspected.quantity_value == pytest.approx(100 * np.e)
    single = {"stresses": voltages(15), "running_costs": [0], "use": {"voltage": 10}, "min_inspections": 1}
    shots = plan("one_shot", planning_values=values, max_time=200, max_inspections=1, **single)
    assert (shots.inspection_interval, shots.allocation) == (159, [[272]])
    with pytest.raises(NotApplicable, match="effect of stress is known"):
        prepared("step_duration", planning_values=values)


def test_a_fit_passes_on_what_it_took_as_known():
    library = running_test(EXPONENTIAL | {"distribution": "weibull", "fixed": {"shape": 1}})
    live = {"planning_values": {"fit_id": "fit"}, "times": None}
    known, plain = plan("next_inspection", library, **live), plan("next_inspection", running_test(), **live)
    assert known.planning_values.parameters == pytest.approx(plain.planning_values.parameters | {"shape": 1})
    assert known.times == pytest.approx(plain.times, rel=1e-5)


def test_exponential_causes_share_each_steps_failures_by_their_rates():
    rates = np.exp(
        [[-(each["intercept"] + each["coef[voltage]"] * x) for x in (15, 20)] for each in TWO_CAUSES.values()]
    )
    total = rates.sum(axis=0)

    def variance(duration):
        """Algebra, for the log mean life of cause a at use."""
        failures = -np.expm1(-duration * total) * [1, np.exp(-duration * total[0])] * rates[0] / total
        return 4 / failures[0] + 1 / failures[1]

    best = optimize.minimize_scalar(variance, bounds=(1, 300), method="bounded")
    values = {"model": EXPONENTIAL, "parameters": TWO_CAUSES}
    result = plan("step_duration", planning_values=values, cause="a", overall_remove_fraction=None)
    assert (result.step_duration, result.objective) == pytest.approx((best.x, best.fun), rel=1e-5)
    with pytest.raises(NotApplicable, match="one way of failing"):
        prepared("next_inspection", planning_values=values)


@pytest.mark.parametrize("kind", ["step_times", "constant_stress"])
def test_causes_of_different_distributions_keep_the_promise(kind):
    model = {"distribution": "weibull", "scale": LAW, "by_cause": {"b": {"distribution": "lognormal"}}}
    parameters = {"a": TWO_CAUSES["a"] | {"shape": 2}, "b": TWO_CAUSES["b"] | {"shape": 0.9}}
    changes = (
        {"use": {"voltage": 5}, "highest": {"voltage": 25}} if kind == "constant_stress" else {"ends": [50, 70, 90]}
    )
    result = plan(
        kind, planning_values={"model": model, "parameters": parameters}, units=500, probability=0.1, **changes
    )
    precision, first = result.simulated_precision, result.schedule[0]
    assert precision.simulated_error == pytest.approx(precision.promised_error, rel=0.12)
    a, b = (np.exp(each["intercept"] + each["coef[voltage]"] * first.stress["voltage"]) for each in TWO_CAUSES.values())
    from_a = integrate.quad(
        lambda t: stats.weibull_min.pdf(t, 2, scale=a) * stats.lognorm.sf(t, 0.9, scale=b), 0, first.end
    )
    assert first.expected_failures_by_cause["a"] == pytest.approx(first.units * from_a[0], rel=1e-6)
    assert sum(first.expected_failures_by_cause.values()) == pytest.approx(first.expected_failures, rel=1e-6)


def test_chosen_removals_are_the_best_for_the_cost():
    # Brute force over Han's variance, times the cost. The short first step leaves more survivors than the second needs.
    removed = np.linspace(0, 0.9, 901)
    costs = two_steps(20, removed) * (1 - 0.8 * np.exp(-0.2) * removed)
    result = plan("step_duration", overall_remove_fraction=None, removal_value=0.8, step_duration=20)
    assert result.remove_fractions == pytest.approx([removed[costs.argmin()]], abs=0.002)
    assert result.removals.efficiency_against_none == pytest.approx(costs[0] / costs.min(), rel=1e-5)
    assert result.removals.expected_withdrawn == pytest.approx(40 * np.exp(-0.2) * result.remove_fractions[0])
    durations = np.linspace(1, 300, 3000)[:, None]
    joint = two_steps(durations, removed) * (1 - 0.8 * np.exp(-durations / 100) * removed)
    free = plan("step_duration", overall_remove_fraction=None, removal_value=0.8)
    assert free.objective == pytest.approx(joint.min(), rel=1e-5)


def test_unequal_steps_and_removals_are_chosen_together():
    # Brute force over the first step's end and the share withdrawn then, in a test that ends at 60.
    end, removed = np.linspace(1, 59, 581)[:, None], np.linspace(0, 0.9, 901)
    left = np.exp(-end / 100)
    costs = (4 / (1 - left) + 1 / (left * (1 - removed) * -np.expm1(-(60 - end) / 30))) * (1 - 0.9 * left * removed)
    result = plan("step_times", stresses=voltages(15, 20), max_time=60, min_step=1, removal_value=0.9)
    assert result.remove_fractions[0] > 0.3 and result.objective == pytest.approx(costs.min(), rel=1e-4)


@pytest.mark.parametrize(("units", "duration"), [(6, 60), (800, 200)])
def test_the_chance_of_reaching_the_last_step_follows_the_rounded_removals(units, duration):
    changes = {"stresses": voltages(15, 20, 25), "overall_remove_fraction": None, "remove_fractions": [0.5, 0.5]}
    result = plan("step_duration", units=units, step_duration=duration, **changes)
    survivors = np.arange(units + 1)
    none_left = stats.binom.pmf(survivors, units, np.exp(-duration / 100)) @ (-np.expm1(-duration / 30)) ** np.ceil(
        survivors / 2
    )
    assert result.last_step_probability == pytest.approx(1 - none_left, abs=1e-12 if units == 6 else 0.005)
    assert "last_step_risk" in codes(result)


def test_each_inspection_may_have_its_own_removal():
    result = plan("next_inspection", times=[50, 80, 90], remove_fractions=[0.5, 0.1])
    # Algebra: Zhao and Bordes (9), for exponential lives.
    rise = np.array([50 / 100, 30 / 30, 10 / 9])
    entering = np.exp(-np.cumsum([0, *rise[:2]])) * [1, 0.5, 0.45]
    rows = np.array([[1, 15], [1, 20], [1, 25]])
    assert result.objective == pytest.approx(np.linalg.det(rows.T * entering * rise**2 / np.expm1(rise) @ rows))
    assert [step.remove_fraction for step in result.design.steps] == [0.5, 0.1, None]


def test_replanning_moves_the_inspections_to_where_the_truth_wants_them():
    study = {"simulations": 50, "true_life": 2}
    result = plan("next_inspection", times=[50, 80], units=20_000, replanning=study)
    found, last = result.replanning, result.replanning.inspections[-1]
    # Algebra: the best interval is 1.5936 mean lives, which at the third stress is truly 18 and believed to be 9.
    assert (last.planned, last.median) == pytest.approx((80 + 1.5936 * 9, 80 + 1.5936 * 18), rel=0.01)
    assert last.low < last.median < last.high and found.true_value == pytest.approx(2 * result.quantity_value)
    for procedure in (found.replanned, found.fixed):
        assert procedure.precision.simulated_error == pytest.approx(procedure.precision.promised_error, rel=0.3)
    assert found.replanned.precision.promised_error < found.fixed.precision.promised_error


def test_a_small_test_can_be_replanned_though_it_runs_out_of_units():
    changes = {"stresses": voltages(15, 20, 25, 30), "units": 6, "estimator": "minimum_distance"}
    found = plan("next_inspection", replanning={"simulations": 25}, **changes).replanning
    assert 0 < found.replanned.no_estimate_probability < 1 and found.inspections[-1].reached < 0.5


def test_a_plan_for_a_range_of_lives_makes_the_mean_log_variance_least():
    def mean_log(duration):
        return integrate.quad(lambda x: np.log(two_steps(duration / np.exp(x))), np.log(0.5), np.log(2))[0] / np.log(4)

    best = optimize.minimize_scalar(mean_log, bounds=(20, 300), method="bounded")
    result = plan("step_duration", overall_remove_fraction=None, uncertainty={"life": [0.5, 2]})
    trusting = optimize.minimize_scalar(two_steps, bounds=(20, 300), method="bounded").x
    assert result.step_duration == pytest.approx(best.x, rel=2e-3)
    assert result.robustness.typical_gain == pytest.approx(np.exp(mean_log(trusting) - best.fun), rel=1e-3)
    assert result.robustness.typical_error == pytest.approx(np.sqrt(np.exp(best.fun) / 40), rel=1e-3)


@pytest.mark.parametrize("kind", ["step_times", "next_inspection", "one_shot", "constant_stress"])
def test_every_plan_gains_on_average_by_allowing_for_uncertainty(kind):
    result = plan(kind, uncertainty={"stress_effect": [0.5, 1.5]})
    assert result.robustness.truths == 3 and result.robustness.typical_gain > 1
    assert (result.cost or 0) <= 300_000


def test_a_fits_own_uncertainty_is_that_of_its_two_counts():
    # Algebra: each interval estimates its own log mean life, with the variance (e^x − 1) / (x² · units entering).
    rises, entering = -np.log([0.6, 0.5]), np.array([200, 120])
    normal = np.random.default_rng(0).standard_normal((2, 200_000))
    means = (np.array([50, 30]) / rises)[:, None] * np.exp(
        np.sqrt(np.expm1(rises) / rises**2 / entering)[:, None] * normal
    )
    changes = {"planning_values": {"fit_id": "fit"}, "overall_remove_fraction": None, "uncertainty": {"from_fit": True}}
    result = plan("step_duration", running_test(), **changes)
    best = optimize.minimize_scalar(
        lambda time: np.log(two_steps(time, 0, means)).mean(), bounds=(20, 300), method="bounded"
    )
    assert result.step_duration == pytest.approx(best.x, rel=1e-3)
    points = normal_points(np.ones(3), covariance := np.eye(3) + 0.5)
    assert np.cov(points.T, bias=True) == pytest.approx(covariance)


def test_the_simulated_precision_of_a_small_test_is_that_of_its_exact_law():
    # Algebra: with all 4 exponential units failing, the estimate over the truth is a gamma variable.
    values = MEAN_LIVES | {"fixed": {"coef[voltage]": -0.2}, "lives": MEAN_LIVES["lives"][:1]}
    changes = {"use": {"voltage": 10}, "highest": {"voltage": 15}, "max_time": 1e5, "units": 4, "levels": 2}
    result = plan("constant_stress", planning_values=values, **changes)
    for each in result.simulated_precision.percentiles:
        assert stats.gamma.cdf(4 * each.simulated / result.quantity_value, 4) == pytest.approx(
            each.probability, abs=0.03
        )
        assert each.promised == pytest.approx(result.quantity_value * np.exp(stats.norm.ppf(each.probability) / 2))


@pytest.mark.parametrize(
    ("kind", "changes", "refusal"),
    [
        ("constant_stress", {"set_points": {"temperature": [105, 120]}}, Infeasible),
        ("constant_stress", {"set_points": {"temperature": [120]}}, InvalidInput),
        ("constant_stress", {"set_points": {"temperature": [150]}}, InvalidInput),
        ("constant_stress", {"resolution": {"temperature": 120}, "round_set_points": True}, Infeasible),
        ("constant_stress", {"uncertainty": {"from_fit": True}}, InvalidInput),
        ("constant_stress", {"cause": "wear"}, InvalidInput),
        ("step_duration", {"uncertainty": {"shape": [0.5, 2]}}, InvalidInput),
        ("step_duration", {"removal_value": 0.5, "conditional_on_units": 40}, NotApplicable),
        ("next_inspection", {"times": [1, 2, 3], "replanning": {}}, InvalidInput),
        ("next_inspection", {"replanning": {"simulations": 10**6}}, TooLarge),
        ("one_shot", {"budget": None, "standard_error": 0.05, "uncertainty": {"life": [0.5, 2]}}, NotApplicable),
    ],
)
def test_what_cannot_be_planned_is_refused_in_plain_words(kind, changes, refusal):
    with pytest.raises(refusal) as refused:
        plan(kind, **changes)
    assert not any(
        re.search("[a-z]_[a-z]", text)
        for text in [fault.message for fault in refused.value.faults] or [refused.value.detail]
    )
