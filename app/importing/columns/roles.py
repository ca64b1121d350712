"""The roles that a column can have, and those that the options state."""

from dataclasses import dataclass, replace
from typing import get_args

from app.errors import InvalidInput
from app.importing.findings import Findings
from app.importing.tables.table import Column, SheetTable
from app.importing.words.vocabulary import key_of
from app.schemas.imports import ImportOptions, Role, SingleRole
from models.numerics.arrays import Ints

SINGLE_ROLES: tuple[Role, ...] = get_args(SingleRole)
TIME_ROLES: tuple[Role, ...] = ("time", "upper", "failure_time", "survivor_time", "lower", "after", "entered")
COUNT_ROLES: tuple[Role, ...] = ("failed", "failed_by_cause", "tested", "survived", "removed")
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
    "factor": ("Factor", "A group such as a supplier or a material. It takes the name in the header."),
    "entered": ("Age at entry", "When the unit came under watch. Had it failed earlier, it would not be listed."),
    "started": ("Start of life", "The date or meter reading from which the unit's other times count."),
    "failure_time": ("Times of failures", "Holds only units that failed."),
    "survivor_time": ("Times of survivors", "Holds only units that were still working."),
    "time_of_day": ("Time of day", "Goes with the date in the column before."),
    "failed_by_cause": ("Number failed of one cause", "The cause is named in the header."),
    "possible_causes": ("Possible causes", "The failure was due to one of these, as in 'wear or surge'."),
    "unit": ("Unit's ID", "Rows with the same ID are about the same unit."),
    "value": ("Reading", "What was measured at the time, such as a resistance or a light output."),
    "readings": ("Readings of one unit or time", "In a wide sheet: the header names the unit, or else the time."),
    "ignore": ("Ignore", "Not part of the data, such as a serial number or a note."),
}


@dataclass(frozen=True)
class ColumnRoles:
    table: SheetTable
    by_column: dict[Column, Role]

    def all(self, *roles: Role) -> list[Column]:
        """In the order of `roles`, and then from left to right."""
        return [column for role in roles for column in self.table.columns if self.by_column.get(column) == role]

    def get(self, *roles: Role) -> Column | None:
        return next(iter(self.all(*roles)), None)

    def take(self, rows: Ints) -> "ColumnRoles":
        """The same roles, for some of the rows."""
        taken = {column: column.take(rows) for column in self.table.columns}
        table = replace(self.table, rows=self.table.rows[rows], columns=list(taken.values()))
        return ColumnRoles(table, {taken[column]: role for column, role in self.by_column.items()})


def name_of(column: Column, role: Role) -> str:
    """Of the stress or factor that it gives."""
    return column.header.name or f"{role} {column.letter.lower()}"


def ask_role(column: Column, why: str, roles: list[Role], findings: Findings) -> None:
    choices = [(ROLE_LABELS[role][0], role) for role in roles]
    findings.ask("column_role", f"What is {column.title}? {why}", "column_roles", choices, key=column.letter)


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
    for one in SINGLE_ROLES:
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
