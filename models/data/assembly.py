"""Observations and a protocol become life data, or a refusal that names every row that contradicts them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from models.data.histories import Histories
from models.data.life_data import Censoring, LifeData, LifeTable
from models.data.planned_design import check_protocol, stop_field
from models.data.protocol import Kind, Protocol
from models.data.records import CauseSets, Labels, Records, refuse_any, row_faults
from models.data.survivors import implied_survivors, removed_at_inspections
from models.errors import Fault, InvalidInput
from models.numerics.arrays import Floats, Ints, group_rows, ignoring_float_errors


@ignoring_float_errors
def assemble(records: Records, protocol: Protocol) -> LifeData:
    check_protocol(protocol)
    profile = _profile_of_rows(records, protocol)
    templates = Histories.of([protocol.steps_of(name) for name in protocol.profile_names], protocol.profile_names)
    faults = row_faults(records) + _late_rows(records, protocol, profile)
    refuse_any(faults + _stress_conflicts(records, templates, profile))
    histories, arm = _arms(records, templates, profile)
    build = {"failure_times": _failure_times, "inspections": _inspections, "one_shot": _one_shot}[records.kind]
    if records.kind != "failure_times" and not len(records):
        raise InvalidInput.at("observations", "There are no observations. Add at least one row.")
    if records.kind != "failure_times" and protocol.stop.counts_failures:
        raise InvalidInput.at(stop_field(protocol), "Stopping at a failure needs failure times. Leave it out.")
    data = replace(build(records, protocol, histories, arm), protocol=protocol, causes=records.cause_names)
    if data.units == 0:
        raise InvalidInput.at("observations", "There are no units. Add rows, or give the design's units and end.")
    return replace(data, histories=histories.watched_until(data.history, data.last_seen[0]))


def _profile_of_rows(records: Records, protocol: Protocol) -> Ints:
    """Each row's place among the protocol's profiles."""
    labels = records.profile or Labels((), np.full(len(records), -1))
    place = {name: index for index, name in enumerate(protocol.profile_names)}
    profile = np.array([*(place.get(name, -1) for name in labels.names), 0 if len(place) == 1 else -1])[labels.codes]
    known = ", ".join(protocol.profiles) or "none yet; add them under design.profiles"

    def message(row: int) -> str:
        code = labels.codes[row]
        found = "The row names no profile" if code < 0 else f"There is no profile '{labels.names[code]}'"
        return f"{found}. The design's profiles are: {known}."

    refuse_any(records.faults(profile < 0, "profile", message))
    return profile


def _late_rows(records: Records, protocol: Protocol, profile: Ints) -> list[Fault]:
    stop = np.array([protocol.latest_time(name) for name in protocol.profile_names])[profile]
    return records.faults(
        records.time > stop,
        "time",
        lambda row: (
            f"The time {records.time[row]:.10g} is after the test stopped at {stop[row]:.10g}. "
            "Correct the time, or extend the last step."
        ),
    )


def _stress_conflicts(records: Records, templates: Histories, profile: Ints) -> list[Fault]:
    """A row may repeat the stress that its path had then, but not contradict it."""
    repeated = [name for name in records.stress if name in templates.stress]
    in_force = templates.conditions_at(profile, records.time).stress if repeated else {}

    def conflicts(name: str) -> list[Fault]:
        planned, listed = in_force[name], records.stress[name]
        # A stress read off a ramp is rounded, as its time is.
        tolerance = 1e-2 if templates.moves([name]) else 1e-9
        return records.faults(
            np.abs(planned - listed) > tolerance * np.abs(planned),
            f"stress.{name}",
            lambda row: (
                f"'{name}' is {listed[row]:g}, but the design has {planned[row]:g} at this time. "
                "Correct the steps, or leave the row's stress out."
            ),
        )

    return [fault for name in repeated for fault in conflicts(name)]


def _arms(records: Records, templates: Histories, profile: Ints) -> tuple[Histories, Ints]:
    """One history for each one-shot group, or else each distinct profile, condition and entry; and each row's."""
    own = {name: values for name, values in records.stress.items() if name not in templates.stress}
    entered = records.entered if records.entered is not None and records.entered.any() else None
    columns = [*own.values(), *(levels.codes for levels in records.factors.values())]
    if entered is not None:
        columns.append(entered)
    if records.kind != "one_shot" and not (columns and len(records)):
        return templates, profile
    if records.kind == "one_shot" or _is_continuous(own):
        member: Ints = np.arange(len(records))
        arm = member
    else:
        member, arm = group_rows([profile, *columns] if len(templates) > 1 else columns, len(records))
    histories = templates.take(profile[member])
    stress = {name: np.repeat(values[member, None], templates.steps, axis=1) for name, values in own.items()}
    return replace(
        histories,
        stress={**stress, **histories.stress},
        factors={name: levels.at(member) for name, levels in records.factors.items()},
        entered=None if entered is None else entered[member],
    ), arm


def _is_continuous(stress: Mapping[str, Floats]) -> bool:
    """Whether a huge table has a stress that differs in every row, so that there are no groups to sort it into."""
    return any(len(values) > 100_000 and np.diff(np.sort(values)).all() for values in stress.values())


