"""A step table becomes a design: of ends, starts or durations; with ramps and cycles; of one profile or several."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import accumulate
from typing import Any

import numpy as np
from pydantic import ValidationError

from app.errors import Fault, InvalidInput
from app.importing.columns.assigning import spoilt_cells
from app.importing.columns.cell_reader import CellReader
from app.importing.columns.decimal_marks import decimal_mark
from app.importing.findings import Findings
from app.importing.layouts.step_columns import SPANS, StepColumns, step_columns
from app.importing.tables.table import Column, SheetTable, refuse
from app.importing.tables.trimming import overlong_rows
from app.importing.words.dates import SECONDS_IN
from app.importing.words.vocabulary import TIME_UNITS, key_of, same_time_unit
from app.schemas.design import DesignSpec, StepSpec
from app.schemas.imports import ImportOptions
from app.settings import Limits
from models.numerics.arrays import Floats, Ints

_IN_CYCLE = ("cycle ends", "cycle durations")


@dataclass(frozen=True)
class StepTable:
    design: DesignSpec
    time_unit: str | None
    stress_units: dict[str, str]


@dataclass(frozen=True)
class _Numbers:
    """The table's columns, as `StepColumns` names them. NaN is blank."""

    table: SheetTable
    parts: dict[str, Floats]
    stresses: dict[str, Floats]
    rates: dict[str, Floats]
    targets: dict[str, Floats]

    def part(self, name: str) -> Floats:
        return self.parts[name] if name in self.parts else np.broadcast_to(np.nan, len(self.table))

    def fault(self, row: int, message: str) -> InvalidInput:
        return InvalidInput.listing([Fault(message, row=int(self.table.rows[row]))])


def read_steps(
    table: SheetTable, options: ImportOptions, own_file: bool, limits: Limits, findings: Findings
) -> StepTable:
    if len(table) > limits.max_steps**2:
        limits.check("max_steps", len(table), "steps", "Merge steps of equal stress.")
    try:
        return _read(table, options, own_file, findings)
    except InvalidInput as error:
        where = f"the step table on sheet '{table.sheet.name}'" if table.sheet.name else "the step table"
        faults = error.faults or [Fault(error.detail)]
        raise InvalidInput.listing(
            [replace(fault, message=f"In {where}: {fault.message}", field="design.steps") for fault in faults]
        ) from None


def _read(table: SheetTable, options: ImportOptions, own_file: bool, findings: Findings) -> StepTable:
    refuse(overlong_rows(table))
    columns = step_columns(table, options, own_file, findings)
    parts, stresses = columns.parts, [*columns.stresses.values(), *columns.rates.values(), *columns.targets.values()]
    refuse([fault for column in (*parts.values(), *stresses) for fault in spoilt_cells(column)])
    spans = [parts[name] for name in (*SPANS, *_IN_CYCLE) if name in parts]
    measures = [*spans, *stresses, *([parts["fraction"]] if "fraction" in parts else [])]
    cells = CellReader(options.decimal or decimal_mark(measures, [], own_file, findings), options.time_unit)
    findings.stop_if_in_doubt()
    profiles, numbers = _profiles(table, parts, cells), _numbers(table, columns, cells)
    refuse(cells.faults)
    time_unit = _with_rates_in_one_unit(numbers, columns.rates, cells.time_unit(spans))
    steps = {name: _steps(rows, numbers, parts, cells) for name, rows in profiles.items()}
    design = _design(steps, {name: _units(numbers.part("units")[rows]) for name, rows in profiles.items()})
    stress_units = {name: unit for name, column in columns.stresses.items() if (unit := cells.unit_of(column))}
    return StepTable(design, time_unit, stress_units)


def _numbers(table: SheetTable, columns: StepColumns, cells: CellReader) -> _Numbers:
    given = columns.parts
    parts = {name: cells.times(given[name], optional=True) for name in (*SPANS, *_IN_CYCLE) if name in given}
    parts |= {name: cells.optional_counts(given[name]) for name in ("remove", "units", "repeats") if name in given}
    if "fraction" in given:
        parts["fraction"] = _fractions(given["fraction"], cells)
    if "step" in given:
        parts["step"] = np.where(given["step"].missing, np.nan, given["step"].codes)
    return _Numbers(
        table,
        parts,
        {name: cells.measures(column) for name, column in columns.stresses.items()},
        {name: cells.measures(column, optional=True) for name, column in columns.rates.items()},
        {name: cells.measures(column, optional=True) for name, column in columns.targets.items()},
    )


