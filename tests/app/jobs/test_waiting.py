"""Nothing holds a request past its wait, and nothing is worked on for nobody."""

import os
import pickle
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest
import uvicorn
from loky.backend.reduction import dumps

from api.server import create_application
from app import presentation
from app.charts.figure import Chart
from app.charts.fits import View, fit_charts
from app.computation_types import TYPES
from app.errors import CannotStore, Unavailable
from app.jobs import service
from app.jobs.task import SHORT_WORK
from app.jobs.worker import is_alive
from app.schemas.quantity import QuantitySpec
from app.settings import Settings
from app.store.computations import ComputationStore
from app.workspace import Workspace
from tests.calls import ARRHENIUS, PER_STEP, STUDY, TWO_STEPS, created, ended, figures, fitted, read, refused, started
from tests.servers import eventually


def with_studies(monkeypatch, change):
    """Each study's task goes through `change`."""
    kind = TYPES["study"]
    monkeypatch.setitem(TYPES, "study", replace(kind, prepare=lambda *given: change(kind.prepare(*given))))


@pytest.mark.parametrize("stage", ["checking", "computing"])
def test_work_that_was_taken_for_light_does_not_hold_its_request(client, monkeypatch, stage):
    expected, go_on = created(client, "/studies", STUDY), threading.Event()

    def slowed(task):
        if stage == "checking":
            go_on.wait(60)
        return replace(task, work=1, run=lambda runner: go_on.wait(60) and task.run(runner))

    with_studies(monkeypatch, slowed)
    answer = client.post("/studies?wait=0.05", json=STUDY)
    assert answer.status_code == 202
    go_on.set()
    done = ended(client, answer.json())
    assert (done["title"], figures(done)) == (expected["title"], figures(expected))


def test_work_that_outlasts_its_estimate_moves_to_the_workers(client, monkeypatch):
    monkeypatch.setattr(service, "_LIGHT_SECONDS", 0.5)
    processes = []

    def run(runner, task):
        processes.extend(runner.map(lambda: (time.sleep(0.6), os.getpid())[1], [(), ()]))
        return task.run(runner)

    with_studies(monkeypatch, lambda task: replace(task, work=1, run=lambda runner: run(runner, task)))
    created(client, "/studies", STUDY)
    assert [process == os.getpid() for process in processes] == [True, False]


def test_a_short_job_does_not_queue_behind_long_ones(client, monkeypatch):
    def endless(runner):
        runner.stop.wait(60)
        raise service.Stopped

    with_studies(monkeypatch, lambda task: replace(task, work=2 * SHORT_WORK, run=endless))
    monkeypatch.setattr(service, "_JOBS_AT_ONCE", 1)
    jobs = [started(client, "/studies", STUDY) for _ in range(2)]
    monkeypatch.setattr(service, "LIGHT_WORK", 0)
    assert fitted(client, TWO_STEPS, PER_STEP)["status"] == "done"
    assert [read(client, f"/jobs/{job['id']}")["status"] for job in jobs] == ["running", "queued"]


def test_the_size_of_a_result_is_work(client):
    quantities = [{"type": "reliability", "time": 1 + index, "step": 1} for index in range(200)]
    large = STUDY | {"simulations": 2, "quantities": quantities, "levels": [0.5 + index / 50 for index in range(20)]}
    sweep = {"setting": "units", "values": list(range(20, 70))}
    problem = refused(client.post("/studies", json=large | {"sweep": sweep}), 413, "too_large")
    assert problem["setting"] == "max_result_rows"
    assert started(client, "/studies", large | {"methods": ["wald"]})["status"] == "queued"


@pytest.mark.parametrize("fault", ["no room for the result", "no room at all", "away"])
def test_a_result_that_cannot_be_stored_is_not_computed_again(client, monkeypatch, fault):
    runs, refusals, mended, finish = [], [], threading.Event(), ComputationStore.finish

    def failing(store, *arguments, **outcome):
        if not mended.is_set() and (fault != "no room for the result" or outcome["status"] == "done"):
            refusals.append(outcome)
            raise Unavailable("It is away.") if fault == "away" else CannotStore("The disk is full.")
        finish(store, *arguments, **outcome)

    with_studies(monkeypatch, lambda task: replace(task, run=lambda runner: runs.append(1) or task.run(runner)))
    monkeypatch.setattr(ComputationStore, "finish", failing)
    job = started(client, "/studies", STUDY)
    if fault == "away":
        eventually(lambda: refusals)
    else:
        assert "The disk is full" in ended(client, job)["error"]["detail"]
    mended.set()
    eventually(lambda: not read(client, "/jobs", status="running")["total"])
    assert (ended(client, job)["status"], runs) == ("done" if fault == "away" else "failed", [1])


