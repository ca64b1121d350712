"""The charts of a plan. They draw what the result holds, and compute nothing."""

from collections.abc import Callable
from functools import partial

import numpy as np

from app.charts.demonstrations import demonstration_charts
from app.charts.figure import Chart, Json, axis, bars, figure, line, numbers, points, rule
from app.schemas.plan_results import (
    CHANGES,
    PlanCurve,
    PlanResult,
    ReplanningFigures,
    SensitivityRow,
    SimulatedPrecision,
)
from app.wording import with_unit


def plan_charts(result: PlanResult) -> list[Chart]:
    if result.demonstration:
        return demonstration_charts(result, result.demonstration)
    charts = []
    if result.simulated_precision:
        caption = "Each line spans the middle 90% of the estimates, with marks at the quartiles and the median."
        charts.append(Chart("precision", "Promised and simulated precision", caption, partial(_precision, result)))
    if result.replanning:
        caption = "The median of each inspection's time, and the middle 90%, when the test is replanned as it runs."
        draw = partial(_replanned_times, result.replanning, result.time_unit)
        charts.append(Chart("replanning", "Inspections under replanning", caption, draw))
    if result.curve and any(value is not None for value in result.curve.y):
        charts.append(Chart("objective", result.curve.y_title, result.curve.caption, partial(_objective, result.curve)))
    if result.groups and len(result.groups[0].stress) == 2:
        caption = "Where each group runs, with its number of units."
        charts.append(Chart("stress_plane", "The groups' stresses", caption, partial(_stress_plane, result)))
    if result.schedule:
        caption = "Each point is a group's last moment on test." if _in_groups(result) else "The stress over time."
        charts.append(Chart("schedule", "Schedule", caption, partial(_schedule, result)))
        caption = "On average, if the planning values are true."
        charts.append(Chart("expected_failures", "Expected failures", caption, partial(_failures, result)))
    if any(row.lost_efficiency is not None for row in result.sensitivity):
        caption = "The share of the units that a plan made with the true values would have saved."
        draw = partial(_lost_efficiency, result)
        charts.append(Chart("sensitivity", "Efficiency lost to wrong planning values", caption, draw))
    if result.sensitivity:
        caption = "What this plan delivers if the truth differs from the planning values in one respect."
        draw = partial(_errors, result)
        charts.append(Chart("sensitivity_error", "Standard error under wrong planning values", caption, draw))
    return charts


def _in_groups(result: PlanResult) -> bool:
    return bool(result.design and result.design.groups)


def _percentiles(precision: SimulatedPrecision, source: str, name: str, index: int) -> Json:
    values = np.array([getattr(row, source) for row in precision.percentiles], dtype=float)
    marker = {"symbol": "line-ns-open", "size": [12, 8, 18, 8, 12], "line": {"width": 2}}
    trace = points(values, values, name, index, mode="lines+markers", marker=marker, showlegend=False)
    return trace | {"y": [name] * len(values)}


def _precision(result: PlanResult) -> Json:
    precision = result.simulated_precision
    assert precision is not None
    traces = [_percentiles(precision, "simulated", "Simulated", 1), _percentiles(precision, "promised", "Promised", 0)]
    is_life = result.quantity is not None and result.quantity.type in ("mean_life", "quantile")
    title = with_unit(f"Estimate of the {result.quantity_label}", result.time_unit if is_life else None)
    truth = [rule("x", result.quantity_value, "Planning value")] if result.quantity_value is not None else []
    return figure(
        traces, axis(title, log=precision.scale == "log"), axis("", type="category", range=[-0.7, 1.7]), truth
    )


def _replanned_times(study: ReplanningFigures, unit: str | None) -> Json:
    rows = [(row.number, row.planned, row.low, row.median, row.high) for row in study.inspections]
    number, planned, low, median, high = np.array(rows, dtype=float).T
    bars_around = {"type": "data", "array": numbers(high - median), "arrayminus": numbers(median - low)}
    traces = [
        points(number, median, "Replanned", error_y=bars_around),
        points(number, planned, "Planned at the start", 1),
    ]
    return figure(traces, axis("Inspection", dtick=1), axis(with_unit("Time", unit), rangemode="tozero"))


