"""The times at which each unit's own path meets the limit of a degradation fit."""

from pydantic import Field

from app.schemas.base import Document, Name, Request


class Crossing(Document):
    unit: str
    stress: dict[str, float]
    factors: dict[str, str]
    last_reading: float = Field(description="Its time.")
    time: float | None
    far: bool = Field(description="Whether `time` is more than `far_beyond` times `last_reading`.")
    note: str | None = Field(description="Why there is no time.")


class Crossings(Document):
    units: list[Crossing]
    far_beyond: float
    time_unit: str | None


class CrossingsRequest(Request):
    name: Name | None = Field(None, description="Of the new data set.")
