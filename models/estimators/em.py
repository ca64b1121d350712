"""Ling's EM algorithm for one-shot devices with exponential (§3.3) or Weibull (§4.3) lives.

Each M-step is one Newton step, as in the thesis. Pairs of steps are extrapolated by SQUAREM (Varadhan and Roland
2008), and any move that lowers the likelihood is shortened.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from models.core.fit import Estimator, Fit
from models.data.life_data import LifeData
from models.errors import NoEstimate
from models.estimators.maximum_likelihood import maximum_likelihood
from models.life.exposure import Times
from models.life.jet import Jet
from models.life.structure import LifeStructure
from models.numerics.arrays import Floats, ignoring_float_errors
from models.numerics.derivatives import Derivatives
from models.numerics.incomplete_gamma import log_upper_gamma
from models.numerics.newton import ascent

_MOST_STEPS = 6000
_ONLY = np.zeros(1, dtype=int)


def _truncated_moments(power: int, nu: Floats) -> tuple[Floats, Floats]:
    """E[ξ^k e^(power·ξ)] for k = 0, 1, 2, for a standard extreme-value ξ below ν and above it: (4.22)–(4.28).

    They are derivatives of the incomplete gamma function in its shape, at shape power + 1.
    """
    log_upper, slope, curve, _ = log_upper_gamma(np.array(power + 1.0), nu)
    digamma, trigamma = special.digamma(power + 1), special.zeta(2, power + 1)

    def moments(mass: Floats, first: Floats, second: Floats) -> Floats:
        return np.array([mass, digamma * mass + first, (digamma**2 + trigamma) * mass + 2 * digamma * first + second])

    upper, hazard = np.exp(log_upper), np.exp(nu)
    below = moments(-np.expm1(log_upper), -upper * slope, -upper * (curve + slope**2)) / -np.expm1(-hazard)
    return below, (1 + power * hazard) * moments(np.ones_like(nu), slope, curve + slope**2)


class _Iteration:
    def __init__(self, structure: LifeStructure, data: LifeData) -> None:
        table = data.life_table
        used = table.at_risk[0] > 0
        self.likelihood, self._bases = structure.likelihood(data), structure.bases(data.histories)
        self._size, self._has_free_shape = structure.size, self._bases.population.has_free_shape
        self._history, self._time = table.history[used], table.time[used]
        self._tested, self._failed = table.at_risk[:, used], table.failed[:, used]
        self._times = Times(self._bases, self._history, self._time[None])

    def start(self) -> Floats:
        """Least squares on each group's exponential rate, at shape 1: (3.15)–(3.18) and §4.3.2."""
        tested, bases = self._tested[0], self._bases
        failed = np.clip(self._failed[0], 0.1 / tested, tested - 0.1 / tested)
        log_exposure = np.log(-np.log1p(-failed / tested)) * np.exp(-bases.shape_offset[self._history])
        log_scale = np.log(self._time) - log_exposure - bases.offset[self._history, 0]
        theta = np.zeros((1, self._size))
        theta[0, : bases.population.scale.size] = np.linalg.lstsq(bases.scale[self._history, 0], log_scale)[0]
        return theta

    def value(self, theta: Floats) -> float:
        return float(self.likelihood.value(theta, _ONLY)[0])

    def step(self, theta: Floats) -> Floats:
        at = self._times.exposure(theta)
        shape = np.exp(at.s)
        nu, share = np.clip(shape * at.u, -300, 300), self._failed / self._tested

        def expected(power: int) -> Floats:
            below, above = _truncated_moments(power, nu)
            return share * below + (1 - share) * above

        xi, (grown, xi_grown, xi2_grown) = expected(0)[1], expected(1)
        # The expected complete-data log-likelihood, (4.15)–(4.19); at shape 1 it is (3.8) and (3.13).
        jet = Jet(None, shape * (1 - grown), -(shape**2) * grown)
        if self._has_free_shape:
            jet = jet._replace(s=1 + xi - xi_grown, us=shape * (1 - grown - xi_grown), ss=xi - xi_grown - xi2_grown)
        total = Derivatives.zeros(*theta.shape)
        at.add(jet.weighted(self._tested), total.gradient, total.hessian)
        move, height = ascent(total.gradient, total.hessian)[0], self.value(theta)
        while np.abs(move).max() > 1e-14 and not self.value(theta + move) >= height - 1e-12 * abs(height):
            move /= 2
        return theta + move

    def accelerated(self, theta: Floats) -> tuple[Floats, int]:
        """The next point, and how many EM steps it took."""
        once = self.step(theta)
        twice = self.step(once)
        first, second = once - theta, twice - 2 * once + theta
        stretch = float(np.linalg.norm(first) / max(float(np.linalg.norm(second)), 1e-300))
        height = self.value(twice)
        while 1.5 < stretch < 1e12:
            leap = theta + 2 * stretch * first + stretch**2 * second
            if self.value(leap) >= height - 1e-13 * abs(height):
                return self.step(leap), 3
            stretch /= 2
        return twice, 2


@ignoring_float_errors
def expectation_maximisation(structure: LifeStructure, data: LifeData) -> Fit:
    """One sample. EM creeps on for ever where no maximum exists, so Newton's method settles that first."""
    newton = replace(maximum_likelihood(structure, data), estimator=Estimator("em"))
    if not newton.found[0]:
        return newton
    if newton.empty.any():
        raise NoEstimate("EM needs a failure at every level. Use the estimator 'mle', which gives a lower limit there.")
    iteration = _Iteration(structure, data)
    theta, steps = iteration.start(), 0
    while steps < _MOST_STEPS:
        theta, taken = iteration.accelerated(theta)
        steps += taken
        value, gradient, hessian = iteration.likelihood(theta, _ONLY)
        remaining, covariance, concave = ascent(gradient, hessian)
        if concave[0] and (remaining * gradient).sum() < 1e-14 and value[0] > newton.log_likelihood[0] - 1e-6:
            return replace(
                newton, theta=theta, covariance=covariance, log_likelihood=value, iterations=np.array([steps])
            )
    raise NoEstimate(f"EM had not reached the maximum after {steps} iterations. The estimator 'mle' does reach it.")
