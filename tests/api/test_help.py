"""The manual as the pages serve it."""

import ast
import re
from pathlib import Path
from urllib.parse import urljoin

import pytest

from app import manual
from app.analyses.hypotheses import TESTS
from models.intervals.registry import METHODS

ROOT = Path(__file__).parents[2]
SITE = "http://localhost"


def warning_codes():
    """Every code that the source gives to a warning."""
    sources = [path.read_text(encoding="utf-8") for name in ("app", "models") for path in (ROOT / name).rglob("*.py")]
    trees = [ast.parse(source) for source in sources if re.search(r"(Caution|FitWarning)\(", source)]
    calls = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)]
    codes = [
        code
        for call in calls
        if getattr(call.func, "id", None) in ("Caution", "FitWarning")
        for code in (*call.args[:1], *(each.value for each in call.keywords if each.arg == "code"))
    ]
    return sorted({code.value for code in codes if isinstance(code, ast.Constant)})


@pytest.mark.parametrize("topic", ["method", "test", "warning"])
def test_every_method_test_and_warning_leads_to_its_paragraph(client, topic):
    names = {"method": list(METHODS), "test": list(TESTS), "warning": warning_codes()}[topic]
    assert len(names) > 10
    assert [name for name in names if f'id="term-{name}"' not in client.get(f"{SITE}/help/{topic}/{name}").text] == []


def test_a_warning_of_another_version_leads_to_the_page_of_warnings(client):
    assert client.get(f"{SITE}/help/warning/retired").url.path == "/help/warnings"


def test_the_manuals_links_and_pictures_stay_within_the_server(client):
    pages = {f"/help/{name}": client.get(f"{SITE}/help/{name}").text for name in (manual.INDEX, *manual.contents())}
    assert len(pages) == len(list((ROOT / "docs").glob("*.md"))) + 1
    for path, text in pages.items():
        for target in re.findall(r'(?:href|src)="((?:/help/|#)[^"]*)"', text):
            page, _, anchor = urljoin(path, target).partition("#")
            assert page in pages or client.get(SITE + page).status_code == 200, target
            assert not anchor or f'id="{anchor}"' in pages[page], target
    assert [client.get(f"{SITE}/help/{name}").status_code for name in ("pyproject", "pictures/api.md")] == [404, 404]
