"""The shortcuts of refitting change no answer. Each is held against SciPy or against the plain way round."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from models.data.life_data import LifeData
from models.estimators.maximum_likelihood import maximum_likelihood
from models.life import pooled_rows
from models.life.distributions import DISTRIBUTIONS
from models.numerics.arrays import ignoring_float_errors, one_minus_exp
from models.numerics.derivatives import Derivatives
from models.numerics.interpolation import Tabulated
from models.numerics.newton import bold_steps
from models.simulation.replay import Chunks, bootstrap
from tests.builders import data_of, fit_of, linear, measure_of, replay, rng, structure_of
from tests.scipy_laws import LAWS

POOLED = ["exponential", "weibull", "lognormal", "gamma", "generalized_exponential"]
GROUPS = {"groups": [{"time": 6, "tested": units, "stress": {"x": x}} for units, x in ((12, 0), (9, 1), (7, 2))]}


def truth(name, design=GROUPS, shape=1.6):
    values = {"intercept": 2.4, "coef[x]": -0.7} | ({} if name == "exponential" else {"shape": shape})
    return replay(name, linear("x"), values, design)


def scipy_log_likelihood(name, structure, theta, data, sample):
    values = structure.values_at(theta)[None]
    scale = np.exp(values["intercept"] + values["coef[x]"] * data.histories.stress["x"][data.history, 0])
    law, time = LAWS[name](values.get("shape", 1), scale), data.lower[sample]
    return data.count[sample] @ np.where(data.failed, law.logpdf(time), law.logsf(time))


@pytest.mark.parametrize("name", POOLED)
@pytest.mark.parametrize("fixed", [{}, {"shape": 2.3}])
def test_pooled_sums_are_the_sums_of_the_rows(name, fixed, monkeypatch):
    random, data = rng(), truth(name).simulator.draw(1500, rng())
    # Fractions, as a masked cause gives, and rows left out, as in the jackknife.
    data = replace(data, count=data.count * random.choice([0, 0.5, 1, 3], data.count.shape))
    structure = structure_of(data, name, linear("x"), **({"fixed": fixed} if fixed and name != "exponential" else {}))
    for samples in (np.arange(1500), np.arange(200, 1400), random.integers(1500, size=900)):
        theta = random.normal(0, 0.5, (len(samples), structure.size)) + 1.5 * np.eye(structure.size)[0]
        pooled = structure.likelihood(data)(theta, samples)
        with monkeypatch.context() as patch:
            patch.setattr(pooled_rows, "_KINDS", {})
            for ours, by_row in zip(pooled, structure.likelihood(data)(theta, samples), strict=True):
                np.testing.assert_allclose(ours, by_row, rtol=1e-9, atol=1e-9)
        expected = scipy_log_likelihood(name, structure, theta[-1], data, samples[-1])
        assert pooled.value[-1] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("shape", [0.02, 3000])
def test_no_shape_puts_a_sample_out_of_range(shape):
    """At shape 3000 the two samples' hazards differ by 10^12000, and at 0.02 a sample's times span 10^80."""
    times = np.array([[1.0], [1e4]]) * np.array([0.03, 0.4, 0.9, 1.4]) ** (1 / shape)
    one = data_of([1, 2, 3, 4])
    data = replace(one, lower=times, upper=times, count=np.ones((2, 4)))
    structure = structure_of(one, "weibull")
    theta = np.log([[1.0, shape], [1e4, shape]])
    expected = [LAWS["weibull"](shape, scale).logpdf(own).sum() for scale, own in zip((1, 1e4), times, strict=True)]
    assert structure.likelihood(data).value(theta, np.arange(2)) == pytest.approx(expected, rel=1e-9)


def test_a_huge_generalized_exponential_shape_magnifies_no_rounding():
    """With shape e^40 and exposures near 40, (shape − 1) · ln(1 − e^−x) is −e^(40 − x) to every digit."""
    times = np.array([39.0, 40.5, 42.0])
    data = data_of(times)
    value, gradient, _ = structure_of(data, "generalized_exponential").likelihood(data)(
        np.array([[0.0, 40.0]]), np.arange(1)
    )
    hazard = np.exp(40 - times)
    assert value[0] == pytest.approx((40 - times - hazard).sum(), rel=1e-12)
    assert gradient[0] == pytest.approx([(times - 1 - times * hazard).sum(), (1 - hazard).sum()], rel=1e-12)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_refits_from_one_step_estimates_are_the_fits_from_afar(name):
    small = {"groups": [group | {"tested": 4} for group in GROUPS["groups"]]}
    for design in (GROUPS, small):
        fit, _ = truth(name, design).refit(200, rng(3))
        cold = maximum_likelihood(fit.structure, fit.data)
        assert fit.found.tolist() == cold.found.tolist()
        errors = np.sqrt(np.einsum("bii->bi", cold.covariance))
        assert (np.abs(fit.theta - cold.theta) / errors)[cold.found].max() < 1e-5
        assert fit.log_likelihood[cold.found] == pytest.approx(cold.log_likelihood[cold.found], abs=1e-8)


def test_bold_steps_climb_but_stop_where_they_would_fall():
    """On −√(w² + x²) Newton's step leads to −x³ / w², which is nearer to 0 only within w. The last is convex."""
    width, sign = np.array([1, 1, 0.1, 1]), np.array([1, 1, 1, -1])

    def objective(point, problems):
        x, w, up = point[:, 0], width[problems], sign[problems]
        root = np.hypot(w, x)
        return Derivatives(-up * root, (-up * x / root)[:, None], (-up * w**2 / root**3)[:, None, None])

    ends = bold_steps(objective, np.array([[0.01], [0.6], [0.2], [0.5]]), 0.05)[:, 0]
    assert ends == pytest.approx([-(0.01**3), -(0.6**27), 0.2, 0.5])


