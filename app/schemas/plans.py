"""The kinds of request for a test plan."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.schemas.base import Name, Number, Positive, PositiveCount, Probability, Request, Seed, StressMap
from app.schemas.demonstrations import DemonstrationRequest
from app.schemas.plan_examples import PLAN_EXAMPLES
from app.schemas.planning_values import PlanningValuesSpec, Ratio, Uncertainty
from models.planning.criteria import CriterionName
from models.planning.inspections import PlanEstimator

PlanKind = Literal["step_duration", "step_times", "next_inspection", "one_shot", "constant_stress", "demonstration"]
Share = Annotated[float, Field(strict=True, ge=0, lt=1)]
Cost = Annotated[float, Field(strict=True, ge=0, le=1e30)]
DEFAULT_UNITS = 100


def _with_example(kind: PlanKind) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [PLAN_EXAMPLES[kind]]})


class _Plan(Request):
    planning_values: PlanningValuesSpec = Field(description="What is believed of life before the test.")
    time_unit: Name | None = Field(None, description="A label. Default: that of the fit's data set.")
    uncertainty: Uncertainty | None = Field(None, description="Find the plan that is best on average over this.")


class StepPlanRequest(_Plan):
    """What the two plans of a step-stress test that is watched all the time share."""

    stresses: list[StressMap] = Field(min_length=2, max_length=1000, description="One for each step, in order.")
    use: StressMap = Field(description="The stress in service.")
    criterion: CriterionName = Field("use_life_variance", description="What the plan makes best.")
    probability: Probability | None = Field(None, description="Plan for this quantile at use, not the mean life.")
    remove_fractions: list[Share] | None = Field(
        None, max_length=999, description="The share of survivors withdrawn after each step but the last."
    )
    overall_remove_fraction: Share | None = Field(
        None, description="Instead: the share of all units withdrawn, on average, after each step but the last."
    )
    removal_value: Share | None = Field(
        None,
        description="The share of its cost that a unit gives back if it is withdrawn before the last step. The plan is "
        "then the most precise for its cost, and removals that are not given are chosen.",
    )
    cause: Name | None = Field(None, description="Plan for the life of this cause alone. Default: all together.")
    conditional_on_units: Annotated[int, Field(ge=2, le=10**12)] | None = Field(
        None, description="Plan for this many units, given that one reaches the last step. Exponential lives only."
    )
    units: PositiveCount | None = Field(None, description=f"Default: `conditional_on_units`, or {DEFAULT_UNITS}.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.remove_fractions is not None and self.overall_remove_fraction is not None:
            raise ValueError("Withdraw shares of the survivors or a share of all units, not both")
        if self.remove_fractions is not None and len(self.remove_fractions) != len(self.stresses) - 1:
            raise ValueError(f"Give {len(self.stresses) - 1} shares to withdraw: one for each step but the last")
        if self.units and self.conditional_on_units not in (None, self.units):
            raise ValueError("The units differ from the number to condition on. Give one of the two")
        return self


class StepDurationRequest(StepPlanRequest):
    """The best common length of the steps (Han 2008, chapter 3)."""

    model_config = _with_example("step_duration")

    kind: Literal["step_duration"]
    step_duration: Positive | None = Field(None, description="Your own plan, to be evaluated.")


class StepTimesRequest(StepPlanRequest):
    """The best unequal steps within a total time."""

    model_config = _with_example("step_times")

    kind: Literal["step_times"]
    max_time: Positive = Field(description="When the test must end.")
    min_step: Positive | None = Field(None, description="The shortest step. Default: a tenth of the best equal step.")
    ends: list[Positive] | None = Field(None, max_length=1000, description="Your own plan: when each step ends.")


class Replanning(Request):
    """A simulation of the whole procedure, with a refit and a new plan after each inspection."""

    simulations: int = Field(200, ge=20, le=10**6, description="How many tests to simulate.")
    true_life: Ratio = Field(1.0, description="The true life at every stress, over its planning value.")
    true_stress_effect: Ratio = Field(1.0, description="The true stress coefficients, over their planning values.")
    seed: Seed = Field(0, description="The same seed gives the same study.")


class NextInspectionRequest(_Plan):
    """The D-optimal next inspections of a step-stress test, whose stress changes at each (Zhao and Bordes)."""

    model_config = _with_example("next_inspection")

    kind: Literal["next_inspection"]
    stresses: list[StressMap] = Field(min_length=1, max_length=1000, description="One for each interval, in order.")
    times: list[Positive] | None = Field(
        None,
        max_length=1000,
        description="The inspections so far. Default: those of a fit to inspection data, or none. "
        "One for every stress is your own plan, to be evaluated.",
    )
    remove_fraction: Share = Field(0.0, description="The share of survivors withdrawn at each inspection.")
    remove_fractions: list[Share] | None = Field(
        None, max_length=999, description="Instead: one share for each inspection but the last."
    )
    replanning: Replanning | None = Field(None, description="Also simulate refitting and replanning as the test runs.")
    estimator: PlanEstimator = Field("mle", description="How the data will be fitted.")
    use: StressMap | None = Field(None, description="The stress in service, for the error of the mean life there.")
    units: PositiveCount | None = Field(
        None, description=f"Default: those of the fit that gave `times`, or {DEFAULT_UNITS}."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.remove_fractions is not None and self.remove_fraction:
            raise ValueError("Withdraw the same share at every inspection or one share for each, not both")
        if self.remove_fractions is not None and len(self.remove_fractions) != len(self.stresses) - 1:
            raise ValueError(f"Give {len(self.stresses) - 1} shares to withdraw: one for each inspection but the last")
        return self


class OneShotPlanRequest(_Plan):
    """When to test one-shot devices, and how many, for their reliability in service (Ling 2012, chapter 5)."""

    model_config = _with_example("one_shot")

    kind: Literal["one_shot"]
    stresses: list[StressMap] = Field(min_length=1, max_length=20, description="One for each chamber.")
    use: StressMap = Field(description="The stress in service.")
    mission_time: Positive = Field(description="The age in service at which the reliability is wanted.")
    unit_cost: Positive = Field(description="Of buying and testing one device.")
    running_costs: list[Cost] = Field(max_length=20, description="Of each stress, for one unit of time.")
    max_time: Positive = Field(description="When the test must end.")
    min_per_inspection: PositiveCount = Field(20, description="The fewest devices at one stress and inspection.")
    max_per_inspection: PositiveCount | None = Field(None, description="The most. Default: no cap.")
    min_inspections: int = Field(2, ge=1, le=10, description="The fewest inspections at each stress.")
    max_inspections: int = Field(100, ge=1, le=100, description="The most inspections at each stress.")
    time_step: Positive = Field(1.0, description="The inspection interval is a multiple of this.")
    budget: Positive | None = Field(None, description="Find the most precise plan that costs no more.")
    standard_error: Probability | None = Field(None, description="Instead: find the cheapest plan that reaches this.")
    inspection_interval: Positive | None = Field(None, description="Your own plan, with `allocation`.")
    allocation: list[Annotated[list[PositiveCount], Field(min_length=1, max_length=100)]] | None = Field(
        None, max_length=20, description="Your own plan: for each stress, the devices tested at each inspection."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.allocation is None) != (self.inspection_interval is None):
            raise ValueError("Your own plan needs both the time between inspections and the devices at each")
        if self.budget and self.standard_error:
            raise ValueError("Give a budget or a standard error, not both")
        if not (self.budget or self.standard_error or self.allocation):
            raise ValueError("Give a budget, a standard error, or a plan of your own")
        for name, values in (("running costs", self.running_costs), ("devices", self.allocation)):
            if values is not None and len(values) != len(self.stresses):
                raise ValueError(f"Give the {name} for each of the {len(self.stresses)} stresses")
        if self.min_per_inspection > (self.max_per_inspection or self.min_per_inspection):
            raise ValueError("The fewest devices at an inspection must not be above the most")
        if self.min_inspections > self.max_inspections:
            raise ValueError("The fewest inspections must not be above the most")
        return self


class OwnGroup(Request):
    stress: StressMap = Field(description="Held until `max_time`.")
    units: PositiveCount = Field(description="How many run at it.")


class ConstantStressRequest(_Plan):
    """The stresses and shares of units that best estimate a quantile in service (Meeker and Escobar's plans)."""

    model_config = _with_example("constant_stress")

    kind: Literal["constant_stress"]
    use: StressMap = Field(description="The stress in service.")
    highest: StressMap = Field(description="The harshest stress at which the model still holds.")
    max_time: Positive = Field(description="When the test ends.")
    probability: Probability = Field(0.1, description="Of the quantile to estimate: 0.1 is the B10 life.")
    levels: Literal[2, 3] = Field(2, description="2 is the optimum; 3 adds middle groups, to check the stress law.")
    middle_fraction: float = Field(0.2, strict=True, ge=0.01, le=0.9, description="Of the units, with three levels.")
    units: PositiveCount | None = Field(None, description="Default: as many as reach the precision asked for.")
    standard_error: Positive | None = Field(None, description="The precision wanted, for the log of the quantile.")
    precision_factor: Annotated[float, Field(strict=True, ge=1.000001, le=1e6)] | None = Field(
        None, description="Instead: the wanted ratio of the upper two-sided 95% limit to the estimate."
    )
    groups: list[OwnGroup] | None = Field(None, min_length=1, max_length=100, description="Your own plan.")
    set_points: dict[Name, Annotated[list[Number], Field(min_length=1, max_length=200)]] | None = Field(
        None, max_length=20, description="For any stress, the only levels that the chambers can hold."
    )
    resolution: dict[Name, Positive] | None = Field(
        None,
        max_length=20,
        description="Each stress is set in multiples of this. Default: 1 or 5 times a power of ten.",
    )
    round_set_points: bool = Field(False, description="Make the rounded plan the plan, with its schedule and sheet.")
    cause: Name | None = Field(None, description="Plan for the life of this cause alone. Default: all together.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.standard_error and self.precision_factor:
            raise ValueError("Give the precision as a standard error or as a ratio, not both")
        if not (self.units or self.standard_error or self.precision_factor or self.groups):
            raise ValueError("Give the units, a precision to reach, or your own groups")
        if self.groups and self.units not in (None, sum(group.units for group in self.groups)):
            raise ValueError("The groups do not add up to the units. Leave the units out")
        return self


EstimationRequest = (
    StepDurationRequest | StepTimesRequest | NextInspectionRequest | OneShotPlanRequest | ConstantStressRequest
)
PlanRequest = Annotated[EstimationRequest | DemonstrationRequest, Field(discriminator="kind")]
