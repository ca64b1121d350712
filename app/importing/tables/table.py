"""A table's columns. Each keeps its distinct texts once, so that work on words is not repeated for every row."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.errors import Fault, InvalidInput
from app.importing.files.sheet import Sheet, letter_of
from app.importing.words.headers import Header
from app.importing.words.marks import STORED
from app.importing.words.numerals import bare_numbers, proves, values_of
from app.importing.words.vocabulary import MISSING, key_of
from models.numerics.arrays import Bools, Floats, Ints

MOST_FAULTS = 200
_SAMPLE = 500


@dataclass(frozen=True, eq=False)
class Column:
    """`lines` holds the distinct texts, one to a line, and `codes` picks each row's. `rows` count from 1.

    `merged` marks the rows whose text comes from a merged cell that starts elsewhere.
    """

    index: int
    header: Header
    lines: str
    codes: Ints
    rows: Ints
    merged: Bools | None = None

    @classmethod
    def of(cls, index: int, header: Header, cells: Iterable[str], rows: Ints) -> "Column":
        code: dict[str, int] = {}
        codes = np.fromiter((code.setdefault(cell, len(code)) for cell in cells), np.int64, len(rows))
        return cls(index, header, "\n".join(code), codes, rows)

    @property
    def letter(self) -> str:
        return letter_of(self.index)

    @property
    def title(self) -> str:
        return f"column {self.letter}" + (f" ('{shortened(self.header.text)}')" if self.header.text else "")

    @property
    def subject(self) -> str:
        """The title at the start of a sentence."""
        return "C" + self.title[1:]

    @property
    def texts(self) -> list[str]:
        return self.lines.split("\n")

    @property
    def blank(self) -> bool:
        return not self.lines

    @cached_property
    def sample(self) -> list[str]:
        """The first distinct values, as keywords: enough to tell what sort of column this is."""
        return list(dict.fromkeys(key_of(text) for text in self.lines.split("\n", _SAMPLE)[:_SAMPLE] if text))

    @cached_property
    def rough_values(self) -> Floats:
        """Each row's number, by the column's own look: enough to tell a flag from a count or a serial number."""
        lines = bare_numbers(self.lines)
        return values_of(lines, "," if proves(lines, ",") else ".")[self.codes]

    @cached_property
    def distinct(self) -> int:
        return self.lines.count("\n") + 1

    @cached_property
    def missing(self) -> Bools:
        """The rows that are blank, or hold a mark for no value."""
        return self.where(lambda text: len(text) < 9 and not text[-1:].isdigit() and key_of(text) in MISSING)

    def take(self, rows: Ints) -> "Column":
        return Column(self.index, self.header, self.lines, self.codes[rows], self.rows[rows])

    def where(self, test: Callable[[str], object]) -> Bools:
        return np.array([bool(test(text)) for text in self.texts])[self.codes]

    def faults(self, bad: Bools, message: Callable[[str], str]) -> list[Fault]:
        """`message` is given the cell's text."""
        texts = self.texts if bad.any() else []
        return [
            Fault(message(shortened(texts[self.codes[row]])), None, int(self.rows[row]), self.letter)
            for row in np.flatnonzero(bad)[:MOST_FAULTS]
        ]


@dataclass(frozen=True, eq=False)
class SheetTable:
    """`header_row` and `rows` are as the spreadsheet numbers them; a `header_row` of 0 is none.

    `remarks` is the text of the rows skipped above and below, which may hold a legend.
    """

    sheet: Sheet
    header_row: int
    rows: Ints
    columns: list[Column]
    remarks: str = ""

    def __len__(self) -> int:
        return len(self.rows)


def shortened(text: str, length: int = 60) -> str:
    text = text.removeprefix(STORED)
    return text if len(text) <= length else text[: length - 1] + "…"


def refuse(faults: list[Fault]) -> None:
    if faults:
        ordered = sorted(dict.fromkeys(faults), key=lambda fault: (fault.row or 0, fault.column or ""))
        raise InvalidInput.listing(ordered[:MOST_FAULTS])
