"""The test protocol."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.base import Count, Fraction, Name, Number, Positive, PositiveCount, Request, StressMap, optional
from app.settings import Limits
from models.data.planned_design import planned_design
from models.data.protocol import Arm, Design, Kind, Protocol, Removal, Rounding, Stop
from models.data.readings import planned_readings
from models.data.stress_path import Step
from models.errors import InvalidInput

_RAMP = "Each stress named starts at the step's stress, and changes by this much in each unit of time."


def _check_ramp(stress: StressMap | None, ramp: StressMap | None) -> None:
    for name in ramp or ():
        if name not in (stress or ()):
            raise ValueError(f"The ramp of '{name}' has no start. Give '{name}' in the step's stress")


class CycleStepSpec(Request):
    """One part of a cycle."""

    end: Positive = Field(description="Time since the cycle began.")
    stress: StressMap
    ramp: StressMap | None = Field(None, description=_RAMP)

    @model_validator(mode="after")
    def _ramps_its_own_stresses(self) -> Self:
        _check_ramp(self.stress, self.ramp)
        return self

    def to_step(self) -> Step:
        return Step(self.end, self.stress, self.ramp or {})


class StepSpec(Request):
    """Covers (the previous step's end, `end`]."""

    end: Positive | None = Field(description="Time since the test began. The last step's may be null: no time limit.")
    stress: StressMap | None = None
    remove: Count | None = Field(None, description="Survivors withdrawn at the end; all, if fewer remain.")
    remove_fraction: Fraction | None = Field(
        None, description="The share of survivors withdrawn, rounded as the design's remove_rounding says."
    )
    ramp: StressMap | None = Field(None, description=_RAMP)
    cycle: list[CycleStepSpec] | None = Field(
        None, min_length=1, max_length=10_000, description="In place of stress: these steps repeat until the end."
    )

    @model_validator(mode="after")
    def _removes_one_way(self) -> Self:
        if self.remove and self.remove_fraction:
            raise ValueError("Give remove or remove_fraction, not both")
        return self

    @model_validator(mode="after")
    def _has_one_stress_path(self) -> Self:
        if not self.cycle:
            _check_ramp(self.stress, self.ramp)
        elif self.stress or self.ramp:
            raise ValueError("A cycle stands in place of the step's stress and ramp. Give those in the cycle's steps")
        elif any(later.end <= earlier.end for earlier, later in pairwise(self.cycle)):
            raise ValueError("Give each end within a cycle as the time since the cycle began, in order")
        elif any(part.stress.keys() != self.cycle[0].stress.keys() for part in self.cycle):
            raise ValueError("Every step of a cycle must name the same stresses")
        return self

    def to_step(self) -> Step:
        cycle = tuple(part.to_step() for part in self.cycle or ())
        stress = cycle[0].stress if cycle else self.stress or {}
        return Step(self.end or math.inf, stress, self.ramp or {}, cycle)


class DesignSpec(Request):
    """The protocol of a test that has run. Survivors that are not listed follow from it."""

    units: PositiveCount | None = Field(None, description="How many started.")
    steps: list[StepSpec] | None = Field(None, max_length=10_000)
    stop_after_failures: PositiveCount | None = Field(
        None, description="Type-II censoring. The last end is null, unless stop is given."
    )
    profiles: dict[Name, Annotated[list[StepSpec], Field(min_length=1, max_length=10_000)]] | None = Field(
        None, max_length=1000, description="The steps of each group, where groups ran different stress histories."
    )
    profile_units: dict[Name, PositiveCount] | None = Field(None, description="How many started in each profile.")
    stop: Literal["first", "last"] | None = Field(
        None, description="With both a number of failures and a last end: whichever comes first, or last."
    )
    remove_at_failures: list[Count] | None = Field(
        None,
        min_length=1,
        max_length=10_000,
        description="Progressive Type-II censoring: the survivors withdrawn at each failure in turn. The last entry "
        "ends the test. Each group of units follows it by itself.",
    )
    remove_rounding: Rounding | None = Field(
        None, description="How a remove_fraction becomes whole units. Default: down. To the nearest, a half goes up."
    )

    def to_protocol(self) -> Protocol:
        step_lists: dict[str | None, list[StepSpec]] = {None: self.steps or []}
        step_lists.update((self.profiles or {}).items())
        return Protocol(
            self.units,
            tuple(step.to_step() for step in self.steps or ()),
            self._stop(),
            {name: tuple(step.to_step() for step in steps) for name, steps in (self.profiles or {}).items()},
            self.profile_units or {},
            {name: self._removals(steps) for name, steps in step_lists.items()},
            tuple(self.remove_at_failures or ()),
            self.remove_rounding or "down",
        )

    def _stop(self) -> Stop:
        scheme = self.remove_at_failures or []
        failures = self.stop_after_failures or len(scheme)
        on_the_way = tuple(scheme[:-1]) if any(scheme[:-1]) else ()
        return Stop(self.stop or ("failures" if failures else "time"), failures, on_the_way)

    def _removals(self, steps: list[StepSpec]) -> tuple[Removal, ...]:
        return tuple(
            Removal(step.end or math.inf, step.remove or 0, step.remove_fraction or 0.0, self.remove_rounding or "down")
            for step in steps[:-1]
            if step.remove or step.remove_fraction
        )

    def check_limits(self, limits: Limits) -> None:
        step_lists = [self.steps or [], *(self.profiles or {}).values()]
        limits.check("max_steps", max(map(len, step_lists)), "steps", "Merge steps of equal stress.")
        limits.check("max_steps", len(step_lists) - 1, "profiles", "Merge equal profiles.")
        in_cycles = max(sum(len(step.cycle or ()) for step in steps) for steps in step_lists)
        limits.check("max_steps", in_cycles, "steps in cycles", "Merge steps of equal stress.")
        stresses = max((len(step.to_step().stress) for steps in step_lists for step in steps), default=0)
        limits.check("max_stresses", stresses, "stresses", "Leave out those that no model needs.")
        limits.check("max_units", self.units or sum((self.profile_units or {}).values()), "units", "Check the design.")
        limits.check("max_units", sum(self.remove_at_failures or ()), "units", "Check the removals.")


class GroupSpec(Request):
    """Units at constant stress: tested once at `time` if one-shot, and otherwise run until then."""

    time: Positive
    tested: PositiveCount
    stress: StressMap | None = None
    factors: dict[Name, Name] | None = Field(None, max_length=1000, description="Text conditions, such as a supplier.")
    entered: Annotated[Number, Field(ge=0)] | None = Field(
        None, description="The age at which the units came under watch. `time` is an age too."
    )

    @model_validator(mode="after")
    def _enters_before_it_ends(self) -> Self:
        if (self.entered or 0) >= self.time:
            raise ValueError("A group must enter before its time. Give both as ages")
        return self

    def to_arm(self) -> Arm:
        arm = Arm.one_shot(self.time, self.tested, self.stress or {})
        return replace(arm, factors=self.factors or {}, entered=self.entered or 0.0)


class PlannedDesign(DesignSpec):
    """The protocol of a test to simulate. Without `profile_units`, profiles share the units equally."""

    inspections: list[Positive] | None = Field(None, max_length=10_000, description="Default: the steps' ends.")
    groups: list[GroupSpec] | None = Field(None, max_length=10_000)
    readings: Annotated[list[Annotated[Number, Field(ge=0)]], Field(max_length=10_000)] | None = optional(
        "For degradation: when each unit is read, up to its group's time. Without them, a group's units are read once, "
        "destructively, at its time."
    )
    destructive: bool | None = optional("With readings: each group has its number of specimens for every one of them.")

    def to_design(self, kind: Kind) -> Design:
        groups = [group.to_arm() for group in self.groups or ()]
        if kind == "degradation":
            times = [float(time) for time in self.readings or self.inspections or ()]
            return planned_readings(self.to_protocol(), times, groups, bool(self.destructive))
        if self.readings or self.destructive:
            raise InvalidInput.at("design.readings", "Readings need the kind 'degradation'.")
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
        limits.check(
            "max_sample_rows", arms * len(self.readings or self.inspections or ()), "inspections", "Inspect less often."
        )
