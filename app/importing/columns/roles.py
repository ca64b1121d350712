"""What each column is for: as the options say, or else as its header and values show, or else a question."""

import re
from dataclasses import dataclass
from typing import get_args

import numpy as np

from app.errors import InvalidInput
from app.importing.columns.unknown_columns import ask_role, is_flag, is_numeric, is_running_number, role_by_values
from app.importing.findings import Findings
from app.importing.tables.table import Column, SheetTable
from app.importing.words.levels import are_levels
from app.importing.words.vocabulary import DATE_OR_CLOCK, FAILED_WORDS, NO, YES, key_of
from app.schemas.imports import ImportOptions, Role, SingleRole
from models.data.protocol import Kind

_SINGLE: tuple[Role, ...] = get_args(SingleRole)
_ROLE_OF_HINT: dict[str | None, Role] = {
    **{role: role for role in ("time", "lower", "upper", "after", "status", "cause", "tested", "profile", "stress")},
    "duration": "time",
    "at_risk": "tested",
    "ignore": "ignore",
    "step": "ignore",
    "fraction": "ignore",
}
_COMPANY_OF_COUNTS = ("tested", "at_risk", "inspected", "removed", "survived", "censor")


@dataclass(frozen=True)
class ColumnRoles:
    table: SheetTable
    by_column: dict[Column, Role]

    def all(self, role: Role) -> list[Column]:
        return [column for column, own in self.by_column.items() if own == role]

    def get(self, role: Role) -> Column | None:
        return next(iter(self.all(role)), None)


def stated_roles(table: SheetTable, options: ImportOptions) -> dict[Column, Role]:
    roles: dict[Column, Role] = {
        _column(table, name, "column_roles", by_letter=True): role
        for name, role in (options.column_roles or {}).items()
    }
    for role, name in (options.columns or {}).items():
        column = _column(table, name, f"columns.{role}", by_letter=False)
        if roles.setdefault(column, role) != role:
            message = f"The options make {column.title} both '{roles[column]}' and '{role}'. Choose one."
            raise InvalidInput.at("columns", message)
    for one in _SINGLE:
        if len(same := [column.letter for column in roles if roles[column] == one]) > 1:
            raise InvalidInput.at("columns", f"Columns {' and '.join(same)} both have the role '{one}'. Choose one.")
    return roles


def _column(table: SheetTable, name: str, option: str, by_letter: bool) -> Column:
    lettered = [column for column in table.columns if column.letter == name]
    headed = [column for column in table.columns if column.header.text == name] or [
        column for column in table.columns if key_of(name) in (key_of(column.header.text), key_of(column.header.name))
    ]
    found = (lettered or headed) if by_letter else (headed or lettered)
    if len(found) == 1:
        return found[0]
    if found:
        raise InvalidInput.at(option, f"Several columns are headed '{name}'. Give the letter of one.")
    titles = ", ".join(column.title.removeprefix("column ") for column in table.columns[:30])
    raise InvalidInput.at(option, f"There is no column '{name}'. Choose from {titles}.")


def roles_of(table: SheetTable, options: ImportOptions, kind: Kind | None, findings: Findings) -> ColumnRoles:
    stated = stated_roles(table, options)
    free = [column for column in table.columns if column not in stated]
    roles = stated | _by_header(table, free, stated, kind, findings)
    _check_survivors(roles, free, kind, findings)
    _settle_rivals(table, roles, stated, findings)
    _settle_times(table, roles, stated, findings)
    if not any(question.required and question.option == "columns" for question in findings.questions):
        asked = {question.key for question in findings.questions if question.option == "column_roles"}
        for column in free:
            if column not in roles and column.letter not in asked:
                role = role_by_values(column, table, set(roles.values()), findings)
                roles |= {column: role} if role else {}
    findings.roles = {column.letter: role for column, role in roles.items()}
    findings.notes += [f"{column.subject} is ignored." for column in free if roles.get(column) == "ignore"]
    findings.stop_if_in_doubt()
    return ColumnRoles(table, {column: roles[column] for column in table.columns})


