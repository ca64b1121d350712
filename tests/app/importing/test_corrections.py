"""Cells that are typed over in the preview."""

from tests.app.importing.files import column, preview, read, refusal, xlsx

SHEET = "Hours,Status\n12,failed\n-31,failed\n47,survived\n"


def test_a_corrected_cell_is_read_in_place_of_the_files_and_recorded():
    dataset = read(SHEET, cells={"A3": "31", "A2": "12"})
    assert column(dataset, "time") == [12, 31, 47]
    assert [each.message for each in dataset.ignored] == ["Cell A3 was corrected from '-31' to '31'."]
    assert preview(SHEET, cells={"A3": "31"}).rows[1].cells == ["31", "failed"]


def test_a_correction_needs_its_cell_and_its_sheet():
    assert all("outside" in refusal(SHEET, cells={name: "1"}).detail for name in ("C2", "A99"))
    book = xlsx({name: [("Hours",), (1.5,), (2.5,)] for name in ("One", "Two")})
    assert "several sheets" in refusal(book, cells={"A2": "1"}).detail
    assert column(read(book, cells={"A2": "1.25"}, sheet="Two"), "time") == [1.25, 2.5]
