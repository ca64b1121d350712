"""Numbers as people write them. A column's distinct texts are matched all at once, as the lines of one string."""

import re

import numpy as np

from app.importing.words.marks import STORED
from app.schemas.imports import DecimalMark
from models.numerics.arrays import Floats


def _pattern(decimal: str, thousands: str) -> str:
    whole = rf"(?:[1-9][0-9]{{0,2}}(?:(?:{thousands}[0-9]{{3}})++|(?:[ '][0-9]{{3}})++)|[0-9]++)"
    return rf"[+-]?(?:{whole}(?:{decimal}[0-9]*+)?|{decimal}[0-9]++)(?:[eE][+-]?[0-9]++)?"


_NUMBER: dict[DecimalMark, str] = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
OTHER_MARK: dict[DecimalMark, DecimalMark] = {".": ",", ",": "."}
_STORED_NUMBER = rf"{STORED}[-+.e0-9]++"
_EITHER = re.compile(f"{_STORED_NUMBER}|{_NUMBER['.']}|{_NUMBER[',']}")
_UNREADABLE = {
    mark: re.compile(rf"^(?!(?:[0-9]++|{number}|{_STORED_NUMBER})$).*$", re.M) for mark, number in _NUMBER.items()
}
ONLY_WITH = {mark: re.compile(rf"^(?!{_NUMBER[OTHER_MARK[mark]]}$){number}$", re.M) for mark, number in _NUMBER.items()}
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
    for mark in (OTHER_MARK[decimal], " ", "'", STORED):
        lines = lines.replace(mark, "")
    values = np.array(lines.replace(",", ".").split("\n"), dtype=float)
    return np.where(np.isfinite(values), values, np.nan)


def bare_numbers(lines: str) -> str:
    """Without the units and marks around the numbers."""
    lines = plain(lines)
    return _AROUND_NUMBER.sub("", lines) if re.search(r"[^0-9.,\n\x02]", lines) else lines


def proves(lines: str, mark: DecimalMark) -> bool:
    """Whether some number can be read with this decimal mark alone. The first test only saves time."""
    possible = mark in lines or re.search(rf"\{OTHER_MARK[mark]}[0-9]{{3}}\{OTHER_MARK[mark]}", lines)
    return bool(possible and ONLY_WITH[mark].search(lines))
