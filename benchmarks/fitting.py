"""Fits and bootstraps, beside survreg.fit and SurPyval."""

from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np

from app.datasets import Dataset
from app.examples import example_dataset
from app.settings import Limits
from benchmarks import peers
from benchmarks.measuring import Row, Timer, fresh_server, in_turns, median_seconds, peak_mb, timer
from models.core.fit import Estimator, Fit
from models.core.model import Model
from models.core.quantity import Quantity
from models.core.stress_laws import Term
from models.data.assembly import assemble, records_of
from models.data.protocol import Protocol
from models.data.records import Records
from models.estimators.registry import estimate
from models.intervals import calibrated
from models.intervals.limits import IntervalInputs, Tails
from models.life.structure import LifeStructure
from models.simulation.replay import Chunks, Replay
from tests import builders
from tests.calls import ARRHENIUS, B10, PER_STEP, STUDY, TWO_STEPS, created, figures, fitted

REPLICATES = 10_000
_SURPYVAL_SAMPLES = 20
_UNTIL_WORKERS_RUN = 4.0  # seconds
_ON_ONE_CORE = "the same, with ours on one core too"


def _asker(server: Any, dataset: Dataset, model: dict[str, Any], **request: Any) -> Callable[[], Any]:
    fit = fitted(server.api, {"kind": dataset.kind, "observations": dataset.observations()}, model)
    return lambda: created(server.api, f"/fits/{fit['id']}/intervals", request)


def _limits_timer(server: Any, dataset: Dataset, model: dict[str, Any], **request: Any) -> Timer:
    return timer(_asker(server, dataset, model, **request), 9, _UNTIL_WORKERS_RUN)


def _bootstrap(
    job: str, dataset: Dataset, model: dict[str, Any], quantity: dict[str, Any], targets: tuple[float, float]
) -> list[Row]:
    """The peers refit the very samples that the server draws, and are not charged for drawing them."""
    request = {"methods": ["bootstrap_percentile"], "quantities": [quantity], "replicates": REPLICATES, "seed": 1}
    fit = builders.fit_of(dataset.data, **model)
    replay = Replay.of(fit, dataset.replay)
    chunks = Chunks(REPLICATES, replay.cells, 1)
    batches = [replay.simulator.draw(size, np.random.default_rng(seed)) for size, seed in chunks]
    with fresh_server() as server, fresh_server(workers=1) as lone:
        ours, on_one_core, peer = in_turns(
            _limits_timer(server, dataset, model, **request),
            _limits_timer(lone, dataset, model, **request),
            lambda: peers.survreg(fit.structure, batches, fit.theta[0]).seconds,
        )
        (row,) = _asker(server, dataset, model, **request)()["intervals"]
        memory, lone_memory = peak_mb(server.process.pid), peak_mb(lone.process.pid)
    in_r, warm = peers.survreg(fit.structure, batches), peers.survreg(fit.structure, batches, fit.theta[0])
    # From its own starting values survreg.fit now and then runs out of iterations.
    assert np.isclose(in_r.theta, warm.theta, atol=1e-4).all(axis=1).mean() > 0.999
    values = np.sort(fit.structure.measure(Quantity(**quantity)).value(warm.theta))
    np.testing.assert_allclose([row["lower"], row["upper"]], values[[249, 9750]], rtol=1e-5)
    in_python = peers.surpyval(fit.structure, batches[0].take(slice(_SURPYVAL_SAMPLES)))
    np.testing.assert_allclose(in_python.theta, warm.theta[:_SURPYVAL_SAMPLES], atol=1e-3)
    scaled = in_python.seconds * REPLICATES / _SURPYVAL_SAMPLES
    return [
        Row(job, "a loop of survreg.fit, started at the estimates", ours, peer, memory, targets[0]),
        Row(job, _ON_ONE_CORE, on_one_core, peer, lone_memory),
        Row(job, "that loop from its own start", ours, in_r.seconds, memory, targets[1]),
        Row(job, f"SurPyval, scaled from {_SURPYVAL_SAMPLES} fits", ours, scaled, memory),
    ]


def one_shot_bootstrap() -> list[Row]:
    model = {"distribution": "exponential", "scale": builders.linear("x1", "x2")}
    quantity = {"type": "reliability", "time": 30, "at": {"x1": 25, "x2": 35}}
    job = "10,000 replicates of Ling's two-stress one-shot data, over HTTP"
    return _bootstrap(job, example_dataset("two_stress_one_shot", Limits()), model, quantity, (35, 50))


def _units_165() -> Dataset:
    groups = [
        {"time": 5000, "tested": n, "stress": {"temperature": at}}
        for n, at in ((30, 10), (100, 40), (20, 60), (15, 80))
    ]
    parameters = {"intercept": -13.3, "coef[temperature]": 0.634, "shape": 1.41}
    truth = builders.replay("weibull", ARRHENIUS["scale"], parameters, {"groups": groups})
    drawn = truth.simulator.draw(50, np.random.default_rng(0))
    with_33_failures = drawn.take(np.flatnonzero(drawn.failures == 33)[:1])
    return Dataset("165 units", records_of(with_33_failures, Protocol()))


