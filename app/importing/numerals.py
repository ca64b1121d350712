"""Numbers as people write them. A column's distinct texts are matched all at once, as the lines of one string."""

import re
from collections.abc import Sequence

import numpy as np

from app.importing.findings import Findings
from app.importing.table import Column
from app.importing.workbook_process import STORED
from app.schemas.imports import DecimalMark
from models.numerics.arrays import Floats


def _pattern(decimal: str, thousands: str) -> str:
    whole = rf"(?:[1-9][0-9]{{0,2}}(?:(?:{thousands}[0-9]{{3}})++|(?:[ '][0-9]{{3}})++)|[0-9]++)"
    return rf"[+-]?(?:{whole}(?:{decimal}[0-9]*+)?|{decimal}[0-9]++)(?:[eE][+-]?[0-9]++)?"


_NUMBER: dict[DecimalMark, str] = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_OTHER: dict[DecimalMark, DecimalMark] = {".": ",", ",": "."}
_EITHER = re.compile(f"{STORED}.*|{_NUMBER['.']}|{_NUMBER[',']}")
_UNREADABLE = {mark: re.compile(rf"^(?!(?:[0-9]++|{number}|{STORED}.*)$).*$", re.M) for mark, number in _NUMBER.items()}
_ONLY_WITH = {mark: re.compile(rf"^(?!{_NUMBER[_OTHER[mark]]}$){number}$", re.M) for mark, number in _NUMBER.items()}
_TWO_READINGS = re.compile(r"^[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}$", re.M)
_AROUND_NUMBER = re.compile(r"^[<>≥≤] ?|(?<=[0-9]) ?[^0-9.,\n]{1,12}$", re.M)
_PLAIN_CHARACTERS = {
    **{0xFF01 + offset: chr(0x21 + offset) for offset in range(94)},
    **dict.fromkeys(map(ord, "\xa0\u202f\u2009\u2007\u3000"), " "),
    **{ord("−"): "-", ord("’"): "'"},
}


def plain(text: str) -> str:
    """With the ordinary forms of digits, signs and spaces, and without the apostrophe that marks a cell as text."""
    text = text if text.isascii() else text.translate(_PLAIN_CHARACTERS)
    return re.sub("(?m)^'", "", text) if "'" in text else text


def is_number(text: str) -> bool:
    return bool(_EITHER.fullmatch(plain(text)))


def values_of(lines: str, decimal: DecimalMark) -> Floats:
    """One for each line; NaN where it is not a finite number."""
    lines = _UNREADABLE[decimal].sub("nan", lines)
    if decimal == ",":
        lines = re.sub(rf"({STORED}-?[0-9]+)\.", r"\1,", lines)
    for mark in (_OTHER[decimal], " ", "'", STORED):
        lines = lines.replace(mark, "")
    values = np.array(lines.replace(",", ".").split("\n"), dtype=float)
    return np.where(np.isfinite(values), values, np.nan)


def bare_numbers(column: Column) -> str:
    """The column's lines without the units and marks around their numbers."""
    lines = plain(column.lines)
    return _AROUND_NUMBER.sub("", lines) if re.search(r"[^0-9.,\n\x02]", lines) else lines


def rough_values(column: Column) -> Floats:
    """Each row's number, by the column's own look: good enough to tell a flag from a count or a serial number."""
    lines = bare_numbers(column)
    return values_of(lines, "," if _proves(lines, ",") else ".")[column.codes]


def _proves(lines: str, mark: DecimalMark) -> bool:
    """Whether some number can be read with this decimal mark alone. The first test only saves time."""
    possible = mark in lines or re.search(rf"\{_OTHER[mark]}[0-9]{{3}}\{_OTHER[mark]}", lines)
    return bool(possible and _ONLY_WITH[mark].search(lines))


def decimal_mark(
    measures: Sequence[Column], counts: Sequence[Column], own_file: bool, findings: Findings
) -> DecimalMark:
    """The mark that the numbers prove. Asks where none does and it matters, as for 1,234."""
    columns = [bare_numbers(column) for column in measures]
    whole = "\n".join(bare_numbers(column) for column in counts)
    lines = "\n".join([*columns, whole])
    proven = [mark for mark in _NUMBER if _proves(lines, mark)]
    if len(proven) == 2:
        proven = [max(proven, key=lambda mark: sum(1 for _ in _ONLY_WITH[mark].finditer(lines)))]
    if proven:
        odd = next(filter(None, (_out_of_scale(column, proven[0]) for column in columns)), None)
        if odd:
            _ask_decimal(odd, findings)
        return proven[0]
    if not (doubtful := _TWO_READINGS.search(lines)):
        return "."
    for count in _TWO_READINGS.finditer(whole):
        if not count[0].endswith("000"):
            return "," if count[1] == "." else "."
    plain_csv = findings.delimiter == "," and "," not in lines
    if not (plain_csv and (own_file or not any(map(_points_may_group, [*columns, whole])))):
        _ask_decimal(doubtful[0], findings)
    elif not own_file:
        findings.notes.append(f"The point in '{doubtful[0]}' is read as a decimal point, as is usual between commas.")
    return "."


def _points_may_group(lines: str) -> bool:
    """As in 850, 1.298 and 5.000: whole numbers, or zeros that nobody would keep after a decimal point."""
    return "." in lines and bool(re.search(r"^[0-9]{2,3}$|\.000$", lines, re.M))


def _out_of_scale(lines: str, decimal: DecimalMark) -> str | None:
    """A number such as 1,324 among 0.783 and 1.582, which is more likely a slip than a thousand times as large."""
    if _OTHER[decimal] not in lines:
        return None
    grouped = re.compile(rf"^[1-9][0-9]{{0,2}}\{_OTHER[decimal]}[0-9]{{3}}$", re.M)
    if not (found := grouped.findall(lines)):
        return None
    others = np.nan_to_num(values_of(grouped.sub("", lines), decimal))
    smallest = values_of("\n".join(found), decimal).min()
    return found[0] if (others % 1).any() and smallest / 100 > others.max() else None


def _ask_decimal(number: str, findings: Findings) -> None:
    mark: DecimalMark = "," if "," in number else "."
    rounded, whole = round(float(number.replace(",", "."))), number.replace(mark, "")
    findings.ask(
        "decimal_mark",
        f"Is the {'comma' if mark == ',' else 'point'} in '{number}' a decimal mark or a thousands separator?",
        "decimal",
        [(f"A decimal mark: about {rounded}", mark), (f"A thousands separator: {whole}", _OTHER[mark])],
    )
