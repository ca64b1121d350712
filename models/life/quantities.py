"""Reliability, quantiles, mean life, hazard and ratios of lives, as functions of theta."""

from typing import TYPE_CHECKING

import numpy as np

from models.core.conditions import Use, use_of, versus_of
from models.core.links import LOG, LOGIT
from models.core.measure import Measure, ParameterMeasure
from models.core.quantity import Quantity
from models.errors import InvalidInput, NotApplicable
from models.life.bases import Bases, bases_of
from models.life.distributions import LogLocationScale
from models.life.laws import CauseLaw
from models.life.lifetime import Lifetime
from models.life.lives import Lives
from models.numerics.arrays import Floats, ignoring_float_errors, log_one_minus_exp
from models.numerics.derivatives import Derivatives

if TYPE_CHECKING:
    from models.life.structure import LifeStructure

_RISE_WITH_LIFE = ("reliability", "quantile", "mean_life")
_SHAPE_STEP = 1e-4
_JUMPING_QUANTILE = (
    "Under a cycle a quantile moves in jumps, so its slope at the estimate, on which these limits rest, can make them "
    "far too narrow or too wide. Use calibrated or likelihood-ratio limits."
)


def life_measure(structure: "LifeStructure", quantity: Quantity) -> Measure:
    if quantity.type != "parameter":
        return LifeMeasure(structure, quantity)
    measure = ParameterMeasure(structure, quantity)
    measure.has_one_ridge = _has_one_ridge(structure, [structure.laws[measure.causes[0]]])
    return measure


def _has_one_ridge(structure: "LifeStructure", laws: list[CauseLaw]) -> bool:
    """In (coefficients × shape, shape) such a likelihood is concave, and the quantity is held by a linear rule."""
    histories = structure.histories
    if not structure.parameters.is_linear or not all(law.is_plain for law in laws):
        return False
    if all(law.has_constant_hazard and law.scale.has_levels for law in laws):
        return True
    law, *others = laws
    if others or law.shape is None:
        return not others
    steady = not any(map(histories.changes_in_time, law.scale.predictor.stresses)) and not structure.by_step
    is_concave = isinstance(law.distribution, LogLocationScale)
    return steady and is_concave and law.shape.is_constant and histories.entered is None


