"""Two models of which neither is a special case of the other. Their likelihood ratio's law is simulated under each."""

from dataclasses import replace

import numpy as np

from models.checks.goodness import TIE
from models.checks.nested import is_nested
from models.core.fit import Fit
from models.core.model import Model
from models.core.structure import Structure
from models.errors import NotApplicable
from models.estimators.maximum_likelihood import maximum_likelihood
from models.life.distributions import DISTRIBUTIONS
from models.numerics.arrays import Floats, ignoring_float_errors
from models.simulation.replay import Replay


def with_distribution(model: Model, distribution: str) -> Model:
    """A known slope holds under any distribution, but a known scale or shape means something else."""
    if model.by_cause:
        raise NotApplicable("The causes have models of their own. Fit the rival, and name that fit in 'against'.")
    fixed = tuple((name, value) for name, value in model.fixed if not name.startswith(("scale", "intercept", "shape")))
    shape = model.shape if DISTRIBUTIONS[distribution].has_shape else ()
    return replace(model, distribution=distribution, shape=shape, fixed=fixed)


def check_rivals(own: Structure, rival: Structure) -> None:
    if own.causes != rival.causes:
        raise NotApplicable("One model pools the causes and the other does not, so their likelihoods do not compare.")
    if own.model == rival.model:
        raise NotApplicable("The rival is this very model. Name another.")
    if is_nested(own, rival) or is_nested(rival, own):
        raise NotApplicable(
            "One model is a special case of the other. Use the test 'likelihood_ratio', or 'unit_shape' for the "
            "exponential."
        )


@ignoring_float_errors
def rival_gain(own: Fit, rival: Fit) -> Floats:
    """2 (ln L of the rival − ln L of the model) in each sample; NaN where either has no estimate."""
    return np.where(own.found & rival.found, 2 * (rival.log_likelihood - own.log_likelihood), np.nan)


def simulated_gains(replay: Replay, rival: Replay, size: int, seed: np.random.SeedSequence) -> Floats:
    """The gain of `rival` in samples drawn from `replay`, for those in which it exists."""
    own, _ = replay.refit(size, np.random.default_rng(seed))
    gains = rival_gain(own, maximum_likelihood(rival.structure, own.data, rival.theta))
    return gains[np.isfinite(gains)]


def chance_of_right_choice(gains: Floats, true: Structure, other: Structure) -> float | None:
    """The share of samples from the `true` model in which AIC prefers it, given the other's `gains`. A tie is half."""
    if not len(gains):
        return None
    margin = 2 * (other.size - true.size) - gains
    return float(np.where(np.abs(margin) < TIE, 0.5, margin > 0).mean())
