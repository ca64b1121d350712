"""A table with its roles becomes records, and their faults are traced back to its columns."""

from dataclasses import replace

import numpy as np

from app.errors import Fault, InvalidInput
from app.importing.columns.cell_reader import CellReader
from app.importing.columns.decimal_marks import decimal_mark
from app.importing.columns.roles import ColumnRoles
from app.importing.columns.statuses import check_causes
from app.importing.columns.unknown_columns import ask_role
from app.importing.findings import Findings
from app.importing.layouts.failure_times import level_records, unit_records
from app.importing.layouts.grouped import grouped_records
from app.importing.layouts.steps import stepped_stresses
from app.importing.tables.table import Column, SheetTable, refuse
from app.importing.words.headers import Header
from app.importing.words.levels import levels_of
from app.schemas.imports import ImportOptions, Role
from app.settings import Limits
from models.data.protocol import Kind
from models.data.records import Records, row_faults

_TIMES: tuple[Role, ...] = ("time", "upper", "lower", "after")
_COUNTS: tuple[Role, ...] = ("count", "failed", "tested", "survived", "removed")
_ROLES_OF_FIELD: dict[str | None, tuple[Role, ...]] = {
    "time": ("time", "upper"),
    "after": ("after", "lower"),
    "count": ("count", "removed", "failed"),
    "failed": ("failed",),
    "removed": ("removed",),
    "cause": ("cause", "status"),
    "profile": ("profile",),
}


def stress_name(column: Column) -> str:
    return column.header.name or f"stress {column.letter.lower()}"


def cell_reader_for(roles: ColumnRoles, options: ImportOptions, own_file: bool, findings: Findings) -> CellReader:
    measures = [column for role in (*_TIMES, "stress", "level") for column in roles.all(role)]
    amounts = [level.amount for column in roles.all("level") for level in levels_of(column.header.text)]
    measures.append(Column.of(0, Header(), amounts, np.arange(len(amounts))))
    counts = [column for role in _COUNTS for column in roles.all(role)]
    decimal = options.decimal or decimal_mark(measures, counts, own_file, findings)
    findings.stop_if_in_doubt()
    findings.decimal = decimal
    return CellReader(decimal)


def check_roles(table: SheetTable, roles: ColumnRoles, stated: set[Column], limits: Limits, findings: Findings) -> None:
    stresses = roles.all("stress")
    limits.check("max_stresses", len(stresses), "stresses", "Ignore the columns that no model needs.")
    names = [stress_name(column) for column in stresses]
    if twice := [column.letter for column, name in zip(stresses, names, strict=True) if names.count(name) > 1]:
        raise InvalidInput.at("columns", f"Columns {' and '.join(twice)} name the same stress. Rename or ignore one.")
    for column in (*roles.all("cause"), *roles.all("profile")):
        check_causes(column, limits)
    if roles.all("level") and (other := [c for c, role in roles.by_column.items() if role not in ("level", "ignore")]):
        raise InvalidInput.at("columns", f"With a column for each level, {other[0].title} has no meaning. Ignore it.")
    step = next((column for column in table.columns if column.header.hint == "step" and column not in stated), None)
    if step and names and not stepped_stresses(findings.design):
        why = "If the stress rose in steps, give them with their stresses. If it stayed constant, ignore the column."
        ask_role(step, why, ["ignore"], findings)
        findings.stop_if_in_doubt()


def records_of(
    table: SheetTable,
    roles: ColumnRoles,
    cells: CellReader,
    kind: Kind | None,
    options: ImportOptions,
    findings: Findings,
) -> Records:
    profile = roles.get("profile")
    known_profiles = (findings.design.profiles if findings.design else None) or {}
    nothing = np.zeros(len(table), dtype=np.int64)
    base = Records(
        "failure_times",
        nothing.astype(float),
        nothing,
        nothing,
        profile=cells.labels(profile, known_profiles) if profile else None,
        stress={stress_name(column): cells.measures(column) for column in roles.all("stress")},
        source_rows=table.rows,
    )
    if any(roles.get(role) for role in _COUNTS[1:]):
        if not roles.get("failed") and (roles.get("tested") or roles.get("survived")):
            raise InvalidInput.at("columns", "No column gives the number failed. Head one 'failed', or give its role.")
        records = grouped_records(roles, base, cells, kind, options, findings)
    else:
        own = unit_records(roles, cells, options, findings)
        own = replace(own, profile=base.profile, stress=base.stress, source_rows=table.rows)
        records = _as_kind(own, kind or _kind_of_units(own, roles, findings))
    findings.time_unit = cells.time_unit(column for role in _TIMES for column in roles.all(role))
    findings.stress_units = {stress_name(c): unit for c in roles.all("stress") if (unit := cells.unit_of(c))}
    return records


def records_of_levels(
    roles: ColumnRoles, title: str, cells: CellReader, kind: Kind | None, findings: Findings
) -> Records:
    return _as_kind(level_records(roles.all("level"), title, cells, findings), kind or "failure_times")


def _kind_of_units(records: Records, roles: ColumnRoles, findings: Findings) -> Kind:
    """Passes and failures at a few shared times are how one-shot devices are listed one by one."""
    status = roles.get("status")
    if status and records.after is None and {"pass", "passed", "success"} & set(status.sample):
        failures, passes = records.time[records.failed > 0], np.unique(records.time[records.survived > 0])
        if len(passes) > 1 and len(failures) and np.isin(failures, passes).mean() > 0.5:
            choices = [("It failed at that time", "failure_times"), ("It was found failed then", "one_shot")]
            findings.ask("kind", "What is the time of a failed unit?", "kind", choices)
            findings.stop_if_in_doubt()
    return "failure_times"


def _as_kind(records: Records, kind: Kind) -> Records:
    if kind == "inspections" or (kind == "one_shot" and (records.after is not None or records.cause)):
        needs = "a time and a number failed" if kind == "inspections" else "a time, a number tested and a number failed"
        raise InvalidInput.at("kind", f"The kind '{kind}' needs {needs}. Give those roles, or leave the kind out.")
    return replace(records, kind=kind)


def located(fault: Fault, roles: ColumnRoles) -> Fault:
    if fault.column or fault.row is None:
        return fault
    columns = [column for role in _ROLES_OF_FIELD.get(fault.field, ()) for column in roles.all(role)]
    columns += [column for column in roles.all("stress") if fault.field == f"stress.{stress_name(column)}"]
    return replace(fault, column=columns[0].letter) if columns else fault


def refuse_bad_cells(records: Records, roles: ColumnRoles, cells: CellReader) -> None:
    """With them go the faults of the rows that could be read, so that one round of corrections is enough."""
    if cells.faults:
        unread = {fault.row for fault in cells.faults}
        with np.errstate(all="ignore"):
            others = [located(fault, roles) for fault in row_faults(records) if fault.row not in unread]
        fields = {column.letter: role for column, role in roles.by_column.items()}
        refuse([replace(fault, field=fields.get(fault.column or "")) for fault in cells.faults] + others)
