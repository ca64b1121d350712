"""Columns whose header says nothing. One that could change the number of failures is asked about, never guessed."""

import re

import numpy as np

from app.errors import InvalidInput
from app.importing.findings import Findings
from app.importing.tables.table import Column, SheetTable
from app.importing.words.numerals import is_number
from app.importing.words.vocabulary import MISSING, NO, STATUS_OF_WORD, SURVIVED_WORDS, TIME_UNITS, UNBOUNDED, YES
from app.schemas.imports import Role

ROLE_LABELS: dict[Role, tuple[str, str]] = {
    "time": ("Time", "When the unit failed, was last seen working, or was inspected."),
    "status": ("Status", "Whether the unit failed or survived."),
    "count": ("Count", "How many units the row stands for."),
    "cause": ("Failure mode", "The cause of the failure. Without a status, it may also name the survivors."),
    "after": ("Last seen working", "The failure came after this and by the time. Blank if the time is exact."),
    "lower": ("Lower bound", "The failure came after this. Blank if it came before the first inspection."),
    "upper": ("Upper bound", "The failure came by this. Blank for a survivor."),
    "tested": ("Number tested", "The units in a one-shot group, or those at risk before an inspection."),
    "failed": ("Number failed", "The units found failed."),
    "survived": ("Number still working", "The units found working."),
    "removed": ("Number removed", "The working units withdrawn at this time."),
    "profile": ("Profile", "The name of the stress history that the unit ran, as in the step table."),
    "stress": ("Stress", "A number such as temperature or voltage. It takes the name in the header."),
    "level": ("Times at one level", "Times of units that ran at the stress level in the header."),
    "ignore": ("Ignore", "Not part of the data, such as a serial number or a note."),
}
_SURVIVOR_REMARK = re.compile(rf"\b({'|'.join(sorted(SURVIVED_WORDS - {'good'}))})\b")
_NUMBER_WITH_MARKS = re.compile(r"[<>≥≤]? ?(.*\d) ?\D{0,12}")


def is_numeric(column: Column) -> bool:
    """Whether at least half of its values are numbers, so that a few slips do not change what it is."""
    values = [key for key in column.sample if key not in MISSING and key not in UNBOUNDED]
    numbers = sum(bool((found := _NUMBER_WITH_MARKS.fullmatch(key[:99])) and is_number(found[1])) for key in values)
    return numbers > 0 and numbers >= len(values) / 2


def is_flag(column: Column) -> bool:
    return not column.blank and all(key in ("0", "1") or not is_number(key) for key in column.sample)


def is_running_number(column: Column) -> bool:
    values = column.rough_values
    return len(values) > 2 and bool((values[1:] == values[:-1] + 1).all())


def ask_role(column: Column, why: str, roles: list[Role], findings: Findings) -> None:
    choices = [(ROLE_LABELS[role][0], role) for role in roles]
    findings.ask("column_role", f"What is {column.title}? {why}", "column_roles", choices, key=column.letter)


def role_by_values(column: Column, table: SheetTable, taken: set[Role], findings: Findings) -> Role | None:
    """None if a question was asked."""
    if column.blank:
        return "ignore"
    if is_numeric(column):
        return _role_of_numbers(column, table, taken, findings)
    keys = [key for key in column.sample if key not in MISSING]
    if all(key in TIME_UNITS for key in keys) and len({TIME_UNITS[key] for key in keys}) > 1:
        raise InvalidInput(f"{column.subject} gives the times in several units. Convert them all to one.")
    open_roles: list[Role] = [role for role in ("status", "cause") if role not in taken]
    if not taken & {"status", "failed"} and keys:
        known = sum(key in STATUS_OF_WORD for key in keys)
        if known == len(keys) and column.header.hint is None and {"f", "failed", "failure", "fail"} & set(keys):
            return "status"
        marks = len(keys) == 1 and column.where(lambda text: not text).any() and len(keys[0]) < 3
        yes_or_no = all(key in YES or key in NO for key in keys)
        if known > len(keys) / 2 or marks or yes_or_no or any(map(_SURVIVOR_REMARK.search, keys)):
            ask_role(column, "It may say which units survived.", [*open_roles, "ignore"], findings)
            return None
    if not table.header_row and "cause" not in taken and "failed" not in taken and len(keys) <= len(table) / 2:
        ask_role(column, "It has no header.", [*open_roles, "ignore"], findings)
        return None
    return "ignore"


def _role_of_numbers(column: Column, table: SheetTable, taken: set[Role], findings: Findings) -> Role | None:
    values = column.rough_values
    values = values[~np.isnan(values)]
    levels = np.unique(values)
    beside = bool(table.header_row) and not column.header.text
    counting_rows = is_running_number(column) and (len(values) > 4 or beside)
    if column.header.hint == "group" or counting_rows or (beside and len(values) < len(table) / 2):
        return "ignore"
    rivals = _other_meanings(levels, taken, bool(column.header.text))
    if not column.header.text:
        ask_role(column, "It has no header.", [*rivals, "stress", "ignore"], findings)
    elif rivals:
        ask_role(column, "Its header is not a known one.", [*rivals, "stress", "ignore"], findings)
    elif len(values) < len(table) / 2 or (len(levels) > max(len(values) / 2, 4)) or np.abs(levels).max(initial=0) > 1e6:
        why = "Its header is not a known one, and its values do not look like the levels of a stress."
        ask_role(column, why, ["stress", "ignore"], findings)
    else:
        findings.notes.append(f"{column.subject} is taken for a stress, since it holds a few levels.")
        return "stress"
    return None


def _other_meanings(levels: np.ndarray, taken: set[Role], headed: bool) -> list[Role]:
    """The open roles that such numbers could have. Under a header, they must also look the part."""
    if not len(levels) or (levels < 0).any() or (levels % 1).any():
        return []
    roles: list[Role] = []
    if "failed" in taken:
        if not taken & {"tested", "survived"}:
            roles += ["removed"] if "removed" not in taken and (levels[0] <= 2 or not headed) else []
            roles += ["tested"] if "removed" not in taken else []
        return roles
    if "status" not in taken and "upper" not in taken and levels[-1] <= 2:
        roles.append("status")
    if "count" not in taken and (levels[0] <= 2 or not headed) and (levels[-1] > 1 or levels[0] == 1):
        roles.append("count")
    if "status" not in taken and "count" not in taken and (levels[0] <= 2 or not headed):
        roles += [
            role for role in (("cause", "failed") if headed else ("cause", "failed", "tested")) if role not in taken
        ]
    return roles
