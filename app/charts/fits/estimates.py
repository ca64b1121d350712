"""Charts of the uncertainty of one quantity: its exact law, or its posterior."""

from functools import partial

import numpy as np

from app.analyses.method_choice import affordable_methods
from app.analyses.sampling_distributions import density_grid
from app.charts.figure import Chart, Json, axis, figure, line, points, rule
from app.charts.fits.headline import Headline
from app.charts.results import DENSITY_CAPTION, density_figure
from app.wording import figures, is_hours, percent, with_unit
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
_POINTS = 41


def _subject(headline: Headline) -> Measure | None:
    """The parameter that the viewer named; or else their headline; or else the first parameter that has an estimate."""
    fit, view = headline.fitted.fit, headline.view
    if view.quantity and not view.parameter:
        return fit.structure.measure(headline.quantity)
    matching = [
        (bool(empty), parameter)
        for parameter, empty in zip(fit.structure.parameters.free, fit.empty[0], strict=True)
        if view.parameter in (None, parameter.name) and view.cause in (None, parameter.cause)
    ]
    if matching:
        first = min(matching, key=lambda pair: pair[0])[1]
        return fit.structure.measure(Quantity("parameter", first.name, first.cause))
    if view.parameter is None:
        return None
    return fit.structure.measure(Quantity("parameter", view.parameter, view.cause or fit.structure.causes[0]))


def estimate_charts(headline: Headline) -> list[Chart]:
    fitted, inputs, measure = headline.fitted, headline.inputs, _subject(headline)
    if measure is None or measure.is_known:
        return []
    label, level = fitted.wording.label(measure.quantity), percent(headline.view.level)
    limits = "limits" if headline.sides_of(measure) == "two" else "limit"
    if fitted.fit.draws is not None:
        caption = f"The posterior density, with its {level} credible {limits}."
        return [Chart("posterior", f"Posterior: {label}", caption, partial(_posterior, headline, measure))]
    agrees = headline.view.method in ("recommended", "exact") or not fitted.fit.data.failures[0]
    if not agrees or "exact" not in affordable_methods(inputs, measure, headline.limits):
        return []
    caption = f"The exact {level} {limits}: the true value at which the curve crosses a dotted line."
    work = _LIMITS_IN_A_CHART * (exact_limit_work(inputs, measure) + size_of(inputs, measure).shared_work / 4)
    charts = [Chart("tail_probability", f"Tail probability: {label}", caption, partial(_tail, headline, measure), work)]
    mean = DecidingLevel.of(measure).as_parameter()
    if mean and is_exponential_mean(mean) and not saw_no_failure(inputs, measure):
        title = f"Exact density: {fitted.wording.label(mean.quantity)}"
        charts.append(Chart("estimator_density", title, DENSITY_CAPTION, partial(_density, headline, mean), work))
    return charts


def _axis_of(headline: Headline, measure: Measure) -> tuple[str, float]:
    """The axis's title, and the factor that puts a value in its unit."""
    wording, quantity = headline.fitted.wording, measure.quantity
    if quantity.type == "hazard" and is_hours(wording.time_unit):
        return with_unit(wording.label(quantity), "FIT"), 1e9
    return with_unit(wording.label(quantity), wording.unit(quantity)), 1.0


@ignoring_float_errors
def _tail(headline: Headline, measure: Measure) -> Json:
    fit, inputs, level = headline.fitted.fit, headline.inputs, DecidingLevel.of(measure)
    tails = Tails.of([headline.view.level], headline.sides_of(measure))
    shares = (tails if level.rises else tails.mirrored()).probability
    if saw_no_failure(inputs, measure):
        chances, chance = np.exp(-np.geomspace(10, 1 / 30, _POINTS)), "P(no failure)"
        log_means = level.log_means_of_no_failure(fit, chances)[0]
        is_bounded = tails.upper != level.rises
        shares = shares[is_bounded]
        log_limits = level.log_means_of_no_failure(fit, shares)[0] if len(shares) else shares
    else:
        law, chance = law_of(inputs, measure), "P(estimated life > observed)"
        both = law.log_limits(law.estimate, np.concatenate([[0.025, 0.975], shares]))[0]
        log_limits, centre = both[2:], np.log(law.estimate[0])
        reach = [
            centre,
            *np.where(np.isfinite(both[:2]), both[:2], centre + np.array([-3, 5])),
            *both[np.isfinite(both)],
        ]
        log_means = np.linspace(min(reach) - np.ptp(reach) / 3, max(reach) + np.ptp(reach) / 3, _POINTS)
        chances = law.tail(np.exp(log_means), np.repeat(law.estimate, _POINTS), np.zeros(_POINTS, int))
    title, factor = _axis_of(headline, measure)
    values, limits = (
        factor * measure.link.value(level.linked_at(fit, each[None])[0]) for each in (log_means, log_limits)
    )
    found = np.isfinite(log_limits)
    words = {"mode": "markers+text", "cliponaxis": False, "text": [figures(limit) for limit in limits[found]]}
    words["textposition"] = np.where(shares < 0.5, "top left" if level.rises else "top right", "bottom right")[
        found
    ].tolist()
    name = f"Exact {percent(headline.view.level)} limit{'s' if len(shares) > 1 else ''}"
    traces = [line(values, chances, chance), points(limits[found], shares[found], name, 1, **words)]
    shapes = [rule("y", share, f"{share:.4g}", "end" if (share < 0.5) == level.rises else "start") for share in shares]
    is_wide = measure.link is LOG and np.nanmax(values) > 10 * np.nanmin(values)
    return figure(traces, axis(f"True value: {title}", log=bool(is_wide)), axis(chance, range=[-0.02, 1.08]), shapes)


def _density(headline: Headline, measure: Measure) -> Json:
    law = law_of(headline.inputs, measure)
    grid, title = density_grid(law, 201), _axis_of(headline, measure)[0]
    return density_figure(grid.tolist(), law.density(grid).tolist(), float(law.estimate[0]), f"Estimate of: {title}")


@ignoring_float_errors
def _posterior(headline: Headline, measure: Measure) -> Json:
    fit, link, (title, factor) = headline.fitted.fit, measure.link, _axis_of(headline, measure)
    assert fit.draws is not None
    draws = measure.linked(fit.draws[0])
    finite = draws[np.isfinite(draws)] if np.isfinite(draws).any() else np.zeros(1)
    density, edges = np.histogram(finite, 60, tuple(np.quantile(finite, [0.001, 0.999])), density=True)
    centres = (edges[1:] + edges[:-1]) / 2
    curve = line(
        factor * link.value(centres),
        density if link is LOG else density / link.slope(centres),
        "Posterior",
        fill="tozeroy",
    )
    tails = Tails.of([headline.view.level], headline.sides_of(measure))
    limits = factor * link.value(np.quantile(draws, tails.probability, method="nearest"))
    shapes = [
        rule("x", limit, "upper" if upper else "lower")
        for limit, upper in zip(limits, tails.upper, strict=True)
        if np.isfinite(limit)
    ]
    return figure([curve], axis(title, link is LOG), axis("Density of the log" if link is LOG else "Density"), shapes)
