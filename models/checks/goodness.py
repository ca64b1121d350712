"""How far data lie from their fitted model, and the same distance in replays of the test."""

from collections.abc import Callable

import numpy as np
from scipy import special

from models.core.fit import Fit
from models.data.histories import Histories
from models.data.life_data import Censoring
from models.data.nonparametric import survival_after_each
from models.data.stress_path import starts_of
from models.life.structure import LifeStructure
from models.numerics.arrays import Floats, Ints, ignoring_float_errors
from models.simulation.replay import Replay

# Statistics on the scale of a chi-square that differ by less are equal, but for the refits' own error.
TIE = 1e-3


@ignoring_float_errors
def cumulative_hazards(
    structure: LifeStructure, theta: Floats, histories: Histories, history: Ints, time: Floats
) -> Floats:
    """Each cause's −ln S at `time` (samples or 1, times) along its column's history: (samples, causes, times)."""
    return structure.lives(theta, histories).cumulative_hazards(history, time)


def _interval_hazards(fit: Fit) -> Floats:
    """−ln of the chance of surviving each interval of grouped data, having entered it: (samples, intervals)."""
    table, histories = fit.data.life_table, fit.data.histories
    before, after = (
        cumulative_hazards(fit.structure, fit.theta, histories, table.history, time[None]).sum(axis=1)
        for time in (table.start, table.time)
    )
    return np.maximum(after - before, 0)


def expected_failures(fit: Fit) -> Floats:
    """In each interval of grouped data, given the units that entered it: (samples, intervals)."""
    return -fit.data.life_table.at_risk * np.expm1(-_interval_hazards(fit))


def _cells(fit: Fit) -> tuple[Floats, Floats]:
    """The observed and the expected failures of each interval, and then its survivors: (samples, 2 · intervals)."""
    table, hazards = fit.data.life_table, _interval_hazards(fit)
    at_risk = np.tile(table.at_risk, 2)
    chances = np.hstack([-np.expm1(-hazards), np.exp(-hazards)])
    return np.hstack([table.failed, table.at_risk - table.failed]), np.where(at_risk > 0, at_risk * chances, 0)


def residuals(fit: Fit) -> Floats:
    """Cox–Snell residuals of each row's time: under the model, a censored sample of unit exponentials."""
    return hazards_since_entry(fit, fit.data.last_seen)


def hazards_since_entry(fit: Fit, time: Floats) -> Floats:
    """The cumulative hazard of all causes that each row gathered under watch until its `time`: (samples, rows)."""
    histories, history = fit.data.histories, fit.data.history
    lives = fit.structure.lives(fit.theta, histories)
    hazards = lives.cumulative_hazards(history, time).sum(axis=1)
    if histories.entered is None:
        return hazards
    return hazards - lives.cumulative_hazards(history, histories.entered[None, history]).sum(axis=1)


@ignoring_float_errors
def max_distance(fit: Fit) -> Floats:
    """Ling §3.5: the largest gap between an observed and an expected number of failures."""
    return np.abs(fit.data.life_table.failed - expected_failures(fit)).max(axis=1)


@ignoring_float_errors
def deviance(fit: Fit) -> Floats:
    """2 Σ O ln(O / E): twice the log-likelihood that a free chance of failure in each interval would gain."""
    return np.maximum(2 * special.rel_entr(*_cells(fit)).sum(axis=1), 0)


@ignoring_float_errors
def pearson(fit: Fit) -> Floats:
    """Σ (O − E)² / E, over each interval's failures and survivors."""
    observed, expected = _cells(fit)
    return np.where(observed == expected, 0, (observed - expected) ** 2 / expected).sum(axis=1)


@ignoring_float_errors
def kolmogorov_smirnov(fit: Fit) -> Floats:
    """The largest gap between the residuals' Kaplan–Meier curve and e^−r, which pools all stresses and steps.

    Rounded times tie, and the curve then leaps past the model. So a tie is read at its middle, as one failure's step
    would be; and a failure in an interval is read at that interval's end.
    """
    values, data = residuals(fit), fit.data
    order = np.lexsort((np.broadcast_to(~data.failed, values.shape), values))
    count, model = np.take_along_axis(data.count, order, axis=1), np.exp(-np.take_along_axis(values, order, axis=1))
    after = survival_after_each(count * data.failed[order], count)
    before = 1 - starts_of(1 - after)
    timed = np.abs((before + after) / 2 - model) + (before - after) / (2 * count)
    gaps = np.where(data.censoring[order] == Censoring.EXACT, timed, np.abs(after - model))
    return np.where(count > 0, gaps, 0).max(axis=1)


def simulated_distances(
    replay: Replay, distance: Callable[[Fit], Floats], size: int, seed: np.random.SeedSequence
) -> Floats:
    """Each sample is refitted, as the data were. Without that the test would almost never reject."""
    fit, usable = replay.refit(size, np.random.default_rng(seed))
    return distance(fit)[usable]


def simulated_p_value(observed: float, simulated: Floats, tie: float = 0.0) -> float | None:
    """Counting the data as one more sample keeps the test's size (Davison and Hinkley 1997, §4.2)."""
    if not len(simulated):
        return None
    return float((1 + (simulated >= observed - tie - 1e-7 * abs(observed)).sum()) / (1 + len(simulated)))
