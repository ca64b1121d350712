"""Charts that hold a fit against the data of its test."""

from functools import partial

import numpy as np

from app.charts.figure import MUTED, Chart, Json, axis, figure, line, numbered, points, rule, thinned
from app.charts.fits.at_use import time_axis
from app.charts.fits.groups import Group, groups_of, leaves_groups_out, observed_words, plotted
from app.charts.fits.headline import Headline
from app.library import Fitted
from app.wording import with_unit
from models.checks.candidates import varying_stresses
from models.checks.goodness import expected_failures, hazards_since_entry
from models.core.measure import Measure
from models.core.quantity import Quantity
from models.data.nonparametric import observed_cdf
from models.numerics.arrays import Floats, ignoring_float_errors

# More bands than this hide each other.
_MOST_BANDS, _KNOTS = 3, 6
_MOST_PERIODS_DRAWN = 60


def data_charts(headline: Headline) -> list[Chart]:
    fitted = headline.fitted
    data, causes = fitted.fit.data, len(fitted.fit.structure.causes)
    charts = [_cdf_chart(headline, "cdf", "Fraction failed during the test", "The fitted curve", None)]
    if causes > 1:
        subject = "The fraction that would have failed were each cause the only one"
        charts.append(_cdf_chart(headline, "cdf_by_cause", "Fraction failed, by cause", subject, list(range(causes))))
    if data.failures[0]:
        caption = "Cox–Snell residuals of all units. If the model holds, the points follow the diagonal."
        charts.append(Chart("residuals", "Residuals", caption, partial(_residuals, fitted)))
    if data.kind != "failure_times" and data.failures[0]:
        caption = "Each point is one inspection or group. If the model holds, they scatter about the diagonal."
        charts.append(Chart("observed_fitted", "Observed against fitted", caption, partial(_observed_fitted, fitted)))
    if data.histories.steps > 1 or data.histories.pieces:
        caption = "The protocol's stress over time."
        if data.histories.pieces and np.isfinite(data.histories.pieces.period).any():
            caption += f" At most {_MOST_PERIODS_DRAWN} periods of a cycle are drawn."
        for index, stress in enumerate(varying_stresses(data.histories) or [None]):
            draw = partial(_stress_profile, headline, stress)
            charts.append(Chart(numbered("stress_profile", index), "Stress profile", caption, draw))
    return charts


def _surviving(group: Group, log_time: float) -> Measure:
    structure = group.fitted.fit.structure
    cause = None if group.cause is None else structure.causes[group.cause]
    return structure.in_test(Quantity("reliability", cause=cause, time=float(np.exp(log_time))), group.history)


def _cdf_chart(headline: Headline, name: str, title: str, subject: str, causes: list[int] | None) -> Chart:
    groups, work = groups_of(headline.fitted, causes), 0.0
    if len(groups) <= _MOST_BANDS:
        typical = _surviving(groups[0], np.log(groups[0].end))
        subject, work = (
            f"{subject}, with {headline.band_words(typical)}",
            len(groups) * headline.work(typical, _KNOTS) / 2,
        )
    caption = f"{subject}, over {observed_words(headline.fitted, bool(causes))}.{leaves_groups_out(headline.fitted)}"
    return Chart(name, title, caption, partial(_cdf, headline, causes), work)


def _changes(group: Group) -> Floats:
    return group.fitted.fit.structure.histories.changes(group.history, group.end, _MOST_PERIODS_DRAWN)


def _observed_trace(group: Group, name: str, index: int, shown: Json) -> Json:
    seen = group.observed()
    kept = thinned(len(seen.time))
    if group.data.has_intervals:
        return points(seen.time[kept], seen.after[kept], name, index, **shown)
    start = group.data.histories.entry_ages[group.data.history].min()
    heights = [seen.before[:1].sum(), *seen.after[kept], seen.after.max(initial=0)]
    return line([start, *seen.time[kept], group.end], heights, name, index, line={"shape": "hv", "width": 1}, **shown)


@ignoring_float_errors
def _cdf(headline: Headline, causes: list[int] | None) -> Json:
    groups, traces = groups_of(headline.fitted, causes), []
    # With one group, the legend has room to say which line is which.
    is_alone = len(groups) == 1
    for index, group in enumerate(groups):
        times = np.union1d(np.linspace(0, group.end, 121), _changes(group))
        shown: Json = {} if is_alone else {"legendgroup": str(index), "showlegend": False}
        if len(groups) <= _MOST_BANDS:
            along = np.log(np.union1d(times[2::3], [*_changes(group)[:10], group.end]))
            band = headline.band(partial(_surviving, group), along, knots=_KNOTS)
            traces += band.traces(lambda log_time, surviving: (np.exp(log_time), 1 - surviving), index, **shown)
        traces.append(_observed_trace(group, "Observed" if is_alone else f"{group.name}, observed", index, shown))
        name = "Fitted" if is_alone else group.name
        traces.append(line(times, -np.expm1(-group.hazards(times)), name, index, legendgroup=str(index)))
    fit = headline.fitted.fit
    ends = fit.structure.histories.ends
    changes = sorted({float(time) for group in groups[:2] for time in ends[group.history] if time < group.end})
    label = "stress change" if fit.structure.model.scale != "constant" else "step"
    shapes = [rule("x", time, label if len(changes) < 3 else "") for time in changes]
    reach: Json = {"rangemode": "tozero"} if fit.data.failures[0] else {"range": [0, 1]}
    return figure(traces, time_axis(headline), axis("Fraction failed", **reach), shapes, showlegend=True)


def _against_diagonal(trace: Json, reach: float, x_title: str, y_title: str) -> Json:
    diagonal = line([0, reach], [0, reach], "Perfect fit", line={"color": MUTED, "width": 1, "dash": "dash"})
    return figure([diagonal, trace], axis(x_title), axis(y_title))


@ignoring_float_errors
def _residuals(fitted: Fitted) -> Json:
    fit, data = fitted.fit, fitted.fit.data
    lower, upper = (np.maximum(hazards_since_entry(fit, time)[0], 0) for time in (data.lower, data.last_seen))
    seen = observed_cdf(lower, np.where(data.failed, np.maximum(upper, 1e-300), np.inf), data.count[0])
    kept, hazards = plotted(seen, data.has_intervals)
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


def _stress_profile(headline: Headline, stress: str | None) -> Json:
    fitted, traces = headline.fitted, []
    histories = fitted.fit.structure.histories
    for index, group in enumerate(groups_of(fitted)):
        edges = np.array([0, *_changes(group), group.end])
        # Each stretch is straight, so two points inside it give its ends.
        inside = edges[:-1, None] + np.diff(edges)[:, None] * np.array([1e-4, 1 - 1e-4])
        conditions = histories.conditions_at(np.full(inside.shape, group.history), inside)
        heights = np.array(conditions.stress[stress] if stress else conditions.step + 1, dtype=float)
        if histories.pieces and histories.pieces.periods_before(group.history, group.end) > _MOST_PERIODS_DRAWN:
            heights[np.diff(edges) > np.nanmin(histories.pieces.period[group.history])] = np.nan
        traces.append(line(np.column_stack([edges[:-1], edges[1:]]), heights, group.name, index))
    title = axis(with_unit(stress, fitted.dataset.stress_units.get(stress))) if stress else axis("Step", dtick=1)
    return figure(traces, time_axis(headline), title)