def with_chart(monkeypatch, draw, work=0):
    monkeypatch.setattr(presentation, "fit_charts", lambda *_: [Chart("made_up", "Made up", "", draw, work)])


def test_a_chart_is_drawn_once_for_all_pages_and_reports(client, monkeypatch):
    path, drawings = f"/fits/{fitted(client, TWO_STEPS, PER_STEP)['id']}", []
    with_chart(monkeypatch, lambda: drawings.append(time.sleep(0.2)) or {"data": []})
    with ThreadPoolExecutor(8) as pool:
        answers = pool.map(client.get, [f"{path}/charts/made_up"] * 6 + [f"{path}/report"] * 2)
    assert ({answer.status_code for answer in answers}, len(drawings)) == ({200}, 1)
    client.delete(path)
    refused(client.get(f"{path}/charts/made_up"), 404, "not_found")


def test_a_chart_past_the_limit_is_refused_and_a_report_says_that_it_lacks_it(client, monkeypatch):
    path = f"/fits/{fitted(client, TWO_STEPS, PER_STEP)['id']}"
    with_chart(monkeypatch, dict, work=1e12)
    assert refused(client.get(f"{path}/charts/made_up"), 413, "too_large")["setting"] == "max_chart_work"
    assert "“Made up” is left out" in client.get(f"{path}/report").text


def test_a_costly_chart_stops_when_its_clients_leave_or_its_data_are_deleted(client, monkeypatch, tmp_path):
    fit, marker = fitted(client, TWO_STEPS, PER_STEP), str(tmp_path / "drawing")
    with_chart(monkeypatch, lambda: Path(marker).write_text(str(os.getpid())) and time.sleep(600), 2 * SHORT_WORK)
    application = create_application(Workspace(Settings(data_dir=tmp_path / "data")))
    server = uvicorn.Server(uvicorn.Config(application, log_config=None, timeout_graceful_shutdown=1))

    def ask():
        connection = socket.create_connection(listener.getsockname(), timeout=60)
        connection.sendall(f"GET {fit['url']}/charts/made_up HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        return connection

    def drawing_process():
        process = int(eventually(lambda: Path(marker).exists() and Path(marker).read_text()))
        Path(marker).unlink()
        return process

    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor(1) as pool:
        pool.submit(server.run, [listener])
        try:
            connections, first = [ask() for _ in range(50)], drawing_process()
            for connection in connections:
                connection.close()
            eventually(lambda: not is_alive(first))
            with ask() as connection:
                second = drawing_process()
                client.delete(f"/datasets/{fit['dataset_id']}")
                assert connection.recv(12) == b"HTTP/1.1 404"
            eventually(lambda: not is_alive(second))
        finally:
            server.should_exit = True


@pytest.mark.parametrize(("example", "model"), [("capacitors", ARRHENIUS), ("solar_lighting", PER_STEP)])
def test_every_chart_of_a_fit_can_travel_to_a_worker(client, example, model):
    library = client.app.state.workspace.library
    for chart in fit_charts(library.fitted(fitted(client, example, model)["id"]), View(), library.limits):
        assert pickle.loads(dumps(chart)).draw() == chart.draw()


def test_the_charts_of_many_quantities_compare_none_with_another(client, monkeypatch):
    quantities = [{"type": "reliability", "time": 1 + index, "step": 1} for index in range(30)]
    path = f"/fits/{fitted(client, TWO_STEPS, PER_STEP)['id']}/intervals"
    limits = created(client, path, {"methods": ["wald"], "quantities": quantities})
    monkeypatch.setattr(QuantitySpec, "__eq__", None)
    titles = [chart["title"] for chart in read(client, f"/intervals/{limits['id']}/charts")]
    assert titles == [row["label"] for row in limits["intervals"]]
