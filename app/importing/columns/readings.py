"""The roles in a sheet of readings: long, with a row for each, or wide, with a column for each unit or each time."""

import re
from collections import Counter

import numpy as np

from app.errors import InvalidInput
from app.importing.columns.assignment import Assignment
from app.importing.columns.contents import count_groups, is_numeric, is_row_number, is_whole, values_in
from app.importing.columns.factor_columns import assign_factor
from app.importing.tables.table import Column, SheetTable
from app.importing.words import topics
from app.importing.words.levels import are_levels, time_in_header
from app.schemas.imports import Role
from app.settings import Limits

_ROLES: tuple[Role, ...] = ("time", "value", "readings", "unit", "stress", "factor", "ignore")
_VALUE_NAMES = ("value", "reading", "measurement", "degradation", "response", "y")
_UNUSED = "Its header is not a known one."


def looks_wide(table: SheetTable) -> bool:
    """Whether several columns are headed by times; or stand alone beside the time, under headers that are alike."""
    numeric = [column for column in table.columns if is_numeric(column)]
    headed = [found for column in numeric if (found := time_in_header(column.header.text))]
    timed = [
        column for column in table.columns if column.header.hint == "time" and not time_in_header(column.header.text)
    ]
    if not timed:
        return len(headed) > 2 and all(unit or headed[0][0] == "0" for _, unit in headed)
    alike = _headed_alike([column for column in numeric if column.header.hint in (None, "ignore")])
    return len(alike) == len(table.columns) - 1 > 2 and timed[0].distinct == len(table)


def _headed_alike(columns: list[Column]) -> list[Column]:
    """Those whose header differs from another's only in a number or a letter."""
    stems = {column: re.sub(r"\d+|\b[a-z]\b", "", column.header.name) for column in columns if column.header.text}
    counts = Counter(stems.values())
    return [column for column, stem in stems.items() if counts[stem] > 1]


def assign(roles: Assignment, limits: Limits) -> None:
    for column, role in roles.by_column.items():
        if role not in _ROLES:
            raise InvalidInput.at("columns", f"Among readings, {column.title} cannot have the role '{role}'.")
    if roles.has("value") and roles.has("readings"):
        raise InvalidInput.at("columns", "Give one column the role 'value', or several the role 'readings'; not both.")
    for column in roles.open:
        if column.blank:
            roles.ignore(column, "it is empty")
    _find_time(roles)
    if not roles.asked and not roles.has("value", "readings"):
        _find_values(roles)
    if roles.asked:
        return
    for column in roles.open:
        if column.header.hint == "factor" or (column.header.hint == "stress" and is_numeric(column)):
            roles.give(column, "factor" if column.header.hint == "factor" else "stress")
    if not roles.has("unit") and not (roles.has("readings") and roles.has("time")):
        _find_unit(roles)
    for column in roles.open:
        _assign_other(column, roles, limits)


def _find_time(roles: Assignment) -> None:
    if roles.has("time"):
        return
    headed = [column for column in roles.open if time_in_header(column.header.text) and is_numeric(column)]
    timed = [column for column in roles.open if column.header.hint in ("time", "duration") and column not in headed]
    if len(timed) == 1:
        roles.give(timed[0], "time")
    elif not timed and not roles.has("value") and (len(headed) > 1 or roles.has("readings")):
        roles.by_column.update(dict.fromkeys(headed, "readings"))
    else:
        numeric = [column for column in roles.open if is_numeric(column)]
        if not (timed or numeric):
            raise InvalidInput.at("columns", "No column holds the times of the readings. Add one, as plain numbers.")
        roles.ask_column("time", "Which column holds the times of the readings?", timed or numeric)


