"""The store and its migrations, on SQLite and on PostgreSQL alike."""

import json
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import MetaData, text

from app.computation_types import TYPES
from app.errors import InvalidInput, Unavailable
from app.settings import Settings
from app.store import maintenance
from app.store.computations import ComputationStore
from app.store.database import Database, sqlite_url
from app.store.tables import Base, ComputationRow, now
from tests.calls import PER_STEP, STUDY, TWO_STEPS, created, ended, figures, fitted, read, refused

RELEASED = Path(__file__).with_name("released")


@pytest.fixture(params=["sqlite", "postgresql"])
def where(request, tmp_path):
    """The settings that name a new, empty database."""
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else None
    return {"data_dir": tmp_path / "data", "database_url": url}


@pytest.fixture
def database(where):
    with closing(Database.of(Settings(**where))) as opened:
        yield opened


def test_the_migrations_build_exactly_the_orm_models(database):
    maintenance.migrate(database, None)
    with database.connection() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_what_is_stored_reads_back_and_deletes_cascade(open_client, where):
    client = open_client(**where)
    fit = fitted(client, TWO_STEPS | {"name": "Prüfung 試験"}, PER_STEP)
    limits = created(
        client, f"/fits/{fit['id']}/intervals", {"methods": ["bootstrap_t"], "replicates": 50, "seed": 2**53 - 1}
    )
    other = open_client(**where)
    assert (read(other, f"/fits/{fit['id']}"), read(other, f"/intervals/{limits['id']}")) == (fit, limits)
    assert read(other, "/intervals", fit_id=fit["id"])["total"] == 1
    other.delete(f"/datasets/{fit['dataset_id']}")
    assert read(client, "/jobs")["total"] == 0
    refused(client.post(f"/fits/{fit['id']}/intervals", json={}), 404, "not_found")
    refused(client.get("/fits/%00"), 404, "not_found")


def add_study(database, **state):
    maintenance.migrate(database, None)
    store = ComputationStore(database)
    row = {"type": "study", "title": "", "version": "1", "created_at": now(), "fraction_done": 0, "request": STUDY}
    store.add(ComputationRow(id="a", **row, **state))
    return store


def test_of_many_claims_on_a_job_one_succeeds_and_only_its_result_counts(database):
    store = add_study(database, status="queued")
    (seen,) = store.unfinished()
    with ThreadPoolExecutor(8) as pool:
        won = list(pool.map(lambda owner: store.claim(seen, str(owner)), range(8)))
    assert sum(won) == 1
    store.finish("a", str(won.index(False)), status="failed")
    assert store.get(None, "a").status == "running"
    store.cancel("a")
    assert not store.renew("a", str(won.index(True)))


def test_a_job_whose_server_went_silent_is_taken_over(open_client, where, database):
    add_study(database, status="running", owner="elsewhere:1:x", heartbeat_at=now() - timedelta(minutes=5))
    client = open_client(**where)
    assert figures(ended(client, read(client, "/jobs/a"))) == figures(created(client, "/studies", STUDY))


def test_a_database_from_a_newer_release_is_left_alone(open_client, where, database):
    maintenance.migrate(database, None)
    with database.connection(writing=True) as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(Unavailable, match="newer lifetest"):
        open_client(**where)
    with database.connection() as connection:
        assert connection.scalar(text("SELECT version_num FROM alembic_version")) == "9999"


def test_a_backup_restores_into_a_running_store_and_keeps_what_it_replaces(open_client, where, database, tmp_path):
    client = open_client(**where)
    fit = fitted(client, TWO_STEPS, PER_STEP)
    limits = created(client, f"/fits/{fit['id']}/intervals", {})
    maintenance.backup(database, tmp_path / "backup.db")
    with pytest.raises(InvalidInput, match="exists already"):
        maintenance.backup(database, tmp_path / "backup.db")
    client.delete(f"/datasets/{fit['dataset_id']}")
    later = created(client, "/datasets", TWO_STEPS)
    kept = maintenance.restore(database, tmp_path / "backup.db", tmp_path / "backups")
    assert (read(client, f"/fits/{fit['id']}"), read(client, f"/intervals/{limits['id']}")) == (fit, limits)
    refused(client.get(f"/datasets/{later['id']}"), 404, "not_found")
    maintenance.restore(database, kept, tmp_path / "backups")
    assert read(client, f"/datasets/{later['id']}") == later


@pytest.mark.parametrize("succeeds", [True, False])
def test_a_migration_backs_up_first_and_is_all_or_nothing(where, database, tmp_path, monkeypatch, succeeds):
    add_study(database, status="cancelled")
    old = maintenance.revision_of(database)
    scripts = shutil.copytree(maintenance.MIGRATIONS, tmp_path / "migrations")
    (scripts / "versions" / "next.py").write_text(
        f"from alembic import op\nrevision, down_revision = 'next', {old!r}\n"
        f"def upgrade():\n    op.execute('DELETE FROM computations')\n    1 / {int(succeeds)}\n"
    )
    monkeypatch.setattr(maintenance, "MIGRATIONS", str(scripts))
    if succeeds:
        maintenance.migrate(database, tmp_path / "backups")
        assert maintenance.revision_of(database) == "next"
    else:
        with pytest.raises(ZeroDivisionError):
            maintenance.migrate(database, tmp_path / "backups")
        assert (maintenance.revision_of(database), ComputationStore(database).get(None, "a").request) == (old, STUDY)
    (backup,) = (tmp_path / "backups").iterdir()
    with closing(sqlite3.connect(backup)) as copy:
        assert copy.execute("SELECT id FROM computations").fetchall() == [("a",)]


