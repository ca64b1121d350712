"""The signed root of the likelihood ratio for a held quantity, in samples and in replays of a test."""

from typing import NamedTuple

import numpy as np

from models.core.constraint import Constraint
from models.core.fit import Fit
from models.core.measure import Measure
from models.core.structure import LogLikelihood
from models.data.protocol import Design
from models.numerics.arrays import Bools, Floats, Ints, ignoring_float_errors

# Roots this close are tied. A tie counts as at least as extreme as the data, which widens the limit.
TIE = 1e-3
# In standard errors of the last Newton step. A root is then good to about 1e-5.
_TOLERANCE = 3e-2
# A guess that would give a larger root than this is a worse start than the truth.
_CLOSE_ROOT = 4.0


class Roots(NamedTuple):
    """Of each sample. Where a constrained ascent was not `settled`, the root is too large, and so errs safely."""

    value: Floats
    settled: Bools
    theta: Floats


def signed_roots(fit: Fit, measure: Measure, held: float, start: Floats) -> Roots:
    """±√(2 · the fall in log-likelihood) when the quantity is held; above 0 where the estimate is lower."""
    return _roots(
        fit, fit.structure.likelihood(fit.data), np.arange(len(fit)), measure, held, start, np.zeros(len(fit))
    )


@ignoring_float_errors
def _roots(
    fit: Fit, likelihood: LogLikelihood, samples: Ints, measure: Measure, held: float, start: Floats, rival: Floats
) -> Roots:
    """Of these `samples`, each with a `start` and a `rival`, which is a root to be compared with, or 0.

    For a comparison most roots need no constrained fit. Their sign settles it, or else the fall at any point of the
    constraint does, since that can only overstate. Such a root is given as 0, which compares in the same way.
    """
    values, peak = np.full(len(samples), held), fit.log_likelihood[samples]
    sign, to_reach = np.where(measure.gap(fit.theta[samples], values) > 0, -1, 1), np.abs(rival) - 2 * TIE
    roots = Roots(np.zeros(len(samples)), np.ones(len(samples), dtype=bool), start.copy())
    start = fit.structure.parameters.off_boundary(start).copy()
    constraint = Constraint(measure, likelihood, start[0], ~fit.empty[samples[0]])
    is_open = (to_reach <= 0) | (sign * rival > 0)
    if len(chosen := np.flatnonzero(is_open & (to_reach > 0))):
        own, guess = samples[chosen], start[chosen]
        if measure.has_one_ridge:
            guess = constraint.nearest(fit.theta[own], fit.covariance[own], values[chosen])
        squared = 2 * (peak[chosen] - constraint.height(guess, values[chosen], own))
        is_open[chosen], is_close = squared >= to_reach[chosen] ** 2, squared < _CLOSE_ROOT**2
        start[chosen[is_close]] = guess[is_close]
    if len(chosen := np.flatnonzero(is_open)):
        maximum = constraint.maximum(start[chosen], values[chosen], samples[chosen], _TOLERANCE)
        roots.value[chosen] = sign[chosen] * np.sqrt(2 * np.maximum(peak[chosen] - maximum.value, 0))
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
    data = structure.simulator(theta, design).draw(each, rng)
    likelihood = structure.likelihood(data)
    fit = structure.maximise(data, likelihood, theta[point], _TOLERANCE)
    if structure.size == 1 and design.inspected:
        return _with_one_sided_counts(fit, likelihood, measure, held, theta[point]), point
    usable = np.flatnonzero(fit.complete(empty))
    if not len(usable):
        return Roots(np.zeros(0), np.zeros(0, dtype=bool), theta[:0]), usable
    point = point[usable]
    rivals = np.zeros(len(point)) if rival is None else rival[point]
    return _roots(fit, likelihood, usable, measure, held, theta[point], rivals), point


@ignoring_float_errors
def _with_one_sided_counts(fit: Fit, likelihood: LogLikelihood, measure: Measure, held: float, theta: Floats) -> Roots:
    """Roots for counts with one free parameter, which the held value fixes at `theta`.

    Where none failed, or all at once, there is no estimate, but the likelihood rises to 1 and the root exists. Keeping
    these, the most extreme replays, makes the limit of a single count Clopper and Pearson's.
    """
    at_held = likelihood(theta, np.arange(len(fit)))
    highest = np.where(fit.complete(), fit.log_likelihood, 0)
    estimate_is_higher = (
        at_held.gradient[:, 0] * measure.gap_derivatives(theta, np.full(len(fit), held)).gradient[:, 0] > 0
    )
    value = np.where(estimate_is_higher, -1, 1) * np.sqrt(2 * np.maximum(highest - at_held.value, 0))
    return Roots(value, np.ones(len(fit), dtype=bool), theta)
