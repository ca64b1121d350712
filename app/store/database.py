"""Connections and transactions, with the database's faults put in plain words."""

import logging
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, IntegrityError, ProgrammingError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from sqlalchemy.orm import Session

from app.errors import CannotStore, NotFound, Unavailable
from app.settings import Settings

log = logging.getLogger(__name__)

FILENAME = "lifetest.db"
_PATIENCE = 5  # seconds to wait for a lock or a connection
_LOCKED = "The database is locked by another program. Close that program, then try again."
_FULL = "The disk that holds the database is full or failing. Free some space."
_FOREIGN_TEXT = (
    "The database's encoding cannot hold some of these characters. Move to one made with ENCODING 'UTF8', "
    "by lifetest backup and lifetest restore."
)
_FAULTS = {
    ("locked", "lock timeout"): _LOCKED,
    ("disk is full", "no space", "disk i/o"): _FULL,
    ("readonly", "unable to open"): (
        "The database cannot be written. Make it and its folder writable, or choose another data folder."
    ),
    ("not a database", "malformed"): "The database file is damaged or is not a database. Restore a backup.",
    ("authentication failed", "no password supplied"): (
        "The database refused the user or the password in LIFETEST_DATABASE_URL."
    ),
}
# By SQLSTATE, since PostgreSQL words its errors in the server's language.
_POSTGRES_FAULTS = {
    "55P03": _LOCKED,
    "53100": _FULL,
    "22P05": _FOREIGN_TEXT,
    "25006": "The database is read-only. Name the primary server, and a role that may write, in LIFETEST_DATABASE_URL.",
    "42501": (
        "The role in LIFETEST_DATABASE_URL lacks a privilege. It must be able to create tables in its schema "
        "(GRANT CREATE, USAGE ON SCHEMA … TO …), and must own those of lifetest that exist."
    ),
    "3F000": "No schema in the role's search_path is open to it. Create one, and grant CREATE and USAGE on it.",
}


def _postgres_fault(error: Exception) -> str | None:
    return _POSTGRES_FAULTS.get(getattr(getattr(error, "orig", None), "sqlstate", None) or "")


def plain_fault(error: Exception) -> Unavailable:
    text = str(getattr(error, "orig", None) or error).lower()
    log.warning("Database fault: %s", text.partition("\n")[0])
    by_text = next((message for signs, message in _FAULTS.items() if any(sign in text for sign in signs)), None)
    unreachable = "The database cannot be reached. Check that it is running, and LIFETEST_DATABASE_URL."
    message = _postgres_fault(error) or by_text or unreachable
    return (CannotStore if message in (_FULL, _FOREIGN_TEXT) else Unavailable)(f"{message} Nothing was changed.")


def sqlite_url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path))


def _tune_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    # Transactions are begun by hand, and FULL makes a commit survive a power cut as well as a crash.
    connection.isolation_level = None
    connection.executescript("PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL;")


class Database:
    def __init__(self, url: URL) -> None:
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(url) if self.is_sqlite else _postgres_engine(url)
        # SQLite takes one writer at a time, and its own waiting is neither fair nor quick.
        self._writer = threading.Lock()

    @classmethod
    def of(cls, settings: Settings) -> "Database":
        try:
            settings.data_dir.mkdir(parents=True, exist_ok=True)
            if settings.database_url is None:
                return cls(sqlite_url(settings.data_dir / FILENAME))
            url = make_url(settings.database_url.get_secret_value())
        except OSError as error:
            raise Unavailable(f"The data folder {settings.data_dir} cannot be made: {error.strerror}.") from error
        except (ArgumentError, ValueError):
            url = None
        if url is None or url.get_backend_name() not in ("postgresql", "postgres"):
            raise Unavailable("LIFETEST_DATABASE_URL must look like postgresql://user:password@host/database.")
        return cls(url)

    @contextmanager
    def connection(self, writing: bool = False) -> Iterator[Connection]:
        """One transaction, committed on leaving."""
        exclusive = writing and self.is_sqlite
        if exclusive and not self._writer.acquire(timeout=6 * _PATIENCE):
            raise Unavailable(_LOCKED)
        try:
            with self.engine.begin() as connection:
                if self.is_sqlite:
                    connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")
                else:
                    # For this transaction alone: a pooler such as PgBouncer takes no startup options, and lends the
                    # session to others.
                    connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{2 * _PATIENCE}s'")
                yield connection
        except IntegrityError as error:
            raise NotFound("The data set or fit that this belongs to has just been deleted.") from error
        except (DBAPIError, PoolTimeout, sqlite3.Error) as error:
            if isinstance(error, ProgrammingError) and not _postgres_fault(error):
                raise
            raise plain_fault(error) from error
        finally:
            if exclusive:
                self._writer.release()

    @contextmanager
    def session(self, writing: bool = False) -> Iterator[Session]:
        with self.connection(writing) as connection, Session(connection, expire_on_commit=False) as session:
            yield session
            session.flush()

    def close(self) -> None:
        self.engine.dispose()


def _sqlite_engine(url: URL) -> Engine:
    engine = create_engine(url, connect_args={"timeout": _PATIENCE}, max_overflow=-1, hide_parameters=True)
    event.listen(engine, "connect", _tune_sqlite)
    return engine


def _postgres_engine(url: URL) -> Engine:
    waits = {"connect_timeout": _PATIENCE, "tcp_user_timeout": 4000 * _PATIENCE}
    unstated = {name: value for name, value in waits.items() if name not in url.query}
    try:
        return create_engine(
            url.set(drivername="postgresql+psycopg"),
            # Prepared statements would stay behind in a pooler's session.
            connect_args=unstated | {"client_encoding": "utf8", "prepare_threshold": None},
            pool_pre_ping=True,
            hide_parameters=True,
        )
    except ImportError as error:
        raise Unavailable("PostgreSQL needs the 'postgres' extra. Install lifetest with [postgres].") from error
