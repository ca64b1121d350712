"""An uploaded file becomes a data set, or a preview of how it would."""

import csv
from dataclasses import dataclass

import numpy as np

from app.datasets import Dataset
from app.errors import InvalidInput
from app.schemas.imports import ImportOptions, Preview
from app.settings import Limits
from models.observations.records import Labels, Records


@dataclass(frozen=True)
class Upload:
    content: bytes
    filename: str


def import_upload(
    upload: Upload, options: ImportOptions, limits: Limits, steps_upload: Upload | None = None
) -> Dataset:
    header, *rows = csv.reader(upload.content.decode().split())
    columns = {name: [row[index] for row in rows] for index, name in enumerate(header)}
    if "time" not in columns:
        raise InvalidInput("No column holds the times. Name one 'time'.")
    time = np.array(columns["time"], dtype=float)
    failed = np.ones(len(time), dtype=np.int64)
    cause = Labels.of(list(columns["cause"])) if "cause" in columns else None
    records = Records("failure_times", time, failed, 1 - failed, cause=cause)
    return Dataset(options.name or upload.filename, records, options.design, options.time_unit).checked(limits)


def preview_upload(
    upload: Upload, options: ImportOptions, limits: Limits, steps_upload: Upload | None = None
) -> Preview:
    dataset = import_upload(upload, options, limits, steps_upload)
    return Preview(format="text", roles=[], name=dataset.name, kind=dataset.kind, summary=dataset.summary)
