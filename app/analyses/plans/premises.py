"""What a plan starts from: the planning values in any of their forms, checked against the stresses of the test."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.errors import InvalidInput, NotApplicable
from app.library import Library
from app.schemas.base import Caution
from app.schemas.model import ModelSpec, ModelValues
from app.schemas.plan_results import PlanResult
from app.schemas.plans import FitValues, LifeGuesses, PlanRequest
from app.settings import Limits
from models.core.fit import Fit
from models.core.quantity import Quantity
from models.data.histories import Histories
from models.data.records import LARGEST_NUMBER
from models.data.stress_path import Stress
from models.planning.values import Guess, PlanningValues, parameters_from_guesses, stress_names

_NO_CAUSES = "Plans are for one way of failing. Give one set of parameters, or refit with causes 'pooled'."


@dataclass(frozen=True)
class Search:
    """A checked request, ready for a worker. `seconds` is a rough estimate of its time."""

    function: Callable[..., PlanResult]
    arguments: tuple[Any, ...]
    seconds: float


@dataclass(frozen=True)
class Premises:
    request: PlanRequest
    stated: ModelValues
    names: tuple[str, ...]
    time_unit: str | None

    @classmethod
    def of(cls, request: PlanRequest, library: Library) -> "Premises":
        given, time_unit = request.planning_values, request.time_unit
        if isinstance(given, FitValues):
            fitted = library.fitted(given.fit_id)
            stated, time_unit = _from_fit(fitted.fit), time_unit or fitted.dataset.time_unit
        else:
            stated = _from_guesses(given) if isinstance(given, LifeGuesses) else given
        if stated.causes:
            raise NotApplicable(_NO_CAUSES)
        names = stress_names(stated.model.to_model())
        library.limits.check("max_stresses", len(names), "stresses", "Use a model with fewer.")
        return cls(request, stated, names, time_unit)

    def stress(self, given: Stress, field: str) -> Stress:
        return _only(self.names, given, field)

    def stresses(self, given: Sequence[Stress], field: str = "stresses") -> tuple[Stress, ...]:
        return tuple(self.stress(stress, field) for stress in given)

    def values(self, tested: Histories) -> PlanningValues:
        return PlanningValues.of(self.stated.model.to_model(), self.stated.by_cause()[None], tested)

    @property
    def warnings(self) -> list[Caution]:
        fields = dict(self.request)
        maps = [*fields.get("stresses", ()), fields.get("use") or {}, fields.get("highest") or {}]
        maps += [group.stress for group in fields.get("groups") or ()]
        unused = sorted({name for stress in maps for name in stress} - set(self.names))
        message = f"Life does not depend on {', '.join(unused[:10])} in this model, so the plan leaves that out."
        return [Caution(code="unused_stress", message=message)] if unused else []


def _only(names: Sequence[str], given: Stress, field: str) -> Stress:
    for name in names:
        if name not in given:
            raise InvalidInput.at(field, f"Life depends on '{name}'. Give its value in every stress.")
    return {name: given[name] for name in names}


def _from_fit(fit: Fit) -> ModelValues:
    structure = fit.structure
    if len(structure.causes) > 1:
        raise NotApplicable(_NO_CAUSES)
    stress_names(structure.model)
    estimates = {
        parameter.name: float(fit.estimate(structure.measure(quantity))[0])
        for parameter, quantity in zip(structure.parameters, structure.parameter_quantities(), strict=True)
    }
    return _model_values(ModelSpec.of(structure.model), estimates)


def _from_guesses(given: LifeGuesses) -> ModelValues:
    spec, names = ModelSpec(distribution=given.distribution, scale=given.laws), [law.stress for law in given.laws]
    guesses = [
        Guess(_only(names, life.stress, "planning_values.lives"), life.mean_life or life.time or 0.0, life.probability)
        for life in given.lives
    ]
    return _model_values(spec, parameters_from_guesses(spec.to_model(), given.shape, guesses))


def _model_values(model: ModelSpec, parameters: Mapping[str, float]) -> ModelValues:
    for name, value in parameters.items():
        if not abs(value) <= LARGEST_NUMBER:
            raise InvalidInput.at("planning_values", f"These give no usable value of {name}. Type the values instead.")
    return ModelValues(model=model, parameters=dict(parameters))


def checked_use(values: PlanningValues, stresses: Sequence[Stress], use: Stress) -> Stress:
    values.check_within_reach([use], "use")
    values.check_accelerated(stresses, use)
    return use


def life_at(values: PlanningValues, use: Stress, probability: float | None = None) -> Quantity:
    """A quantile, or else the mean life; the median where the tail is too heavy for a mean."""
    quantity = Quantity("quantile", probability=probability or 0.5, at=use)
    for candidate in [quantity] if probability else [Quantity("mean_life", at=use), quantity]:
        value, gradient = values.value_and_gradient(candidate)
        if 1e-100 < value < 1e100 and np.isfinite(gradient).all():
            return candidate
    raise InvalidInput.at("planning_values", "These give an absurd life at use. Check the shape and the coefficients.")


def check_increasing(times: Sequence[float], field: str) -> None:
    if (np.diff(times) <= 0).any():
        raise InvalidInput.at(field, "Give each as the time since the test began, in rising order.")


def check_steps(limits: Limits, steps: int, units: int) -> None:
    limits.check("max_steps", steps, "steps", "Plan fewer.")
    limits.check("max_units", units, "units", "Plan for fewer.")
