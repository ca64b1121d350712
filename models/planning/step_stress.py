"""The best step lengths of a step-stress test that is watched all the time: equal (Han, chapter 3) or unequal."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from models.core.quantity import Quantity
from models.data.protocol import Arm, Design, shares_removed
from models.data.stress_path import Step, Stress
from models.numerics.arrays import Floats, ignoring_float_errors, slices
from models.planning.criteria import Criterion, CriterionName, averaged
from models.planning.information import NODES_PER_STAGE, CompetingStages, expectation
from models.planning.removals import conditional_entering, entering, fractions_for_overall, withdrawn_share
from models.planning.search import Scan, loss_and_gradient, scan
from models.planning.values import PlanningValues, as_steps

GRID_POINTS = 300
# The durations searched run from a test in which hardly a unit fails to one whose first step leaves none.
_HAZARD_RANGE = np.array([1e-6, 30.0])
_RANDOM_STARTS, _POLISHED_STARTS = 100, 2
_DIFFERENCE = 1e-5


@dataclass(frozen=True)
class StepTest:
    """Removals are `remove_fractions` of the survivors, or else `overall_fraction` of all units after each step.

    A unit that is withdrawn before the last step gives back the share `removal_value` of its cost.
    """

    stresses: tuple[Stress, ...]
    criterion: CriterionName
    quantity: Quantity
    remove_fractions: tuple[float, ...] = ()
    overall_fraction: float = 0.0
    conditional_units: int | None = None
    removal_value: float = 0.0

    @property
    def steps(self) -> int:
        return len(self.stresses)


class StepPlanner:
    """Judges and finds step lengths, in batches of shape (plans, steps). The loss is for one unit's cost."""

    def __init__(self, test: StepTest, values: PlanningValues) -> None:
        self.test, self.values = test, values
        self.criterion = Criterion(test.criterion, values, test.quantity)
        self._bases = values.bases(as_steps(test.stresses))
        self._others = [(weight, StepPlanner(test, truth)) for weight, truth in values.spread]

    def withdrawing(self, fractions: Floats) -> "StepPlanner":
        """For the same test with other removals."""
        other = copy(self)
        other.test = replace(self.test, remove_fractions=tuple(fractions.tolist()))
        other._others = [(weight, each.withdrawing(fractions)) for weight, each in self._others]
        return other

    def remove_fractions(self, lengths: Floats) -> Floats:
        return self._fractions(CompetingStages(self.values, self._bases, lengths).rise)

    def _fractions(self, rise: Floats) -> Floats:
        test = self.test
        if test.overall_fraction:
            return fractions_for_overall(rise, test.overall_fraction, test.conditional_units)
        return np.zeros_like(rise[:, 1:]) + (test.remove_fractions or 0)

    def loss(self, lengths: Floats, fractions: Floats | None = None) -> Floats:
        """`fractions`, of shape (plans, steps − 1), stand in for the test's own removals."""
        if self._others:
            return averaged((weight, each.loss(lengths, fractions)) for weight, each in self._others)
        losses, units = np.empty(len(lengths)), self.test.conditional_units
        for piece in slices(len(lengths), 500_000 // (self.test.steps * NODES_PER_STAGE * self.values.size)):
            stages = CompetingStages(self.values, self._bases, lengths[piece])
            removed = self._fractions(stages.rise) if fractions is None else fractions[piece]
            counts = conditional_entering(stages.rise, removed, units) if units else entering(stages.rise, removed)
            losses[piece] = self.criterion.loss(stages.watched_information(counts))
            if self.test.removal_value:
                losses[piece] *= 1 - self.test.removal_value * np.nan_to_num(withdrawn_share(stages.rise, removed))
        return losses

    def loss_of_equal(self, durations: Floats) -> Floats:
        return self.loss(np.repeat(durations[:, None], self.test.steps, axis=1))

    def design(self, ends: Floats, units: int) -> Design:
        fractions = self.remove_fractions(np.diff(ends, prepend=0)[None])[0].tolist()
        steps = tuple(Step(end, stress) for end, stress in zip(ends.tolist(), self.test.stresses, strict=True))
        return Design((Arm(units, steps, removals=shares_removed(ends.tolist(), fractions)),))

    def efficiency_against_constant_stress(self, design: Design) -> float:
        """Against the same units shared equally among the stresses, with the same removals and the same end."""
        arm = design.arms[0]
        held = tuple(
            replace(arm, steps=tuple(Step(step.end, stress) for step in arm.steps)) for stress in self.test.stresses
        )
        plain = expectation(self.values, Design(held)).information
        losses = self.criterion.loss(np.stack([plain / len(held), expectation(self.values, design).information]))
        return losses[0].item() / losses[1].item() if np.isfinite(losses).all() else np.nan

    @ignoring_float_errors
    def log_duration_range(self) -> tuple[float, float]:
        ranges = []
        for bases in self._bases:
            log_scale, log_shape = self.values.log_scale(bases)[0], self.values.log_shape(bases)[0]
            least, most = bases.population.distribution.log_exposure(_HAZARD_RANGE, log_shape)
            ranges.append([least + log_scale.min() - np.log(self.test.steps), most + log_scale[0]])
        low, high = np.clip(np.min(ranges, axis=0), -200, 200)
        return float(low), float(high)

    def scan_equal(self, shortest: float = 0.0, longest: float = np.inf) -> Scan:
        """The search over the log of the common duration."""
        low, high = self.log_duration_range()
        high = min(high, np.log(longest))
        low = np.log(shortest) if shortest else min(low, high - 5)
        return scan(lambda x: self.loss_of_equal(np.exp(x)), low, max(low, high), GRID_POINTS)

    def best_equal_lengths(self) -> Floats | None:
        """At the best turning point of the loss."""
        best = self.scan_equal().interior
        return None if best is None else np.full(self.test.steps, np.exp(best.x))

    def best_equal_within(self, max_time: float, shortest: float = 0.0) -> float | None:
        """A conditional objective can grow without end, so there an interior optimum comes first."""
        found = self.scan_equal(shortest, max_time / self.test.steps)
        best = found.interior if self.test.conditional_units and found.interior else found.lowest
        return None if best is None else float(np.exp(best.x))

    def best_lengths(self, max_time: float, shortest: float) -> Floats | None:
        """The last step runs to `max_time`, since watching for longer never loses information.

        The search descends from the best equal steps, so it is never worse than they are, and from random starts
        unless the objective is conditional, when those would find its runaway end.
        """
        equal = self.best_equal_within(max_time, shortest)
        if equal is None:
            return None
        descent = _Descent(self, max_time, shortest)
        starts = [np.full(self.test.steps - 1, np.log(equal))]
        if not self.test.conditional_units:
            longest = max(min(np.log(max_time), self.log_duration_range()[1]), np.log(shortest))
            drawn = np.random.default_rng(0).uniform(np.log(shortest), longest, (_RANDOM_STARTS, len(starts[0])))
            starts += list(drawn[np.argsort(self.loss(descent.lengths(drawn)))[:_POLISHED_STARTS]])
        candidates = descent.lengths(np.array([*starts, *map(descent.run, starts)]))
        return candidates[self.loss(candidates).argmin()]


@dataclass(frozen=True)
class _Descent:
    """Sequential quadratic programming over the log lengths of all steps but the last."""

    planner: StepPlanner
    max_time: float
    shortest: float

    @ignoring_float_errors
    def lengths(self, x: Floats) -> Floats:
        """Plans that keep to the limits: steps that overrun shrink towards the shortest."""
        excess = np.maximum(np.exp(x) - self.shortest, 0)
        room = max(self.max_time - self.planner.test.steps * self.shortest, 0)
        excess *= np.fmin(1, room / excess.sum(axis=1, keepdims=True))
        return self.shortest + np.column_stack([excess, np.maximum(room - excess.sum(axis=1), 0)])

    @ignoring_float_errors
    def _log_loss_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        shifts = _DIFFERENCE * np.eye(len(x))
        first = np.exp(x + np.concatenate([np.zeros((1, len(x))), shifts, -shifts]))
        # Just past the time limit the loss must go on smoothly, or the gradient on the limit would be wrong.
        last = np.maximum(self.max_time - first.sum(axis=1), self.shortest / 2)
        return loss_and_gradient(np.log(self.planner.loss(np.column_stack([first, last]))), 2 * _DIFFERENCE)

    @ignoring_float_errors
    def run(self, start: Floats) -> Floats:
        available = self.max_time - self.shortest
        low, high = np.log(self.shortest), np.log(max(available, self.shortest))
        within_time = {
            "type": "ineq",
            "fun": lambda x: np.log(available / np.exp(x).sum()),
            "jac": lambda x: -np.exp(x) / np.exp(x).sum(),
        }
        result = optimize.minimize(
            self._log_loss_and_gradient,
            np.clip(np.log(self.lengths(start[None])[0, :-1]), low, high),
            jac=True,
            method="SLSQP",
            bounds=[(low, high)] * len(start),
            constraints=[within_time],
            options={"ftol": 1e-11, "maxiter": 60},
        )
        return np.where(np.isfinite(result.x), result.x, start)
