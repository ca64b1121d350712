"""How precisely a constant-stress test estimates a life, and how many units a stated precision takes.

Precision is the large-sample standard error of the log of the life, which falls as 1/√units.
"""

import math

from scipy import special

from models.core.quantity import Quantity
from models.data.protocol import Design
from models.planning.appraisal import ratio, standard_error
from models.planning.constant_stress.levels import Levels
from models.planning.values import PlanningValues

# With so many, rounding the groups to whole units changes nothing.
MOST_UNITS = 10**12
_Z_95 = float(special.ndtri(0.975))


def log_error(values: PlanningValues, quantity: Quantity, design: Design) -> float:
    """The standard error of ln quantity; NaN where it has none."""
    return ratio(standard_error(values, quantity, design), values.value_and_gradient(quantity)[0])


def precision_factor(error: float) -> float | None:
    """The upper two-sided 95% limit over the estimate, exp(1.96 · error); None where there is none."""
    return math.exp(_Z_95 * error) if error < 300 else None


def error_for_factor(factor: float) -> float:
    """The inverse of `precision_factor`."""
    return math.log(factor) / _Z_95


def variance_for_one_unit(quantity: Quantity, max_time: float, levels: Levels, values: PlanningValues) -> float:
    """Units × the variance of ln quantity; on geometric average if the `values` are uncertain."""
    design = levels.design(MOST_UNITS, max_time)
    logs = [weight * math.log(log_error(truth, quantity, design)) for weight, truth in values.truths]
    return MOST_UNITS * math.exp(2 * sum(logs))


def units_needed(
    values: PlanningValues, quantity: Quantity, levels: Levels, max_time: float, target: float
) -> int | None:
    """For a `log_error` of `target`; None if that is more than MOST_UNITS. Whole groups may take a few units more."""
    needed = MOST_UNITS * ratio(log_error(values, quantity, levels.design(MOST_UNITS, max_time)), target, 2)
    while needed <= MOST_UNITS:
        units = max(math.ceil(needed), len(levels.stresses))
        if log_error(values, quantity, levels.design(units, max_time)) <= target:
            return units
        needed = max(units + 1, units * 1.001)
    return None
