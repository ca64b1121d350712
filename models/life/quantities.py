"""What users want to know, as functions of theta: parameters, reliability, quantiles, mean life and ratios."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from models.data.stress_path import Stress
from models.errors import InvalidInput, NotApplicable
from models.life.lifetime import Life
from models.life.model import Structure
from models.numerics.arrays import Floats, ignoring_float_errors, log_one_minus_exp, slices

QuantityType = Literal[
    "parameter", "reliability", "quantile", "mean_life", "rate", "acceleration_factor", "relative_risk"
]


@dataclass(frozen=True)
class Quantity:
    """The condition is `at`, a constant stress, or `step`, which counts from 1. No `cause` means all together."""

    type: QuantityType
    name: str | None = None
    cause: str | None = None
    time: float | None = None
    probability: float | None = None
    at: Stress | None = None
    step: int | None = None
    versus: Stress | None = None
    versus_step: int | None = None


class Link(NamedTuple):
    """The map from the whole line to a quantity's range, with its inverse and its slope."""

    value: Callable[[Floats], Floats]
    linked: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    least: float
    most: float


def _logistic_slope(x: Floats) -> Floats:
    return special.expit(x) * special.expit(-x)


IDENTITY = Link(np.asarray, np.asarray, np.ones_like, -np.inf, np.inf)
LOG = Link(np.exp, np.log, np.exp, 0.0, np.inf)
LOGIT = Link(special.expit, special.logit, _logistic_slope, 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Condition:
    """The predictors' bases at one constant stress."""

    scale: Floats
    offset: float
    shape: Floats

    @classmethod
    def of(cls, structure: Structure, at: Stress | None, step: int | None, field: str = "at") -> "Condition":
        if at is not None and step is not None:
            raise InvalidInput.at(field, "Give the condition as a stress or as a step, not as both.")
        if at and structure.scale.by_step:
            step, at = _step_with(structure, at, field), None
        if step is None and structure.scale.by_step and structure.histories.steps > 1:
            raise InvalidInput.at("step", "This model has a scale for each step. Say which step is meant.")
        stress = {name: np.array(value) for name, value in _stress_of(structure, at, step, field).items()}
        index = np.array((step or 1) - 1)
        scale, offset = structure.scale.basis(stress, index)
        return cls(scale, float(offset), structure.shape.basis(stress, index)[0] if structure.shape else np.zeros(0))

    def life(self, structure: Structure, theta: Floats, causes: list[int]) -> Life:
        for_scale, for_shape = structure.split(theta)
        log_scale, log_shape = for_scale[:, causes] @ self.scale + self.offset, for_shape[:, causes] @ self.shape
        return Life(structure.distribution, log_scale, log_shape)


def _step_with(structure: Structure, at: Stress, field: str) -> int:
    histories = structure.histories
    steps = [step + 1 for step in range(histories.steps) if at.items() <= histories.stress_at(0, step).items()]
    if len(steps) != 1:
        raise InvalidInput.at(
            field, "This model knows the scale only in the steps tested. Give a step, or fit a stress law."
        )
    return steps[0]


def _stress_of(structure: Structure, at: Stress | None, step: int | None, field: str) -> Stress:
    histories = structure.histories
    if step is not None and step > histories.steps:
        raise InvalidInput.at("step", f"The test has {histories.steps} step(s), so there is no step {step}.")
    for name in at or ():
        if name not in histories.stress:
            known = ", ".join(histories.stress) or "none"
            raise InvalidInput.at(field, f"There is no stress named '{name}'. The stresses are: {known}.")
    stress = dict(at or {})
    for name in structure.stresses:
        if name not in stress:
            tested = histories.stress[name] if step is None else histories.stress[name][:, step - 1]
            if tested.min() != tested.max():
                raise InvalidInput.at(field, f"Life depends on '{name}'. Give its value in '{field}'.")
            stress[name] = float(tested.flat[0])
    return stress


class Measure:
    """A quantity tied to a structure. `linked` gives it on its link's scale, for each row of theta.

    `direction` is a way to move theta along which the quantity only rises.
    """

    def __init__(self, structure: Structure, quantity: Quantity) -> None:
        self.structure, self.quantity = structure, quantity
        self.direction = np.zeros(structure.size)
        every = list(range(len(structure.causes)))
        self.causes = every if quantity.cause is None else [structure.cause_index(quantity.cause)]
        if quantity.type == "parameter":
            index = structure.index_of(quantity.name or "", quantity.cause)
            self.direction = structure.reporting[index]
            return
        self._check_causes()
        self._at = Condition.of(structure, quantity.at, quantity.step)
        along = self._at.scale if quantity.type in ("reliability", "quantile", "mean_life") else -self._at.scale
        if quantity.type == "acceleration_factor":
            self._versus = Condition.of(structure, quantity.versus, quantity.versus_step, "versus")
            along = along + self._versus.scale
        structure.split(self.direction[None])[0][0, self.causes] = along

    def _check_causes(self) -> None:
        if self.quantity.type == "relative_risk" and len(self.structure.causes) < 2:
            raise NotApplicable("A relative risk needs a model with several separate causes.")
        if self.quantity.type == "rate" and len(self.causes) > 1 and self.structure.shape:
            raise InvalidInput.at("cause", "A rate is 1 / scale, and each cause has its own. Name the cause.")

    @property
    def link(self) -> Link:
        if self.is_linear:
            index = self.structure.index_of(self.quantity.name or "", self.quantity.cause)
            return LOG if self.structure.parameters[index].positive else IDENTITY
        return LOGIT if self.quantity.type in ("reliability", "relative_risk") else LOG

    @property
    def is_linear(self) -> bool:
        return self.quantity.type == "parameter"

    @property
    def needs_quadrature(self) -> bool:
        combines = self.quantity.type == "relative_risk" or (
            len(self.causes) > 1 and self.quantity.type != "reliability"
        )
        return combines and self.structure.shape is not None

    @property
    def deciding_mean(self) -> int | None:
        """Among one cause's parameters, the one exponential mean that decides this quantity, if there is one."""
        if not self.structure.has_free_means or self.quantity.type in ("acceleration_factor", "relative_risk"):
            return None
        return int(np.argmax(self.direction != 0)) % self.structure.cause_size

    @ignoring_float_errors
    def linked(self, theta: Floats) -> Floats:
        flat = theta.reshape(-1, self.structure.size)
        if self.is_linear:
            return theta @ self.direction
        values = np.empty(len(flat))
        for piece in slices(len(flat), 200 if self.needs_quadrature else 20_000):
            values[piece] = self._linked(flat[piece])
        return values.reshape(theta.shape[:-1])

    @ignoring_float_errors
    def value(self, theta: Floats) -> Floats:
        return self.link.value(self.linked(theta))

    def gradient(self, theta: Floats) -> Floats:
        """Of `linked`, by central differences: theta is standardised, so one step size gives about nine digits."""
        if self.is_linear:
            return np.broadcast_to(self.direction, theta.shape)
        return central_gradient(self.linked, theta)

    def _linked(self, theta: Floats) -> Floats:
        quantity = self.quantity
        if quantity.type == "relative_risk":
            return self._log_odds(theta)
        life = self._at.life(self.structure, theta, self.causes)
        if quantity.type == "reliability":
            hazard = life.cumulative_hazard(np.log(quantity.time or 0.0))
            return -hazard - log_one_minus_exp(-hazard)
        if quantity.type == "quantile":
            return life.log_quantile(quantity.probability or 0.0)
        if quantity.type == "mean_life":
            return life.log_mean()
        if quantity.type == "rate":
            return life.log_rate()
        reference = self._versus.life(self.structure, theta, self.causes)
        if len(self.causes) == 1:
            return life.log_rate() - reference.log_rate()
        return reference.log_mean() - life.log_mean()

    def _log_odds(self, theta: Floats) -> Floats:
        structure, step = self.structure, self.quantity.step
        life = self._at.life(structure, theta, list(range(len(structure.causes))))
        if step is None:
            return life.log_odds_of(self.causes[0], np.zeros_like(life.log_scale), np.inf)
        histories = structure.histories
        ends, starts = histories.ends[0], histories.starts[0]
        log_scale = structure.log_scale_and_shape(theta, histories)[0][:, :, 0, : step - 1]
        exposure = np.exp(-log_scale) @ (ends[: step - 1] - starts[: step - 1])
        return life.log_odds_of(self.causes[0], exposure, min(ends[step - 1], histories.stop) - starts[step - 1])


@ignoring_float_errors
def central_gradient(function: Callable[[Floats], Floats], theta: Floats) -> Floats:
    shifts = 1e-5 * np.eye(theta.shape[-1])
    values = function(theta[..., None, None, :] + np.stack([shifts, -shifts]))
    return (values[..., 0, :] - values[..., 1, :]) / 2e-5


def parameter_quantities(structure: Structure) -> list[Quantity]:
    return [Quantity("parameter", parameter.name, parameter.cause) for parameter in structure.parameters]
