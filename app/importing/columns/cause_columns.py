"""Columns that each count the failures of one cause."""

import re
from itertools import combinations

import numpy as np

from app.importing.columns.assignment import Assignment
from app.importing.columns.contents import is_flag, is_numeric, is_whole
from app.importing.tables.table import Column
from app.importing.words.labels import label_of

_ABOUT_COUNTING = re.compile(
    r"(?<![^\W_])(fail(s|ed|ures?)?|deaths?|dead|died|events?|ausfälle|number|num|no|n|count|units|of|by|from|due|to|"
    r"cum|cumulative)(?![^\W_])|#",
    re.I,
)
_NO_CAUSE = re.compile(
    r"|total|all|sum|new|so far|expected|observed|predicted|percent|%|rate|interval|in interval|period|this .*|today",
    re.I,
)
_SIZES = ("tested", "at_risk", "inspected", "removed", "survived", "censor", "number")
_MOST_TRIED = 8


def cause_name(column: Column) -> str:
    """'Failures (wear)' and 'Wear failures' count the cause 'wear'."""
    if column.header.hint == "failed_by_cause":
        return column.header.name
    rest = _ABOUT_COUNTING.sub(" ", column.header.text).replace("_", " ")
    return label_of(rest.strip(" ()[]:.,-–"))[:200]


def find_by_header(roles: Assignment, dates: list[Column]) -> None:
    columns = [column for column in roles.open if column not in dates and is_numeric(column)]
    counts = [column for column in columns if column.header.hint in ("failed", "failures", "cause")]
    named = [column for column in counts if not _NO_CAUSE.fullmatch(cause_name(column)) and is_whole(column)]
    named = [column for column in named if column.header.hint != "cause" or len(cause_name(column).split()) > 1]
    if len(named) + len(roles.all("failed_by_cause")) < 2 or roles.has("status"):
        return
    # Without a sign that they share their units, such columns may count separate groups.
    shared = any(column.header.hint in _SIZES for column in columns) or roles.has("tested", "removed", "survived")
    said = all(column.header.hint == "cause" or {"by", "due", "from"} & set(column.header.words) for column in named)
    if not shared and all(map(is_flag, named)) and len(counts) == len(named):
        return
    for column in named:
        if shared or said or len(counts) > len(named) or roles.has("failed_by_cause", "failed"):
            roles.give(column, "failed_by_cause")
        else:
            roles.leave_open(*named)
            why = "It may count one cause among the same units. For separate groups, give each rows of its own."
            roles.ask_role(column, why, ["failed_by_cause", "failed", "ignore"])
            return


def find_by_values(roles: Assignment) -> None:
    """Columns headed only by a cause's name are known by adding up to the number failed."""
    unknown = [column for column in roles.open if column.header.text and not column.header.hint and is_whole(column)]
    failed, known = roles.get("failed"), roles.all("failed_by_cause")
    if failed and len(unknown) <= _MOST_TRIED and len(np.unique(failed.rough_values)) > 1:
        rest = np.nan_to_num(failed.rough_values) - sum(np.nan_to_num(column.rough_values) for column in known)
        for size in range(len(unknown), 0 if known else 1, -1):
            for columns in combinations(unknown, size):
                if (sum(np.nan_to_num(column.rough_values) for column in columns) == rest).all():
                    for column in columns:
                        roles.give(
                            column, "failed_by_cause", "counts one cause, since such columns add up to the total"
                        )
                    return
        counts = [np.nan_to_num(column.rough_values) for column in unknown]
        if (
            counts
            and (known or (len(counts) > 1 and np.max(counts) > 1 and np.min(counts) == 0))
            and (sum(counts) <= rest).all()
        ):
            for column in unknown:
                why = "With the other such columns it never exceeds the number failed, so it may count one cause."
                roles.ask_role(column, why, ["failed_by_cause", "stress", "ignore"])
    if not failed and roles.has("tested", "removed", "survived", "failed_by_cause"):
        for column in unknown:
            if np.nan_to_num(column.rough_values).min() <= 2 or not known:
                why = "No column gives the number failed, and it may count the failures of one cause."
                roles.ask_role(column, why, ["failed_by_cause", "failed", "stress", "ignore"])
