"""Roles that a header suggests and the values bear out."""

import re

from app.importing.columns.assignment import Assignment
from app.importing.columns.contents import holds_times, is_flag, is_numeric, is_row_number, is_running_number, values_in
from app.importing.columns.roles import SINGLE_ROLES
from app.importing.tables.table import Column
from app.importing.words.levels import are_levels
from app.importing.words.vocabulary import FAILED_WORDS, NO, STATUS_OF_WORD, YES
from app.schemas.imports import Role

_ROLE_OF_HINT: dict[str | None, Role] = {
    **{role: role for role in ("time", "lower", "upper", "after", "status", "cause", "tested", "profile", "stress")},
    **{role: role for role in ("factor", "possible_causes", "failed_by_cause")},
    "duration": "time",
    "at_risk": "tested",
}
_COMPANY_OF_COUNTS = ("tested", "at_risk", "inspected", "removed", "survived", "censor")


def find_levels(roles: Assignment) -> None:
    """A column of times for each stress level."""
    texts = [column.header.text for column in roles.free]
    bare = len(texts) > 1 and all(re.fullmatch(r"[-\d.,]+", text) for text in texts) and not roles.stated
    if bare or are_levels(texts):
        for column in roles.free:
            roles.give(column, "ignore" if column.header.hint == "ignore" else "level")


def assign(roles: Assignment, columns: list[Column]) -> None:
    _find_letters(roles, columns)
    _find_count_beside_status(roles, [column for column in columns if column in roles.open])
    columns = [column for column in columns if column in roles.open]
    counted = roles.has("failed", "failed_by_cause") or any(_counts_failures(c, columns, roles) for c in columns)
    if not counted:
        _ask_flag_or_count(roles, columns)
    for column in columns:
        if role := _role_by_hint(column, counted, roles):
            roles.give(column, role)
    _ask_whether_survivors_left(roles)
    _settle_rivals(roles)


def _find_letters(roles: Assignment, columns: list[Column]) -> None:
    named = {column.header.name: column for column in columns}
    if {"x", "r"} <= named.keys() and any(column.header.hint in ("time", "upper") for column in columns):
        roles.findings.notes.append("X is read as the number failed and R as the number removed, as in the literature.")
        roles.by_column.update({named["x"]: "failed", named["r"]: "removed"})
    elif {"l", "r"} <= named.keys():
        roles.by_column.update({named["l"]: "lower", named["r"]: "upper"})


def _find_count_beside_status(roles: Assignment, columns: list[Column]) -> None:
    """Beside a status, a 'number of events' says how many units the row stands for, whether or not they failed."""
    counts = [column for column in columns if column.header.hint == "failures" and is_numeric(column)]
    sized = roles.has("tested", "count") or any(c.header.hint in ("tested", "at_risk", "count") for c in columns)
    if len(counts) != 1 or sized or roles.findings.kind in ("inspections", "one_shot"):
        return
    count, never_zero = counts[0], bool((counts[0].rough_values > 0).all())
    if roles.has("status") or any(_is_status(column) for column in columns if column is not count):
        if never_zero:
            roles.give(count, "count", "is read as the number of units in each row")
        else:
            roles.ask_role(count, "It stands beside a status, and is 0 in some rows.", ["count", "ignore"])
    elif never_zero and {"event", "events"} & set(count.header.words):
        flags = (c for c in columns if c.header.hint == "censor" and is_flag(c) and "1" in c.sample)
        if flag := next(flags, None):
            roles.ask_role(flag, "It may mark the rows of survivors, or count them.", ["status", "removed"])


def _is_status(column: Column) -> bool:
    hint, values = column.header.hint, values_in(column)
    if hint in ("status", "failed"):
        return is_flag(column) or (hint == "status" and column.distinct <= 3 and not column.blank)
    return bool(values) and hint in (None, "censor") and all(key in STATUS_OF_WORD for key in values)


def _counts_failures(column: Column, columns: list[Column], roles: Assignment) -> bool:
    """A column named 'failed' is a count or a flag."""
    if column.header.hint == "failed_by_cause":
        return True
    if column.header.hint not in ("failed", "failures") or not (column.blank or is_numeric(column)):
        return False
    if column.header.hint == "failures" or roles.findings.kind in ("inspections", "one_shot") or not is_flag(column):
        return True
    company = (other.header.hint in _COMPANY_OF_COUNTS and (other.blank or is_numeric(other)) for other in columns)
    return any(company) or roles.has("tested", "removed", "survived")


