import numpy as np
import pytest
from scipy import integrate

from models.core.model import CauseChoice, Model
from models.core.quantity import Quantity
from models.data.protocol import Arm, Design, Removal
from models.data.stress_path import Step
from models.estimators.maximum_likelihood import maximum_likelihood
from models.estimators.minimum_distance import minimum_distance
from models.life.distributions import DISTRIBUTIONS
from models.planning.appraisal import rehearse
from models.planning.information import expectation
from models.planning.inspections import InspectedTest, InspectionPlanner
from models.planning.values import PlanningValues, as_groups
from tests.models.planning.examples import at, log_linear
from tests.scipy_laws import LAWS

STRESSES = at(0, 1, 2)


def values_for(distribution, shape=1.4):
    return log_linear(4.0, -0.8, STRESSES, distribution, shape if DISTRIBUTIONS[distribution].has_shape else None)


def stepped(units, inspections=()):
    steps = (Step(30, STRESSES[0]), Step(40, STRESSES[1]), Step(50, STRESSES[2]))
    return Design((Arm(units, steps, inspections, (Removal(30, fraction=0.2), Removal(40, units // 20))),))


def assert_spread_matches(fit, covariance):
    """After whitening, each entry of a sample covariance has a standard error of at most √(2/n)."""
    assert fit.complete().all()
    whitened = fit.theta @ np.linalg.cholesky(np.linalg.inv(covariance))
    assert np.cov(whitened.T) == pytest.approx(np.eye(len(covariance)), abs=4 * np.sqrt(2 / len(fit)))


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize(
    ("design", "samples"),
    [
        pytest.param(stepped(800), 800, id="watched steps"),
        pytest.param(stepped(10**5, (10, 20, 30, 35, 40, 50)), 4000, id="inspected steps"),
        pytest.param(
            Design((Arm(10**5, stepped(0).arms[0].steps, (15, 30, 45, 50), (Removal(30, fraction=0.2),)),)),
            4000,
            id="unseen change",
        ),
        pytest.param(Design(tuple(Arm.one_shot(t, 10**4, x) for t in (8, 25) for x in STRESSES)), 4000, id="one-shot"),
    ],
)
def test_the_inverse_is_the_simulated_covariance_of_the_estimates(distribution, design, samples):
    values = values_for(distribution)
    data = values.structure.simulator(values.theta, design).draw(samples, np.random.default_rng(1))
    expected = expectation(values, design)
    assert_spread_matches(maximum_likelihood(values.structure, data, values.theta), expected.covariance)
    assert data.failures.mean() == pytest.approx(expected.failures.sum(), rel=0.005)


def test_the_minimum_distance_covariance_is_the_simulated_one():
    values, test = values_for("exponential"), InspectedTest(STRESSES, Quantity("parameter", "intercept"), 0.2)
    planner = InspectionPlanner(InspectedTest(STRESSES, test.quantity, 0.2, "minimum_distance"), values)
    simulator = values.structure.simulator(values.theta, test.design(np.array([20.0, 50, 60]), 10**5))
    fit = minimum_distance(values.structure, simulator.draw(8000, np.random.default_rng(1)), values.theta)
    assert_spread_matches(fit, planner.covariance(np.array([[20.0, 30, 10]]))[0] / 10**5)


@pytest.mark.parametrize("distribution", [name for name, each in DISTRIBUTIONS.items() if each.has_shape])
@pytest.mark.parametrize("shape", [0.6, 3.0])
def test_watched_steps_agree_with_integrated_scores_of_scipy_densities(distribution, shape):
    # Independent: E[score scoreᵀ] from numerical derivatives of SciPy's log density and log survival.
    values, change, end = values_for(distribution, shape), 30.0, 45.0
    shifts = 1e-5 * np.concatenate([np.eye(3), -np.eye(3), np.zeros((1, 3))])
    intercept, slope, log_shape = (values.structure.parameters.reporting @ values.theta + shifts).T
    law, rates = LAWS[distribution](np.exp(log_shape)), np.exp([-intercept, -intercept - 2 * slope])

    def exposure(time):
        return min(time, change) * rates[0] + max(time - change, 0) * rates[1]

    def square(log_chance):
        score = (log_chance[:3] - log_chance[3:6]) / 2e-5
        return np.outer(score, score) * np.exp(log_chance[6])

    def failing(log_time):
        time = np.exp(log_time)
        return time * square(law.logpdf(exposure(time)) + np.log(rates[int(time > change)]))

    reported = integrate.quad_vec(failing, -40, np.log(end), epsrel=1e-7, points=[0, np.log(change)])[0]
    reported += square(law.logsf(exposure(end)))
    design = Design((Arm(1, (Step(change, STRESSES[0]), Step(end, STRESSES[2]))),))
    to_theta = values.structure.parameters.reporting
    assert expectation(values, design).information == pytest.approx(to_theta.T @ reported @ to_theta, abs=2e-6)


@pytest.mark.parametrize("shape", [8, 20])
@pytest.mark.parametrize("end", [40, 400, 40_000])
def test_a_cause_counts_only_until_a_rival_wears_every_unit_out(shape, end):
    # Algebra: an exponential cause expects its rate times the mean time on test in failures, and that number is its
    # information about ln scale. The time is SciPy's integral of the joint survival.
    model = Model("weibull", by_cause=(CauseChoice("chance", "exponential", "constant", (), ()),))
    parameters = {"chance": {"scale": 400}, "wear": {"scale": 20, "shape": shape}}
    values = PlanningValues.of_causes(model, parameters, as_groups([{}]))
    expected = expectation(values, Design((Arm(1, (Step(10, {}), Step(end, {}))),)))
    failures = integrate.quad(lambda time: np.exp(-time / 400 - (time / 20) ** shape), 0, 40, points=[20])[0] / 400
    assert expected.failures_by_cause.sum(axis=0) == pytest.approx([failures, 1 - failures], rel=1e-6)
    assert expected.information[0, 0] == pytest.approx(failures, rel=1e-6)


def test_uncensored_weibull_has_the_textbook_information():
    # Algebra, for (ln scale, ln shape): k², −k(1 − γ) and π²/6 + (1 − γ)².
    information = expectation(values_for("weibull", 2), Design((Arm(1, (Step(1e9, STRESSES[1]),)),))).information
    mixed = 1 - np.euler_gamma
    assert information[::2, ::2] == pytest.approx(np.array([[4, -2 * mixed], [-2 * mixed, np.pi**2 / 6 + mixed**2]]))


def test_frequent_inspection_approaches_watching():
    values = values_for("lognormal")
    inspected = expectation(values, stepped(1000, tuple(np.arange(1, 1001) / 20))).information
    assert inspected == pytest.approx(expectation(values, stepped(1000)).information, rel=2e-3)


@pytest.mark.parametrize("many", [20, 10**6], ids=["fitted", "counted"])
def test_the_chance_of_no_estimate_is_that_of_a_group_without_failures(many):
    # Algebra: with two exponential groups an estimate exists if both see a failure, and the harsh one is sure to.
    design = Design((Arm(3, (Step(20, STRESSES[0]),)), Arm(many, (Step(20, STRESSES[2]),))))
    rehearsal = rehearse(values_for("exponential"), design, "mle", np.random.default_rng(0))
    chance, simulations = rehearsal.no_estimate_chance, rehearsal.simulations
    exact = np.exp(-3 * 20 / np.exp(4))
    assert chance == pytest.approx(exact, abs=3 * np.sqrt(exact * (1 - exact) / simulations))
