"""The models worth comparing with a given one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any, Literal

import numpy as np

from models.core.model import Degradation, Model, ProductTerm, Scale, Terms
from models.core.parameters import parameter_name
from models.core.predictors import LogLinear
from models.core.stress_laws import STRESS_LAWS, TemperatureUnit, Term
from models.data.histories import Histories
from models.data.readings import Readings
from models.degradation.responses import RESPONSES
from models.degradation.structure import DegradationStructure
from models.life.distributions import DISTRIBUTIONS
from models.life.structure import LifeStructure

_POWERS = (1.0, 0.5, 2.0, None)
_MOST_LAWS = 25
Extension = Literal["susceptible_fraction", "threshold", "populations"]


def varying_stresses(histories: Histories) -> list[str]:
    return [name for name, values in histories.tested.stress.items() if values.min() < values.max()]


def candidate_terms(histories: Histories, stress: str, unit: TemperatureUnit | None) -> list[Term]:
    """The laws that the values allow. A stress with a unit is a temperature."""
    if unit:
        return [Term(stress, name, unit) for name, law in STRESS_LAWS.items() if law.thermal] + [Term(stress, "linear")]
    if histories.tested.stress[stress].min() <= 0:
        return [Term(stress, "linear")]
    if histories.stress_range(stress)[0] <= 0:
        return [Term(stress, "linear"), Term(stress, "power")]
    return [Term(stress, name) for name, law in STRESS_LAWS.items() if not law.thermal]


def with_laws(terms: Terms, laws: dict[Term, Term]) -> Terms:
    """A product follows the laws of its stresses."""

    def changed(term: Any) -> Any:
        return ProductTerm(tuple(map(changed, term.terms))) if isinstance(term, ProductTerm) else laws.get(term, term)

    return tuple(map(changed, terms))


def _stresses_with_known_values(histories: Histories, base: Model) -> set[str]:
    if not base.scale_terms:
        return set()
    # A cause with a scale of its own does not follow the model's laws.
    known = dict(base.fixed).keys() | {name for each in base.by_cause if not each.scale for name, _ in each.fixed}
    predictor = LogLinear.of(base.scale_terms, histories)
    return {
        part.stress
        for coefficient, parts in zip(predictor.coefficients, [base.stress_terms, *predictor.slopes], strict=True)
        if any(parameter_name("scale", coefficient, population) in known for population in (1, 2))
        for part in parts
        if isinstance(part, Term)
    }


def candidate_scales(histories: Histories, base: Model) -> list[Scale]:
    """A known coefficient belongs to the laws of its stresses, and a known intercept to all. Those are not varied."""
    held = _stresses_with_known_values(histories, base)
    terms = [term for term in base.stress_terms if term.stress not in held]
    if not terms:
        return [base.scale]
    choices = [list(dict.fromkeys([term, *candidate_terms(histories, term.stress, term.unit)])) for term in terms]
    if math.prod(map(len, choices)) <= _MOST_LAWS:
        changes = [dict(zip(terms, chosen, strict=True)) for chosen in product(*choices)]
    else:
        changes = [{}, *({term: other} for term, each in zip(terms, choices, strict=True) for other in each[1:])]
    return [with_laws(base.scale_terms, change) for change in changes]


def candidate_models(
    structure: LifeStructure, hold: Literal["distribution", "law"] | None = None, extensions: Sequence[Extension] = ()
) -> list[Model]:
    """Every distribution with every combination of laws, plain and with each of the `extensions`.

    The structure's own model settles the rest. A known shape means something else in each distribution, so it holds
    the distribution too.
    """
    base = structure.model
    scales = [base.scale] if hold == "law" else candidate_scales(structure.histories, base)
    own = {each.cause for each in base.by_cause if each.distribution}
    shapes = [each for each in structure.parameters.known if each.role == "shape" and each.cause not in own]
    names = [base.distribution] if hold == "distribution" or shapes else list(DISTRIBUTIONS)
    variants: list[dict[str, Any]] = [{}]
    variants += [{name: 2 if name == "populations" else True} for name in extensions]
    models = (
        replace(
            base, distribution=name, scale=scale, shape=base.shape if DISTRIBUTIONS[name].has_shape else (), **variant
        )
        for variant in variants
        for scale in scales
        for name in names
    )
    return list(dict.fromkeys(models))


def candidate_paths(structure: DegradationStructure, data: Readings) -> list[Model]:
    """Every response that the readings can take, with the usual powers and a free one.

    A known start is carried over to each response. A known size of change or of scatter means something else under
    another response or power, and so holds them.
    """
    base, known = structure.model, dict(structure.model.fixed)
    holds_power = any(name == "intercept" or name.startswith("scale") for name in known)
    holds_response = holds_power or "noise" in known or bool(known.get("start_deviation"))
    is_positive = structure.noisy(data).value.min() > 0 and structure.limit > 0
    models = [base]
    for response in RESPONSES.values():
        own = dict(known)
        if response is not structure.response:
            if holds_response or (response.needs_positive and not is_positive):
                continue
            if "start" in known:
                start = structure.response.inverse(np.array(known["start"]))
                if start < 0 or (start == 0 and response.name == "log"):
                    continue
                own["start"] = float(response.transform(start))
        for power in [known.get("power")] if holds_power else _POWERS:
            fixed = {name: value for name, value in (own | {"power": power}).items() if value is not None}
            path = Degradation(structure.limit, response.name)
            models.append(replace(base, degradation=path, fixed=tuple(fixed.items())))
    return list(dict.fromkeys(models))
