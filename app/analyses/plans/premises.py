"""What a plan starts from: the planning values in any of their forms, checked against the stresses of the test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.analyses.plans.wording import temperature_units
from app.errors import InvalidInput, NotApplicable
from app.library import Library
from app.schemas.base import Caution
from app.schemas.model import ModelSpec, ModelValues
from app.schemas.planning_values import FitValues, LifeGuesses
from app.schemas.plans import EstimationRequest
from app.settings import Limits
from app.wording import Wording, listed
from models.core.fit import Fit
from models.core.quantity import Quantity
from models.data.histories import Histories
from models.data.records import LARGEST_NUMBER
from models.data.stress_path import Stress
from models.planning.uncertainty import normal_points, over_ranges
from models.planning.values import Guess, PlanningValues, ValuesByCause, parameters_from_guesses, stress_names

_NO_CAUSES = (
    "Plans with inspections or one-shot devices are for one way of failing. "
    "Give one set of parameters, or refit with the causes pooled."
)
_WILD_FIT = "This fit is so uncertain that some of its plausible values are absurd. State ranges instead."


@dataclass(frozen=True)
class Premises:
    """`plausible` are the values that stand for a fit's own uncertainty, if the plan is to allow for that."""

    request: EstimationRequest
    stated: ModelValues
    names: tuple[str, ...]
    time_unit: str | None
    stress_units: Mapping[str, str]
    plausible: tuple[ValuesByCause, ...] = ()

    @classmethod
    def of(cls, request: EstimationRequest, library: Library) -> "Premises":
        given, time_unit = request.planning_values, request.time_unit
        plausible: tuple[ValuesByCause, ...] = ()
        stress_units: Mapping[str, str] = {}
        from_fit = request.uncertainty is not None and request.uncertainty.from_fit
        if isinstance(given, FitValues):
            fitted = library.fitted(given.fit_id)
            stated, time_unit = _from_fit(fitted.fit), time_unit or fitted.dataset.time_unit
            stress_units, plausible = fitted.dataset.stress_units, _plausible(fitted.fit) if from_fit else ()
        elif from_fit:
            raise InvalidInput.at("uncertainty", "These planning values come from no fit. State ranges instead.")
        else:
            stated = _from_guesses(given) if isinstance(given, LifeGuesses) else given
        if len(stated.causes) > 1 and request.kind in ("next_inspection", "one_shot"):
            raise NotApplicable(_NO_CAUSES)
        if stated.causes and stated.model.causes == "pooled":
            raise InvalidInput.at("planning_values", "Parameters by cause need a model whose causes are separate.")
        names = stress_names(stated.model.to_model())
        library.limits.check("max_stresses", len(names), "stresses", "Use a model with fewer.")
        library.limits.check("max_causes", len(stated.causes), "causes", "Merge rare causes.")
        stress_units = {**stress_units, **temperature_units(stated.model.to_model())}
        return cls(request, stated, names, time_unit, stress_units, plausible)

    def stress(self, given: Stress, field: str) -> Stress:
        return only_stresses(self.names, given, field)

    def stresses(self, given: Sequence[Stress], field: str = "stresses") -> tuple[Stress, ...]:
        return tuple(self.stress(stress, field) for stress in given)

    def values(self, tested: Histories) -> PlanningValues:
        values = PlanningValues.of_causes(self.stated.model.to_model(), self.stated.by_cause(), tested)
        structure = values.structure
        if not structure.stresses:
            raise NotApplicable("A plan needs a stress law, but no cause of this model has one. Give one.")
        ranges = self.request.uncertainty.ranges if self.request.uncertainty else {}
        if "shape" in ranges and not any(law.shape and law.shape.size for law in structure.laws):
            raise InvalidInput.at("uncertainty.shape", "This model has no unknown shape. Leave this range out.")
        if "stress_effect" in ranges and not values.has_free_slope:
            raise InvalidInput.at("uncertainty.stress_effect", "The effect of stress is known. Leave this range out.")
        if ranges:
            return replace(values, spread=over_ranges(values, ranges))
        try:
            truths = [PlanningValues(structure, structure.theta_from(each)) for each in self.plausible]
        except InvalidInput as absurd:
            raise NotApplicable(_WILD_FIT) from absurd
        return replace(values, spread=tuple((1 / len(truths), truth) for truth in truths))

    def warnings(self, values: PlanningValues) -> list[Caution]:
        fields, warnings = dict(self.request), []
        maps = [*fields.get("stresses", ()), *(group.stress for group in fields.get("groups") or ())]
        maps += [fields.get(name) or {} for name in ("use", "highest", "set_points", "resolution")]
        if unused := sorted({name for stress in maps for name in stress} - set(self.names)):
            message = f"Life does not depend on {', '.join(unused[:10])} in this model, so the plan leaves that out."
            warnings.append(Caution(code="unused_stress", message=message))
        if known := Wording(values.structure, self.time_unit).known_values():
            message = (
                f"The plan takes as known: {listed(known)}. An error in a known value biases the estimate, and no "
                "standard error here allows for that."
            )
            warnings.append(Caution(code="assumed_known", message=message))
        return warnings


