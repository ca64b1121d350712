"""The wider models at a usual size and at ten times that: a fit and its default limits, over HTTP."""

from collections.abc import Callable
from typing import Any, NamedTuple

from benchmarks.measuring import Row, fresh_server, median_seconds, peak_mb
from tests import degrading
from tests.builders import linear
from tests.calls import created

Json = dict[str, Any]
_B10 = {"type": "quantile", "probability": 0.1}
_LAW = {"distribution": "weibull", "scale": linear("x")}
_LAW_VALUES = {"intercept": 6, "coef[x]": -1, "shape": 2}


class _Job(NamedTuple):
    route: str
    dataset: Json
    model: Json
    quantity: Json


def _simulated(model: Json, parameters: Json, design: Json, quantity: Json) -> _Job:
    request = {
        "truth": {"model": model, "parameters": parameters},
        "kind": "failure_times",
        "design": design,
        "seed": 1,
    }
    return _Job("/datasets/simulate", request, model, quantity)


def _levels(count: int) -> _Job:
    names = [f"L{level:03}" for level in range(count)]
    groups = [{"time": 200, "tested": 20, "factors": {"lot": name}} for name in names]
    parameters = {"intercept": 5, "shape": 2} | {f"coef[lot={name}]": 0 for name in names[1:]}
    model = {"distribution": "weibull", "scale": [{"factor": "lot"}]}
    return _simulated(model, parameters, {"groups": groups}, _B10 | {"factors": {"lot": names[0]}})


def _cycle_steps(count: int) -> _Job:
    def profile(hottest: float) -> list[Json]:
        cycle = [{"end": step + 1, "stress": {"x": hottest * (step + 1) / count}} for step in range(count)]
        return [{"end": 400, "cycle": cycle}]

    design = {"profiles": {"mild": profile(1), "harsh": profile(3)}, "profile_units": {"mild": 50, "harsh": 50}}
    return _simulated(_LAW, _LAW_VALUES, design, _B10 | {"at": {"x": 0}})


def _ramped_units(count: int) -> _Job:
    profiles = {
        name: [{"end": 400, "stress": {"x": 0}, "ramp": {"x": rate}}] for name, rate in (("a", 0.005), ("b", 0.05))
    }
    design = {"profiles": profiles, "profile_units": dict.fromkeys(profiles, count // 2)}
    return _simulated(_LAW, _LAW_VALUES, design, _B10 | {"at": {"x": 0}})


def _entry_ages(count: int) -> _Job:
    groups = [{"time": 100 + 100 * unit / count, "entered": 100 * unit / count, "tested": 1} for unit in range(count)]
    return _simulated({"distribution": "weibull"}, {"scale": 150, "shape": 2}, {"groups": groups}, _B10)


def _mixed_units(count: int) -> _Job:
    parameters = {"weight": 0.3, "scale": 20, "shape": 2, "scale_2": 200, "shape_2": 4}
    design = {"units": count, "steps": [{"end": 250}]}
    return _simulated({"distribution": "weibull", "populations": 2}, parameters, design, _B10)


def _worn_units(count: int) -> _Job:
    return _Job("/datasets", degrading.readings(each=count // 3), degrading.FADING, degrading.B10)


_SIZES: dict[str, tuple[Callable[[int], _Job], int]] = {
    "levels of a factor, 20 units each": (_levels, 10),
    "steps in a cycle, 100 units": (_cycle_steps, 10),
    "units on ramps": (_ramped_units, 200),
    "units, each with its own age at entry": (_entry_ages, 100),
    "units in two populations": (_mixed_units, 200),
    "units with repeated readings": (_worn_units, 30),
}


def _seconds(api: Any, job: _Job) -> float:
    dataset = created(api, job.route, job.dataset)

    def answer() -> None:
        fit = created(api, "/fits", {"dataset_id": dataset["id"], "model": job.model})
        assert created(api, f"/fits/{fit['id']}/intervals", {"quantities": [job.quantity]})["intervals"][0]["lower"] > 0

    return median_seconds(answer, 3)


def ten_times_the_size() -> list[Row]:
    rows = []
    for words, (job, usual) in _SIZES.items():
        with fresh_server() as server:
            small, large = (_seconds(server.api, job(size)) for size in (usual, 10 * usual))
            title, memory = f"a fit and its limits, {10 * usual:,} {words}", peak_mb(server.process.pid)
            rows.append(Row(title, f"{usual:,}", large, small, memory, at_most=True))
    return rows
