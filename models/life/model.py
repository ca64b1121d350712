"""A model as a user names it, and its structure once it is tied to the stresses of a test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from models.core.predictors import Constant, KnownRatios, LogLinear, PerLevel, PerStep, Predictor
from models.core.stress_laws import Term
from models.data.life_data import Histories, LifeData
from models.errors import InvalidInput, NotApplicable
from models.life.distributions import DISTRIBUTIONS, Distribution
from models.numerics.arrays import Floats

# The ln scale of an exponential cell that saw no failure. It stands in for infinity, which would turn 0 · ∞ to NaN.
NEVER_FAILS = 400.0


@dataclass(frozen=True)
class Ratios:
    values: tuple[float, ...]


Scale = Literal["constant", "per_step", "per_level"] | Ratios | tuple[Term, ...]


@dataclass(frozen=True)
class Model:
    distribution: str
    scale: Scale = "constant"
    shape: tuple[Term, ...] = ()
    pooled: bool = False


class Parameter(NamedTuple):
    name: str
    cause: str | None
    positive: bool

    def __str__(self) -> str:
        return self.name if self.cause is None else f"{self.name} of cause {self.cause}"


class Bases(NamedTuple):
    """A structure's predictors over stress histories."""

    scale: Floats  # (histories, steps, scale coefficients)
    offset: Floats  # (histories, steps)
    shape: Floats  # (histories, shape coefficients)


@dataclass(frozen=True, eq=False)
class Structure:
    """The layout of theta, the working parameters: for each cause, the scale's coefficients, then the shape's.

    `causes` is (None,) for a model without separate causes.
    """

    model: Model
    scale: Predictor
    shape: Predictor | None
    causes: tuple[str | None, ...]
    histories: Histories

    @classmethod
    def of(cls, model: Model, histories: Histories, causes: Sequence[str] = ()) -> "Structure":
        separate = () if model.pooled else tuple(causes)
        return cls(model, _scale(model.scale, histories), _shape(model, histories), separate or (None,), histories)

    @classmethod
    def for_data(cls, model: Model, data: LifeData) -> "Structure":
        if data.causes and not model.pooled:
            if data.has_intervals:
                raise NotApplicable("Separate causes need exact failure times, not intervals. Set causes to 'pooled'.")
            if (data.failed & (data.cause < 0)).any():
                raise NotApplicable("Some failures name no cause. Name them all, or set causes to 'pooled'.")
        return cls.of(model, data.histories, data.causes)

    @property
    def distribution(self) -> Distribution:
        return DISTRIBUTIONS[self.model.distribution]

    @property
    def scale_size(self) -> int:
        return len(self.scale.names)

    @property
    def cause_size(self) -> int:
        return self.scale_size + (len(self.shape.names) if self.shape else 0)

    @property
    def size(self) -> int:
        return self.cause_size * len(self.causes)

    @property
    def predictors(self) -> tuple[Predictor, ...]:
        return (self.scale, self.shape) if self.shape else (self.scale,)

    @property
    def stresses(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for predictor in self.predictors for name in predictor.stresses))

    @property
    def has_free_means(self) -> bool:
        """An exponential model whose every parameter is one mean life, estimated from failures of its own."""
        return self.shape is None and self.scale.positive

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(
            Parameter(name, cause, predictor.positive)
            for cause in self.causes
            for predictor in self.predictors
            for name in predictor.names
        )

    @cached_property
    def reporting(self) -> Floats:
        """The matrix from theta to the reported parameters, or to their logs where they are positive."""
        return block_diag(*[predictor.reporting for _ in self.causes for predictor in self.predictors])

    def block(self, cause: int) -> slice:
        return slice(cause * self.cause_size, (cause + 1) * self.cause_size)

    def split(self, theta: Floats) -> tuple[Floats, Floats]:
        """The scale's and the shape's coefficients, each of shape (samples, causes, coefficients)."""
        by_cause = theta.reshape(len(theta), len(self.causes), self.cause_size)
        return by_cause[..., : self.scale_size], by_cause[..., self.scale_size :]

    def bases(self, histories: Histories) -> Bases:
        shape = self.shape.over(histories)[0][:, 0] if self.shape else np.zeros((len(histories), 0))
        return Bases(*self.scale.over(histories), shape)

    def log_scale_and_shape(self, theta: Floats, histories: Histories) -> tuple[Floats, Floats]:
        """Of shape (samples, causes, histories, steps) and (samples, causes, histories)."""
        bases = self.bases(histories)
        for_scale, for_shape = self.split(theta)
        return np.tensordot(for_scale, bases.scale, axes=(2, 2)) + bases.offset, for_shape @ bases.shape.T

    def index_of(self, name: str, cause: str | None) -> int:
        if cause is None and len(self.causes) > 1:
            raise InvalidInput.at("cause", f"Say which cause's '{name}' is meant: {self._cause_list}.")
        block = self.block(0 if cause is None else self.cause_index(cause))
        names = [parameter.name for parameter in self.parameters[block]]
        if name not in names:
            raise InvalidInput.at("name", f"The model has no parameter '{name}'. It has: {', '.join(names)}.")
        return int(block.start) + names.index(name)

    def cause_index(self, cause: str) -> int:
        if cause not in self.causes:
            raise InvalidInput.at("cause", f"The model has no cause '{cause}'. Its causes are: {self._cause_list}.")
        return self.causes.index(cause)

    @property
    def _cause_list(self) -> str:
        return ", ".join(cause for cause in self.causes if cause is not None) or "none, so leave the cause out"

    def theta_from(self, values: Mapping[str | None, Mapping[str, float]]) -> Floats:
        """Theta, of shape (size,), from reported parameters by cause and name."""
        reported = np.full(self.size, np.nan)
        for cause, named in values.items():
            for name, value in named.items():
                index = self.index_of(name, cause)
                if self.parameters[index].positive and value <= 0:
                    raise InvalidInput.at("parameters", f"{self.parameters[index]} must be above 0, not {value:g}.")
                reported[index] = np.log(value) if self.parameters[index].positive else value
        missing = [
            str(parameter) for parameter, value in zip(self.parameters, reported, strict=True) if np.isnan(value)
        ]
        if missing:
            raise InvalidInput.at("parameters", f"Give a value for: {', '.join(missing)}.")
        theta = np.linalg.solve(self.reporting, reported)
        log_scale, log_shape = self.log_scale_and_shape(theta[None], self.histories)
        if not (np.abs(log_scale) < 100).all() or not (np.abs(log_shape) < 10).all():
            raise InvalidInput.at(
                "parameters", "These values give an absurd scale or shape at the stresses. Check their signs and units."
            )
        return theta


