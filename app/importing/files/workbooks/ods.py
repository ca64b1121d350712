"""ods workbooks. Repeated rows and cells stay as counts until a sheet's size has been checked."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from app.importing.files.workbooks.source import Content, Locked, MergedRange, SheetSource, cell_text, percent_text
from app.importing.words.marks import UNCALCULATED

_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_CELL_TAGS = ("table:table-cell", "table:covered-table-cell")
_SPACE_TAGS = ("text:p", "text:s", "text:tab", "text:line-break")
# The first column, the number of columns, and their text.
_Run = tuple[int, int, str]


@dataclass
class _Grid:
    """`rows` holds the first row, the number of rows and the cells of each run of rows that is not empty."""

    name: str
    hidden: bool
    rows: list[tuple[int, int, list[_Run]]] = field(default_factory=list)
    merged: list[MergedRange] = field(default_factory=list)

    def source(self) -> SheetSource:
        height = self.rows[-1][0] + self.rows[-1][1] if self.rows else 0
        width = max((runs[-1][0] + runs[-1][1] for *_, runs in self.rows), default=0)
        return SheetSource(self.name, self.hidden, height, width, self._content)

    def _content(self) -> Content:
        return self._lines(), self.merged

    def _lines(self) -> Iterator[list[str]]:
        done = 0
        for first, repeats, runs in self.rows:
            cells: list[str] = []
            for column, columns, text in runs:
                cells += [""] * (column - len(cells)) + [text] * columns
            yield from [[]] * (first - done) + [cells] * repeats
            done = first + repeats


class _Parser:
    def __init__(self) -> None:
        self.grids: list[_Grid] = []
        self._hidden_styles: set[str] = set()
        self._style = ""
        self._row = self._column = self._repeats = 0
        self._runs: list[_Run] = []
        self._cell: dict[str, str] | None = None
        self._pieces: list[str] = []
        # How deep we are in a comment, a drawing or the like, whose text is not the cell's.
        self._aside = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._aside or tag == "table:shapes" or (self._cell is not None and not tag.startswith("text:")):
            self._aside += 1
        elif tag in _CELL_TAGS:
            self._cell, self._pieces = attributes, []
        elif tag in _SPACE_TAGS:
            self._pieces.append(" ")
        elif tag == "table:table-row":
            self._column, self._runs, self._repeats = 0, [], _count(attributes, "rows-repeated")
        elif tag == "table:table":
            hidden = attributes.get("table:style-name") in self._hidden_styles
            self.grids.append(_Grid(attributes.get("table:name", ""), hidden))
            self._row = 0
        elif tag == "style:style":
            self._style = attributes.get("style:name", "")
        elif tag == "style:table-properties" and attributes.get("table:display") == "false":
            self._hidden_styles.add(self._style)

    def text(self, text: str) -> None:
        if self._cell is not None and not self._aside:
            self._pieces.append(text)

    def end(self, tag: str) -> None:
        if self._aside:
            self._aside -= 1
        elif tag in _CELL_TAGS and self._cell is not None:
            self._end_cell(self._cell, covered=tag != _CELL_TAGS[0])
            self._cell = None
        elif tag == "table:table-row":
            if self._runs:
                self.grids[-1].rows.append((self._row, self._repeats, self._runs))
            self._row += self._repeats

    def _end_cell(self, cell: dict[str, str], covered: bool) -> None:
        repeats = _count(cell, "columns-repeated")
        if not covered and (text := _text(cell, self._pieces)):
            self._runs.append((self._column, repeats, text))
            rows, columns = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
            if rows * columns > 1:
                self.grids[-1].merged.append(
                    (self._row, self._row + rows - 1, self._column, self._column + columns - 1)
                )
        self._column += repeats


def _count(attributes: dict[str, str], name: str) -> int:
    return max(int(attributes.get(f"table:number-{name}", 1)), 1)


def _text(cell: dict[str, str], pieces: list[str]) -> str:
    kind, shown = cell.get("office:value-type"), cell_text("".join(pieces)).strip()
    if cell.get("calcext:value-type") == "error":
        return shown if shown.startswith("#") else "#VALUE!"
    if kind in ("float", "currency", "percentage") and "office:value" in cell:
        number = float(cell["office:value"])
        return percent_text(number) if kind == "percentage" else cell_text(number)
    if kind == "date" and "office:date-value" in cell:
        return cell_text(cell["office:date-value"].replace("T", " "))
    if kind == "time" and (found := _DURATION.fullmatch(cell.get("office:time-value", ""))):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        duration = datetime.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
        return cell_text(-duration if found[1] else duration)
    if kind == "boolean" and "office:boolean-value" in cell:
        return str(cell["office:boolean-value"].lower() == "true")
    if "table:formula" in cell and not pieces and "office:string-value" not in cell:
        return UNCALCULATED
    return cell_text(cell.get("office:string-value") or shown)


def _refuse_entities(*_: object) -> None:
    raise ValueError("A workbook declares no entities")


def ods_sheets(archive: zipfile.ZipFile) -> list[SheetSource]:
    if b"encryption-data" in archive.open("META-INF/manifest.xml").read(2**20):
        raise Locked
    parser, reader = _Parser(), expat.ParserCreate()
    reader.buffer_text = True
    reader.StartElementHandler, reader.EndElementHandler = parser.start, parser.end
    reader.CharacterDataHandler, reader.EntityDeclHandler = parser.text, _refuse_entities
    reader.ParseFile(archive.open("content.xml"))
    return [grid.source() for grid in parser.grids]
