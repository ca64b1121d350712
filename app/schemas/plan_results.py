"""A plan, as it is stored and shown."""

from typing import Literal

from pydantic import Field

from app.schemas.base import Caution, Document
from app.schemas.demonstrations import DemonstrationFigures, VerdictFigures
from app.schemas.design import PlannedDesign
from app.schemas.model import ModelValues
from app.schemas.plans import PlanKind
from app.schemas.quantity import QuantitySpec
from models.data.protocol import Kind
from models.planning.criteria import CriterionName
from models.planning.inspections import PlanEstimator
from models.planning.values import Change

CHANGES: dict[Change, str] = {"life": "Life", "stress_effect": "Effect of stress", "shape": "Shape"}
CRITERIA: dict[CriterionName, str] = {
    "use_life_variance": "The least variance of life in service",
    "determinant": "The greatest determinant of the information",
    "information_trace": "The greatest trace of the information",
    "covariance_trace": "The least sum of the parameters' variances",
}


class ScheduleRow(Document):
    """One step of a step-stress test, or one group at constant stress."""

    number: int
    stress: dict[str, float]
    start: float
    end: float
    units: float = Field(description="How many start it; for a later step, the expected number.")
    expected_failures: float
    expected_failures_by_cause: dict[str, float] | None = None
    remove_fraction: float = Field(description="The share of survivors withdrawn at its end; 1 when they all leave.")
    instruction: str = Field(description="What the technician does.")


class PlannedGroup(Document):
    stress: dict[str, float]
    fraction: float = Field(description="The share of the units, before rounding.")
    units: int


class RoundedPlan(Document):
    """The plan with its stresses as an operator would set them."""

    groups: list[PlannedGroup]
    resolution: dict[str, float] = Field(description="The step to which each stress is rounded.")
    standard_error: float = Field(description="Of the log quantile.")
    precision_factor: float | None
    efficiency: float | None = Field(description="Against the plan before rounding.")


class Percentile(Document):
    probability: float
    promised: float | None = Field(description="Of the estimate, by large-sample theory.")
    simulated: float | None


class SimulatedPrecision(Document):
    """The estimates of simulated tests of the real size. Those that gave no estimate are left out."""

    estimates: int = Field(description="How many there were.")
    scale: Literal["log", "logit", "identity"] = Field(description="On which the two errors are taken.")
    percentiles: list[Percentile] = Field(description="On the quantity's own scale.")
    promised_error: float | None
    simulated_error: float | None = Field(description="The width of the middle 90% of the estimates, over 3.29.")


class Robustness(Document):
    """The plan over the uncertainty of the planning values. Errors are on the scale of `simulated_precision`."""

    truths: int = Field(description="How many sets of values stand for that uncertainty.")
    typical_error: float | None = Field(description="The geometric mean of the large-sample errors under them.")
    largest_error: float | None
    typical_gain: float | None = Field(
        description="1.1: the plan made for the planning values alone needs 10% more units, on geometric average."
    )
    least_gain: float | None
    greatest_gain: float | None


class RemovalFigures(Document):
    """What the removals give back, when a withdrawn unit has a value."""

    expected_withdrawn: float = Field(description="Units, before the last step.")
    net_cost: float = Field(description="In units: those that start, less the value of those withdrawn.")
    efficiency_against_none: float | None = Field(description="1.1: the best plan without removals costs 10% more.")


class InspectionTimes(Document):
    """When one inspection came in the simulated tests."""

    number: int
    planned: float = Field(description="By the planning values, with no refit.")
    reached: float = Field(description="The share of tests that still had units.")
    low: float | None = Field(description="The 5th percentile.")
    median: float | None
    high: float | None = Field(description="The 95th percentile.")


class ProcedureFigures(Document):
    no_estimate_probability: float
    precision: SimulatedPrecision | None = Field(description="Null if too few tests gave an estimate.")


class ReplanningFigures(Document):
    sentence: str
    simulations: int
    true_value: float | None = Field(description="Of the plan's quantity, under the simulated truth.")
    inspections: list[InspectionTimes]
    replanned: ProcedureFigures
    fixed: ProcedureFigures = Field(description="Keeping to the times planned at the start, under the same truth.")


