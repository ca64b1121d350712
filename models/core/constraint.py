"""The likelihood where "this quantity has this value", for a batch. Profiles, calibration and tests share it.

Theta moves freely across one direction, and along it as far as restores the value. The likelihood on this surface is
maximised by the same Newton iteration as a fit.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import null_space

from models.core.measure import Measure
from models.core.structure import LogLikelihood
from models.numerics.arrays import Bools, Floats, Ints, ignoring_float_errors
from models.numerics.derivatives import Derivatives
from models.numerics.newton import Maximum, maximise
from models.numerics.roots import solve_increasing

_TOLERANCE, _MOST_EVALUATIONS = 1e-4, 80


class Constraint:
    """`reference`, (size,), is a theta near which the search takes place. Only its `free` coordinates move.

    Methods take theta of shape (points, size), a value on the measure's held scale for each point, and the sample of
    the likelihood that each point belongs to.
    """

    @ignoring_float_errors
    def __init__(self, measure: Measure, likelihood: LogLikelihood, reference: Floats, free: Bools) -> None:
        self._measure, self._likelihood = measure, likelihood
        direction = measure.direction * free
        self._is_straight = measure.shifts_linearly and bool(direction.any())
        if self._is_straight:
            normal = direction
        else:
            normal = measure.gap_derivatives(reference[None], measure.held(reference[None])).gradient[0] * free
            if not direction @ normal > 1e-3 * np.linalg.norm(direction) * np.linalg.norm(normal):
                direction = normal if np.isfinite(normal).all() and normal.any() else direction
        self._along = direction / np.linalg.norm(direction)
        self._slope = float(normal @ self._along) if normal @ self._along > 0 else 1.0
        self.across = np.eye(len(free))[:, free] @ null_space(np.nan_to_num(self._along)[None, free])

    @ignoring_float_errors
    def restored(self, theta: Floats, held: Floats) -> Floats:
        """Theta moved onto the surface; NaN where no move along the direction reaches it."""
        if self._is_straight:
            return theta - (self._measure.gap(theta, held) / self._slope)[:, None] * self._along

        def gap(shift: Floats, points: Ints) -> Floats:
            return self._measure.gap(theta[points] + shift[:, None] * self._along, held[points]) / self._slope

        shift = solve_increasing(gap, np.zeros(len(theta)), 1.0, reach=1e5, tolerance=1e-9, first_step=4.0)
        return theta + np.where(np.isfinite(shift), shift, np.nan)[:, None] * self._along

    @ignoring_float_errors
    def nearest(self, peak: Floats, covariance: Floats, held: Floats) -> Floats:
        """Where the surface would be highest if it were flat, and the likelihood quadratic about its `peak`."""
        gap, normal, _ = self._measure.gap_derivatives(peak, held)
        leaning = np.einsum("bij,bj->bi", covariance, np.broadcast_to(normal, peak.shape))
        return peak - leaning * (gap / (leaning * normal).sum(axis=1))[:, None]

    def height(self, theta: Floats, held: Floats, samples: Ints) -> Floats:
        """The log-likelihood on the surface, or −∞."""
        return np.fmax(self._likelihood.value(self.restored(theta, held), samples), -np.inf)

    def _derivatives(self, theta: Floats, held: Floats, samples: Ints) -> tuple[Derivatives, Floats]:
        """Of the likelihood in the moves across, at theta on the surface; and how far along each such move leads."""
        height, gradient, hessian = self._likelihood(theta, samples)
        _, normal, bend = self._measure.gap_derivatives(theta, held)
        normal_slope = normal @ self._along
        multiplier = gradient @ self._along / normal_slope
        drift = -(normal @ self.across) / normal_slope[:, None]
        tangents = self.across + self._along[:, None] * drift[:, None]
        curvature = tangents.mT @ (hessian - multiplier[:, None, None] * bend) @ tangents
        return Derivatives(height, (gradient[:, None] @ tangents)[:, 0], curvature), drift

    @ignoring_float_errors
    def maximum(self, start: Floats, held: Floats, samples: Ints, tolerance: float = _TOLERANCE) -> Maximum:
        """The highest point of the surface, climbing from `start`. Its `point` is a whole theta."""
        start = self._measure.structure.parameters.off_boundary(start)
        # Each point's last place on the surface, from which the next is only a short way.
        last, last_move = start.copy(), np.zeros((len(start), self.across.shape[1]))
        drift = np.zeros_like(last_move)

        def place(move: Floats, points: Ints) -> Floats:
            step = move - last_move[points]
            guess = last[points] + step @ self.across.T
            if not self._is_straight:
                guess += np.clip((drift[points] * step).sum(axis=1), -4, 4)[:, None] * self._along
            return self.restored(guess, held[points])

        def objective(move: Floats, points: Ints) -> Derivatives:
            theta = place(move, points)
            derivatives, its_drift = self._derivatives(theta, held[points], samples[points])
            if not self._is_straight:
                reached = np.isfinite(derivatives.value + its_drift.sum(axis=1))
                moved = points[reached]
                last[moved], last_move[moved], drift[moved] = theta[reached], move[reached], its_drift[reached]
            return derivatives

        found = maximise(objective, last_move.copy(), tolerance, _MOST_EVALUATIONS)
        return replace(found, point=place(found.point, np.arange(len(start))))
