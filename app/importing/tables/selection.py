"""Which of a file's blocks holds the observations, and which the steps."""

import re
from collections.abc import Sequence

import numpy as np

from app.errors import InvalidInput
from app.importing.files.sheet import Sheet
from app.importing.findings import Findings
from app.importing.tables.about import FoundAbout
from app.importing.tables.blocks import Area, Block
from app.importing.tables.table import shortened
from app.importing.tables.trimming import ignore_rows
from app.importing.words.numerals import is_number
from app.importing.words.vocabulary import key_of
from app.schemas.imports import ImportOptions

_STEPS_TITLE = re.compile(r"((stress|test|load) )?(steps?|profiles?|patterns?|schedule)( table)?:?|step.stress pattern")
_OBSERVED = ("status", "censor", "cause", "count", "failed", "failures", "after", "tested", "at_risk", "survived")
_FEWEST_ROWS_OF_A_RIVAL = 5
_MOST_CHOICES = 50


def blocks_of(sheet: Sheet, about: FoundAbout | None = None, header_row: int | None = None) -> list[Block]:
    """A step table may stand beside the observations, beyond an empty column."""
    filled = sheet.filled.copy()
    if about and about.sheet is sheet:
        filled[about.rows] = False
    used = np.flatnonzero(filled.any(axis=0))
    if header_row and not (header_row <= len(filled) and filled[header_row - 1].any()):
        raise InvalidInput.at("header_row", f"Row {header_row} is empty. Give the row of the header, or 0 for none.")
    if not len(used):
        return []

    def within(columns: list[int], header_row: int | None) -> list[Block]:
        return Area(sheet, columns, np.asarray(filled[:, columns].any(axis=1))).blocks(header_row)

    groups = [group.tolist() for group in np.split(used, np.flatnonzero(np.diff(used) > 1) + 1)]
    for side in (groups[-1], groups[0]) if len(groups) > 1 else ():
        beside = within(side, None)
        if len(beside) == 1 and _step_likeness(beside[0]):
            rest = within([column for column in used.tolist() if column not in side], header_row)
            if rest[0].columns_with("time", "lower", "upper") and not _step_likeness(rest[0]):
                return rest + beside
    return within(used.tolist(), header_row)


def _step_likeness(block: Block) -> int:
    """2 if it says that it is a step table, 1 if it has the columns of one, and otherwise 0."""
    spans, times = block.columns_with("upper", "lower", "duration"), block.columns_with("time")
    if block.columns_with(*_OBSERVED) or not (spans or times):
        return 0
    titled = any(_STEPS_TITLE.fullmatch(key_of(title)) for title in (block.title, block.sheet.name or ""))
    if titled or (block.columns_with("step") and (spans or _lists_each_step_once(block))):
        return 2
    return int(bool(spans and block.columns_with("stress")))


def _lists_each_step_once(block: Block) -> bool:
    columns = block.columns_with("step", "profile", "group")
    steps = [tuple(block.sheet.row(row, columns)) for row in block.rows[:1000]]
    return len(set(steps)) == len(steps) > 0


def named_sheet(sheets: Sequence[Sheet], name: str, option: str) -> Sheet:
    for same in (str, key_of):
        for sheet in sheets:
            if sheet.name is not None and same(sheet.name) == same(name):
                if sheet.too_large:
                    raise sheet.too_large
                return sheet
    names = ", ".join(f"'{sheet.name}'" for sheet in sheets if sheet.name is not None)
    remedy = f"Choose one of {names}." if names else "A text file has none, so leave the option out."
    raise InvalidInput.at(option, f"There is no sheet '{name}'. {remedy}")


def chosen_blocks(
    sheets: Sequence[Sheet], about: FoundAbout | None, options: ImportOptions, findings: Findings, find_steps: bool
) -> tuple[Block, Block | None]:
    """The observations, and the step table if there is one. Where there is a choice, the first, and a question."""
    stated = named_sheet(sheets, options.sheet, "sheet") if options.sheet else None
    for_steps = named_sheet(sheets, options.steps_sheet, "steps_sheet") if find_steps and options.steps_sheet else None
    visible = [sheet for sheet in sheets if not sheet.hidden or sheet in (stated, for_steps)]
    blocks = [block for sheet in visible or sheets for block in blocks_of(sheet, about)]
    candidates = _observations([b for b in blocks if b.sheet is stated or (not stated and b.sheet is not for_steps)])
    unread = [] if stated else [sheet for sheet in visible or sheets if sheet.too_large]
    if not candidates and unread and unread[0].too_large:
        raise unread[0].too_large
    if not candidates:
        where = f"Sheet '{stated.name}'" if stated else "The file"
        raise InvalidInput(f"{where} is empty. It needs a row for each unit or group, with its time.")
    data = _one_of(candidates, unread, options, findings)
    if options.header_row is not None:
        data, *others = blocks_of(data.sheet, about, options.header_row)
        blocks = [block for block in blocks if block.sheet is not data.sheet] + others
    else:
        _ask_about_rows_above(data, findings)
    others = [block for block in blocks if block is not data and len(block.rows)]
    steps = step_block(others, for_steps, findings, _step_likeness(data)) if find_steps else None
    if about:
        ignore_rows(about.sheet, [0, 1], about.unknown, findings)
    ignore_rows(data.sheet, data.columns, data.above, findings)
    for block in others[:_MOST_CHOICES]:
        if block is not steps:
            findings.ignore("table", f"{_place(block)} was not read.")
    for sheet in sheets:
        if sheet.too_large:
            findings.ignore("sheet", f"Sheet '{sheet.name}' is too large, and was not read.")
        elif visible and sheet not in visible and sheet.filled.any():
            findings.ignore("sheet", f"Sheet '{sheet.name}' is hidden, and was not read.")
    return data, steps


