"""Failures and time on test in each cell: one step of one stress history."""

from dataclasses import dataclass

import numpy as np

from models.data.life_data import LifeData, dwell_times
from models.life.model import Bases
from models.numerics.arrays import Floats, Ints, slices


@dataclass(frozen=True, eq=False)
class TimeOnTest:
    """Of shape (samples, histories, steps). A failure in an interval is spread evenly over that interval."""

    failures: Floats
    time_on_test: Floats

    @classmethod
    def of(cls, data: LifeData) -> "TimeOnTest":
        histories = data.histories
        failures, time_on_test = np.zeros((2, data.samples, len(histories), histories.steps))
        for rows in slices(data.rows, 1_000_000 // histories.steps):
            history, count, failed = data.history[rows], data.count[:, rows, None], data.failed[rows]
            lower = data.lower[:, rows]
            upper = np.where(failed, data.upper[:, rows], lower)
            if histories.steps == 1:
                dwell, share = (lower + upper)[..., None] / 2, failed[:, None]
            else:
                ends = histories.ends[history]
                early, late = dwell_times(lower, ends), dwell_times(upper, ends)
                at_failure = (upper[..., None] > ends).sum(axis=-1, keepdims=True) == np.arange(histories.steps)
                width = (upper - lower)[..., None]
                share = np.divide(late - early, width, out=at_failure.astype(float), where=width > 0) * failed[:, None]
                dwell = (early + late) / 2
            failures += _by_history(count * share, history, len(histories))
            time_on_test += _by_history(count * dwell, history, len(histories))
        return cls(failures, time_on_test)

    def by_coefficient(self, bases: Bases) -> tuple[Floats, Floats]:
        """Failures and exposure at scale 1, summed along each column of a scale basis: (samples, coefficients)."""
        basis = bases.scale.reshape(-1, bases.scale.shape[-1])
        exposure = self.time_on_test * np.exp(-bases.offset)
        return self.failures.reshape(len(exposure), -1) @ basis, exposure.reshape(len(exposure), -1) @ basis


def _by_history(values: Floats, history: Ints, histories: int) -> Floats:
    samples, _, steps = values.shape
    if histories <= 64 and samples > 1:
        return np.tensordot(values, np.eye(histories)[history], axes=(1, 0)).transpose(0, 2, 1)
    flat = (np.arange(samples)[:, None, None] * histories + history[:, None]) * steps + np.arange(steps)
    return np.bincount(flat.ravel(), values.ravel(), samples * histories * steps).reshape(samples, histories, steps)
