"""Fits and bootstraps, beside survreg.fit and SurPyval."""

import time
from typing import Any

import numpy as np

from app.datasets import Dataset
from app.examples import example_dataset
from app.settings import Limits
from benchmarks import peers
from benchmarks.measuring import Row, fresh_server, median_seconds, peak_mb
from models.core.fit import Estimator, Fit
from models.core.model import Model
from models.core.quantity import Quantity
from models.core.stress_laws import Term
from models.data.assembly import assemble, records_of
from models.data.protocol import Protocol
from models.data.records import Records
from models.estimators.registry import estimate
from models.life.structure import LifeStructure
from models.simulation.replay import Chunks, Replay
from tests import builders
from tests.calls import ARRHENIUS, B10, PER_STEP, STUDY, TWO_STEPS, created, figures, fitted

REPLICATES = 10_000
_SURPYVAL_SAMPLES = 20


def _bootstrap(job: str, dataset: Dataset, model: dict[str, Any], quantity: dict[str, Any], target: float) -> list[Row]:
    """The peers refit the very samples that the server draws, and are not charged for drawing them."""
    request = {"methods": ["bootstrap_percentile"], "quantities": [quantity], "replicates": REPLICATES, "seed": 1}
    with fresh_server() as server:
        fit_id = fitted(server.api, {"kind": dataset.kind, "observations": dataset.observations()}, model)["id"]
        path = f"/fits/{fit_id}/intervals"
        ours = median_seconds(lambda: created(server.api, path, request), 11)
        row, memory = created(server.api, path, request)["intervals"][0], peak_mb(server.process.pid)
    fit = builders.fit_of(dataset.data, **model)
    replay = Replay.of(fit, dataset.replay)
    chunks = Chunks(REPLICATES, replay.cells, 1)
    batches = [replay.simulator.draw(size, np.random.default_rng(seed)) for size, seed in chunks]
    in_r, warm = peers.survreg(fit.structure, batches), peers.survreg(fit.structure, batches, fit.theta[0])
    # From its own starting values survreg.fit now and then runs out of iterations.
    assert np.isclose(in_r.theta, warm.theta, atol=1e-4).all(axis=1).mean() > 0.999
    values = np.sort(fit.structure.measure(Quantity(**quantity)).value(warm.theta))
    np.testing.assert_allclose([row["lower"], row["upper"]], values[[249, 9750]], rtol=1e-5)
    in_python = peers.surpyval(fit.structure, batches[0].take(slice(_SURPYVAL_SAMPLES)))
    np.testing.assert_allclose(in_python.theta, warm.theta[:_SURPYVAL_SAMPLES], atol=1e-3)
    scaled = in_python.seconds * REPLICATES / _SURPYVAL_SAMPLES
    return [
        Row(job, "a loop of survreg.fit", ours, in_r.seconds, memory, target),
        Row(job, "the same, started at the estimates", ours, warm.seconds, memory),
        Row(job, f"SurPyval, scaled from {_SURPYVAL_SAMPLES} fits", ours, scaled, memory),
    ]


def one_shot_bootstrap() -> list[Row]:
    model = {"distribution": "exponential", "scale": builders.linear("x1", "x2")}
    quantity = {"type": "reliability", "time": 30, "at": {"x1": 25, "x2": 35}}
    job = "10,000 replicates of Ling's two-stress one-shot data, over HTTP"
    return _bootstrap(job, example_dataset("two_stress_one_shot", Limits()), model, quantity, 50)


def weibull_bootstrap() -> list[Row]:
    groups = [
        {"time": 5000, "tested": n, "stress": {"temperature": at}}
        for n, at in ((30, 10), (100, 40), (20, 60), (15, 80))
    ]
    parameters = {"intercept": -13.3, "coef[temperature]": 0.634, "shape": 1.41}
    truth = builders.replay("weibull", ARRHENIUS["scale"], parameters, {"groups": groups})
    drawn = truth.simulator.draw(50, np.random.default_rng(0))
    with_33_failures = drawn.take(np.flatnonzero(drawn.failures == 33)[:1])
    dataset = Dataset("165 units", records_of(with_33_failures, Protocol()))
    job = "10,000 replicates of a 165-unit Weibull–Arrhenius test, 80% surviving, over HTTP"
    return _bootstrap(job, dataset, ARRHENIUS, B10, 15)


def million_rows() -> list[Row]:
    """Ours is timed from the raw columns, through their validation; every row has its own stresses and censoring."""
    random, rows = np.random.default_rng(0), 1_000_000
    stress = {"x": random.uniform(0, 1, rows), "y": random.uniform(0, 1, rows)}
    lives, stops = (
        np.exp(5 - stress["x"] - 0.5 * stress["y"]) * random.weibull(1.8, rows),
        random.uniform(20, 140, rows),
    )
    failed = (lives <= stops).astype(np.int64)
    records = Records("failure_times", np.minimum(lives, stops), failed, 1 - failed, stress=stress)
    model = Model("weibull", (Term("x", "linear"), Term("y", "linear")))

    def fit_them() -> Fit:
        data = assemble(records, Protocol())
        return estimate(LifeStructure.for_data(model, data), data, Estimator())

    ours, fit, memory = median_seconds(fit_them, 3), fit_them(), peak_mb()
    assert memory < 1024
    job = "Weibull regression, two stresses, 1,000,000 rows, in process"
    in_r, in_python = peers.survreg(fit.structure, [fit.data]), peers.surpyval(fit.structure, fit.data)
    np.testing.assert_allclose(in_r.theta, fit.theta, atol=1e-7)
    np.testing.assert_allclose(in_python.theta, fit.theta, atol=1e-3)
    return [
        Row(job, "survreg.fit", ours, in_r.seconds, memory, 3),
        Row(job, "SurPyval", ours, in_python.seconds, memory),
    ]


def small_fit() -> list[Row]:
    rows = []
    capacitors = example_dataset("capacitors", Limits())
    weibull = {"kind": capacitors.kind, "observations": capacitors.observations()}
    with fresh_server() as server:
        for name, dataset, model in (
            ("two-step exponential", TWO_STEPS, PER_STEP),
            ("Weibull–Arrhenius", weibull, ARRHENIUS),
        ):

            def timed(path: str, body: dict[str, Any]) -> float:
                return median_seconds(lambda: created(server.api, path, body), 41)

            request = {"dataset_id": created(server.api, "/datasets", dataset)["id"], "model": model}
            seconds = timed("/fits", request), timed("/datasets", dataset)
            job = f"a small {name} fit over HTTP, stored"
            rows.append(Row(job, "storing its data set", *seconds, peak_mb(server.process.pid), 5, at_most=True))
    return rows


def two_workers() -> list[Row]:
    seconds, results, memory = [], [], 0.0
    for workers in (1, 2):
        with fresh_server(workers=workers) as server:
            created(server.api, "/studies", STUDY | {"simulations": 4000})
            started = time.perf_counter()
            results.append(figures(created(server.api, "/studies", STUDY | {"simulations": 30_000})))
            seconds.append(time.perf_counter() - started)
            memory = peak_mb(server.process.pid)
    assert results[0] == results[1]
    return [Row("a study of 30,000 samples on two workers", "one worker", seconds[1], seconds[0], memory, 1.7)]