@pytest.mark.parametrize("design", [GROUPS, GROUPS | {"stop_after_failures": 9}])
def test_stacked_batches_keep_each_samples_rows(design):
    batches = [truth("gamma", design).simulator.draw(size, rng(size)) for size in (1, 7, 3)]
    stacked = LifeData.stacked(batches)
    singles = [batch.take(np.array([sample])).merged() for batch in batches for sample in range(batch.samples)]
    assert stacked.samples == len(singles)
    assert np.isfinite(np.log(stacked.lower)).all()
    for sample, single in enumerate(singles):
        own = stacked.take(np.array([sample])).merged()
        for name in ("lower", "upper", "count", "cause", "history", "censoring"):
            assert getattr(own, name).tolist() == getattr(single, name).tolist()


def test_bundles_refit_the_samples_of_their_chunks_in_order():
    gamma = truth("gamma")
    chunks = Chunks(5000, gamma.cells, 5)
    assert len(gamma.bundles(5000, 5)) < len(chunks)
    fits = [gamma.refit(size, np.random.default_rng(seed)) for size, seed in chunks]
    measure = measure_of(fits[0][0], "parameter", name="shape")
    expected = np.concatenate([fit.linked_estimate(measure)[usable] for fit, usable in fits])
    assert bootstrap(gamma, [measure], False, 5000, 5)[0].linked == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", ["gamma", "generalized_exponential"])
@pytest.mark.parametrize("shape", [0.05, 1.7, 400.0])
@ignoring_float_errors
def test_tabulated_quantiles_are_the_quantiles(name, shape):
    hazard = np.concatenate([np.exp(rng().uniform(-16, 4, 5000)), [0, np.exp(-12), np.exp(3)]])
    law, s = DISTRIBUTIONS[name], np.log(shape)
    expected = law.log_exposure(hazard, np.array(s))
    np.testing.assert_allclose(law.log_exposures_at_one_shape(hazard, s), expected, rtol=1e-11, atol=1e-11)


def test_a_table_leaves_a_kink_to_the_function():
    asked = []

    def kinked(x):
        asked.append(x.size)
        return special.erf(x) + np.abs(x - 0.3)

    table, x = Tabulated(kinked, -1, 1), np.linspace(-0.999, 0.999, 3200)
    assert table(x) == pytest.approx(special.erf(x) + np.abs(x - 0.3), abs=1e-11)
    assert asked[-1] == ((x >= 0.25) & (x < 0.3125)).sum()


@pytest.mark.parametrize("order", ["C", "F"])
def test_one_minus_exp_keeps_thirteen_digits(order):
    x = np.asarray(-np.logspace(-20, 2, 600).reshape(20, 30), order=order)
    np.testing.assert_allclose(one_minus_exp(x), -np.expm1(x), rtol=2e-13)


def test_a_huge_table_is_identified_by_rows_that_a_first_look_skips():
    """Only the second row has another stress. Both exponential means are then time on test per failure."""
    one = data_of([{"time": 2, "stress": {"x": 0}}, {"time": 50, "stress": {"x": 1}}])
    data = one.select(np.where(np.arange(120_000) == 1, 1, 0))
    assert len(data.thinned().histories) == 1
    values = fit_of(data, "exponential", linear("x"))
    assert values.structure.values_at(values.theta[0])[None] == pytest.approx(
        {"intercept": np.log(2), "coef[x]": np.log(25)}
    )
