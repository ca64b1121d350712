"""Hypothesis tests on a fit."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, get_args

import numpy as np
from scipy import special

from app.analyses.budgets import check_replicates
from app.analyses.fits import checked_structure, single_fit_work
from app.analyses.intervals import measures_of
from app.errors import InvalidInput, NoEstimate, NotApplicable, Refusal
from app.jobs.task import Runner, Task
from app.library import Fitted, Library
from app.schemas.base import finite
from app.schemas.hypotheses import (
    BoundaryTest,
    DistanceTest,
    EqualityTest,
    FactorTest,
    HypothesisRequest,
    HypothesisResult,
    LikelihoodRatioTest,
    QuestionTest,
    StepRatiosTest,
)
from app.schemas.model import ModelSpec
from app.wording import describe_model
from models.checks import goodness, nested, questions
from models.checks.equality import equality_statistic
from models.core.fit import Estimator, Fit
from models.core.model import Model
from models.core.structure import Structure
from models.data.inferred_design import as_grouped, is_inspected
from models.estimators.registry import ESTIMATORS, estimate
from models.numerics.arrays import Floats, ignoring_float_errors
from models.simulation.replay import Chunks, Replay


class Wordings(NamedTuple):
    question: str
    hypothesis: str


TESTS = {
    "likelihood_ratio": Wordings("Is the simpler of two fits enough?", "The simpler model holds."),
    "constant_shape": Wordings("Does the shape depend on stress?", "The shape is the same at every stress."),
    "unit_shape": Wordings("Is the shape 1?", "The shape is 1, so that lives are exponential."),
    "step_ratios": Wordings("Are the step means in known ratios?", "The steps' scales are in the stated ratios."),
    "stress_law": Wordings("Does the stress law hold?", "The stress law fits as well as a free scale at each level."),
    "factor_effect": Wordings("Does life differ between a factor's levels?", "Life is the same at every level."),
    "no_threshold": Wordings("Is there a threshold?", "Units can fail from the start: there is no threshold."),
    "all_susceptible": Wordings("Can only some units fail?", "Every unit fails in the end."),
    "one_population": Wordings("Are there two populations?", "All units come from one population."),
    "max_distance": Wordings("Does the model fit the counts?", "The counts come from the fitted model."),
    "kolmogorov_smirnov": Wordings("Does the model fit the times?", "The failure times come from the fitted model."),
    "equal_quantities": Wordings("Are quantities equal across conditions?", "The quantities are equal."),
}
# A replay against a boundary is fitted from many starts.
_COLD_FITS = 100
_Run = Callable[[Runner], dict[str, Any]]


def prepare_test(request: HypothesisRequest, fitted: Fitted, library: Library) -> Task:
    if isinstance(request, DistanceTest):
        work, compute = _distance(request, fitted, library)
    elif isinstance(request, EqualityTest):
        work, compute = _equality(request, fitted)
    else:
        work, compute = _likelihood_ratio(request, fitted, library)

    def run(runner: Runner) -> HypothesisResult:
        found = compute(runner)
        p_value = found.get("calibrated_p_value") or found["p_value"]
        hypothesis = TESTS[request.test].hypothesis
        return HypothesisResult(test=request.test, hypothesis=hypothesis, conclusion=_conclusion(p_value), **found)

    return Task(f"{TESTS[request.test].question} {fitted.dataset.name}", work, run, fitted.dataset_id, fitted.id)


def _conclusion(p_value: float | None) -> str:
    if p_value is None:
        return "No replicate had an estimate, so there is no p-value."
    if p_value < 0.05:
        return f"The data speak against this{', strongly' if p_value < 0.001 else ''} (p = {p_value:.2g})."
    return f"The data are consistent with this (p = {p_value:.2g}), which does not prove it."


def applicable_tests(fitted: Fitted, library: Library) -> list[str]:
    fit = fitted.fit
    if fit.estimator.name == "bayes":
        return []
    names = []
    if not fit.structure.model.degradation:
        names.append("max_distance" if is_inspected(fit.data) else "kolmogorov_smirnov")
    if ESTIMATORS[fit.estimator.name].maximises_likelihood:
        for question in (*get_args(questions.Question), *get_args(questions.BoundaryQuestion)):
            try:
                _structures(questions.models_for(question, fit.structure), fit, library)
            except Refusal:
                continue
            names.append(question)
        if any(len(levels.names) > 1 for levels in fit.structure.histories.factors.values()):
            names.append("factor_effect")
        names.append("likelihood_ratio")
    if sum(parameter.role == "scale" for parameter in fit.structure.parameters.free) > 1:
        names.append("equal_quantities")
    return names


def _structures(models: tuple[Model, Model], fit: Fit, library: Library) -> list[Structure]:
    small, large = (checked_structure(model, fit.data, library.limits) for model in models)
    if small.size >= large.size:
        raise NotApplicable("The law has as many parameters as there are levels, so it cannot be at odds with them.")
    return nested.ordered(small, large)


def _simulated(
    runner: Runner, function: Callable[..., Floats], replay: Replay, extra: Any, request: Any, cold: bool = False
) -> Floats:
    chunks = Chunks(request.replicates, 3 * replay.cells * (_COLD_FITS if cold else 1), request.seed)
    return np.concatenate(list(runner.map(function, [(replay, extra, *chunk) for chunk in chunks])))


def _about_replicates(request: Any, replay: Replay, simulated: Floats) -> dict[str, Any]:
    return {
        "replicates": request.replicates,
        "replicates_without_estimate": request.replicates - len(simulated),
        "assumption": replay.design.assumption,
    }


def _likelihood_ratio(
    request: LikelihoodRatioTest | QuestionTest | StepRatiosTest | FactorTest | BoundaryTest,
    fitted: Fitted,
    library: Library,
) -> tuple[float, _Run]:
    fit, data = fitted.fit, fitted.fit.data
    other = library.fitted(request.against) if isinstance(request, LikelihoodRatioTest) else fitted
    if other.dataset_id != fitted.dataset_id:
        raise NotApplicable("The two fits are of different data sets. Fit both models to the same one.")
    if not all(ESTIMATORS[each.fit.estimator.name].maximises_likelihood for each in (fitted, other)):
        raise NotApplicable("A likelihood ratio needs maximum-likelihood fits: the estimator 'mle' or 'em'.")
    if isinstance(request, LikelihoodRatioTest):
        structures = nested.ordered(fit.structure, other.fit.structure)
    elif isinstance(request, FactorTest):
        structures = _structures(questions.factor_models(fit.structure, request.factor), fit, library)
    else:
        ratios = tuple(getattr(request, "ratios", None) or ())
        structures = _structures(questions.models_for(request.test, fit.structure, ratios), fit, library)
    on_boundary = nested.is_on_boundary(*structures)
    if on_boundary and not request.replicates:
        raise NotApplicable(
            "The simpler model lies on an edge of the fuller one, where the ratio has no chi-square law. Give "
            "'replicates', and the p-value is simulated."
        )
    work = 2 * single_fit_work(structures[1], data, Estimator())
    if request.replicates:
        sizing = replace(Replay.of(fit, fitted.dataset.replay), estimator=Estimator())
        cold_fits = request.replicates * work / 2 if on_boundary else 0
        work = 3 * check_replicates(library.limits, sizing, request.replicates, 1, work) + cold_fits
        library.limits.check("max_work", work, "rows to fit", "Ask for fewer replicates.")

    def compute(runner: Runner) -> dict[str, Any]:
        small = runner.call(estimate, structures[0], data, Estimator())
        try:
            large = runner.call(nested.general_fit, structures[1], data, on_boundary)
        except NoEstimate as refusal:
            fuller = describe_model(structures[1].model)
            raise NoEstimate(f"The test needs the fuller model ({fuller}), which fails. {refusal.detail}") from refusal
        statistic, freedom = nested.ratio_statistic(small, large)
        found = {
            "statistic": statistic,
            "degrees_of_freedom": freedom,
            "p_value": float(special.chdtrc(freedom, statistic)),
            "special_model": ModelSpec.of(small.structure.model),
            "general_model": ModelSpec.of(large.structure.model),
            "note": "Simpler: {}. Fuller: {}.".format(*(describe_model(each.model) for each in structures)),
        }
        if request.replicates:
            replay = Replay.of(small, fitted.dataset.replay)
            simulated = _simulated(runner, nested.simulated_ratios, replay, large.structure, request, on_boundary)
            found |= _about_replicates(request, replay, simulated)
            found["calibrated_p_value"] = goodness.simulated_p_value(statistic, simulated)
        if on_boundary:
            found |= {"degrees_of_freedom": None, "p_value": found["calibrated_p_value"]}
        return found

    return work, compute


def _distance(request: DistanceTest, fitted: Fitted, library: Library) -> tuple[float, _Run]:
    fit = fitted.fit
    if fit.estimator.name == "bayes":
        raise NotApplicable("A test of fit refits each replicate by the estimator. Run it on a fit by 'mle'.")
    if fit.structure.model.degradation:
        raise NotApplicable("This test needs failures. For readings, see the residuals, and compare models.")
    inspected = is_inspected(fit.data)
    fitting = "max_distance" if inspected else "kolmogorov_smirnov"
    if request.test != fitting:
        needs = "counts at inspections" if request.test == "max_distance" else "exact failure times"
        raise NotApplicable(f"The test '{request.test}' needs {needs}. Use '{fitting}'.", applicable=[fitting])
    if fit.data.failures[0] == 0:
        raise NotApplicable("With no failure there is nothing to hold the model against.")
    replay = Replay.of(fit, fitted.dataset.replay)
    if fit.data.has_intervals and not inspected and not replay.design.arms[0].unwatched:
        raise NotApplicable("The interval rows cannot be replayed among the exact times, which would bias the test.")
    if fit.estimator.name == "jackknife":
        replay = replace(replay, estimator=Estimator())
    work = 2 * check_replicates(library.limits, replay, request.replicates, 1)
    distance = goodness.max_distance if fitting == "max_distance" else goodness.kolmogorov_smirnov

    def compute(runner: Runner) -> dict[str, Any]:
        statistic = float(distance(replace(fit, data=as_grouped(fit.data) if inspected else fit.data.merged()))[0])
        simulated = _simulated(runner, goodness.simulated_distances, replay, distance, request)
        found = {"statistic": finite(statistic), "p_value": goodness.simulated_p_value(statistic, simulated)}
        return found | _about_replicates(request, replay, simulated)

    return work, compute


def _equality(request: EqualityTest, fitted: Fitted) -> tuple[float, _Run]:
    fit = fitted.fit
    if fit.estimator.name == "bayes":
        raise NotApplicable("This test needs a likelihood's maximum, not a posterior. Run it on a fit by 'mle'.")
    if len(request.versus or request.quantities) != len(request.quantities) or not (
        request.versus or len(request.quantities) > 1
    ):
        raise InvalidInput.at("quantities", "Give at least two quantities, or as many in 'versus' as in 'quantities'.")
    measures = measures_of(fit.structure, [*request.quantities, *(request.versus or [])])
    half = len(request.quantities)
    pairs = list(zip(measures, measures[half if request.versus else 1 :], strict=False))

    @ignoring_float_errors
    def compute(runner: Runner) -> dict[str, Any]:
        statistic, freedom = runner.call(equality_statistic, fit, pairs)
        slopes = np.array([m.gradient(fit.theta)[0] * m.link.slope(m.linked(fit.theta)) for m in measures])
        return {
            "statistic": finite(statistic),
            "degrees_of_freedom": freedom,
            "p_value": finite(special.chdtrc(freedom, statistic)),
            "estimates": [finite(measure.value(fit.theta)[0]) for measure in measures],
            "covariance": [[finite(value) for value in row] for row in slopes @ fit.covariance[0] @ slopes.T],
        }

    return sum(20_000 * (1 + 20 * measure.needs_quadrature) for measure in measures), compute
