"""Models and parameter values."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, model_validator

from app.schemas.base import Name, Number, Request, optional
from models.core.model import CauseChoice, Degradation, FactorTerm, Levels, Model, ProductTerm, Ratios, Scale, Terms
from models.core.stress_laws import STRESS_LAWS, TemperatureUnit, Term
from models.degradation.responses import RESPONSES
from models.errors import InvalidInput
from models.life.distributions import DISTRIBUTIONS

if TYPE_CHECKING:
    DistributionName = str
    LawName = str
    ModelName = str
    ResponseName = str
else:
    DistributionName = Literal[*DISTRIBUTIONS]
    LawName = Literal[*STRESS_LAWS]
    ModelName = Literal[*DISTRIBUTIONS, "degradation"]
    ResponseName = Literal[*RESPONSES]

ASK_FOR_LIMIT = 'Say at which reading a unit has failed, as in {"degradation": {"limit": 10}}. It is never guessed.'


class TermSpec(Request):
    stress: Name
    law: LawName
    unit: TemperatureUnit | None = Field(None, description="The temperature's unit; arrhenius and eyring need it.")


class FactorTermSpec(Request):
    """A coefficient for each level but the reference: the log of its life over the reference's."""

    factor: Name
    reference: Name | None = optional("Default: the first level in sorted order.")


class ProductTermSpec(Request):
    """An interaction. A square is a term times itself."""

    product: list[TermSpec | FactorTermSpec] = Field(min_length=2, max_length=4)


RatioList = Annotated[
    list[Annotated[float, Field(strict=True, ge=1e-12, le=1e12)]], Field(min_length=1, max_length=1000)
]


class RatiosSpec(Request):
    ratios: RatioList = Field(description="Each step's scale, as a multiple of the parameter `scale`.")


class LevelsSpec(Request):
    levels_of: list[Name] = Field(
        min_length=1,
        max_length=100,
        description="A free scale for each tested combination of these stresses and factors.",
    )


TermSpecs = Annotated[list[TermSpec | FactorTermSpec | ProductTermSpec], Field(max_length=100)]
ScaleSpec = Literal["constant", "per_step", "per_level"] | RatiosSpec | LevelsSpec | TermSpecs
ShapeSpec = Literal["constant"] | TermSpecs
ParameterName = Annotated[str, Field(min_length=1, max_length=5000, pattern=r"^[^\x00-\x1f\x7f]+$")]
FixedValues = Annotated[dict[ParameterName, Number], Field(max_length=1000)]


class CauseSpec(Request):
    """What differs for one cause."""

    distribution: DistributionName | None = optional("Default: the model's.")
    scale: ScaleSpec | None = optional("Default: the model's.")
    shape: ShapeSpec | None = optional("Default: the model's.")
    fixed: FixedValues | None = optional("Known values, beside the model's.")

    def to_choice(self, cause: str) -> CauseChoice:
        scale = None if self.scale is None else _scale(self.scale)
        shape = None if self.shape is None else _terms(self.shape)
        return CauseChoice(cause, self.distribution, scale, shape, tuple((self.fixed or {}).items()))

    @classmethod
    def of(cls, choice: CauseChoice) -> "CauseSpec":
        return cls(
            distribution=choice.distribution,
            scale=None if choice.scale is None else _scale_spec(choice.scale),
            shape=None if choice.shape is None else _scale_spec(choice.shape),
            fixed=dict(choice.fixed) or None,
        )


class DegradationSpec(Request):
    """g(value) = start + a ± (1 + b) · (time / scale)^power + noise · ε."""

    limit: Number = Field(description="The reading at which a unit has failed, in the readings' own units.")
    response: ResponseName = Field("identity", description="g.")


class ModelSpec(Request):
    distribution: ModelName = Field(description="With `degradation` it may be left out, and is that word.")
    scale: ScaleSpec = "constant"
    shape: ShapeSpec = "constant"
    causes: Literal["separate", "pooled"] = "separate"
    fixed: FixedValues | None = optional("Known parameters by name, for every cause that has them.")
    susceptible_fraction: bool | None = optional("Only a fraction of the units can ever fail.")
    threshold: bool | None = optional("No unit fails before a certain time, from which the distribution runs.")
    populations: Literal[1, 2] | None = optional("Two: a mixture, each part with its own scale and shape.")
    ordered: bool | None = optional("With per_step or per_level: life may not grow from one to the next.")
    by_cause: Annotated[dict[Name, CauseSpec], Field(max_length=100)] | None = optional("What differs for a cause.")
    degradation: DegradationSpec | None = optional("For readings: life follows from their paths to a limit.")

    @model_validator(mode="before")
    @classmethod
    def _degradation_names_itself(cls, value: Any) -> Any:
        if not isinstance(value, dict) or value.get("degradation") is None:
            return value
        if value.get("distribution") not in (None, "degradation"):
            raise ValueError("Give a distribution or degradation, not both")
        return value | {"distribution": "degradation"}

    def to_model(self) -> Model:
        if self.distribution == "degradation" and self.degradation is None:
            raise InvalidInput.at("model.degradation", ASK_FOR_LIMIT)
        return Model(
            self.distribution,
            _scale(self.scale),
            _terms(self.shape),
            pooled=self.causes == "pooled",
            fixed=tuple((self.fixed or {}).items()),
            susceptible_fraction=bool(self.susceptible_fraction),
            threshold=bool(self.threshold),
            populations=self.populations or 1,
            ordered=bool(self.ordered),
            by_cause=tuple(spec.to_choice(cause) for cause, spec in (self.by_cause or {}).items()),
            degradation=Degradation(**dict(self.degradation)) if self.degradation else None,
        )

    @classmethod
    def of(cls, model: Model) -> "ModelSpec":
        return cls(
            distribution=model.distribution,
            scale=_scale_spec(model.scale),
            shape=_scale_spec(model.shape),
            causes="pooled" if model.pooled else "separate",
            fixed=dict(model.fixed) or None,
            susceptible_fraction=model.susceptible_fraction or None,
            threshold=model.threshold or None,
            populations=2 if model.populations == 2 else None,
            ordered=model.ordered or None,
            by_cause={choice.cause: CauseSpec.of(choice) for choice in model.by_cause} or None,
            degradation=model.degradation and DegradationSpec(**vars(model.degradation)),
        )


def _term(spec: Any) -> Any:
    if isinstance(spec, ProductTermSpec):
        return ProductTerm(tuple(map(_term, spec.product)))
    return Term(**dict(spec)) if isinstance(spec, TermSpec) else FactorTerm(**dict(spec))


def _terms(specs: ShapeSpec) -> Terms:
    return () if isinstance(specs, str) else tuple(map(_term, specs))


def _scale(spec: ScaleSpec) -> Scale:
    if isinstance(spec, RatiosSpec):
        return Ratios(tuple(spec.ratios))
    if isinstance(spec, LevelsSpec):
        return Levels(tuple(dict.fromkeys(spec.levels_of)))
    return spec if isinstance(spec, str) else _terms(spec) or "constant"


def _term_spec(term: Any) -> Any:
    if isinstance(term, ProductTerm):
        return ProductTermSpec(product=list(map(_term_spec, term.terms)))
    return TermSpec(**vars(term)) if isinstance(term, Term) else FactorTermSpec(**vars(term))


def _scale_spec(scale: Scale) -> Any:
    if isinstance(scale, Ratios):
        return RatiosSpec(ratios=list(scale.values))
    if isinstance(scale, Levels):
        return LevelsSpec(levels_of=list(scale.names))
    return scale if isinstance(scale, str) else list(map(_term_spec, scale)) or "constant"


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
