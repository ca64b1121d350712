"""Charts that hold a fit against the data of its test."""

from functools import partial

import numpy as np

from app.charts.figure import MUTED, PALETTE, Chart, Json, axis, band, figure, line, numbered, points, rule, thinned
from app.library import Fitted
from app.wording import percent, with_unit
from models.checks.criteria import varying_stresses
from models.checks.goodness import cumulative_hazards, expected_failures
from models.data.life_data import LifeData
from models.data.nonparametric import StepCurve
from models.intervals.bands import band_of, largest_groups, observed_cdf
from models.numerics.arrays import Floats, Ints, ignoring_float_errors

_PAPER_PERCENTS = np.array([1e-4, 1e-3, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9])


def data_charts(fitted: Fitted, cause: str | None, level: float) -> list[Chart]:
    data, structure = fitted.fit.data, fitted.fit.structure
    observed = "Turnbull's estimate" if data.has_intervals else "the Kaplan–Meier estimate"
    has_more = len(data.histories) > len(PALETTE) and len(largest_groups(data, len(PALETTE) + 1)) > len(PALETTE)
    largest = f" At most the {len(PALETTE)} largest groups are drawn." * has_more
    caption = f"The fitted curve with its pointwise {percent(level)} band, over {observed}.{largest}"
    charts = [Chart("cdf", "Fraction failed during the test", caption, partial(_cdf, fitted, level))]
    if len(structure.causes) > 1:
        caption = "The fraction that would have failed were each cause the only one, fitted and by Kaplan–Meier."
        charts.append(
            Chart("cdf_by_cause", "Fraction failed, by cause", caption, partial(_cdf_by_cause, fitted, level))
        )
    if data.failures[0]:
        causes = [structure.cause_index(cause)] if cause else list(range(len(structure.causes)))
        caption = f"Points ({observed}) near their line support the distribution.{largest}"
        caption += " Times are converted to the first step's stress." * (data.histories.steps > 1)
        title = f"{structure.laws[causes[0]].distribution.label} probability plot"
        charts.append(Chart("probability", title, caption, partial(_probability, fitted, causes)))
        caption = "Cox–Snell residuals of all units. If the model holds, the points follow the diagonal."
        charts.append(Chart("residuals", "Residuals", caption, partial(_residuals, fitted)))
    if data.kind != "failure_times" and data.failures[0]:
        caption = "Each point is one inspection or group. If the model holds, they scatter about the diagonal."
        charts.append(Chart("observed_fitted", "Observed against fitted", caption, partial(_observed_fitted, fitted)))
    if data.histories.steps > 1:
        for index, stress in enumerate(varying_stresses(data.histories) or [None]):
            draw = partial(_stress_profile, fitted, stress)
            charts.append(Chart(numbered("stress_profile", index), "Stress profile", "The protocol's steps.", draw))
    return charts


def _time_axis(fitted: Fitted, log: bool = False) -> Json:
    return axis(with_unit("Time", fitted.dataset.time_unit), log)


def _group_name(fitted: Fitted, history: int, otherwise: str) -> str:
    histories = fitted.fit.data.histories
    own = [name for name in fitted.dataset.records.stress if np.ptp(histories.stress[name][history]) == 0]
    stress = fitted.wording.stress({name: histories.stress[name][history, 0] for name in own})
    return ", ".join(filter(None, [histories.profiles[history], stress])) or otherwise


def _hazards(fitted: Fitted, theta: Floats, history: int, times: Floats) -> Floats:
    histories = fitted.fit.data.histories.take(np.array([history]))
    return cumulative_hazards(fitted.fit.structure, theta, histories, np.zeros(len(times), int), times[None])


def _observed(data: LifeData) -> StepCurve:
    return observed_cdf(data.lower[0], data.upper[0], data.count[0])


def _changes(fitted: Fitted, history: int, end: float) -> list[float]:
    return [float(time) for time in fitted.fit.data.histories.ends[history] if time < end]


