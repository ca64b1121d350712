"""A data set in memory: checked against its protocol and the limits, and converted to and from its documents."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from app.observations import check_columns, records_of_rows, rows_of
from app.schemas.base import Caution
from app.schemas.datasets import DatasetRequest, DatasetSummary, FactorSummary, Ignored, ReadingsSummary, StressSummary
from app.schemas.design import DesignSpec
from app.settings import Limits
from models.data.assembly import assemble
from models.data.inferred_design import design_of
from models.data.protocol import Design, Kind, Protocol
from models.data.readings import Readings, readings_of
from models.data.records import Labels, Records, refuse_any, shared_name_faults


@dataclass(frozen=True, eq=False)
class Dataset:
    name: str
    records: Records
    design: DesignSpec | None = None
    time_unit: str | None = None
    stress_units: Mapping[str, str] = field(default_factory=dict)
    source: str | None = None
    seed: int | None = None
    ignored: Sequence[Ignored] = ()

    @classmethod
    def of(cls, request: DatasetRequest, limits: Limits, source: str | None = None) -> "Dataset":
        records = records_of_rows(request.kind, request.observations, limits)
        return cls(request.name, records, request.design, request.time_unit, request.stress_units or {}, source)

    def checked(self, limits: Limits) -> "Dataset":
        """Itself, if it is within the limits and agrees with its protocol. Otherwise a refusal."""
        records = self.records
        _check_sizes(records, limits)
        if self.design:
            self.design.check_limits(limits)
            steps = [self.protocol.steps_of(name) for name in self.protocol.profile_names]
            if records.stress or records.kind == "one_shot":
                cells = len(records) * max(map(len, steps)) * (len(records.stress) + len(steps[0][0].stress))
                limits.check("max_cells", cells, "rows × steps × stresses", "Give the stresses as profiles.")
        refuse_any(shared_name_faults(records, self.data.histories.stress))
        return self

    @property
    def kind(self) -> Kind:
        return self.records.kind

    @cached_property
    def protocol(self) -> Protocol:
        return self.design.to_protocol() if self.design else Protocol()

    @cached_property
    def data(self) -> Any:
        """`LifeData`, or for degradation `Readings`."""
        if self.kind == "degradation":
            return readings_of(self.records, self.protocol)
        return assemble(self.records, self.protocol)

    @cached_property
    def replay(self) -> Design:
        """The design that a simulation of this test follows."""
        return design_of(self.data)

    @cached_property
    def summary(self) -> DatasetSummary:
        data, records = self.data, self.records
        if isinstance(data, Readings):
            return self._summary_of_readings(data)
        failures = int(data.failures[0])
        by_cause = np.bincount(data.cause[0] + 1, data.count[0], len(data.causes) + 1)[1 : len(data.causes) + 1]
        return DatasetSummary(
            units=data.units,
            failures=failures,
            survivors=data.units - failures,
            unlisted_survivors=data.units - failures - int(records.survived.sum()),
            rows=len(records),
            steps=data.histories.steps,
            causes={cause: int(count) for cause, count in zip(data.causes, by_cause, strict=True)},
            stresses=self._stress_summaries(),
            factors=[_factor_summary(name, levels, records) for name, levels in records.factors.items()],
            late_entries=_late_entries(records),
            has_intervals=data.has_intervals,
            longest_time=data.last_seen.max(),
        )

    def _stress_summaries(self) -> list[StressSummary]:
        levels = {name: self.data.histories.stress_levels(name) for name in self.data.histories.stress}
        return [
            StressSummary(name=name, unit=self.stress_units.get(name), lowest=own[0], highest=own[-1], levels=len(own))
            for name, own in levels.items()
        ]

    def _summary_of_readings(self, data: Readings) -> DatasetSummary:
        unaged, factors = data.value[0, data.time == 0], []
        for name, levels in data.histories.factors.items():
            units = np.bincount(levels.codes[data.history]).tolist()
            factors.append(FactorSummary(name=name, levels=dict(zip(levels.names, units, strict=True))))
        return DatasetSummary(
            units=data.units,
            failures=0,
            survivors=0,
            unlisted_survivors=0,
            rows=len(data.time),
            steps=1,
            causes={},
            stresses=self._stress_summaries(),
            factors=factors,
            has_intervals=False,
            longest_time=data.time.max(),
            readings=ReadingsSummary(
                repeated=data.repeated,
                lowest=data.value.min(),
                highest=data.value.max(),
                exact_start=unaged[0] if len(unaged) > 1 and np.ptp(unaged) == 0 else None,
            ),
        )

    @property
    def lists_every_unit(self) -> bool:
        """Whether its kind leaves no room for survivors that nobody listed."""
        return self.kind in ("one_shot", "degradation")

    @property
    def warnings(self) -> list[Caution]:
        if self.summary.survivors or self.lists_every_unit or self.protocol.units or self.protocol.profile_units:
            return []
        message = (
            "No survivor is listed, so every unit is taken to have failed. If some outlived the test, list them or "
            "give the number of units and the end of the test; otherwise life is underestimated."
        )
        return [Caution(code="no_survivors", message=message)]

    def observations(self, rows: slice = slice(None)) -> list[dict[str, Any]]:
        """The rows as a request would give them."""
        return rows_of(self.records, rows)


def _check_sizes(records: Records, limits: Limits) -> None:
    check_columns(len(records), records.stress, records.factors, records.cause_names, limits)
    for name, levels in records.factors.items():
        limits.check("max_levels", len(levels.names), f"levels of '{name}'", "Merge rare levels, or leave it out.")
    listed = records.failed.sum(dtype=float) + records.survived.sum(dtype=float)
    limits.check("max_units", listed, "units", "Check the counts.")


def _factor_summary(name: str, levels: Labels, records: Records) -> FactorSummary:
    units = np.bincount(levels.codes, records.failed + records.survived, len(levels.names))
    return FactorSummary(name=name, levels={level: int(n) for level, n in zip(levels.names, units, strict=True)})


def _late_entries(records: Records) -> int:
    return 0 if records.entered is None else int((records.failed + records.survived)[records.entered > 0].sum())
