"""A sheet's cells as text, whatever file they came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.errors import TooLarge
from app.importing.words.dates import is_date
from app.importing.words.marks import STORED, UNCALCULATED
from app.settings import Limits
from models.numerics.arrays import Bools, Ints

_TEXT = np.dtypes.StringDType()
_CELLS_AT_ONCE = 100_000
_TITLE_ROWS = 100
_STRAY_CELLS = "Delete any stray cells far from the table, or merge equal rows with a count."


@dataclass(frozen=True, eq=False)
class Sheet:
    """Rows and columns count from 0 here. `merged` holds each merged range's first and last row, and
    first and last column. A sheet that is `too_large` was not read, and is refused only if it is needed.

    `widths` are the numbers of cells on the lines of a text whose delimiter may also be part of a number.
    """

    cells: np.ndarray
    name: str | None = None
    hidden: bool = False
    merged: Sequence[Sequence[int]] = ()
    widths: Ints | None = None
    too_large: TooLarge | None = None

    @cached_property
    def filled(self) -> Bools:
        return self.cells != ""

    @cached_property
    def numeric(self) -> Bools:
        """The cells that start as a number does, or stand for one: a quick sign that a row holds data."""
        numeric = np.zeros(self.cells.shape, dtype=bool)
        for index, column in enumerate(self.cells.T):
            numeric[:, index] = np.strings.isdigit(np.strings.lstrip(column, f"+-−.,<>≥≤' {STORED}").astype("U1"))
            if self.name is not None:
                numeric[:, index] |= column == UNCALCULATED
            if any(text[:1].isalpha() and is_date(text) for text in column[:_TITLE_ROWS].tolist()):
                numeric[:, index] |= [is_date(text) for text in column.tolist()]
        return numeric

    def row(self, index: int, columns: Iterable[int]) -> list[str]:
        cells = self.cells[index].tolist()
        return [cells[column].removeprefix(STORED) for column in columns]


def letter_of(column: int) -> str:
    above, last = divmod(column, 26)
    return (letter_of(above - 1) if above else "") + chr(ord("A") + last)


def most_lines(limits: Limits) -> int:
    """The limit on rows concerns the observations, so titles and a step table come on top."""
    return limits.max_rows + limits.max_steps**2 + _TITLE_ROWS


def check_size(rows: int, columns: int, limits: Limits) -> None:
    if rows > most_lines(limits):
        limits.check("max_rows", rows, "rows", _STRAY_CELLS)
    limits.check("max_columns", columns, "columns", "Delete the columns that are not needed, and any stray cells.")
    limits.check("max_cells", rows * columns, "cells", _STRAY_CELLS)


def cells_of(rows: Iterable[list[str]], limits: Limits) -> tuple[np.ndarray, Ints]:
    """The rows as a rectangle of stripped text, and the length of each. They are packed a few at a time."""
    parts, batch, lengths = [], [], []
    width = 1
    for row in rows:
        lengths.append(len(row))
        if len(row) > width:
            while len(row) > width and not row[-1].strip():
                row.pop()
            width = len(row)
            check_size(len(lengths), width, limits)
        batch.append(row)
        if len(batch) * width >= _CELLS_AT_ONCE:
            check_size(len(lengths), width, limits)
            parts.append(_packed(batch))
            batch = []
    check_size(len(lengths), width, limits)
    parts.append(_packed(batch))
    cells, end = np.zeros((len(lengths), width), dtype=_TEXT), len(lengths)
    while parts:
        part = parts.pop()
        cells[end - len(part) : end, : part.shape[1]] = part
        end -= len(part)
    return cells, np.array(lengths, dtype=np.int64)


def _packed(rows: list[list[str]]) -> np.ndarray:
    width = max(map(len, rows), default=0)
    flat: list[str] = []
    for row in rows:
        flat += row if len(row) == width else row + [""] * (width - len(row))
    return np.array(list(map(str.strip, flat)), dtype=_TEXT).reshape(len(rows), width)
