"""The charts that apply to a fit."""

from dataclasses import dataclass, replace

from app.analyses.defaults import default_quantity
from app.charts.figure import Chart
from app.charts.fits.against_data import data_charts
from app.charts.fits.at_use import use_charts
from app.charts.fits.estimates import estimate_charts
from app.library import Fitted
from app.settings import Limits
from models.core.quantity import Quantity
from models.data.stress_path import Stress


@dataclass(frozen=True)
class View:
    """What the viewer chose. The condition defaults to the mildest one tested."""

    level: float = 0.95
    parameter: str | None = None
    cause: str | None = None
    at: Stress | None = None
    step: int | None = None


def fit_charts(fitted: Fitted, view: View, limits: Limits) -> list[Chart]:
    default = default_quantity(fitted.fit)
    condition = Quantity("mean_life", cause=view.cause, at=default.at, step=default.step, factors=default.factors)
    if view.at or view.step:
        condition = replace(condition, at=view.at or None, step=view.step)
    charts = data_charts(fitted, view.cause, view.level) + use_charts(fitted, condition, view.level)
    charts += estimate_charts(fitted, view.parameter, view.cause, view.level, limits)
    first = ("cdf", "tail_probability", "posterior", "probability", "life_stress", "reliability")
    return sorted(charts, key=lambda chart: first.index(chart.name) if chart.name in first else len(first))
