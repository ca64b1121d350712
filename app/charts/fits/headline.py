"""The answer that a fit's charts stand under, and bands that agree with it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from app.analyses.defaults import default_quantity
from app.analyses.method_choice import (
    affordable_methods,
    enough_replays,
    limits_or_stand_in,
    recommended_method,
)
from app.charts.figure import Json, colour, line, shaded
from app.library import Fitted
from app.schemas.intervals import CALIBRATION_SEED, REPLICATES
from app.schemas.quantity import QuantitySpec
from app.settings import Limits
from app.wording import mid_sentence, percent
from models.core.measure import Measure
from models.core.quantity import Quantity, QuantityType
from models.data.stress_path import Stress
from models.intervals.bands import band_work, between_knots, limits_along
from models.intervals.limits import ConfidenceLimits, IntervalInputs, Sides, Tails
from models.intervals.registry import METHODS
from models.numerics.arrays import Floats, ignoring_float_errors

KNOTS = 9
# About as many as any curve has.
_POINTS = 41
_ABOUT_LIFE = ("quantile", "reliability", "mean_life")
_ABOUT_FAILING = ("hazard", "rate")


@dataclass(frozen=True)
class View:
    """What the viewer chose. Without a `quantity`, the condition defaults to the mildest one tested."""

    level: float = 0.95
    parameter: str | None = None
    cause: str | None = None
    at: Stress | None = None
    step: int | None = None
    quantity: QuantitySpec | None = None
    method: str = "recommended"
    sides: Sides = "two"
    replicates: int | None = None
    seed: int = CALIBRATION_SEED


class Band(NamedTuple):
    """A quantity at places `along` a curve, with its `limits` by side. NaN is a value that does not exist."""

    along: Floats
    centre: Floats
    limits: dict[str, Floats]
    name: str

    def traces(
        self, placed: Callable[[Floats, Floats], tuple[Floats, Floats]], index: int = 0, **extra: Any
    ) -> list[Json]:
        """The band, or a dashed line for a limit that has no partner. `placed` turns (along, value) into (x, y)."""
        both = np.all([np.isfinite(each) for each in self.limits.values()], axis=0) & (len(self.limits) == 2)
        traces = []
        if both.sum() > 1:
            lower, upper = (placed(self.along[both], each[both]) for each in self.limits.values())
            traces.append(shaded(lower, upper, self.name, index, **extra))
        for values in self.limits.values():
            if (np.isfinite(values) & ~both).sum() > 1:
                look: Json = {"line": {"width": 1.5, "color": colour(index)}, "showlegend": not traces} | extra
                traces.append(line(*placed(self.along, values), self.name, index, "dash", **look))
        return traces


@dataclass(frozen=True, eq=False)
class Headline:
    """`condition` holds only where and for which cause the charts of use are drawn."""

    fitted: Fitted
    view: View
    limits: Limits
    quantity: Quantity
    condition: Quantity

    @classmethod
    def of(cls, fitted: Fitted, view: View, limits: Limits) -> "Headline":
        usual = default_quantity(fitted.fit)
        if view.at or view.step:
            usual = replace(usual, at=view.at or None, step=view.step)
        quantity = view.quantity.to_quantity() if view.quantity else replace(usual, cause=view.cause)
        fitted.fit.structure.measure(quantity)  # Refuses one that the model cannot give.
        placed = usual if quantity.type == "parameter" else quantity
        where = {name: getattr(placed, name) for name in ("at", "step", "factors", "under")}
        return cls(fitted, view, limits, quantity, Quantity("mean_life", cause=view.cause or quantity.cause, **where))

    def measure(self, type: QuantityType, **fields: Any) -> Measure:
        """Another quantity at the same condition."""
        return self.fitted.fit.structure.measure(replace(self.condition, type=type, **fields))

    @property
    def where(self) -> str:
        return self.fitted.wording.label(self.condition).removeprefix("Mean life")

    @property
    def tails(self) -> Tails:
        return Tails.of([self.view.level], self.view.sides)

    @cached_property
    def inputs(self) -> IntervalInputs:
        usual = enough_replays(REPLICATES, self.tails) if self.view.method == "recommended" else REPLICATES
        return replace(self.fitted.inputs(), replays=self.view.replicates or usual, seed=self.view.seed)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "inputs"}

    def sides_of(self, measure: Measure) -> Sides:
        """A lower bound of life is an upper bound of the failure rate. Other headlines say nothing of the side."""
        own, other = self.quantity.type, measure.quantity.type
        if self.view.sides == "two" or measure.quantity == self.quantity:
            return self.view.sides
        if not {own, other} <= {*_ABOUT_LIFE, *_ABOUT_FAILING}:
            return "two"
        is_alike = (own in _ABOUT_LIFE) == (other in _ABOUT_LIFE)
        return "lower" if (self.view.sides == "lower") == is_alike else "upper"

    def method_for(self, measure: Measure) -> str:
        """The headline's, where it applies."""
        method, own = self.view.method, self.fitted.fit.structure.measure(self.quantity)
        if method == "recommended":
            method = recommended_method(self.inputs, measure if own.is_known else own, self.limits)[0]
        if method in affordable_methods(self.inputs, measure, self.limits):
            return method
        return recommended_method(self.inputs, measure, self.limits)[0]

    def own_values(self) -> Floats:
        """The sentence's estimate, and then those of its limits that the data set."""
        found = self.own_limits()[1]
        return np.concatenate([found.estimate, found.values[0, ~found.unbounded[0]]])

    def own_limits(self) -> tuple[str, ConfidenceLimits]:
        """The method and the limits that the sentence has."""
        return _own_limits(self)

    def work(self, measure: Measure, knots: int = KNOTS) -> float:
        tails = Tails.of([self.view.level], self.sides_of(measure))
        points = _POINTS if self._is_uneven(measure) else knots
        return band_work(self.inputs, self.method_for(measure), tails, measure, points)

    def _is_uneven(self, measure: Measure) -> bool:
        """Limits leap at a change of stress, and a quantile's between populations, but not where the estimate does."""
        quantity = measure.quantity
        return bool(quantity.under) or (quantity.type == "quantile" and measure.structure.model.populations > 1)

    def band_words(self, measure: Measure) -> str:
        noun = "band" if self.sides_of(measure) == "two" else "bound"
        return f"its pointwise {percent(self.view.level)} {noun}"

    @ignoring_float_errors
    def band(
        self, measure_at: Callable[[float], Measure], along: Floats, own: float | None = None, knots: int = KNOTS
    ) -> Band:
        """Limits are found at some knots of the rising coordinate `along`, or at all of it where they are uneven.

        At `own`, the measure is the headline's.
        """
        is_uneven = self._is_uneven(measure_at(float(along[0])))
        knots = len(along) if is_uneven else knots
        fit, places = self.fitted.fit, along[np.linspace(0, len(along) - 1, knots).round().astype(int)]
        if own is not None:
            places = np.union1d(places[np.abs(places - own) > np.ptp(along) / (3 * knots)], [own])
            places = np.union1d(places, along[[0, -1]])
            along = places if is_uneven else np.union1d(along, [own])
        measures = [measure_at(place) for place in places.tolist()]
        middle = measures[len(measures) // 2]
        method, sides, given = self.method_for(middle), self.sides_of(middle), {}
        if not METHODS[method].bootstraps and (own is not None or method == "exact"):
            its_method, its_limits = self.own_limits()
            if not METHODS[its_method].objection(self.inputs, middle):
                method = its_method
                given = {} if own is None else {int(np.searchsorted(places, own)): its_limits}
        found = limits_along(self.inputs, method, Tails.of([self.view.level], sides), measures, given)
        centre = np.array([fit.linked_estimate(measure_at(place))[0] for place in along.tolist()])
        at_knots = centre[np.searchsorted(along, places)]
        names = ("lower", "upper") if sides == "two" else (sides,)
        limits = {
            name: middle.link.value(between_knots(places, at_knots, column, along, centre))
            for name, column in zip(names, found.T, strict=True)
        }
        name = (
            f"{percent(self.view.level)} {'band' if sides == 'two' else 'bound'}, {mid_sentence(METHODS[method].label)}"
        )
        return Band(along, middle.link.value(centre), limits, name)


def _question(headline: Headline) -> tuple[str, ...]:
    view = headline.view
    asked = (headline.quantity, view.method, view.level, view.sides, view.replicates, view.seed)
    return headline.fitted.id, repr(asked)


# Every chart of a page needs the same limits.
@cached(LRUCache(64), key=_question, lock=Lock())
def _own_limits(headline: Headline) -> tuple[str, ConfidenceLimits]:
    inputs, measure = headline.inputs, headline.fitted.fit.structure.measure(headline.quantity)
    method = headline.method_for(measure)
    if METHODS[method].bootstraps:
        linked = limits_along(inputs, method, headline.tails, [measure], {})
        return method, ConfidenceLimits.from_linked(measure, inputs.fit.estimate(measure), linked, headline.tails)
    return limits_or_stand_in(method, inputs, measure, headline.tails, headline.view.method == "recommended")
