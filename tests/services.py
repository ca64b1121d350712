"""A real PostgreSQL and a real Dask cluster on loopback, started for the tests and ended with them."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import psycopg
import pytest

from tests.servers import end, eventually, missing


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def running(arguments, **options):
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options)
    try:
        yield process
    finally:
        end(process)


@dataclass
class Postgres:
    port: int
    process: subprocess.Popen
    numbers: count

    def url(self, database="postgres"):
        return f"postgresql://tester@127.0.0.1:{self.port}/{database}"

    def answers(self):
        try:
            psycopg.connect(self.url()).close()
        except psycopg.OperationalError:
            return False
        return True

    def new_database(self, made_with=""):
        name = f"lifetest_{next(self.numbers)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {made_with}")
        return self.url(name)


@contextmanager
def postgres_server():
    initdb = (
        shutil.which("initdb") or next(Path("/usr/lib/postgresql").glob("*/bin/initdb"), None) or missing("PostgreSQL")
    )
    # PostgreSQL refuses to run as root, and its user cannot enter pytest's folders.
    user = "postgres" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        setup = [initdb, "-D", folder, "-U", "tester", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run(setup, user=user, cwd=folder, check=True, capture_output=True)
        port = free_port()
        options = ["-D", folder, "-p", str(port), "-h", "127.0.0.1", "-k", folder, "-c", "timezone=Asia/Tokyo"]
        with running([Path(initdb).resolve().with_name("postgres"), *options], user=user, cwd=folder) as process:
            server = Postgres(port, process, count())
            eventually(server.answers)
            yield server


@pytest.fixture(scope="session")
def postgres():
    with postgres_server() as server:
        yield server


@dataclass
class Cluster:
    address: str
    scheduler: subprocess.Popen
    workers: list


@contextmanager
def dask_cluster(folder, workers=2):
    from distributed import Client

    dask, port = [sys.executable, "-m", "dask"], free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        scheduler = stack.enter_context(running([*dask, "scheduler", "--port", str(port), *local], cwd=folder))
        worker = [*dask, "worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", str(folder), *local]
        processes = [stack.enter_context(running(worker, cwd=folder)) for _ in range(workers)]
        with Client(address, timeout=60) as client:
            client.wait_for_workers(workers, timeout=60)
        yield Cluster(address, scheduler, processes)
