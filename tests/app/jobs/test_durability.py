"""Long work on real servers: cancelled, killed, resumed and shared."""

import sqlite3
import subprocess
from contextlib import closing, suppress

import psutil
import pytest

from app.jobs.worker import is_alive
from tests.calls import (
    ARRHENIUS,
    ENDLESS_STUDY,
    PER_STEP,
    STUDY,
    TWO_STEPS,
    created,
    ended,
    figures,
    fitted,
    read,
    refused,
    started,
    under_way,
)
from tests.servers import COMMAND, environment, eventually, serving
from tests.services import dask_cluster, free_port

LONG_STUDY = STUDY | {"simulations": 12_000}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """The figures of the long study on one worker that nothing disturbs."""
    with serving(tmp_path_factory.mktemp("unbroken") / "data", workers=1) as server:
        return figures(created(server.api, "/studies", LONG_STUDY))


def workers_of(server):
    return [
        child for child in psutil.Process(server.process.pid).children() if "popen_loky" in " ".join(child.cmdline())
    ]


def is_idle(server):
    with suppress(psutil.NoSuchProcess):
        return all(worker.cpu_percent(0.3) == 0 for worker in workers_of(server))


def test_progress_cancel_and_a_bounded_queue(tmp_path):
    with serving(tmp_path / "data", max_queue=2) as server:
        api = server.api
        jobs = [started(api, "/studies", ENDLESS_STUDY) for _ in range(2)]
        assert refused(api.post("/studies?wait=0", json=ENDLESS_STUDY), 429, "busy")
        assert eventually(lambda: under_way(api, jobs[0])["progress"]["seconds_left"]) > 0
        assert fitted(api, TWO_STEPS, PER_STEP)["status"] == "done"
        assert {job["id"] for job in read(api, "/jobs", status=["queued", "running"])["items"]} == {
            job["id"] for job in jobs
        }
        assert api.post(f"/jobs/{jobs[0]['id']}/cancel").json()["status"] == "cancelled"
        assert api.delete(f"/studies/{jobs[1]['id']}").status_code == 204
        eventually(lambda: is_idle(server))
        assert read(api, f"/studies/{jobs[0]['id']}")["status"] == "cancelled"

        # One chunk of this study would take many minutes, so cancelling it has to end the worker.
        slow = STUDY | {
            "methods": ["bootstrap_percentile"],
            "estimator": "jackknife",
            "replicates": 10**6,
            "simulations": 2,
        }
        job = started(api, "/studies", slow)
        eventually(lambda: not is_idle(server))
        api.post(f"/jobs/{job['id']}/cancel")
        eventually(lambda: is_idle(server), 20)

        fit = fitted(api, "capacitors", ARRHENIUS)
        bootstrap = started(api, f"/fits/{fit['id']}/intervals", {"methods": ["bootstrap_t"], "replicates": 10**6})
        under_way(api, bootstrap)
        assert api.delete(f"/datasets/{fit['dataset_id']}").status_code == 204
        refused(api.get(f"/intervals/{bootstrap['id']}"), 404, "not_found")
        eventually(lambda: is_idle(server))
    assert "Traceback" not in server.log.read_text()


def test_a_dead_worker_and_a_killed_server_change_no_number(tmp_path, unbroken):
    with serving(tmp_path / "data", workers=2) as server:
        fit, job = fitted(server.api, TWO_STEPS, PER_STEP), started(server.api, "/studies", LONG_STUDY)
        under_way(server.api, job, 0.02)
        workers_of(server)[0].kill()
        under_way(server.api, job, 0.3)
        with closing(sqlite3.connect(tmp_path / "data" / "lifetest.db")) as database:
            eventually(lambda: database.execute("SELECT count(checkpoint) FROM computations").fetchone()[0])
        children = psutil.Process(server.process.pid).children(recursive=True)
        last = created(server.api, "/datasets", TWO_STEPS)
        server.process.kill()
        eventually(lambda: not any(is_alive(child.pid) for child in children), 20)
    with serving(tmp_path / "data", workers=2) as server:
        assert (read(server.api, f"/fits/{fit['id']}"), read(server.api, f"/datasets/{last['id']}")) == (fit, last)
        assert figures(ended(server.api, job)) == unbroken
    assert "Resuming" in server.log.read_text()


def test_dask_gives_the_same_numbers_even_when_a_worker_is_killed(tmp_path, unbroken):
    with dask_cluster(tmp_path) as cluster, serving(tmp_path / "data", dask_scheduler=cluster.address) as server:
        job = started(server.api, "/studies", LONG_STUDY)
        assert under_way(server.api, job, 0.05)["status"] == "running"
        cluster.workers[0].kill()
        assert figures(ended(server.api, job)) == unbroken
        assert not workers_of(server)

        job = started(server.api, "/studies", ENDLESS_STUDY)
        under_way(server.api, job)
        cluster.scheduler.kill()
        assert "scheduler" in ended(server.api, job)["error"]["detail"]
        assert "scheduler" in refused(server.api.get("/health"), 503, "unavailable")["detail"]
        assert fitted(server.api, TWO_STEPS, PER_STEP)["status"] == "done"


def test_servers_share_postgresql_and_run_each_job_once(tmp_path, postgres, unbroken):
    shared = {"database_url": postgres.new_database(), "workers": 1}
    with serving(tmp_path / "a" / "data", **shared) as second:
        with serving(tmp_path / "b" / "data", **shared) as first:
            request = STUDY | {"methods": ["wald"], "simulations": 8000}
            jobs = [started(server.api, "/studies", request) for server in (first, second) * 5]
            assert len({str(figures(ended(first.api, job))) for job in jobs}) == 1
            logs = first.log.read_text() + second.log.read_text()
            assert [logs.count(f"Running job {job['id']}") for job in jobs] == [1] * 10
            job = started(first.api, "/studies", LONG_STUDY)
            under_way(second.api, job, 0.05)
        assert figures(ended(second.api, job)) == unbroken


@pytest.mark.parametrize(
    ("setting", "address", "words"),
    [
        ("dask_scheduler", "tcp://127.0.0.1:{}", "scheduler at"),
        ("database_url", "postgresql://tester:secret@127.0.0.1:{}/x", "cannot be reached"),
    ],
)
def test_an_unreachable_service_is_a_plain_message(tmp_path, setting, address, words):
    settings = environment(**{setting: address.format(free_port())})
    arguments = [*COMMAND, "serve", "--port", "0", "--data-dir", tmp_path]
    finished = subprocess.run(arguments, env=settings, capture_output=True, text=True, timeout=90)
    assert (finished.returncode, words in finished.stderr) == (1, True)
    assert "Traceback" not in finished.stderr
    assert "secret" not in finished.stderr
