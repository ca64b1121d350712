"""Monte Carlo studies of an estimator and its intervals. Memory does not grow with the simulations."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from models.checks.procedures import Decision, Procedure
from models.core.fit import Fit
from models.core.measure import Measure
from models.data.protocol import Design
from models.intervals.limits import ConfidenceLimits, IntervalInputs, Sides, Tails
from models.intervals.registry import METHODS, interval_work, limits_by, replay_work
from models.numerics.arrays import Floats, ignoring_float_errors
from models.simulation.replay import Replay, Replicates, bootstrap
from models.studies.beliefs import RandomBeliefs
from models.studies.calibrated_misses import Misses, calibrated_misses
from models.studies.wrong_model import WrongModel

# Small enough that a short study still spreads over the cores and shows progress.
MOST_IN_A_CHUNK = 500
MOST_KEPT = 10_000
ERROR_SUMS = ("count", "error", "squared_error", "absolute_error")
INTERVAL_SUMS = ("covered", "too_high", "too_low", "unbounded", "empty", "missing", "bounded", "lower", "upper")


@dataclass(frozen=True, eq=False)
class Tally:
    """`errors` is (quantities, ERROR_SUMS); `intervals` is (quantities, methods, levels, INTERVAL_SUMS).

    `estimates`, (quantities, samples), are those of the first usable samples, up to `most_kept`. A test
    gave a p-value in `tested` samples, and `rejected` in so many.
    """

    simulations: int
    usable: int
    errors: Floats
    intervals: Floats
    estimates: Floats
    most_kept: int
    tested: int = 0
    rejected: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.simulations + other.simulations,
            self.usable + other.usable,
            self.errors + other.errors,
            self.intervals + other.intervals,
            np.hstack([self.estimates, other.estimates[:, : self.most_kept - self.estimates.shape[1]]]),
            self.most_kept,
            self.tested + other.tested,
            self.rejected + other.rejected,
        )

    def to_lists(self) -> list[Any]:
        # JSON has no infinity, so the estimates go as text.
        estimates = self.estimates.astype(str).tolist()
        sums = [self.errors.tolist(), self.intervals.tolist()]
        return [self.simulations, self.usable, *sums, estimates, self.tested, self.rejected]

    @classmethod
    def from_lists(cls, lists: list[Any], like: "Tally") -> "Tally":
        """The checkpoint of an earlier version ends with the intervals."""
        simulations, usable, errors, intervals, *later = lists
        intervals = np.array(intervals).reshape(like.intervals.shape)
        estimates = np.array(later[0], dtype=float) if later else like.estimates
        return cls(simulations, usable, np.array(errors), intervals, estimates, like.most_kept, *later[1:])


@dataclass(frozen=True, eq=False)
class StudiedTest:
    """`replicates` are for each sample's p-value, if that is simulated. `work` is that of one sample."""

    procedure: Procedure
    significance: float
    replicates: int | None
    work: float


@dataclass(frozen=True, eq=False)
class Study:
    """`measures` are quantities of the model that `replay` fits, which is the truth unless it is a `WrongModel`."""

    replay: Replay
    measures: tuple[Measure, ...]
    methods: tuple[str, ...]
    levels: tuple[float, ...]
    sides: Sides
    replicates: int
    beliefs: RandomBeliefs | None = None
    test: StudiedTest | None = None
    most_kept: int = MOST_KEPT

    @cached_property
    def truths(self) -> list[float | None]:
        """None for a parameter that the truth lacks."""
        if isinstance(self.replay, WrongModel):
            return [self.replay.true_value(measure) for measure in self.measures]
        return [float(measure.value(self.replay.theta[None])[0]) for measure in self.measures]

    @property
    def tails(self) -> Tails:
        return Tails.of(self.levels, self.sides)

    @property
    def bootstraps(self) -> bool:
        return any(METHODS[name].bootstraps for name in self.methods)

    @property
    def cells_each(self) -> float:
        """The size of one simulation, for cutting chunks. Like `Replay.cells`, this rule must not change."""
        fits = 1 + self.replicates * (self.bootstraps + len(self.measures) * ("calibrated" in self.methods) / 20)
        units, limits = self.replay.design.units, len(self.measures) * len(self.tails.upper)
        if any(METHODS[name].leaves_one_out for name in self.methods):
            fits += self.replay.simulator.rows
        if "likelihood_ratio" in self.methods:
            fits += 15 * limits
        if self.test:
            fits += 30 + (self.test.replicates or 0)
        exact = any(METHODS[name].uses_exact_law for name in self.methods)
        return fits * self.replay.cells + (limits * 0.3 * units * min(units, 30) if exact else 0)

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
        others = [name for name in self.methods if name != "calibrated"]
        limits = interval_work(inputs, others, self.measures, len(self.tails.upper), self.replay.simulator.rows)
        if "calibrated" in self.methods:
            # Replays at the truth serve every level and side, and most stop early.
            limits += sum(replay_work(inputs, measure) for measure in self.measures) * self.replicates / 2
        return (
            self.replay.work_each * (1 + self.replicates * self.bootstraps)
            + limits
            + (self.test.work if self.test else 0)
        )

    def nothing(self, simulations: int = 0) -> Tally:
        shape = (len(self.measures), len(self.methods), len(self.levels), len(INTERVAL_SUMS))
        errors, estimates = np.zeros((len(self.measures), len(ERROR_SUMS))), np.zeros((len(self.measures), 0))
        return Tally(simulations, 0, errors, np.zeros(shape), estimates, self.most_kept)


