"""Drawing lives from a model, for the simulator."""

from collections.abc import Sequence

import numpy as np

from models.data.histories import Histories
from models.life.laws import CauseLaw
from models.life.lives import Lives
from models.numerics.arrays import Floats, Ints, ignoring_float_errors


class ModelLives:
    """The simulator's `Lives`, from `laws` at theta of shape (points, size)."""

    @ignoring_float_errors
    def __init__(self, laws: Sequence[CauseLaw], theta: Floats, histories: Histories) -> None:
        self.histories = histories
        self.causes = tuple(law.name for law in laws if law.name is not None)
        self._lives = Lives.along(laws, histories, theta)

    def cumulative_hazard(self, times: Floats) -> Floats:
        return self._hazard_by_cause(times).sum(axis=0)

    @ignoring_float_errors
    def _hazard_by_cause(self, times: Floats) -> Floats:
        """(causes, points, arms, times)."""
        point, arm = np.arange(self._lives.points)[:, None, None], np.arange(len(times))[:, None]
        closed = np.isfinite(times)
        log_time = np.log(np.where(closed, times, 0))
        return np.stack(
            [
                np.where(closed, cause.cumulative_hazard(log_time, point, arm), -cause.log_immune[point])
                for cause in self._lives.causes
            ]
        )

    def failures_within(self, start: Floats, end: Floats, cell: Ints, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """Pick the first cause, in their order, that would strike within the segment. The earlier ones would not,
        the later ones are free, and whichever comes soonest is observed."""
        causes = len(self._lives.causes)
        before = self._hazard_by_cause(start).reshape(causes, -1)
        within = np.maximum(self._hazard_by_cause(end).reshape(causes, -1) - before, 0)
        point, segment = np.divmod(cell, end.size) if self._lives.points > 1 else (0, cell)
        arm, latest = segment // end.shape[1], end.ravel()[segment]
        first: Ints | int = 0
        if causes > 1:
            reached = np.expm1(-np.cumsum(within, axis=0))
            first = (rng.random(len(cell)) >= (reached[:-1] / reached[-1])[:, cell]).sum(axis=0)
        latent = np.empty((causes, len(cell)))
        for index, cause in enumerate(self._lives.causes):
            chance = np.where(first == index, -np.expm1(-within[index])[cell], 1.0)
            hazard = before[index][cell] - np.log1p(-rng.random(len(cell)) * chance)
            latent[index] = np.where(first <= index, cause.log_time_at(hazard, point, arm, latest), np.inf)
        time = np.clip(np.exp(latent.min(axis=0)), 1e-300, np.minimum(latest, 1e300))
        return time, latent.argmin(axis=0) if causes > 1 else np.full(len(cell), len(self.causes) - 1)
