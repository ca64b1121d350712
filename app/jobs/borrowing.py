"""Light work runs on the server's own thread. Workers that happen to be idle take some of its chunks."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from typing import Any

from app.jobs.engines import Engine
from app.jobs.task import Customer, Result
from app.jobs.worker import results_of

_MOST_BORROWED = 3
# So many chunks travel together, which saves a journey and evens out a last, shorter chunk.
_CHUNKS_EACH = 2
# Seconds. Waiting for about as long as the work took here costs at most what computing it here would have.
_GRACE = 0.005
# Seconds. The threads that send a chunk need the interpreter, and once this one computes they wait far longer for it.
_HANDOVER = 0.001


class Borrower:
    """It never depends on a worker: a chunk that is late, or fails, is computed `here` after all.

    Only a round's first chunk begins here after the monotonic time `until`.
    """

    def __init__(
        self, engine: Engine, here: Callable[[Callable[..., Any], tuple[Any, ...]], Any], until: float
    ) -> None:
        self._engine, self._here, self._until, self._was_let_down = engine, here, until, False

    def next_round(self, function: Callable[..., Result], arguments: Sequence[Any], first: int) -> Iterator[Result]:
        """The result of the `first` chunk, and of the next few if workers can be had."""
        wanted = 0 if self._was_let_down else min(len(arguments) - first - 1, _MOST_BORROWED)
        hands = 1 + min(wanted, self._engine.idle_workers)
        chunks = range(first, len(arguments))[: _CHUNKS_EACH * hands if hands > 1 else 1]
        own, *lent = (chunks[hand::hands] for hand in range(hands))
        futures = [
            self._engine.submit(Customer(), results_of, function, [arguments[chunk] for chunk in share])
            for share in lent
        ]
        try:
            if futures:
                time.sleep(_HANDOVER)
            started = time.monotonic()
            results = {
                chunk: self._here(function, arguments[chunk]) for chunk in own if chunk == first or self._has_time
            }
            seconds = time.monotonic() - started
            if wanted > len(lent):
                self._engine.note_missed_workers(wanted, seconds, function.__module__)
            wait(futures, seconds + _GRACE)
            for future, share in zip(futures, lent, strict=True):
                if self._has_arrived(future):
                    results.update(zip(share, future.result(), strict=True))
            for chunk in chunks:
                if chunk not in results and not self._has_time:
                    return
                yield results[chunk] if chunk in results else self._here(function, arguments[chunk])
        finally:
            if late := [future for future in futures if not future.done()]:
                threading.Thread(target=self._engine.abandon, args=(late,), name="abandon", daemon=True).start()

    @property
    def _has_time(self) -> bool:
        return time.monotonic() < self._until

    def _has_arrived(self, future: Future[Any]) -> bool:
        has_arrived = future.done() and future.exception() is None
        self._was_let_down |= not has_arrived
        return has_arrived
