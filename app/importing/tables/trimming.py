"""A block becomes a table: totals, rules and footnotes go, and each is noted."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from app.errors import Fault
from app.importing.files.sheet import Sheet, letter_of
from app.importing.findings import Findings
from app.importing.tables.blocks import Block
from app.importing.tables.table import MOST_FAULTS, Column, SheetTable, shortened
from app.importing.words.dates import clock_seconds, is_date
from app.importing.words.headers import TIME_HINTS, with_paired_bounds
from app.importing.words.numerals import is_number
from app.importing.words.vocabulary import MISSING, STATISTIC, STATUS_OF_WORD, TOTAL, key_of
from models.numerics.arrays import Bools, Ints

_RULE = re.compile(r"[-=_:+ ]{3,}|```\w*")
_REMARK = re.compile(r"#\s|//|(notes?|source|comments?|remarks?)\b.{0,3}:|\*+ ?\w\w|\(\d+ rows?\b|end( of \w+)?$", re.I)
_LAST_ROWS = 30
_ROWS_LISTED = 10


def table_of(block: Block, findings: Findings) -> SheetTable:
    sheet, rows = block.sheet, block.rows
    headed = [column for column, header in zip(block.columns, block.headers, strict=True) if header.text]
    if block.named and len(headed) > 1:
        # What stands beside the table must not make a row of it.
        beside = [column for column in block.columns if column > headed[-1] + 1]
        own = [column for column in block.columns if column not in beside]
        inside = sheet.filled[:, own][rows].any(axis=1)
        ignore_rows(sheet, block.columns, rows[~inside].tolist(), findings)
        rows = rows[inside]
    skipped = _totals_and_remarks(block, rows)
    skipped += _footer(block, rows[~np.isin(rows, skipped)])
    table = _table(block, rows[~np.isin(rows, skipped)])
    if _ends_in_sums(table):
        skipped.append(int(table.rows[-1]) - 1)
        table = _table(block, table.rows[:-1] - 1)
    ignore_rows(sheet, block.columns, sorted(skipped), findings)
    around = [*block.above[-_LAST_ROWS:], *skipped[-_LAST_ROWS:]]
    return replace(table, remarks="\n".join(" ".join(sheet.row(row, block.columns))[:500] for row in around))


def ignore_rows(sheet: Sheet, columns: list[int], rows: Sequence[int], findings: Findings) -> None:
    for row in rows[:_ROWS_LISTED]:
        if not _RULE.match(text := " ".join(filter(None, sheet.row(row, columns)))):
            findings.ignore("row", f"Row {row + 1} was skipped: '{shortened(text)}'.", row=row + 1)
    if more := rows[_ROWS_LISTED:]:
        findings.ignore("row", f"{len(more)} more such rows were skipped.", row=more[0] + 1)


def _table(block: Block, rows: Ints) -> SheetTable:
    sheet, numbers = block.sheet, rows + 1
    chosen = np.zeros(len(sheet.cells), dtype=bool)
    chosen[rows] = True
    picks = chosen.tolist()
    columns = []
    for index, header in zip(block.columns, with_paired_bounds(block.headers), strict=True):
        if header.text or sheet.filled[rows, index].any():
            cells = sheet.cells[:, index].tolist()
            merged = _fill_merged(cells, sheet, index, chosen)
            column = Column.of(index, header, compress(cells, picks), numbers)
            columns.append(replace(column, merged=merged[rows]) if merged.any() else column)
    return SheetTable(sheet, 0 if block.header_row is None else block.header_row + 1, numbers, columns)


def _fill_merged(cells: list[str], sheet: Sheet, index: int, is_data: Bools) -> Bools:
    """A merged cell holds for all that it covers. Gives the rows that were filled in."""
    filled, done = np.zeros(len(cells), dtype=bool), 0
    for top, bottom, left, _ in sorted(tuple(each) for each in sheet.merged if each[2] <= index <= each[3]):
        if done <= top < len(cells) and is_data[top] and (text := sheet.cells[top, left]):
            done = max(min(bottom + 1, len(cells)), top + 1)
            cells[top:done] = [text] * (done - top)
            filled[top + (left == index) : done] = True
    return filled


def _totals_and_remarks(block: Block, rows: Ints) -> list[int]:
    sheet = block.sheet
    first = np.array(block.columns)[sheet.filled[:, block.columns].argmax(axis=1)[rows]]
    worded = ~sheet.numeric[rows, first]
    has_number = np.asarray(sheet.numeric[:, block.columns].any(axis=1))
    skipped = []
    for column in np.unique(first[worded]).tolist():
        texts, own = sheet.cells[:, column].tolist(), rows[worded & (first == column)]
        cases = zip(own.tolist(), has_number[own].tolist(), strict=True)
        skipped += [row for row, numbered in cases if _is_total_or_remark(texts[row], numbered)]
    return skipped


def _is_total_or_remark(text: str, has_number: bool) -> bool:
    if TOTAL.fullmatch(text.casefold()):
        return True
    return not has_number and bool(_RULE.fullmatch(text) or _REMARK.match(text))


def _footer(block: Block, rows: Ints) -> list[int]:
    """The last rows, as far as they are statistics of the table, or words set apart from it."""
    footer: list[int] = []
    pending: list[int] = []
    timed = block.columns_with(*TIME_HINTS)
    for place in range(len(rows) - 1, max(len(rows) - _LAST_ROWS, 0), -1):
        row = int(rows[place])
        cells = dict(zip(block.columns, block.sheet.row(row, block.columns), strict=True))
        keys = {column: key_of(cell) for column, cell in cells.items() if cell}
        column, key = next(iter(keys.items()))
        statistic = STATISTIC.fullmatch(key)
        if (statistic and column in timed) or (not pending and any(map(TOTAL.fullmatch, keys.values()))):
            footer, pending = [*footer, *pending, row], []
        elif statistic or not any(map(_could_be_data, keys.values())):
            pending.append(row)
        else:
            break
        if rows[place - 1] < row - 1:
            footer, pending = footer + pending, []
    return footer


def _could_be_data(key: str) -> bool:
    return (
        bool(re.fullmatch(r"\W{0,2}\d[\d.,' ]*\D{0,12}", key))
        or is_number(key)
        or is_date(key)
        or clock_seconds(key) is not None
        or key in STATUS_OF_WORD
        or (key in MISSING or key.startswith("#"))
    )


def _ends_in_sums(table: SheetTable) -> bool:
    """Whether the last row, though not labelled, stands out and holds nothing but the sums of its columns."""
    if len(table) < 4:
        return False
    cells = table.sheet.row(table.rows[-1] - 1, [column.index for column in table.columns])
    untimed = any(c.header.hint == "time" and not cell for c, cell in zip(table.columns, cells, strict=True))
    if not (untimed or table.rows[-1] > table.rows[-2] + 1) or not all(is_number(cell) for cell in cells if cell):
        return False
    sums = (column.rough_values for column, cell in zip(table.columns, cells, strict=True) if cell)
    with np.errstate(all="ignore"):
        return all(values[-1] > 0 and abs(np.nansum(values[:-1]) / values[-1] - 1) < 1e-9 for values in sums)


def overlong_rows(table: SheetTable) -> list[Fault]:
    """Lines with more cells than the header. A comma or a space inside a number has shifted their values."""
    sheet, rows = table.sheet, table.rows - 1
    if sheet.widths is None or not table.header_row or not len(table):
        return []
    width, widths = int(sheet.widths[table.header_row - 1]), sheet.widths[rows]
    named = max((column.index for column in table.columns if column.header.text), default=0) + 1
    spills = sheet.filled[rows, named:].any(axis=1)
    suspects = rows[(widths > width) & (spills | (widths > widths.min()))]
    faults = []
    for row in suspects[: 10 * MOST_FAULTS].tolist():
        cells = sheet.row(row, range(sheet.cells.shape[1]))
        if any(cells[named:]) or re.search(r"\d\t\d{3}(\t|\.)", "\t".join(cells) + "\t"):
            message = (
                f"The row has {sheet.widths[row]} cells, but the header has {width}. Put quotation marks around a "
                "value that holds the delimiter, or give every column a header."
            )
            faults.append(Fault(message, None, row + 1, letter_of(width)))
    return faults
