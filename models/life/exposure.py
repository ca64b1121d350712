"""Cumulative exposure at given times, with the chain rule from (ln exposure, ln shape) to the coefficients."""

from dataclasses import dataclass

import numpy as np

from models.life.bases import Bases
from models.life.jet import Jet
from models.numerics.arrays import Floats, Ints, row_product, take_samples


def weighted_outer(weights: Floats, left: Floats, right: Floats) -> Floats:
    """Σ_rows weight · left rightᵀ for each sample, as one matrix product."""
    if len(weights) <= right.shape[1]:
        return (left.T * weights[:, None, :]) @ right
    pairs = (left[:, :, None] * right[:, None, :]).reshape(len(left), left.shape[1] * right.shape[1])
    return (pairs.T @ weights.T).reshape(left.shape[1], right.shape[1], len(weights)).transpose(2, 0, 1)


@dataclass
class Exposure:
    """u = ln exposure and s = ln shape at some times, of shape (samples, times), under constant stress."""

    u: Floats
    s: Floats
    shape_basis: Floats
    mean_basis: Floats  # −∂u/∂(scale coefficients)

    def gradients(self, jet: Jet) -> Floats:
        """The gradient of each time's term: (samples, times, the population's coefficients)."""
        in_scale = -jet.u[..., None] * self.mean_basis
        return in_scale if jet.s is None else np.concatenate([in_scale, jet.s[..., None] * self.shape_basis], axis=-1)

    def add(self, jet: Jet, gradient: Floats, hessian: Floats) -> None:
        """Add the terms' derivatives to running totals."""
        split = self.mean_basis.shape[-1]
        gradient[:, :split] -= self._total(jet.u)
        hessian[:, :split, :split] += self.curvature(jet.u, jet.uu)
        if self.shape_basis.shape[-1]:
            mixed = self._outer(jet.us, self.shape_basis)
            gradient[:, split:] += row_product(jet.s, self.shape_basis)
            hessian[:, :split, split:] -= mixed
            hessian[:, split:, :split] -= mixed.transpose(0, 2, 1)
            hessian[:, split:, split:] += weighted_outer(jet.ss, self.shape_basis, self.shape_basis)

    def _total(self, weights: Floats) -> Floats:
        return row_product(weights, self.mean_basis)

    def _outer(self, weights: Floats, right: Floats) -> Floats:
        return weighted_outer(weights, self.mean_basis, right)

    def curvature(self, slope: Floats, curve: Floats) -> Floats:
        """The Hessian in the scale's coefficients of Σ g(u), given g′ and g″ at each time."""
        return self._outer(curve, self.mean_basis)


@dataclass
class VaryingExposure(Exposure):
    """Where stress varies, the mean basis averages the bases of the path's nodes by their shares of the exposure.

    `shares` has shape (samples, times, nodes), and `node_basis` (samples or 1, times, nodes, coefficients).
    """

    shares: Floats
    node_basis: Floats

    def _total(self, weights: Floats) -> Floats:
        return (weights[:, None, :] @ self.mean_basis)[:, 0]

    def _outer(self, weights: Floats, right: Floats) -> Floats:
        return (self.mean_basis * weights[..., None]).transpose(0, 2, 1) @ right

    def curvature(self, slope: Floats, curve: Floats) -> Floats:
        weights = (slope[..., None] * self.shares).reshape(len(slope), -1)
        flat = self.node_basis.reshape(len(self.node_basis), weights.shape[1], self.node_basis.shape[-1])
        within = weighted_outer(weights, flat[0], flat[0]) if len(flat) == 1 else (flat * weights[..., None]).mT @ flat
        return within + self._outer(curve - slope, self.mean_basis)


class Times:
    """Positive, finite times of shape (samples or 1, times), each on the stress history of its column."""

    def __init__(self, bases: Bases, history: Ints, time: Floats) -> None:
        self._bases, self._history, self._time = bases, history, time
        self._shape_basis = bases.shape.take(history, axis=0)
        shape = bases.population.shape
        # A constant shape stays one column, which broadcasts.
        self._shape_varies = shape is not None and not shape.is_constant
        self._shape_offset = bases.shape_offset.take(history) if self._shape_varies else bases.shape_offset[:1]
        if bases.steady:
            self._steady_basis = bases.scale[:, 0].take(history, axis=0)
            self._shifted_log_time = np.log(time) - bases.offset[:, 0].take(history)
        elif bases.moving:
            self._moving_nodes = bases.nodes(history, time)

    def exposure(self, coefficients: Floats, samples: Ints | slice = slice(None)) -> Exposure:
        """`coefficients` are the scale's and then the shape's, a row for each of `samples`."""
        split = self._bases.scale.shape[-1]
        for_scale, s = coefficients[:, :split], self._log_shape(coefficients[:, split:])
        if self._bases.steady:
            u = take_samples(self._shifted_log_time, samples) - row_product(for_scale, self._steady_basis.T)
            return Exposure(u, s, self._shape_basis, self._steady_basis)
        if self._bases.moving:
            weights, basis, offset = (take_samples(each, samples) for each in self._moving_nodes)
            log_scale = (basis @ for_scale[:, None, :, None])[..., 0] + offset
        else:
            weights, basis, offset = self._bases.nodes(self._history, take_samples(self._time, samples))
            log_scale = np.tensordot(for_scale, basis, axes=(1, 2)) + offset
        parts = weights * np.exp(-log_scale)
        total = parts @ np.ones(parts.shape[-1])
        shares = parts / total[..., None]
        if self._bases.moving:
            mean_basis = (shares[..., None, :] @ basis)[..., 0, :]
        else:
            mean_basis, basis = (shares.transpose(1, 0, 2) @ basis).transpose(1, 0, 2), basis[None]
        return VaryingExposure(np.log(total), s, self._shape_basis, mean_basis, shares, basis)

    def _log_shape(self, coefficients: Floats) -> Floats:
        if self._shape_varies:
            return row_product(coefficients, self._shape_basis.T) + self._shape_offset
        return coefficients if coefficients.shape[1] else self._shape_offset[None]

    def log_scale_basis(self) -> tuple[Floats, Floats]:
        """Of the ln scale in force at each time: (samples or 1, times, coefficients), and its offset."""
        basis, offset = self._bases.in_force(self._history, self._time)
        return (basis[None], offset[None]) if self._bases.steady else (basis, offset)

    def weighted_log_scale(self, weights: Floats) -> tuple[Floats, Floats]:
        """Σ weight · ln scale at each time, as a linear function of the scale's coefficients: slope and constant."""
        if self._bases.steady:
            return weights @ self._steady_basis, weights @ self._bases.offset[:, 0].take(self._history)
        basis, offset = self.log_scale_basis()
        return (weights[:, None, :] @ basis)[:, 0], (weights * offset).sum(axis=1)
