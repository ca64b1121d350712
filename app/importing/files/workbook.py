"""The sheets of an xlsx, xls or ods workbook."""

import json
import re
import subprocess
import sys
from typing import Any

from app.errors import InvalidInput, TooLarge
from app.importing.files import workbook_process
from app.importing.files.decoding import lines_of, without_invisibles
from app.importing.files.sheet import Sheet, cells_of, check_size, most_lines
from app.schemas.imports import FileFormat
from app.settings import MEGABYTE, Limits

_MOST_SECONDS = 120
_MOST_SHEETS = 200
_OUT_OF_MEMORY = re.compile(rb"memory allocation|MemoryError|capacity overflow|cell limit", re.I)


def format_of(content: bytes) -> FileFormat:
    """By the content, since files are often named for a format that they do not have."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if content.startswith(b"PK\x03\x04"):
        return "ods" if b"META-INF/manifest.xml" in content else "xlsx"
    return "text"


def workbook_sheets(content: bytes, limits: Limits) -> list[Sheet]:
    answer = _read_apart(content, limits)
    if "locked" in answer:
        raise InvalidInput("The workbook is protected by a password. Save a copy without one.")
    if "unpacked" in answer:
        remedy = "Save the sheet with the data alone, or as CSV."
        limits.check("max_unpacked_mb", answer["unpacked"] / MEGABYTE, "megabytes of unpacked workbook", remedy)
    if "size" in answer:
        rows, columns, cells = answer["size"]
        check_size(rows, columns, limits)
        limits.check("max_cells", cells, "cells", "Delete the sheets that are not needed.")
    if len(answer["sheets"]) > _MOST_SHEETS:
        raise TooLarge(f"The workbook has more than {_MOST_SHEETS} sheets. Delete those that are not needed.")
    return [_sheet(sheet, limits) for sheet in answer["sheets"]]


def _sheet(found: dict[str, Any], limits: Limits) -> Sheet:
    rows = (line.split("\t") for line in lines_of(without_invisibles(found["text"])))
    return Sheet(cells_of(rows, limits)[0], found["name"], found["hidden"], found["merged"])


def _read_apart(content: bytes, limits: Limits) -> dict[str, Any]:
    sizes = (int(limits.max_unpacked_mb * MEGABYTE), most_lines(limits), limits.max_columns, limits.max_cells)
    command = [sys.executable, "-P", workbook_process.__file__, *map(str, sizes)]
    try:
        done = subprocess.run(command, input=content, capture_output=True, timeout=_MOST_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise TooLarge(f"The workbook was not read in {_MOST_SECONDS} seconds. Save the data as CSV.") from None
    if done.returncode == 0:
        return json.loads(done.stdout)
    if _OUT_OF_MEMORY.search(done.stderr):
        raise TooLarge(
            "The workbook spans more cells than there is room for. Delete any stray cells far from the table, or save "
            "the data as CSV. Whoever runs this server can raise LIFETEST_MAX_CELLS.",
            setting="max_cells",
            limit=limits.max_cells,
        )
    raise InvalidInput("The file is damaged, or is not an xlsx, xls or ods workbook. Save it again, or as CSV.")
