"""Columns of dates as numbers of days, once the order of day and month is known."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np

from app.importing.columns.contents import calendar_of
from app.importing.findings import Findings
from app.importing.tables.table import Column
from app.importing.words.dates import SECONDS_IN, WrittenDate, written_date
from app.schemas.imports import DateOrder
from models.numerics.arrays import Floats

# The calendar's number for day 0 of a spreadsheet.
_SERIAL_ZERO = 693_594
_ORDER_LABELS: dict[DateOrder, str] = {"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year, month, day"}
_DAY = SECONDS_IN["d"]


@dataclass(frozen=True, eq=False)
class DateColumn:
    column: Column

    @cached_property
    def calendar(self) -> str:
        return calendar_of(self.column) or "written"

    @cached_property
    def dates(self) -> list[WrittenDate | None]:
        """One for each distinct text."""
        texts = self.column.texts
        if self.calendar == "compact":
            texts = [f"{text[:4]}-{text[4:6]}-{text[6:]}" for text in texts]
        return list(map(written_date, texts))

    @property
    def has_clock(self) -> bool:
        if self.calendar == "serial":
            return bool((self.column.rough_values % 1 > 0).any())
        return any(date.clock for date in self.dates if date)

    def seconds(self, order: DateOrder) -> Floats:
        """Each row's moment since the calendar began; NaN where there is none."""
        if self.calendar == "serial":
            return np.round((self.column.rough_values + _SERIAL_ZERO) * _DAY)
        if self.calendar == "years":
            return self.column.rough_values * SECONDS_IN["years"]
        return np.array([seconds_of(date, order) for date in self.dates])[self.column.codes]


def seconds_of(date: WrittenDate | None, order: DateOrder) -> float:
    day = date and date.day(order)
    return day * _DAY + (date.clock or 0.0) if date and day else np.nan


def _possible_orders(columns: Sequence[DateColumn]) -> list[DateOrder]:
    """Those under which the fewest dates are impossible, less any that give the same dates as an earlier one."""
    unclear = [date for column in columns for date in column.dates if date and len(date.orders) > 1]
    if not unclear:
        return ["ymd"]
    days = {
        order: [date.day(order) if order in date.orders else None for date in unclear] for order in get_args(DateOrder)
    }
    most = max(sum(map(bool, own)) for own in days.values())
    orders = [order for order, own in days.items() if sum(map(bool, own)) == most]
    if len(orders) > 1 and "ymd" in orders and _spread(unclear, 0) > _spread(unclear, 2):
        # In 06/05/21 the year is the number that varies least.
        orders.remove("ymd")
    return [order for place, order in enumerate(orders) if all(days[order] != days[other] for other in orders[:place])]


def _spread(dates: list[WrittenDate], place: int) -> int:
    return int(np.ptp([date.numbers[place] for date in dates]))


def rough_days(columns: Sequence[Column]) -> list[list[Floats]]:
    """The columns' dates under each order that they could have."""
    dated = [DateColumn(column) for column in columns]
    return [[each.seconds(order) / _DAY for each in dated] for order in _possible_orders(dated)]


def date_order(columns: Sequence[DateColumn], findings: Findings) -> DateOrder:
    """The order that the dates or their headers show. Asks where they do not."""
    orders = _possible_orders(columns)
    if len(orders) == 1:
        return orders[0]
    for header in (each.column.header.text.lower() for each in columns):
        places = {letter: max(header.find(letter * 2), header.find(other * 2)) for letter, other in ("dt", "mm", "yj")}
        said = "".join(sorted(places, key=places.__getitem__))
        if min(places.values()) >= 0 and said in orders:
            return orders[orders.index(said)]
    unclear = [
        (text, date)
        for each in columns
        for text, date in zip(each.column.texts, each.dates, strict=True)
        if date and len(date.orders) > 1 and len({date.day(order) for order in orders}) > 1
    ]
    if not unclear:
        return orders[0]
    if orders == ["dmy", "mdy"] and all(date.separator == "." for _, date in unclear):
        findings.notes.append("Dates with points are read as day, month, year.")
        return "dmy"
    text = f"In which order does '{unclear[0][0]}' give its day, month and year?"
    findings.ask("date_order", text, "date_order", [(_ORDER_LABELS[order], order) for order in orders])
    return orders[0]
