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
    """Every code that the source gives to a warning. One that is not written out in its place could not be found."""
    codes = []
    for path in (*(ROOT / "app").rglob("*.py"), *(ROOT / "models").rglob("*.py")):
        source = path.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(source)) if re.search(r"(Caution|FitWarning)\(", source) else ():
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) in ("Caution", "FitWarning"):
                codes += [*node.args[:1], *(each.value for each in node.keywords if each.arg == "code")]
    assert [ast.unparse(code) for code in codes if not isinstance(code, ast.Constant)] == []
    return sorted({code.value for code in codes})


def test_the_page_of_warnings_lists_just_those_that_exist():
    cells = re.findall(r"^\| (`.*?) \|", (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8"), re.M)
    assert sorted(re.findall(r"`(\w+)`", " ".join(cells))) == warning_codes()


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
