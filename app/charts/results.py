"""Charts that need only a stored result: of intervals, exact laws and comparisons."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from app.charts.figure import MUTED, Chart, Json, axis, colour, figure, line, numbered, points, rule, wrapped
from app.schemas.comparisons import ComparisonResult
from app.schemas.fits import SamplingDistributionResult
from app.schemas.intervals import Histogram, Interval, IntervalsResult
from app.wording import percent, with_unit
from models.intervals.registry import METHODS


class Span(NamedTuple):
    label: str
    estimate: float | None
    lower: float | None
    upper: float | None
    marked: bool = False


def forest(spans: Sequence[Span], title: str, marked_as: str, shapes: Sequence[Json] = ()) -> Json:
    """One row for each span, top down. An open end runs to the edge of the plot and ends in an arrow."""
    values = [value for span in spans for value in span[1:4] if isinstance(value, float)] or [1.0]
    low, high = min(values), max(values)
    log = low > 0 and high > 30 * low
    edges = (low / 1.5, high * 1.5) if log else (low - (high - low) / 12, high + (high - low) / 12)
    traces, top_marked = [], next((row for row, span in enumerate(spans) if span.marked), None)
    for row, span in enumerate(spans):
        shade = {"color": colour(0) if span.marked else MUTED}
        if span.lower is not None or span.upper is not None:
            ends = [edges[0] if span.lower is None else span.lower, edges[1] if span.upper is None else span.upper]
            caps = ["triangle-left" if span.lower is None else "line-ns-open"]
            caps += ["triangle-right" if span.upper is None else "line-ns-open"]
            look: Json = {"mode": "lines+markers", "marker": shade | {"symbol": caps, "size": 9}, "line": shade}
            traces.append(line(ends, [row, row], span.label, showlegend=False, hoverinfo="x+name", **look))
        if span.estimate is not None:
            first_marked = row == top_marked
            name = marked_as if first_marked else span.label
            traces.append(points([span.estimate], [row], name, marker=shade, showlegend=first_marked, hoverinfo="x"))
    # Each label stands above its row, which leaves the whole width of a phone to the limits.
    place = {"xref": "paper", "x": 0, "xanchor": "left", "yanchor": "bottom", "yshift": 4, "align": "left"}
    texts = [wrapped(span.label, 42) for span in spans]
    labels = [place | {"y": row, "text": text, "showarrow": False} for row, text in enumerate(texts)]
    height = 130 + len(spans) * (24 + 16 * max((text.count("<br>") + 1 for text in texts), default=1))
    rows = axis("", range=[len(spans) - 0.6, -0.85], visible=False)
    layout = {"annotations": labels, "height": height, "showlegend": True, "margin": {"l": 16, "r": 16, "t": 24}}
    return figure(traces, axis(title, log), rows, shapes, **layout)


def _interval_forest(rows: list[Interval]) -> Json:
    several = len({row.level for row in rows}) > 1
    spans = [
        Span(
            METHODS[row.method].label + f", {percent(row.level)}" * several,
            row.estimate,
            row.lower,
            row.upper,
            row.preferred,
        )
        for row in rows
    ]
    return forest(spans, with_unit(rows[0].label, rows[0].unit), "Preferred")


def histogram_outline(histogram: Histogram, name: str) -> Json:
    counts = np.repeat(histogram.counts, 2)
    return line(np.repeat(histogram.edges, 2), [0, *counts, 0], name, fill="tozeroy", line={"width": 1})


def _bootstrap_histogram(histogram: Histogram, rows: list[Interval]) -> Json:
    outline = histogram_outline(histogram, "Replicates")
    shown = next(row for row in rows if METHODS[row.method].bootstraps)
    marks = {"lower": shown.lower, "estimate": shown.estimate, "upper": shown.upper}
    shapes = [rule("x", value, name) for name, value in marks.items() if value]
    return figure(
        [outline], axis(with_unit(shown.label, shown.unit), histogram.logarithmic), axis("Replicates"), shapes
    )


def _by_quantity(items: Sequence[Any]) -> dict[str, list[Any]]:
    grouped = defaultdict(list)
    for item in items:
        grouped[item.quantity.key].append(item)
    return grouped


def interval_charts(result: IntervalsResult) -> list[Chart]:
    charts, intervals, histograms = [], _by_quantity(result.intervals), _by_quantity(result.histograms)
    for index, answer in enumerate(result.answers):
        rows = intervals[answer.quantity.key]
        caption = "Each method's limits. An arrow marks an end that is open."
        charts.append(Chart(numbered("forest", index), rows[0].label, caption, partial(_interval_forest, rows)))
        for histogram in histograms[answer.quantity.key][:1]:
            caption = "The estimate in each replay of the test, with the first bootstrap method's limits."
            draw = partial(_bootstrap_histogram, histogram, rows)
            charts.append(Chart(numbered("bootstrap", index), f"Bootstrap: {rows[0].label}", caption, draw))
    return charts


DENSITY_CAPTION = "How the estimate would vary over repeats of this test, were the estimates the truth."


def density_figure(values: Sequence[float], density: Sequence[float | None], estimate: float, title: str) -> Json:
    curve = line(values, np.array(density, dtype=float), "Exact density", fill="tozeroy")
    return figure([curve], axis(title), axis("Density", rangemode="tozero"), [rule("x", estimate, "estimate")])


def sampling_charts(result: SamplingDistributionResult) -> list[Chart]:
    if result.estimate is None:
        return []
    draw = partial(density_figure, result.density_at, result.density, result.estimate, f"Estimate of: {result.label}")
    return [Chart("estimator_density", "Exact density of the estimator", DENSITY_CAPTION, draw)]


def comparison_charts(result: ComparisonResult) -> list[Chart]:
    ranked = [row for row in result.models if row.rank]
    gaps = [Span(row.description, row.delta_aicc, None, None, row.rank == 1) for row in ranked]
    caption = "Lower is better. The data hardly tell apart models within 4 of the best."
    charts = [Chart("ranking", "Fit by AICc", caption, partial(forest, gaps, "ΔAICc", "Best", [rule("x", 4)]))]
    if result.label:
        spans = [Span(row.description, row.estimate, row.lower, row.upper, row.rank == 1) for row in ranked]
        draw = partial(forest, spans, with_unit(result.label, result.unit), "Best by AICc")
        caption = f"With {percent(result.level)} limits, best fit first: how much the choice of model matters."
        charts.insert(0, Chart("forest", f"{result.label}, model by model", caption, draw))
    return charts if ranked else []
