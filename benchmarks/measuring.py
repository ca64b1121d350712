"""Timing, peak memory, and the row that each benchmark reports."""

import re
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from tests.servers import serving


@dataclass(frozen=True)
class Row:
    """With `at_most`, the ratio is ours over the other's; otherwise it is how many times faster we are."""

    job: str
    against: str
    ours: float
    theirs: float
    peak_mb: float
    target: float | None = None
    at_most: bool = False

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs if self.at_most else self.theirs / self.ours

    @property
    def met(self) -> bool:
        return self.target is None or (self.ratio <= self.target if self.at_most else self.ratio >= self.target)


def median_seconds(job: Callable[[], object], repeats: int = 5, warm_up: float = 0.0) -> float:
    """After one run, or so many seconds of them."""
    warm = time.perf_counter() + warm_up
    job()
    while time.perf_counter() < warm:
        job()
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def peak_mb(pid: int | None = None) -> float:
    """This process's highest resident memory so far; or a server's, added to that of its workers. Linux only."""
    pids = [pid, *(child.pid for child in psutil.Process(pid).children())] if pid else ["self"]
    peaks = (re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{each}/status").read_text()) for each in pids)
    return sum(int(peak[0]) for peak in peaks if peak) / 1024


@contextmanager
def fresh_server(**settings: Any) -> Iterator[Any]:
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder) / "data", **settings) as server:
        yield server
