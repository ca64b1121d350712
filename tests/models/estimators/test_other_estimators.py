import numpy as np
import pytest
from scipy import optimize

from models.data.nonparametric import kaplan_meier, product_limit, turnbull
from models.errors import NoEstimate
from tests.builders import ARRHENIUS, data_of, estimates, example, fit_of, linear, replay, rng, standard_errors, steps

MICE = linear("strain", "sex", "dose")


@pytest.mark.parametrize(
    ("name", "distribution", "scale", "shape"),
    [
        ("electro_explosive", "exponential", linear("temperature"), "constant"),
        ("electro_explosive", "weibull", ARRHENIUS, "constant"),
        ("two_stress_one_shot", "exponential", linear("x1", "x2"), "constant"),
        ("two_stress_one_shot", "weibull", "per_level", "constant"),
        ("mice", "weibull", MICE, MICE),
    ],
)
def test_em_meets_newton(name, distribution, scale, shape):
    em, newton = (fit_of(example(name), distribution, scale, estimator, shape=shape) for estimator in ("em", "mle"))
    assert (np.abs(estimates(em) - estimates(newton)) < 1e-6 * standard_errors(newton)).all()
    assert em.iterations[0] > 1


def test_the_jackknife_equals_leaving_out_each_unit_in_turn():
    times, survivors = [1.0, 2.0, 2.0, 3.5, 4.0], 3
    fit = fit_of(data_of(times, steps(5, units=len(times) + survivors)), "exponential", estimator="jackknife")
    exposure, failed = np.array(times + [5.0] * survivors), np.arange(8) < 5
    each = (exposure.sum() - exposure) / (failed.sum() - failed)
    assert estimates(fit) == pytest.approx(8 * exposure.sum() / 5 - 7 * each.mean())
    assert standard_errors(fit) == pytest.approx(np.sqrt(7 * each.var()))


def test_the_jackknife_is_refused_where_one_unit_decides_a_parameter():
    with pytest.raises(NoEstimate, match="one unit"):
        fit_of(data_of([1, 2, 6], steps(5, 8, units=9)), "exponential", "per_step", "jackknife")


def test_minimum_distance_is_least_squares_on_the_product_limit():
    data = example("inspections")
    table = data.life_table
    observed = np.cumprod(1 - table.failed[0] / np.maximum(table.at_risk[0], 1))
    assert product_limit(table)[0] == pytest.approx(observed)

    def gaps(line):
        return (
            np.exp(-np.cumsum(np.array([10, 15, 10, 5]) / np.exp(line[0] + line[1] * np.array([1, 2, 3, 5]))))
            - observed
        )

    expected = optimize.least_squares(gaps, [3, -0.5], xtol=1e-14, ftol=1e-14, gtol=1e-14).x
    assert estimates(fit_of(data, "exponential", linear("x"), "minimum_distance")) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("distribution", "shape"), [("exponential", {}), ("weibull", {"shape": 1.4})])
def test_the_sandwich_covariance_is_the_simulated_one(distribution, shape):
    profiles = {
        name: [
            {"end": end, "stress": {"x": x}, "remove_fraction": 0.2} for end, x in zip((6, 14, 20), levels, strict=True)
        ]
        for name, levels in (("rising", (1, 2, 3)), ("flat", (0, 0, 1)))
    }
    parameters, design = {"intercept": 3.5, "coef[x]": -0.5} | shape, {"units": 4000, "profiles": profiles}
    fits, usable = replay(distribution, linear("x"), parameters, design, "inspections", "minimum_distance").refit(
        4000, rng()
    )
    simulated, scale = np.cov(fits.theta.T), fits.theta.std(axis=0)
    assert len(usable) == 4000
    assert np.abs((fits.covariance.mean(axis=0) - simulated) / np.outer(scale, scale)).max() < 4 * np.sqrt(2 / 4000)


def test_kaplan_meier_by_hand():
    curve = kaplan_meier(
        np.array([1, 2, 2, 3, 4.0]), np.array([1, 1, 0, 1, 0], dtype=bool), np.array([1, 1, 1, 2, 1.0])
    )
    assert curve.time.tolist() == [1, 2, 3]
    assert 1 - curve.after == pytest.approx(np.cumprod([5 / 6, 4 / 5, 1 / 3]))


def test_turnbull_by_hand():
    """Masses p on (0, 1] and 1 − p on (2, 3] have the likelihood p (1 − p)², and the row (0, 3] says nothing."""
    curve = turnbull(np.array([0, 2, 0, 1.5]), np.array([1, 3, 3, np.inf]), np.ones(4))
    assert curve.time.tolist() == [1, 3]
    assert curve.after == pytest.approx([1 / 3, 1], abs=1e-6)


def test_turnbull_pools_one_shot_groups_that_are_out_of_order():
    lower, upper = np.array([0, 1, 0, 2, 0, 3.0]), np.array([1, np.inf, 2, np.inf, 3, np.inf])
    assert turnbull(lower, upper, np.array([4, 6, 2, 8, 9, 1.0])).after == pytest.approx([0.3, 0.3, 0.9])
