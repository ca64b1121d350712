"""Correcting a data set, and repeating an analysis on the corrected one."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, StringConstraints

from app.schemas.base import Document, Id, Name, Number, PositiveCount, Problem, Request
from app.schemas.design import DesignSpec

_PROSE = r"^[^\x00-\x08\x0b\x0c\x0e-\x1f\x7f]*$"
Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=1000, pattern=_PROSE)]
Notes = Annotated[str, StringConstraints(max_length=20_000, pattern=_PROSE)]
RowNumber = Annotated[int, Field(ge=1, le=10**9, description="In the parent's observations, from 1.")]
Row = Annotated[dict[str, Any], Field(description="An observation of the data set's kind.")]
UseConditions = Annotated[dict[Name, Number | Name], Field(max_length=100, examples=[{"temperature": 55}])]


class RowEdit(Request):
    row: RowNumber
    observation: Row


class RowExclusion(Request):
    row: RowNumber
    reason: Reason
    units: PositiveCount | None = Field(
        None, description="So many of the row's units; of an inspection or a group, of its failures. Default: the row."
    )


class VersionRequest(Request):
    """What is left out stays as it is in the parent."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"append": [{"time": 5.97}], "exclude": [{"row": 1, "reason": "The fixture came loose."}]}]
        }
    )

    reason: Reason | None = Field(None, description="Why there is a new version.")
    edit: list[RowEdit] = Field([], max_length=10_000, description="Each replaces a whole row.")
    append: list[Row] = Field(default_factory=list)
    exclude: list[RowExclusion] = Field([], max_length=1000)
    design: DesignSpec | None = Field(
        None, description="Replaces the design; null removes it. Left out, its units fall by those excluded."
    )
    name: Name | None = None
    time_unit: Name | None = Field(None, description="Corrects the label. No time is converted.")
    stress_units: dict[Name, Name] | None = Field(None, max_length=1000)


class DatasetPatch(Request):
    """What no number depends on. A field that is left out stays, and null clears it."""

    name: Name | None = Field(None, description="Cannot be cleared.")
    notes: Notes | None = None
    use_conditions: UseConditions | None = Field(None, description="Stresses and factors, as a quantity's `at`.")


class Edit(Document):
    row: int = Field(description="In the parent.")
    before: dict[str, Any]
    after: dict[str, Any]


class Exclusion(Document):
    version: int = Field(description="The first version without these units.")
    row: int = Field(description="In that version's parent.")
    observation: dict[str, Any] = Field(description="The whole row, as it was.")
    units: int
    reason: str


class VersionListing(Document):
    version: int = Field(description="From 1, in the order in which the versions were made.")
    lineage_id: str = Field(description="Shared by all versions: the id that the first one has, or had.")
    parent_id: str | None = Field(description="Null for the first version, and once the parent has been deleted.")
    change: str | None = Field(description="How it differs from its parent.")
    reason: str | None
    notes: str | None
    use_conditions: dict[str, float | str] | None


class DatasetVersion(VersionListing):
    edits: list[Edit] = Field(description="The rows that differ from its parent's.")
    exclusions: list[Exclusion] = Field(description="All that was excluded, in this version and its ancestors.")


class RepeatRequest(Request):
    dataset_id: Id | None = Field(None, description="Another version of the fit's data set. Default: the newest.")
    intervals_ids: list[Id] | None = Field(None, max_length=20, description="Default: the fit's 20 newest limits.")


class Change(Document):
    """One number, before and after. It is null on a side where it does not exist."""

    label: str
    before: float | None
    after: float | None
    relative_change: float | None = Field(description="(after − before) / |before|.")


class ParameterChange(Change):
    name: str
    cause: str | None
    standard_errors: float | None = Field(description="The change, in the standard errors that it had before.")


class LimitsChange(Document):
    label: str
    unit: str | None
    method: str
    level: float
    estimate: Change
    lower: Change
    upper: Change


class AnswerChange(Document):
    before: str | None
    after: str | None


class RepeatedIntervals(Document):
    before_id: str
    after_id: str | None = Field(description="Null until it has been started, and if it was refused.")
    error: Problem | None = Field(None, description="Why the same question has no answer on this version.")
    answers: list[AnswerChange] = Field(default_factory=list)
    limits: list[LimitsChange] = Field(default_factory=list)


class Repetition(Document):
    status: Literal["running", "done"]
    summary: str | None = Field(description="What changed, in words, once it is done.")
    before_fit_id: str
    fit_id: str
    dataset_id: str
    version: int
    data: list[Change]
    parameters: list[ParameterChange]
    intervals: list[RepeatedIntervals]
