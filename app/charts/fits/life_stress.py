"""Life against stress, on the axis on which its law is a straight line."""

from dataclasses import replace
from functools import partial

import numpy as np

from app.charts.figure import INK, Chart, Json, axis, figure, line, numbered, numbers, points, rule, thinned
from app.charts.fits.at_use import marks
from app.charts.fits.headline import Headline
from app.wording import TEMPERATURE_SYMBOLS, b_life, with_unit
from models.core.measure import Measure
from models.core.quantity import Quantity
from models.core.stress_laws import Term
from models.data.life_data import Censoring, LifeData
from models.numerics.arrays import Floats, ignoring_float_errors

_PERCENTILES = {0.1: "dashdot", 0.5: "dash", 0.9: "dot"}


def life_stress_charts(headline: Headline) -> list[Chart]:
    structure, condition = headline.fitted.fit.structure, headline.condition
    causes = [condition.cause] if condition.cause else structure.causes
    models = [structure.model.for_cause(cause) for cause in causes]
    if condition.under or not all(model.scale_terms for model in models):
        return []
    terms = {term.stress: term for model in reversed(models) for term in model.stress_terms}
    charts = []
    for index, term in enumerate(terms.values()):
        typical = structure.measure(_banded(headline))
        banded = f"{_short_name(typical.quantity)} with {headline.band_words(typical)}"
        caption = f"Life from the tested stresses to that of use; {banded}."
        draw = partial(_life_stress, headline, term)
        charts.append(
            Chart(numbered("life_stress", index), f"Life against {term.stress}", caption, draw, headline.work(typical))
        )
    return charts


def _banded(headline: Headline) -> Quantity:
    """The headline if it is a life, and otherwise the B10 life."""
    own = headline.quantity
    is_life = own.type in ("quantile", "mean_life") and own.cause == headline.condition.cause
    return own if is_life else replace(headline.condition, type="quantile", probability=0.1)


def _short_name(quantity: Quantity) -> str:
    return b_life(quantity.probability) if quantity.probability else "Mean"


def _use_stress(headline: Headline) -> dict[str, float]:
    """Every stress, those that the condition leaves to the test included."""
    histories, step = headline.fitted.fit.structure.histories, (headline.condition.step or 1) - 1
    return {**histories.stress_at(0, step), **(headline.condition.at or {})}


@ignoring_float_errors
def _life_stress(headline: Headline, term: Term) -> Json:
    fit, use, banded = headline.fitted.fit, _use_stress(headline), _banded(headline)
    tested = fit.structure.histories.tested.stress[term.stress]
    low, high = min(tested.min(), use[term.stress]), max(tested.max(), use[term.stress])
    if low == high:
        low, high = low - 0.05 * (abs(low) or 1), high + 0.05 * (abs(high) or 1)
    along = np.geomspace(low, high, 25) if term.law == "power" and low > 0 else np.linspace(low, high, 25)
    along = along[along != 0] if term.law == "reciprocal" and not term.unit else along
    scale = _StressAxis(term, low, high)

    def measure_at(quantity: Quantity, stress: float) -> Measure:
        is_own = quantity == headline.quantity and stress == use[term.stress]
        return fit.structure.measure(
            quantity if is_own else replace(quantity, at={**use, term.stress: stress}, step=None)
        )

    is_headline = banded == headline.quantity
    band = headline.band(partial(measure_at, banded), along, use[term.stress] if is_headline else None, knots=5)
    traces = band.traces(lambda stress, life: (scale.x(stress), life))
    lines = [(banded, band.along, band.centre, "solid")]
    for probability in _PERCENTILES.keys() - {banded.probability}:
        other = replace(banded, type="quantile", probability=probability)
        lives = np.array([fit.estimate(measure_at(other, stress))[0] for stress in along.tolist()])
        lines.append((other, along, lives, _PERCENTILES[probability]))
    for quantity, stress, lives, dash in sorted(lines, key=lambda each: each[0].probability or 0):
        if np.isfinite(lives).any():
            hover: Json = {"customdata": numbers(stress), "hovertemplate": "%{customdata:.4g}: %{y:.4g}"}
            traces.append(line(scale.x(stress), lives, _short_name(quantity), dash=dash, **hover))
    if isinstance(fit.data, LifeData) and tested.shape[1] == 1 and len(fit.structure.stresses) == 1:
        traces += _observations(headline, scale.x(tested[:, 0]))
    if is_headline:
        lives = headline.own_values()
        traces += marks(scale.x(np.full(len(lives), use[term.stress])), lives)
    title = with_unit(term.stress, headline.fitted.dataset.stress_units.get(term.stress) or scale.unit)
    y = axis(with_unit("Life", headline.fitted.dataset.time_unit), log=True)
    return figure(
        traces, scale.axis(title), y, [rule("x", float(scale.x(np.array(use[term.stress]))), "use")], showlegend=True
    )


