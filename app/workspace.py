"""The application as its routes see it: data sets and computations, stored and running."""

from collections.abc import Mapping, Sequence
from typing import Any

from app.computation_types import API_ROOT, TYPES
from app.datasets import Dataset
from app.errors import NotReady
from app.importing.upload import Upload
from app.jobs.engines import engine_for
from app.jobs.service import Jobs
from app.jobs.task import Task
from app.library import Fitted
from app.memory import Recent
from app.schemas.base import Computation, Page, Progress, Request, new_seed
from app.schemas.datasets import DatasetListing, DatasetResource
from app.schemas.fits import FitRequest, FitResult
from app.settings import VERSION, Settings
from app.store.computations import ComputationStore
from app.store.database import Database
from app.store.datasets import DatasetStore, new_id
from app.store.maintenance import migrate
from app.store.tables import ComputationRow, DatasetRow, now
from app.stored_fits import fit_from, rebuilt_record, record_from_result
from models.core.fit import Fit

_ROWS_IN_MEMORY = 1_200_000
_ROWS_IN_A_RESOURCE = 2000


def _fit_weight(fit: Fit) -> float:
    return 1000 + fit.data.rows + (0 if fit.draws is None else fit.draws.size / 10)


class Workspace:
    def __init__(self, settings: Settings) -> None:
        """Opens and migrates the database and reaches the engine, or refuses in plain words."""
        self.limits = self.settings = settings
        self._database = Database.of(settings)
        try:
            migrate(self._database, settings.data_dir / "backups")
            engine = engine_for(settings)
        except BaseException:
            self._database.close()
            raise
        self._datasets, self._computations = DatasetStore(self._database), ComputationStore(self._database)
        self._jobs = Jobs(self._computations, engine, self._task_of, shared=not self._database.is_sqlite)
        self._recent_datasets = Recent[Dataset](_ROWS_IN_MEMORY, lambda dataset: 1000 + len(dataset.records))
        self._recent_fits = Recent[Fit](_ROWS_IN_MEMORY, _fit_weight)

    def start(self) -> None:
        self._jobs.start()

    def close(self) -> None:
        self._jobs.close()
        self._database.close()

    def check_health(self) -> None:
        self._computations.unfinished()

    # Data sets

    def add_dataset(
        self, dataset: Dataset, uploads: Mapping[str, Upload] | None = None, options: Request | None = None
    ) -> DatasetResource:
        """`dataset` must have been checked."""
        chosen = options.model_dump(mode="json", exclude_unset=True) if options else {}
        row = self._datasets.add(dataset, uploads or {}, chosen)
        return _dataset_resource(row, self._recent_datasets.get(row.id, lambda: dataset))

    def dataset(self, dataset_id: str) -> Dataset:
        return self._loaded(self._datasets.row(dataset_id).id)

    def _loaded(self, dataset_id: str) -> Dataset:
        return self._recent_datasets.get(dataset_id, lambda: self._datasets.load(dataset_id))

    def dataset_resource(self, dataset_id: str) -> DatasetResource:
        return _dataset_resource(self._datasets.row(dataset_id), self._loaded(dataset_id))

    def datasets(self, offset: int, limit: int) -> Page[DatasetListing]:
        rows, total = self._datasets.page(offset, limit)
        items = [DatasetListing.model_validate(row, from_attributes=True) for row in rows]
        return Page[DatasetListing](items=items, total=total, offset=offset, limit=limit)

    def original(self, dataset_id: str, field: str) -> Upload:
        return self._datasets.upload(dataset_id, field)

    def delete_dataset(self, dataset_id: str) -> None:
        self._datasets.delete(dataset_id)
        self._jobs.wake()

    # Computations

    def submit(self, type: str, request: Request, fit_id: str | None, at_once: bool) -> dict[str, Any]:
        if request.is_random and getattr(request, "seed", None) is None:
            request = request.model_copy(update={"seed": new_seed()})
        task = self._prepare(type, request, fit_id)
        row = ComputationRow(
            id=new_id(),
            type=type,
            status="queued",
            title=task.title,
            dataset_id=task.dataset_id,
            fit_id=task.fit_id,
            seed=getattr(request, "seed", None) if request.is_random else None,
            version=VERSION,
            created_at=now(),
            fraction_done=0.0,
            request=request.model_dump(mode="json", exclude_unset=True),
            **dict.fromkeys(("finished_at", "seconds_left", "error", "result")),
        )
        self._jobs.submit(row, task, at_once, self.limits.max_queue)
        return _resource(row)

    def _prepare(self, type: str, request: Request, fit_id: str | None) -> Task:
        return TYPES[type].prepare(request, *([self.fitted(fit_id)] if fit_id is not None else []), self)

    def _task_of(self, row: ComputationRow) -> Task:
        return self._prepare(row.type, TYPES[row.type].requests.validate_python(row.request), row.fit_id)

    def resource(self, type: str | None, computation_id: str) -> dict[str, Any]:
        """The stored result is returned as it was written, whichever version wrote it."""
        return _resource(self._computations.get(type, computation_id))

    def job(self, computation_id: str, type: str | None = None) -> Computation:
        return _envelope(self._computations.get(type, computation_id, whole=False))

    def computations(self, offset: int, limit: int, **matching: Sequence[str]) -> Page[Computation]:
        rows, total = self._computations.page(offset, limit, **matching)
        return Page[Computation](items=[_envelope(row) for row in rows], total=total, offset=offset, limit=limit)

    def cancel(self, computation_id: str) -> Computation:
        self._computations.cancel(computation_id)
        self._jobs.wake()
        return self.job(computation_id)

    def delete(self, type: str | None, computation_id: str) -> None:
        self._computations.delete(type, computation_id)
        self._jobs.wake()

    def _done(self, type: str, computation_id: str) -> tuple[ComputationRow, dict[str, Any]]:
        row = self._computations.get(type, computation_id)
        if row.result is None:
            raise NotReady(f"'{computation_id}' has no result: its status is {row.status}.")
        return row, row.result

    def result(self, type: str, computation_id: str) -> dict[str, Any]:
        return self._done(type, computation_id)[1]

    def fitted(self, fit_id: str) -> Fitted:
        row, stored = self._done("fit", fit_id)
        request = FitRequest.model_validate(row.request)
        dataset = self._loaded(request.dataset_id)

        def read() -> Fit:
            premises = request, FitResult.model_validate(stored), dataset.data
            record = self._computations.record(fit_id)
            if record is None:
                record = self._computations.add_record(
                    fit_id, record_from_result(*premises) or rebuilt_record(*premises)
                )
            return fit_from(record, *premises)

        return Fitted(fit_id, request.dataset_id, dataset, self._recent_fits.get(fit_id, read))


def _dataset_resource(row: DatasetRow, dataset: Dataset) -> DatasetResource:
    return DatasetResource(
        **dict(DatasetListing.model_validate(row, from_attributes=True)),
        design=dataset.design,
        stress_units=row.stress_units,
        warnings=dataset.warnings,
        observations=dataset.observations() if len(dataset.records) <= _ROWS_IN_A_RESOURCE else None,
    )


def _envelope(row: ComputationRow) -> Computation:
    copied = {name: getattr(row, name) for name in Computation.model_fields.keys() - {"url", "progress"}}
    return Computation(
        url=f"{API_ROOT}/{TYPES[row.type].collection}/{row.id}",
        progress=Progress(fraction=row.fraction_done, seconds_left=row.seconds_left),
        **copied,
    )


def _resource(row: ComputationRow) -> dict[str, Any]:
    return _envelope(row).model_dump(mode="json") | {"request": row.request} | (row.result or {})
