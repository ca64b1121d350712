"""Charts of a simulation study."""

from functools import partial

import numpy as np

from app.charts.figure import Chart, Json, axis, bars, figure, numbered, points, rule
from app.charts.results import Span, forest, histogram_outline
from app.schemas.intervals import Histogram
from app.schemas.quantity import QuantitySpec
from app.schemas.studies import EstimateSummary, StudyResult
from app.wording import percent, with_unit
from models.intervals.registry import METHODS
from models.studies.spread import central_deviation


def _coverage(result: StudyResult, quantity: QuantitySpec) -> Json:
    rows = [row for row in result.intervals if row.quantity == quantity and row.coverage is not None]
    levels = sorted({row.level for row in rows})
    spans = []
    for row in rows:
        centre, error = 100 * (row.coverage or 0), 200 * (row.coverage_error or 0)
        label = METHODS[row.method].label + f", {percent(row.level)}" * (len(levels) > 1)
        spans.append(Span(label, centre, centre - error, centre + error, bool(row.holds_level)))
    return forest(spans, "Coverage (%)", "Holds its level", [rule("x", 100 * level, "nominal") for level in levels])


def _swept_coverage(result: StudyResult, quantity: QuantitySpec) -> Json:
    order = sorted(result.sweep, key=lambda point: point.value)
    traces, levels = [], {row.level for row in result.intervals}
    for index, (place, first) in enumerate(
        (i, row) for i, row in enumerate(result.intervals) if row.quantity == quantity
    ):
        rows = [point.intervals[place] for point in order]
        coverage = 100 * np.array([row.coverage for row in rows], dtype=float)
        errors = {"array": [200 * (row.coverage_error or 0) for row in rows], "thickness": 1}
        name = METHODS[first.method].label + f", {percent(first.level)}" * (len(levels) > 1)
        traces.append(
            points([point.value for point in order], coverage, name, index, mode="lines+markers", error_y=errors)
        )
    return figure(
        traces, axis(result.sweep_label or ""), axis("Coverage (%)"), [rule("y", 100 * level) for level in levels]
    )


def _swept_error(result: StudyResult, index: int, fields: dict[str, str]) -> Json:
    order = sorted(result.sweep, key=lambda point: point.value)
    traces = [
        points(
            [point.value for point in order],
            np.array([getattr(point.estimates[index], field) for point in order], dtype=float),
            name,
            shade,
            mode="lines+markers",
        )
        for shade, (field, name) in enumerate(fields.items())
    ]
    return figure(traces, axis(result.sweep_label or ""), axis(result.estimates[index].label))


def _swept_rejections(result: StudyResult, significance: float) -> Json:
    order = sorted(result.sweep, key=lambda point: point.value)
    rows = [point.rejections for point in order if point.rejections]
    rates = 100 * np.array([row.rejection_rate for row in rows], dtype=float)
    errors = {"array": [200 * (row.rejection_error or 0) for row in rows], "thickness": 1}
    trace = points([point.value for point in order], rates, "Rejections", 0, mode="lines+markers", error_y=errors)
    heights = axis("Samples in which the test rejects (%)", range=[0, 102])
    return figure([trace], axis(result.sweep_label or ""), heights, [rule("y", 100 * significance, "significance")])


def _histogram(histogram: Histogram, row: EstimateSummary) -> Json:
    marks = {"5%": row.percentile_5, "95%": row.percentile_95, "truth": row.true_value}
    shapes = [
        rule("x", value, name)
        for name, value in marks.items()
        if value is not None and (value > 0 or not histogram.logarithmic)
    ]
    outline = histogram_outline(histogram, "Simulated tests")
    return figure(
        [outline], axis(with_unit(row.label, row.unit), histogram.logarithmic), axis("Simulated tests"), shapes
    )


def _promise(row: EstimateSummary) -> Json:
    name, found = "Found by simulation", row.standard_deviation
    if row.heavy_tailed and row.percentile_5 is not None and row.percentile_95 is not None:
        name, found = "Found, from the central 90%", central_deviation(row.percentile_5, row.percentile_95)
    heights = np.array([row.promised_standard_error, found], dtype=float)
    trace = bars(["Promised by the plan", name], heights, row.label)
    return figure([trace], axis(""), axis("Standard deviation of the estimate"))


def study_charts(result: StudyResult) -> list[Chart]:
    charts = []
    histograms = {each.quantity.key: each for each in result.histograms}
    margin = "Bars are two Monte Carlo standard errors."
    if result.rejections and result.sweep:
        draw = partial(_swept_rejections, result, result.rejections.significance)
        charts.append(Chart("power", "Size and power", f"Hypothesis: {result.rejections.hypothesis} {margin}", draw))
    for index, row in enumerate(result.estimates):
        if row.promised_standard_error is not None:
            draw = partial(_promise, row)
            charts.append(Chart("promise", f"Spread: {row.label}", "Large-sample theory against simulation.", draw))
        if result.intervals and row.true_value is not None:
            draw = partial(_swept_coverage if result.sweep else _coverage, result, row.quantity)
            caption = f"How often each method's interval held the true value. {margin}"
            charts.append(Chart(numbered("coverage", index), f"Coverage: {row.label}", caption, draw))
        if result.sweep:
            fields = {"standard_deviation": "Standard deviation", "bias": "Bias"}
            caption = "The estimate's spread and bias along the sweep."
            if any(point.estimates[index].heavy_tailed for point in result.sweep):
                fields = {"percentile_95": "95th percentile", "median": "Median", "percentile_5": "5th percentile"}
                caption = "The estimate's percentiles along the sweep. Its tails are too heavy for a mean."
            draw = partial(_swept_error, result, index, fields)
            charts.append(Chart(numbered("error", index), f"Error: {row.label}", caption, draw))
        if histogram := histograms.get(row.quantity.key):
            caption = "The estimate in each simulated test, but for the outer 0.5% on each side."
            draw = partial(_histogram, histogram, row)
            charts.append(Chart(numbered("histogram", index), f"Estimates: {row.label}", caption, draw))
    return charts
