"""Past a limit the answer is a prompt 4xx; and no number, however odd, gives a 500."""

import io
import json
import sys
import zipfile

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.errors import TooLarge
from app.json_limits import check_json_size
from app.schemas.plan_examples import PLAN_EXAMPLES
from app.settings import Limits
from tests.calls import ARRHENIUS, PER_STEP, STUDY, TWO_STEPS, created, fitted, read, refused
from tests.servers import serving

JSON = {"Content-Type": "application/json"}


@pytest.mark.parametrize(
    ("setting", "value", "change"),
    [
        ("max_upload_mb", 0.0001, {}),
        ("max_rows", 5, {}),
        ("max_json_depth", 3, {}),
        ("max_json_values", 10, {}),
        ("max_units", 19, {}),
        ("max_steps", 1, {}),
        ("max_levels", 1, {"observations": [{"time": 1, "factors": {"lot": lot}} for lot in "ab"], "design": None}),
        ("max_causes", 1, {"observations": [{"time": 1, "cause": cause} for cause in "ab"]}),
        ("max_stresses", 1, {"observations": [{"time": 1, "stress": {"x": 1, "y": 1}}]}),
    ],
)
def test_each_limit_on_data_is_a_setting(open_client, setting, value, change):
    problem = refused(open_client(**{setting: value}).post("/datasets", json=TWO_STEPS | change), 413, "too_large")
    assert f"LIFETEST_{setting.upper()}" in problem["detail"]
    assert open_client().post("/datasets", json=TWO_STEPS | change).status_code == 201


def test_too_much_work_says_what_would_pass(open_client):
    client = open_client(max_work=1e6)
    path = f"/fits/{fitted(client, 'capacitors', ARRHENIUS)['id']}/intervals"
    for where, request, field in (
        (path, {"methods": ["bootstrap_t"]}, "replicates"),
        ("/studies", STUDY, "simulations"),
    ):
        most = refused(client.post(where, json=request | {field: 10**6}), 413, "too_large")["most"]
        refused(client.post(where, json=request | {field: most + 1}), 413, "too_large")
        assert created(client, where, request | {field: most})[field] == most


def test_an_exact_law_past_its_size_is_refused_and_no_longer_the_default(open_client):
    client = open_client(max_exact_units=10)
    path = f"/fits/{fitted(client, TWO_STEPS, PER_STEP)['id']}/intervals"
    assert "likelihood_ratio" in refused(client.post(path, json={"methods": ["exact"]}), 413, "too_large")["detail"]
    assert created(client, path, {})["intervals"][0]["method"] == "likelihood_ratio"


@given(st.recursive(st.text('[]{}",\\a'), lambda inner: st.lists(inner) | st.dictionaries(st.text('[}"\\'), inner)))
def test_nesting_is_measured_as_the_parser_would(value):
    def depth(item):
        return (
            0
            if isinstance(item, str)
            else 1 + max(map(depth, item.values() if isinstance(item, dict) else item), default=0)
        )

    text = json.dumps([[value]]).encode()
    check_json_size(text, Limits(max_json_depth=depth(value) + 2))
    with pytest.raises(TooLarge):
        check_json_size(text, Limits(max_json_depth=depth(value) + 1))


@pytest.mark.parametrize(
    "text", ["NaN", "Infinity", "-1e999", "1e308", "5e-324", "9" * 5000, "true", '"\\ud800"', "", '{"\\ud800": 1}']
)
def test_odd_values_are_invalid_input(client, text):
    body = '{"kind": "failure_times", "observations": [{"time": ' + text + "}]}"
    refused(client.post("/datasets", content=body, headers=JSON), 422, "invalid_input")


