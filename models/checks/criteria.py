"""Information criteria, and the models worth comparing by them."""

import math
from dataclasses import dataclass, replace
from itertools import product

from models.core.fit import Fit
from models.core.stress_laws import STRESS_LAWS, TemperatureUnit, Term
from models.data.life_data import Histories
from models.life.distributions import DISTRIBUTIONS
from models.life.model import Model, Scale

_MOST_LAWS = 25


@dataclass(frozen=True)
class Criteria:
    """The sample size is the number of units. AICc does not exist with too few of them, and is then NaN."""

    aic: float
    aicc: float
    bic: float

    @classmethod
    def of(cls, fit: Fit) -> "Criteria":
        size, units, deviance = fit.structure.size, fit.data.units, -2 * float(fit.log_likelihood[0])
        correction = 2 * size * (size + 1) / (units - size - 1) if units > size + 1 else math.nan
        return cls(deviance + 2 * size, deviance + 2 * size + correction, deviance + size * math.log(units))


def varying_stresses(histories: Histories) -> list[str]:
    return [name for name, values in histories.stress.items() if values.min() < values.max()]


def candidate_terms(histories: Histories, stress: str, unit: TemperatureUnit | None) -> list[Term]:
    """The laws that the values allow. A stress with a unit is a temperature."""
    if unit:
        return [Term(stress, name, unit) for name, law in STRESS_LAWS.items() if law.thermal] + [Term(stress, "linear")]
    if histories.stress[stress].min() <= 0:
        return [Term(stress, "linear")]
    return [Term(stress, name) for name, law in STRESS_LAWS.items() if not law.thermal]


def candidate_models(histories: Histories, base: Model) -> list[Model]:
    """Every distribution with every combination of laws; `base` settles the rest, and the scale if it has no law."""
    scales: list[Scale] = [base.scale]
    if isinstance(base.scale, tuple):
        choices = [
            list(dict.fromkeys([term, *candidate_terms(histories, term.stress, term.unit)])) for term in base.scale
        ]
        if math.prod(map(len, choices)) <= _MOST_LAWS:
            scales = list(product(*choices))
        else:
            terms = base.scale
            scales += [(*terms[:i], other, *terms[i + 1 :]) for i, each in enumerate(choices) for other in each[1:]]
    return [
        replace(base, distribution=name, scale=scale, shape=base.shape if distribution.has_shape else ())
        for scale in scales
        for name, distribution in DISTRIBUTIONS.items()
    ]