def _observations(blocks: list[Block]) -> list[Block]:
    def has_numbers(block: Block, fewest: int) -> bool:
        return bool(block.sheet.numeric[block.rows[:100]][:, block.columns].any(axis=1).sum() >= fewest)

    named = [block for block in blocks if block.named and has_numbers(block, 1)]
    least = min(map(_step_likeness, named), default=0)
    found = [block for block in named if _step_likeness(block) == least < 2]
    fewest = _FEWEST_ROWS_OF_A_RIVAL if found else 1
    found += [block for block in blocks if not block.named and has_numbers(block, fewest)]
    unfilled = [block for block in blocks if block.named and _step_likeness(block) < 2]
    return found or unfilled[:1] or named[:1] or blocks[:1]


def _one_of(candidates: list[Block], unread: list[Sheet], options: ImportOptions, findings: Findings) -> Block:
    """A sheet that was too large to read may be the one that is meant."""
    first = candidates[0]
    names = list(dict.fromkeys(sheet.name for sheet in (*(block.sheet for block in candidates), *unread)))
    if len(names) > 1:
        findings.ask("sheet", "Several sheets hold data. Which one is meant?", "sheet", [(f"{n}", n) for n in names])
    elif len(candidates) > 1 and options.header_row is None:
        findings.ask(
            "table",
            "There are several tables. Which one is meant? To read them all, join them into one, with a column for "
            "the stress.",
            "header_row",
            [(_place(block), _header_number(block)) for block in candidates[:_MOST_CHOICES]],
        )
    elif _step_likeness(first) == 2 and not first.columns_with("time") and options.kind is None:
        findings.ask(
            "step_table",
            "This looks like a step table, and there are no observations beside it. Upload those as the file, and "
            "this as its steps. Or are these failure times after all?",
            "kind",
            [("These are failure times", "failure_times")],
        )
    return first


def _ask_about_rows_above(block: Block, findings: Findings) -> None:
    def shape(row: int) -> list[bool]:
        return list(map(is_number, block.sheet.row(row, block.columns)))

    if block.header_row is None or not len(block.rows):
        return
    usual = shape(block.rows[0])
    like_data = [row for row in block.above[-100:] if any(usual) and shape(row) == usual]
    # A label with a number beside it is a detail of the test, unless there are many.
    if like_data and (usual[0] or len(like_data) >= _FEWEST_ROWS_OF_A_RIVAL):
        number = _header_number(block)
        findings.ask(
            "rows_above_header",
            f"Row {like_data[0] + 1} looks like data, but stands above the header in row {number}. Where do the data "
            "start?",
            "header_row",
            [(f"Below row {number}; skip what is above", number), ("At the top; there is no header", 0)],
        )


def step_block(blocks: list[Block], stated: Sheet | None, findings: Findings, to_beat: int = -1) -> Block | None:
    """The block most like a step table, if that is more so than `to_beat`."""
    if stated:
        blocks, to_beat = [block for block in blocks if block.sheet is stated], -1
        if not blocks:
            raise InvalidInput.at("steps_sheet", f"Sheet '{stated.name}' holds no step table. Choose another.")
    best = max(map(_step_likeness, blocks), default=to_beat)
    found = [block for block in blocks if _step_likeness(block) == best > min(to_beat, 1)]
    names = list(dict.fromkeys(block.sheet.name for block in found))
    if len(names) > 1:
        text = "Several sheets could hold the steps. Which one does?"
        findings.ask("steps_sheet", text, "steps_sheet", [(f"{name}", name) for name in names])
    elif len(found) > 1:
        raise InvalidInput(
            "There are several step tables. Join them into one, with a column 'profile' that names each."
        )
    return found[0] if found else None


def _header_number(block: Block) -> int:
    return 0 if block.header_row is None else block.header_row + 1


def _place(block: Block) -> str:
    place = f"The table at row {_header_number(block) or block.rows[0] + 1}"
    place += f" of sheet '{block.sheet.name}'" if block.sheet.name else ""
    return place + (f" ('{shortened(block.title)}')" if block.title else "")
