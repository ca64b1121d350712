"""Rows that follow one unit through repairs or inspections become lives."""

from dataclasses import replace

import numpy as np

from app.errors import InvalidInput
from app.importing.findings import Findings
from app.schemas.imports import RepeatedUnits
from models.data.records import Records
from models.numerics.arrays import Ints


def lives_of(records: Records, units: Ints, meaning: RepeatedUnits | None, findings: Findings) -> Records:
    """`units` is the same for the rows of one unit."""
    if meaning in (None, "separate") or not len(records):
        return records
    if meaning != "first_failure" and (records.after is not None or records.entered is not None):
        message = "With entry ages or intervals, only the first failure of each unit can be used."
        raise InvalidInput.at("repeated_units", message)
    order = np.lexsort((records.failed == 0, records.time, units))
    records, units, places = records.take(order), units[order], np.arange(len(order))
    failed, time = records.failed > 0, records.time
    is_first, is_last = np.diff(units, prepend=-1) != 0, np.diff(units, append=-1) != 0
    first = np.maximum.accumulate(np.where(is_first, places, 0))
    previous_failure = np.append(-1, np.maximum.accumulate(np.where(failed, places, -1))[:-1])
    failed_before = previous_failure >= first
    kept = failed | is_last
    if meaning == "renewals":
        # Rounded, so that 0.3 less 0.1 is 0.2.
        records = replace(records, time=np.where(failed_before, np.round(time - time[previous_failure], 10), time))
    else:
        kept &= ~failed_before
    if meaning == "inspections":
        records = replace(records, after=np.where(failed, np.where(is_first, 0.0, np.roll(time, 1)), np.nan))
    if records.entered is not None:
        records = replace(records, entered=records.entered[first])
    if not kept.all() and records.source_rows is not None:
        row = int(records.source_rows[~kept].min())
        message = f"Rows that add nothing to their unit's life were left out: {(~kept).sum():,}, from row {row} on."
        findings.ignore("row", message, row=row)
    return records.take(np.flatnonzero(kept)[np.argsort(order[kept])])
