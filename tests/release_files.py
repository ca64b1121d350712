"""Writes this version's OpenAPI snapshot, and a dump of its storage format with the answers that it gives.

usage: python -m tests.release_files
Files that exist are left alone: a released one must never change.
"""

import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from app.computation_types import TYPES
from app.examples import examples
from app.schemas.plan_examples import PLAN_EXAMPLES
from app.settings import VERSION
from tests.calls import ARRHENIUS, B10, ENDLESS_STUDY, PER_STEP, STUDY, TWO_STEPS, created, ended, fitted, read, started
from tests.servers import serving

_TESTS = Path(__file__).parent
_EXAMPLES = ("suppliers", "daily_cycle", "late_entry", "masked_causes", "two_populations", "fading_leds")


def _store_one_of_everything(api):
    first = created(api, "/datasets", TWO_STEPS)
    changes = {"exclude": [{"row": 1, "reason": "The fixture came loose."}], "append": [{"time": 5.5}]}
    second = created(api, f"/datasets/{first['id']}/versions", changes)
    created(api, "/datasets/import", files={"file": ("lives.csv", b"Hours,Status,Cost\n5,F,2\n7,F,3\n9,S,2\n")})
    exact = created(api, "/fits", {"dataset_id": second["id"], "model": PER_STEP})
    created(api, "/fits", {"dataset_id": second["id"], "model": PER_STEP, "estimator": "jackknife"})
    created(api, f"/fits/{exact['id']}/sampling-distribution", {"parameter": "scale[1]"})
    created(api, f"/fits/{exact['id']}/tests", {"test": "unit_shape"})
    created(api, "/comparisons", {"dataset_id": second["id"]})
    known = fitted(api, "capacitors", ARRHENIUS | {"fixed": {"coef[temperature]": 0.7}})
    question = {"quantities": [B10], "methods": ["recommended"], "sides": "lower", "requirement": {"at_least": 9000}}
    limits = created(api, f"/fits/{known['id']}/intervals", question)
    created(api, f"/fits/{known['id']}/reports", {"title": "Capacitors", "results": [limits["id"]]})
    for example in (each for each in examples() if each.name in _EXAMPLES):
        fitted(api, example.name, example.analyses[0].model.model_dump())
    for kind in ("constant_stress", "demonstration"):
        created(api, "/plans", PLAN_EXAMPLES[kind])
    created(api, "/studies", STUDY)
    endless = started(api, "/studies", ENDLESS_STUDY)
    api.post(f"/jobs/{endless['id']}/cancel")
    assert ended(api, endless)["status"] == "cancelled"


def _answers(api):
    collections = ["datasets", *(each.collection for each in TYPES.values())]
    paths = [f"/{name}/{item['id']}" for name in collections for item in read(api, f"/{name}")["items"]]
    lines = (f"{json.dumps(path)}: {json.dumps(read(api, path), ensure_ascii=False)}" for path in paths)
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _write_new(path, text):
    if not path.exists():
        path.write_text(text, encoding="utf-8")
        print(path.relative_to(_TESTS.parent))


def main():
    with tempfile.TemporaryDirectory() as folder:
        with serving(Path(folder) / "data") as server:
            document = read(server.api, f"{server.url}/openapi.json")
            _store_one_of_everything(server.api)
            answers = _answers(server.api)
        with closing(sqlite3.connect(Path(folder) / "data" / "lifetest.db")) as database:
            # It names this machine.
            database.execute("UPDATE computations SET owner = NULL")
            (revision,) = database.execute("SELECT version_num FROM alembic_version").fetchone()
            dump = "\n".join(database.iterdump()) + "\n"
    snapshot = json.dumps(document, indent=1, ensure_ascii=False) + "\n"
    _write_new(_TESTS / "api" / "released" / f"openapi-{VERSION}.json", snapshot)
    _write_new(_TESTS / "app" / "store" / "released" / f"format-{revision}.sql", dump)
    _write_new(_TESTS / "app" / "store" / "released" / f"format-{revision}.json", answers)


if __name__ == "__main__":
    main()
