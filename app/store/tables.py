"""The tables. Alembic's revisions create them, and a test holds the two to each other."""

from datetime import UTC, datetime
from typing import Any, ClassVar

from sqlalchemy import (
    JSON,
    BigInteger,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    LargeBinary,
    MetaData,
    String,
    Text,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship
from sqlalchemy.types import TypeDecorator

Json = dict[str, Any]


def now() -> datetime:
    return datetime.now(UTC)


class UtcTime(TypeDecorator[datetime]):
    """SQLite drops the time zone, and PostgreSQL answers in its own."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        int: BigInteger,
        float: Double,
        bytes: LargeBinary,
        datetime: UtcTime,
        Json: JSON(none_as_null=True),
        list[Json]: JSON(none_as_null=True),
    }


class DatasetRow(Base):
    __tablename__ = "datasets"

    id: Mapped[str] = mapped_column(String(32), primary_key=True)
    name: Mapped[str]
    kind: Mapped[str]
    time_unit: Mapped[str | None]
    source: Mapped[str | None]
    seed: Mapped[int | None]
    filename: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(index=True)
    summary: Mapped[Json]
    design: Mapped[Json | None]
    stress_units: Mapped[Json]
    # Last, so that SQLite reads the other columns without walking through them.
    observations: Mapped[Json] = mapped_column(deferred=True)
    ignored: Mapped[list[Json] | None] = mapped_column(JSON(none_as_null=True), deferred=True)
    details: Mapped["VersionRow"] = relationship(foreign_keys="VersionRow.dataset_id", lazy="joined")


class VersionRow(Base):
    """One for each data set. It stands apart so that a change of notes does not rewrite the observations.

    Every version holds all its own rows and exclusions, so deleting one takes nothing from another.
    """

    __tablename__ = "dataset_versions"

    dataset_id: Mapped[str] = mapped_column(ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True)
    lineage_id: Mapped[str] = mapped_column(String(32), index=True)
    parent_id: Mapped[str | None] = mapped_column(ForeignKey("datasets.id", ondelete="SET NULL"), index=True)
    version: Mapped[int]
    highest_version: Mapped[int]
    change: Mapped[str | None]
    reason: Mapped[str | None]
    notes: Mapped[str | None]
    use_conditions: Mapped[Json | None]
    searched: Mapped[str]
    edits: Mapped[list[Json]] = mapped_column(deferred=True)
    exclusions: Mapped[list[Json]] = mapped_column(deferred=True)


class UploadRow(Base):
    """A file as it was uploaded. `field` is the form field that carried it."""

    __tablename__ = "uploads"

    dataset_id: Mapped[str] = mapped_column(ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True)
    field: Mapped[str] = mapped_column(String(32), primary_key=True)
    filename: Mapped[str]
    options: Mapped[Json]
    content: Mapped[bytes]


class ComputationRow(Base):
    """A running row is leased: `owner` renews `heartbeat_at`, and only that owner's result is accepted."""

    __tablename__ = "computations"
    __table_args__ = (Index(None, "type", "created_at"), Index(None, "status", "created_at"))

    id: Mapped[str] = mapped_column(String(32), primary_key=True)
    type: Mapped[str]
    status: Mapped[str]
    title: Mapped[str]
    dataset_id: Mapped[str | None] = mapped_column(ForeignKey("datasets.id", ondelete="CASCADE"), index=True)
    fit_id: Mapped[str | None] = mapped_column(ForeignKey("computations.id", ondelete="CASCADE"), index=True)
    seed: Mapped[int | None]
    version: Mapped[str]
    created_at: Mapped[datetime]
    finished_at: Mapped[datetime | None]
    owner: Mapped[str | None]
    heartbeat_at: Mapped[datetime | None]
    fraction_done: Mapped[float]
    seconds_left: Mapped[float | None]
    error: Mapped[Json | None]
    request: Mapped[Json] = mapped_column(deferred=True)
    checkpoint: Mapped[Json | None] = mapped_column(deferred=True)
    result: Mapped[Json | None] = mapped_column(deferred=True)
    # What later questions need of a fit, as app/stored_fits.py writes it.
    record: Mapped[bytes | None] = mapped_column(deferred=True)
    # As estimated, so that short jobs can be told from long ones in the queue.
    work: Mapped[float | None] = mapped_column(deferred=True)
