"""xlsx workbooks. Calamine reads the values, once what it would lose has been written into the cells as text.

It gives an error or an uncalculated formula as an empty cell, and 60% as 0.6. It also allocates a sheet's whole
rectangle, however few cells it holds, so each sheet is first measured from its XML.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from xml.etree import ElementTree

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from app.importing.files.workbooks.source import Content, SheetSource, cell_text, is_percent_format, percent_text
from app.importing.words.marks import UNCALCULATED

_BUILT_IN_PERCENT = {"9": "0%", "10": "0.00%"}
# XML cannot hold the mark of a stored number, so a private character says that a share follows.
_SHARE = "\ue000"
_PREFIX = rb"(?:\w{1,20}+:)?"
_NOT_EMPTY = rb"[^<>]*+(?<!/)>(?!\s*+</)"
_FILLED_CELL = re.compile(rb"<%bc(?=[\s>])(?:[^<>]*?\sr=[\"']([A-Za-z]++\d++))?%b" % (_PREFIX, _NOT_EMPTY))
_ROW_OR_CELL = re.compile(rb"<%b(row|c)(?=[\s>/])([^<>]*+)>(\s*+</)?" % _PREFIX)
_PLACE = re.compile(rb"\sr=[\"']([A-Za-z]*+)(\d++)")
_BODY = rb"(?P<body>(?:[^<]++|<(?!/?%bc[\s>/]))*+)" % _PREFIX
_CELL = rb"<(?P<tag>%bc)(?=[\s>])%%b(?P<attributes>[^<>]*+)(?<!/)>%%b%b" % (_PREFIX, _BODY)
_FORMULA_CELL = re.compile(_CELL % (b"", rb"(?=\s*+<%bf[\s>/])" % _PREFIX))
_VALUE = re.compile(rb"<%bv(?:\s[^<>]*+)?(?<!/)>([^<]*+)" % _PREFIX)
_TYPE = re.compile(rb"\st=[\"'](\w++)[\"']")
_BYTES_AT_ONCE = 2**20


def xlsx_sheets(content: bytes, archive: zipfile.ZipFile) -> list[SheetSource]:
    members = {member.filename.replace("\\", "/").lower(): member for member in archive.infolist()}

    def read(path: str) -> bytes:
        """No more than it claims to hold, which is what the limit on size was checked against."""
        return archive.open(members[path]).read(members[path].file_size + 1) if path in members else b""

    home = next((posixpath.dirname(path) for path in members if posixpath.basename(path) == "workbook.xml"), "xl")
    book = read(posixpath.join(home, "workbook.xml"))
    paths = _sheet_paths(book, read(posixpath.join(home, "_rels/workbook.xml.rels")), home)
    percent_styles = _percent_styles(read(posixpath.join(home, "styles.xml")))
    recalculates = bool(re.search(rb"fullCalcOnLoad=[\"'](1|true)", book))
    sizes, rewritten = {}, {}
    for path in members:
        original = read(path)
        if path in paths.values():
            sheet = _with_percents(_with_uncalculated(original, recalculates), percent_styles)
            sheet = sheet.replace(b' t="e"', b' t="str"')
            sizes[path] = _extent(sheet)
            if sheet != original:
                rewritten[path] = sheet
    if rewritten:
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
            for path, member in members.items():
                target.writestr(member.filename, rewritten.pop(path, b"") or read(path))
        content = copy.getvalue()
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sources = []
    for index, about in enumerate(workbook.sheets_metadata):
        if about.typ == SheetTypeEnum.WorkSheet:
            rows, columns = sizes.get(paths.get(about.name, "")) or _loaded_extent(workbook.get_sheet_by_index(index))
            hidden = about.visible != SheetVisibleEnum.Visible
            sources.append(SheetSource(about.name, hidden, rows, columns, partial(_content, workbook, index)))
    return sources


def _loaded_extent(sheet: CalamineSheet) -> tuple[int, int]:
    """For a sheet that is not XML, as in xlsb."""
    last_row, last_column = sheet.end or (-1, -1)
    return last_row + 1, last_column + 1


def _content(workbook: CalamineWorkbook, index: int) -> Content:
    sheet = workbook.get_sheet_by_index(index)
    merged = [(top, bottom, left, right) for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()]
    return (map(_text, row) for row in sheet.to_python(skip_empty_area=False)), merged


def _text(cell: object) -> str:
    if isinstance(cell, str) and re.fullmatch(rf"{_SHARE}-?\d+(\.\d+)?(e[-+]\d+)?", cell):
        return percent_text(float(cell[1:]))
    return cell_text(cell)


def _elements(xml: bytes, tag: str) -> list[ElementTree.Element]:
    return ElementTree.fromstring(xml).findall(f".//{{*}}{tag}") if xml else []


def _sheet_paths(book: bytes, relations: bytes, home: str) -> dict[str, str]:
    targets = {each.get("Id"): each.get("Target", "") for each in _elements(relations, "Relationship")}
    paths = {}
    for sheet in _elements(book, "sheet"):
        relation = next((value for name, value in sheet.items() if name.endswith("}id")), None)
        path = posixpath.normpath(posixpath.join(home, targets.get(relation, "").replace("\\", "/")))
        paths[sheet.get("name", "")] = path.lstrip("/").lower()
    return paths


def _percent_styles(styles: bytes) -> set[int]:
    own = [each for formats in _elements(styles, "numFmts") for each in formats]
    codes = _BUILT_IN_PERCENT | {each.get("numFmtId", ""): each.get("formatCode", "") for each in own}
    cell_styles = [style for listing in _elements(styles, "cellXfs") for style in listing]
    return {n for n, style in enumerate(cell_styles) if is_percent_format(codes.get(style.get("numFmtId", ""), ""))}


def _value(cell: re.Match[bytes]) -> bytes:
    found = _VALUE.search(cell["body"])
    return found[1].strip() if found else b""


def _type(cell: re.Match[bytes]) -> bytes:
    found = _TYPE.search(cell["attributes"])
    return found[1] if found else b"n"


def _holding(cell: re.Match[bytes], text: str) -> bytes:
    """The cell, less its closing tag, with this text for its value."""
    value = cell["tag"][:-1] + b"v"
    start = b'<%b%b t="str">' % (cell["tag"], _TYPE.sub(b"", cell["attributes"]))
    return start + b"<%b>%b</%b>" % (value, text.encode(), value)


def _with_uncalculated(sheet: bytes, recalculates: bool) -> bytes:
    """Programs that cannot calculate store no result; or else 0 for all, and ask for a calculation on opening."""
    if not re.search(rb"[<:]f[\s>/]", sheet):
        return sheet
    stand_ins = recalculates and all(_value(cell) in (b"", b"0") for cell in _FORMULA_CELL.finditer(sheet))

    def marked(cell: re.Match[bytes]) -> bytes:
        absent = not _value(cell) and _type(cell) not in (b"str", b"inlineStr")
        return _holding(cell, UNCALCULATED) if absent or (stand_ins and _value(cell)) else cell[0]

    return _FORMULA_CELL.sub(marked, sheet)


def _with_percents(sheet: bytes, styles: set[int]) -> bytes:
    def marked(cell: re.Match[bytes]) -> bytes:
        style = re.search(rb"\ss=[\"'](\d++)", cell["attributes"])
        if int(style[1] if style else 0) in styles and _type(cell) == b"n" and _value(cell):
            return _holding(cell, f"{_SHARE}{float(_value(cell))!r}")
        return cell[0]

    if not styles:
        return sheet
    styled = b"" if 0 in styles else rb"(?=[^<>]*?\ss=[\"'](?:%b)[\"'])" % "|".join(map(str, styles)).encode()
    return re.sub(_CELL % (styled, b""), marked, sheet)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _pieces(sheet: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(sheet):
        end = sheet.find(b"row>", start + _BYTES_AT_ONCE)
        end = len(sheet) if end < 0 else end
        yield sheet[start:end]
        start = end


def _extent(sheet: bytes) -> tuple[int, int]:
    rows = columns = 0
    for piece in _pieces(sheet):
        places = _FILLED_CELL.findall(piece)
        if b"" in places:
            return _extent_by_counting(sheet)
        text = b" ".join(places).upper()
        rows = max([rows, *map(int, set(text.translate(None, b"ABCDEFGHIJKLMNOPQRSTUVWXYZ").split()))])
        columns = max([columns, *map(_column_number, set(text.translate(None, b"0123456789").split()))])
    return rows, columns


def _extent_by_counting(sheet: bytes) -> tuple[int, int]:
    """A row or cell that does not give its place follows the one before."""
    row = column = rows = columns = 0
    for found in _ROW_OR_CELL.finditer(sheet):
        place = _PLACE.search(found[2])
        if found[1] == b"row":
            row, column = int(place[2]) if place else row + 1, 0
            continue
        column = _column_number(place[1]) if place else column + 1
        if not (found[3] or found[2].endswith(b"/")):
            rows, columns = max(rows, int(place[2]) if place else row), max(columns, column)
    return rows, columns
