"""Light work runs on the server's own thread. Workers that happen to be idle take some of its chunks."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from typing import Any

from app.jobs.engines import Engine
from app.jobs.task import Customer, Result

_MOST_BORROWED = 3
# Seconds. Waiting for about as long as a chunk takes here costs at most what computing it here would have.
_GRACE = 0.005


class Borrower:
    """It never depends on a worker: a chunk that is late, or fails, is computed `here` after all."""

    def __init__(self, engine: Engine, here: Callable[[Callable[..., Any], tuple[Any, ...]], Any]) -> None:
        self._engine, self._here, self._was_let_down = engine, here, False

    def next_round(self, function: Callable[..., Result], arguments: Sequence[Any], first: int) -> Iterator[Result]:
        """The result of the `first` chunk, and of one more for each worker that can be had."""
        wanted = 0 if self._was_let_down else min(len(arguments) - first - 1, _MOST_BORROWED)
        lent = [arguments[first + 1 + index] for index in range(min(wanted, self._engine.idle_workers))]
        futures = [self._engine.submit(Customer(), function, *each) for each in lent]
        try:
            started = time.monotonic()
            result = self._here(function, arguments[first])
            seconds = time.monotonic() - started
            if wanted > len(lent):
                self._engine.note_missed_workers(wanted, seconds, function.__module__)
            yield result
            wait(futures, seconds + _GRACE)
            for future, each in zip(futures, lent, strict=True):
                yield future.result() if self._has_arrived(future) else self._here(function, each)
        finally:
            if late := [future for future in futures if not future.done()]:
                threading.Thread(target=self._engine.abandon, args=(late,), name="abandon", daemon=True).start()

    def _has_arrived(self, future: Future[Any]) -> bool:
        has_arrived = future.done() and future.exception() is None
        self._was_let_down |= not has_arrived
        return has_arrived
