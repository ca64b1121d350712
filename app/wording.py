"""Numbers, models and quantities in words."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from models.core.stress_laws import STRESS_LAWS, Term
from models.data.stress_path import Stress
from models.life.distributions import DISTRIBUTIONS
from models.life.model import Model, Ratios
from models.life.quantities import Quantity

QUANTITIES = {
    "quantile": ("Life at a failure fraction (B10)", "The time by which this share of units has failed."),
    "reliability": ("Reliability", "The chance of surviving a given time."),
    "mean_life": ("Mean life", "The average time to failure."),
    "rate": ("Rate", "1 / scale: for exponential lives, the failure rate."),
    "acceleration_factor": ("Acceleration factor", "How many times faster life is used at one condition than another."),
    "relative_risk": ("Relative risk", "The chance that a failure is due to one cause."),
    "parameter": ("Model parameter", "A scale, shape or coefficient."),
}


def figures(value: float | None) -> str:
    """Four significant figures, and more where a probability would otherwise round to 1."""
    if value is None or not math.isfinite(value):
        return "—"
    if 0.999 < value < 1:
        return f"{value:.{min(2 - math.floor(math.log10(1 - value)), 16)}f}"
    if 999.95 <= abs(value) < 1e9:
        return f"{float(f'{value:.4g}'):,.0f}"
    return f"{value:#.4g}".rstrip(".") if value else "0"


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def mid_sentence(label: str) -> str:
    """'B10 life' keeps its capital."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _terms(terms: Sequence[Term]) -> str:
    return listed([f"{STRESS_LAWS[term.law].label} in {term.stress}" for term in terms])


def describe_model(model: Model) -> str:
    parts = [DISTRIBUTIONS[model.distribution].label]
    if isinstance(model.scale, tuple):
        parts.append(_terms(model.scale))
    elif isinstance(model.scale, Ratios):
        parts.append(f"step ratios {' : '.join(f'{ratio:g}' for ratio in model.scale.values)}")
    elif model.scale != "constant":
        parts.append(f"a scale for each {model.scale.removeprefix('per_')}")
    if model.shape:
        parts.append(f"shape varying with {listed([term.stress for term in model.shape])}")
    return ", ".join(parts + ["causes pooled"] * model.pooled)


@dataclass(frozen=True)
class Wording:
    """Labels for the quantities of one model, in the user's units."""

    model: Model
    time_unit: str | None = None
    stress_units: Mapping[str, str] = field(default_factory=dict)

    def stress(self, stress: Stress) -> str:
        return ", ".join(self._level(name, value) for name, value in stress.items())

    def _level(self, name: str, value: float) -> str:
        unit = self.stress_units.get(name)
        return with_suffix(f"{name} {value:g}", unit) if unit else f"{name} = {value:g}"

    def _period(self, time: float) -> str:
        return with_suffix(f"{time:g}", self.time_unit) if self.time_unit else f"a time of {time:g}"

    def _condition(self, at: Stress | None, step: int | None) -> str:
        return f"step {step}'s stress" if step else self.stress(at or {})

    def label(self, quantity: Quantity) -> str:
        subject = {
            "parameter": lambda: self._parameter(quantity.name or ""),
            "reliability": lambda: f"Reliability for {self._period(quantity.time or 0)}",
            "quantile": lambda: f"B{100 * (quantity.probability or 0):.6g} life",
            "mean_life": lambda: "Mean life",
            "rate": lambda: "Failure rate" if self.model.distribution == "exponential" else "Rate (1 / scale)",
            "acceleration_factor": lambda: "Acceleration factor",
            "relative_risk": lambda: "Share of failures",
        }[quantity.type]()
        if quantity.type == "relative_risk" and quantity.step:
            subject += f" in step {quantity.step}"
        elif condition := self._condition(quantity.at, quantity.step):
            subject += f" at {condition}"
        if reference := self._condition(quantity.versus, quantity.versus_step):
            subject += f" against {reference}"
        return subject if quantity.cause is None else f"{subject} (cause: {quantity.cause})"

    def _parameter(self, name: str) -> str:
        kind, _, place = name.removesuffix("]").partition("[")
        if kind == "scale":
            noun = "Mean life" if self.model.distribution == "exponential" else "Scale"
            return noun if not place else f"{noun} in step {place}" if place.isdigit() else f"{noun} at {place}"
        if kind == "coef" and self._is_energy(name):
            return f"Activation energy of {place}"
        return {
            "shape": "Shape",
            "intercept": "Intercept of ln scale",
            "coef": f"Coefficient of {place}",
            "shape_intercept": "Intercept of ln shape",
            "shape_coef": f"Coefficient of {place} in ln shape",
        }[kind]

    def _is_energy(self, name: str | None) -> bool:
        terms = self.model.scale if isinstance(self.model.scale, tuple) else ()
        return any(name == f"coef[{term.stress}]" and STRESS_LAWS[term.law].thermal for term in terms)

    def unit(self, quantity: Quantity) -> str | None:
        if quantity.type in ("quantile", "mean_life") or (quantity.name or "").startswith("scale"):
            return self.time_unit
        if quantity.type == "rate":
            return self.time_unit and f"per {self.time_unit}"
        return "eV" if self._is_energy(quantity.name) else None


def with_unit(title: str, unit: str | None) -> str:
    return f"{title} ({unit})" if unit else title


def with_suffix(number: str, unit: str | None) -> str:
    """A unit such as "100 h" is a multiple, which must not run into the number."""
    return number if not unit else f"{number} × {unit}" if re.match(r"\d", unit) else f"{number} {unit}"
