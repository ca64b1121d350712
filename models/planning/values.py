"""Planning values: a model with believed parameters, tied to the stresses of a test that has yet to run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from models.core.model import CauseChoice, Model, simple_terms
from models.core.quantity import Quantity
from models.core.stress_laws import Term
from models.data.histories import Histories
from models.data.stress_path import Step, Stress
from models.errors import InvalidInput, NotApplicable
from models.life.bases import Bases
from models.life.laws import CauseLaw, Population
from models.life.structure import LifeStructure
from models.numerics.arrays import Floats, ignoring_float_errors, log_sum_exp

Change = Literal["life", "stress_effect", "shape"]
ValuesByCause = Mapping[str | None, Mapping[str, float]]

# In half-widths of the tested range. Further out, the numerical gradient of a quantity loses its digits.
_FARTHEST_REACH = 1000.0


def as_steps(stresses: Sequence[Stress]) -> Histories:
    """One history that passes through the stresses. Its times are placeholders."""
    return Histories.of([[Step(number, stress) for number, stress in enumerate(stresses, start=1)]])


def as_groups(stresses: Sequence[Stress]) -> Histories:
    return Histories.of([[Step(np.inf, stress)] for stress in stresses])


def stress_terms(model: Model) -> list[Term]:
    """The stress laws of every cause, those within products too; or a refusal, if no plan can be made for the model."""
    if model.degradation:
        raise NotApplicable("A plan needs a distribution of lives. To size a degradation test, simulate it in a study.")
    models = [model, *(model.for_cause(choice.cause) for choice in model.by_cause)]
    terms = [term for each in models for term in simple_terms((*each.scale_terms, *each.shape))]
    if model.is_extended or not all(isinstance(term, Term) for term in terms):
        raise NotApplicable(
            "A plan needs plain distributions and stress laws: no factor, threshold, fraction or second population. "
            "To see how precise a test of such a model would be, simulate it in a study."
        )
    return [term for term in terms if isinstance(term, Term)]


def stress_names(model: Model, needs_law: bool = True) -> tuple[str, ...]:
    scales = [model.scale, *(model.for_cause(choice.cause).scale for choice in model.by_cause)]
    laws = [scale for scale in scales if isinstance(scale, tuple)]
    if needs_law and (not laws or len(laws) + scales.count("constant") < len(scales)):
        raise NotApplicable(
            "A plan needs a stress law, which says how life changes between stresses, but this model has none. "
            "Give or fit a model whose scale is a list of terms."
        )
    return tuple(dict.fromkeys(term.stress for term in stress_terms(model)))


def separates_coefficients(basis: Floats) -> bool:
    """Whether conditions with these rows of a predictor's basis can tell all its free coefficients apart."""
    return not basis.shape[1] or bool(np.linalg.matrix_rank(basis, tol=1e-6) == basis.shape[1])


