"""Drawing lives from a model, for the simulator."""

import numpy as np

from models.data.life_data import Histories, dwell_times, starts_of
from models.data.protocol import Design
from models.data.simulator import Simulator
from models.life.model import Structure
from models.numerics.arrays import Floats, Ints, ignoring_float_errors


def histories_of(design: Design) -> Histories:
    return Histories.of([arm.steps for arm in design.arms], [arm.profile for arm in design.arms])


def simulator_of(structure: Structure, theta: Floats, design: Design) -> Simulator:
    """Replays `design` with lives from `structure` at `theta`, of shape (size,)."""
    return Simulator(design, ModelLives(structure, theta, histories_of(design)))


class ModelLives:
    """The simulator's `Lives`, from `structure` at `theta`."""

    @ignoring_float_errors
    def __init__(self, structure: Structure, theta: Floats, histories: Histories) -> None:
        self.histories = histories
        self.causes = tuple(cause for cause in structure.causes if cause is not None)
        self._structure = structure
        log_scale, log_shape = structure.log_scale_and_shape(theta[None], histories)
        self._rate, self._log_shape = np.exp(-log_scale[0]), log_shape[0]

    def cumulative_hazard(self, times: Floats) -> Floats:
        return self._hazard_by_cause(times).sum(axis=0)

    def _hazard_by_cause(self, times: Floats) -> Floats:
        """(causes, arms, times)."""
        closed = np.isfinite(times)
        dwell = dwell_times(np.where(closed, times, 0), self.histories.ends[:, None])
        exposure = np.einsum("ask,cak->cas", dwell, self._rate)
        hazard = -self._structure.distribution.log_survival(np.log(exposure), self._log_shape[..., None])
        return np.where(closed, np.where(times > 0, hazard, 0), np.inf)

    def failures_within(self, start: Floats, end: Floats, cell: Ints, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """Pick the first cause, in their order, that would strike within the segment. The earlier ones would not,
        the later ones are free, and whichever comes soonest is observed."""
        causes = len(self._rate)
        before = self._hazard_by_cause(start).reshape(causes, -1)
        within = np.maximum(self._hazard_by_cause(end).reshape(causes, -1) - before, 0)
        arm = cell // end.shape[1]
        first: Ints | int = 0
        if causes > 1:
            reached = np.expm1(-np.cumsum(within, axis=0))
            first = (rng.random(len(cell)) >= (reached[:-1] / reached[-1])[:, cell]).sum(axis=0)
        latent = np.empty((causes, len(cell)))
        for cause in range(causes):
            chance = np.where(first == cause, -np.expm1(-within[cause])[cell], 1.0)
            hazard = before[cause][cell] - np.log1p(-rng.random(len(cell)) * chance)
            exposure = np.exp(self._structure.distribution.log_exposure(hazard, self._log_shape[cause][arm]))
            latent[cause] = np.where(first <= cause, self._time_at(exposure, self._rate[cause], arm), np.inf)
        time = np.clip(latent.min(axis=0), 1e-300, np.minimum(end.ravel(), 1e300)[cell])
        return time, latent.argmin(axis=0) if causes > 1 else np.full(len(cell), len(self.causes) - 1)

    def _time_at(self, exposure: Floats, rate: Floats, arm: Ints) -> Floats:
        if self.histories.steps == 1:
            return exposure / rate[:, 0][arm]
        starts = self.histories.starts
        used = starts_of(np.cumsum(np.where(np.isfinite(starts), self.histories.ends - starts, 0) * rate, axis=1))
        step = (exposure[:, None] > used[arm, 1:]).sum(axis=1)
        return starts[arm, step] + (exposure - used[arm, step]) / rate[arm, step]
