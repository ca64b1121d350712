"""The small tests on which each tail of the limits is measured."""

from dataclasses import dataclass, field
from typing import Any

from tests.builders import linear, steps

B10, B1 = {"type": "quantile", "probability": 0.1}, {"type": "quantile", "probability": 0.01}
AT_USE = B10 | {"at": {"x": 0}}
SHAPES = {
    "weibull": 2,
    "lognormal": 0.7,
    "loglogistic": 3,
    "gamma": 2.5,
    "generalized_exponential": 2.5,
    "birnbaum_saunders": 0.6,
}


@dataclass(frozen=True)
class Case:
    """A truth, a design and a quantity, in the words of the REST API."""

    words: str
    distribution: str
    parameters: dict[str, Any]
    design: dict[str, Any]
    quantity: dict[str, Any]
    scale: Any = "constant"
    kind: str = "failure_times"
    model: dict[str, Any] = field(default_factory=dict)


def _plain(distribution: str) -> dict[str, float]:
    return {"scale": 1} | ({"shape": SHAPES[distribution]} if distribution in SHAPES else {})


def _law(distribution: str, intercept: float = 2.1) -> dict[str, float]:
    return {"intercept": intercept, "coef[x]": -0.7} | (
        {"shape": SHAPES[distribution]} if distribution in SHAPES else {}
    )


def _groups(units: int, *times: float, stresses: tuple[float, ...] = (2, 3, 4)) -> dict[str, Any]:
    return {"groups": [{"time": time, "tested": units, "stress": {"x": x}} for x in stresses for time in times]}


def _rising(*ends: float, **design: Any) -> dict[str, Any]:
    return steps(*({"end": end, "stress": {"x": 2 + index}} for index, end in enumerate(ends)), **design)


def _sample(words: str, distribution: str, design: dict[str, Any], quantity: dict[str, Any] = B10, **more: Any) -> Case:
    return Case(words, distribution, _plain(distribution), design, quantity, **more)


def _accelerated(
    words: str, distribution: str, design: dict[str, Any], quantity: dict[str, Any] = AT_USE, **more: Any
) -> Case:
    return Case(words, distribution, _law(distribution), design, quantity, linear("x"), **more)


_TWO_CAUSES = {"a": {"scale": 1, "shape": 3}, "b": {"scale": 1.6, "shape": 1}}
_SUPPLIERS = [{"time": 1.2, "tested": 8, "factors": {"supplier": level}} for level in "AB"]
_LATE = [{"time": entered + 0.5, "tested": 8, "entered": entered} for entered in (0, 0.3, 0.6)]
_RAMPS = {
    "units": 12,
    "profiles": {
        name: [{"end": None, "stress": {"x": 1}, "ramp": {"x": rate}}] for name, rate in (("slow", 0.3), ("fast", 6))
    },
}
_DAILY = [{"end": None, "cycle": [{"end": 0.01, "stress": {"x": 1}}, {"end": 0.03, "stress": {"x": 0}}]}]

