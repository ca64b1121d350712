"""Refusals. Each has a stable code, and a sentence that names the cause, the place and the remedy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class Fault:
    """One bad place in the input. Rows count from 1."""

    message: str
    field: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = [f"Row {self.row}"] if self.row is not None else []
        place += [f"column {self.column}"] if self.column else [self.field] if self.field else []
        return f"{', '.join(place)}: {self.message}" if place else self.message


class Refusal(Exception):
    """`extras` are further members of the problem document, such as the budget that would do."""

    code: ClassVar[str]

    def __init__(self, detail: str, faults: Sequence[Fault] = (), **extras: object) -> None:
        super().__init__(detail)
        self.detail = detail
        self.faults = tuple(faults)
        self.extras = extras


class InvalidInput(Refusal):
    code = "invalid_input"

    @classmethod
    def at(cls, field: str, message: str) -> "InvalidInput":
        return cls.listing([Fault(message, field)])

    @classmethod
    def listing(cls, faults: Sequence[Fault]) -> "InvalidInput":
        shown = " ".join(str(fault) for fault in faults[:3])
        return cls(shown + (f" ({len(faults) - 3} more are listed.)" if len(faults) > 3 else ""), faults)


class NoEstimate(Refusal):
    code = "no_estimate"


class NotApplicable(Refusal):
    code = "not_applicable"


class Infeasible(Refusal):
    code = "infeasible"


class TooLarge(Refusal):
    code = "too_large"
