"""Damped Newton ascent on many problems at once. It reports a maximum only where it has verified one."""

from dataclasses import dataclass

import numpy as np

from models.numerics.arrays import Bools, Floats, Ints, as_slice, ignoring_float_errors, row_product, rows_of
from models.numerics.derivatives import Derivatives, Objective

# An ascent that steps this often to where the objective does not exist is pressing against a wall.
_MOST_FALLS = 10
_FIRST_RADIUS = 2.0
# A one-step estimate is taken on trust, so it goes less far.
_LONGEST_ONE_STEP = 1.0
_MOST_BOLD_STEPS = 3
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
    swept, size = matrices.transpose(1, 2, 0).copy(), matrices.shape[1]
    diagonal = swept.reshape(size * size, len(matrices))[:: size + 1]
    least, pivots = np.maximum(1e-13 * diagonal, 0), np.empty_like(diagonal)
    for index, row in enumerate(swept):
        pivots[index] = row[index]
        inverse_pivot = 1 / pivots[index]
        column = row * inverse_pivot
        swept -= row[:, None] * column
        swept[index], swept[:, index], swept[index, index] = column, column, -inverse_pivot
    np.negative(swept, out=swept)
    return swept.transpose(2, 0, 1), (pivots > least).all(axis=0) & (diagonal.sum(axis=0) < 1 / _LEAST_CURVATURE)


def ascent(gradient: Floats, hessian: Floats, wanted: Bools | bool = True) -> tuple[Floats, Floats, Bools]:
    """The Newton step, with curvatures taken in magnitude where it is `wanted` and the surface is not concave."""
    inverse, concave = invert_positive(-hessian)
    step = np.einsum("bij,bj->bi", inverse, gradient)
    if (bent := ~concave & wanted).any():
        curvatures, axes = np.linalg.eigh(-hessian[bent])
        floor = np.maximum(1e-13 * np.abs(curvatures).max(axis=1, keepdims=True), 1e-12)
        along = np.einsum("bji,bj->bi", axes, gradient[bent]) / np.maximum(np.abs(curvatures), floor)
        step[bent] = np.einsum("bij,bj->bi", axes, along)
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
        start.copy("F"),
        np.full(problems, -np.inf),
        np.full((problems, size, size), np.nan, order="F"),
        np.zeros(problems, dtype=bool),
        np.zeros(problems, dtype=bool),
        np.zeros(problems, dtype=int),
    )
    active, point, trial = np.arange(problems), start, start.copy("F")
    value, step, radius = np.full(problems, -np.inf), np.zeros_like(trial), np.full(problems, _FIRST_RADIUS / 2)
    spread, (falls, refusals) = np.full(problems, np.inf), np.zeros((2, problems), dtype=int)
    was_level = np.zeros(problems, dtype=bool)
    for evaluation in range(1, most_evaluations + 1):
        seen = objective(trial, active)
        finite = _finite(seen)
        better = finite & (seen.value >= value - 1e-12 * (1 + np.abs(value)))
        new_step, inverse, concave = ascent(seen.gradient, seen.hessian, better)
        gain, new_spread = np.einsum("bi,bi->b", new_step, seen.gradient), np.einsum("bii->b", inverse)
        radius, height = np.minimum(2 * radius, 50 + np.abs(point).max(axis=1, initial=0) / 2), seen.value.copy()
        done = levelled = better & ~concave & (gain < 1e-13)
        if len(worse := np.flatnonzero(~better)):
            # These stay where they were, and try a shorter step the same way.
            radius[worse] = np.abs(trial[worse] - point[worse]).max(axis=1, initial=0) / 4
            for new, old in ((trial, point), (height, value), (new_step, step), (new_spread, spread)):
                new[worse] = old[worse]
            falls[active[worse]] += ~finite[worse]
            refusals[active[worse]] += 1
            done = levelled | (~better & ((radius < 1e-13) | (falls[active] > _MOST_FALLS)))
        length = np.abs(new_step).max(axis=1, initial=0)
        found = settled = better & concave & (gain < tolerance**2) & (length < max(1e-3, 2 * tolerance))
        if (wide := settled & ~(new_spread < _WIDE)).any():
            # Just off a curved, level ridge the surface looks like a wide maximum; the look fades with each step.
            found = settled & (~wide | ((gain < 1e-14) & (np.abs(new_spread / spread - 1) < 1e-3)))
        levelled = levelled | settled | (~better & was_level)
        point, value, step, spread, was_level = trial, height, new_step, new_spread, levelled
        done = done | found | (evaluation == most_evaluations)
        if done.any():
            # If most have ended, writing all is quicker than picking those out. The others will write over theirs.
            ended = slice(None) if len(active) == problems < 2 * done.sum() else np.flatnonzero(done)
            rows, is_found = ended if isinstance(ended, slice) else active[ended], found[ended]
            result.found[rows], result.levelled[rows] = is_found, levelled[ended]
            result.iterations[rows] = evaluation - refusals[rows]
            result.value[rows] = value[ended] + np.where(is_found, gain[ended] / 2, 0)
            _put_rows(result.point, rows, rows_of(point, ended) + np.where(is_found[:, None], rows_of(step, ended), 0))
            _put_rows(result.covariance, rows, np.where(is_found[:, None, None], rows_of(inverse, ended), np.nan))
            if done.all():
                break
            keep, state = np.flatnonzero(~done), (active, point, value, step, radius, length, spread, was_level)
            active, point, value, step, radius, length, spread, was_level = (rows_of(each, keep) for each in state)
        trial = point + step * np.minimum(1, radius / length)[:, None]
    return result


