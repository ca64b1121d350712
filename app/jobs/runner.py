"""Carrying out one task: its chunks go to an engine a few at a time, and come back in order."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from typing import Any

from app.errors import Unavailable
from app.jobs.engines import Engine
from app.jobs.task import WORK_PER_SECOND, Result

_MOST_ATTEMPTS = 6
_SAVE_EVERY = 1.0  # seconds


class Stopped(Exception):
    """The job was cancelled or deleted, or the server is closing."""


class JobRunner:
    """With no `engine`, everything runs in the calling thread."""

    def __init__(self, engine: Engine | None = None, checkpoint: Any = None) -> None:
        self.engine, self.checkpoint, self.work = engine, checkpoint, 0.0
        self.unsaved: Any = None
        self.record: bytes | None = None
        self.stop = threading.Event()
        self._started = self._saved = time.monotonic()
        self._chunks: tuple[int, int, int] | None = None  # done before this run, done now, in all

    @property
    def progress(self) -> tuple[float, float | None]:
        """The fraction done and the seconds left: from the chunks so far, or else from the expected work."""
        spent = time.monotonic() - self._started
        if self._chunks is None:
            expected = self.work / WORK_PER_SECOND
            return min(spent / expected, 0.95) if expected else 0.0, expected - spent if expected > spent else None
        skipped, done, total = self._chunks
        return min(done / total, 0.999), spent / (done - skipped) * (total - done) if done > skipped else None

    def save(self, checkpoint: Callable[[], Any]) -> None:
        if time.monotonic() - self._saved > _SAVE_EVERY:
            self.unsaved, self._saved = checkpoint(), time.monotonic()

    def attach(self, record: bytes) -> None:
        self.record = record

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        (result,) = self._results(function, [arguments], 0)
        return result

    def map(
        self, function: Callable[..., Result], arguments: Sequence[tuple[Any, ...]], skip: int = 0
    ) -> Iterator[Result]:
        self._started, self._chunks = time.monotonic(), (skip, skip, len(arguments))
        for done, result in enumerate(self._results(function, arguments, skip), start=skip + 1):
            self._chunks = skip, done, len(arguments)
            yield result

    def _results(self, function: Callable[..., Result], arguments: Sequence[Any], first: int) -> Iterator[Result]:
        engine = self.engine
        if engine is None:
            for index in range(first, len(arguments)):
                self._check_stop()
                yield function(*arguments[index])
            return
        pending: deque[Future[Result]] = deque()
        try:
            ahead = 2 * engine.workers
            for index in range(first, len(arguments)):
                for attempt in range(1, _MOST_ATTEMPTS + 1):
                    for later in range(index + len(pending), min(index + ahead, len(arguments))):
                        pending.append(engine.submit(function, *arguments[later]))
                    if self._arrived(engine, pending[0]):
                        break
                    if attempt == _MOST_ATTEMPTS:
                        raise Unavailable("Worker processes keep dying, most likely for lack of memory.")
                    engine.abandon(pending)
                    pending.clear()
                yield pending.popleft().result()
        finally:
            engine.abandon(pending)

    def _arrived(self, engine: Engine, future: Future[Any]) -> bool:
        """Wait for a chunk. False if it was lost with its worker."""
        checked = time.monotonic()
        self._check_stop()
        while not (future.done() or wait([future], timeout=0.05).done):
            self._check_stop()
            if time.monotonic() - checked > 2:
                engine.check()
                checked = time.monotonic()
        try:
            error = future.exception()
        except CancelledError:
            return False
        return error is None or not engine.lost(error)

    def _check_stop(self) -> None:
        if self.stop.is_set():
            raise Stopped