def _objective(curve: PlanCurve) -> Json:
    y = np.array(curve.y, dtype=float)
    traces = [line(curve.x, y, curve.y_title)]
    if curve.chosen_x is not None and curve.chosen_y is not None:
        traces.append(points([curve.chosen_x], [curve.chosen_y], "This plan", 1, marker={"size": 11}))
    wide = bool(np.nanmax(y) > 30 * np.nanmin(y) > 0) and np.nanargmin(y) not in (0, len(y) - 1)
    return figure(traces, axis(curve.x_title, log=curve.chosen_x is None), axis(curve.y_title, log=wide))


def _schedule(result: PlanResult) -> Json:
    rows, names, traces = result.schedule, list(result.schedule[0].stress), []
    for index, name in enumerate(names):
        levels = [row.stress[name] for row in rows]
        if _in_groups(result):
            labels = {"text": [f"{row.units:,.0f}" for row in rows], "textposition": "top center", "cliponaxis": False}
            traces.append(points([row.end for row in rows], levels, name, index, mode="markers+text", **labels))
        else:
            traces.append(line([(row.start, row.end) for row in rows], np.repeat(levels, 2), name, index))
    time = axis(with_unit("Time", result.time_unit), rangemode="tozero")
    return figure(traces, time, axis(names[0] if len(names) == 1 else "Stress"))


def _stress_plane(result: PlanResult) -> Json:
    groups, use = result.groups or [], result.quantity.at if result.quantity else None
    names = list(groups[0].stress)
    x, y = ([group.stress[name] for group in groups] for name in names)
    labels: Json = {"text": [f"{group.units:,}" for group in groups], "textposition": "top center", "cliponaxis": False}
    traces = [points(x, y, "Groups", mode="markers+text", marker={"size": 11}, **labels)]
    if use:
        traces.append(points([use[names[0]]], [use[names[1]]], "Use", 1, marker={"size": 11}))
    return figure(traces, axis(names[0]), axis(names[1]))


def _failures(result: PlanResult) -> Json:
    names = [str(row.number) for row in result.schedule]
    traces = [
        bars(names, [row.units for row in result.schedule], "Units at the start", 5),
        bars(names, [row.expected_failures for row in result.schedule], "Expected failures", 1),
    ]
    return figure(traces, axis("Group" if _in_groups(result) else "Step", type="category"), axis("Units"))


def _by_change(result: PlanResult, value: Callable[[SensitivityRow], float | None], centre: float | None) -> list[Json]:
    traces = []
    for index, (change, label) in enumerate(CHANGES.items()):
        rows = {row.ratio: value(row) for row in result.sensitivity if row.changed == change}
        if rows:
            ratios = sorted([*rows, 1.0])
            y = np.array([rows.get(ratio, centre) for ratio in ratios], dtype=float)
            traces.append(points(ratios, y, label, index, mode="lines+markers"))
    return traces


def _ratio_axis() -> Json:
    ticks = [0.5, 0.8, 1, 1.25, 2]
    return axis("True value over planning value", log=True, tickvals=ticks, ticktext=[f"×{tick}" for tick in ticks])


def _lost_efficiency(result: PlanResult) -> Json:
    efficiency = result.efficiency_against_optimum if result.own_plan else 1.0
    traces = _by_change(result, lambda row: row.lost_efficiency, efficiency and max(1 - efficiency, 0))
    return figure(traces, _ratio_axis(), axis("Efficiency lost", tickformat=".1%", hoverformat=".1%"))


def _errors(result: PlanResult) -> Json:
    """A life's error is drawn as a share of it, or a shorter life would look like a better test."""
    if result.quantity is None or result.quantity.type not in ("mean_life", "quantile"):
        traces = _by_change(result, lambda row: row.standard_error, result.promised_standard_error)
        return figure(traces, _ratio_axis(), axis("Standard error"))
    centre = _share(result.promised_standard_error, result.quantity_value)
    traces = _by_change(result, lambda row: _share(row.standard_error, row.quantity_value), centre)
    return figure(traces, _ratio_axis(), axis("Relative standard error", tickformat=".0%"))


def _share(part: float | None, whole: float | None) -> float | None:
    return part / whole if part and whole else None