def _scale(scale: Scale, histories: Histories) -> Predictor:
    if scale == "constant":
        return Constant(("scale",))
    if scale == "per_level":
        return PerLevel.of(histories)
    if isinstance(scale, tuple):
        return LogLinear.of(scale, histories)
    differing = any((values != values[0]).any() for values in histories.stress.values())
    if differing or (histories.ends != histories.ends[0]).any():
        raise NotApplicable(
            "A scale for each step needs one stress history for all units, but these units ran several. "
            "Use a stress law, or scale 'per_level'."
        )
    if isinstance(scale, Ratios):
        if len(scale.values) != histories.steps:
            raise InvalidInput.at("model.scale.ratios", f"Give one ratio for each of the {histories.steps} steps.")
        return KnownRatios(scale.values)
    return PerStep(tuple(f"scale[{step + 1}]" for step in range(histories.steps)))


def _shape(model: Model, histories: Histories) -> Predictor | None:
    if not DISTRIBUTIONS[model.distribution].has_shape:
        if model.shape:
            raise InvalidInput.at("model.shape", "The exponential has no shape. Leave it out, or use the Weibull.")
        return None
    if not model.shape:
        return Constant(("shape",))
    predictor = LogLinear.of(model.shape, histories, "shape_")
    for name in predictor.stresses:
        if (histories.stress[name] != histories.stress[name][:, :1]).any():
            raise NotApplicable(
                f"Cumulative exposure keeps one shape through a unit's life, but '{name}' changes in steps. "
                "Use shape 'constant', or let it depend on stresses that each unit keeps."
            )
    return predictor
