"""Posteriors against algebra and quadrature, to within a few Monte Carlo errors."""

import numpy as np
import pytest
from scipy import stats

from models.core.fit import Estimator, NormalPrior, Prior
from models.errors import InvalidInput, NoEstimate, NotApplicable
from models.estimators.sampling import CHAINS, Convergence
from tests.builders import (
    ARRHENIUS,
    data_of,
    estimates,
    example,
    fit_of,
    limits_of,
    linear,
    rng,
    standard_errors,
    steps,
    value_of,
)


def bayes(type="normal", beliefs=None, seed=1, **priors):
    entries = tuple(
        NormalPrior(name.replace("slope", "coef[temperature]"), None, *moments) for name, moments in priors.items()
    )
    return Estimator("bayes", Prior(type, beliefs, entries), seed)


def test_a_flat_prior_on_an_exponential_gives_the_inverse_gamma():
    times = rng().exponential(10, 12)
    fit, law = fit_of(data_of(times), "exponential", estimator=bayes()), stats.invgamma(12, scale=times.sum())
    assert estimates(fit) == pytest.approx(law.mean(), rel=0.012)
    assert law.cdf(limits_of(fit, "credible", "scale", 0.9)) == pytest.approx([0.05, 0.95], abs=0.008)
    assert Convergence.of(fit.draws[0]).converged


@pytest.mark.parametrize("beliefs", [None, (0.8, 0.62, 0.5, 0.69, 0.45, 0.33, 0.55, 0.28, 0.17)])
def test_survival_beliefs_against_quadrature(beliefs):
    """Ling (2.23) on a grid. Beliefs near a model curve make the prior a sharp spike."""
    data = example("electro_explosive")
    table, temperature = data.life_table, data.histories.stress["temperature"][:, 0]
    centre, slope = (
        axis[..., None] for axis in np.meshgrid(np.linspace(-4.2, -2.2, 700), np.linspace(-0.06, 0.15, 700))
    )
    survival = np.exp(-np.exp(centre + slope * (temperature - 45)) * table.time)
    believed = table.removed[0] / 10 if beliefs is None else np.array(beliefs)
    weight = (survival ** table.removed[0] * (1 - survival) ** table.failed[0]).prod(axis=-1)
    weight *= ((survival - believed) ** 2).sum(axis=-1) ** -4.5 * np.exp(centre - 45 * slope)[..., 0]
    expected = np.average(np.exp(-20 * np.exp(centre - 20 * slope))[..., 0], weights=weight)
    fit = fit_of(data, "exponential", linear("temperature"), bayes("survival_beliefs", beliefs))
    assert value_of(fit, "reliability", time=20, at={"temperature": 25}) == pytest.approx(expected, abs=0.003)


def test_a_normal_prior_weighs_in_by_its_precision():
    """Theory: with many failures the likelihood is nearly normal, and precisions add."""
    data = example("capacitors")
    plain = fit_of(data, "weibull", ARRHENIUS)
    informed = fit_of(data, "weibull", ARRHENIUS, bayes(slope=(0.9, 0.02)))
    precisions = np.array([standard_errors(plain)[1], 0.02]) ** -2
    assert estimates(informed)[1] == pytest.approx(np.average([estimates(plain)[1], 0.9], weights=precisions), abs=0.01)


def test_a_prior_makes_an_estimate_where_the_likelihood_has_none():
    rows = [{"time": time, "stress": {"temperature": 100}} for time in (120, 300, 340, 410)]
    fit = fit_of(data_of(rows), "weibull", ARRHENIUS, bayes(slope=(0.7, 0.05)))
    assert (estimates(fit)[1], standard_errors(fit)[1]) == pytest.approx((0.7, 0.05), abs=0.002)


def test_a_prior_on_a_shape_keeps_its_mean_and_deviation():
    """One exact failure says nothing of a Weibull's shape once its scale is integrated out."""
    fit = fit_of(data_of([5.0]), "weibull", estimator=bayes(shape=(2, 0.4)))
    assert (estimates(fit)[1], standard_errors(fit)[1]) == pytest.approx((2, 0.4), abs=0.02)


@pytest.mark.parametrize(("failures", "exist"), [(1, [False, False]), (2, [True, False]), (6, [True, True])])
def test_posterior_moments_that_do_not_exist_are_not_reported(failures, exist):
    """Algebra: an inverse gamma has a mean from shape 1 up, and a variance from shape 2 up."""
    fit = fit_of(data_of(range(1, failures + 1)), "exponential", estimator=bayes())
    assert np.isfinite([estimates(fit)[0], standard_errors(fit)[0]]).tolist() == exist
    assert np.isfinite(limits_of(fit, "credible", "scale")).all()


def test_the_seed_decides_the_draws():
    draws = [fit_of(data_of([1, 2, 4]), "exponential", estimator=bayes(seed=seed)).draws for seed in (1, 1, 2)]
    assert (draws[0] == draws[1]).all()
    assert (draws[0] != draws[2]).any()


TWO_GROUPS = [
    {"time": 5, "tested": 10, "failed": failed, "stress": {"temperature": x}} for x, failed in ((1, 3), (2, 6))
]


@pytest.mark.parametrize(
    ("data", "distribution", "scale", "estimator", "words"),
    [
        (lambda: data_of([], steps(5, units=9)), "exponential", "constant", bayes(), "keeps rising"),
        (lambda: example("electro_explosive"), "weibull", ARRHENIUS, bayes(slope=(0.5, 0.1)), "Give shape a prior"),
        (
            lambda: data_of([6, 6.5, 7, 7.2], steps(5, 8, units=9)),
            "weibull",
            "per_step",
            bayes(),
            "steps with failures",
        ),
        (
            lambda: data_of(TWO_GROUPS, kind="one_shot"),
            "exponential",
            linear("temperature"),
            bayes("survival_beliefs"),
            "every belief",
        ),
    ],
)
def test_an_improper_posterior_is_refused(data, distribution, scale, estimator, words):
    with pytest.raises(NoEstimate, match=f"improper.*{words}"):
        fit_of(data(), distribution, scale, estimator)


def test_beliefs_need_one_shot_groups_and_one_belief_each():
    with pytest.raises(NotApplicable):
        fit_of(example("capacitors"), "exponential", ARRHENIUS, bayes("survival_beliefs"))
    with pytest.raises(InvalidInput, match="9 groups"):
        fit_of(example("electro_explosive"), "exponential", ARRHENIUS, bayes("survival_beliefs", (0.5,)))


def test_convergence_measures_on_chains_of_known_correlation():
    """Theory: an autoregression with coefficient ρ has (1 − ρ) / (1 + ρ) effective draws for each draw."""
    chains = rng().normal(size=(CHAINS, 512))
    for step in range(1, 512):
        chains[:, step] = 0.6 * chains[:, step - 1] + 0.8 * chains[:, step]
    assert Convergence.of(chains.reshape(-1, 1)).effective_sample_size == pytest.approx(chains.size / 4, rel=0.1)
    assert not Convergence.of((chains + np.arange(CHAINS)[:, None] % 2).reshape(-1, 1)).converged
