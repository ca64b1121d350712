"""The charts that apply to a fit."""

from app.charts.figure import Chart
from app.charts.fits.against_data import data_charts
from app.charts.fits.at_use import use_charts
from app.charts.fits.estimates import estimate_charts
from app.charts.fits.headline import Headline, View
from app.charts.fits.life_stress import life_stress_charts
from app.charts.fits.paths import path_charts
from app.charts.fits.probability import probability_charts
from app.library import Fitted
from app.settings import Limits

__all__ = ["View", "fit_charts"]

_FIRST = ("paths", "cdf", "tail_probability", "posterior", "probability", "life_stress", "reliability")


def fit_charts(fitted: Fitted, view: View, limits: Limits) -> list[Chart]:
    headline = Headline.of(fitted, view, limits)
    makers = [data_charts, probability_charts, use_charts, life_stress_charts, estimate_charts]
    if fitted.fit.structure.model.degradation:
        makers = [path_charts, use_charts, life_stress_charts]
    charts = [chart for make in makers for chart in make(headline)]
    return sorted(charts, key=lambda chart: _FIRST.index(chart.name) if chart.name in _FIRST else len(_FIRST))