@ignoring_float_errors
def _cdf_traces(
    fitted: Fitted, history: int, data: LifeData, causes: slice, name: str, index: int, level: float
) -> list[Json]:
    end = float(data.last_seen.max())
    times = np.union1d(np.linspace(0, end, 121), _changes(fitted, history, end))
    curve = band_of(
        fitted.fit, lambda theta: np.log(_hazards(fitted, theta, history, times)[:, causes].sum(axis=1)), level
    )
    cdf, seen = curve.mapped(lambda log_hazard: -np.expm1(-np.exp(log_hazard))), _observed(data)
    kept = thinned(len(seen.time))
    group: Json = {"legendgroup": str(index), "showlegend": False}
    if data.has_intervals:
        observed = points(seen.time[kept], seen.after[kept], f"{name}, observed", index, **group)
    else:
        heights = [0, *seen.after[kept], seen.after.max(initial=0)]
        observed = line(
            [0, *seen.time[kept], end], heights, f"{name}, observed", index, line={"shape": "hv", "width": 1}, **group
        )
    fitted_line = line(times, cdf.centre, name, index, legendgroup=str(index))
    return [band(times, cdf.lower, cdf.upper, f"{name}, band", index, **group), observed, fitted_line]


def _cdf_figure(fitted: Fitted, traces: list[Json]) -> Json:
    data = fitted.fit.data
    changes = sorted(
        {time for history, _ in largest_groups(data, 2) for time in _changes(fitted, history, data.last_seen.max())}
    )
    label = "stress change" if fitted.fit.structure.model.scale != "constant" else "step"
    shapes = [rule("x", time, label if len(changes) < 3 else "") for time in changes]
    reach: Json = {"rangemode": "tozero"} if data.failures[0] else {"range": [0, 1]}
    return figure(traces, _time_axis(fitted), axis("Fraction failed", **reach), shapes, showlegend=True)


def _cdf(fitted: Fitted, level: float) -> Json:
    data, traces = fitted.fit.data, []
    for index, (history, rows) in enumerate(largest_groups(data, len(PALETTE))):
        name = _group_name(fitted, history, "All units")
        traces += _cdf_traces(fitted, history, data.select(rows), slice(None), name, index, level)
    if len(traces) == 3:  # With one group, the legend has room to say which line is which.
        for trace, name in zip(traces, (f"{percent(level)} band", "Observed", "Fitted"), strict=True):
            trace |= {"name": name, "showlegend": True, "legendgroup": name}
    return _cdf_figure(fitted, traces)


