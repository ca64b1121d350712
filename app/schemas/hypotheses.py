"""Hypothesis tests on a fit."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.schemas.base import Document, Id, Name, Request, Seed
from app.schemas.intervals import Replicates
from app.schemas.model import DistributionName, ModelSpec, RatioList
from app.schemas.quantity import QuantitySpec


class _RatioTest(Request):
    replicates: Replicates | None = Field(None, description="Also calibrate the p-value with this many simulations.")
    seed: Seed | None = None

    @property
    def is_random(self) -> bool:
        return self.replicates is not None


class _SimulatedTest(Request):
    @property
    def is_random(self) -> bool:
        return True


class LikelihoodRatioTest(_RatioTest):
    test: Literal["likelihood_ratio"]
    against: Id = Field(description="A fit to the same data, of which one is a special case of the other.")


class QuestionTest(_RatioTest):
    """A likelihood-ratio test that fits the second model itself."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"test": "unit_shape"}]})

    test: Literal["constant_shape", "unit_shape", "stress_law"]


class StepRatiosTest(_RatioTest):
    test: Literal["step_ratios"]
    ratios: RatioList | None = Field(None, description="Default: the model's own, or else equal scales.")


class FactorTest(_RatioTest):
    """Whether life differs between the levels of a factor, be it in the fit's model or not."""

    test: Literal["factor_effect"]
    factor: Name


class BoundaryTest(_SimulatedTest):
    """The simpler model lies on an edge of the fuller one, so the p-value is simulated."""

    test: Literal["no_threshold", "all_susceptible", "one_population"]
    replicates: Replicates = 500
    seed: Seed | None = None


class StepTest(_SimulatedTest):
    """One-sided: whether life is shorter in a step than in the one before it."""

    test: Literal["step_shortens_life"]
    step: int | None = Field(None, ge=2, le=10_000, description="Default: all together, equal against ordered scales.")
    cause: Name | None = Field(None, description="Whose scale, if `step` is given and the causes are separate.")
    replicates: Replicates = 2000
    seed: Seed | None = None

    @model_validator(mode="after")
    def _cause_has_a_step(self) -> Self:
        if self.cause is not None and self.step is None:
            raise ValueError("A cause needs its step")
        return self


class RivalTest(_SimulatedTest):
    """Between two models of which neither is a special case of the other."""

    test: Literal["rival_model"]
    distribution: DistributionName | None = Field(None, description="The rival is this fit's model with it.")
    against: Id | None = Field(None, description="Or the rival is this other fit to the same data.")
    replicates: Replicates = Field(2000, description="Under each of the two models.")
    seed: Seed | None = None

    @model_validator(mode="after")
    def _has_one_rival(self) -> Self:
        if (self.distribution is None) == (self.against is None):
            raise ValueError("Give exactly one of distribution and against")
        return self


class DistanceTest(_SimulatedTest):
    test: Literal["max_distance", "kolmogorov_smirnov", "deviance", "pearson"]
    replicates: Replicates = 2000
    seed: Seed | None = None


class EqualityTest(Request):
    test: Literal["equal_quantities"]
    quantities: list[QuantitySpec] = Field(min_length=1, max_length=50, description="All equal, unless `versus`.")
    versus: list[QuantitySpec] | None = Field(None, max_length=50, description="Each equal to its place in these.")


HypothesisRequest = Annotated[
    LikelihoodRatioTest
    | QuestionTest
    | StepRatiosTest
    | FactorTest
    | BoundaryTest
    | DistanceTest
    | EqualityTest
    | StepTest
    | RivalTest,
    Field(discriminator="test"),
]


class Rivalry(Document):
    """The choice is by AIC, which for models of one size is by the higher likelihood."""

    model: ModelSpec = Field(description="The rival.")
    p_value: float | None = Field(description="Against the rival, in the direction of the fit's own model.")
    is_chosen: bool = Field(description="Whether these data choose the rival.")
    right_if_own: float | None = Field(description="The chance of choosing rightly, if the fit's own model is true.")
    right_if_rival: float | None = Field(description="And if the rival is.")
    chance_error: float | None = Field(description="The larger of their Monte Carlo standard errors.")


class HypothesisResult(Document):
    test: str
    hypothesis: str = Field(description="What a small p-value speaks against.")
    conclusion: str
    statistic: float | None
    degrees_of_freedom: int | None = Field(None, description="Null for a test whose p-value is simulated.")
    p_value: float | None
    calibrated_p_value: float | None = Field(None, description="Of a likelihood ratio, by simulation.")
    replicates: int | None = None
    replicates_without_estimate: int | None = None
    assumption: str | None = None
    special_model: ModelSpec | None = None
    general_model: ModelSpec | None = None
    estimates: list[float | None] | None = Field(None, description="Of `quantities`, then of `versus`.")
    covariance: list[list[float | None]] | None = Field(None, description="Their joint covariance.")
    rival: Rivalry | None = None
    note: str | None = None
