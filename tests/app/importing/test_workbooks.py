"""Workbooks, and the limits on size. Expected rows are read off the invented tables."""

import contextlib
import datetime
import io
import tracemalloc
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import Refusal, TooLarge
from app.settings import Limits
from tests.app.importing.files import ods, ods_cell, places, preview, question, read, refusal, rows, xls, xlsx

TABLE = [["Time", "Status"], [1.234, "F"], [20, "S"]]
CELLS = {(row, column): cell for row, cells in enumerate(TABLE) for column, cell in enumerate(cells)}
WORKBOOKS = {"xlsx": xlsx({"Data": TABLE}), "ods": ods(TABLE), "xls": xls(CELLS)}


@pytest.mark.parametrize("format", WORKBOOKS)
def test_a_stored_number_is_never_in_doubt(format):
    assert rows(read(WORKBOOKS[format])) == [(1.234, 1, 0), (20, 0, 1)]
    assert preview(WORKBOOKS[format]).format == format


def test_numbers_typed_as_text_beside_stored_ones():
    table = [["time", "event", "start"], [1.234, True, datetime.date(2024, 1, 5)], ["2,5", False, datetime.date.max]]
    assert rows(read(xlsx({"Data": table}))) == [(1.234, 1, 0), (2.5, 0, 1)]


def test_places_count_from_the_corner_of_the_sheet():
    assert places(xlsx({"Data": [[], [], [None, None, "time"], [None, None, 5], [None, None, "x"]]})) == [(5, "C")]


def test_an_error_is_not_an_open_end():
    def finish(workbook):
        workbook.worksheets()[0].write_formula("B3", "=1/0", None, "#DIV/0!")

    assert places(xlsx({"Data": [["lower", "upper"], [1, 2], [3]]}, finish)) == [(3, "B")]
    error = ods_cell("#DIV/0!").replace('"string"', '"string" office:string-value="" calcext:value-type="error"')
    row = f"<table:table-row>{ods_cell(3)}{error}</table:table-row>"
    assert places(ods([["lower", "upper"], [1, 2]], row)) == [(3, "B")]


def test_a_merged_stress_holds_for_its_rows():
    def finish(workbook):
        workbook.worksheets()[0].merge_range("B2:B3", 85.5)

    content = xlsx({"Data": [["time", "temp"], [5], [6], [2, 105]]}, finish)
    assert read(content).records.stress["temp"].tolist() == [85.5, 85.5, 105]


def test_several_sheets():
    notes = [["Life test of the pump"], ["Operator", "Li"], ["Rig", 4]]
    assert len(read(xlsx({"Notes": notes, "Empty": [], "Data": TABLE})).records) == 2
    content = xlsx({"Old": TABLE, "New": [["time"], [7]]})
    assert [choice["value"] for choice in question(content)["choices"]] == ["Old", "New"]
    assert rows(read(content, sheet="new")) == [(7, 1, 0)]
    assert "'Old', 'New'" in refusal(content, sheet="Data").detail


def zip_bomb():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 3_000_000)
    return file.getvalue()


def far_cell(place):
    return xlsx({"Data": TABLE}, lambda workbook: workbook.worksheets()[0].write(place, 1))


def repeated(rows, columns):
    cell = ods_cell(1).replace("cell ", f'cell table:number-columns-repeated="{columns}" ')
    return ods(TABLE, f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>')


OVERSIZE = {
    "upload": (lambda: b"1\n" * 2**20, {"max_upload_mb": 1}),
    "rows": (lambda: b"1\n" * 11, {"max_rows": 10}),
    "blank rows": (lambda: b"1\n" + b"\n" * 2_000_000 + b"1", {}),
    "columns": (lambda: b"1;" * 300, {}),
    "cells": (lambda: b"1;" * 199 + b"\n1" * 50_000, {}),
    "one line": (lambda: b"1," * 2_000_000, {}),
    "one row of quoted lines": (lambda: b"sep=,\n" + b'"\n",' * 500_000, {}),
    "zip bomb": (zip_bomb, {"max_unpacked_mb": 2}),
    "far xlsx cell": (lambda: far_cell("XFD1048576"), {}),
    "wide xlsx": (lambda: far_cell("ZZ3"), {}),
    "far xls cell": (lambda: xls({**CELLS, (65535, 255): 1}), {}),
    "ods repeats": (lambda: repeated(1_000_000, 16_000), {}),
    "fewer ods repeats": (lambda: repeated(1_000_000, 90), {}),
}


@pytest.mark.parametrize("case", OVERSIZE)
def test_too_large_is_refused_before_memory_is_spent(case):
    make, limits = OVERSIZE[case]
    content = make()
    tracemalloc.start()
    try:
        with pytest.raises(TooLarge):
            read(content, limits=Limits(**limits))
        assert tracemalloc.get_traced_memory()[1] < 40 * 2**20
    finally:
        tracemalloc.stop()


def test_the_empty_rows_that_pad_an_ods_sheet_do_not_count():
    padding = '<table:table-cell table:number-columns-repeated="1024"/>'
    content = ods(TABLE, f'<table:table-row table:number-rows-repeated="1048573">{padding}</table:table-row>')
    assert len(read(content).records) == 2


def mutated(content, changes):
    data = bytearray(content)
    for place, byte in changes:
        data[place % len(data)] = byte
    return bytes(data)


def with_mutated_sheet(content, changes):
    """The archive stays sound, so that the damage reaches the XML reader."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file, "w") as copy:
        for name in source.namelist():
            data = source.read(name)
            copy.writestr(name, mutated(data, changes) if name.endswith(("sheet1.xml", "content.xml")) else data)
    return file.getvalue()


@settings(derandomize=True, deadline=None, database=None, max_examples=30)
@given(
    st.sampled_from(list(WORKBOOKS)),
    st.lists(st.tuples(st.integers(4, 1800), st.integers(0, 255)), min_size=1, max_size=5),
    st.booleans(),
)
def test_a_damaged_workbook_gives_a_table_or_a_refusal(format, changes, inside):
    damage = with_mutated_sheet if inside and format != "xls" else mutated
    with contextlib.suppress(Refusal):
        assert read(damage(WORKBOOKS[format], changes)).summary.units > 0
