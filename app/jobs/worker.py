"""What a local worker process does besides a job's own functions."""

import importlib
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import psutil

from app.process_tuning import reuse_freed_memory


def start_worker(server_pid: int) -> None:
    # Ctrl-C reaches the whole process group; the server then ends its workers in good order.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(psutil.Error):
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10))
    reuse_freed_memory()
    threading.Thread(target=_exit_with, args=(server_pid,), daemon=True).start()


def load_module(name: str) -> None:
    """Ahead of the chunks that will need it."""
    importlib.import_module(name)


def results_of(function: Callable[..., Any], chunks: Sequence[tuple[Any, ...]]) -> list[Any]:
    return [function(*arguments) for arguments in chunks]


def is_alive(pid: int) -> bool:
    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False


def _exit_with(server_pid: int) -> None:
    """A server that is killed outright cannot end its workers, so each one watches for that itself."""
    while is_alive(server_pid):
        time.sleep(0.3)
    os._exit(1)
