"""Headers that each name a stress level, such as '85 °C', 'Voltage = 5' or 'Hours at 85 C / 60 %RH'."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from app.importing.words.headers import header_of
from app.importing.words.marks import STORED
from app.importing.words.vocabulary import STRESS_OF_UNIT, TIME_UNITS, key_of

_AMOUNT = re.compile(
    r"((?<![\w°])[-−]?\d+(?:[.,]\d+)*|\d+(?:[.,]\d+)*)[ _]?[(\[]?(% ?rh|deg ?[cf]|[°º]?[a-z/]+|[%℃])?", re.I
)


@dataclass(frozen=True)
class Level:
    """`named` is false for a number that nothing marks as a stress, as in 'Group 2'."""

    stress: str
    amount: str
    unit: str | None
    named: bool


def levels_of(header: str) -> list[Level]:
    levels, start = [], 0
    for found in _AMOUNT.finditer(header[:200]):
        before, start = header_of(header[start : found.start()].strip(" =:@_/,;-")), found.end()
        unit = (found[2] or "").rstrip("/") or before.unit or ""
        if key_of(unit) in TIME_UNITS and found[2]:
            continue
        of_unit = STRESS_OF_UNIT.get(key_of(unit))
        stress = before.name if before.hint == "stress" and len(before.name) > 1 else of_unit
        named = stress is not None or "=" in header
        levels.append(Level(stress or (before.name if named else "") or "stress", found[1], of_unit and unit, named))
    return levels


def are_levels(headers: Sequence[str]) -> bool:
    """Whether two or more name different levels of the same stresses, and the rest can be left aside."""
    own = [header for header in headers if header and header_of(header).hint != "ignore"]
    if len(own) < 2 or len(set(own)) < len(own) or not all(re.search(r"\d", header) for header in own):
        return False
    found = [levels_of(header) for header in own]
    shapes = {tuple((level.stress, key_of(level.unit or "")) for level in levels) for levels in found}
    timed = all(header_of(header).hint in (None, "time", "stress", "failures") for header in own)
    return timed and len(shapes) == 1 and bool(found[0]) and all(level.named for level in found[0])


def time_unit_of(text: str) -> str | None:
    """The unit in a level's header, or in the title above it."""
    words = re.findall(r"(?:\b10+ )?(?<![^\W\d])[^\W\d_]{2,}|(?<=[(\[])(?:10+ )?[hsd](?=[)\]])", text[:200])
    return next((word.lower() for word in words if key_of(word.split()[-1]) in TIME_UNITS), None)


def time_in_header(text: str) -> tuple[str, str | None] | None:
    """The number and its unit, from a header such as 250, '250 h', 't = 250' or 'Week 4'."""
    found = re.fullmatch(r"([^\W\d_]*)[ _=]*(\d[\d.,]*)[ _]*\(?([^\W\d_]*)\)?", text[:200].removeprefix(STORED))
    if not found:
        return None
    before, number, after = found.groups()
    words = [word.lower() for word in (before, after) if word and word.lower() not in ("t", "time", "at")]
    return (number, words[0] if words else None) if all(key_of(word) in TIME_UNITS for word in words) else None


def are_reading_times(cells: Sequence[str]) -> bool:
    """Whether a row heads a wide sheet of readings: a header such as 'Unit', and then rising times."""
    texts = [cell for cell in cells if cell]
    times = [found[0].replace(",", "") for text in texts if (found := time_in_header(text))]
    words = texts[: len(texts) - len(times)]
    if len(times) < 3 or not words or any(time.count(".") > 1 for time in times) or re.search(r"\d", "".join(words)):
        return False
    hints = {header_of(word).hint for word in words}
    has_units = all(found and found[1] for found in map(time_in_header, texts[len(words) :]))
    is_rising = all(float(earlier) < float(later) for earlier, later in pairwise(times))
    return is_rising and hints <= {None, "ignore", "stress", "group", "factor"} and (has_units or hints != {None})
