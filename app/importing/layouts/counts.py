"""The numbers of a table that counts failures, with one row for each group and time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.errors import InvalidInput
from app.importing.columns.cause_columns import cause_name
from app.importing.columns.causes import read_causes
from app.importing.columns.cell_reader import CellReader
from app.importing.columns.roles import ColumnRoles
from app.importing.findings import Findings
from app.importing.layouts.spans import bounded_spans
from app.importing.tables.table import Column
from app.importing.words.labels import literal
from app.importing.words.vocabulary import UNKNOWN_CAUSE, key_of
from app.schemas.imports import Role
from models.data.records import Records
from models.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Arms:
    """The rows that follow the same units: those of one profile, stress and factor level, in order of time."""

    keys: list[Floats | Ints]
    time: Floats

    @cached_property
    def _order(self) -> Ints:
        return np.lexsort([self.time, *self.keys])

    @cached_property
    def previous(self) -> Ints:
        """Each row's predecessor, or −1."""
        order = self._order
        same = np.ones(max(len(order) - 1, 0), dtype=bool)
        for key in self.keys:
            same &= key[order[1:]] == key[order[:-1]]
        previous = np.full(len(order), -1)
        previous[order[1:][same]] = order[:-1][same]
        return previous

    @cached_property
    def following(self) -> Ints:
        following, later = np.full(len(self.time), -1), np.flatnonzero(self.previous >= 0)
        following[self.previous[later]] = later
        return following

    def before(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.previous >= 0, values[self.previous], 0)

    def next(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.following >= 0, values[self.following], 0)

    def sum_before(self, values: Ints) -> Ints:
        order = self._order
        running = np.cumsum(values[order]) - values[order]
        sums = np.empty_like(values)
        sums[order] = running - np.maximum.accumulate(np.where(self.previous[order] < 0, running, 0))
        return sums


@dataclass(frozen=True, eq=False)
class Counts:
    """`tested` is given, or is the sum of the failed and those still working. `open_ended` rows count survivors.

    `base` brings each row's conditions and number.
    """

    roles: ColumnRoles
    base: Records
    time: Floats
    after: Floats | None
    open_ended: Bools
    failed: Ints
    removed: Ints
    tested: Ints | None
    by_cause: dict[str, Ints]
    arms: Arms

    def column(self, *roles: Role) -> Column:
        return next(column for role in roles if (column := self.roles.get(role)))

    @property
    def contiguous(self) -> bool:
        """Whether each interval starts at the previous inspection."""
        if self.after is None:
            return True
        return not self.open_ended.any() and bool((self.after == self.arms.before(self.time)).all())


def read_counts(roles: ColumnRoles, base: Records, cells: CellReader, findings: Findings) -> Counts:
    lower, upper, previous, times = roles.get("lower"), roles.get("upper"), roles.get("after"), roles.get("time")
    after: Floats | None
    if lower and upper:
        spans = bounded_spans(lower, upper, cells)
        time, after, open_ended = spans.time, spans.after, spans.survived
    elif times:
        time = cells.times(times)
        after = np.nan_to_num(cells.times(previous, optional=True)) if previous else None
        open_ended = np.zeros(len(time), dtype=bool)
    else:
        raise InvalidInput.at("columns", "Counts of failures need a column with the role 'time'. Give one that role.")
    by_cause, counted = _columns_by_cause(roles, cells)
    if column := roles.get("failed"):
        failed = cells.counts(column)
    else:
        failed = counted if roles.get("failed_by_cause") else np.ones(len(time), dtype=np.int64)
    removed = cells.counts(column, blank_is_zero=True) if (column := roles.get("removed")) else np.zeros_like(failed)
    # With a row for each cause, the size of a group may be written only once.
    once = roles.get("cause") is not None
    tested = cells.counts(column, blank_is_zero=once) if (column := roles.get("tested")) else None
    constant = [values for name, values in base.stress.items() if name not in findings.stepped_stresses]
    labels = [each.codes for each in (base.profile, *base.factors.values()) if each]
    arms = Arms([*constant, *labels], time)
    return Counts(roles, base, time, after, open_ended, failed, removed, tested, by_cause, arms)


def with_survivors(counts: Counts, working: Ints, cells: CellReader) -> Counts:
    total = counts.failed + working
    if counts.tested is not None and not cells.faults:
        message = "The failed and the working do not add up to the number tested."
        cells.reject(counts.column("survived"), total != counts.tested, message)
    return replace(counts, tested=total if counts.tested is None else counts.tested)


def _columns_by_cause(roles: ColumnRoles, cells: CellReader) -> tuple[dict[str, Ints], Ints]:
    """The failures of each named cause, and their sum with those of a column for unknown causes."""
    by_cause: dict[str, Ints] = {}
    total = np.zeros(len(roles.table), dtype=np.int64)
    for column in roles.all("failed_by_cause"):
        name, counts = cause_name(column) or f"cause {column.letter}", cells.counts(column, blank_is_zero=True)
        if name in by_cause:
            raise InvalidInput.at("columns", f"Two columns count the cause '{name}'. Rename or ignore one.")
        if key_of(name) not in UNKNOWN_CAUSE or literal(column.header.text.partition(": ")[2]):
            by_cause[name] = counts
        total = total + counts
    return dict(sorted(by_cause.items())), total


def with_causes_joined(counts: Counts, working: Ints, cells: CellReader, findings: Findings) -> tuple[Counts, Ints]:
    """Rows that differ only in their cause become one. Also gives that row's number `working`."""
    column, failed = counts.column("cause"), counts.failed
    causes = read_causes(column, None, failed > 0, failed == 0, cells, findings)
    if causes.possible:
        findings.notes.append("Counted failures that have several possible causes are taken to be of unknown cause.")
    known = causes.known
    by_cause = {name: failed * (known.codes == code) for code, name in enumerate(known.names)} if known else {}
    keys = [*counts.arms.keys, counts.time, *([] if counts.after is None else [np.nan_to_num(counts.after, nan=-1)])]
    _, first, group = np.unique(np.column_stack(keys), axis=0, return_index=True, return_inverse=True)
    rank = np.argsort(np.argsort(first))
    first, group = np.sort(first), rank[group.ravel()]

    def summed(values: Ints) -> Ints:
        return np.bincount(group, values, len(first)).astype(np.int64)

    def given_once(values: Ints, role: Role) -> Ints:
        """The same number may be repeated in each row of the group, or left out of some."""
        largest = np.zeros(len(first), dtype=np.int64)
        np.maximum.at(largest, group, values)
        if own := counts.roles.get(role):
            differs = (values > 0) & (values != largest[group])
            if role == "removed":
                differs |= (values > 0) & (summed(values * ~_merged(own)) > largest)[group]
            message = f"Rows of one time and group give several numbers {role}. Give the group's number just once."
            cells.reject(own, differs, message)
        return largest

    if len(first) < len(group):
        findings.notes.append("Rows that differ only in their cause are read as one group of units.")
    joined = Counts(
        counts.roles.take(first),
        counts.base.take(first),
        counts.time[first],
        None if counts.after is None else counts.after[first],
        counts.open_ended[first],
        summed(failed),
        given_once(counts.removed, "removed"),
        None if counts.tested is None else given_once(counts.tested, "tested"),
        {name: summed(own) for name, own in by_cause.items()},
        Arms([key[first] for key in counts.arms.keys], counts.time[first]),
    )
    return joined, given_once(working, "survived")


def _merged(column: Column) -> Bools:
    return np.zeros(len(column.codes), dtype=bool) if column.merged is None else column.merged
