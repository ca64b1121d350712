"""What the reader of each format gives: sheets that are measured before they are read, and cells as text."""

import datetime
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal

from app.importing.words.marks import STORED

# The first and last row, and the first and last column, counted from 0.
MergedRange = tuple[int, int, int, int]
Content = tuple[Iterable[Iterable[str]], list[MergedRange]]

_CONTROL = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


class Locked(Exception):
    """The workbook needs a password."""


@dataclass(frozen=True)
class SheetSource:
    """`rows` and `columns` reach from the corner to the last cell that holds something."""

    name: str
    hidden: bool
    rows: int
    columns: int
    read: Callable[[], Content]


def is_percent_format(code: str) -> bool:
    """Whether it shows a hundred times the number. A quoted % is only a label."""
    return "%" in _LITERAL_IN_FORMAT.sub("", code).partition(";")[0]


def percent_text(share: float) -> str:
    # As decimals, so that 0.07 is 7% and not 7.000000000000001%.
    return cell_text(float(Decimal(repr(share)) * 100)) + "%"


def cell_text(cell: object) -> str:
    if isinstance(cell, float) and math.isfinite(cell):
        digits = repr(cell)
        return digits[:-2] if digits.endswith(".0") else STORED + digits
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds()), 3), 60)
        clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
        return f"-{clock}" if cell.days < 0 else clock
    return _CONTROL.sub(" ", str(cell))
