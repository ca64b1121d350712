"""The simulator against the model's own distribution, the protocol's rules, and the exact law."""

import numpy as np
import pytest
from scipy import integrate, stats

from models.data.inferred_design import design_of
from models.data.life_data import Censoring
from models.intervals.exact import law_of
from models.simulation.replay import Chunks, Replay
from tests.builders import data_of, example, fit_of, inputs_of, linear, measure_of, replay, rng, steps
from tests.scipy_laws import LAWS

STEPS = [{"end": 2, "stress": {"x": 1}}, {"end": 3, "stress": {"x": 2}}, {"end": None, "stress": {"x": 3}}]
LINE = {"intercept": 2.0, "coef[x]": -0.6}


def exposure(time):
    knots = [0, 2, 3, 1e12]
    return np.interp(time, knots, np.cumsum([0, *(np.diff(knots) / np.exp(2.0 - 0.6 * np.array([1, 2, 3])))]))


@pytest.mark.parametrize("name", LAWS)
def test_times_follow_the_cumulative_exposure_cdf(name):
    parameters = LINE | ({} if name == "exponential" else {"shape": 1.7})
    data = replay(name, linear("x"), parameters, {"units": 5000, "steps": STEPS}).simulator.draw(1, rng())
    assert data.failures[0] == 5000
    assert stats.kstest(LAWS[name](1.7).cdf(exposure(data.lower[0, data.failed])), "uniform").pvalue > 0.01


def test_causes_strike_with_their_subdistributions_despite_removals():
    laws = {"a": LAWS["weibull"](0.8, 9), "b": LAWS["weibull"](3, 4), "c": LAWS["weibull"](1.5, 6)}
    parameters = {cause: {"shape": law.args[0], "scale": law.kwds["scale"]} for cause, law in laws.items()}
    design = steps({"end": 2, "remove_fraction": 0.5}, 5, units=40_000)
    data = replay("weibull", "constant", parameters, design).simulator.draw(1, rng())
    for index, (cause, law) in enumerate(laws.items()):
        for start, end, kept in ((0, 1, 1), (1, 2, 1), (2, 3.5, 0.5), (3.5, 5, 0.5)):

            def density(t, cause=cause, law=law):
                return law.pdf(t) * np.prod([other.sf(t) for name, other in laws.items() if name != cause])

            expected = 40_000 * kept * integrate.quad(density, start, end)[0]
            seen = data.count[0] @ ((data.cause[0] == index) & (data.lower[0] > start) & (data.lower[0] <= end))
            assert seen == pytest.approx(expected, abs=4 * expected**0.5)


def test_inspections_count_failures_between_them_and_remove_a_share():
    design = {"units": 1000, "steps": [STEPS[0] | {"remove_fraction": 0.29}, STEPS[1]], "inspections": [1, 2, 3]}
    table = replay("exponential", linear("x"), LINE, design, "inspections").simulator.draw(2000, rng()).life_table
    survivors = table.at_risk - table.failed
    assert (
        table.removed == np.stack([0 * survivors[:, 0], survivors[:, 1] * 29 // 100, survivors[:, 2]], axis=1)
    ).all()
    shares = table.failed.sum(axis=0) / table.at_risk.sum(axis=0)
    assert shares == pytest.approx(-np.expm1(-np.diff(exposure([0, 1, 2, 3]))), abs=0.002)


def test_one_shot_groups_are_binomial():
    groups = [{"time": time, "tested": 30, "stress": {"x": x}} for time, x in ((2, 1), (1, 3))]
    failed = (
        replay("exponential", linear("x"), LINE, {"groups": groups}, "one_shot")
        .simulator.draw(20_000, rng())
        .life_table.failed
    )
    chances = -np.expm1(-np.array([2, 1]) / np.exp([1.4, 0.2]))
    assert failed.mean(axis=0) == pytest.approx(30 * chances, rel=0.01)
    assert failed.var(axis=0) == pytest.approx(30 * chances * (1 - chances), rel=0.04)


def test_a_type_2_stop_counts_over_all_profiles_and_cancels_later_removals():
    profiles = {"a": [STEPS[0] | {"remove": 2}, STEPS[2]], "b": STEPS}
    design = {"profiles": profiles, "profile_units": {"a": 8, "b": 12}, "stop_after_failures": 7}
    data = replay("exponential", linear("x"), LINE, design).simulator.draw(500, rng())
    present = data.count > 0
    last_failure = np.where(present & data.failed, data.lower, 0).max(axis=1)
    assert (data.failures == 7).all()
    assert (data.count @ (data.history == 0) == 8).all()
    assert (data.count.sum(axis=1) == 20).all()
    assert (np.where(present, data.lower, 0).max(axis=1) == last_failure).all()
    assert (((data.count * (data.lower == 2)) @ ~data.failed) == np.where(last_failure > 2, 2, 0)).all()


@pytest.mark.parametrize(
    ("name", "scale", "parameter"),
    [
        ("insulating_fluid", "constant", "scale"),
        ("two_causes_type_2", "per_step", "scale[2]"),
        ("three_steps", "per_step", "scale[3]"),
    ],
)
def test_refits_follow_the_exact_law(name, scale, parameter):
    fit = fit_of(example(name), "exponential", scale)
    measure = measure_of(fit, parameter, cause=fit.structure.causes[0])
    refits, usable = Replay.of(fit, design_of(fit.data)).refit(10_000, rng())
    shares = np.array([0.05, 0.5, 0.95])
    quantiles = np.quantile(refits.estimate(measure)[usable], 1 - shares)
    tails = law_of(inputs_of(fit), measure).tail(np.repeat(fit.estimate(measure), 3), quantiles, np.zeros(3, int))
    assert (np.abs(tails - shares) < 4 * np.sqrt(shares * (1 - shares) / len(usable))).all()


def test_chunks_have_the_seeds_that_one_seed_sequence_spawns():
    chunks = list(Chunks(25, 1, seed=7, most=10))
    assert [size for size, _ in chunks] == [10, 10, 5]
    spawned = np.random.SeedSequence(7).spawn(3)
    assert [seed.generate_state(1) for _, seed in chunks] == [seed.generate_state(1) for seed in spawned]


def test_failures_in_an_unwatched_interval_are_only_counted():
    fit = fit_of(data_of([{"time": 3, "after": 0, "count": 40}, *range(4, 44)]), "exponential")
    data = Replay.of(fit, design_of(fit.data)).simulator.draw(2000, rng())
    timed = data.censoring == Censoring.EXACT
    assert (data.failures == 80).all()
    assert data.lower[:, timed].min() > 3
    assert (data.count @ ~timed).mean() == pytest.approx(-80 * np.expm1(-3 / np.exp(fit.theta[0, 0])), rel=0.02)
