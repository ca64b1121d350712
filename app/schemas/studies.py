"""Simulation: one data set, or a study of many."""

from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.schemas.base import Caution, Document, Id, Name, Number, Probability, Request, Seed
from app.schemas.design import PlannedDesign
from app.schemas.fits import EstimatorName, PriorSpec, check_prior_is_wanted
from app.schemas.hypotheses import HypothesisRequest
from app.schemas.intervals import Histogram, IntervalOptions, Methods, Replicates
from app.schemas.model import ModelSpec, ModelValues, ParameterName
from app.schemas.quantity import QuantitySpec
from models.data.protocol import Kind
from models.intervals.limits import Sides


class Scenario(Request):
    """What to simulate: `truth` with `kind` and `design`; or a fit's model and test; or a plan's."""

    truth: ModelValues | None = None
    fit_id: Id | None = None
    plan_id: Id | None = None
    kind: Kind | None = None
    design: PlannedDesign | None = Field(None, description="With a fit or a plan, it replaces their design.")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(source is not None for source in (self.truth, self.fit_id, self.plan_id)) != 1:
            raise ValueError("Give exactly one of truth, fit_id and plan_id")
        if self.truth is not None and (self.kind is None or self.design is None):
            raise ValueError("A truth needs the kind of test and its design")
        if self.kind is not None and self.design is None:
            raise ValueError("A kind needs its design")
        return self

    @property
    def is_random(self) -> bool:
        return True


_EXAMPLE: dict[str, Any] = {
    "truth": {
        "model": {"distribution": "exponential", "scale": "per_step"},
        "parameters": {"scale[1]": 12, "scale[2]": 4.5},
    },
    "kind": "failure_times",
    "design": {"units": 20, "steps": [{"end": 4}, {"end": 8}]},
    "seed": 1,
}


class SimulatedDatasetRequest(Scenario):
    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    name: Name = "Simulated data"
    time_unit: Name | None = None
    seed: Seed | None = None


class Sweep(Request):
    """Repeat the study at several values of one setting."""

    setting: Literal["units", "step_end", "remove_fraction", "stop_after_failures", "parameter"]
    values: list[Number] = Field(min_length=1, max_length=50)
    step: int = Field(1, ge=1, le=10_000, description="Whose end `step_end` moves.")
    name: ParameterName | None = Field(None, description="The true parameter to vary.")
    cause: Name | None = None


class StudyRequest(Scenario, IntervalOptions):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{**_EXAMPLE, "methods": ["exact", "wald"], "simulations": 200}]}
    )

    simulations: Replicates = 1000
    model: ModelSpec | None = Field(None, description="The model that is fitted, where it differs from the truth.")
    estimator: EstimatorName | None = Field(None, description="Default: the fit's or the plan's, or else mle.")
    prior: PriorSpec | None = None
    belief_variance: float | None = Field(
        None,
        strict=True,
        ge=1e-12,
        lt=0.25,
        description="With the prior `survival_beliefs`: draw them afresh for each sample, with this variance.",
    )
    methods: Methods | None = Field(None, description="Default: the quick ones that apply. [] studies estimates only.")
    replicates: Replicates = Field(1000, description="For the bootstrap or the calibration within each simulation.")
    sweep: Sweep | None = None
    test: HypothesisRequest | None = Field(None, description="A test to run on every sample, for its size or power.")
    significance: Probability = Field(0.05, description="The test rejects at a p-value of this or less.")

    @model_validator(mode="after")
    def _prior_is_wanted(self) -> Self:
        check_prior_is_wanted(self.estimator, self.prior)
        if self.belief_variance and getattr(self.prior, "beliefs", None):
            raise ValueError("With belief_variance the beliefs are drawn, so leave them out of the prior")
        if getattr(self.test, "seed", None) is not None:
            raise ValueError("The study's seed serves its test too, so leave the test's out")
        return self


class EstimateSummary(Document):
    quantity: QuantitySpec
    label: str
    unit: str | None = None
    true_value: float | None = Field(description="Null for a parameter of the fitted model that the truth lacks.")
    mean: float | None
    bias: float | None
    standard_deviation: float | None
    mean_squared_error: float | None
    relative_absolute_bias: float | None = Field(description="The mean of |estimate − truth| / |truth|.")
    promised_standard_error: float | None = Field(description="What the plan's large-sample theory promised.")
    percentile_5: float | None = None
    percentile_25: float | None = None
    median: float | None = None
    percentile_75: float | None = None
    percentile_95: float | None = None
    log_standard_deviation: float | None = Field(None, description="Of ln estimate, for a life, a rate or a ratio.")
    heavy_tailed: bool = Field(False, description="A few wild estimates decide the mean and the standard deviation.")
    note: str | None


class CoverageSummary(Document):
    """Shares are of the usable samples. The means are over the bounded intervals alone."""

    quantity: QuantitySpec
    label: str
    method: str
    level: float
    coverage: float | None
    coverage_error: float | None = Field(description="Its Monte Carlo standard error.")
    holds_level: bool | None = Field(description="Both in all, and on each side.")
    failing_sides: list[str] = Field([], description="Of lower and upper: the limits that miss more than their share.")
    too_high_fraction: float | None = Field(description="The interval lay wholly above the truth.")
    too_low_fraction: float | None
    unbounded: int
    empty: int = Field(description="Empty intervals, which count as misses.")
    missing: int = Field(description="Intervals that could not be formed, which count as misses.")
    mean_width: float | None
    mean_lower: float | None
    mean_upper: float | None
    note: str | None


class Verdict(Document):
    quantity: QuantitySpec
    level: float
    holding: list[str] = Field(description="The methods that hold their level.")
    shortest: str | None = Field(description="Of those.")
    sentence: str


class Rejections(Document):
    test: str
    hypothesis: str
    significance: float
    tested: int = Field(description="The samples in which the test gave a p-value.")
    rejection_rate: float | None = Field(description="Of those: its size if the hypothesis is true, or else its power.")
    rejection_error: float | None = Field(description="Its Monte Carlo standard error.")
    sentence: str


class StudyFigures(Document):
    usable_fraction: float = Field(description="The share of samples in which every estimate exists.")
    usable: int
    estimates: list[EstimateSummary]
    intervals: list[CoverageSummary]
    verdicts: list[Verdict]
    rejections: Rejections | None = None


class SweepPoint(StudyFigures):
    value: float


class StudyResult(StudyFigures):
    """The top-level figures are for the design as given, and `sweep` holds those for each value."""

    summary: str
    description: str
    truth: ModelValues
    model: ModelSpec | None = Field(None, description="The model that was fitted, if it is not the truth's.")
    histograms: list[Histogram] = Field([], description="Of the estimates that vary, for the design as given.")
    estimator: str
    simulations: int
    sides: Sides
    assumption: str | None
    sweep_label: str | None
    sweep: list[SweepPoint]
    warnings: list[Caution]
