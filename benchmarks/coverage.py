"""Measures how often each one-sided 95% bound misses, by three methods, and prints the table of docs/validation.md.

usage: python -m benchmarks.coverage [words of a design | degradation | --large] [--simulations N] [--plot FILE.svg]
"""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from app.schemas.quantity import QuantitySpec
from app.wording import Wording
from benchmarks.coverage_designs import CASES, DEGRADATION_CASES, LARGE_CASES, Case
from benchmarks.coverage_plot import dot_plot
from models.intervals.registry import METHODS
from models.life.distributions import DISTRIBUTIONS
from models.simulation.replay import Chunks
from models.studies.study import INTERVAL_SUMS, MOST_IN_A_CHUNK, Study, study_chunk
from tests import builders

COMPARED = ("calibrated", "likelihood_ratio", "wald_transformed")
REPLICATES, SEED = 399, 1
LEAST, MOST = 3.5, 6.5


@dataclass(frozen=True)
class Measured:
    """`misses` are in percent of the tests that gave the method a limit: (methods, lower and upper)."""

    case: Case
    quantity: str
    failures: float
    usable: float
    misses: np.ndarray

    @property
    def is_on_target(self) -> bool:
        calibrated = self.misses[0]
        return bool(
            (calibrated <= MOST).all()
            and ((calibrated >= LEAST).all() or self.case.kind in ("inspections", "one_shot"))
        )


def measure(case: Case, simulations: int, methods: tuple[str, ...] = COMPARED) -> Measured:
    truth = builders.replay(case.distribution, case.scale, case.parameters, case.design, case.kind, **case.model)
    quantity = QuantitySpec(**case.quantity).to_quantity()
    study = Study(truth, (truth.structure.measure(quantity),), methods, (0.9,), "two", REPLICATES)
    tally = study.nothing()
    for size, seed in Chunks(simulations, truth.cells, SEED, MOST_IN_A_CHUNK):
        tally += study_chunk(study, size, seed)
    sums = dict(zip(INTERVAL_SUMS, tally.intervals[0, :, 0].T, strict=True))
    misses = 100 * np.column_stack([sums["too_high"], sums["too_low"]]) / (tally.usable - sums["missing"])[:, None]
    drawn = truth.simulator.draw(1000, np.random.default_rng(SEED))
    failures = 0.0 if case.kind == "degradation" else float(drawn.failures.mean())
    label = Wording(truth.structure).label(quantity).partition(" under ")[0]
    return Measured(case, label, failures, tally.usable / simulations, misses)


def _line(found: Measured) -> str:
    rates = [f"{lower:.1f} / {upper:.1f}" for lower, upper in found.misses]
    if len(rates) == len(COMPARED) and not found.is_on_target:
        rates[0] = f"**{rates[0]}**"
    lives = "Degradation" if found.case.kind == "degradation" else DISTRIBUTIONS[found.case.distribution].label
    cells = [
        lives,
        found.case.words,
        found.quantity,
        f"{found.failures:.0f}",
        f"{100 * (1 - found.usable):.0f}",
        *rates,
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("words", nargs="?", default="")
    parser.add_argument("--large", action="store_true")
    parser.add_argument("--simulations", type=int, default=4000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()
    methods = COMPARED[1:] if options.large else COMPARED
    cases = (
        LARGE_CASES
        if options.large
        else [case for case in CASES if options.words in f"{case.distribution} {case.words}"]
    )
    if options.words == "degradation":
        cases = DEGRADATION_CASES
    labels = [METHODS[name].label for name in methods]
    print(f"| Lives | Test | Quantity | Failures | No estimate (%) | {' | '.join(labels)} |")
    print(f"|---|---|---|--:|--:|{'--:|' * len(methods)}")
    results = []
    with ProcessPoolExecutor(options.workers) as pool:
        for found in pool.map(partial(measure, simulations=options.simulations, methods=methods), cases):
            print(_line(found), flush=True)
            results.append(found)
    if options.plot:
        options.plot.write_text(dot_plot(labels, np.array([each.misses for each in results]), (LEAST, MOST)), "utf-8")


if __name__ == "__main__":
    main()
