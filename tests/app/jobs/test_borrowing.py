"""Light work shares its chunks with idle workers, and never depends on them."""

import os
import time
from contextlib import closing

import pytest

from app.jobs import borrowing
from app.jobs.local_engine import LocalEngine
from app.jobs.runner import JobRunner
from app.jobs.task import LIGHT_WORK, Customer
from app.jobs.worker import is_alive
from tests.servers import eventually


@pytest.fixture
def engine():
    with closing(LocalEngine(2)) as opened:
        yield opened


def run_lightly(engine, function, chunks, work=LIGHT_WORK):
    runner = JobRunner()
    runner.assign(engine, Customer(), work, seconds_here=600)
    return list(runner.map(function, [(index,) for index in range(chunks)]))


def test_a_worker_starts_once_it_was_missed_and_then_takes_every_other_chunk(engine, monkeypatch):
    monkeypatch.setattr(borrowing, "_GRACE", 60)
    here = os.getpid()
    assert run_lightly(engine, lambda index: time.sleep(0.2) or os.getpid(), 2) == [here, here]
    eventually(lambda: engine.idle_workers == 1)
    shared = run_lightly(engine, lambda index: (index, os.getpid() == here), 5)
    assert shared == [(0, True), (1, False), (2, True), (3, False), (4, True)]
    assert run_lightly(engine, lambda index: os.getpid(), 2, work=1) == [here, here]


@pytest.mark.parametrize("fault", ["dies", "hangs"])
def test_a_chunk_that_a_worker_does_not_return_is_computed_here(engine, fault):
    here, worker = os.getpid(), engine.submit(Customer(), os.getpid).result()

    def square(index):
        if os.getpid() != here:
            os._exit(1) if fault == "dies" else time.sleep(600)
        return index**2

    assert run_lightly(engine, square, 4) == [0, 1, 4, 9]
    eventually(lambda: not is_alive(worker))


def test_work_that_outlasts_its_time_here_begins_no_further_chunk_here(engine):
    here, worker = os.getpid(), engine.submit(Customer(), os.getpid).result()
    runner = JobRunner()
    runner.assign(engine, Customer(), LIGHT_WORK, seconds_here=1)
    places = list(runner.map(lambda index: time.sleep(index == 0) or (index, os.getpid()), [(n,) for n in range(4)]))
    assert [index for index, _ in places] == [0, 1, 2, 3]
    assert places[:2] == [(0, here), (1, worker)]
    assert here not in [place for _, place in places[1:]]
