"""The sheets of an xlsx, xls or ods workbook."""

import json
import re
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from app.errors import InvalidInput, TooLarge
from app.importing.files.decoding import lines_of, without_invisibles
from app.importing.files.sheet import Sheet, cells_of, check_size, most_lines
from app.schemas.imports import FileFormat
from app.settings import MEGABYTE, Limits

_MOST_SECONDS = 120
_MOST_SHEETS = 200
_PROGRAM = f"import sys; sys.path.insert(0, sys.argv[1]); from {__package__}.process import main; main()"
_PACKAGE_ROOT = Path(__file__).parents[4]
_OUT_OF_MEMORY = re.compile(rb"memory allocation|MemoryError|capacity overflow", re.I)


def format_of(content: bytes) -> FileFormat:
    """By the content, since files are often named for a format that they do not have."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if content.startswith(b"PK\x03\x04"):
        return "ods" if b"META-INF/manifest.xml" in content else "xlsx"
    return "text"


def workbook_sheets(content: bytes, wanted: Iterable[str], limits: Limits) -> list[Sheet]:
    """`wanted` names the sheets that the user chose."""
    answer = _read_apart(content, wanted, limits)
    if "locked" in answer:
        raise InvalidInput("The workbook is protected by a password. Save a copy without one.")
    if "unpacked" in answer:
        remedy = "Save the sheet with the data alone, or as CSV."
        limits.check("max_unpacked_mb", answer["unpacked"] / MEGABYTE, "megabytes of unpacked workbook", remedy)
    if len(answer["sheets"]) > _MOST_SHEETS:
        raise TooLarge(f"The workbook has more than {_MOST_SHEETS} sheets. Delete those that are not needed.")
    return [_sheet(sheet, limits) for sheet in answer["sheets"]]


def _sheet(found: dict[str, Any], limits: Limits) -> Sheet:
    name, hidden = found["name"], found["hidden"]
    if "size" in found:
        rows, columns, cells = found["size"]
        try:
            check_size(rows, columns, limits)
            limits.check("max_cells", cells, "cells", "Delete the sheets that are not needed.")
        except TooLarge as refusal:
            too_large = TooLarge(f"Sheet '{name}': {refusal.detail}", (), **refusal.extras)
            return Sheet(cells_of([], limits)[0], name, hidden, too_large=too_large)
    lines = (line.split("\t") for line in lines_of(without_invisibles(found["text"])))
    return Sheet(cells_of(lines, limits)[0], name, hidden, found["merged"])


def _read_apart(content: bytes, wanted: Iterable[str], limits: Limits) -> dict[str, Any]:
    request = {
        "format": format_of(content),
        "wanted": [name.casefold() for name in wanted],
        "most_bytes": int(limits.max_unpacked_mb * MEGABYTE),
        "most_rows": most_lines(limits),
        "most_columns": limits.max_columns,
        "most_cells": limits.max_cells,
    }
    command = [sys.executable, "-P", "-c", _PROGRAM, str(_PACKAGE_ROOT)]
    given = json.dumps(request).encode() + b"\n" + content
    try:
        done = subprocess.run(command, input=given, capture_output=True, timeout=_MOST_SECONDS, check=False)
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
