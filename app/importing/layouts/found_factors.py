"""A factor that nobody asked for must give way to a protocol that treats the units as one group."""

from dataclasses import replace

from app.datasets import Dataset
from app.errors import InvalidInput
from app.importing.columns.roles import ColumnRoles, name_of, stated_roles
from app.importing.findings import Findings
from app.importing.words import topics
from app.schemas.imports import ImportOptions
from app.settings import Limits


def without_unfitting_factors(
    dataset: Dataset, roles: ColumnRoles, options: ImportOptions, limits: Limits, findings: Findings
) -> Dataset:
    stated = stated_roles(roles.table, options)
    found = [column for column in roles.all("factor") if column not in stated and column.header.hint != "factor"]
    # Pooling the inspections of separate groups would change their intervals.
    needed = dataset.kind == "inspections" and any(column.header.says(topics.GROUPING) for column in found)
    if not found or needed or dataset.design is None:
        return dataset
    names = [name_of(column, "factor") for column in found]
    factors = {name: levels for name, levels in dataset.records.factors.items() if name not in names}
    pooled = replace(dataset, records=replace(dataset.records, factors=factors))
    if not _agrees(pooled, limits):
        return dataset
    if pooled.summary.unlisted_survivors:
        reason = "the survivors that the file does not list have no level of it. List them to make it a factor"
    elif not _agrees(dataset, limits):
        reason = "the protocol withdraws or stops the units as one group. Give each level a profile to make it a factor"
    else:
        return dataset
    for column in found:
        findings.roles[column.letter] = "ignore"
        findings.notes[:] = [note for note in findings.notes if column.title[1:] not in note]
        findings.ignore("column", f"{column.subject} is ignored: {reason}.", column=column.letter)
    return pooled


def _agrees(dataset: Dataset, limits: Limits) -> bool:
    try:
        dataset.checked(limits)
    except InvalidInput:
        return False
    return True
