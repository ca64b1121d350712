"""The test protocol."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from app.schemas.base import Count, Fraction, Name, Positive, PositiveCount, Request, StressMap
from app.settings import Limits
from models.data.planned_design import planned_design
from models.data.protocol import Arm, Design, Kind, Protocol, Step


class StepSpec(Request):
    """Covers (the previous step's end, `end`]."""

    end: Positive | None = Field(description="Time since the test began. The last step's may be null: no time limit.")
    stress: StressMap | None = None
    remove: Count | None = Field(None, description="Survivors withdrawn at the end; all, if fewer remain.")
    remove_fraction: Fraction | None = Field(None, description="The share of survivors withdrawn, rounded down.")

    @model_validator(mode="after")
    def _removes_one_way(self) -> Self:
        if self.remove and self.remove_fraction:
            raise ValueError("Give remove or remove_fraction, not both")
        return self

    def to_step(self) -> Step:
        return Step(self.end or math.inf, self.stress or {}, self.remove or 0, self.remove_fraction or 0.0)


class DesignSpec(Request):
    """The protocol of a test that has run. Survivors that are not listed follow from it."""

    units: PositiveCount | None = Field(None, description="How many started.")
    steps: list[StepSpec] | None = Field(None, max_length=10_000)
    stop_after_failures: PositiveCount | None = Field(None, description="Type-II censoring; the last end is null.")
    profiles: dict[Name, Annotated[list[StepSpec], Field(min_length=1, max_length=10_000)]] | None = Field(
        None, max_length=1000, description="The steps of each group, where groups ran different stress histories."
    )
    profile_units: dict[Name, PositiveCount] | None = Field(None, description="How many started in each profile.")

    def to_protocol(self) -> Protocol:
        return Protocol(
            self.units,
            tuple(step.to_step() for step in self.steps or ()),
            self.stop_after_failures,
            {name: tuple(step.to_step() for step in steps) for name, steps in (self.profiles or {}).items()},
            self.profile_units or {},
        )

    def check_limits(self, limits: Limits) -> None:
        step_lists = [self.steps or [], *(self.profiles or {}).values()]
        limits.check("max_steps", max(map(len, step_lists)), "steps", "Merge steps of equal stress.")
        limits.check("max_steps", len(step_lists) - 1, "profiles", "Merge equal profiles.")
        stresses = max((len(step.stress or ()) for steps in step_lists for step in steps), default=0)
        limits.check("max_stresses", stresses, "stresses", "Leave out those that no model needs.")
        limits.check("max_units", self.units or sum((self.profile_units or {}).values()), "units", "Check the design.")


class GroupSpec(Request):
    """Units at constant stress: tested once at `time` if one-shot, and otherwise run until then."""

    time: Positive
    tested: PositiveCount
    stress: StressMap | None = None


class PlannedDesign(DesignSpec):
    """The protocol of a test to simulate. Without `profile_units`, profiles share the units equally."""

    inspections: list[Positive] | None = Field(None, max_length=10_000, description="Default: the steps' ends.")
    groups: list[GroupSpec] | None = Field(None, max_length=10_000)

    def to_design(self, kind: Kind) -> Design:
        groups = [Arm.one_shot(group.time, group.tested, group.stress or {}) for group in self.groups or ()]
        return planned_design(kind, self.to_protocol(), self.inspections or (), groups)

    def as_run(self) -> DesignSpec:
        """The design to store with this test's data, whose rows then say the rest."""
        return DesignSpec(**{name: getattr(self, name) for name in DesignSpec.model_fields})

    def check_limits(self, limits: Limits) -> None:
        super().check_limits(limits)
        groups = self.groups or []
        limits.check("max_units", sum(group.tested for group in groups), "units", "Check the groups.")
        stresses = max((len(group.stress or ()) for group in groups), default=0)
        limits.check("max_stresses", stresses, "stresses", "Leave out those that no model needs.")
        arms = max(len(groups), len(self.profiles or ()), 1)
        limits.check("max_sample_rows", arms * len(self.inspections or ()), "inspections", "Inspect less often.")
