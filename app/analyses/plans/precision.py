"""The precision that simulated tests of the real size reach, beside the one that large-sample theory promises.

Estimates of a life have so long a tail that their standard deviation says nothing. Percentiles do.
"""

from typing import Literal

import numpy as np
from scipy import special

from app.analyses.plans.wording import figure, time_text
from app.schemas.base import Caution, finite
from app.schemas.plan_results import Percentile, SimulatedPrecision
from models.core.links import LOG, LOGIT
from models.core.quantity import Quantity
from models.numerics.arrays import Floats, ignoring_float_errors
from models.planning.appraisal import linked_error
from models.planning.values import PlanningValues

_PROBABILITIES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_FEWEST_ESTIMATES = 20
_NOTABLE_RISK, _NOTABLY_WIDER = 0.02, 1.25


@ignoring_float_errors
def precision_of(
    truth: PlanningValues,
    quantity: Quantity,
    theta: Floats,
    promise: float | None,
    fitted: PlanningValues | None = None,
) -> SimulatedPrecision | None:
    """From the estimates `theta`, (tests, size), of the model of `fitted` or else of the `truth`.

    `promise` is the large-sample error on the quantity's own scale.
    """
    measure = (fitted or truth).structure.measure(quantity)
    linked = measure.linked(theta)
    linked = linked[~np.isnan(linked)]
    if len(linked) < _FEWEST_ESTIMATES:
        return None
    # An estimate may be infinite, and between two such there is nothing to interpolate.
    simulated = np.quantile(linked, _PROBABILITIES, method="inverted_cdf")
    z, error = special.ndtri(_PROBABILITIES), linked_error(truth, quantity, promise or np.nan)
    promised = truth.structure.measure(quantity).linked(truth.theta) + z * error
    rows = zip(_PROBABILITIES.tolist(), measure.link.value(promised), measure.link.value(simulated), strict=True)
    scale: Literal["log", "logit", "identity"] = "identity"
    if measure.link in (LOG, LOGIT):
        scale = "log" if measure.link is LOG else "logit"
    return SimulatedPrecision(
        estimates=len(linked),
        scale=scale,
        percentiles=[Percentile(probability=p, promised=finite(a), simulated=finite(b)) for p, a, b in rows],
        promised_error=finite(error),
        simulated_error=finite((simulated[-1] - simulated[0]) / (z[-1] - z[0])),
    )


def spread_text(precision: SimulatedPrecision, unit: str | None) -> str:
    """Where the middle 90% of the estimates lay."""
    low, high = precision.percentiles[0].simulated, precision.percentiles[-1].simulated
    if low is None or high is None:
        return "in no finite range"
    return f"between {figure(low)} and {time_text(high, unit)}"


def rehearsal_warnings(no_estimate_chance: float, precision: SimulatedPrecision | None) -> list[Caution]:
    warnings = []
    if no_estimate_chance >= _NOTABLE_RISK:
        message = f"{no_estimate_chance:.0%} of simulated tests gave no estimate. Test more units, or for longer."
        warnings.append(Caution(code="no_estimate_risk", message=message))
    if precision and precision.promised_error:
        wider = (precision.simulated_error or np.inf) / precision.promised_error
        if wider > _NOTABLY_WIDER:
            message = (
                f"The simulated estimates spread {f'{wider:.2g} times' if wider < 100 else 'vastly'} wider than the "
                "large-sample error promises. Rely on the simulated figures, or test more units."
            )
            warnings.append(Caution(code="promise_too_good", message=message))
    return warnings
