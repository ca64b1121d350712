"""Every protocol's law: against its closed sum in mpmath, against simulation, and large ones against each other."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate

from app.analyses.budgets import check_exact_size
from app.analyses.method_choice import affordable_methods
from app.settings import Limits
from models.data.protocol import Removal, Stop
from models.errors import NotApplicable, TooLarge
from models.exact.courses import Course
from models.exact.direct_tail import direct_tail
from models.exact.layouts import OneMean, Steps
from models.intervals.exact import law_of, size_of
from models.intervals.limits import IntervalInputs
from models.numerics.arrays import ignoring_float_errors
from tests.builders import ARRHENIUS, data_of, fit_of, inputs_of, limits_of, measure_of, replay, rng, steps
from tests.models.exact import closed_sums
from tests.models.exact.closed_sums import Run
from tests.models.exact.protocols import FIRST, PROTOCOLS, assert_same_law, law_of_runs, simulate, tails


@pytest.mark.parametrize("name", PROTOCOLS)
def test_the_tail_is_the_closed_sum(name):
    runs, means = PROTOCOLS[name]
    for index, (mean, *_) in enumerate(means):
        values = [0.5 * mean, 1.3 * mean]
        expected = closed_sums.tail(runs, means, (index, 0), values, digits=40)
        assert tails(law_of_runs(runs, means, (index, 0)), mean, values) == pytest.approx(expected, abs=2e-9)


@pytest.mark.parametrize("name", ["rounded up", "first", "first, with removals", "at failures, last"])
@pytest.mark.parametrize("factor", [0.03, 4, 1e12])
def test_the_tail_keeps_its_digits_far_from_the_estimate(name, factor):
    runs, [[mean]] = PROTOCOLS[name]
    values = np.array([0.02, 0.05, 2.3, 4]) * mean
    expected = closed_sums.tail(runs, [[factor * mean]], (0, 0), values, digits=200)
    assert tails(law_of_runs(runs, [[mean]], (0, 0)), factor * mean, values) == pytest.approx(expected, abs=2e-9)


@pytest.mark.parametrize("name", PROTOCOLS)
@ignoring_float_errors
def test_tail_and_moments_are_those_of_simulated_tests(name):
    runs, means = PROTOCOLS[name]
    estimates = simulate(runs, means, 20_000)
    for index, (mean, *_) in enumerate(means):
        assert_same_law(law_of_runs(runs, means, (index, 0)).mixture(np.array([mean]), FIRST), estimates[:, index, 0])


@pytest.mark.parametrize(
    "name", ["three lots", "first, with removals", "last, with removals and causes", "steps, last"]
)
@ignoring_float_errors
def test_the_density_integrates_to_the_tail(name):
    runs, means = PROTOCOLS[name]
    mixture = law_of_runs(runs, means, (len(means) - 1, 0)).mixture(np.array([means[-1][0]]), FIRST)
    grid = means[-1][0] * np.linspace(0.6, 0.8, 101)[:, None]
    area = integrate.simpson([mixture.density(value)[0] for value in grid], x=grid[:, 0])
    assert area == pytest.approx(mixture.tail(grid[0])[0] - mixture.tail(grid[-1])[0], abs=1e-5)


@pytest.mark.parametrize(
    ("units", "mean", "stop"),
    [
        (20_000, 5000, Stop()),
        (2000, 50, Stop()),
        (3000, 0.4, Stop()),
        (60, 0.05, Stop()),
        (150, 1.5, Stop("first", 75)),
        (110, 0.6, Stop("last", 90)),
    ],
)
@ignoring_float_errors
def test_the_transform_agrees_with_the_splines_on_one_interval(units, mean, stop):
    """Two methods that share no arithmetic. A removal of no units splits the interval for the transform."""
    rates = np.array([[[1 / mean]]])
    whole = Steps((Course(units, (1.0,)),), stop, (0,)).law(rates, 0, 0)
    split = OneMean((Course(units, (0.37, 0.63), (Removal(0),)),), stop).law(rates, 0, 0)
    values = mean * np.exp(np.array([-2, 0.2, 2]) / math.sqrt(-units * math.expm1(-1 / mean)))
    for true_mean in (mean, 1.02 * mean):
        assert tails(split, true_mean, values) == pytest.approx(tails(whole, true_mean, values), abs=2e-9)


@pytest.mark.parametrize("rivals", [[], [0.05]])
@ignoring_float_errors
def test_a_direct_tail_agrees_with_the_table(rivals):
    """A law of several samples, as in a study, makes its table."""
    courses = (Course(900, (1.0, 0.7, 2.2, 1.3), (Removal(0, fraction=0.1),) * 3),)
    law, rate = OneMean(courses, Stop()).law(np.array([[[0.04, *rivals]]] * 2), 0, 0), 0.04 + sum(rivals)
    direct = [direct_tail(courses, rate, 0.04 / rate, value) for value in (21, 25, 30)]
    assert direct == pytest.approx(tails(law, 25, [21, 25, 30]), abs=2e-9)


def test_two_thousand_units_over_forty_steps():
    """The limits of a test with 800 failures are the likelihood ratio's, to order 1 / failures."""
    design = steps(*[{"end": end, "remove_fraction": 0.03} for end in range(1, 41)], units=2000)
    sample = replay("exponential", "constant", {"scale": 40}, design).simulator.draw(1, rng())
    fit = fit_of(data_of(sample.lower[0, sample.failed], design), "exponential")
    assert limits_of(fit, "exact", "scale") == pytest.approx(limits_of(fit, "likelihood_ratio", "scale"), rel=1e-3)


