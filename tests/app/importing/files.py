"""Making files in memory, and reading them."""

import io
import struct
import zipfile
from xml.sax.saxutils import escape

import pytest
import xlsxwriter

from app.errors import AmbiguousInput, InvalidInput
from app.importing.upload import Upload, import_upload, preview_upload
from app.schemas.imports import ImportOptions
from app.settings import Limits


def upload(content):
    return Upload(content.encode() if isinstance(content, str) else content, "test.csv")


def read(content, steps=None, limits=None, **options):
    return import_upload(upload(content), ImportOptions(**options), limits or Limits(), steps and upload(steps))


def preview(content, steps=None, **options):
    return preview_upload(upload(content), ImportOptions(**options), Limits(), steps and upload(steps))


def rows(dataset):
    """Each row's time, failures and survivors."""
    records = dataset.records
    return list(zip(records.time.tolist(), records.failed.tolist(), records.survived.tolist(), strict=True))


def column(dataset, field):
    return [row.get(field) for row in dataset.observations()]


def question(content, **options):
    with pytest.raises(AmbiguousInput) as caught:
        read(content, **options)
    assert caught.value.extras["option"] in caught.value.detail
    return caught.value.extras["questions"][0]


def refusal(content, **options):
    with pytest.raises(InvalidInput) as caught:
        read(content, **options)
    return caught.value


def places(content, **options):
    return [(fault.row, fault.column) for fault in refusal(content, **options).faults]


def xlsx(sheets, finish=lambda workbook: None):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as workbook:
        for name, table in sheets.items():
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate(table):
                sheet.write_row(number, 0, row)
        finish(workbook)
    return file.getvalue()


def ods_cell(value):
    if isinstance(value, str):
        return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'
    return f'<table:table-cell office:value-type="float" office:value="{value}"/>'


def ods(table, more_rows="", more_tables=""):
    body = "".join(f"<table:table-row>{''.join(map(ods_cell, row))}</table:table-row>" for row in table)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            '<office:document-content><style:style style:name="hidden"><style:table-properties table:display="false"/>'
            "</style:style><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{body}{more_rows}</table:table>{more_tables}'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def xls(cells, merged=()):
    """One sheet of BIFF8 records, from a map of (row, column) to value.

    A value may be (number, built-in format), '#DIV/0!', or '=' for a formula that was never calculated.
    """
    formats = [0, 9, 14, 46]

    def record(code, data=b""):
        return struct.pack("<HH", code, len(data)) + data

    def cell(place, value):
        start = struct.pack("<HHH", *place, 0)
        if isinstance(value, tuple):
            return record(0x203, struct.pack("<HHHd", *place, formats.index(value[1]), value[0]))
        if value == "#DIV/0!":
            return record(0x205, start + b"\x07\x01")
        if value == "=":
            return record(0x6, start + b"\x03\0\0\0\0\0\xff\xff" + bytes(8))
        if isinstance(value, str):
            return record(0x204, start + struct.pack("<HB", len(value), 1) + value.encode("utf-16-le"))
        return record(0x203, start + struct.pack("<d", value))

    styles = b"".join(record(0xE0, struct.pack("<HH16x", 0, format)) for format in formats)

    def workbook(sheet_offset):
        sheet = record(0x85, struct.pack("<IHBB", sheet_offset, 0, 4, 0) + b"Data")
        return record(0x809, struct.pack("<HH12x", 0x600, 5)) + styles + sheet + record(0xA)

    body = b"".join(cell(place, value) for place, value in sorted(cells.items()))
    body += b"".join(record(0xE5, struct.pack("<5H", 1, *each)) for each in merged)
    stream = workbook(len(workbook(0))) + record(0x809, struct.pack("<HH12x", 0x600, 0x10)) + body + record(0xA)
    return compound_file(stream.ljust(4096, b"\0"))


def compound_file(stream):
    """The container of an xls file: a header, the sector table, the directory and eight sectors of stream."""
    end, free = 0xFFFFFFFE, 0xFFFFFFFF

    def entry(name, kind, child, start, size):
        title = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBBIII36xIQ", title, len(title), kind, 1, free, free, child, start, size)

    header = struct.pack(
        "<8s16x5H6x9I", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, end, 0, end, 0
    )
    sectors = struct.pack("<128I", 0xFFFFFFFD, end, *range(3, 10), end, *[free] * 118)
    directory = entry("Root Entry", 5, 1, end, 0) + entry("Workbook", 2, free, 2, len(stream))
    return header + struct.pack("<109I", 0, *[free] * 108) + sectors + directory.ljust(512, b"\0") + stream
