"""The OpenAPI document: no release's is ever broken, and the answers keep to today's."""

import copy
import json
import subprocess
import sys
from pathlib import Path

import pytest

from app.computation_types import TYPES
from app.schemas.plan_examples import PLAN_EXAMPLES
from tests.api.breaking_changes import Comparison
from tests.calls import ARRHENIUS, PER_STEP, STUDY, TWO_STEPS, created, fitted, read
from tests.servers import serving

RELEASED = sorted(Path(__file__).with_name("released").glob("*.json"))


@pytest.mark.parametrize("snapshot", RELEASED, ids=lambda path: path.stem)
def test_no_released_interface_is_broken(client, snapshot):
    comparison = Comparison(
        json.loads(snapshot.read_text(encoding="utf-8")), read(client, "http://localhost/openapi.json")
    )
    assert "\n".join([*comparison.breaks(), *comparison.component("ImportOptions")]) == ""


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda paths, _: paths.pop("/api/v1/jobs"), "GET /api/v1/jobs: is gone"),
        (lambda _, schemas: schemas["Interval"]["properties"].pop("lower"), "lower is gone"),
        (lambda _, schemas: schemas["Interval"]["properties"]["level"].update(type="string"), "level changed"),
        (lambda _, schemas: schemas["FitRequest"]["required"].append("seed"), "seed is now required"),
        (lambda _, schemas: schemas["TermSpec"]["properties"]["law"]["enum"].pop(), "lost a value"),
        (lambda _, schemas: schemas["Sweep"]["properties"]["values"].update(maxItems=3), "tighter maxItems"),
        (
            lambda _, schemas: schemas["IntervalsRequest"]["properties"]["sides"].update(default="lower"),
            "another default",
        ),
        (lambda _, schemas: schemas["FitRequest"]["properties"].update(more={"type": "string"}), None),
        (lambda _, schemas: schemas["TermSpec"]["properties"]["law"]["enum"].append("peck"), None),
    ],
)
def test_the_comparison_tells_breaks_from_additions(change, words):
    old = json.loads(RELEASED[-1].read_text(encoding="utf-8"))
    new = copy.deepcopy(old)
    change(new["paths"], new["components"]["schemas"])
    found = "\n".join(Comparison(old, new).breaks())
    assert words in found if words else not found


def test_a_program_that_names_no_factor_meets_no_new_form_of_model(client):
    fit = fitted(client, "suppliers", ARRHENIUS)
    dataset = {"dataset_id": fit["dataset_id"]}
    models = [
        fit["model"],
        read(client, f"/datasets/{fit['dataset_id']}/options")["model"],
        created(client, "/fits", dataset)["model"],
        *(row["model"] for row in created(client, "/comparisons", dataset)["models"]),
    ]
    assert [
        model for model in models if any(form in json.dumps(model) for form in ("factor", "product", "levels_of"))
    ] == []


def test_every_computation_has_a_working_example_in_the_reference(client):
    schemas, fit = (
        read(client, "http://localhost/openapi.json")["components"]["schemas"],
        fitted(client, TWO_STEPS, PER_STEP),
    )
    for path, name in {
        "/datasets": "FailureTimesRequest",
        "/datasets/simulate": "SimulatedDatasetRequest",
        "/fits": "FitRequest",
        f"/fits/{fit['id']}/intervals": "IntervalsRequest",
        f"/fits/{fit['id']}/sampling-distribution": "SamplingDistributionRequest",
        f"/fits/{fit['id']}/tests": "QuestionTest",
        "/comparisons": "ComparisonRequest",
        "/studies": "StudyRequest",
    }.items():
        example = schemas[name]["examples"][0]
        assert created(client, path, example | ({"dataset_id": fit["dataset_id"]} if "dataset_id" in example else {}))[
            "id"
        ]


def fuzzing_configuration(api):
    """Real ids, so that the requests get past not_found, and short waits."""
    fit = fitted(api, "three_steps", PER_STEP)
    bodies = {"intervals": {}, "sampling_distribution": {"parameter": "scale[1]"}, "test": {"test": "unit_shape"}}
    bodies["report"] = {"title": "Three steps"}
    ids = {
        TYPES[name].collection: created(api, f"/fits/{fit['id']}/{TYPES[name].under_fit}", body)["id"]
        for name, body in bodies.items()
    }
    ids |= {"fits": fit["id"], "jobs": fit["id"], "datasets": fit["dataset_id"]}
    ids["comparisons"] = created(api, "/comparisons", {"dataset_id": fit["dataset_id"], "models": [PER_STEP]})["id"]
    ids["plans"] = created(api, "/plans", PLAN_EXAMPLES["next_inspection"])["id"]
    ids["studies"] = created(api, "/studies", STUDY | {"simulations": 5})["id"]
    sections = [f'[parameters]\n"body.dataset_id" = "{fit["dataset_id"]}"\n"query.wait" = 2']
    sections += [
        f'[[operations]]\ninclude-path-regex = "^/api/v1/{collection}/.id."\n'
        f'include-method = ["GET", "POST"]\nparameters = {{ "path.id" = "{id}" }}'
        for collection, id in ids.items()
    ]
    return "\n\n".join(sections)


def test_schemathesis_finds_no_server_error_and_no_answer_off_its_schema(tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    with serving(tmp_path / "data", max_work=3e7, workers=1) as server:
        (tmp_path / "schemathesis.toml").write_text(fuzzing_configuration(server.api))

        def fuzz(selection):
            options = f"--checks {checks} --phases examples,fuzzing -n 8 --seed 1 --suppress-health-check all"
            command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json"]
            finished = subprocess.run(
                [*command, *options.split(), *selection], cwd=tmp_path, capture_output=True, text=True
            )
            assert finished.returncode == 0, finished.stdout[-6000:] + finished.stderr[-2000:]

        fuzz(["--exclude-method", "DELETE"])
        assert read(server.api, "/fits")["total"] > 1
        # Last, since it deletes what the others work on.
        fuzz(["--include-method", "DELETE"])
    assert "Traceback" not in server.log.read_text()
