"""The options of an import, and the preview that says how a file was read."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from app.schemas.base import Document, Name, Problem, Request
from app.schemas.datasets import DatasetSummary, Ignored
from app.schemas.design import DesignSpec
from models.data.protocol import Kind

SingleRole = Literal[
    "time", "status", "count", "cause", "after", "lower", "upper", "tested", "failed", "survived", "removed", "profile",
    "entered", "started", "failure_time", "survivor_time", "possible_causes", "unit", "value",
]  # fmt: skip
Role = Literal[SingleRole, "stress", "level", "ignore", "factor", "failed_by_cause", "time_of_day", "readings"]
StatedStatus = Literal["failed", "survived", "failed_before"]
DateOrder = Literal["dmy", "mdy", "ymd"]
RepeatedUnits = Literal["separate", "first_failure", "renewals", "inspections", "readings"]
DecimalMark = Literal[".", ","]
Delimiter = Literal[",", ";", "\t", "|", " "]
CellName = Annotated[str, StringConstraints(pattern=r"^[A-Z]{1,3}[1-9][0-9]{0,8}$")]
CellText = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$")]
FileFormat = Literal["text", "xlsx", "xls", "ods"]


class ImportOptions(Request):
    """Each option overrules what the file says or suggests. None is needed for an ordinary file."""

    name: Name | None = Field(None, description="Default: the name stated in the file, or else the file's own.")
    kind: Kind | None = Field(None, description="Default: follows from the columns.")
    design: DesignSpec | None = Field(
        None, description="Each field given here, even as null, replaces that field of the design found in the file."
    )
    columns: dict[SingleRole, Name] | None = Field(
        None, description="Role → the column's header, or else its letter.", examples=[{"time": "x", "count": "n"}]
    )
    column_roles: dict[Name, Role] | None = Field(
        None,
        max_length=1000,
        description="The column's letter, or else its header → role. Use it to pick stresses and to ignore columns.",
        examples=[{"C": "stress", "Serial": "ignore"}],
    )
    failed_value: Name | None = Field(
        None, description="The value of the status column that means failed; the other one means survived."
    )
    status_values: dict[Annotated[str, StringConstraints(max_length=200)], StatedStatus] | None = Field(
        None,
        max_length=1000,
        description="What values of the status column mean; or of the cause column, where there is no status. "
        "The empty string stands for a blank cell, and `failed_before` is left censoring.",
        examples=[{"aborted": "survived"}],
    )
    cumulative: bool | None = Field(
        None, description="Whether the failures of inspections are running totals, and not those since the last one."
    )
    repeated_units: RepeatedUnits | None = Field(
        None,
        description="What rows that share a unit's ID are: `separate` lives; ages at repairs, of which the "
        "`first_failure` counts or which are `renewals`; `inspections` of that unit; or `readings` of its wear.",
    )
    side_by_side: Literal["lists", "units"] | None = Field(
        None, description="Whether failure and survivor times are two lists, or each row is one of the units."
    )
    date_order: DateOrder | None = Field(None, description="The order of day, month and year in 03/04/2024.")
    started_on: Name | None = Field(
        None, description="The date on which all units started, where no column gives it.", examples=["2024-01-31"]
    )
    observed_until: Name | None = Field(
        None, description="The date up to which units with no end date ran.", examples=["2024-12-31"]
    )
    sheet: Name | None = Field(None, description="The workbook's sheet that holds the observations.")
    cells: dict[CellName, CellText] | None = Field(
        None,
        max_length=1000,
        description="Corrections: cell → the text to read in its place. The data set records each. "
        "In a workbook of several sheets, give `sheet` too.",
        examples=[{"B7": "1250"}],
    )
    steps_sheet: Name | None = Field(None, description="The sheet that holds the step table.")
    step_times: Literal["ends", "starts", "durations"] | None = Field(
        None, description="What the times of a step table are, where its header does not say."
    )
    header_row: int | None = Field(
        None, ge=0, le=10**9, description="The header's row, as the spreadsheet numbers it; 0 if there is none."
    )
    decimal: DecimalMark | None = Field(None, description="The decimal mark of numbers written as text.")
    delimiter: Delimiter | None = Field(None, description="What parts the cells of a text file.")
    encoding: Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_ -]{1,40}$")] | None = Field(
        None, description="The character encoding of a text file.", examples=["cp1252"]
    )
    time_unit: Name | None = Field(
        None,
        description="Default: the unit in the time column's header. Dates and clock times are converted to it.",
        examples=["h"],
    )
    stress_units: dict[Name, Name] | None = Field(
        None, max_length=1000, description="Stress → unit. Default: the units in the headers."
    )


class Choice(Document):
    label: str
    value: bool | int | str | None = Field(description="Null where the user must type the value.")


class Question(Document):
    """To answer, set `options[option]` to a choice's value; or `options[option][key]`, where there is a `key`."""

    code: str = Field(description="Stable: what is in doubt.")
    text: str
    option: str
    key: str | None = None
    choices: list[Choice]
    required: bool = Field(True, description="Whether an import is refused until this is answered.")


class RoleChoice(Document):
    value: Role
    label: str
    description: str


class PreviewColumn(Document):
    letter: str
    header: str | None
    unit: str | None
    role: Role | None = Field(description="Null while a question about it is open.")
    stress: str | None = Field(description="The name of the stress that it gives.")
    factor: str | None = Field(None, description="The name of the factor that it gives.")


class PreviewRow(Document):
    number: int = Field(description="As the spreadsheet numbers it.")
    cells: list[str] = Field(description="One for each of the preview's columns.")


class Preview(Document):
    """How far a file could be read. What was not reached is null or empty, and `problem` says why."""

    format: FileFormat
    encoding: str | None = Field(None, description="Null for a workbook, as is the delimiter.")
    delimiter: Delimiter | None = None
    decimal: DecimalMark | None = None
    sheets: list[str] = Field(default_factory=list)
    sheet: str | None = None
    header_row: int | None = Field(None, description="0 if there is no header.")
    columns: list[PreviewColumn] = Field(default_factory=list)
    rows: list[PreviewRow] = Field(
        default_factory=list, description="The first rows of data as read, then any later ones that `problem` names."
    )
    row_count: int = Field(0, description="The rows of data in the file.")
    roles: list[RoleChoice] = Field(description="The roles that a column may be given.")
    name: str
    kind: Kind | None = None
    design: DesignSpec | None = Field(None, description="The design found in the file, with the option laid over it.")
    time_unit: str | None = None
    stress_units: dict[str, str] = Field(default_factory=dict)
    summary: DatasetSummary | None = None
    notes: list[str] = Field(default_factory=list, description="What was skipped or assumed.")
    ignored: list[Ignored] = Field(default_factory=list, description="What the file holds and the data set does not.")
    questions: list[Question] = Field(default_factory=list)
    problem: Problem | None = Field(None, description="The refusal that an import would give; null if it would pass.")
