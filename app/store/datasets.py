"""Stored data sets. Observations are kept as JSON columns, which are compact and quick to read."""

import secrets
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from sqlalchemy import bindparam, delete, func, select
from sqlalchemy.orm import Session, aliased, joinedload, undefer

from app.datasets import Dataset
from app.errors import NotFound
from app.importing.upload import Upload
from app.schemas.datasets import Ignored
from app.schemas.design import DesignSpec
from app.store.database import Database
from app.store.tables import DatasetRow, Json, UploadRow, VersionRow, now
from app.store.versions import first_version, searched_text
from models.data.records import CauseSets, Labels, Records

# Most requests ask it, so it is built once.
_NAME = select(DatasetRow.name).where(DatasetRow.id == bindparam("id"))


def new_id() -> str:
    return secrets.token_hex(8)


def _missing(dataset_id: str) -> NotFound:
    return NotFound(f"There is no data set '{dataset_id}'. It may have been deleted; GET /datasets lists them.")


class DatasetStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(
        self,
        dataset: Dataset,
        uploads: Mapping[str, Upload],
        options: Json,
        as_version: Callable[[Session], VersionRow] | None = None,
    ) -> DatasetRow:
        """`as_version` places it among others, within the transaction. Without it, it is a first version."""
        row = DatasetRow(
            id=new_id(),
            name=dataset.name,
            kind=dataset.kind,
            time_unit=dataset.time_unit,
            source=dataset.source,
            seed=dataset.seed,
            filename=uploads["file"].filename if uploads else None,
            created_at=now(),
            summary=dataset.summary.model_dump(mode="json"),
            design=dataset.design and dataset.design.model_dump(mode="json", exclude_defaults=True),
            stress_units=dict(dataset.stress_units),
            ignored=[each.model_dump(exclude_none=True) for each in dataset.ignored] or None,
            observations=_columns(dataset.records),
        )
        with self._database.session(writing=True) as session:
            row.details = as_version(session) if as_version else first_version(row.id)
            row.details.searched = searched_text(row)
            session.add(row)
            session.flush()
            for field, upload in uploads.items():
                session.add(UploadRow(dataset_id=row.id, field=field, options=options, **vars(upload)))
        return row

    def row(self, dataset_id: str) -> DatasetRow:
        """With its edits and exclusions, but not its observations."""
        with self._database.session() as session:
            if row := session.get(DatasetRow, dataset_id, options=[joinedload(DatasetRow.details).undefer("*")]):
                return row
        raise _missing(dataset_id)

    def name(self, dataset_id: str) -> str:
        with self._database.connection() as connection:
            if name := connection.scalar(_NAME, {"id": dataset_id}):
                return name
        raise _missing(dataset_id)

    def annotate(self, dataset_id: str, changes: Mapping[str, Any]) -> None:
        with self._database.session(writing=True) as session:
            session.get(VersionRow, dataset_id, with_for_update=True)
            row = session.get(DatasetRow, dataset_id)
            if row is None:
                raise _missing(dataset_id)
            for name, value in changes.items():
                setattr(row if name == "name" else row.details, name, value)
            row.details.searched = searched_text(row)

    def load(self, dataset_id: str) -> Dataset:
        with self._database.session() as session:
            row: Any = session.get(
                DatasetRow, dataset_id, options=[undefer(DatasetRow.observations), undefer(DatasetRow.ignored)]
            )
        if row is None:
            raise _missing(dataset_id)
        design = None if row.design is None else DesignSpec.model_validate(row.design)
        records = _records(row.kind, row.observations)
        ignored = [Ignored.model_validate(each) for each in row.ignored or ()]
        return Dataset(row.name, records, design, row.time_unit, row.stress_units, row.source, row.seed, ignored)

    def upload(self, dataset_id: str, field: str) -> Upload:
        with self._database.session() as session:
            if row := session.get(UploadRow, (dataset_id, field)):
                return Upload(row.content, row.filename)
        raise NotFound(f"No {field} was uploaded for a data set '{dataset_id}'. GET …/export gives its data as a file.")

    def page(
        self, offset: int, limit: int, words: str = "", latest: bool = False, lineage_id: str | None = None
    ) -> tuple[list[DatasetRow], int]:
        """Those that hold all the `words`. With `latest`, only the newest version of each."""
        conditions = [VersionRow.searched.contains(word, autoescape=True) for word in words.casefold().split()]
        if lineage_id:
            conditions.append(VersionRow.lineage_id == lineage_id)
        if latest:
            other = aliased(VersionRow)
            newer = select(other).where(other.lineage_id == VersionRow.lineage_id, other.version > VersionRow.version)
            conditions.append(~newer.exists())
        newest_first = VersionRow.version.desc() if lineage_id else DatasetRow.created_at.desc()
        rows = select(DatasetRow).join(DatasetRow.details).where(*conditions).order_by(newest_first, DatasetRow.id)
        with self._database.session() as session:
            total = session.scalar(select(func.count()).select_from(VersionRow).where(*conditions)) or 0
            return list(session.scalars(rows.offset(offset).limit(limit))), total

    def delete(self, dataset_id: str) -> None:
        """With its uploads, its fits and all that was computed from them. Its other versions stay."""
        with self._database.connection(writing=True) as connection:
            if not connection.execute(delete(DatasetRow).where(DatasetRow.id == dataset_id)).rowcount:
                raise _missing(dataset_id)


