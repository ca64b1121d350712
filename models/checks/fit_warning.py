"""A reason to doubt a fit. docs/warnings.md explains each code."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FitWarning:
    code: str
    message: str
    parameter: str | None = None
    cause: str | None = None
