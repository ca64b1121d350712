"""Tables with a row for each unit, or for each set of like units."""

from dataclasses import replace

import numpy as np

from app.importing.columns.causes import read_causes
from app.importing.columns.cell_reader import CellReader
from app.importing.columns.roles import ColumnRoles, ask_role
from app.importing.columns.statuses import Statuses, read_statuses, statuses_of_causes
from app.importing.findings import Findings
from app.importing.layouts.spans import Spans, bounded_spans, side_by_side_spans, timed_spans
from app.importing.tables.table import Column
from app.schemas.imports import ImportOptions
from models.data.records import Records


def unit_records(
    roles: ColumnRoles, base: Records, cells: CellReader, options: ImportOptions, findings: Findings
) -> Records:
    """`base` brings each row's conditions and number."""
    status = roles.get("status")
    statuses = read_statuses(status, roles.table.remarks, cells, options, findings) if status else None
    statuses = statuses or _statuses_without_a_column(roles, options, findings)
    spans = _spans(roles, cells, statuses, options, findings)
    if spans.rows is not None:
        roles, base = roles.take(spans.rows), base.take(spans.rows)
    count = roles.get("count")
    counts = cells.counts(count) if count else np.ones(len(spans.time), dtype=np.int64)
    modes = roles.get("cause") or (statuses.modes if statuses else None)
    failed = statuses.failed if statuses else ~spans.survived
    causes = read_causes(modes, roles.get("possible_causes"), failed, spans.survived, cells, findings)
    records = replace(
        base,
        time=spans.time,
        failed=counts * ~spans.survived,
        survived=counts * spans.survived,
        after=None if np.isnan(spans.after).all() else spans.after,
        cause=causes.known,
        possible_causes=causes.possible,
    )
    if spans.rows is None or records.cause is None:
        return records
    # In two lists, the cause in a row is that of its failure alone.
    return replace(records, cause=replace(records.cause, codes=np.where(spans.survived, -1, records.cause.codes)))


def _statuses_without_a_column(roles: ColumnRoles, options: ImportOptions, findings: Findings) -> Statuses | None:
    """The failure modes tell, unless the times do."""
    time, columns = roles.get("time"), roles.all("cause", "possible_causes")
    if not time or not columns or ">" in time.lines or "+\n" in time.lines + "\n":
        return None
    column = columns[0]
    if len(columns) > 1:
        own, others = column.texts, columns[1].texts
        texts = (own[code] or others[other] for code, other in zip(column.codes, columns[1].codes, strict=True))
        column = Column.of(column.index, column.header, texts, column.rows)
    return statuses_of_causes(column, options, findings)


def _spans(
    roles: ColumnRoles, cells: CellReader, statuses: Statuses | None, options: ImportOptions, findings: Findings
) -> Spans:
    lower, upper, time = roles.get("lower"), roles.get("upper"), roles.get("time")
    if lower and upper:
        if statuses and "lower" not in (*(options.columns or ()), *(options.column_roles or {}).values()):
            _ask_if_late_entry(lower, upper, statuses, cells, findings)
        return bounded_spans(lower, upper, cells, statuses)
    if time:
        return timed_spans(time, roles.get("after"), cells, statuses)
    return side_by_side_spans(roles, cells, statuses, options, findings)


def _ask_if_late_entry(lower: Column, upper: Column, statuses: Statuses, cells: CellReader, findings: Findings) -> None:
    """Start, stop and event is how survival software lists spells at risk, which are not intervals of failure."""
    scratch = replace(cells, faults=[])
    start, stop = scratch.times(lower, optional=True), scratch.times(upper, optional=True)
    spells = (start < stop).all() and not (statuses.left | statuses.interval).any()
    if spells and (statuses.survived.any() or not start.any()):
        why = (
            "Every row has a start, an end and a status. The start may be the age at which watching began, the lower "
            "bound of a failure between two inspections, or the reading from which the unit's life counts."
        )
        ask_role(lower, why, ["entered", "lower", "started", "ignore"], findings)
        findings.stop_if_in_doubt()