def _columns(records: Records) -> Json:
    columns: Json = {name: getattr(records, name).tolist() for name in ("time", "failed", "survived")}
    columns["stress"] = {name: _with_nulls(values) for name, values in records.stress.items()}
    if records.value is not None:
        columns["value"] = records.value.tolist()
    if records.after is not None:
        columns["after"] = _with_nulls(records.after)
    for name, labels in (("cause", records.cause), ("profile", records.profile), ("unit", records.unit)):
        if labels:
            columns[name] = _stored_labels(labels)
    if records.factors:
        columns["factors"] = {name: _stored_labels(levels) for name, levels in records.factors.items()}
    if records.entered is not None:
        columns["entered"] = records.entered.tolist()
    if masked := records.possible_causes:
        columns["possible_causes"] = {"sets": [list(names) for names in masked.sets], "codes": masked.codes.tolist()}
    if records.failed_by_cause:
        columns["failed_by_cause"] = {name: counts.tolist() for name, counts in records.failed_by_cause.items()}
    return columns


def _with_nulls(values: Any) -> Any:
    missing = np.isnan(values)
    return (np.where(missing, np.array(None), values) if missing.any() else values).tolist()


def _stored_labels(labels: Labels) -> Json:
    return {"names": list(labels.names), "codes": labels.codes.tolist()}


def _labels(stored: Json) -> Labels:
    return Labels(tuple(stored["names"]), np.array(stored["codes"], dtype=np.int64))


def _cause_sets(stored: Json) -> CauseSets:
    return CauseSets(tuple(map(tuple, stored["sets"])), np.array(stored["codes"], dtype=np.int64))


def _records(kind: Any, columns: Json) -> Records:
    return Records(
        kind,
        np.array(columns["time"], dtype=float),
        np.array(columns["failed"], dtype=np.int64),
        np.array(columns["survived"], dtype=np.int64),
        after=np.array(columns["after"], dtype=float) if "after" in columns else None,
        cause=_labels(columns["cause"]) if "cause" in columns else None,
        profile=_labels(columns["profile"]) if "profile" in columns else None,
        stress={name: np.array(values, dtype=float) for name, values in columns["stress"].items()},
        factors={name: _labels(levels) for name, levels in columns.get("factors", {}).items()},
        entered=np.array(columns["entered"], dtype=float) if "entered" in columns else None,
        possible_causes=_cause_sets(columns["possible_causes"]) if "possible_causes" in columns else None,
        value=np.array(columns["value"], dtype=float) if "value" in columns else None,
        unit=_labels(columns["unit"]) if "unit" in columns else None,
        failed_by_cause={
            name: np.array(counts, dtype=np.int64) for name, counts in columns.get("failed_by_cause", {}).items()
        },
    )
