"""The marginal likelihood of the readings, in closed form with both derivatives, for a batch.

A unit's a and b move its readings only within the plane of 1 and u (`UnitLines`). So its likelihood is that of n − 2
independent residuals, times a bivariate normal for w, its mean reading and its component along u. With o = (1, 0) and
x = ±(last time / scale)^power · (mean, length), the mean of w is start · o + x, and its covariance is

    V = noise² · diag(1/n, 1) + var(a) · o oᵀ + cov(a, b) · (o xᵀ + x oᵀ) + var(b) · x xᵀ

Vectors in that plane have it as their first axis: (2, points, units).
"""

from typing import TYPE_CHECKING

import numpy as np

from models.data.readings import Readings
from models.degradation.paths import VARIATION, PathValues
from models.degradation.unit_lines import Line, UnitLines
from models.numerics.arrays import Floats, Ints, ignoring_float_errors, slices, take_samples
from models.numerics.derivatives import Derivatives

if TYPE_CHECKING:
    from models.degradation.structure import DegradationStructure

# So many points × units at once stay in the processor's cache.
_UNITS_AT_ONCE, _READINGS_AT_ONCE = 6000, 100_000
_LEVEL = np.array([1.0, 0.0])[:, None, None]


def _dot(left: Floats, right: Floats) -> Floats:
    return left[0] * right[0] + left[1] * right[1]


class _Plane:
    """The bivariate normal of each unit, in whitened coordinates: with V = L Lᵀ, a vector v becomes L⁻¹v."""

    def __init__(self, values: PathValues, path: Floats, observed: Floats, sizes: Ints) -> None:
        noise, start_variance = values.noise[:, None] ** 2, values.start_deviation[:, None] ** 2
        covariance, self.rate_variance = values.covariance[:, None], values.rate_deviation[:, None] ** 2
        # V changes by dx · leverᵀ + lever · dxᵀ.
        self.lever = covariance * _LEVEL + self.rate_variance * path
        first = noise / sizes + start_variance + (covariance + self.lever[0]) * path[0]
        self._shear = self.lever[0] * path[1] / first
        # The determinant as a sum of terms that are not negative, so that it keeps its digits at a correlation of ±1.
        unshared = self.rate_variance * (noise / sizes + start_variance * (1 - values.correlation[:, None] ** 2))
        second = noise + unshared * path[1] ** 2 / first
        self._roots = 1 / np.sqrt(first), 1 / np.sqrt(second)
        self.error = self.white(observed - values.start[:, None] * _LEVEL - path)
        self.log_density = -(np.log(first * second) + _dot(self.error, self.error)) / 2

    def white(self, vector: Floats) -> Floats:
        return np.stack([vector[0] * self._roots[0], (vector[1] - self._shear * vector[0]) * self._roots[1]])

    def slope(self, left: Floats, right: Floats) -> Floats:
        """Of the log density, as V changes by left · rightᵀ + right · leftᵀ. Both are whitened."""
        return _dot(left, self.error) * _dot(right, self.error) - _dot(left, right)


def _both_ways(left: Floats, right: Floats) -> tuple[Floats, Floats, Floats]:
    """The entries 11, 12 and 22 of left · rightᵀ + right · leftᵀ."""
    return 2 * left[0] * right[0], left[0] * right[1] + left[1] * right[0], 2 * left[1] * right[1]


