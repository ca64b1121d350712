"""Confidence and credible limits."""

import json
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator
from pydantic_core import to_jsonable_python

from app.schemas.base import Caution, Document, Item, Number, Request, Seed, optional
from app.schemas.quantity import QuantitySpec
from models.intervals.limits import Sides
from models.intervals.registry import METHODS

if TYPE_CHECKING:
    MethodName = str
    AskedMethod = str
else:
    MethodName = Literal[*METHODS]
    AskedMethod = Literal[*METHODS, "recommended"]


# The same question is to get the same calibrated limit.
CALIBRATION_SEED = 0
# Where none are asked for. A chart takes as many, so that its band passes through the limits.
REPLICATES = 2000


def _distinct(values: list[Item]) -> list[Item]:
    """The first of each. A quantity cannot be hashed, so its JSON stands for it."""
    firsts: dict[str, Item] = {}
    for value in values:
        firsts.setdefault(json.dumps(to_jsonable_python(value), sort_keys=True), value)
    return list(firsts.values())


Level = Annotated[float, Field(strict=True, ge=0.01, le=0.999999)]
Replicates = Annotated[int, Field(ge=1, le=10**12)]
Methods = Annotated[list[MethodName], Field(max_length=50), AfterValidator(_distinct)]


class IntervalOptions(Request):
    levels: Annotated[list[Level], Field(min_length=1, max_length=20), AfterValidator(_distinct)] = Field([0.95])
    sides: Sides = "two"
    quantities: Annotated[list[QuantitySpec], Field(min_length=1, max_length=200), AfterValidator(_distinct)] | None = (
        Field(None, description="Default: every parameter.")
    )
    replicates: Replicates = Field(
        REPLICATES, description="For each calibrated limit, and for the bootstrap methods, which share them."
    )
    seed: Seed | None = None


class Requirement(Request):
    """What the quantities must reach, in their own unit. It is judged at the first level."""

    at_least: Number | None = optional("Met if the one-sided lower limit reaches this.")
    at_most: Number | None = optional("Met if the one-sided upper limit does not pass this.")

    @model_validator(mode="after")
    def _has_one_side(self) -> Self:
        if (self.at_least is None) == (self.at_most is None):
            raise ValueError("A requirement has either at_least or at_most")
        return self

    @property
    def side(self) -> Sides:
        """The pessimistic one."""
        return "upper" if self.at_least is None else "lower"

    @property
    def value(self) -> float:
        return (self.at_most if self.at_least is None else self.at_least) or 0.0


class IntervalsRequest(IntervalOptions):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "methods": ["likelihood_ratio", "wald_transformed"],
                    "quantities": [{"type": "quantile", "probability": 0.1, "step": 1}],
                }
            ]
        }
    )

    methods: Annotated[list[AskedMethod], Field(min_length=1, max_length=50), AfterValidator(_distinct)] | None = Field(
        None,
        description="`recommended` is the best that applies and is affordable, for each quantity. Default: the one to "
        "prefer, of those that need no random numbers.",
    )
    requirement: Requirement | None = Field(
        None, description="Each answer then says whether it is met. It sets `sides`, and `methods` to recommended."
    )

    @model_validator(mode="before")
    @classmethod
    def _with_defaults_of_a_requirement(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(required := given.get("requirement"), dict | Requirement):
            return given
        side = "upper" if dict(required).get("at_least") is None else "lower"
        return {"sides": side} | given | {"methods": given.get("methods") or ["recommended"]}

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        if not self.requirement:
            return self
        if self.sides != self.requirement.side:
            raise ValueError(f"This requirement is judged on the {self.requirement.side} limit alone. Leave sides out")
        kinds = {(each.type, each.name) for each in self.quantities or ()}
        if len(kinds) != 1:
            raise ValueError("A requirement needs quantities, all of one type")
        ((type, _),) = kinds
        if type != "parameter" and not self.requirement.value > 0:
            raise ValueError("The required value must be above 0")
        if type in ("reliability", "relative_risk") and self.requirement.value >= 1:
            raise ValueError("The required value is a probability, so it must be below 1")
        return self

    @property
    def bootstraps(self) -> bool:
        return any(METHODS[name].bootstraps for name in self.methods or () if name in METHODS)

    @property
    def may_calibrate(self) -> bool:
        return bool({"calibrated", "recommended"} & set(self.methods or ()))

    @property
    def is_random(self) -> bool:
        return self.bootstraps or self.may_calibrate

    def default_seed(self) -> int:
        return CALIBRATION_SEED if self.may_calibrate else super().default_seed()


class CalibrationReport(Document):
    """How far a calibrated interval can be trusted. An error is that of a limit, from seed to seed."""

    replicates: int
    replicates_without_estimate: int = Field(description="The most for either limit. They are left out.")
    lower_error: float | None = Field(description="The Monte Carlo standard error of the lower limit.")
    upper_error: float | None
    lower_root: float | None = Field(description="The critical value of the signed root, in place of the normal's.")
    upper_root: float | None
    exact: bool = Field(description="The root is a pivot, so the limits are exact but for Monte Carlo error.")


class Interval(Document):
    quantity: QuantitySpec
    label: str = Field(description="The quantity in words.")
    unit: str | None
    method: str
    level: float
    estimate: float | None
    lower: float | None
    upper: float | None
    empty: bool = Field(description="No value is consistent with the data at this level.")
    preferred: bool = Field(description="The method to rely on for this quantity, of those asked for.")
    note: str | None
    calibration: CalibrationReport | None = None


class RequirementVerdict(Document):
    """`not_shown` does not say that the product falls short, only that these data do not prove that it does not."""

    verdict: Literal["met", "not_shown"]
    required: float
    limit: float | None = Field(description="The one-sided limit on the pessimistic side; null if there is none.")
    margin: float | None = Field(description="How far the limit is on the good side of `required`; below 0 if short.")
    relative_margin: float | None = Field(
        description="The margin as a share of `required`; for a reliability, of the failures that `required` allows."
    )
    sentence: str


class Answer(Document):
    """One quantity in a sentence, by the preferred method at the first level."""

    quantity: QuantitySpec
    sentence: str
    method: str | None
    reason: str = Field(description="Why that method.")
    warnings: list[Caution]
    assumed_known: list[str] = Field([], description="The known values that the limits take for granted, in words.")
    requirement: RequirementVerdict | None = None


class Histogram(Document):
    """The bootstrap or simulated estimates of one quantity, but for the outer 0.5% on each side."""

    quantity: QuantitySpec
    logarithmic: bool
    edges: list[float]
    counts: list[int]


class IntervalsResult(Document):
    intervals: list[Interval]
    sides: Sides
    answers: list[Answer]
    replicates: int | None
    replicates_without_estimate: int | None
    assumption: str | None = Field(description="What was assumed about censoring, where the design is silent.")
    histograms: list[Histogram]
    warnings: list[Caution]
