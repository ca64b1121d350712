"""Carrying out one task: its chunks go to an engine a few at a time, and come back in order."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextvars import ContextVar
from typing import Any

from app.errors import Unavailable
from app.jobs.borrowing import Borrower
from app.jobs.engines import Engine
from app.jobs.task import WORK_PER_SECOND, Customer, Result

_MOST_ATTEMPTS = 6
_SAVE_EVERY = 1.0  # seconds
# A smaller chunk is computed sooner than it travels to a worker and back.
_LEAST_WORK_TO_SEND = 0.01 * WORK_PER_SECOND


class Stopped(Exception):
    """The job was cancelled or deleted, or the server is closing."""


# Of the work that this thread does. It reaches waits that lie too deep to be handed a runner.
stop_signal: ContextVar[threading.Event | None] = ContextVar("stop_signal", default=None)


def check_stop() -> None:
    if (stop := stop_signal.get()) and stop.is_set():
        raise Stopped


class JobRunner:
    """With no `engine`, everything runs in the calling thread."""

    def __init__(
        self, engine: Engine | None = None, customer: Customer | None = None, stop: threading.Event | None = None
    ) -> None:
        self.stop = stop or threading.Event()
        self.checkpoint: Any = None
        self.unsaved: Any = None
        self.record: bytes | None = None
        self.is_computing_here = False
        self._chunks: tuple[int, int, int] | None = None  # done before this run, done now, in all
        self.assign(engine, customer or Customer(), 0.0, 0.0)

    def assign(self, engine: Engine | None, customer: Customer, work: float, seconds_here: float) -> None:
        """Chunks that begin in the next `seconds_here` run in the calling thread, and all later ones on the engine."""
        self._started = self._saved = time.monotonic()
        self._engine, self._customer, self._work = engine, customer, work
        self._here_until = self._started + seconds_here

    @property
    def progress(self) -> tuple[float, float | None]:
        """The fraction done and the seconds left: from the chunks so far, or else from the expected work."""
        spent = time.monotonic() - self._started
        if self._chunks is None:
            expected = self._work / WORK_PER_SECOND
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
        engine = self._engine
        is_worth_sending = self._work >= _LEAST_WORK_TO_SEND * len(arguments)
        borrower = Borrower(engine, self._computed_here, self._here_until) if engine and is_worth_sending else None
        while first < len(arguments) and (engine is None or time.monotonic() < self._here_until):
            for result in (
                borrower.next_round(function, arguments, first)
                if borrower
                else [self._computed_here(function, arguments[first])]
            ):
                yield result
                first += 1
        if engine is None or first == len(arguments):
            return
        pending: deque[Future[Result]] = deque()
        try:
            ahead = 2 * engine.workers
            for index in range(first, len(arguments)):
                for attempt in range(1, _MOST_ATTEMPTS + 1):
                    for later in range(index + len(pending), min(index + ahead, len(arguments))):
                        pending.append(engine.submit(self._customer, function, *arguments[later]))
                    if self._arrived(engine, pending[0]):
                        break
                    if attempt == _MOST_ATTEMPTS:
                        raise Unavailable("Worker processes keep dying, most likely for lack of memory.")
                    engine.abandon(pending)
                    pending.clear()
                yield pending.popleft().result()
        finally:
            engine.abandon(pending)

    def _computed_here(self, function: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
        self._check_stop()
        self.is_computing_here = True
        try:
            return function(*arguments)
        finally:
            self.is_computing_here = False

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