@pytest.mark.parametrize(
    "times", [[1e-30, 2e-30, 5e-30], [1e29, 3e29, 1e30], [1e-30, 1, 1e30], [1, 1 + 1e-15, 1 + 2e-15]]
)
@pytest.mark.parametrize(
    "distribution", ["exponential", "weibull", "lognormal", "loglogistic", "gamma", "generalized_exponential"]
)
def test_absurd_but_valid_times_give_numbers_or_reasons(client, times, distribution):
    dataset = created(
        client, "/datasets", {"kind": "failure_times", "observations": [{"time": time} for time in times]}
    )
    answer = client.post("/fits", json={"dataset_id": dataset["id"], "model": {"distribution": distribution}})
    if answer.status_code != 201:
        refused(answer, 422, "no_estimate")
        return
    path = f"/fits/{answer.json()['id']}"
    quantities = [
        {"type": "mean_life"},
        {"type": "reliability", "time": 1e30},
        {"type": "quantile", "probability": 1e-12},
    ]
    request = {
        "methods": read(client, f"{path}/options")["methods"]["quantile"],
        "quantities": quantities,
        "replicates": 50,
        "seed": 1,
    }
    for row in created(client, f"{path}/intervals", request)["intervals"]:
        assert row["note"] or row["lower"] <= row["upper"]
    for chart in read(client, f"{path}/charts"):
        assert read(client, f"{path}/charts/{chart['name']}")["data"]


def swollen_workbook():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr("xl/workbook.xml", "<workbook/>")
        with archive.open("xl/worksheets/sheet1.xml", "w") as sheet:
            for _ in range(110):
                sheet.write(b" " * 10**7)
    return packed.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on a process's memory")
def test_within_one_gigabyte_the_oversized_is_refused_and_a_million_rows_fit(tmp_path):
    with serving(tmp_path / "data") as server:
        psutil.Process(server.process.pid).rlimit(psutil.RLIMIT_DATA, (2**30, 2**30))
        api, fit = server.api, fitted(server.api, TWO_STEPS, PER_STEP)
        huge = fitted(api, TWO_STEPS | {"design": TWO_STEPS["design"] | {"units": 10**9}}, PER_STEP)
        for answer in (
            api.post("/datasets", content=(b" " * 2**20 for _ in range(70)), headers=JSON),
            api.post("/datasets", content=b"[" * 500_000, headers=JSON),
            api.post("/datasets", content=b"[" + b"{}," * 20_000_000 + b"{}]", headers=JSON),
            api.post("/datasets/import", files={"file": ("rows.csv", b"time\n" + b"1\n" * 30_000_000)}),
            api.post("/datasets/import", files={"file": ("wide.csv", b"1," * 20_000_000)}),
            api.post("/datasets/import", files={"file": ("swollen.xlsx", swollen_workbook())}),
            api.post(f"/fits/{fit['id']}/intervals", json={"methods": ["bootstrap_bca"], "replicates": 10**11}),
            api.post(f"/fits/{huge['id']}/intervals", json={"methods": ["exact"]}),
            api.post("/studies", json=STUDY | {"simulations": 10**6, "methods": ["bootstrap_t"], "replicates": 10**5}),
            api.post("/studies", json=STUDY | {"design": STUDY["design"] | {"units": 10**9}}),
            api.post("/plans", json=PLAN_EXAMPLES["one_shot"] | {"max_time": 1e9}),
        ):
            refused(answer, 413, "too_large")
        bad_rows = b'{"kind": "failure_times", "observations": [' + b"{}," * 450_000 + b"{}]}"
        refused(api.post("/datasets", content=bad_rows, headers=JSON), 422, "invalid_input")

        random = np.random.default_rng(0)
        load = random.integers(1, 4, 10**6)
        lives = np.exp(8 - 0.5 * load) * random.weibull(2, 10**6)
        lines = map("{:.7g},{:d},{}".format, np.minimum(lives, 1500).tolist(), (lives < 1500).tolist(), load.tolist())
        dataset = api.post(
            "/datasets/import", files={"file": ("million.csv", "\n".join(["time,status,load", *lines]))}
        ).json()
        model = {"distribution": "weibull", "scale": [{"stress": "load", "law": "linear"}]}
        parameters = created(api, "/fits", {"dataset_id": dataset["id"], "model": model})["parameters"]
        assert [each["estimate"] for each in parameters] == pytest.approx([8, -0.5, 2], abs=0.01)
