"""The D-optimal next inspections of a step-stress test whose stress changes at each (Zhao and Bordes, §4)."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from models.core.quantity import Quantity
from models.data.protocol import Arm, Design, shares_removed
from models.data.stress_path import Step, Stress
from models.estimators.minimum_distance import sandwich_covariance
from models.numerics.arrays import Floats, ignoring_float_errors
from models.planning.criteria import Criterion, averaged
from models.planning.information import Stages, covariance_from, weighted_squares
from models.planning.removals import entering
from models.planning.search import scan
from models.planning.values import PlanningValues, as_steps, separates_coefficients

PlanEstimator = Literal["mle", "minimum_distance"]

# An interval is searched from one in which a unit in a thousand fails to one that hardly any unit survives.
_LEAST_LOG_RISE, _MOST_LOG_RISE = np.log(1e-3), np.log(12.0)
GRID_POINTS = 60
MOST_SWEEPS = 25


@dataclass(frozen=True)
class InspectedTest:
    """`remove_fraction` is the share of survivors withdrawn at every inspection, or one for each but the last."""

    stresses: tuple[Stress, ...]
    quantity: Quantity
    remove_fraction: float | tuple[float, ...] = 0.0
    estimator: PlanEstimator = "mle"

    @property
    def remove_fractions(self) -> Floats:
        return np.zeros(len(self.stresses) - 1) + self.remove_fraction

    def design(self, times: Floats, units: int) -> Design:
        ends = times.tolist()
        steps = tuple(Step(end, stress) for end, stress in zip(ends, self.stresses, strict=True))
        arm = Arm(units, steps, tuple(ends), shares_removed(ends, self.remove_fractions.tolist()))
        return Design((arm,))


class InspectionPlanner:
    """Judges and finds the lengths of the first so many intervals, in batches of shape (plans, intervals)."""

    def __init__(self, test: InspectedTest, values: PlanningValues) -> None:
        self.test, self.values = test, values
        self.criterion = Criterion("determinant", values, test.quantity)
        self._bases = values.structure.bases(as_steps(test.stresses))
        self._others = [(weight, InspectionPlanner(test, truth)) for weight, truth in values.spread]

    def _stages(self, lengths: Floats) -> Stages:
        return Stages(self.values, self._bases.first_steps(lengths.shape[1]), lengths)

    @ignoring_float_errors
    def covariance(self, lengths: Floats) -> Floats:
        """For one unit: Zhao and Bordes (9), or (5) for the minimum-distance estimator."""
        stages = self._stages(lengths)
        at_risk = entering(stages.rise, self.test.remove_fractions[: lengths.shape[1] - 1])
        if self.test.estimator == "mle":
            return covariance_from(weighted_squares(at_risk, stages.inspection_scores()))
        survival, one_history = np.exp(-stages.hazard), np.zeros(lengths.shape[1], dtype=int)
        return sandwich_covariance(survival, survival[..., None] * stages.gradient, at_risk, one_history)

    def loss(self, lengths: Floats) -> Floats:
        if self._others:
            return averaged((weight, each.loss(lengths)) for weight, each in self._others)
        return self.criterion.loss_of_covariance(self.covariance(lengths))

    def next_count(self, done: int) -> int:
        """How many inspections must be chosen together, because the determinant is 0 until the model is identified."""
        counts = range(max(done + 1, self.values.size), len(self.test.stresses) + 1)
        return next(count for count in counts if separates_coefficients(self._bases.scale[0, :count])) - done

    @ignoring_float_errors
    def extended(self, done: Floats, rises: Floats) -> Floats:
        """The lengths `done`, then those in which the cumulative hazard goes up by `rises`, (plans, intervals)."""
        log_scale = self.values.log_scale(self._bases)[0]
        reached = self._stages(done[None]).hazard[0, -1] if len(done) else 0.0
        hazard, log_shape = reached + np.cumsum(rises, axis=1), self.values.log_shape(self._bases)
        exposure = np.exp(self.values.population.distribution.log_exposure(hazard, log_shape))
        gained = np.diff(exposure, axis=1, prepend=done @ np.exp(-log_scale[: len(done)]))
        added = np.clip(gained * np.exp(log_scale[len(done) : len(done) + rises.shape[1]]), 1e-100, 1e100)
        return np.column_stack([np.tile(done, (len(rises), 1)), np.nan_to_num(added, nan=1e100)])

    def _loss_along(self, done: Floats, rises: Floats, index: int, log_rise: Floats) -> Floats:
        trials = np.tile(rises, (len(log_rise), 1))
        trials[:, index] = np.exp(log_rise)
        return self.loss(self.extended(done, trials))

    def best_next(self, done: Floats, count: int) -> Floats | None:
        """`done` and the best `count` lengths after them: (11), by coordinate descent if there are several."""
        rises, last_loss = np.full(count, min(0.5, 2 / count)), np.inf
        for _ in range(MOST_SWEEPS if count > 1 else 1):
            for index in range(count):
                best = scan(
                    partial(self._loss_along, done, rises, index), _LEAST_LOG_RISE, _MOST_LOG_RISE, GRID_POINTS
                ).lowest
                if best is None:
                    return None
                rises[index], loss = np.exp(best.x), best.loss
            if loss > last_loss * (1 - 1e-8):
                break
            last_loss = loss
        return self.extended(done, rises[None])[0]

    def completed(self, done: Floats) -> Floats | None:
        """One length for each stress, each the best given those before it."""
        lengths: Floats | None = done
        while lengths is not None and len(lengths) < len(self.test.stresses):
            lengths = self.best_next(lengths, self.next_count(len(lengths)))
        return lengths
