import itertools

import numpy as np
import pytest
from scipy import optimize

from models.planning.removals import conditional_entering, fractions_for_overall
from models.planning.search import scan
from tests.models.planning.examples import han_planner

RISE = np.array([[0.9, 0.7, 1.2, 0.8]])


def test_information_trace_optimum_is_hans_closed_form():
    # Han, Theorem 3.4.3.
    found = han_planner(2, 0.3, "information_trace", remove_fractions=(0.2,)).scan_equal()
    q = (1 + 15**2) / (0.8 * (1 + 20**2))
    assert np.exp(found.interior.x) == pytest.approx(30 * np.log((1 + 100 / 30) / (1 - q)), rel=1e-6)
    assert found.is_global


def test_information_trace_has_no_optimum_past_hans_limit_on_removals():
    # Han, Theorem 3.4.3: the limit is (20² − 15²) / (1 + 20²) = 0.436.
    assert han_planner(2, 0.3, "information_trace", remove_fractions=(0.44,)).scan_equal().interior is None


def test_conditional_weights_of_four_steps_match_simulated_tests_that_reach_the_last():
    # Independent: the information of a step is its total exposure, averaged over the tests that qualify.
    lives = np.random.default_rng(0).exponential(size=(400_000, 4, 1))
    starts = np.cumsum(RISE[0]) - RISE[0]
    exposure = np.clip(lives - starts, 0, RISE[0]).mean(axis=1)
    weights = conditional_entering(RISE, np.zeros((1, 3)), 4) * -np.expm1(-RISE)
    assert weights[0] == pytest.approx(exposure[exposure[:, -1] > 0].mean(axis=0), rel=0.01)


def test_conditional_fractions_of_three_steps_withdraw_the_overall_share():
    # Independent: Han's model summed over the first step's survivors, with his real-valued counts after it.
    units, share, rise = 6, 0.05, RISE[:, :3]
    first, second = fractions_for_overall(rise, share, units)[0]
    s1, s2 = np.exp(-rise[0, :2])
    survivors = np.array([sum(alive) for alive in itertools.product((0, 1), repeat=units)])
    chance, going_on = s1**survivors * (1 - s1) ** (units - survivors), survivors * (1 - first)
    reaching = chance * (1 - (1 - s2) ** going_on)
    assert first * (survivors @ reaching) / reaching.sum() == pytest.approx(units * share)
    assert second * (going_on * s2 @ chance) / reaching.sum() == pytest.approx(units * share)


def test_unequal_steps_without_a_real_time_limit_are_miller_and_nelsons():
    # Algebra: (1 + ξ)²/F + ξ²/(1 − F) is least at F = (1 + ξ)/(1 + 2ξ), and ξ = 1 here.
    lengths = han_planner(2, 0.3, "use_life_variance").best_lengths(1e6, 1.0)
    assert lengths == pytest.approx([100 * np.log(3), 1e6 - 100 * np.log(3)], rel=1e-4)


@pytest.mark.parametrize(
    "planner",
    [
        han_planner(3, 0.5, "determinant", overall_fraction=0.1),
        han_planner(3, 0.5, "covariance_trace", distribution="lognormal", shape=0.8),
        han_planner(4, 0.5, "use_life_variance", distribution="weibull", shape=2, remove_fractions=(0.1, 0, 0.2)),
    ],
)
def test_unequal_steps_are_as_good_as_a_global_optimiser_finds(planner):
    # Independent: differential evolution over the shares of the free time.
    steps = planner.test.steps

    def loss(shares):
        return planner.loss(2 + (120 - 2 * steps) * (shares / shares.sum(axis=0)).T)

    bounds = [(1e-9, 1)] * steps
    rival = optimize.differential_evolution(
        loss, bounds, rng=0, vectorized=True, updating="deferred", tol=1e-7, polish=False
    )
    lengths = planner.best_lengths(120, 2)
    assert lengths.sum() == pytest.approx(120) and lengths.min() >= 2
    assert planner.loss(lengths[None])[0] <= rival.fun * (1 + 1e-6)


def test_a_scan_tells_a_valley_from_the_edge_of_what_is_possible():
    # Algebra: 3 + x − x³ has a valley at −1/√3, and falls lower before it ends at 1.5.
    found = scan(lambda x: np.where(x < 1.5, 3 + x - x**3, np.inf), -1, 2, 40)
    assert (found.interior.x, found.lowest.x) == pytest.approx((-(3**-0.5), 1.5), abs=1e-6)
    assert not found.is_global