def _by_cause(fitted: Fitted, causes: list[int]) -> list[tuple[int, LifeData, int, str]]:
    """For each of the largest groups and each cause: the history, the data as that cause sees them, and a name."""
    data, names = fitted.fit.data, fitted.fit.structure.causes
    return [
        (
            history,
            data.select(rows).for_cause(cause) if len(names) > 1 else data.select(rows),
            cause,
            ", ".join(filter(None, [names[cause], _group_name(fitted, history, "" if names[cause] else "All units")])),
        )
        for history, rows in largest_groups(data, max(len(PALETTE) // len(causes), 1))
        for cause in causes
    ]


def _cdf_by_cause(fitted: Fitted, level: float) -> Json:
    traces = []
    for index, (history, data, cause, name) in enumerate(
        _by_cause(fitted, list(range(len(fitted.fit.structure.causes))))
    ):
        traces += _cdf_traces(fitted, history, data, slice(cause, cause + 1), name, index, level)
    return _cdf_figure(fitted, traces)


def _plotted(seen: StepCurve, has_intervals: bool) -> tuple[Ints, Floats]:
    """Which points to draw and their cumulative hazards: at an exact failure, halfway up the step."""
    heights = seen.after if has_intervals else (seen.before + seen.after) / 2
    kept = thinned(int((heights < 1 - 1e-9).sum()))
    return kept, -np.log1p(-heights[kept])


@ignoring_float_errors
def _probability(fitted: Fitted, causes: list[int]) -> Json:
    fit, distribution = fitted.fit, fitted.fit.structure.laws[causes[0]].distribution
    traces, heights, paper_shape = [], [np.array([0.1])], None
    for index, (history, data, cause, name) in enumerate(_by_cause(fitted, causes)):
        lives = (
            fit.structure.lives(fit.theta, fit.data.histories.take(np.array([history]))).causes[cause].populations[0]
        )
        scales, shape = np.exp(lives.log_scale[0, 0]), lives.log_shape[0, 0]
        paper_shape = shape if paper_shape is None else paper_shape
        seen, reference = _observed(data), scales[np.argmax(scales < 1e100)]
        kept, hazards = _plotted(seen, data.has_intervals)
        if not len(kept):
            continue
        exposure = np.exp(
            distribution.log_exposure(_hazards(fitted, fit.theta, history, seen.time[kept])[0, cause], shape)
        )
        times = seen.time[kept] if len(scales) == 1 else reference * exposure
        along = np.geomspace(times.min() / 1.5, times.max() * 1.5, 30)
        modelled = -distribution.log_survival(np.log(along / reference), np.full(30, shape))
        traces.append(
            points(
                times,
                distribution.log_exposure(hazards, paper_shape),
                name,
                index,
                legendgroup=str(index),
                hoverinfo="x+name",
            )
        )
        shown: Json = {"legendgroup": str(index), "showlegend": False, "hoverinfo": "skip"}
        traces.append(line(along, distribution.log_exposure(modelled, paper_shape), name, index, **shown))
        heights.append(hazards)
    paper = np.array(paper_shape)
    ticks = distribution.log_exposure(-np.log1p(-_PAPER_PERCENTS / 100), paper)
    span = distribution.log_exposure(
        np.array([np.concatenate(heights).min() / 2, np.concatenate(heights).max() * 1.6]), paper
    )
    labels = [f"{value:g}" for value in _PAPER_PERCENTS]
    scale = axis(
        "Failed (%)", tickvals=np.nan_to_num(ticks).tolist(), ticktext=labels, range=np.nan_to_num(span).tolist()
    )
    return figure(traces, _time_axis(fitted, log=True), scale, showlegend=True)


def _against_diagonal(trace: Json, reach: float, x_title: str, y_title: str) -> Json:
    diagonal = line([0, reach], [0, reach], "Perfect fit", line={"color": MUTED, "width": 1, "dash": "dash"})
    return figure([diagonal, trace], axis(x_title), axis(y_title))


@ignoring_float_errors
def _residuals(fitted: Fitted) -> Json:
    fit, data = fitted.fit, fitted.fit.data
    lower, upper = (
        cumulative_hazards(fit.structure, fit.theta, data.histories, data.history, time)[0].sum(axis=0)
        for time in (data.lower, data.last_seen)
    )
    seen = observed_cdf(lower, np.where(data.failed, np.maximum(upper, 1e-300), np.inf), data.count[0])
    kept, hazards = _plotted(seen, data.has_intervals)
    reach = max(seen.time[kept].max(initial=0), hazards.max(initial=0))
    return _against_diagonal(
        points(seen.time[kept], hazards, "Residuals"), reach, "Residual", "Its observed cumulative hazard"
    )


@ignoring_float_errors
def _observed_fitted(fitted: Fitted) -> Json:
    expected, observed = expected_failures(fitted.fit)[0], fitted.fit.data.life_table.failed[0]
    kept = np.argsort(expected)[thinned(len(expected))]
    trace = points(expected[kept], observed[kept], "Groups")
    return _against_diagonal(trace, max(expected.max(), observed.max()), "Fitted failures", "Observed failures")


def _stress_profile(fitted: Fitted, stress: str | None) -> Json:
    data, traces = fitted.fit.data, []
    for index, (history, rows) in enumerate(largest_groups(data, len(PALETTE))):
        end = float(data.last_seen[0, rows].max())
        starts = [0, *_changes(fitted, history, end)]
        levels = data.histories.stress[stress][history] if stress else np.arange(len(starts)) + 1
        heights = [*levels[: len(starts)], levels[len(starts) - 1]]
        traces.append(
            line([*starts, end], heights, _group_name(fitted, history, "All units"), index, line={"shape": "hv"})
        )
    title = axis(with_unit(stress, fitted.dataset.stress_units.get(stress))) if stress else axis("Step", dtick=1)
    return figure(traces, _time_axis(fitted), title)
