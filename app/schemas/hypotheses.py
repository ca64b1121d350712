"""Hypothesis tests on a fit."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from app.schemas.base import Document, Id, Name, Request, Seed
from app.schemas.intervals import Replicates
from app.schemas.model import ModelSpec, RatioList
from app.schemas.quantity import QuantitySpec


class _RatioTest(Request):
    replicates: Replicates | None = Field(None, description="Also calibrate the p-value with this many simulations.")
    seed: Seed | None = None

    @property
    def is_random(self) -> bool:
        return self.replicates is not None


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


class BoundaryTest(Request):
    """The simpler model lies on an edge of the fuller one, so the p-value is simulated."""

    test: Literal["no_threshold", "all_susceptible", "one_population"]
    replicates: Replicates = 500
    seed: Seed | None = None

    @property
    def is_random(self) -> bool:
        return True


class DistanceTest(Request):
    test: Literal["max_distance", "kolmogorov_smirnov"]
    replicates: Replicates = 2000
    seed: Seed | None = None

    @property
    def is_random(self) -> bool:
        return True


class EqualityTest(Request):
    test: Literal["equal_quantities"]
    quantities: list[QuantitySpec] = Field(min_length=1, max_length=50, description="All equal, unless `versus`.")
    versus: list[QuantitySpec] | None = Field(None, max_length=50, description="Each equal to its place in these.")


HypothesisRequest = Annotated[
    LikelihoodRatioTest | QuestionTest | StepRatiosTest | FactorTest | BoundaryTest | DistanceTest | EqualityTest,
    Field(discriminator="test"),
]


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
    note: str | None = None