CASES = [
    _sample("6 units, all fail", "weibull", steps(None, units=6)),
    _sample("20 units, stopped at failure 5", "weibull", steps(None, units=20, stop_after_failures=5), B1),
    _sample("30 units, time limit", "weibull", steps(0.472, units=30)),
    _sample("200 units, time limit", "weibull", steps(0.2, units=200), B1),
    _sample("10 units, time limit", "weibull", steps(0.72, units=10)),
    _sample("60 units, time limit", "weibull", steps(1.05, units=60), {"type": "reliability", "time": 0.3}),
    _sample("20 units, time limit", "weibull", steps(0.83, units=20), {"type": "parameter", "name": "shape"}),
    _sample("20 units, time limit", "weibull", steps(0.83, units=20), {"type": "hazard", "time": 0.3}),
    _sample("15 units, removals at 6 failures", "weibull", {"units": 15, "remove_at_failures": [2, 0, 2, 0, 2, 3]}),
    _sample("20 units, failure 8 or time limit", "weibull", steps(0.7, units=20, stop_after_failures=8, stop="first")),
    _sample("20 units, time limit, shape known", "weibull", steps(0.54, units=20), model={"fixed": {"shape": 2}}),
    _sample("24 units that entered late", "weibull", {"groups": _LATE}),
    _sample("4 units, all fail", "lognormal", steps(None, units=4)),
    _sample("25 units, time limit", "lognormal", steps(0.75, units=25), {"type": "mean_life"}),
    _sample("15 units, stopped at failure 7", "loglogistic", steps(None, units=15, stop_after_failures=7)),
    _sample("20 units, time limit", "gamma", steps(1.9, units=20)),
    _sample("16 units, stopped at failure 8", "generalized_exponential", steps(None, units=16, stop_after_failures=8)),
    _sample("20 units, time limit", "birnbaum_saunders", steps(0.9, units=20)),
    _sample("20 units, time limit", "exponential", steps(0.3, units=20), {"type": "mean_life"}),
    _accelerated("3 stresses × 5 units, time limit", "weibull", _groups(5, 1.3)),
    _accelerated("3 stresses × 20 units, time limit", "weibull", _groups(20, 1.3)),
    _accelerated("3 stresses × 6 units, time limit", "lognormal", _groups(6, 1.5)),
    _accelerated(
        "3 stresses × 6 units, time limit", "loglogistic", _groups(6, 1.5), {"type": "parameter", "name": "coef[x]"}
    ),
    _accelerated("3 stresses × 5 units, time limit", "gamma", _groups(5, 3.5)),
    _accelerated("3 stresses × 6 units, time limit", "exponential", _groups(6, 1.3)),
    _accelerated("3 stresses × 6 units; use in a cycle", "weibull", _groups(6, 1.3), B10 | {"under": _DAILY}),
    _accelerated("3 steps, 24 units", "weibull", _rising(1.1, 1.45, 1.7, units=24)),
    _accelerated("3 steps, 20 units", "exponential", _rising(0.6, 1, 1.4, units=20)),
    _accelerated("2 ramps × 6 units, all fail", "weibull", _RAMPS),
    Case(
        "2 steps, 25 units",
        "generalized_exponential",
        {"scale[1]": 1, "scale[2]": 0.5, "shape": 2},
        steps(1, 1.5, units=25),
        B10 | {"step": 1},
        "per_step",
    ),
    Case(
        "2 suppliers × 8 units",
        "weibull",
        {"intercept": 0, "coef[supplier=B]": 0.2, "shape": 2},
        {"groups": _SUPPLIERS},
        {"type": "acceleration_factor", "factors": {"supplier": "A"}, "versus_factors": {"supplier": "B"}},
        [{"factor": "supplier"}],
    ),
    Case("2 causes, 20 units, time limit", "weibull", _TWO_CAUSES, steps(1.1, units=20), B10),
    Case(
        "2 causes, 2 steps, 30 units",
        "exponential",
        {"a": {"scale[1]": 4, "scale[2]": 1}, "b": {"scale[1]": 3, "scale[2]": 1}},
        steps(0.8, 1.3, units=30),
        {"type": "relative_risk", "cause": "a", "step": 1},
        "per_step",
    ),
    Case(
        "60 units, a third susceptible",
        "weibull",
        _plain("weibull") | {"susceptible_fraction": 1 / 3},
        steps(2, units=60),
        {"type": "reliability", "time": 0.7},
        model={"susceptible_fraction": True},
    ),
    _sample("30 units, 5 inspections", "weibull", steps(0.2, 0.4, 0.6, 0.8, 1, units=30), kind="inspections"),
    _sample("20 units, 4 inspections", "lognormal", steps(0.4, 0.6, 0.8, 1, units=20), kind="inspections"),
    _accelerated(
        "3 steps, 30 units, inspected at their ends", "exponential", _rising(0.6, 1, 1.4, units=30), kind="inspections"
    ),
    _accelerated("one-shot, 3 stresses × 2 times × 5", "exponential", _groups(5, 0.4, 1), kind="one_shot"),
    _accelerated("one-shot, 3 stresses × 3 times × 8", "weibull", _groups(8, 0.4, 0.8, 1.5), kind="one_shot"),
    _sample(
        "one-shot, 25 units at one time",
        "exponential",
        {"groups": [{"time": 0.25, "tested": 25}]},
        {"type": "reliability", "time": 0.25},
        kind="one_shot",
    ),
    Case(
        "2 causes, one-shot, 3 times × 12",
        "exponential",
        {"a": {"scale": 2}, "b": {"scale": 3}},
        {"groups": [{"time": time, "tested": 12} for time in (0.3, 0.7, 1.4)]},
        {"type": "mean_life", "cause": "a"},
        kind="one_shot",
    ),
]

# For choosing where calibration stops being worth its time: about 150 failures for each parameter.
LARGE_CASES = [
    _sample("1,000 units, time limit", "weibull", steps(0.6, units=1000), B1),
    _accelerated("3 stresses × 220 units, time limit", "weibull", _groups(220, 1.3)),
]

_PATH = {"start": 10, "intercept": 2.1, "coef[x]": -0.7, "power": 0.7, "noise": 0.1}
_UNITS_DIFFER = {"start_deviation": 0.1, "rate_deviation": 0.15, "correlation": -0.3}
_READ = {"readings": [0, 0.3, 0.6, 1.2]}
_TO_7: dict[str, Any] = {"scale": linear("x"), "kind": "degradation", "model": {"degradation": {"limit": 7}}}
DEGRADATION_CASES = [
    Case(
        "3 stresses × 3 units, each read 4 times",
        "degradation",
        _PATH | _UNITS_DIFFER,
        _groups(3, 1.2) | _READ,
        AT_USE,
        **_TO_7,
    ),
    Case(
        "3 stresses × 4 times × 1 specimen",
        "degradation",
        _PATH,
        _groups(1, 1.2) | _READ | {"destructive": True},
        AT_USE,
        **_TO_7,
    ),
]
