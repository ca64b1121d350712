"""Quantities, parameters and conditions in words."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from app.wording.descriptions import SYMBOLS
from app.wording.text import (
    HOURS_IN_A_YEAR,
    as_given,
    b_life,
    figures,
    hours_in,
    listed,
    measured,
    mid_sentence,
    with_suffix,
)
from models.core.parameters import Parameter
from models.core.quantity import Quantity
from models.core.structure import Structure
from models.data.stress_path import Step, Stress

QUANTITIES = {
    "quantile": ("Life at a failure fraction (B10)", "The time by which this share of units has failed."),
    "reliability": ("Reliability", "The chance of surviving a given time."),
    "mean_life": ("Mean life", "The average time to failure."),
    "hazard": ("Failure rate (hazard)", "Failures in a unit of time, among the units that have reached that age."),
    "rate": ("Rate", "1 / scale: for exponential lives, the failure rate."),
    "acceleration_factor": ("Acceleration factor", "How many times faster life is used at one condition than another."),
    "relative_risk": ("Relative risk", "The chance that a failure is due to one cause."),
    "parameter": ("Model parameter", "A scale, shape or coefficient."),
}

# A stress is often named after its unit, which says all that the name does.
_UNITS_BY_NAME = {
    "celsius": "°C", "centigrade": "°C", "degc": "°C", "kelvin": "K", "fahrenheit": "°F", "degf": "°F",
    "volt": "V", "volts": "V", "kilovolts": "kV", "kv": "kV", "amps": "A", "amperes": "A", "mpa": "MPa", "psi": "psi",
    "rpm": "rpm",
}  # fmt: skip


@dataclass(frozen=True)
class Wording:
    """Labels for the quantities of one model, in the user's units."""

    structure: Structure
    time_unit: str | None = None
    stress_units: Mapping[str, str] = field(default_factory=dict)

    def stress(self, stress: Stress) -> str:
        return ", ".join(self._level(name, value) for name, value in stress.items())

    def _level(self, name: str, value: float) -> str:
        unit, named = self.stress_units.get(name), _UNITS_BY_NAME.get(name.lower())
        if (named and unit in (None, named)) or (unit and name.lower() == unit.lower()):
            return with_suffix(f"{value:g}", unit or named)
        return with_suffix(f"{name} {value:g}", unit) if unit else f"{name} = {value:g}"

    def _period(self, time: float) -> str:
        return measured(time, self.time_unit, as_given) if self.time_unit else f"a time of {time:g}"

    def levels(self, factors: Mapping[str, str]) -> str:
        return ", ".join(f"{name} {level}" for name, level in factors.items())

    def _condition(self, at: Stress | None, step: int | None) -> str:
        return f"step {step}'s stress" if step else self.stress(at or {})

    def path(self, steps: Sequence[Step]) -> str:
        """A use profile, or the start of a long one."""
        starts = [0.0, *(step.end for step in steps)]
        told = [self._step(step, start) for step, start in zip(steps[:3], starts, strict=False)]
        return ", then ".join(told + ([f"{len(steps) - 3} more"] if len(steps) > 3 else []))

    def _step(self, step: Step, start: float) -> str:
        lasting = "" if math.isinf(step.end) else f" for {measured(step.end - start, self.time_unit, as_given)}"
        if step.cycle:
            return f"a cycle ({self.path(step.cycle)}){lasting}"
        rates = [f"{rate:+g} {self.stress_units.get(name) or f'in {name}'}" for name, rate in step.ramp.items()]
        ramp = f" ramping by {listed(rates)} per {self.time_unit or 'unit of time'}" if rates else ""
        return f"{self.stress(step.stress)}{ramp}{lasting}"

    def compared_groups(self, quantity: Quantity) -> tuple[str, str]:
        """Of a ratio of lives: the levels whose life is divided, and those by whose it is."""
        versus, own = quantity.versus_factors or {}, quantity.factors or {}
        return self.levels(versus), self.levels({name: own[name] for name in versus if name in own})

    def label(self, quantity: Quantity) -> str:
        if quantity.versus_factors and quantity.versus is None and quantity.versus_step is None:
            others = {name: at for name, at in (quantity.factors or {}).items() if name not in quantity.versus_factors}
            subject = "Life of {} over that of {}".format(*self.compared_groups(quantity))
            return self._placed(subject, replace(quantity, factors=others, versus_factors=None))
        return self._placed(self._subject(quantity), quantity)

    def _subject(self, quantity: Quantity) -> str:
        distribution = self.structure.model.for_cause(quantity.cause).distribution
        is_exponential = distribution == "exponential"
        if quantity.type == "parameter":
            return _parameter_label(self._parameter(quantity), distribution)
        period = self._period(quantity.time or 0)
        return {
            "reliability": f"Reliability for {period}"
            + (f" more, after {self._period(quantity.age)}" if quantity.age else ""),
            "quantile": f"{b_life(quantity.probability or 0)} life",
            "mean_life": "Mean life",
            "hazard": f"Failure rate after {period}",
            "rate": "Failure rate" if is_exponential else "Rate (1 / scale)",
            "acceleration_factor": "Acceleration factor",
            "relative_risk": "Share of failures",
        }[quantity.type]

    def _placed(self, subject: str, quantity: Quantity) -> str:
        if quantity.factors:
            subject += f" for {self.levels(quantity.factors)}"
        if quantity.type == "relative_risk" and quantity.step:
            subject += f" in step {quantity.step}"
        elif quantity.under:
            subject += f" under {self.path(quantity.under)}"
        elif condition := self._condition(quantity.at, quantity.step):
            subject += f" at {condition}"
        references = [
            self.levels(quantity.versus_factors or {}),
            self._condition(quantity.versus, quantity.versus_step),
        ]
        if any(references):
            subject += f" against {' at '.join(filter(None, references))}"
        return subject if quantity.cause is None else f"{subject} (cause: {quantity.cause})"

    def _parameter(self, quantity: Quantity) -> Parameter:
        return self.structure.parameters.named(quantity.name or "", quantity.cause)

    def parameter_label(self, parameter: Parameter) -> str:
        """Without its cause."""
        return self._subject(Quantity("parameter", parameter.name, parameter.cause))

    def unit(self, quantity: Quantity) -> str | None:
        if quantity.type == "parameter":
            parameter = self._parameter(quantity)
            if parameter.coefficient.is_level and parameter.role in ("scale", "threshold"):
                return self.time_unit
            return "eV" if (parameter.role, parameter.coefficient.kind) == ("scale", "energy") else None
        if quantity.type in ("rate", "hazard"):
            return self.time_unit and f"per {self.time_unit}"
        return self.time_unit if quantity.type in ("quantile", "mean_life") else None

    def amount(self, value: float, quantity: Quantity, written: Callable[[float], str] = figures) -> str:
        """A value with its unit. Where time is in hours, a failure rate is also given in FIT (failures in 10⁹ hours),
        and a long life in years."""
        amount, hours = measured(value, self.unit(quantity), written), hours_in(self.time_unit)
        if not hours:
            return amount
        if quantity.type == "hazard" or self._subject(quantity) == "Failure rate":
            return f"{written(1e9 * value / hours)} FIT ({amount})"
        if quantity.type in ("quantile", "mean_life") and value * hours >= HOURS_IN_A_YEAR:
            years = written(value * hours / HOURS_IN_A_YEAR)
            return f"{amount} ({years} {'year' if years == '1' else 'years'})"
        return amount

    def known_values(self, cause: str | None = None) -> list[str]:
        """Those that bear on one cause, or on all together."""
        known = [each for each in self.structure.parameters.known if cause in (None, each.cause)]
        said = []
        for parameter in known:
            is_shared = sum((each.name, each.fixed) == (parameter.name, parameter.fixed) for each in known) == len(
                self.structure.causes
            )
            whose = "" if is_shared or cause else f" of cause {parameter.cause}"
            unit = self.unit(Quantity("parameter", parameter.name, parameter.cause))
            value = measured(parameter.fixed or 0, unit, as_given)
            said.append(f"{mid_sentence(self.parameter_label(parameter))}{whose} = {value}")
        return list(dict.fromkeys(said))


def _parameter_label(parameter: Parameter, distribution: str) -> str:
    is_exponential = distribution == "exponential"
    kind, place = parameter.coefficient
    role = parameter.role.replace("_", " ")
    noun = {"weight": "Share of population 1", "scale": "Mean life" if is_exponential else "Scale"}.get(
        role, role.capitalize()
    )
    if symbol := SYMBOLS.get(distribution, {}).get(role):
        noun += f" {symbol}"
    within = "" if role == "scale" else f" in ln {role}"
    label = {
        "level": f"{noun} at {place}" if place else noun,
        "step_level": f"{noun} in step {place}",
        "intercept": f"Intercept of ln {role}",
        "energy": f"Coefficient of {place}{within}" if within else f"Activation energy Ea of {place}",
    }.get(kind, f"Coefficient of {place}{within}")
    return label if parameter.population == 1 else f"{label} of population {parameter.population}"
