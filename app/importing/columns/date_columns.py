"""Columns of dates. They give the lives where no column of numbers does, and may say which units failed."""

import re
from itertools import pairwise
from typing import Literal

import numpy as np

from app.importing.columns.assignment import Assignment
from app.importing.columns.calendar import rough_days
from app.importing.columns.contents import calendar_of, holds_times, holds_times_of_day, means_no_date
from app.importing.columns.roles import TIME_ROLES
from app.importing.tables.table import Column
from app.importing.words import topics

Event = Literal["entry", "last_working", "survival", "failure", "end", "start"]
# The first that a header speaks of decides.
_EVENTS: dict[Event, re.Pattern[str]] = {
    "entry": topics.ENTRY,
    "last_working": topics.LAST_WORKING,
    "survival": topics.SURVIVAL,
    "failure": topics.FAILURE,
    "end": topics.END,
    "start": topics.START,
}


def _event_of(column: Column) -> Event | None:
    said = [event for event, topic in _EVENTS.items() if column.header.says(topic)]
    if "failure" in said and ("survival" in said or "or" in column.header.words):
        return "end"
    # As in 'Shipped to customer' and 'Running since'.
    if (said == ["end", "start"] and "to" in column.header.words) or (said == ["survival", "start"]):
        return "start"
    return said[0] if said else None


def find_times_of_day(roles: Assignment, dates: list[Column]) -> dict[Column, Column]:
    """A timestamp may be split over two columns. Gives each such clock's date."""
    clocks = {}
    for date, clock in pairwise(roles.table.columns):
        dated = date in dates or (date in roles.stated and calendar_of(date))
        if dated and clock in roles.open and clock.header.hint != "duration" and holds_times_of_day(clock):
            words = set(clock.header.words) - set(date.header.words)
            if all(
                word.endswith(("time", "zeit")) or word in ("clock", "hora", "heure", "of", "day") for word in words
            ):
                roles.give(clock, "time_of_day")
                clocks[clock] = date
    return clocks


def settle_times_of_day(roles: Assignment, clocks: dict[Column, Column]) -> None:
    for clock, date in clocks.items():
        if roles.by_column.get(date) in ("ignore", "status"):
            roles.ignore(clock, "it is a time of day")
        elif date in roles.open:
            roles.ask_role(clock, "It may be a time of day, or the time on test.", ["time", "time_of_day"])
            roles.leave_open(date)


def assign(roles: Assignment, dates: list[Column]) -> None:
    times = roles.all("time", "upper", "level", "failure_time", "survivor_time")
    in_numbers = [column for column in times if not calendar_of(column) and (holds_times(column) or column.blank)]
    awaited = any(holds_times(column) and column.header.hint in ("time", "duration") for column in roles.asked)
    upkeep = next((c for c in in_numbers if c not in roles.stated and c.header.says(topics.UPKEEP)), None)
    if upkeep and _may_give_lives(dates):
        roles.ask_role(upkeep, "It may be each unit's life. If it is not, the dates give that.", ["time", "ignore"])
        roles.leave_open(*dates)
    elif in_numbers or awaited:
        _assign_beside_times(roles, dates)
    elif len(dates) > 1 or (dates and (times or roles.has("started") or _is_lone_end(dates[0], roles))):
        for column in times:
            if column not in roles.stated:
                roles.ignore(column, "it holds no times")
        _assign_lives(roles, dates)


def _may_give_lives(dates: list[Column]) -> bool:
    return len(dates) > 1 and "start" in map(_event_of, dates)


def _is_lone_end(column: Column, roles: Assignment) -> bool:
    ends = _event_of(column) in ("failure", "end") or column.header.hint == "time"
    return ends or roles.options.started_on is not None


def _assign_beside_times(roles: Assignment, dates: list[Column]) -> None:
    starts = [column for column in dates if _event_of(column) == "start"]
    if any(map(calendar_of, roles.all(*TIME_ROLES))):
        _choose_start(roles, starts)
    for column in dates:
        if column not in roles.open:
            continue
        event = _event_of(column)
        some_blank = column.where(means_no_date).any() and not roles.tells_failures and not roles.modes_tell
        if some_blank and event == "failure":
            roles.give(column, "status")
        elif some_blank and event not in ("start", "entry"):
            roles.ask_role(column, "Only some units have this date, so it may say which failed.", ["status", "ignore"])
        elif event == "entry" and starts and not roles.has("entered"):
            roles.ask_role(column, "It may be when the unit came under watch.", ["entered", "ignore"])
        else:
            roles.ignore(column, "it holds dates, and another column gives the times")


def _assign_lives(roles: Assignment, dates: list[Column]) -> None:
    events = _with_events_by_order(roles, {column: _event_of(column) for column in dates})

    def having(*wanted: Event | None) -> list[Column]:
        return [column for column in dates if events[column] in wanted and column in roles.open]

    _choose_start(roles, having("start") or ([] if roles.has("started") else having("entry")))
    if len(entries := having("entry")) == 1 and not roles.has("entered"):
        roles.give(entries[0], "entered")
    if not roles.has("time", "upper"):
        _choose_ends(roles, having("failure"), having("end", "survival"), having("last_working"), having(None))
    if not any(question.option == "columns" for question in roles.findings.questions):
        for column in having(*_EVENTS, None):
            why = "It holds dates, which may bear on the units' lives."
            roles.ask_role(column, why, ["started", "entered", "after", "survivor_time", "ignore"])


def _with_events_by_order(roles: Assignment, events: dict[Column, Event | None]) -> dict[Column, Event | None]:
    """Of two columns, the one that is never later is the start, unless a header says otherwise."""
    if len(events) != 2 or None not in events.values() or roles.has("started", *TIME_ROLES):
        return events
    for first, second in (list(events), list(events)[::-1]):
        agrees = events[first] in (None, "start") and events[second] not in ("start", "entry")
        if agrees and any(_precedes(*days) for days in rough_days([first, second])):
            return {first: "start", second: events[second] or "end"}
    return events


def _precedes(first: np.ndarray, second: np.ndarray) -> bool:
    return bool((first < second).any() and not (first > second).any())


def _choose_start(roles: Assignment, starts: list[Column]) -> None:
    if roles.has("started") or roles.options.started_on:
        for column in starts:
            roles.ignore(column, "the start of life is given elsewhere")
    elif len(starts) > 1:
        roles.ask_column("started", "From which date does a unit's life count?", starts)
    elif starts:
        roles.give(starts[0], "started")


def _choose_ends(
    roles: Assignment, failures: list[Column], ends: list[Column], checks: list[Column], unnamed: list[Column]
) -> None:
    failures = roles.all("failure_time") or failures
    ends = roles.all("survivor_time") or ends
    if not ends and len(checks) == 1 and not (failures and (~failures[0].missing & ~checks[0].missing).any()):
        ends = checks
    if len(failures) > 1:
        roles.ask_column("failure_time", "Which column gives the date of failure?", failures)
    elif len(ends) > 1 or not (failures or ends):
        if candidates := ends or checks + unnamed:
            roles.ask_column("survivor_time" if failures else "time", "Up to which date did a unit run?", candidates)
    elif failures and (ends or checks or failures[0] in roles.stated or not roles.has("status")):
        roles.give(failures[0], "failure_time")
        roles.by_column.update(dict.fromkeys(ends, "survivor_time"))
    elif (end := (failures + ends)[0]) not in roles.stated:
        roles.give(end, "time")
