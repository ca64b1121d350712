"""However a known table is dressed, it comes back equal, at once or after questions that its author can answer."""

import random

import pytest

from app.errors import AmbiguousInput
from tests.app.importing.dressing import LAYOUTS, Unit, dressed, saved
from tests.app.importing.files import read

MOST_ROUNDS = 5


def answer(question, sheet, content, options):
    option, key = question["option"], question["key"]
    offered = [choice["value"] for choice in question["choices"]]
    if option == "column_roles":
        value = sheet.roles[list(sheet.columns)[ord(key) - ord("A")]]
    elif option == "encoding":
        value = next(name for name in offered if content.decode(name, "replace") == content.decode(sheet.encoding))
    else:
        value = sheet.answers[option] if key is None else sheet.answers[option][key]
    assert value in offered or None in offered, question
    options[option] = value if key is None else options.get(option, {}) | {key: value}


def read_with_answers(sheet, content):
    options = {}
    for _ in range(MOST_ROUNDS):
        try:
            return read(content, **options)
        except AmbiguousInput as doubt:
            for question in doubt.extras["questions"]:
                answer(question, sheet, content, options)
    pytest.fail(f"The questions did not end: {options}")


def check(seed, layout, extras, format):
    sheet, known = dressed(random.Random(seed), layout, extras)
    if format == "aligned" and any(cell == "" for cells in sheet.columns.values() for cell in cells):
        format = "\t"
    content = saved(sheet, format)
    found = [
        Unit(
            row["time"],
            row["status"] == "failed",
            row["count"],
            row.get("entered", 0),
            *row.get("factors", {"": ""}).values(),
            *row.get("stress", {}).values(),
        )
        for row in read_with_answers(sheet, content).observations()
    ]
    assert sorted(found) == known, (seed, content)


@pytest.mark.parametrize("extras", [0, 0.15, 0.6], ids=["alone", "lightly", "combined"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_text(layout, extras):
    for seed in range(20):
        check(seed, layout, extras, [",", ";", "\t", "aligned"][seed % 4])


@pytest.mark.parametrize("format", ["xlsx", "ods"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_workbooks(layout, format):
    check(LAYOUTS.index(layout), layout, 0.6, format)
