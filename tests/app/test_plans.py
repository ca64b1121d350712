import json

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import optimize, stats

from app.charts.plans import plan_charts
from app.errors import Infeasible, InvalidInput, NotApplicable, Refusal, TooLarge
from app.exports.plan_tables import plan_tables
from app.schemas.base import Computation
from app.schemas.plan_results import PlanResult
from models.data.histories import Histories
from models.estimators.maximum_likelihood import maximum_likelihood
from models.life.structure import LifeStructure
from tests.app.planning import EXPONENTIAL, MEAN_LIVES, codes, example, plan, prepared, running_test, voltages

OWN_PLANS = {
    "step_duration": {"step_duration": 40},
    "step_times": {"ends": [30, 60, 90]},
    "next_inspection": {"times": [20, 40, 60]},
    "one_shot": {"inspection_interval": 10, "allocation": [[40, 40, 40], [40, 40], [30, 30]]},
    "constant_stress": {"groups": [{"stress": {"temperature": t}, "units": 100} for t in (120, 80, 100)]},
}


def test_no_result_field_clashes_with_the_envelope():
    assert not PlanResult.model_fields.keys() & {*Computation.model_fields, "request"}


@pytest.mark.parametrize("kind", OWN_PLANS)
def test_every_plan_says_all_that_a_user_needs(kind):
    result = example(kind)
    assert result.note is None and result.efficiency_against_equal > 1
    assert 0 < result.expected_failures < result.units == result.design.to_design(result.data_kind).units
    assert 0 <= result.no_estimate_probability < 0.02
    assert all(0 <= row.lost_efficiency < 1 and row.standard_error > 0 for row in result.sensitivity)
    assert len(plan_charts(result)) == 6 and len(plan_tables(result)) == 5 + (kind == "constant_stress")
    drawn = np.interp(result.curve.chosen_x, result.curve.x, np.array(result.curve.y, dtype=float))
    assert drawn == pytest.approx(result.curve.chosen_y, rel=0.01)


@pytest.mark.parametrize("kind", OWN_PLANS)
def test_the_promise_is_the_spread_of_simulated_tests(kind):
    # Independent: only the result is used, as a study would, and the estimates' spread is on their link's scale.
    result = plan(kind, **({"budget": 3e6, "min_per_inspection": 200} if kind == "one_shot" else {"units": 1000}))
    design = result.design.to_design(result.data_kind)
    structure = LifeStructure.of(result.planning_values.model.to_model(), Histories.of_arms(design.arms))
    theta = structure.theta_from(result.planning_values.by_cause())
    measure = structure.measure(result.quantity.to_quantity())
    fit = maximum_likelihood(structure, structure.simulator(theta, design).draw(1500, np.random.default_rng(3)), theta)
    spread = measure.linked(fit.theta).std() * measure.link.slope(measure.linked(theta))
    assert result.quantity_value == pytest.approx(measure.value(theta))
    assert spread == pytest.approx(result.promised_standard_error, rel=0.06)


@pytest.mark.parametrize("kind", OWN_PLANS)
def test_a_plan_of_ones_own_is_evaluated_against_the_optimum(kind):
    result = plan(kind, **OWN_PLANS[kind])
    assert result.own_plan and 0 < result.efficiency_against_optimum < 0.99
    for name, given in OWN_PLANS[kind].items():
        if name == "groups":
            assert [group.stress["temperature"] for group in result.groups] == [80, 100, 120]
        else:
            assert getattr(result, name) == given


def test_step_duration_in_engineers_terms_is_hans():
    # Han, Tables 3.1 and 3.3; the failures are algebra.
    result = example("step_duration")
    assert (result.step_duration, result.optimum) == (pytest.approx(93.6, abs=0.05), "global")
    assert result.remove_fractions == pytest.approx([0.25], abs=0.005)
    surviving = np.exp(-result.step_duration / np.array([100, 30]))
    failures = [40 * (1 - surviving[0]), 40 * (surviving[0] - 0.1) * (1 - surviving[1])]
    assert [row.expected_failures for row in result.schedule] == pytest.approx(failures)


def test_lost_efficiency_compares_with_the_plan_for_that_truth():
    # Algebra: if every life is twice as long, the plan acts as one of half its duration does now.
    result = example("step_duration")
    doubled = next(row for row in result.sensitivity if (row.changed, row.ratio) == ("life", 2))
    halved = plan("step_duration", step_duration=result.step_duration / 2)
    assert doubled.lost_efficiency == pytest.approx(1 - result.objective / halved.objective)
    assert doubled.quantity_value == pytest.approx(2 * result.quantity_value)


