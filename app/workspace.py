"""The application as its routes see it: data sets and computations, stored and running."""

from collections.abc import Mapping, Sequence
from typing import Any

from app.computation_types import TYPES
from app.datasets import Dataset
from app.errors import InvalidInput, Unavailable
from app.importing.upload import Upload
from app.jobs.engines import DaskEngine, Engine
from app.jobs.local_engine import LocalEngine
from app.jobs.service import Jobs
from app.jobs.shared import SharedWork
from app.jobs.task import Task
from app.presentation import Presentation
from app.revisions import check_use_conditions, revised
from app.schemas.base import Computation, Page, Problem, Request
from app.schemas.datasets import DatasetListing, DatasetResource
from app.schemas.versions import DatasetPatch, Edit, Exclusion, VersionListing, VersionRequest
from app.settings import VERSION, Settings
from app.store.computations import ComputationStore
from app.store.database import Database
from app.store.datasets import DatasetStore, new_id
from app.store.maintenance import migrate
from app.store.tables import ComputationRow, DatasetRow, now
from app.store.versions import next_version
from app.stored_library import StoredLibrary, envelope

_ROWS_IN_A_RESOURCE = 2000


class Workspace:
    def __init__(self, settings: Settings) -> None:
        """Opens and migrates the database and reaches the engine, or refuses in plain words."""
        self.limits = self.settings = settings
        self._database = Database.of(settings)
        self._local = LocalEngine(settings.workers)
        try:
            migrate(self._database, settings.data_dir / "backups")
            self._engine: Engine = DaskEngine(settings.dask_scheduler) if settings.dask_scheduler else self._local
        except BaseException:
            self._database.close()
            raise
        self._datasets, self._computations = DatasetStore(self._database), ComputationStore(self._database)
        self._jobs = Jobs(self._computations, self._engine, self._task_of, shared=not self._database.is_sqlite)
        # Charts stay on this machine even beside a cluster, whose workers cannot be stopped.
        self._shared = SharedWork(self._local, settings.max_views)
        self.library = StoredLibrary(settings, self._datasets, self._computations, self._shared)
        self.presentation = Presentation(self.library, self._shared)

    def start(self) -> None:
        self._jobs.start()

    def close(self) -> None:
        self._jobs.close()
        self._shared.close()
        self._engine.close()
        self._local.close()
        self._database.close()

    def check_health(self) -> None:
        self._computations.unfinished()
        # Anyone may ask, so this does not give the scheduler's address.
        if not self._engine.is_reachable():
            raise Unavailable("The Dask scheduler cannot be reached, so only quick computations can run. Start it.")

    # Data sets

    def add_dataset(
        self, dataset: Dataset, uploads: Mapping[str, Upload] | None = None, options: Request | None = None
    ) -> DatasetResource:
        """`dataset` must have been checked."""
        chosen = options.model_dump(mode="json", exclude_unset=True) if options else {}
        row = self._datasets.add(dataset, uploads or {}, chosen)
        self.library.keep_dataset(row.id, dataset)
        return _dataset_resource(row, dataset)

    def dataset_resource(self, dataset_id: str) -> DatasetResource:
        return _dataset_resource(self._datasets.row(dataset_id), self.library.dataset(dataset_id))

    def add_version(self, parent_id: str, request: VersionRequest) -> DatasetResource:
        revision = revised(self.library.dataset(parent_id), request, self.limits)
        edits = [edit.model_dump(mode="json") for edit in revision.edits]
        history = {
            "change": revision.change,
            "reason": request.reason,
            "edits": edits,
            "exclusions": revision.exclusions,
        }
        row = self._datasets.add(
            revision.dataset, {}, {}, lambda session: next_version(session, parent_id, history, self.limits)
        )
        self.library.keep_dataset(row.id, revision.dataset)
        return _dataset_resource(row, revision.dataset)

    def annotate_dataset(self, dataset_id: str, patch: DatasetPatch) -> DatasetResource:
        changes = patch.model_dump(exclude_unset=True)
        if "name" in changes and patch.name is None:
            raise InvalidInput.at("name", "A data set needs a name. Give one, or leave this field out.")
        check_use_conditions(patch.use_conditions or {}, self.library.dataset(dataset_id).summary)
        self._datasets.annotate(dataset_id, changes)
        return self.dataset_resource(dataset_id)

    def dataset_listing(self, dataset_id: str) -> DatasetListing:
        return _listing(self._datasets.row(dataset_id))

    def datasets(self, offset: int, limit: int, **matching: Any) -> Page[DatasetListing]:
        rows, total = self._datasets.page(offset, limit, **matching)
        return Page[DatasetListing](items=list(map(_listing, rows)), total=total, offset=offset, limit=limit)

    def versions(self, dataset_id: str, offset: int, limit: int) -> Page[DatasetListing]:
        return self.datasets(offset, limit, lineage_id=self._datasets.row(dataset_id).details.lineage_id)

    def original(self, dataset_id: str, field: str) -> Upload:
        return self._datasets.upload(dataset_id, field)

    def delete_dataset(self, dataset_id: str) -> None:
        self._datasets.delete(dataset_id)
        self._jobs.wake()

    # Computations

    def submit(self, type: str, request: Request, fit_id: str | None, wait: float) -> dict[str, Any]:
        """The new resource, after at most `wait` seconds; far sooner if its work is not light."""
        if request.is_random and getattr(request, "seed", None) is None:
            request = request.model_copy(update={"seed": request.default_seed()})
        # The title and the parents stand until the request has been checked, which may outlast this call.
        fit = self.library.done("fit", fit_id) if fit_id is not None else None
        row = ComputationRow(
            id=new_id(),
            type=type,
            status="queued",
            title=TYPES[type].summary,
            dataset_id=fit.dataset_id if fit else getattr(request, "dataset_id", None),
            fit_id=fit_id,
            seed=getattr(request, "seed", None) if request.is_random else None,
            version=VERSION,
            created_at=now(),
            fraction_done=0.0,
            request=request.model_dump(mode="json", exclude_unset=True),
            **dict.fromkeys(("finished_at", "seconds_left", "error", "result", "work")),
        )
        self._jobs.submit(row, wait, self.limits.max_queue)
        return self._resource(row)

    def found_or_submitted(self, type: str, asked: dict[str, Any], fit_id: str | None, wait: float) -> Computation:
        """The computation that has answered just this request, or is answering it; or else a new one."""
        request = TYPES[type].requests.validate_python(asked)
        if row := self._computations.find(type, request.model_dump(mode="json", exclude_unset=True), fit_id):
            return self._current(envelope(row))
        return Computation.model_validate(self.submit(type, request, fit_id, wait))

    def request_of(self, computation_id: str) -> dict[str, Any]:
        return self._computations.request(computation_id)

    def _task_of(self, row: ComputationRow) -> Task:
        kind = TYPES[row.type]
        request = kind.requests.validate_python(row.request)
        if kind.under_fit:
            return kind.prepare(request, self.library.fitted(row.fit_id or ""), self.library)
        return kind.prepare(request, self.library)

    def resource(self, type: str | None, computation_id: str) -> dict[str, Any]:
        """The stored result is returned as it was written, whichever version wrote it."""
        return self._resource(self._computations.get(type, computation_id))

    def _resource(self, row: ComputationRow) -> dict[str, Any]:
        return self._current(envelope(row)).model_dump(mode="json") | {"request": row.request} | (row.result or {})

    def _current(self, stored: Computation) -> Computation:
        error = self._jobs.unstored_error(stored.id) if stored.status == "running" else None
        return stored.model_copy(update={"status": "failed", "error": Problem(**error)}) if error else stored

    def job(self, computation_id: str, type: str | None = None) -> Computation:
        return self._current(envelope(self._computations.heading(type, computation_id)))

    def computations(self, offset: int, limit: int, **matching: Sequence[str]) -> Page[Computation]:
        page = self.library.computations(offset, limit, **matching)
        return page.model_copy(update={"items": list(map(self._current, page.items))})

    def cancel(self, computation_id: str) -> Computation:
        self._computations.cancel(computation_id)
        self._jobs.wake()
        return self.job(computation_id)

    def delete(self, type: str | None, computation_id: str) -> None:
        self._computations.delete(type, computation_id)
        self._jobs.wake()


def _listing(row: DatasetRow) -> DatasetListing:
    values = {
        name: getattr(row.details if name in VersionListing.model_fields else row, name)
        for name in DatasetListing.model_fields
    }
    return DatasetListing.model_validate(values)


def _dataset_resource(row: DatasetRow, dataset: Dataset) -> DatasetResource:
    return DatasetResource(
        **dict(_listing(row)),
        edits=[Edit(**each) for each in row.details.edits],
        exclusions=[Exclusion(**each) for each in row.details.exclusions],
        design=dataset.design,
        stress_units=row.stress_units,
        warnings=dataset.warnings,
        ignored=list(dataset.ignored),
        observations=dataset.observations() if len(dataset.records) <= _ROWS_IN_A_RESOURCE else None,
    )
