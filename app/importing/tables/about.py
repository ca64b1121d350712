"""The table headed Setting and Value, in which a file states what its rows do not."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field, StringConstraints, ValidationError

from app.errors import Fault
from app.importing.files.sheet import Sheet
from app.importing.tables.table import refuse
from app.importing.words.labels import label_of
from app.importing.words.vocabulary import ABOUT_HEADERS, key_of
from app.schemas.base import Count, Document, Name, PositiveCount
from models.data.protocol import Kind, Rounding

_FIRST_ROWS = 50
_MOST_REMOVALS = 10_000


def _numbers_in(text: str) -> list[str]:
    """'2 0*3 5' is 2, 0, 0, 0 and 5."""
    numbers: list[str] = []
    for word in re.findall(r"[^\s,;()\[\]]+", text):
        number, _, repeats = word.partition("*")
        if len(numbers) + int(repeats or 1) > _MOST_REMOVALS:
            raise ValueError(f"Give at most {_MOST_REMOVALS:,} numbers")
        numbers += [number] * int(repeats or 1)
    return numbers


class About(Document):
    name: Name | None = None
    kind: Annotated[Kind, BeforeValidator(lambda text: key_of(text).replace(" ", "_"))] | None = None
    time_unit: Name | None = None
    units: PositiveCount | None = None
    stop_after_failures: PositiveCount | None = None
    stop: Annotated[Literal["first", "last"], BeforeValidator(key_of)] | None = None
    remove_at_failures: Annotated[list[Count], BeforeValidator(_numbers_in), Field(min_length=1)] | None = None
    remove_rounding: Annotated[Rounding, BeforeValidator(key_of)] | None = None
    no_failures: bool = Field(False, description="Tells a test in which nothing failed from a sheet left unfilled.")
    source: Annotated[str, StringConstraints(max_length=5000)] | None = None


@dataclass(frozen=True)
class FoundAbout:
    """`unknown` are the rows of settings that mean nothing here."""

    about: About
    sheet: Sheet
    rows: slice
    unknown: list[int]


def find_about(sheet: Sheet) -> FoundAbout | None:
    if sheet.cells.shape[1] < 2:
        return None
    starts = [[key_of(cell) for cell in row] for row in sheet.cells[:_FIRST_ROWS, :2].tolist()]
    if (wanted := [header.lower() for header in ABOUT_HEADERS]) not in starts:
        return None
    top = starts.index(wanted)
    end = top + int(np.argmin(np.append(sheet.filled[top:].any(axis=1), False)))
    rows = {starts[row][0].replace(" ", "_"): row for row in range(top + 1, min(end, _FIRST_ROWS))}
    values = {name: label_of(sheet.cells[row, 1]) for name, row in rows.items() if sheet.filled[row, 1]}
    titled = top > 0 and starts[top - 1] == ["about", ""]
    try:
        about = About.model_validate(values)
    except ValidationError as error:
        wrong = {str(each["loc"][0]): each["msg"] for each in error.errors()}
        refuse(
            [Fault(f"The setting '{name}' is wrong. {why}.", name, rows[name] + 1, "B") for name, why in wrong.items()]
        )
    unknown = [row for name, row in rows.items() if name not in About.model_fields and name != "to_fill_in"]
    return FoundAbout(about, sheet, slice(top - titled, end), unknown)
