"""Models, parameter values and quantities."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Name, Number, Positive, Probability, Request, StressMap
from models.core.stress_laws import STRESS_LAWS, TemperatureUnit, Term
from models.errors import InvalidInput
from models.life.distributions import DISTRIBUTIONS
from models.life.model import Model, Ratios, Scale
from models.life.quantities import Quantity, QuantityType

if TYPE_CHECKING:
    DistributionName = str
    LawName = str
else:
    DistributionName = Literal[*DISTRIBUTIONS]
    LawName = Literal[*STRESS_LAWS]


class TermSpec(Request):
    stress: Name
    law: LawName
    unit: TemperatureUnit | None = Field(None, description="The temperature's unit; arrhenius and eyring need it.")


RatioList = Annotated[
    list[Annotated[float, Field(strict=True, ge=1e-12, le=1e12)]], Field(min_length=1, max_length=1000)
]


class RatiosSpec(Request):
    ratios: RatioList = Field(description="Each step's scale, as a multiple of the parameter `scale`.")


Terms = Annotated[list[TermSpec], Field(max_length=100)]


class ModelSpec(Request):
    distribution: DistributionName
    scale: Literal["constant", "per_step", "per_level"] | RatiosSpec | Terms = "constant"
    shape: Literal["constant"] | Terms = "constant"
    causes: Literal["separate", "pooled"] = "separate"

    def to_model(self) -> Model:
        scale: Scale
        if isinstance(self.scale, RatiosSpec):
            scale = Ratios(tuple(self.scale.ratios))
        else:
            scale = self.scale if isinstance(self.scale, str) else _terms(self.scale) or "constant"
        shape = () if isinstance(self.shape, str) else _terms(self.shape)
        return Model(self.distribution, scale, shape, self.causes == "pooled")

    @classmethod
    def of(cls, model: Model) -> "ModelSpec":
        scale: Any = model.scale
        if isinstance(scale, Ratios):
            scale = RatiosSpec(ratios=list(scale.values))
        elif isinstance(scale, tuple):
            scale = [TermSpec(**vars(term)) for term in scale]
        return cls(
            distribution=model.distribution,
            scale=scale,
            shape=[TermSpec(**vars(term)) for term in model.shape] or "constant",
            causes="pooled" if model.pooled else "separate",
        )


def _terms(specs: list[TermSpec]) -> tuple[Term, ...]:
    return tuple(Term(spec.stress, spec.law, spec.unit) for spec in specs)


ParameterName = Annotated[str, Field(min_length=1, max_length=5000, pattern=r"^[^\x00-\x1f\x7f]+$")]


class ModelValues(Request):
    """A model with a value for each of its parameters."""

    model: ModelSpec
    parameters: dict[ParameterName, Number | dict[ParameterName, Number]] = Field(
        max_length=1000, description="{name: value}, or with causes {cause: {name: value}}."
    )

    def by_cause(self) -> Mapping[str | None, Mapping[str, float]]:
        nested: dict[str | None, Mapping[str, float]] = {
            cause: values for cause, values in sorted(self.parameters.items()) if isinstance(values, dict)
        }
        flat = {name: value for name, value in self.parameters.items() if not isinstance(value, dict)}
        if nested and flat:
            raise InvalidInput.at("parameters", "Give {name: value} or {cause: {name: value}}, not a mixture.")
        return nested or {None: flat}

    @property
    def causes(self) -> tuple[str, ...]:
        return tuple(cause for cause in self.by_cause() if cause is not None)


_CONDITION = ("cause", "at", "step")
# For each type of quantity: the fields that it needs, and the further ones that it may have.
_FIELDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "parameter": (("name",), ("cause",)),
    "reliability": (("time",), _CONDITION),
    "quantile": (("probability",), _CONDITION),
    "mean_life": ((), _CONDITION),
    "rate": ((), _CONDITION),
    "acceleration_factor": ((), (*_CONDITION, "versus", "versus_step")),
    "relative_risk": (("cause",), _CONDITION),
}
_Step = Annotated[int, Field(ge=1, le=10_000)]


def _optional(description: str) -> Any:
    """A field that an answer leaves out when it is not used."""
    return Field(None, description=description, exclude_if=lambda value: value is None)


class QuantitySpec(Request):
    type: QuantityType
    name: ParameterName | None = _optional("Of a parameter.")
    cause: Name | None = _optional("Left out, all causes act together.")
    time: Positive | None = _optional("Of a reliability.")
    probability: Probability | None = _optional("Of a quantile: 0.1 is the B10 life.")
    at: StressMap | None = _optional("The constant stress at which the unit runs.")
    step: _Step | None = _optional("Instead of `at`: the unit runs at this step's stress.")
    versus: StressMap | None = _optional("An acceleration factor is the life at `versus` over the life `at`.")
    versus_step: _Step | None = _optional("Instead of `versus`.")

    @model_validator(mode="after")
    def _has_the_fields_of_its_type(self) -> Self:
        needed, allowed = _FIELDS[self.type]
        given = {name for name, value in self if value is not None} - {"type"}
        if missing := set(needed) - given:
            raise ValueError(f"A {self.type} needs '{min(missing)}'")
        if extra := given - {*needed, *allowed}:
            raise ValueError(f"A {self.type} takes no '{min(extra)}'; leave it out")
        if self.type == "acceleration_factor" and not given & {"versus", "versus_step"}:
            raise ValueError("An acceleration_factor needs 'versus', the condition to compare with")
        return self

    def to_quantity(self) -> Quantity:
        return Quantity(**dict(self))

    @classmethod
    def of(cls, quantity: Quantity) -> "QuantitySpec":
        return cls(**vars(quantity))
