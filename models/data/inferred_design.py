"""The design that produced a data set: the stated protocol, completed from the rows where it is silent."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from models.data.life_data import Censoring, LifeData, LifeTable
from models.data.masking import masking_of
from models.data.planned_design import with_stress
from models.data.protocol import Arm, Design, Removal, Stop
from models.data.readings import Readings
from models.data.stress_path import Step
from models.data.survivors import rows_by_arm
from models.errors import NotApplicable
from models.numerics.arrays import Bools, Floats

# So small a share of failures may be replayed as if they were watched like the rest.
_FEW = 0.1
_MOST_UNWATCHED = 100
_MOST_PROGRESSIVE = 10_000
_ASSUMED = "What the design does not state was inferred from the rows of each stress group: "
_DROPOUTS = "the same numbers of survivors are withdrawn at the times observed"


def design_of(data: LifeData | Readings) -> Design:
    """Arm i of the design is history i of the data, except where `as_grouped` has to split a history."""
    if isinstance(data, Readings):
        return data.design()
    design = _unmasked_design(data)
    if masking := masking_of(data):
        said = "Causes are masked at random, as often as in the data."
        return replace(design, masking=masking, assumption=" ".join(filter(None, [design.assumption, said])))
    return design


def _unmasked_design(data: LifeData) -> Design:
    if data.kind != "failure_times":
        return _inspected_design(data)
    if is_inspected(data):
        design = _inspected_design(as_grouped(data))
        inspected = "units are inspected at the bounds of the intervals listed"
        return replace(design, assumption=f"{_ASSUMED}{inspected}, and {_DROPOUTS}.")
    unwatched, assumed = _unwatched_intervals(data)
    arms, stop_after = [], _usual_stop(data)
    for history, rows in enumerate(rows_by_arm(data.history, len(data.histories), np.argsort(data.history))):
        units, profile = int(data.count[0, rows].sum()), data.histories.profiles[history]
        removals, stop = data.protocol.removals_of(profile), data.protocol.stop_of_arms
        arm = Arm(units, _steps(data, history), (), removals, stop, profile, unwatched)
        arm = _with_group(arm, data, history)
        if not data.protocol.fixes_censoring and len(rows):
            arm, said = _infer_censoring(arm, data.select(rows), stop_after)
            assumed += said
        arms.append(arm)
    assumption = f"{_ASSUMED}{'; '.join(dict.fromkeys(assumed))}." if assumed else None
    return Design(tuple(arms), data.protocol.stop_of_test, assumption, data.protocol.rounding)


def _with_group(arm: Arm, data: LifeData, history: int) -> Arm:
    """With the history's factors, and watched from its age at entry."""
    entered = 0.0 if data.histories.entered is None else float(data.histories.entered[history])
    removals = tuple(removal for removal in arm.removals if removal.time > entered)
    return replace(arm, factors=data.histories.factors_of(history), entered=entered, removals=removals)


def _share_in_intervals(data: LifeData) -> float:
    return float(data.count[0] @ (data.censoring > Censoring.RIGHT) / max(data.failures[0], 1))


def is_inspected(data: LifeData) -> bool:
    """Whether all but a few failures are known only to an interval."""
    return data.kind != "failure_times" or _share_in_intervals(data) >= 1 - _FEW


def _unwatched_intervals(data: LifeData) -> tuple[tuple[tuple[float, float], ...], list[str]]:
    """Among exact times, the intervals in which no time was recorded, such as one below a limit of detection."""
    if not data.has_intervals:
        return (), []
    bounded = data.censoring > Censoring.RIGHT
    starts, ends = np.unique([data.lower[0, bounded], data.upper[0, bounded]], axis=1)
    inside = _inside(np.sort(starts), np.sort(ends), np.concatenate([starts, ends, data.lower[0, ~bounded]]))
    if not inside.any() and not data.protocol.stop.counts_failures and len(ends) <= _MOST_UNWATCHED:
        said = "failures within the listed intervals are counted, and the others timed"
        return tuple(zip(starts.tolist(), ends.tolist(), strict=True)), [said]
    if _share_in_intervals(data) > _FEW:
        raise _cannot_replay()
    return (), ["the few interval rows are replayed as exact times"]