def test_conditional_plans_say_when_the_optimum_is_local_or_missing():
    # Han, Tables 3.5 and 3.9.
    few = {"units": None, "conditional_on_units": 5}
    local = plan("step_duration", criterion="determinant", **few)
    assert (local.optimum, round(local.step_duration, 1), round(local.conditional_efficiency, 2)) == (
        "local",
        90.6,
        1.09,
    )
    assert {"local_optimum", "no_estimate_risk", "few_failures"} <= codes(local)
    missing = plan("step_duration", criterion="information_trace", **few)
    assert (missing.optimum, missing.step_duration, missing.design) == ("none", None, None)
    assert missing.note and [chart.name for chart in plan_charts(missing)] == ["objective"]


def test_unequal_steps_keep_to_their_limits_and_show_their_gain():
    result = example("step_times")
    equal = plan("step_duration", stresses=voltages(15, 20, 25), step_duration=30, overall_remove_fraction=None)
    assert result.ends[-1] == 90 and np.diff(result.ends).min() == pytest.approx(5)
    assert result.efficiency_against_equal == pytest.approx(equal.objective / result.objective)
    assert "shortest_step" in codes(result)


def test_chances_of_failing_at_three_conditions_give_a_two_stress_model():
    # Independent: SciPy's lognormal at the resolved parameters gives the guesses back.
    laws = [{"stress": "heat", "law": "eyring", "unit": "K"}, {"stress": "load", "law": "power"}]
    guesses = [(350, 10, 0.05), (400, 10, 0.4), (350, 20, 0.3)]
    lives = [{"stress": {"heat": h, "load": v}, "time": 100, "probability": p} for h, v, p in guesses]
    values = {"distribution": "lognormal", "laws": laws, "shape": 0.8, "lives": lives}
    groups = [{"stress": life["stress"], "units": 50} for life in lives]
    changes = {"use": {"heat": 300, "load": 5}, "highest": {"heat": 400, "load": 20}, "units": None}
    result = plan("constant_stress", planning_values=values, groups=groups, **changes)
    found = result.planning_values.parameters
    for heat, load, chance in guesses:
        scale = np.exp(found["intercept"] + found["coef[heat]"] / (8.617333262e-5 * heat)) * load ** found["coef[load]"]
        assert stats.lognorm(found["shape"], scale=scale / heat).cdf(100) == pytest.approx(chance)
    assert result.standard_error > 0 and 0 < result.efficiency_against_optimum < 1


def test_the_next_inspection_follows_a_running_test():
    # Algebra: two intervals fit two counts exactly, so the mean lives are 50 / −ln 0.6 and 30 / ln 2. An interval's
    # information x² / (e^x − 1) is greatest where x = 2(1 − e^−x).
    live = {"planning_values": {"fit_id": "fit"}, "times": None, "units": None, "time_unit": None}
    result = plan("next_inspection", running_test(), **live)
    third_mean = (30 / np.log(2)) ** 2 / (50 / -np.log(0.6))
    best = optimize.brentq(lambda x: x - 2 * (1 - np.exp(-x)), 1, 2)
    assert result.times == pytest.approx([50, 80, 80 + best * third_mean], rel=1e-6)
    assert (result.units, result.time_unit) == (200, "days")
    with pytest.raises(InvalidInput, match="must begin with"):
        plan("next_inspection", running_test(), stresses=voltages(15, 22, 25), **live)
    with pytest.raises(NotApplicable, match="stress law"):
        plan("next_inspection", running_test(EXPONENTIAL | {"scale": "per_step"}), **live)


def test_a_weibull_needs_two_more_inspections_chosen_together():
    result = plan("next_inspection", planning_values=MEAN_LIVES | {"distribution": "weibull", "shape": 2})
    assert result.times[0] == 50 and result.objective == pytest.approx(max(result.curve.y), rel=0.001)


def test_two_level_plan_for_the_adhesive_bond():
    # From a separate implementation with its own quadrature.
    model = {"distribution": "weibull", "scale": [{"stress": "temperature", "law": "arrhenius", "unit": "C"}]}
    values = {"model": model, "parameters": {"intercept": -16.7332, "coef[temperature]": 0.72644, "shape": 1.6667}}
    result = plan("constant_stress", planning_values=values, levels=2)
    mild, harsh = result.groups
    assert (mild.stress["temperature"], mild.fraction) == pytest.approx((94.65188, 0.706158), rel=1e-5)
    assert (mild.units, harsh.units, result.standard_error) == (212, 88, pytest.approx(0.379359, rel=1e-5))


