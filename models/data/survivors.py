"""Replaying a protocol against the observations: who must have been withdrawn, and when."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from models.data.histories import Histories
from models.data.planned_design import check_removals_are_inspected, check_scheme_uses_all, stop_field
from models.data.protocol import Protocol, Removal, Stop
from models.data.records import Records, refuse_any
from models.errors import Fault, InvalidInput, TooLarge
from models.numerics.arrays import Floats, Ints

_MOST_ARMS = 20_000


def rows_by_arm(arm: Ints, arms: int, order: Ints) -> Iterator[Ints]:
    """Each arm's rows. `order` sorts the rows by arm, then as they should come."""
    if arms > _MOST_ARMS:
        raise TooLarge(
            f"A protocol is replayed for at most {_MOST_ARMS:,} groups of units, and these data have {arms:,} "
            "distinct stresses. Round the stresses to the levels that were set."
        )
    return (order[first:last] for first, last in pairwise(np.searchsorted(arm[order], np.arange(arms + 1))))


def _units_by_arm(records: Records, protocol: Protocol, histories: Histories, arm: Ints) -> tuple[Ints, Ints]:
    """How many units started in each arm, and how many of them the rows list."""
    listed = np.bincount(arm, records.failed + records.survived, len(histories)).astype(np.int64)
    units = listed.copy()
    if protocol.scheme:
        return _units_of_scheme(protocol, histories, listed), listed
    stated: list[tuple[str, int, Ints]] = []
    if protocol.profile_units:
        profiles = np.array(histories.profiles)
        stated = [
            (f"profile '{name}'", n, np.flatnonzero(profiles == name)) for name, n in protocol.profile_units.items()
        ]
    elif protocol.units is not None:
        stated = [("the test", protocol.units, np.arange(len(histories)))]
    for subject, total, arms in stated:
        found = int(listed[arms].sum())
        if found > total:
            rows = np.flatnonzero(np.isin(arm, arms))
            rows = rows[np.argsort(records.time[rows], kind="stable")]
            extra = rows[np.argmax(np.cumsum((records.failed + records.survived)[rows]) > total)]
            message = f"The rows list {found} units, but {total} started {subject}. Raise the units, or correct a row."
            raise InvalidInput.listing([records.fault(int(extra), "design.units", message)])
        if found < total and len(arms) != 1:
            raise InvalidInput.at(
                "design.units",
                f"{total} units started {subject} and the rows list {found}, but nothing says at which stress or "
                "profile the others ran. List the survivors. If the stress rose in steps, give it in the steps.",
            )
        units[arms] += total - found
    return units, listed


def _units_of_scheme(protocol: Protocol, histories: Histories, listed: Ints) -> Ints:
    """Removals at failures say how many units each group had. Any other count must agree."""
    units = len(protocol.scheme) + sum(protocol.scheme)
    stated: list[tuple[int | None, int]] = [
        (total, list(histories.profiles).count(name)) for name, total in protocol.profile_units.items()
    ]
    for total, groups in stated or [(protocol.units, len(histories))]:
        if total is not None and groups == 1:
            check_scheme_uses_all(protocol, total)
        elif total not in (None, units * groups):
            message = f"The removals account for {units} units in each of {groups} groups, not for {total} in all."
            raise InvalidInput.at("design.remove_at_failures", f"{message} Correct the removals or the units.")
    check_scheme_uses_all(protocol, max(units, int(listed.max())))
    return np.full(len(histories), units)


