"""Life distributions, each as the law of the exposure that a unit has used when it fails.

Every function takes u = ln exposure (exposure = time / scale at constant stress) and s = ln shape. Scale and
shape mean what they mean in scipy.stats.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import special

from models.life.jet import Jet
from models.numerics.arrays import Floats, log_one_minus_exp
from models.numerics.incomplete_gamma import log_upper_gamma, trigamma
from models.numerics.interpolation import Tabulated

# Beyond this a term is so unlikely that the cap changes no decision, and padding rows stay finite.
LARGEST_EXPONENT = 300.0
_FEWEST_FOR_A_TABLE = 4000


@dataclass(frozen=True)
class Distribution(ABC):
    name: str
    label: str
    use: str
    has_shape: bool = True
    exponential_at_unit_shape: bool = False
    is_slow_to_invert: ClassVar[bool] = False

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickled by name, so that a worker's copy is still this very record.
        return _named, (self.name,)

    @abstractmethod
    def density(self, u: Floats, s: Floats) -> Jet:
        """ln f₀(e^u), the log density of the exposure."""

    @abstractmethod
    def survival(self, u: Floats, s: Floats) -> Jet:
        """ln S₀(e^u)."""

    @abstractmethod
    def log_exposure(self, cumulative_hazard: Floats, s: Floats) -> Floats:
        """The u at which −ln S₀ reaches `cumulative_hazard`."""

    @abstractmethod
    def log_mean(self, s: Floats) -> Floats:
        """ln of the mean at scale 1; infinite where there is none."""

    def log_survival(self, u: Floats, s: Floats) -> Floats:
        return self.survival(u, s).value

    def log_density(self, u: Floats, s: Floats) -> Floats:
        return self.density(u, s).value

    def log_exposures_at_one_shape(self, cumulative_hazard: Floats, s: float) -> Floats:
        """`log_exposure` for the many draws of a simulation, from a table if that is quicker."""
        if self.is_slow_to_invert and cumulative_hazard.size >= _FEWEST_FOR_A_TABLE:
            return _exposure_table(self.name, s)(np.log(cumulative_hazard))
        return self.log_exposure(cumulative_hazard, np.asarray(s))

    def tail_index(self, s: Floats) -> Floats:
        """The power of time with which survival falls; infinite where it falls faster than any."""
        return np.full(np.shape(s), np.inf)


def _named(name: str) -> Distribution:
    return DISTRIBUTIONS[name]


@lru_cache(maxsize=16)
def _exposure_table(name: str, s: float) -> Tabulated:
    return Tabulated(lambda log_hazard: _named(name).log_exposure(np.exp(log_hazard), np.asarray(s)), -12, 3)


def capped_exp(z: Floats) -> Floats:
    return np.exp(np.minimum(z, LARGEST_EXPONENT))


class Exponential(Distribution):
    def density(self, u: Floats, s: Floats) -> Jet:
        return self.survival(u, s)

    def survival(self, u: Floats, s: Floats) -> Jet:
        value = -capped_exp(u)
        return Jet(value, value, value)

    def log_exposure(self, cumulative_hazard: Floats, s: Floats) -> Floats:
        return np.log(cumulative_hazard) + np.zeros_like(s)

    def log_mean(self, s: Floats) -> Floats:
        return np.zeros_like(s)


_Derivatives = tuple[Floats, Floats, Floats]


class Family(NamedTuple):
    """A standard law of z: log density and log survival with two derivatives, and z at a cumulative hazard."""

    density: Callable[[Floats], _Derivatives]
    survival: Callable[[Floats], _Derivatives]
    quantile: Callable[[Floats], Floats]
    log_moment: Callable[[Floats], Floats]


def _extreme_density(z: Floats) -> _Derivatives:
    minus_exp = -capped_exp(z)
    return z + minus_exp, 1 + minus_exp, minus_exp


def _extreme_survival(z: Floats) -> _Derivatives:
    minus_exp = -capped_exp(z)
    return minus_exp, minus_exp, minus_exp


def _normal_density(z: Floats) -> _Derivatives:
    return -0.5 * (z * z + np.log(2 * np.pi)), -z, np.full_like(z, -1.0)


def _normal_survival(z: Floats) -> _Derivatives:
    hazard = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))
    return special.log_ndtr(-z), -hazard, hazard * (z - hazard)


def _logistic_density(z: Floats) -> _Derivatives:
    value, slope, curve = _logistic_survival(z)
    return z + 2 * value, 1 + 2 * slope, 2 * curve


def _logistic_survival(z: Floats) -> _Derivatives:
    value = special.log_expit(-z)
    slope = np.expm1(value)
    return value, slope, slope * np.exp(value)


def _logistic_log_moment(order: Floats) -> Floats:
    return np.where(order < 1, -np.log(np.abs(np.sinc(order))), np.inf)


EXTREME_VALUE = Family(_extreme_density, _extreme_survival, np.log, lambda order: special.gammaln(1 + order))
NORMAL = Family(_normal_density, _normal_survival, lambda h: -special.ndtri_exp(-h), lambda order: order**2 / 2)
LOGISTIC = Family(_logistic_density, _logistic_survival, lambda h: h + log_one_minus_exp(-h), _logistic_log_moment)


@dataclass(frozen=True)
class LogLocationScale(Distribution):
    """z = u · shape^`power` follows `family`."""

    family: Family = EXTREME_VALUE
    power: int = 1

    def _jet(self, terms: Callable[[Floats], _Derivatives], u: Floats, s: Floats) -> Jet:
        steepness = np.exp(self.power * s)
        z = steepness * u
        value, slope, curve = terms(z)
        mixed = slope + z * curve
        in_s = z * slope if self.power > 0 else -z * slope
        return Jet(value, steepness * slope, steepness**2 * curve, in_s, (self.power * steepness) * mixed, z * mixed)

    def density(self, u: Floats, s: Floats) -> Jet:
        jet = self._jet(self.family.density, u, s)
        return jet._replace(value=jet.value + (self.power * s - u), u=jet.u - 1, s=jet.s + self.power)

    def survival(self, u: Floats, s: Floats) -> Jet:
        return self._jet(self.family.survival, u, s)

    def log_survival(self, u: Floats, s: Floats) -> Floats:
        return self.family.survival(np.exp(self.power * s) * u)[0]

    def log_exposure(self, cumulative_hazard: Floats, s: Floats) -> Floats:
        return self.family.quantile(cumulative_hazard) * np.exp(-self.power * s)

    def log_mean(self, s: Floats) -> Floats:
        return self.family.log_moment(np.exp(-self.power * s))

    def tail_index(self, s: Floats) -> Floats:
        return np.exp(s) if self.family is LOGISTIC else super().tail_index(s)


class Gamma(Distribution):
    is_slow_to_invert = True

    def density(self, u: Floats, s: Floats) -> Jet:
        shape, exposure = np.exp(s), capped_exp(u)
        in_s = shape * (u - special.digamma(shape))
        value = (shape - 1) * u - exposure - special.gammaln(shape)
        curve_in_s = in_s - shape**2 * trigamma(shape)
        return Jet(value, shape - 1 - exposure, -exposure, in_s, shape + np.zeros_like(u), curve_in_s)

    def survival(self, u: Floats, s: Floats) -> Jet:
        shape, exposure = np.exp(s), capped_exp(u)
        value, in_shape, curve_in_shape, hazard = log_upper_gamma(shape, np.minimum(u, LARGEST_EXPONENT))
        in_s = shape * in_shape
        mixed = hazard * (in_s - shape * (u - special.digamma(shape)))
        return Jet(value, -hazard, hazard * (exposure - shape - hazard), in_s, mixed, in_s + shape**2 * curve_in_shape)

    def log_survival(self, u: Floats, s: Floats) -> Floats:
        shape, u = np.broadcast_arrays(np.exp(s), np.minimum(u, LARGEST_EXPONENT))
        exposure = np.exp(u)
        lower = special.gammainc(shape, exposure)
        value = np.asarray(np.log1p(-lower))
        upper_half = lower > 0.5
        value[upper_half] = np.log(special.gammaincc(shape[upper_half], exposure[upper_half]))
        beyond_floats = (value < -600) | (u < -600)
        if beyond_floats.any():
            value[beyond_floats] = log_upper_gamma(shape[beyond_floats], u[beyond_floats])[0]
        return value

    def log_exposure(self, cumulative_hazard: Floats, s: Floats) -> Floats:
        shape, hazard = np.broadcast_arrays(np.exp(s), cumulative_hazard)
        early = hazard < 5
        exposure = np.empty(hazard.shape)
        exposure[early] = special.gammaincinv(shape[early], -np.expm1(-hazard[early]))
        exposure[~early] = special.gammainccinv(shape[~early], np.exp(-hazard[~early]))
        near_zero = (log_one_minus_exp(-hazard) + special.gammaln(shape + 1)) / shape
        return np.where(exposure > 1e-200, np.log(exposure), near_zero)

    def log_mean(self, s: Floats) -> Floats:
        return s


class BirnbaumSaunders(Distribution):
    """z = 2 sinh(u / 2) / shape is standard normal (Birnbaum and Saunders 1969)."""

    def _standardised(self, u: Floats, s: Floats) -> Jet:
        half = np.clip(u, -LARGEST_EXPONENT, LARGEST_EXPONENT) / 2
        z, slope = 2 * np.sinh(half) * np.exp(-s), np.cosh(half) * np.exp(-s)
        return Jet(z, slope, z / 4, -z, -slope, z)

    def _through_normal(self, terms: Callable[[Floats], _Derivatives], u: Floats, s: Floats) -> Jet:
        z = self._standardised(u, s)
        value, slope, curve = terms(z.value)
        return Jet(
            value,
            slope * z.u,
            slope * z.uu + curve * z.u**2,
            slope * z.s,
            slope * z.us + curve * z.u * z.s,
            slope * z.ss + curve * z.s**2,
        )

    def density(self, u: Floats, s: Floats) -> Jet:
        # The density of the exposure has the further factor dz/du · e^−u.
        jet, tilt = self._through_normal(_normal_density, u, s), np.tanh(u / 2)
        log_factor = np.logaddexp(u / 2, -u / 2) - np.log(2) - s - u
        return jet._replace(
            value=jet.value + log_factor, u=jet.u + tilt / 2 - 1, uu=jet.uu + (1 - tilt**2) / 4, s=jet.s - 1
        )

    def survival(self, u: Floats, s: Floats) -> Jet:
        return self._through_normal(_normal_survival, u, s)

    def log_exposure(self, cumulative_hazard: Floats, s: Floats) -> Floats:
        return 2 * np.arcsinh(NORMAL.quantile(cumulative_hazard) * np.exp(s) / 2)

    def log_mean(self, s: Floats) -> Floats:
        return np.log1p(np.exp(2 * s) / 2)


def _log_exponential_cdf(u: Floats) -> tuple[Floats, Floats, Floats]:
    """L = ln(1 − exp(−e^u)), L′ and L″/L′."""
    exposure = np.exp(np.clip(u, -LARGEST_EXPONENT, LARGEST_EXPONENT))
    with np.errstate(over="ignore"):
        odds = 1 / np.expm1(exposure)
    slope = exposure * odds
    # Below the cap L is u, to every digit.
    return np.minimum(u + LARGEST_EXPONENT, 0) - np.log1p(odds), slope, 1 - slope - exposure


class GeneralizedExponential(Distribution):
    """F₀ = (1 − e^−x)^shape (Gupta and Kundu 1999)."""

    is_slow_to_invert = True

    def density(self, u: Floats, s: Floats) -> Jet:
        shape, exposure = np.exp(s), capped_exp(u)
        log_cdf, slope, bend = _log_exponential_cdf(u)
        extra = (shape - 1) * slope
        value = s - exposure + (shape - 1) * log_cdf
        return Jet(
            value, extra - exposure, extra * bend - exposure, 1 + shape * log_cdf, shape * slope, shape * log_cdf
        )

    def survival(self, u: Floats, s: Floats) -> Jet:
        # With w = ln(−ln F₀), ln S₀ is the same function of w as the exponential's log CDF is of u.
        exposure = capped_exp(u)
        log_cdf, slope, bend = _log_exponential_cdf(u)
        late = exposure > 36
        w_slope = np.where(late, -exposure, slope / log_cdf)
        w_curve = np.where(late, -exposure, w_slope * (bend - w_slope))
        w = s + np.where(late, -exposure, np.log(-log_cdf))
        return Jet(w, w_slope, w_curve, 1.0, 0.0, 0.0).composed(*_log_exponential_cdf(w))

    def log_exposure(self, cumulative_hazard: Floats, s: Floats) -> Floats:
        log_root = log_one_minus_exp(-cumulative_hazard) * np.exp(-s)
        return np.where(log_root < -36, log_root, np.log(-log_one_minus_exp(log_root)))

    def log_mean(self, s: Floats) -> Floats:
        return np.log(special.digamma(np.exp(s) + 1) + np.euler_gamma)


DISTRIBUTIONS: dict[str, Distribution] = {
    distribution.name: distribution
    for distribution in (
        Exponential("exponential", "Exponential", "A constant failure rate; allows exact limits.", has_shape=False),
        LogLocationScale(
            "weibull",
            "Weibull",
            "The usual choice: wear-out above shape 1, early failures below.",
            exponential_at_unit_shape=True,
        ),
        LogLocationScale(
            "lognormal", "Lognormal", "Chemical ageing, fatigue and semiconductors.", family=NORMAL, power=-1
        ),
        LogLocationScale("loglogistic", "Log-logistic", "Like the lognormal, with heavier tails.", family=LOGISTIC),
        Gamma("gamma", "Gamma", "Failure after several shocks.", exponential_at_unit_shape=True),
        GeneralizedExponential(
            "generalized_exponential",
            "Generalized exponential",
            "The last of several redundant parts to fail; close to the gamma.",
            exponential_at_unit_shape=True,
        ),
        BirnbaumSaunders("birnbaum_saunders", "Birnbaum–Saunders", "A fatigue crack that grows cycle by cycle."),
    )
}