@dataclass(frozen=True, eq=False)
class PlanningValues:
    """`theta` has shape (size,). If it is uncertain, `spread` lists what may be true instead, each with its weight."""

    structure: LifeStructure
    theta: Floats
    spread: tuple[tuple[float, "PlanningValues"], ...] = ()

    @classmethod
    def of(cls, model: Model, parameters: Mapping[str, float], tested: Histories) -> "PlanningValues":
        return cls.of_causes(model, {None: parameters}, tested)

    @classmethod
    def of_causes(cls, model: Model, parameters: ValuesByCause, tested: Histories) -> "PlanningValues":
        structure = LifeStructure.of(model, tested, [cause for cause in parameters if cause is not None])
        if not structure.size:
            raise NotApplicable("Every parameter is known, so a test has nothing to estimate. Leave one free.")
        return cls(structure, structure.theta_from(parameters))

    @property
    def size(self) -> int:
        return self.structure.size

    @property
    def population(self) -> Population:
        """Of the first cause."""
        return self.structure.laws[0].populations[0]

    @property
    def has_causes(self) -> bool:
        return len(self.structure.laws) > 1

    @property
    def has_free_slope(self) -> bool:
        """Whether anything about the effect of stress is left to learn."""
        return any(each.coefficient.place for each in self.structure.parameters.free)

    @property
    def truths(self) -> tuple[tuple[float, "PlanningValues"], ...]:
        """What a criterion is averaged over. The weights add up to 1."""
        return self.spread or ((1.0, self),)

    @property
    def reported(self) -> dict[str | None, dict[str, float]]:
        """Every parameter, the known ones too, by cause and name."""
        return self.structure.values_at(self.theta)

    def bases(self, histories: Histories) -> list[Bases]:
        """One for each cause."""
        return [Bases(law.populations[0], histories) for law in self.structure.laws]

    def log_scale(self, bases: Bases) -> Floats:
        """Of the cause that the `bases` belong to: (histories, steps)."""
        return bases.scale @ bases.population.scale.coefficients(self.theta) + bases.offset

    def log_shape(self, bases: Bases) -> Floats:
        """Of shape (histories, 1)."""
        shape = bases.population.shape
        return (bases.shape @ (shape.coefficients(self.theta) if shape else np.zeros(0)) + bases.shape_offset)[:, None]

    def _log_joint_scale(self, histories: Histories) -> Floats:
        """−ln Σ 1 / scale over the causes, which ranks stresses by how harsh they are: (histories, steps)."""
        return -log_sum_exp(-np.stack([self.log_scale(bases) for bases in self.bases(histories)]), axis=0)

    def log_scale_at(self, stresses: Sequence[Stress]) -> Floats:
        return self._log_joint_scale(as_groups(stresses))[:, 0]

    def check_separable(self, stresses: Sequence[Stress], field: str) -> None:
        every = [basis for bases in self.bases(as_groups(stresses)) for basis in (bases.scale[:, 0], bases.shape)]
        if not all(map(separates_coefficients, every)):
            raise InvalidInput.at(
                field,
                "These stresses cannot show how life depends on each stress of the model. "
                "Give every stress at least two levels, and do not let two of them change in proportion.",
            )

    def check_within_reach(self, stresses: Sequence[Stress], field: str) -> None:
        for bases in self.bases(as_groups(stresses)):
            sizes = (bases.scale / _FARTHEST_REACH, bases.shape / _FARTHEST_REACH, self.log_scale(bases) / 100)
            if not all((np.abs(size) < 1).all() for size in (*sizes, self.log_shape(bases) / 10)):
                message = "This is too far from the tested stresses for the model. Check its unit."
                raise InvalidInput.at(field, message)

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
        """Another truth, for every cause. A changed stress effect pivots on the harshest stress, where life is best
        known. A known value changes with the rest, and is then known rightly."""
        values = self.reported
        for law in self.structure.laws:
            own, level = values[law.name], law.scale.parameters[0].name
            if change == "stress_effect":
                self._tilt(law, own, ratio)
            elif change == "life" or law.shape:
                name = law.shape.parameters[0].name if change == "shape" and law.shape else level
                own[name] = own[name] + np.log(ratio) if name.endswith("intercept") else own[name] * ratio
        return self._with_values(values)

    def _tilt(self, law: CauseLaw, values: dict[str, float], ratio: float) -> None:
        tested = self.structure.histories
        columns = law.scale.predictor.columns(tested.step_conditions)[0].reshape(tested.ends.size, -1)
        harshest = columns[self._log_joint_scale(tested).argmin()]
        for column, slope in zip(harshest[1:], law.scale.parameters[1:], strict=True):
            values["intercept"] += (1 - ratio) * values[slope.name] * column
            values[slope.name] *= ratio

    def _with_values(self, values: ValuesByCause) -> "PlanningValues":
        structure = self.structure
        if structure.parameters.known:
            models = [replace(law.model, fixed=_known_of(law, values[law.name]), by_cause=()) for law in structure.laws]
            choices = tuple(
                CauseChoice(cause, each.distribution, each.scale, each.shape, each.fixed)
                for cause, each in zip(structure.causes, models, strict=True)
                if cause is not None
            )
            model = replace(structure.model, fixed=(), by_cause=choices) if choices else models[0]
            structure = LifeStructure.of(model, structure.histories, [choice.cause for choice in choices])
        linked = [each.link.linked(np.array(values[each.cause][each.name])) for each in structure.parameters]
        return PlanningValues(structure, structure.parameters.from_linked(np.array(linked)))


def _known_of(law: CauseLaw, values: Mapping[str, float]) -> tuple[tuple[str, float], ...]:
    return tuple((name, values[name]) for name, _ in law.model.fixed if name in values)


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
    known_shape = dict(model.fixed).get("shape")
    if shape and known_shape and shape != known_shape:
        raise InvalidInput.at("planning_values.shape", f"The shape is known to be {known_shape:g}. Give it only once.")
    shape = shape or known_shape
    if distribution.has_shape != (shape is not None):
        wanted = "needs a shape. Give it" if distribution.has_shape else "has no shape. Leave it out"
        raise InvalidInput.at("planning_values.shape", f"The {distribution.name} distribution {wanted}.")
    if len(guesses) != scale.size or not separates_coefficients(bases.scale[:, 0]):
        wanted = f"{scale.size} conditions, between which each stress varies" if scale.size != 1 else "one condition"
        raise InvalidInput.at("planning_values.lives", f"Give life at {wanted}: one for each unknown coefficient.")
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
