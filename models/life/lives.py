"""Hazards and failure times along stress histories, for one theta or many. Values only; `likelihood` has derivatives.

Every method works element by element on arrays that broadcast: a time, as its log; the `point`, which is a row of
theta; and the `history`.
"""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np
from scipy import special

from models.data.histories import Histories
from models.data.stress_path import starts_of
from models.life.bases import Bases, bases_of
from models.life.laws import CauseLaw
from models.numerics.arrays import Floats, Ints, ignoring_float_errors, log_sum_exp
from models.numerics.roots import solve_increasing

Index = Ints | int


class PopulationLives:
    """`log_scale` has shape (points, histories, steps), and `log_shape` (points, histories)."""

    def __init__(self, bases: Bases, theta: Floats) -> None:
        population = bases.population
        self.bases, self.distribution = bases, population.distribution
        self._coefficients = population.scale.coefficients(theta)
        self.log_scale = np.tensordot(self._coefficients, bases.scale, axes=(1, 2)) + bases.offset
        for_shape = population.shape.coefficients(theta) if population.shape else theta[:, :0]
        self.log_shape = for_shape @ bases.shape.T + bases.shape_offset

    def _steady_log_scale(self, point: Index, history: Index) -> Floats:
        by_history = self.log_scale[..., 0]
        return by_history[point].take(history) if isinstance(point, int) else by_history[point, history]

    def log_exposure(self, log_time: Floats, point: Index, history: Index, smoothed_after: float = np.inf) -> Floats:
        """ln ∫₀ᵗ du / scale(u). See `Pieces.quadrature` for `smoothed_after`."""
        if self.bases.steady:
            return log_time - self._steady_log_scale(point, history)
        time, history = np.broadcast_arrays(np.exp(np.minimum(log_time, 700)), history)
        weights, basis, offset = self.bases.nodes(history, time, smoothed_after)
        if self.bases.moving:
            log_scale = (basis @ self._coefficients[point][..., None])[..., 0] + offset
        else:
            log_scale = self.log_scale[point, history]
        return np.log(np.where(weights > 0, weights * np.exp(-log_scale), 0).sum(axis=-1))

    def log_scale_at(self, log_time: Floats, point: Index, history: Index) -> Floats:
        if self.bases.steady:
            return self._steady_log_scale(point, history)
        # The log of a time that ends a step may come back a hair later.
        time, history = np.broadcast_arrays(np.exp(np.minimum(log_time, 700)) * (1 - 1e-14), history)
        basis, offset = self.bases.in_force(history, time)
        return (basis * self._coefficients[point]).sum(axis=-1) + offset

    def log_time(self, log_exposure: Floats, point: Index, history: Index, latest: Floats | float = np.inf) -> Floats:
        """The inverse of `log_exposure`. Past the time `latest`, a moving path is not followed: it is just later."""
        if self.bases.steady:
            return log_exposure + self._steady_log_scale(point, history)
        if self.bases.moving:
            return self._log_time_on_moving_path(*np.broadcast_arrays(log_exposure, point, history, np.log(latest)))
        exposure, used = np.exp(log_exposure), self._exposure_at_starts[point, history]
        step = (exposure[..., None] > used[..., 1:]).sum(axis=-1)
        remaining = exposure - self._exposure_at_starts[point, history, step]
        into_step = np.log(remaining) + self.log_scale[point, history, step]
        return np.logaddexp(np.log(self.bases.histories.starts[history, step]), into_step)

    @cached_property
    def _exposure_at_starts(self) -> Floats:
        histories = self.bases.histories
        lengths = np.where(np.isfinite(histories.starts), histories.ends - histories.starts, 0)
        return starts_of(np.cumsum(lengths * np.exp(-self.log_scale), axis=-1))

    def _log_time_on_moving_path(self, wanted: Floats, point: Ints, history: Ints, log_latest: Floats) -> Floats:
        result, finite = wanted.astype(float), np.isfinite(wanted)
        wanted, point, history, log_latest = (each[finite] for each in (wanted, point, history, log_latest))

        def gap(log_time: Floats, at: Ints) -> Floats:
            followed = np.minimum(log_time, log_latest[at])
            return self.log_exposure(followed, point[at], history[at]) + (log_time - followed) - wanted[at]

        assert self.bases.histories.pieces is not None
        pieces = self.bases.histories.pieces
        tested_span = np.where(np.isfinite(pieces.start), pieces.start + pieces.phase + pieces.reach, 0).max(axis=1)
        start = np.minimum(np.log(tested_span[history]), log_latest)
        if len(start):
            result[finite] = solve_increasing(gap, start, 1.0, reach=300.0, tolerance=1e-13, first_step=2.0)
        return result

    def log_survival(self, log_time: Floats, point: Index, history: Index, smoothed_after: float = np.inf) -> Floats:
        u = self.log_exposure(log_time, point, history, smoothed_after)
        inside = self.distribution.log_survival(np.where(np.isinf(u), 0, u), self.log_shape[point, history])
        return np.where(u == -np.inf, 0, np.where((u == np.inf) | (log_time == np.inf), -np.inf, inside))

    def log_density(self, log_time: Floats, point: Index, history: Index) -> Floats:
        u = self.log_exposure(log_time, point, history)
        inside = self.distribution.log_density(np.where(np.isinf(u), 0, u), self.log_shape[point, history])
        return np.where(np.isinf(u), -np.inf, inside - self.log_scale_at(log_time, point, history))

    def log_time_at(self, hazard: Floats, point: Index, history: Index, latest: Floats | float = np.inf) -> Floats:
        """When the cumulative hazard reaches `hazard`."""
        if isinstance(point, int) and (self.log_shape[point] == self.log_shape[point, 0]).all():
            u = self.distribution.log_exposures_at_one_shape(hazard, float(self.log_shape[point, 0]))
        else:
            u = self.distribution.log_exposure(hazard, self.log_shape[point, history])
        return self.log_time(u, point, history, latest)


