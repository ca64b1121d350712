"""Which data sets are versions of one another, and what their users have noted on them."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from app.errors import NotFound
from app.settings import Limits
from app.store.tables import DatasetRow, VersionRow


def searched_text(row: DatasetRow) -> str:
    """Folded here, since SQLite knows the case of ASCII letters only."""
    details = row.details
    return "\n".join(filter(None, (row.name, row.filename, details.notes, details.reason))).casefold()


def first_version(dataset_id: str) -> VersionRow:
    unset = dict.fromkeys(("parent_id", "change", "reason", "notes", "use_conditions"))
    return VersionRow(lineage_id=dataset_id, version=1, highest_version=1, edits=[], exclusions=[], **unset)


def next_version(session: Session, parent_id: str, history: Mapping[str, Any], limits: Limits) -> VersionRow:
    """It inherits its parent's notes and exclusions. A number is never given twice, even after a deletion."""
    lineage = select(VersionRow.lineage_id).where(VersionRow.dataset_id == parent_id)
    in_lineage = VersionRow.lineage_id == session.scalar(lineage)
    # The update comes first, since its locks make servers that share a database take turns.
    session.execute(update(VersionRow).where(in_lineage).values(highest_version=VersionRow.highest_version + 1))
    parent = session.get(VersionRow, parent_id)
    if parent is None:
        raise NotFound(f"The data set '{parent_id}' has just been deleted.")
    number = parent.highest_version
    session.execute(update(VersionRow).where(in_lineage).values(highest_version=number))
    stored = session.scalar(select(func.count()).select_from(VersionRow).where(in_lineage)) or 0
    limits.check("max_versions", stored + 1, "versions of a data set", "Delete those that are no longer needed.")
    return VersionRow(
        lineage_id=parent.lineage_id,
        parent_id=parent_id,
        version=number,
        highest_version=number,
        change=history["change"],
        reason=history["reason"],
        notes=parent.notes,
        use_conditions=parent.use_conditions,
        edits=history["edits"],
        exclusions=[*parent.exclusions, *(each | {"version": number} for each in history["exclusions"])],
    )
