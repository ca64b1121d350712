"""Which columns hold the times: one, two bounds, or the failures' beside the survivors'."""

import numpy as np

from app.errors import InvalidInput
from app.importing.columns.assignment import Assignment
from app.importing.columns.contents import (
    calendar_of,
    holds_clocks,
    holds_times,
    holds_times_of_day,
    is_flag,
    is_numeric,
    is_row_number,
    is_whole,
)
from app.importing.columns.roles import TIME_ROLES
from app.importing.tables.table import Column
from app.importing.words import topics
from app.importing.words.headers import TIME_HINTS
from app.importing.words.vocabulary import TIME_UNITS, key_of


def find_side_by_side(roles: Assignment, dates: list[Column]) -> None:
    """Beside a column of times, 'Failures' and 'Suspensions' are counts. Without one they are the times."""
    if roles.has("time", "upper", "level", "failed") or roles.findings.kind in ("inspections", "one_shot"):
        return
    columns = [column for column in roles.open if column not in dates and (holds_times(column) or column.blank)]
    survivors = roles.all("survivor_time") or [c for c in columns if _is_of_survivors(c) and not is_flag(c)]
    failures = roles.all("failure_time") or [c for c in columns if _is_of_failures(c) and not is_flag(c)]
    if len(failures) == 1 and not survivors and failures[0].header.hint == "time" and failures[0].missing.any():
        # As in 'Hours on test, Failed at'.
        watched = [c for c in columns if c.header.hint in ("time", "duration") and c is not failures[0]]
        survivors = [c for c in watched if not (failures[0].rough_values > c.rough_values).any()]
    if len(survivors) != 1 or len(failures) != 1:
        return
    pair = [*failures, *survivors]
    others = [column for column in columns if column not in pair and not column.blank]
    if not roles.stated.intersection(pair):
        if any(column.header.hint in TIME_HINTS or column.header.says(topics.PLAIN_VALUES) for column in others):
            return
        # As in 'Running hours, Failures', where one is the time and the other a count.
        if sum(map(_names_a_time, pair)) == 1 and any(column.header.hint in TIME_HINTS for column in pair):
            return
        share_rows = (~failures[0].missing & ~survivors[0].missing).any()
        if share_rows and not any(map(_names_a_time, pair)):
            if (failures[0].rough_values == 0).any():
                return
            # 'Failed, Passed' is how groups are counted, unless one list is longer.
            even = survivors[0].header.hint == "survived" and not any(column.missing.any() for column in pair)
            if (even or any(column.header.hint != "ignore" for column in others)) and all(map(is_whole, pair)):
                roles.leave_open(survivors[0])
                roles.ask_role(failures[0], "It may hold times, or numbers of units.", ["failure_time", "failed"])
                return
    roles.by_column.update({failures[0]: "failure_time", survivors[0]: "survivor_time"})


def _is_of_survivors(column: Column) -> bool:
    return (
        column.header.says(topics.SURVIVAL)
        and column.header.hint not in ("stress", "factor")
        and not _names_both(column)
    )


def _is_of_failures(column: Column) -> bool:
    header = column.header
    other = header.hint in ("cause", "stress", "factor", "failed_by_cause")
    return header.says(topics.FAILURE) and not header.says(topics.SURVIVAL) and not other


def _names_both(column: Column) -> bool:
    """As 'Failure or suspension time' does, and 'Non-failures' does not."""
    return column.header.says(topics.FAILURE) and not {"non", "not", "no"} & set(column.header.words)


def _names_a_time(column: Column) -> bool:
    return column.header.hint in TIME_HINTS or key_of(column.header.unit or "") in TIME_UNITS or holds_clocks(column)


def settle(roles: Assignment) -> None:
    """Leaves a time, with or without `after`; or both bounds; or two lists; or levels; or a question."""
    if roles.asked and not roles.has("time", "upper") and any(map(_could_be_the_time, roles.asked)):
        return
    time = roles.get("time")
    if time and holds_times(time) and not holds_times_of_day(time):
        for column in roles.all("lower", "upper", "after"):
            if column not in roles.stated and holds_times_of_day(column):
                roles.ignore(column, f"{time.title} gives the times")
    lower, upper = roles.get("lower"), roles.get("upper")
    if roles.has("failure_time", "survivor_time"):
        _settle_beside_two_lists(roles)
    elif time and upper:
        _settle_time_or_bounds(roles, time, lower, upper)
    elif upper and not lower:
        roles.give(upper, "time")
    elif time and lower and lower in roles.stated:
        roles.give(time, "upper")
    elif time and lower:
        why = "It may be the age at which watching began, the last inspection passed, or what the time counts from."
        roles.ask_role(lower, why, ["entered", "after", "started", "ignore"])
    elif lower and upper and lower not in roles.stated and all(map(holds_times_of_day, (lower, upper))):
        roles.ask_role(lower, "It may be the time of day at which the unit started.", ["started", "lower"])
    elif time:
        _check_lone_time(roles, time)
    elif not roles.has("upper", "level"):
        _find_time(roles)


