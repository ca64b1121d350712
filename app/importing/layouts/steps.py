"""A step table becomes a design. It may give ends, starts and ends, or durations; and one profile or several."""

from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import accumulate

import numpy as np
from pydantic import ValidationError

from app.errors import Fault, InvalidInput
from app.importing.columns.cell_reader import CellReader
from app.importing.columns.decimal_marks import decimal_mark
from app.importing.columns.unknown_columns import is_numeric
from app.importing.findings import Findings
from app.importing.tables.table import Column, SheetTable, refuse
from app.importing.tables.trimming import overlong_rows
from app.schemas.design import DesignSpec, StepSpec
from app.schemas.imports import ImportOptions
from app.settings import Limits
from models.numerics.arrays import Floats, Ints

_PART_OF_HINT = {
    "lower": "starts",
    "upper": "ends",
    "duration": "durations",
    "time": "times",
    "step": "step",
    "profile": "profile",
    "group": "profile",
    "removed": "remove",
    "fraction": "fraction",
    "number": "units",
    "count": "units",
    "tested": "units",
}
_SPANS = ("starts", "ends", "durations")


@dataclass(frozen=True)
class StepTable:
    design: DesignSpec
    time_unit: str | None
    stress_units: dict[str, str]


def stepped_stresses(design: DesignSpec | None) -> set[str]:
    lists = [design.steps or [], *(design.profiles or {}).values()] if design else []
    return {name for steps in lists for step in steps for name in step.stress or ()}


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
    parts, stresses = _parts(table, options, own_file, findings)
    spans = [parts[name] for name in _SPANS if name in parts]
    measures = [*spans, *stresses, *([parts["fraction"]] if "fraction" in parts else [])]
    cells = CellReader(options.decimal or decimal_mark(measures, [], own_file, findings))
    findings.stop_if_in_doubt()
    profiles = _profiles(table, parts, cells)
    times = {name: cells.times(parts[name], optional=True) for name in _SPANS if name in parts}
    levels = {column.header.name: cells.measures(column) for column in stresses}
    blank = np.full(len(table), np.nan)
    remove, units = (cells.optional_counts(parts[name]) if name in parts else blank for name in ("remove", "units"))
    fraction = _fractions(parts["fraction"], cells) if "fraction" in parts else blank
    refuse(cells.faults)
    ends = blank.copy()
    for rows in profiles.values():
        ends[rows] = _ends({name: values[rows] for name, values in times.items()})
        _check_times(rows, ends, times, parts, cells)
    refuse(cells.faults)
    steps = {
        name: [_step(table, row, ends, levels, remove, fraction) for row in rows] for name, rows in profiles.items()
    }
    design = _design(steps, {name: _units(units[rows]) for name, rows in profiles.items()})
    stress_units = {column.header.name: unit for column in stresses if (unit := cells.unit_of(column))}
    return StepTable(design, cells.time_unit(spans), stress_units)


def _parts(
    table: SheetTable, options: ImportOptions, own_file: bool, findings: Findings
) -> tuple[dict[str, Column], list[Column]]:
    parts: dict[str, Column] = {}
    stresses: dict[str, Column] = {}
    for column in table.columns:
        header, part = column.header, _PART_OF_HINT.get(column.header.hint or "")
        if "ramp" in header.words and not own_file:
            raise InvalidInput(f"{column.subject} describes a ramp. Give the stress as constant steps.")
        if part is None and header.name in ("id", "name") and "profile" not in parts and len(column.texts) < len(table):
            part = "profile"
        if part is None and not (
            header.hint == "stress" or (header.hint is None and header.text and is_numeric(column))
        ):
            findings.notes.append(f"{column.subject} of the step table is ignored.")
        elif (
            other := parts.setdefault(part, column) if part else stresses.setdefault(header.name, column)
        ) is not column:
            raise InvalidInput(f"{other.subject} and {column.title} say the same thing. Delete one.")
    if "times" in parts and not parts.keys() & {"ends", "durations"}:
        if options.step_times is None:
            text = f"What are the times in {parts['times'].title} of the step table?"
            choices = [
                ("When each step ends", "ends"),
                ("When it starts", "starts"),
                ("How long it lasts", "durations"),
            ]
            findings.ask("step_times", text, "step_times", choices)
        parts.setdefault(options.step_times or "ends", parts["times"])
    if not parts.keys() & set(_SPANS) or not len(table):
        raise InvalidInput("Give a row for each step, with a column headed 'end' or 'duration'.")
    return parts, list(stresses.values())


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


def _fractions(column: Column, cells: CellReader) -> Floats:
    values = cells.measures(column, optional=True)
    return values / 100 if cells.unit_of(column) == "%" or "%" in column.header.text else values


def _ends(times: dict[str, Floats]) -> Floats:
    if "ends" in times:
        return times["ends"]
    if "durations" in times:
        # Summed as decimals, so that steps of 0.1 and 0.2 end at the 0.3 that an observation gives.
        return np.array(list(accumulate(Decimal(repr(value)) for value in times["durations"].tolist())), dtype=float)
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


def _step(
    table: SheetTable, row: int, ends: Floats, levels: dict[str, Floats], remove: Floats, share: Floats
) -> StepSpec:
    given = {"end": ends[row], "remove": remove[row], "remove_fraction": share[row]}
    fields = {name: None if np.isnan(value) else float(value) for name, value in given.items()}
    try:
        return StepSpec.model_validate(
            {**fields, "stress": {name: float(at[row]) for name, at in levels.items()} or None}
        )
    except ValidationError as error:
        why = " ".join(f"{' '.join(map(str, each['loc']))}: {each['msg']}.".lstrip(": ") for each in error.errors())
        raise InvalidInput.listing([Fault(why, row=int(table.rows[row]))]) from None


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
