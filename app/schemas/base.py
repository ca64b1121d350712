"""What all documents share: strict requests, finite numbers and the envelope of a computation."""

import math
import secrets
from datetime import datetime
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, model_validator

from models.data.records import LARGEST_NUMBER, SMALLEST_NUMBER

Number = Annotated[float, Field(strict=True, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
Positive = Annotated[float, Field(strict=True, ge=SMALLEST_NUMBER, le=LARGEST_NUMBER)]
Probability = Annotated[float, Field(strict=True, ge=1e-12, le=1 - 1e-12)]
Fraction = Annotated[float, Field(strict=True, ge=0, le=1)]
Count = Annotated[int, Field(ge=0, le=10**12)]
PositiveCount = Annotated[int, Field(ge=1, le=10**12)]
# Seeds stay below 2⁵³, so that JavaScript reads them back unchanged.
Seed = Annotated[int, Field(ge=0, lt=2**53, description="Drawn, and returned, if left out.")]
Name = Annotated[str, StringConstraints(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]+$")]
Id = Annotated[str, StringConstraints(min_length=1, max_length=64, pattern=r"^[^\x00-\x1f\x7f]+$")]
StressMap = Annotated[dict[Name, Number], Field(max_length=1000, examples=[{"temperature": 25}])]

Status = Literal["queued", "running", "done", "failed", "cancelled"]
Item = TypeVar("Item")


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _has_few_fields(cls, value: Any) -> Any:
        # Each unknown field would become an error of its own, and a million errors take a gigabyte.
        if type(value) is dict and len(value) > 50:
            raise ValueError("This object has far more fields than any request takes. Check it against /docs")
        return value

    @property
    def is_random(self) -> bool:
        """Whether it draws random numbers. Such a request has a `seed`."""
        return False

    def default_seed(self) -> int:
        return new_seed()


class Document(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="null")


def optional(description: str) -> Any:
    """A field that an answer leaves out when it is not used."""
    return Field(None, description=description, exclude_if=lambda value: value is None)


def finite(value: Any) -> float | None:
    """A plain float, or None for a number that does not exist."""
    return float(value) if value is not None and math.isfinite(value) else None


def new_seed() -> int:
    return secrets.randbits(32)


class ProblemPlace(Document):
    message: str
    field: str | None
    row: int | None = Field(description="Counts from 1; for a file, as its spreadsheet numbers it.")
    column: str | None


class Problem(Document):
    """An RFC 9457 problem document. Some codes add members of their own."""

    model_config = ConfigDict(extra="allow")

    type: str
    title: str
    status: int
    code: str = Field(description="Stable: branch on this.")
    detail: str = Field(description="The cause, the place and the remedy.")
    errors: list[ProblemPlace]


class Caution(Document):
    """A reason to doubt a number. `parameter` and `cause` say which, where it concerns one."""

    code: str
    message: str
    parameter: str | None = None
    cause: str | None = None


class Progress(Document):
    fraction: float
    seconds_left: float | None


class Computation(Document):
    id: str
    type: str
    status: Status
    title: str
    url: str = Field(description="The address of this resource.")
    dataset_id: str | None
    fit_id: str | None
    seed: int | None
    version: str = Field(description="The version of lifetest that computed the result.")
    created_at: datetime
    finished_at: datetime | None
    progress: Progress
    error: Problem | None


class Page(Document, Generic[Item]):
    items: list[Item]
    total: int
    offset: int
    limit: int
