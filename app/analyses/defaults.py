"""Sensible first choices for a data set."""

import re
from dataclasses import replace

from app.datasets import Dataset
from app.schemas.base import Caution
from models.checks.criteria import varying_stresses
from models.core.fit import Fit
from models.core.stress_laws import TemperatureUnit, Term
from models.life.model import Model
from models.life.quantities import Quantity

_UNIT_WORDS: dict[TemperatureUnit, str] = {"C": "c|celsius|centigrade", "K": "k|kelvin", "F": "f|fahrenheit"}
_POWER_WORDS = "volt|kv|load|pressure|current|field|force|torque|speed|strain amplitude"
_LOWEST_GUESSED_KELVIN = 260


def stated_temperature_unit(dataset: Dataset, stress: str) -> TemperatureUnit | None:
    unit, name = re.sub(r"°|º|deg(rees?)?\.?|\s", "", dataset.stress_units.get(stress, "").lower()), stress.lower()
    for symbol, words in _UNIT_WORDS.items():
        in_name = re.search(rf"\b({words.partition('|')[2]})\b|^temp\w*?[_ .](deg)?({words})$", name)
        if re.fullmatch(words, unit) or (not unit and in_name):
            return symbol
    return None


def default_term(dataset: Dataset, stress: str) -> Term:
    lowest = dataset.data.histories.stress[stress].min()
    unit = stated_temperature_unit(dataset, stress)
    if unit is None and "temp" in stress.lower():
        unit = "K" if lowest >= _LOWEST_GUESSED_KELVIN else "C"
    if unit and lowest > (0 if unit == "K" else -273):
        return Term(stress, "arrhenius", unit)
    return Term(stress, "power" if lowest > 0 and re.search(_POWER_WORDS, stress.lower()) else "linear")


def default_models(dataset: Dataset) -> list[Model]:
    """The customary model first, then simpler ones for data that cannot support it."""
    data = dataset.data
    terms = tuple(default_term(dataset, name) for name in varying_stresses(data.histories))
    if data.histories.steps > 1 and len(data.histories) == 1 and not (terms and data.has_intervals):
        models = [Model("exponential", "per_step" if terms or not dataset.protocol.removes else "constant")]
    elif terms:
        models = [Model("weibull", terms), Model("exponential", terms), Model("exponential", "per_level")]
    else:
        models = [Model("weibull")] * (dataset.summary.failures > 2)
    models += [Model("exponential")] * (not terms)
    return [replace(model, pooled=bool(data.causes) and not causes_are_separable(dataset)) for model in models]


def causes_are_separable(dataset: Dataset) -> bool:
    summary = dataset.summary
    return bool(summary.causes) and not summary.has_intervals and sum(summary.causes.values()) == summary.failures


def guessed_units(dataset: Dataset, model: Model) -> list[Caution]:
    return [
        Caution(
            code="unit_assumed",
            message=f"'{term.stress}' has no unit, and was taken to be in {term.unit}. If it is not, set the unit.",
            parameter=f"coef[{term.stress}]",
        )
        for term in (model.scale if isinstance(model.scale, tuple) else ())
        if term.unit and not stated_temperature_unit(dataset, term.stress)
    ]


def default_quantity(fit: Fit) -> Quantity:
    """The mean or the B10 life, at the tested condition under which life is longest."""
    structure = fit.structure
    quantity = Quantity("quantile", probability=0.1) if structure.shape else Quantity("mean_life")
    if structure.scale.by_step:
        return replace(quantity, step=1)
    if not structure.stresses:
        return quantity
    log_scale = structure.log_scale_and_shape(fit.theta, structure.histories)[0][0].min(axis=0)
    mildest = structure.histories.stress_at(*divmod(int(log_scale.argmax()), structure.histories.steps))
    return replace(quantity, at={name: mildest[name] for name in structure.stresses})
