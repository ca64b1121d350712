"""What a user wants to know, as they name it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from models.data.stress_path import Step, Stress

QuantityType = Literal[
    "parameter", "reliability", "quantile", "mean_life", "rate", "acceleration_factor", "relative_risk", "hazard"
]


@dataclass(frozen=True)
class Quantity:
    """The condition is `at`, a constant stress; `step`, which counts from 1; or `under`, a path. `factors` go with any.

    No `cause` means all together. A reliability is for `time` more, of a unit that has reached `age`.
    """

    type: QuantityType
    name: str | None = None
    cause: str | None = None
    time: float | None = None
    probability: float | None = None
    at: Stress | None = None
    step: int | None = None
    versus: Stress | None = None
    versus_step: int | None = None
    age: float | None = None
    factors: Mapping[str, str] | None = None
    versus_factors: Mapping[str, str] | None = None
    under: tuple[Step, ...] | None = None
