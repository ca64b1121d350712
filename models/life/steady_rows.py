"""The commonest rows, summed directly: timed failures and survivors of a log-location-scale life at constant stress.

With z = k · u and k = shape^±1, a row's term is g(z), plus ln k − u for a failure. So every derivative is a weighted
sum of g′ and g″ against 1, z and the scale's basis, and no jet has to be formed. Replays spend their time here.
"""

import numpy as np

from models.data.life_data import Censoring
from models.life.bases import Bases
from models.life.distributions import LogLocationScale
from models.numerics.arrays import Floats, Ints, row_product, take_samples, weighted_row_sums
from models.numerics.derivatives import Derivatives


def are_steady_rows(bases: Bases, censoring: Censoring) -> bool:
    population = bases.population
    has_one_shape = population.shape is not None and population.shape.is_constant
    return (
        bases.steady
        and has_one_shape
        and isinstance(population.distribution, LogLocationScale)
        and censoring <= Censoring.RIGHT
    )


class SteadyRows:
    """`count` and `time` have shape (samples or 1, rows). A failure's term includes its −ln scale."""

    def __init__(self, bases: Bases, censoring: Censoring, history: Ints, time: Floats, count: Floats) -> None:
        distribution = bases.population.distribution
        assert isinstance(distribution, LogLocationScale)
        self._power, self._known_log_shape, self._count = distribution.power, bases.shape_offset[:1], count
        self._terms = distribution.family.density if censoring == Censoring.EXACT else distribution.family.survival
        self._basis = basis = bases.scale[:, 0].take(history, axis=0)
        self._pairs = np.triu_indices(basis.shape[1])
        self._products = basis[:, self._pairs[0]] * basis[:, self._pairs[1]]
        log_time = np.log(time)
        self._shifted_log_time = log_time - bases.offset[:, 0].take(history) if bases.offset.any() else log_time
        is_failure = float(censoring == Censoring.EXACT)
        self._failures = is_failure * count.sum(axis=1)
        self._total_log_time = weighted_row_sums(count, log_time) if is_failure else np.zeros(1)

    def _standardised(self, theta: Floats, samples: Ints | slice) -> tuple[Floats, Floats]:
        """z, and ln k."""
        split = self._basis.shape[1]
        log_steepness = self._power * (theta[:, split] if theta.shape[1] > split else self._known_log_shape)
        z = take_samples(self._shifted_log_time, samples) - row_product(theta[:, :split], self._basis.T)
        z *= np.exp(log_steepness)[:, None]
        return z, log_steepness

    def _total(self, terms: Floats, log_steepness: Floats, samples: Ints | slice) -> Floats:
        jacobian = take_samples(self._failures, samples) * log_steepness - take_samples(self._total_log_time, samples)
        return weighted_row_sums(take_samples(self._count, samples), terms) + jacobian

    def value(self, theta: Floats, samples: Ints | slice) -> Floats:
        z, log_steepness = self._standardised(theta, samples)
        return self._total(self._terms(z)[0], log_steepness, samples)

    def add(self, theta: Floats, samples: Ints | slice, total: Derivatives) -> None:
        z, log_steepness = self._standardised(theta, samples)
        terms, slope, curve = self._terms(z)
        count, split, steepness = (
            take_samples(self._count, samples),
            self._basis.shape[1],
            np.exp(log_steepness)[:, None],
        )
        value, gradient, hessian = total
        value += self._total(terms, log_steepness, samples)
        is_alike = slope is curve
        slope = count * slope
        curve = slope if is_alike else count * curve
        along_basis = row_product(slope, self._basis)
        gradient[:, :split] -= steepness * along_basis
        in_pairs = steepness**2 * row_product(curve, self._products)
        for pair, (first, second) in enumerate(zip(*self._pairs, strict=True)):
            hessian[:, first, second] += in_pairs[:, pair]
            if first != second:
                hessian[:, second, first] += in_pairs[:, pair]
        if gradient.shape[1] > split:
            slope_by_z, curve = weighted_row_sums(slope, z), curve * z
            mixed = self._power * steepness * (along_basis + row_product(curve, self._basis))
            gradient[:, split] += self._power * (slope_by_z + take_samples(self._failures, samples))
            hessian[:, :split, split] -= mixed
            hessian[:, split, :split] -= mixed
            hessian[:, split, split] += slope_by_z + weighted_row_sums(curve, z)
