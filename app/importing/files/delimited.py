"""Text becomes a sheet: finding the delimiter, and splitting lines by it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import cast

from app.errors import Fault, InvalidInput, TooLarge
from app.importing.files.decoding import lines_of
from app.importing.files.sheet import Sheet, cells_of, check_size
from app.importing.findings import Findings
from app.importing.words.dates import clock_seconds, is_date
from app.importing.words.headers import header_of
from app.importing.words.levels import are_levels
from app.importing.words.numerals import is_number
from app.importing.words.vocabulary import ABOUT_HEADERS, TIME_UNITS, TOTAL
from app.schemas.imports import Delimiter
from app.settings import Limits

_LONGEST_ROW = 2**17
_SAMPLE_LINES = 300
_DECLARED = re.compile(r'"?sep=([,;\t|])"?[,;\t ]*\n', re.I)
_SETTINGS = re.compile(rf'^"?{ABOUT_HEADERS[0]}"?([,;\t])"?{ABOUT_HEADERS[1]}', re.M)
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^()\[\]]{1,30}[)\]])?)')
_NEVER_IN_A_NUMBER: tuple[Delimiter, ...] = ("\t", ";", "|")


def text_sheet(text: str, delimiter: Delimiter | None, limits: Limits, findings: Findings) -> Sheet:
    if declared := _DECLARED.match(text):
        # A spreadsheet does not show this line, so it has no row number.
        text, delimiter = text[declared.end() :], delimiter or cast(Delimiter, declared[1])
    end = text.find("\n", len(text.rstrip(" \t\n,;")))
    text = text if end < 0 else text[:end]
    check_size(text.count("\n") + 1, 1, limits)
    sample = [line[:5000] for line in islice(filter(str.strip, lines_of(text[: 2**20])), _SAMPLE_LINES)]
    findings.delimiter = delimiter = delimiter or _delimiter(sample, findings)
    rows = _spaced_rows(text, sample) if delimiter == " " else _quoted_rows(text, delimiter)
    if delimiter == "\t" and (width := _width_if_tabs_line_up(sample)):
        findings.notes.append("Runs of tabs only line the columns up, and are read as one.")
        rows = _without_padding(rows, width)
    cells, widths = cells_of(rows, limits)
    return Sheet(cells, widths=widths if delimiter in ", " else None)


def _split(line: str, delimiter: Delimiter) -> list[str]:
    if delimiter == " ":
        return [quoted or word for quoted, word in _WORD.findall(line)]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _is_data(cells: list[str]) -> bool:
    return len(cells) > 1 and any(map(_is_value, cells))


def _is_value(text: str) -> bool:
    return is_number(text.strip("<>+")) or _is_time_with_unit(text) or is_date(text) or clock_seconds(text) is not None


def _is_time_with_unit(text: str) -> bool:
    number, _, unit = text.strip().rpartition(" ")
    return unit in TIME_UNITS and unit not in ("s", "d") and is_number(number)


def _delimiter(lines: list[str], findings: Findings) -> Delimiter:
    """A single column is given a delimiter that its numbers do not hold."""
    if settings := _SETTINGS.search("\n".join(lines[:2])):
        return cast(Delimiter, settings[1])
    candidates: tuple[Delimiter, ...] = (*_NEVER_IN_A_NUMBER, ",", " ")
    support = {each: sum(_is_data(_split(line, each)) for line in lines) for each in candidates}
    if not any(support.values()):
        support = {each: sum(len(_split(line, each)) > 1 for line in lines) for each in candidates[:-1]} | {" ": 0}
        return max(support, key=support.__getitem__)
    padded = sum(",\t" in line or ";\t" in line for line in lines) > len(lines) / 2
    best = max(_NEVER_IN_A_NUMBER[padded:], key=support.__getitem__)
    if support[best] >= max(support.values()) / 2:
        return best
    if any(_lines_up_by_spaces(*pair) for pair in pairwise(lines)):
        return " "
    first = next((index for index, line in enumerate(lines) if _starts_data(line)), 0)
    header, body = lines[first - 1] if first else "", lines[first:]
    if support[","] and _commas_part_cells(header, body):
        return ","
    numbers = [line for line in body if is_number(line.strip('"<>+ ')) or _is_time_with_unit(line)]
    if len(numbers) <= len(body) / 2:
        return " " if support[" "] > len(body) / 2 else "\t"
    return _delimiter_of_lone_numbers(header, numbers, findings)


def _lines_up_by_spaces(header: str, row: str) -> bool:
    if "," in header or ", " in row or is_number(row.strip()) or _is_time_with_unit(row):
        return False
    names, cells = _split(header, " "), _split(row, " ")
    if len(names) != len(cells) or _is_data(names) or not _is_data(cells):
        return False
    return sum(header_of(name).hint is not None for name in names) > 1


def _starts_data(line: str) -> bool:
    return bool(re.match(r"\W{0,9}\d[^a-zA-Z]*( |$)", line)) and not are_levels(_split(line, ","))


def _commas_part_cells(header: str, body: list[str]) -> bool:
    """False if the commas can all be decimal or thousands marks, and the header does not line up with them."""
    with_commas = [line for line in body if "," in line]
    words = [[word for word in _split(line, " ") if "," in word] for line in with_commas]
    not_numbers = sum(not all(is_number(word.strip("<>+")) for word in line) for line in words)
    if not_numbers > (len(with_commas) / 2 if header else 0):
        return True
    names = _split(header, ",")
    if header.partition(", ")[2].strip() in TIME_UNITS and not any(", " in line for line in with_commas):
        return False
    known = sum(header_of(name).hint is not None for name in names)
    return known > 1 or (len(names) > 1 and any(len(_split(line, ",")) == len(names) for line in with_commas))


def _delimiter_of_lone_numbers(header: str, numbers: list[str], findings: Findings) -> Delimiter:
    """Lines such as 12,5 and 12 500 are one number or two."""
    words = _split(header, " ")
    numbers = [line for line in numbers if not _is_time_with_unit(line)]
    if not numbers:
        return "\t"
    if len(words) > 1 and all(len(_split(line, " ")) == len(words) for line in numbers):
        return " "
    heads_one_column = header_of(header).hint in ("time", "duration") and "," not in header
    for mark, name in ((",", "comma"), (" ", "space")):
        parted = [line for line in numbers if len(_split(line, cast(Delimiter, mark))) > 1]
        if len(parted) == len(numbers) and not heads_one_column:
            findings.ask(
                "delimiter",
                f"Is '{parted[0].strip()}' one number, or two cells parted by a {name}?",
                "delimiter",
                [("One number", "\t"), ("Two cells", mark)],
            )
            break
    return "\t"


def _too_long(row: int) -> TooLarge:
    return TooLarge(
        f"Row {row} is longer than {_LONGEST_ROW:,} characters. Put each observation on a line of its own, and close "
        "every quotation mark."
    )


def _spaced_rows(text: str, sample: list[str]) -> Iterator[list[str]]:
    counts = Counter(len(cells) for line in sample if _is_data(cells := _split(line, " ")))
    width = counts.most_common(1)[0][0] if counts else 0
    for number, line in enumerate(lines_of(text), start=1):
        if len(line) > _LONGEST_ROW:
            raise _too_long(number)
        cells = _split(line, " ") if '"' in line or "(" in line or "[" in line else line.split()
        # In aligned columns, a single space is within a cell.
        if len(cells) > width and len(aligned := re.split(r"\s{2,}", line.strip())) == width:
            cells = aligned
        yield cells


def _width_if_tabs_line_up(sample: list[str]) -> int:
    """The number of columns, if tabs are typed to line them up; 0 if each tab parts two cells."""
    lines = [_split(line, "\t") for line in sample]
    first = next((index for index, cells in enumerate(lines) if _is_data(cells)), len(lines))
    header = [cells for cells in lines[:first] if sum(map(bool, cells)) > 1][-1:]
    body = [cells for cells in lines[first:] if _is_data(cells)]
    places = [{place for place, cell in enumerate(cells) if cell} for cells in (*header, *body)]
    width = len(places[0]) if body else 0
    if width < 2 or any(len(own) > width for own in places):
        return 0
    full = [own for own in places if len(own) == width]
    if len(full) <= len(places) / 2 or all(own == places[0] for own in full):
        return 0
    # A spreadsheet gives every line the same number of tabs, and leaves some at the ends.
    rectangular = len({len(cells) for cells in (*header, *body)}) == 1
    return 0 if rectangular and not all(cells[0] and cells[-1] for cells in (*header, *body)) else width


def _without_padding(rows: Iterator[list[str]], width: int) -> Iterator[list[str]]:
    in_table = False
    for number, row in enumerate(rows, start=1):
        cells = [cell for cell in row if cell.strip()]
        in_table = in_table or len(cells) == width
        is_total = bool(cells) and TOTAL.fullmatch(cells[0].casefold())
        unclear = len(cells) < width and row[: len(cells)] != cells and any(map(_is_value, cells))
        if in_table and unclear and not is_total:
            message = (
                "Tabs line the columns up, so it is not clear which cell of this row is empty. Write '-' in it, or "
                "part the cells with one tab each."
            )
            raise InvalidInput.listing([Fault(message, row=number)])
        yield cells


def _quoted_rows(text: str, delimiter: Delimiter) -> Iterator[list[str]]:
    number, length, lines = 1, 0, 0

    def feed() -> Iterator[str]:
        nonlocal length, lines
        for line in lines_of(text):
            length, lines = length + len(line) + 1, lines + 1
            if length > _LONGEST_ROW:
                raise _too_long(number)
            yield line + "\n"

    for row in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
        yield row if lines == 1 else _on_one_line(row, number, delimiter)
        number, length, lines = number + 1, 0, 0


def _on_one_line(row: list[str], number: int, delimiter: Delimiter) -> list[str]:
    """A quoted cell may hold line breaks; but if it holds whole rows, its quotation mark was never closed."""
    for cell in row:
        for line in cell.split("\n")[1:]:
            pieces = line.split(delimiter)
            if len(pieces) >= len(row) and any(is_number(piece.strip()) for piece in pieces):
                message = "A quotation mark is not closed, and swallows the rows below. Close it or delete it."
                raise InvalidInput.listing([Fault(message, row=number)])
    return [cell.replace("\n", " ") for cell in row]
