"""Likelihood-ratio tests between nested models of the same data."""

from dataclasses import replace
from typing import Literal

import numpy as np

from models.core.fit import Estimator, Fit
from models.data.life_data import LifeData
from models.errors import NotApplicable
from models.estimators.maximum_likelihood import maximum_likelihood
from models.estimators.registry import estimate
from models.life.model import Model, Ratios, Structure
from models.life.time_on_test import TimeOnTest
from models.numerics.arrays import Floats, ignoring_float_errors
from models.simulation.replay import Replay

Question = Literal["constant_shape", "unit_shape", "step_ratios", "stress_law"]


def _columns(structure: Structure) -> tuple[Floats, Floats, Floats]:
    bases = structure.bases(structure.histories)
    return bases.scale.reshape(-1, structure.scale_size), bases.offset.reshape(-1, 1), bases.shape


def _spans(basis: Floats, columns: Floats) -> bool:
    return not columns.size or (
        basis.size > 0 and np.allclose(basis @ np.linalg.lstsq(basis, columns)[0], columns, 0, 1e-8)
    )


def is_nested(small: Structure, large: Structure) -> bool:
    """Whether every life distribution that `small` can give the tested units, `large` can too."""
    same_family = small.model.distribution == large.model.distribution or (
        small.shape is None and large.distribution.exponential_at_unit_shape
    )
    if not same_family or len(small.causes) != len(large.causes) or small.size >= large.size:
        return False
    (scale, offset, shape), (wider_scale, wider_offset, wider_shape) = _columns(small), _columns(large)
    return _spans(wider_scale, np.hstack([scale, offset - wider_offset])) and _spans(wider_shape, shape)


def ordered(first: Structure, second: Structure) -> list[Structure]:
    """The special case and then the general model, or a refusal."""
    small, large = sorted((first, second), key=lambda structure: structure.size)
    if not is_nested(small, large):
        raise NotApplicable(
            "Neither model is a special case of the other, so their likelihood ratio has no known law. Compare "
            "them by AICc instead."
        )
    return [small, large]


def general_fit(structure: Structure, data: LifeData) -> Fit:
    """Free exponential means may run to 0 or to infinity. The likelihood still has its bound, which is all we need."""
    return maximum_likelihood(structure, data) if structure.has_free_means else estimate(structure, data, Estimator())


def ratio_statistic(small: Fit, large: Fit) -> tuple[float, int]:
    """Twice the gain in log-likelihood, and its degrees of freedom. A step that no unit reached adds none."""
    visited = (TimeOnTest.of(small.data).time_on_test[0] > 0).ravel()
    ranks = [np.linalg.matrix_rank(_columns(fit.structure)[0][visited]) for fit in (small, large)]
    shapes = [fit.structure.cause_size - fit.structure.scale_size for fit in (small, large)]
    freedom = int(ranks[1] - ranks[0] + shapes[1] - shapes[0]) * len(small.structure.causes)
    if freedom < 1:
        raise NotApplicable("The two models differ only where no unit was on test, so the data cannot tell them apart.")
    return max(2 * float(large.log_likelihood[0] - small.log_likelihood[0]), 0.0), freedom


def models_for(question: Question, structure: Structure, ratios: tuple[float, ...] = ()) -> tuple[Model, Model]:
    """The special and the general model behind one of the papers' questions about a fit."""
    model = structure.model
    if question == "constant_shape":
        terms = model.shape or (model.scale if isinstance(model.scale, tuple) else ())
        if structure.shape is None or not terms:
            raise NotApplicable(
                "Whether the shape depends on stress needs a distribution with a shape, and a stress law."
            )
        return replace(model, shape=()), replace(model, shape=terms)
    if question == "unit_shape":
        if structure.shape and not structure.distribution.exponential_at_unit_shape:
            raise NotApplicable("Shape 1 is the exponential only for the Weibull, gamma and generalized exponential.")
        general = model if structure.shape else replace(model, distribution="weibull")
        return replace(model, distribution="exponential", shape=()), general
    if question == "step_ratios":
        if structure.histories.steps < 2:
            raise NotApplicable("Ratios of step means need a test with several steps.")
        stated = Ratios(ratios) if ratios else model.scale
        known = stated if isinstance(stated, Ratios) else Ratios((1.0,) * structure.histories.steps)
        return replace(model, scale=known), replace(model, scale="per_step")
    if not isinstance(model.scale, tuple):
        raise NotApplicable("Whether the stress law holds needs a fit with a stress law.")
    single_history = len(structure.histories) == 1
    return model, replace(model, scale="per_step" if single_history else "per_level")


def embedded(small: Structure, large: Structure, theta: Floats) -> Floats:
    """The thetas (samples, size) of `large` that give the same model as those of `small`."""
    (scale, offset, shape), (wider_scale, wider_offset, wider_shape) = _columns(small), _columns(large)
    for_scale, for_shape = small.split(theta)
    parts = [(for_scale @ scale.T + (offset - wider_offset)[:, 0]) @ np.linalg.pinv(wider_scale).T]
    if large.shape:
        parts.append(for_shape @ shape.T @ np.linalg.pinv(wider_shape).T)
    return np.concatenate(parts, axis=2).reshape(len(theta), -1)


@ignoring_float_errors
def simulated_ratios(replay: Replay, large: Structure, size: int, seed: np.random.SeedSequence) -> Floats:
    """The statistic in samples drawn from the special case, for those in which both models have a maximum."""
    small, _ = replay.refit(size, np.random.default_rng(seed))
    start = embedded(small.structure, large, np.where(small.found[:, None] & ~small.empty, small.theta, replay.theta))
    general = maximum_likelihood(large, small.data, start)
    return np.maximum(2 * (general.log_likelihood - small.log_likelihood), 0)[
        small.found & (general.found | large.has_free_means)
    ]
