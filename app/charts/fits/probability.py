"""The probability plot: each group of the test, and life at use with its bounds, on the distribution's own paper."""

from functools import partial

import numpy as np

from app.charts.figure import BLACK, Chart, Json, axis, figure, line, points
from app.charts.fits.at_use import headline_marks, life_at_use, marks, time_axis
from app.charts.fits.groups import Group, groups_of, leaves_groups_out, observed_words, plotted
from app.charts.fits.headline import Headline
from models.life.laws import CauseLaw
from models.numerics.arrays import Floats, ignoring_float_errors

_PAPER_PERCENTS = np.array([1e-4, 1e-3, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9])
_LONGEST_CONDITION = 50


def probability_charts(headline: Headline) -> list[Chart]:
    fitted, cause = headline.fitted, headline.condition.cause
    structure, histories = fitted.fit.structure, fitted.fit.structure.histories
    if not fitted.fit.data.failures[0]:
        return []
    causes = [structure.cause_index(cause)] if cause else list(range(len(structure.causes)))
    law, typical = structure.laws[causes[0]], headline.measure("quantile", probability=0.1)
    caption = f"Points ({observed_words(fitted, by_cause=True)}) near their line support the distribution."
    if law.is_plain and histories.pieces:
        caption += " Times are converted to the steady stress that would have worn as much by each group's last point."
    elif law.is_plain and histories.steps > 1:
        caption += " Times are converted to the stress at which each group began."
    caption += (
        f" The black line is life{headline.where}, with {headline.band_words(typical)}.{leaves_groups_out(fitted)}"
    )
    draw = partial(_probability, headline, causes)
    return [Chart("probability", f"{law.distribution.label} probability plot", caption, draw, headline.work(typical))]


def _at_one_stress(group: Group, law: CauseLaw, times: Floats) -> tuple[Floats, Floats, Floats]:
    """The times at which to plot these, and the times and cumulative hazards of the group's line."""
    lives = group.lives.causes[group.cause or 0].populations[0]
    if lives.bases.steady or not law.is_plain:
        along = np.geomspace(times.min() / 1.5, times.max() * (1.5 if lives.bases.steady else 1), 40)
        return times, along, group.hazards(along)
    log_exposures = lives.log_exposure(np.log(times), 0, 0)
    if group.fitted.fit.structure.histories.pieces:
        reference = np.log(times.max()) - log_exposures.max()
    else:
        # The first step whose stress does any harm.
        reference = lives.log_scale[0, 0, np.argmax(lives.log_scale[0, 0] < 200)]
    converted = np.exp(log_exposures + reference)
    along = np.geomspace(converted.min() / 1.5, converted.max() * 1.5, 40)
    return converted, along, -law.distribution.log_survival(np.log(along) - reference, lives.log_shape[0])


@ignoring_float_errors
def _probability(headline: Headline, causes: list[int]) -> Json:
    fitted = headline.fitted
    laws, groups = fitted.fit.structure.laws, groups_of(fitted, causes)
    paper_shape = groups[0].lives.causes[causes[0]].populations[0].log_shape[0]

    def paper(hazards: Floats) -> Floats:
        return laws[causes[0]].distribution.log_exposure(hazards, paper_shape)

    traces, heights = [], [np.array([0.1])]
    for index, group in enumerate(groups):
        seen = group.observed()
        kept, hazards = plotted(seen, group.data.has_intervals)
        if not len(kept):
            continue
        times, along, modelled = _at_one_stress(group, laws[group.cause or 0], seen.time[kept])
        traces.append(
            points(times, paper(hazards), group.name, index % BLACK, legendgroup=str(index), hoverinfo="x+name")
        )
        shown: Json = {"legendgroup": str(index), "showlegend": False, "hoverinfo": "skip"}
        traces.append(line(along, paper(modelled), group.name, index % BLACK, **shown))
        heights.append(hazards)
    life = life_at_use(headline)
    mark_times, mark_hazards = headline_marks(headline, life)
    every = np.concatenate([*heights, mark_hazards[(mark_hazards > 0) & np.isfinite(mark_hazards)]])
    least, most = every.min() / 2, every.max() * 1.6
    if any(law.susceptible for law in laws):
        most = 3 * np.concatenate(heights[1:] or heights).max()

    def placed(along: Floats, values: Floats) -> tuple[Floats, Floats]:
        time, hazard = life.time_and_hazard(along, values)
        return time, paper(hazard)

    traces += life.band.traces(placed, BLACK)
    # A legend cannot wrap, and the caption has the whole of a long condition.
    where = headline.where if len(headline.where) <= _LONGEST_CONDITION else " in use"
    use_name = "Fitted" if len(groups) == 1 and not where else f"Life{where}"
    traces.append(line(*placed(life.band.along, life.band.centre), use_name, BLACK, hoverinfo="x+name"))
    traces += [trace | {"hoverinfo": "x+name"} for trace in marks(mark_times, paper(mark_hazards))]
    ticks, span = paper(-np.log1p(-_PAPER_PERCENTS / 100)), paper(np.array([least, most]))
    labels = [f"{value:g}" for value in _PAPER_PERCENTS]
    scale = axis(
        "Failed (%)", tickvals=np.nan_to_num(ticks).tolist(), ticktext=labels, range=np.nan_to_num(span).tolist()
    )
    return figure(traces, time_axis(headline, log=True, **_time_range(traces, span)), scale, showlegend=True)


def _time_range(traces: list[Json], span: Floats) -> Json:
    """Of what lies within the paper's range. A wide band would otherwise squeeze the data into a corner."""
    times = [
        x
        for trace in traces
        if "fill" not in trace and trace.get("line", {}).get("dash") != "dash"
        for x, y in zip(trace["x"], trace["y"], strict=True)
        if x and y is not None and span[0] <= y <= span[1]
    ]
    return {"range": [float(np.log10(min(times))) - 0.15, float(np.log10(max(times))) + 0.15]} if times else {}
