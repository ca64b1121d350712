"""The life of a unit held at one condition, with its causes of failure acting in series."""

from dataclasses import dataclass

import numpy as np

from models.life.distributions import Distribution
from models.numerics.arrays import Floats, Ints, log_sum_exp
from models.numerics.roots import solve_increasing

# Integrals over time are cut into panels where each cause's cumulative hazard passes these values, so that the
# nodes follow the probability whatever the scales and shapes.
_PANEL_HAZARDS = np.concatenate([10.0 ** np.arange(-15, -1), np.geomspace(0.03, 600, 24)])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True, eq=False)
class Life:
    """`log_scale` and `log_shape` have shape (samples, causes). Results are logs, of shape (samples,)."""

    distribution: Distribution
    log_scale: Floats
    log_shape: Floats

    @property
    def _simple(self) -> bool:
        """One cause, or exponential causes, whose rates add."""
        return self.log_scale.shape[1] == 1 or not self.distribution.has_shape

    def log_rate(self) -> Floats:
        return -self.log_scale[:, 0] if self.log_scale.shape[1] == 1 else log_sum_exp(-self.log_scale, axis=1)

    def cumulative_hazard(self, log_time: Floats | float, samples: Ints | slice = slice(None)) -> Floats:
        u = np.asarray(log_time)[..., None] - self.log_scale[samples]
        return -self.distribution.log_survival(u, self.log_shape[samples]).sum(axis=1)

    def log_hazard(self, log_time: float) -> Floats:
        u = log_time - self.log_scale
        each = self.distribution.log_density(u, self.log_shape) - self.distribution.log_survival(u, self.log_shape)
        return log_sum_exp(each - self.log_scale, axis=1)

    def log_quantile(self, probability: float) -> Floats:
        hazard = -np.log1p(-np.array(probability))
        if self._simple:
            return self.distribution.log_exposure(hazard, self.log_shape[:, 0]) - self.log_rate()
        soonest = (self.distribution.log_exposure(hazard, self.log_shape) + self.log_scale).min(axis=1)
        return solve_increasing(
            lambda log_time, samples: np.log(self.cumulative_hazard(log_time, samples) / hazard),
            soonest,
            slope=1.0,
            reach=1e4,
            tolerance=1e-11,
        )

    def log_mean(self) -> Floats:
        if self._simple:
            return self.distribution.log_mean(self.log_shape[:, 0]) - self.log_rate()
        log_weight, u = self._quadrature(np.zeros_like(self.log_scale), np.inf)
        surviving = self.distribution.log_survival(u, self.log_shape[..., None]).sum(axis=1)
        finite = self.distribution.tail_index(self.log_shape).sum(axis=1) > 1
        return np.where(finite, log_sum_exp(log_weight + surviving, axis=1), np.inf)

    def log_odds_of(self, cause: int, exposure_before: Floats, length: float) -> Floats:
        """The odds that a failure within the next `length` of time is due to `cause` (Han and Kundu, §2)."""
        log_chance = -self.log_scale
        if self.distribution.has_shape:
            log_weight, u = self._quadrature(exposure_before, length)
            surviving = self.distribution.log_survival(u, self.log_shape[..., None])
            log_hazard = self.distribution.log_density(u, self.log_shape[..., None]) - surviving
            reaching = (log_weight + surviving.sum(axis=1))[:, None]
            log_chance = log_chance + log_sum_exp(log_hazard + reaching, axis=2)
        return log_chance[:, cause] - log_sum_exp(np.delete(log_chance, cause, axis=1), axis=1)

    def _quadrature(self, exposure_before: Floats, length: float) -> tuple[Floats, Floats]:
        """ln weights (samples, nodes) for ∫dt over (0, length], and ln exposure (samples, causes, nodes)."""
        log_before, log_shape = np.log(exposure_before)[..., None], self.log_shape[..., None]
        spent = np.where(np.isfinite(log_before), -self.distribution.log_survival(log_before, log_shape), 0)
        reached = self.distribution.log_exposure(np.minimum(spent + _PANEL_HAZARDS, 700), log_shape)
        gained = reached + np.log(np.maximum(-np.expm1(log_before - reached), 1e-16))
        edges = (gained + self.log_scale[..., None]).reshape(len(gained), -1)
        # Below the first edge nothing fails, but the time spent there still counts towards a mean.
        lead_in = np.minimum(edges.min(axis=1, keepdims=True), np.log(length)) - [32, 24, 16, 12, 8, 4, 2]
        edges = np.sort(np.minimum(np.concatenate([lead_in, edges], axis=1), np.log(length)), axis=1)
        half = np.diff(edges, axis=1)[..., None] / 2
        log_time = (edges[:, :-1, None] + half * (1 + _NODES)).reshape(len(edges), -1)
        log_weight = np.log(half * _WEIGHTS).reshape(len(edges), -1) + log_time
        return log_weight, np.logaddexp(log_before, log_time[:, None] - self.log_scale[..., None])
