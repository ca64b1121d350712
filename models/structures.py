"""Choosing the structure for a model and its data, or for a test to simulate."""

from collections.abc import Mapping
from typing import Any

from models.core.model import Model
from models.core.structure import Structure
from models.data.histories import Histories
from models.data.life_data import LifeData
from models.data.protocol import Design, Kind
from models.data.readings import Readings
from models.degradation.structure import DegradationStructure
from models.errors import NotApplicable
from models.life.structure import LifeStructure

Data = LifeData | Readings


def _check_match(model: Model, kind: Kind) -> None:
    if kind == "degradation" and model.degradation is None:
        raise NotApplicable(
            "Readings have no failures to fit a distribution to. Give the model 'degradation', with the limit at which "
            "a unit counts as failed."
        )
    if kind != "degradation" and model.degradation is not None:
        raise NotApplicable("A degradation model needs readings: data of the kind 'degradation'.")


def structure_for(model: Model, data: Data) -> Any:
    _check_match(model, data.kind)
    if isinstance(data, Readings):
        return DegradationStructure.for_data(model, data)
    return LifeStructure.for_data(model, data)


def structure_for_truth(model: Model, design: Design, values: Mapping[str | None, Mapping[str, float]]) -> Structure:
    """`values` are the true parameters, by cause and name."""
    _check_match(model, design.kind)
    if model.degradation is None:
        return LifeStructure.of(model, Histories.of_arms(design.arms), [cause for cause in values if cause is not None])
    if None not in values:
        raise NotApplicable("A degradation model has no causes. Give its parameters as {name: value}.")
    return DegradationStructure.for_truth(model, design, values[None])
