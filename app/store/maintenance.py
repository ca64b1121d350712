"""Migrating, backing up and restoring. A backup is one SQLite file, whichever database it came from."""

import logging
import shutil
import sqlite3
import tempfile
from contextlib import closing
from importlib.resources import files
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import JSON, Connection, MetaData, Table, inspect, select, text

from app.errors import InvalidInput, Unavailable
from app.store.database import Database, plain_fault, sqlite_url
from app.store.tables import Base, now

log = logging.getLogger(__name__)

MIGRATIONS = str(files("migrations"))
_MIGRATION_LOCK = 0x6C696665  # any number that all servers agree on
_FIRST_TABLES = ("datasets", "uploads", "computations")


def _config(connection: Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", MIGRATIONS.replace("%", "%%"))
    return config


def _hold_off_migrations(database: Database, connection: Connection) -> None:
    """Until the transaction ends. SQLite's own transactions do this already."""
    if not database.is_sqlite:
        connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})


def _check_encoding(database: Database, is_empty: bool) -> None:
    """A database that is in use already still opens, and refuses only the text that it cannot hold."""
    with database.connection() as connection:
        encoding = connection.scalar(text("SHOW server_encoding"))
    if encoding != "UTF8" and is_empty:
        raise Unavailable(
            f"The database's encoding is {encoding}, and lifetest needs UTF-8. Make one with CREATE DATABASE … "
            "ENCODING 'UTF8' TEMPLATE template0. Nothing was changed."
        )


def revision_of(database: Database) -> str | None:
    """None for an empty database. Another program's, or a newer release's, is refused before anything touches it."""
    with database.connection() as connection:
        _hold_off_migrations(database, connection)
        revisions = MigrationContext.configure(connection).get_current_heads()
        tables = [inspect(connection).has_table(name) for name in _FIRST_TABLES]
    is_ours = len(revisions) == 1 and all(tables)
    if not is_ours and (revisions or any(tables)):
        elsewhere = (
            "Use another data folder."
            if database.is_sqlite
            else "Give lifetest a database of its own, or a schema: end the URL with ?options=-csearch_path%3DNAME."
        )
        raise Unavailable(f"The database holds another program's tables. {elsewhere} Nothing was changed.")
    revision = revisions[0] if revisions else None
    known = {script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()}
    if revision is not None and revision not in known:
        raise Unavailable(
            f"The database was written by a newer lifetest (storage format {revision}). Upgrade lifetest, or use "
            "another data folder. Nothing was changed."
        )
    return revision


def migrate(database: Database, backups: Path | None) -> None:
    """Bring the schema up to date in one transaction, after a backup if there is anything to lose."""
    revision = revision_of(database)
    if not database.is_sqlite:
        _check_encoding(database, is_empty=revision is None)
    if revision not in (None, ScriptDirectory.from_config(_config()).get_current_head()) and backups:
        safety_copy(database, backups, f"format-{revision}")
    if database.is_sqlite:
        try:
            with closing(database.engine.raw_connection()) as raw:
                raw.cursor().execute("PRAGMA journal_mode = WAL")
        except sqlite3.Error as error:
            raise plain_fault(error) from error
    with database.connection(writing=True) as connection:
        _hold_off_migrations(database, connection)
        command.upgrade(_config(connection), "head")
        # Find out now, and not at the first upload, if the database is read-only.
        connection.execute(text("UPDATE alembic_version SET version_num = version_num"))


def safety_copy(database: Database, folder: Path, reason: str) -> Path:
    target = folder / f"lifetest-{now():%Y%m%d-%H%M%S-%f}-{reason}.db"
    backup(database, target)
    log.info("Backed up to %s", target)
    return target


def backup(database: Database, target: Path) -> None:
    """A consistent copy, even while others write. The file appears only once it is whole."""
    if target.exists():
        raise InvalidInput(f"{target} exists already. Choose another name, or remove it first.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            partial = Path(folder) / "partial.db"
            (_copy_sqlite if database.is_sqlite else _copy_postgres)(database, partial)
            partial.replace(target)
    except (OSError, sqlite3.Error) as error:
        raise Unavailable(f"The backup could not be written to {target}: {error}.") from error


def _copy_sqlite(database: Database, target: Path) -> None:
    with database.connection() as connection, closing(sqlite3.connect(target)) as copy:
        source = connection.connection.driver_connection
        assert source is not None
        source.backup(copy)
        copy.execute("PRAGMA journal_mode = DELETE")


def _copy_postgres(database: Database, target: Path) -> None:
    with closing(Database(sqlite_url(target))) as copy, database.connection() as source:
        source.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        source.exec_driver_sql("SET LOCAL TIME ZONE 'UTC'")
        with copy.connection(writing=True) as into:
            command.upgrade(_config(into), MigrationContext.configure(source).get_current_revision() or "base")
            schema = MetaData()
            schema.reflect(into, only=lambda name, _: name != "alembic_version")
            for column in (column for table in schema.tables.values() for column in table.columns):
                column.type = JSON(none_as_null=True) if isinstance(column.type, JSON) else column.type
            _copy_rows(schema.sorted_tables, source, into)


def _copy_rows(tables: list[Table], source: Connection, into: Connection) -> None:
    for table in tables:
        # A fit must arrive before the results that hang on it.
        parents_first = [key.parent.is_not(None) for key in table.foreign_keys if key.column.table is table]
        for row in source.execute(select(table).order_by(*parents_first).execution_options(yield_per=1)).mappings():
            into.execute(table.insert(), dict(row))


def _whole_copy(source: Path, folder: Path) -> Path:
    """Of a database file with its journal. A server that runs, or was killed, has its latest commits only there."""
    try:
        with (
            closing(sqlite3.connect(f"{source.as_uri()}?mode=ro", uri=True)) as original,
            closing(sqlite3.connect(folder / "snapshot.db")) as copy,
        ):
            original.backup(copy)
        return folder / "snapshot.db"
    except sqlite3.Error:
        log.debug("%s cannot be opened where it is; its folder may be read-only", source)
    try:
        for ending in ("", "-wal", "-journal"):
            if (part := source.with_name(source.name + ending)).exists():
                shutil.copyfile(part, folder / f"copy.db{ending}")
    except OSError as error:
        raise Unavailable(f"{source} could not be copied: {error.strerror}. Nothing was changed.") from error
    return folder / "copy.db"


def restore(database: Database, source: Path, backups: Path) -> Path:
    """Replace everything stored by a backup's contents, in one transaction. Returns the copy of what was there."""
    if not source.is_file():
        raise InvalidInput(f"There is no file {source}.")
    with tempfile.TemporaryDirectory() as folder:
        # An older backup is migrated, so work on a copy of it.
        scratch = _whole_copy(source.resolve(), Path(folder))
        with closing(Database(sqlite_url(scratch))) as copy:
            if revision_of(copy) is None:
                raise InvalidInput(f"{source} is not a lifetest backup.")
            migrate(copy, None)
            migrate(database, backups)
            kept = safety_copy(database, backups, "before-restore")
            with copy.connection() as rows, database.connection(writing=True) as into:
                for table in reversed(Base.metadata.sorted_tables):
                    into.execute(table.delete())
                _copy_rows(Base.metadata.sorted_tables, rows, into)
    return kept
