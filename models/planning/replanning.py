"""The whole sequential procedure of Zhao and Bordes (§4, §5.2), simulated: inspect, refit, plan the next inspection."""

from dataclasses import dataclass

import numpy as np

from models.data.histories import Histories
from models.data.life_data import LifeData, LifeTable
from models.data.protocol import withdrawn
from models.data.stress_path import Step, starts_of
from models.estimators.maximum_likelihood import maximum_likelihood
from models.estimators.minimum_distance import minimum_distance
from models.numerics.arrays import Floats, ignoring_float_errors
from models.planning.information import Stages
from models.planning.inspections import InspectedTest, InspectionPlanner
from models.planning.values import PlanningValues, as_steps


@dataclass(frozen=True, eq=False)
class Runs:
    """`times` of the inspections, (runs, inspections), and the final `theta`, (runs, size). NaN marks what is missing:
    an inspection with no unit left to inspect, or an estimate that does not exist."""

    times: Floats
    theta: Floats

    @classmethod
    def joined(cls, parts: list["Runs"]) -> "Runs":
        return cls(np.concatenate([part.times for part in parts]), np.concatenate([part.theta for part in parts]))


@dataclass(frozen=True, eq=False)
class Procedure:
    """`first` are the lengths of the intervals that are set before the test, enough of them to identify the model.

    The units live by `truth`. The planner believes `values` until a refit gives an estimate, and keeps its latest
    estimate whenever a refit gives none.
    """

    test: InspectedTest
    values: PlanningValues
    truth: PlanningValues
    first: Floats
    units: int

    def runs(self, count: int, seed: np.random.SeedSequence) -> Runs:
        rng = np.random.default_rng(seed)
        times, theta = zip(*(self._run(rng) for _ in range(count)), strict=True)
        return Runs(np.array(times), np.array(theta))

    @ignoring_float_errors
    def _run(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        steps, fractions = len(self.test.stresses), np.append(self.test.remove_fractions, 1.0)
        bases = self.truth.structure.bases(as_steps(self.test.stresses))
        lengths, belief, at_risk = self.first, self.values, self.units
        failed, removed = np.zeros((2, steps))
        estimate = None
        for done in range(1, steps + 1):
            rise = Stages(self.truth, bases.first_steps(done), lengths[None, :done]).rise[0, -1]
            failures = int(rng.binomial(at_risk, -np.expm1(-rise)))
            leaving = int(withdrawn(np.array(at_risk - failures), 0, fractions[done - 1]))
            failed[done - 1], removed[done - 1], at_risk = failures, leaving, at_risk - failures - leaving
            if done < len(lengths) and at_risk:
                continue
            estimate = self._estimate(lengths[:done], failed[:done], removed[:done], at_risk, belief)
            if not at_risk:
                break
            belief = belief if estimate is None else PlanningValues(self.values.structure, estimate)
            lengths = self._extended(lengths, belief)
        times = np.append(np.cumsum(lengths[:done]), np.full(steps - done, np.nan))
        return times, np.full(self.values.size, np.nan) if estimate is None else estimate

    def _extended(self, lengths: Floats, belief: PlanningValues) -> Floats:
        """With the next interval. If the belief offers none, the last one is repeated."""
        best = InspectionPlanner(self.test, belief).best_next(lengths, 1)
        is_usable = best is not None and lengths.sum() * 1e-9 < best[-1] < 1e30
        return best if best is not None and is_usable else np.append(lengths, lengths[-1])

    def _estimate(
        self, lengths: Floats, failed: Floats, removed: Floats, running: int, belief: PlanningValues
    ) -> Floats | None:
        ends, survivors = np.cumsum(lengths), removed.copy()
        survivors[-1] += running
        histories = Histories.of([[Step(end, at) for end, at in zip(ends.tolist(), self.test.stresses, strict=False)]])
        table = LifeTable(np.zeros(len(ends), dtype=int), starts_of(ends), ends, failed[None], survivors[None])
        fitter = maximum_likelihood if self.test.estimator == "mle" else minimum_distance
        fit = fitter(self.values.structure, LifeData.grouped("inspections", table, histories), belief.theta)
        return fit.theta[0] if fit.complete()[0] else None
