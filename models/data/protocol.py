"""How a test is run: stress steps, removals, the stopping rule and the way of watching."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

Kind = Literal["failure_times", "inspections", "one_shot"]
Stress = Mapping[str, float]


@dataclass(frozen=True)
class Removal:
    """Survivors withdrawn at `time`: a count (all, if fewer remain) or a fraction, rounded down."""

    time: float
    count: int = 0
    fraction: float = 0.0

    def taken_from(self, survivors: Any) -> Any:
        return withdrawn(survivors, self.count, self.fraction)


def withdrawn(survivors: Any, count: Any, fraction: Any) -> Any:
    # The nudge keeps 0.29 × 100 from rounding down to 28.
    share = np.floor(survivors * fraction * (1 + 1e-13)).astype(np.int64)
    return np.minimum(survivors, count + share)


@dataclass(frozen=True)
class Step:
    """Covers (the previous step's end, `end`]. An open last step ends at infinity."""

    end: float
    stress: Stress = field(default_factory=dict)
    remove: int = 0
    remove_fraction: float = 0.0

    @property
    def removal(self) -> Removal:
        return Removal(self.end, self.remove, self.remove_fraction)

    @property
    def removes(self) -> bool:
        return self.remove > 0 or self.remove_fraction > 0


@dataclass(frozen=True)
class Arm:
    """Units that share one stress history and one protocol.

    Constant stress is one step. With no `inspections` the units are watched all the time; a one-shot group has
    one inspection, at its end. `dropouts` are removals at times other than a step's end. Within `unwatched`
    intervals, units that are otherwise watched are only counted.
    """

    units: int
    steps: tuple[Step, ...]
    inspections: tuple[float, ...] = ()
    dropouts: tuple[Removal, ...] = ()
    stop_after_failures: int | None = None
    profile: str | None = None
    unwatched: tuple[tuple[float, float], ...] = ()

    @property
    def end(self) -> float:
        return self.inspections[-1] if self.inspections else self.steps[-1].end

    @property
    def removals(self) -> tuple[Removal, ...]:
        """Those before the end, in order of time. At the end every survivor leaves."""
        planned = [step.removal for step in self.steps if step.removes]
        return tuple(sorted((r for r in (*planned, *self.dropouts) if r.time < self.end), key=lambda r: r.time))

    @classmethod
    def one_shot(cls, time: float, units: int, stress: Stress) -> "Arm":
        return cls(units, (Step(time, stress),), inspections=(time,))


@dataclass(frozen=True)
class Design:
    """A whole test. `stop_after_failures` counts over all arms; `assumption` says what was inferred from data."""

    arms: tuple[Arm, ...]
    stop_after_failures: int | None = None
    assumption: str | None = None

    @property
    def units(self) -> int:
        return sum(arm.units for arm in self.arms)

    @property
    def inspected(self) -> bool:
        return bool(self.arms[0].inspections)

    @property
    def kind(self) -> Kind:
        if not self.inspected:
            return "failure_times"
        single = all(len(arm.inspections) == 1 and len(arm.steps) == 1 for arm in self.arms)
        return "one_shot" if single else "inspections"


@dataclass(frozen=True)
class Protocol:
    """The design as a user states it. Any part may be missing; the observations supply the rest."""

    units: int | None = None
    steps: tuple[Step, ...] = ()
    stop_after_failures: int | None = None
    profiles: Mapping[str, tuple[Step, ...]] = field(default_factory=dict)
    profile_units: Mapping[str, int] = field(default_factory=dict)

    @property
    def profile_names(self) -> tuple[str | None, ...]:
        return tuple(self.profiles) or (None,)

    def steps_of(self, profile: str | None) -> tuple[Step, ...]:
        stated = self.steps if profile is None else self.profiles[profile]
        return stated or (Step(math.inf),)

    @property
    def removes(self) -> bool:
        return any(step.removes for steps in (self.steps, *self.profiles.values()) for step in steps[:-1])

    @property
    def fixes_censoring(self) -> bool:
        """False where the steps are only a stress history, so that units may leave at any time."""
        if self.stop_after_failures is not None or self.removes:
            return True
        stops = all(math.isfinite(self.steps_of(profile)[-1].end) for profile in self.profile_names)
        return stops and (self.units is not None or bool(self.profile_units))
