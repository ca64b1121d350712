"""Columns whose header gives no role. One that could change the number of failures is asked about, never guessed."""

import re

import numpy as np

from app.errors import InvalidInput
from app.importing.columns.assignment import Assignment
from app.importing.columns.contents import (
    calendar_of,
    holds_clocks,
    holds_codes,
    is_numeric,
    is_running_number,
    values_in,
)
from app.importing.columns.factor_columns import assign_factor
from app.importing.columns.repeated_units import names_units
from app.importing.tables.table import Column
from app.importing.words import topics
from app.importing.words.vocabulary import NO, STATUS_OF_WORD, STRESS_OF_UNIT, SURVIVED_WORDS, TIME_UNITS, YES
from app.schemas.imports import Role
from app.settings import Limits

_SURVIVOR_REMARK = re.compile(rf"\b({'|'.join(sorted(SURVIVED_WORDS - {'good'}))})\b")
_WORDED_ROLES: list[Role] = ["status", "cause", "factor", "ignore"]
# A grade, a serial letter or a part's number, and so not a status in a language that the vocabulary lacks.
_LABEL = re.compile(r".*\d.*|(.* )?[a-z]|[ivx]+|old|new|low|medium|high|control|treated|standard|baseline|improved")


def assign(roles: Assignment, limits: Limits) -> None:
    """Numbers go first, then statuses, because what a column of words can be depends on both."""
    groupings = []
    for column in sorted(roles.open, key=lambda column: not is_numeric(column)):
        if column.blank:
            roles.ignore(column, "it is empty")
        elif calendar_of(column) or holds_clocks(column):
            roles.ignore(column, "it holds dates or clock times, and another column gives the times")
        elif not is_numeric(column) or holds_codes(column):
            _refuse_mixed_units(column, roles)
            _assign_status(column, roles)
        elif column.header.hint in ("step", "fraction"):
            roles.ignore(column, "it is not part of the observations")
        elif column.header.hint not in ("ignore", "group", "entered") and not names_units(column, roles):
            _assign_numbers(column, roles)
        if column in roles.open:
            groupings.append(column)
    for column in groupings:
        if not _ask_if_status(column, roles):
            assign_factor(column, roles, limits)


def _refuse_mixed_units(column: Column, roles: Assignment) -> None:
    keys = values_in(column)
    if all(key in TIME_UNITS for key in keys) and len({TIME_UNITS[key] for key in keys}) > 1:
        raise InvalidInput(f"{column.subject} gives the times in several units. Convert them all to one.")
    # Letters such as C and F may also name groups, so the header must speak of units.
    of_units = roles.has("stress") and {"unit", "units", "einheit"} & set(column.header.words)
    stresses = {STRESS_OF_UNIT.get(key) for key in keys}
    if of_units and len(stresses) == 1 and None not in stresses and len({key.lstrip("°") for key in keys}) > 1:
        raise InvalidInput(f"{column.subject} gives the {stresses.pop()} in several units. Convert them all to one.")


def _assign_status(column: Column, roles: Assignment) -> None:
    keys = values_in(column)
    if roles.has("status", "failed", "failed_by_cause", "failure_time") or not keys:
        return
    known = sum(key in STATUS_OF_WORD for key in keys)
    unexplained = column.header.hint is None and not column.header.says(topics.GROUPING)
    if known == len(keys) and unexplained and any(STATUS_OF_WORD[key] == "failed" for key in keys):
        roles.give(column, "status")
        return
    marks = len(keys) == 1 and column.missing.any() and len(keys[0]) < 3
    yes_or_no = all(key in YES or key in NO for key in keys)
    lettered = column.header.says(topics.GROUPING) and all(len(key) == 1 for key in keys) and "f" not in keys
    if not lettered and (known > len(keys) / 2 or marks or yes_or_no or any(map(_SURVIVOR_REMARK.search, keys))):
        roles.ask_role(column, "It may say which units survived.", _WORDED_ROLES)


def _ask_if_status(column: Column, roles: Assignment) -> bool:
    """Where nothing else says which units failed, gaps or two unknown words may."""
    header, keys, rows = column.header, values_in(column), len(roles.table)
    of_failures = header.says(topics.FAILURE)
    if not keys or (is_numeric(column) and not of_failures):
        return False
    if not roles.table.header_row and not roles.has("cause", "failed") and len(keys) <= rows / 2:
        roles.ask_role(column, "It has no header.", _WORDED_ROLES)
        return True
    if (
        roles.tells_failures
        or roles.has("level")
        or (roles.has("cause") and (roles.modes_tell or not of_failures))
        or not header.text
    ):
        return False
    explained = header.hint is not None or header.says(topics.GROUPING) or header.says(topics.ONE_UNIT_OR_TYPE)
    if column.missing.any() and (of_failures or not (explained or header.says(topics.REMARK))):
        roles.ask_role(column, "Only some rows fill it, so it may say which units failed.", _WORDED_ROLES)
    elif not explained and len(keys) == 2 < rows and not all(map(_LABEL.fullmatch, keys)):
        roles.ask_role(column, "It holds two words, and nothing else says which units failed.", _WORDED_ROLES)
    return column in roles.asked


def _assign_numbers(column: Column, roles: Assignment) -> None:
    values = column.rough_values[~np.isnan(column.rough_values)]
    levels, rows, header = np.unique(values), len(roles.table), column.header
    beside = bool(roles.table.header_row) and not header.text
    if is_running_number(column) and (len(values) > 4 or beside):
        roles.ignore(column, "it numbers the rows")
        return
    if beside and len(values) < rows / 2:
        roles.ignore(column, "it stands beside the table")
        return
    rivals = _other_meanings(levels, roles, bool(header.text))
    if not header.text:
        roles.ask_role(column, "It has no header.", [*rivals, "stress", "ignore"])
    elif rivals:
        roles.ask_role(
            column, "Its header is not a known one.", [*rivals, *_as_times(column, roles), "stress", "factor", "ignore"]
        )
    elif len(values) < rows / 2 or len(levels) > max(len(values) / 2, 4) or np.abs(levels).max(initial=0) > 1e6:
        why = "Its header is not a known one, and its values do not look like the levels of a stress."
        roles.ask_role(column, why, ["stress", *_as_times(column, roles), "ignore"])
    else:
        roles.give(column, "stress", "is taken for a stress, since it holds a few levels")


def _as_times(column: Column, roles: Assignment) -> list[Role]:
    """The roles of a column that is never later than the time."""
    time = roles.get("time")
    return ["entered", "after"] if time and not (column.rough_values > time.rough_values).any() else []


def _other_meanings(levels: np.ndarray, roles: Assignment, headed: bool) -> list[Role]:
    """The open roles that such numbers could have. Under a header, they must also look the part."""
    if not len(levels) or (levels % 1).any():
        return []
    if levels[0] < 0:
        # Some tools write −1 for left censoring.
        return ["status"] if levels[0] == -1 and levels[-1] <= 2 and not roles.tells_failures else []
    small = levels[0] <= 2 or not headed
    found: list[Role] = []
    if roles.has("failed", "failed_by_cause"):
        if not roles.has("tested", "survived", "removed"):
            found += ["removed", "tested"] if small else ["tested"]
        return found
    if not roles.tells_failures and levels[-1] <= 2:
        found.append("status")
    if not roles.has("count") and small and (levels[-1] > 1 or levels[0] == 1):
        found.append("count")
    if not roles.has("status", "count", "failure_time") and small:
        found += ["cause", "failed", "failed_by_cause"] if headed else ["cause", "failed", "tested"]
    return found
