"""Observations as a request lists them, row by row, to and from their columns."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from app.schemas.datasets import FailureTime, Inspection, Observation, Reading
from app.settings import Limits
from models.data.protocol import Kind
from models.data.records import CauseSets, Labels, Records, refuse_any
from models.errors import Fault


def check_columns(
    rows: int, stresses: Collection[str], factors: Collection[str], causes: Collection[str], limits: Limits
) -> None:
    limits.check("max_rows", rows, "rows", "Merge equal rows with a count.")
    limits.check("max_stresses", len(stresses), "stresses", "Leave out those that no model needs.")
    limits.check("max_stresses", len(factors), "factors", "Leave out those that no model needs.")
    limits.check("max_causes", len(causes), "causes", "Merge rare causes.")


def records_of_rows(kind: Kind, rows: Sequence[Any], limits: Limits) -> Records:
    stresses, factors = _names(row.stress for row in rows), _names(row.factors for row in rows)
    by_cause = [getattr(row, "failed_by_cause", None) or {} for row in rows] if kind != "failure_times" else []
    counted_causes = sorted(_names(by_cause))
    # Before each name becomes a column as long as the table.
    check_columns(len(rows), stresses, factors, counted_causes, limits)
    conditions: dict[str, Any] = {
        "stress": {name: np.array([(row.stress or {}).get(name) for row in rows], dtype=float) for name in stresses},
        "factors": {name: Labels.of([(row.factors or {}).get(name) for row in rows]) for name in factors},
    }
    if kind == "degradation":
        return _records_of_readings(rows, conditions)
    refuse_any(_missing_counts(rows))
    failed, survived = np.array([_failed_and_survived(row) for row in rows], dtype=np.int64).reshape(-1, 2).T
    profile = Labels.of([row.profile for row in rows])
    return Records(
        kind,
        np.array([row.time for row in rows], dtype=float),
        failed,
        survived,
        profile=profile if profile.names else None,
        **conditions,
        failed_by_cause={
            name: np.array([counts.get(name, 0) for counts in by_cause], dtype=np.int64) for name in counted_causes
        },
        **_failure_time_columns([row for row in rows if isinstance(row, FailureTime)]),
    )


def _records_of_readings(rows: Sequence[Reading], conditions: dict[str, Any]) -> Records:
    time, value = np.array([(row.time, row.value) for row in rows], dtype=float).reshape(-1, 2).T
    none, unit = np.zeros(len(rows), dtype=np.int64), Labels.of([row.unit for row in rows])
    return Records("degradation", time, none, none, value=value, unit=unit if unit.names else None, **conditions)


def _names(mappings: Iterable[Mapping[str, object] | None]) -> list[str]:
    return list(dict.fromkeys(name for mapping in mappings for name in mapping or ()))


def _missing_counts(rows: Sequence[Observation]) -> list[Fault]:
    return [
        Fault("The number of failures is missing. Give failed, or failed_by_cause.", "failed", number)
        for number, row in enumerate(rows, 1)
        if not isinstance(row, FailureTime) and row.failed is None and row.failed_by_cause is None
    ]


def _failed_and_survived(row: Observation) -> tuple[int, int]:
    if isinstance(row, FailureTime):
        return (row.count, 0) if row.status == "failed" else (0, row.count)
    failed = sum((row.failed_by_cause or {}).values()) if row.failed is None else row.failed
    return failed, row.removed if isinstance(row, Inspection) else row.tested - failed


def _failure_time_columns(rows: list[FailureTime]) -> dict[str, Any]:
    """The columns that only failure times have, where any row fills them."""
    after = np.array([row.after for row in rows], dtype=float)
    entered = np.array([row.entered or 0.0 for row in rows])
    causes, possible = [row.cause for row in rows], [row.possible_causes for row in rows]
    for place, names in enumerate(possible):
        if names and len(set(names)) == 1 and causes[place] is None:
            causes[place], possible[place] = names[0], None
    return {
        "after": None if np.isnan(after).all() else after,
        "entered": entered if entered.any() else None,
        "cause": Labels.of(causes) if any(causes) else None,
        "possible_causes": CauseSets.of(possible) if any(possible) else None,
    }


def rows_of(records: Records, rows: slice = slice(None)) -> list[dict[str, Any]]:
    """The rows as a request would give them."""
    failed, survived = records.failed[rows], records.survived[rows]
    columns: dict[str, list[Any]] = {"time": records.time[rows].tolist()}
    if records.value is not None:
        columns |= {"value": records.value[rows].tolist()} | (
            {"unit": records.unit.texts(rows)} if records.unit else {}
        )
    elif records.kind == "failure_times":
        columns |= {"status": _statuses(records, rows), "count": (failed + survived).tolist()}
    elif records.kind == "inspections":
        columns |= {"failed": failed.tolist(), "removed": survived.tolist()}
    else:
        columns |= {"tested": (failed + survived).tolist(), "failed": failed.tolist()}
    if records.failed_by_cause:
        columns["failed_by_cause"] = _by_row({name: n[rows].tolist() for name, n in records.failed_by_cause.items()})
    if records.after is not None:
        columns["after"] = [None if np.isnan(value) else value for value in records.after[rows].tolist()]
    if records.entered is not None:
        columns["entered"] = [age or None for age in records.entered[rows].tolist()]
    if records.cause:
        columns["cause"] = records.cause.texts(rows)
    if records.possible_causes:
        columns["possible_causes"] = records.possible_causes.lists(rows)
    if records.profile:
        columns["profile"] = records.profile.texts(rows)
    if records.stress:
        columns["stress"] = _by_row({name: values[rows].tolist() for name, values in records.stress.items()})
        if records.value is not None:
            # A reading at time 0 may have none.
            stated = ({name: at for name, at in row.items() if not math.isnan(at)} for row in columns["stress"])
            columns["stress"] = [row or None for row in stated]
    if records.factors:
        columns["factors"] = _by_row({name: levels.texts(rows) for name, levels in records.factors.items()})
    return [{name: value for name, value in row.items() if value is not None} for row in _by_row(columns)]


def _statuses(records: Records, rows: slice) -> list[str]:
    """A row of count 0 is a failure if it says anything that only a failure can."""
    failure = records.failed[rows] > 0
    if records.after is not None:
        failure |= ~np.isnan(records.after[rows])
    for column in (records.cause, records.possible_causes):
        if column is not None:
            failure |= column.codes[rows] >= 0
    return np.where(failure, "failed", "survived").tolist()


def _by_row(columns: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
