"""Where chunks run: a loky pool on this machine, or a Dask cluster. Both are `concurrent.futures` executors."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future, wait
from typing import Any, Protocol

import loky
from loky.process_executor import ShutdownExecutorError

from app.errors import Unavailable
from app.jobs.worker import start_worker
from app.settings import Settings

_PATIENCE = 5  # seconds to wait for the scheduler
_WAIT_FOR_WORKERS = 30


class Engine(Protocol):
    @property
    def workers(self) -> int: ...

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]: ...

    def lost(self, error: BaseException) -> bool:
        """Whether the error says that the chunk was lost with its worker, not that it failed."""
        ...

    def check(self) -> None:
        """Refuse if nothing can run."""
        ...

    def abandon(self, futures: Sequence[Future[Any]]) -> None: ...

    def close(self) -> None: ...


class LocalEngine:
    """The pool starts with the first long job, and starts afresh after a worker dies."""

    def __init__(self, workers: int | None) -> None:
        self.workers: int = workers or loky.cpu_count()
        self._pool: loky.ProcessPoolExecutor | None = None
        self._lock = threading.Lock()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with self._lock:
            if self._pool is not None:
                try:
                    return self._pool.submit(function, *arguments)
                except (BrokenExecutor, ShutdownExecutorError):
                    self._pool.shutdown(wait=False, kill_workers=True)
            one_thread = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")
            self._pool = loky.ProcessPoolExecutor(
                self.workers, initializer=start_worker, initargs=(os.getpid(),), env=one_thread
            )
            return self._pool.submit(function, *arguments)

    def lost(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor | ShutdownExecutorError)

    def check(self) -> None:
        """A local pool can always be started."""

    def abandon(self, futures: Sequence[Future[Any]]) -> None:
        """Chunks that do not end promptly are killed with the pool. Other jobs then run theirs again."""
        if wait([future for future in futures if not future.cancel()], timeout=1).not_done:
            self.close()

    def close(self) -> None:
        with self._lock:
            pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown(wait=True, kill_workers=True)


class DaskEngine:
    """The scheduler itself runs a dead worker's chunks again."""

    def __init__(self, address: str) -> None:
        self._address, self._lock = address, threading.RLock()
        self._client: Any = None
        self._idle_since: float | None = None
        self._connected()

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

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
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


def engine_for(settings: Settings) -> Engine:
    return DaskEngine(settings.dask_scheduler) if settings.dask_scheduler else LocalEngine(settings.workers)