PROFILES = {"a": [{"end": 2, "remove": 2}, {"end": 5}], "b": [{"end": 2}, {"end": 5}]}
PLAIN_PROFILES = {name: [{"end": 2}, {"end": 5}] for name in "ab"}


@pytest.mark.parametrize(
    ("scale", "design"),
    [
        ("constant", {"profiles": PROFILES | {"b": [{"end": 3}]}, "stop": "first"}),
        ({"ratios": [1, 0.4]}, {"profiles": PROFILES, "stop": "last"}),
        ("per_step", {"profiles": PLAIN_PROFILES, "stop": "last"}),
        ("constant", {"groups": [{"time": 6, "tested": 8}] * 2}),
    ],
)
def test_a_stop_that_counts_over_several_groups(scale, design):
    """Against the quantiles of simulated tests."""
    parameters = {"scale[1]": 9, "scale[2]": 6} if scale == "per_step" else {"scale": 9}
    truth = replay("exponential", scale, parameters, design | {"units": 16, "stop_after_failures": 6})
    fits, usable = truth.refit(20_000, rng())
    inputs = IntervalInputs(fits.take(usable), lambda: truth.design)
    measure = truth.structure.measure(truth.structure.parameter_quantities()[-1])
    one = IntervalInputs(replace(inputs.fit.take(FIRST), theta=truth.theta[None]), lambda: truth.design)
    law, shares = law_of(one, measure), np.array([0.05, 0.5, 0.95])
    values = np.quantile(inputs.fit.estimate(measure), 1 - shares)
    assert law.tail(np.repeat(law.estimate, 3), values, np.zeros(3, int)) == pytest.approx(shares, abs=0.012)


@pytest.mark.parametrize(
    ("design", "runs"),
    [
        (steps(2, 5, units=10, stop_after_failures=3, stop="first"), [Run(10, [2.0], [0], stop=3)]),
        (steps(2, None, remove_at_failures=[2, 1, 4]), [Run(10, [2.0], [0], stop=3, scheme=(2, 1, 4))]),
        (steps(2, 5, units=10, stop_after_failures=3, stop="last"), [Run(10, [2.0], [0])]),
        (steps(2, 5, remove_at_failures=[2, 1, 4], stop="last"), [Run(10, [2.0], [0], scheme=(2, 1, 4))]),
    ],
)
def test_a_last_step_with_no_failure_is_left_out(design, runs):
    fit = fit_of(data_of([0.3, 0.8, 1.7], design), "exponential", "per_step")
    estimate = fit.estimate(measure_of(fit, "scale[1]"))
    found = [closed_sums.tail(runs, [[limit]], (0, 0), estimate)[0] for limit in limits_of(fit, "exact", "scale[1]")]
    assert found == pytest.approx([0.025, 0.975], abs=1e-8)