@ignoring_float_errors
def study_chunk(study: Study, size: int, seed: np.random.SeedSequence) -> Tally:
    rng = np.random.default_rng(seed)
    if study.beliefs is None:
        return _tally(study, study.replay, size, rng)
    total = study.nothing()
    for _ in range(size):
        believing = replace(study.replay, estimator=study.beliefs.drawn_for(study.replay.estimator, rng))
        total += _tally(study, believing, 1, rng)
    return total


def _tally(study: Study, replay: Replay, size: int, rng: np.random.Generator) -> Tally:
    every, usable = replay.refit(size, rng)
    tally = study.nothing(size)
    if study.test and every.found.any():
        tally = _with_rejections(tally, study.test, every.take(np.flatnonzero(every.found)), replay.design, rng)
    if not len(usable):
        return tally
    fit = every.take(usable)
    replicates = _bootstrap_each(study, fit, rng) if study.bootstraps else {}
    inputs = IntervalInputs(fit, lambda: study.replay.design, replicates)
    estimates = np.array([fit.estimate(measure) for measure in study.measures])
    for index, (measure, truth) in enumerate(zip(study.measures, study.truths, strict=True)):
        error = estimates[index] - (truth or 0.0)
        error = error[np.abs(error) < 1e140]
        tally.errors[index] = len(error), error.sum(), (error**2).sum(), np.abs(error).sum()
        if truth is None:
            continue
        for place, name in enumerate(study.methods):
            if name == "calibrated" and not measure.is_known:
                held = float(measure.held_from_linked(measure.link.linked(np.array(truth))))
                misses = calibrated_misses(fit, measure, study.replay.design, held, study.tails, study.replicates, rng)
                tally.intervals[index, place] = _miss_sums(misses, study)
            else:
                tally.intervals[index, place] = _interval_sums(
                    limits_by(name, inputs, measure, study.tails), truth, study
                )
    return replace(tally, usable=len(usable), estimates=estimates[:, : study.most_kept])


def _with_rejections(tally: Tally, test: StudiedTest, fit: Fit, design: Design, rng: np.random.Generator) -> Tally:
    """A fit with an empty step has no estimate of everything, yet it can be tested."""
    p_values = test.procedure.p_values(fit, Decision(test.significance, test.replicates, design, rng))
    rejected = p_values <= test.significance * (1 + 1e-9)
    return replace(tally, tested=int(np.isfinite(p_values).sum()), rejected=int(rejected.sum()))


def _bootstrap_each(study: Study, fit: Fit, rng: np.random.Generator) -> dict[Measure, list[Replicates]]:
    by_sample = []
    for sample in range(len(fit)):
        replay = Replay.of(fit, study.replay.design, sample)
        seed, with_errors = int(rng.integers(2**53)), "bootstrap_t" in study.methods
        by_sample.append(bootstrap(replay, study.measures, with_errors, study.replicates, seed))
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


def _miss_sums(misses: Misses, study: Study) -> Floats:
    """Calibrated limits are judged without being found, so they add nothing to the means."""
    missed, missing = (each.reshape(len(each), len(study.levels), -1) for each in misses)
    formed, upper = ~missing.any(axis=2), study.tails.upper[: missed.shape[2]]
    sums = {
        "covered": formed & ~missed.any(axis=2),
        "too_high": formed & missed[..., ~upper].any(axis=2),
        "too_low": formed & missed[..., upper].any(axis=2),
        "missing": ~formed,
    }
    return np.stack([sums.get(name, np.zeros_like(formed)) for name in INTERVAL_SUMS], axis=-1).sum(axis=0)
