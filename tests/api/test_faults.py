"""What goes wrong around a server gives a plain message and damages nothing."""

import json
import os
import socket
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx2
import psutil
import pytest

from app.errors import Unavailable
from app.store import database as database_module
from tests.calls import PER_STEP, TWO_STEPS, created, ended, fitted, read, refused, started
from tests.servers import COMMAND, environment, serving

LARGE = {"kind": "failure_times", "observations": [{"time": 1 + row / 7} for row in range(20_000)]}


def lifetest(*arguments, **settings):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, env=environment(**settings), capture_output=True, text=True, timeout=90)


def assert_plain(finished, words):
    assert finished.returncode == 1
    assert words in finished.stderr
    assert len(finished.stderr.strip().splitlines()) <= 2, finished.stderr


def with_pragma(monkeypatch, pragma):
    """SQLite's own switches give the real errors, even to a user whom file permissions do not bind."""
    tune = database_module._tune_sqlite
    monkeypatch.setattr(
        database_module,
        "_tune_sqlite",
        lambda connection, record: (tune(connection, record), connection.execute(pragma)),
    )


def test_a_full_disk(open_client, monkeypatch):
    with_pragma(monkeypatch, "PRAGMA max_page_count = 40")
    client = open_client()
    stored = created(client, "/datasets", TWO_STEPS)
    assert "full" in refused(client.post("/datasets", json=LARGE), 503, "unavailable")["detail"]
    assert [item["id"] for item in read(client, "/datasets")["items"]] == [stored["id"]]


def test_a_job_whose_result_finds_no_room_says_so(open_client, monkeypatch):
    with_pragma(monkeypatch, "PRAGMA max_page_count = 40")
    client = open_client()
    quantities = [{"type": "reliability", "time": 1 + index, "step": 1} for index in range(100)]
    asked = {"methods": ["wald"], "quantities": quantities, "levels": [0.5, 0.8, 0.9, 0.95, 0.99]}
    job = started(client, f"/fits/{fitted(client, TWO_STEPS, PER_STEP)['id']}/intervals", asked)
    assert "could not be stored. The disk" in ended(client, job)["error"]["detail"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on the size of a process's files")
def test_a_disk_that_stops_taking_writes_and_recovers(tmp_path):
    with serving(tmp_path / "data") as server:
        process, unlimited = psutil.Process(server.process.pid), psutil.RLIM_INFINITY
        process.rlimit(psutil.RLIMIT_FSIZE, (200_000, unlimited))
        assert "full" in refused(server.api.post("/datasets", json=LARGE), 503, "unavailable")["detail"]
        large_file = {"file": ("large.csv", b"time\n" + b"1.2345678\n" * 150_000)}
        assert "full" in refused(server.api.post("/datasets/import", files=large_file), 503, "unavailable")["detail"]
        process.rlimit(psutil.RLIMIT_FSIZE, (unlimited, unlimited))
        assert created(server.api, "/datasets", LARGE)["summary"]["units"] == 20_000
    with closing(sqlite3.connect(tmp_path / "data" / "lifetest.db")) as stored:
        assert stored.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert stored.execute("PRAGMA journal_mode").fetchall() == [("wal",)]


def test_a_locked_database_still_reads(open_client, tmp_path, monkeypatch):
    monkeypatch.setattr(database_module, "_PATIENCE", 0.2)
    client = open_client()
    with closing(sqlite3.connect(tmp_path / "data" / "lifetest.db")) as other_program:
        other_program.execute("BEGIN IMMEDIATE")
        assert "locked" in refused(client.post("/datasets", json=TWO_STEPS), 503, "unavailable")["detail"]
        assert read(client, "/datasets")["total"] == 0
    assert created(client, "/datasets", TWO_STEPS)["id"]


def test_a_read_only_database_is_refused_at_the_start(open_client, monkeypatch):
    open_client()
    with_pragma(monkeypatch, "PRAGMA query_only = ON")
    with pytest.raises(Unavailable, match="cannot be written"):
        open_client()


def test_a_file_that_is_no_database_is_left_as_it_is(tmp_path):
    (tmp_path / "lifetest.db").write_bytes(b"someone's notes " * 100)
    assert_plain(lifetest("serve", "--port", 0, "--data-dir", tmp_path), "not a database")
    assert (tmp_path / "lifetest.db").read_bytes() == b"someone's notes " * 100


def test_a_port_in_use(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert_plain(lifetest("serve", "--port", taken.getsockname()[1], "--data-dir", tmp_path), "--port")


def test_a_setting_that_makes_no_sense(tmp_path):
    assert_plain(lifetest("backup", tmp_path / "copy.db", "--data-dir", tmp_path, max_rows="many"), "LIFETEST_MAX_ROWS")


def test_twenty_clients_a_backup_and_a_kill_lose_no_write(tmp_path):
    seconds = float(os.environ.get("LOAD_SECONDS", 10))
    options = {"options": json.dumps({"design": TWO_STEPS["design"]})}

    def work(url, deadline):
        stored = []
        with httpx2.Client(base_url=f"{url}/api/v1", timeout=60, trust_env=False) as api:
            while time.monotonic() < deadline:
                dataset = created(
                    api, "/datasets/import", files={"file": ("a.csv", "time\n2.01\n3.6\n5.04")}, data=options
                )
                fit = created(api, "/fits", {"dataset_id": dataset["id"], "model": PER_STEP})
                assert read(api, f"/fits/{fit['id']}") == fit
                assert read(api, "/datasets")["total"] > len(stored)
                stored.append((dataset["id"], fit["id"]))
        return stored

    with serving(tmp_path / "data") as server, ThreadPoolExecutor(20) as pool:
        early = fitted(server.api, TWO_STEPS, PER_STEP)
        clients = [pool.submit(work, server.url, time.monotonic() + seconds) for _ in range(20)]
        assert lifetest("backup", tmp_path / "copy.db", "--data-dir", tmp_path / "data").returncode == 0
        stored = {pair for client in clients for pair in client.result()}
        server.process.kill()
    with closing(sqlite3.connect(tmp_path / "data" / "lifetest.db")) as database:
        kept = set(database.execute("SELECT dataset_id, id FROM computations WHERE status = 'done'"))
    assert len(stored) >= 20
    assert kept == stored | {(early["dataset_id"], early["id"])}
    assert lifetest("restore", tmp_path / "copy.db", "--data-dir", tmp_path / "restored").returncode == 0
    with serving(tmp_path / "restored") as server:
        assert read(server.api, f"/fits/{early['id']}") == early


@pytest.mark.parametrize("command", [[], ["serve"], ["restore"]])
def test_the_command_line_has_its_help(command):
    finished = lifetest(*command, "--help")
    assert (finished.returncode, "Usage" in finished.stdout) == (0, True), finished.stderr
