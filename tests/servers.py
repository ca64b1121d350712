"""Real servers on loopback, for the tests that need a process to talk to or to kill."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx2
import psutil
import pytest

COMMAND = [sys.executable, "-c", "from api.cli import main; main()"]


def environment(**settings):
    """This process's environment, with no lifetest setting but those given."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("LIFETEST_")}
    return kept | {f"LIFETEST_{name.upper()}": str(value) for name, value in settings.items()}


def missing(what):
    """Skip a test whose outside program is not installed; in CI, where it must be, fail."""
    message = f"{what} is not installed"
    if os.environ.get("CI") == "true":
        pytest.fail(message)
    pytest.skip(message)


def eventually(condition, seconds=60):
    """The first true value of `condition()`. The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return value


@dataclass
class Server:
    url: str
    process: subprocess.Popen
    log: Path
    api: httpx2.Client


def end(process):
    children = []
    with suppress(psutil.NoSuchProcess):
        children = psutil.Process(process.pid).children(recursive=True)
    process.terminate()
    try:
        process.wait(20)
    finally:
        for each in (process, *children):
            with suppress(psutil.NoSuchProcess):
                each.kill()


@contextmanager
def serving(data_dir, command=COMMAND, **settings):
    """`lifetest serve` on a free port, with its data in `data_dir`."""
    Path(data_dir).parent.mkdir(parents=True, exist_ok=True)
    log = Path(data_dir).with_name(f"server-{time.monotonic_ns()}.log")
    with log.open("w") as output:
        arguments = [*command, "serve", "--port", "0", "--data-dir", str(data_dir)]
        process = subprocess.Popen(arguments, stdout=output, stderr=output, env=environment(**settings), cwd=log.parent)
    try:
        eventually(lambda: "http://" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        url = re.search(r"http://[^/]+", log.read_text())[0]
        with httpx2.Client(base_url=f"{url}/api/v1", timeout=120, trust_env=False) as api:
            assert api.get("/health").status_code == 200
            yield Server(url, process, log, api)
    finally:
        end(process)
