"""Which exact law a mean life has under a design, or why it has none."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from models.data.protocol import Arm, Design, Removal
from models.errors import NotApplicable
from models.exact.chain import Chain
from models.exact.progressive_law import ProgressiveLaw
from models.exact.reduction import Clock
from models.exact.step_law import StepLaw
from models.numerics.arrays import Floats

_MOST_INTERVALS = 40


@dataclass(frozen=True, eq=False)
class ExactLayout:
    """The test as one mean sees it, in time rescaled by any known ratios.

    Step i has the mean `means[i]`, an index among one cause's parameters. A `progressive` layout has one mean
    and equal lengths.
    """

    units: int
    lengths: tuple[float, ...]
    removals: tuple[Removal, ...]
    stop_after_failures: int | None
    means: tuple[int, ...]
    progressive: bool = False

    @property
    def stops_on_time(self) -> bool:
        """False only where one mean is watched until failures come, so that its estimate always exists."""
        return self.lengths != (math.inf,)

    def law(self, rates: Floats, mean: int, cause: int, failures: int) -> tuple[StepLaw | ProgressiveLaw, str | None]:
        """The law at `rates` (batch, means, causes), with a caveat if it needs one. `failures` were seen in all."""
        if self.progressive:
            rivals = (rates[0, mean] > 0) & (np.arange(rates.shape[2]) != cause)
            return ProgressiveLaw(self.units, self.lengths[0], self.removals, rates[:, mean, rivals]), None
        rates = rates[:, list(self.means)]
        steps = 1 + int(np.flatnonzero(rates[0].any(axis=1))[-1])
        lengths, stop, caveat = self.lengths[:steps], self.stop_after_failures, None
        if steps < len(self.lengths) and stop == failures:
            lengths = (*lengths[:-1], math.inf)
            caveat = f"The test stopped within step {steps}, which is treated as if it had no time limit."
        elif steps < len(self.lengths) and stop:
            stop, caveat = None, f"The test never reached failure {stop}, so that stopping rule is left out of the law."
        chain = Chain(self.units, lengths, self.removals[: steps - 1], stop, rates[:, :steps])
        return StepLaw(chain, (self.means.index(mean), cause)), caveat


def layout_of(clock: Clock, design: Design, mean: int) -> ExactLayout:
    """Refuses, with the reason, a design for which no exact law is known."""
    if design.inspected:
        raise NotApplicable("Exact limits need exact failure times, not counts at inspections.")
    design.require("The exact law", ("time", "failures"))
    means = clock.means
    used = [index for index, arm in enumerate(design.arms) if arm.units]
    own = [index for index in used if mean in means[index]]
    shared = len(own) != 1 or any(np.isin(means[index], means[own[0]]).any() for index in used if index != own[0])
    if shared or (design.stop.counts_failures and len(used) > 1):
        raise NotApplicable("Exact limits need each mean life to belong to one group of units with its own protocol.")
    arm = design.arms[own[0]]
    arm = arm if arm.stop.counts_failures else replace(arm, stop=design.stop)
    steps = len(arm.steps)
    of_steps = tuple(means[own[0], :steps].tolist())
    if len(set(of_steps)) == 1:
        return _one_mean(arm, clock, own[0], mean)
    if len(set(of_steps)) < steps or any(removal.time not in _ends(arm) for removal in arm.removals):
        raise NotApplicable("Exact limits need a mean for each step, and survivors withdrawn only at the steps' ends.")
    at_end = {removal.time: removal for removal in arm.removals}
    removals = tuple(at_end.get(step.end, Removal(step.end)) for step in arm.steps[:-1])
    return ExactLayout(
        arm.units,
        tuple(np.diff(clock.elapsed(own[0], np.array([0, *_ends(arm)]))).tolist()),
        removals,
        arm.stop.failures or None,
        of_steps,
    )


def _ends(arm: Arm) -> list[float]:
    return [step.end for step in arm.steps]


def _one_mean(arm: Arm, clock: Clock, index: int, mean: int) -> ExactLayout:
    removals, stop = arm.removals, arm.stop.failures or None
    if math.isinf(arm.end):
        sure = np.array(arm.units)
        for removal in removals:
            sure = sure - removal.taken_from(sure)
        if removals and (stop is None or sure < stop):
            raise NotApplicable(
                "Exact limits with removals need a time limit, or a number of failures that is sure to come."
            )
        # The time on test up to a set number of failures is a gamma variable, whoever was withdrawn on the way.
        return ExactLayout(arm.units, (math.inf,), (), stop, (mean,))
    times = clock.elapsed(index, np.array([*(removal.time for removal in removals), arm.end]))
    if not removals:
        return ExactLayout(arm.units, (float(times[-1]),), (), None, (mean,))
    shares = [Fraction(time / times[-1]).limit_denominator(_MOST_INTERVALS) for time in times]
    intervals = math.lcm(*(share.denominator for share in shares))
    if intervals > _MOST_INTERVALS or not np.allclose(np.array(shares, dtype=float), times / times[-1], 1e-9, 0):
        raise NotApplicable(
            f"Exact limits for one mean need the removals and the stop on a grid of at most {_MOST_INTERVALS} equal "
            "intervals."
        )
    after = {int(share * intervals): removal for share, removal in zip(shares, removals, strict=False)}
    on_grid = tuple(after.get(number, Removal(0)) for number in range(1, intervals + 1))
    return ExactLayout(arm.units, (float(times[-1]) / intervals,) * intervals, on_grid, None, (mean,), progressive=True)
