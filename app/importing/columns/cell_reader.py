"""Reading columns as times, counts, stresses and names. Bad cells are collected, so that one refusal lists all."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field

import numpy as np

from app.errors import Fault, InvalidInput
from app.importing.columns.contents import holds_clocks, means_no_date
from app.importing.tables.table import Column
from app.importing.words.dates import SECONDS_IN, clock_seconds
from app.importing.words.labels import LONGEST_LABEL, label_of, literal
from app.importing.words.marks import STORED
from app.importing.words.numerals import is_number, plain, values_of
from app.importing.words.vocabulary import (
    DATE_OR_CLOCK,
    MISSING,
    STRESS_OF_UNIT,
    TIME_UNITS,
    UNBOUNDED,
    key_of,
    same_time_unit,
)
from app.schemas.imports import DecimalMark
from models.data.records import Labels
from models.numerics.arrays import Bools, Floats, Ints

_LARGEST_COUNT = 10**12
_MOST_WORDS = 5000
_BLANKS = frozenset(("", "-", "–", "—"))
_SUFFIX = re.compile(r"(?<=[0-9]) ?([^0-9\s.,+*-][^0-9\n+]{0,11})$", re.M)
_SURVIVOR_MARK = re.compile(
    r"^(?:>=?|≥) ?(.+)|^(.*[0-9])(?: ?\+| ?\((?:s|c|susp\w*|cens\w*)\)| (?:susp|cens)\w*)$", re.I
)
_EARLIER_MARK = re.compile(r"^(?:<=?|≤) ?(.+)")


def shared_time_unit(units: Iterable[str | None]) -> str | None:
    """Of columns that are headed by their levels or times."""
    stated = [unit for unit in units if unit]
    if not all(same_time_unit(stated[0], unit) for unit in stated):
        raise InvalidInput.at("columns", "The columns have different units of time. Convert them all to one.")
    return stated[0] if stated else None


@dataclass(frozen=True)
class MarkedTimes:
    """`survived` are those written as >1000 or 1000+, and `earlier` those written as <50."""

    values: Floats
    survived: Bools
    earlier: Bools


@dataclass
class CellReader:
    """`units` holds, by column, a unit that its cells show. Clock times are given in `wanted_unit`, if they can be.

    Times count from `origin`. `ages` holds those of columns of dates, and `still_running` those of rows with no date.
    """

    decimal: DecimalMark
    wanted_unit: str | None = None
    origin: Floats | None = None
    ages: dict[Column, Floats] = field(default_factory=dict)
    still_running: Floats | None = None
    faults: list[Fault] = field(default_factory=list)
    units: dict[Column, str] = field(default_factory=dict)

    def reject(self, column: Column, bad: Bools, message: str | Callable[[str], str]) -> None:
        self.faults += column.faults(bad, message if callable(message) else lambda _: str(message))

    def unit_of(self, column: Column) -> str | None:
        return self.units.get(column) or column.header.unit

    def time_unit(self, columns: Iterable[Column]) -> str | None:
        units = {column: unit for column in columns if (unit := self.unit_of(column))}
        first = next(iter(units.values()), None)
        if first and not all(same_time_unit(first, unit) for unit in units.values()):
            listing = " and ".join(f"{column.title} is in {unit}" for column, unit in units.items())
            raise InvalidInput(f"The times have different units: {listing}. Convert them all to one.")
        return first

    def times(self, column: Column, optional: bool = False) -> Floats:
        """If `optional`, an open end is NaN."""
        open_ends = MISSING | UNBOUNDED | {"-inf", "-infinity", "-∞"} if optional else frozenset()
        return self._times(column, plain(column.lines), open_ends)

    def marked_times(self, column: Column, optional: bool = False) -> MarkedTimes:
        lines = plain(column.lines)
        survived = earlier = np.zeros(len(column.codes), dtype=bool)
        if column not in self.ages and re.search(r"[<>≥≤(]|\+$| [sc]\w\w", lines, re.M | re.I):
            texts = lines.split("\n")
            later, before = ([mark.match(text[:99]) for text in texts] for mark in (_SURVIVOR_MARK, _EARLIER_MARK))
            survived, earlier = (np.array(list(map(bool, found)))[column.codes] for found in (later, before))
            marks = (first or second for first, second in zip(later, before, strict=True))
            lines = "\n".join(
                mark[mark.lastindex or 0] if mark else text for mark, text in zip(marks, texts, strict=True)
            )
        return MarkedTimes(self._times(column, lines, _BLANKS if optional else ()), survived, earlier)

    def measures(self, column: Column, optional: bool = False) -> Floats:
        return self._numbers(column, plain(column.lines), "value", STRESS_OF_UNIT, MISSING if optional else ())

    def optional_counts(self, column: Column) -> Floats:
        return self._whole(column, _BLANKS)

    def counts(self, column: Column, blank_is_zero: bool = False) -> Ints:
        values = self.optional_counts(column) if blank_is_zero else self._whole(column, ())
        return np.nan_to_num(values).astype(np.int64)

    def labels(self, column: Column, known: Iterable[str] = (), blanks: Collection[str] = MISSING) -> Labels:
        """Spellings that differ only in case or the like are one name: that in `known`, or else the commonest."""
        texts = column.texts
        spelling = {key_of(name): name for name in known}
        names: list[str | None] = [None] * len(texts)
        for index in np.argsort(-np.bincount(column.codes, minlength=len(texts)), kind="stable").tolist():
            text = texts[index]
            if exact := literal(text):
                names[index] = exact
            elif key_of(text) not in blanks:
                label = label_of(text)
                names[index] = label if label in known else spelling.setdefault(key_of(label), label)
        too_long = np.array([len(name or "") > LONGEST_LABEL for name in names])[column.codes]
        self.reject(column, too_long, f"A name has at most {LONGEST_LABEL} characters. Shorten it.")
        distinct = Labels.of(names)
        return Labels(distinct.names, distinct.codes[column.codes])

    def _times(self, column: Column, lines: str, blanks: Collection[str]) -> Floats:
        if column in self.ages:
            if not blanks:
                self.reject(column, column.where(means_no_date), "The date is missing. Fill it in, or delete the row.")
            return self.ages[column]
        if holds_clocks(column) or (":" in lines and TIME_UNITS.get(key_of(column.header.unit or "")) == "h"):
            lines = self._without_clocks(column, lines)
        values = self._numbers(column, lines, "time", TIME_UNITS, blanks)
        # Rounded, so that 0.3 less 0.1 is 0.2.
        return values if self.origin is None else np.round(values - self.origin, 10)

    def _without_clocks(self, column: Column, lines: str) -> str:
        """36:15:00 becomes a number in the header's unit, or the wanted one, or hours."""
        own = column.header.unit or ""
        known = (unit for unit in (own, self.wanted_unit or "", "h") if TIME_UNITS.get(key_of(unit)) in SECONDS_IN)
        unit = self.units[column] = next(known)
        in_minutes = TIME_UNITS.get(key_of(own)) in ("min", "s") or re.search(
            r"(?<![:m])m+:s", column.header.text, re.I
        )

        def converted(text: str) -> str:
            seconds = clock_seconds(text)
            if seconds is None:
                # A bare number among clock times is in no known unit.
                return text if own == unit or text == "0" or not is_number(text) else "unreadable"
            if in_minutes and text.count(":") == 1:
                seconds /= 60
            return f"{STORED}{seconds / SECONDS_IN[TIME_UNITS[key_of(unit)]]!r}"

        return "\n".join(map(converted, lines.split("\n")))

    def _whole(self, column: Column, blanks: Collection[str]) -> Floats:
        values = self._numbers(column, plain(column.lines), "count", (), blanks)
        bad = (values % 1 > 0) | (values < 0) | (values > _LARGEST_COUNT)
        self.reject(
            column, bad, lambda text: f"A count is a whole number from 0 to 10¹², but this is {text}. Correct it."
        )
        return np.where(bad, np.nan, values)

    def _numbers(
        self, column: Column, lines: str, noun: str, units: Collection[str], blanks: Collection[str]
    ) -> Floats:
        values = values_of(lines, self.decimal)
        if np.isnan(values).any() and (bare := self._without_unit(column, lines, units)):
            values = values_of(bare, self.decimal)
        bad = np.isnan(values)
        if blanks and bad.any():
            texts = column.texts
            for index in np.flatnonzero(bad)[:_MOST_WORDS].tolist():
                bad[index] = key_of(texts[index]) not in blanks
        self.reject(column, bad[column.codes], lambda text: self._complaint(text, column, noun))
        return values[column.codes]

    def _without_unit(self, column: Column, lines: str, units: Collection[str]) -> str | None:
        """A unit in the cells must be that of the header, or else be in every one of them."""
        found = {key_of(suffix): suffix for suffix in set(_SUFFIX.findall(lines))}
        found = {key: suffix for key, suffix in sorted(found.items()) if key in units}
        if not found:
            return None
        unit = column.header.unit or next(iter(found.values()))
        in_percent = found.keys() == {"%"} and ("%" in unit or key_of(unit) in ("rh", "percent", "pct"))
        agreed = in_percent or all(same_time_unit(unit.lstrip("°"), key.lstrip("°")) for key in found)
        if not agreed or (not column.header.unit and re.search(r"[0-9]$", lines, re.M)):
            return None
        self.units[column] = unit
        return _SUFFIX.sub(lambda suffix: "" if key_of(suffix[1]) in found else suffix[0], lines)

    def _complaint(self, text: str, column: Column, noun: str) -> str:
        under = f" under '{column.header.name}'" if column.header.name else ""
        if not text:
            return f"The {noun}{under} is missing. Fill it in, or delete the row."
        if is_number(text) and holds_clocks(column):
            return f"'{text}'{under} stands among clock times. Write it as they are, such as 36:15:00."
        if is_number(text) and not re.search("[eE]", text):
            mark = "point" if self.decimal == "." else "comma"
            return f"'{text}'{under} is not a number with a decimal {mark}. Write every number the same way."
        if DATE_OR_CLOCK.search(text):
            return f"'{text}'{under} is a date or a clock time. Give a plain number, such as the hours on test."
        return f"'{text}'{under} is not a number. Correct it, or delete the row."