def implied_survivors(
    records: Records, protocol: Protocol, histories: Histories, arm: Ints
) -> tuple[Ints, Floats, Ints]:
    """The arms, times and counts of the survivors that failure-time rows leave out."""
    units, listed = _units_by_arm(records, protocol, histories, arm)
    implied: list[tuple[int, float, int]] = []
    if protocol.fixes_censoring:
        protocol.stop.require("Listing the survivors", ("time", "failures", "first", "last"), removals=True)
        joint = _stopping_failure(records, np.argsort(records.time, kind="stable"), protocol.stop_of_test)
        faults: list[Fault] = []
        for index, rows in enumerate(rows_by_arm(arm, len(histories), np.lexsort((records.time, arm)))):
            profile = histories.profiles[index]
            limit, failure = (
                protocol.steps_of(profile)[-1].end,
                min(joint, _stopping_failure(records, rows, protocol.stop_of_arms)),
            )
            end = max(limit, failure) if protocol.stop.rule == "last" else min(limit, failure)
            faults += _failures_after(records, rows, end)
            planned = (*protocol.removals_of(profile), *_removals_at_failures(records, rows, protocol.stop))
            removals = [*(removal for removal in planned if removal.time < end), Removal(end, fraction=1.0)]
            found = _replay(records, rows, int(units[index]), removals, faults)
            implied += [(index, time, count) for time, count in found if count]
        refuse_any(faults)
        _check_stop(records, protocol, implied)
    if (units > listed).any() and not (implied and all(np.isfinite(time) for _, time, _ in implied)):
        raise InvalidInput.at(
            "design",
            f"{int((units - listed).sum())} of the units are not listed, and the design does not say when the test "
            "stopped. Give the last step's end or the number of failures that stopped it, or list the survivors.",
        )
    arms, times, counts = zip(*implied, strict=True) if implied else ((), (), ())
    return np.array(arms, dtype=np.int64), np.array(times, dtype=float), np.array(counts, dtype=np.int64)


def _stopping_failure(records: Records, rows: Ints, stop: Stop) -> float:
    """The time of the failure that `stop` waits for, among `rows` in order of time; infinite if it never came."""
    running = np.cumsum(records.failed[rows])
    wanted, seen = stop.failures, int(records.failed[rows].sum())
    if not wanted or seen < wanted:
        return np.inf
    if seen > wanted and stop.rule != "last":
        message = f"The test stops at failure {wanted}, but {seen} are listed. Correct the stopping rule or the rows."
        raise InvalidInput.listing([records.fault(int(rows[np.argmax(running > wanted)]), "time", message)])
    return float(records.time[rows[np.argmax(running >= wanted)]])


def _failures_after(records: Records, rows: Ints, end: float) -> list[Fault]:
    message = f"The failure comes after the test stopped at {end:.10g}. Correct its time or the stopping rule."
    late = rows[(records.time[rows] > end) & (records.failed[rows] > 0)]
    return [records.fault(int(row), "time", message) for row in late[:200]]


def _removals_at_failures(records: Records, rows: Ints, stop: Stop) -> list[Removal]:
    """At the times of the failures among `rows`, which are in order of time. Tied failures share one removal."""
    counts: Counter[float] = Counter()
    if stop.removals:
        place = np.searchsorted(np.cumsum(records.failed[rows]), np.arange(len(stop.removals)), side="right")
        for time, count in zip(records.time[rows[place[place < len(rows)]]].tolist(), stop.removals, strict=False):
            counts[time] += count
    return [Removal(time, count) for time, count in counts.items() if count]


def _check_stop(records: Records, protocol: Protocol, implied: list[tuple[int, float, int]]) -> None:
    if protocol.stop.counts_failures and any(np.isinf(time) for _, time, _ in implied):
        listed = "a group lists fewer" if protocol.scheme else f"only {int(records.failed.sum())} are listed"
        raise InvalidInput.at(
            stop_field(protocol),
            f"The test runs until failure {protocol.stop.failures}, but {listed}. Add the rest, or give the time at "
            "which it stopped instead.",
        )


