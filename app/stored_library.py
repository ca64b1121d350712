"""The library as the database holds it, with what was read lately kept in memory."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from app.analyses.fits import single_fit_work
from app.computation_types import API_ROOT, TYPES
from app.datasets import Dataset
from app.errors import NotReady
from app.jobs.shared import SharedWork
from app.library import Fitted
from app.memory import Recent
from app.schemas.base import Computation, Page, Progress
from app.schemas.fits import FitRequest, FitResult
from app.schemas.versions import DatasetVersion
from app.settings import MEGABYTE, Limits
from app.store.computations import ComputationStore, Heading
from app.store.datasets import DatasetStore
from app.store.tables import ComputationRow
from app.stored_fits import fit_from, premises_of, rebuilt_record, record_from_result
from models.core.fit import Fit

_ROWS_IN_MEMORY = 1_200_000
# As JSON. Their objects take several times as much.
_RESULTS_IN_MEMORY = 16 * MEGABYTE


def _fit_weight(fit: Fit) -> float:
    return (
        1000
        + fit.data.rows
        + np.size(getattr(fit.data, "value", ()))
        + (0 if fit.draws is None else fit.draws.size / 10)
    )


def envelope(row: ComputationRow | Heading) -> Computation:
    copied = {name: getattr(row, name) for name in Computation.model_fields.keys() - {"url", "progress"}}
    return Computation(
        url=f"{API_ROOT}/{TYPES[row.type].collection}/{row.id}",
        progress=Progress(fraction=row.fraction_done, seconds_left=row.seconds_left),
        **copied,
    )


class StoredLibrary:
    """Each method asks the database whether its subject still exists, since another server may have deleted it."""

    def __init__(
        self, limits: Limits, datasets: DatasetStore, computations: ComputationStore, shared: SharedWork
    ) -> None:
        self.limits, self._datasets, self._computations, self._shared = limits, datasets, computations, shared
        self._recent_datasets = Recent[Dataset](_ROWS_IN_MEMORY, lambda dataset: 1000 + len(dataset.records))
        self._recent_fits = Recent[Fit](_ROWS_IN_MEMORY, _fit_weight)
        self._recent_results = Recent[tuple[Any, int]](_RESULTS_IN_MEMORY, lambda sized: sized[1])

    def dataset(self, dataset_id: str) -> Dataset:
        # Its name is all of it that can change.
        return self._recent_datasets.get(
            (dataset_id, self.dataset_name(dataset_id)), lambda: self._datasets.load(dataset_id)
        )

    def dataset_name(self, dataset_id: str) -> str:
        return self._datasets.name(dataset_id)

    def version(self, dataset_id: str) -> DatasetVersion:
        return DatasetVersion.model_validate(self._datasets.row(dataset_id).details, from_attributes=True)

    def keep_dataset(self, dataset_id: str, dataset: Dataset) -> None:
        self._recent_datasets.get((dataset_id, dataset.name), lambda: dataset)

    def done(self, type: str | None, computation_id: str) -> Computation:
        row = self._computations.heading(type, computation_id)
        if row.status != "done":
            raise NotReady(f"'{computation_id}' has no result: its status is {row.status}.")
        return envelope(row)

    def computations(self, offset: int, limit: int, **matching: Sequence[str]) -> Page[Computation]:
        rows, total = self._computations.page(offset, limit, **matching)
        return Page[Computation](items=list(map(envelope, rows)), total=total, offset=offset, limit=limit)

    def result_json(self, type: str, computation_id: str) -> str:
        self.done(type, computation_id)
        return self._computations.result_json(computation_id)

    def result(self, type: str, computation_id: str) -> dict[str, Any]:
        result: dict[str, Any] = json.loads(self.result_json(type, computation_id))
        return result

    def document(self, type: str, computation_id: str) -> Any:
        """The result, read with its type's schema."""

        def read() -> tuple[Any, int]:
            text = self._computations.result_json(computation_id)
            return TYPES[type].result.model_validate(json.loads(text)), len(text)

        self.done(type, computation_id)
        return self._recent_results.get(computation_id, read)[0]

    def fitted(self, fit_id: str) -> Fitted:
        dataset_id = self.done("fit", fit_id).dataset_id or ""
        dataset = self.dataset(dataset_id)
        if not self._computations.has_record(fit_id):
            self._shared.result(("record", fit_id), lambda: self._add_record(fit_id, dataset), keep=False)

        def read() -> Fit:
            return fit_from(self._computations.record(fit_id), *self._request_and_result(fit_id), dataset.data)

        return Fitted(fit_id, dataset_id, dataset, self._recent_fits.get(fit_id, read))

    def _request_and_result(self, fit_id: str) -> tuple[FitRequest, FitResult]:
        row = self._computations.get("fit", fit_id)
        return FitRequest.model_validate(row.request), FitResult.model_validate(row.result)

    def _add_record(self, fit_id: str, dataset: Dataset) -> bytes:
        """To a fit from storage format 0001. That costs no more than the fit did, which was within the limits."""
        known = *self._request_and_result(fit_id), dataset.data
        record = record_from_result(*known)
        if record is None:
            structure, estimator = premises_of(*known)
            record = self._shared.call(single_fit_work(structure, dataset.data, estimator), rebuilt_record, *known)
        self._computations.add_record(fit_id, record)
        return record
