"""Planning values: a model with believed parameters, tied to the stresses of a test that has yet to run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from models.core.model import Model, simple_terms
from models.core.quantity import Quantity
from models.core.stress_laws import Term
from models.data.histories import Histories
from models.data.stress_path import Step, Stress
from models.errors import InvalidInput, NotApplicable
from models.life.bases import Bases
from models.life.laws import Population
from models.life.structure import LifeStructure
from models.numerics.arrays import Floats, ignoring_float_errors

Change = Literal["life", "stress_effect", "shape"]

# In half-widths of the tested range. Further out, the numerical gradient of a quantity loses its digits.
_FARTHEST_REACH = 1000.0


def as_steps(stresses: Sequence[Stress]) -> Histories:
    """One history that passes through the stresses. Its times are placeholders."""
    return Histories.of([[Step(number, stress) for number, stress in enumerate(stresses, start=1)]])


def as_groups(stresses: Sequence[Stress]) -> Histories:
    return Histories.of([[Step(np.inf, stress)] for stress in stresses])


def stress_names(model: Model) -> tuple[str, ...]:
    if not isinstance(model.scale, tuple):
        raise NotApplicable(
            "A plan needs a stress law, which says how life changes between stresses, but this model has none. "
            "Give or fit a model whose scale is a list of terms."
        )
    terms = list(simple_terms((*model.scale, *model.shape)))
    if model.is_extended or model.by_cause or not all(isinstance(term, Term) for term in terms):
        raise NotApplicable(
            "A plan needs one plain distribution and stress laws: no factor, threshold, fraction or second population. "
            "To see how precise a test of such a model would be, simulate it in a study."
        )
    return tuple(dict.fromkeys(term.stress for term in terms if isinstance(term, Term)))


def separates_coefficients(basis: Floats) -> bool:
    """Whether conditions with these rows of a predictor's basis can tell all its coefficients apart."""
    return bool(np.linalg.matrix_rank(basis, tol=1e-6) == basis.shape[1])