def _put_rows(values: Floats, index: Ints | slice, rows: Floats) -> None:
    """values[index] = rows, for `values` in Fortran order. Column by column is several times as fast."""
    if isinstance(index, slice) or len(index) < 100:
        values[index] = rows
        return
    for column, own in zip(values.T.reshape(-1, len(values)), rows.T.reshape(-1, len(index)), strict=True):
        column[index] = own


@ignoring_float_errors
def one_step(objective: Objective, start: Floats) -> Floats:
    """The one-step estimates of like problems that all start from the truth: a better start than Newton's first step.

    Their mean Hessian stands for the expected information, as in Fisher's scoring, and is steadier than any one's own.
    """
    seen = objective(start, np.arange(len(start)))
    (inverse,), (concave,) = invert_positive(-seen.hessian.mean(axis=0, keepdims=True))
    if not (concave and np.isfinite(seen.gradient).all()):
        return start
    return start + _shortened(row_product(seen.gradient, inverse))


def _shortened(step: Floats) -> Floats:
    return step * np.minimum(1, _LONGEST_ONE_STEP / np.abs(step).max(axis=1, initial=0))[:, None]


@ignoring_float_errors
def bold_steps(objective: Objective, start: Floats, tolerance: float) -> Floats:
    """A start for `maximise`, by a few Newton steps with none of its care: until a step is below `tolerance` errors.

    A problem that is not concave stops there, and one that falls goes back a step and stops.
    """
    point, active, height = start.copy("F"), np.arange(len(start)), np.full(len(start), -np.inf)
    here = before = start
    for _ in range(_MOST_BOLD_STEPS):
        value, gradient, hessian = objective(here, active)
        inverse, concave = invert_positive(-hessian)
        step = np.einsum("bij,bj->bi", inverse, gradient)
        gain, rose = np.einsum("bi,bi->b", step, gradient), value > height - tolerance**2
        moves, ahead = rose & concave & np.isfinite(gain), here + _shortened(step)
        if len(stuck := np.flatnonzero(~moves)):
            ahead[stuck] = np.where(rose[stuck, None], here[stuck], before[stuck])
        _put_rows(point, as_slice(active), ahead)
        keep = np.flatnonzero(moves & (gain > tolerance**2))
        if not len(keep):
            break
        if 2 * len(keep) > len(active) and not len(stuck):
            before, here, height = here, ahead, value
        else:
            active, before, here, height = (rows_of(each, keep) for each in (active, here, ahead, value))
    return point
