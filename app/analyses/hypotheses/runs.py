"""Running each kind of test. A `*_run` checks its request, and gives its work and what computes its result's fields."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from app.analyses.budgets import check_repeats, check_replicates
from app.analyses.fits import single_fit_work
from app.analyses.hypotheses import parts
from app.analyses.hypotheses.wording import rival_conclusion
from app.errors import NoEstimate, NotApplicable
from app.jobs.task import Runner
from app.library import Fitted, Library
from app.schemas.base import finite
from app.schemas.hypotheses import (
    DistanceTest,
    EqualityTest,
    Rivalry,
    RivalTest,
    StepTest,
)
from app.schemas.model import ModelSpec
from app.wording import describe_model
from models.checks import goodness, nested, rivals, steps
from models.checks.equality import equality_statistic
from models.core.fit import Estimator, Fit
from models.core.measure import Measure
from models.data.inferred_design import as_grouped, is_inspected
from models.estimators.registry import estimate, fitting_work
from models.numerics.arrays import Floats, ignoring_float_errors
from models.simulation.replay import Chunks, Replay

Run = Callable[[Runner], dict[str, Any]]


def _simulated(
    runner: Runner, function: Callable[..., Floats], replay: Replay, extra: Any, request: Any, fits: float = 1
) -> Floats:
    """Each replicate is as large as so many `fits`."""
    chunks = Chunks(request.replicates, 3 * replay.cells * fits, request.seed)
    return np.concatenate(list(runner.map(function, [(replay, extra, *chunk) for chunk in chunks])))


def _about_replicates(request: Any, replay: Replay, simulated: Floats) -> dict[str, Any]:
    return {
        "replicates": request.replicates,
        "replicates_without_estimate": request.replicates - len(simulated),
        "assumption": replay.design.assumption,
    }


def ratio_run(request: parts.RatioTest, fitted: Fitted, library: Library) -> tuple[float, Run]:
    fit, data = fitted.fit, fitted.fit.data
    structures = parts.nested_structures(request, fit, fitted.dataset_id, library)
    on_boundary = nested.is_on_boundary(*structures)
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
            fits, tie = nested.fits_per_replay(*structures), goodness.TIE if on_boundary else 0.0
            simulated = _simulated(runner, nested.simulated_ratios, replay, large.structure, request, fits)
            found |= _about_replicates(request, replay, simulated)
            found["calibrated_p_value"] = goodness.simulated_p_value(statistic, simulated, tie)
        if on_boundary:
            found |= {"degrees_of_freedom": None, "p_value": found["calibrated_p_value"]}
        return found

    return work, compute


def distance_run(request: DistanceTest, fitted: Fitted, library: Library) -> tuple[float, Run]:
    fit = fitted.fit
    inspected = not fit.structure.model.degradation and is_inspected(fit.data)
    distance = parts.distance_for(request.test, fit, inspected)
    if fit.data.failures[0] == 0:
        raise NotApplicable("With no failure there is nothing to hold the model against.")
    replay = Replay.of(fit, fitted.dataset.replay)
    if fit.data.has_intervals and not inspected and not replay.design.arms[0].unwatched:
        raise NotApplicable("The interval rows cannot be replayed among the exact times, which would bias the test.")
    if fit.estimator.name == "jackknife":
        replay = replace(replay, estimator=Estimator())
    work = 2 * check_replicates(library.limits, replay, request.replicates, 1)

    def compute(runner: Runner) -> dict[str, Any]:
        statistic = float(distance.of(replace(fit, data=as_grouped(fit.data) if inspected else fit.data.merged()))[0])
        simulated = _simulated(runner, goodness.simulated_distances, replay, distance.of, request)
        found: dict[str, Any] = {
            "statistic": finite(statistic),
            "p_value": goodness.simulated_p_value(statistic, simulated, distance.tie),
        }
        if inspected and len(fit.structure.causes) > 1:
            found["note"] = "The failures of all causes are counted together."
        return found | _about_replicates(request, replay, simulated)

    return work, compute


def equality_run(request: EqualityTest, fitted: Fitted) -> tuple[float, Run]:
    fit = fitted.fit
    measures, pairs = parts.compared_measures(request, fit)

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

    return equality_work(measures), compute


def equality_work(measures: list[Measure]) -> float:
    return sum(20_000 * (1 + 20 * measure.needs_quadrature) for measure in measures)


def step_work(contrast: steps.StepContrast, fit: Fit) -> float:
    """Of one sample's root: a fit from afar, a free one and a constrained one."""
    free = fitting_work(contrast.ratio.structure, Estimator(), fit.data)
    return single_fit_work(contrast.equal, fit.data, Estimator()) + 4 * free


