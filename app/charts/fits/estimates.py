"""Charts of the uncertainty of one parameter: its exact law, or its posterior."""

from functools import partial

import numpy as np

from app.analyses.method_choice import affordable_methods
from app.analyses.sampling_distributions import density_grid
from app.charts.figure import Chart, Json, axis, figure, line, points, rule
from app.charts.results import DENSITY_CAPTION, density_figure
from app.library import Fitted
from app.settings import Limits
from app.wording import figures, percent, with_unit
from models.core.links import LOG
from models.core.measure import Measure
from models.core.quantity import Quantity
from models.intervals.exact import law_of, saw_no_failure, size_of
from models.intervals.limits import Tails
from models.intervals.registry import exact_limit_work
from models.life.levels import DecidingLevel, is_exponential_mean
from models.numerics.arrays import ignoring_float_errors

# A curve of the exact law costs about as much as so many exact limits.
_LIMITS_IN_A_CHART = 20


def estimate_charts(fitted: Fitted, name: str | None, cause: str | None, level: float, limits: Limits) -> list[Chart]:
    """With no parameter named, the first that has an estimate."""
    fit, inputs = fitted.fit, fitted.inputs()
    matching = [
        (bool(empty), parameter)
        for parameter, empty in zip(fit.structure.parameters.free, fit.empty[0], strict=True)
        if name in (None, parameter.name) and cause in (None, parameter.cause)
    ]
    if matching:
        first = min(matching, key=lambda pair: pair[0])[1]
        name, cause = first.name, first.cause
    elif name is None:
        return []
    else:
        cause = cause or fit.structure.causes[0]
    measure = fit.structure.measure(Quantity("parameter", name, cause))
    label = fitted.wording.label(measure.quantity)
    title = with_unit(label, fitted.wording.unit(measure.quantity))
    if fit.draws is not None and not measure.is_known:
        caption = f"The posterior density, with its {percent(level)} credible limits."
        return [Chart("posterior", f"Posterior: {label}", caption, partial(_posterior, fitted, measure, title, level))]
    if not is_exponential_mean(measure) or "exact" not in affordable_methods(inputs, measure, limits):
        return []
    caption = f"The exact {percent(level)} limits are the true values at which the curve crosses the dotted lines."
    work = _LIMITS_IN_A_CHART * (exact_limit_work(inputs, measure) + size_of(inputs, measure).shared_work)
    draw = partial(_tail, fitted, measure, title, level)
    charts = [Chart("tail_probability", f"Tail probability: {label}", caption, draw, work)]
    if not saw_no_failure(inputs, measure):
        draw = partial(_density, fitted, measure, title)
        charts.append(Chart("estimator_density", f"Exact density: {label}", DENSITY_CAPTION, draw, work))
    return charts


@ignoring_float_errors
def _tail(fitted: Fitted, measure: Measure, title: str, level: float) -> Json:
    inputs, shares = fitted.inputs(), Tails.of([level], "two").probability
    if saw_no_failure(inputs, measure):
        exposure = max(DecidingLevel.of(measure).failures_and_exposure(fitted.fit)[1][0], 1e-300)
        means, limits = exposure * np.geomspace(0.1, 30, 41), np.array([exposure / -np.log(shares[0]), np.inf])
        tails, chance = np.exp(-exposure / means), "P(no failure)"
    else:
        law = law_of(inputs, measure)
        log_limits, centre = law.log_limits(law.estimate, shares)[0], np.log(law.estimate[0])
        low, high = np.where(np.isfinite(log_limits), log_limits, centre + np.array([-3, 5]))
        low, high = min(low, centre), max(high, centre)
        means, limits = np.exp(np.linspace(low - (high - low) / 3, high + (high - low) / 3, 41)), np.exp(log_limits)
        tails, chance = law.tail(means, np.repeat(law.estimate, 41), np.zeros(41, int)), "P(estimator > observed)"
    found = np.isfinite(limits) & (limits > 0)
    words = {"mode": "markers+text", "cliponaxis": False, "text": [figures(limit) for limit in limits[found]]}
    words["textposition"] = np.array(["top left", "bottom right"])[found].tolist()
    traces = [
        line(means, tails, chance),
        points(limits[found], shares[found], f"Exact {percent(level)} limits", 1, **words),
    ]
    shapes = [rule("y", shares[0], "α/2"), rule("y", shares[1], "1 − α/2", label_at="start")]
    return figure(
        traces, axis(f"True value: {title}", log=means[-1] > 10 * means[0]), axis(chance, range=[-0.02, 1.08]), shapes
    )


def _density(fitted: Fitted, measure: Measure, title: str) -> Json:
    law = law_of(fitted.inputs(), measure)
    grid = density_grid(law, 201)
    return density_figure(grid.tolist(), law.density(grid).tolist(), float(law.estimate[0]), f"Estimate of: {title}")


@ignoring_float_errors
def _posterior(fitted: Fitted, measure: Measure, title: str, level: float) -> Json:
    assert fitted.fit.draws is not None
    draws, link = measure.linked(fitted.fit.draws[0]), measure.link
    density, edges = np.histogram(draws, 60, tuple(np.quantile(draws, [0.001, 0.999])), density=True)
    curve = line(link.value((edges[1:] + edges[:-1]) / 2), density, "Posterior", fill="tozeroy")
    limits = link.value(np.quantile(draws, Tails.of([level], "two").probability))
    shapes = [rule("x", limit, name) for limit, name in zip(limits, ("lower", "upper"), strict=True)]
    return figure([curve], axis(title, link is LOG), axis("Density of the log" if link is LOG else "Density"), shapes)
