"""A report that someone has composed."""

from typing import Any

from pydantic import ConfigDict, Field

from app.schemas.base import Computation, Document, Id, Name, Request
from app.schemas.versions import Notes


class ReportRequest(Request):
    model_config = ConfigDict(json_schema_extra={"examples": [{"title": "Life of the K2 relay", "charts": ["cdf"]}]})

    title: Name
    author: Name | None = None
    notes: Notes | None = None
    results: list[Id] = Field(
        [],
        max_length=20,
        description="Limits, tests and exact laws of this fit, and comparisons of its data, in the order wanted.",
    )
    charts: list[Name] = Field(
        [], max_length=12, description="Of the fit's charts. They are drawn for the first answer in `results`."
    )
    with_observations: bool = Field(True, description="Whether the rows of the data are printed.")


class ReportPart(Document):
    """A copy, so that deleting the result takes nothing from the report."""

    computation: Computation
    result: dict[str, Any]


class ReportResult(Document):
    author: str | None
    notes: str | None
    parts: list[ReportPart]
    charts: list[str]
    with_observations: bool
    sentences: list[str] = Field(description="What its parts conclude.")
