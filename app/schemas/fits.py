"""Fits, and the exact sampling distribution of one of their estimates."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.schemas.base import Caution, Document, Fraction, Id, Name, Number, Positive, Request, Seed
from app.schemas.model import ModelSpec, ParameterName
from models.core.fit import Estimator, NormalPrior, Prior
from models.estimators.registry import ESTIMATORS

if TYPE_CHECKING:
    EstimatorName = str
else:
    EstimatorName = Literal[*ESTIMATORS]


class SurvivalBeliefsPrior(Request):
    """Ling's prior (2.22), for one-shot data with exponential lives."""

    type: Literal["survival_beliefs"]
    beliefs: list[Fraction] | None = Field(
        None, description="Each group's chance of survival, in the order of the rows. Default: the observed shares."
    )

    def to_prior(self) -> Prior:
        return Prior(self.type, None if self.beliefs is None else tuple(self.beliefs))


class ParameterPrior(Request):
    name: ParameterName
    cause: Name | None = None
    mean: Number
    standard_deviation: Positive


class NormalPriors(Request):
    """A scale or shape gets the lognormal with the given mean and standard deviation. The rest stay flat."""

    type: Literal["normal"]
    parameters: list[ParameterPrior] = Field([], max_length=1000)

    def to_prior(self) -> Prior:
        return Prior(self.type, parameters=tuple(NormalPrior(**dict(entry)) for entry in self.parameters))


PriorSpec = Annotated[SurvivalBeliefsPrior | NormalPriors, Field(discriminator="type")]


def to_estimator(name: str, prior: PriorSpec | None, seed: int | None) -> Estimator:
    return Estimator(name, prior.to_prior() if prior else None, seed or 0)


def check_prior_is_wanted(estimator: str | None, prior: PriorSpec | None) -> None:
    if prior is not None and estimator != "bayes":
        raise ValueError("A prior needs the estimator 'bayes'")


class FitRequest(Request):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"dataset_id": "a1b2c3", "model": {"distribution": "exponential", "scale": "per_step"}}]
        }
    )

    dataset_id: Id
    model: ModelSpec | None = Field(None, description="Default: a customary model that these data can support.")
    estimator: EstimatorName = "mle"
    prior: PriorSpec | None = Field(None, description="For `bayes`. Default: flat in the coefficients and logs.")
    seed: Seed | None = None

    @model_validator(mode="after")
    def _prior_is_wanted(self) -> Self:
        check_prior_is_wanted(self.estimator, self.prior)
        return self

    @property
    def is_random(self) -> bool:
        return self.estimator == "bayes"


class ParameterEstimate(Document):
    name: str
    cause: str | None
    label: str = Field(description="What the parameter means, with its unit.")
    estimate: float | None
    standard_error: float | None
    note: str | None
    fixed: bool = Field(False, description="Its value was given, not estimated.")


class ConvergenceReport(Document):
    """Of the sampler of a Bayes fit, at its worst parameter."""

    converged: bool
    r_hat: float | None
    effective_sample_size: float | None
    draws: int


class RelativeRisk(Document):
    """The chance that a failure within this step is due to this cause."""

    step: int
    cause: str
    estimate: float | None


class FittedGroup(Document):
    """One inspection or one-shot group, observed and fitted."""

    time: float
    stress: dict[str, float]
    factors: dict[str, str] = Field({}, description="The group's level of each factor.")
    at_risk: int
    failed: int
    expected_failures: float | None
    product_limit: float | None = Field(description="Survival to this time, with no model assumed.")
    fitted_survival: float | None


class FitResult(Document):
    model: ModelSpec
    estimator: str
    description: str
    assumptions: list[str]
    parameters: list[ParameterEstimate]
    covariance: list[list[float | None]] = Field(description="Of the parameters, in their order.")
    log_likelihood: float | None
    aic: float | None
    aicc: float | None
    bic: float | None
    note: str | None = Field(description="Why a criterion is null.")
    iterations: int
    convergence: ConvergenceReport | None
    relative_risks: list[RelativeRisk]
    groups: list[FittedGroup] = Field(description="For inspections and one-shot data of up to 2,000 rows.")
    warnings: list[Caution]


class SamplingDistributionRequest(Request):
    model_config = ConfigDict(json_schema_extra={"examples": [{"parameter": "scale[2]", "true_values": [6, 8]}]})

    parameter: ParameterName
    cause: Name | None = None
    true_values: list[Positive] = Field([], max_length=1000, description="Where to give P(estimator > observed).")
    density_at: list[Positive] | None = Field(
        None, max_length=1000, description="Where to give the density. Default: 101 values that span it."
    )


class Covariance(Document):
    name: str
    cause: str | None
    covariance: float | None


class SamplingDistributionResult(Document):
    """Given that every estimate exists, and with the other parameters held at their estimates."""

    parameter: str
    cause: str | None
    label: str
    estimate: float | None
    bias: float | None
    standard_error: float | None
    mean_squared_error: float | None
    covariances: list[Covariance] = Field(description="Exact, with each other estimate.")
    true_values: list[float]
    tail_probabilities: list[float | None]
    density_at: list[float]
    density: list[float | None] = Field(description="Of the estimator, were the estimates the truth.")
    note: str | None
