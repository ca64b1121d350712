"""Tables with a column of times for each stress level."""

import numpy as np

from app.errors import InvalidInput
from app.importing.columns.cell_reader import CellReader, shared_time_unit
from app.importing.findings import Findings
from app.importing.tables.table import Column
from app.importing.words.levels import levels_of, time_unit_of
from app.importing.words.numerals import plain, values_of
from app.importing.words.vocabulary import key_of
from models.data.records import Records


def level_records(columns: list[Column], title: str, cells: CellReader, findings: Findings) -> Records:
    levels = [levels_of(column.header.text) for column in columns]
    shapes = {tuple((level.stress, key_of(level.unit or "")) for level in found) for found in levels}
    names = [level.stress for level in levels[0]]
    amounts = [values_of(plain("\n".join(level.amount for level in found)), cells.decimal) for found in levels]
    if len(shapes) > 1 or not names or len(set(names)) < len(names) or np.isnan(amounts).any():
        raise InvalidInput.at("columns", "Head each column of times with its stress level, all alike, as in '85 °C'.")
    findings.stress_units = {level.stress: level.unit for level in levels[0] if level.unit}
    times = [cells.marked_times(column, optional=True) for column in columns]
    units = (time_unit_of(column.header.text) or cells.units.get(column) for column in columns)
    findings.time_unit = shared_time_unit(units) or time_unit_of(title)
    used = ~np.isnan(values := np.concatenate([each.values for each in times]))
    for column, each in zip(columns, times, strict=True):
        bad = (each.values < 0) | ((each.values == 0) & ~each.survived)
        cells.reject(column, bad, lambda text: f"The time is {text}, but must be above 0. Correct it.")
    survived = np.concatenate([each.survived for each in times])[used]
    earlier = np.concatenate([each.earlier for each in times])[used]
    stresses = np.repeat(amounts, len(columns[0].rows), axis=0)[used]
    return Records(
        "failure_times",
        values[used],
        (~survived).astype(np.int64),
        survived.astype(np.int64),
        after=np.where(earlier, 0.0, np.nan) if earlier.any() else None,
        stress={name: stresses[:, index] for index, name in enumerate(names)},
        source_rows=np.tile(columns[0].rows, len(columns))[used],
    )
