"""What stress a unit felt when: a run of steps, each constant, a ramp or a repeated cycle."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Stress = Mapping[str, float]


@dataclass(frozen=True)
class Step:
    """Covers (the previous step's end, `end`]. An open last step ends at infinity.

    A stress named in `ramp` starts at `stress` and changes by that much in each unit of time. The steps of a `cycle`,
    their ends counted from the cycle's start, repeat until `end`; `stress` is then that of the first of them.
    """

    end: float
    stress: Stress = field(default_factory=dict)
    ramp: Mapping[str, float] = field(default_factory=dict)
    cycle: tuple["Step", ...] = ()
