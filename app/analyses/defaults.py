"""Sensible first choices for a data set."""

import re
from dataclasses import replace

import numpy as np

from app.analyses.temperatures import stated_temperature_unit
from app.datasets import Dataset
from app.errors import InvalidInput
from app.schemas.model import ASK_FOR_LIMIT
from models.checks.candidates import varying_stresses
from models.core.fit import Fit
from models.core.model import Model
from models.core.parameters import Block
from models.core.quantity import Quantity
from models.core.stress_laws import Term
from models.data.histories import Conditions
from models.numerics.arrays import Floats

_POWER_WORDS = "volt|kv|load|pressure|current|field|force|torque|speed|strain amplitude"
_LOWEST_GUESSED_KELVIN = 260


def default_term(dataset: Dataset, stress: str) -> Term:
    lowest = dataset.data.histories.tested.stress[stress].min()
    unit = stated_temperature_unit(dataset, stress)
    if unit is None and "temp" in stress.lower():
        unit = "K" if lowest >= _LOWEST_GUESSED_KELVIN else "C"
    if unit and lowest > (0 if unit == "K" else -273):
        return Term(stress, "arrhenius", unit)
    return Term(stress, "power" if lowest > 0 and re.search(_POWER_WORDS, stress.lower()) else "linear")


def default_terms(dataset: Dataset) -> tuple[Term, ...]:
    return tuple(default_term(dataset, name) for name in varying_stresses(dataset.data.histories))


def default_models(dataset: Dataset) -> list[Model]:
    """The customary model first, then simpler ones for data that cannot support it."""
    data, terms = dataset.data, default_terms(dataset)
    if dataset.kind == "degradation":
        raise InvalidInput.at("model.degradation", ASK_FOR_LIMIT)
    if is_one_step_profile(dataset) and not (terms and data.has_intervals):
        models = [Model("exponential", "per_step" if terms or not dataset.protocol.removes else "constant")]
    elif terms:
        models = [Model("weibull", terms), Model("exponential", terms)]
        if data.histories.pieces is None:
            models.append(Model("exponential", "per_level"))
    else:
        models = [Model("weibull")] * (dataset.summary.failures > 2)
    models += [Model("exponential")] * (not terms)
    return [replace(model, pooled=bool(data.causes) and not _separates_by_default(dataset)) for model in models]


def is_one_step_profile(dataset: Dataset) -> bool:
    """Whether all units ran the same steps of constant stress."""
    histories = dataset.data.histories
    is_split = len(dataset.protocol.profiles) > 1 or (dataset.kind == "one_shot" and len(histories) > 1)
    return histories.steps > 1 and histories.share_one_path and not is_split


def _separates_by_default(dataset: Dataset) -> bool:
    """Causes that are given for only some failures, or at inspections, are pooled unless the data spell them out."""
    summary, records = dataset.summary, dataset.records
    is_complete = not summary.has_intervals and sum(summary.causes.values()) == summary.failures
    return is_complete or bool(records.possible_causes or records.failed_by_cause)


def default_quantity(fit: Fit) -> Quantity:
    """The mean or the B10 life, at the tested condition under which life is longest."""
    structure = fit.structure
    histories, quantity, tested = structure.histories, _usual_quantity(fit), structure.histories.tested
    firsts = ((block, block.parameters[0]) for block in structure.parameters.blocks)
    scales = [block for block, first in firsts if (first.role, first.population) == ("scale", 1)]
    log_scale = np.min([_log_scale(block, tested, fit.theta[0]) for block in scales], axis=0)
    history, point = np.unravel_index(log_scale.argmax(), log_scale.shape)
    factors = {name: level for name, level in histories.factors_of(int(history)).items() if name in structure.factors}
    quantity = replace(quantity, factors=factors or None)
    if structure.by_step:
        return replace(quantity, step=1)
    at = {name: float(tested.stress[name][history, point]) for name in structure.stresses}
    return replace(
        quantity, at={name: float(f"{value:.3g}") for name, value in at.items()} if histories.pieces else at or None
    )


def _usual_quantity(fit: Fit) -> Quantity:
    structure, b10 = fit.structure, Quantity("quantile", probability=0.1)
    if structure.model.degradation:
        return b10
    if sum(cause.log_immune[0] for cause in structure.lives(fit.theta).causes) > np.log(0.8):
        return Quantity("reliability", time=float(fit.data.last_seen.max()))
    return b10 if structure.has_shape or not all(law.is_plain for law in structure.laws) else Quantity("mean_life")


def _log_scale(block: Block, conditions: Conditions, theta: Floats) -> Floats:
    basis, offset = block.basis(conditions)
    return basis @ block.coefficients(theta) + offset
