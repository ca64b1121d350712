"""Monte Carlo studies of an estimator and its intervals. Chunks return sums, so memory does not grow with them."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from models.core.fit import Fit
from models.intervals.limits import ConfidenceLimits, IntervalInputs, Replicates, Sides, Tails
from models.intervals.registry import METHODS, interval_work, limits_by
from models.life.quantities import Measure
from models.numerics.arrays import Floats, ignoring_float_errors
from models.simulation.replay import Chunks, Replay, bootstrap_chunk, joined

# Small enough that a short study still spreads over the cores and shows progress.
MOST_IN_A_CHUNK = 500
ERROR_SUMS = ("count", "error", "squared_error", "absolute_error")
INTERVAL_SUMS = ("covered", "too_high", "too_low", "unbounded", "empty", "missing", "bounded", "lower", "upper")


@dataclass(frozen=True, eq=False)
class Tally:
    """`errors` is (quantities, ERROR_SUMS); `intervals` is (quantities, methods, levels, INTERVAL_SUMS)."""

    simulations: int
    usable: int
    errors: Floats
    intervals: Floats

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))

    def to_lists(self) -> list[Any]:
        return [self.simulations, self.usable, self.errors.tolist(), self.intervals.tolist()]

    @classmethod
    def from_lists(cls, lists: list[Any], like: "Tally") -> "Tally":
        return cls(lists[0], lists[1], np.array(lists[2]), np.array(lists[3]).reshape(like.intervals.shape))


@dataclass(frozen=True, eq=False)
class Study:
    replay: Replay
    measures: tuple[Measure, ...]
    methods: tuple[str, ...]
    levels: tuple[float, ...]
    sides: Sides
    replicates: int

    @property
    def truths(self) -> Floats:
        return np.array([measure.value(self.replay.theta[None])[0] for measure in self.measures])

    @property
    def tails(self) -> Tails:
        return Tails.of(self.levels, self.sides)

    @property
    def bootstraps(self) -> bool:
        return any(METHODS[name].bootstraps for name in self.methods)

    def blank_inputs(self) -> IntervalInputs:
        """Stands for any usable sample, where only the design and the model matter."""
        replay, size = self.replay, self.replay.structure.size
        data = replay.simulator.draw(1, np.random.default_rng(0))
        empty, one = np.zeros((1, size), dtype=bool) | replay.empty, np.ones(1, dtype=int)
        fit = Fit(
            replay.structure,
            data,
            replay.theta[None],
            np.eye(size)[None],
            0.0 * one,
            one > 0,
            empty,
            one,
            replay.estimator,
        )
        return IntervalInputs(fit, lambda: replay.design)

    def work_each(self, inputs: IntervalInputs) -> float:
        limits = interval_work(inputs, self.methods, self.measures, len(self.tails.upper), self.replay.simulator.rows)
        return self.replay.work_each * (1 + self.replicates * self.bootstraps) + limits

    def nothing(self, simulations: int = 0) -> Tally:
        shape = (len(self.measures), len(self.methods), len(self.levels), len(INTERVAL_SUMS))
        return Tally(simulations, 0, np.zeros((len(self.measures), len(ERROR_SUMS))), np.zeros(shape))


@ignoring_float_errors
def study_chunk(study: Study, size: int, seed: np.random.SeedSequence) -> Tally:
    rng = np.random.default_rng(seed)
    every, usable = study.replay.refit(size, rng)
    tally = study.nothing(size)
    if not len(usable):
        return tally
    fit = every.take(usable)
    replicates = _bootstrap_each(study, fit, rng) if study.bootstraps else {}
    inputs = IntervalInputs(fit, lambda: study.replay.design, replicates)
    for index, (measure, truth) in enumerate(zip(study.measures, study.truths, strict=True)):
        error = fit.estimate(measure) - truth
        error = error[np.abs(error) < 1e140]
        tally.errors[index] = len(error), error.sum(), (error**2).sum(), np.abs(error).sum()
        for place, name in enumerate(study.methods):
            limits = limits_by(name, inputs, measure, study.tails)
            tally.intervals[index, place] = _interval_sums(limits, truth, study)
    return Tally(size, len(usable), tally.errors, tally.intervals)


def _bootstrap_each(study: Study, fit: Fit, rng: np.random.Generator) -> dict[Measure, list[Replicates]]:
    by_sample = []
    for sample in range(len(fit)):
        replay = Replay.of(fit, study.replay.design, sample)
        chunks = Chunks(study.replicates, replay.work_each, int(rng.integers(2**53)))
        with_errors = "bootstrap_t" in study.methods
        by_sample.append(joined(bootstrap_chunk(replay, study.measures, with_errors, *chunk) for chunk in chunks))
    return {measure: [each[index] for each in by_sample] for index, measure in enumerate(study.measures)}


def _interval_sums(limits: ConfidenceLimits, truth: float, study: Study) -> Floats:
    """An empty interval misses, and so does one that could not be formed. Unbounded ones stay out of the means."""
    samples, levels = len(limits.values), len(study.levels)
    values, unbounded, impossible = (
        array.reshape(samples, levels, -1) for array in (limits.values, limits.unbounded, limits.impossible)
    )
    lower = values[..., 0] if study.sides != "upper" else np.full((samples, levels), -np.inf)
    upper = values[..., -1] if study.sides != "lower" else np.full((samples, levels), np.inf)
    missing = np.isnan(values).any(axis=2)
    empty = impossible.any(axis=2) & ~missing
    formed = ~missing & ~empty
    is_open = (unbounded | (np.abs(values) > 1e140)).any(axis=2) & formed
    bounded = formed & ~is_open
    counts = [formed & (lower <= truth) & (truth <= upper), formed & (lower > truth), formed & (upper < truth)]
    sums = [np.where(bounded & np.isfinite(limit), limit, 0) for limit in (lower, upper)]
    return np.stack([*counts, is_open, empty, missing, bounded, *sums], axis=-1).sum(axis=0)
