"""Which exact law a mean life has under a design, or why it has none."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from models.data.protocol import Arm, Design, Removal, Stop
from models.errors import NotApplicable
from models.exact.courses import Course
from models.exact.layouts import Layout, OneMean, Steps
from models.exact.reduction import Clock

# Up to here one interval with a hybrid stop has a short table of splines, which is quicker than its transform.
_FEW_STATES = 120


def layout_of(clock: Clock, design: Design, mean: int) -> Layout:
    """Refuses, with the reason, a design for which no exact law is known."""
    if design.inspected:
        raise NotApplicable("Exact limits need exact failure times, not counts at inspections.")
    design.require("The exact law", ("time", "failures", "first", "last"), removals=True)
    used = np.array([arm.units > 0 for arm in design.arms])
    own = used & (clock.means == mean).any(axis=1)
    means, others = clock.means[own], clock.means[used & ~own]
    if not own.any() or (means != means[0]).any() or np.isin(others, means[0]).any():
        raise NotApplicable(
            "Exact limits need groups that share a mean life to share all of theirs, in the same order."
        )
    if design.stop.counts_failures and len(others):
        raise NotApplicable("Exact limits need groups with different mean lives to stop each by its own rule.")
    arms = {index: design.arms[index] for index in np.flatnonzero(own).tolist()}
    stop = design.stop
    if stop.counts_failures and len({arm.entered for arm in arms.values()}) > 1:
        raise NotApplicable("Groups that entered at different ages have no common clock to count failures on.")
    if len(arms) == 1 and not stop.counts_failures:
        ((index, arm),) = arms.items()
        arms, stop = {index: replace(arm, stop=Stop())}, arm.stop
    if stop.rule == "failures" and any(math.isfinite(arm.end) for arm in arms.values()):
        # Groups keep their time limits when the test counts failures too.
        stop = replace(stop, rule="first")
    if (means[0] == mean).all():
        return _one_mean(clock, arms, stop, mean)
    return _steps(clock, arms, stop)


def _course(clock: Clock, index: int, arm: Arm, removals: tuple[Removal, ...]) -> Course:
    times = np.array([arm.entered, *(removal.time for removal in removals), arm.end])
    return Course(arm.units, tuple(np.diff(clock.elapsed(index, times)).tolist()), removals)


def _until_all_fail(units: int) -> Course:
    """The time on test up to a set number of failures is a gamma variable, whoever was withdrawn on the way."""
    return Course(units, (math.inf,))


def _merged(courses: list[Course]) -> tuple[Course, ...]:
    """Groups with the same lengths and no removals are one group."""
    plain: Counter[tuple[float, ...]] = Counter()
    removing = []
    for course in courses:
        if any(removal.count or removal.fraction for removal in course.removals):
            removing.append(course)
        else:
            plain[course.lengths] += course.units
    return (
        *removing,
        *(Course(units, lengths, (Removal(0),) * (len(lengths) - 1)) for lengths, units in plain.items()),
    )


def _one_mean(clock: Clock, arms: dict[int, Arm], stop: Stop, mean: int) -> Layout:
    if any(arm.stop.rule in ("first", "last") for arm in arms.values()):
        raise NotApplicable("Exact limits are not known for several groups that each have a hybrid stop of their own.")
    if stop.rule == "last" and len({arm.end for arm in arms.values()}) > 1:
        raise NotApplicable("Exact limits for a test that stops at whichever comes last need one time limit for all.")
    courses = _merged(
        [
            _until_all_fail(arm.stop.failures) if arm.stop.counts_failures else _course(clock, index, arm, arm.removals)
            for index, arm in arms.items()
        ]
    )
    is_sure = sum(int(course.at_risk[-1]) for course in courses) >= stop.failures
    if stop.rule == "failures" and is_sure and all(math.isinf(course.lengths[-1]) for course in courses):
        return Steps((_until_all_fail(stop.failures),), Stop(), (mean,))
    if len(courses) == 1 and not courses[0].removals:
        states = courses[0].units if stop.rule == "last" else stop.failures
        if stop.removals or states <= _FEW_STATES:
            return Steps(courses, stop, (mean,))
    if stop.rule == "last" and not is_sure:
        raise NotApplicable(
            "Exact limits for one mean need the removals to leave enough units for the stopping failure."
        )
    # A failure that may never come is the first of two ends: the other is running out of units.
    return OneMean(courses, replace(stop, rule="first") if stop.rule == "failures" else stop)


def _steps(clock: Clock, arms: dict[int, Arm], stop: Stop) -> Steps:
    index, first = next(iter(arms.items()))
    ends, means = [step.end for step in first.steps], tuple(clock.means[index, : len(first.steps)].tolist())
    if len(set(means)) < len(means) or any(
        removal.time not in ends for arm in arms.values() for removal in arm.removals
    ):
        raise NotApplicable("Exact limits need a mean for each step, and survivors withdrawn only at the steps' ends.")
    if any(arm.entered for arm in arms.values()):
        raise NotApplicable("Exact limits for a mean in each step need units that were watched from the start.")
    runs = [
        _course(clock, index, arm, tuple(arm.removal_at(step.end) for step in arm.steps[:-1]))
        for index, arm in arms.items()
    ]
    if any([step.end for step in arm.steps] != ends for arm in arms.values()) or len({run.lengths for run in runs}) > 1:
        raise NotApplicable(
            "Exact limits for several runs with a mean in each step need the same steps and the same end."
        )
    pooled = _merged(runs)
    if any(arm.stop.counts_failures for arm in arms.values()) or (len(pooled) > 1 and stop.counts_failures):
        raise NotApplicable(
            "Exact limits for several runs with a mean in each step need a time limit, or else no removals and one "
            "count of failures for all the runs."
        )
    return Steps(pooled, stop, means)
