"""Whether a table's numbers have a decimal point or a decimal comma."""

import re
from collections.abc import Sequence

import numpy as np

from app.importing.findings import Findings
from app.importing.tables.table import Column
from app.importing.words.numerals import ONLY_WITH, OTHER_MARK, bare_numbers, proves, values_of
from app.schemas.imports import DecimalMark

_TWO_READINGS = re.compile(r"^[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}$", re.M)


def decimal_mark(
    measures: Sequence[Column], counts: Sequence[Column], own_file: bool, findings: Findings
) -> DecimalMark:
    """The mark that the numbers prove. Asks where none does and it matters, as for 1,234."""
    columns = [bare_numbers(column.lines) for column in measures]
    whole = "\n".join(bare_numbers(column.lines) for column in counts)
    lines = "\n".join([*columns, whole])
    proven = [mark for mark in OTHER_MARK if proves(lines, mark)]
    if len(proven) == 2:
        proven = [max(proven, key=lambda mark: sum(1 for _ in ONLY_WITH[mark].finditer(lines)))]
    if proven:
        odd = next(filter(None, (_out_of_scale(column, proven[0]) for column in columns)), None)
        if odd:
            _ask_decimal(odd, findings)
        return proven[0]
    if not (doubtful := _TWO_READINGS.search(lines)):
        return "."
    for count in _TWO_READINGS.finditer(whole):
        if not count[0].endswith("000"):
            return "," if count[1] == "." else "."
    plain_csv = findings.delimiter == "," and "," not in lines
    if not (plain_csv and (own_file or not any(map(_points_may_group, [*columns, whole])))):
        _ask_decimal(doubtful[0], findings)
    elif not own_file:
        findings.notes.append(f"The point in '{doubtful[0]}' is read as a decimal point, as is usual between commas.")
    return "."


def _points_may_group(lines: str) -> bool:
    """As in 850, 1.298 and 5.000: whole numbers, or zeros that nobody would keep after a decimal point."""
    return "." in lines and bool(re.search(r"^[0-9]{2,3}$|\.000$", lines, re.M))


def _out_of_scale(lines: str, decimal: DecimalMark) -> str | None:
    """A number such as 1,324 among 0.783 and 1.582, which is more likely a slip than a thousand times as large."""
    if OTHER_MARK[decimal] not in lines:
        return None
    grouped = re.compile(rf"^[1-9][0-9]{{0,2}}\{OTHER_MARK[decimal]}[0-9]{{3}}$", re.M)
    if not (found := grouped.findall(lines)):
        return None
    others = np.nan_to_num(values_of(grouped.sub("", lines), decimal))
    smallest = values_of("\n".join(found), decimal).min()
    return found[0] if (others % 1).any() and smallest / 100 > others.max() else None


def _ask_decimal(number: str, findings: Findings) -> None:
    mark: DecimalMark = "," if "," in number else "."
    rounded, whole = round(float(number.replace(",", "."))), number.replace(mark, "")
    findings.ask(
        "decimal_mark",
        f"Is the {'comma' if mark == ',' else 'point'} in '{number}' a decimal mark or a thousands separator?",
        "decimal",
        [(f"A decimal mark: about {rounded}", mark), (f"A thousands separator: {whole}", OTHER_MARK[mark])],
    )
