"""The exact law of one estimate: its moments, density and tail probabilities."""

import numpy as np

from app.analyses.budgets import check_exact_size
from app.errors import NotApplicable
from app.jobs.task import Runner, Task
from app.library import Fitted, Library
from app.schemas.base import finite
from app.schemas.fits import Covariance, SamplingDistributionRequest, SamplingDistributionResult
from models.core.fit import Fit
from models.core.measure import Measure
from models.core.quantity import Quantity
from models.data.protocol import Design
from models.exact.estimator_law import EstimatorLaw
from models.intervals.exact import law_of, saw_no_failure
from models.intervals.limits import IntervalInputs
from models.intervals.registry import check_methods, exact_limit_work
from models.life.levels import is_exponential_mean
from models.numerics.arrays import Floats

_DENSITY_POINTS = 101


def prepare_sampling_distribution(request: SamplingDistributionRequest, fitted: Fitted, library: Library) -> Task:
    inputs = fitted.inputs()
    measure = fitted.fit.structure.measure(Quantity("parameter", request.parameter, request.cause))
    check_methods(inputs, ["exact"], [measure])
    if not is_exponential_mean(measure):
        raise NotApplicable("The exact law is that of an estimated exponential mean life: a free parameter 'scale'.")
    tabulating = check_exact_size(library.limits, inputs, ["exact"], [measure])
    evaluations = len(request.true_values) + len(request.density_at or range(_DENSITY_POINTS)) / 4
    work = exact_limit_work(inputs, measure) * (evaluations / 5 + fitted.fit.structure.size)
    work += tabulating * min(1 + len(request.true_values), 20)
    library.limits.check("max_work", work, "rows to fit", "Ask for fewer true values.")
    label = fitted.wording.label(measure.quantity)

    def run(runner: Runner) -> SamplingDistributionResult:
        if saw_no_failure(inputs, measure):
            return _without_estimate(request, label)
        return runner.call(describe_law, request, label, fitted.fit, fitted.dataset.replay, measure)

    return Task(f"Exact law of {request.parameter}: {fitted.dataset.name}", work, run, fitted.dataset_id, fitted.id)


def _without_estimate(request: SamplingDistributionRequest, label: str) -> SamplingDistributionResult:
    return SamplingDistributionResult(
        **dict.fromkeys(("estimate", "bias", "standard_error", "mean_squared_error")),
        parameter=request.parameter,
        cause=request.cause,
        label=label,
        covariances=[],
        true_values=request.true_values,
        tail_probabilities=[None] * len(request.true_values),
        density_at=request.density_at or [],
        density=[None] * len(request.density_at or []),
        note="No failure was seen here, so there is no estimate to have a law.",
    )


def density_grid(law: EstimatorLaw, points: int) -> Floats:
    mean, error = float(law.estimate[0] + law.bias[0]), float(law.standard_error[0])
    return np.linspace(max(mean - 4.5 * error, mean / points), mean + 4.5 * error, points)


def describe_law(
    request: SamplingDistributionRequest, label: str, fit: Fit, design: Design, measure: Measure
) -> SamplingDistributionResult:
    law = law_of(IntervalInputs(fit, lambda: design), measure)
    truths, parameters = np.array(request.true_values), fit.structure.parameters.free
    tails = (
        law.tail(truths, np.repeat(law.estimate, len(truths)), np.zeros(len(truths), int)) if len(truths) else truths
    )
    grid = density_grid(law, _DENSITY_POINTS) if request.density_at is None else np.array(request.density_at)
    covariances = law.covariances()
    notes = [law.caveat, design.assumption]
    if covariances is None and len(parameters) > 1:
        notes.append("Covariances with the other estimates are not computed for this protocol.")
    return SamplingDistributionResult(
        parameter=request.parameter,
        cause=request.cause,
        label=label,
        estimate=finite(law.estimate[0]),
        bias=finite(law.bias[0]),
        standard_error=finite(law.standard_error[0]),
        mean_squared_error=finite(law.standard_error[0] ** 2 + law.bias[0] ** 2),
        covariances=[
            Covariance(name=parameters[index].name, cause=parameters[index].cause, covariance=finite(value))
            for index, value in sorted((covariances or {}).items())
        ],
        true_values=request.true_values,
        tail_probabilities=[finite(tail) for tail in tails],
        density_at=grid.tolist(),
        density=[finite(value) for value in law.density(grid)],
        note=" ".join(filter(None, notes)) or None,
    )
