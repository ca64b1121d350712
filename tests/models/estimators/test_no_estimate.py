"""Where algebra shows that no finite maximum exists, the answer is a refusal that names the cause."""

import numpy as np
import pytest
from scipy import optimize

from models.errors import NoEstimate, NotApplicable
from models.life.distributions import DISTRIBUTIONS
from tests.builders import data_of, estimates, example, fit_of, linear, replay, rng, steps

WITH_SHAPE = [name for name, distribution in DISTRIBUTIONS.items() if distribution.has_shape]


def at(x, *times, **row):
    return [{"time": time, "stress": {"x": x}, **row} for time in times]


def one_shot(*groups):
    rows = [{"time": time, "tested": 10, "failed": failed, "stress": {"x": x}} for time, x, failed in groups]
    return data_of(rows, kind="one_shot")


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize(
    ("data", "words"),
    [
        (lambda: data_of(at(80, 120, 340, 410) + at(40, 1000, status="survived", count=8)), "one stress level only"),
        (lambda: data_of(at(80, 120, 340, 410)), "only one value"),
        (lambda: data_of(at(1, 9, status="survived") + at(2, 9, status="survived")), "no unit failed"),
        (lambda: one_shot((5, 1, 10), (9, 2, 10)), "every unit had failed"),
        (lambda: one_shot((5, 1, 0), (9, 1, 0), (5, 2, 3), (9, 2, 6), (5, 3, 10), (9, 3, 10)), "separated"),
    ],
)
def test_stress_laws_that_the_data_cannot_decide(name, data, words):
    with pytest.raises(NoEstimate, match=words):
        fit_of(data(), name, linear("x"))


@pytest.mark.parametrize("name", WITH_SHAPE)
@pytest.mark.parametrize(
    ("data", "words"),
    [
        (lambda: data_of([7.0]), "shape runs off"),
        (lambda: data_of([{"time": 7, "count": 4}, {"time": 3, "status": "survived"}]), "shape runs off"),
        (lambda: one_shot((5, 1, 3), (5, 1, 6)), "confounded"),
        (lambda: one_shot((5, 1, 6), (10, 1, 3)), "exponential"),
        (lambda: one_shot((5, 1, 0), (10, 1, 10)), "exponential|fewer parameters"),
    ],
)
def test_shapes_that_the_data_cannot_decide(name, data, words):
    with pytest.raises(NoEstimate, match=words):
        fit_of(data(), name)


@pytest.mark.parametrize("name", WITH_SHAPE)
def test_a_level_ridge_is_no_maximum_for_a_refit_either(name):
    """Algebra: with no early failure, an ever steeper law fits the late counts ever better."""
    groups = [{"time": time, "tested": 3, "stress": {"x": x}} for time in (3, 8) for x in (1, 2)]
    truth = replay(name, linear("x"), {"intercept": 2.5, "coef[x]": -0.7, "shape": 2}, {"groups": groups}, "one_shot")
    fits, _ = truth.refit(60, rng())
    none_early = fits.data.life_table.failed[:, :2].sum(axis=1) == 0
    assert none_early.any()
    assert not fits.found[none_early].any()


def test_stresses_that_only_change_together():
    rows = [{"time": time, "stress": {"x": x, "y": 2 * x + 1}} for x, time in ((1, 9), (2, 4), (3, 3), (3, 1))]
    with pytest.raises(NoEstimate, match="changed together"):
        fit_of(data_of(rows), "exponential", linear("x", "y"))


def test_an_empty_cell_names_its_step_and_cause():
    rows = [{"time": time, "cause": cause} for time, cause in zip([1, 2, 3, 4, 5.5, 6, 7], "ababaaa", strict=True)]
    with pytest.raises(NoEstimate, match=r"cause b: no failure was seen where scale\[2\]"):
        fit_of(data_of(rows, steps(5, 8, units=12)), "weibull", "per_step")


def test_failures_at_the_middle_level_alone_do_have_a_maximum():
    """Algebra: equal exposures on both sides put the slope at 0."""
    rows = at(2, 3, 5) + at(1, 10, status="survived") + at(3, 10, status="survived")
    assert estimates(fit_of(data_of(rows), "exponential", linear("x"))) == pytest.approx([np.log(14), 0], abs=1e-9)


def test_a_very_steep_weibull_is_no_runaway():
    """Algebra: a power of Weibull lives is Weibull, with the shape divided by that power."""
    times = rng().weibull(1.5, 30)
    shapes = [estimates(fit_of(data_of(1000 * times**power), "weibull"))[1] for power in (1, 1e-4, 10)]
    assert shapes == pytest.approx(shapes[0] / np.array([1, 1e-4, 10]), rel=1e-8)


@pytest.mark.parametrize("name", WITH_SHAPE)
def test_no_other_optimiser_finds_a_higher_point(name):
    design = {"units": 25, "steps": [{"end": 2 * x, "stress": {"x": x}} for x in (1, 2, 3)]}
    truth = replay(name, linear("x"), {"intercept": 3, "coef[x]": -0.8, "shape": 1.5}, design)
    data = truth.simulator.draw(1, rng(3))
    fit, likelihood = fit_of(data, name, linear("x")), truth.structure.likelihood(data)
    for start in truth.theta + rng().normal(size=(3, 3)):
        found = optimize.minimize(
            lambda theta: -likelihood.value(theta[None], np.zeros(1, int))[0], start, method="Nelder-Mead"
        )
        assert -found.fun <= fit.log_likelihood[0] + 1e-9


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("capacitors", {"scale": "per_step"}, "per_level"),
        ("three_steps", {"scale": linear("load"), "shape": linear("load")}, "one shape"),
        ("capacitors", {"estimator": "em"}, "mle, jackknife, bayes"),
        ("capacitors", {"estimator": "minimum_distance"}, "inspections"),
    ],
)
def test_models_and_estimators_that_do_not_apply(name, options, words):
    with pytest.raises(NotApplicable, match=words):
        fit_of(example(name), "weibull", **options)
