"""The manual's calls run and print what it says they print, and it leaves nothing out."""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import get_args

import pytest

from api.cli import cli
from app.analyses.hypotheses import TESTS
from app.errors import STATUS_AND_TITLE
from app.schemas.imports import ImportOptions
from app.schemas.plan_examples import PLAN_EXAMPLES
from app.settings import Limits, Settings
from models.core.quantity import QuantityType
from models.core.stress_laws import STRESS_LAWS
from models.estimators.registry import ESTIMATORS
from models.intervals.registry import METHODS
from models.life.distributions import DISTRIBUTIONS
from tests.servers import environment, missing, serving

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
TEXT = {name: path.read_text(encoding="utf-8") for name, path in PAGES.items()}
# A block of shell or Python, and the block of text straight after it, which is its output.
CALLS = [
    (name, *call)
    for name, text in TEXT.items()
    for call in re.findall(r"```(sh|python)\n(.*?)```(?:\s*```text\n(.*?)```)?", text, re.S)
]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("manual") / "data") as running:
        yield running


@pytest.mark.parametrize(("page", "language", "code", "output"), CALLS, ids=[f"{call[0]}-{call[1]}" for call in CALLS])
def test_a_documented_call_works(server, page, language, code, output):
    for program in ("bash", "curl", "jq") if language == "sh" else ():
        if not shutil.which(program):
            missing(program)
    command = ["bash", "-euo", "pipefail", "-c"] if language == "sh" else [sys.executable, "-c"]
    code, direct = code.replace("http://127.0.0.1:8000", server.url), environment() | {"no_proxy": "127.0.0.1"}
    finished = subprocess.run([*command, code], cwd=ROOT, env=direct, capture_output=True, text=True, timeout=200)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    assert "urn:lifetest:problem" not in finished.stdout
    if output:
        assert finished.stdout == output


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("models.md", [*DISTRIBUTIONS, *STRESS_LAWS, *ESTIMATORS, *TESTS]),
        ("intervals.md", [*METHODS, *get_args(QuantityType)]),
        ("planning.md", list(PLAN_EXAMPLES)),
        ("preparing-data.md", list(ImportOptions.model_fields)),
        ("api.md", list(STATUS_AND_TITLE)),
        ("running.md", [f"LIFETEST_{name.upper()}" for name in Settings.model_fields]),
    ],
)
def test_everything_offered_is_documented(page, names):
    assert [name for name in names if f"`{name}`" not in TEXT[page]] == []


def test_the_documented_commands_and_limits_are_the_real_ones():
    assert all(f"lifetest {command.callback.__name__}" in TEXT["running.md"] for command in cli.registered_commands)
    assert [
        name for name, limit in Limits() if f"`LIFETEST_{name.upper()}` | {limit:,.0f} |" not in TEXT["running.md"]
    ] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    assert page == "README.md" or f"docs/{page}" in TEXT["README.md"]
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXT[page]):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
