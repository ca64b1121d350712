"""Charts of life at the condition of use. They need only the model's quantities, so they serve every kind of model."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from app.charts.figure import INK, Chart, Json, axis, figure, line, points
from app.charts.fits.headline import Band, Headline
from app.wording import is_hours, with_unit
from models.core.measure import Measure
from models.core.quantity import QuantityType
from models.numerics.arrays import Floats, ignoring_float_errors

_POINTS = 41
_LEAST_SHARE, _MOST_SHARE = 0.003, 0.97
# A band of quantiles ends in a level edge, which on a linear scale must lie on the axis or it reads as a bound.
_NEARLY_ALL = 0.999


class LifeAtUse(NamedTuple):
    """The distribution at use, as a band of quantiles or of reliabilities: whichever holds the headline."""

    band: Band
    by_quantile: bool

    def time_and_hazard(self, along: Floats, values: Floats) -> tuple[Floats, Floats]:
        """For points of the band: their times, and their cumulative hazards."""
        return (values, np.exp(along)) if self.by_quantile else (np.exp(along), -np.log(values))


def use_charts(headline: Headline) -> list[Chart]:
    typical, hazard = _quantile(headline, np.log(0.1)), headline.measure("hazard", time=_shortest_time(headline))
    where, after = headline.where, " more" if headline.quantity.age else ""
    caption = f"The chance of surviving each time{after}, with {headline.band_words(typical)}."
    charts = [
        Chart("reliability", f"Reliability{where}", caption, partial(_reliability, headline), headline.work(typical))
    ]
    caption = f"The failure rate of surviving units, with {headline.band_words(hazard)}."
    charts.append(Chart("hazard", f"Hazard{where}", caption, partial(_hazard, headline), headline.work(hazard)))
    if not headline.fitted.fit.rests_on_empty_cell(typical)[0]:
        caption = "How the failures spread over time. The area up to a time is the fraction that has failed."
        charts.append(Chart("density", f"Density of life{where}", caption, partial(_density, headline)))
    return charts


def _shortest_time(headline: Headline) -> float:
    return min(1.0, _profile_end(headline))


def _profile_end(headline: Headline) -> float:
    return headline.condition.under[-1].end if headline.condition.under else np.inf


def _quantile(headline: Headline, log_hazard: float) -> Measure:
    own = headline.quantity
    probability = float(-np.expm1(-np.exp(log_hazard)))
    is_own = own.type == "quantile" and np.isclose(probability, own.probability or 0, rtol=1e-9, atol=0)
    return headline.measure("quantile", probability=own.probability if is_own else probability)


def _in_time(headline: Headline, type: QuantityType, log_time: float, age: float | None = None) -> Measure:
    own = headline.quantity.time
    time = own if own and np.isclose(log_time, np.log(own), rtol=0, atol=1e-12) else float(np.exp(log_time))
    return headline.measure(type, time=min(time, _profile_end(headline) - (age or 0)), age=age)


def _is_own(headline: Headline, type: QuantityType, age: float | None = None) -> bool:
    """Whether the headline is a point of the curve of this type of quantity."""
    own = headline.quantity
    return replace(own, time=None, probability=None) == replace(headline.condition, type=type, age=age)


@ignoring_float_errors
def _log_times(headline: Headline, age: float = 0.0) -> Floats:
    """From early failures to late ones, or where too few fail, as far as the test or the headline looks."""
    fit, own = headline.fitted.fit, headline.quantity.time
    shares = np.array([1e-4, _LEAST_SHARE, 0.1, 0.5, _MOST_SHARE])
    quantiles = np.array([fit.linked_estimate(headline.measure("quantile", probability=share))[0] for share in shares])
    reached = np.minimum(quantiles[np.isfinite(quantiles)], 200)
    if len(reached) == len(shares):
        first, last = reached[1], reached[-1]
    else:
        last = max([np.log(2 * fit.data.last_seen.max()), *(reached[-1:] + 1.5)])
        first = min([last - 7, *reached[:1]])
    if own:
        first, last = min(first, np.log(own)), max(last, np.log(own))
    last = min(last, np.log(_profile_end(headline) - age))
    return np.linspace(min(first, last - 1), last, _POINTS)


def life_at_use(headline: Headline, age: float | None = None, most_share: float = _MOST_SHARE) -> LifeAtUse:
    own, fit = headline.quantity, headline.fitted.fit
    top = _quantile(headline, np.log(-np.log1p(-most_share)))
    falls_short = np.isinf(fit.estimate(top)[0]) or np.isfinite(_profile_end(headline))
    if _is_own(headline, "reliability", age) or (falls_short and not _is_own(headline, "quantile")):
        place = np.log(own.time or 1) if _is_own(headline, "reliability", age) else None
        in_time = partial(_in_time, headline, "reliability", age=age)
        return LifeAtUse(headline.band(in_time, _log_times(headline, age or 0), place), False)
    place = np.log(-np.log1p(-(own.probability or 0))) if _is_own(headline, "quantile") else None
    ends = np.log(-np.log1p(-np.array([_LEAST_SHARE, most_share])))
    if falls_short:
        latest = _in_time(headline, "reliability", _log_times(headline)[-1])
        ends[1] = np.log(-np.log(fit.estimate(latest)[0]))
    if place is not None:
        ends = np.array([min(ends[0], place - 1), max(ends[1], place)])
    return LifeAtUse(headline.band(partial(_quantile, headline), np.linspace(ends[0], ends[1], _POINTS), place), True)


def headline_marks(headline: Headline, life: LifeAtUse, age: float | None = None) -> tuple[Floats, Floats]:
    """The times and cumulative hazards of the headline's estimate and limits, if it is a point of this curve."""
    own = headline.quantity
    if not (_is_own(headline, "quantile") or _is_own(headline, "reliability", age)):
        return np.zeros(0), np.zeros(0)
    values = headline.own_values()
    place = np.log(-np.log1p(-(own.probability or 0))) if life.by_quantile else np.log(own.time or 1)
    return life.time_and_hazard(np.full(len(values), place), values)