def only_stresses(names: Sequence[str], given: Stress, field: str) -> Stress:
    for name in names:
        if name not in given:
            raise InvalidInput.at(field, f"Life depends on '{name}'. Give its value in every stress.")
    return {name: given[name] for name in names}


def _from_fit(fit: Fit) -> ModelValues:
    structure = fit.structure
    stress_names(structure.model)
    estimates: dict[str | None, dict[str, float]] = {}
    for quantity in structure.parameter_quantities(known_too=True):
        estimate = float(fit.estimate(structure.measure(quantity))[0])
        estimates.setdefault(quantity.cause, {})[quantity.name or ""] = estimate
    return model_values(ModelSpec.of(structure.model), _named_if_needed(fit, estimates))


def _named_if_needed(fit: Fit, values: ValuesByCause) -> ValuesByCause:
    """A lone cause needs no name, unless the model speaks of it."""
    return values if len(values) > 1 or fit.structure.model.by_cause else {None: next(iter(values.values()))}


def _plausible(fit: Fit) -> tuple[ValuesByCause, ...]:
    """From the normal law of the estimates, on the scale on which they were found."""
    if not np.isfinite(fit.covariance[0]).all() or not fit.structure.size:
        raise NotApplicable("This fit has no standard errors to take the uncertainty from. State ranges instead.")
    points = normal_points(fit.theta[0], fit.covariance[0])
    return tuple(_named_if_needed(fit, fit.structure.values_at(theta)) for theta in points)


def _from_guesses(given: LifeGuesses) -> ModelValues:
    spec = ModelSpec(distribution=given.distribution, scale=list(given.laws), fixed=given.fixed)
    names, field = stress_names(spec.to_model()), "planning_values.lives"
    guesses = [
        Guess(only_stresses(names, life.stress, field), life.mean_life or life.time or 0.0, life.probability)
        for life in given.lives
    ]
    return model_values(spec, {None: parameters_from_guesses(spec.to_model(), given.shape, guesses)})


def model_values(model: ModelSpec, parameters: ValuesByCause) -> ModelValues:
    for name, value in (pair for named in parameters.values() for pair in named.items()):
        if not abs(value) <= LARGEST_NUMBER:
            raise InvalidInput.at("planning_values", f"These give no usable value of {name}. Type the values instead.")
    stated: Any = parameters.get(None, parameters)
    return ModelValues(model=model, parameters=stated)


def checked_use(values: PlanningValues, stresses: Sequence[Stress], use: Stress) -> Stress:
    values.check_within_reach([use], "use")
    values.check_accelerated(stresses, use)
    return use


def life_at(
    values: PlanningValues, use: Stress, probability: float | None = None, cause: str | None = None
) -> Quantity:
    """A quantile, or else the mean life; the median where the tail is too heavy for a mean."""
    quantity = Quantity("quantile", cause=cause, probability=probability or 0.5, at=use)
    for candidate in [quantity] if probability else [Quantity("mean_life", cause=cause, at=use), quantity]:
        if values.structure.measure(candidate).is_known:
            raise NotApplicable("The known values already decide this life, so no test can add to it.")
        found = [truth.value_and_gradient(candidate) for truth in (values, *(each for _, each in values.spread))]
        if all(1e-100 < value < 1e100 and np.isfinite(gradient).all() for value, gradient in found):
            return candidate
    raise InvalidInput.at("planning_values", "These give an absurd life at use. Check the shape and the coefficients.")


def check_increasing(times: Sequence[float], field: str) -> None:
    if (np.diff(times) <= 0).any():
        raise InvalidInput.at(field, "Give each as the time since the test began, in rising order.")


def check_steps(limits: Limits, steps: int, units: int) -> None:
    limits.check("max_steps", steps, "steps", "Plan fewer.")
    limits.check("max_units", units, "units", "Plan for fewer.")
