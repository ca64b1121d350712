"""Where chunks run: what any engine does, and a Dask cluster as one. `local_engine` has the other."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, Protocol

from cachetools import TTLCache, cached

from app.errors import Unavailable
from app.jobs.task import Customer

_PATIENCE = 5  # seconds to wait for the scheduler
_WAIT_FOR_WORKERS = 30


class Engine(Protocol):
    @property
    def workers(self) -> int: ...

    @property
    def idle_workers(self) -> int:
        """How many could begin a chunk at once, with a core left over for the caller."""
        ...

    def note_missed_workers(self, wanted: int, seconds: float, module: str) -> None:
        """For so long, light work in this module could have used so many idle workers."""
        ...

    def submit(self, customer: Customer, function: Callable[..., Any], *arguments: Any) -> Future[Any]: ...

    def lost(self, error: BaseException) -> bool:
        """Whether the error says that the chunk was lost with its worker, not that it failed."""
        ...

    def check(self) -> None:
        """Refuse if nothing can run."""
        ...

    def is_reachable(self) -> bool: ...

    def abandon(self, futures: Sequence[Future[Any]]) -> None: ...

    def close(self) -> None: ...


class DaskEngine:
    """The scheduler itself runs a dead worker's chunks again."""

    def __init__(self, address: str) -> None:
        self._address, self._lock = address, threading.RLock()
        self._client: Any = None
        self._idle_since: float | None = None
        self._connected()
        # A dead scheduler takes seconds to find dead, so all who ask meanwhile share one answer.
        self._answered_lately = cached(TTLCache(1, ttl=1), condition=threading.Condition())(self._answers)

    def _answers(self) -> bool:
        try:
            self._threads()
        except Unavailable:
            return False
        return True

    def is_reachable(self) -> bool:
        return self._answered_lately()

    def _unreachable(self) -> Unavailable:
        return Unavailable(
            f"The Dask scheduler at {self._address} cannot be reached. Start it with `dask scheduler`, or unset "
            "LIFETEST_DASK_SCHEDULER to compute on this machine."
        )

    def _connected(self) -> Any:
        try:
            from distributed import Client
        except ImportError as error:
            raise Unavailable("A Dask scheduler needs the 'cluster' extra. Install lifetest with [cluster].") from error
        with self._lock:
            if self._client is None or self._client.status != "running":
                self.close()
                try:
                    self._client = Client(self._address, timeout=_PATIENCE, set_as_default=False)
                except (OSError, ValueError, RuntimeError) as error:
                    raise self._unreachable() from error
            return self._client

    def _threads(self) -> int:
        client = self._connected()
        try:
            return sum(client.sync(client.scheduler.ncores, callback_timeout=_PATIENCE).values())
        except (OSError, RuntimeError, AttributeError) as error:
            raise self._unreachable() from error

    @property
    def workers(self) -> int:
        return max(self._threads(), 1)

    @property
    def idle_workers(self) -> int:
        return 0

    def note_missed_workers(self, wanted: int, seconds: float, module: str) -> None:
        """A cluster is too far away for light work."""

    def submit(self, customer: Customer, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        # Bound in advance, so that Dask does not take the arguments apart in search of its own objects.
        return self._connected().get_executor(pure=False).submit(_Bound(function, arguments))

    def lost(self, error: BaseException) -> bool:
        return type(error).__module__.startswith(("distributed", "concurrent", "asyncio"))

    def check(self) -> None:
        self._idle_since = None if self._threads() else self._idle_since or time.monotonic()
        if self._idle_since and time.monotonic() - self._idle_since > _WAIT_FOR_WORKERS:
            self._idle_since = None
            raise Unavailable(f"The Dask scheduler at {self._address} has no workers. Start some with `dask worker`.")

    def abandon(self, futures: Sequence[Future[Any]]) -> None:
        for future in futures:
            future.cancel()

    def close(self) -> None:
        with self._lock:
            client, self._client = self._client, None
        if client is not None:
            try:
                client.close(timeout=_PATIENCE)
            except OSError:
                return


class _Bound:
    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._function, self._arguments, self.__name__ = function, arguments, function.__name__

    def __call__(self) -> Any:
        return self._function(*self._arguments)
