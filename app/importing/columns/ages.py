"""Dates and meter readings become ages, counted from each unit's start."""

import datetime

import numpy as np

from app.errors import InvalidInput
from app.importing.columns.calendar import DateColumn, date_order, seconds_of
from app.importing.columns.cell_reader import CellReader
from app.importing.columns.contents import calendar_of, means_no_date
from app.importing.columns.roles import TIME_ROLES, ColumnRoles
from app.importing.findings import Findings
from app.importing.tables.table import Column
from app.importing.words.dates import SECONDS_IN, clock_seconds, written_date
from app.importing.words.vocabulary import TIME_UNITS, key_of
from app.schemas.imports import DateOrder, ImportOptions
from models.numerics.arrays import Floats


def count_from_starts(roles: ColumnRoles, cells: CellReader, options: ImportOptions, findings: Findings) -> None:
    """Afterwards `cells` gives ages for every column of times."""
    started, dated = roles.get("started"), [column for column in roles.all(*TIME_ROLES) if calendar_of(column)]
    if dated:
        _count_dates(dated, roles, cells, options, findings)
    elif started and calendar_of(started):
        message = f"{started.subject} holds dates, but the times are numbers. Ignore it, or give dates for both."
        raise InvalidInput.at("columns", message)
    elif started:
        cells.origin = cells.times(started)
        # Refuses a start in another unit than the times.
        cells.time_unit([started, *roles.all(*TIME_ROLES)])
        findings.notes.append(f"Times are counted from {started.title}.")


def _count_dates(
    dated: list[Column], roles: ColumnRoles, cells: CellReader, options: ImportOptions, findings: Findings
) -> None:
    started = roles.get("started")
    columns = [DateColumn(column) for column in (*dated, *roles.all("started"))]
    order = options.date_order or date_order(columns, findings)
    if not started and not options.started_on:
        text = f"{dated[0].subject} holds dates. On which date did the units start? If that differs, add a column."
        findings.ask("started_on", text, "started_on", [("Give the date", None)])
    findings.stop_if_in_doubt()
    moments = {each.column: _moments(each, order, roles, cells) for each in columns}
    if started:
        start = moments[started]
        cells.reject(
            started, started.where(means_no_date), "The date on which the unit started is missing. Fill it in."
        )
    else:
        start = np.full(len(roles.table), _stated(options.started_on or "", "started_on", order))
    unit = _unit(columns, roles, cells)
    for column in dated:
        ages = (moments[column] - start) / SECONDS_IN[TIME_UNITS[key_of(unit)]]
        if column in roles.all("entered", "after", "lower"):
            ages = np.maximum(ages, 0)
        cells.reject(column, ages < 0, lambda text: f"{text} is before the unit started. Correct either date.")
        cells.ages[column], cells.units[column] = np.where(ages < 0, np.nan, ages), unit
    findings.notes.append(f"Lives are the time between the dates, in {unit}.")
    ends = roles.all("time", "failure_time", "survivor_time", "after")
    if ends and all(column in dated or column.blank for column in ends) and not roles.get("upper"):
        running = np.all([column.where(means_no_date) for column in ends], axis=0)
        if running.any():
            until = _observed_until(int(running.sum()), list(moments.values()), order, options, findings)
            ages = (until - start) / SECONDS_IN[TIME_UNITS[key_of(unit)]]
            cells.reject(started or dated[0], running & (ages < 0), "The unit started after 'observed_until'.")
            cells.still_running = np.where(running, np.maximum(ages, 0), np.nan)


def _moments(dates: DateColumn, order: DateOrder, roles: ColumnRoles, cells: CellReader) -> Floats:
    column, seconds = dates.column, dates.seconds(order)
    undated = column.where(means_no_date)
    unread, seconds = np.isnan(seconds) & ~undated, np.where(undated, np.nan, seconds)
    cells.reject(column, unread, lambda text: f"'{text}' is not a date like the others. Correct it.")
    if clock := _clock_of(column, roles):
        added = np.array([np.nan if (found := clock_seconds(text)) is None else found for text in clock.texts])
        bad = np.isnan(added[clock.codes]) & ~np.isnan(seconds)
        cells.reject(clock, bad, "The date has no time of day beside it. Write one, such as 14:30.")
        return seconds + added[clock.codes]
    return seconds


def _clock_of(date: Column, roles: ColumnRoles) -> Column | None:
    return next((clock for clock in roles.all("time_of_day") if clock.index == date.index + 1), None)


def _unit(columns: list[DateColumn], roles: ColumnRoles, cells: CellReader) -> str:
    """That of any times given as numbers, or the one asked for. Otherwise dates give days, and clock times hours."""
    in_numbers = [column.header.unit for column in roles.all(*TIME_ROLES) if not calendar_of(column)]
    for unit in filter(None, (*in_numbers, cells.wanted_unit)):
        if TIME_UNITS.get(key_of(unit)) not in SECONDS_IN:
            message = f"Dates cannot be turned into '{unit}'. Choose s, min, h, days, weeks, months or years."
            raise InvalidInput.at("time_unit", message)
        return unit
    if all(each.calendar == "years" for each in columns):
        return "years"
    return "h" if any(each.has_clock or _clock_of(each.column, roles) for each in columns) else "days"


def _observed_until(
    rows: int, moments: list[Floats], order: DateOrder, options: ImportOptions, findings: Findings
) -> float:
    if options.observed_until is None:
        choices: list[tuple[str, str | None]] = [("Give the date", None)]
        latest = np.nan_to_num(moments).max() - SECONDS_IN["d"]
        if 0 < latest < datetime.date.max.toordinal() * SECONDS_IN["d"] - SECONDS_IN["d"]:
            date = str(datetime.datetime.min + datetime.timedelta(seconds=round(latest))).removesuffix(" 00:00:00")
            choices.append((f"{date}, the latest in the file", date))
        text = f"Up to which date did the units with no end date run? They are taken to have survived ({rows:,} rows)."
        findings.ask("observed_until", text, "observed_until", choices)
        findings.stop_if_in_doubt()
    return _stated(options.observed_until or "", "observed_until", order)


def _stated(text: str, option: str, order: DateOrder) -> float:
    date = written_date(text)
    # With no order to follow, 03/04/2024 is as unclear here as in the file.
    seconds = seconds_of(date, order) if date and (len(date.orders) == 1 or order != "ymd") else np.nan
    if np.isnan(seconds):
        raise InvalidInput.at(option, f"'{text}' is not a clear date. Write it as 2024-12-31, or 2024-12-31 14:30.")
    return seconds
