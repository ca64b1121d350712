"""Stress laws: ln scale = intercept + Σ coefficient · g(stress)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.errors import InvalidInput
from models.numerics.arrays import Floats, ignoring_float_errors

BOLTZMANN = 8.617333262e-5  # eV/K, CODATA 2018

TemperatureUnit = Literal["C", "K", "F"]
_TO_KELVIN: dict[str, tuple[float, float]] = {"K": (0.0, 1.0), "C": (273.15, 1.0), "F": (459.67, 5 / 9)}


@dataclass(frozen=True)
class StressLaw:
    """A thermal law receives kelvin. `offset` is added to ln scale with no coefficient."""

    name: str
    label: str
    use: str
    transform: Callable[[Floats], Floats]
    domain: str = "finite"
    thermal: bool = False
    offset: Callable[[Floats], Floats] = np.zeros_like


def _inverse_thermal_energy(kelvin: Floats) -> Floats:
    return np.where(kelvin > 0, 1 / (BOLTZMANN * kelvin), np.nan)


STRESS_LAWS: dict[str, StressLaw] = {
    law.name: law
    for law in (
        StressLaw("linear", "Log-linear", "Humidity, dose, or a 0/1 factor.", np.asarray),
        StressLaw("power", "Inverse power", "Voltage, load, pressure or cycling.", np.log, "above 0"),
        StressLaw("reciprocal", "Reciprocal", "A stress that acts through 1/x.", lambda x: 1 / x, "other than 0"),
        StressLaw(
            "arrhenius",
            "Arrhenius",
            "Temperature; the coefficient is the activation energy in eV.",
            _inverse_thermal_energy,
            "above absolute zero",
            thermal=True,
        ),
        StressLaw(
            "eyring",
            "Eyring",
            "Temperature, with a further factor 1/T on life.",
            _inverse_thermal_energy,
            "above absolute zero",
            thermal=True,
            offset=lambda kelvin: -np.log(kelvin),
        ),
    )
}


@dataclass(frozen=True)
class Term:
    stress: str
    law: str
    unit: TemperatureUnit | None = None

    def __post_init__(self) -> None:
        if STRESS_LAWS[self.law].thermal and self.unit is None:
            raise InvalidInput.at("unit", f"The {self.law} law needs the unit of '{self.stress}': give C, K or F.")

    def _argument(self, values: Floats) -> Floats:
        if self.unit is None:
            return np.asarray(values, dtype=float)
        shift, factor = _TO_KELVIN[self.unit]
        return (np.asarray(values, dtype=float) + shift) * factor

    @ignoring_float_errors
    def transform(self, values: Floats) -> Floats:
        """g(stress). A `unit` turns the values into kelvin first."""
        law = STRESS_LAWS[self.law]
        result = np.asarray(law.transform(self._argument(values)))
        if not np.isfinite(result).all():
            bad = np.asarray(values)[~np.isfinite(result)].flat[0]
            raise InvalidInput(
                f"The {self.law} law needs '{self.stress}' {law.domain}, but it is {bad:g}. "
                "Check the value and its unit, or use the linear law."
            )
        return result

    def check_ramps(self, lowest: float, highest: float) -> None:
        """Refuse ramps and cycles over this range if they leave the law's domain. A power law's may just touch 0."""
        ends = np.array([lowest, highest])
        self.transform(ends[ends != 0] if self.law == "power" else ends)
        if self.law == "reciprocal" and self._argument(ends).prod() < 0:
            raise InvalidInput(
                f"The reciprocal law needs '{self.stress}' to stay on one side of 0. Use the linear law."
            )

    def offset(self, values: Floats) -> Floats:
        return STRESS_LAWS[self.law].offset(self._argument(values))
