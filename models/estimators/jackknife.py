"""Leave-one-out refits (Ling §3.3.3). Equal units give equal refits, so each row is left out once and weighted."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from models.core.fit import Fit, LeaveOneOut
from models.numerics.arrays import Floats, slices

Refit = Callable[[Any, Any, Floats | None, float], Fit]

# The bias is a difference of refits times the number of units, so they need every digit.
_TOLERANCE = 1e-8
_ROWS_AT_ONCE = 1_000_000


def leave_one_out(fit: Fit, refit: Refit) -> LeaveOneOut:
    """Survivors are left out as well as failures. A refit with no estimate gets no weight."""
    data = fit.data.merged() if len(fit) == 1 else fit.data
    sample, row = np.nonzero((data.count > 0) & fit.found[:, None])
    theta = np.repeat(fit.theta[:, None], data.rows, axis=1)
    weights = data.count.copy()
    for piece in slices(len(sample), _ROWS_AT_ONCE // (data.rows + fit.structure.size**2)):
        samples, rows = sample[piece], row[piece]
        reduced = data.take(samples)
        reduced = replace(reduced, count=reduced.count - (np.arange(data.rows) == rows[:, None]))
        again = refit(fit.structure, reduced, fit.theta[samples], _TOLERANCE)
        usable = again.complete(fit.empty[samples])
        theta[samples[usable], rows[usable]] = again.theta[usable]
        weights[samples[~usable], rows[~usable]] = 0
    return LeaveOneOut(theta, weights, (weights == data.count).all(axis=1))
