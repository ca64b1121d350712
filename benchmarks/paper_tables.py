"""Reruns a few rows of each paper's simulation tables through the REST API, beside the printed figures.

usage: python -m benchmarks.paper_tables [part of a table's name]
"""

import json
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from benchmarks.measuring import fresh_server
from tests.builders import linear, steps
from tests.calls import PER_STEP, ended, started

Json = dict[str, Any]
SIMULATIONS, WITH_BOOTSTRAP, WITH_BAYES = 10_000, 1000, 300


@dataclass(frozen=True)
class Printed:
    """`figures` maps a method to its printed 95% coverage, or a field of the estimates to its printed value."""

    source: str
    setting: str
    their_simulations: int
    study: Json
    quantity: Json
    figures: dict[str, float]


def _parameter(name: str, **more: str) -> Json:
    return {"type": "parameter", "name": name, **more}


def _study(model: Json, parameters: Json, design: Json, kind: str = "failure_times", **more: str) -> Json:
    return {"truth": {"model": model, "parameters": parameters}, "kind": kind, "design": design, **more}


def _han() -> Iterator[Printed]:
    for units, removed, exact, wald, bca in ((10, 3, 0.974, 0.891, 0.948), (20, 8, 0.970, 0.901, 0.952)):
        design = steps({"end": 3, "remove": removed}, {"end": 6, "remove": removed}, 9, units=units)
        study = _study({"distribution": "exponential"}, {"scale": 6}, design)
        figures = {"exact_bias_corrected": exact, "wald": wald, "bootstrap_bca": bca}
        yield Printed("Han, Table 2.1", f"n = {units}, k = 3, τ = 3", 1000, study, _parameter("scale"), figures)
    causes = {"1": {"scale[1]": 6, "scale[2]": 3}, "2": {"scale[1]": 12, "scale[2]": 6}}
    for change, exact, wald in ((1, 0.952, 0.896), (3, 0.952, 0.908)):
        study, figures = _study(PER_STEP, causes, steps(change, 6, units=15)), {"exact": exact, "wald": wald}
        yield Printed("Han, Table 5.1", f"θ₁₁, τ = {change}", 1000, study, _parameter("scale[1]", cause="1"), figures)


def _balakrishnan() -> Iterator[Printed]:
    means = {"scale[1]": math.exp(2.5), "scale[2]": math.exp(1.5)}
    for step, change, stop, exact, wald in ((1, 2, 6, 0.955, 0.830), (1, 4, 8, 0.949, 0.871), (2, 4, 8, 0.943, 0.896)):
        study, figures = (
            _study(PER_STEP, means, steps(change, stop, units=20)),
            {"exact": exact, "wald_bias_corrected": wald},
        )
        setting = f"θ{'₁₂'[step - 1]}, τ = {change}, {stop}"
        yield Printed("Balakrishnan et al., Table 1", setting, 1000, study, _parameter(f"scale[{step}]"), figures)


def _han_and_kundu() -> Iterator[Printed]:
    causes = {
        "1": {"scale[1]": 1 / 2, "scale[2]": 1 / 4, "shape": 3},
        "2": {"scale[1]": 1, "scale[2]": 1 / 2, "shape": 2},
    }
    study = _study(PER_STEP | {"distribution": "generalized_exponential"}, causes, steps(0.5, 1, units=50))
    for step, bias, wald in ((1, 0.260, 0.931), (2, 0.099, 0.953)):
        rate, setting = {"type": "rate", "step": step, "cause": "1"}, f"λ{'₁₂'[step - 1]}₁, τ = 0.5"
        yield Printed("Han and Kundu, Table 3", setting, 1000, study, rate, {"bias": bias, "wald": wald})
    study = study | {"design": steps(0.5, 1, units=25), "simulations": 200}
    for cause, bca in (("1", 0.940), ("2", 0.931)):
        setting, shape = f"α{'₁₂'[int(cause) - 1]}, τ = 0.5", _parameter("shape", cause=cause)
        yield Printed("Han and Kundu, Table 1", setting, 1000, study, shape, {"bootstrap_bca": bca})


