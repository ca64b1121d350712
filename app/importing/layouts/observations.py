"""A table with its roles becomes records, by the layout that the roles show. Faults are traced back to columns."""

from dataclasses import replace

import numpy as np

from app.errors import Fault, InvalidInput
from app.importing.columns.ages import count_from_starts
from app.importing.columns.cell_reader import CellReader
from app.importing.columns.contents import calendar_of, is_written_once_a_group, rows_filled_down
from app.importing.columns.decimal_marks import decimal_mark
from app.importing.columns.repeated_units import unit_numbers
from app.importing.columns.roles import COUNT_ROLES, TIME_ROLES, ColumnRoles, ask_role, name_of
from app.importing.columns.statuses import check_causes
from app.importing.findings import Findings
from app.importing.layouts.failure_times import unit_records
from app.importing.layouts.grouped import grouped_records
from app.importing.layouts.levels import level_records
from app.importing.layouts.readings import reading_records
from app.importing.layouts.repeated_units import lives_of
from app.importing.tables.table import Column, refuse
from app.importing.words.headers import Header
from app.importing.words.levels import levels_of
from app.schemas.imports import ImportOptions, Role
from app.settings import Limits
from models.data.protocol import Kind
from models.data.readings import reading_faults
from models.data.records import Labels, Records, row_faults

_BLANK_LEVEL = "(blank)"
_ROLES_OF_FIELD: dict[str | None, tuple[Role, ...]] = {
    "time": ("time", "upper", "failure_time", "survivor_time"),
    "after": ("after", "lower"),
    "count": ("count", "removed", "failed"),
    "failed": ("failed", "failed_by_cause"),
    "failed_by_cause": ("failed", "failed_by_cause"),
    "removed": ("removed",),
    "cause": ("cause", "status"),
    "possible_causes": ("possible_causes", "cause"),
    "entered": ("entered",),
    "profile": ("profile",),
    "value": ("value",),
    "unit": ("unit",),
}


def cell_reader_for(roles: ColumnRoles, options: ImportOptions, own_file: bool, findings: Findings) -> CellReader:
    measures = [
        c
        for c in roles.all(*TIME_ROLES, "started", "stress", "level", "value", "readings")
        if calendar_of(c) != "written"
    ]
    amounts = [level.amount for column in roles.all("level") for level in levels_of(column.header.text)]
    measures.append(Column.of(0, Header(), amounts, np.arange(len(amounts))))
    decimal = options.decimal or decimal_mark(measures, roles.all("count", *COUNT_ROLES), own_file, findings)
    findings.stop_if_in_doubt()
    findings.decimal = decimal
    cells = CellReader(decimal, options.time_unit)
    count_from_starts(roles, cells, options, findings)
    return cells


def check_roles(roles: ColumnRoles, stated: set[Column], limits: Limits, findings: Findings) -> None:
    limits.check("max_stresses", len(roles.all("stress")), "stresses", "Ignore the columns that no model needs.")
    limits.check("max_causes", len(roles.all("failed_by_cause")), "causes", "Merge rare causes.")
    named = roles.all("stress", "factor")
    names = [name_of(column, roles.by_column[column]) for column in named]
    if twice := [column.letter for column, name in zip(named, names, strict=True) if names.count(name) > 1]:
        message = f"Columns {' and '.join(twice)} name the same stress or factor. Rename or ignore one."
        raise InvalidInput.at("columns", message)
    for column in roles.all("cause", "possible_causes", "profile"):
        check_causes(column, limits)
    for column in roles.all("factor"):
        if column.distinct > 10 * limits.max_levels:
            limits.check("max_levels", column.distinct, "levels", f"Merge rare levels, or ignore {column.title}.")
    if roles.get("level") and (other := [c for c, role in roles.by_column.items() if role not in ("level", "ignore")]):
        raise InvalidInput.at("columns", f"With a column for each level, {other[0].title} has no meaning. Ignore it.")
    for clock in roles.all("time_of_day"):
        if not any(date.index == clock.index - 1 and calendar_of(date) for date in roles.all(*TIME_ROLES, "started")):
            raise InvalidInput.at("columns", f"{clock.subject} is a time of day, but follows no date. Ignore it.")
    _refuse_merged_counts(roles)
    step = next((c for c in roles.table.columns if c.header.hint == "step" and c not in stated), None)
    if step and roles.get("stress") and not findings.stepped_stresses:
        why = "If the stress rose in steps, give them with their stresses. If it stayed constant, ignore the column."
        ask_role(step, why, ["ignore"], findings)
        findings.stop_if_in_doubt()


def _refuse_merged_counts(roles: ColumnRoles) -> None:
    """With a row for each cause, a number of units that spans the rows is their group's."""
    sizes = [] if roles.get("cause") else roles.all("tested", "survived", "removed")
    message = "A merged count may be each row's, or that of all together. Unmerge it, and give each row its own."
    counts = roles.all("count", "failed", "failed_by_cause") + sizes
    refuse([fault for c in counts if c.merged is not None for fault in c.faults(c.merged, lambda _: message)])


