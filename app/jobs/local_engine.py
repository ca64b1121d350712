"""Worker processes on this machine, shared fairly among jobs.

Each process is a loky executor of its own. In a common pool, killing one worker or losing it would break every job.
"""

import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future, wait
from dataclasses import dataclass, field
from typing import Any

import loky
from loky.process_executor import ShutdownExecutorError

from app.jobs.task import Customer
from app.jobs.worker import load_module, start_worker
from app.process_tuning import ONE_THREAD

# In seconds. Most chunks end sooner than a new process starts, so both a spare and a kill wait a little.
_BEFORE_A_SPARE, _BEFORE_A_KILL, _SPARE_IDLES = 0.5, 1.0, 60.0
_MISSED_BEFORE_A_START = 0.1


class _Worker:
    """Its process starts with its first chunk."""

    def __init__(self) -> None:
        self._pool = loky.ProcessPoolExecutor(1, initializer=start_worker, initargs=(os.getpid(),), env=ONE_THREAD)
        self._started = False
        self.idle_since = time.monotonic()

    def run(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        if not self._started:
            # Large arguments, sent to a process that is killed before it reads them, would block their sender for good.
            self._pool.submit(os.getpid).result()
            self._started = True
        return self._pool.submit(function, *arguments).result()

    def kill(self) -> None:
        self._pool.shutdown(wait=True, kill_workers=True)


@dataclass(eq=False)
class _Chunk:
    customer: Customer
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    future: Future[Any] = field(default_factory=Future)
    submitted: float = field(default_factory=time.monotonic)
    on_a_spare: bool = False


class LocalEngine:
    """A free worker goes to the job with the fewest chunks running, and among those to the one served longest ago."""

    def __init__(self, workers: int | None) -> None:
        self.workers: int = workers or loky.cpu_count()
        self._changed = threading.Condition()
        self._waiting: list[_Chunk] = []
        self._running: dict[_Chunk, _Worker] = {}
        self._idle: list[_Worker] = []
        self._dispatcher: threading.Thread | None = None
        self._closed, self._seconds_missed = False, 0.0

    @property
    def idle_workers(self) -> int:
        with self._changed:
            return 0 if self._waiting else max(min(len(self._idle), self.workers - 1 - len(self._running)), 0)

    def note_missed_workers(self, wanted: int, seconds: float, module: str) -> None:
        """A worker takes memory, so a server that only answers a quick question now and then starts none."""
        with self._changed:
            self._seconds_missed += seconds
            if self._seconds_missed < _MISSED_BEFORE_A_START or self._running or self._waiting:
                return
            self._seconds_missed, wanted = 0.0, min(wanted, self.workers - 1)
            # The idle ones take the first of these chunks, and each further one starts a worker.
            for _ in range(wanted if wanted > len(self._idle) else 0):
                self.submit(Customer(), load_module, module)

    def submit(self, customer: Customer, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        chunk = _Chunk(customer, function, arguments)
        with self._changed:
            self._waiting.append(chunk)
            if self._dispatcher is None:
                self._dispatcher = threading.Thread(target=self._dispatch, name="dispatcher", daemon=True)
                self._dispatcher.start()
            self._changed.notify()
        return chunk.future

    def _dispatch(self) -> None:
        while True:
            with self._changed:
                if self._closed:
                    return
                while chunk := self._next_chunk():
                    self._start(chunk)
                retired = self._idle.pop(0) if self._has_a_worker_too_many() else None
                if retired is None:
                    self._changed.wait(0.1 if self._waiting else _SPARE_IDLES)
            if retired:
                retired.kill()

    def _next_chunk(self) -> _Chunk | None:
        running = Counter(chunk.customer for chunk in self._running)
        spares = sum(chunk.on_a_spare for chunk in self._running)
        if len(self._running) - spares < self.workers:
            return min(self._waiting, key=lambda each: (running[each.customer], each.customer.served), default=None)
        for chunk in self._waiting:
            is_stuck = not running[chunk.customer] and time.monotonic() - chunk.submitted > _BEFORE_A_SPARE
            if is_stuck and spares < chunk.customer.spares:
                chunk.on_a_spare = True
                return chunk
        return None

    def _has_a_worker_too_many(self) -> bool:
        is_over = len(self._idle) + len(self._running) > self.workers
        return bool(is_over and self._idle and time.monotonic() - self._idle[0].idle_since > _SPARE_IDLES)

    def _start(self, chunk: _Chunk) -> None:
        self._waiting.remove(chunk)
        chunk.customer.served = time.monotonic()
        try:
            self._running[chunk] = worker = self._idle.pop() if self._idle else _Worker()
            threading.Thread(target=self._carry_out, args=(chunk, worker), name="chunk", daemon=True).start()
        except (OSError, RuntimeError) as error:
            self._running.pop(chunk, None)
            chunk.future.set_exception(BrokenExecutor(error))

    def _carry_out(self, chunk: _Chunk, worker: _Worker) -> None:
        result, failure = None, None
        try:
            result = worker.run(chunk.function, chunk.arguments)
        except BaseException as error:
            failure = error
        with self._changed:
            # Whoever takes a chunk out of `_running` decides what becomes of its worker.
            if self._running.pop(chunk, None) and not (failure and self.lost(failure)):
                worker.idle_since = time.monotonic()
                self._idle.append(worker)
            self._changed.notify()
        if failure:
            chunk.future.set_exception(failure)
        else:
            chunk.future.set_result(result)

    def lost(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor | ShutdownExecutorError)

    def check(self) -> None:
        """A local worker can always be started."""

    def is_reachable(self) -> bool:
        return True

    def abandon(self, futures: Sequence[Future[Any]]) -> None:
        """A chunk that does not end promptly is killed with its worker. No other worker is touched."""
        with self._changed:
            self._waiting = [chunk for chunk in self._waiting if chunk.future not in futures]
            begun = [chunk for chunk in self._running if chunk.future in futures]
        wait([chunk.future for chunk in begun], timeout=_BEFORE_A_KILL)
        with self._changed:
            doomed = [self._running.pop(chunk) for chunk in begun if chunk in self._running]
            self._changed.notify()
        for worker in doomed:
            worker.kill()

    def close(self) -> None:
        with self._changed:
            doomed = [*self._idle, *self._running.values()]
            self._closed, self._idle, self._running, self._waiting = True, [], {}, []
            self._changed.notify()
        for worker in doomed:
            worker.kill()
