"""Units that left before they had run at all. They say nothing of life, and the model has no place for them."""

import numpy as np

from app.importing.findings import Findings
from app.schemas.design import DesignSpec
from models.data.records import Records


def without_unexposed(records: Records, findings: Findings) -> tuple[Records, DesignSpec | None]:
    """Drops survivors at time 0, or at their age at entry, and takes them off the design's numbers of units."""
    unexposed = (records.time == (0 if records.entered is None else records.entered)) & (records.failed == 0)
    if records.kind == "degradation" or not unexposed.any() or unexposed.all() or records.source_rows is None:
        return records, findings.design
    left = records.take(np.flatnonzero(unexposed))
    row, units = int(records.source_rows[unexposed].min()), int(left.survived.sum())
    where = f"Row {row} was" if len(left) == 1 else f"Row {row} and {len(left) - 1:,} more were"
    message = f"{where} left out: no unit failed, and none had run for any time. Units left out: {units:,}."
    findings.ignore("row", message, row=row)
    kept = records.take(np.flatnonzero(~unexposed))
    return kept, findings.design and _with_fewer_units(findings.design, left, kept)


def _with_fewer_units(design: DesignSpec, left: Records, kept: Records) -> DesignSpec:
    """Otherwise they would come back as survivors of the whole test."""

    def fewer(units: int, profile: str | None) -> int:
        gone, listed = (_units_in(each, profile) for each in (left, kept))
        # The number may never have included them.
        return units - gone if units - gone >= max(listed, 1) else units

    changes: dict[str, object] = {"units": fewer(design.units, None)} if design.units else {}
    if design.profile_units:
        changes["profile_units"] = {name: fewer(units, name) for name, units in design.profile_units.items()}
    return design.model_copy(update=changes)


def _units_in(records: Records, profile: str | None) -> int:
    units = records.failed + records.survived
    if profile is None or records.profile is None:
        return int(units.sum())
    return int(units[np.array(records.profile.texts()) == profile].sum())
