"""The unit of a temperature: what the data say of it, and whether a model agrees."""

import re

from app.datasets import Dataset
from app.schemas.base import Caution
from app.wording import TEMPERATURE_SYMBOLS
from models.core.model import Model, simple_terms
from models.core.stress_laws import TemperatureUnit, Term

_NAMES: dict[TemperatureUnit, str] = {"C": "celsius|centigrade", "K": "kelvin", "F": "fahrenheit"}


def temperature_unit(written: str) -> TemperatureUnit | None:
    """However it is spelled: °C, ℃, oC, deg. C or degrees Celsius."""
    text = written.lower().replace("℃", "c").replace("℉", "f")
    for unit, names in _NAMES.items():
        if re.fullmatch(rf"(deg(rees?)?|grad|[oº])?[\W_]*({unit.lower()}|({names})s?)\W*", text.strip()):
            return unit
    return None


def stated_temperature_unit(dataset: Dataset, stress: str) -> TemperatureUnit | None:
    """By the stress's unit; or, where it has none, by its name, such as temp_C."""
    written = dataset.stress_units.get(stress, "")
    if re.sub(r"°|º|deg(rees?)?\.?|\s", "", written.lower()):
        return temperature_unit(written)
    for unit, names in _NAMES.items():
        if re.search(rf"\b({names})\b|^temp\w*?[_ .](deg)?({unit.lower()}|{names})$", stress.lower()):
            return unit
    return None


def conflicting_terms(dataset: Dataset, model: Model) -> list[Term]:
    """The laws, of any cause, that read a temperature in another unit than the data give it."""
    models = [model, *(model.for_cause(choice.cause) for choice in model.by_cause)]
    terms = dict.fromkeys(term for each in models for term in simple_terms((*each.scale_terms, *each.shape)))
    return [
        term
        for term in terms
        if isinstance(term, Term)
        and term.unit
        and temperature_unit(dataset.stress_units.get(term.stress, "")) not in (None, term.unit)
    ]


def conflicting_units(dataset: Dataset, model: Model) -> list[Caution]:
    return [
        Caution(
            code="unit_conflict",
            message=f"The data give '{term.stress}' in {dataset.stress_units[term.stress]}, but the model reads it in "
            f"{TEMPERATURE_SYMBOLS[term.unit]}. No value was converted. Correct the unit that is wrong.",
        )
        for term in conflicting_terms(dataset, model)
        if term.unit
    ]


def guessed_units(dataset: Dataset, model: Model) -> list[Caution]:
    return [
        Caution(
            code="unit_assumed",
            message=f"'{term.stress}' has no unit, and was taken to be in {term.unit}. If it is not, set the unit.",
            parameter=f"coef[{term.stress}]",
        )
        for term in model.stress_terms
        if term.unit and not stated_temperature_unit(dataset, term.stress)
    ]
