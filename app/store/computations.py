"""Stored computations. Every change of status is one conditional UPDATE, so servers can share the table."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Select, Text, bindparam, cast, delete, func, inspect, select, update
from sqlalchemy import Row as ResultRow
from sqlalchemy.orm import undefer

from app.errors import Busy, NotFound
from app.store.database import Database
from app.store.tables import ComputationRow as Row
from app.store.tables import now

UNFINISHED = ("queued", "running")
_MOST_SEARCHED = 500
_RELEASED = {"owner": None, "heartbeat_at": None, "seconds_left": None}


def _of_one(*columns: Any) -> Select[Any]:
    return select(*columns).where(Row.id == bindparam("id"))


# A row without its documents.
Heading = ResultRow[Any]
# Every request runs some of these, so they are built once and make no mapped object.
_HEADING = _of_one(*(each.columns[0] for each in inspect(Row).column_attrs if not each.deferred))
_REQUEST, _RESULT_JSON = _of_one(Row.request), _of_one(cast(Row.result, Text))
_RECORD, _HAS_RECORD = _of_one(Row.record), _of_one(Row.record.is_not(None))


def _missing(type: str | None, computation_id: str) -> NotFound:
    return NotFound(f"There is no {(type or 'job').replace('_', ' ')} '{computation_id}'. It may have been deleted.")


def _identified(type: str | None, computation_id: str) -> list[ColumnElement[bool]]:
    return [Row.id == computation_id, *([Row.type == type] if type else [])]


class ComputationStore:
    """Where a method takes a `type`, None stands for any."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, row: Row, most_unfinished: int | None = None) -> None:
        with self._database.session(writing=True) as session:
            waiting = select(func.count()).select_from(Row).where(Row.status.in_(UNFINISHED))
            if most_unfinished is not None and (session.scalar(waiting) or 0) >= most_unfinished:
                raise Busy(f"{most_unfinished} computations are waiting or running. Try again later, or cancel one.")
            session.add(row)

    def get(self, type: str | None, computation_id: str, to_run: bool = False) -> Row:
        """With its request and result; or `to_run`, its checkpoint, which is too large to read at each poll."""
        columns = [undefer(column) for column in (Row.request, Row.checkpoint if to_run else Row.result)]
        with self._database.session() as session:
            if row := session.scalar(select(Row).where(*_identified(type, computation_id)).options(*columns)):
                return row
        raise _missing(type, computation_id)

    def heading(self, type: str | None, computation_id: str) -> Heading:
        with self._database.connection() as connection:
            row = connection.execute(_HEADING, {"id": computation_id}).first()
        if row is None or type not in (None, row.type):
            raise _missing(type, computation_id)
        return row

    def _value(self, statement: Select[Any], computation_id: str) -> Any:
        with self._database.connection() as connection:
            value = connection.scalar(statement, {"id": computation_id})
        if value is None:
            raise _missing(None, computation_id)
        return value

    def result_json(self, computation_id: str) -> str:
        return self._value(_RESULT_JSON, computation_id)

    def has_record(self, fit_id: str) -> bool:
        return bool(self._value(_HAS_RECORD, fit_id))

    def record(self, fit_id: str) -> bytes:
        return self._value(_RECORD, fit_id)

    def add_record(self, fit_id: str, record: bytes) -> None:
        """To a fit that has none. If another server was first, its record stands."""
        self._change(fit_id, Row.record.is_(None), record=record)

    def request(self, computation_id: str) -> dict[str, Any]:
        return self._value(_REQUEST, computation_id)

    def find(self, type: str, request: dict[str, Any], fit_id: str | None) -> Row | None:
        """The newest that was asked this of the same fit or data set, unless it was cancelled."""
        same_parent = Row.fit_id == fit_id if fit_id else Row.dataset_id == request["dataset_id"]
        rows = select(Row).where(Row.type == type, same_parent, Row.status != "cancelled").options(undefer(Row.request))
        with self._database.session() as session:
            newest = session.scalars(rows.order_by(Row.created_at.desc()).limit(_MOST_SEARCHED)).all()
        return next((row for row in newest if row.request == request), None)

    def page(self, offset: int, limit: int, **matching: Sequence[str]) -> tuple[list[Row], int]:
        """Newest first, of those whose named columns hold one of the given values."""
        conditions = [getattr(Row, column).in_(values) for column, values in matching.items() if values]
        rows = select(Row).where(*conditions).order_by(Row.created_at.desc(), Row.id).offset(offset).limit(limit)
        with self._database.session() as session:
            total = session.scalar(select(func.count()).select_from(Row).where(*conditions)) or 0
            return list(session.scalars(rows)), total

    def delete(self, type: str | None, computation_id: str) -> None:
        with self._database.connection(writing=True) as connection:
            if not connection.execute(delete(Row).where(*_identified(type, computation_id))).rowcount:
                raise _missing(type, computation_id)

    def _change(self, computation_id: str, *conditions: ColumnElement[bool], **values: Any) -> bool:
        with self._database.connection(writing=True) as connection:
            statement = update(Row).where(Row.id == computation_id, *conditions).values(**values)
            return bool(connection.execute(statement).rowcount)

    def unfinished(self) -> list[Row]:
        with self._database.session() as session:
            rows = select(Row).where(Row.status.in_(UNFINISHED)).order_by(Row.created_at)
            return list(session.scalars(rows.options(undefer(Row.work))))

    def claim(self, seen: Row, owner: str) -> bool:
        """Take a row, provided that it is still as it was seen. Of several servers, just one succeeds."""
        beat: datetime | None = seen.heartbeat_at
        unchanged = (
            Row.status == seen.status,
            Row.heartbeat_at.is_(None) if beat is None else Row.heartbeat_at == beat,
        )
        return self._change(seen.id, *unchanged, status="running", owner=owner, heartbeat_at=now())

    def renew(self, computation_id: str, owner: str, **progress: Any) -> bool:
        """False once the row was cancelled, deleted or taken over."""
        return self._change(computation_id, Row.owner == owner, heartbeat_at=now(), **progress)

    def release(self, computation_id: str, owner: str, **described: Any) -> None:
        self._change(computation_id, Row.owner == owner, status="queued", **_RELEASED, **described)

    def finish(self, computation_id: str, owner: str, **outcome: Any) -> None:
        self._change(computation_id, Row.owner == owner, finished_at=now(), checkpoint=None, **_RELEASED, **outcome)

    def cancel(self, computation_id: str) -> None:
        ended = {"status": "cancelled", "finished_at": now(), "checkpoint": None}
        self._change(computation_id, Row.status.in_(UNFINISHED), **ended, **_RELEASED)
