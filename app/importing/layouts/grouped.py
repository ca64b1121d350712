"""Tables that count failures: at inspections, in one-shot groups, or at exact times."""

from dataclasses import replace

import numpy as np

from app.errors import InvalidInput
from app.importing.columns.causes import read_causes
from app.importing.columns.cell_reader import CellReader
from app.importing.columns.roles import ColumnRoles
from app.importing.findings import Findings
from app.importing.layouts.counts import Counts, read_counts, with_causes_joined, with_survivors
from app.importing.layouts.running_totals import failures_run_on, with_new_failures, with_new_removals
from app.schemas.imports import ImportOptions
from models.data.protocol import Kind
from models.data.records import CauseSets, Labels, Records
from models.numerics.arrays import Ints

_KIND_LABELS: dict[Kind, str] = {
    "failure_times": "Each row's units failed, or left the test, at exactly its time",
    "inspections": "The same units were inspected again and again; failures came since the last inspection",
    "one_shot": "Each row is a separate group, tested once",
}


def grouped_records(
    roles: ColumnRoles, base: Records, cells: CellReader, kind: Kind | None, options: ImportOptions, findings: Findings
) -> Records:
    """`base` brings each row's conditions and number."""
    _check_company(roles)
    counts, cause, working = read_counts(roles, base, cells, findings), roles.get("cause"), roles.get("survived")
    still_working = cells.counts(working, blank_is_zero=bool(cause)) if working else np.zeros_like(counts.failed)
    by_row = counts
    if cause and kind != "failure_times" and roles.get("failed"):
        counts, still_working = with_causes_joined(counts, still_working, cells, findings)
    if working:
        counts = with_survivors(counts, still_working, cells)
    cumulative = failures_run_on(counts, options, findings)
    kind = kind or ("inspections" if cumulative else _kind(counts, findings))
    if cells.faults:
        # What unread counts seem to show is not worth a question.
        findings.questions.clear()
    findings.stop_if_in_doubt()
    findings.kind = kind
    if kind == "failure_times" and counts.roles is not by_row.roles:
        return grouped_records(roles, base, cells, kind, options, findings)
    if kind != "failure_times" and (entered := roles.get("entered")):
        message = (
            f"{entered.subject} gives ages at entry, which need the kind 'failure_times'. Choose it, or ignore it."
        )
        raise InvalidInput.at("columns", message)
    if kind == "one_shot":
        if counts.tested is None or counts.removed.any() or (counts.after is not None and counts.after.any()):
            message = "One-shot groups have a time, a number tested and a number failed, and no removals or intervals."
            raise InvalidInput.at("kind", f"{message} Choose another kind, or other roles.")
        return _records(kind, counts, counts.tested - counts.failed)
    if cumulative:
        counts = with_new_failures(counts, cells)
    counts = with_new_removals(counts, cells, findings)
    removed = _removed(counts, cells)
    if kind == "failure_times":
        return _as_failure_times(counts, removed, cells, findings)
    if not counts.contiguous and not cells.faults:
        message = "The intervals do not each start where the last one ended. Choose the kind 'failure_times'."
        raise InvalidInput.at("kind", message)
    return _records(kind, counts, removed)


def _check_company(roles: ColumnRoles) -> None:
    if not roles.get("failed", "failed_by_cause") and roles.get("tested", "survived"):
        raise InvalidInput.at("columns", "No column gives the number failed. Head one 'failed', or give its role.")
    misfits = roles.all("status", "count", "possible_causes", "failure_time", "survivor_time", "unit")
    if column := next(iter(misfits + (roles.all("cause") if roles.get("failed_by_cause") else [])), None):
        counted = roles.all("failed", "failed_by_cause", "removed")[0]
        message = (
            f"{column.subject} has the role '{roles.by_column[column]}', which does not go with the numbers of units "
            f"in {counted.title}. If those say how many units each row stands for, give them the role 'count'."
        )
        raise InvalidInput.at("columns", f"{message} If not, change one of the two roles.")


def _records(kind: Kind, counts: Counts, survived: Ints) -> Records:
    return replace(
        counts.base,
        kind=kind,
        time=counts.time,
        failed=counts.failed,
        survived=survived,
        failed_by_cause=counts.by_cause,
    )


def _kind(counts: Counts, findings: Findings) -> Kind:
    possible = _possible_kinds(counts)
    if len(possible) > 1:
        text = "The counts can be read in more than one way. How were the units watched?"
        findings.ask("kind", text, "kind", [(_KIND_LABELS[kind], kind) for kind in possible])
    return possible[0]


def _possible_kinds(counts: Counts) -> list[Kind]:
    roles, failed, arms = counts.roles, counts.failed, counts.arms
    if not roles.get("failed", "failed_by_cause"):
        return ["failure_times"]
    if counts.after is not None:
        return ["inspections" if counts.contiguous else "failure_times"]
    if counts.tested is None:
        one_unit_a_row = (failed + counts.removed == 1).all()
        if one_unit_a_row and roles.get("removed") and counts.column("removed").header.hint == "censor":
            return ["failure_times"]
        ties = (arms.before(counts.time) == counts.time).any()
        single = (failed == 1).all() or one_unit_a_row or (failed.max(initial=0) == 1 and not roles.get("removed"))
        unsized = bool(roles.get("cause")) and not roles.get("removed")
        return ["inspections", "failure_times"] if single or ties or unsized else ["inspections"]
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


def _as_failure_times(counts: Counts, removed: Ints, cells: CellReader, findings: Findings) -> Records:
    """A row for the failures of each cause and one for the survivors, where there are any."""
    closed = ~counts.open_ended
    of_causes = [own * closed for own in counts.by_cause.values()]
    others = counts.failed * closed - sum(of_causes)
    cells.reject(counts.column("failed", "failed_by_cause", "removed"), others < 0, "The causes add up to more.")
    units = np.column_stack([others, *of_causes, removed + counts.failed * counts.open_ended])
    listed = units > 0
    listed[:, 0] |= ~listed.any(axis=1)
    rows, sort = np.nonzero(listed)
    survived = sort == units.shape[1] - 1
    causes = read_causes(counts.roles.get("cause"), None, others > 0, others == 0, cells, findings)
    cause = causes.known and Labels(causes.known.names, np.where(survived, -1, causes.known.codes[rows]))
    if counts.by_cause:
        cause = Labels(tuple(counts.by_cause), np.where(survived, -1, sort - 1))
    masked = causes.possible and CauseSets(causes.possible.sets, np.where(survived, -1, causes.possible.codes[rows]))
    return replace(
        counts.base.take(rows),
        time=counts.time[rows],
        failed=units[rows, sort] * ~survived,
        survived=units[rows, sort] * survived,
        after=None if counts.after is None else np.where(survived, np.nan, counts.after[rows]),
        cause=cause,
        possible_causes=masked,
    )