def _with_rates_in_one_unit(numbers: _Numbers, rates: dict[str, Column], unit: str | None) -> str | None:
    """Turns a rate in °C/min into one for each unit of the steps' time, and gives that unit."""
    for name, column in rates.items():
        per = re.split(r"/|\bper ", column.header.unit or column.header.name)[1:]
        if not per or key_of(per[-1]) not in TIME_UNITS:
            continue
        unit = unit or per[-1].strip()
        if not same_time_unit(unit, per[-1]):
            ours, theirs = (SECONDS_IN.get(TIME_UNITS.get(key_of(each), "")) for each in (unit, per[-1]))
            if not (ours and theirs):
                raise InvalidInput(f"{column.subject} is not a change per {unit}, the unit of the steps. Convert it.")
            numbers.rates[name] = numbers.rates[name] * ours / theirs
    return unit


def _profiles(table: SheetTable, parts: dict[str, Column], cells: CellReader) -> dict[str | None, Ints]:
    """Each profile's rows, in the order of their steps. A profile's name holds until the next."""
    rows: dict[str | None, list[int]] = {}
    name = None
    for row, own in enumerate(cells.labels(parts["profile"]).texts() if "profile" in parts else [None] * len(table)):
        name = own or name
        rows.setdefault(name, []).append(row)
    if None in rows and len(rows) > 1:
        cells.reject(parts["profile"], np.arange(len(table)) == 0, "The profile's name is missing. Fill it in.")
    numbers = CellReader(cells.decimal).measures(parts["step"]) if "step" in parts else np.zeros(len(table))
    numbers = np.zeros(len(table)) if np.isnan(numbers).any() else numbers
    return {name: np.array(sorted(own, key=numbers.__getitem__)) for name, own in rows.items()}


def _steps(rows: Ints, numbers: _Numbers, parts: dict[str, Column], cells: CellReader) -> list[StepSpec]:
    """The steps of one profile. The rows of a cycle make one step, for which the first of them stands."""
    groups = _rows_by_step(rows, numbers)
    first = np.array([group[0] for group in groups])
    times = {name: numbers.parts[name].copy() for name in SPANS if name in numbers.parts}
    for group in groups:
        if (repeats := numbers.part("repeats")[group[0]]) > 1:
            period = float(_running_sums(times["durations"][group])[-1])
            times["durations"][group[0]] = float(Decimal(repr(period)) * int(repeats))
    ends = np.full(len(numbers.table), np.nan)
    ends[first] = _ends({name: values[first] for name, values in times.items()})
    _check_times(first, ends, times, parts, cells)
    refuse(cells.faults)
    starts = np.append(0.0, ends[first][:-1])
    return [_step(group, start, ends[group[0]], numbers) for group, start in zip(groups, starts, strict=True)]


def _rows_by_step(rows: Ints, numbers: _Numbers) -> list[list[int]]:
    """A row goes on with the cycle above it, unless it gives another step, end or number of repeats."""
    repeats, step = numbers.part("repeats"), numbers.part("step")
    placed = ~np.isnan(numbers.part("cycle ends")) | ~np.isnan(numbers.part("cycle durations"))
    # Step numbers tell cycles apart only if the rows are not simply numbered.
    shared = "step" in numbers.parts and len(np.unique(step[rows][~np.isnan(step[rows])])) < len(rows)
    names = ["repeats"] if "repeats" in numbers.parts else list(SPANS)
    telling = [numbers.part(name) for name in names] + ([step] if shared else [])
    groups: list[list[int]] = []
    for row in rows.tolist():
        first = groups[-1][0] if groups else row
        repeated = repeats[first] > 1 and (shared or repeats[row] > 1)
        same = all(np.isnan(values[row]) or values[row] == values[first] for values in telling)
        if groups and same and (repeated or (placed[first] and placed[row])):
            groups[-1].append(row)
        else:
            groups.append([row])
    return groups


def _running_sums(durations: Floats) -> Floats:
    # Summed as decimals, so that steps of 0.1 and 0.2 end at the 0.3 that an observation gives.
    return np.array(list(accumulate(Decimal(repr(value)) for value in durations.tolist())), dtype=float)


def _fractions(column: Column, cells: CellReader) -> Floats:
    values = cells.measures(column, optional=True)
    return values / 100 if cells.unit_of(column) == "%" or "%" in column.header.text else values


