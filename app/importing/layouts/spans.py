"""When each row's units failed or were last seen: from one time, from two bounds, or from two columns."""

from dataclasses import dataclass

import numpy as np

from app.errors import InvalidInput
from app.importing.columns.cell_reader import CellReader
from app.importing.columns.contents import is_row_number, means_no_date
from app.importing.columns.roles import ColumnRoles
from app.importing.columns.statuses import Statuses
from app.importing.findings import Findings
from app.importing.tables.table import Column
from app.importing.words import topics
from app.schemas.imports import ImportOptions
from models.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Spans:
    """Each row's time; the start of its interval of failure, or NaN; and whether the unit was still working.

    Where a row of the table may give two of them, `rows` says which each came from.
    """

    time: Floats
    after: Floats
    survived: Bools
    rows: Ints | None = None


def timed_spans(time: Column, previous: Column | None, cells: CellReader, statuses: Statuses | None) -> Spans:
    times = cells.marked_times(time, optional=time in cells.ages)
    values, survived, left = times.values, times.survived, times.earlier
    after = cells.times(previous, optional=True) if previous else np.full(len(values), np.nan)
    if time in cells.ages:
        survived, values = np.isnan(values), _last_seen(values, after, cells)
        if statuses:
            cells.reject(
                time, time.where(means_no_date) & statuses.failed, "The unit failed, but has no date. Fill it in."
            )
    elif statuses:
        contradicted = (survived & statuses.failed) | (left & statuses.survived)
        cells.reject(time, contradicted, lambda text: f"The mark on '{text}' contradicts the status. Correct either.")
    if statuses:
        cells.reject(
            previous or time,
            statuses.interval & np.isnan(after),
            "An interval needs its start. Give it in a column 'last inspected'.",
        )
        survived, left = survived | statuses.survived, left | statuses.left
    if previous:
        late = survived & (after > values)
        cells.reject(previous, late, lambda text: f"The inspection at {text} is after the unit's time. Correct either.")
    return Spans(values, np.where(survived, np.nan, np.where(left, 0.0, after)), survived)


def _last_seen(time: Floats, after: Floats, cells: CellReader) -> Floats:
    """A unit with no time of its own ran until its last inspection, or else until the data were taken."""
    fallback = after if cells.still_running is None else np.fmin(after, cells.still_running)
    return np.where(np.isnan(time), fallback, time)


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


def side_by_side_spans(
    roles: ColumnRoles, cells: CellReader, statuses: Statuses | None, options: ImportOptions, findings: Findings
) -> Spans:
    """The times of failures are in one column, and those of survivors in another. Either may be absent."""
    failure, survivor, previous = roles.get("failure_time"), roles.get("survivor_time"), roles.get("after")
    nothing, known = np.full(len(roles.table), np.nan), len(cells.faults)
    failed_at, seen_at, after = (cells.times(c, optional=True) if c else nothing for c in (failure, survivor, previous))
    first, failed = roles.all("failure_time", "survivor_time")[0], ~np.isnan(failed_at)
    if first not in cells.ages and _are_two_lists(roles, failed, ~np.isnan(seen_at), options, findings):
        for column, values in ((failure, failed_at), (survivor, seen_at)):
            if column and len(cells.faults) == known:
                _reject_holes(column, values, cells)
        time = np.concatenate([failed_at, seen_at])
        listed = np.flatnonzero(~np.isnan(time))
        return Spans(time[listed], np.full(len(listed), np.nan), listed >= len(failed), listed % len(failed))
    time = _last_seen(np.where(failed, failed_at, seen_at), after, cells)
    if len(cells.faults) == known:
        cells.reject(first, np.isnan(time), "The row has no time. Fill one in, or delete the row.")
    if first not in cells.ages:
        cells.reject(first, failed_at > seen_at, "The failure is later than the unit was watched. Correct either.")
    if statuses:
        contradicted = (statuses.failed & ~failed) | (statuses.survived & failed)
        cells.reject(first, contradicted, "The status contradicts the column that the time is in. Correct either.")
        after = np.where(statuses.left, 0.0, after)
    return Spans(time, np.where(failed, after, np.nan), ~failed)


def _reject_holes(column: Column, times: Floats, cells: CellReader) -> None:
    """NA may pad the end of a list. Further up, it stands for a unit whose time was lost."""
    followed = np.cumsum(~np.isnan(times)[::-1])[::-1] > 0
    written = column.where(lambda text: text not in ("", "-", "–", "—", "*"))
    cells.reject(
        column, np.isnan(times) & followed & written, lambda text: f"'{text}' is not a time. Correct or delete it."
    )


def _are_two_lists(roles: ColumnRoles, failed: Bools, seen: Bools, options: ImportOptions, findings: Findings) -> bool:
    """Whether a row with both times stands for two units."""
    if not (failed & seen).any():
        return False
    of_one_unit = roles.get("status", "count", "entered", "after", "started", "unit")
    if options.side_by_side == "lists" and of_one_unit:
        message = f"{of_one_unit.subject} cannot go with two lists. Give each unit a row of its own, or ignore it."
        raise InvalidInput.at("side_by_side", message)
    if options.side_by_side or of_one_unit:
        return options.side_by_side == "lists"
    labels = (column for column in roles.all("ignore") if not column.header.says(topics.REMARK))
    named = any(column.distinct > len(failed) / 2 and not (column.blank or is_row_number(column)) for column in labels)
    has_gaps = bool((np.diff(failed.astype(int)) > 0).any()) and seen.all()
    unexplained = not all(column.header.says(topics.SURVIVAL) for column in roles.all("survivor_time"))
    if named or has_gaps or unexplained:
        findings.ask(
            "side_by_side",
            "Some rows have both a failure's time and a survivor's. Is such a row two units, or one?",
            "side_by_side",
            [("Two: the columns are separate lists", "lists"), ("One, which failed at the first time", "units")],
        )
        findings.stop_if_in_doubt()
    return True
