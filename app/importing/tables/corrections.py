"""Cells that the user has typed over. The file stays as it was, and the data set says what was changed."""

import re
from dataclasses import replace

from app.errors import InvalidInput
from app.importing.files.sheet import Sheet, letter_of
from app.importing.findings import Findings
from app.importing.tables.selection import named_sheet
from app.importing.tables.table import shortened
from app.schemas.imports import ImportOptions


def corrected(sheets: list[Sheet], options: ImportOptions, findings: Findings) -> list[Sheet]:
    if not options.cells:
        return sheets
    if len(sheets) > 1 and not options.sheet:
        raise InvalidInput.at("sheet", "This workbook has several sheets. Name the one whose cells are corrected.")
    sheet = named_sheet(sheets, options.sheet, "sheet") if options.sheet else sheets[0]
    cells = sheet.cells.copy()
    columns = {letter_of(index): index for index in range(cells.shape[1])}
    for name, text in options.cells.items():
        letter, number = re.split(r"(?=\d)", name, maxsplit=1)
        row = int(number)
        if letter not in columns or row > len(cells):
            raise InvalidInput.at("cells", f"Cell {name} lies outside the table. Only its own cells can be corrected.")
        (written,) = sheet.row(row - 1, [columns[letter]])
        if text != written:
            cells[row - 1, columns[letter]] = text
            findings.ignore("cell", f"Cell {name} was corrected from '{shortened(written)}' to '{text}'.", letter, row)
    return [replace(each, cells=cells) if each is sheet else each for each in sheets]