class CauseLives:
    """The lives that one cause would give if it acted alone. The shares and the threshold have shape (points,)."""

    def __init__(self, law: CauseLaw, bases: Sequence[Bases], theta: Floats) -> None:
        self.law = law
        self.populations = [PopulationLives(each, theta) for each in bases]
        every = np.full(len(theta), np.inf)
        weight = law.weight.linked(theta)[:, 0] if law.weight else every
        susceptible = law.susceptible.linked(theta)[:, 0] if law.susceptible else every
        self.log_weights = [special.log_expit(weight), special.log_expit(-weight)][: len(bases)]
        self.log_susceptible, self.log_immune = special.log_expit(susceptible), special.log_expit(-susceptible)
        self.log_threshold = law.threshold.linked(theta)[:, 0] if law.threshold else -every

    def _past_threshold(self, log_time: Floats, point: Index) -> Floats:
        if not self.law.threshold:
            return log_time
        return log_time + np.log(np.maximum(-np.expm1(self.log_threshold[point] - log_time), 0))

    def cumulative_hazard(
        self, log_time: Floats, point: Index, history: Index, smoothed_after: float = np.inf
    ) -> Floats:
        running = self._past_threshold(log_time, point)
        surviving = [each.log_survival(running, point, history, smoothed_after) for each in self.populations]
        if not (self.law.weight or self.law.susceptible):
            return -surviving[0]
        shares = [self.log_susceptible[point] + weight[point] for weight in self.log_weights]
        failed = sum(-np.expm1(each) * np.exp(share) for each, share in zip(surviving, shares, strict=True))
        left = reduce(np.logaddexp, map(np.add, surviving, shares), self.log_immune[point])
        # Each form keeps its digits in its own tail.
        return -np.where(failed < 0.5, np.log1p(-failed), left)

    def log_densities(self, log_time: Floats, point: Index, history: Index) -> Floats:
        """Each population's part of the density, on a new first axis."""
        running = self._past_threshold(log_time, point)
        parts = zip(self.populations, self.log_weights, strict=True)
        return self.log_susceptible[point] + np.stack(
            [weight[point] + each.log_density(running, point, history) for each, weight in parts]
        )

    def log_hazard(self, log_time: Floats, point: Index, history: Index) -> Floats:
        if self.law.has_constant_hazard:
            return -self.populations[0].log_scale_at(log_time, point, history) + 0 * log_time
        log_density = log_sum_exp(self.log_densities(log_time, point, history), axis=0)
        return log_density + self.cumulative_hazard(log_time, point, history)

    def log_time_at(self, hazard: Floats, point: Index, history: Index, latest: Floats | float = np.inf) -> Floats:
        """When the cumulative hazard reaches `hazard`; infinite if too few units are susceptible."""
        if self.law.susceptible:
            hazard = -np.log1p(np.maximum(np.expm1(-hazard) * np.exp(-self.log_susceptible[point]), -1))
        if (is_reached := np.isfinite(hazard)).all():
            return self._log_time_at(hazard, point, history, latest)
        log_time = self._log_time_at(np.where(is_reached, hazard, 1.0), point, history, latest)
        return np.where(is_reached, log_time, np.inf)

    def _log_time_at(self, reachable: Floats, point: Index, history: Index, latest: Floats | float) -> Floats:
        """Among the susceptible units."""
        times = [each.log_time_at(reachable, point, history, latest) for each in self.populations]
        running = self._mixed_log_time(reachable, point, history, *times) if self.law.weight else times[0]
        return np.logaddexp(running, self.log_threshold[point]) if self.law.threshold else running

    def _mixed_log_time(self, hazard: Floats, point: Index, history: Index, first: Floats, second: Floats) -> Floats:
        """A mixture's quantile lies between those of its populations."""
        shape = first.shape
        hazard, point, history, first, second = (
            np.broadcast_to(each, shape).ravel() for each in (hazard, point, history, first, second)
        )

        def gap(log_time: Floats, at: Ints) -> Floats:
            its_point = np.asarray(point)[at]
            weights = [weight[its_point] for weight in self.log_weights]
            surviving = [each.log_survival(log_time, its_point, np.asarray(history)[at]) for each in self.populations]
            failed = sum(-np.expm1(each) * np.exp(weight) for each, weight in zip(surviving, weights, strict=True))
            left = np.where(failed < 0.5, np.log1p(-failed), np.logaddexp(*map(np.add, surviving, weights)))
            return np.log(-left / hazard[at])

        half = np.abs(first - second) / 2 + 1e-9
        found = solve_increasing(gap, (first + second) / 2, 1.0, reach=1.01 * half, tolerance=1e-12, first_step=half)
        return found.reshape(shape)


class Lives:
    """Several causes in series, at theta of shape (points, size)."""

    def __init__(self, laws: Sequence[CauseLaw], bases: Sequence[Sequence[Bases]], theta: Floats) -> None:
        self.points = len(theta)
        self.causes = [CauseLives(law, its_bases, theta) for law, its_bases in zip(laws, bases, strict=True)]

    @classmethod
    def along(cls, laws: Sequence[CauseLaw], histories: Histories, theta: Floats) -> "Lives":
        return cls(laws, [bases_of(law, histories) for law in laws], theta)

    @ignoring_float_errors
    def cumulative_hazards(self, history: Ints, time: Floats) -> Floats:
        """Each cause's −ln S at `time`, (points or 1, times), along its column's history: (points, causes, times)."""
        point, log_time = np.arange(self.points)[:, None], np.log(time)
        return np.stack([cause.cumulative_hazard(log_time, point, history) for cause in self.causes], axis=1)