def _ask_flag_or_count(roles: Assignment, columns: list[Column]) -> None:
    flag = next((column for column in columns if column.header.hint == "failed" and is_numeric(column)), None)
    sized = any(column.header.hint == "number" and is_numeric(column) and not is_flag(column) for column in columns)
    if flag and sized and roles.findings.kind is None and not roles.has("count"):
        text = f"Is {flag.title} a flag that holds for all the units of its row, or how many of them failed?"
        roles.findings.ask("kind", text, "kind", [("A flag", "failure_times"), ("How many failed", "one_shot")])


def _role_by_hint(column: Column, counted: bool, roles: Assignment) -> Role | None:
    """None leaves it to its values, unless a question was asked."""
    hint, numeric = column.header.hint, column.blank or is_numeric(column)
    size: Role = "tested" if counted else "count"
    if column.blank and len(roles.table) and hint in (None, "stress", "cause", "number", "group", "entered"):
        return None
    if hint in ("failed", "failures"):
        if counted and numeric:
            return "failed"
        worded = not numeric and not any(key in FAILED_WORDS | YES | NO or len(key) < 3 for key in column.sample)
        return "cause" if worded else "status"
    if hint in ("censor", "survived", "removed"):
        if counted and numeric:
            return "survived" if hint == "survived" else "removed"
        if hint != "removed" or not numeric:
            return "status"
        roles.ask_role(column, "There is no column of failures beside it.", ["removed", "status", "ignore"])
    elif hint == "inspected" and numeric:
        return "tested" if counted else "after"
    elif hint == "count" or (hint == "number" and numeric):
        if hint == "count" or not is_running_number(column):
            return size
        roles.ask_role(column, "It rises by one in each row.", [size, "ignore"])
    elif hint == "entered":
        return _role_of_entry(column, counted, roles) if numeric or holds_times(column) else None
    elif hint == "group" and roles.findings.design and roles.findings.design.profiles:
        return "profile"
    elif column.header.name.rstrip(".") in ("no", "nr", "#") and numeric and column.distinct < len(column.codes):
        roles.ask_role(column, "Its numbers repeat.", [size, "ignore"])
    elif hint != "stress" or numeric or any(re.search(r"\d|^#", key) for key in column.sample):
        return _ROLE_OF_HINT.get(hint)
    return None


def _role_of_entry(column: Column, counted: bool, roles: Assignment) -> Role | None:
    words = set(column.header.words)
    if "right" in words:
        roles.ask_role(column, "Right truncation is not modelled, and ignoring it shortens life.", ["ignore"])
    elif counted:
        roles.ask_role(column, "It may be a number of units or an age.", ["tested", "entered", "ignore"])
    elif words & {"age", "time"} or column.header.unit:
        return "entered"
    elif is_row_number(column) or words & {"no", "number", "id"} or is_flag(column):
        roles.ask_role(column, "Its values do not look like ages.", ["entered", "ignore"])
    else:
        return "entered"
    return None


def _ask_whether_survivors_left(roles: Assignment) -> None:
    column = roles.get("survived")
    unclear = column and column not in roles.stated and "surviv" in column.header.name
    if column and unclear and roles.findings.kind is None and not roles.has("tested", "removed"):
        roles.ask_role(column, "They may have stayed on test, or left it.", ["survived", "removed"])


def _holds_status_words(column: Column) -> bool:
    return bool(column.sample) and all(key in STATUS_OF_WORD for key in column.sample)


def _settle_rivals(roles: Assignment) -> None:
    """A stated column wins its role; one of words loses a role that needs numbers."""
    for role in SINGLE_ROLES:
        rivals = roles.all(role)
        fit = [column for column in rivals if column in roles.stated]
        if not fit and len(rivals) > 1 and role not in ("status", "cause", "profile"):
            fit = list(filter(is_numeric, rivals)) or list(filter(holds_times, rivals))
        if not fit and role == "status" and len(worded := list(filter(_holds_status_words, rivals))) == 1:
            # The others, such as 'State' or 'Condition', may still be factors.
            for column in set(rivals) - set(worded):
                if not is_numeric(column) and not set(column.sample) & (STATUS_OF_WORD.keys() | YES | NO):
                    del roles.by_column[column]
            rivals = roles.all(role)
        fit = fit or [column for column in rivals if not column.blank] or rivals[:1]
        for column in rivals:
            if column not in fit:
                roles.ignore(column, f"another column has the role '{role}'")
        if len(fit) > 1:
            roles.ask_column(role, f"Several columns could be the '{role}'. Which one is?", fit)
