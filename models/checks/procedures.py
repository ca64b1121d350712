"""Each test as a rule from a sample to its p-value, so that a study can run it on every simulated sample."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from models.checks import goodness, nested, rivals, steps
from models.checks.equality import equality_statistic
from models.core.fit import Estimator, Fit
from models.core.measure import Measure
from models.core.structure import Structure
from models.data.protocol import Design
from models.errors import Refusal
from models.estimators.maximum_likelihood import maximum_likelihood
from models.numerics.arrays import Floats
from models.simulation.replay import Chunks, Replay

# So many statistics from replays under the hypothesis, given a size and a seed.
Draw = Callable[[int, np.random.SeedSequence], Floats]
# Replays come in rounds of at most so many.
ROUND = 250


@dataclass(frozen=True)
class Decision:
    """How a p-value is simulated, and the `significance` at or below which it rejects."""

    significance: float
    replicates: int | None
    design: Design
    rng: np.random.Generator

    def p_value(self, observed: float, draw: Draw, cells: float, tie: float = 0.0) -> float:
        """Replays stop once so many are as extreme that it cannot reject. Only that verdict is then exact."""
        assert self.replicates is not None
        if not np.isfinite(observed):
            return np.nan
        simulated = np.zeros(0)
        for chunk in Chunks(self.replicates, 3 * cells, int(self.rng.integers(2**53)), ROUND):
            simulated = np.concatenate([simulated, draw(*chunk)])
            p_value = goodness.simulated_p_value(observed, simulated, tie)
            if p_value and p_value * (1 + len(simulated)) > self.significance * (1 + self.replicates):
                break
        return p_value or np.nan


class Procedure(ABC):
    @abstractmethod
    def p_values(self, fit: Fit, decision: Decision) -> Floats:
        """For each sample of the fit; NaN where the test gives none."""


@dataclass(frozen=True, eq=False)
class RatioProcedure(Procedure):
    special: Structure
    general: Structure

    def p_values(self, fit: Fit, decision: Decision) -> Floats:
        small, large = (maximum_likelihood(each, fit.data) for each in (self.special, self.general))
        on_boundary = nested.is_on_boundary(self.special, self.general)
        fits, tie = nested.fits_per_replay(self.special, self.general), goodness.TIE if on_boundary else 0.0
        usable = small.found & (large.found | on_boundary | nested.keeps_its_bound(self.general))
        p_values = np.full(len(fit), np.nan)
        for sample in np.flatnonzero(usable).tolist():
            try:
                statistic, freedom = nested.ratio_statistic(*(each.take(np.array([sample])) for each in (small, large)))
            except Refusal:
                continue
            if decision.replicates is None:
                p_values[sample] = special.chdtrc(freedom, statistic)
                continue
            replay = Replay.of(small, decision.design, sample)
            draw = partial(nested.simulated_ratios, replay, self.general)
            p_values[sample] = decision.p_value(statistic, draw, fits * replay.cells, tie)
        return p_values


@dataclass(frozen=True, eq=False)
class DistanceProcedure(Procedure):
    distance: Callable[[Fit], Floats]
    tie: float

    def p_values(self, fit: Fit, decision: Decision) -> Floats:
        p_values, distances = np.full(len(fit), np.nan), self.distance(fit)
        for sample in np.flatnonzero(fit.data.failures > 0).tolist():
            replay = Replay.of(fit, decision.design, sample)
            if replay.estimator.name == "jackknife":
                replay = replace(replay, estimator=Estimator())
            draw = partial(goodness.simulated_distances, replay, self.distance)
            p_values[sample] = decision.p_value(distances[sample], draw, replay.cells, self.tie)
        return p_values


@dataclass(frozen=True, eq=False)
class EqualityProcedure(Procedure):
    pairs: Sequence[tuple[Measure, Measure]]

    def p_values(self, fit: Fit, decision: Decision) -> Floats:
        p_values = np.full(len(fit), np.nan)
        for sample in range(len(fit)):
            try:
                statistic, freedom = equality_statistic(fit.take(np.array([sample])), self.pairs)
            except Refusal:
                continue
            p_values[sample] = special.chdtrc(freedom, statistic)
        return p_values


@dataclass(frozen=True, eq=False)
class StepProcedure(Procedure):
    contrast: steps.StepContrast

    def p_values(self, fit: Fit, decision: Decision) -> Floats:
        (roots, thetas), p_values = self.contrast.roots(fit.data), np.full(len(fit), np.nan)
        for sample in np.flatnonzero(np.isfinite(roots)).tolist():
            replay = self.contrast.replay_at(thetas[sample], decision.design)
            draw = partial(steps.simulated_roots, replay, self.contrast)
            p_values[sample] = decision.p_value(roots[sample], draw, steps.FITS * replay.cells, steps.TIE)
        return p_values


@dataclass(frozen=True, eq=False)
class RivalProcedure(Procedure):
    rival: Structure

    def p_values(self, fit: Fit, decision: Decision) -> Floats:
        other = maximum_likelihood(self.rival, fit.data)
        gains, p_values = rivals.rival_gain(fit, other), np.full(len(fit), np.nan)
        for sample in np.flatnonzero(np.isfinite(gains)).tolist():
            own, rival = (Replay.of(each, decision.design, sample) for each in (fit, other))
            draw = partial(rivals.simulated_gains, own, rival)
            p_values[sample] = decision.p_value(gains[sample], draw, own.cells + rival.cells, goodness.TIE)
        return p_values
