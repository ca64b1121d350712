"""Log prior densities on theta, and the cases in which they leave the posterior improper."""

import numpy as np

from models.core.fit import Prior
from models.data.life_data import Censoring, LifeData
from models.errors import InvalidInput, NoEstimate, NotApplicable
from models.estimators.minimum_distance import SurvivalDistance
from models.life.likelihood import Derivatives, Likelihood
from models.life.model import Structure
from models.life.time_on_test import TimeOnTest
from models.numerics.arrays import Bools, Floats, Ints


def improper(reason: str) -> NoEstimate:
    return NoEstimate(f"The posterior is improper: {reason}")


class NormalPriors:
    """Independent normal priors on some reported parameters, or on their logs; flat on the others."""

    def __init__(self, structure: Structure, prior: Prior) -> None:
        self._reporting = structure.reporting
        self.mean, self.precision = np.zeros((2, structure.size))
        for entry in prior.parameters:
            index = structure.index_of(entry.name, entry.cause)
            mean, variance = entry.mean, entry.standard_deviation**2
            if self.precision[index]:
                raise InvalidInput.at("prior", f"{structure.parameters[index]} has two priors. Give it one.")
            if structure.parameters[index].positive:
                if mean <= 0:
                    raise InvalidInput.at("prior", f"{structure.parameters[index]} is positive, so its mean must be.")
                variance = np.log1p(variance / mean**2)
                mean = np.log(mean) - variance / 2
            self.mean[index], self.precision[index] = mean, 1 / variance

    def __call__(self, theta: Floats, _: Ints) -> Derivatives:
        gap = theta @ self._reporting.T - self.mean
        hessian = -(self._reporting.T * self.precision) @ self._reporting
        return Derivatives(-0.5 * gap**2 @ self.precision, -(gap * self.precision) @ self._reporting, hessian[None])

    def check_proper(self, likelihood: Likelihood) -> None:
        """Refuse the flat directions along which the likelihood levels off, though a mode may exist."""
        structure = likelihood.structure
        for cause, data in enumerate(likelihood.cause_data):
            flat: Bools = self.precision[structure.block(cause)] == 0
            flat_scale, flat_shape = flat[: structure.scale_size], flat[structure.scale_size :]
            timed = data.count[0] @ np.isin(data.censoring, (Censoring.EXACT, Censoring.INTERVAL))
            # As the shape flattens the law, each timed failure costs one power of it and each flat scale gains one.
            if flat_shape.any() and timed <= flat_scale.sum():
                raise improper(
                    "too few failures have a known time to rule out an arbitrarily wide life distribution. Give "
                    f"{' and '.join(structure.shape.names if structure.shape else ())} a prior, or use the exponential."
                )
            if data.histories.steps > 1 and flat_scale.any():
                reported = likelihood.bases.scale @ np.linalg.inv(structure.scale.reporting)
                failing = reported[TimeOnTest.of(data).failures[0] > 0][:, flat_scale]
                size = np.maximum(np.abs(failing).max(axis=0, initial=0), 1e-300)
                if not len(failing) or np.linalg.matrix_rank(failing / size) < flat_scale.sum():
                    raise improper(
                        "the steps with failures do not decide every scale parameter. Give the others a prior."
                    )


class SurvivalBeliefs:
    """Ling (2.22): [Σ (S − belief)²]^(−groups/2), as a density in α₀ = exp(−intercept) and the slopes."""

    def __init__(self, structure: Structure, data: LifeData, prior: Prior) -> None:
        single_intercept = structure.scale_size == 1 or not structure.scale.positive
        if data.kind != "one_shot" or structure.shape is not None or not single_intercept:
            raise NotApplicable(
                "Survival beliefs are a prior for one-shot data with exponential lives and a stress law or one "
                "scale. For this model use a prior of type 'normal'."
            )
        table = data.life_table
        if prior.beliefs is not None and len(prior.beliefs) != len(table.time):
            raise InvalidInput.at("prior.beliefs", f"Give one belief for each of the {len(table.time)} groups.")
        used = (table.at_risk > 0) | (prior.beliefs is not None)
        beliefs = table.removed / np.maximum(table.at_risk, 1) if prior.beliefs is None else np.array([prior.beliefs])
        self.distance = SurvivalDistance(structure, data, beliefs, used.astype(float))
        self._power = used.sum() / 2
        self._intercept = structure.reporting[0]

    def jacobian(self, theta: Floats, _: Ints) -> Derivatives:
        size = len(self._intercept)
        return Derivatives(-theta @ self._intercept, -self._intercept[None], np.zeros((1, size, size)))

    def __call__(self, theta: Floats, samples: Ints) -> Derivatives:
        value, gradient, hessian = self.distance(theta, samples)
        slope = gradient / value[:, None]
        curve = hessian / value[:, None, None] - slope[:, :, None] * slope[:, None, :]
        jacobian = self.jacobian(theta, samples)
        return Derivatives(
            jacobian.value - self._power * np.log(-value), jacobian.gradient - self._power * slope, -self._power * curve
        )