def holds(old, new):
    """Whether an answer still says all that it said; it may say more."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(key in new and holds(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return isinstance(new, list) and len(old) == len(new) and all(map(holds, old, new))
    return old == new


# The types of computation that a release did not have yet.
NEWER_TYPES = {"format-0001": {"report"}}


@pytest.mark.parametrize("dump", sorted(RELEASED.glob("*.sql")), ids=lambda path: path.stem)
def test_everything_that_a_release_stored_still_opens(open_client, where, database, tmp_path, dump):
    """Each dump comes with the answers that its release gave. Neither file may ever change."""
    with closing(sqlite3.connect(tmp_path / "old.db")) as old:
        old.executescript(dump.read_text(encoding="utf-8"))
    if database.is_sqlite:
        (tmp_path / "old.db").replace(where["data_dir"] / "lifetest.db")
    else:
        maintenance.restore(database, tmp_path / "old.db", tmp_path / "backups")
    client, answers = open_client(**where), json.loads(dump.with_suffix(".json").read_text(encoding="utf-8"))
    assert {answer.get("type") for answer in answers.values()} >= TYPES.keys() - NEWER_TYPES.get(dump.stem, set())
    for path, answer in answers.items():
        if answer.get("status") == "queued":
            assert ended(client, answer)["status"] == "done"
            continue
        assert holds(answer, read(client, path)), path
        if answer.get("status") == "done":
            assert client.get(f"{path}/export").status_code == 200
            quick = {"method": "wald_transformed"} if answer.get("estimator") == "mle" else {}
            for chart in read(client, f"{path}/charts")[:1]:
                assert read(client, f"{path}/charts/{chart['name']}", **quick)
        if answer.get("filename"):
            assert client.get(f"{path}/original").content
        if answer.get("type") == "fit" and answer["status"] == "done":
            again = created(
                client, f"{path}/intervals", {"methods": ["credible" if answer["seed"] is not None else "wald"]}
            )
            estimated = [each for each in answer["parameters"] if not each.get("fixed")]
            for old, new in zip(estimated, again["intervals"], strict=True):
                assert new["estimate"] == pytest.approx(old["estimate"], abs=0.05 * old["standard_error"])


@pytest.mark.parametrize("opens_in_place", [True, False])
def test_a_restore_takes_the_commits_that_are_still_in_the_wal_file(open_client, tmp_path, monkeypatch, opens_in_place):
    client = open_client()
    stored = {created(client, "/datasets", TWO_STEPS)["id"] for _ in range(7)}
    # The files of a server that runs are what a killed one leaves behind.
    killed = shutil.copytree(tmp_path / "data", tmp_path / "killed")
    assert (killed / "lifetest.db-wal").stat().st_size
    if not opens_in_place:
        monkeypatch.setattr(Path, "as_uri", lambda path: "file:/no/such/folder/lifetest.db")
    with closing(Database.of(Settings(data_dir=tmp_path / "new"))) as target:
        maintenance.restore(target, killed / "lifetest.db", tmp_path / "backups")
    assert {item["id"] for item in read(open_client(data_dir=tmp_path / "new"), "/datasets")["items"]} == stored


def test_format_0001_is_migrated_where_it_stands(open_client, where, database, tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as old:
        old.executescript((RELEASED / "format-0001.sql").read_text(encoding="utf-8"))
    with closing(Database(sqlite_url(tmp_path / "old.db"))) as old, old.connection() as rows:
        schema = MetaData()
        schema.reflect(rows, only=["datasets", "uploads", "computations"])
        for column in (column for table in schema.tables.values() for column in table.columns):
            column.type = Base.metadata.tables[column.table.name].columns[column.name].type
        with database.connection(writing=True) as into:
            command.upgrade(maintenance._config(into), "0001")
            maintenance._copy_rows(schema.sorted_tables, rows, into)
    client = open_client(**where)
    answers = json.loads((RELEASED / "format-0001.json").read_text(encoding="utf-8"))
    assert all(
        holds(answer, read(client, path)) for path, answer in answers.items() if answer.get("status") != "queued"
    )
    assert len(list((where["data_dir"] / "backups").iterdir())) == 1

    (dataset,) = read(client, "/datasets", q="SOLAR")["items"]
    (fit,) = read(client, "/fits", dataset_id=dataset["id"])["items"]
    limits = created(client, f"/fits/{fit['id']}/intervals", {"methods": ["wald"]})["intervals"]
    stored = [parameter["estimate"] for parameter in answers[f"/fits/{fit['id']}"]["parameters"]]
    assert [row["estimate"] for row in limits] == pytest.approx(stored, rel=1e-14)
    assert created(client, f"/datasets/{dataset['id']}/versions", {"time_unit": "hundred hours"})["version"] == 2