def weibull_bootstrap() -> list[Row]:
    job = "10,000 replicates of a 165-unit Weibull–Arrhenius test, 80% surviving, over HTTP"
    return _bootstrap(job, _units_165(), ARRHENIUS, B10, (30, 15))


def other_bootstraps() -> list[Row]:
    request = {"methods": ["bootstrap_percentile"], "quantities": [B10], "replicates": REPLICATES, "seed": 1}
    with fresh_server() as server:
        models = [ARRHENIUS | {"distribution": name} for name in ("weibull", "gamma", "generalized_exponential")]
        timers = [_limits_timer(server, _units_165(), each, **request) for each in models]
        weibull, gamma, generalized = in_turns(*timers)
        memory = peak_mb(server.process.pid)
    return [
        Row("that bootstrap with gamma lives", "Weibull lives", gamma, weibull, memory, 3, at_most=True),
        Row("with generalized exponential lives", "Weibull lives", generalized, weibull, memory, 1.5, at_most=True),
    ]


def _refits_of_calibration(fit: Fit, dataset: Dataset, replicates: int) -> int:
    """Counted in a run. The method calls for two of each replay, with and without the constraint."""
    inputs = IntervalInputs(fit, lambda: dataset.replay, replays=replicates)
    with mock.patch.object(calibrated, "replayed_roots", wraps=calibrated.replayed_roots) as replayed:
        calibrated.calibrated(inputs, fit.structure.measure(Quantity(**B10)), Tails.of([0.95], "two"))
    return 2 * sum(call.args[5] for call in replayed.call_args_list)


def calibrated_limits() -> list[Row]:
    dataset, replicates = _units_165(), 2000
    request = {"quantities": [B10], "methods": ["calibrated"], "replicates": replicates}
    as_bootstrap = request | {"methods": ["bootstrap_percentile"], "replicates": REPLICATES}
    fit = builders.fit_of(dataset.data, **ARRHENIUS)
    refits = _refits_of_calibration(fit, dataset, replicates)
    samples = Replay.of(fit, dataset.replay).simulator.draw(refits, np.random.default_rng(1))
    with fresh_server() as server, fresh_server(workers=1) as lone:
        ours, on_one_core, bootstrap, peer = in_turns(
            _limits_timer(server, dataset, ARRHENIUS, **request),
            _limits_timer(lone, dataset, ARRHENIUS, **request),
            _limits_timer(server, dataset, ARRHENIUS, **as_bootstrap),
            lambda: peers.survreg(fit.structure, [samples], fit.theta[0]).seconds,
        )
        memory, lone_memory = peak_mb(server.process.pid), peak_mb(lone.process.pid)
    job = "a two-sided calibrated interval on that test, 2,000 replicates, over HTTP"
    return [
        Row(job, f"the {refits:,} refits that it calls for, by survreg.fit", ours, peer, memory, 25),
        Row(job, _ON_ONE_CORE, on_one_core, peer, lone_memory),
        Row(job, "our bootstrap of 10,000", ours, bootstrap, memory, 3, at_most=True),
    ]


def mean_of_causes() -> list[Row]:
    causes = {"a": {"scale": 10, "shape": 2}, "b": {"scale": 12, "shape": 1}, "c": {"scale": 9, "shape": 4}}
    truth = builders.replay("weibull", "constant", causes, builders.steps(None, units=27))
    dataset = Dataset("three causes", records_of(truth.simulator.draw(1, np.random.default_rng(1)), Protocol()))
    with fresh_server() as server:
        quantities = ({"type": "mean_life"}, {"type": "quantile", "probability": 0.1})
        timers = [_limits_timer(server, dataset, {"distribution": "weibull"}, quantities=[each]) for each in quantities]
        seconds = in_turns(*timers, rounds=2)
        job = "default limits of the mean life of three causes together, 27 rows"
        return [Row(job, "those of a quantile", seconds[0], seconds[1], peak_mb(server.process.pid), 10, at_most=True)]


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
    assert memory < 500
    job = "Weibull regression, two stresses, 1,000,000 rows, in process"
    in_r, in_python = peers.survreg(fit.structure, [fit.data]), peers.surpyval(fit.structure, fit.data)
    np.testing.assert_allclose(in_r.theta, fit.theta, atol=1e-7)
    np.testing.assert_allclose(in_python.theta, fit.theta, atol=1e-3)
    return [
        Row(job, "survreg.fit", ours, in_r.seconds, memory, 6),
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
    results = []

    def study_timer(server: Any) -> Timer:
        return timer(lambda: results.append(figures(created(server.api, "/studies", STUDY | {"simulations": 30_000}))))

    with fresh_server(workers=2) as pair, fresh_server(workers=1) as lone:
        two, one = in_turns(study_timer(pair), study_timer(lone), rounds=3)
        memory = peak_mb(pair.process.pid)
    assert all(each == results[0] for each in results)
    return [Row("a study of 30,000 samples on two workers", "one worker", two, one, memory, 1.7)]
