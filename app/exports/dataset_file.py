"""A data set as a file that imports again unchanged, and the blank data sheet of a planned test."""

from typing import Literal

from app.datasets import Dataset
from app.exports.spreadsheet import tables_as_csv, tables_as_xlsx
from app.exports.table import Table
from app.schemas.design import PlannedDesign
from models.design import Kind

Format = Literal["csv", "xlsx"]


def dataset_file(dataset: Dataset, format: Format) -> bytes:
    return _written([Table("Data", ["time"], [[time] for time in dataset.records.time.tolist()])], format)


def blank_sheet(kind: Kind, design: PlannedDesign, format: Format, time_unit: str | None = None) -> bytes:
    return _written([Table("Data", ["time"], [])], format)


def _written(tables: list[Table], format: Format) -> bytes:
    return tables_as_csv(tables) if format == "csv" else tables_as_xlsx(tables)