def _replay(
    records: Records, rows: Ints, units: int, removals: list[Removal], faults: list[Fault]
) -> list[tuple[float, int]]:
    """How many unlisted survivors leave one arm at each removal. Contradictions are added to `faults`."""
    time, failed, survived = records.time[rows], records.failed[rows], records.survived[rows]
    planned = [removal.time for removal in removals]
    when = ", ".join(f"{moment:.10g}" for moment in planned[:100] if np.isfinite(moment)) or "no time"
    for row in rows[(survived > 0) & ~np.isin(time, planned)][:200]:
        message = (
            f"A unit is withdrawn at {records.time[row]:.10g}, but the protocol withdraws survivors at {when}. Add a "
            "step that removes it then, or list every survivor and leave units and removals out of the design."
        )
        faults.append(records.fault(int(row), "time", message))
    implied, at_risk, previous = [], units, 0.0
    for removal in removals:
        within = slice(*np.searchsorted(time, [previous, removal.time], side="right"))
        if failed[within].sum() > at_risk:
            row = rows[within][np.argmax(np.cumsum(failed[within]) > at_risk)]
            message = (
                f"No unit is left to fail at {records.time[row]:.10g}: {at_risk} remained after the removals at "
                f"{previous:.10g}. Raise the units, or lower the removals."
            )
            faults.append(records.fault(int(row), "time", message))
            break
        at_risk -= int(failed[within].sum())
        leaving, there = int(removal.taken_from(at_risk)), (time == removal.time) & (survived > 0)
        if survived[there].sum() > leaving:
            message = (
                f"{survived[there].sum()} survivors are listed at {removal.time:.10g}, but the protocol withdraws "
                f"{leaving} then. Correct the count, the units or the removals."
            )
            faults.append(records.fault(int(rows[there][-1]), "count", message))
            break
        if records.after is not None and removal is not removals[-1]:
            for row in rows[(records.after[rows] < removal.time) & (time > removal.time) & (failed > 0)][:200]:
                message = f"The interval spans the removal at {removal.time:.10g}, when the unit was seen. Shorten it."
                faults.append(records.fault(int(row), "after", message))
        implied.append((removal.time, leaving - int(survived[there].sum())))
        at_risk, previous = at_risk - leaving, removal.time
    return implied


def removed_at_inspections(records: Records, protocol: Protocol, histories: Histories, arm: Ints, order: Ints) -> Ints:
    """The removals of the rows in `order`, completed from the protocol. Everyone leaves at an arm's last row."""
    units, _ = _units_by_arm(records, protocol, histories, arm)
    removed = records.survived.copy()
    faults: list[Fault] = []
    for index, rows in enumerate(rows_by_arm(arm, len(histories), order)):
        if not len(rows):
            raise InvalidInput.at("observations", f"Profile '{histories.profiles[index]}' has no inspection. Add one.")
        if protocol.removes:
            profile = histories.profiles[index]
            removals = protocol.removals_of(profile)
            check_removals_are_inspected(protocol.steps_of(profile), removals, records.time[rows].tolist())
            planned = {removal.time: removal for removal in removals}
            faults += _follow_removals(records, rows, int(units[index]), planned, removed)
        removed[rows[-1]] += units[index] - (records.failed[rows] + removed[rows]).sum()
        if removed[rows[-1]] < records.survived[rows[-1]] and not faults:
            message = (
                "More units fail or leave than the protocol's removals spare. Raise the units, or correct the rows."
            )
            faults.append(records.fault(int(rows[-1]), "failed", message))
    refuse_any(faults)
    return removed[order]


def _follow_removals(
    records: Records, rows: Ints, at_risk: int, planned: dict[float, Removal], removed: Ints
) -> list[Fault]:
    for row in rows[:-1].tolist():
        at_risk = max(at_risk - int(records.failed[row]), 0)
        leaving = int(planned.get(float(records.time[row]), Removal(0)).taken_from(at_risk))
        if removed[row] not in (0, leaving):
            message = (
                f"{removed[row]} units are removed, but the protocol removes {leaving} here. Correct either, or leave "
                "the removals out of the design."
            )
            return [records.fault(row, "removed", message)]
        removed[row] = leaving
        at_risk -= leaving
    return []
