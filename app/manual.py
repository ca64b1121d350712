"""The manual, as HTML for the pages, and the place where it explains each method, test and warning."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Literal

from markdown_it import MarkdownIt
from markdown_it.token import Token

from app.errors import NotFound

Topic = Literal["method", "test", "warning"]

INDEX = "README"
# Where each kind of name is looked for first.
_HOMES: dict[Topic, str] = {"method": "intervals", "test": "models", "warning": "warnings"}
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")


@dataclass(frozen=True)
class ManualPage:
    """`terms` are the names that it sets as code. Each has an anchor where it is defined, or else first met."""

    title: str
    html: str
    terms: frozenset[str]


def _root() -> Path:
    """A wheel carries the manual inside the frontend; in a checkout it lies beside it."""
    frontend = Path(str(files("frontend")))
    return frontend / "manual" if (frontend / "manual").is_dir() else frontend.parent


@cache
def _sources() -> dict[str, Path]:
    return {INDEX: _root() / "README.md"} | {path.stem: path for path in sorted((_root() / "docs").glob("*.md"))}


def picture(name: str) -> Path:
    found = {path.name: path for path in (_root() / "docs").iterdir() if path.suffix in (".png", ".svg")}
    if name not in found:
        raise NotFound("The manual has no such picture.")
    return found[name]


def _address(target: str) -> str | None:
    """None for a file of the repository that is no part of the manual."""
    path, mark, anchor = target.partition("#")
    if not path or re.match(r"https?:", path):
        return target
    name = Path(path).stem
    return f"/help/{name}{mark}{anchor}" if path.endswith(".md") and name in _sources() else None


def _inlines(tokens: list[Token]) -> Iterator[tuple[int, list[Token]]]:
    return ((index, token.children or []) for index, token in enumerate(tokens) if token.type == "inline")


def _point_at_the_server(tokens: list[Token]) -> None:
    for part in (part for _, parts in _inlines(tokens) for part in parts):
        if part.type == "image":
            part.attrSet("src", f"/help/pictures/{Path(str(part.attrGet('src'))).name}")
        elif part.type == "link_open":
            address = _address(str(part.attrs.pop("href")))
            part.attrs.update({"href": address} if address else {})


def _anchor_terms(tokens: list[Token]) -> frozenset[str]:
    """A name is defined in a heading, in the first cell of a row, or at the start of a paragraph."""
    defined: dict[str, Token] = {}
    met: dict[str, Token] = {}
    for index, parts in _inlines(tokens):
        is_a_title = tokens[index - 1].type == "heading_open" or tokens[index - 2].type == "tr_open"
        for place, part in enumerate(parts):
            if part.type == "code_inline" and re.fullmatch(r"\w+", part.content):
                (defined if is_a_title or not place else met).setdefault(part.content, part)
    for name, part in (met | defined).items():
        part.attrSet("id", f"term-{name}")
    return frozenset(met | defined)


@cache
def page(name: str) -> ManualPage:
    if name not in _sources():
        raise NotFound("The manual has no such page.")
    tokens = _MARKDOWN.parse(_sources()[name].read_text(encoding="utf-8"))
    headings = [(tokens[index - 1], tokens[index].content) for index, _ in _inlines(tokens)]
    headings = [(opening, text) for opening, text in headings if opening.type == "heading_open"]
    for opening, text in headings:
        # As a repository's host makes them, so that the same links serve in both.
        opening.attrSet("id", re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-"))
    _point_at_the_server(tokens)
    terms = _anchor_terms(tokens)
    html = _MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {})
    html = html.replace("<table>", '<div class="scroll" tabindex="0"><table>').replace("</table>", "</table></div>")
    return ManualPage(headings[0][1], html.replace("<pre>", '<pre tabindex="0">'), terms)


def contents() -> dict[str, str]:
    """Each page's title, in the order in which the README lists them."""
    listed = re.findall(r"^\|.*?\(docs/([\w-]+)\.md\)", _sources()[INDEX].read_text(encoding="utf-8"), re.M)
    return {name: page(name).title for name in dict.fromkeys([*listed, *_sources()]) if name != INDEX}


def address_of(topic: Topic, term: str) -> str:
    """Of the paragraph about it; or, for a name that the manual does not know, of the page about its kind."""
    names = (name for name in (_HOMES[topic], *_sources()) if term in page(name).terms)
    return next((f"/help/{name}#term-{term}" for name in names), f"/help/{_HOMES[topic]}")
