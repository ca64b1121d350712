"""Data sets and their observations."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from app.schemas.base import Caution, Count, Document, Name, Request, StressMap, optional
from app.schemas.design import DesignSpec
from app.schemas.versions import DatasetVersion, VersionListing
from models.data.protocol import Kind

# The range is checked with the rest of the row, so that one answer lists every bad row with its remedy.
Time = Annotated[float, Field(strict=True, description="Above 0.")]
Factors = Annotated[dict[Name, Name], Field(max_length=1000, examples=[{"supplier": "A"}])]
CountsByCause = Annotated[dict[Name, Count], Field(max_length=1000, examples=[{"wear": 2, "surge": 1}])]
_BY_CAUSE = "Splits `failed`, which defaults to their sum; any remainder is of unknown cause."


class FailureTime(Request):
    time: Time
    status: Literal["failed", "survived"] = "failed"
    after: Annotated[float, Field(strict=True)] | None = Field(
        None, description="The failure lies in (after, time]; 0 is left censoring."
    )
    count: Count = 1
    cause: Name | None = None
    possible_causes: list[Name] | None = Field(
        None, min_length=1, max_length=1000, description="In place of `cause`: the failure was due to one of these."
    )
    entered: Annotated[float, Field(strict=True)] | None = Field(
        None, description="The age at which the unit came under watch; had it failed earlier, it would not be listed."
    )
    stress: StressMap | None = None
    factors: Factors | None = None
    profile: Name | None = None


class Inspection(Request):
    time: Time
    failed: Count | None = Field(None, description="Failures since the previous inspection.")
    failed_by_cause: CountsByCause | None = Field(None, description=_BY_CAUSE)
    removed: Count = Field(0, description="Units withdrawn at this inspection.")
    stress: StressMap | None = None
    factors: Factors | None = None
    profile: Name | None = None


class OneShotGroup(Request):
    time: Time
    tested: Count
    failed: Count | None = None
    failed_by_cause: CountsByCause | None = Field(None, description=_BY_CAUSE)
    stress: StressMap | None = None
    factors: Factors | None = None
    profile: Name | None = None


class Reading(Request):
    time: Annotated[float, Field(strict=True, description="0 or above.")]
    value: Annotated[float, Field(strict=True)]
    unit: Name | None = Field(
        None, description="Readings of one specimen share it. Leave it out if each reading destroyed its specimen."
    )
    stress: StressMap | None = Field(None, description="Not needed at time 0.")
    factors: Factors | None = None


Observation = FailureTime | Inspection | OneShotGroup


_ROWS_AT_ONCE = 2000


def _in_slices(rows: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Stops at the first slice with a bad row, so that a million bad rows do not make a million errors."""
    if not isinstance(rows, list):
        return validate(rows)
    valid: list[Any] = []
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        try:
            valid += validate(rows[start : start + _ROWS_AT_ONCE])
        except ValidationError:
            # Again from the top, so that the errors carry the rows' own numbers.
            validate(valid + rows[start : start + _ROWS_AT_ONCE])
    return valid


class _DatasetRequest(Request):
    name: Name = "Untitled"
    design: DesignSpec | None = None
    time_unit: Name | None = Field(None, examples=["h"])
    stress_units: dict[Name, Name] | None = Field(None, max_length=1000, examples=[{"temperature": "°C"}])


class FailureTimesRequest(_DatasetRequest):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "name": "Two steps",
                    "kind": "failure_times",
                    "design": {"units": 20, "steps": [{"end": 5}, {"end": 6}]},
                    "observations": [{"time": time} for time in (2.01, 3.6, 4.12, 4.34, 5.04, 5.94)],
                }
            ]
        }
    )

    kind: Literal["failure_times"]
    observations: Annotated[list[FailureTime], WrapValidator(_in_slices)]


class InspectionsRequest(_DatasetRequest):
    kind: Literal["inspections"]
    observations: Annotated[list[Inspection], WrapValidator(_in_slices)]


class OneShotRequest(_DatasetRequest):
    kind: Literal["one_shot"]
    observations: Annotated[list[OneShotGroup], WrapValidator(_in_slices)]


class DegradationRequest(_DatasetRequest):
    kind: Literal["degradation"]
    observations: Annotated[list[Reading], WrapValidator(_in_slices)]


DatasetRequest = Annotated[
    FailureTimesRequest | InspectionsRequest | OneShotRequest | DegradationRequest, Field(discriminator="kind")
]


class StressSummary(Document):
    name: str
    unit: str | None
    lowest: float
    highest: float
    levels: int = Field(description="The number of distinct values.")


class FactorSummary(Document):
    name: str
    levels: dict[str, int] = Field(description="The units that the rows list at each level.")


class ReadingsSummary(Document):
    repeated: bool = Field(description="Whether the readings name their units. If not, each destroyed its specimen.")
    lowest: float
    highest: float
    exact_start: float | None = Field(description="The value of the readings at time 0, if several have just one.")


class DatasetSummary(Document):
    units: int
    failures: int
    survivors: int
    unlisted_survivors: int = Field(description="Those of the survivors that follow from the design alone.")
    rows: int
    steps: int
    causes: dict[str, int] = Field(description="Failures by cause.")
    stresses: list[StressSummary]
    factors: list[FactorSummary] = Field(default_factory=list)
    late_entries: int = Field(0, description="Units that came under watch at an age above 0.")
    has_intervals: bool
    longest_time: float
    readings: ReadingsSummary | None = optional("Of degradation data, which count no failures or survivors.")


class Ignored(Document):
    """A part of an uploaded file that is not in the data set."""

    part: Literal["column", "row", "table", "sheet", "cell"]
    message: str
    column: str | None = Field(None, description="Its letter.")
    row: int | None = Field(None, description="As the spreadsheet numbers it; the first, where there are several.")


class DatasetListing(VersionListing):
    id: str
    name: str
    kind: Kind
    time_unit: str | None
    summary: DatasetSummary
    source: str | None = Field(description="The credit of an example, or how simulated data were drawn.")
    seed: int | None = Field(description="Of simulated data.")
    filename: str | None = Field(description="The uploaded file, which GET …/original returns.")
    created_at: datetime


class DatasetResource(DatasetListing, DatasetVersion):
    design: DesignSpec | None
    stress_units: dict[str, str]
    warnings: list[Caution]
    ignored: list[Ignored] = Field(default_factory=list, description="What the uploaded file holds besides.")
    observations: list[dict[str, Any]] | None = Field(
        description="All rows, as a request would give them; null above 2,000 rows, which GET …/observations pages."
    )