def _inside(starts: Floats, ends: Floats, times: Floats) -> Bools:
    """Which times lie strictly within some interval, given the intervals' starts and ends, each sorted."""
    return np.searchsorted(starts, times, side="left") > np.searchsorted(ends, times, side="right")


def _cannot_replay() -> NotApplicable:
    return NotApplicable(
        "The intervals overlap each other or other rows' times, so the units were not watched on one schedule that a "
        "simulation could replay. Use likelihood_ratio or jackknife limits."
    )


def _usual_stop(data: LifeData) -> Callable[[float], float]:
    """When a unit that failed at a given time would have been withdrawn: the median of the later survivors' times."""
    order = np.argsort(data.lower[0, ~data.failed])
    times, gone = data.lower[0, ~data.failed][order], np.cumsum([0, *data.count[0, ~data.failed][order]])

    def stop_after(failure: float) -> float:
        first = int(np.searchsorted(times, failure))
        return float(times[np.searchsorted(gone, (gone[first] + gone[-1]) / 2) - 1]) if first < len(times) else np.inf

    return stop_after


def _steps(data: LifeData, history: int) -> tuple[Step, ...]:
    steps = data.protocol.steps_of(data.histories.profiles[history])
    return with_stress(steps, data.histories.stress_at(history))


def _ending_at(steps: tuple[Step, ...], end: float) -> tuple[Step, ...]:
    reached = 1 + sum(step.end < end for step in steps[:-1])
    return (*steps[: reached - 1], replace(steps[reached - 1], end=end))


def _infer_censoring(arm: Arm, rows: LifeData, stop_after: Callable[[float], float]) -> tuple[Arm, list[str]]:
    times, position = np.unique(rows.lower[0, ~rows.failed], return_inverse=True)
    counts = np.bincount(position, rows.count[0, ~rows.failed])
    last_failure = rows.upper[0, rows.failed].max(initial=0)
    if not len(times) and (stop := stop_after(last_failure)) < arm.end:
        return replace(arm, steps=_ending_at(arm.steps, stop)), ["a group with no survivor stops when the others did"]
    if not len(times):
        return arm, [] if np.isfinite(arm.end) else ["a group with no survivor runs until all its units fail"]
    if len(times) == 1 and times[0] == last_failure < arm.end and not arm.unwatched:
        steps = (*arm.steps[:-1], replace(arm.steps[-1], end=np.inf))
        said = "a group whose survivors left at its last failure stops at that number of failures (Type-II)"
        return replace(arm, steps=steps, stop=Stop("failures", int(rows.failures[0]))), [said]
    if last_failure < arm.end and not arm.unwatched and (stop_rule := _progressive_stop(rows, times, counts)):
        steps = (*arm.steps[:-1], replace(arm.steps[-1], end=np.inf))
        said = "survivors that all left at failures are withdrawn at the same failures (progressive Type-II)"
        return replace(arm, steps=steps, stop=stop_rule), [said]
    assumed = []
    if last_failure <= times[-1] < arm.end:
        arm = replace(arm, steps=_ending_at(arm.steps, float(times[-1])))
        assumed.append("a group stops at the time of its last survivor (Type-I)")
    dropouts = tuple(Removal(float(t), int(n)) for t, n in zip(times, counts, strict=True) if t < arm.end)
    return replace(arm, removals=dropouts), assumed + ([_DROPOUTS] if dropouts else [])


def _progressive_stop(rows: LifeData, times: Floats, counts: Floats) -> Stop | None:
    """The rule under which `counts` survivors left at `times`, if each is the time of one failure alone.

    Where failures are tied at such a time, the times were read off a schedule, and so were the removals.
    """
    failure_times, position = np.unique(rows.upper[0, rows.failed], return_inverse=True)
    failures = np.bincount(position, rows.count[0, rows.failed]).astype(np.int64)
    if not np.isin(times, failure_times).all() or failures.sum() > _MOST_PROGRESSIVE:
        return None
    place = np.searchsorted(failure_times, times)
    if (failures[place] > 1).any():
        return None
    scheme = np.zeros(failures.sum(), dtype=np.int64)
    scheme[np.cumsum(failures)[place] - 1] = counts
    return Stop("failures", len(scheme), tuple(scheme[:-1].tolist()))


