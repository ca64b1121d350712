"""Work that is only read, such as a chart: done once for all who wait for it, and stopped when nobody does."""

import contextvars
import threading
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from cachetools import LRUCache

from app.errors import Busy, Unavailable
from app.jobs.engines import Engine
from app.jobs.runner import JobRunner, Stopped, check_stop, stop_signal
from app.jobs.task import LIGHT_WORK, SHORT_WORK, Customer, Result, Runner

_BYTES_KEPT = 64 * 2**20
# Python runs one thread at a time, so more turns would only slow the requests down.
_TURNS = 3
_POLL = 0.05  # seconds

_has_turn = contextvars.ContextVar("has_turn", default=False)


@dataclass(eq=False)
class _Piece:
    future: Future[bytes] = field(default_factory=Future)
    stop: threading.Event = field(default_factory=threading.Event)
    waiters: int = 0


class SharedWork:
    """Each piece is built on a thread of its own, which takes turns with the others and hands costly steps to workers.

    A `build` gives bytes, so that what is kept has a known size and cannot be changed by a reader.
    """

    def __init__(self, engine: Engine, most_unfinished: int) -> None:
        self._engine, self._most_unfinished = engine, most_unfinished
        self._lock, self._turns = threading.Lock(), threading.Semaphore(_TURNS)
        # Long pieces also take much memory, so they leave half of the workers alone.
        self._long_pieces = threading.Semaphore(max(engine.workers // 2, 1))
        self._unfinished: dict[Hashable, _Piece] = {}
        self._kept = LRUCache[Hashable, bytes](_BYTES_KEPT, lambda content: len(content) + 1000)

    @contextmanager
    def awaited(self, key: Hashable, build: Callable[[], bytes], keep: bool = True) -> Iterator[Future[bytes]]:
        """The piece named `key`, which is worked on for as long as someone is inside this context."""
        with self._lock:
            piece = self._unfinished.get(key) or self._begun(key, build, keep)
            piece.waiters += 1
        try:
            yield piece.future
        finally:
            with self._lock:
                piece.waiters -= 1
                if not piece.waiters:
                    piece.stop.set()
                    self._forget(key, piece)

    def result(self, key: Hashable, build: Callable[[], bytes], keep: bool = True) -> bytes:
        """Wait for a piece on this thread, until this thread's own work is stopped."""
        with self.awaited(key, build, keep) as future, self._out_of_turn():
            while not wait([future], _POLL).done:
                check_stop()
            return future.result()

    @contextmanager
    def runner(self, work: float) -> Iterator[Runner]:
        """For one step of a `build`: light work runs here, and any other on the workers."""
        check_stop()
        if work <= LIGHT_WORK:
            yield JobRunner(stop=stop_signal.get())
        elif work <= SHORT_WORK:
            with self._out_of_turn():
                yield JobRunner(self._engine, Customer.for_work(work), stop_signal.get())
        else:
            # Someone is waiting at a screen, so even a long piece may take one spare worker.
            with self._out_of_turn(), _holding(self._long_pieces):
                yield JobRunner(self._engine, Customer(spares=1), stop_signal.get())

    def call(self, work: float, function: Callable[..., Result], *arguments: Any) -> Result:
        with self.runner(work) as runner:
            return runner.call(function, *arguments)

    def close(self) -> None:
        with self._lock:
            for piece in self._unfinished.values():
                piece.stop.set()

    def _begun(self, key: Hashable, build: Callable[[], bytes], keep: bool) -> _Piece:
        piece = _Piece()
        if key in self._kept:
            piece.future.set_result(self._kept[key])
            return piece
        # A piece that was let in may always have its parts.
        if len(self._unfinished) >= self._most_unfinished and not _has_turn.get():
            raise Busy(f"{self._most_unfinished} charts, reports or exports are being made. Try again shortly.")
        # The context carries the request's id into the log.
        arguments = (self._build, key, piece, build, keep)
        threading.Thread(target=contextvars.copy_context().run, args=arguments, name="shared", daemon=True).start()
        self._unfinished[key] = piece
        return piece

    def _forget(self, key: Hashable, piece: _Piece) -> None:
        if self._unfinished.get(key) is piece:
            del self._unfinished[key]

    def _build(self, key: Hashable, piece: _Piece, build: Callable[[], bytes], keep: bool) -> None:
        stop_signal.set(piece.stop)
        _has_turn.set(True)
        failure: Exception | None
        content, failure = b"", None
        try:
            with _holding(self._turns):
                content = build()
        except Stopped:
            failure = Unavailable("The server is closing. Try again shortly.")
        except Exception as error:
            failure = error
        with self._lock:
            if keep and failure is None and len(content) < _BYTES_KEPT / 4:
                self._kept[key] = content
            self._forget(key, piece)
        if failure is None:
            piece.future.set_result(content)
        else:
            piece.future.set_exception(failure)

    @contextmanager
    def _out_of_turn(self) -> Iterator[None]:
        """A piece that only waits gives up its turn, which the piece that it waits for may need."""
        if not _has_turn.get():
            yield
            return
        self._turns.release()
        try:
            yield
        finally:
            self._turns.acquire()


@contextmanager
def _holding(semaphore: threading.Semaphore) -> Iterator[None]:
    while not semaphore.acquire(timeout=_POLL):
        check_stop()
    try:
        check_stop()
        yield
    finally:
        semaphore.release()
