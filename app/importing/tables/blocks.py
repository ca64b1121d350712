"""Where the tables of a sheet lie: their headers, and the rows below each. Rows and columns count from 0 here."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from app.importing.files.sheet import Sheet
from app.importing.words.headers import TIME_HINTS, Header, header_of
from app.importing.words.levels import are_levels, are_reading_times, levels_of
from app.importing.words.numerals import is_number
from app.importing.words.vocabulary import MISSING, STATUS_OF_WORD, key_of
from models.numerics.arrays import Bools, Ints

# These bound the work on a sheet that is mostly words. Rows beyond them count as data, and are refused as such.
_MOST_WORDS = 5000
_FIRST_ROWS = 50
_ORDERED = (*TIME_HINTS, "step")
_NO_UNIT = MISSING | {"#", "unit", "units", "count", "pcs", "text"}


@dataclass(frozen=True, eq=False)
class Block:
    """`named` is false where no header was recognised. `above` are the rows between the previous block and this."""

    sheet: Sheet
    columns: list[int]
    header_row: int | None
    headers: list[Header]
    rows: Ints
    above: Sequence[int] = ()
    named: bool = True

    @property
    def title(self) -> str:
        return " ".join(self.sheet.row(self.above[-1], self.columns)).strip() if len(self.above) else ""

    def columns_with(self, *hints: str) -> list[int]:
        return [column for column, header in zip(self.columns, self.headers, strict=True) if header.hint in hints]


@dataclass(frozen=True, eq=False)
class Area:
    """Some columns of a sheet, and the rows in which they hold something."""

    sheet: Sheet
    columns: list[int]
    filled: Bools

    @cached_property
    def numeric(self) -> Bools:
        """The rows of data. Near the top, a closer look tells a header such as '85 °C' from a number."""
        numeric = self.sheet.numeric[:, self.columns].any(axis=1) & self.filled
        seen_data = False
        for row in np.flatnonzero(numeric)[:_FIRST_ROWS].tolist():
            cells = self.cells(row)
            if not seen_data and are_reading_times(cells):
                numeric[row] = False
                continue
            if not any(map(is_number, cells)):
                numeric[row] = not (self._has_time(row) or (not seen_data and are_levels(cells)))
            seen_data = seen_data or all(is_number(cell) for cell in cells if cell)
        return numeric

    def cells(self, row: int) -> list[str]:
        return self.sheet.row(row, self.columns)

    def blocks(self, header_row: int | None = None) -> list[Block]:
        """`header_row` is the user's word, counted from 1, with 0 for none. That block then comes first."""
        heads = self._heads()
        if header_row:
            heads = sorted({*(row for row in heads if self._data_between(row, header_row - 1)), header_row - 1})
        elif header_row == 0 or not heads:
            start, header = self._unnamed_start(header_row is None)
            later = self._blocks_at([row for row in heads if row > start and self._known(row) > 1])
            end = min(later[0].above, default=later[0].header_row) if later else None
            return [replace(self._block(header, start, end, 0), named=False), *later]
        blocks = self._blocks_at(heads)
        return sorted(blocks, key=lambda block: block.header_row != (header_row or 0) - 1)

    def _data_between(self, first: int, second: int) -> bool:
        return bool(self.numeric[min(first, second) + 1 : max(first, second)].any())

    def _count(self, row: int) -> int:
        return sum(map(bool, self.cells(row)))

    def _known(self, row: int) -> int:
        cells = self.cells(row)
        return (
            self._count(row)
            if are_levels(cells) or are_reading_times(cells)
            else sum(header_of(cell).hint is not None for cell in cells)
        )

    def _has_time(self, row: int) -> bool:
        hints = [header_of(cell).hint for cell in self.cells(row)]
        return any(hint in TIME_HINTS for hint in hints) and sum(hint is not None for hint in hints) > 1

    def _is_unit_row(self, row: int) -> bool:
        """Whether it gives units for the header just above."""
        if not 0 < row < len(self.filled) or not self.filled[row - 1] or not self.filled[row]:
            return False
        pairs = [(above, cell) for above, cell in zip(self.cells(row - 1), self.cells(row), strict=True) if cell]
        units = [(header_of(above), cell) for above, cell in pairs if key_of(cell) not in _NO_UNIT]
        dashes = self._count(row - 1) > 1 and all(cell in "-–—" for _, cell in pairs)
        return (bool(units) or dashes) and all(
            above.text
            and (header_of(cell).only_a_unit or (above.hint in ("status", "censor") and "/" in cell))
            and not (above.hint in ("status", "censor", "failed") and key_of(cell) in STATUS_OF_WORD)
            for above, cell in units
        )

    def _runs(self) -> list[list[int]]:
        """The rows of words, grouped by the rows of data that part them."""
        words = np.flatnonzero(self.filled & ~self.numeric)[: max(_MOST_WORDS // len(self.columns), _FIRST_ROWS)]
        data_before = np.cumsum(self.numeric)[words]
        return [run.tolist() for run in np.split(words, np.flatnonzero(np.diff(data_before)) + 1) if len(run)]

    def _likeliest_header(self, run: list[int]) -> int:
        def rank(row: int) -> tuple[int, ...]:
            known, hints = self._known(row), {header_of(cell).hint for cell in self.cells(row)}
            touches_data = run[-1] - row == len(run) - 1 - place[row]
            return self._count(row) > 1, known > 1, touches_data, {"lower", "upper"} <= hints, known, row

        place = {row: index for index, row in enumerate(run)}
        return max((row for row in run if row - 1 not in place or not self._is_unit_row(row)), key=rank)

    def _heads(self) -> list[int]:
        heads: list[int] = []
        untimed: list[int] = []
        for run, following in pairwise([*self._runs(), [len(self.filled)]]):
            row = self._likeliest_header(run)
            cells, known = self.cells(row), self._known(row)
            timed = [c for c, cell in zip(self.columns, cells, strict=True) if header_of(cell).hint in _ORDERED]
            below = (np.flatnonzero(self.numeric[run[-1] : following[0]]) + run[-1])[:_FIRST_ROWS]
            # A title such as 'Life test' above the details of an export has no numbers below it.
            fits = are_levels(cells) or are_reading_times(cells)
            fits = fits or bool(timed and (not len(below) or self.sheet.numeric[below][:, timed].any()))
            apart = not heads or not self.filled[row - 1] or cells == self.cells(heads[-1])
            if fits and (known > 1 or apart):
                heads.append(row)
            elif known > 1 and not heads:
                untimed.append(row)
        return heads or untimed[-1:]

    def _unnamed_start(self, with_header: bool) -> tuple[int, int | None]:
        """The first row of data, and the row that heads it, where no header has a known name."""
        numeric = np.flatnonzero(self.numeric)[:1000].tolist()
        if not numeric:
            return 0, None
        shapes = [tuple(map(is_number, self.cells(row))) for row in numeric]
        usual = Counter(shapes).most_common(1)[0][0]
        start = next(row for row, shape in zip(numeric, shapes, strict=True) if shape == usual)
        while start and self.numeric[start - 1]:
            start -= 1
        run = next((run for run in self._runs() if not self._data_between(run[-1], start) and run[-1] < start), None)
        header = self._likeliest_header(run) if run and with_header else None
        if header is None or self._count(header) < min(2, self._count(start)):
            return start, None
        return header + 1, header

    def _blocks_at(self, heads: list[int]) -> list[Block]:
        tops = [self._top(head) if index else 0 for index, head in enumerate(heads)]
        blocks: list[Block] = []
        for head, top, end in zip(heads, tops, [*tops[1:], None], strict=False):
            block = self._block(head, head + 1, end, top)
            if blocks and block.headers == blocks[-1].headers and not len(block.above):
                # The header is repeated, as on each page of a printout.
                blocks[-1] = replace(blocks[-1], rows=np.concatenate([blocks[-1].rows, block.rows]))
            else:
                blocks.append(block)
        return blocks

    def _top(self, head: int) -> int:
        """The first of the titles above a header that follows another table."""
        top = head
        while top and head - top < 5 and self._count(top - 1) <= 1 and not self._holds_a_value(top - 1):
            top -= 1
        return top

    def _holds_a_value(self, row: int) -> bool:
        """A title may start with a number, as '105 °C' does."""
        text = "".join(self.cells(row))
        return bool(self.numeric[row]) and not any(level.named for level in levels_of(text))

    def _block(self, header_row: int | None, start: int, end: int | None, top: int) -> Block:
        above = (np.flatnonzero(self.filled[top : start if header_row is None else header_row]) + top).tolist()
        texts = [""] * len(self.columns) if header_row is None else self.cells(header_row)
        if header_row is not None:
            if header_row - 1 in above and self._known(header_row - 1) > 1 and not self.numeric[header_row - 1]:
                texts = [own or over for own, over in zip(texts, self.cells(header_row - 1), strict=True)]
            if self._is_unit_row(start):
                texts, start = list(map(_with_unit, texts, self.cells(start))), start + 1
        rows = np.flatnonzero(self.filled[start:end]) + start
        return Block(self.sheet, self.columns, header_row, list(map(header_of, texts)), rows, above)


def _with_unit(header: str, unit: str) -> str:
    unit = unit.strip("()[] ")
    return header if key_of(unit) in _NO_UNIT else f"{header} ({unit})"