class PathLikelihood:
    """Derivatives are taken in start, the scale's coefficients, ln power, noise², var(a), var(b) and cov(a, b), and
    then carried over to theta. A coordinate that no free parameter moves is left out."""

    @ignoring_float_errors
    def __init__(self, structure: "DegradationStructure", data: Readings) -> None:
        data = structure.noisy(data)
        self._parameters, self._sign, self._data = structure.parameters, structure.sign, data
        self._lines = UnitLines(data, structure.response.transform(data.value))
        basis, offset = structure.parameters.scale.basis(data.histories.step_conditions)
        self._basis, self._offset = basis[data.history, 0], offset[data.history, 0]
        log_slopes = np.add.reduceat(structure.response.log_slope(data.value), data.firsts, axis=1)
        self._constant = log_slopes - (data.sizes * np.log(2 * np.pi) + np.log(data.sizes)) / 2
        self._has_power = self._parameters.place_of("power") is not None
        self._has_variation = any(self._parameters.place_of(role) is not None for role in VARIATION)
        self._kept: Line | None = None
        if not (self._has_power and self._lines.depend_on_power):
            power = self._parameters.path_values(np.zeros((1, structure.size))).power
            (self._kept,) = self._lines.at(power, slice(None))
        self._at_once = _UNITS_AT_ONCE // data.units
        if self._kept is None:
            self._at_once = min(self._at_once, _READINGS_AT_ONCE // len(data.time))

    @ignoring_float_errors
    def value(self, theta: Floats, samples: Ints, /) -> Floats:
        result = np.empty(len(theta))
        for piece in slices(len(theta), self._at_once):
            result[piece] = _Terms(self, theta[piece], samples[piece], False).value
        return result

    @ignoring_float_errors
    def __call__(self, theta: Floats, samples: Ints, /) -> Derivatives:
        result = Derivatives.zeros(*theta.shape)
        for piece in slices(len(theta), self._at_once):
            terms = _Terms(self, theta[piece], samples[piece], True)
            result.value[piece] = terms.value
            result.gradient[piece], result.hessian[piece] = self._in_theta(theta[piece], *terms.derivatives())
        return result

    def _in_theta(self, theta: Floats, gradient: Floats, hessian: Floats) -> tuple[Floats, Floats]:
        parameters, values = self._parameters, self._parameters.path_values(theta)
        points, size = theta.shape
        jacobian, bending = np.zeros((points, gradient.shape[1], size)), np.zeros((points, size, size))
        noise = 1 + parameters.scale.size + self._has_power
        if (place := parameters.place_of("start")) is not None:
            jacobian[:, 0, place] = parameters.by_role["start"].matrix[0, 0]
        jacobian[:, 1:noise, parameters.scale.start : parameters.scale.start + noise - 1] = np.eye(noise - 1)
        if (place := parameters.place_of("noise")) is not None:
            jacobian[:, noise, place] = 2 * values.noise**2
            bending[:, place, place] = 4 * values.noise**2 * gradient[:, noise]
        if self._has_variation:
            self._add_variation(theta, gradient[:, -3:], jacobian[:, -3:], bending)
        return (gradient[:, None] @ jacobian)[:, 0], jacobian.mT @ hessian @ jacobian + bending

    def _add_variation(self, theta: Floats, gradient: Floats, jacobian: Floats, bending: Floats) -> None:
        """The chain rule from var(a), var(b) and cov(a, b), each a product of powers of the three parameters."""
        parameters, values = self._parameters, self._parameters.path_values(theta)
        factors = np.stack(values[-3:], axis=1)
        free = {
            index: place for index, role in enumerate(VARIATION) if (place := parameters.place_of(role)) is not None
        }
        slopes: dict[int, Floats | float] = {}
        for index, place in free.items():
            unit = parameters.by_role[VARIATION[index]].matrix[0, 0]
            if index == 2:
                slopes[index], curve = np.cos(theta[:, place]), -factors[:, 2]
            elif parameters.deviations_are_squares:
                slopes[index], curve = 2 * unit**2 * theta[:, place], 2 * unit**2
            else:
                slopes[index], curve = unit, np.zeros(1)
            others = np.delete(factors, index, axis=1).prod(axis=1)
            jacobian[:, 2, place] = others * slopes[index]
            bending[:, place, place] = gradient[:, 2] * others * curve
            if index < 2:
                jacobian[:, index, place] = 2 * factors[:, index] * slopes[index]
                bending[:, place, place] += 2 * gradient[:, index] * (slopes[index] ** 2 + factors[:, index] * curve)
            for earlier in slopes.keys() - {index}:
                mixed = gradient[:, 2] * factors[:, 3 - index - earlier] * slopes[index] * slopes[earlier]
                bending[:, place, free[earlier]] = bending[:, free[earlier], place] = mixed


class _Terms:
    """The units' terms at some points."""

    def __init__(self, owner: PathLikelihood, theta: Floats, samples: Ints, derivatives: bool) -> None:
        self._owner, data = owner, owner._data
        self._values = values = owner._parameters.path_values(theta)
        if owner._kept is None:
            self._line, *self._in_power = owner._lines.at(values.power, samples, derivatives)
        else:
            self._line, self._in_power = Line(*(take_samples(each, samples) for each in owner._kept)), []
        log_scale = owner._parameters.scale.coefficients(theta) @ owner._basis.T + owner._offset
        self._log_change = values.power[:, None] * (owner._lines.log_last - log_scale)
        self._change = owner._sign * np.exp(self._log_change)
        self._path = self._path_of(self._line)
        observed = np.stack(np.broadcast_arrays(take_samples(owner._lines.level, samples), self._line.along))
        self._plane = _Plane(values, self._path, observed, data.sizes)
        self._count, self._noise = take_samples(data.count, samples), values.noise[:, None] ** 2
        residuals = -((data.sizes - 2) * np.log(self._noise) + self._line.residual / self._noise) / 2
        self.value = self._total(self._plane.log_density + residuals + take_samples(owner._constant, samples))

    def _path_of(self, line: Line) -> Floats:
        return np.stack([self._change * line.mean, self._change * line.length])

    def _total(self, terms: Floats) -> Floats:
        return (terms * self._count).sum(axis=-1)

    def derivatives(self) -> tuple[Floats, Floats]:
        """For a coordinate that moves the whitened mean by m and the whitened V by W, with e the whitened error, the
        slope is e·m + (eᵀWe − tr W) / 2. Two have the curvature tr(W W′) / 2 − (m + We)·(m′ + W′e), plus the slope of
        their mixed move."""
        owner, plane, sizes = self._owner, self._plane, self._owner._data.sizes
        level, path, lever = plane.white(_LEVEL), plane.white(self._path), plane.white(plane.lever)
        upright = plane.white(_LEVEL[::-1])
        in_scale = -self._values.power[:, None] * path
        moves = [(level, (0.0, 0.0, 0.0)), (in_scale, _both_ways(in_scale, lever))]
        in_power = None
        if owner._has_power:
            in_power = mean_move = self._log_change * path
            if self._in_power:
                in_power = in_power + plane.white(self._path_of(self._in_power[0]))
                mean_move = in_power - self._in_power[0].along * upright
            moves.append((mean_move, _both_ways(in_power, lever)))
        noise, still = len(moves), np.zeros(2)
        of_level = level[0] ** 2, level[0] * level[1], level[1] ** 2
        moves.append((still, (of_level[0] / sizes, of_level[1] / sizes, of_level[2] / sizes + upright[1] ** 2)))
        if owner._has_variation:
            moves += [(still, of_level), (still, _both_ways(path, path / 2)), (still, _both_ways(level, path))]
        slopes, curves = self._of_first_moves(moves)

        def along_path(move: Floats) -> Floats:
            return _dot(move, plane.error) + plane.slope(move, lever)

        power = self._values.power[:, None]
        mixed = {(1, 1): -power * slopes[1] + plane.rate_variance * plane.slope(in_scale, in_scale)}
        if in_power is not None:
            again = self._log_change * (path + in_power)
            if self._in_power:
                first, second = self._in_power
                again = again + plane.white(self._log_change * self._path_of(first) + self._path_of(second))
            mixed[1, 2] = slopes[1] - power * along_path(in_power)
            mixed[1, 2] += plane.rate_variance * plane.slope(in_scale, in_power)
            mixed[2, 2] = along_path(again) + plane.rate_variance * plane.slope(in_power, in_power)
            if self._in_power:
                slopes[2] -= first.residual / (2 * self._noise)
                mixed[2, 2] -= second.along * _dot(upright, plane.error) + second.residual / (2 * self._noise)
                mixed[2, noise] = first.residual / (2 * self._noise**2)
        slopes[noise] += (self._line.residual / self._noise - (sizes - 2)) / (2 * self._noise)
        mixed[noise, noise] = ((sizes - 2) / 2 - self._line.residual / self._noise) / self._noise**2
        for index, move in ((1, in_scale), (2, in_power)):
            if owner._has_variation and move is not None:
                mixed[index, noise + 2], mixed[index, noise + 3] = plane.slope(move, path), plane.slope(move, level)
        return self._summed(slopes, curves, mixed)

    def _of_first_moves(self, moves: list) -> tuple[Floats, Floats]:
        """The slopes, (moves, points, units); and five parts of each move whose signed products make the curvature."""
        first, second = self._plane.error
        slopes, parts = np.empty((len(moves), *first.shape)), np.empty((len(moves), 5, *first.shape))
        for index, (mean, (w11, w12, w22)) in enumerate(moves):
            own = parts[index]
            own[0], own[1] = mean[0] + w11 * first + w12 * second, mean[1] + w12 * first + w22 * second
            own[2], own[3], own[4] = w11, w12, w22
            slopes[index] = (first * (mean[0] + own[0]) + second * (mean[1] + own[1]) - w11 - w22) / 2
        return slopes, parts

    def _summed(self, slopes: Floats, parts: Floats, mixed: dict[tuple[int, int], Floats]) -> tuple[Floats, Floats]:
        """Over the units. Move 1, that of ln scale, becomes one for each of its coefficients."""
        basis, count = self._owner._basis, self._count
        moves, points, coefficients = len(slopes), slopes.shape[1], basis.shape[1]
        place = np.arange(moves) + (np.arange(moves) > 1) * (coefficients - 1)
        scale, plain = slice(1, 1 + coefficients), np.delete(np.arange(moves), 1)
        size = moves + coefficients - 1
        gradient, hessian = np.zeros((points, size)), np.zeros((points, size, size))
        gradient[:, place[plain]], gradient[:, scale] = self._total(slopes[plain]).T, (slopes[1] * count) @ basis
        signed = parts * (np.array([-1, -1, 0.5, 1, 0.5])[:, None, None] * count)
        for first in range(moves):
            for second in range(first, moves):
                curve = np.einsum("kpu,kpu->pu", signed[first], parts[second])
                if (first, second) in mixed:
                    curve += mixed[first, second] * count
                if first == second == 1:
                    hessian[:, scale, scale] = (basis.T * curve[:, None]) @ basis
                elif 1 in (first, second):
                    other = place[first + second - 1]
                    hessian[:, other, scale] = hessian[:, scale, other] = curve @ basis
                else:
                    hessian[:, place[first], place[second]] = hessian[:, place[second], place[first]] = curve.sum(
                        axis=1
                    )
        return gradient, hessian
