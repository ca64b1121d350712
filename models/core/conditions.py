"""The condition of use that a quantity names, checked against the model and the test."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.core.model import simple_terms
from models.core.predictors import LogLinear, Predictor
from models.core.quantity import Quantity
from models.core.stress_laws import Term
from models.data.histories import Histories
from models.data.stress_path import Step, Stress
from models.errors import InvalidInput, NotApplicable

# In a use profile, a stress of 0 under a power law is the limit of ever smaller ones: switched off.
_SWITCHED_OFF = 1e-300


class Use(NamedTuple):
    """One history of use. For a model with a scale for each step, `step` says whose applies, counting from 0."""

    histories: Histories
    step: int | None


def use_of(quantity: Quantity, predictors: list[Predictor], tested: Histories) -> Use:
    """The quantity's own condition, for a model whose life depends on `predictors`."""
    factors = _levels(quantity.factors or {}, predictors, tested, "factors")
    if quantity.under is None:
        return _constant_use(quantity.at, quantity.step, factors, predictors, tested, "at")
    if quantity.at is not None or quantity.step is not None:
        raise InvalidInput.at("under", "Give the condition as a use profile, a stress or a step, but only one of them.")
    return _profile_use(quantity.under, factors, predictors, tested)


def versus_of(quantity: Quantity, predictors: list[Predictor], tested: Histories) -> Use:
    """The condition that a ratio compares with. Where it names only factors, or none, the rest is the quantity's."""
    factors = _levels({**(quantity.factors or {}), **(quantity.versus_factors or {})}, predictors, tested, "factors")
    modelled = {name for predictor in predictors for name in predictor.factors}
    for name in (quantity.versus_factors or {}).keys() - modelled:
        raise NotApplicable(
            f"This model pools the levels of '{name}', so it cannot compare them. Add the factor to it."
        )
    if quantity.versus is None and quantity.versus_step is None:
        return _constant_use(quantity.at, quantity.step, factors, predictors, tested, "at")
    return _constant_use(quantity.versus, quantity.versus_step, factors, predictors, tested, "versus")


def _stresses(predictors: list[Predictor]) -> list[str]:
    return list(dict.fromkeys(name for predictor in predictors for name in predictor.stresses))


def _levels(named: Mapping[str, str], predictors: list[Predictor], tested: Histories, field: str) -> dict[str, str]:
    needed = {name for predictor in predictors for name in predictor.factors}
    for name, level in named.items():
        if name not in tested.factors:
            known = ", ".join(tested.factors) or "none"
            raise InvalidInput.at(field, f"There is no factor named '{name}'. The factors are: {known}.")
        levels = tested.factors[name].names
        if level not in levels:
            raise InvalidInput.at(field, f"'{name}' has no level '{level}'. It has: {', '.join(levels[:20])}.")
    chosen = dict(named)
    for name in sorted(needed - chosen.keys()):
        if len(tested.factors[name].names) > 1:
            raise InvalidInput.at(field, f"Life depends on '{name}'. Give its level in '{field}'.")
        chosen[name] = tested.factors[name].names[0]
    return chosen


def _constant_use(
    at: Stress | None,
    step: int | None,
    factors: Mapping[str, str],
    predictors: list[Predictor],
    tested: Histories,
    field: str,
) -> Use:
    by_step = any(predictor.by_step for predictor in predictors)
    if at is not None and step is not None:
        raise InvalidInput.at(field, "Give the condition as a stress or as a step, not as both.")
    if at and by_step:
        step, at = _step_with(at, tested, field), None
    if step is None and by_step and tested.steps > 1:
        raise InvalidInput.at("step", "This model has a scale for each step. Say which step is meant.")
    if step is not None and step > tested.steps:
        raise InvalidInput.at("step", f"The test has {tested.steps} step(s), so there is no step {step}.")
    stress = _completed(at or {}, step, predictors, tested, field)
    return Use(Histories.of_one([Step(np.inf, stress)], factors), (step or 1) - 1 if by_step else None)


def _step_with(at: Stress, tested: Histories, field: str) -> int:
    steps = [step + 1 for step in range(tested.steps) if at.items() <= tested.stress_at(0, step).items()]
    if len(steps) != 1:
        raise InvalidInput.at(
            field, "This model knows the scale only in the steps tested. Give a step, or fit a stress law."
        )
    return steps[0]


def _completed(at: Stress, step: int | None, predictors: list[Predictor], tested: Histories, field: str) -> Stress:
    """With the stresses that life depends on, where the test, or its `step`, knew only one value of them."""
    for name in at:
        if name not in tested.stress:
            known = ", ".join(tested.stress) or "none"
            raise InvalidInput.at(field, f"There is no stress named '{name}'. The stresses are: {known}.")
    stress = dict(at)
    for name in _stresses(predictors):
        if name not in stress:
            values = tested.tested.stress[name]
            values = values if step is None else values[_in_step(tested, step)]
            if values.min() != values.max():
                raise InvalidInput.at(field, f"Life depends on '{name}'. Give its value in '{field}'.")
            stress[name] = float(values.flat[0])
    return stress


def _in_step(tested: Histories, step: int) -> np.ndarray:
    """Which tested conditions lie in this step; for a history that has fewer, in its last."""
    steps = tested.tested.step
    return steps == np.minimum(step - 1, steps.max(axis=1, keepdims=True))


def _profile_use(
    under: tuple[Step, ...], factors: Mapping[str, str], predictors: list[Predictor], tested: Histories
) -> Use:
    if any(predictor.by_step for predictor in predictors):
        raise NotApplicable("This model knows the scale only in the steps tested. A use profile needs a stress law.")
    terms = [
        term
        for predictor in predictors
        if isinstance(predictor, LogLinear)
        for term in simple_terms(predictor.terms)
        if isinstance(term, Term)
    ]
    powers = {term.stress for term in terms if term.law == "power" and term.unit is None}

    def resolved(step: Step) -> Step:
        stress = _completed(step.stress, None, predictors, tested, "under")
        off = {name: _SWITCHED_OFF for name in powers if stress[name] == 0 and not step.ramp.get(name)}
        return replace(step, stress={**stress, **off}, cycle=tuple(map(resolved, step.cycle)))

    histories = Histories.of_one([resolved(step) for step in under], factors)
    for term in terms:
        if histories.moves([term.stress]):
            term.check_ramps(*histories.stress_range(term.stress))
    return Use(histories, None)
