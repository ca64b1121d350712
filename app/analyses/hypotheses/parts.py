"""What each test compares, for a fit to data or to a study's samples; or the reason why it does not apply."""

from collections.abc import Callable
from typing import NamedTuple, get_args

from app.analyses.fits import checked_structure
from app.analyses.intervals import measures_of
from app.errors import InvalidInput, NotApplicable, Refusal
from app.library import Fitted, Library
from app.schemas.hypotheses import (
    BoundaryTest,
    EqualityTest,
    FactorTest,
    LikelihoodRatioTest,
    QuestionTest,
    RivalTest,
    StepRatiosTest,
    StepTest,
)
from models.checks import goodness, nested, questions, rivals
from models.checks.steps import StepContrast
from models.core.fit import Fit
from models.core.measure import Measure
from models.core.model import Model
from models.core.structure import Structure
from models.data.inferred_design import as_grouped, is_inspected
from models.estimators.registry import ESTIMATORS
from models.numerics.arrays import Floats

RatioTest = LikelihoodRatioTest | QuestionTest | StepRatiosTest | FactorTest | BoundaryTest | StepTest


class Distance(NamedTuple):
    """Distances within `tie` of each other are equal but for the refits' own error."""

    of: Callable[[Fit], Floats]
    needs_counts: bool
    tie: float = 0.0


DISTANCES = {
    "max_distance": Distance(goodness.max_distance, True),
    "deviance": Distance(goodness.deviance, True, goodness.TIE),
    "pearson": Distance(goodness.pearson, True, goodness.TIE),
    "kolmogorov_smirnov": Distance(goodness.kolmogorov_smirnov, False),
}


def applicable_tests(fitted: Fitted, library: Library) -> list[str]:
    fit = fitted.fit
    if fit.estimator.name == "bayes":
        return []
    is_of_lives = not fit.structure.model.degradation
    names = _distances_for(fit, is_inspected(fit.data)) if is_of_lives else []
    if ESTIMATORS[fit.estimator.name].maximises_likelihood:
        for question in (*get_args(questions.Question), *get_args(questions.BoundaryQuestion), "step_shortens_life"):
            try:
                _structures(questions.models_for(question, fit.structure), fit, library)
            except Refusal:
                continue
            names.append(question)
        if any(len(levels.names) > 1 for levels in fit.structure.histories.factors.values()):
            names.append("factor_effect")
        names.append("likelihood_ratio")
        if is_of_lives:
            names.append("rival_model")
    if sum(parameter.role == "scale" for parameter in fit.structure.parameters.free) > 1:
        names.append("equal_quantities")
    return names


def _distances_for(fit: Fit, counted: bool) -> list[str]:
    if not counted:
        return ["kolmogorov_smirnov"]
    try:
        is_saturated = (
            len(fit.structure.causes) == 1 and len(as_grouped(fit.data).life_table.time) <= fit.structure.size
        )
    except Refusal:
        return ["max_distance"]
    return ["max_distance"] if is_saturated else ["max_distance", "deviance", "pearson"]


def distance_for(test: str, fit: Fit, counted: bool) -> Distance:
    """`counted` says whether failures were counted at inspections rather than timed."""
    if fit.estimator.name == "bayes":
        raise NotApplicable("A test of fit refits each replicate by the estimator. Run it on a fit by 'mle'.")
    if fit.structure.model.degradation:
        raise NotApplicable("This test needs failures. For readings, see the residuals, and compare models.")
    distance, fitting = DISTANCES[test], _distances_for(fit, counted)
    if test in fitting:
        return distance
    needs = "counts at inspections" if distance.needs_counts else "exact failure times"
    if distance.needs_counts and counted:
        needs = "more counts than the model has parameters"
    raise NotApplicable(f"The test '{test}' needs {needs}. Use '{fitting[0]}'.", applicable=fitting)


def _check_maximises(fit: Fit) -> None:
    if not ESTIMATORS[fit.estimator.name].maximises_likelihood:
        raise NotApplicable("A likelihood ratio needs maximum-likelihood fits: the estimator 'mle' or 'em'.")


def _other_structure(against: str, fit: Fit, dataset_id: str | None, library: Library) -> Structure:
    """A study has no data set, and takes only the other fit's model."""
    other = library.fitted(against)
    if dataset_id is None:
        return checked_structure(other.fit.structure.model, fit.data, library.limits)
    if other.dataset_id != dataset_id:
        raise NotApplicable("The two fits are of different data sets. Fit both models to the same one.")
    _check_maximises(other.fit)
    return other.fit.structure


def _structures(models: tuple[Model, Model], fit: Fit, library: Library) -> list[Structure]:
    small, large = (checked_structure(model, fit.data, library.limits) for model in models)
    if small.size >= large.size:
        raise NotApplicable("The law has as many parameters as there are levels, so it cannot be at odds with them.")
    return nested.ordered(small, large)


def nested_structures(request: RatioTest, fit: Fit, dataset_id: str | None, library: Library) -> list[Structure]:
    """The special case, and then the general model."""
    _check_maximises(fit)
    if isinstance(request, LikelihoodRatioTest):
        structures = nested.ordered(fit.structure, _other_structure(request.against, fit, dataset_id, library))
    elif isinstance(request, FactorTest):
        structures = _structures(questions.factor_models(fit.structure, request.factor), fit, library)
    else:
        ratios = tuple(getattr(request, "ratios", None) or ())
        structures = _structures(questions.models_for(request.test, fit.structure, ratios), fit, library)
    if nested.is_on_boundary(*structures) and not request.replicates:
        raise NotApplicable(
            "The simpler model lies on an edge of the fuller one, where the ratio has no chi-square law. Give "
            "'replicates', and the p-value is simulated."
        )
    return structures


def step_contrast(request: StepTest, fit: Fit, library: Library) -> StepContrast:
    assert request.step is not None
    equal, ordered = nested_structures(request, fit, None, library)
    return StepContrast.of(equal, ordered, request.step, request.cause)


def rival_structure(request: RivalTest, fit: Fit, dataset_id: str | None, library: Library) -> Structure:
    _check_maximises(fit)
    if fit.structure.model.degradation:
        raise NotApplicable("This test is between distributions of lives. Compare models of readings by AICc.")
    if request.against is not None:
        rival = _other_structure(request.against, fit, dataset_id, library)
    else:
        model = rivals.with_distribution(fit.structure.model, request.distribution or "")
        rival = checked_structure(model, fit.data, library.limits)
    rivals.check_rivals(fit.structure, rival)
    return rival


def compared_measures(request: EqualityTest, fit: Fit) -> tuple[list[Measure], list[tuple[Measure, Measure]]]:
    """Those of `quantities` and then of `versus`, and the pairs of them that are said to be equal."""
    if fit.estimator.name == "bayes":
        raise NotApplicable("This test needs a likelihood's maximum, not a posterior. Run it on a fit by 'mle'.")
    if len(request.versus or request.quantities) != len(request.quantities) or not (
        request.versus or len(request.quantities) > 1
    ):
        raise InvalidInput.at("quantities", "Give at least two quantities, or as many in 'versus' as in 'quantities'.")
    measures = measures_of(fit.structure, [*request.quantities, *(request.versus or [])])
    half = len(request.quantities)
    return measures, list(zip(measures, measures[half if request.versus else 1 :], strict=False))
