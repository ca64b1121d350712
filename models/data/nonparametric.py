"""Estimates of a life distribution that assume no model."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from models.data.life_data import LifeData, LifeTable
from models.data.stress_path import starts_of
from models.numerics.arrays import Bools, Floats, Ints, group_rows, ignoring_float_errors


@ignoring_float_errors
def product_limit(table: LifeTable) -> Floats:
    """Survival at each inspection (Zhao and Bordes, §3.1): (samples, inspections)."""
    surviving = np.where(table.at_risk > 0, 1 - table.failed / table.at_risk, 1)
    extinct = table.running_total((surviving == 0).astype(float)) > 0
    return np.where(extinct, 0, np.exp(table.running_total(np.log(np.where(surviving > 0, surviving, 1)))))


@dataclass(frozen=True, eq=False)
class StepCurve:
    """A distribution function that rises to `after` at each of `time`, from `before`."""

    time: Floats
    before: Floats
    after: Floats


@ignoring_float_errors
def survival_after_each(failed: Floats, leaving: Floats) -> Floats:
    """Kaplan–Meier survival along the last axis, for rows in order of time with failures first among ties."""
    at_risk = np.cumsum(leaving[..., ::-1], axis=-1)[..., ::-1]
    return np.cumprod(np.where(failed > 0, 1 - failed / at_risk, 1), axis=-1)


@ignoring_float_errors
def kaplan_meier(time: Floats, failed: Bools, count: Floats, entered: Floats | None = None) -> StepCurve:
    """With late entry, a unit is at risk only once it has entered, and the curve is conditional on the first entry."""
    times, position = np.unique(time, return_inverse=True)
    failures, leaving = np.bincount(position, count * failed), np.bincount(position, count)
    if entered is not None:
        # An entry is a negative leaving, just before the first time that it precedes.
        waiting_until = np.searchsorted(times, entered, side="right")
        leaving = leaving - np.bincount(waiting_until, count, len(times) + 1)[1:]
    cdf = 1 - survival_after_each(failures, leaving)
    return StepCurve(times[failures > 0], starts_of(cdf)[failures > 0], cdf[failures > 0])


@ignoring_float_errors
def observed_cdf(lower: Floats, upper: Floats, count: Floats, entered: Floats | None = None) -> StepCurve:
    """Kaplan–Meier's estimate, or Turnbull's where some failures lie in intervals.

    Turnbull's takes no account of late entry, so such failures are then placed at their intervals' middles.
    """
    kept = count > 0
    lower, upper, count = lower[kept], upper[kept], count[kept]
    failed = np.isfinite(upper)
    if entered is not None:
        return kaplan_meier(np.where(failed, (lower + upper) / 2, lower), failed, count, entered[kept])
    if (lower == upper)[failed].all():
        return kaplan_meier(lower, failed, count)
    member, group = group_rows([lower, upper], len(count))
    return turnbull(lower[member], upper[member], np.bincount(group, count))


def largest_groups(data: LifeData, most: int) -> list[tuple[int, Ints]]:
    """Rows that share a stress path and factors, for the groups with the most units: one such history, and the rows."""
    histories = data.histories
    columns = [*histories.ends.T, *(column for values in histories.stress.values() for column in values.T)]
    columns += [levels.codes for levels in histories.factors.values()]
    if histories.pieces is not None:
        columns.append(np.array([name or "" for name in histories.profiles]))
    member, group = group_rows(columns, len(histories))
    of_row = group[data.history]
    units = np.bincount(of_row, data.count[0], len(member))
    chosen = np.sort(np.argsort(-units, kind="stable")[:most])
    return [(int(member[each]), np.flatnonzero(of_row == each)) for each in chosen if units[each]]


def turnbull(lower: Floats, upper: Floats, count: Floats) -> StepCurve:
    """The likeliest distribution for rows (lower, upper], by self-consistency (Turnbull 1976).

    A row with equal bounds is an exact time. The curve is known at the right end of each innermost interval.
    """
    if ((lower == 0) | np.isinf(upper)).all():
        return _current_status(np.where(np.isinf(upper), lower, upper), np.isfinite(upper), count)
    lower = np.where(lower == upper, np.nextafter(lower, 0), lower)
    ends = np.unique(upper)
    starts = np.unique(lower)
    latest_start = starts[np.searchsorted(starts, ends) - 1]
    ends = ends[latest_start >= starts_of(ends)]
    first, last = np.searchsorted(ends, lower, side="right"), np.searchsorted(ends, upper, side="right")
    mass = _self_consistent(first, last, count / count.sum(), len(ends))
    cdf = np.minimum(np.cumsum(mass), 1)
    shown = np.isfinite(ends) & (mass > 1e-3 / count.sum())
    return StepCurve(ends[shown], starts_of(cdf)[shown], cdf[shown])


def _current_status(time: Floats, failed: Bools, count: Floats) -> StepCurve:
    """With one look at each unit, the likeliest curve is the isotonic fit to the shares failed."""
    times, position = np.unique(time, return_inverse=True)
    tested = np.bincount(position, count)
    cdf = isotonic_regression(np.bincount(position, count * failed) / tested, weights=tested).x
    return StepCurve(times[cdf > 0], starts_of(cdf)[cdf > 0], cdf[cdf > 0])


def _self_consistent(first: Ints, last: Ints, weight: Floats, cells: int) -> Floats:
    mass = np.full(cells, 1 / cells)
    for _ in range(max(200, min(5000, 20_000_000 // len(weight)))):
        total = np.concatenate([[0], np.cumsum(mass)])
        share = weight / np.maximum(total[last] - total[first], 1e-300)
        updated = mass * np.cumsum(np.bincount(first, share, cells + 1) - np.bincount(last, share, cells + 1))[:-1]
        if np.abs(updated - mass).max() < 1e-8:
            break
        mass = np.maximum(updated, 0)
    return mass