class LifeMeasure(Measure):
    """`bases` are those of each of its causes' populations, at the condition of use, or else along `use`."""

    structure: "LifeStructure"

    def __init__(self, structure: "LifeStructure", quantity: Quantity, use: Use | None = None) -> None:
        super().__init__(structure, quantity)
        self.link = LOGIT if quantity.type in ("reliability", "relative_risk") else LOG
        competing = range(len(structure.laws)) if quantity.type == "relative_risk" else self.causes
        self.laws = [structure.laws[cause] for cause in competing]
        self._check_exists()
        predictors = [block.predictor for law in self.laws for block in law.blocks]
        self.bases = self._bases_at(use or use_of(quantity, predictors, structure.histories))
        if quantity.type == "acceleration_factor":
            self._versus = self._bases_at(versus_of(quantity, predictors, structure.histories))
        self._steady = all(each.steady for bases in self.bases for each in bases)
        self._find_direction()
        # ln life is then ln scale plus a function of the shape alone.
        self._is_simple = len(self.laws) == 1 and self.laws[0].is_plain and self._steady
        shifts = quantity.type != "hazard" and not quantity.age and structure.parameters.is_linear
        self.shifts_linearly = self._is_simple and shifts
        self.needs_quadrature = self._needs_quadrature()
        if quantity.type == "quantile" and any(step.cycle for step in quantity.under or ()) and not self._steady:
            self.slope_caveat = _JUMPING_QUANTILE
        if quantity.type == "acceleration_factor" and structure.model.ordered and len(self.laws) == 1:
            self.edge = 0.0 if self._is_ratio_of_scales else None
        held_linearly = quantity.type not in ("relative_risk", "mean_life", "hazard") and not quantity.age
        no_shape = quantity.type != "relative_risk" and all(law.has_constant_hazard for law in self.laws)
        self.has_one_ridge = (held_linearly or no_shape) and self._steady and _has_one_ridge(structure, self.laws)

    def _check_exists(self) -> None:
        quantity, laws = self.quantity, self.laws
        if quantity.type == "relative_risk" and len(laws) < 2:
            raise NotApplicable("A relative risk needs a model with several separate causes.")
        if (
            quantity.type == "relative_risk"
            and quantity.step
            and self.structure.histories.moves(self.structure.stresses)
        ):
            raise NotApplicable("Under ramps or cycles, ask for the share of failures at a constant stress.")
        if quantity.type == "rate" and any(law.weight for law in laws):
            raise NotApplicable("A rate is 1 / scale, and each population has its own. Ask for the hazard instead.")
        if quantity.type == "rate" and len(laws) > 1 and not all(law.has_constant_hazard for law in laws):
            raise InvalidInput.at("cause", "A rate is 1 / scale, and each cause has its own. Name the cause.")
        end = quantity.under[-1].end if quantity.under else np.inf
        latest = np.inf if quantity.type == "mean_life" else (quantity.time or 0) + (quantity.age or 0)
        if latest > end:
            raise InvalidInput.at(
                "under",
                f"The use profile ends at {end:g}, and this quantity looks further. Leave the last step's end open. "
                "Steps that repeat belong in a cycle.",
            )

    def _bases_at(self, use: Use) -> list[list[Bases]]:
        return [bases_of(law, use.histories, use.step) for law in self.laws]

    @property
    def _is_ratio_of_scales(self) -> bool:
        law, *others = self.laws
        return self.quantity.type == "acceleration_factor" and not (others or law.weight or law.threshold)

    def _needs_quadrature(self) -> bool:
        if self._steady and all(law.has_constant_hazard for law in self.laws):
            return False
        integrates = self.quantity.type in ("mean_life", "acceleration_factor", "relative_risk")
        return integrates and (len(self.laws) > 1 or not self._steady)

    def _find_direction(self) -> None:
        kind = self.quantity.type
        sign = 1 if kind in _RISE_WITH_LIFE else -1
        for index, (law, bases) in enumerate(zip(self.laws, self.bases, strict=True)):
            is_own = self.structure.laws.index(law) in self.causes
            for number, each in enumerate(bases):
                scale, shape = each.population.scale, each.population.shape
                flat = each.scale.reshape(each.offset.size, scale.size)
                gradient = flat[0] if each.steady else scale.closest(flat, np.ones(len(flat)))
                used = flat.any(axis=0)
                if kind == "acceleration_factor":
                    gradient = gradient - self._versus[index][number].scale[0, 0]
                    used = (gradient != 0) | (used & (not self._is_ratio_of_scales))
                if kind == "relative_risk" and not law.has_constant_hazard:
                    used = np.ones_like(used)
                self.direction[scale.place] = sign * is_own * scale.rising(gradient)
                self.involved[scale.place] = used if scale.is_linear else used.any()
                if shape and kind != "rate" and not self._is_ratio_of_scales:
                    self.involved[shape.place] = each.shape[0] != 0
            if kind != "rate" and not self._is_ratio_of_scales:
                for block in law.extensions:
                    self.involved[block.place] = True
                if law.susceptible and kind in ("reliability", "quantile", "hazard"):
                    self.direction[law.susceptible.place] = -sign

    def lifetime(self, theta: Floats) -> Lifetime:
        return Lifetime(Lives(self.laws, self.bases, theta))

    def _linked(self, theta: Floats) -> Floats:
        quantity = self.quantity
        if quantity.type == "relative_risk":
            return self._log_odds(theta)
        life = self.lifetime(theta)
        if quantity.type == "reliability":
            hazard = life.cumulative_hazard(np.log((quantity.time or 0.0) + (quantity.age or 0.0)))
            if quantity.age:
                hazard = hazard - life.cumulative_hazard(np.log(quantity.age))
            return -hazard - log_one_minus_exp(-hazard)
        if quantity.type == "quantile":
            return life.log_quantile(quantity.probability or 0.0)
        if quantity.type == "mean_life":
            return life.log_mean()
        if quantity.type == "hazard":
            return life.log_hazard(np.log(quantity.time or 0.0))
        if quantity.type == "rate":
            return life.log_rate()
        reference = Lifetime(Lives(self.laws, self._versus, theta))
        if self._is_ratio_of_scales:
            return life.log_rate() - reference.log_rate()
        return reference.log_mean() - life.log_mean()

    @ignoring_float_errors
    def why_undefined(self, theta: Floats) -> str | None:
        kind, causes = self.quantity.type, Lives(self.laws, self.bases, theta[None]).causes
        failing = -float(np.expm1(sum(cause.log_immune[0] for cause in causes)))
        if kind == "quantile" and failing <= (self.quantity.probability or 0):
            return f"Only {100 * failing:.4g}% of the units ever fail, so this share of failures is never reached."
        if kind in ("mean_life", "acceleration_factor") and failing < 1:
            return "Some units never fail, so there is no mean life. Ask for a reliability, or an early quantile."
        if kind in ("mean_life", "acceleration_factor") and any(
            law.distribution.name == "loglogistic" for law in self.laws
        ):
            return "A log-logistic life with a shape of 1 or less has no finite mean. Ask for a quantile."
        threshold = float(np.exp(min(cause.log_threshold[0] for cause in causes)))
        if kind in ("reliability", "hazard") and (self.quantity.time or 0) + (self.quantity.age or 0) <= threshold:
            return f"By the estimate nothing fails before {threshold:.4g}. Ask for the limits of the threshold instead."
        return None

    def _log_odds(self, theta: Floats) -> Floats:
        if self.quantity.step is None:
            return self.lifetime(theta).log_odds_of(self.causes[0], 0.0, np.inf)
        tested, step = self.structure.histories, self.quantity.step - 1
        # The units reach the step along the test's own path, with the factors that were asked for.
        histories = tested.take(np.zeros(1, dtype=int)).with_factors(self.bases[0][0].histories.factors)
        life = Lifetime(Lives.along(self.laws, histories, theta))
        return life.log_odds_of(self.causes[0], histories.starts[0, step], min(histories.ends[0, step], tested.stop))

    @ignoring_float_errors
    def gap(self, theta: Floats, held: Floats) -> Floats:
        if self.shifts_linearly:
            return theta @ self.direction + self._beside_scale(self._log_shape(theta), held)
        if self.quantity.type != "quantile":
            return super().gap(theta, held)
        wanted = -np.log1p(-(self.quantity.probability or 0.0))
        return np.log(wanted / self.lifetime(theta).cumulative_hazard(held))

    def gap_derivatives(self, theta: Floats, held: Floats) -> Derivatives:
        if not self.shifts_linearly:
            return super().gap_derivatives(theta, held)
        shape, log_shape = self.laws[0].shape, self._log_shape(theta)
        if shape is None or not self.involved[shape.place].any():
            return Derivatives(self.gap(theta, held), self.direction[None], np.zeros((1, 1, 1)))
        around = self._beside_scale(log_shape + _SHAPE_STEP * np.arange(-1, 2)[:, None], held)
        behind, centre, ahead = np.broadcast_to(around, (3, len(theta)))
        slope, curve = (ahead - behind) / (2 * _SHAPE_STEP), (ahead + behind - 2 * centre) / _SHAPE_STEP**2
        in_shape = np.zeros_like(self.direction)
        in_shape[shape.place] = self.bases[0][0].shape[0]
        return Derivatives(
            theta @ self.direction + centre,
            self.direction + slope[:, None] * in_shape,
            curve[:, None, None] * (in_shape[:, None] * in_shape),
        )

    def _log_shape(self, theta: Floats) -> Floats:
        shape, bases = self.laws[0].shape, self.bases[0][0]
        return (shape.coefficients(theta) if shape else theta[:, :0]) @ bases.shape[0] + bases.shape_offset[0]

    def _beside_scale(self, log_shape: Floats, held: Floats) -> Floats:
        """Where the gap shifts linearly, its part that the scale's coefficients have no share in."""
        quantity, distribution, offset = self.quantity, self.laws[0].distribution, self.bases[0][0].offset[0, 0]
        if quantity.type == "reliability":
            return offset + distribution.log_exposure(np.exp(-held), log_shape) - np.log(quantity.time or 0.0)
        if quantity.type == "quantile":
            return offset + distribution.log_exposure(-np.log1p([-(quantity.probability or 0.0)]), log_shape) - held
        if quantity.type == "mean_life":
            return offset + distribution.log_mean(log_shape) - held
        if quantity.type == "rate":
            return -offset - held
        return self._versus[0][0].offset[0, 0] - offset - held
