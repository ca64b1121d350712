"""Why readings have no estimate under a model, and what to do about it."""

from typing import TYPE_CHECKING

import numpy as np

from models.core.fit import Fit
from models.core.model import Model, Ratios
from models.data.readings import Readings
from models.degradation.responses import RESPONSES
from models.degradation.starts import trend
from models.errors import Fault, InvalidInput, NoEstimate, NotApplicable
from models.numerics.arrays import ignoring_float_errors

if TYPE_CHECKING:
    from models.degradation.structure import DegradationStructure

_MOST_FAULTS = 200


def check_model(model: Model) -> None:
    assert model.degradation is not None
    if model.shape or model.is_extended or model.ordered or model.by_cause:
        raise NotApplicable(
            "A degradation model has no shape, order, causes, threshold, second population or susceptible fraction. "
            "Give only 'degradation', 'scale' and 'fixed'."
        )
    if model.scale == "per_step" or isinstance(model.scale, Ratios):
        raise NotApplicable("Readings are taken at constant stress, so there are no steps. Use terms, or 'per_level'.")
    limit, name = model.degradation.limit, model.degradation.response
    if (name == "log" and limit <= 0) or (name == "sqrt" and limit < 0):
        message = f"The response '{name}' cannot reach a limit of {limit:g}. Give it in the readings' own units."
        raise InvalidInput.at("model.degradation.limit", message)


def check_values(response: str, data: Readings) -> None:
    """`data` hold the readings that carry noise."""
    bad = np.flatnonzero(data.value[0] <= 0) if RESPONSES[response].needs_positive else ()
    if not len(bad):
        return
    remedy = "Use the response 'identity'."
    if response == "sqrt" and not (data.time[bad].any() or data.value[0, bad].any()):
        remedy = f"If readings start at 0 by definition, fix {what_to_fix(data)} at 0."
    rows = np.arange(len(data.time)) if data.listed is None else data.listed
    raise InvalidInput.listing(
        [
            Fault(f"The response '{response}' needs values above 0, not {value:g}. {remedy}", "value", row + 1)
            for row, value in sorted(zip(rows[bad].tolist(), data.value[0, bad].tolist(), strict=True))[:_MOST_FAULTS]
        ]
    )


def what_to_fix(data: Readings) -> str:
    return "'start' and 'start_deviation'" if data.repeated else "'start'"


def check_identifiable(structure: "DegradationStructure", data: Readings) -> None:
    parameters, data = structure.parameters, structure.noisy(data)
    free = {parameter.role for parameter in parameters.free}
    basis = parameters.scale.basis(data.histories.step_conditions)[0][np.unique(data.history), 0]
    if parameters.scale.size and np.linalg.matrix_rank(basis, 1e-9) < parameters.scale.size:
        raise NoEstimate(
            "The conditions that were tested cannot tell the scale's coefficients apart. Drop a term, or fix its "
            "coefficient."
        )
    if len(data.time) < structure.size:
        raise NoEstimate(f"{len(data.time)} reading(s) cannot give {structure.size} parameters. Fix some of them.")
    if len(np.unique(data.time)) < 1 + len(free & {"start", "power"}) and "scale" in free:
        raise NoEstimate(
            "There are too few different times to trace a path. Fix 'power' (1 is a straight line), or 'start'."
        )
    if data.repeated and data.sizes.max() == 1 and {"noise", "start_deviation"} <= free:
        raise NoEstimate(
            "No unit was read twice, so noise cannot be told from differences between units. If each reading "
            "destroyed its specimen, leave the units' names out."
        )
    if data.repeated and data.units <= parameters.scale.size and "rate_deviation" in free:
        raise NoEstimate(
            "There are too few units to show how their rates differ. Fix 'rate_deviation' and 'start_deviation'; "
            "at 0, the life is that of these very units."
        )
    known_start = parameters.named("start", None).fixed
    if not structure.sign * trend(data, structure.response.transform(data.value[0]), known_start) > 0:
        raise _no_trend(structure)


def _no_trend(structure: "DegradationStructure") -> NoEstimate:
    return NoEstimate(
        f"The readings show no trend from their start toward the limit of {structure.limit:g}, so they give no life. "
        "Check the limit, which is in the readings' own units and not a change from the start."
    )


@ignoring_float_errors
def explain(fit: Fit) -> NoEstimate:
    structure, data = fit.structure, fit.structure.noisy(fit.data)
    values = structure.parameters.path_values(fit.theta)
    spread = np.ptp(structure.response.transform(data.value))
    change = np.abs(structure.mean_change(fit.theta, data.histories, data.history, data.last_seen)[0])
    if structure.margin(values)[0] <= 0 and 0.03 < values.power[0] < 30:
        return _no_trend(structure)
    if values.noise[0] < 1e-6 * spread:
        return NoEstimate(
            "The paths pass through the readings exactly, which leaves no noise to estimate. Fix 'noise'."
        )
    if structure.parameters.place_of("power") is not None and not 0.03 < values.power[0] < 30:
        return NoEstimate("The readings jump rather than follow a power of time. Fix 'power', or try another response.")
    if change.max() < 1e-3 * spread:
        return _no_trend(structure)
    if change[data.last_seen > 0].min() < 1e-4 * spread:
        return NoEstimate(
            "At some conditions the readings show no trend toward the limit, so the scale there has no bound. Use a "
            "stress law with fewer terms, fix a coefficient, or leave those readings out."
        )
    return NoEstimate(
        "The likelihood has no maximum: these readings cannot tell all the parameters apart. Fix 'power' (1 is a "
        "straight line)" + (", or 'correlation' at 0." if data.repeated else ".")
    )
