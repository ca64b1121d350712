"""xls workbooks, through xlrd, which also gives their errors and number formats."""

import contextlib
import datetime
import io
import re
import struct
from functools import partial
from typing import Any

import xlrd

from app.importing.files.workbooks.source import (
    Content,
    Locked,
    SheetSource,
    cell_text,
    is_percent_format,
    percent_text,
)
from app.importing.words.marks import UNCALCULATED

_FORMULA, _CALCULATED_BY, _START, _END = 0x0006, 0x01C1, 0x0809, 0x000A
_EMPTY_TEXT_RESULT = b"\x03\0\0\0\0\0\xff\xff"
# What holds a package that a password protects, in the same container as an xls file.
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def xls_sheets(content: bytes) -> list[SheetSource]:
    try:
        # Ragged rows take no memory for the empty part of the rectangle.
        book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            formatting_info=True,
            ragged_rows=True,
            on_demand=True,
            ignore_workbook_corruption=True,
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error) or _ENCRYPTED in content:
            raise Locked from None
        raise
    sources = []
    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        uncalculated = _uncalculated_cells(book, index)
        widths = [_width(sheet.row_types(row)) for row in range(sheet.nrows)]
        rows = max((row + 1 for row, width in enumerate(widths) if width), default=0)
        read = partial(_content, sheet, widths[:rows], uncalculated)
        sources.append(SheetSource(sheet.name, bool(sheet.visibility), rows, max(widths, default=0), read))
    return sources


def _width(types: Any) -> int:
    return len(bytes(types).rstrip(bytes([xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK])))


def _records(stream: bytes, place: int, code: int) -> list[bytes]:
    """Those of one code, from the part of the stream that starts at `place`."""
    found, depth = [], 0
    while place + 4 <= len(stream):
        own, size = struct.unpack_from("<HH", stream, place)
        if own == code:
            found.append(stream[place + 4 : place + 4 + size])
        depth += (own == _START) - (own == _END)
        if depth <= 0:
            break
        place += 4 + size
    return found


def _uncalculated_cells(book: Any, index: int) -> set[tuple[int, ...]]:
    """A program that cannot calculate stores the same blank result for every formula, and names no calculator."""
    if _records(book.mem, book.base, _CALCULATED_BY):
        return set()
    formulas = _records(book.mem, book._sh_abs_posn[index], _FORMULA)
    if all(formula[6:14] in (_EMPTY_TEXT_RESULT, bytes(8)) for formula in formulas):
        return {struct.unpack_from("<HH", formula) for formula in formulas}
    return set()


def _content(sheet: Any, widths: list[int], uncalculated: set[tuple[int, ...]]) -> Content:
    book = sheet.book
    formats = {key: each.format_str or "" for key, each in book.format_map.items()}
    codes = {index: formats.get(style.format_key, "") for index, style in enumerate(book.xf_list)}
    percent = {index for index, code in codes.items() if is_percent_format(code)}

    def text(row: int, column: int) -> str:
        cell = sheet.cell(row, column)
        if (row, column) in uncalculated:
            return UNCALCULATED
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE:
            with contextlib.suppress(OverflowError, ValueError):
                return cell_text(_moment(cell.value, codes.get(cell.xf_index, ""), book.datemode))
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in percent:
            return percent_text(float(cell.value))
        return cell_text(cell.value)

    merged = [(top, below - 1, left, beyond - 1) for top, below, left, beyond in sheet.merged_cells]
    return ([text(row, column) for column in range(width)] for row, width in enumerate(widths)), merged


def _moment(days: float, code: str, date_mode: int) -> object:
    if days < 1 or re.search(r"\[[hms]+\]", code, re.I):
        return datetime.timedelta(days=days)
    moment = xlrd.xldate_as_datetime(days, date_mode)
    return moment if days % 1 else moment.date()
