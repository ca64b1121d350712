"""A plan in words."""

from collections.abc import Iterable, Mapping

from app.wording import TEMPERATURE_SYMBOLS, b_life, figures, with_suffix
from models.core.model import Model
from models.core.quantity import Quantity
from models.data.stress_path import Stress
from models.planning.values import stress_terms


def figure(value: float) -> str:
    """Four significant figures, or a whole number with separators. A probability does not round to 1."""
    if 0.999 < value < 1:
        return figures(value).rstrip("0")
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def time_text(time: float, unit: str | None) -> str:
    return with_suffix(figure(time), unit)


def times_text(times: Iterable[float], unit: str | None) -> str:
    *earlier, last = times
    return (f"{', '.join(map(figure, earlier))} and " if earlier else "") + time_text(last, unit)


def temperature_units(model: Model) -> dict[str, str]:
    """Of the stresses whose laws state one."""
    return {term.stress: TEMPERATURE_SYMBOLS[term.unit] for term in stress_terms(model) if term.unit}


def stress_text(stress: Stress, units: Mapping[str, str]) -> str:
    """A unit that only one stress has says which is meant, as in '125 °C, load 9'."""
    every = [units.get(name) for name in stress]

    def level(name: str, value: float) -> str:
        unit = units.get(name)
        amount = with_suffix(figure(value), unit)
        return amount if unit and unit != "%" and every.count(unit) == 1 else f"{name} {amount}"

    return ", ".join(level(name, value) for name, value in stress.items())


def quantity_text(quantity: Quantity, unit: str | None, stress_units: Mapping[str, str]) -> str:
    if quantity.at is None:
        place = (quantity.name or "").partition("[")[2].removesuffix("]")
        return f"coefficient of {place}" if place else (quantity.name or quantity.type).replace("_", " ")
    at = stress_text(quantity.at, stress_units)
    if quantity.time is not None:
        return f"reliability at age {time_text(quantity.time, unit)} and {at}"
    life = "mean" if quantity.probability is None else b_life(quantity.probability)
    return f"{life} life at {at}" + (f" (cause: {quantity.cause})" if quantity.cause else "")
