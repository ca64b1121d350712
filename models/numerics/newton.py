"""Damped Newton ascent on many problems at once. It reports a maximum only where it has verified one."""

from dataclasses import dataclass

import numpy as np

from models.numerics.arrays import Bools, Floats, Ints, ignoring_float_errors, rows_of
from models.numerics.derivatives import Derivatives, Objective

# An ascent that steps this often to where the objective does not exist is pressing against a wall.
_MOST_FALLS = 10
_FIRST_RADIUS = 2.0
# In standardised coefficients, less curvature than this (a standard error of thousands) is a plateau.
_LEAST_CURVATURE = 1e-7
# A maximum whose variances add to more than this must be confirmed by a second look.
_WIDE = 10.0


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where each ascent ended. `found`: at a maximum. `levelled`: the value stopped rising, maximum or not."""

    point: Floats
    value: Floats
    covariance: Floats
    found: Bools
    levelled: Bools
    iterations: Ints


@ignoring_float_errors
def invert_positive(matrices: Floats) -> tuple[Floats, Bools]:
    """The inverses of symmetric matrices, and which are safely positive definite.

    Sweeps run with the batch as the last axis: for small matrices that beats LAPACK, and one bad matrix does
    not stop the rest.
    """
    swept = matrices.transpose(1, 2, 0).copy()
    positive = np.ones(len(matrices), dtype=bool)
    for index in range(len(swept)):
        pivot = swept[index, index].copy()
        positive &= pivot > np.maximum(1e-13 * matrices[:, index, index], 0)
        column = swept[index] / pivot
        swept -= swept[index][:, None] * column
        swept[index], swept[:, index] = column, column
        swept[index, index] = -1 / pivot
    inverse = -swept.transpose(2, 0, 1)
    return inverse, positive & (np.einsum("bii->b", inverse) < 1 / _LEAST_CURVATURE)


def ascent(gradient: Floats, hessian: Floats) -> tuple[Floats, Floats, Bools]:
    """The Newton step, with curvatures taken in magnitude where the surface is not concave."""
    inverse, concave = invert_positive(-hessian)
    step = np.einsum("bij,bj->bi", inverse, gradient)
    if not concave.all():
        curvatures, axes = np.linalg.eigh(-hessian[~concave])
        floor = np.maximum(1e-13 * np.abs(curvatures).max(axis=1, keepdims=True), 1e-12)
        along = np.einsum("bji,bj->bi", axes, gradient[~concave]) / np.maximum(np.abs(curvatures), floor)
        step[~concave] = np.einsum("bij,bj->bi", axes, along)
    return step, inverse, concave


def _finite(derivatives: Derivatives) -> Bools:
    value, gradient, hessian = derivatives
    return np.isfinite(value + np.einsum("bi->b", gradient) + np.einsum("bij->b", hessian)) & (value > -1e250)


def holding(objective: Objective, fixed: Bools) -> Objective:
    """The objective with the coordinates marked in `fixed` (problems × coordinates) kept where they start."""
    if not fixed.any():
        return objective

    def restricted(point: Floats, problems: Ints) -> Derivatives:
        value, gradient, hessian = objective(point, problems)
        free = ~fixed[problems]
        both_free = free[:, :, None] & free[:, None, :]
        return Derivatives(value, np.where(free, gradient, 0), np.where(both_free, hessian, -np.eye(point.shape[1])))

    return restricted


@ignoring_float_errors
def maximise(objective: Objective, start: Floats, tolerance: float = 1e-7, most_evaluations: int = 400) -> Maximum:
    """Climb from each row of `start`. `objective(points, problems)` is told which problems its rows belong to.

    An ascent ends when its next step is below `tolerance` standard errors; that step is still taken, so the
    point is good to about its square, and the value to its cube. Where no finite maximum exists the steps stay long
    while the gains vanish.
    """
    problems, size = start.shape
    result = Maximum(
        start.copy(),
        np.full(problems, -np.inf),
        np.full((problems, size, size), np.nan),
        np.zeros(problems, dtype=bool),
        np.zeros(problems, dtype=bool),
        np.zeros(problems, dtype=int),
    )
    active, point, trial = np.arange(problems), start.copy("F"), start.copy("F")
    value, step, radius = np.full(problems, -np.inf), np.zeros_like(point), np.full(problems, _FIRST_RADIUS / 2)
    falls, spreads = np.zeros(problems, dtype=int), np.full(problems, np.inf)
    for _ in range(most_evaluations):
        seen = objective(trial, active)
        finite = _finite(seen)
        falls[active] += ~finite
        better = finite & (seen.value >= value - 1e-12 * (1 + np.abs(value)))
        widest = 50 + np.abs(point).max(axis=1, initial=0) / 2
        radius = np.where(better, np.minimum(2 * radius, widest), np.abs(trial - point).max(axis=1, initial=0) / 4)
        done = ~better & ((radius < 1e-13) | (falls[active] > _MOST_FALLS))
        moved: Ints | slice = slice(None) if better.all() else np.flatnonzero(better)
        point, value = np.where(better[:, None], trial, point), np.where(better, seen.value, value)
        gradient = rows_of(seen.gradient, moved)
        newton_step, inverse, concave = ascent(gradient, rows_of(seen.hessian, moved))
        step[moved], gain = newton_step, np.einsum("bi,bi->b", newton_step, gradient)
        length = np.abs(step).max(axis=1, initial=0)
        settled = concave & (gain < tolerance**2) & (length[moved] < max(1e-3, 2 * tolerance))
        flat = ~concave & (gain < 1e-13)
        # Just off a curved, level ridge the surface looks like a wide maximum; the look fades with each step.
        spread, rows = np.einsum("bii->b", inverse), active[moved]
        confirmed = (spread < _WIDE) | ((gain < 1e-14) & (np.abs(spread / spreads[rows] - 1) < 1e-3))
        found, spreads[rows] = settled & confirmed, spread
        done[moved] = found | flat
        result.iterations[rows] += 1
        result.found[rows], result.levelled[rows] = found, settled | flat
        result.covariance[rows[found]] = rows_of(inverse, np.flatnonzero(found))
        result.value[active] = value
        result.value[rows[found]] += gain[found] / 2
        if done.any():
            result.point[active[done]] = rows_of(point + step * result.found[active, None], np.flatnonzero(done))
            keep, state = np.flatnonzero(~done), (active, point, value, step, radius, length)
            active, point, value, step, radius, length = (rows_of(each, keep) for each in state)
            if not len(active):
                break
        trial = point + step * np.minimum(1, radius / length)[:, None]
    result.point[active] = point
    return result
