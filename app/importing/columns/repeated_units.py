"""Several rows about one unit, such as its repairs or its readings, are not several lives."""

import re

import numpy as np

from app.importing.columns.assignment import Assignment
from app.importing.columns.contents import count_groups, groups_of, is_numeric, rows_filled_down, values_in
from app.importing.columns.roles import COUNT_ROLES, ColumnRoles
from app.importing.tables.table import Column, shortened
from app.importing.words import topics
from app.importing.words.vocabulary import STRESS_OF_UNIT, TIME_UNITS
from models.numerics.arrays import Ints

_CHOICES = [
    ("Different units, or lives that each start from 0: count every row", "separate"),
    ("Ages at repairs: use each unit's first failure only", "first_failure"),
    ("Ages at repairs that make the unit as new: use the times between them", "renewals"),
    ("Inspections: the unit failed between the last that it passed and the next", "inspections"),
    ("Readings of how the unit wears: degradation data", "readings"),
]


def names_units(column: Column, roles: Assignment) -> bool:
    """Whether it holds IDs. Under 'Device' or 'Part', a few plain words are rather types."""
    header, values = column.header, values_in(column)
    if header.says(topics.GROUPING) or header.says(topics.CIRCUMSTANCE) or header.hint not in (None, "ignore"):
        return False
    of_measure = len(values) == 1 and (values[0] in TIME_UNITS or values[0] in STRESS_OF_UNIT)
    if of_measure or roles.has(*COUNT_ROLES):
        return False
    if header.hint is None and _looks_like_histories(column, roles):
        return True
    # 'Specimen diameter' is about specimens, but does not name them.
    words = header.words
    ends_so = topics.ONE_UNIT.fullmatch(last := words[-1] if words else "") or topics.ONE_UNIT_OR_TYPE.fullmatch(last)
    if not (ends_so or last in topics.ID_SUFFIXES):
        return False
    if header.says(topics.ONE_UNIT):
        return True
    others = (other for other in roles.table.columns if other is not column)
    has_serials = any(other.header.says(topics.ONE_UNIT) and other.distinct == len(other.codes) for other in others)
    numbered = "id" in header.words or any(character.isdigit() for key in values for character in key)
    return (
        (header.says(topics.ONE_UNIT_OR_TYPE) or last in ("no", "nr", "number"))
        and numbered
        and len(values) > 1
        and not has_serials
    )


def _looks_like_histories(column: Column, roles: Assignment) -> bool:
    """Whatever the header, G1, G1, G2, G2 with times that rise within each may be the ages of two machines."""
    time, names = roles.get("time"), [re.fullmatch(r"(\D+)\d+", key) for key in column.sample]
    if time is None or len(names) < 2 or not all(names) or len({name[1] for name in names if name}) > 1:
        return False
    if any(other.header.says(topics.ONE_UNIT) for other in roles.table.columns):
        return False
    order = np.argsort(column.codes, kind="stable")
    rising = np.diff(time.rough_values[order]) > 0
    # A table that is simply sorted by time shows nothing.
    return bool(rising[np.diff(column.codes[order]) == 0].all() and (np.diff(time.rough_values) < 0).any())


def unit_numbers(column: Column, roles: ColumnRoles) -> Ints:
    """The same for the rows of one unit. IDs may start afresh in each group; one may be left blank below its first."""
    rows = len(roles.table)
    factors = [each for each in roles.all("factor") if each.header.says(topics.GROUPING)]
    groupings = [each for each in (*roles.all("stress", "profile"), *factors) if each.distinct <= rows / 2]
    if column.missing.sum() >= rows / 3:
        ids = column.codes[rows_filled_down(column.missing)]
    else:
        ids = np.where(column.missing, column.distinct + np.arange(rows), column.codes)
    return np.unique(groups_of(groupings, rows) * (column.distinct + rows) + ids, return_inverse=True)[1]


def find_unit(roles: Assignment) -> None:
    count = roles.get("count")
    if roles.asked or roles.has("level", *COUNT_ROLES) or (count and (count.rough_values > 1).any()):
        return
    ids = roles.all("unit") or [c for c in roles.free if c.header.text and values_in(c) and names_units(c, roles)]
    for column in ids:
        if roles.by_column.get(column) not in ("unit", "ignore") or column.distinct == len(roles.table):
            continue
        units = unit_numbers(column, roles)
        rows = np.bincount(units)
        if rows.max(initial=0) > 1:
            roles.give(column, "unit")
            if roles.options.repeated_units is None:
                first = int(np.argmax(units == rows.argmax()))
                _ask(column, column.texts[column.codes[first]], int(rows.max()), roles)
            return


def _ask(column: Column, name: str, rows: int, roles: Assignment) -> None:
    text = (
        f"'{shortened(name)}' is in {rows} rows of {column.title}. Repeated failures of a repaired unit are recurrent "
        "events, and readings of one unit are degradation data; neither is a set of separate lives. What are these "
        "rows? If the column names types and not units, make it a factor."
    )
    roles.findings.ask("repeated_units", text, "repeated_units", _CHOICES)


def reading_column(roles: Assignment) -> Column | None:
    """What was measured, if the rows look like readings: a value that varies freely at times that many rows share."""
    time, rows = roles.get("time"), len(roles.table)
    if time is None or roles.tells_failures or roles.has("cause", "count"):
        return None
    ids = [column for column in roles.table.columns if names_units(column, roles)]
    followed = any(count_groups([column], rows) <= rows / 2 for column in ids)
    shared = rows >= 3 * time.distinct
    fewest = rows / 3 if followed and not shared else max(time.distinct, 6)
    measured = [
        column
        for column in roles.free
        if column.header.hint in (None, "stress") and column is not time and column not in ids and is_numeric(column)
    ]
    column = max(measured, key=lambda column: column.distinct, default=None)
    return column if column and (followed or shared) and column.distinct > max(fewest, 3) else None


def ask_about_readings(roles: Assignment) -> None:
    if column := reading_column(roles):
        roles.leave_open(column)
        text = (
            f"{column.subject} looks like readings taken at set times, which are degradation data and not failures. "
            "Did a unit fail in every row?"
        )
        choices = [
            ("No, the column holds readings of wear", "value"),
            ("Yes, and the column is a stress", "stress"),
            ("Yes, and the column can be ignored", "ignore"),
        ]
        roles.findings.ask("readings", text, "column_roles", choices, key=column.letter)
        roles.leave_open(*roles.open)
