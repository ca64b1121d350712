"""Checking a stated protocol, and turning one into a design for a test that has yet to run."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from models.data.protocol import Arm, Design, Kind, Protocol, Removal
from models.data.records import refuse_any
from models.data.stress_path import Step, Stress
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
    refuse_any(faults + _stop_faults(protocol) + _scheme_faults(protocol))


def _stop_faults(protocol: Protocol) -> list[Fault]:
    stop, faults = protocol.stop, []
    if stop.counts_failures and not stop.failures:
        return [
            Fault("'stop' chooses between a time and a number of failures. Give both, or leave it out.", "design.stop")
        ]
    for profile in protocol.profile_names:
        field = "design.steps" if profile is None else f"design.profiles.{profile}"
        timed = math.isfinite(protocol.steps_of(profile)[-1].end)
        if stop.rule == "failures" and timed:
            message = (
                "A test stops at a time or after a number of failures. Leave the last step's end empty, or say with "
                "'stop' whether the first or the last of the two ends it."
            )
            faults.append(Fault(message, field))
        if stop.rule in ("first", "last") and not timed:
            faults.append(Fault(f"To stop at whichever comes {stop.rule}, give the last step's end.", field))
    if protocol.units is not None and stop.failures > protocol.units:
        message = f"The test cannot wait for {stop.failures} failures of {protocol.units} units. Correct either number."
        faults.append(Fault(message, stop_field(protocol)))
    return faults


def _scheme_faults(protocol: Protocol) -> list[Fault]:
    faults = []
    if protocol.scheme and protocol.stop.failures != len(protocol.scheme):
        message = f"The removals end the test at failure {len(protocol.scheme)}. Leave stop_after_failures out."
        faults.append(Fault(message, "design.stop_after_failures"))
    if protocol.scheme and protocol.removes:
        faults.append(Fault("Withdraw survivors at failures or at the steps' ends, not both.", stop_field(protocol)))
    return faults


def stop_field(protocol: Protocol) -> str:
    return "design.remove_at_failures" if protocol.scheme else "design.stop_after_failures"


def check_scheme_uses_all(protocol: Protocol, units: int) -> None:
    """Removals at failures account for every unit of a group."""
    failures, removed = len(protocol.scheme), sum(protocol.scheme)
    if protocol.scheme and units != failures + removed:
        raise InvalidInput.at(
            "design.remove_at_failures",
            f"{failures} failures and {removed} removals make {failures + removed} units, but a group has {units}. "
            "The last entry withdraws all that remain. Correct the removals or the units.",
        )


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
    # Each group's time is its limit, so a rule that needs one finds it there.
    hybrid = bool(groups) and protocol.stop.rule in ("first", "last")
    check_protocol(replace(protocol, steps=groups[0].steps) if hybrid else protocol)
    if groups:
        arms = _group_arms(protocol, groups)
    elif kind == "one_shot":
        raise InvalidInput.at("design.groups", "A one-shot design needs its groups: time, tested and stress.")
    else:
        arms = _profile_arms(protocol)
    if kind != "failure_times" and protocol.stop.counts_failures:
        raise InvalidInput.at(stop_field(protocol), "Stopping at a failure needs units watched all the time.")
    if kind != "inspections" and inspections:
        raise InvalidInput.at("design.inspections", "Inspection times need the kind 'inspections'.")
    if kind == "failure_times":
        arms = [replace(arm, inspections=()) for arm in arms]
    elif kind == "inspections":
        arms = [replace(arm, inspections=_inspection_times(arm, inspections)) for arm in arms]
    for arm in arms:
        check_scheme_uses_all(protocol, arm.units)
    if protocol.scheme:
        arms = [replace(arm, stop=protocol.stop) for arm in arms]
    return Design(tuple(arms), protocol.stop_of_test, rounding=protocol.rounding)


def _group_arms(protocol: Protocol, groups: Sequence[Arm]) -> list[Arm]:
    if protocol.steps or protocol.profiles:
        raise InvalidInput.at("design", "Groups run at constant stress. Give groups or steps, not both.")
    if any(group.steps[0].stress.keys() != groups[0].steps[0].stress.keys() for group in groups):
        raise InvalidInput.at("design.groups", "Every group must name the same stresses, or none.")
    if any(group.factors.keys() != groups[0].factors.keys() for group in groups):
        raise InvalidInput.at("design.groups", "Every group must name the same factors, or none.")
    if protocol.units not in (None, sum(group.units for group in groups)):
        raise InvalidInput.at("design.units", "The groups do not add up to this number of units. Leave it out.")
    return list(groups)


def _profile_arms(protocol: Protocol) -> list[Arm]:
    names = protocol.profile_names
    if protocol.profile_units:
        sizes = [protocol.profile_units[name] for name in protocol.profiles]
    elif protocol.units is not None and protocol.units >= len(names):
        sizes = [(protocol.units + len(names) - 1 - index) // len(names) for index in range(len(names))]
    elif protocol.units is None and protocol.scheme:
        sizes = [len(protocol.scheme) + sum(protocol.scheme)] * len(names)
    else:
        raise InvalidInput.at("design.units", "Say how many units start the test: at least one for each profile.")
    return [
        Arm(size, protocol.steps_of(name), removals=protocol.removals_of(name), profile=name)
        for size, name in zip(sizes, names, strict=True)
    ]


def _inspection_times(arm: Arm, stated: Sequence[float]) -> tuple[float, ...]:
    end = arm.steps[-1].end
    times = (
        tuple(time for time in stated if arm.entered < time <= end) if stated else tuple(step.end for step in arm.steps)
    )
    if not times or math.isinf(times[-1]) or any(later <= earlier for earlier, later in pairwise(stated)):
        raise InvalidInput.at("design.inspections", "Give the inspection times, in order and within the test.")
    check_removals_are_inspected(arm.steps, arm.removals, times)
    return times


def check_removals_are_inspected(steps: Sequence[Step], removals: Sequence[Removal], times: Sequence[float]) -> None:
    removing = {removal.time for removal in removals}
    for number, step in enumerate(steps[:-1], start=1):
        if step.end in removing and step.end < times[-1] and step.end not in times:
            raise InvalidInput.at(
                "design.steps",
                f"Step {number} removes survivors at {step.end:g}, but nobody inspects the units then. "
                "Add that inspection, or move the removal.",
            )
