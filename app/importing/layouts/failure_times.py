"""Tables with a row for each unit, or for each set of like units: a time and a status, bounds, or levels."""

from dataclasses import dataclass

import numpy as np

from app.errors import InvalidInput
from app.importing.columns.cell_reader import CellReader
from app.importing.columns.roles import ColumnRoles
from app.importing.columns.statuses import Statuses, read_causes, read_statuses, statuses_of_causes
from app.importing.columns.unknown_columns import ask_role
from app.importing.findings import Findings
from app.importing.tables.table import Column
from app.importing.words.levels import levels_of, time_unit_of
from app.importing.words.numerals import plain, values_of
from app.importing.words.vocabulary import key_of, same_time_unit
from app.schemas.imports import ImportOptions
from models.data.records import Records
from models.numerics.arrays import Bools, Floats


@dataclass(frozen=True)
class Spans:
    """Each row's time; the start of its interval of failure, or NaN; and whether the unit was still working."""

    time: Floats
    after: Floats
    survived: Bools


def unit_records(roles: ColumnRoles, cells: CellReader, options: ImportOptions, findings: Findings) -> Records:
    """Without stresses and profiles."""
    status, cause, count = roles.get("status"), roles.get("cause"), roles.get("count")
    lower, upper, time = roles.get("lower"), roles.get("upper"), roles.get("time")
    statuses = read_statuses(status, roles.table.remarks, cells, options, findings) if status else None
    if lower and upper:
        if statuses and "lower" not in (*(options.columns or ()), *(options.column_roles or {}).values()):
            _ask_if_late_entry(lower, upper, statuses, cells, findings)
        spans = bounded_spans(lower, upper, cells, statuses)
    else:
        assert time is not None
        marked = ">" in time.lines or "+\n" in time.lines + "\n"
        if cause and not status and not marked:
            statuses = statuses_of_causes(cause, options, findings)
        spans = _timed_spans(time, roles.get("after"), cells, statuses)
    counts = cells.counts(count) if count else np.ones(len(spans.time), dtype=np.int64)
    causes = statuses.cause if statuses else None
    if cause:
        failed = statuses.failed if statuses else ~spans.survived
        causes = read_causes(cause, failed, spans.survived, cells)
    return Records(
        "failure_times",
        spans.time,
        counts * ~spans.survived,
        counts * spans.survived,
        after=None if np.isnan(spans.after).all() else spans.after,
        cause=causes if causes and causes.names else None,
    )


def _ask_if_late_entry(lower: Column, upper: Column, statuses: Statuses, cells: CellReader, findings: Findings) -> None:
    """Start, stop and event is how survival software lists spells at risk, which are not intervals of failure."""
    scratch = CellReader(cells.decimal)
    start, stop = scratch.times(lower, optional=True), scratch.times(upper, optional=True)
    spells = (start < stop).all() and not (statuses.left | statuses.interval).any()
    if spells and (statuses.survived.any() or not start.any()):
        why = (
            "Every row has a start, an end and a status. If the failures came between two inspections, it is their "
            "lower bound. If it is when watching began, ignore it only if it is 0: late entry is not modelled."
        )
        ask_role(lower, why, ["lower", "ignore"], findings)
        findings.stop_if_in_doubt()


def _timed_spans(time: Column, previous: Column | None, cells: CellReader, statuses: Statuses | None) -> Spans:
    times = cells.marked_times(time)
    after = cells.times(previous, optional=True) if previous else np.full(len(times.values), np.nan)
    survived, left = times.survived, times.earlier
    if statuses:
        contradicted = (survived & statuses.failed) | (left & statuses.survived)
        cells.reject(time, contradicted, lambda text: f"The mark on '{text}' contradicts the status. Correct either.")
        cells.reject(
            previous or time,
            statuses.interval & np.isnan(after),
            "An interval needs its start. Give it in a column 'last inspected'.",
        )
        survived, left = survived | statuses.survived, left | statuses.left
    if previous:
        late = survived & (after > times.values)
        cells.reject(previous, late, lambda text: f"The inspection at {text} is after the unit's time. Correct either.")
    return Spans(times.values, np.where(survived, np.nan, np.where(left, 0.0, after)), survived)


def bounded_spans(lower: Column, upper: Column, cells: CellReader, statuses: Statuses | None = None) -> Spans:
    known = len(cells.faults)
    start, end = cells.times(lower, optional=True), cells.times(upper, optional=True)
    unread = np.isin(lower.rows, [fault.row or 0 for fault in cells.faults[known:]])
    cells.reject(upper, np.isnan(start) & np.isnan(end) & ~unread, "Both bounds are open. Give one, or delete the row.")
    survived, after = np.isnan(end), np.nan_to_num(start)
    if statuses:
        exact = statuses.failed & ~statuses.left & ~statuses.interval
        contradicted = (statuses.interval & survived) | (statuses.left & (after > 0) & (after < end))
        cells.reject(upper, contradicted & ~unread, "The bounds contradict the status. Correct either.")
        cells.reject(upper, statuses.survived & (start > end), "The upper bound is below the lower. Correct either.")
        # Where other rows are called left-censored, a plain failure with one bound is at that time.
        lone = survived | (np.isnan(start) & (statuses.left | statuses.interval).any())
        after = np.where(statuses.left, 0.0, np.where(exact & lone, np.nan, after))
        survived = statuses.survived
    time = np.where(np.isnan(end), start, end)
    return Spans(time, np.where(survived | (after == time), np.nan, after), survived)


def level_records(columns: list[Column], title: str, cells: CellReader, findings: Findings) -> Records:
    """One column of times for each stress level."""
    levels = [levels_of(column.header.text) for column in columns]
    shapes = {tuple((level.stress, key_of(level.unit or "")) for level in found) for found in levels}
    names = [level.stress for level in levels[0]]
    amounts = [values_of(plain("\n".join(level.amount for level in found)), cells.decimal) for found in levels]
    if len(shapes) > 1 or not names or len(set(names)) < len(names) or np.isnan(amounts).any():
        raise InvalidInput.at("columns", "Head each column of times with its stress level, all alike, as in '85 °C'.")
    findings.stress_units = {level.stress: level.unit for level in levels[0] if level.unit}
    times = [cells.marked_times(column, optional=True) for column in columns]
    units = [unit for column in columns if (unit := time_unit_of(column.header.text) or cells.units.get(column))]
    if not all(same_time_unit(units[0], unit) for unit in units):
        raise InvalidInput.at("columns", "The columns have different units of time. Convert them all to one.")
    findings.time_unit = units[0] if units else time_unit_of(title)
    used = ~np.isnan(values := np.concatenate([each.values for each in times]))
    for column, each in zip(columns, times, strict=True):
        cells.reject(column, each.values <= 0, lambda text: f"The time is {text}, but must be above 0. Correct it.")
    survived = np.concatenate([each.survived for each in times])[used]
    earlier = np.concatenate([each.earlier for each in times])[used]
    stresses = np.repeat(amounts, len(columns[0].rows), axis=0)[used]
    return Records(
        "failure_times",
        values[used],
        (~survived).astype(np.int64),
        survived.astype(np.int64),
        after=np.where(earlier, 0.0, np.nan) if earlier.any() else None,
        stress={name: stresses[:, index] for index, name in enumerate(names)},
        source_rows=np.tile(columns[0].rows, len(columns))[used],
    )
