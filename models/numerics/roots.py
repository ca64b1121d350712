"""A safeguarded secant method for many increasing functions at once."""

from collections.abc import Callable

import numpy as np

from models.numerics.arrays import Floats, Ints, ignoring_float_errors

_MOST_EVALUATIONS = 80
_GROWTH = 3.0


@ignoring_float_errors
def solve_increasing(
    function: Callable[[Floats, Ints], Floats],
    start: Floats,
    slope: Floats | float,
    reach: Floats | float = 50.0,
    tolerance: float = 1e-8,
    first_step: Floats | float = 1.0,
) -> Floats:
    """The zero of each `function(x, problems)`, from a guess and a rough slope there.

    The answer is ±∞ where the function keeps its sign within `reach` of the start, and NaN where it is NaN.
    The search ends with the function within `tolerance` of zero, and then takes one more step.
    """
    count = len(start)
    root, active = np.full(count, np.nan), np.arange(count)
    x, floor, ceiling = start.astype(float), start - reach, start + reach
    slope, stride = slope + np.zeros(count), first_step + np.zeros(count)
    below, above = np.full(count, -np.inf), np.full(count, np.inf)
    last_x, last_y = np.full((2, count), np.nan)
    for evaluation in range(_MOST_EVALUATIONS):
        y = function(x, active)
        below, above = np.where(y < 0, x, below), np.where(y > 0, x, above)
        secant = (y - last_y) / (x - last_x)
        usable = np.isfinite(secant) & (secant > 0)
        slope = np.where(usable, secant, slope)
        step = np.clip(np.where(usable | (evaluation == 0), -y / slope, -np.sign(y) * stride), -stride, stride)
        proposal = np.clip(x + step, floor, ceiling)
        close = np.abs(y) <= tolerance
        stalled = (proposal <= below) | (proposal >= above) | (np.abs(y) > 0.7 * np.abs(last_y))
        proposal = np.where(np.isfinite(above - below) & stalled & ~close, (below + above) / 2, proposal)
        found = close | (above - below <= 4e-16 * (1 + np.abs(x)))
        escaped = ~found & (((y < 0) & (x >= ceiling)) | ((y > 0) & (x <= floor)))
        root[active[found]] = np.where(usable | (evaluation == 0), proposal, x)[found]
        root[active[escaped]] = -np.sign(y[escaped]) * np.inf
        keep = np.flatnonzero(~(found | escaped | np.isnan(y)))
        if not len(keep):
            break
        stride = np.maximum(stride, _GROWTH * np.abs(proposal - x))
        state: tuple[Floats, ...] = (active, proposal, x, y, slope, stride, below, above, floor, ceiling)
        active, x, last_x, last_y, slope, stride, below, above, floor, ceiling = (values[keep] for values in state)
    return root