def _says_unit(column: Column) -> bool:
    words = column.header.words
    last = words[-1] if words else ""
    is_named = topics.ONE_UNIT.fullmatch(last) or topics.ONE_UNIT_OR_TYPE.fullmatch(last) or last in topics.ID_SUFFIXES
    of_measure = column.distinct == 1 and not is_numeric(column) and column.header.name in ("unit", "units")
    is_free = column.header.hint in (None, "ignore") and not column.header.says(topics.GROUPING)
    return bool(is_named) and is_free and not of_measure and not column.header.says(topics.CIRCUMSTANCE)


def _find_values(roles: Assignment) -> None:
    """A measurement varies far more freely than a stress or an ID does."""
    numeric = [column for column in roles.open if is_numeric(column)]
    named = [column for column in numeric if column.header.name in _VALUE_NAMES and column.header.hint is None]
    alike = _headed_alike(numeric)
    measured = [column for column in numeric if not (_says_unit(column) or is_row_number(column))]
    measured.sort(key=lambda column: -column.distinct)
    if len(named) == 1:
        roles.give(named[0], "value")
    elif alike and are_levels([column.header.text for column in alike]):
        message = "With a column for each stress level, the units cannot be told. Use a row for each reading."
        raise InvalidInput.at("columns", message)
    elif alike and not any(map(_says_unit, set(roles.open) - set(alike))):
        roles.by_column.update(dict.fromkeys(alike, "readings"))
        roles.findings.notes.append(f"{len(alike)} columns are each read as one unit, named by its header.")
    elif len(measured) == 1 or (measured and measured[0].distinct > 2 * measured[1].distinct):
        roles.give(measured[0], "value", "is read as what was measured")
    elif numeric:
        text = "Which column holds the readings? If each column is a unit, give them all the role 'readings'."
        roles.ask_column("value", text, measured or numeric)
    else:
        raise InvalidInput.at("columns", "No column holds readings. Add one, as plain numbers.")


def _find_unit(roles: Assignment) -> None:
    rows, conditions = len(roles.table), roles.all("time", "stress", "factor")
    named = [column for column in roles.open if _says_unit(column)]
    if roles.has("value"):
        # An ID in one row only is that of a destroyed specimen.
        for column in named:
            if column.distinct == rows:
                roles.ignore(column, "each specimen was read once")
        named = [column for column in named if column.distinct < rows]
    if len(named) > 1:
        roles.ask_column("unit", "Which column names the unit that was read?", named)
    elif named:
        roles.give(named[0], "unit")
    elif roles.has("value") and count_groups(conditions, rows) < rows:
        # Whatever its header, a column that tells apart all the rows of one time and condition may be the unit.
        for column in roles.open:
            if column.distinct < rows and count_groups([*conditions, column], rows) == rows and not roles.has("unit"):
                _settle_unnamed_unit(column, roles)


def _settle_unnamed_unit(column: Column, roles: Assignment) -> None:
    numbers = np.unique(column.rough_values)
    is_numbering = is_whole(column) and len(numbers) > 4 and np.median(np.diff(numbers)) == 1
    if is_numbering and column.header.hint is None and not column.header.says(topics.GROUPING):
        roles.give(column, "unit", "is read as the unit, since each of its numbers comes once at each time")
    else:
        why = "It may name units that were read again and again, or groups of specimens that were each read once."
        roles.ask_role(column, why, ["unit", "stress" if is_numeric(column) else "factor", "ignore"])


def _assign_other(column: Column, roles: Assignment, limits: Limits) -> None:
    header = column.header
    if is_row_number(column) and roles.has("value"):
        roles.ignore(column, "it numbers the rows")
    elif is_numeric(column) and header.hint not in ("ignore", "group"):
        choices: list[Role] = ["stress", "factor", "ignore"]
        roles.ask_role(column, _UNUSED, ["readings", *choices] if roles.has("readings") else choices)
    elif (
        values_in(column)
        and roles.has("readings")
        and not roles.has("time", "unit")
        and column.distinct == len(roles.table)
    ):
        roles.give(column, "unit")
    else:
        assign_factor(column, roles, limits)
