"""The life of a job: tried at once or queued in the database, leased by one server, and finished or resumed."""

import logging
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from app.errors import CannotStore, InternalError, NotFound, Refusal, Unavailable, problem_document
from app.jobs.engines import Engine
from app.jobs.runner import JobRunner, Stopped, stop_signal
from app.jobs.task import LIGHT_WORK, SHORT_WORK, Customer, Task
from app.jobs.worker import is_alive
from app.settings import VERSION
from app.store.computations import ComputationStore
from app.store.tables import ComputationRow, now

log = logging.getLogger(__name__)

Outcome = dict[str, Any]

_TICK = 0.5  # seconds between heartbeats
_LEASE = timedelta(seconds=20)
# Of long jobs, and as many again of short ones, which so never queue behind the long.
_JOBS_AT_ONCE = 4
# In seconds. Checking a request may outlast a shorter `wait`, so that a bad request is still refused at once.
_TIME_TO_CHECK = 1.0
# Work that was taken for light, or for short, has lost that standing after so many seconds.
_LIGHT_SECONDS, _SHORT_SECONDS = 2.0, 30.0
# A thread cannot be killed. Once so many are held by work that was wrongly taken for light, all work goes to workers.
_MOST_OVERRUNS = 2


@dataclass(eq=False)
class _Job:
    row: ComputationRow
    runner: JobRunner = field(default_factory=JobRunner)
    started: float = field(default_factory=time.monotonic)
    ended: threading.Event = field(default_factory=threading.Event)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def counts_as_short(self) -> bool:
        return _is_short(self.row) and self.seconds < _SHORT_SECONDS


def _is_short(row: ComputationRow) -> bool:
    return row.work is not None and row.work <= SHORT_WORK


@dataclass(eq=False)
class _FirstTry:
    """What a new job's thread and the request that waits for it tell each other."""

    checked: threading.Event = field(default_factory=threading.Event)
    finished: threading.Event = field(default_factory=threading.Event)
    decided: threading.Event = field(default_factory=threading.Event)
    described: dict[str, Any] = field(default_factory=dict)
    outcome: Outcome | None = None
    failure: Exception | None = None
    goes_on_as_job: bool = False


