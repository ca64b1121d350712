"""Counts that are written as running totals become those since the last inspection."""

import re
from dataclasses import replace

import numpy as np

from app.errors import InvalidInput
from app.importing.columns.cell_reader import CellReader
from app.importing.findings import Findings
from app.importing.layouts.counts import Arms, Counts
from app.importing.tables.table import Column
from app.importing.words.vocabulary import key_of
from app.schemas.imports import ImportOptions
from models.numerics.arrays import Bools, Ints

_SURELY = re.compile(
    r"\b(cum(?!ul)|kum\b|so far|to date|running total|накоплен)|[ck][uü]m[uü]l(?!at[oe]u?r|ative damage)|累[计計積积]"
)
_PERHAPS = re.compile(r"total|gesamt|cum|\b(sum|summe|running|overall|since (the )?(start|begin\w*|new))\b")


def _says(column: Column, words: re.Pattern[str]) -> bool:
    """Brackets count too, as in 'Failures (cumulative)'. What follows 'Failed by:' is only a name."""
    if column.header.hint == "failed_by_cause":
        return False
    return bool(words.search(key_of(column.header.text)) or column.header.says(words))


def _never_falls(values: Ints, arms: Arms) -> bool:
    return bool((arms.previous >= 0).any() and (values >= arms.before(values)).all())


def _reject_falls(column: Column, falls: Bools, cells: CellReader) -> None:
    # A cell that could not be read puts its row out of order.
    if not cells.faults:
        cells.reject(column, falls, "A running total cannot fall. Correct it.")


def failures_run_on(counts: Counts, options: ImportOptions, findings: Findings) -> bool:
    """Whether the failures are running totals. The first of their columns speaks for all."""
    columns = counts.roles.all("failed", "failed_by_cause")
    if options.cumulative is not None or not columns:
        return bool(options.cumulative and columns)
    first, running = columns[0], [column for column in columns if _says(column, _SURELY)]
    if first in running:
        findings.notes.append(f"{first.subject} is read as running totals.")
        return True
    if running:
        message = f"{running[0].subject} holds running totals, but {first.title} does not. Count all causes alike."
        raise InvalidInput.at("columns", message)
    if _says(first, _PERHAPS) and _never_falls(counts.failed, counts.arms):
        text = f"Does {first.title} count all the failures so far, or those of its own row?"
        findings.ask("cumulative", text, "cumulative", [("All so far", True), ("Those of its own row", False)])
    return False


def with_new_failures(counts: Counts, cells: CellReader) -> Counts:
    failed = counts.failed - counts.arms.before(counts.failed)
    by_cause = {name: totals - counts.arms.before(totals) for name, totals in counts.by_cause.items()}
    falls = np.min([failed, *by_cause.values()], axis=0) < 0
    _reject_falls(counts.column("failed", "failed_by_cause"), falls, cells)
    return replace(counts, failed=failed, by_cause=by_cause)


def with_new_removals(counts: Counts, cells: CellReader, findings: Findings) -> Counts:
    """Only their own header says that removals run on, since a sheet often sums its failures alone."""
    column, earlier = counts.roles.get("removed"), counts.arms.before(counts.removed)
    if column and _says(column, _SURELY):
        findings.notes.append(f"{column.subject} is read as running totals.")
        _reject_falls(column, counts.removed < earlier, cells)
        return replace(counts, removed=counts.removed - earlier)
    if column and _says(column, _PERHAPS) and earlier.any() and _never_falls(counts.removed, counts.arms):
        remedy = "If it counts all so far, head it 'Cumulative removed'."
        findings.notes.append(f"{column.subject} is read as the units removed at each row's own time. {remedy}")
    return counts
