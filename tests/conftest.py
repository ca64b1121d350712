import os

# As in the command line: BLAS threads would only fight the parallel tests for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from contextlib import ExitStack
from unittest import mock

import pytest
from fastapi.testclient import TestClient
from hypothesis import HealthCheck, settings

from api.server import create_application
from app.jobs.local_engine import LocalEngine
from app.process_tuning import reuse_freed_memory
from app.settings import Settings
from app.workspace import Workspace
from tests.services import postgres

__all__ = ["postgres"]

reuse_freed_memory()

# The tests must never reach the user's own database or cluster.
for name in [name for name in os.environ if name.startswith("LIFETEST_")]:
    del os.environ[name]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class _KeptEngine(LocalEngine):
    def close(self):
        """Starting a worker costs more than most tests, so these outlive each application."""


@pytest.fixture(scope="session")
def kept_engine():
    engine = _KeptEngine(None)
    yield engine
    LocalEngine.close(engine)


@pytest.fixture
def open_client(tmp_path, kept_engine):
    """Opens the application in this process, on this test's own data folder, with the given settings."""
    with ExitStack() as stack:

        def open_with(**options):
            with mock.patch("app.workspace.LocalEngine", lambda count: LocalEngine(count) if count else kept_engine):
                workspace = Workspace(Settings(**{"data_dir": tmp_path / "data"} | options))
            return stack.enter_context(TestClient(create_application(workspace), "http://localhost/api/v1"))

        yield open_with


@pytest.fixture
def client(open_client):
    return open_client()
