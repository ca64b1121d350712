"""Quantities: what is asked of a fit."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, SerializerFunctionWrapHandler, field_serializer, model_validator

from app.schemas.base import Name, Positive, Probability, Request, StressMap, optional
from app.schemas.design import StepSpec
from app.schemas.model import ParameterName
from models.core.quantity import Quantity, QuantityType
from models.data.records import LARGEST_NUMBER
from models.data.stress_path import Step

_CONDITION = ("cause", "at", "step", "factors")
_VERSUS = ("versus", "versus_step", "versus_factors")
# For each type of quantity: the fields that it needs, and the further ones that it may have.
_FIELDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "parameter": (("name",), ("cause",)),
    "reliability": (("time",), (*_CONDITION, "under", "age")),
    "quantile": (("probability",), (*_CONDITION, "under")),
    "mean_life": ((), (*_CONDITION, "under")),
    "hazard": (("time",), (*_CONDITION, "under")),
    "rate": ((), _CONDITION),
    "acceleration_factor": ((), (*_CONDITION, *_VERSUS)),
    "relative_risk": (("cause",), _CONDITION),
}
_Step = Annotated[int, Field(ge=1, le=10_000)]
_Age = Annotated[float, Field(strict=True, ge=0, le=LARGEST_NUMBER)]
_Levels = Annotated[dict[Name, Name], Field(max_length=1000)]
_MOST_PIECES = 200
_Profile = Annotated[list[StepSpec], Field(min_length=1, max_length=_MOST_PIECES)]


class QuantitySpec(Request):
    type: QuantityType
    name: ParameterName | None = optional("Of a parameter.")
    cause: Name | None = optional("Left out, all causes act together.")
    time: Positive | None = optional("Of a reliability or a hazard.")
    probability: Probability | None = optional("Of a quantile: 0.1 is the B10 life.")
    at: StressMap | None = optional("The constant stress at which the unit runs.")
    step: _Step | None = optional("Instead of `at`: the unit runs at this step's stress.")
    versus: StressMap | None = optional("An acceleration factor is the life at `versus` over the life `at`.")
    versus_step: _Step | None = optional("Instead of `versus`.")
    age: _Age | None = optional("Of a reliability: the unit has survived this long, and is to survive `time` more.")
    factors: _Levels | None = optional("The unit's level of each factor.")
    versus_factors: _Levels | None = optional(
        "The levels to compare with. Alone, they are compared at the same stress."
    )
    under: _Profile | None = optional("Instead of `at`: a use profile, whose steps may ramp or cycle.")

    @field_serializer("under", mode="wrap")
    def _as_it_was_given(self, steps: Any, serialize: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]  # noqa: ANN202
        # A return type would replace the field's schema.
        return _without_nulls(serialize(steps))

    @model_validator(mode="after")
    def _has_a_whole_profile(self) -> Self:
        steps = [step.to_step() for step in self.under or ()]
        if any(step.remove or step.remove_fraction for step in self.under or ()):
            raise ValueError("A use profile removes no units; leave the removals out")
        if any(later.end <= earlier.end for earlier, later in pairwise(steps)):
            raise ValueError(
                "Give each end in a use profile as the time since use began, in order; only the last may be null"
            )
        if any(step.stress.keys() != steps[0].stress.keys() for step in steps):
            raise ValueError("Every step of a use profile must name the same stresses")
        if sum(len(step.cycle) or 1 for step in steps) > _MOST_PIECES:
            raise ValueError(f"A use profile may have at most {_MOST_PIECES} steps, those of its cycles included")
        return self

    @model_validator(mode="after")
    def _has_the_fields_of_its_type(self) -> Self:
        needed, allowed = _FIELDS[self.type]
        given = {name for name, value in self if value is not None} - {"type"}
        if missing := set(needed) - given:
            raise ValueError(f"A {self.type} needs '{min(missing)}'")
        if extra := given - {*needed, *allowed}:
            raise ValueError(f"A {self.type} takes no '{min(extra)}'; leave it out")
        if self.type == "acceleration_factor" and not given & set(_VERSUS):
            raise ValueError("An acceleration_factor needs 'versus', the condition to compare with")
        return self

    @property
    def key(self) -> str:
        """Stands for it in a dictionary, since it cannot be hashed."""
        return self.model_dump_json()

    def to_quantity(self) -> Quantity:
        fields: dict[str, Any] = {"under": self.under and tuple(step.to_step() for step in self.under)}
        return Quantity(**dict(self) | fields)

    @classmethod
    def of(cls, quantity: Quantity) -> "QuantitySpec":
        return cls(**vars(quantity) | {"under": quantity.under and list(map(_step_fields, quantity.under))})


def _step_fields(step: Step) -> dict[str, Any]:
    fields: dict[str, Any] = {"end": step.end if step.end <= LARGEST_NUMBER else None}
    if step.cycle:
        return fields | {"cycle": list(map(_step_fields, step.cycle))}
    return fields | {"stress": dict(step.stress), "ramp": dict(step.ramp) or None}


def _without_nulls(steps: list[dict[str, Any]] | None) -> list[dict[str, Any]] | None:
    """An open `end` stays."""
    return steps and [
        {
            name: _without_nulls(value) if name == "cycle" else value
            for name, value in step.items()
            if value is not None or name == "end"
        }
        for step in steps
    ]
