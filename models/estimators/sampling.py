"""Metropolis–Hastings on many chains at once, and the measures of its convergence."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from models.numerics.arrays import Floats, log_sum_exp

CHAINS, KEPT_STEPS = 64, 512
_WARM_UP_STEPS = (60, 60, 120)
_THINNINGS = (1, 8)
_TAILS = 4.0  # degrees of freedom of the proposals


def _ranks(values: Floats) -> Floats:
    """Ties share their mean rank. Importing scipy.stats for this would slow the start of every worker."""
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[place]


@dataclass(frozen=True)
class Convergence:
    """The worst split R̂ and effective sample size over the parameters (Vehtari et al. 2021)."""

    r_hat: float
    effective_sample_size: float

    @property
    def converged(self) -> bool:
        return self.r_hat < 1.05 and self.effective_sample_size > 1000

    @classmethod
    def of(cls, draws: Floats) -> "Convergence":
        """`draws` has shape (chains × steps, parameters), chain by chain."""
        scores = special.ndtri(np.apply_along_axis(_ranks, 0, draws) / (len(draws) + 1))
        halves = scores.reshape(2 * CHAINS, -1, draws.shape[1])
        steps = halves.shape[1]
        within = halves.var(axis=1, ddof=1).mean(axis=0)
        total = within * (steps - 1) / steps + halves.mean(axis=1).var(axis=0, ddof=1)
        power = np.abs(np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * steps, axis=1)) ** 2
        autocovariance = np.fft.irfft(power.mean(axis=0), axis=0)[:steps] / (steps - 1)
        pairs = (1 - (within - autocovariance) / total).reshape(steps // 2, 2, -1).sum(axis=1)
        time = 2 * np.minimum.accumulate(np.maximum(pairs, 0), axis=0).sum(axis=0) - 1
        return cls(float(np.sqrt(total / within).max()), float(len(draws) / max(time.max(), 1)))


class _Proposals:
    """A mixture of multivariate t laws, used half for fresh draws and half for the shape of local moves."""

    def __init__(self, centres: Floats, covariances: Floats) -> None:
        self.centres, self.roots = centres, np.linalg.cholesky(covariances)
        self._whiten = np.linalg.inv(self.roots)
        self._log_height = np.log(np.einsum("cii->ci", self._whiten)).sum(axis=1)

    def log_density(self, points: Floats) -> Floats:
        distance = ((self._whiten @ (points - self.centres[:, None]).mT) ** 2).sum(axis=1)
        power = (_TAILS + points.shape[1]) / 2
        return log_sum_exp(self._log_height[:, None] - power * np.log1p(distance / _TAILS), axis=0)

    def draw(self, steps: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A centre and a deviation for each step of each chain."""
        chosen = rng.integers(len(self.centres), size=(steps, CHAINS))
        noise = rng.standard_normal((steps, CHAINS, self.centres.shape[1]))
        noise /= np.sqrt(rng.chisquare(_TAILS, (steps, CHAINS, 1)) / _TAILS)
        for index, root in enumerate(self.roots):
            noise[chosen == index] = noise[chosen == index] @ root.T
        return self.centres[chosen], noise


def _walk(
    log_density: Callable[[Floats], Floats], start: Floats, proposals: _Proposals, steps: int, rng: np.random.Generator
) -> Floats:
    centres, deviations = proposals.draw(steps, rng)
    thresholds = np.log(rng.random((steps, CHAINS)))
    point, height = start.copy(), log_density(start)
    path = np.empty((steps, *start.shape))
    for step in range(steps):
        fresh = step % 2 == 0
        trial = centres[step] + deviations[step] if fresh else point + deviations[step] / np.sqrt(start.shape[1])
        trial_height = log_density(trial)
        gain = trial_height - height + (proposals.log_density(point) - proposals.log_density(trial) if fresh else 0)
        accepted = gain > thresholds[step]
        point[accepted], height[accepted] = trial[accepted], trial_height[accepted]
        path[step] = point
    return path


def sample(
    log_density: Callable[[Floats], Floats], modes: Floats, covariances: Floats, rng: np.random.Generator
) -> Floats:
    """Draws, chain by chain, given the modes and their curvature. Slow mixing earns one longer, thinned run."""
    proposals = _Proposals(modes, covariances)
    point = modes[np.arange(CHAINS) % len(modes)]
    for steps in _WARM_UP_STEPS:
        path = _walk(log_density, point, proposals, steps, rng)
        point, seen = path[-1], path[steps // 3 :].reshape(-1, modes.shape[1])
        spread = np.atleast_2d(np.cov(seen.T)) + 1e-3 * covariances[0]
        # The adapted law counts twice, so that it makes at least half of the proposals.
        centres = np.concatenate([modes, [seen.mean(axis=0)] * 2])
        proposals = _Proposals(centres, np.concatenate([covariances, [spread] * 2]))
    for thinning in _THINNINGS:
        path = _walk(log_density, point, proposals, KEPT_STEPS * thinning, rng)[::thinning]
        point, draws = path[-1], path.transpose(1, 0, 2).reshape(-1, modes.shape[1])
        if Convergence.of(draws).converged:
            break
    return draws