class _StressAxis:
    """Plotted at the law's g(stress), and labelled with the stress, which rises to the right."""

    def __init__(self, term: Term, low: float, high: float) -> None:
        self._term, self._low, self._high = term, low, high
        self._is_log = term.law == "power" and term.unit is None
        self.unit = TEMPERATURE_SYMBOLS[term.unit] if term.unit else None

    def x(self, stress: Floats) -> Floats:
        return stress if self._term.law == "linear" or self._is_log else self._term.transform(stress)

    def axis(self, title: str) -> Json:
        ends = self.x(np.array([self._low, self._high]))
        ends = np.log10(ends) if self._is_log else ends
        span = (ends + np.diff(ends) / 15 * np.array([-1, 1])).tolist()
        if self._term.law == "linear":
            return axis(title, range=span)
        ticks = self._ticks()
        words = "log" if self._term.law == "power" else "1/T" if self._term.unit else "reciprocal"
        labels: Json = {"tickvals": numbers(self.x(ticks)), "ticktext": [f"{tick:,.6g}" for tick in ticks]}
        return axis(f"{title}, on a {words} scale", self._is_log, range=span, **labels)

    def _ticks(self) -> Floats:
        low, high = self._low, self._high
        if self._term.law == "power" and high > 8 * low > 0:
            decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
            ticks = np.outer(decades, [1, 2, 5] if high < 500 * low else [1]).ravel()
        else:
            spacings = 10.0 ** np.floor(np.log10((high - low) / 6)) * np.array([1, 2, 5, 10])
            spacing = spacings[np.argmax((high - low) / spacings <= 7)]
            ticks = spacing * np.arange(np.ceil(low / spacing), high / spacing + 0.01)
        ticks = ticks[(ticks >= low) & (ticks <= high)]
        return ticks if self._term.unit else ticks[ticks != 0]


def _observations(headline: Headline, x_of_history: Floats) -> list[Json]:
    """Those of the levels that the lines are for."""
    data, cause = headline.fitted.fit.data, headline.condition.cause
    if cause and len(headline.fitted.fit.structure.causes) > 1:
        data = data.for_cause(data.causes.index(cause))
    shown = data.count[0] > 0
    for name, level in (headline.condition.factors or {}).items():
        levels = data.histories.factors[name]
        shown &= levels.codes[data.history] == levels.names.index(level)
    kinds = (
        ("Failed", data.censoring == Censoring.EXACT, "circle-open"),
        ("Failed by then", data.censoring > Censoring.RIGHT, "triangle-down-open"),
        ("Survived", ~data.failed, "triangle-up"),
    )
    traces = []
    for name, chosen, symbol in kinds:
        rows = np.flatnonzero(chosen & shown)
        rows = rows[thinned(len(rows))]
        if len(rows):
            marker = {"color": INK, "symbol": symbol, "size": 6}
            traces.append(
                points(
                    x_of_history[data.history[rows]], data.last_seen[0, rows], name, marker=marker, hoverinfo="y+name"
                )
            )
    return traces
