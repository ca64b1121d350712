"""Drawing lives from a model, for the simulator."""

from collections.abc import Sequence

import numpy as np

from models.data.histories import Histories
from models.life.laws import CauseLaw
from models.life.lives import Lives
from models.numerics.arrays import CACHED_CELLS, Floats, Ints, ignoring_float_errors, slices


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
        chances, arms = -np.expm1(-within), np.arange(end.size) // end.shape[1]

        def lives_of(index: int, cell: Ints, uniform: Floats, chance: Floats) -> tuple[Floats, Floats]:
            """The log times at which one cause strikes, if it has this chance to; and when their segments end."""
            point, segment = np.divmod(cell, end.size) if self._lives.points > 1 else (0, cell)
            hazard, latest = before[index].take(cell) - np.log1p(-uniform * chance), end.take(segment)
            return self._lives.causes[index].log_time_at(hazard, point, arms.take(segment), latest), latest

        if causes == 1:
            time = rng.random(len(cell))
            for piece in slices(len(cell), CACHED_CELLS):
                time[piece] = _time_by(*lives_of(0, cell[piece], time[piece], chances[0].take(cell[piece])))
            return time, np.broadcast_to(len(self.causes) - 1, len(cell))
        reached = np.expm1(-np.cumsum(within, axis=0))
        first = (rng.random(len(cell)) >= (reached[:-1] / reached[-1])[:, cell]).sum(axis=0)
        latent = np.empty((causes, len(cell)))
        for index in range(causes):
            chance = np.where(first == index, chances[index].take(cell), 1.0)
            log_time, latest = lives_of(index, cell, rng.random(len(cell)), chance)
            latent[index] = np.where(first <= index, log_time, np.inf)
        return _time_by(latent.min(axis=0), latest), latent.argmin(axis=0)


def _time_by(log_time: Floats, latest: Floats) -> Floats:
    """Positive and finite, and kept within its segment in spite of rounding."""
    return np.minimum(np.clip(np.exp(log_time), 1e-300, 1e300), latest)
