"""Runs each job beside its peer, checks that their answers agree, and prints the ratios and the peak memory.

usage: python -m benchmarks.speed [part of a benchmark's name]
"""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor

from app.process_tuning import reuse_freed_memory
from benchmarks import degradation, exact, fitting, one_shot_plan, plans, sizes
from benchmarks.measuring import Row, peak_mb


def largest_plan() -> list[Row]:
    seconds = one_shot_plan.measure()
    return [Row("Ling's largest one-shot plan", "his greedy search, scaled from a sample", *seconds, peak_mb(), 100)]


BENCHMARKS = (
    fitting.one_shot_bootstrap,
    fitting.weibull_bootstrap,
    fitting.other_bootstraps,
    fitting.calibrated_limits,
    fitting.mean_of_causes,
    fitting.million_rows,
    degradation.degradation_fit,
    exact.against_mpmath,
    exact.large_tests,
    exact.many_intervals,
    exact.coverage_study,
    largest_plan,
    plans.default_plans,
    fitting.two_workers,
    fitting.small_fit,
    sizes.ten_times_the_size,
)


def _seconds(value: float) -> str:
    return f"{value:,.0f} s" if value >= 100 else f"{value:.3g} s"


def _line(row: Row) -> str:
    ratio = f"{row.ratio:,.{0 if row.ratio >= 20 else 1}f}× {'the time' if row.at_most else 'faster'}"
    target = (
        "" if row.target is None else f"{'≤' if row.at_most else '≥'} {row.target:g}×{'' if row.met else ' MISSED'}"
    )
    cells = (row.job, row.against, _seconds(row.ours), _seconds(row.theirs), ratio, target, f"{row.peak_mb:.0f} MB")
    return f"| {' | '.join(cells)} |"


def main() -> int:
    print("| job | against | ours | other | ratio | target | peak memory |\n|---|---|--:|--:|--:|--:|--:|")
    rows = []
    for benchmark in (each for each in BENCHMARKS if "".join(sys.argv[1:2]) in each.__name__):
        # A process of its own gives each benchmark its own peak memory.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), reuse_freed_memory) as fresh:
            for row in fresh.submit(benchmark).result():
                print(_line(row), flush=True)
                rows.append(row)
    return 0 if all(row.met for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