def _inspected_design(data: LifeData) -> Design:
    table, arms = data.life_table, []
    for history, rows in enumerate(rows_by_arm(table.history, len(data.histories), np.arange(len(table.time)))):
        times, removed = table.time[rows].tolist(), table.removed[0, rows].astype(int).tolist()
        observed = [Removal(time, count) for time, count in zip(times[:-1], removed, strict=False) if count]
        arm = Arm(
            int(table.failed[0, rows].sum()) + sum(removed),
            _ending_at(_steps(data, history), times[-1]),
            inspections=tuple(times),
            removals=data.protocol.removals_of(data.histories.profiles[history])
            if data.protocol.removes
            else tuple(observed),
            profile=data.histories.profiles[history],
        )
        arms.append(_with_group(arm, data, history))
    stated = data.protocol.removes or not any(arm.removals for arm in arms)
    assumption = None if stated else f"The design states no removals, so {_DROPOUTS}."
    return Design(tuple(arms), assumption=assumption, rounding=data.protocol.rounding)


def as_grouped(data: LifeData) -> LifeData:
    """Interval rows as counts between inspections. An exact time joins the interval that holds it."""
    if data.kind != "failure_times":
        return data
    lower, upper, count = data.lower[0], data.upper[0], data.count[0]
    seen_before = data.failed & (lower > data.histories.entry_ages[data.history])
    if not seen_before.any() and not data.protocol.fixes_censoring:
        return _as_one_shot(data)
    bounded = data.censoring > Censoring.RIGHT
    schedule = np.unique(np.concatenate([lower[bounded & seen_before], upper[bounded]]))
    parts = []
    for history, rows in enumerate(rows_by_arm(data.history, len(data.histories), np.argsort(data.history))):
        if not len(rows):
            raise NotApplicable("A profile with no units cannot be replayed. Remove it from the design.")
        times = _inspections_of(data.select(rows), schedule)
        interval = np.searchsorted(times, data.last_seen[0, rows])
        failed, removed = (np.bincount(interval, count[rows] * (data.failed[rows] == f), len(times)) for f in (1, 0))
        parts.append((np.full(len(times), history), np.concatenate([[0], times[:-1]]), times, failed, removed))
    arm, start, time, failed, removed = map(np.concatenate, zip(*parts, strict=True))
    grouped = LifeData.grouped("inspections", LifeTable(arm, start, time, failed[None], removed[None]), data.histories)
    return replace(grouped, protocol=data.protocol)


def _inspections_of(rows: LifeData, schedule: Floats) -> Floats:
    """One arm's own bounds, and the other arms' where they fit in: groups are usually inspected together."""
    bounded = rows.censoring > Censoring.RIGHT
    starts, ends = np.sort(rows.lower[0, bounded]), np.sort(rows.upper[0, bounded])
    last = rows.last_seen.max()
    own = np.concatenate([starts, ends, rows.lower[0, ~rows.failed], [last]])
    if _inside(starts, ends, own).any():
        raise _cannot_replay()
    times = np.union1d(own, schedule[(schedule < last) & ~_inside(starts, ends, schedule)])
    return times[times > rows.histories.entry_ages[rows.history[0]]]


def _as_one_shot(data: LifeData) -> LifeData:
    """Rows that are all left- or right-censored: each unit was looked at once."""
    pairs, group = np.unique(np.stack([data.history, data.last_seen[0]]), axis=1, return_inverse=True)
    history = pairs[0].astype(int)
    failed, removed = (np.bincount(group.ravel(), data.count[0] * (data.failed == f))[None] for f in (1, 0))
    table = LifeTable(np.arange(len(history)), np.zeros(len(history)), pairs[1], failed, removed)
    return replace(LifeData.grouped("one_shot", table, data.histories.take(history)), protocol=data.protocol)
