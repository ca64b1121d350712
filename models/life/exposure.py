"""Cumulative exposure at given times, with the chain rule from (ln exposure, ln shape) to one cause's theta."""

from dataclasses import dataclass

import numpy as np

from models.data.life_data import Histories, dwell_times
from models.life.distributions import Jet
from models.life.model import Bases
from models.numerics.arrays import Floats, Ints, row_product, take_samples


def weighted_outer(weights: Floats, left: Floats, right: Floats) -> Floats:
    """Σ_rows weight · left rightᵀ for each sample, as one matrix product."""
    if len(weights) <= right.shape[1]:
        return (left.T * weights[:, None, :]) @ right
    pairs = (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)
    return (pairs.T @ weights.T).reshape(left.shape[1], right.shape[1], len(weights)).transpose(2, 0, 1)


@dataclass
class Exposure:
    """u = ln exposure and s = ln shape at some times, of shape (samples, times), under constant stress."""

    u: Floats
    s: Floats
    shape_basis: Floats
    mean_basis: Floats  # −∂u/∂(scale coefficients)

    def gradients(self, jet: Jet) -> Floats:
        """The gradient of each time's term: (samples, times, one cause's theta)."""
        in_scale = -jet.u[..., None] * self.mean_basis
        return in_scale if jet.s is None else np.concatenate([in_scale, jet.s[..., None] * self.shape_basis], axis=-1)

    def add(self, jet: Jet, weights: Floats, gradient: Floats, hessian: Floats) -> None:
        """Add the weighted terms' derivatives to running totals."""
        split = self.mean_basis.shape[-1]
        slope = weights * jet.u
        gradient[:, :split] -= self._total(slope)
        hessian[:, :split, :split] += self._curvature(slope, weights * jet.uu)
        if jet.s is not None:
            mixed = self._outer(weights * jet.us, self.shape_basis)
            gradient[:, split:] += row_product(weights * jet.s, self.shape_basis)
            hessian[:, :split, split:] -= mixed
            hessian[:, split:, :split] -= mixed.transpose(0, 2, 1)
            hessian[:, split:, split:] += weighted_outer(weights * jet.ss, self.shape_basis, self.shape_basis)

    def _total(self, weights: Floats) -> Floats:
        return row_product(weights, self.mean_basis)

    def _outer(self, weights: Floats, right: Floats) -> Floats:
        return weighted_outer(weights, self.mean_basis, right)

    def _curvature(self, slope: Floats, curve: Floats) -> Floats:
        return self._outer(curve, self.mean_basis)


@dataclass
class SteppedExposure(Exposure):
    """Under step stress the mean basis averages the steps' bases by their shares of the exposure."""

    shares: Floats
    step_basis: Floats

    def _total(self, weights: Floats) -> Floats:
        return (weights[:, None, :] @ self.mean_basis)[:, 0]

    def _outer(self, weights: Floats, right: Floats) -> Floats:
        return (self.mean_basis * weights[..., None]).transpose(0, 2, 1) @ right

    def _curvature(self, slope: Floats, curve: Floats) -> Floats:
        flat = self.step_basis.reshape(-1, self.step_basis.shape[-1])
        within = weighted_outer((slope[..., None] * self.shares).reshape(len(slope), -1), flat, flat)
        return within + self._outer(curve - slope, self.mean_basis)


class Times:
    """Positive, finite times of shape (samples or 1, times), each on the stress history of its column."""

    def __init__(self, bases: Bases, histories: Histories, history: Ints, time: Floats) -> None:
        self._bases, self._history, self._time = bases, history, time
        self._ends = histories.ends[history] if histories.steps > 1 else None
        self._shape_basis = bases.shape.take(history, axis=0)
        if self._ends is None:
            self._steady_basis = bases.scale[:, 0].take(history, axis=0)
            self._shifted_log_time = np.log(time) - bases.offset[:, 0].take(history)

    def exposure(self, theta: Floats, samples: Ints | slice = slice(None)) -> Exposure:
        """`theta` holds one cause's coefficients, a row for each of `samples`."""
        split = self._bases.scale.shape[-1]
        for_scale, for_shape = theta[:, :split], theta[:, split:]
        # A constant shape stays one column, which broadcasts.
        s = row_product(for_shape, self._shape_basis.T) if for_shape.shape[1] > 1 else for_shape
        if self._ends is None:
            u = take_samples(self._shifted_log_time, samples) - row_product(for_scale, self._steady_basis.T)
            return Exposure(u, s, self._shape_basis, self._steady_basis)
        basis = self._bases.scale[self._history]
        log_scale = np.tensordot(for_scale, basis, axes=(1, 2)) + self._bases.offset[self._history]
        parts = dwell_times(take_samples(self._time, samples), self._ends) * np.exp(-log_scale)
        total = parts @ np.ones(parts.shape[-1])
        shares = parts / total[..., None]
        mean_basis = (shares.transpose(1, 0, 2) @ basis).transpose(1, 0, 2)
        return SteppedExposure(np.log(total), s, self._shape_basis, mean_basis, shares, basis)

    def weighted_log_scale(self, weights: Floats) -> tuple[Floats, Floats]:
        """Σ weight · ln scale at each time, as a linear function of the scale's coefficients: slope and constant."""
        if self._ends is None:
            return weights @ self._steady_basis, weights @ self._bases.offset[:, 0].take(self._history)
        step = (self._time[..., None] > self._ends).sum(axis=-1)
        basis, offset = self._bases.scale[self._history, step], self._bases.offset[self._history, step]
        return (weights[:, None, :] @ basis)[:, 0], (weights * offset).sum(axis=1)
