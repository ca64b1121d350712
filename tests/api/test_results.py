"""Charts, tables and reports."""

import csv
import io
import json
import re

import numpy as np
import plotly.graph_objects as go
import pytest
from scipy import stats

from app.examples import examples
from app.schemas.plan_examples import PLAN_EXAMPLES
from tests.calls import ARRHENIUS, B10, PER_STEP, STUDY, TWO_STEPS, created, fitted, read, refused

ANALYSES = [(each.name, analysis) for each in examples() for analysis in each.analyses if each.kind != "degradation"]


def drawn_charts(client, resource, **view):
    """Every chart that a result lists, each checked against Plotly's own schema."""
    path = resource["url"].removeprefix("/api/v1") + "/charts"
    figures = {chart["name"]: read(client, f"{path}/{chart['name']}", **view) for chart in read(client, path, **view)}
    for name, figure in figures.items():
        assert any(value is not None for trace in go.Figure(figure).data for value in trace.y), name
    return figures


@pytest.mark.parametrize(("example", "analysis"), ANALYSES, ids=[f"{name}: {each.title}" for name, each in ANALYSES])
def test_every_bundled_analysis_fits_and_draws(client, example, analysis):
    fit = fitted(client, example, **analysis.model_dump(include={"model", "estimator", "prior"}), seed=1)
    quantity = (
        analysis.quantity.model_dump() if analysis.quantity else read(client, f"/fits/{fit['id']}/options")["quantity"]
    )
    row = created(client, f"/fits/{fit['id']}/intervals", {"quantities": [quantity]})["intervals"][0]
    assert row["lower"] <= row["estimate"] <= row["upper"]
    figures = drawn_charts(client, fit, quantity=json.dumps(quantity), method="wald_transformed")
    assert {"cdf", "probability", "reliability", "hazard", "density", "residuals"} <= figures.keys()


def test_the_tail_plot_marks_the_exact_limits(client):
    fit = fitted(client, "solar_lighting", PER_STEP)
    figures = drawn_charts(client, fit, parameter="scale[2]", cause="controller", level=0.9, replicates=200)
    assert {"cdf_by_cause", "estimator_density", "stress_profile"} <= figures.keys()
    row = created(client, f"/fits/{fit['id']}/intervals", {"levels": [0.9]})["intervals"][3]
    curve, marks = figures["tail_probability"]["data"]
    assert marks["x"] == pytest.approx([row["lower"], row["upper"]], rel=1e-6)
    assert np.interp(marks["x"], curve["x"], curve["y"]) == pytest.approx([0.05, 0.95], abs=0.002)


def trace_named(figure, start):
    return next(trace for trace in figure["data"] if trace["name"].startswith(start))


def passes_through(trace, x, y):
    return any((at, value) == pytest.approx((x, y), rel=2e-6) for at, value in zip(trace["x"], trace["y"], strict=True))


def headline_of(client, fit, quantity, method="recommended", level=0.9, sides="two"):
    """The first row of the limits, and a function that draws a chart under them."""
    asked = {"quantities": [quantity], "methods": [method], "levels": [level], "sides": sides, "seed": 0}
    row = created(client, f"/fits/{fit['id']}/intervals", asked)["intervals"][0]
    view = {"quantity": json.dumps(quantity), "method": method, "level": level, "sides": sides}
    return row, lambda name: read(client, f"/fits/{fit['id']}/charts/{name}", **view)


@pytest.mark.parametrize("method", ["recommended", "likelihood_ratio", "wald_transformed", "bootstrap_percentile"])
def test_bands_pass_through_the_limits_of_a_quantile(client, method):
    row, chart = headline_of(client, fitted(client, "capacitors", ARRHENIUS), B10, method)
    names = ("reliability", "probability", "life_stress") if method == "recommended" else ("reliability",)
    bands = {name: trace_named(chart(name), "90% band") for name in names}
    for limit in (row["lower"], row["upper"]):
        assert passes_through(bands["reliability"], limit, 0.9)
        assert method != "recommended" or passes_through(bands["life_stress"], 1 / (8.617333262e-5 * 313.15), limit)
        assert method != "recommended" or any(x == pytest.approx(limit, rel=2e-6) for x in bands["probability"]["x"])
    assert method != "recommended" or "calibrated" in bands["reliability"]["name"]


