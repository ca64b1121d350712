"""From a model in which only the level of life is unknown, to the claim that a demonstration test is about."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from models.core.model import Model
from models.data.stress_path import Stress
from models.errors import InvalidInput
from models.life.structure import LifeStructure
from models.planning.demonstration.sizing import Claim, TargetName
from models.planning.values import PlanningValues, as_groups

_SHAPE_RATIOS = (0.5, 0.8, 0.9, 1.1, 1.2, 1.5)
_SLOPE_RATIOS = (0.8, 0.9, 1.1, 1.2)


@dataclass(frozen=True)
class KnownLife:
    """A model with one cause, at the stresses of `use` and of the `test`."""

    model: Model
    use: Stress
    test: Stress

    @property
    def structure(self) -> LifeStructure:
        return LifeStructure.of(self.model, as_groups([self.use, self.test]))

    def check_only_level_free(self) -> None:
        level, *others = self.structure.parameters
        if level.fixed is not None:
            raise InvalidInput.at("model.fixed", f"The test is what shows the {level.name}. Leave it out.")
        if unknown := [each.name for each in others if each.fixed is None]:
            raise InvalidInput.at(
                "model.fixed",
                f"A demonstration shows only the level of life, so the rest must be known. Give: {', '.join(unknown)}.",
            )

    def _predictors(self) -> tuple[list[float], list[float]]:
        """ln scale, at the level theta = 0, and ln shape; each in use and then on test."""
        structure = self.structure
        values, bases = PlanningValues(structure, np.zeros(1)), structure.bases(structure.histories)
        return values.log_scale(bases)[:, 0].tolist(), values.log_shape(bases)[:, 0].tolist()

    def claim(self, target: TargetName, mission_time: float) -> Claim:
        (in_use, on_test), (use_shape, test_shape) = self._predictors()
        distribution = self.structure.laws[0].distribution
        return Claim(target, mission_time, distribution, use_shape, test_shape, in_use - on_test)

    def with_scale(self, log_scale: float) -> PlanningValues:
        """The product that has this ln scale in use."""
        return PlanningValues(self.structure, np.array([log_scale - self._predictors()[0][0]]))

    def mistaken_claims(self, claim: Claim) -> Iterator[tuple[str, float, float, Claim]]:
        """For each known value and each error in it: its name, the true over the assumed, the true one, and the claim.

        To assume exponential lives is to assume a Weibull shape of 1.
        """
        known = dict(self.model.fixed)
        if not claim.distribution.has_shape:
            weibull = replace(self.model, distribution="weibull", fixed=(*self.model.fixed, ("shape", 1.0)))
            shaped = replace(self, model=weibull).claim(claim.target, claim.mission_time)
        else:
            shaped = claim
        for ratio in _SHAPE_RATIOS:
            in_use, on_test = shaped.log_shape_in_use + np.log(ratio), shaped.log_shape_on_test + np.log(ratio)
            wrong = replace(shaped, log_shape_in_use=in_use, log_shape_on_test=on_test)
            yield "shape", ratio, float(np.exp(in_use)), wrong
        for slope in self.structure.laws[0].scale.parameters[1:]:
            for ratio in _SLOPE_RATIOS:
                true = ratio * known[slope.name]
                model = replace(self.model, fixed=tuple((known | {slope.name: true}).items()))
                yield slope.name, ratio, true, replace(self, model=model).claim(claim.target, claim.mission_time)
