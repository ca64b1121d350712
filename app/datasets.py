"""A data set in memory: checked against its protocol and the limits, and converted to and from its documents."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from app.schemas.base import Caution
from app.schemas.datasets import (
    DatasetRequest,
    DatasetSummary,
    FailureTime,
    Inspection,
    Observation,
    StressSummary,
)
from app.schemas.design import DesignSpec
from app.settings import Limits
from models.data.assembly import assemble
from models.data.inferred_design import design_of
from models.data.life_data import LifeData
from models.data.protocol import Design, Kind, Protocol
from models.data.records import Labels, Records


@dataclass(frozen=True, eq=False)
class Dataset:
    name: str
    records: Records
    design: DesignSpec | None = None
    time_unit: str | None = None
    stress_units: Mapping[str, str] = field(default_factory=dict)
    source: str | None = None
    seed: int | None = None

    @classmethod
    def of(cls, request: DatasetRequest, limits: Limits, source: str | None = None) -> "Dataset":
        rows = request.observations
        limits.check("max_rows", len(rows), "rows", "Merge equal rows with a count.")
        stresses = list(dict.fromkeys(name for row in rows for name in row.stress or ()))
        limits.check("max_stresses", len(stresses), "stresses", "Leave out those that no model needs.")
        records = _records(request.kind, rows, stresses)
        return cls(request.name, records, request.design, request.time_unit, request.stress_units or {}, source)

    def checked(self, limits: Limits) -> "Dataset":
        """Itself, if it is within the limits and agrees with its protocol. Otherwise a refusal."""
        records = self.records
        limits.check("max_rows", len(records), "rows", "Merge equal rows with a count.")
        limits.check("max_stresses", len(records.stress), "stresses", "Leave out those that no model needs.")
        limits.check("max_causes", len(records.cause.names) if records.cause else 0, "causes", "Merge rare causes.")
        listed = records.failed.sum(dtype=float) + records.survived.sum(dtype=float)
        limits.check("max_units", listed, "units", "Check the counts.")
        if self.design:
            self.design.check_limits(limits)
            steps = [self.protocol.steps_of(name) for name in self.protocol.profile_names]
            if records.stress or records.kind == "one_shot":
                cells = len(records) * max(map(len, steps)) * (len(records.stress) + len(steps[0][0].stress))
                limits.check("max_cells", cells, "rows × steps × stresses", "Give the stresses as profiles.")
        _ = self.data
        return self

    @property
    def kind(self) -> Kind:
        return self.records.kind

    @cached_property
    def protocol(self) -> Protocol:
        return self.design.to_protocol() if self.design else Protocol()

    @cached_property
    def data(self) -> LifeData:
        return assemble(self.records, self.protocol)

    @cached_property
    def replay(self) -> Design:
        """The design that a simulation of this test follows."""
        return design_of(self.data)

    @cached_property
    def summary(self) -> DatasetSummary:
        data, records = self.data, self.records
        failures = int(data.failures[0])
        by_cause = np.bincount(data.cause[0] + 1, data.count[0], len(data.causes) + 1)[1:]
        return DatasetSummary(
            units=data.units,
            failures=failures,
            survivors=data.units - failures,
            unlisted_survivors=data.units - failures - int(records.survived.sum()),
            rows=len(records),
            steps=data.histories.steps,
            causes={cause: int(count) for cause, count in zip(data.causes, by_cause, strict=True)},
            stresses=[
                StressSummary(
                    name=name,
                    unit=self.stress_units.get(name),
                    lowest=values.min(),
                    highest=values.max(),
                    levels=len(np.unique(values)),
                )
                for name, values in data.histories.stress.items()
            ],
            has_intervals=data.has_intervals,
            longest_time=data.last_seen.max(),
        )

    @property
    def warnings(self) -> list[Caution]:
        if self.summary.survivors or self.kind == "one_shot" or self.protocol.units or self.protocol.profile_units:
            return []
        message = (
            "No survivor is listed, so every unit is taken to have failed. If some outlived the test, list them or "
            "give the number of units and the end of the test; otherwise life is underestimated."
        )
        return [Caution(code="no_survivors", message=message)]

    def observations(self, rows: slice = slice(None)) -> list[dict[str, Any]]:
        """The rows as a request would give them."""
        records = self.records
        failed, survived = records.failed[rows], records.survived[rows]
        columns: dict[str, list[Any]] = {"time": records.time[rows].tolist()}
        if self.kind == "failure_times":
            bare = (failed == 0) if records.after is None else (failed == 0) & np.isnan(records.after[rows])
            unnamed = True if records.cause is None else records.cause.codes[rows] < 0
            columns["status"] = np.where(bare & unnamed, "survived", "failed").tolist()
            columns["count"] = (failed + survived).tolist()
        elif self.kind == "inspections":
            columns |= {"failed": failed.tolist(), "removed": survived.tolist()}
        else:
            columns |= {"tested": (failed + survived).tolist(), "failed": failed.tolist()}
        if records.after is not None:
            columns["after"] = [None if np.isnan(value) else value for value in records.after[rows].tolist()]
        columns |= {name: at.texts(rows) for name, at in (("cause", records.cause), ("profile", records.profile)) if at}
        if records.stress:
            values = zip(*(column[rows].tolist() for column in records.stress.values()), strict=True)
            columns["stress"] = [dict(zip(records.stress, row, strict=True)) for row in values]
        return [
            {name: value for name, value in zip(columns, row, strict=True) if value is not None}
            for row in zip(*columns.values(), strict=True)
        ]


def _failed_and_survived(row: Observation) -> tuple[int, int]:
    if isinstance(row, FailureTime):
        return (row.count, 0) if row.status == "failed" else (0, row.count)
    return row.failed, row.removed if isinstance(row, Inspection) else row.tested - row.failed


def _records(kind: Kind, rows: Sequence[Observation], stresses: list[str]) -> Records:
    failed, survived = np.array([_failed_and_survived(row) for row in rows], dtype=np.int64).reshape(-1, 2).T
    after = np.array([getattr(row, "after", None) for row in rows], dtype=float)
    cause = Labels.of([getattr(row, "cause", None) for row in rows])
    profile = Labels.of([row.profile for row in rows])
    return Records(
        kind,
        np.array([row.time for row in rows], dtype=float),
        failed,
        survived,
        after=None if np.isnan(after).all() else after,
        cause=cause if cause.names else None,
        profile=profile if profile.names else None,
        stress={name: np.array([(row.stress or {}).get(name) for row in rows], dtype=float) for name in stresses},
    )
