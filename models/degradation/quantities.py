"""Life from the paths. At the mean change x = (time / scale)^power, the share of units past the limit is

    F = Φ((x − margin) / √(v + 2 c x + var(b) x²))

The margin is the distance from the start to the limit. For repeated readings v is var(a), and c is cov(a, b) with the
path's sign; for destructive ones v is noise², and the rest is 0.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from models.core.conditions import Use, use_of, versus_of
from models.core.links import LOG, LOGIT
from models.core.measure import Measure, ParameterMeasure
from models.core.quantity import Quantity
from models.degradation.paths import DEVIATIONS, VARIATION
from models.errors import NotApplicable
from models.numerics.arrays import Floats, ignoring_float_errors, log_one_minus_exp, log_sum_exp

if TYPE_CHECKING:
    from models.degradation.structure import DegradationStructure

_NODES, _WEIGHTS = special.roots_sh_legendre(80)
# Where units do not differ, a quantile has a kink in the deviations, at which no ascent settles. A constraint rounds it
# off by this share of the yardsticks, which elsewhere changes the spread of the lives by about 1 part in 10,000.
_ROUNDING = 1e-2
_NO_PROFILE = (
    "These readings were taken at constant stress, and do not show how wear adds up when the stress changes. Ask at a "
    "constant stress, such as the harshest of the profile."
)


class Crossing:
    """The law of the mean change x at which a unit passes the limit, for theta of shape (points, size)."""

    def __init__(self, structure: "DegradationStructure", theta: Floats, rounding: float = 0.0) -> None:
        values, sizes = structure.parameters.path_values(theta), structure.yardsticks
        self.margin, self.power = structure.margin(values), values.power
        self._at_start = (values.start_deviation if structure.repeated else values.noise) ** 2
        scatters: tuple[float | Floats, ...] = (sizes.scatter, sizes.rate_scatter * self.margin)
        for name, size in zip(DEVIATIONS, scatters, strict=True):
            if rounding and structure.parameters.place_of(name) is not None:
                self._at_start += (rounding * size) ** 2
        self._covariance, self._rate_variance = structure.sign * values.covariance, values.rate_deviation**2

    def variance(self, change: Floats) -> Floats:
        return np.maximum(self._at_start + change * (2 * self._covariance + self._rate_variance * change), 0)

    def probit(self, change: Floats) -> Floats:
        return (change - self.margin) / np.sqrt(self.variance(change))

    def log_hazard(self, change: Floats) -> Floats:
        """Per unit of ln x. NaN where more units return within the limit than pass it."""
        probit = self.probit(change)
        rising = self._at_start + self._covariance * (self.margin + change) + self._rate_variance * self.margin * change
        log_slope = np.log(rising * change) - 1.5 * np.log(self.variance(change))
        return log_slope - (probit**2 + np.log(2 * np.pi)) / 2 - special.log_ndtr(-probit)

    def log_quantile(self, probability: float) -> Floats:
        """Of x: −∞ if so many are past the limit from the start, and ∞ if so many never pass it."""
        z, variance = special.ndtri(probability), self.variance(self.margin)
        leaning = z * (self._covariance + self._rate_variance * self.margin)
        divisor = np.sqrt(leaning**2 + (1 - z**2 * self._rate_variance) * variance) - leaning
        beyond = np.where(divisor > 0, z * variance / divisor, np.where(variance > 0, z * np.inf, 0))
        log_change = np.log(np.maximum(self.margin + beyond, 0))
        return np.where(self.probit(np.zeros(1)) >= z, -np.inf, log_change)

    def log_mean_exposure(self) -> Floats:
        """ln E x^(1 / power), where all units wear at one rate. One that starts past the limit has a life of 0."""
        margin, deviation, exponent = (each[:, None] for each in (self.margin, self._at_start**0.5, 1 / self.power))
        lowest = np.maximum(-margin / deviation, -9.0)
        width = np.maximum(lowest, 0) + 9 + np.sqrt(exponent) - lowest
        # Squared nodes take the edge off the root at x = 0.
        z = lowest + width * _NODES**2
        weights = 2 * width * _NODES * _WEIGHTS / np.sqrt(2 * np.pi)
        return log_sum_exp(exponent * np.log(margin + deviation * z) - z**2 / 2 + np.log(weights), axis=1)


class VariationMeasure(ParameterMeasure):
    """A deviation or the correlation. Past its boundary theta only mirrors the model, so a held value stops there."""

    structure: "DegradationStructure"
    has_one_ridge = True

    def gap(self, theta: Floats, held: Floats) -> Floats:
        ends = self.link.linked(np.array([self.link.least, self.link.most]))
        return self.held(theta) - np.clip(held, *ends)

    def _is_undefined(self, theta: Floats) -> Floats:
        is_free_angle = self.parameter.role == "correlation" and not self.is_known
        return self.structure.parameters.has_no_correlation(theta) & is_free_angle

    def linked(self, theta: Floats) -> Floats:
        undefined = self._is_undefined(theta.reshape(int(np.prod(theta.shape[:-1])), theta.shape[-1]))
        return np.where(undefined.reshape(theta.shape[:-1]), np.nan, super().linked(theta))

    def held(self, theta: Floats) -> Floats:
        return super().linked(theta)

    def why_undefined(self, theta: Floats) -> str | None:
        if self._is_undefined(theta[None])[0]:
            return "A deviation is estimated as 0, so there is nothing to correlate."
        if self.value(theta[None])[0] in (self.link.least, self.link.most):
            return "The estimate lies on its boundary, and has no standard error. Use likelihood-ratio limits."
        return None


class WearMeasure(Measure):
    """A reliability is held as its probit, which is nearly linear in the paths."""

    structure: "DegradationStructure"

    def __init__(self, structure: "DegradationStructure", quantity: Quantity) -> None:
        super().__init__(structure, quantity)
        if quantity.type == "relative_risk":
            raise NotApplicable("A relative risk needs a model with several separate causes.")
        if quantity.under is not None:
            raise NotApplicable(_NO_PROFILE)
        kind, parameters, tested = quantity.type, structure.parameters, structure.histories
        self.link = LOGIT if kind == "reliability" else LOG
        # These make ln scale; for a rate its negative, and for an acceleration factor its difference.
        self._basis, self._offset = self._log_scale_at(use_of(quantity, structure.predictors, tested))
        self.is_linear = kind in ("rate", "acceleration_factor")
        if self.is_linear:
            self._basis, self._offset = -self._basis, -self._offset
        if kind == "acceleration_factor":
            basis, offset = self._log_scale_at(versus_of(quantity, structure.predictors, tested))
            self._basis, self._offset = self._basis + basis, self._offset + offset
        self.direction[parameters.scale.place] = -self._basis if kind == "hazard" else self._basis
        self.shifts_linearly = kind not in ("reliability", "hazard")
        self.needs_quadrature = kind == "mean_life" and not self._rates_differ
        if not self.is_linear:
            unused = {"noise"} if structure.repeated else set()
            if quantity.probability == 0.5:
                unused = {"noise", *VARIATION}
            self.involved[:] = [parameter.role not in unused for parameter in parameters.free]
        self.involved[parameters.scale.place] = self._basis != 0

    def _log_scale_at(self, use: Use) -> tuple[Floats, float]:
        basis, offset = self.structure.parameters.scale.basis(use.histories.step_conditions)
        return basis[0, 0], float(offset[0, 0])

    @property
    def _rates_differ(self) -> bool:
        return self.structure.repeated and self.structure.parameters.named("rate_deviation", None).fixed != 0

    def _log_scale(self, theta: Floats) -> Floats:
        return self.structure.parameters.scale.coefficients(theta) @ self._basis + self._offset

    def _change(self, theta: Floats, crossing: Crossing, time: float) -> Floats:
        return np.exp(crossing.power * (np.log(time) - self._log_scale(theta)))

    def _linked(self, theta: Floats, rounding: float = 0.0) -> Floats:
        if self.is_linear:
            return self._log_scale(theta)
        quantity, crossing = self.quantity, Crossing(self.structure, theta, rounding)
        if quantity.type == "quantile":
            return self._log_scale(theta) + crossing.log_quantile(quantity.probability or 0.0) / crossing.power
        if quantity.type == "mean_life":
            return self._log_scale(theta) + (np.nan if self._rates_differ else crossing.log_mean_exposure())
        time = (quantity.time or 0.0) + (quantity.age or 0.0)
        change = self._change(theta, crossing, time)
        if quantity.type == "hazard":
            return crossing.log_hazard(change) + np.log(crossing.power / time)
        probit = crossing.probit(change)
        if not quantity.age:
            return self.linked_from_held(-probit)
        earlier = crossing.probit(self._change(theta, crossing, quantity.age))
        return _log_odds_of_lasting(earlier, probit)

    @ignoring_float_errors
    def held(self, theta: Floats) -> Floats:
        if self.link is not LOGIT or self.quantity.age:
            return super().held(theta)
        flat = theta.reshape(int(np.prod(theta.shape[:-1])), theta.shape[-1])
        crossing = Crossing(self.structure, flat)
        return -crossing.probit(self._change(flat, crossing, self.quantity.time or 0.0)).reshape(theta.shape[:-1])

    @ignoring_float_errors
    def held_from_linked(self, linked: Floats) -> Floats:
        if self.link is not LOGIT:
            return linked
        return -np.sign(linked) * special.ndtri_exp(special.log_expit(-np.abs(linked)))

    @ignoring_float_errors
    def linked_from_held(self, held: Floats) -> Floats:
        return special.log_ndtr(held) - special.log_ndtr(-held) if self.link is LOGIT else held

    @ignoring_float_errors
    def gap(self, theta: Floats, held: Floats) -> Floats:
        if self.quantity.type == "quantile":
            return self._linked(theta, _ROUNDING) - held
        if self.link is not LOGIT or self.quantity.age:
            return super().gap(theta, held)
        # Multiplied through by the deviation, so that it stays smooth where that is near 0.
        crossing = Crossing(self.structure, theta, _ROUNDING)
        change = self._change(theta, crossing, self.quantity.time or 0.0)
        return np.arcsinh((crossing.margin - change - held * np.sqrt(crossing.variance(change))) / crossing.margin)

    @ignoring_float_errors
    def why_undefined(self, theta: Floats) -> str | None:
        kind, linked = self.quantity.type, float(self.linked(theta[None])[0])
        if kind == "mean_life" and self._rates_differ:
            return (
                "The rates differ normally between units, so some never reach the limit, and there is no mean life. "
                "Ask for the median, the quantile at 0.5."
            )
        if np.isfinite(linked):
            return None
        if kind == "quantile" and linked > 0:
            return "The rates differ so much that this share of the units never reaches the limit."
        if kind == "quantile":
            return "By the estimate, this share of the units is past the limit from the start."
        values = self.structure.parameters.path_values(theta[None])
        if self.structure.repeated and not (values.start_deviation[0] or values.rate_deviation[0]):
            return "By the estimate all units reach the limit at the same time. Ask for the limits of a quantile."
        return "At this age the model has more units return within the limit than pass it. Ask for a plain reliability."


def _log_odds_of_lasting(earlier: Floats, later: Floats) -> Floats:
    """The logit of Φ(−later) / Φ(−earlier), from whichever tail keeps its digits."""
    log_failed = special.log_ndtr(later)
    in_lower_tail = log_failed + log_one_minus_exp(special.log_ndtr(earlier) - log_failed)
    log_earlier, log_later = special.log_ndtr(-earlier), special.log_ndtr(-later)
    in_upper_tail = log_earlier + log_one_minus_exp(log_later - log_earlier)
    return log_later - np.where(later < 0, in_lower_tail, in_upper_tail)


def wear_measure(structure: "DegradationStructure", quantity: Quantity) -> Measure:
    if quantity.type != "parameter":
        return WearMeasure(structure, quantity)
    measure = (VariationMeasure if quantity.name in VARIATION else ParameterMeasure)(structure, quantity)
    measure.reach = {"power": 5.0, "start": 1e4, "start_deviation": 1e3, "rate_deviation": 1e3}.get(
        quantity.name or "", measure.reach
    )
    return measure
