"""Charts of life at a condition of use."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from app.charts.figure import INK, Chart, Json, axis, band, figure, line, numbered, points, rule, thinned
from app.library import Fitted
from app.wording import percent, with_unit
from models.core.predictors import LogLinear
from models.core.quantity import Quantity
from models.data.life_data import Censoring
from models.intervals.bands import Band, band_of
from models.life.lifetime import Lifetime
from models.numerics.arrays import Floats, ignoring_float_errors


def use_charts(fitted: Fitted, condition: Quantity, level: float) -> list[Chart]:
    structure = fitted.fit.structure
    if fitted.fit.rests_on_empty_cell(structure.measure(replace(condition, type="quantile", probability=0.5)))[0]:
        return []
    where = fitted.wording.label(condition).removeprefix("Mean life")
    banded = f"with its pointwise {percent(level)} band."
    charts = [
        Chart(
            "reliability",
            f"Reliability{where}",
            f"The chance of survival, {banded}",
            partial(_reliability, fitted, condition, level),
        ),
        Chart(
            "hazard",
            f"Hazard{where}",
            f"The failure rate of surviving units, {banded}",
            partial(_hazard, fitted, condition, level),
        ),
    ]
    if all(isinstance(law.scale.predictor, LogLinear) for law in structure.laws):
        at = {**structure.histories.stress_at(0, (condition.step or 1) - 1), **(condition.at or {})}
        caption = f"Life from the tested stresses to the condition of use; B10 {banded}"
        for index, stress in enumerate(structure.laws[0].scale.predictor.stresses):
            draw = partial(_life_stress, fitted, replace(condition, at=at, step=None), stress, level)
            charts.append(Chart(numbered("life_stress", index), f"Life against {stress}", caption, draw))
    return charts


def _life(fitted: Fitted, condition: Quantity) -> Callable[[Floats], Lifetime]:
    return fitted.fit.structure.measure(replace(condition, type="quantile", probability=0.5)).lifetime


def _over_time(
    fitted: Fitted, condition: Quantity, level: float, read: Callable[[Lifetime, float], Floats]
) -> tuple[Floats, Band]:
    life = _life(fitted, condition)
    latest = life(fitted.fit.theta).log_quantile(0.95)[0]
    times = (np.exp(min(latest, 200)) if np.isfinite(latest) else 2 * fitted.fit.data.last_seen.max()) * np.linspace(
        0.03, 1, 80
    ) ** 2

    def curve(theta: Floats) -> Floats:
        lives = life(theta)
        return np.stack([read(lives, log_time) for log_time in np.log(times)], axis=1)

    return times, band_of(fitted.fit, curve, level)


def _banded(fitted: Fitted, times: Floats, curve: Band, name: str, scale: Json, level: float) -> Json:
    traces = [band(times, curve.lower, curve.upper, f"{percent(level)} band"), line(times, curve.centre, name)]
    return figure(traces, axis(with_unit("Time", fitted.dataset.time_unit)), scale)


@ignoring_float_errors
def _reliability(fitted: Fitted, condition: Quantity, level: float) -> Json:
    times, curve = _over_time(fitted, condition, level, lambda life, log_time: np.log(life.cumulative_hazard(log_time)))
    surviving = curve.mapped(lambda log_hazard: np.exp(-np.exp(log_hazard)))
    return _banded(fitted, times, surviving, "Reliability", axis("Reliability", range=[0, 1.02]), level)


@ignoring_float_errors
def _hazard(fitted: Fitted, condition: Quantity, level: float) -> Json:
    times, curve = _over_time(fitted, condition, level, Lifetime.log_hazard)
    unit = fitted.dataset.time_unit
    return _banded(
        fitted,
        times,
        curve.mapped(np.exp),
        "Hazard",
        axis(with_unit("Hazard", unit and f"per {unit}"), log=True),
        level,
    )


@ignoring_float_errors
def _life_stress(fitted: Fitted, condition: Quantity, stress: str, level: float) -> Json:
    fit, at = fitted.fit, condition.at or {}
    tested = fit.data.histories.tested.stress[stress]
    along = np.linspace(min(tested.min(), at[stress]), max(tested.max(), at[stress]), 30)
    along = along[along != 0] if tested.all() else along
    lives = [_life(fitted, replace(condition, at={**at, stress: value})) for value in along]
    traces = []
    for probability, dash in ((0.1, "solid"), (0.5, "dash"), (0.9, "dot")):

        def curve(theta: Floats, probability: float = probability) -> Floats:
            return np.stack([life(theta).log_quantile(probability) for life in lives], axis=1)

        found = band_of(fit, curve, level).mapped(np.exp)
        traces += [band(along, found.lower, found.upper, f"B10, {percent(level)} band")] * (probability == 0.1)
        traces.append(line(along, found.centre, f"B{100 * probability:g}", dash=dash))
    if tested.shape[1] == 1 and not fit.structure.factors and len(fit.structure.stresses) == 1:
        traces += _observations(fitted, tested[:, 0], condition.cause)
    margin = float(np.ptp(along)) / 15 or 1.0
    span = [float(along[0]) - margin, float(along[-1]) + margin]
    x = axis(with_unit(stress, fitted.dataset.stress_units.get(stress)), range=span)
    y = axis(with_unit("Life", fitted.dataset.time_unit), log=True)
    return figure(traces, x, y, [rule("x", at[stress], "use")])


def _observations(fitted: Fitted, stress_of_history: Floats, cause: str | None) -> list[Json]:
    data = fitted.fit.data
    if cause and len(data.causes) > 1:
        data = data.for_cause(data.causes.index(cause))
    kinds = (
        ("Failed", data.censoring == Censoring.EXACT, "circle-open"),
        ("Failed by then", data.censoring > Censoring.RIGHT, "triangle-down-open"),
        ("Survived", ~data.failed, "triangle-up"),
    )
    traces = []
    for name, chosen, symbol in kinds:
        rows = np.flatnonzero(chosen & (data.count[0] > 0))
        rows = rows[thinned(len(rows))]
        marker = {"color": INK, "symbol": symbol, "size": 6}
        traces += [points(stress_of_history[data.history[rows]], data.last_seen[0, rows], name, marker=marker)] * bool(
            len(rows)
        )
    return traces
