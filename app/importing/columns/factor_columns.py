"""Columns that split the units into groups, such as by supplier, are factors."""

from app.importing.columns.assignment import Assignment
from app.importing.columns.contents import count_groups, holds_codes, is_numeric, is_written_once_a_group
from app.importing.columns.repeated_units import names_units
from app.importing.columns.roles import name_of
from app.importing.tables.table import Column
from app.importing.words import topics
from app.importing.words.labels import LONGEST_LABEL
from app.settings import Limits


def assign_factor(column: Column, roles: Assignment, limits: Limits) -> None:
    """Makes it a factor, or says why it is ignored, or asks."""
    if reason := _why_no_factor(column, roles, limits):
        roles.ignore(column, reason)
    elif not _may_part_inspections(column, roles):
        roles.give(column, "factor", "is a factor, since it splits the units into groups")
    elif column.header.says(topics.CIRCUMSTANCE):
        roles.ignore(column, "it changes from one inspection of the same units to the next")
    else:
        why = "It may name separate groups of units, or only describe each inspection of the same ones."
        roles.ask_role(column, why, ["factor", "ignore"])


def _why_no_factor(column: Column, roles: Assignment, limits: Limits) -> str | None:
    header, rows, levels = column.header, len(roles.table), len(column.sample)
    named = header.hint in ("group", "stress") or header.says(topics.GROUPING)
    if not header.text:
        return "it has no header"
    if header.says(topics.REMARK) or any(len(key) > LONGEST_LABEL for key in column.sample):
        return "it holds remarks"
    if names_units(column, roles):
        return "it names the units"
    if levels < 2:
        return "only some rows fill it" if column.missing.any() else "it is the same for all units"
    if roles.has("level") or header.hint == "step" or (is_numeric(column) and not (named or holds_codes(column))):
        return "it is not part of the observations"
    if levels > limits.max_levels or (levels > rows / 2 and not (named and _may_be_one_row_a_group(levels, roles))):
        return "it has too many different values to be a factor"
    blanks = column.where(lambda text: not text).sum()
    if blanks > rows / (2 if named else 10) and not (named and is_written_once_a_group(column)):
        return "only some rows fill it"
    taken = {name_of(other, "stress") for other in roles.all("stress", "factor")} | roles.findings.stepped_stresses
    if header.name in taken or len(roles.all("factor")) >= limits.max_stresses:
        return "its name is taken, or there are too many factors"
    return None


def _may_be_one_row_a_group(levels: int, roles: Assignment) -> bool:
    return levels < len(roles.table) or roles.has("count", "failed", "failed_by_cause")


def _may_part_inspections(column: Column, roles: Assignment) -> bool:
    """A factor would cut a run of inspections in two. That is surely right where times would otherwise repeat."""
    time, tested, rows = roles.get("time", "upper"), roles.get("tested"), len(roles.table)
    one_shot = tested and tested.header.hint == "tested" and not roles.has("removed") and roles.findings.kind is None
    inspected = roles.has("failed", "failed_by_cause") and roles.findings.kind in (None, "inspections")
    if not time or not inspected or column.header.says(topics.GROUPING):
        return False
    if one_shot and not column.header.says(topics.CIRCUMSTANCE):
        return False
    constant = [each for each in roles.all("stress") if each.header.name not in roles.findings.stepped_stresses]
    arms = constant + roles.all("profile", "factor")
    nested = count_groups([*arms, column], rows) == count_groups(arms, rows)
    timed = [*arms, time, *roles.all("cause")]
    return not nested and count_groups([*timed, column], rows) == count_groups(timed, rows)
