"""Charts of readings against a degradation fit: their paths, and their residuals."""

from functools import partial

import numpy as np
from scipy import special

from app.charts.figure import INK, Chart, Json, axis, figure, line, points, rule, thinned
from app.charts.fits.at_use import time_axis
from app.charts.fits.headline import Headline
from models.data.readings import Readings
from models.degradation.residuals import standardised_residuals
from models.numerics.arrays import Floats, Ints, ignoring_float_errors

_MOST_GROUPS, _MOST_READINGS = 8, 6000


def path_charts(headline: Headline) -> list[Chart]:
    data = headline.fitted.fit.data
    shown = "Each unit's readings" if data.repeated else "Each specimen's reading"
    caption = f"{shown}, the fitted mean path of each condition, and the limit."
    if len(data.histories) > _MOST_GROUPS or len(data.time) > _MOST_READINGS:
        caption += " Only some of the curves and readings are drawn."
    whose = "its unit's predicted path" if data.repeated else "the mean path"
    return [
        Chart("paths", "Paths to the limit", caption, partial(_paths, headline)),
        Chart(
            "residuals",
            "Residuals against time",
            f"Each reading's distance from {whose}. A bend or a fan speaks for another power or response.",
            partial(_residuals, headline),
        ),
        Chart(
            "residual_probability",
            "Normal plot of the residuals",
            "If the noise is normal, the points follow a straight line.",
            partial(_normal_plot, headline),
        ),
    ]


def _groups(headline: Headline, data: Readings) -> list[tuple[int | None, str, Ints]]:
    """The conditions with the most units, and then all others: the history, its name, and the readings to draw."""
    wording, histories = headline.fitted.wording, data.histories
    largest = np.sort(np.argsort(-np.bincount(data.history, minlength=len(histories)), kind="stable")[:_MOST_GROUPS])
    # Whole units are left out first, so that a path that is drawn is drawn in full.
    stride = -(-len(data.time) // _MOST_READINGS)
    drawn = np.flatnonzero(data.unit % stride == 0)
    drawn = drawn[:: -(-len(drawn) // (2 * _MOST_READINGS))]
    history = data.history[data.unit[drawn]]
    groups: list[tuple[int | None, str, Ints]] = []
    for each in largest.tolist():
        words = [wording.levels(histories.factors_of(each)), wording.stress(histories.stress_at(each))]
        groups.append((each, ", ".join(filter(None, words)) or "Readings", drawn[history == each]))
    if len(histories) > _MOST_GROUPS:
        groups.append((None, "Other conditions", drawn[~np.isin(history, largest)]))
    return groups


def _parted(values: Floats, unit: Ints) -> Floats:
    """With a gap after each unit, so that one trace draws them all."""
    return np.insert(values, np.flatnonzero(np.diff(unit)) + 1, np.nan)


@ignoring_float_errors
def _paths(headline: Headline) -> Json:
    fit = headline.fitted.fit
    structure, data = fit.structure, fit.data
    start, traces = structure.parameters.path_values(fit.theta).start[0], []
    for index, (history, name, rows) in enumerate(_groups(headline, data)):
        time, value, group = data.time[rows], data.value[0, rows], {"legendgroup": name}
        if data.repeated:
            look: Json = {"mode": "lines+markers", "line": {"width": 1}, "marker": {"size": 3}, "opacity": 0.45} | group
            traces.append(line(_parted(time, data.unit[rows]), _parted(value, data.unit[rows]), name, index, **look))
        else:
            traces.append(points(time, value, name, index, marker={"size": 6, "opacity": 0.6}, **group))
        if history is not None:
            times = 1.05 * data.last_seen[data.history == history].max() * np.linspace(0, 1, 60) ** 2
            change = structure.mean_change(fit.theta, data.histories, np.full(len(times), history), times)[0]
            mean = structure.response.inverse(start + change)
            traces.append(line(times, mean, f"Fitted: {name}", index, line={"width": 3}, showlegend=False, **group))
    traces.append(line([0, 1.05 * data.time.max()], [structure.limit] * 2, "Limit", dash="dash", line={"color": INK}))
    return figure(traces, time_axis(headline), axis("Reading", structure.response.name == "log"), showlegend=True)


def _residuals(headline: Headline) -> Json:
    data, residuals = standardised_residuals(headline.fitted.fit)
    traces = [
        points(data.time[rows], residuals[rows], name, index, marker={"size": 5, "opacity": 0.6})
        for index, (_, name, rows) in enumerate(_groups(headline, data))
    ]
    return figure(traces, time_axis(headline), axis("Residual, in deviations of noise"), [rule("y", 0)])


def _normal_plot(headline: Headline) -> Json:
    residuals = np.sort(standardised_residuals(headline.fitted.fit)[1])
    shown = thinned(len(residuals))
    expected = special.ndtri((shown + 0.5) / len(residuals))
    ends = expected[[0, -1]]
    traces = [points(expected, residuals[shown], "Residuals", marker={"size": 5})]
    traces.append(line(ends, ends * residuals.std(), "Normal", 1))
    return figure(traces, axis("Normal quantile"), axis("Residual, in deviations of noise"))