def in_profiles(**times):
    return [{"time": time, "profile": name} for name, own in times.items() for time in own]


@pytest.mark.parametrize(
    ("rows", "design", "scale", "reason"),
    [
        (
            in_profiles(a=[1, 3], b=[4]),
            {"profiles": PLAIN_PROFILES | {"b": [{"end": 2}, {"end": 6}]}, "profile_units": {"a": 5, "b": 5}},
            "per_step",
            "the same end",
        ),
        (
            in_profiles(a=[1, 3], b=[4]),
            {"profiles": PROFILES, "profile_units": {"a": 5, "b": 5}, "stop_after_failures": 4, "stop": "first"},
            "per_step",
            "need a time limit",
        ),
        (
            in_profiles(a=[1, 3], b=[4]),
            {"profiles": PLAIN_PROFILES, "remove_at_failures": [1, 2], "stop": "first"},
            "constant",
            "hybrid stop of their own",
        ),
        (
            [1, 3, 4],
            steps({"end": 2, "remove": 6}, 5, units=9, stop_after_failures=4, stop="last"),
            "constant",
            "enough",
        ),
    ],
)
def test_what_has_no_exact_law_is_refused_before_any_work(rows, design, scale, reason):
    fit = fit_of(data_of(rows, design), "exponential", scale)
    with pytest.raises(NotApplicable, match=reason):
        size_of(inputs_of(fit), measure_of(fit, fit.structure.parameters[0].name))


def test_a_law_that_would_take_too_long_is_refused_before_any_work_and_is_not_the_default():
    data = data_of(np.linspace(0.01, 9, 3000), steps(2, None, remove_at_failures=[1] * 3000))
    fit = fit_of(data, "exponential", "per_step")
    inputs, measure = inputs_of(fit), measure_of(fit, "scale[1]")
    with pytest.raises(TooLarge, match="too long"):
        check_exact_size(Limits(), inputs, ["exact"], [measure])
    assert "exact" not in affordable_methods(inputs, measure, Limits())


def test_three_lots_with_a_known_activation_energy():
    lots = {85: (77, 1000, []), 105: (77, 1000, [810]), 125: (45, 500, [260])}
    rows = [{"time": time, "stress": {"temperature": at}} for at, (_, _, times) in lots.items() for time in times]
    rows += [
        {"time": end, "status": "survived", "count": units - len(times), "stress": {"temperature": at}}
        for at, (units, end, times) in lots.items()
    ]
    fit = fit_of(data_of(rows), "exponential", ARRHENIUS, fixed={"coef[temperature]": 0.7})
    limits = limits_of(fit, "exact", "mean_life", 0.8, at={"temperature": 55})
    # In hours at 55 °C.
    speed = {at: math.exp(0.7 / 8.617333262e-5 * (1 / 328.15 - 1 / (at + 273.15))) for at in lots}
    time_on_test = sum(
        speed[at] * (sum(times) + (units - len(times)) * end) for at, (units, end, times) in lots.items()
    )
    groups = [(units, speed[at] * end) for at, (units, end, _) in lots.items()]
    found = [closed_sums.tail_of_lots(groups, limit, time_on_test / 2) for limit in limits]
    assert found == pytest.approx([0.1, 0.9], abs=1e-8)


@pytest.mark.parametrize(
    ("design", "run"),
    [
        (steps({"end": 2, "remove": 2}, 5, units=9), Run(9, [4.0, 21.0], [0, 0], (2,))),
        (steps(4, units=9, stop_after_failures=4, stop="last"), Run(9, [16.0], [0], stop=4, waits=True)),
    ],
)
def test_a_weibull_of_known_shape_is_exponential_in_a_power_of_time(design, run):
    fit = fit_of(data_of([1.2, 2.6, 3.1, 4.4], design), "weibull", fixed={"shape": 2})
    estimate = fit.estimate(measure_of(fit, "scale")) ** 2
    found = [closed_sums.tail([run], [[limit**2]], (0, 0), estimate)[0] for limit in limits_of(fit, "exact", "scale")]
    assert found == pytest.approx([0.025, 0.975], abs=1e-8)
