"""Beliefs about survival that err at random, as an engineer's might: Ling (2.24) and (2.25)."""

from dataclasses import dataclass, replace

import numpy as np

from models.core.fit import Estimator, Prior
from models.errors import InvalidInput, NotApplicable
from models.life.structure import LifeStructure
from models.numerics.arrays import Floats
from models.simulation.replay import Replay


@dataclass(frozen=True, eq=False)
class RandomBeliefs:
    """Each group's belief is a beta whose mean is its true chance of `survival`, (groups,), with this `variance`."""

    survival: Floats
    variance: float

    @classmethod
    def about(cls, truth: Replay, variance: float) -> "RandomBeliefs":
        prior, structure = truth.estimator.prior, truth.structure
        if not prior or prior.type != "survival_beliefs":
            raise InvalidInput.at(
                "belief_variance", "This needs the estimator 'bayes' with the prior 'survival_beliefs'."
            )
        if truth.design.kind != "one_shot" or not isinstance(structure, LifeStructure):
            raise NotApplicable("Beliefs about survival are a prior for one-shot tests.")
        sample = truth.example
        table, lives = sample.life_table, structure.lives(truth.theta[None], sample.histories)
        survival = np.exp(-lives.cumulative_hazards(table.history, table.time[None]).sum(axis=1)[0])
        if variance >= (most := float((survival * (1 - survival)).min())):
            raise InvalidInput.at(
                "belief_variance",
                f"A belief whose mean is p has a variance below p (1 − p), which is {most:.3g} for one of these "
                "groups. Give less than that.",
            )
        return cls(survival, variance)

    def drawn_for(self, estimator: Estimator, rng: np.random.Generator) -> Estimator:
        weight = self.survival * (1 - self.survival) / self.variance - 1
        beliefs = rng.beta(self.survival * weight, (1 - self.survival) * weight)
        return replace(estimator, prior=Prior("survival_beliefs", tuple(beliefs.tolist())))
