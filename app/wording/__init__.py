"""Numbers, models and quantities in words."""

from app.wording.descriptions import describe_model
from app.wording.quantities import QUANTITIES, Wording
from app.wording.text import (
    HOURS_IN_A_YEAR,
    TEMPERATURE_SYMBOLS,
    as_given,
    b_life,
    counted,
    figures,
    hours_in,
    is_hours,
    listed,
    measured,
    mid_sentence,
    percent,
    singular,
    with_suffix,
    with_unit,
)

__all__ = [
    "HOURS_IN_A_YEAR",
    "QUANTITIES",
    "TEMPERATURE_SYMBOLS",
    "Wording",
    "as_given",
    "b_life",
    "counted",
    "describe_model",
    "figures",
    "hours_in",
    "is_hours",
    "listed",
    "measured",
    "mid_sentence",
    "percent",
    "singular",
    "with_suffix",
    "with_unit",
]
