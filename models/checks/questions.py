"""The usual questions about a fit, each as a special model and a general one to hold against it."""

from dataclasses import replace
from typing import Any, Literal

from models.core.model import FactorTerm, Levels, Model, Ratios, Terms, simple_terms
from models.core.structure import Structure
from models.errors import InvalidInput, NotApplicable
from models.life.structure import LifeStructure

Question = Literal["constant_shape", "unit_shape", "step_ratios", "stress_law"]
BoundaryQuestion = Literal["no_threshold", "all_susceptible", "one_population"]


def models_for(question: str, structure: Any, ratios: tuple[float, ...] = ()) -> tuple[Model, Model]:
    """The special and the general model. A known value that the question is about is freed in both, or else a test
    would reject for its being wrong. A stress law is tested as it was stated, known coefficients and all."""
    model = structure.model
    if model.degradation and question != "stress_law":
        raise NotApplicable(
            "This question is about a distribution of lives. For readings, fit both models and use the test "
            "'likelihood_ratio'."
        )
    if model.by_cause:
        raise NotApplicable(
            "The causes have models of their own. Fit both models, and use the test 'likelihood_ratio'."
        )
    pair = {
        "constant_shape": lambda: _constant_shape(structure),
        "unit_shape": lambda: _unit_shape(structure),
        "step_ratios": lambda: _step_ratios(structure, ratios),
        "step_shortens_life": lambda: _shortening_steps(structure),
        "stress_law": lambda: _stress_law(structure),
        "no_threshold": lambda: (
            replace(model, threshold=False),
            _freeing(replace(model, threshold=True), "threshold"),
        ),
        "all_susceptible": lambda: (
            replace(model, susceptible_fraction=False),
            _freeing(replace(model, susceptible_fraction=True), "susceptible_fraction"),
        ),
        "one_population": lambda: (replace(model, populations=1), _freeing(replace(model, populations=2), "weight")),
    }[question]()
    special, general = (_with_its_known_values(each, structure) for each in pair)
    return special, general


def _with_its_known_values(model: Model, tested: Structure) -> Model:
    """Without the known values of parameters that this model lacks."""
    if not model.fixed:
        return model
    free = tested.with_model(replace(model, fixed=()))
    names = {parameter.name for parameter in free.parameters}
    return replace(model, fixed=tuple((name, value) for name, value in model.fixed if name in names))


def _freeing(model: Model, stem: str) -> Model:
    """Without the known values whose names begin so."""
    return replace(model, fixed=tuple(each for each in model.fixed if not each[0].startswith(stem)))


def _constant_shape(structure: LifeStructure) -> tuple[Model, Model]:
    model = _freeing(structure.model, "shape")
    terms = model.shape or model.scale_terms
    if not structure.has_shape or not terms:
        raise NotApplicable("Whether the shape depends on stress needs a distribution with a shape, and a stress law.")
    return replace(model, shape=()), replace(model, shape=terms)


def _unit_shape(structure: LifeStructure) -> tuple[Model, Model]:
    model = structure.model
    if structure.has_shape and not structure.laws[0].distribution.exponential_at_unit_shape:
        raise NotApplicable("Shape 1 is the exponential only for the Weibull, gamma and generalized exponential.")
    general = _freeing(model, "shape") if structure.has_shape else replace(model, distribution="weibull")
    return replace(model, distribution="exponential", shape=()), general


def _step_ratios(structure: LifeStructure, ratios: tuple[float, ...]) -> tuple[Model, Model]:
    model, steps = _freeing(replace(structure.model, ordered=False), "scale"), structure.histories.steps
    if steps < 2:
        raise NotApplicable("Ratios of step means need a test with several steps.")
    if structure.factors:
        raise NotApplicable("Scales for each step leave no room for this model's factors. Use the test 'stress_law'.")
    stated = Ratios(ratios) if ratios else model.scale
    known = stated if isinstance(stated, Ratios) else Ratios((1.0,) * steps)
    return replace(model, scale=known), replace(model, scale="per_step")


def _shortening_steps(structure: LifeStructure) -> tuple[Model, Model]:
    """One scale throughout, and scales that may only fall from step to step."""
    model = _freeing(replace(structure.model, ordered=False), "scale")
    if structure.histories.steps < 2:
        raise NotApplicable("Whether a step shortens life needs a test with several steps.")
    if structure.factors or model.shape or model.is_extended:
        raise NotApplicable("Whether a step shortens life needs one plain distribution, with one shape and no factors.")
    return replace(model, scale="constant"), replace(model, scale="per_step", ordered=True)


def _stress_law(structure: Structure) -> tuple[Model, Model]:
    model, histories = structure.model, structure.histories
    predictor = next(block.predictor for block in structure.parameters.blocks if block.parameters[0].role == "scale")
    if not model.scale_terms:
        raise NotApplicable("Whether the stress law holds needs a fit with a stress law.")
    if predictor.factors:
        return model, replace(model, scale=Levels((*predictor.factors, *histories.stress)))
    return model, replace(
        model, scale="per_step" if histories.share_one_path and not model.degradation else "per_level"
    )


def factor_models(structure: Structure, factor: str) -> tuple[Model, Model]:
    """Without any term in this factor; and with the model's own, or else with a plain one.

    They keep only the known values that both have parameters for, so that nothing but the factor tells them apart.
    """
    model, levels = structure.model, structure.histories.factors.get(factor)
    if levels is None:
        known = ", ".join(structure.histories.factors) or "none"
        raise InvalidInput.at("factor", f"There is no factor named '{factor}'. The factors are: {known}.")
    if model.by_cause or not (model.scale == "constant" or model.scale_terms):
        raise NotApplicable("A factor's effect needs the scale 'constant' or a list of terms, alike for every cause.")

    def without(terms: Terms) -> Terms:
        return tuple(
            term for term in terms if all(getattr(each, "factor", None) != factor for each in simple_terms((term,)))
        )

    special = replace(model, scale=without(model.scale_terms) or "constant", shape=without(model.shape))
    general = model if factor in structure.factors else replace(model, scale=(*model.scale_terms, FactorTerm(factor)))
    special = _with_its_known_values(special, structure)
    general = _with_its_known_values(replace(general, fixed=special.fixed), structure)
    return replace(special, fixed=general.fixed), general