def _by_header(
    table: SheetTable, free: list[Column], stated: dict[Column, Role], kind: Kind | None, findings: Findings
) -> dict[Column, Role]:
    texts = [column.header.text for column in free]
    bare_levels = len(free) > 1 and all(re.fullmatch(r"[-\d.,]+", text) for text in texts) and not stated
    if bare_levels or are_levels(texts):
        return {column: "ignore" if column.header.hint == "ignore" else "level" for column in free}
    names = {column.header.name: column for column in free}
    roles: dict[Column, Role] = {}
    if {"x", "r"} <= names.keys() and any(column.header.hint in ("time", "upper") for column in free):
        findings.notes.append("X is read as the number failed and R as the number removed, as in the literature.")
        roles = {names["x"]: "failed", names["r"]: "removed"}
    elif {"l", "r"} <= names.keys():
        roles = {names["l"]: "lower", names["r"]: "upper"}
    taken = {*stated.values(), *roles.values()}
    counted = "failed" in taken or any(_counts_failures(column, free, taken, kind) for column in free)
    flag = next((column for column in free if column.header.hint == "failed" and is_numeric(column)), None)
    sized = any(column.header.hint == "number" and is_numeric(column) and not is_flag(column) for column in free)
    if flag and sized and not counted and kind is None and "count" not in taken:
        text = f"Is {flag.title} a flag that holds for all the units of its row, or how many of them failed?"
        findings.ask("kind", text, "kind", [("A flag", "failure_times"), ("How many failed", "one_shot")])
    for column in free:
        if column not in roles and (role := _role_by_hint(column, table, counted, findings)):
            roles[column] = role
    return roles


def _counts_failures(column: Column, free: list[Column], taken: set[Role], kind: Kind | None) -> bool:
    """A column named 'failed' is a count or a flag."""
    if column.header.hint not in ("failed", "failures") or not (column.blank or is_numeric(column)):
        return False
    if column.header.hint == "failures" or kind in ("inspections", "one_shot") or not is_flag(column):
        return True
    company = (other.header.hint in _COMPANY_OF_COUNTS and (other.blank or is_numeric(other)) for other in free)
    return any(company) or bool(taken & {"tested", "removed", "survived"})


def _role_by_hint(column: Column, table: SheetTable, counted: bool, findings: Findings) -> Role | None:
    hint, numeric = column.header.hint, column.blank or is_numeric(column)
    if column.blank and len(table) and hint in (None, "stress", "cause", "number", "group"):
        return "ignore"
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
        ask_role(column, "There is no column of failures beside it.", ["removed", "status", "ignore"], findings)
    elif hint == "inspected" and numeric:
        return "tested" if counted else "after"
    elif hint == "count" or (hint == "number" and numeric):
        if hint == "count" or not is_running_number(column):
            return "tested" if counted else "count"
        ask_role(column, "It rises by one in each row.", ["tested" if counted else "count", "ignore"], findings)
    elif hint == "group" and findings.design and findings.design.profiles:
        return "profile"
    elif column.header.name.rstrip(".") in ("no", "nr", "#") and numeric and _repeats(column):
        ask_role(column, "Its numbers repeat.", ["tested" if counted else "count", "ignore"], findings)
    elif hint != "ignore" or numeric:
        return _ROLE_OF_HINT.get(hint)
    return None


def _check_survivors(roles: dict[Column, Role], free: list[Column], kind: Kind | None, findings: Findings) -> None:
    """Columns of survivors that their header does not fully explain."""
    taken = set(roles.values())
    for column in free:
        role, name = roles.get(column), column.header.name
        if role == "time" and "status" not in taken and re.search("censor|suspen", name) and "fail" not in name:
            raise InvalidInput(
                f"{column.subject} holds the times of survivors. Put every unit's time in one column, with a "
                "column 'status' beside it."
            )
        if role == "survived" and "surviv" in name and kind is None and not taken & {"tested", "removed"}:
            del roles[column]
            ask_role(column, "They may have stayed on test, or left it.", ["survived", "removed"], findings)


def _repeats(column: Column) -> bool:
    return len(column.codes) > 0 and int(column.codes.max()) + 1 < len(column.codes)


