"""A demonstration test: its request, and the parts of a plan that only it has."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.schemas.base import Document, Id, Name, Positive, PositiveCount, Probability, Request, StressMap
from app.schemas.model import ModelSpec
from models.planning.demonstration.sizing import MOST_ALLOWED_FAILURES, TargetName
from models.planning.demonstration.verdict import Outcome

TARGETS: dict[TargetName, str] = {
    "reliability": "Reliability",
    "mean_life": "Mean life",
    "failure_rate": "Failure rate",
}
OUTCOMES: dict[Outcome, str] = {
    "demonstrated": "Demonstrated",
    "not_demonstrated": "Not demonstrated",
    "not_finished": "Test not finished",
}
DEMONSTRATION_EXAMPLE: dict[str, Any] = {
    "kind": "demonstration",
    "reliability": 0.99,
    "mission_time": 87600,
    "confidence": 0.9,
    "test_time": 2000,
    "model": {
        "distribution": "weibull",
        "scale": [{"stress": "temperature", "law": "arrhenius", "unit": "C"}],
        "fixed": {"shape": 2, "coef[temperature]": 0.7},
    },
    "use": {"temperature": 55},
    "test": {"temperature": 125},
    "time_unit": "hours",
}


class DemonstrationRequest(Request):
    """How many units must be tested, for how long and with how many failures allowed, to show a target."""

    model_config = ConfigDict(json_schema_extra={"examples": [DEMONSTRATION_EXAMPLE]})

    kind: Literal["demonstration"]
    reliability: Probability | None = Field(None, description="The target: the least chance of surviving the mission.")
    mean_life: Positive | None = Field(None, description="Instead: the least mean life.")
    failure_rate: Positive | None = Field(
        None, description="Instead: the highest failure rate in a unit of time, on average over the mission."
    )
    mission_time: Positive | None = Field(None, description="The age in service that the target speaks of.")
    confidence: Probability = Field(description="The least chance that a product which misses the target fails.")
    allowed_failures: Annotated[int, Field(ge=0, le=MOST_ALLOWED_FAILURES)] | None = Field(
        None, description="The most failures with which the test is passed. Default: 0, or as `producer_risk` needs."
    )
    units: PositiveCount | None = Field(None, description="Find the test time for this many units.")
    test_time: Positive | None = Field(None, description="Instead: find the units. Default: the mission time.")
    model: ModelSpec | None = Field(
        None,
        description="With all but its `scale` or `intercept` fixed. Without one, a reliability is tested for the "
        "mission time, and a mean life or a failure rate is that of exponential lives.",
    )
    use: StressMap | None = Field(None, description="The stress in service, for a model with a stress law.")
    test: StressMap | None = Field(None, description="The stress of the test, for a model with a stress law.")
    should_pass: Positive | None = Field(
        None, description="The true reliability, mean life or failure rate (as the target is) of a good product."
    )
    producer_risk: Probability | None = Field(
        None, description="Choose the allowed failures so that this good product fails with at most this chance."
    )
    time_unit: Name | None = Field(None, description="A label.")
    dataset_id: Id | None = Field(None, description="The data of this test, to say whether it was passed.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if sum(getattr(self, name) is not None for name in TARGETS) != 1:
            raise ValueError("Give one target: a reliability, a mean life or a failure rate")
        if self.reliability and not self.mission_time:
            raise ValueError("A reliability needs its mission time")
        if self.units and self.test_time:
            raise ValueError("Give the units or the test time, not both: each follows from the other")
        if not (self.units or self.test_time or self.mission_time):
            raise ValueError("Give the units or the test time")
        if self.producer_risk and not self.should_pass:
            raise ValueError("A risk of failing a good product needs the value that should pass")
        if self.producer_risk and self.allowed_failures is not None:
            raise ValueError("Give the allowed failures or the risk of failing a good product, not both")
        return self

    @property
    def target(self) -> tuple[TargetName, float]:
        return next((name, getattr(self, name)) for name in TARGETS if getattr(self, name) is not None)


class VerdictRequest(Request):
    model_config = ConfigDict(json_schema_extra={"examples": [{"dataset_id": "0123456789abcdef"}]})

    dataset_id: Id = Field(description="The plan's data sheet once imported, or any data set of the same units.")


class TradeRow(Document):
    """Another test that shows the same target with the same confidence."""

    allowed_failures: int
    test_time: float
    units: int | None = Field(description="Null if more than 10¹⁵ would be needed.")
    pass_probability: float | None = Field(description="Of the product that should pass, if one was named.")


class PassChance(Document):
    true_value: float = Field(description="On the target's scale.")
    pass_probability: float


class RealConfidence(Document):
    """What a pass is worth if one known value is wrong."""

    parameter: str
    label: str
    ratio: float = Field(description="The true value over the assumed.")
    true_value: float
    confidence: float | None = Field(description="Null if life would then have no mean.")


class DemonstrationFigures(Document):
    target: TargetName
    target_value: float
    target_label: str = Field(description="The title of every value on the target's scale.")
    mission_time: float | None
    confidence: float = Field(description="As asked for.")
    achieved_confidence: float = Field(description="A little more, since units are whole.")
    assumptions: list[str]
    acceleration_factor: float | None = Field(description="Null without a stress law.")
    should_pass: float | None
    producer_risk: float | None = Field(description="The chance that the product that should pass fails this test.")
    trade: list[TradeRow]
    operating_characteristic: list[PassChance]
    wrong_values: list[RealConfidence]


class VerdictFigures(Document):
    outcome: Outcome
    sentence: str
    units: int = Field(description="In the data: the sum of the next three.")
    failures: int = Field(description="Within the test time.")
    completed: int = Field(description="Units that lasted the test time.")
    unfinished: int = Field(description="Survivors that have not reached it.")
    confidence_reached: float = Field(description="With which these data show the target.")
    value_shown: float | None = Field(description="What they show with the confidence asked for; null if nothing.")