def _ends(times: dict[str, Floats]) -> Floats:
    if "ends" in times:
        return times["ends"]
    if "durations" in times:
        return _running_sums(times["durations"])
    return np.append(times["starts"][1:], np.nan)


def _check_times(
    rows: Ints, ends: Floats, times: dict[str, Floats], parts: dict[str, Column], cells: CellReader
) -> None:
    def reject(name: str, bad: np.ndarray, message: str) -> None:
        cells.reject(parts[name], np.isin(np.arange(len(ends)), rows[bad]), message)

    given = next(name for name in ("ends", "durations", "starts") if name in times)
    end, start = ends[rows], np.append(0.0, ends[rows][:-1])
    reject(given, np.isnan(end) & (rows != rows[-1]), "Only the last step may have no end. Fill it in.")
    reject(given, end <= start, "A step must end after the one before. Count from the start of the test, in order.")
    with np.errstate(all="ignore"):
        if "starts" in times:
            gap = np.abs(np.nan_to_num(times["starts"][rows]) - start) > 1e-9 * start
            reject("starts", gap, "A step must start when the one before ends, and the first at 0. Correct either.")
        if "durations" in times:
            off = np.abs(times["durations"][rows] - (end - start)) > 1e-9 * end
            reject("durations", off, "The duration is not the time from the step's start to its end. Correct either.")


def _step(rows: list[int], start: float, end: float, numbers: _Numbers) -> StepSpec:
    fields: dict[str, Any] = {"end": None if np.isnan(end) else float(end)}
    for name, part in (("remove", "remove"), ("remove_fraction", "fraction")):
        given = numbers.part(part)[rows]
        if len(given := np.unique(given[~np.isnan(given)])) > 1:
            raise numbers.fault(rows[0], "The rows of a cycle give several removals. Give one, for the step's end.")
        fields[name] = float(given[0]) if len(given) else None
    ends = _ends_in_cycle(rows, numbers)
    if np.isnan(ends).all():
        fields |= _path(rows[0], end - start, numbers)
    else:
        lengths = np.diff(ends, prepend=0)
        fields["cycle"] = [
            {"end": float(own), **_path(row, length, numbers)}
            for row, own, length in zip(rows, ends, lengths, strict=True)
        ]
    try:
        return StepSpec.model_validate(fields)
    except ValidationError as error:
        why = " ".join(f"{' '.join(map(str, each['loc']))}: {each['msg']}.".lstrip(": ") for each in error.errors())
        raise numbers.fault(rows[0], why) from None


def _ends_in_cycle(rows: list[int], numbers: _Numbers) -> Floats:
    """NaN for a step that is no cycle."""
    repeats = numbers.part("repeats")[rows[0]]
    ramps = any(not np.isnan(values[rows[0]]) for values in (*numbers.rates.values(), *numbers.targets.values()))
    if repeats == 0 or (repeats > 1 and len(rows) == 1 and not ramps):
        raise numbers.fault(rows[0], "Give every row of a cycle the same number of repeats, which is 1 or more.")
    if repeats > 1:
        return _running_sums(numbers.parts["durations"][rows])
    if "cycle ends" in numbers.parts:
        return numbers.parts["cycle ends"][rows]
    return _running_sums(numbers.part("cycle durations")[rows])


def _path(row: int, length: float, numbers: _Numbers) -> dict[str, dict[str, float] | None]:
    """The stress and the ramp of one row."""
    stress = {name: float(values[row]) for name, values in numbers.stresses.items()}
    ramp = {name: float(rates[row]) for name, rates in numbers.rates.items() if not np.isnan(rates[row])}
    for name, targets in numbers.targets.items():
        if not np.isnan(targets[row]) and targets[row] != stress[name]:
            if not length > 0:
                raise numbers.fault(row, "A ramp that is given by its last stress needs an end. Fill it in.")
            ramp[name] = (float(targets[row]) - stress[name]) / float(length)
    return {"stress": stress or None, "ramp": ramp or None}


def _units(values: Floats) -> int | None:
    given = set(values[~np.isnan(values)].tolist())
    if len(given) > 1 or 0 in given:
        raise InvalidInput("Give the number of units that started just once, or once for each profile.")
    return int(given.pop()) if given else None


def _design(steps: dict[str | None, list[StepSpec]], units: dict[str | None, int | None]) -> DesignSpec:
    if None in steps:
        return DesignSpec(steps=steps[None], units=units[None])
    started = {str(name): count for name, count in units.items() if count}
    return DesignSpec(profiles={str(name): own for name, own in steps.items()}, profile_units=started or None)
