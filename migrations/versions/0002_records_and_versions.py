"""A fit's record, a job's size, what an import ignored, and versions of data sets.

A fit from format 0001 gets its record from its stored result, when it is first asked a question.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("computations", sa.Column("record", sa.LargeBinary))
    op.add_column("computations", sa.Column("work", sa.Double))
    op.add_column("datasets", sa.Column("ignored", sa.JSON))
    versions = op.create_table(
        "dataset_versions",
        sa.Column("dataset_id", sa.String(32), nullable=False),
        sa.Column("lineage_id", sa.String(32), nullable=False),
        sa.Column("parent_id", sa.String(32)),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("highest_version", sa.BigInteger, nullable=False),
        sa.Column("change", sa.Text),
        sa.Column("reason", sa.Text),
        sa.Column("notes", sa.Text),
        sa.Column("use_conditions", sa.JSON),
        sa.Column("searched", sa.Text, nullable=False),
        sa.Column("edits", sa.JSON, nullable=False),
        sa.Column("exclusions", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("dataset_id", name="pk_dataset_versions"),
        sa.ForeignKeyConstraint(["dataset_id"], ["datasets.id"], "fk_dataset_versions_dataset_id", ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["parent_id"], ["datasets.id"], "fk_dataset_versions_parent_id", ondelete="SET NULL"),
    )
    for column in ("lineage_id", "parent_id"):
        op.create_index(f"ix_dataset_versions_{column}", "dataset_versions", [column])
    first = {"version": 1, "highest_version": 1, "edits": [], "exclusions": []}
    rows = [
        first | {"dataset_id": id, "lineage_id": id, "searched": f"{name}\n{filename or ''}".casefold()}
        for id, name, filename in op.get_bind().execute(sa.text("SELECT id, name, filename FROM datasets"))
    ]
    op.bulk_insert(versions, rows)
