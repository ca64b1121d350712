"""Units that left before they had run at all. They say nothing of life, and the model has no place for them."""

import numpy as np

from app.importing.findings import Findings
from app.schemas.design import DesignSpec
from models.data.records import Records


def without_unexposed(records: Records, findings: Findings) -> Records:
    """Drops survivors at time 0, or at their age at entry, and takes them off the design's numbers of units."""
    unexposed = (records.time == (0 if records.entered is None else records.entered)) & (records.failed == 0)
    if not unexposed.any() or unexposed.all() or records.source_rows is None:
        return records
    left = records.take(np.flatnonzero(unexposed))
    row, units = int(records.source_rows[unexposed].min()), int(left.survived.sum())
    where = f"Row {row} was" if len(left) == 1 else f"Row {row} and {len(left) - 1:,} more were"
    message = f"{where} left out: no unit failed, and none had run for any time. Units left out: {units:,}."
    findings.ignore("row", message, row=row)
    if findings.design and units:
        findings.design = _with_fewer_units(findings.design, left)
    return records.take(np.flatnonzero(~unexposed))


def _with_fewer_units(design: DesignSpec, left: Records) -> DesignSpec:
    """Otherwise they would come back as survivors of the whole test."""
    changes: dict[str, object] = {}
    if design.units:
        changes["units"] = max(design.units - int(left.survived.sum()), 1)
    if design.profile_units:
        only = next(iter(design.profile_units))
        names = np.array(left.profile.texts() if left.profile else [only] * len(left))
        changes["profile_units"] = {
            name: max(units - int(left.survived[names == name].sum()), 1)
            for name, units in design.profile_units.items()
        }
    return design.model_copy(update=changes)
