"""Tables as CSV and xlsx, in which text stays text and numbers keep every digit."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence

import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from app.exports.table import Cell, Table
from app.importing.words.formula_guard import guarded

Rows = Iterable[Sequence[Cell]]

_SHEET_ROWS = 1_048_576
_SHEET_NAME_LENGTH = 31


def tables_as_csv(tables: Sequence[Table]) -> bytes:
    """One table is plain CSV. Several each get their title above and a blank row between."""

    def rows() -> Iterator[Sequence[Cell]]:
        for index, table in enumerate(tables):
            if len(tables) > 1:
                yield from [[], [table.title]] if index else [[table.title]]
            yield table.headers
            yield from table.rows

    return rows_as_csv(rows())


def rows_as_csv(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(cell) for cell in row] for row in rows)
    # Excel reads UTF-8 only after a byte-order mark.
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _csv_cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return guarded(cell)
    return "" if cell is None or not math.isfinite(cell) else _digits(cell)


def _digits(number: float) -> str:
    return repr(float(number)).removesuffix(".0") if isinstance(number, float) else str(int(number))


class _EveryDigit(float):
    """XlsxWriter formats numbers to 16 digits, and a double needs up to 17."""

    def __format__(self, _: str) -> str:
        return _digits(float(self))


def tables_as_xlsx(tables: Sequence[Table]) -> bytes:
    """A sheet for each table; a table too long for one goes on in the next."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as workbook:
        bold = workbook.add_format({"bold": True})
        taken = {"history"}  # Excel keeps this name for itself.
        for table in tables:
            for first in range(0, max(len(table.rows), 1), _SHEET_ROWS - 1):
                sheet = workbook.add_worksheet(_sheet_name(table.title, taken))
                _fill(sheet, table.headers, table.rows[first : first + _SHEET_ROWS - 1], bold)
    return file.getvalue()


def _sheet_name(title: str, taken: set[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", title)[:_SHEET_NAME_LENGTH].strip("' ") or "Table"
    name, number = stem, 1
    while name.lower() in taken:
        number += 1
        name = f"{stem[: _SHEET_NAME_LENGTH - len(str(number)) - 1]} {number}"
    taken.add(name.lower())
    return name


def _fill(sheet: Worksheet, headers: Sequence[str], rows: Sequence[Sequence[Cell]], bold: Format) -> None:
    sheet.freeze_panes(1, 0)
    for column, header in enumerate(headers):
        texts = [row[column] for row in rows[:100] if column < len(row)]
        widest = max(len(text) for text in [header, *texts] if isinstance(text, str))
        sheet.set_column(column, column, min(max(widest + 2, 14), 60))
        _write_text(sheet, 0, column, header, bold)
    for number, row in enumerate(rows, start=1):
        for column, cell in enumerate(row):
            if isinstance(cell, str):
                _write_text(sheet, number, column, cell, None)
            elif cell is not None and math.isfinite(cell):
                sheet.write_number(number, column, _EveryDigit(cell))


def _write_text(sheet: Worksheet, row: int, column: int, text: str, style: Format | None) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for its own markup, and would write it unescaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *([style] if style else []))
    elif text:
        sheet.write_string(row, column, text, style)
