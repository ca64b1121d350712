"""The life of a job: queued in the database, leased by one server, and finished, cancelled or resumed."""

import logging
import os
import secrets
import socket
import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from app.errors import InternalError, NotFound, Refusal, Unavailable, problem_document
from app.jobs.engines import Engine
from app.jobs.runner import JobRunner, Stopped
from app.jobs.task import LIGHT_WORK, Task
from app.jobs.worker import is_alive
from app.settings import VERSION
from app.store.computations import ComputationStore
from app.store.tables import ComputationRow, now

log = logging.getLogger(__name__)

_TICK = 0.5  # seconds between heartbeats
_LEASE = timedelta(seconds=20)
# Running jobs share the workers chunk by chunk, so a short one is not stuck behind a long one.
_LONG_JOBS_AT_ONCE = 4


@dataclass
class _Job:
    runner: JobRunner
    thread: threading.Thread
    is_long: bool


class Jobs:
    """`prepare` turns a stored row back into its task."""

    def __init__(
        self, store: ComputationStore, engine: Engine, prepare: Callable[[ComputationRow], Task], shared: bool
    ) -> None:
        self._store, self._engine, self._prepare, self._shared = store, engine, prepare, shared
        self._owner = f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(4)}"
        self._running: dict[str, _Job] = {}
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
            job.thread.join(10)
        self._engine.close()

    def wake(self) -> None:
        """Look at the store now: something was added, cancelled or deleted."""
        self._wake.set()

    def submit(self, row: ComputationRow, task: Task, at_once: bool, most_unfinished: int) -> None:
        """Store the row. If the task is light and wanted `at_once`, it is stored done, or refused and not stored."""
        if task.work > LIGHT_WORK:
            self._store.add(row, most_unfinished)
            self.wake()
        elif at_once:
            runner = JobRunner()
            row.result, row.record = task.run(runner).model_dump(mode="json"), runner.record
            row.status, row.fraction_done, row.finished_at = "done", 1.0, now()
            self._store.add(row)
        else:
            row.status, row.owner, row.heartbeat_at = "running", self._owner, now()
            self._store.add(row, most_unfinished)
            self._launch(row.id, is_long=False)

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
            state, job.runner.unsaved = job.runner.unsaved, None
            if state is not None:
                progress["checkpoint"] = {"version": VERSION, "state": state}
            if not self._store.renew(job_id, self._owner, **progress):
                job.runner.stop.set()

    def _claim_work(self) -> None:
        for row in self._store.unfinished():
            has_room = sum(job.is_long for job in list(self._running.values())) < _LONG_JOBS_AT_ONCE
            if has_room and row.id not in self._running and self._is_free(row) and self._store.claim(row, self._owner):
                self._launch(row.id, is_long=True)

    def _is_free(self, row: ComputationRow) -> bool:
        if row.owner is None or row.heartbeat_at is None or now() - row.heartbeat_at > _LEASE:
            return True
        # A database file is on this machine, so a dead owner is known for dead without waiting out its lease.
        host, pid, _ = row.owner.rsplit(":", 2)
        return not self._shared and host == socket.gethostname() and not is_alive(int(pid))

    def _launch(self, job_id: str, is_long: bool) -> None:
        runner = JobRunner()
        thread = threading.Thread(target=self._run, args=(job_id, runner), name=f"job-{job_id}", daemon=True)
        self._running[job_id] = _Job(runner, thread, is_long)
        thread.start()

    def _run(self, job_id: str, runner: JobRunner) -> None:
        try:
            if outcome := self._outcome(job_id, runner):
                self._store.finish(job_id, self._owner, version=VERSION, **outcome)
            else:
                self._store.release(job_id, self._owner)
        except (NotFound, Unavailable):
            # Deleted, or the database is away: then the lease runs out and the job is taken up again.
            log.info("Job %s ended without being stored", job_id)
        finally:
            del self._running[job_id]
            self.wake()

    def _outcome(self, job_id: str, runner: JobRunner) -> dict[str, Any] | None:
        row = self._store.get(None, job_id)
        try:
            task = self._prepare(row)
            runner.work, runner.engine = task.work, self._engine if task.work > LIGHT_WORK else None
            # Another version may cut or draw its chunks otherwise, so it starts again.
            if row.checkpoint and row.checkpoint["version"] == VERSION:
                runner.checkpoint = row.checkpoint["state"]
            log.info("%s job %s", "Resuming" if runner.checkpoint else "Running", job_id)
            result = task.run(runner).model_dump(mode="json")
            return {"status": "done", "fraction_done": 1.0, "result": result, "record": runner.record}
        except Stopped:
            return None
        except Refusal as refusal:
            return {"status": "failed", "error": problem_document(refusal)}
        except Exception:
            log.exception("Job %s failed", job_id)
            fault = InternalError(
                f"The computation failed unexpectedly. The server's log has the cause, under {job_id}."
            )
            return {"status": "failed", "error": problem_document(fault)}