def test_the_compromise_is_halfway_on_the_arrhenius_scale_and_reaches_a_precision():
    result = plan("constant_stress", units=None, precision_factor=2)
    low, middle, high = (1 / (group.stress["temperature"] + 273.15) for group in result.groups)
    assert middle == pytest.approx((low + high) / 2) and result.groups[1].fraction == 0.2
    assert result.units == result.units_needed
    assert result.precision_factor <= 2 < plan("constant_stress", units=result.units - 1).precision_factor


@pytest.mark.parametrize(
    ("kind", "changes", "extra", "setting"),
    [
        ("one_shot", {"budget": 50_000}, "smallest_budget", "budget"),
        ("one_shot", {"max_time": 1.5}, "smallest_time", "max_time"),
        ("step_times", {"max_time": 10}, "smallest_time", "max_time"),
        (
            "one_shot",
            {"budget": None, "standard_error": 0.05, "max_per_inspection": 25, "max_time": 12, "time_step": 3},
            "smallest_max_per_inspection",
            "max_per_inspection",
        ),
    ],
)
def test_an_infeasible_request_names_the_least_that_would_do(kind, changes, extra, setting):
    with pytest.raises(Infeasible) as refused:
        plan(kind, **changes)
    least = refused.value.extras[extra]
    assert plan(kind, **changes | {setting: least}).design
    with pytest.raises(Infeasible):
        plan(kind, **changes | {setting: least - 1})


@pytest.mark.parametrize(
    ("kind", "changes", "refusal"),
    [
        ("one_shot", {"max_time": 1000, "budget": 1e8}, TooLarge),
        ("one_shot", {"max_time": 1e30}, TooLarge),
        ("one_shot", {"budget": 1e30}, TooLarge),
        ("one_shot", {"mission_time": 1e30}, InvalidInput),
        ("step_times", {"stresses": voltages(*range(11, 71)), "min_step": None}, TooLarge),
        ("step_times", {"ends": [30, 20, 90]}, InvalidInput),
        ("step_duration", {"stresses": voltages(15, 15)}, InvalidInput),
        ("step_duration", {"stresses": [{"volts": 15}, {"volts": 20}]}, InvalidInput),
        ("step_duration", {"use": {"voltage": 25}}, InvalidInput),
        ("step_duration", {"use": {"voltage": -1e30}}, InvalidInput),
        ("step_duration", {"stresses": voltages(15, 20, 25), "overall_remove_fraction": 0.5}, InvalidInput),
        ("step_duration", {"planning_values": MEAN_LIVES | {"distribution": "weibull"}}, InvalidInput),
        ("step_duration", {"planning_values": {"model": EXPONENTIAL, "parameters": {"a": {"b": 1}}}}, InvalidInput),
        (
            "step_duration",
            {"planning_values": MEAN_LIVES | {"distribution": "gamma", "shape": 2}, "conditional_on_units": 40},
            NotApplicable,
        ),
        ("next_inspection", {"times": [1, 2, 3, 4]}, InvalidInput),
        ("constant_stress", {"highest": {"temperature": 50}}, InvalidInput),
        ("constant_stress", {"units": 2}, InvalidInput),
    ],
)
def test_refusals_come_before_any_search(kind, changes, refusal):
    with pytest.raises(refusal):
        prepared(kind, **changes)


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("step_duration", {"remove_fractions": [0.1]}),
        ("step_times", {"remove_fractions": [0.1]}),
        ("next_inspection", {"remove_fraction": 1}),
        ("one_shot", {"standard_error": 0.05}),
        ("one_shot", {"running_costs": [1]}),
        ("constant_stress", {"units": None}),
    ],
)
def test_requests_that_contradict_themselves_are_malformed(kind, changes):
    with pytest.raises(ValidationError):
        prepared(kind, **changes)


@pytest.mark.parametrize("absurd", [1e-30, 1e30])
@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("step_duration", "step_duration"),
        ("step_times", "max_time"),
        ("one_shot", "unit_cost"),
        ("one_shot", "time_step"),
        ("constant_stress", "max_time"),
        ("constant_stress", "standard_error"),
    ],
)
# At such sizes the SLSQP of SciPy 1.15 can step just outside its bounds, and says so when it clips the step.
@pytest.mark.filterwarnings("ignore:Values in x were outside bounds:RuntimeWarning")
def test_absurd_numbers_give_a_refusal_a_number_or_a_reason(kind, name, absurd):
    try:
        result = plan(kind, **{name: absurd}, **({"min_step": None} if kind == "step_times" else {}))
    except Refusal as refusal:
        assert json.dumps(refusal.extras, allow_nan=False) and refusal.detail
    else:
        assert result.promised_standard_error or result.note


def test_a_stress_that_the_model_ignores_is_pointed_out():
    result = plan("step_duration", use={"voltage": 10, "humidity": 40})
    assert "unused_stress" in codes(result) and result.quantity.at == {"voltage": 10}
