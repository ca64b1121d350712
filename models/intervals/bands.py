"""Fitted curves with pointwise bands, and the observed curves to hold them against."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from models.core.fit import Fit
from models.data.life_data import LifeData
from models.data.nonparametric import StepCurve, kaplan_meier, turnbull
from models.numerics.arrays import Floats, Ints, group_rows, ignoring_float_errors


class Band(NamedTuple):
    centre: Floats
    lower: Floats
    upper: Floats

    def mapped(self, function: Callable[[Floats], Floats]) -> "Band":
        return Band(*map(function, self))


@ignoring_float_errors
def band_of(fit: Fit, curve: Callable[[Floats], Floats], level: float) -> Band:
    """`curve` maps thetas to (thetas, points), on a scale where normal limits suit. A Bayes fit uses its draws.

    A cell with no failure has no variance to carry along, so such a fit has no band.
    """
    if fit.draws is not None:
        shares = [0.5, (1 - level) / 2, (1 + level) / 2]
        return Band(*np.quantile(curve(fit.draws[0, ::33]), shares, axis=0, method="nearest"))
    centre, shifts = curve(fit.theta)[0], 1e-5 * np.eye(fit.structure.size)
    slopes = (curve(fit.theta + shifts) - curve(fit.theta - shifts)) / 2e-5
    margin = special.ndtri((1 + level) / 2) * np.sqrt(((fit.covariance[0] @ slopes) * slopes).sum(axis=0))
    margin = np.where(fit.empty.any(), np.nan, margin)
    return Band(centre, centre - margin, centre + margin)


def largest_groups(data: LifeData, most: int) -> list[tuple[int, Ints]]:
    """Rows that share a stress history, for the groups with the most units: one such history, and the rows."""
    histories = data.histories
    columns = [*histories.ends.T, *(column for values in histories.stress.values() for column in values.T)]
    member, group = group_rows(columns, len(histories))
    of_row = group[data.history]
    units = np.bincount(of_row, data.count[0], len(member))
    chosen = np.sort(np.argsort(-units, kind="stable")[:most])
    return [(int(member[each]), np.flatnonzero(of_row == each)) for each in chosen if units[each]]


@ignoring_float_errors
def observed_cdf(lower: Floats, upper: Floats, count: Floats) -> StepCurve:
    """Kaplan–Meier's estimate, or Turnbull's where some failures lie in intervals."""
    lower, upper, count = lower[count > 0], upper[count > 0], count[count > 0]
    failed = np.isfinite(upper)
    if (lower == upper)[failed].all():
        return kaplan_meier(lower, failed, count)
    member, group = group_rows([lower, upper], len(count))
    return turnbull(lower[member], upper[member], np.bincount(group, count))