class SensitivityRow(Document):
    """The plan as it stands, if the truth differs from the planning values in one respect."""

    changed: Change = Field(
        description="Life at every stress; the stress coefficients, with life at the harshest stress held; the shape."
    )
    ratio: float = Field(description="The true value over the planning value.")
    quantity_value: float | None = Field(description="The quantity under this truth.")
    standard_error: float | None = Field(description="What `promised_standard_error` becomes.")
    lost_efficiency: float | None = Field(description="The share of units that the best plan for that truth saves.")
    note: str | None = Field(description="Why a number is null.")


class PlanCurve(Document):
    """How the plan's merit changes with its main choice. The plan itself is at (`chosen_x`, `chosen_y`)."""

    caption: str
    x_title: str
    y_title: str
    x: list[float]
    y: list[float | None]
    chosen_x: float | None
    chosen_y: float | None


class PlanResult(Document):
    """A field is null where the kind has no such thing, or else `note` says why."""

    kind: PlanKind
    summary: str
    note: str | None = None
    warnings: list[Caution] = Field(default_factory=list)
    own_plan: bool = Field(description="The request gave the plan, and it was only evaluated.")
    planning_values: ModelValues = Field(description="For a demonstration, a product that only just meets the target.")
    time_unit: str | None
    data_kind: Kind = Field(description="The kind of data set that the test gives.")
    design: PlannedDesign | None = Field(None, description="The protocol, as a study takes it.")
    estimator: PlanEstimator = "mle"
    quantity: QuantitySpec | None = Field(None, description="What the test is meant to estimate.")
    quantity_label: str | None = Field(None, description="The same in words.")
    quantity_value: float | None = Field(None, description="Its value if the planning values are true.")
    promised_standard_error: float | None = Field(None, description="Its large-sample error, on its own scale.")
    units: int | None = None
    duration: float | None = Field(None, description="When the test ends.")
    schedule: list[ScheduleRow] = Field(default_factory=list)
    expected_failures: float | None = None
    no_estimate_probability: float | None = Field(None, description="The share of simulated tests with no estimate.")
    no_estimate_simulations: int | None = Field(None, description="How many tests were simulated for that.")
    simulated_precision: SimulatedPrecision | None = None
    robustness: Robustness | None = None
    equal_plan: str | None = Field(None, description="The plain plan that this one is compared with.")
    efficiency_against_equal: float | None = Field(None, description="1.25: the plain plan needs 25% more units.")
    efficiency_against_optimum: float | None = Field(None, description="Of your own plan, against the one we find.")
    sensitivity: list[SensitivityRow] = Field(default_factory=list)
    curve: PlanCurve | None = None

    criterion: CriterionName | None = None
    objective: float | None = Field(None, description="The criterion's value for one unit.")
    optimum: Literal["global", "local", "none"] | None = Field(None, description="What the search for a duration met.")
    step_duration: float | None = Field(None, description="The best interior optimum.")
    remove_fractions: list[float] | None = Field(None, description="Of the survivors, after each step but the last.")
    removals: RemovalFigures | None = None
    last_step_probability: float | None = Field(None, description="That at least one unit reaches the last step.")
    replanning: ReplanningFigures | None = None
    conditional_efficiency: float | None = Field(None, description="The conditional optimum over the unconditional.")
    ends: list[float] | None = Field(None, description="When each step ends.")
    times: list[float] | None = Field(None, description="The inspections, one for each stress.")
    inspection_interval: float | None = None
    allocation: list[list[int]] | None = Field(None, description="For each stress, the devices at each inspection.")
    cost: float | None = None
    standard_error: float | None = Field(None, description="Of the reliability (one_shot), or of the log quantile.")
    standard_error_bound: float | None = Field(None, description="No plan within the budget is more precise.")
    cost_bound: float | None = Field(None, description="No plan that reaches the standard error is cheaper.")
    groups: list[PlannedGroup] | None = Field(None, description="Mildest first.")
    precision_factor: float | None = Field(None, description="The upper two-sided 95% limit over the estimate.")
    units_needed: int | None = Field(None, description="The units that reach the precision asked for.")
    rounded: RoundedPlan | None = None
    test_time: float | None = Field(None, description="Of a demonstration. Its schedule rounds a solved time up.")
    allowed_failures: int | None = None
    demonstration: DemonstrationFigures | None = None
    verdict: VerdictFigures | None = Field(None, description="Whether the data of a demonstration show its target.")