def _settle_rivals(
    table: SheetTable, roles: dict[Column, Role], stated: dict[Column, Role], findings: Findings
) -> None:
    """A stated column wins its role; one of dates or words loses a role that needs numbers."""
    for role in _SINGLE:
        rivals = [column for column, own in roles.items() if own == role]
        fit = [column for column in rivals if column in stated]
        if not fit and role not in ("status", "cause", "profile"):
            fit = [column for column in rivals if is_numeric(column)]
        fit = fit or [column for column in rivals if not column.blank] or rivals[:1]
        for column in rivals:
            if column not in fit:
                roles[column] = "ignore"
            elif len(fit) > 1:
                del roles[column]
        if len(fit) > 1:
            _ask_column(table, role, f"Several columns could be the '{role}'. Which one is?", fit, findings)


def _ask_column(table: SheetTable, role: Role, text: str, columns: list[Column], findings: Findings) -> None:
    headers = [key_of(column.header.text) for column in table.columns]
    choices = [
        (column.subject, column.header.text if key_of(column.letter) in headers else column.letter)
        for column in columns
    ]
    findings.ask("column", text, "columns", choices, key=role)


def _settle_times(table: SheetTable, roles: dict[Column, Role], stated: dict[Column, Role], findings: Findings) -> None:
    """Leaves a time, with or without `after`; or both bounds; or levels; or a question."""
    if any(question.key in ("time", "lower", "upper") for question in findings.questions):
        return
    found = {role: column for column, role in roles.items()}
    if "time" in found and is_numeric(found["time"]):
        for role in ("lower", "upper", "after"):
            if role in found and found[role] not in stated and _holds_dates(found[role]):
                roles[found.pop(role)] = "ignore"
    if "time" in found and "upper" in found:
        _settle_time_or_bounds(found, roles, stated, findings)
    elif "upper" in found and "lower" not in found:
        roles[found["upper"]] = "time"
    elif "time" in found and "lower" in found:
        if found["lower"] in stated:
            roles[found["time"]] = "upper"
        else:
            del roles[found["lower"]]
            ask_role(found["lower"], "Times must count from each unit's own start.", ["after", "ignore"], findings)
    elif not found.keys() & {"time", "upper", "level"}:
        _find_time(table, roles, stated, findings)


def _holds_dates(column: Column) -> bool:
    return not is_numeric(column) and any(map(DATE_OR_CLOCK.search, column.sample))


def _settle_time_or_bounds(
    found: dict[Role, Column], roles: dict[Column, Role], stated: dict[Column, Role], findings: Findings
) -> None:
    time, upper, lower = found["time"], found["upper"], found.get("lower")
    if time in stated and upper in stated:
        raise InvalidInput.at("columns", "Give a column of times, or lower and upper bounds, but not both.")
    if upper in stated:
        roles[time] = "ignore" if lower else "lower"
    elif time in stated:
        roles |= {column: "ignore" for column in (lower, upper) if column and column not in stated}
    else:
        del roles[time], roles[upper]
        text = f"Does {upper.title} close an interval of failure, or does {time.title} alone give the times?"
        choices = [("It closes an interval", "upper"), ("Ignore it", "ignore")]
        findings.ask("column_role", text, "column_roles", choices, key=upper.letter)


def _find_time(table: SheetTable, roles: dict[Column, Role], stated: dict[Column, Role], findings: Findings) -> None:
    numeric = [column for column in table.columns if column not in stated and is_numeric(column)]
    unclaimed = [column for column in numeric if column not in roles]
    if len(unclaimed) > 1:
        unclaimed = [column for column in unclaimed if not np.isin(column.rough_values, (0, 1)).all()]
    if len(unclaimed) == 1 and "lower" not in roles.values():
        roles[unclaimed[0]] = "time"
        findings.notes.append(f"{unclaimed[0].subject} is taken for the times.")
    elif numeric:
        text = "No header names the times. Which column holds them?"
        if not table.header_row:
            text += " If the first row gives stress levels, make it the header row."
        _ask_column(table, "time", text, numeric, findings)
    else:
        raise InvalidInput(
            "No column holds times. Give each unit's time as a number, such as hours or cycles, under a header 'time'."
        )
