"""The life of a unit under one history of use, with its causes of failure acting in series."""

from functools import reduce

import numpy as np

from models.life.lives import Index, Lives
from models.numerics.arrays import Floats, Ints, log_sum_exp
from models.numerics.roots import solve_increasing

# Integrals over time are cut into panels where each population's cumulative hazard passes these values, so that the
# nodes follow the probability whatever the scales and shapes.
_PANEL_HAZARDS = np.concatenate([10.0 ** np.arange(-15, -1), np.geomspace(0.03, 600, 24)])
# Below the first edge nothing fails, but the time spent there still counts towards a mean.
_LEAD_IN = np.array([32.0, 24, 16, 12, 8, 4, 2])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# A mean follows this many changes of stress in a cycle, and then the cycle's average. That is good to five digits.
_MOST_CHANGES = 120


class Lifetime:
    """`lives` are on a single history. Times are logs, and results have shape (points,)."""

    def __init__(self, lives: Lives) -> None:
        self._causes, self._point = lives.causes, np.arange(lives.points)
        self._populations = [(cause, each) for cause in lives.causes for each in cause.populations]
        self._histories = self._populations[0][1].bases.histories
        self._steady = all(each.bases.steady for _, each in self._populations)

    @property
    def _rates_add(self) -> bool:
        return self._steady and all(cause.law.has_constant_hazard for cause in self._causes)

    def log_rate(self) -> Floats:
        """ln Σ 1 / scale over the causes, at a constant stress."""
        return reduce(np.logaddexp, (-cause.populations[0].log_scale[:, 0, 0] for cause in self._causes))

    def cumulative_hazard(self, log_time: Floats | float, point: Index | None = None) -> Floats:
        point = self._point if point is None else point
        return reduce(np.add, (cause.cumulative_hazard(np.asarray(log_time), point, 0) for cause in self._causes))

    def log_hazard(self, log_time: Floats | float) -> Floats:
        return reduce(np.logaddexp, (cause.log_hazard(np.asarray(log_time), self._point, 0) for cause in self._causes))

    def log_quantile(self, probability: float) -> Floats:
        """Infinite where fewer than this share of the units ever fail."""
        hazard = np.full(len(self._point), -np.log1p(-probability))
        if len(self._causes) == 1:
            return self._causes[0].log_time_at(hazard, self._point, 0)
        if self._rates_add:
            return np.log(hazard) - self.log_rate()
        reached = np.flatnonzero(hazard < -sum(cause.log_immune for cause in self._causes))
        soonest = np.min(
            [cause.log_time_at(hazard[reached] / len(self._causes), reached, 0) for cause in self._causes], axis=0
        )

        def gap(log_time: Floats, at: Ints) -> Floats:
            return np.log(self.cumulative_hazard(log_time, reached[at]) / hazard[0])

        result = np.full(len(hazard), np.inf)
        if len(reached):
            result[reached] = solve_increasing(gap, soonest, slope=1.0, reach=1e4, tolerance=1e-12)
        return result

    def log_mean(self) -> Floats:
        """ln ∫ S dt; infinite where some units never fail, or the tail is too long."""
        if self._rates_add:
            return -self.log_rate()
        mortal = [cause for cause in self._causes if not cause.law.susceptible]
        if not mortal:
            return np.full(len(self._point), np.inf)
        if len(self._causes) == 1 and self._steady:
            (cause,) = self._causes
            means = [
                weight + each.log_scale[:, 0, 0] + each.distribution.log_mean(each.log_shape[:, 0])
                for each, weight in zip(cause.populations, cause.log_weights, strict=True)
            ]
            return reduce(np.logaddexp, means, cause.log_threshold)
        periods = self._periods_followed()
        log_weight, log_time = self._quadrature(0.0, np.inf, periods)
        hazard = sum(cause.cumulative_hazard(log_time, self._point[:, None], 0, periods) for cause in self._causes)
        tail_index = sum(
            np.min([each.distribution.tail_index(each.log_shape[:, 0]) for each in cause.populations], axis=0)
            for cause in mortal
        )
        return np.where(tail_index > 1, log_sum_exp(log_weight - hazard, axis=1), np.inf)

    def log_odds_of(self, cause: int, start: float, end: float) -> Floats:
        """The odds that a failure in (start, end], at one stress, is due to `cause` (Han and Kundu, §2)."""
        point = self._point[:, None]
        if all(each.law.has_constant_hazard for each in self._causes):
            log_weight, log_time = np.zeros((1, 1)), np.log([[min(start + 1, (start + end) / 2) if start else 1e-300]])
        else:
            log_weight, log_time = self._quadrature(start, end, 0)
            log_weight = log_weight - self.cumulative_hazard(log_time, point)
        log_chances = np.stack(
            [log_sum_exp(each.log_hazard(log_time, point, 0) + log_weight, axis=1) for each in self._causes], axis=1
        )
        return log_chances[:, cause] - log_sum_exp(np.delete(log_chances, cause, axis=1), axis=1)

    def _periods_followed(self) -> int:
        pieces = self._histories.pieces
        return max(_MOST_CHANGES // pieces.step.shape[1], 8) if pieces else 0

    def _quadrature(self, start: float, end: float, periods: int) -> tuple[Floats, Floats]:
        """ln weights and ln times, each (points, nodes), for ∫dt over (start, end]."""
        point, log_start, log_length = self._point[:, None], np.log(start), np.log(end - start)
        edges = []
        for cause, population in self._populations:
            spent = -population.log_survival(np.array(log_start), point, 0)
            reached = population.log_time_at(np.minimum(spent + _PANEL_HAZARDS, 700), point, 0)
            edges.append(np.logaddexp(reached, cause.log_threshold[:, None]))
        if not self._steady:
            changes = self._histories.changes(0, end, periods)
            edges.append(np.tile(np.log(changes[changes > start]), (len(point), 1)))
        reached = np.concatenate(edges, axis=1)
        since = np.minimum(reached + np.log(np.maximum(-np.expm1(log_start - reached), 1e-16)), log_length)
        since = np.sort(np.concatenate([since.min(axis=1, keepdims=True) - _LEAD_IN, since], axis=1), axis=1)
        half = np.diff(since, axis=1)[..., None] / 2
        log_since = (since[:, :-1, None] + half * (1 + _NODES)).reshape(len(since), -1)
        log_weight = np.log(half * _WEIGHTS).reshape(len(since), -1) + log_since
        return log_weight, np.logaddexp(log_start, log_since)
