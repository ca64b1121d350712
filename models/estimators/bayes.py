"""The posterior of theta, as draws."""

from dataclasses import replace

import numpy as np

from models.core.fit import Estimator, Fit, Prior
from models.data.life_data import LifeData
from models.errors import NoEstimate
from models.estimators.priors import NormalPriors, SurvivalBeliefs, improper
from models.estimators.sampling import CHAINS, KEPT_STEPS, sample
from models.life.laws import NEVER_FAILS
from models.life.likelihood import LifeLikelihood
from models.life.starts import exponential_start
from models.life.structure import LifeStructure
from models.numerics.arrays import Floats, Ints, ignoring_float_errors
from models.numerics.derivatives import Derivatives, Objective
from models.numerics.newton import Maximum, maximise

_NO_MODE = (
    "it keeps rising in some direction, which neither the data nor the prior bound. Give a normal prior to the "
    "parameters that the data cannot decide, such as the scale of a step with no failure."
)


@ignoring_float_errors
def posterior(structure: LifeStructure, data: LifeData, estimator: Estimator) -> Fit:
    """One sample; an improper posterior is refused. `theta` and `covariance` are the posterior's moments."""
    prior, likelihood = estimator.prior or Prior("normal"), structure.likelihood(data)
    starts = [exponential_start(part)[0] for part in likelihood.causes]
    start = np.concatenate(starts, axis=1)
    start[start == NEVER_FAILS] = np.log(data.last_seen.max())
    log_prior: Objective
    if prior.type == "normal":
        log_prior = normal = NormalPriors(structure, prior)
        normal.check_proper(likelihood)
    else:
        log_prior = beliefs = SurvivalBeliefs(structure, data, prior)
        start = _starts_for_beliefs(likelihood, beliefs, start)
    maximum = _climb(likelihood, log_prior, start)
    if not maximum.found.any():
        raise improper(_NO_MODE)

    def log_posterior(theta: Floats) -> Floats:
        only = np.zeros(len(theta), dtype=int)
        return likelihood.value(theta, only) + log_prior(theta, only).value

    rng = np.random.default_rng(estimator.seed)
    draws = sample(log_posterior, maximum.point[maximum.found], maximum.covariance[maximum.found], rng)
    if not np.ptp(draws, axis=0).max() < 500 or not np.ptp(draws, axis=0).min() > 0:
        raise improper("its draws do not settle. Give more parameters a prior, or fit a simpler model.")
    theta = draws.mean(axis=0)[None]
    return Fit(
        structure,
        data,
        theta,
        np.atleast_2d(np.cov(draws.T))[None],
        likelihood.value(theta, np.zeros(1, dtype=int)),
        found=np.ones(1, dtype=bool),
        empty=np.zeros(theta.shape, dtype=bool),
        iterations=np.array([KEPT_STEPS]),
        estimator=estimator,
        draws=draws[None],
    )


def _climb(likelihood: LifeLikelihood, log_prior: Objective, start: Floats) -> Maximum:
    def objective(theta: Floats, problems: Ints) -> Derivatives:
        only = np.zeros_like(problems)
        parts = zip(likelihood(theta, only), log_prior(theta, only), strict=True)
        return Derivatives(*(from_data + from_prior for from_data, from_prior in parts))

    return maximise(objective, start)


def _starts_for_beliefs(likelihood: LifeLikelihood, beliefs: SurvivalBeliefs, start: Floats) -> Floats:
    """Where the data point and where the beliefs do: each may hold a mode.

    Unless the beliefs can be met exactly, (2.22) is bounded above and below, and the rest is log-concave. So the
    posterior is proper just when that rest has a mode.
    """
    bounded = _climb(likelihood, beliefs.jacobian, start)
    if not bounded.found[0]:
        raise improper(_NO_MODE)
    closest = maximise(beliefs.distance, bounded.point)
    if closest.value[0] > -1e-12:
        raise improper(
            "the model can match every belief exactly, and there the prior is infinite. Use more groups than "
            "parameters, or a prior of type 'normal'."
        )
    return np.concatenate([bounded.point, closest.point])


def posteriors(structure: LifeStructure, data: LifeData, estimator: Estimator) -> Fit:
    """A batch, sample by sample. Those with an improper posterior are not `found`."""
    samples, size = data.samples, structure.size
    batch = Fit(
        structure,
        data,
        np.zeros((samples, size)),
        np.zeros((samples, size, size)),
        np.full(samples, np.nan),
        found=np.zeros(samples, dtype=bool),
        empty=np.zeros((samples, size), dtype=bool),
        iterations=np.full(samples, KEPT_STEPS),
        estimator=estimator,
    )
    draws = np.zeros((samples, CHAINS * KEPT_STEPS, size))
    for index, seed in enumerate(np.random.SeedSequence(estimator.seed).generate_state(samples)):
        try:
            one = posterior(structure, data.take(np.array([index])).merged(), replace(estimator, seed=int(seed)))
        except NoEstimate:
            continue
        for name in ("theta", "covariance", "log_likelihood", "found"):
            getattr(batch, name)[index] = getattr(one, name)[0]
        draws[index] = one.draws
    return replace(batch, draws=draws)