def _ling() -> Iterator[Printed]:
    model, parameters = (
        {"distribution": "exponential", "scale": linear("x1", "x2")},
        {"intercept": 6, "coef[x1]": -0.03, "coef[x2]": -0.03},
    )
    groups = [
        {"time": t, "tested": 10, "stress": {"x1": a, "x2": b}} for t in (2, 5, 8) for a in (55, 85) for b in (70, 100)
    ]
    study = _study(model, parameters, {"groups": groups}, "one_shot")
    figures = {"wald": 0.872, "jackknife": 0.849, "wald_transformed": 0.969, "bootstrap_percentile": 0.938}
    reliability = {"type": "reliability", "time": 30, "at": {"x1": 25, "x2": 35}}
    yield Printed("Ling, Table 3.12", "R(30), K = 10", 10_000, study, reliability, figures)
    model = {"distribution": "weibull", "scale": linear("x"), "shape": linear("x")}
    parameters = {"intercept": 4.9, "coef[x]": -0.05, "shape_intercept": -0.6, "shape_coef[x]": 0.03}
    groups = [{"time": time, "tested": 100, "stress": {"x": x}} for time in (5, 10, 15) for x in (30, 40, 50)]
    study, reliability = (
        _study(model, parameters, {"groups": groups}, "one_shot"),
        {"type": "reliability", "time": 30, "at": {"x": 25}},
    )
    figures = {"bias": -6.7668e-3, "mean_squared_error": 4.1433e-3}
    yield Printed("Ling, Table 4.6", "R(30), K = 100", 10_000, study, reliability, figures)


def _ling_with_beliefs() -> Iterator[Printed]:
    model = {"distribution": "exponential", "scale": linear("x")}
    groups = [{"time": time, "tested": 10, "stress": {"x": x}} for x in (35, 45, 55) for time in (10, 20, 30)]
    study = _study(model, {"intercept": -math.log(0.004), "coef[x]": -0.05}, {"groups": groups}, "one_shot")
    study |= {"estimator": "bayes", "prior": {"type": "survival_beliefs"}, "belief_variance": 0.01}
    study["simulations"] = WITH_BAYES
    reliability = {"type": "reliability", "time": 30, "at": {"x": 25}}
    figures = {"bias": -4.106e-2, "mean_squared_error": 7.289e-3}
    yield Printed("Ling, Tables 2.7 and 2.8", "R(30), K = 10, drawn beliefs", 10_000, study, reliability, figures)


def _zhao_and_bordes() -> Iterator[Printed]:
    ramp = [
        {"end": end, "stress": {"x": x}, "remove_fraction": 0.2}
        for end, x in zip((10, 25, 35, 40), (1, 2, 3, 5), strict=True)
    ]
    for estimator, bias, deviation in (("mle", -0.0305, 0.1454), ("minimum_distance", -0.0201, 0.1663)):
        model, design = {"distribution": "exponential", "scale": linear("x")}, {"units": 200, "steps": ramp}
        study = _study(model, {"intercept": 3, "coef[x]": -0.5}, design, "inspections", estimator=estimator)
        figures = {"bias": bias, "standard_deviation": deviation}
        yield Printed(
            "Zhao and Bordes, Table 1", f"b, n = 200, `{estimator}`", 1000, study, _parameter("coef[x]"), figures
        )


@cache
def _finished(api: Any, request: str) -> Json:
    """Several figures may come from one study."""
    study: Json = ended(api, started(api, "/studies", json.loads(request)))
    return study


def _rerun(api: Any, row: Printed, figure: str) -> tuple[float, float]:
    """Our figure, and the standard error of its difference from the printed one."""
    is_coverage = figure not in ("bias", "standard_deviation", "mean_squared_error")
    request = row.study | {"quantities": [row.quantity], "methods": [figure] * is_coverage, "seed": 1}
    request.setdefault("simulations", WITH_BOOTSTRAP if figure.startswith("bootstrap") else SIMULATIONS)
    study = _finished(api, json.dumps(request))
    estimate, root = study["estimates"][0], math.sqrt(1 / study["usable"] + 1 / row.their_simulations)
    if is_coverage:
        coverage = study["intervals"][0]["coverage"]
        return coverage, root * math.sqrt(coverage * (1 - coverage))
    # The errors of a spread and of a mean square are those for a normal estimate, and so on the small side.
    deviation = estimate["standard_deviation"]
    spreads = {"bias": deviation, "standard_deviation": deviation / 2**0.5, "mean_squared_error": deviation**2 * 2**0.5}
    return estimate[figure], root * spreads[figure]


def main() -> None:
    print("| table | setting | figure | printed | ours | apart, in standard errors |\n|---|---|---|--:|--:|--:|")
    with fresh_server() as server:
        for row in (*_han(), *_balakrishnan(), *_han_and_kundu(), *_ling(), *_ling_with_beliefs(), *_zhao_and_bordes()):
            for figure, printed in row.figures.items() if "".join(sys.argv[1:2]) in row.source else ():
                ours, error = _rerun(server.api, row, figure)
                apart = (ours - printed) / error
                shown = f"**{apart:.1f}**" if abs(apart) > 3 else f"{apart:.1f}"
                print(
                    f"| {row.source} | {row.setting} | `{figure}` | {printed:.3g} | {ours:.3g} | {shown} |", flush=True
                )


if __name__ == "__main__":
    main()