@dataclass(frozen=True, eq=False)
class PlanningValues:
    """`theta` has shape (size,). There are no separate causes."""

    structure: LifeStructure
    theta: Floats

    @classmethod
    def of(cls, model: Model, parameters: Mapping[str, float], tested: Histories) -> "PlanningValues":
        structure = LifeStructure.of(model, tested)
        return cls(structure, structure.theta_from({None: parameters}))

    @property
    def size(self) -> int:
        return self.structure.size

    @property
    def population(self) -> Population:
        return self.structure.laws[0].populations[0]

    def log_scale(self, bases: Bases) -> Floats:
        """Of shape (histories, steps)."""
        return bases.scale @ self.theta[: self.population.scale.size] + bases.offset

    def log_shape(self, bases: Bases) -> Floats:
        """Of shape (histories, 1)."""
        return (bases.shape @ self.theta[self.population.scale.size :] + bases.shape_offset)[:, None]

    def log_scale_at(self, stresses: Sequence[Stress]) -> Floats:
        return self.log_scale(self.structure.bases(as_groups(stresses)))[:, 0]

    def check_separable(self, stresses: Sequence[Stress], field: str) -> None:
        bases = self.structure.bases(as_groups(stresses))
        if not all(separates_coefficients(basis) for basis in (bases.scale[:, 0], bases.shape) if basis.size):
            raise InvalidInput.at(
                field,
                "These stresses cannot show how life depends on each stress of the model. "
                "Give every stress at least two levels, and do not let two of them change in proportion.",
            )

    def check_within_reach(self, stresses: Sequence[Stress], field: str) -> None:
        bases = self.structure.bases(as_groups(stresses))
        sizes = (bases.scale / _FARTHEST_REACH, bases.shape / _FARTHEST_REACH, self.log_scale(bases) / 100)
        if not all((np.abs(size) < 1).all() for size in (*sizes, self.log_shape(bases) / 10)):
            raise InvalidInput.at(field, "This is too far from the tested stresses for the model. Check its unit.")

    def check_accelerated(self, stresses: Sequence[Stress], use: Stress) -> None:
        if self.log_scale_at(stresses).min() >= self.log_scale_at([use])[0]:
            raise InvalidInput.at(
                "use",
                "By the planning values, no stress of the test shortens life below that at use. "
                "Check the stresses, and the signs of the coefficients.",
            )

    @ignoring_float_errors
    def value_and_gradient(self, quantity: Quantity) -> tuple[float, Floats]:
        """The quantity on its own scale, and its gradient in theta."""
        measure = self.structure.measure(quantity)
        linked = measure.linked(self.theta)
        return float(measure.link.value(linked)), measure.link.slope(linked) * measure.gradient(self.theta)

    def changed(self, change: Change, ratio: float) -> "PlanningValues":
        """Another truth. A changed stress effect pivots on the harshest stress, where life is best known."""
        values, population = self.structure.values_at(self.theta)[None], self.population
        if change == "stress_effect":
            tested = self.structure.histories
            columns = population.scale.predictor.columns(tested.step_conditions)[0].reshape(tested.ends.size, -1)
            harshest = columns[self.log_scale(self.structure.bases(tested)).argmin()]
            for column, slope in zip(harshest[1:], population.scale.parameters[1:], strict=True):
                values["intercept"] += (1 - ratio) * values[slope.name] * column
                values[slope.name] *= ratio
        elif change == "shape" and "shape" in values:
            values["shape"] *= ratio
        else:
            values["intercept" if change == "life" else "shape_intercept"] += np.log(ratio)
        model = self.structure.model
        structure = LifeStructure.of(
            replace(model, fixed=tuple((name, values[name]) for name, _ in model.fixed)), self.structure.histories
        )
        linked = [each.link.linked(np.array(values[each.name])) for each in structure.parameters]
        return PlanningValues(structure, structure.parameters.from_linked(np.array(linked)))


@dataclass(frozen=True)
class Guess:
    """A unit at `stress` fails by `time` with `probability`; with no probability, `time` is its mean life."""

    stress: Stress
    time: float
    probability: float | None = None


@ignoring_float_errors
def parameters_from_guesses(model: Model, shape: float | None, guesses: Sequence[Guess]) -> dict[str, float]:
    """The reported parameters of the one stress law that passes through the guesses."""
    structure = LifeStructure.of(model, as_groups([guess.stress for guess in guesses]))
    distribution, scale, bases = (
        structure.laws[0].distribution,
        structure.laws[0].scale,
        structure.bases(structure.histories),
    )
    shape = shape or dict(model.fixed).get("shape")
    if distribution.has_shape != (shape is not None):
        wanted = "needs a shape. Give it" if distribution.has_shape else "has no shape. Leave it out"
        raise InvalidInput.at("planning_values.shape", f"The {distribution.name} distribution {wanted}.")
    if len(guesses) != scale.size or not separates_coefficients(bases.scale[:, 0]):
        raise InvalidInput.at(
            "planning_values.lives",
            f"Give life at {scale.size} conditions, between which each stress varies.",
        )
    s = np.log([shape or 1.0])
    log_exposures = [
        distribution.log_mean(s) if chance is None else distribution.log_exposure(-np.log1p([-chance]), s)
        for chance in (guess.probability for guess in guesses)
    ]
    log_scale = np.log([guess.time for guess in guesses]) - np.concatenate(log_exposures)
    if not (np.abs(log_scale) < 100).all():
        raise InvalidInput.at(
            "planning_values.shape", "With this shape, life has no usable mean or scale. Check it, or give chances."
        )
    reported = scale.linked(np.linalg.solve(bases.scale[:, 0], log_scale - bases.offset[:, 0]))
    named = {parameter.name: float(value) for parameter, value in zip(scale.parameters, reported, strict=True)}
    return named | ({"shape": shape} if shape else {})