class Jobs:
    """`prepare` turns a row into its task, or refuses it."""

    def __init__(
        self, store: ComputationStore, engine: Engine, prepare: Callable[[ComputationRow], Task], shared: bool
    ) -> None:
        self._store, self._engine, self._prepare, self._shared = store, engine, prepare, shared
        self._owner = f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(4)}"
        self._running: dict[str, _Job] = {}
        self._unstored_errors: dict[str, dict[str, Any]] = {}
        self._wake, self._closing = threading.Event(), threading.Event()
        self._keeper = threading.Thread(target=self._keep, name="jobs", daemon=True)

    def start(self) -> None:
        self._keeper.start()

    def close(self) -> None:
        """Unfinished jobs go back to the queue, with their checkpoints."""
        self._closing.set()
        self.wake()
        if self._keeper.is_alive():
            self._keeper.join()
        jobs = list(self._running.values())
        for job in jobs:
            job.runner.stop.set()
        for job in jobs:
            job.ended.wait(10)

    def wake(self) -> None:
        """Look at the store now: something was added, cancelled or deleted."""
        self._wake.set()

    def unstored_error(self, job_id: str) -> dict[str, Any] | None:
        """The problem of a job that failed here, on a disk too full to say even that."""
        return self._unstored_errors.get(job_id)

    # A new job

    def submit(self, row: ComputationRow, wait: float, most_unfinished: int) -> None:
        """Store the row: done if its work is light and ends promptly, and otherwise as a job.

        A prompt refusal is raised, and stores nothing. All work is on another thread, so no wrong estimate of its
        cost can hold this one.
        """
        job, first = _Job(row), _FirstTry()
        threading.Thread(target=self._try_first, args=(job, first), name=f"job-{row.id}", daemon=True).start()
        try:
            patience = min(wait, _LIGHT_SECONDS)
            first.checked.wait(max(patience, _TIME_TO_CHECK))
            is_finished = first.finished.wait(max(patience - job.seconds, 0))
            if is_finished and first.failure and (wait > 0 or not first.described):
                raise first.failure
            _fill(row, first.described)
            if is_finished and first.outcome and wait > 0:
                _fill(row, first.outcome | {"finished_at": now()})
                self._store.add(row)
            elif is_finished and not (first.outcome or first.failure):
                self._store.add(row, most_unfinished)
                self.wake()
            else:
                _fill(row, {"status": "running", "owner": self._owner, "heartbeat_at": now()})
                self._store.add(row, most_unfinished)
                self._running[row.id], first.goes_on_as_job = job, True
                log.info("Running job %s", row.id)
        finally:
            if not first.goes_on_as_job:
                job.runner.stop.set()
            first.decided.set()

    def _try_first(self, job: _Job, first: _FirstTry) -> None:
        stop_signal.set(job.runner.stop)
        try:
            task = self._prepare(job.row)
            first.described = _described(task)
            if self._may_run_here(task):
                first.checked.set()
                first.outcome = self._carried_out(job, task)
        except Exception as error:
            first.failure = error
        first.finished.set()
        first.checked.set()
        first.decided.wait()
        if first.goes_on_as_job:
            self._conclude(job, _failed(job, first.failure) if first.failure else first.outcome, first.described)

    def _may_run_here(self, task: Task) -> bool:
        jobs = list(self._running.values())
        overruns = sum(job.runner.is_computing_here and job.seconds > _LIGHT_SECONDS for job in jobs)
        return task.work <= LIGHT_WORK and overruns < _MOST_OVERRUNS

    # Queued jobs

    def _keep(self) -> None:
        while not self._closing.is_set():
            self._wake.clear()
            try:
                self._renew_leases()
                self._claim_work()
            except Unavailable:
                self._closing.wait(2)
            except Exception:
                log.exception("The job keeper failed, and will try again")
            self._wake.wait(_TICK)

    def _renew_leases(self) -> None:
        for job_id, job in list(self._running.items()):
            fraction, seconds_left = job.runner.progress
            progress: dict[str, Any] = {"fraction_done": fraction, "seconds_left": seconds_left} if fraction else {}
            if not self._store.renew(job_id, self._owner, **progress):
                job.runner.stop.set()
            state, job.runner.unsaved = job.runner.unsaved, None
            if state is not None:
                # A job can do without its checkpoint, and the others must not wait for room for it.
                with suppress(CannotStore):
                    self._store.renew(job_id, self._owner, checkpoint={"version": VERSION, "state": state})

    def _claim_work(self) -> None:
        for row in self._store.unfinished():
            alike = sum(job.counts_as_short == _is_short(row) for job in list(self._running.values()))
            may_start = alike < _JOBS_AT_ONCE and row.id not in self._running and self._is_free(row)
            if may_start and self._store.claim(row, self._owner):
                self._running[row.id] = job = _Job(row)
                threading.Thread(target=self._run, args=(job,), name=f"job-{row.id}", daemon=True).start()

    def _is_free(self, row: ComputationRow) -> bool:
        if row.owner is None or row.heartbeat_at is None or now() - row.heartbeat_at > _LEASE:
            return True
        # A database file is on this machine, so a dead owner is known for dead without waiting out its lease.
        host, pid, _ = row.owner.rsplit(":", 2)
        return not self._shared and host == socket.gethostname() and not is_alive(int(pid))

    def _run(self, job: _Job) -> None:
        stop_signal.set(job.runner.stop)
        outcome: Outcome | None
        described = {}
        try:
            row = self._store.get(None, job.row.id, to_run=True)
            task = self._prepare(row)
            described, job.row.work = _described(task), task.work
            # Another version may cut or draw its chunks otherwise, so it starts again.
            if row.checkpoint and row.checkpoint["version"] == VERSION:
                job.runner.checkpoint = row.checkpoint["state"]
            log.info("%s job %s", "Resuming" if job.runner.checkpoint else "Running", row.id)
            outcome = self._carried_out(job, task)
        except Exception as error:
            outcome = _failed(job, error)
        self._conclude(job, outcome, described)

    # Either kind

    def _carried_out(self, job: _Job, task: Task) -> Outcome:
        seconds_here = _LIGHT_SECONDS if self._may_run_here(task) else 0
        job.runner.assign(self._engine, Customer.for_work(task.work), task.work, seconds_here)
        result = task.run(job.runner).model_dump(mode="json")
        return {"status": "done", "fraction_done": 1.0, "result": result, "record": job.runner.record}

    def _conclude(self, job: _Job, outcome: Outcome | None, described: dict[str, Any]) -> None:
        """Store the outcome; with none, the job goes back to the queue.

        While the database is away this server holds on to the job, so that it is not computed again.
        """
        job_id = job.row.id
        try:
            while True:
                try:
                    if outcome:
                        self._store.finish(job_id, self._owner, version=VERSION, **described, **outcome)
                    else:
                        self._store.release(job_id, self._owner, **described)
                    return
                except NotFound as deleted:
                    outcome, described = _failed(job, deleted), {}
                except Unavailable as fault:
                    if outcome and isinstance(fault, CannotStore):
                        if outcome["status"] == "done":
                            refusal = CannotStore(f"The result could not be stored. {fault.detail}")
                            outcome, described = _failed(job, refusal), {}
                            continue
                        self._unstored_errors[job_id], described = outcome["error"], {}
                    if self._closing.wait(1):
                        log.info("Job %s ended without being stored", job_id)
                        return
        finally:
            del self._running[job_id]
            self._unstored_errors.pop(job_id, None)
            job.ended.set()
            self.wake()


def _fill(row: ComputationRow, values: dict[str, Any]) -> None:
    for name, value in values.items():
        setattr(row, name, value)


def _described(task: Task) -> dict[str, Any]:
    return {"title": task.title, "dataset_id": task.dataset_id, "fit_id": task.fit_id, "work": float(task.work)}


def _failed(job: _Job, error: Exception) -> Outcome | None:
    if isinstance(error, Stopped):
        return None
    if isinstance(error, Refusal):
        return {"status": "failed", "error": problem_document(error)}
    log.error("Job %s failed", job.row.id, exc_info=error)
    fault = InternalError(f"The computation failed unexpectedly. The server's log has the cause, under {job.row.id}.")
    return {"status": "failed", "error": problem_document(fault)}