def _failure_times(records: Records, protocol: Protocol, histories: Histories, arm: Ints) -> LifeData:
    extra_arm, extra_time, extra_count = implied_survivors(records, protocol, histories, arm)
    count = records.failed + records.survived
    kept: Ints | slice = slice(None) if count.all() else np.flatnonzero(count)
    time, failed = records.time[kept], records.failed[kept] > 0
    lower = time if records.after is None else np.fmin(records.after[kept], time)
    censoring = np.where(failed, Censoring.EXACT, Censoring.RIGHT)
    if records.after is not None:
        lower = np.maximum(lower, histories.entry_ages[arm[kept]])
        censoring = np.where(lower < time, np.where(lower > 0, Censoring.INTERVAL, Censoring.LEFT), censoring)

    def with_survivors(listed: Floats | Ints, implied: Floats | Ints | float) -> np.ndarray:
        return np.concatenate([listed, np.broadcast_to(implied, len(extra_time))]) if len(extra_time) else listed

    return LifeData(
        "failure_times",
        lower=with_survivors(lower, extra_time)[None],
        upper=with_survivors(np.where(failed, time, np.inf), np.inf)[None],
        count=with_survivors(count[kept], extra_count).astype(float)[None],
        cause=with_survivors(_cause_codes(records)[kept], -1)[None],
        history=with_survivors(arm[kept], extra_arm),
        censoring=with_survivors(censoring, int(Censoring.RIGHT)),
        histories=histories,
        cause_sets=records.possible_causes.sets if records.possible_causes else (),
    )


def _cause_codes(records: Records) -> Ints:
    """Each row's value of `LifeData.cause`."""
    names, codes = records.cause_names, np.full(len(records), -1)
    if records.cause:
        codes = np.array([*map(names.index, records.cause.names), -1])[records.cause.codes]
    if records.possible_causes:
        codes = np.where(records.possible_causes.codes >= 0, len(names) + records.possible_causes.codes, codes)
    return codes


def _inspections(records: Records, protocol: Protocol, histories: Histories, arm: Ints) -> LifeData:
    order = np.lexsort((records.time, arm))
    history, time = arm[order], records.time[order]
    start = np.where(np.diff(history, prepend=-1) == 0, np.roll(time, 1), 0.0)
    repeated = np.zeros(len(records), dtype=bool)
    repeated[order] = start == time
    refuse_any(
        records.faults(
            repeated,
            "time",
            lambda row: (
                f"The inspection at {records.time[row]:g} is listed twice. Merge the rows, or give each "
                "group its stress or profile."
            ),
        )
    )
    removed = removed_at_inspections(records, protocol, histories, arm, order)
    return _grouped("inspections", histories, history, start, records, order, removed)


def _one_shot(records: Records, protocol: Protocol, histories: Histories, arm: Ints) -> LifeData:
    tested = int(records.failed.sum() + records.survived.sum())
    if protocol.units not in (None, tested):
        raise InvalidInput.at("design.units", f"The rows test {tested} units, not {protocol.units}. Correct either.")
    if protocol.removes:
        raise InvalidInput.at("design.steps", "Testing a one-shot device ends its life. Leave the removals out.")
    return _grouped("one_shot", histories, arm, np.zeros(len(arm)), records, arm, records.survived)


def _grouped(
    kind: Kind, histories: Histories, history: Ints, start: Floats, records: Records, order: Ints, removed: Ints
) -> LifeData:
    failed = records.failed[None, order].astype(float)
    table = LifeTable(history, start, records.time[order], failed, removed[None].astype(float))
    by_cause = {code: records.failed_by_cause[name][None, order] for code, name in enumerate(records.cause_names)}
    if (unknown := failed - sum(by_cause.values())).any():
        by_cause[-1] = unknown
    return LifeData.grouped(kind, table, histories, by_cause)


def records_of(data: LifeData, protocol: Protocol) -> Records:
    """The observations that list one simulated sample in full. The stresses of the protocol's steps stay there."""
    histories = data.histories
    if data.kind == "failure_times":
        data = data.merged()
        data = data.select(np.lexsort((~data.failed, data.last_seen[0], data.history)))
        count, history, time = data.count[0].astype(np.int64), data.history, data.last_seen[0]
        records = Records(data.kind, time, count * data.failed, count * ~data.failed, **_cause_columns(data))
    else:
        table = data.life_table
        history, runs = table.history, data.count[0].reshape(-1, len(table.time)).astype(np.int64)
        codes = data.cause[0, :: len(table.time)]
        by_cause = {name: runs[codes == code].sum(axis=0) for code, name in enumerate(data.causes)}
        records = Records(data.kind, table.time, runs[:-1].sum(axis=0), runs[-1], failed_by_cause=by_cause)
    in_steps = protocol.steps_of(protocol.profile_names[0])[0].stress
    return replace(
        records,
        profile=Labels.of([histories.profiles[index] for index in history]) if protocol.profiles else None,
        stress={name: values[history, 0] for name, values in histories.stress.items() if name not in in_steps},
        factors={name: levels.at(history) for name, levels in histories.factors.items()},
        entered=None if histories.entered is None else histories.entered[history],
    )


def _cause_columns(data: LifeData) -> dict[str, Any]:
    if not data.causes:
        return {}
    codes, named = data.cause[0], len(data.causes)
    columns: dict[str, Any] = {"cause": Labels(data.causes, np.where(codes < named, codes, -1))}
    if data.cause_sets:
        columns["possible_causes"] = CauseSets(data.cause_sets, np.where(codes >= named, codes - named, -1))
    return columns
