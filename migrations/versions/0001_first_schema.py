"""Data sets, their uploaded files, and computations."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "datasets",
        sa.Column("id", sa.String(32), nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("time_unit", sa.Text),
        sa.Column("source", sa.Text),
        sa.Column("seed", sa.BigInteger),
        sa.Column("filename", sa.Text),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("summary", sa.JSON, nullable=False),
        sa.Column("design", sa.JSON),
        sa.Column("stress_units", sa.JSON, nullable=False),
        sa.Column("observations", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_datasets"),
    )
    op.create_index("ix_datasets_created_at", "datasets", ["created_at"])
    op.create_table(
        "uploads",
        sa.Column("dataset_id", sa.String(32), nullable=False),
        sa.Column("field", sa.String(32), nullable=False),
        sa.Column("filename", sa.Text, nullable=False),
        sa.Column("options", sa.JSON, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("dataset_id", "field", name="pk_uploads"),
        sa.ForeignKeyConstraint(["dataset_id"], ["datasets.id"], "fk_uploads_dataset_id", ondelete="CASCADE"),
    )
    op.create_table(
        "computations",
        sa.Column("id", sa.String(32), nullable=False),
        sa.Column("type", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("title", sa.Text, nullable=False),
        sa.Column("dataset_id", sa.String(32)),
        sa.Column("fit_id", sa.String(32)),
        sa.Column("seed", sa.BigInteger),
        sa.Column("version", sa.Text, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
        sa.Column("owner", sa.Text),
        sa.Column("heartbeat_at", sa.DateTime(timezone=True)),
        sa.Column("fraction_done", sa.Double, nullable=False),
        sa.Column("seconds_left", sa.Double),
        sa.Column("error", sa.JSON),
        sa.Column("request", sa.JSON, nullable=False),
        sa.Column("checkpoint", sa.JSON),
        sa.Column("result", sa.JSON),
        sa.PrimaryKeyConstraint("id", name="pk_computations"),
        sa.ForeignKeyConstraint(["dataset_id"], ["datasets.id"], "fk_computations_dataset_id", ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["fit_id"], ["computations.id"], "fk_computations_fit_id", ondelete="CASCADE"),
    )
    for columns in (["dataset_id"], ["fit_id"], ["type", "created_at"], ["status", "created_at"]):
        op.create_index(f"ix_computations_{'_'.join(columns)}", "computations", columns)
