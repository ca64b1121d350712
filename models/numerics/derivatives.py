"""Values with their gradients and Hessians, for a batch of points."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from models.numerics.arrays import Floats, Ints, ignoring_float_errors

# Working parameters are standardised, so one step suits them all: about nine digits in a gradient, six in a Hessian.
_GRADIENT_STEP, _HESSIAN_STEP = 1e-5, 2e-4


class Derivatives(NamedTuple):
    """Of shape (points,), (points, size) and (points, size, size)."""

    value: Floats
    gradient: Floats
    hessian: Floats

    @classmethod
    def zeros(cls, points: int, size: int) -> "Derivatives":
        return cls(np.zeros(points), np.zeros((size, points)).T, np.zeros((size, size, points)).T)

    def part(self, points: slice) -> "Derivatives":
        return Derivatives(self.value[points], self.gradient[points], self.hessian[points])


# It is told which problem each point belongs to.
Objective = Callable[[Floats, Ints], Derivatives]


@ignoring_float_errors
def central_gradient(function: Callable[[Floats], Floats], points: Floats) -> Floats:
    """The gradient of a function that maps (..., size) to (...)."""
    shifts = _GRADIENT_STEP * np.eye(points.shape[-1])
    values = function(points[..., None, None, :] + np.stack([shifts, -shifts]))
    return (values[..., 0, :] - values[..., 1, :]) / (2 * _GRADIENT_STEP)


@ignoring_float_errors
def central_derivatives(function: Callable[[Floats, Ints], Floats], points: Floats, involved: Ints) -> Derivatives:
    """Both derivatives in the `involved` coordinates, from one call of `function(trials, index of their point)`."""
    count, size = points.shape
    first, second = np.triu_indices(len(involved), 1)
    single = _HESSIAN_STEP * np.eye(size)[involved]
    shifts = np.concatenate([single, single[first] + single[second]])
    trials = points[:, None] + np.concatenate([np.zeros((1, size)), shifts, -shifts])
    values = function(trials.reshape(-1, size), np.repeat(np.arange(count), trials.shape[1])).reshape(count, -1)
    centre, (ahead, behind) = values[:, :1], np.split(values[:, 1:], 2, axis=1)
    along_axis, along_pair = np.split((ahead + behind - 2 * centre) / _HESSIAN_STEP**2, [len(involved)], axis=1)
    result = Derivatives(centre[:, 0], np.zeros((count, size)), np.zeros((count, size, size)))
    result.gradient[:, involved] = (ahead - behind)[:, : len(involved)] / (2 * _HESSIAN_STEP)
    result.hessian[:, involved, involved] = along_axis
    mixed = (along_pair - along_axis[:, first] - along_axis[:, second]) / 2
    result.hessian[:, involved[first], involved[second]] = result.hessian[:, involved[second], involved[first]] = mixed
    return result
