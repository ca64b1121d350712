"""A fit's record. A fit from format 0001 gets its record from its stored result, when it is first asked a question."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("computations", sa.Column("record", sa.LargeBinary))
    op.add_column("computations", sa.Column("work", sa.Double))
