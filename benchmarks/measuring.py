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


Timer = Callable[[], float]


def timer(job: Callable[[], object], repeats: int = 1, warm_up: float = 0.0) -> Timer:
    """Runs the job once, or for `warm_up` seconds. The timer then gives the median seconds of `repeats` more runs."""
    warm = time.perf_counter() + warm_up
    job()
    while time.perf_counter() < warm:
        job()

    def once() -> float:
        started = time.perf_counter()
        job()
        return time.perf_counter() - started

    return lambda: statistics.median(once() for _ in range(repeats))


def median_seconds(job: Callable[[], object], repeats: int = 5) -> float:
    return timer(job, repeats)()


def in_turns(*timers: Timer, rounds: int = 7) -> list[float]:
    """The median of each. A shared machine's speed drifts, and taking turns lets the drift fall on all alike."""
    readings = [[each() for each in timers] for _ in range(rounds)]
    return [statistics.median(own) for own in zip(*readings, strict=True)]


def peak_mb(pid: int | None = None) -> float:
    """This process's highest resident memory so far; or a server's, added to that of its workers. Linux only."""
    pids = [pid, *(child.pid for child in psutil.Process(pid).children())] if pid else ["self"]
    peaks = (re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{each}/status").read_text()) for each in pids)
    return sum(int(peak[0]) for peak in peaks if peak) / 1024


@contextmanager
def fresh_server(**settings: Any) -> Iterator[Any]:
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder) / "data", **settings) as server:
        yield server