def ask_about_logarithms(roles: Assignment) -> None:
    for column in roles.all(*TIME_ROLES):
        if column not in roles.stated and column.header.says(topics.LOGARITHM) and not calendar_of(column):
            why = "If it holds the logarithms of times, put the times themselves in the file."
            roles.ask_role(column, why, [roles.by_column[column], "ignore"])


def _could_be_the_time(column: Column) -> bool:
    return column.header.hint in TIME_HINTS or bool(calendar_of(column)) or _is_of_failures(column)


def _settle_beside_two_lists(roles: Assignment) -> None:
    for column in roles.all("time", "upper", "lower"):
        if column in roles.stated:
            raise InvalidInput.at("columns", "Give one column of times, or those of failures and survivors; not both.")
        roles.ask_role(column, "Other columns give the times.", ["entered", "started", "survivor_time", "ignore"])


def _settle_time_or_bounds(roles: Assignment, time: Column, lower: Column | None, upper: Column) -> None:
    if time in roles.stated and upper in roles.stated:
        raise InvalidInput.at("columns", "Give a column of times, or lower and upper bounds, but not both.")
    if upper in roles.stated and lower:
        roles.ignore(time, "the bounds give the times")
    elif upper in roles.stated:
        roles.give(time, "lower")
    elif time in roles.stated:
        for column in (lower, upper):
            if column and column not in roles.stated:
                roles.ignore(column, f"{time.title} gives the times")
    else:
        roles.leave_open(time, upper)
        text = f"Does {upper.title} close an interval of failure, or does {time.title} alone give the times?"
        choices = [("It closes an interval", "upper"), ("Ignore it", "ignore")]
        roles.findings.ask("column_role", text, "column_roles", choices, key=upper.letter)


def _check_lone_time(roles: Assignment, time: Column) -> None:
    for column in roles.all("ignore"):
        rival = (
            column not in roles.stated
            and column.header.hint == "time"
            and column.header.unit in (None, time.header.unit)
        )
        if rival and (column.rough_values < time.rough_values).all():
            text = f"{column.subject} is always less than the time, and is ignored. Is it an earlier age of the unit?"
            choices = [("The age at entry", "entered"), ("Last seen working", "after"), ("No; ignore it", "ignore")]
            roles.findings.ask("column_role", text, "column_roles", choices, key=column.letter, required=False)
    if time not in roles.stated and not roles.tells_failures and _is_of_survivors(time) and not calendar_of(time):
        name = time.header.name
        if "censor" in name or "suspen" in name:
            roles.ask_role(
                time, "Its header speaks of survivors, and no column of failures.", ["survivor_time", "time"]
            )


def _find_time(roles: Assignment) -> None:
    numeric = [column for column in roles.free if holds_times(column) and column not in roles.asked]
    unclaimed = [column for column in numeric if column in roles.open and column.header.hint in (None, "group")]
    if len(unclaimed) > 1:
        unclaimed = [column for column in unclaimed if not np.isin(column.rough_values, (0, 1)).all()]
    dates = [column for column in roles.open if calendar_of(column) and not is_numeric(column)]
    if len(unclaimed) == 1 and not roles.has("lower") and not dates and _passes_for_time(unclaimed[0], roles):
        roles.give(unclaimed[0], "time", "is taken for the times")
    elif numeric or dates:
        text = "No header names the times. Which column holds them? If none does, add one with each unit's life."
        if not roles.table.header_row:
            text += " If the first row gives stress levels, make it the header row."
        roles.ask_column("time", text, numeric + dates)
    else:
        raise InvalidInput(
            "No column holds times. Give each unit's time as a number, such as hours or cycles, under a header "
            "'time'; or give the dates on which it started and ended."
        )


def _passes_for_time(column: Column, roles: Assignment) -> bool:
    """The only numbers of a table of lives are its times. Those of a log, among IDs and notes, need not be."""
    header = column.header
    priced = any(sign in header.text + column.lines for sign in "$€£¥")
    if is_row_number(column) or priced or header.says(topics.NO_TIME) or header.says(topics.UPKEEP):
        return False
    if not header.text or header.says(topics.PLAIN_VALUES):
        return True
    return not any(other.header.hint == "ignore" for other in roles.open)
