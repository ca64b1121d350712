"""An uploaded file becomes a data set, or a preview of how it would."""

from dataclasses import dataclass

import numpy as np

from app.datasets import Dataset
from app.errors import Refusal, problem_document
from app.importing.columns.roles import ROLE_LABELS, name_of
from app.importing.findings import Findings
from app.importing.reading import Reading
from app.importing.tables.table import SheetTable, shortened
from app.schemas.base import Problem
from app.schemas.imports import ImportOptions, Preview, PreviewColumn, PreviewRow, RoleChoice
from app.settings import Limits

_ROWS_SHOWN = 50


@dataclass(frozen=True)
class Upload:
    content: bytes
    filename: str


def import_upload(
    upload: Upload, options: ImportOptions, limits: Limits, steps_upload: Upload | None = None
) -> Dataset:
    """A checked data set. Raises InvalidInput, AmbiguousInput or TooLarge."""
    return Reading(options, limits).dataset(
        upload.content, upload.filename, steps_upload.content if steps_upload else None
    )


def preview_upload(
    upload: Upload, options: ImportOptions, limits: Limits, steps_upload: Upload | None = None
) -> Preview:
    """Raises only if there is no table to show."""
    reading = Reading(options, limits)
    findings = reading.findings
    summary = problem = None
    try:
        dataset = reading.dataset(upload.content, upload.filename, steps_upload.content if steps_upload else None)
        summary = dataset.summary
        _ask_about_survivors(dataset, findings)
    except Refusal as refusal:
        if reading.table is None and not findings.sheets:
            raise
        problem = Problem(**problem_document(refusal))
    table = reading.table
    return Preview(
        **{name: value for name, value in vars(findings).items() if name != "roles"},
        sheet=None if table is None else table.sheet.name,
        header_row=None if table is None else table.header_row,
        columns=[] if table is None else _columns(table, findings),
        rows=[] if table is None else _rows(table, problem),
        row_count=0 if table is None else len(table),
        roles=[RoleChoice(value=role, label=label, description=text) for role, (label, text) in ROLE_LABELS.items()],
        summary=summary,
        problem=problem,
    )


def _ask_about_survivors(dataset: Dataset, findings: Findings) -> None:
    summary, design = dataset.summary, dataset.design
    if (
        not summary.survivors
        and not dataset.lists_every_unit
        and not (design and (design.units or design.profile_units))
    ):
        findings.ask(
            "survivors",
            "The file lists no survivors. Were any units still working when the test ended? Leaving them out makes "
            "life look shorter than it is.",
            "design",
            [
                (f"No, all {summary.units:,} failed", summary.units),
                ("Yes: give the number of units that started, and when the test ended", None),
            ],
            key="units",
            required=False,
        )


def _columns(table: SheetTable, findings: Findings) -> list[PreviewColumn]:
    return [
        PreviewColumn(
            letter=column.letter,
            header=column.header.text or None,
            unit=column.header.unit,
            role=findings.roles.get(column.letter),
            stress=name_of(column, "stress") if findings.roles.get(column.letter) == "stress" else None,
            factor=name_of(column, "factor") if findings.roles.get(column.letter) == "factor" else None,
        )
        for column in table.columns
    ]


def _rows(table: SheetTable, problem: Problem | None) -> list[PreviewRow]:
    named = [place.row for place in problem.errors if place.row and place.field != "design.steps"] if problem else []
    numbers = np.union1d(table.rows[:_ROWS_SHOWN], table.rows[np.isin(table.rows, named)]).tolist()
    indexes = [column.index for column in table.columns]
    return [
        PreviewRow(number=number, cells=[shortened(cell, 200) for cell in table.sheet.row(number - 1, indexes)])
        for number in numbers
    ]
