"""Who is watched when: entry, inspections, removals and the stopping rule."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from models.data.stress_path import Step, Stress
from models.errors import NotApplicable

Kind = Literal["failure_times", "inspections", "one_shot", "degradation"]
Rounding = Literal["down", "up", "nearest"]
StopRule = Literal["time", "failures", "first", "last"]


@dataclass(frozen=True)
class Removal:
    """Survivors withdrawn at `time`: a count (all, if fewer remain) or a rounded fraction."""

    time: float
    count: int = 0
    fraction: float = 0.0
    rounding: Rounding = "down"

    def taken_from(self, survivors: Any) -> Any:
        return withdrawn(survivors, self.count, self.fraction, self.rounding)


def withdrawn(survivors: Any, count: Any, fraction: Any, rounding: Rounding = "down") -> Any:
    """How many of `survivors` leave (Han 3.3.1). To the nearest, a half goes up. The arrays broadcast."""
    # The nudges keep 0.29 × 100 from rounding down to 28, and 0.07 × 100 from rounding up to 8.
    if rounding == "up":
        share = np.ceil(survivors * fraction * (1 - 1e-13))
    else:
        share = np.floor(survivors * fraction * (1 + 1e-13) + (0.5 if rounding == "nearest" else 0.0))
    return np.minimum(survivors, count + share.astype(np.int64))


def shares_removed(times: Sequence[float], fractions: Sequence[float]) -> tuple[Removal, ...]:
    """A removal at each of the first so many `times` whose fraction is not 0."""
    return tuple(Removal(time, fraction=share) for time, share in zip(times, fractions, strict=False) if share)


@dataclass(frozen=True)
class Stop:
    """When a test ends: at its `time` limit, at a number of `failures`, or at the `first` or `last` of the two.

    The time limit is the last step's end; under `last`, that step goes on past it. `removals` are the survivors
    withdrawn at each failure before the stopping one (progressive Type-II censoring), or empty if there are none.
    """

    rule: StopRule = "time"
    failures: int = 0
    removals: tuple[int, ...] = ()

    @property
    def counts_failures(self) -> bool:
        return self.rule != "time"

    def require(self, reader: str, rules: Sequence[StopRule], removals: bool = False) -> None:
        """Refuse a rule that `reader` does not know, so that none is silently ignored."""
        if self.rule not in rules:
            raise NotApplicable(f"{reader} is not available for a test that stops {_RULE_WORDS[self.rule]}.")
        if self.removals and not removals:
            raise NotApplicable(f"{reader} is not available for a test that withdraws survivors at failures.")


_RULE_WORDS = {
    "time": "at a set time",
    "failures": "at a number of failures",
    "first": "at a time or a number of failures, whichever comes first",
    "last": "at a time or a number of failures, whichever comes last",
}


@dataclass(frozen=True)
class Arm:
    """Units that share one stress path and one protocol, watched from the age `entered`.

    Constant stress is one step. With no `inspections` the units are watched all the time; a one-shot group has
    one inspection, at its end. Within `unwatched` intervals, units that are otherwise watched are only counted.
    `removals` are kept in order of time, and only before the end, when every survivor leaves. `stop` counts this arm's
    own failures. In a degradation test nothing is watched, and each unit is read at the times in `readings`.
    """

    units: int
    steps: tuple[Step, ...]
    inspections: tuple[float, ...] = ()
    removals: tuple[Removal, ...] = ()
    stop: Stop = Stop()
    profile: str | None = None
    unwatched: tuple[tuple[float, float], ...] = ()
    factors: Mapping[str, str] = field(default_factory=dict)
    entered: float = 0.0
    readings: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.removals:
            early = sorted((each for each in self.removals if each.time < self.end), key=lambda each: each.time)
            object.__setattr__(self, "removals", tuple(early))

    @property
    def end(self) -> float:
        """The time limit."""
        return self.inspections[-1] if self.inspections else self.steps[-1].end

    def removal_at(self, time: float) -> Removal:
        return next((each for each in self.removals if each.time == time), Removal(time))

    @classmethod
    def one_shot(cls, time: float, units: int, stress: Stress) -> "Arm":
        return cls(units, (Step(time, stress),), inspections=(time,))


@dataclass(frozen=True)
class Masking:
    """With this chance, a failure from one of these causes is only known to be from one of them."""

    causes: tuple[str, ...]
    chance: float


@dataclass(frozen=True)
class Design:
    """A whole test. `stop` counts the failures of all arms together; `assumption` says what was inferred from data.

    `rounding` is that of every fraction removed, and of any that a sweep adds. A `destructive` reading is the only one
    of its unit.
    """

    arms: tuple[Arm, ...]
    stop: Stop = Stop()
    assumption: str | None = None
    rounding: Rounding = "down"
    masking: tuple[Masking, ...] = ()
    destructive: bool = False

    @property
    def units(self) -> int:
        return sum(arm.units for arm in self.arms)

    @property
    def inspected(self) -> bool:
        return bool(self.arms[0].inspections)

    @property
    def kind(self) -> Kind:
        if self.arms[0].readings:
            return "degradation"
        if not self.inspected:
            return "failure_times"
        single = all(len(arm.inspections) == 1 and len(arm.steps) == 1 for arm in self.arms)
        return "one_shot" if single else "inspections"

    @property
    def counts_failures(self) -> bool:
        return self.stop.counts_failures or any(arm.stop.counts_failures for arm in self.arms)

    def require(self, reader: str, rules: Sequence[StopRule], removals: bool = False) -> None:
        """Refuse a stopping rule, of the test or of an arm, that `reader` does not know."""
        for stop in {self.stop, *(arm.stop for arm in self.arms)}:
            stop.require(reader, rules, removals)


@dataclass(frozen=True)
class Protocol:
    """The design as a user states it. Any part may be missing; the observations supply the rest.

    `removals` are by profile, or under None. `scheme` lists the survivors withdrawn at each failure, the stopping one
    included. Each group of units follows it by itself; without it, `stop` counts the failures of all groups together.
    """

    units: int | None = None
    steps: tuple[Step, ...] = ()
    stop: Stop = Stop()
    profiles: Mapping[str, tuple[Step, ...]] = field(default_factory=dict)
    profile_units: Mapping[str, int] = field(default_factory=dict)
    removals: Mapping[str | None, tuple[Removal, ...]] = field(default_factory=dict)
    scheme: tuple[int, ...] = ()
    rounding: Rounding = "down"

    @property
    def profile_names(self) -> tuple[str | None, ...]:
        return tuple(self.profiles) or (None,)

    def steps_of(self, profile: str | None) -> tuple[Step, ...]:
        stated = self.steps if profile is None else self.profiles[profile]
        return stated or (Step(math.inf),)

    def removals_of(self, profile: str | None) -> tuple[Removal, ...]:
        return self.removals.get(profile, ())

    def latest_time(self, profile: str | None) -> float:
        """No unit is on test after this."""
        return math.inf if self.stop.rule == "last" else self.steps_of(profile)[-1].end

    @property
    def stop_of_arms(self) -> Stop:
        return self.stop if self.scheme else Stop()

    @property
    def stop_of_test(self) -> Stop:
        return Stop() if self.scheme else self.stop

    @property
    def removes(self) -> bool:
        """Whether survivors are withdrawn at set times."""
        return any(self.removals.values())

    @property
    def fixes_censoring(self) -> bool:
        """False where the steps are only a stress history, so that units may leave at any time."""
        if self.stop.counts_failures or self.removes:
            return True
        stops = all(math.isfinite(self.steps_of(profile)[-1].end) for profile in self.profile_names)
        return stops and (self.units is not None or bool(self.profile_units))
