"""Removals as a choice (Han §6.2): the most precision for the cost, where a withdrawn unit keeps part of its value.

Withdrawing units always loses information. But if each gives back the share v of its cost, a test that withdraws the
share w of its units can start 1 / (1 − v·w) times as many, so the loss to make least is the criterion's times 1 − v·w.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from models.numerics.arrays import Floats, ignoring_float_errors
from models.planning.search import loss_and_gradient
from models.planning.step_stress import StepPlanner

MOST_REMOVED = 0.9
MOST_ROUNDS = 12
_DIFFERENCE = 1e-5
_STARTS = (0.0, 0.6)


@ignoring_float_errors
def best_fractions(planner: StepPlanner, lengths: Floats, start: Floats) -> Floats:
    """For steps of these `lengths`, the shares of the survivors to withdraw after each but the last."""
    count = len(start)
    shifts = np.concatenate([np.zeros((1, count)), _DIFFERENCE * np.eye(count), -_DIFFERENCE * np.eye(count)])
    plans = np.tile(lengths, (len(shifts), 1))

    def log_loss_and_gradient(fractions: Floats) -> tuple[float, Floats]:
        return loss_and_gradient(np.log(planner.loss(plans, fractions + shifts)), 2 * _DIFFERENCE)

    bounds, options = [(0, MOST_REMOVED)] * count, {"ftol": 1e-12, "maxiter": 50}
    found = optimize.minimize(log_loss_and_gradient, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return np.asarray(found.x)


def best_removals(planner: StepPlanner, best_lengths: Callable[[StepPlanner], Floats | None]) -> StepPlanner:
    """The planner of the test with the best removals, to a tenth of a percent.

    `best_lengths` finds the steps for given removals. The two choices are improved in turn, from no removals and from
    heavy ones, so the result is never worse than withdrawing nobody.
    """
    none = np.zeros(planner.test.steps - 1)
    best, least = none, np.inf
    for start in _STARTS:
        fractions, last = none + start, np.inf
        for _ in range(MOST_ROUNDS):
            trial = planner.withdrawing(fractions)
            lengths = best_lengths(trial)
            if lengths is None:
                break
            loss = float(trial.loss(lengths[None])[0])
            if loss < least:
                best, least = fractions, loss
            improved = best_fractions(trial, lengths, fractions).round(3)
            if (improved == fractions).all() or loss > last * (1 - 1e-6):
                break
            fractions, last = improved, loss
    return planner.withdrawing(best)
