"""A program of its own that turns the workbook on its standard input into JSON on its standard output.

Calamine allocates a sheet's whole rectangle, however few cells it holds, and aborts its process when that fails.
So it runs apart from the server, under a cap on memory. This module imports nothing else of lifetest, to start fast.
"""

import contextlib
import io
import json
import re
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

# Marks a fraction that the workbook stores as a number, whose point is a decimal point in any country.
STORED = "\x02"

_BASE_MEMORY = 192 * 2**20
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
# Calamine gives an error such as #DIV/0! as an empty cell, which could pass for an open end. These make it text.
_ERRORS_AS_TEXT = (
    (b' t="e"', b' t="str"'),
    (b' office:string-value="" calcext:value-type="error"', b""),
)


def main(most_bytes: int, most_rows: int, most_columns: int, most_cells: int) -> dict[str, Any]:
    content = sys.stdin.buffer.read()
    allowance = _BASE_MEMORY + 16 * most_cells
    _cap_memory(allowance + 12 * len(content))
    if content.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > most_bytes:
            return {"unpacked": unpacked}
        _cap_memory(allowance + len(content) + 3 * unpacked)
        content = _with_errors_as_text(archive) or content
    workbook = _opened(content)
    sheets, cells, characters = [], 0, 0
    for index, about in enumerate(workbook.sheets_metadata):
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_index(index)
        rows, columns = (last + 1 for last in sheet.end or (-1, -1))
        cells += rows * columns
        if rows > most_rows or columns > most_columns or cells > most_cells:
            return {"size": [rows, columns, cells]}
        text = "\n".join("\t".join(map(_text, row)) for row in sheet.to_python(skip_empty_area=False))
        if (characters := characters + len(text)) > most_bytes:
            return {"unpacked": characters}
        merged = [(top, bottom, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges or () if bottom > top]
        hidden = about.visible != SheetVisibleEnum.Visible
        sheets.append({"name": _text(about.name), "hidden": hidden, "text": text, "merged": merged})
    return {"sheets": sheets}


def _opened(content: bytes) -> CalamineWorkbook:
    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError:
        if b"META-INF/manifest.xml" not in content:
            raise
    # Calamine says why it cannot read an ods file only if a file name tells it the format.
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "workbook.ods")).write_bytes(content)
        return CalamineWorkbook.from_path(path)


def _cap_memory(size: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError, OSError):  # A tighter cap is in force already.
            resource.setrlimit(resource.RLIMIT_AS, (size, resource.getrlimit(resource.RLIMIT_AS)[1]))


def _with_errors_as_text(archive: zipfile.ZipFile) -> bytes | None:
    """None if there are no errors. Reading every member also proves that none is larger than it claims."""

    def read(member: zipfile.ZipInfo) -> bytes:
        return archive.open(member).read(member.file_size + 1)

    members = archive.infolist()
    if not sum(error in data for data in map(read, members) for error, _ in _ERRORS_AS_TEXT):
        return None
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for member in members:
            data = read(member)
            for error, text in _ERRORS_AS_TEXT:
                data = data.replace(error, text)
            copy.writestr(member.filename, data)
    return file.getvalue()


def _text(cell: object) -> str:
    if isinstance(cell, float):
        digits = repr(cell)
        return digits[:-2] if digits.endswith(".0") else STORED + digits
    return _CONTROL.sub(" ", str(cell))


if __name__ == "__main__":
    try:
        answer = main(*map(int, sys.argv[1:]))
    except PasswordError:
        answer = {"locked": True}
    sys.stdout.write(json.dumps(answer))
