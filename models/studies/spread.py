"""How simulated estimates spread, in terms that a few wild ones cannot move."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from models.core.links import LOG, LOGIT, Link
from models.numerics.arrays import Floats, ignoring_float_errors

PERCENTS = (5, 25, 50, 75, 95)
_FEWEST_FOR_TAILS = 20
# A normal's central 90% spans so many standard deviations.
_CENTRAL_WIDTH = 2 * float(special.ndtri(0.95))
# A lognormal passes this ratio of its standard deviation to its central one when the log's deviation passes 1.3.
_HEAVY = 2.0


def central_deviation(fifth: float, ninety_fifth: float) -> float:
    """The standard deviation of the normal that has these percentiles."""
    return (ninety_fifth - fifth) / _CENTRAL_WIDTH


@dataclass(frozen=True)
class Spread:
    """`percentiles` are at `PERCENTS`, and count infinite estimates. What does not exist is NaN."""

    percentiles: tuple[float, ...]
    log_deviation: float
    is_heavy_tailed: bool

    @classmethod
    @ignoring_float_errors
    def of(cls, estimates: Floats, link: Link, deviation: float) -> "Spread":
        """`deviation` is the standard deviation that is to be judged."""
        estimates = estimates[~np.isnan(estimates)]
        if len(estimates) < 2:
            return cls((np.nan,) * len(PERCENTS), np.nan, False)
        percentiles = np.percentile(estimates, PERCENTS, method="inverted_cdf")
        logs = np.log(estimates[(estimates > 0) & np.isfinite(estimates)])
        log_deviation = float(logs.std(ddof=1)) if link is LOG and len(logs) > 1 else np.nan
        central = central_deviation(percentiles[0], percentiles[-1])
        is_wild = deviation > _HEAVY * central > 0 or np.isinf(estimates).any()
        is_heavy = link is not LOGIT and len(estimates) >= _FEWEST_FOR_TAILS and is_wild
        return cls(tuple(percentiles.tolist()), log_deviation, bool(is_heavy))
