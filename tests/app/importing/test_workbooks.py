"""Workbooks, and the limits on size. Expected rows are read off the invented tables."""

import contextlib
import datetime
import io
import re
import tracemalloc
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from app.errors import Refusal, TooLarge
from app.importing.files.workbooks.xlsx import xlsx_sheets
from app.settings import Limits
from tests.app.importing.files import column, ods, ods_cell, places, preview, question, read, refusal, rows, xls, xlsx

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


def cells_of(table):
    return {(row, at): cell for row, cells in enumerate(table) for at, cell in enumerate(cells) if cell != ""}


def ods_row(*cells):
    return f"<table:table-row>{''.join(cells)}</table:table-row>"


def ods_typed(kind, attribute, value):
    return f'<table:table-cell office:value-type="{kind}" office:{attribute}="{value}"/>'


def formatted_xlsx(header, *cells, name="Data", others=None):
    """One row of (value, number format) under the header."""

    def finish(workbook):
        for at, (value, code) in enumerate(cells):
            workbook.worksheets()[0].write(1, at, value, workbook.add_format({"num_format": code}))

    return xlsx({name: [header], **(others or {})}, finish)


@pytest.mark.parametrize("header", ["Humidity", "Humidity (%)", "Humidity [%RH]"])
def test_a_percentage_is_read_as_it_is_shown(header):
    for content in (
        formatted_xlsx(["time", header], (5, "0"), (0.075, "0.0%")),
        ods([["time", header]], ods_row(ods_cell(5), ods_typed("percentage", "value", 0.075))),
        xls(cells_of([["time", header], [5, (0.075, 9)]])),
    ):
        assert column(read(content), "stress") == [{"humidity": 7.5}]


def test_a_quoted_percent_sign_does_not_scale():
    assert column(read(formatted_xlsx(["time", "rh"], (5, "0"), (60, '0"%"'))), "stress") == [{"rh": 60}]


@pytest.mark.parametrize("header", ["Remove (%)", "Remove fraction", "Remove"])
def test_a_percentage_removed(header):
    content = formatted_xlsx(["end", header], (5, "0"), (0.2, "0%"), name="Steps", others={"Data": [["time"], [3]]})
    assert read(content, design={"units": 9}).design.steps[0].remove_fraction == 0.2


def test_dates_and_durations_of_workbooks():
    header, days = ["Installed", "Failed on"], ("2024-01-05", "2024-02-04")
    for content in (
        xlsx({"Data": [header, list(map(datetime.date.fromisoformat, days))]}),
        ods([header], ods_row(*(ods_typed("date", "date-value", day) for day in days))),
        xls(cells_of([header, [(45296, 14), (45326, 14)]])),
    ):
        assert rows(read(content)) == [(30, 1, 0)]
    for content in (
        formatted_xlsx(["time"], (36.25 / 24, "[h]:mm:ss")),
        ods([["time"]], ods_row(ods_typed("time", "time-value", "PT36H15M00S"))),
        xls(cells_of([["time"], [(36.25 / 24, 46)]])),
    ):
        assert rows(read(content)) == [(36.25, 1, 0)]


def test_a_merged_end_is_not_an_open_end():
    table = [["Start", "End"], [1, 9], [2, ""]]
    spanning = ods_cell(9).replace("cell ", 'cell table:number-rows-spanned="2" ')
    for content in (
        xlsx({"Data": table}, lambda workbook: workbook.worksheets()[0].merge_range("B2:B3", 9)),
        ods(table[:1], ods_row(ods_cell(1), spanning) + ods_row(ods_cell(2), "<table:covered-table-cell/>")),
        xls(cells_of(table), merged=[(1, 2, 1, 1)]),
    ):
        assert rows(read(content)) == [(9, 1, 0), (9, 1, 0)]
    across = xlsx({"Data": table}, lambda workbook: workbook.worksheets()[0].merge_range("A3:B3", 2))
    assert rows(read(across)) == [(9, 1, 0), (2, 1, 0)]


def test_a_merged_count_is_refused():
    table = [["time", "count"], [1], [2]]
    assert places(xlsx({"Data": table}, lambda workbook: workbook.worksheets()[0].merge_range("B2:B3", 9))) == [
        (3, "B")
    ]


def test_a_formula_that_was_never_calculated_is_named():
    table = [["time", "mode"], [1, "wear"]]
    for content in (
        xlsx({"Data": [*table, ["=A2+1"]]}),
        xlsx({"Data": table}, lambda workbook: workbook.worksheets()[0].write_formula("A3", "=A2+1", None, "")),
        ods(table, ods_row('<table:table-cell table:formula="of:=[.A2]+1"/>')),
        xls(cells_of([*table, ["="]])),
    ):
        (fault,) = refusal(content).faults
        assert (fault.row, fault.column, "never calculated" in fault.message) == (3, "A", True)
    assert places(xlsx({"Data": [["time", "Inverse"], [1, "=1/358"]]})) == [(2, "B")]
    calculated = xlsx({"Data": table}, lambda workbook: workbook.worksheets()[0].write_formula("A2", "=2+5", None, 7))
    assert rows(read(calculated)) == [(7, 1, 0)]


def test_an_error_is_no_value_and_no_name_but_may_be_ignored():
    assert places(xls(cells_of([["lower", "upper"], [1, 2], [3, "#DIV/0!"]]))) == [(3, "B")]
    assert places("time,status,mode\n1,F,wear\n2,F,#N/A") == [(3, "C")]
    assert rows(read("time,status,notes\n1,F,#REF!")) == [(1, 1, 0)]


def test_a_wide_sheet_blocks_only_itself():
    sheets = {"Data": TABLE, "Log": [list(range(300))]}
    wide = ods_cell(1).replace("cell ", 'cell table:number-columns-repeated="16000" ')
    log = f'<table:table table:name="Log" table:style-name="hidden">{ods_row(wide)}</table:table>'
    for hidden in (xlsx(sheets, lambda workbook: workbook.worksheets()[1].hide()), ods(TABLE, more_tables=log)):
        assert [each.part for each in read(hidden).ignored] == ["sheet"]
    assert question(xlsx(sheets))["option"] == "sheet"
    assert len(read(xlsx(sheets), sheet="Data").records) == 2
    with pytest.raises(TooLarge):
        read(xlsx(sheets), sheet="Log")


def test_a_sheet_is_measured_without_being_loaded(monkeypatch):
    """As on Windows, where no cap on memory would stop it."""
    monkeypatch.setattr(CalamineWorkbook, "get_sheet_by_index", None)
    content = far_cell("XFD1048576")
    (sheet,) = xlsx_sheets(content, zipfile.ZipFile(io.BytesIO(content)))
    assert (sheet.rows, sheet.columns) == (2**20, 2**14)


def test_cells_that_do_not_give_their_places_are_measured_and_read():
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(WORKBOOKS["xlsx"])) as source, zipfile.ZipFile(file, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, re.sub(rb' r="[A-Z]*\d+"', b"", source.read(name)))
    (sheet,) = xlsx_sheets(file.getvalue(), zipfile.ZipFile(file))
    assert ((sheet.rows, sheet.columns), rows(read(file.getvalue()))) == ((3, 2), [(1.234, 1, 0), (20, 0, 1)])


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
