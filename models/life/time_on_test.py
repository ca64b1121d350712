"""Failures and time on test: in each step of each stress history, and at each free level of a scale."""

from dataclasses import dataclass

import numpy as np

from models.data.life_data import LifeData
from models.data.stress_path import dwell_times
from models.life.bases import Bases
from models.life.lives import PopulationLives
from models.numerics.arrays import Floats, Ints, ignoring_float_errors, slices


@dataclass(frozen=True, eq=False)
class TimeOnTest:
    """Of shape (samples, histories, steps). A failure in an interval is spread evenly over that interval."""

    failures: Floats
    time: Floats

    @classmethod
    def of(cls, data: LifeData) -> "TimeOnTest":
        histories = data.histories
        failures, time = np.zeros((2, data.samples, len(histories), histories.steps))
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
            if histories.entered is not None:
                dwell = dwell - dwell_times(histories.entered[history], histories.ends[history])
            failures += _by_history(count * share, history, len(histories))
            time += _by_history(count * dwell, history, len(histories))
        return cls(failures, time)


def _by_history(values: Floats, history: Ints, histories: int) -> Floats:
    samples, _, steps = values.shape
    if histories <= 64 and samples > 1:
        return np.tensordot(values, np.eye(histories)[history], axes=(1, 0)).transpose(0, 2, 1)
    flat = (np.arange(samples)[:, None, None] * histories + history[:, None]) * steps + np.arange(steps)
    return np.bincount(flat.ravel(), values.ravel(), samples * histories * steps).reshape(samples, histories, steps)


@ignoring_float_errors
def known_clock(bases: Bases, history: Ints, time: Floats, power: float) -> Floats:
    """The exposure that the known values give by `time`, to this `power`, less that at entry."""
    lives = PopulationLives(bases, np.zeros((1, bases.population.place.stop)))
    reached = np.exp(power * lives.log_exposure(np.log(time), 0, history))
    if bases.histories.entered is None:
        return reached
    at_entry = np.exp(power * lives.log_exposure(np.log(bases.histories.entered[history]), 0, history))
    return np.maximum(reached - at_entry, 0)


def level_totals(bases: Bases, data: LifeData, power: float = 1.0) -> tuple[Floats, Floats]:
    """Failures, and exposure with the coefficients at 0, summed along each column of the basis: (samples, columns).

    For a level, the second over the first is the estimate of its mean on the `known_clock`. With a `power` or a moving
    stress, each history must have one level.
    """
    if power == 1 and not bases.moving:
        cells, basis = TimeOnTest.of(data), bases.scale.reshape(bases.offset.size, -1)
        exposure = cells.time * np.exp(-bases.offset)
        return cells.failures.reshape(data.samples, -1) @ basis, exposure.reshape(data.samples, -1) @ basis
    exposure = known_clock(bases, data.history, (data.lower + data.last_seen) / 2, power)
    basis = bases.scale[data.history, 0]
    return (data.count * data.failed) @ basis, (data.count * exposure) @ basis


def visited_and_failing(bases: Bases, data: LifeData) -> tuple[Floats, Floats]:
    """For one sample, the scale's basis at the conditions that units were in, and at those in which they failed."""
    if not bases.moving:
        cells = TimeOnTest.of(data)
        return bases.scale[cells.time[0] > 0], bases.scale[cells.failures[0] > 0]
    failed = data.failed & (data.count[0] > 0)
    visited = bases.scale[data.units_by_history[0] > 0]
    return np.concatenate(list(visited)), bases.in_force(data.history[failed], data.upper[0, failed])[0]
