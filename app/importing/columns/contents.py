"""What sort of values a column holds, judged by its first distinct ones."""

import re
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from app.importing.tables.table import Column
from app.importing.words import topics
from app.importing.words.dates import clock_seconds, is_date
from app.importing.words.numerals import is_number
from app.importing.words.vocabulary import (
    CELL_ERROR,
    MISSING,
    STRESS_OF_UNIT,
    SURVIVED_WORDS,
    TIME_UNITS,
    UNBOUNDED,
    key_of,
)
from models.numerics.arrays import Bools, Floats, Ints

# Dates as text, as 20240131, as a spreadsheet's count of days, or as years alone.
Calendar = Literal["written", "compact", "serial", "years"]

_NUMBER_WITH_MARKS = re.compile(r"[<>≥≤]? ?(.*\d) ?\D{0,12}")
_NO_DATE_YET = UNBOUNDED | SURVIVED_WORDS | {"active", "ongoing", "present", "current", "0"}
_STAND_IN_DATE = re.compile(r"(.*\b(9999|2999|0000|0001|1899)\b.*|1900\D0?1\D0?[01]|0?[01]\D0?[01]\D1900)( [0:]+)?")
_CODE = re.compile(r"\d+-?([a-z]+)")
_UNITS = TIME_UNITS.keys() | STRESS_OF_UNIT.keys()
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")


def values_in(column: Column) -> list[str]:
    return [key for key in column.sample if key not in MISSING and key not in UNBOUNDED]


def _mostly(column: Column, test: Callable[[str], object], unless: Callable[[str], bool] = lambda _: False) -> bool:
    """Half is enough, so that a few slips do not change what a column is."""
    values = [key for key in values_in(column) if not (CELL_ERROR.match(key.upper()) or unless(key))]
    found = sum(bool(test(key)) for key in values)
    return found > 0 and found >= len(values) / 2


def is_numeric(column: Column) -> bool:
    return _mostly(column, lambda key: (found := _NUMBER_WITH_MARKS.fullmatch(key[:99])) and is_number(found[1]))


def holds_codes(column: Column) -> bool:
    """As 6204ZZ and 2B are: numbers with letters that are no unit."""
    return _mostly(column, lambda key: (code := _CODE.fullmatch(key)) and code[1] not in _UNITS)


def is_flag(column: Column) -> bool:
    return not column.blank and all(key in ("0", "1") or not is_number(key) for key in column.sample)


def is_whole(column: Column) -> bool:
    values = np.nan_to_num(column.rough_values)
    return is_numeric(column) and bool(((values >= 0) & (values % 1 == 0)).all())


def _rise_by_one(values: Floats) -> bool:
    return len(values) > 2 and bool((values[1:] == values[:-1] + 1).all())


def is_running_number(column: Column) -> bool:
    return _rise_by_one(column.rough_values)


def is_row_number(column: Column) -> bool:
    """Even after the rows were sorted by something else."""
    return _rise_by_one(np.sort(column.rough_values))


def holds_clocks(column: Column) -> bool:
    return _mostly(column, lambda key: clock_seconds(key.strip("<>+ ")) is not None)


def holds_times_of_day(column: Column) -> bool:
    return holds_clocks(column) and all((clock_seconds(key) or 0) < 86_400 for key in values_in(column))


def holds_times(column: Column) -> bool:
    return is_numeric(column) or holds_clocks(column)


def calendar_of(column: Column) -> Calendar | None:
    """How the column gives dates, if it does."""
    if column.header.hint in ("factor", "cause", "possible_causes", "profile"):
        return None
    if _mostly(column, is_date, unless=means_no_date):
        return "written"
    header, values = column.header, values_in(column)
    if not values or header.hint in ("time", "duration", "stress") or not all(map(is_number, values)):
        return None
    named = any(map(header.says, (topics.DATE, topics.START, topics.END, topics.FAILURE)))
    if named and all(map(_COMPACT_DATE.fullmatch, values)):
        return "compact"
    numbers = column.rough_values[~np.isnan(column.rough_values)]
    # Under 'Start' or 'Failures', such numbers are more likely hours or miles.
    dated = header.says(topics.DATE) or (header.hint is None and (header.says(topics.START) or header.says(topics.END)))
    if dated and ((numbers > 20_000) & (numbers < 80_000)).all():
        return "serial"
    return "years" if header.says(topics.YEAR) and ((numbers > 1800) & (numbers < 2200)).all() else None


def is_written_once_a_group(column: Column) -> bool:
    """Whether each value heads a run of blank cells, for which it holds too."""
    blank = column.where(lambda text: not text)
    return bool(blank.any() and not blank[0] and (~blank).sum() == column.distinct - 1 > 1)


def rows_filled_down(blank: Bools) -> Ints:
    """For each row, the nearest one at or above it that is not blank."""
    return np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))


def means_no_date(text: str) -> bool:
    """A blank, a word for a unit that still runs, or the stand-in that a database writes."""
    if len(text) > 25 or (text[:2] in ("19", "20") and text[2:4] not in ("00", "99")):
        return False
    key = key_of(text)
    return key in MISSING or key in _NO_DATE_YET or bool(_STAND_IN_DATE.fullmatch(key))


def groups_of(columns: Sequence[Column], rows: int) -> Ints:
    """A number for each row, counted from 0, that is the same where all these columns' texts are."""
    groups = np.zeros(rows, dtype=np.int64)
    for column in columns:
        groups = np.unique(groups * column.distinct + column.codes, return_inverse=True)[1]
    return groups


def count_groups(columns: Sequence[Column], rows: int) -> int:
    return int(groups_of(columns, rows).max(initial=-1)) + 1
