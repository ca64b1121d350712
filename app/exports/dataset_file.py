"""A data set as a file that imports again unchanged, and the blank data sheet of a planned test."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby
from typing import Literal

import numpy as np

from app.datasets import Dataset
from app.errors import TooLarge
from app.exports.spreadsheet import tables_as_csv, tables_as_xlsx
from app.exports.table import Cell, Table
from app.importing.words.headers import header_of
from app.importing.words.labels import quoted, written
from app.importing.words.vocabulary import ABOUT_HEADERS, key_of
from app.schemas.design import CycleStepSpec, DesignSpec, GroupSpec, PlannedDesign, StepSpec
from models.data.protocol import Kind
from models.data.records import Labels

Format = Literal["csv", "xlsx"]
Columns = dict[str, Sequence[Cell]]

_MOST_BLANK_ROWS = 100_000
_LONGEST_CELL = 32_767
_LIST_FAILURES = "Add a row to the data for each failure. The cause is optional. Survivors follow from the steps."
_LIST_UNITS = "Give each unit its time and its status, failed or survived. A survivor's time is when it left the test."
_COUNT_FAILURES = "Give the number found failed in every row, even if it is 0."
_COUNT_NEW_FAILURES = "Give the failures since the previous inspection in every row, even if there are 0."


def dataset_file(dataset: Dataset, format: Format) -> bytes:
    records, design = dataset.records, dataset.design or DesignSpec()
    profile_cell = _cell_writer(design.profiles or ())
    columns: Columns = {_time_header("time", dataset.time_unit): records.time.tolist(), **_counts(dataset)}
    if records.after is not None:
        columns[_time_header("after", dataset.time_unit)] = records.after.tolist()
    if records.entered is not None:
        columns[_time_header("age at entry", dataset.time_unit)] = [age or None for age in records.entered.tolist()]
    cause_cell = _cell_writer(records.cause_names)
    if records.cause:
        columns["cause"] = _label_cells(records.cause, cause_cell)
    if masked := records.possible_causes:
        lists = tuple(" or ".join(_listed(cause_cell(name), name) for name in names) for names in masked.sets)
        columns["possible causes"] = Labels(lists, masked.codes).texts()
    columns |= {_stating("failed by", name): counts.tolist() for name, counts in records.failed_by_cause.items()}
    if records.profile:
        columns["profile"] = _label_cells(records.profile, profile_cell)
    columns |= {_stress_header(name, dataset.stress_units): at.tolist() for name, at in records.stress.items()}
    for name, levels in records.factors.items():
        columns[_stating("factor", name)] = _label_cells(levels, _cell_writer(levels.names))
    about: dict[str, str | None] = {"Name": dataset.name, "Kind": dataset.kind, "Time unit": dataset.time_unit}
    about |= {"No failures": None if len(records) else "yes", "Source": " ".join((dataset.source or "").split())}
    return _file(columns, design, about, dataset.stress_units, format)


def _listed(cell: str, name: str) -> str:
    """A name as it stands in a list of causes."""
    return cell if re.fullmatch(r"\w{3,}", cell) and not re.fullmatch("oder|или", cell) else quoted(name)


def _counts(dataset: Dataset) -> Columns:
    records = dataset.records
    if records.value is not None:
        units: Columns = {"unit": _label_cells(records.unit, _cell_writer(records.unit.names))} if records.unit else {}
        return {"value": records.value.tolist()} | units
    failed, total = records.failed.tolist(), (records.failed + records.survived).tolist()
    if dataset.kind == "inspections":
        return {"failed": failed, "removed": records.survived.tolist()}
    if dataset.kind == "one_shot":
        return {"tested": total, "failed": failed}
    # A row that counts 0 is a failure if it has what only a failure can have.
    is_failure = records.failed > 0
    is_failure |= records.after is not None and ~np.isnan(records.after)
    for column in (records.cause, records.possible_causes):
        is_failure |= column is not None and column.codes >= 0
    return {"status": ["failed" if failure else "survived" for failure in is_failure.tolist()], "count": total}


def blank_sheet(
    kind: Kind,
    design: PlannedDesign,
    format: Format,
    time_unit: str | None = None,
    stress_units: Mapping[str, str] | None = None,
) -> bytes:
    """The planned design, with empty cells for what the test will show."""
    arms, stress_units = design.to_design(kind).arms, stress_units or {}
    time, groups, stated = _time_header("time", time_unit), design.groups or [], design.as_run()
    if design.profiles:
        stated = stated.model_copy(update={"profile_units": {arm.profile: arm.units for arm in arms}})
    columns: Columns
    if kind == "one_shot":
        columns = {time: [group.time for group in groups], "tested": [group.tested for group in groups], "failed": []}
        columns, advice = columns | _stresses(groups, stress_units) | _factors(groups), _COUNT_FAILURES
    elif kind == "inspections":
        _check_rows(sum(len(arm.inspections) for arm in arms))
        stated = _groups_as_profiles(groups) if groups else stated
        columns = {time: [moment for arm in arms for moment in arm.inspections], "failed": [], "removed": []}
        if stated.profiles:
            cells = map(_cell_writer(stated.profiles), stated.profiles)
            columns["profile"] = [cell for cell, arm in zip(cells, arms, strict=True) for _ in arm.inspections]
        if groups:
            columns |= _factors([group for group, arm in zip(groups, arms, strict=True) for _ in arm.inspections])
        advice = _COUNT_NEW_FAILURES
    elif groups:
        _check_rows(total := sum(group.tested for group in groups))
        units = [group for group in groups for _ in range(group.tested)]
        columns = {"unit": range(1, total + 1), time: [], "status": [], "cause": [], **_stresses(units, stress_units)}
        columns |= _factors(units)
        if any(group.entered for group in groups):
            columns[_time_header("age at entry", time_unit)] = [group.entered or None for group in units]
        columns["planned end"] = [group.time for group in units]
        stated, advice = stated.model_copy(update={"units": total}), _LIST_UNITS
    else:
        columns, advice = {time: [], "cause": [], **({"profile": []} if design.profiles else {})}, _LIST_FAILURES
    return _file(columns, stated, {"Kind": kind, "Time unit": time_unit, "To fill in": advice}, stress_units, format)


def _check_rows(rows: int) -> None:
    if rows > _MOST_BLANK_ROWS:
        raise TooLarge(f"A data sheet has at most {_MOST_BLANK_ROWS:,} rows, not {rows:,}. Plan a smaller test.")


def _groups_as_profiles(groups: Sequence[GroupSpec]) -> DesignSpec:
    """Only a profile can say how many units started at each stress."""
    named = {f"group {number}": group for number, group in enumerate(groups, start=1)}
    return DesignSpec(
        profiles={name: [StepSpec(end=group.time, stress=group.stress)] for name, group in named.items()},
        profile_units={name: group.tested for name, group in named.items()},
    )


def _stresses(rows: Sequence[GroupSpec | StepSpec | CycleStepSpec], units: Mapping[str, str]) -> Columns:
    return {_stress_header(name, units): [(row.stress or {})[name] for row in rows] for name in rows[0].stress or ()}


def _factors(groups: Sequence[GroupSpec]) -> Columns:
    columns: Columns = {}
    for name in groups[0].factors or ():
        levels = Labels.of([(group.factors or {}).get(name) for group in groups])
        columns[_stating("factor", name)] = _label_cells(levels, _cell_writer(levels.names))
    return columns


def _file(
    data: Columns, design: DesignSpec, about: Mapping[str, str | None], stress_units: Mapping[str, str], format: Format
) -> bytes:
    settings: list[Sequence[Cell]] = [[name, written(value)] for name, value in about.items() if value]
    rules: dict[str, Cell] = {
        "Units": design.units,
        "Stop after failures": design.stop_after_failures,
        "Stop": design.stop,
        "Remove at failures": _runs(design.remove_at_failures or ()),
        "Remove rounding": design.remove_rounding,
    }
    settings += [[name, value] for name, value in rules.items() if value]
    tables = [Table("About", ABOUT_HEADERS, settings), _table("Data", data)]
    if design.steps or design.profiles:
        tables.insert(1, _table("Steps", _step_columns(design, about["Time unit"], stress_units)))
    # In text the data come last, where rows are easily added. A workbook opens on them.
    return tables_as_csv(tables) if format == "csv" else tables_as_xlsx(tables[::-1])


def _runs(numbers: Iterable[int]) -> str:
    """2, 0, 0, 0 and 5 become '2 0*3 5'."""
    runs = ((number, len(list(run))) for number, run in groupby(numbers))
    text = " ".join(f"{number}*{length}" if length > 1 else str(number) for number, length in runs)
    if len(text) > _LONGEST_CELL:
        raise TooLarge("The removals at failures do not fit in a cell. GET the data set as JSON instead.")
    return text


def _table(title: str, columns: Columns) -> Table:
    """An empty column is one to fill in."""
    length = max(map(len, columns.values()))
    return Table(
        title, list(columns), list(zip(*(cells or [None] * length for cells in columns.values()), strict=True))
    )


def _step_columns(design: DesignSpec, time_unit: str | None, stress_units: Mapping[str, str]) -> Columns:
    profiles = design.profiles or {"": design.steps or []}
    # A cycle has a row for each of its parts, and they share the step's number and end.
    rows = [
        (name, number, step, part)
        for name, steps in profiles.items()
        for number, step in enumerate(steps, start=1)
        for part in _parts_of(step)
    ]
    names, numbers, steps, parts = zip(*rows, strict=True)
    columns: Columns = {"step": numbers}
    if design.profiles:
        columns["profile"] = list(map(_cell_writer(design.profiles), names))
    columns[_time_header("end", time_unit)] = [step.end for step in steps]
    ramped = dict.fromkeys(name for part in parts for name in part.ramp or ())
    optional: Columns = {
        **{_stating("ramp", name): [(part.ramp or {}).get(name) for part in parts] for name in ramped},
        _time_header("end in cycle", time_unit): [part.end if step.cycle else None for *_, step, part in rows],
        "remove": [step.remove for step in steps],
        "remove fraction": [step.remove_fraction for step in steps],
        "units": [(design.profile_units or {}).get(name) for name in names],
    }
    used = {name: cells for name, cells in optional.items() if any(cell is not None for cell in cells)}
    return columns | _stresses(parts, stress_units) | used


def _parts_of(step: StepSpec) -> Sequence[StepSpec | CycleStepSpec]:
    return step.cycle or (step,)


def _cell_writer(names: Iterable[str]) -> Callable[[str], str]:
    """Names that differ only in case would be read as one, unless quoted."""
    spellings = Counter(map(key_of, names))
    return lambda name: quoted(name) if spellings[key_of(name)] > 1 else written(name)


def _label_cells(labels: Labels, cell_of: Callable[[str], str]) -> list[str | None]:
    return Labels(tuple(map(cell_of, labels.names)), labels.codes).texts()


def _time_header(name: str, unit: str | None) -> str:
    """The unit is left to the settings if the header would not give it back."""
    text = f"{name} ({unit})"
    header = header_of(text)
    return text if unit and written(unit) == unit == header.unit and header.hint == header_of(name).hint else name


def _stating(role: str, name: str) -> str:
    """A header that states its role, and is read as this name."""
    plain = f"{role}: {name}"
    header = header_of(plain)
    return plain if written(name) == name and (header.name, header.unit) == (name, None) else f"{role}: {quoted(name)}"


def _stress_header(name: str, units: Mapping[str, str]) -> str:
    """The plainest header that is read as this stress with this unit."""
    unit = units.get(name)
    plain = f"{name} ({unit})" if unit else name
    for text in (plain, f"stress: {plain}") if written(plain) == plain and name[0].isalpha() else ():
        header = header_of(text)
        if (header.hint, header.name, header.unit) == ("stress", name, unit):
            return text
    return f"stress: {quoted(name)}" + (f" ({quoted(unit)})" if unit else "")
