"""Log prior densities on theta, and the cases in which they leave the posterior improper."""

import numpy as np

from models.core.fit import Prior
from models.core.links import LOG
from models.data.life_data import Censoring, LifeData
from models.errors import InvalidInput, NoEstimate, NotApplicable
from models.estimators.minimum_distance import SurvivalDistance
from models.life.likelihood import LifeLikelihood
from models.life.structure import LifeStructure
from models.life.time_on_test import visited_and_failing
from models.numerics.arrays import Bools, Floats, Ints
from models.numerics.derivatives import Derivatives


def improper(reason: str) -> NoEstimate:
    return NoEstimate(f"The posterior is improper: {reason}")


class NormalPriors:
    """Independent normal priors on some reported parameters, or on their logs; flat on the others."""

    def __init__(self, structure: LifeStructure, prior: Prior) -> None:
        parameters = structure.parameters
        self._reporting, is_free = parameters.reporting, [each.fixed is None for each in parameters]
        self._origin = parameters.linked(np.zeros(structure.size))[is_free]
        self.mean, self.precision = np.zeros((2, structure.size))
        for entry in prior.parameters:
            parameter = parameters.named(entry.name, entry.cause)
            if parameter.fixed is not None:
                raise InvalidInput.at("prior", f"{parameter} is fixed, so it takes no prior. Leave out either.")
            index = parameters.free.index(parameter)
            mean, variance = entry.mean, entry.standard_deviation**2
            if self.precision[index]:
                raise InvalidInput.at("prior", f"{parameter} has two priors. Give it one.")
            if parameter.link is LOG:
                if mean <= 0:
                    raise InvalidInput.at("prior", f"{parameter} is positive, so its mean must be.")
                variance = np.log1p(variance / mean**2)
                mean = np.log(mean) - variance / 2
            self.mean[index], self.precision[index] = mean, 1 / variance

    def __call__(self, theta: Floats, _: Ints) -> Derivatives:
        gap = theta @ self._reporting.T + self._origin - self.mean
        hessian = -(self._reporting.T * self.precision) @ self._reporting
        return Derivatives(-0.5 * gap**2 @ self.precision, -(gap * self.precision) @ self._reporting, hessian[None])

    def check_proper(self, likelihood: LifeLikelihood) -> None:
        """Refuse the flat directions along which the likelihood levels off, though a mode may exist."""
        for part in likelihood.causes:
            law, bases, data = part.laws[0], part.bases[0][0], part.data
            flat: Bools = self.precision[law.place] == 0
            flat_scale, flat_shape = flat[: law.scale.size], flat[law.scale.size :]
            timed = data.count[0] @ np.isin(data.censoring, (Censoring.EXACT, Censoring.INTERVAL))
            # As the shape flattens the law, each timed failure costs one power of it and each flat scale gains one.
            if flat_shape.any() and timed <= flat_scale.sum():
                raise improper(
                    "too few failures have a known time to rule out an arbitrarily wide life distribution. Give "
                    f"{' and '.join(each.name for each in law.blocks[-1].free)} a prior, or use the exponential."
                )
            if (data.histories.steps > 1 or bases.moving) and flat_scale.any():
                to_reported = np.linalg.inv(self._reporting[law.scale.place, law.scale.place])
                failing = (visited_and_failing(bases, data)[1] @ to_reported)[:, flat_scale]
                size = np.maximum(np.abs(failing).max(axis=0, initial=0), 1e-300)
                if not len(failing) or np.linalg.matrix_rank(failing / size) < flat_scale.sum():
                    raise improper(
                        "the steps with failures do not decide every scale parameter. Give the others a prior."
                    )


class SurvivalBeliefs:
    """Ling (2.22): [Σ (S − belief)²]^(−groups/2), as a density in α₀ = exp(−intercept) and the slopes."""

    def __init__(self, structure: LifeStructure, data: LifeData, prior: Prior) -> None:
        law, *others = structure.laws
        single_intercept = law.scale.size == 1 or not law.scale.has_levels
        if data.kind != "one_shot" or others or law.shape is not None or not single_intercept:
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
        self._intercept = structure.parameters.jacobian(np.zeros(structure.size))[0]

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
