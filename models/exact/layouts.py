"""The tests that have an exact law, as one mean sees them. Each knows its law, and what that costs."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from models.data.protocol import Removal, Stop
from models.exact.chain import Chain
from models.exact.courses import Course
from models.exact.failure_chain import FailureChain
from models.exact.one_mean_law import OneMeanLaw, one_mean_cost
from models.exact.panels import ORDER, Part
from models.exact.pooled_chain import PooledChain
from models.exact.spline_law import SplineLaw, last_step_parts, panel_edges
from models.exact.step_law import StepLaw
from models.numerics.arrays import Floats, Ints

Law = StepLaw | SplineLaw | OneMeanLaw


class Cost(NamedTuple):
    """For one limit, in array elements worked on: what samples share, and what `each` adds. Each `keeps` so many.

    A `compound` law grows faster with its units than most. Where the cost is `set_by_units` alone, a limit on them
    is enough.
    """

    shared: float
    each: float
    keeps: float = 1
    compound: bool = False
    set_by_units: bool = False


def _rival_rates(rates: Floats, cause: int) -> Floats:
    """Of `rates` (batch, causes), the other causes that saw a failure."""
    return rates[:, (rates[0] > 0) & (np.arange(rates.shape[1]) != cause)]


@dataclass(frozen=True, eq=False)
class OneMean:
    """Groups with one mean, each withdrawn at set times. `stop` counts the failures of them all."""

    courses: tuple[Course, ...]
    stop: Stop

    @property
    def units(self) -> int:
        return sum(course.units for course in self.courses)

    @property
    def stops_on_time(self) -> bool:
        return self.stop.rule != "last" and all(math.isfinite(course.full_time) for course in self.courses)

    def as_seen(self, rates: Floats, failures: int) -> tuple["OneMean", None]:
        return self, None

    def law(self, rates: Floats, mean: int, cause: int) -> Law:
        return OneMeanLaw(self.courses, self.stop, _rival_rates(rates[:, mean], cause))

    def cost(self, rates: Floats, mean: int) -> Cost:
        causes = rates[0, mean, rates[0, mean] > 0]
        return Cost(*one_mean_cost(self.courses, self.stop, causes), self.units * (len(causes) - 1) + 1)


@dataclass(frozen=True, eq=False)
class Steps:
    """Step i has the mean `means[i]`, an index among one cause's. `runs` have equal lengths; several have no `stop`."""

    runs: tuple[Course, ...]
    stop: Stop
    means: tuple[int, ...]

    @property
    def units(self) -> int:
        return sum(run.units for run in self.runs)

    @property
    def lengths(self) -> tuple[float, ...]:
        return self.runs[0].lengths

    @property
    def stops_on_time(self) -> bool:
        """False only where one mean is watched until failures come, so that its estimate always exists."""
        return len(self.lengths) > 1 or (math.isfinite(self.lengths[0]) and self.stop.rule != "last")

    def as_seen(self, rates: Floats, failures: int) -> tuple["Steps", str | None]:
        """Up to the last step with a failure, and a caveat if that needs one. `failures` were seen in all."""
        steps = 1 + int(np.flatnonzero(rates[0, list(self.means)].any(axis=1))[-1])
        if steps == len(self.lengths):
            return self, None
        lengths, stop, caveat = self.lengths[:steps], self.stop, None
        plain_type_2 = stop.rule == "failures" and not stop.removals
        if plain_type_2 and stop.failures == failures:
            lengths = (*lengths[:-1], math.inf)
            caveat = f"The test stopped within step {steps}, which is treated as if it had no time limit."
        elif plain_type_2:
            caveat = f"The test never reached failure {stop.failures}, so that stopping rule is left out of the law."
            stop = Stop()
        elif stop.counts_failures:
            # A test that waits cannot stop before its last step.
            stop = replace(stop, rule="time" if stop.rule == "last" else "first")
        runs = tuple(Course(run.units, lengths, run.removals[: steps - 1]) for run in self.runs)
        return Steps(runs, stop, self.means[:steps]), caveat

    def _is_hybrid_step(self, step: int) -> bool:
        return self.stop.rule in ("first", "last") and step == len(self.lengths) - 1

    def law(self, rates: Floats, mean: int, cause: int) -> Law:
        """`rates` is (batch, means, causes)."""
        rates, step, stop = rates[:, list(self.means)], self.means.index(mean), self.stop
        if stop.removals:
            at_risk = self._at_risk_after_failures()
            final = stop.failures if stop.counts_failures else len(at_risk) - 1
            parts = FailureChain(at_risk, final, stop.rule == "last", self.lengths, rates).parts(step)
            return SplineLaw(parts, _rival_rates(rates[:, step], cause))
        if len(self.runs) > 1:
            removals = (Removal(0),) * (len(self.lengths) - 1)
            return StepLaw(PooledChain(self.units, self.lengths, removals, None, rates, runs=self.runs), (step, cause))
        failures = stop.failures if stop.counts_failures else None
        chain = Chain(self.units, self.lengths, self.runs[0].removals, failures, rates, stop.rule == "last")
        if self._is_hybrid_step(step):
            return SplineLaw(self._hybrid_parts(chain), _rival_rates(rates[:, step], cause))
        return StepLaw(chain, (step, cause))

    def _at_risk_after_failures(self) -> Ints:
        scheduled = self.units - np.cumsum([0, *(1 + count for count in self.stop.removals)])
        goes_on = self.stop.rule in ("last", "time")
        return np.append(scheduled, np.arange(scheduled[-1] - 1, -1, -1) if goes_on else 0)

    def _most_failures(self, rates: Floats) -> int:
        """More than the last step sees, even at the lowest limit of any level."""
        expected = -self.units * np.expm1(-self.lengths[-1] * rates[:, -1].sum(axis=1).max())
        return int(expected + 16 * np.sqrt(expected) + 100)

    def _hybrid_parts(self, chain: Chain) -> list[Part]:
        """One table for each number of units that the stopping failure can leave alive."""
        entering = chain.entering(chain.last) if chain.last else np.eye(1, self.units + 1, self.units)[None]
        entering /= entering.max(axis=(1, 2), keepdims=True)
        entering[:, entering.max(axis=0) < 1e-16] = 0
        hazard = self.lengths[-1] * float(chain.rates[:, -1].sum(axis=1).max())
        spared, parts = np.maximum(chain.spared(chain.last)[:, 0], 0), []
        for left in np.unique(spared).tolist():
            weights = entering[:, spared == left].sum(axis=1)
            if len(likely := np.flatnonzero(weights.any(axis=0))):
                at_risk = np.arange(likely[-1], max(likely[0] - self._most_failures(chain.rates), 0) - 1, -1)
                stop = max(int(at_risk[0]) - left, 0)
                parts += last_step_parts(at_risk, stop, chain.waits, weights[:, at_risk], self.lengths[-1], hazard)
        return parts

    def cost(self, rates: Floats, mean: int) -> Cost:
        rates, step, units = rates[:, list(self.means)], self.means.index(mean), self.units
        causes = (rates[0] > 0).sum(axis=1)
        tracked = self.stop.counts_failures and any(removal.fraction for removal in self.runs[0].removals)
        if self.stop.removals or self._is_hybrid_step(step):
            return self._spline_cost(rates, step, tracked)
        each = 4000 + min(units**2, 300 * units) * (6 if causes[step] == 1 else 12 if units <= 40 else 40)
        if len(self.runs) == 1:
            return Cost(0, each, units * (units if tracked else 4), tracked, set_by_units=True)
        terms = 2.0 ** (causes.sum() - causes[step])
        pairs = sum(units * run.units for run in self.runs[1:])
        pooling = terms * (
            pairs * units * max(run.units for run in self.runs) / 30 if 0 < step < len(causes) - 1 else pairs
        )
        # Past a thousand units the binomial coefficients leave floating point.
        return Cost(0, each + pooling if units <= 1000 and terms <= 1024 else math.inf, terms * units**2)

    def _spline_cost(self, rates: Floats, step: int, tracked: bool) -> Cost:
        hazards, tables, chaining = np.array(self.lengths) * rates[0].sum(axis=1), 1 + (self.stop.rule == "last"), 0.0
        if self.stop.removals:
            if self.stop.rule in ("last", "time") and self.units - sum(self.stop.removals) > 2000:
                return Cost(math.inf, math.inf)
            at_risk = self._at_risk_after_failures()
            chaining = (len(hazards) - 1) * len(at_risk) ** 2 * (30 + len(at_risk) / 10)
        else:
            earlier = -self.units * np.expm1(-np.nansum(hazards[:-1]))
            width = 16 * np.sqrt(earlier * (1 - earlier / self.units)) + 10 * (step > 0)
            failures = self.units if self.stop.rule == "last" else self.stop.failures
            states = int(min(failures - max(earlier - width / 2, 0), width + self._most_failures(rates)))
            at_risk = np.append(self.units - np.arange(max(states, 1)), 0)
            tables *= 1 + tracked * min(sum(removal.fraction for removal in self.runs[0].removals), 1) * width
        states, cells = len(at_risk), tables * len(at_risk)
        if math.isfinite(hazards[step]):
            cells *= ORDER * len(panel_edges(at_risk, hazards[step]))
        splits = tables * states**2 if (rates[0, step] > 0).sum() > 1 else 0
        keeps = max(cells, states**2, self.units**2 * tracked)
        return Cost(cells * states / 10, chaining + 4000 + 2 * cells + 20 * splits, keeps, tracked)


Layout = OneMean | Steps
