"""Tables that count failures: at inspections, in one-shot groups, or at exact times."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.errors import InvalidInput
from app.importing.columns.cell_reader import CellReader
from app.importing.columns.roles import ColumnRoles
from app.importing.findings import Findings
from app.importing.layouts.failure_times import bounded_spans
from app.importing.layouts.steps import stepped_stresses
from app.importing.tables.table import Column
from app.schemas.imports import ImportOptions, Role
from models.data.protocol import Kind
from models.data.records import Labels, Records
from models.numerics.arrays import Bools, Floats, Ints

_KIND_LABELS: dict[Kind, str] = {
    "failure_times": "Each row's units failed, or left the test, at exactly its time",
    "inspections": "The same units were inspected again and again; failures came since the last inspection",
    "one_shot": "Each row is a separate group, tested once",
}


@dataclass(frozen=True, eq=False)
class Arms:
    """The rows that follow the same units: those of one profile and stress, in order of time."""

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
    """`tested` is given, or is the sum of the failed and those still working. `open_ended` rows count survivors."""

    roles: ColumnRoles
    time: Floats
    after: Floats | None
    open_ended: Bools
    failed: Ints
    removed: Ints
    tested: Ints | None
    arms: Arms

    def column(self, *roles: Role) -> Column:
        return next(column for role in roles if (column := self.roles.get(role)))

    @property
    def contiguous(self) -> bool:
        """Whether each interval starts at the previous inspection."""
        if self.after is None:
            return True
        return not self.open_ended.any() and bool((self.after == self.arms.before(self.time)).all())


def grouped_records(
    roles: ColumnRoles, base: Records, cells: CellReader, kind: Kind | None, options: ImportOptions, findings: Findings
) -> Records:
    """`base` brings the stresses, profiles and row numbers."""
    for role in ("status", "count", "cause"):
        if (column := roles.get(role)) and (role != "cause" or kind != "failure_times"):
            remedy = "Ignore it, or choose the kind 'failure_times'" if role == "cause" else "Ignore one of the two"
            message = f"{column.subject} is a {role}, which does not go with a column of numbers failed. {remedy}."
            raise InvalidInput.at("columns", message)
    counts = _counts(roles, base, cells, stepped_stresses(findings.design))
    cumulative = _is_cumulative(counts, options, findings)
    kind = kind or ("inspections" if cumulative else _kind(counts, findings))
    if cells.faults:
        # What unread counts seem to show is not worth a question.
        findings.questions.clear()
    findings.stop_if_in_doubt()
    findings.kind = kind
    if kind == "one_shot":
        if counts.tested is None or counts.removed.any() or (counts.after is not None and counts.after.any()):
            message = "One-shot groups have a time, a number tested and a number failed, and no removals or intervals."
            raise InvalidInput.at("kind", f"{message} Choose another kind, or other roles.")
        return replace(base, kind=kind, time=counts.time, failed=counts.failed, survived=counts.tested - counts.failed)
    if cumulative:
        counts = replace(counts, failed=counts.failed - counts.arms.before(counts.failed))
        cells.reject(counts.column("failed"), counts.failed < 0, "A running total cannot fall. Correct it.")
    removed = _removed(counts, cells)
    if kind == "failure_times":
        return _as_failure_times(counts, removed, base, cells)
    if not counts.contiguous and not cells.faults:
        message = "The intervals do not each start where the last one ended. Choose the kind 'failure_times'."
        raise InvalidInput.at("kind", message)
    return replace(base, kind=kind, time=counts.time, failed=counts.failed, survived=removed)


def _counts(roles: ColumnRoles, base: Records, cells: CellReader, stepped: set[str]) -> Counts:
    lower, upper, previous = roles.get("lower"), roles.get("upper"), roles.get("after")
    after: Floats | None
    if lower and upper:
        spans = bounded_spans(lower, upper, cells)
        time, after, open_ended = spans.time, spans.after, spans.survived
    else:
        time = cells.times(roles.all("time")[0])
        after = np.nan_to_num(cells.times(previous, optional=True)) if previous else None
        open_ended = np.zeros(len(time), dtype=bool)
    failed = cells.counts(column) if (column := roles.get("failed")) else np.ones(len(time), dtype=np.int64)
    removed = cells.counts(column, blank_is_zero=True) if (column := roles.get("removed")) else np.zeros_like(failed)
    tested = cells.counts(column) if (column := roles.get("tested")) else None
    if column := roles.get("survived"):
        total = failed + cells.counts(column)
        if tested is not None and not cells.faults:
            cells.reject(column, total != tested, "The failed and the working do not add up to the number tested.")
        tested = total if tested is None else tested
    constant = [values for name, values in base.stress.items() if name not in stepped]
    keys: list[Floats | Ints] = [*constant, *([base.profile.codes] if base.profile else [])]
    return Counts(roles, time, after, open_ended, failed, removed, tested, Arms(keys, time))


def _is_cumulative(counts: Counts, options: ImportOptions, findings: Findings) -> bool:
    column = counts.roles.get("failed")
    if options.cumulative is not None or column is None:
        return bool(options.cumulative and column)
    said = column.header.text.lower()
    rising = (counts.arms.previous >= 0).any() and (counts.failed >= counts.arms.before(counts.failed)).all()
    if "cum" in said or "so far" in said:
        findings.notes.append(f"{column.subject} is read as running totals.")
        return True
    if "total" in said and rising:
        text = f"Does {column.title} count all the failures so far, or those of its own row?"
        findings.ask("cumulative", text, "cumulative", [("All so far", True), ("Those of its own row", False)])
    return False


def _kind(counts: Counts, findings: Findings) -> Kind:
    possible = _possible_kinds(counts)
    if len(possible) > 1:
        text = "The counts can be read in more than one way. How were the units watched?"
        findings.ask("kind", text, "kind", [(_KIND_LABELS[kind], kind) for kind in possible])
    return possible[0]


def _possible_kinds(counts: Counts) -> list[Kind]:
    roles, failed, arms = counts.roles, counts.failed, counts.arms
    if not roles.get("failed"):
        return ["failure_times"]
    if counts.after is not None:
        return ["inspections" if counts.contiguous else "failure_times"]
    if counts.tested is None:
        one_unit_a_row = (failed + counts.removed == 1).all()
        if one_unit_a_row and roles.get("removed") and counts.column("removed").header.hint == "censor":
            return ["failure_times"]
        ties = (arms.before(counts.time) == counts.time).any()
        single = (failed == 1).all() or one_unit_a_row or (failed.max(initial=0) == 1 and not roles.get("removed"))
        return ["inspections", "failure_times"] if single or ties else ["inspections"]
    size = counts.column("tested", "survived")
    if size.header.hint == "at_risk" or roles.get("removed"):
        return ["inspections"]
    later = arms.previous >= 0
    left_over = counts.tested == arms.before(counts.tested - failed)
    if later.any() and left_over[later].all() and arms.before(failed).any():
        return ["one_shot", "inspections"]
    return ["one_shot"]


def _removed(counts: Counts, cells: CellReader) -> Ints:
    """Those who leave at each row. Any number tested is either those then at risk, or those who started."""
    tested, arms, gone = counts.tested, counts.arms, counts.failed + counts.removed
    if tested is None or cells.faults:
        return counts.removed
    if counts.roles.get("tested") and (tested == arms.before(tested))[arms.previous >= 0].all():
        tested = tested - arms.sum_before(gone)
    leaving = tested - counts.failed - arms.next(tested)
    bad = leaving < counts.removed
    if counts.roles.get("removed"):
        bad |= (leaving != counts.removed) & (arms.following >= 0)
    message = "The units here, less those failed and removed, are not those of the next inspection. Correct the counts."
    cells.reject(counts.column("tested", "survived"), bad, message)
    return np.maximum(leaving, 0)


def _as_failure_times(counts: Counts, removed: Ints, base: Records, cells: CellReader) -> Records:
    """A row for the failures and one for the survivors, where there are any."""
    failed, removed = counts.failed * ~counts.open_ended, removed + counts.failed * counts.open_ended
    rows, survivors = np.nonzero(np.column_stack([(failed > 0) | (removed == 0), removed > 0]))
    survived = survivors.astype(bool)
    cause = cells.labels(column) if (column := counts.roles.get("cause")) else None
    assert base.source_rows is not None
    return Records(
        "failure_times",
        counts.time[rows],
        failed[rows] * ~survived,
        removed[rows] * survived,
        after=None if counts.after is None else np.where(survived, np.nan, counts.after[rows]),
        cause=cause and Labels(cause.names, np.where(survived, -1, cause.codes[rows])),
        profile=base.profile and Labels(base.profile.names, base.profile.codes[rows]),
        stress={name: values[rows] for name, values in base.stress.items()},
        source_rows=base.source_rows[rows],
    )
