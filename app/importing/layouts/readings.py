"""Sheets of readings, long or wide, become one record for each reading."""

from dataclasses import replace

import numpy as np

from app.errors import InvalidInput
from app.importing.columns.cell_reader import CellReader, shared_time_unit
from app.importing.columns.contents import rows_filled_down
from app.importing.columns.roles import ColumnRoles
from app.importing.findings import Findings
from app.importing.tables.table import Column
from app.importing.words.labels import LONGEST_LABEL, label_of
from app.importing.words.levels import time_in_header
from app.importing.words.numerals import plain, values_of
from models.data.records import Labels, Records
from models.numerics.arrays import Floats, group_rows


def reading_records(roles: ColumnRoles, conditions: Records, cells: CellReader, findings: Findings) -> Records:
    """`conditions` hold each row's stresses and factors. A blank cell is a reading that was missed."""
    columns, time_column, rows = roles.all("value", "readings"), roles.get("time"), len(roles.table)
    values = np.stack([cells.measures(column, optional=True) for column in columns], axis=1)
    row, place = np.nonzero(~np.isnan(values))
    if time_column:
        time = cells.times(time_column)[row]
        findings.time_unit = cells.time_unit([time_column])
    else:
        time = _times_in_headers(columns, cells, findings)[place]
    ids = roles.get("unit")
    unit = _named_units(ids, cells, findings).take(row) if ids else None
    if roles.get("readings") and time_column:
        if ids:
            raise InvalidInput.at("columns", f"With a column for each unit, {ids.title} has no meaning. Ignore it.")
        unit = Labels.of(_names_in_headers(columns)).take(place)
    elif roles.get("readings") and not ids:
        unit = Labels.of([f"row {number}" for number in roles.table.rows.tolist()]).take(row)
        findings.notes.append("Each row is read as one unit. If each reading destroyed its specimen, give it a row.")
    if roles.get("value") and len(row) < rows and not cells.faults:
        first = int(np.delete(roles.table.rows, row)[0])
        findings.ignore(
            "row", f"Rows with no reading were left out: {rows - len(row):,}, from row {first} on.", row=first
        )
    records = replace(conditions.take(row), kind="degradation", time=time, value=values[row, place], unit=unit)
    if unit is None:
        findings.notes.append("No column names units, so each reading is taken to have destroyed its specimen.")
        return records
    return replace(records, unit=_distinct_units(records, unit, findings))


def _times_in_headers(columns: list[Column], cells: CellReader, findings: Findings) -> Floats:
    found = [time_in_header(column.header.text) or ("", None) for column in columns]
    times = values_of(plain("\n".join(number for number, _ in found)), cells.decimal)
    if np.isnan(times).any():
        column = columns[int(np.isnan(times).argmax())]
        message = (
            f"{column.subject} holds readings, but its header is no time. Head it as in '250 h', or add a time column."
        )
        raise InvalidInput.at("columns", message)
    findings.time_unit = shared_time_unit(unit for _, unit in found)
    return times


def _names_in_headers(columns: list[Column]) -> list[str | None]:
    names = [label_of(column.header.text)[: LONGEST_LABEL - 20] for column in columns]
    return [
        name if name and names.count(name) == 1 else f"{name} (column {column.letter})".strip()
        for name, column in zip(names, columns, strict=True)
    ]


def _named_units(column: Column, cells: CellReader, findings: Findings) -> Labels:
    names = cells.labels(column, blanks={""})
    blank = names.codes < 0
    if blank.sum() < len(blank) / 3 or blank[0]:
        return names
    findings.notes.append(f"An empty cell in {column.title} is read as the unit above it.")
    return names.take(rows_filled_down(blank))


def _distinct_units(records: Records, unit: Labels, findings: Findings) -> Labels:
    """IDs start afresh in each group if one is read under two conditions at the same time."""
    columns = [*(levels.codes for levels in records.factors.values()), *records.stress.values()]
    aged = np.flatnonzero(records.time > 0)
    moments = [unit.codes[aged], records.time[aged]]
    placed = [*moments, *(column[aged] for column in columns)]
    if len(group_rows(placed, len(aged))[0]) == len(group_rows(moments, len(aged))[0]) or (unit.codes < 0).any():
        return unit
    member, group = group_rows([unit.codes, *columns], len(records))
    names: list[str | None] = []
    for row in member.tolist():
        condition = [levels.names[levels.codes[row]] for levels in records.factors.values()]
        condition += [f"{values[row]:.15g}" for values in records.stress.values()]
        names.append(f"{unit.names[unit.codes[row]]} ({', '.join(condition)})")
    if max(len(name or "") for name in names) > LONGEST_LABEL or not np.isin(group, group[aged]).all():
        return unit
    findings.notes.append("The units' IDs start afresh in each group, so each is named with its condition.")
    return Labels.of(names).take(group)
