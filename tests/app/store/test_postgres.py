"""PostgreSQL as administrators set it up."""

from contextlib import closing

import psycopg
import pytest
from sqlalchemy import text

from app.errors import Unavailable
from app.settings import Settings
from app.store import maintenance
from app.store.database import Database
from tests.calls import PER_STEP, TWO_STEPS, created, fitted, refused

OF_ANOTHER_PROGRAM = "CREATE TABLE alembic_version (version_num text); INSERT INTO alembic_version VALUES ('{}')"


def execute(url, statements):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statements)
        return cursor.fetchall() if cursor.description else None


def test_the_urls_search_path_keeps_us_apart_from_another_program(open_client, postgres):
    url = postgres.new_database()
    execute(url, OF_ANOTHER_PROGRAM.format("3f2a9c") + "; CREATE SCHEMA life")
    assert fitted(open_client(database_url=f"{url}?options=-csearch_path%3Dlife"), TWO_STEPS, PER_STEP)
    assert execute(url, "SELECT count(*) FROM life.datasets") == [(1,)]
    with pytest.raises(Unavailable, match="No schema in the role's search_path"):
        open_client(database_url=f"{url}?options=-csearch_path%3Dabsent")


def test_we_send_no_startup_options_and_leave_nothing_in_the_session(postgres, tmp_path):
    """PgBouncer refuses the first, and would lend the second to another client."""
    with closing(Database.of(Settings(data_dir=tmp_path, database_url=postgres.new_database()))) as database:
        for _ in range(10):
            with database.connection() as connection:
                assert connection.scalar(text("SELECT current_setting('lock_timeout')")) == "10s"
                session = connection.connection.driver_connection
        assert session.info.options == ""
        assert session.execute("SHOW lock_timeout").fetchall() == [("0",)]
        assert session.execute("SELECT name FROM pg_prepared_statements").fetchall() == []


@pytest.mark.parametrize(
    "tables", [OF_ANOTHER_PROGRAM.format("3f2a9c"), OF_ANOTHER_PROGRAM.format("0001"), "CREATE TABLE datasets (a int)"]
)
def test_another_programs_database_is_called_that(open_client, postgres, tables):
    url = postgres.new_database()
    execute(url, tables)
    with pytest.raises(Unavailable, match="another program's tables"):
        open_client(database_url=url)


def test_a_role_that_may_not_create_tables_is_told_what_to_grant(open_client, postgres):
    url = postgres.new_database()
    execute(url, "CREATE ROLE guest LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    with pytest.raises(Unavailable, match="GRANT CREATE"):
        open_client(database_url=url.replace("tester@", "guest@"))


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_a_new_database_must_be_utf_8(open_client, postgres, encoding):
    with pytest.raises(Unavailable, match=f"encoding is {encoding}"):
        open_client(database_url=postgres.new_database(f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0"))


def test_a_latin_1_database_in_use_still_opens(open_client, postgres, monkeypatch):
    url = postgres.new_database("ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0")
    with monkeypatch.context() as patch:
        patch.setattr(maintenance, "_check_encoding", lambda database, is_empty: None)
        open_client(database_url=url)
    client = open_client(database_url=url)
    assert created(client, "/datasets", TWO_STEPS | {"name": "Prüfung"})
    problem = refused(client.post("/datasets", json=TWO_STEPS | {"name": "試験"}), 503, "unavailable")
    assert "encoding" in problem["detail"]