def records_of(
    roles: ColumnRoles, title: str, cells: CellReader, kind: Kind | None, options: ImportOptions, findings: Findings
) -> Records:
    if roles.get("level"):
        return _as_kind(level_records(roles.all("level"), title, cells, findings), kind or "failure_times")
    base = _conditions(roles, cells, findings)
    findings.stress_units = {name_of(c, "stress"): unit for c in roles.all("stress") if (unit := cells.unit_of(c))}
    if findings.kind == "degradation":
        return reading_records(roles, base, cells, findings)
    if roles.get(*COUNT_ROLES):
        records = grouped_records(roles, base, cells, kind, options, findings)
    else:
        records = unit_records(roles, base, cells, options, findings)
        if (ids := roles.get("unit")) and not cells.faults:
            records = lives_of(records, unit_numbers(ids, roles), options.repeated_units, findings)
        records = _as_kind(records, kind or _kind_of_units(records, roles, findings))
    findings.time_unit = cells.time_unit(roles.all(*TIME_ROLES))
    return records


def _conditions(roles: ColumnRoles, cells: CellReader, findings: Findings) -> Records:
    """What every layout reads alike, in records that have no times or units yet."""
    profile, entry = roles.get("profile"), roles.get("entered")
    known_profiles = (findings.design.profiles if findings.design else None) or {}
    nothing = np.zeros(len(roles.table), dtype=np.int64)
    entered = np.nan_to_num(cells.times(entry, optional=True)) if entry else nothing.astype(float)
    may_be_unaged = findings.kind == "degradation"
    if cells.origin is not None:
        entered = np.maximum(entered, 0)
    return Records(
        "failure_times",
        nothing.astype(float),
        nothing,
        nothing,
        profile=cells.labels(profile, known_profiles) if profile else None,
        stress={name_of(column, "stress"): cells.measures(column, may_be_unaged) for column in roles.all("stress")},
        source_rows=roles.table.rows,
        factors={name_of(column, "factor"): _levels(column, cells, findings) for column in roles.all("factor")},
        entered=entered if entered.any() else None,
    )


def _levels(column: Column, cells: CellReader, findings: Findings) -> Labels:
    """Unlike a cause, a level may well be 'none' or 'NA'."""
    levels = cells.labels(column, blanks={""})
    if (levels.codes >= 0).all():
        return levels
    if is_written_once_a_group(column):
        findings.notes.append(f"An empty cell in {column.title} is read as the level above it.")
        return levels.take(rows_filled_down(levels.codes < 0))
    findings.notes.append(f"The empty cells of {column.title} make a level of their own, '{_BLANK_LEVEL}'.")
    return Labels.of([*levels.names, _BLANK_LEVEL]).take(levels.codes)


def _kind_of_units(records: Records, roles: ColumnRoles, findings: Findings) -> Kind:
    """Passes and failures at a few shared times are how one-shot devices are listed one by one."""
    status = roles.get("status")
    if (
        status
        and records.after is None
        and not roles.get("unit")
        and {"pass", "passed", "success"} & set(status.sample)
    ):
        failures, passes = records.time[records.failed > 0], np.unique(records.time[records.survived > 0])
        if len(passes) > 1 and len(failures) and np.isin(failures, passes).mean() > 0.5:
            choices = [("It failed at that time", "failure_times"), ("It was found failed then", "one_shot")]
            findings.ask("kind", "What is the time of a failed unit?", "kind", choices)
            findings.stop_if_in_doubt()
    return "failure_times"


def _as_kind(records: Records, kind: Kind) -> Records:
    if kind == "failure_times":
        return records
    if kind == "inspections" or records.after is not None or records.entered is not None or records.possible_causes:
        needs = "a time and a number failed" if kind == "inspections" else "a time, a number tested and a number failed"
        raise InvalidInput.at("kind", f"The kind '{kind}' needs {needs}. Give those roles, or leave the kind out.")
    cause = records.cause
    by_cause = {name: records.failed * (cause.codes == code) for code, name in enumerate(cause.names)} if cause else {}
    return replace(records, kind=kind, cause=None, failed_by_cause=by_cause)


def located(fault: Fault, roles: ColumnRoles) -> Fault:
    if fault.column or fault.row is None:
        return fault
    columns = [column for role in _ROLES_OF_FIELD.get(fault.field, ()) for column in roles.all(role)]
    columns += [column for column in roles.all("stress") if fault.field == f"stress.{name_of(column, 'stress')}"]
    return replace(fault, column=columns[0].letter) if columns else fault


def refuse_bad_cells(records: Records, roles: ColumnRoles, cells: CellReader) -> None:
    """With them go the faults of the rows that could be read, so that one round of corrections is enough."""
    if cells.faults:
        unread = {fault.row for fault in cells.faults}
        with np.errstate(all="ignore"):
            faults = reading_faults(records) if records.kind == "degradation" else row_faults(records)
            others = [located(fault, roles) for fault in faults if fault.row not in unread]
        fields = {column.letter: role for column, role in roles.by_column.items()}
        refuse([replace(fault, field=fields.get(fault.column or "")) for fault in cells.faults] + others)
