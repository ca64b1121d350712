"""Checking a stated protocol, and turning one into a design for a test that has yet to run."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from models.data.protocol import Arm, Design, Kind, Protocol, Step, Stress
from models.data.records import refuse_any
from models.errors import Fault, InvalidInput


def check_protocol(protocol: Protocol) -> None:
    faults = []
    if protocol.steps and protocol.profiles:
        faults.append(Fault("Give steps or profiles, not both.", "design"))
    for name in protocol.profile_units:
        if name not in protocol.profiles:
            faults.append(Fault(f"There is no profile '{name}'. Add it, or correct the name.", "design.profile_units"))
    if protocol.profile_units and protocol.profiles.keys() - protocol.profile_units.keys():
        faults.append(Fault("Give the units of every profile.", "design.profile_units"))
    elif protocol.profile_units and protocol.units not in (None, sum(protocol.profile_units.values())):
        faults.append(Fault("The profiles' units must add up to the units of the test.", "design.profile_units"))
    stresses = protocol.steps_of(protocol.profile_names[0])[0].stress.keys()
    for profile in protocol.profile_names:
        field = "design.steps" if profile is None else f"design.profiles.{profile}"
        steps = protocol.steps_of(profile)
        faults += _order_faults(steps, field)
        if any(step.stress.keys() != stresses for step in steps):
            faults.append(Fault("Every step must name the same stresses, or none.", field))
        if protocol.stop_after_failures and math.isfinite(steps[-1].end):
            faults.append(
                Fault("A test stops at a time or after a number of failures. Leave the last step's end empty.", field)
            )
    if protocol.units is not None and (protocol.stop_after_failures or 0) > protocol.units:
        faults.append(
            Fault(
                f"The test cannot wait for {protocol.stop_after_failures} failures of {protocol.units} units. "
                "Correct either number.",
                "design.stop_after_failures",
            )
        )
    refuse_any(faults)


def _order_faults(steps: Sequence[Step], field: str) -> list[Fault]:
    faults = []
    for number, (earlier, later) in enumerate(pairwise(steps), start=1):
        if math.isinf(earlier.end):
            faults.append(Fault(f"Step {number} has no end. Only the last step may be open.", field))
        elif later.end <= earlier.end:
            message = (
                f"Step {number + 1} ends at {later.end:g}, not after step {number}'s end at {earlier.end:g}. "
                "Give each step's end as the time since the test began, in order."
            )
            faults.append(Fault(message, field))
    return faults


def with_stress(steps: Sequence[Step], stress: Stress) -> tuple[Step, ...]:
    return tuple(replace(step, stress={**stress, **step.stress}) for step in steps)


def planned_design(
    kind: Kind, protocol: Protocol, inspections: Sequence[float] = (), groups: Sequence[Arm] = ()
) -> Design:
    """The design of a simulated test. `groups` are one-shot arms; for other kinds they run until their time."""
    check_protocol(protocol)
    if groups:
        arms = _group_arms(protocol, groups)
    elif kind == "one_shot":
        raise InvalidInput.at("design.groups", "A one-shot design needs its groups: time, tested and stress.")
    else:
        arms = _profile_arms(protocol)
    if kind != "failure_times" and protocol.stop_after_failures:
        raise InvalidInput.at("design.stop_after_failures", "Stopping at a failure needs units watched all the time.")
    if kind != "inspections" and inspections:
        raise InvalidInput.at("design.inspections", "Inspection times need the kind 'inspections'.")
    if kind == "failure_times":
        arms = [replace(arm, inspections=()) for arm in arms]
    elif kind == "inspections":
        arms = [replace(arm, inspections=_inspection_times(arm, inspections)) for arm in arms]
    return Design(tuple(arms), protocol.stop_after_failures)


def _group_arms(protocol: Protocol, groups: Sequence[Arm]) -> list[Arm]:
    if protocol.steps or protocol.profiles:
        raise InvalidInput.at("design", "Groups run at constant stress. Give groups or steps, not both.")
    if any(group.steps[0].stress.keys() != groups[0].steps[0].stress.keys() for group in groups):
        raise InvalidInput.at("design.groups", "Every group must name the same stresses, or none.")
    if protocol.units not in (None, sum(group.units for group in groups)):
        raise InvalidInput.at("design.units", "The groups do not add up to this number of units. Leave it out.")
    return list(groups)


def _profile_arms(protocol: Protocol) -> list[Arm]:
    names = protocol.profile_names
    if protocol.profile_units:
        sizes = [protocol.profile_units[name] for name in protocol.profiles]
    elif protocol.units is not None and protocol.units >= len(names):
        sizes = [(protocol.units + len(names) - 1 - index) // len(names) for index in range(len(names))]
    else:
        raise InvalidInput.at("design.units", "Say how many units start the test: at least one for each profile.")
    return [Arm(size, protocol.steps_of(name), profile=name) for size, name in zip(sizes, names, strict=True)]


def _inspection_times(arm: Arm, stated: Sequence[float]) -> tuple[float, ...]:
    end = arm.steps[-1].end
    times = tuple(time for time in stated if time <= end) if stated else tuple(step.end for step in arm.steps)
    if not times or math.isinf(times[-1]) or any(later <= earlier for earlier, later in pairwise(stated)):
        raise InvalidInput.at("design.inspections", "Give the inspection times, in order and within the test.")
    check_removals_are_inspected(arm.steps, times)
    return times


def check_removals_are_inspected(steps: Sequence[Step], times: Sequence[float]) -> None:
    for number, step in enumerate(steps[:-1], start=1):
        if step.removes and step.end < times[-1] and step.end not in times:
            raise InvalidInput.at(
                "design.steps",
                f"Step {number} removes survivors at {step.end:g}, but nobody inspects the units then. "
                "Add that inspection, or move the removal.",
            )
