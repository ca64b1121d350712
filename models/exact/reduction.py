"""A fitted model as the exact law sees it: exponential lives with free means, on a known clock.

This is all that `models.exact` knows of the model.
"""

from dataclasses import dataclass

import numpy as np

from models.core.fit import Fit
from models.data.life_data import dwell_times
from models.data.protocol import Design
from models.life.simulator import histories_of
from models.life.time_on_test import TimeOnTest
from models.numerics.arrays import Floats, Ints, ignoring_float_errors


@dataclass(frozen=True, eq=False)
class Clock:
    """For each arm and step, (arms, steps): which of a cause's free means applies, its known speed, and its end.

    An arm with fewer steps repeats its last mean.
    """

    means: Ints
    speeds: Floats
    ends: Floats

    @ignoring_float_errors
    def elapsed(self, arm: int, times: Floats) -> Floats:
        """The exponential time at each of `times`, (k,): increasing from 0, and infinite at infinity.

        Between two times in one step, the cumulative hazard rises by the difference of this, over the step's mean.
        """
        finite = np.isfinite(times)
        return np.where(finite, dwell_times(np.where(finite, times, 0), self.ends[arm]) @ self.speeds[arm], np.inf)


def clock_of(fit: Fit, design: Design) -> Clock:
    histories = histories_of(design)
    bases = fit.structure.bases(histories)
    return Clock(bases.scale.argmax(axis=2), np.exp(-bases.offset), histories.ends)


@ignoring_float_errors
def rates_of(fit: Fit) -> Floats:
    """The estimated failure rates on the clock, (samples, means, causes); 0 where no failure was seen."""
    return fit.structure.split(np.where(fit.empty, 0, np.exp(-fit.theta)))[0].transpose(0, 2, 1)


def parameter_index(fit: Fit, mean: int, cause: int) -> int:
    """Where a mean of a cause stands among the fit's parameters."""
    return cause * fit.structure.cause_size + mean


def failures_and_exposure(fit: Fit, mean: int, cause: int | None) -> tuple[Floats, Floats]:
    """For one mean of one cause, or of all together: its failures and its time on test on the clock, by sample."""
    bases = fit.structure.bases(fit.data.histories)
    data = fit.data.for_cause(cause) if cause is not None and len(fit.structure.causes) > 1 else fit.data
    failures, exposure = TimeOnTest.of(data).by_coefficient(bases)
    return failures[:, mean], exposure[:, mean]
