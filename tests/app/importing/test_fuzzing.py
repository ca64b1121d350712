"""Seeded damage to sound sheets, and random options. A reader gives a data set or a refusal, and nothing else.

For a longer run: python -m tests.app.importing.test_fuzzing FIRST_SEED LAST_SEED
"""

import contextlib
import random
import sys
from typing import get_args

from app.errors import Refusal
from app.importing.columns.roles import ROLE_LABELS
from app.schemas.imports import RepeatedUnits
from tests.app.importing.dressing import LAYOUTS, dressed, saved
from tests.app.importing.files import preview

HEADERS = [
    "time",
    "status",
    "count",
    "failed",
    "removed",
    "tested",
    "passed",
    "at risk",
    "start",
    "end",
    "lower",
    "upper",
    "after",
    "mode",
    "possible causes",
    "temp",
    "Installed",
    "Failure date",
    "Last seen",
    "Last inspected",
    "Entry date",
    "entry",
    "Failures",
    "Suspensions",
    "Serial",
    "Supplier",
    "n_events",
    "Failed by: wear",
    "wear failures",
    "cum failed",
    "Factor: a",
    "Start time",
    "Year",
    "HoursL",
    "HoursU",
    "85 °C",
    "x",
    "r",
    "profile",
    "",
]
STEP_HEADERS = "step|end|start|duration|temp|ramp|Ramp (K/min)|Start temp|End temp|repeats|end in cycle|remove|units"
CELLS = [
    "",
    "",
    "",
    "0",
    "1",
    "1",
    "2",
    "2",
    "7",
    "30",
    "-1",
    "1,5",
    "1e400",
    "1e308",
    "1e-320",
    "9999999999999999999999",
    "F",
    "S",
    "-",
    "?",
    "inf",
    "5+",
    "<5",
    "60%",
    "#N/A",
    "wear",
    "a or b",
    '""x""',
    "2024-01-05",
    "2024-02-14",
    "01/02/03",
    "31/02/2024",
    "0001-01-01",
    "9999-12-31 23:59",
    "20240105",
    "45296",
    "2019",
    "08:00",
    "36:15:00",
    "1 h",
    "²",
    "٣",
]
OPTIONS = {
    "kind": ["failure_times", "inspections", "one_shot"],
    "repeated_units": get_args(RepeatedUnits),
    "side_by_side": ["lists", "units"],
    "date_order": ["dmy", "mdy", "ymd"],
    "started_on": ["2024-01-01", "1/2/2024", "never"],
    "observed_until": ["2024-12-31", "1900-01-01"],
    "status_values": [{"": "survived"}, {"": "failed", "-1": "failed_before"}],
    "failed_value": ["1"],
    "cumulative": [True],
    "time_unit": ["min", "cycles"],
    "decimal": [",", "."],
    "header_row": [0, 1, 2],
    "design": [{"units": 50, "steps": [{"end": 1000}]}, {"units": 1}],
}


def random_table(rng, headers):
    """Each column draws on a few values, so that many tables get past the first checks."""
    chosen = rng.sample(headers, rng.randint(1, 5))
    pools = [rng.sample(CELLS if rng.random() < 0.5 else CELLS[2:10], rng.randint(1, 3)) for _ in chosen]
    body = [[rng.choice(pool) for pool in pools] for _ in range(rng.randint(0, 7))]
    return "\n".join(map(";".join, [chosen, *body]))


def damaged_sheet(rng):
    sheet, _ = dressed(rng, rng.choice(LAYOUTS), 0.4)
    for _ in range(rng.randrange(4)):
        cells = rng.choice(list(sheet.columns.values()))
        cells[rng.randrange(len(cells))] = rng.choice(CELLS[:-2])
    content = bytearray(saved(sheet, rng.choice([",", ";", "\t", "aligned"])))
    for _ in range(rng.choice([0, 0, 3])):
        content[rng.randrange(len(content))] = rng.randrange(256)
    return bytes(content)


def fuzz(seed):
    rng = random.Random(seed)
    content = damaged_sheet(rng) if seed % 3 == 0 else random_table(rng, HEADERS)
    steps = random_table(rng, STEP_HEADERS.split("|")) if rng.random() < 0.15 else None
    options = {name: rng.choice(values) for name, values in OPTIONS.items() if rng.random() < 0.07}
    options["column_roles"] = {letter: rng.choice(list(ROLE_LABELS)) for letter in "ABC" if rng.random() < 0.15}
    # Questions are answered at random, to reach what lies behind them.
    with contextlib.suppress(Refusal):
        for _ in range(4):
            seen = preview(content, steps, **options)
            assert (seen.summary is None) != (seen.problem is None) and seen.model_dump_json()
            asked = [question for question in seen.questions if question.required]
            if not asked:
                break
            value = rng.choice(asked[0].choices).value
            value, option, key = "2024-03-01" if value is None else value, asked[0].option, asked[0].key
            options[option] = value if key is None else options.get(option, {}) | {key: value}


def test_no_sheet_breaks_a_reader():
    for seed in range(600):
        fuzz(seed)


if __name__ == "__main__":
    for seed in range(*map(int, sys.argv[1:])):
        fuzz(seed)