def test_a_one_sided_headline_has_a_bound_on_its_own_side(client):
    fit, at = fitted(client, "capacitors", ARRHENIUS), {"at": {"temperature": 40}, "time": 20_000}
    row, chart = headline_of(client, fit, {"type": "reliability", **at}, sides="lower")
    assert passes_through(trace_named(chart("reliability"), "90% bound"), 20_000, row["lower"])
    hazard = chart("hazard")
    bound, centre = (np.array(trace_named(hazard, name)["y"], dtype=float) for name in ("90% bound", "Hazard"))
    assert (bound > centre).all()


def test_a_band_between_its_knots_is_the_limit_there(client):
    fit = fitted(client, "capacitors", ARRHENIUS)
    band = trace_named(headline_of(client, fit, B10, "likelihood_ratio")[1]("reliability"), "90% band")
    asked = B10 | {"probability": 1 - band["y"][7]}
    assert band["x"][7] == pytest.approx(headline_of(client, fit, asked, "likelihood_ratio")[0]["lower"], rel=2e-3)


@pytest.mark.parametrize("has_two_populations", [False, True])
def test_a_band_whose_limits_leap_is_the_limit_at_every_point(client, has_two_populations):
    """Against limits asked for one by one, across a change of stress or the gap between two populations."""
    if has_two_populations:
        shares = (np.arange(20) + 0.5) / 20
        lives = [*stats.weibull_min(2, scale=20).ppf(shares[1::2]), *stats.weibull_min(5, scale=120).ppf(shares)]
        dataset = {"kind": "failure_times", "observations": [{"time": time} for time in lives]}
        fit, where = fitted(client, dataset, {"distribution": "weibull", "populations": 2}), {}
    else:
        steps = [
            {"end": end, "stress": {"temperature": heat}} for end, heat in ((10_000, 40), (11_000, 100), (None, 50))
        ]
        fit, where = fitted(client, "capacitors", ARRHENIUS), {"under": steps}
    quantity = {"type": "quantile", "probability": 0.1, **where}
    bound = trace_named(headline_of(client, fit, quantity, "likelihood_ratio", sides="lower")[1]("reliability"), "90%")
    points = [(x, y) for x, y in zip(bound["x"], bound["y"], strict=True) if x and 0.3 < y < 0.95]
    asked = {"quantities": [quantity | {"probability": 1 - y} for _, y in points], "methods": ["likelihood_ratio"]}
    rows = created(client, f"/fits/{fit['id']}/intervals", asked | {"levels": [0.9], "sides": "lower"})["intervals"]
    assert len(points) > 10
    assert [x for x, _ in points] == pytest.approx([row["lower"] for row in rows], rel=1e-3)


def test_with_no_failure_the_plots_show_the_claim(client):
    dataset = {"kind": "failure_times", "time_unit": "h"}
    dataset["observations"] = [{"time": 1000, "status": "survived", "count": 77, "stress": {"temperature": 125}}]
    fit = fitted(client, dataset, ARRHENIUS | {"distribution": "exponential", "fixed": {"coef[temperature]": 0.7}})
    row, chart = headline_of(
        client, fit, {"type": "hazard", "time": 1000, "at": {"temperature": 55}}, level=0.6, sides="upper"
    )
    assert passes_through(trace_named(chart("tail_probability"), "Exact"), 1e9 * row["upper"], 0.4)
    assert passes_through(trace_named(chart("hazard"), "60% bound"), 1000, 1e9 * row["upper"])


def test_the_density_is_that_of_scipy(client):
    fit = fitted(client, TWO_STEPS, {"distribution": "lognormal", "fixed": {"scale": 9, "shape": 0.5}})
    (curve,) = read(client, f"/fits/{fit['id']}/charts/density")["data"]
    assert curve["y"] == pytest.approx(stats.lognorm(0.5, scale=9).pdf(curve["x"]), abs=2e-4)


def test_the_life_stress_plot_is_straight_and_reaches_the_use_condition(client):
    fit = fitted(client, "capacitors", ARRHENIUS)
    figure = read(client, f"/fits/{fit['id']}/charts/life_stress", at="temperature:40", method="wald")
    b10, scale = trace_named(figure, "B10"), figure["layout"]["xaxis"]
    row = created(client, f"/fits/{fit['id']}/intervals", {"quantities": [B10]})["intervals"][0]
    assert (b10["customdata"][0], b10["y"][0]) == pytest.approx((40, row["estimate"]), rel=1e-6)
    assert np.diff(np.log(b10["y"])) / np.diff(b10["x"]) == pytest.approx(fit["parameters"][1]["estimate"], rel=1e-3)
    assert scale["tickvals"][scale["ticktext"].index("100")] == pytest.approx(1 / (8.617333262e-5 * 373.15))
    refused(client.get(f"/fits/{fit['id']}/charts/cdf?quantity=B10"), 422, "invalid_input")
    refused(client.get(f"/fits/{fit['id']}/charts/tail_probability"), 404, "not_found")
    refused(client.get(f"/fits/{fit['id']}/charts/cdf?at=hot"), 422, "invalid_input")


