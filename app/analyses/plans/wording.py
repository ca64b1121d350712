"""A plan in words."""

from collections.abc import Iterable

from models.core.quantity import Quantity
from models.data.stress_path import Stress


def figure(value: float) -> str:
    """Four significant figures, or a whole number with separators."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def time_text(time: float, unit: str | None) -> str:
    return f"{figure(time)} {unit}" if unit else figure(time)


def times_text(times: Iterable[float], unit: str | None) -> str:
    *earlier, last = times
    return (f"{', '.join(map(figure, earlier))} and " if earlier else "") + time_text(last, unit)


def stress_text(stress: Stress) -> str:
    return ", ".join(f"{name} {figure(value)}" for name, value in stress.items())


def quantity_text(quantity: Quantity, unit: str | None) -> str:
    if quantity.at is None:
        place = (quantity.name or "").partition("[")[2].removesuffix("]")
        return f"coefficient of {place}" if place else (quantity.name or quantity.type).replace("_", " ")
    if quantity.time is not None:
        return f"reliability at age {time_text(quantity.time, unit)} and {stress_text(quantity.at)}"
    life = "mean" if quantity.probability is None else f"B{100 * quantity.probability:.6g}"
    return f"{life} life at {stress_text(quantity.at)}" + (f" (cause: {quantity.cause})" if quantity.cause else "")
