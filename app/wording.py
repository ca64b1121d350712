"""Numbers, models and quantities in words."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from models.core.model import Degradation, FactorTerm, Levels, Model, ProductTerm, Ratios, Terms
from models.core.parameters import Parameter
from models.core.quantity import Quantity
from models.core.stress_laws import STRESS_LAWS, Term
from models.core.structure import Structure
from models.data.stress_path import Step, Stress
from models.life.distributions import DISTRIBUTIONS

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

HOURS_IN_A_YEAR = 8760
# What engineers call the scale and the shape.
_SYMBOLS = {"weibull": {"scale": "η", "shape": "β"}, "lognormal": {"scale": "t₅₀", "shape": "σ"}}
# A stress is often named after its unit, which says all that the name does.
_UNITS_BY_NAME = {
    "celsius": "°C", "centigrade": "°C", "degc": "°C", "kelvin": "K", "fahrenheit": "°F", "degf": "°F",
    "volt": "V", "volts": "V", "kilovolts": "kV", "kv": "kV", "amps": "A", "amperes": "A", "mpa": "MPa", "psi": "psi",
    "rpm": "rpm",
}  # fmt: skip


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


def _term(term: Term | FactorTerm | ProductTerm) -> str:
    if isinstance(term, ProductTerm):
        return " × ".join(each.stress if isinstance(each, Term) else each.factor for each in term.terms)
    return f"{STRESS_LAWS[term.law].label} in {term.stress}" if isinstance(term, Term) else f"by {term.factor}"


def _subjects(terms: Terms) -> str:
    return listed([term.stress if isinstance(term, Term) else _term(term).removeprefix("by ") for term in terms])


def _known(model: Model, name: str, value: float) -> str:
    energies = [f"coef[{term.stress}]" for term in model.stress_terms if STRESS_LAWS[term.law].thermal]
    if energies == [name]:
        return f"Ea = {value:g} eV"
    words = re.sub(r"coef\[(.*)\]", r"coefficient of \1", name) if "[" in name else name.replace("_", " ")
    return f"{_SYMBOLS.get(model.distribution, {}).get(name, words)} = {value:g}"


def _describe_path(path: Degradation) -> str:
    return f"Degradation to {path.limit:g}" + ("" if path.response == "identity" else f", {path.response} response")


def describe_model(model: Model) -> str:
    parts = [_describe_path(model.degradation) if model.degradation else DISTRIBUTIONS[model.distribution].label]
    if isinstance(model.scale, tuple):
        parts.append(listed(list(map(_term, model.scale))))
    elif isinstance(model.scale, Ratios):
        parts.append(f"step ratios {' : '.join(f'{ratio:g}' for ratio in model.scale.values)}")
    elif isinstance(model.scale, Levels):
        parts.append(f"a scale for each {listed(model.scale.names)}")
    elif model.scale != "constant":
        parts.append(f"a scale for each {model.scale.removeprefix('per_')}")
    optional = {
        "in order": model.ordered,
        f"shape varying with {_subjects(model.shape)}": model.shape,
        "two populations": model.populations == 2,
        "a susceptible fraction": model.susceptible_fraction,
        "a threshold": model.threshold,
        f"{listed([_known(model, name, value) for name, value in model.fixed])} known": model.fixed,
        "causes pooled": model.pooled,
    }
    own = [f"{choice.cause}: {describe_model(model.for_cause(choice.cause))}" for choice in model.by_cause]
    return "; ".join([", ".join(parts + [words for words, applies in optional.items() if applies]), *own])


def with_unit(title: str, unit: str | None) -> str:
    return f"{title} ({unit})" if unit else title


def is_hours(unit: str | None) -> bool:
    return (unit or "").strip().lower().rstrip(".") in ("h", "hr", "hrs", "hour", "hours")


def _multiple(unit: str | None) -> tuple[int, str | None]:
    """ "100 h" is 100 of "h"."""
    found = re.fullmatch(r"(10{1,9}|1(?:,000){1,3})\s*([^\W\d]+\.?)", (unit or "").strip())
    return (int(found[1].replace(",", "")), found[2]) if found else (1, unit)


def hours_in(unit: str | None) -> int | None:
    times, base = _multiple(unit)
    return times if is_hours(base) else None


def as_given(value: float) -> str:
    """A number that someone chose, with no zeros added. Six figures, and more where a probability would round to 1."""
    if 0.999 < value < 1:
        return f"{value:.15g}"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 and value == round(value) else f"{value:g}"


def measured(value: float, unit: str | None, written: Callable[[float], str] = figures) -> str:
    """A value with its unit, and with any multiple in the unit worked in: 8.468 of "100 h" is 846.8 h."""
    times, base = _multiple(unit)
    return with_suffix(written(value * times), base)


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
            "quantile": f"B{100 * (quantity.probability or 0):.6g} life",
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
    if symbol := _SYMBOLS.get(distribution, {}).get(role):
        noun += f" {symbol}"
    within = "" if role == "scale" else f" in ln {role}"
    label = {
        "level": f"{noun} at {place}" if place else noun,
        "step_level": f"{noun} in step {place}",
        "intercept": f"Intercept of ln {role}",
        "energy": f"Coefficient of {place}{within}" if within else f"Activation energy Ea of {place}",
    }.get(kind, f"Coefficient of {place}{within}")
    return label if parameter.population == 1 else f"{label} of population {parameter.population}"


def with_suffix(number: str, unit: str | None) -> str:
    """A unit such as "100 h" is a multiple, which must not run into the number."""
    return number if not unit else f"{number} × {unit}" if re.match(r"\d", unit) else f"{number} {unit}"
