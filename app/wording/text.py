"""Numbers, units and lists, as a sentence has them."""

import math
import re
from collections.abc import Callable, Sequence

HOURS_IN_A_YEAR = 8760
TEMPERATURE_SYMBOLS = {"C": "°C", "F": "°F", "K": "K"}


def figures(value: float | None) -> str:
    """Four significant figures, and more where a probability would otherwise round to 1."""
    if value is None or not math.isfinite(value):
        return "—"
    if 0.999 < value < 1:
        return f"{value:.{min(2 - math.floor(math.log10(1 - value)), 16)}f}"
    if 999.95 <= abs(value) < 1e9:
        return f"{float(f'{value:.4g}'):,.0f}"
    return f"{value:#.4g}".rstrip(".") if value else "0"


def as_given(value: float) -> str:
    """A number that someone chose, with no zeros added. Six figures, and more where a probability would round to 1."""
    if 0.999 < value < 1:
        return f"{value:.15g}"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 and value == round(value) else f"{value:g}"


def percent(share: float) -> str:
    """Six figures, and more where it would otherwise round to 100%."""
    return f"{100 * share:.{12 if 0.999 < share < 1 else 6}g}%"


def b_life(probability: float) -> str:
    """B10, for the time by which a tenth of the units fail."""
    return f"B{percent(probability).removesuffix('%')}"


def singular(unit: str) -> str:
    """Of a word such as hours. The s of a symbol, as in ms, is no plural."""
    return unit.removesuffix("s") if len(unit) > 2 else unit


def mid_sentence(label: str) -> str:
    """'B10 life' keeps its capital."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def with_unit(title: str, unit: str | None) -> str:
    return f"{title} ({unit})" if unit else title


def with_suffix(number: str, unit: str | None) -> str:
    """A unit such as "100 h" is a multiple, which must not run into the number."""
    return number if not unit else f"{number} × {unit}" if re.match(r"\d", unit) else f"{number} {unit}"


def is_hours(unit: str | None) -> bool:
    return (unit or "").strip().lower().rstrip(".") in ("h", "hr", "hrs", "hour", "hours")


def _multiple(unit: str | None) -> tuple[int, str | None]:
    """ "100 h" is 100 of "h"."""
    found = re.fullmatch(r"(10{1,9}|1(?:,000){1,3})\s*([^\W\d]+\.?)", (unit or "").strip())
    return (int(found[1].replace(",", "")), found[2]) if found else (1, unit)


def hours_in(unit: str | None) -> int | None:
    times, base = _multiple(unit)
    return times if is_hours(base) else None


def measured(value: float, unit: str | None, written: Callable[[float], str] = figures) -> str:
    """A value with its unit, and with any multiple in the unit worked in: 8.468 of "100 h" is 846.8 h."""
    times, base = _multiple(unit)
    return with_suffix(written(value * times), base)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
