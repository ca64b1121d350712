"""A program of its own that turns the workbook on its standard input into JSON on its standard output.

It runs apart from the server, so that a damaged file can at worst end this process. Where the system allows, its
memory is capped too. It imports only the reader of the format at hand, to start fast.
"""

import contextlib
import io
import json
import sys
import zipfile
from typing import Any

from app.importing.files.workbooks.source import Locked, SheetSource, cell_text

_BASE_MEMORY = 192 * 2**20


def main() -> None:
    request = json.loads(sys.stdin.buffer.readline())
    try:
        answer = _answer(sys.stdin.buffer.read(), **request)
    except Locked:
        answer = {"locked": True}
    sys.stdout.write(json.dumps(answer))


def _answer(
    content: bytes, format: str, wanted: list[str], most_bytes: int, most_rows: int, most_columns: int, most_cells: int
) -> dict[str, Any]:
    """A sheet that is too large gets its `size` in place of its text. The `wanted` have first call on the limit."""
    allowance = _BASE_MEMORY + 16 * most_cells
    _cap_memory(allowance + 12 * len(content))
    if format != "xls":
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > most_bytes:
            return {"unpacked": unpacked}
        _cap_memory(allowance + len(content) + 5 * unpacked)
    sources = _sources(content, format)
    sheets: list[dict[str, Any]] = [{"name": cell_text(each.name), "hidden": each.hidden} for each in sources]

    def turn(pair: tuple[SheetSource, Any]) -> tuple[bool, bool]:
        return pair[0].name.casefold() not in wanted, pair[0].hidden

    cells = characters = 0
    for source, sheet in sorted(zip(sources, sheets, strict=True), key=turn):
        with_this = cells + source.rows * source.columns
        if source.rows > most_rows or source.columns > most_columns or with_this > most_cells:
            sheet["size"] = [source.rows, source.columns, with_this]
            continue
        rows, sheet["merged"] = source.read()
        lines = []
        for row in rows:
            lines.append("\t".join(row))
            if (characters := characters + len(lines[-1])) > most_bytes:
                return {"unpacked": characters}
        cells, sheet["text"] = with_this, "\n".join(lines)
    return {"sheets": sheets}


def _sources(content: bytes, format: str) -> list[SheetSource]:
    if format == "xls":
        from app.importing.files.workbooks.xls import xls_sheets

        return xls_sheets(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if format == "ods":
        from app.importing.files.workbooks.ods import ods_sheets

        return ods_sheets(archive)
    from app.importing.files.workbooks.xlsx import xlsx_sheets

    return xlsx_sheets(content, archive)


def _cap_memory(size: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError, OSError):  # A tighter cap is in force already.
            resource.setrlimit(resource.RLIMIT_AS, (size, resource.getrlimit(resource.RLIMIT_AS)[1]))
