"""A report's contents, before they become HTML."""

from dataclasses import dataclass, field

from app.charts.figure import Chart, Json
from app.exports.table import Table
from app.schemas.base import Computation


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    plot: Json


@dataclass
class Section:
    """Its `charts` must have been drawn into `figures` before it is rendered."""

    title: str
    sentences: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    provenance: Computation | None = None
    figures: list[Figure] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Report:
    """`basis` says what it rests on, and `topics` choose the methods and references that it ends with."""

    job: Computation
    sections: list[Section]
    topics: set[str]
    basis: list[tuple[str, str]]
    author: str | None = None
    notes: str | None = None
    is_for_signing: bool = False

    @property
    def cells(self) -> int:
        return sum(len(table.rows) * len(table.headers) for section in self.sections for table in section.tables)
