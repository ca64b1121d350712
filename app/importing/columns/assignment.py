"""Roles while they are being worked out."""

from dataclasses import dataclass, field

from app.importing.columns.roles import SINGLE_ROLES, ColumnRoles, ask_role
from app.importing.findings import Findings
from app.importing.tables.table import Column
from app.importing.words.vocabulary import SURVIVED_WORDS, key_of
from app.schemas.imports import ImportOptions, Role


@dataclass(frozen=True)
class Assignment(ColumnRoles):
    """Each column ends with a role or a question. `reasons` say why columns are ignored."""

    stated: frozenset[Column]
    options: ImportOptions
    findings: Findings
    asked: set[Column] = field(default_factory=set)
    reasons: dict[Column, str] = field(default_factory=dict)

    @property
    def free(self) -> list[Column]:
        """The columns that the options say nothing of."""
        return [column for column in self.table.columns if column not in self.stated]

    @property
    def open(self) -> list[Column]:
        return [column for column in self.table.columns if column not in self.by_column and column not in self.asked]

    @property
    def tells_failures(self) -> bool:
        """Whether some column says which units failed, or how many."""
        return self.has("status", "failed", "failed_by_cause", "failure_time", "survivor_time", "upper")

    @property
    def modes_tell(self) -> bool:
        """Whether a column of failure modes sets some units apart as having none."""
        return any(each.missing.any() or SURVIVED_WORDS.intersection(each.sample) for each in self.all("cause"))

    def has(self, *roles: Role) -> bool:
        return any(role in roles for role in self.by_column.values())

    def give(self, column: Column, role: Role, note: str | None = None) -> None:
        self.by_column[column] = role
        if note:
            self.findings.notes.append(f"{column.subject} {note}.")

    def ignore(self, column: Column, reason: str) -> None:
        self.by_column[column], self.reasons[column] = "ignore", reason

    def leave_open(self, *columns: Column) -> None:
        """A question will settle them."""
        self.asked.update(columns)
        for column in columns:
            self.by_column.pop(column, None)

    def ask_role(self, column: Column, why: str, roles: list[Role]) -> None:
        """Roles that another column has taken are not offered."""
        self.leave_open(column)
        ask_role(column, why, [role for role in roles if role not in SINGLE_ROLES or not self.has(role)], self.findings)

    def ask_column(self, role: Role, text: str, columns: list[Column]) -> None:
        self.leave_open(*columns)
        headers = [key_of(column.header.text) for column in self.table.columns]
        choices = [
            (column.subject, column.header.text if key_of(column.letter) in headers else column.letter)
            for column in columns
        ]
        self.findings.ask("column", text, "columns", choices, key=role)
