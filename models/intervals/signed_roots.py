"""The signed root of the likelihood ratio for a held quantity, in samples and in replays of a test."""

from typing import NamedTuple

import numpy as np

from models.core.constraint import Constraint
from models.core.fit import Fit
from models.core.measure import Measure
from models.data.protocol import Design
from models.estimators.maximum_likelihood import maximum_likelihood
from models.numerics.arrays import Bools, Floats, Ints, ignoring_float_errors

# Roots this close are tied. A tie counts as at least as extreme as the data, which widens the limit.
TIE = 1e-3
# In standard errors of the last Newton step. A root is then good to about 1e-5.
_TOLERANCE = 3e-2


class Roots(NamedTuple):
    """Of each sample. Where a constrained ascent was not `settled`, the root is too large, and so errs safely."""

    value: Floats
    settled: Bools
    theta: Floats


@ignoring_float_errors
def signed_roots(fit: Fit, measure: Measure, held: float, start: Floats, rival: Floats | None = None) -> Roots:
    """±√(2 · the fall in log-likelihood) when the quantity is held; above 0 where the estimate is lower.

    If all that matters is the side of its `rival` on which a root lies, most need no constrained fit: the sign tells,
    or the fall at `start`, which can only overstate. These are given as 0, which is on the same side.
    """
    sign = np.where(measure.gap(fit.theta, np.full(len(fit), held)) > 0, -1, 1)
    roots = Roots(np.zeros(len(fit)), np.ones(len(fit), dtype=bool), start.copy())
    to_reach = np.zeros(len(fit)) if rival is None else np.maximum(np.abs(rival) - 2 * TIE, 0)
    chosen = np.flatnonzero((to_reach == 0) | (sign == np.sign(0 if rival is None else rival)))
    if not len(chosen):
        return roots
    inside = fit.structure.parameters.off_boundary(start)
    likelihood = fit.structure.likelihood(fit.data if len(chosen) == len(fit) else fit.data.take(chosen))
    constraint, samples = Constraint(measure, likelihood, inside[0], ~fit.empty[0]), np.arange(len(chosen))
    if to_reach.any():
        at_start = constraint.height(inside[chosen], np.full(len(chosen), held), samples)
        is_short = np.sqrt(2 * np.maximum(fit.log_likelihood[chosen] - at_start, 0)) < to_reach[chosen]
        chosen, samples = chosen[~is_short], samples[~is_short]
    if len(chosen):
        maximum = constraint.maximum(start[chosen], np.full(len(chosen), held), samples, _TOLERANCE)
        roots.value[chosen] = sign[chosen] * np.sqrt(2 * np.maximum(fit.log_likelihood[chosen] - maximum.value, 0))
        roots.settled[chosen], roots.theta[chosen] = maximum.levelled, maximum.point
    return roots


def replayed_roots(
    measure: Measure,
    design: Design,
    theta: Floats,
    empty: Bools,
    held: float,
    each: int,
    rng: np.random.Generator,
    rival: Floats | None = None,
) -> tuple[Roots, Ints]:
    """Roots in `each` replays from every row of `theta`, and which row each came from. A `rival` goes with each row.

    Replays with no estimate are left out, as the data had one; but see `_with_one_sided_counts`.
    """
    structure = measure.structure
    point = np.repeat(np.arange(len(theta)), each)
    fit = maximum_likelihood(structure, structure.simulator(theta, design).draw(each, rng), theta[point], _TOLERANCE)
    if structure.size == 1 and design.inspected:
        return _with_one_sided_counts(fit, measure, held, theta[point]), point
    usable = np.flatnonzero(fit.complete(empty))
    if not len(usable):
        return Roots(np.zeros(0), np.zeros(0, dtype=bool), theta[:0]), usable
    fit, point = (fit, point) if len(usable) == len(fit) else (fit.take(usable), point[usable])
    return signed_roots(fit, measure, held, theta[point], None if rival is None else rival[point]), point


@ignoring_float_errors
def _with_one_sided_counts(fit: Fit, measure: Measure, held: float, theta: Floats) -> Roots:
    """Roots for counts with one free parameter, which the held value fixes at `theta`.

    Where none failed, or all at once, there is no estimate, but the likelihood rises to 1 and the root exists. Keeping
    these, the most extreme replays, makes the limit of a single count Clopper and Pearson's.
    """
    at_held = fit.structure.likelihood(fit.data)(theta, np.arange(len(fit)))
    highest = np.where(fit.complete(), fit.log_likelihood, 0)
    estimate_is_higher = (
        at_held.gradient[:, 0] * measure.gap_derivatives(theta, np.full(len(fit), held)).gradient[:, 0] > 0
    )
    value = np.where(estimate_is_higher, -1, 1) * np.sqrt(2 * np.maximum(highest - at_held.value, 0))
    return Roots(value, np.ones(len(fit), dtype=bool), theta)
