"""Bytes become text, and text becomes lines."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from app.errors import InvalidInput
from app.importing.files.code_pages import code_page_readings, foreign_words

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\xad]")
_CONTROL = re.compile(r"\x1b\[[0-9;]{0,20}m|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_OTHER_FORMAT = re.compile(r"\s{0,99}(%PDF|\{\\rtf|<\?xml|<!doctype|<html|<table|[\[{]\s{0,99}[{\"])", re.I)
_SAMPLE = 2**16


@dataclass(frozen=True)
class Decoded:
    """Where the encoding is a guess, `readings` gives some of the file's words in each one that could be meant."""

    text: str
    encoding: str
    readings: dict[str, str] = field(default_factory=dict)


def decoded(content: bytes, encoding: str | None) -> Decoded:
    """Plain text whose lines end in a line feed."""
    encoding = encoding or _unicode_form(content)
    found = Decoded(_strictly(content, encoding), encoding) if encoding else _guessed(content)
    start = found.text[:_SAMPLE].replace("\0", "")
    if _OTHER_FORMAT.match(start) or len(_CONTROL.findall(start)) > 5 + len(start) / 20:
        raise InvalidInput("The file is not a table in text or a workbook. Save it as CSV, xlsx, xls or ods.")
    text = found.text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(without_invisibles(_CONTROL.sub("", text)), found.encoding, found.readings)


def without_invisibles(text: str) -> str:
    return text if text.isascii() else _INVISIBLE.sub("", text)


def lines_of(text: str) -> Iterator[str]:
    """Split a little at a time, so that no list of every line is held."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _SAMPLE)
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def _unicode_form(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:_SAMPLE]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _strictly(content: bytes, encoding: str) -> str:
    try:
        # These turn text into other text. One takes quadratic time, and others give characters that cannot be stored.
        if re.search("escape|punycode|idna|utf-7|undefined", codecs.lookup(encoding).name):
            raise LookupError(encoding)
        return content.decode(encoding)
    except LookupError:
        raise InvalidInput.at("encoding", f"'{encoding}' is not an encoding. Try utf-8 or cp1252.") from None
    except UnicodeError:
        message = f"The file is not valid {encoding}. Choose another encoding, or save it again as UTF-8."
        raise InvalidInput.at("encoding", message) from None


def _guessed(content: bytes) -> Decoded:
    try:
        return Decoded(content.decode(), "utf-8")
    except UnicodeDecodeError:
        words = foreign_words(content)
    as_utf8 = words.decode(errors="replace")
    stray = as_utf8.count("\ufffd")
    if content.startswith(codecs.BOM_UTF8) or sum(not letter.isascii() for letter in as_utf8) >= 3 * stray:
        return Decoded(content.decode(errors="surrogateescape").translate(_STRAY_BYTES), "utf-8")
    readings = code_page_readings(words)
    best = next(iter(readings))
    return Decoded(content.decode(best, "replace"), best, readings if len(readings) > 1 else {})