def _checked_replicates(request: Any, fitted: Fitted, library: Library, work_each: float) -> float:
    """The work of the replicates, of which each costs `work_each` beside the refit of this very model."""
    replay = Replay.of(fitted.fit, fitted.dataset.replay)
    check_replicates(library.limits, replay, request.replicates, 1)
    return check_repeats(library.limits, "replicates", request.replicates, replay.work_each + work_each, work_each)


def step_run(request: StepTest, fitted: Fitted, library: Library) -> tuple[float, Run]:
    contrast, data = parts.step_contrast(request, fitted.fit, library), fitted.fit.data
    if not contrast.is_informed_by(data)[0]:
        raise NotApplicable(f"No unit was on test in step {request.step}, so the data say nothing of it.")
    work = _checked_replicates(request, fitted, library, step_work(contrast, fitted.fit))

    def compute(runner: Runner) -> dict[str, Any]:
        (root,), (theta,) = runner.call(steps.StepContrast.roots, contrast, data)
        fuller = contrast.ratio.structure.model
        if not np.isfinite(root):
            raise NoEstimate(f"The test needs the fuller model ({describe_model(fuller)}), which has no maximum here.")
        replay = contrast.replay_at(theta, fitted.dataset.replay)
        simulated = _simulated(runner, steps.simulated_roots, replay, contrast, request, steps.FITS)
        whose = f" under cause {request.cause}" if request.cause else ""
        return _about_replicates(request, replay, simulated) | {
            "statistic": float(root),
            "p_value": goodness.simulated_p_value(root, simulated, steps.TIE),
            "general_model": ModelSpec.of(fuller),
            "note": f"The statistic is the signed root of the likelihood ratio, above 0 where life{whose} is "
            f"shorter in step {request.step} than before it.",
        }

    return work, compute


def rival_run(request: RivalTest, fitted: Fitted, library: Library) -> tuple[float, Run]:
    fit, structure = fitted.fit, parts.rival_structure(request, fitted.fit, fitted.dataset_id, library)
    both = sum(fitting_work(each, Estimator(), fit.data) for each in (fit.structure, structure))
    work = _checked_replicates(request, fitted, library, 3 * both) + single_fit_work(structure, fit.data, Estimator())

    def compute(runner: Runner) -> dict[str, Any]:
        try:
            other = runner.call(estimate, structure, fit.data, Estimator())
        except NoEstimate as refusal:
            raise NoEstimate(f"The rival ({describe_model(structure.model)}) fails. {refusal.detail}") from refusal
        gain = float(rivals.rival_gain(fit, other)[0])
        own, rival = (Replay.of(each, fitted.dataset.replay) for each in (fit, other))
        under_own, under_rival = (
            _simulated(runner, rivals.simulated_gains, true, wrong, request, 1 + wrong.cells / true.cells)
            for true, wrong in ((own, rival), (rival, own))
        )
        chances = (
            rivals.chance_of_right_choice(under_own, fit.structure, structure),
            rivals.chance_of_right_choice(under_rival, structure, fit.structure),
        )
        fewest = min(under_own, under_rival, key=len)
        errors = [math.sqrt(each * (1 - each) / len(fewest)) for each in chances if each is not None and len(fewest)]
        rivalry = Rivalry(
            model=ModelSpec.of(structure.model),
            p_value=goodness.simulated_p_value(-gain, under_rival, goodness.TIE),
            is_chosen=gain > 2 * (structure.size - fit.structure.size) + goodness.TIE,
            right_if_own=chances[0],
            right_if_rival=chances[1],
            chance_error=max(errors, default=None),
        )
        p_value = goodness.simulated_p_value(gain, under_own, goodness.TIE)
        return _about_replicates(request, own, fewest) | {
            "statistic": gain,
            "p_value": p_value,
            "rival": rivalry,
            "conclusion": rival_conclusion(p_value, rivalry),
            "note": f"This model: {describe_model(fit.structure.model)}. Rival: {describe_model(structure.model)}. The "
            "statistic is twice the rival's gain in log-likelihood.",
        }

    return work, compute
