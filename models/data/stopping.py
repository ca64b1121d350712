"""What a rule that counts failures leaves of simulated tests: removals at failures, and the stop."""

from typing import NamedTuple

import numpy as np

from models.data.protocol import Arm, Design, Stop
from models.numerics.arrays import Floats, Ints


class Failures(NamedTuple):
    """Each column's `arm`, in order, and the `time` and `cause` as (samples, columns). Unused times are infinite."""

    arm: Ints
    time: Floats
    cause: Ints


class Survivors(NamedTuple):
    """Each column's `arm`, and the `time` at which `units` leave, as (samples or 1, columns)."""

    arm: Ints
    time: Floats
    units: Ints


def stopped(
    design: Design, failures: Failures, survivors: Survivors, rng: np.random.Generator
) -> tuple[Failures, Survivors]:
    """The tests as they end, from the same tests run on with no regard to failures.

    `survivors` has at least one column for each arm, in order. Whoever is left at the stop leaves in the arm's last.
    """
    bounds = np.searchsorted(failures.arm, np.arange(1, len(design.arms)))
    times, causes = np.split(failures.time, bounds, axis=1), np.split(failures.cause, bounds, axis=1)
    for index, arm in enumerate(design.arms):
        if arm.stop.removals:
            times[index], causes[index] = _not_withdrawn(arm, times[index], causes[index], rng)
    joint = _time_of_stopping_failure(design.stop, np.hstack(times))
    count = survivors.units.copy()
    leaving = np.broadcast_to(survivors.time, count.shape).copy()
    at_failures = []
    for index, arm in enumerate(design.arms):
        stop = np.minimum(joint, _time_of_stopping_failure(arm.stop, times[index]))
        if "last" in (design.stop.rule, arm.stop.rule):
            stop = np.maximum(stop, arm.end)
        times[index] = np.where(times[index] <= stop, times[index], np.inf)
        at_failures.append(_withdrawn_at_failures(index, arm.stop, times[index]))
        first, last = np.searchsorted(survivors.arm, [index, index + 1])
        count[:, first:last] *= leaving[:, first:last] < stop
        leaving[:, first:last] = np.minimum(leaving[:, first:last], stop)
        gone = np.isfinite(times[index]).sum(axis=1) + at_failures[-1].units.sum(axis=1)
        count[:, last - 1] = arm.units - gone - count[:, first : last - 1].sum(axis=1)
    arms = np.repeat(np.arange(len(times)), [own.shape[1] for own in times])
    parts = zip(Survivors(survivors.arm, leaving, count), *at_failures, strict=True)
    return Failures(arms, np.hstack(times), np.hstack(causes)), Survivors(*map(np.hstack, parts))


def _time_of_stopping_failure(stop: Stop, times: Floats) -> Floats:
    """(samples, 1); infinite where it never comes."""
    if not 0 < stop.failures <= times.shape[1]:
        return np.full((len(times), 1), np.inf)
    return np.partition(times, stop.failures - 1, axis=1)[:, stop.failures - 1, None]


def _not_withdrawn(arm: Arm, times: Floats, causes: Ints, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """The failures that removals at failures leave to be seen, in order of time.

    Of the lives that outlast a failure, those still on test are a random subset. So the number passed over before the
    next one on test is beta-binomial, and no unit has to be followed.
    """
    removals = arm.stop.removals
    seen = arm.units - sum(removals) if arm.stop.rule == "last" else arm.stop.failures
    rank = np.empty((len(times), seen), dtype=np.int64)
    on_test, passed = arm.units, np.zeros(len(times), dtype=np.int64)
    for failure in range(seen):
        passed += rng.binomial(arm.units - passed - on_test, rng.beta(1, on_test, len(times)))
        rank[:, failure] = passed
        passed += 1
        on_test -= 1 + (removals[failure] if failure < len(removals) else 0)
    # A last column stands for all the units that outlast the time limit.
    times = np.pad(times, ((0, 0), (0, 1)), constant_values=np.inf)
    causes = np.pad(causes, ((0, 0), (0, 1)), constant_values=-1)
    column = np.take_along_axis(np.argsort(times, axis=1), np.minimum(rank, times.shape[1] - 1), axis=1)
    return np.take_along_axis(times, column, axis=1), np.take_along_axis(causes, column, axis=1)


def _withdrawn_at_failures(arm: int, stop: Stop, ordered_times: Floats) -> Survivors:
    removals = np.array(stop.removals, dtype=np.int64)
    places = np.flatnonzero(removals)
    time = ordered_times[:, places]
    return Survivors(np.full(len(places), arm), time, np.isfinite(time) * removals[places])
