"""The charts of a demonstration plan. They draw what the result holds, and compute nothing."""

from functools import partial

import numpy as np

from app.charts.figure import BLACK, Chart, Json, axis, figure, line, points, rule
from app.schemas.demonstrations import DemonstrationFigures
from app.schemas.plan_results import PlanResult
from app.wording import with_unit

_BIG = {"size": 12, "symbol": "star"}


def demonstration_charts(result: PlanResult, figures: DemonstrationFigures) -> list[Chart]:
    charts = [
        Chart(
            "trade",
            "Units, time and allowed failures",
            "Every point is a test that shows the same target with the same confidence.",
            partial(_trade, result, figures),
        ),
        Chart(
            "operating_characteristic",
            "The chance of passing",
            "A product that only just meets the target seldom passes. It must be well beyond it to pass most times.",
            partial(_passing, figures),
        ),
    ]
    if figures.wrong_values:
        caption = "The confidence that a pass really gives, if one value that is taken as known is wrong."
        charts.append(Chart("real_confidence", "If a known value is wrong", caption, partial(_confidence, figures)))
    return charts


def _trade(result: PlanResult, figures: DemonstrationFigures) -> Json:
    rows = [row for row in figures.trade if row.units]
    if len({row.test_time for row in figures.trade}) == 1:
        allowed, units = [row.allowed_failures for row in rows], [row.units or 0 for row in rows]
        chosen = points([result.allowed_failures or 0], [result.units or 0], "This plan", BLACK, marker=_BIG)
        traces = [points(allowed, units, "Units needed", mode="lines+markers"), chosen]
        return figure(traces, axis("Allowed failures"), axis("Units", rangemode="tozero"))
    traces = []
    for index, count in enumerate(sorted({row.allowed_failures for row in rows})):
        own = [row for row in rows if row.allowed_failures == count]
        times, units = [row.test_time for row in own], [row.units or 0 for row in own]
        traces.append(points(times, units, f"{count:,} allowed to fail", index, mode="lines+markers"))
    traces.append(points([result.test_time or 0], [result.units or 0], "This plan", BLACK, marker=_BIG))
    return figure(traces, axis(with_unit("Test time", result.time_unit), log=True), axis("Units", log=True))


def _passing(figures: DemonstrationFigures) -> Json:
    curve = figures.operating_characteristic
    traces = [
        line([row.true_value for row in curve], [row.pass_probability for row in curve], "Chance of passing"),
        points([figures.target_value], [1 - figures.achieved_confidence], "The target", 1, marker={"size": 10}),
    ]
    if figures.should_pass is not None and figures.producer_risk is not None:
        traces.append(points([figures.should_pass], [1 - figures.producer_risk], "Should pass", 2, marker={"size": 10}))
    title = f"True {figures.target_label[0].lower()}{figures.target_label[1:]}"
    is_share = figures.target == "reliability"
    x = axis(title, tickformat=".6~%", hoverformat=".6~%") if is_share else axis(title, log=True)
    return figure(traces, x, axis("Chance of passing", tickformat=".0%", hoverformat=".1%", range=[0, 1.02]))


def _confidence(figures: DemonstrationFigures) -> Json:
    traces = []
    for index, label in enumerate(dict.fromkeys(row.label for row in figures.wrong_values)):
        real = {row.ratio: row.confidence for row in figures.wrong_values if row.label == label}
        ratios = sorted([*real, 1.0])
        y = np.array([real.get(ratio, figures.achieved_confidence) for ratio in ratios], dtype=float)
        traces.append(points(ratios, y, label, index, mode="lines+markers", showlegend=True))
    x = axis("True value over assumed value", tickprefix="×")
    y_axis = axis("Real confidence", tickformat=".0%", hoverformat=".1%")
    return figure(traces, x, y_axis, [rule("y", figures.confidence, "Asked for", "start")])
