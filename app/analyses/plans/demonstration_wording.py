"""A demonstration test in words."""

import math
from dataclasses import dataclass

from app.analyses.plans.wording import figure, stress_text, temperature_units, time_text
from app.schemas.demonstrations import TARGETS, DemonstrationRequest, RealConfidence
from app.wording import (
    HOURS_IN_A_YEAR,
    Wording,
    counted,
    hours_in,
    is_hours,
    listed,
    mid_sentence,
    percent,
    singular,
    with_unit,
)
from models.data.stress_path import Stress
from models.planning.demonstration.claims import KnownLife


def share_text(share: float) -> str:
    """A percentage with three digits of its distance from 100, rounded down so that it claims no more than is so."""
    share = min(share, 1 - 1e-10)
    decimals = min(max(2 - math.floor(math.log10(max(100 * (1 - share), 1e-6))), 1), 8)
    return f"{math.floor(100 * share * 10**decimals * (1 + 1e-13)) / 10**decimals:.10g}%"


@dataclass(frozen=True)
class DemonstrationWording:
    request: DemonstrationRequest
    life: KnownLife
    has_model: bool

    def time(self, time: float) -> str:
        unit = self.request.time_unit
        if (hours := time * (hours_in(unit) or 0)) >= HOURS_IN_A_YEAR:
            years = float(f"{hours / HOURS_IN_A_YEAR:.3g}")
            return f"{time_text(time, unit)} ({years:,g} year{'' if years == 1 else 's'})"
        return time_text(time, unit) if unit else f"a time of {figure(time)}"

    def stress(self, stress: Stress) -> str:
        return stress_text(stress, temperature_units(self.life.model))

    @property
    def label(self) -> str:
        """Of a value on the target's scale."""
        name, unit = self.request.target[0], self.request.time_unit
        if name == "reliability":
            return f"Reliability for {self.time(self.request.mission_time or 0).partition(' (')[0]}"
        return with_unit(TARGETS[name], unit and (unit if name == "mean_life" else f"per {singular(unit)}"))

    def _value(self, value: float) -> str:
        name, unit = self.request.target[0], self.request.time_unit
        if name == "reliability":
            return share_text(value)
        if name == "mean_life":
            return self.time(value) if unit else figure(value)
        if is_hours(unit):
            return f"{value:.4g} per hour ({figure(1e9 * value)} FIT)"
        return f"{value:.4g}" + (f" per {singular(unit)}" if unit else "")

    def amount(self, value: float) -> str:
        return f"a {TARGETS[self.request.target[0]].lower()} of {self._value(value)}"

    def bound(self, value: float) -> str:
        """As in 'a reliability of at least 99% for 1,000 hours at 55 °C'."""
        name, mission = self.request.target[0], self.request.mission_time
        shown = percent(value) if (name, value) == ("reliability", self.request.reliability) else self._value(value)
        words = f"a {TARGETS[name].lower()} of {'at most' if name == 'failure_rate' else 'at least'} {shown}"
        if mission and name != "mean_life":
            words += f" {'for' if name == 'reliability' else 'on average over'} {self.time(mission)}"
        return words + (f" at {self.stress(self.life.use)}" if self.life.use else "")

    @property
    def target(self) -> str:
        return self.bound(self.request.target[1])

    def parameter_label(self, name: str) -> str:
        structure = self.life.structure
        if name == "shape":
            return "Shape" if structure.has_shape else "Weibull shape"
        parameter = structure.parameters.named(name, None)
        label = Wording(structure).parameter_label(parameter)
        return with_unit(label, "eV" if parameter.coefficient.kind == "energy" else None)

    @property
    def _known(self) -> str:
        structure = self.life.structure
        label = structure.laws[0].distribution.label
        lives = f"{label if label.startswith(('Weibull', 'Birnbaum')) else label.lower()} lives"
        known = Wording(structure, self.request.time_unit).known_values()
        return f"{lives}, with {listed(known)}" if known else lives

    @property
    def proviso(self) -> str:
        return f" This assumes {self._known}." if self.has_model else ""

    @property
    def assumptions(self) -> list[str]:
        about_life = f"The units have {self._known}." if self.has_model else "The test's conditions are those of use."
        return [
            "The units are a random sample of the product, fail independently, and are not replaced.",
            about_life,
            "The units, the time and the allowed failures are fixed before the test begins.",
        ]

    def _run(self, units: int, time: float) -> str:
        where = f" at {self.stress(self.life.test)}" if self.life.test else ""
        return f"{counted(units, 'unit')} for {self.time(time)}{where}"

    def summary(self, allowed: int, units: int, time: float, producer_risk: float | None) -> str:
        passing = f"at most {allowed:,} fail{'s' if allowed == 1 else ''}" if allowed else "none fails"
        sentence = (
            f"Test {self._run(units, time)}. If {passing}, that shows {self.target} with "
            f"{percent(self.request.confidence)} confidence.{self.proviso}"
        )
        if producer_risk is None or self.request.should_pass is None:
            return sentence
        good = self.amount(self.request.should_pass)
        return f"{sentence} A product with {good} passes with a chance of {1 - producer_risk:.1%}."

    def instruction(self, allowed: int, units: int, time: float) -> str:
        rule = f"with at most {counted(allowed, 'failure')}" if allowed else "only if none fails"
        return f"Run {self._run(units, time)}, and do not replace those that fail. The test is passed {rule}."

    def doubt(self, row: RealConfidence) -> str:
        return (
            f"If the {mid_sentence(row.label) if row.label != 'Weibull shape' else row.label} is really "
            f"{figure(row.true_value)} and not {figure(row.true_value / row.ratio)}, a pass gives a confidence of only "
            f"{row.confidence:.0%}. Plan with a cautious value."
        )
