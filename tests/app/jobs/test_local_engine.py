"""Jobs share the worker processes, and none can harm or shut out another."""

import os
import time
from contextlib import closing
from pathlib import Path

import pytest

from app.jobs.local_engine import LocalEngine
from app.jobs.task import Customer
from app.jobs.worker import is_alive
from tests.servers import eventually


@pytest.fixture
def engine():
    with closing(LocalEngine(2)) as opened:
        yield opened


def holding(engine, marker):
    """A chunk that holds a worker until `marker` is deleted, and that worker's process id."""

    def hold(path):
        Path(path).write_text(str(os.getpid()))
        while Path(path).exists():
            time.sleep(0.02)
        return os.getpid()

    future = engine.submit(Customer(), hold, str(marker))
    return future, int(eventually(lambda: marker.exists() and marker.read_text()))


def test_cancels_and_deaths_touch_no_other_jobs_worker(engine, tmp_path):
    other, others_worker = holding(engine, tmp_path / "other")
    cancelled, worker = holding(engine, tmp_path / "cancelled")
    waiting = engine.submit(Customer(), os.getpid)
    engine.abandon([cancelled, waiting])
    assert not is_alive(worker)
    assert engine.lost(engine.submit(Customer(), os._exit, 1).exception(60))
    (tmp_path / "other").unlink()
    assert other.result(60) == others_worker


def test_short_work_gets_through_while_long_work_holds_every_worker(engine, tmp_path):
    held = [holding(engine, tmp_path / name)[1] for name in "ab"]
    long, short = engine.submit(Customer(), os.getpid), engine.submit(Customer.for_work(1), os.getpid)
    assert short.result(60) not in held
    assert not long.done()
    (tmp_path / "a").unlink()
    assert long.result(60)


def test_a_job_with_many_chunks_waiting_does_not_go_first(tmp_path):
    with closing(LocalEngine(1)) as engine:
        holding(engine, tmp_path / "marker")
        greedy = Customer()
        many = [engine.submit(greedy, time.monotonic_ns) for _ in range(5)]
        one = engine.submit(Customer(), time.monotonic_ns)
        (tmp_path / "marker").unlink()
        assert one.result(60) <= many[1].result(60)
