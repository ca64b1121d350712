"""Sheets of degradation readings, long and wide, give the readings that were written."""

import pytest

from app.datasets import Dataset
from app.errors import AmbiguousInput, InvalidInput
from app.exports.dataset_file import dataset_file
from app.importing.upload import Upload, import_upload
from app.schemas.datasets import DegradationRequest
from app.schemas.imports import ImportOptions
from app.settings import Limits
from tests.degrading import readings

TIMES = (0, 250, 500, 1000)
VALUES = {f"L{unit}": [round(100 - 0.13 * unit - time / (90 + unit), 2) for time in TIMES] for unit in range(1, 7)}
WRITTEN = sorted((unit, time, value) for unit, own in VALUES.items() for time, value in zip(TIMES, own, strict=True))


def imported(rows, **options):
    text = "\n".join(",".join(map(str, row)) for row in rows)
    return import_upload(Upload(text.encode(), "wear.csv"), ImportOptions(**options), Limits())


def triples(dataset):
    return sorted((row.get("unit"), row["time"], row["value"]) for row in dataset.observations())


LAYOUTS = {
    "long": [["Serial", "Hours", "Output (%)"], *WRITTEN],
    "a column for each unit": [["Hours", *VALUES], *zip(TIMES, *VALUES.values(), strict=True)],
    "a column for each time": [["Unit", *(f"{time} h" for time in TIMES)], *([u, *own] for u, own in VALUES.items())],
    "bare times": [["Unit", *TIMES], *([unit, *own] for unit, own in VALUES.items())],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_readings_and_none_passes_for_lives(layout):
    assert triples(imported(LAYOUTS[layout], kind="degradation")) == WRITTEN
    with pytest.raises(AmbiguousInput):
        imported(LAYOUTS[layout])


def test_the_question_about_readings_can_be_answered():
    with pytest.raises(AmbiguousInput) as asked:
        imported(LAYOUTS["long"])
    (question,) = asked.value.extras["questions"]
    answer = {question["option"]: {question["key"]: question["choices"][0]["value"]}}
    assert triples(imported(LAYOUTS["long"], **answer)) == WRITTEN


def test_a_blank_cell_is_a_missed_reading_and_a_bad_one_is_located():
    rows = [list(row) for row in LAYOUTS["a column for each unit"]]
    rows[2][1] = ""
    assert triples(imported(rows, kind="degradation")) == [each for each in WRITTEN if each[:2] != ("L1", 250)]
    rows[3][2] = "broken"
    with pytest.raises(InvalidInput) as refusal:
        imported(rows, kind="degradation")
    assert [(fault.row, fault.column) for fault in refusal.value.faults] == [(4, "C")]


def test_ids_that_start_afresh_at_each_stress_are_different_units():
    rows = [[celsius, *row] for celsius in (85, 105) for row in WRITTEN]
    summary = imported([["Temperature (°C)", "Unit", "Hours", "Output"], *rows], kind="degradation").summary
    assert (summary.units, summary.rows, summary.stresses[0].levels) == (12, 48, 2)


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize("repeated", [True, False])
def test_an_export_imports_unchanged(format, repeated):
    request = readings(missed=0.1, repeated=repeated)
    request["observations"] = [
        row | {"factors": {"lot": "A"}} | ({} if row["time"] else {"stress": None}) for row in request["observations"]
    ]
    dataset = Dataset.of(DegradationRequest(**request), Limits()).checked(Limits())
    again = import_upload(Upload(dataset_file(dataset, format), f"wear.{format}"), ImportOptions(), Limits())
    assert (again.observations(), again.time_unit) == (dataset.observations(), "h")
