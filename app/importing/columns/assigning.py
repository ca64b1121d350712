"""Every column is accounted for: it gets a role on the evidence of its header and values, or is asked about."""

from dataclasses import replace

from app.errors import Fault, InvalidInput
from app.importing.columns import (
    by_header,
    by_values,
    cause_columns,
    date_columns,
    readings,
    repeated_units,
    time_columns,
)
from app.importing.columns.assignment import Assignment
from app.importing.columns.contents import calendar_of
from app.importing.columns.roles import ColumnRoles, stated_roles
from app.importing.findings import Findings
from app.importing.tables.table import Column, SheetTable, refuse
from app.importing.words.marks import UNCALCULATED
from app.importing.words.vocabulary import CELL_ERROR
from app.schemas.imports import ImportOptions
from app.settings import Limits


def roles_of(table: SheetTable, options: ImportOptions, limits: Limits, findings: Findings) -> ColumnRoles:
    stated = stated_roles(table, options)
    roles = Assignment(table, stated, frozenset(stated), options, findings)
    if findings.kind is None and (roles.has("value", "readings") or options.repeated_units == "readings"):
        findings.kind = "degradation"
    if findings.kind == "degradation":
        readings.assign(roles, limits)
    elif roles.has("value", "readings"):
        raise InvalidInput.at(
            "kind", f"The kind '{findings.kind}' has no readings. Use 'degradation', or leave it out."
        )
    elif findings.kind is None and not stated and readings.looks_wide(table):
        text = "This looks like a column of readings for each unit or each time. What do the columns hold?"
        findings.ask("readings", text, "kind", [("Readings of wear", "degradation"), ("Lives", "failure_times")])
    else:
        _assign_for_lives(roles, limits)
    findings.roles = {column.letter: role for column, role in roles.by_column.items()}
    for column in roles.all("ignore"):
        reason = "" if column in roles.stated else f": {roles.reasons.get(column, 'it is not part of the data')}"
        findings.ignore("column", f"{column.subject} is ignored{reason}.", column=column.letter)
    # Without its values, a column under an unknown header cannot be known to be of no use.
    unseen = [c for c in roles.free if c.header.text and c.header.hint != "ignore" and UNCALCULATED in c.lines]
    used = {column: role for column, role in roles.by_column.items() if role != "ignore" or column in unseen}
    faults = [replace(fault, field=role) for column, role in used.items() for fault in spoilt_cells(column)]
    refuse(faults + [_spoilt_header(column, table) for column in roles.free if CELL_ERROR.match(column.header.text)])
    findings.stop_if_in_doubt()
    return ColumnRoles(table, roles.by_column)


def _assign_for_lives(roles: Assignment, limits: Limits) -> None:
    by_header.find_levels(roles)
    dates = [column for column in roles.open if calendar_of(column)]
    clocks = date_columns.find_times_of_day(roles, dates)
    time_columns.find_side_by_side(roles, dates)
    cause_columns.find_by_header(roles, dates)
    by_header.assign(roles, [column for column in roles.open if column not in dates])
    date_columns.assign(roles, dates)
    date_columns.settle_times_of_day(roles, clocks)
    time_columns.settle(roles)
    if not any(question.required and question.option == "columns" for question in roles.findings.questions):
        cause_columns.find_by_values(roles)
        repeated_units.ask_about_readings(roles)
        by_values.assign(roles, limits)
        repeated_units.find_unit(roles)
        time_columns.ask_about_logarithms(roles)


def spoilt_cells(column: Column) -> list[Fault]:
    """An error or an uncalculated formula is no value, and not a blank either."""
    if not CELL_ERROR.search(column.lines):
        return []
    return column.faults(column.where(CELL_ERROR.match), _complaint)


def _spoilt_header(column: Column, table: SheetTable) -> Fault:
    return Fault(_complaint(column.header.text), None, table.header_row, column.letter)


def _complaint(text: str) -> str:
    if text == UNCALCULATED:
        return "The cell's formula was never calculated. Open the file in a spreadsheet, recalculate it and save it."
    return f"The cell holds the error {text}. Correct it, or empty it if it has no value."