def test_a_test_with_no_failure_still_has_its_charts_and_report(client):
    fit = fitted(client, TWO_STEPS | {"observations": []}, PER_STEP)
    assert {"cdf", "tail_probability"} <= drawn_charts(client, fit).keys()
    assert "at least" in client.get(f"/fits/{fit['id']}/report").text


def test_the_chart_of_a_huge_data_set_is_thinned(client):
    rows = "\n".join(f"{time:.6f}" for time in np.random.default_rng(0).weibull(2, 30_000) + 0.01)
    dataset = client.post("/datasets/import", files={"file": ("big.csv", f"time\n{rows}")}).json()
    figures = drawn_charts(client, created(client, "/fits", {"dataset_id": dataset["id"]}))
    assert dataset["observations"] is None
    assert max(len(trace["x"]) for figure in figures.values() for trace in figure["data"]) < 1600


def test_every_type_of_result_has_tables_and_a_report(client):
    fit = fitted(client, TWO_STEPS, PER_STEP)
    results = [
        created(client, f"/fits/{fit['id']}/intervals", {"methods": ["exact", "bootstrap_bca"], "seed": 77}),
        created(client, f"/fits/{fit['id']}/sampling-distribution", {"parameter": "scale[1]", "true_values": [9]}),
        created(client, f"/fits/{fit['id']}/tests", {"test": "kolmogorov_smirnov", "replicates": 50}),
        created(
            client, "/comparisons", {"dataset_id": fit["dataset_id"], "quantity": {"type": "mean_life", "step": 1}}
        ),
        created(client, "/studies", STUDY | {"sweep": {"setting": "units", "values": [10, 15]}}),
        created(client, "/plans", PLAN_EXAMPLES["constant_stress"]),
    ]
    for result in (fit, *results):
        path = result["url"].removeprefix("/api/v1")
        assert bool(drawn_charts(client, result)) == (result["type"] != "test")
        assert client.get(f"{path}/export", params={"format": "xlsx"}).content.startswith(b"PK")
        assert f"result {result['id']}" in client.get(f"{path}/report").text
    exported = list(
        csv.reader(io.StringIO(client.get(f"/intervals/{results[0]['id']}/export").content.decode("utf-8-sig")))
    )
    assert repr(results[0]["intervals"][0]["lower"]) in {cell for row in exported for cell in row}
    page = re.sub(r"<script>.*?</script>", "", client.get(f"/fits/{fit['id']}/report").text, flags=re.S)
    for words in ("seed 77", f"lifetest {fit['version']}", "2.01", "cumulative exposure", "Balakrishnan", "93.39"):
        assert words in page
    assert not re.search(r'(src|href)="(?!data:)', page)


def test_a_report_opens_with_the_limits_asked_for(client):
    fit, other = (fitted(client, TWO_STEPS, PER_STEP) for _ in range(2))
    older, newer = (created(client, f"/fits/{fit['id']}/intervals", {"levels": [level]})["id"] for level in (0.8, 0.9))
    for query, first, second in (({}, newer, older), ({"intervals_id": older}, older, newer)):
        page = client.get(f"/fits/{fit['id']}/report", params=query).text
        assert page.index(first) < page.index("Model and estimates") < page.index(second)
    assert client.get(f"/fits/{other['id']}/report", params={"intervals_id": older}).status_code == 422


def test_users_text_stays_text(client):
    name, cause = '<script>alert(1)</script>"\\', "=1+1<b>%{x}"
    rows = [row | {"cause": cause if index % 2 else "b"} for index, row in enumerate(TWO_STEPS["observations"])]
    fit = fitted(client, TWO_STEPS | {"name": name, "observations": rows, "time_unit": "<i>"}, PER_STEP)
    page = client.get(f"/fits/{fit['id']}/report").text
    assert "<script>alert" not in page
    assert "<b>%{x}" not in page.partition("<script>")[0]
    charts = str(drawn_charts(client, fit))
    assert "1+1&lt;b&gt;" in charts
    assert "<i>" not in charts
    assert "'=1+1" in client.get(f"/fits/{fit['id']}/export").text
    assert "<" not in client.get(f"/datasets/{fit['dataset_id']}/export").headers["content-disposition"]
