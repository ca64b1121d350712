"""What is written is read back with Python's csv module and with calamine."""

import csv
import io
import math
import zipfile

from python_calamine import CalamineWorkbook

from app.exports.spreadsheet import tables_as_csv, tables_as_xlsx
from app.exports.table import Table
from app.importing.words.formula_guard import guarded, unguarded

FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "'=1"]
NUMBERS = [0.1 + 0.2, -1 / 3, 1e-300, 10**12]


def csv_rows(tables):
    return list(csv.reader(io.StringIO(tables_as_csv(tables).decode("utf-8-sig"))))


def test_csv_guards_formulas_and_keeps_every_digit():
    header, row = csv_rows([Table("T", FORMULAS, [[*NUMBERS, None, math.nan, "plain"]])])
    assert header == [f"'{text}" for text in FORMULAS]
    assert [float(cell) for cell in row[:4]] == NUMBERS
    assert row[4:] == ["", "", "plain"]


def test_the_guard_can_be_taken_off():
    texts = [*FORMULAS, "'quoted'", "plain"]
    assert [unguarded(guarded(text)) for text in texts] == texts


def test_several_tables_in_csv_have_titles():
    tables = [Table("One", ["a"], [[1]]), Table("=Two", ["b"], [[2]])]
    assert csv_rows(tables) == [["One"], ["a"], ["1"], [], ["'=Two"], ["b"], ["2"]]


def test_xlsx_keeps_text_as_text_and_every_digit():
    texts = ["=1+1", "{=A1}", "007", "<r><t>x</t></r>"]
    content = tables_as_xlsx([Table("T", texts, [NUMBERS])])
    assert CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python() == [texts, NUMBERS]
    assert b"</f>" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")


def test_any_title_makes_a_sheet():
    titles = ["scale[1]: a/b", "x" * 40, "X" * 40, "", "'quoted'"]
    content = tables_as_xlsx([Table(title, ["a"], []) for title in titles])
    names = CalamineWorkbook.from_filelike(io.BytesIO(content)).sheet_names
    assert names == ["scale 1   a b", "x" * 31, "X" * 29 + " 2", "Table", "quoted"]