def marks(x: Floats, y: Floats) -> list[Json]:
    return [points(x, y, "The answer", marker={"color": INK, "size": 8, "symbol": "diamond"})] if len(x) else []


def time_axis(headline: Headline, log: bool = False, **extra: Any) -> Json:
    return axis(with_unit("Time", headline.fitted.dataset.time_unit), log, **extra)


@ignoring_float_errors
def _reliability(headline: Headline) -> Json:
    age = headline.quantity.age
    life = life_at_use(headline, age, _NEARLY_ALL)

    def placed(along: Floats, values: Floats) -> tuple[Floats, Floats]:
        time, hazard = life.time_and_hazard(along, values)
        return time, np.exp(-hazard)

    time, surviving = placed(life.band.along, life.band.centre)
    mark_times, mark_hazards = headline_marks(headline, life, age)
    traces = life.band.traces(placed)
    reach: Json = {}
    if np.isfinite(time + surviving).any():
        traces.append(line(time, surviving, "Reliability"))
        latest = max(np.nanmax(time[np.isfinite(time)]), mark_times[:2].max(initial=0))
        reach = {"range": [0, 1.03 * float(latest)]}
    traces += marks(mark_times, np.exp(-mark_hazards))
    # Where few ever fail, the whole range would hide the curve.
    scale: Json = {"range": [0, 1.02]} if not np.nanmin([*surviving, 1]) > 0.7 or not reach else {}
    return figure(traces, time_axis(headline, **reach), axis("Reliability", **scale), showlegend=True)


@ignoring_float_errors
def _hazard(headline: Headline) -> Json:
    is_own = _is_own(headline, "hazard")
    place = np.log(headline.quantity.time or 1) if is_own else None
    band = headline.band(partial(_in_time, headline, "hazard"), _log_times(headline), place)
    unit = headline.fitted.dataset.time_unit
    in_fit = is_hours(unit) and np.nanmax([*band.centre, *np.ravel(list(band.limits.values())), 0]) < 1e-4
    factor, title = (1e9, "Hazard (FIT)") if in_fit else (1.0, with_unit("Hazard", unit and f"per {unit}"))

    def placed(log_time: Floats, values: Floats) -> tuple[Floats, Floats]:
        return np.exp(log_time), np.where(values > 0, factor * values, np.nan)

    traces = band.traces(placed)
    if np.isfinite(band.centre).any():
        traces.append(line(*placed(band.along, band.centre), "Hazard"))
    if place is not None:
        found = headline.own_limits()[1]
        values = np.concatenate([found.estimate, found.values[0]])
        traces += marks(*placed(np.full(len(values), place), values))
    return figure(traces, time_axis(headline), axis(title, log=True), showlegend=True)


@ignoring_float_errors
def _density(headline: Headline) -> Json:
    """Each stretch's share of the failures over its length, which also evens out the ripples of a cycle."""
    fit, unit = headline.fitted.fit, headline.fitted.dataset.time_unit
    latest = min(1.4 * np.exp(_log_times(headline)[-1]), _profile_end(headline))
    edges = latest * np.linspace(0, 1, 121) ** 1.5
    surviving = [1, *(fit.estimate(headline.measure("reliability", time=time))[0] for time in edges[1:].tolist())]
    curve = line((edges[1:] + edges[:-1]) / 2, -np.diff(surviving) / np.diff(edges), "Density", fill="tozeroy")
    return figure([curve], time_axis(headline), axis(with_unit("Density", unit and f"per {unit}"), rangemode="tozero"))
