"""Reasons to doubt a degradation fit, and the other paths worth comparing with it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from models.core.fit import Fit
from models.core.model import Degradation, Model
from models.data.readings import Readings
from models.degradation.crossings import standardised_residuals
from models.degradation.diagnosis import what_to_fix
from models.degradation.paths import DEVIATIONS
from models.degradation.responses import RESPONSES
from models.degradation.structure import DegradationStructure

PathFit = Fit[DegradationStructure, Readings]
# A code, a message, and the parameter that it is about.
Doubt = tuple[str, str, str | None]

_POWERS = (1.0, 0.5, 2.0, None)
_FEW_UNITS = 10
# So that a change is four of its standard errors, and the limit is within ten such changes.
_WEAKEST_TREND, _LEAST_PROGRESS = 0.25, 0.1
_CLEAR_Z = 4.0
_NOT_SEEN = "The estimate is 0: the units' {} differ no more than noise explains. They may still differ a little, so "
_NOT_SEEN += "rely on calibrated or likelihood-ratio limits, which allow for that, and not on Wald's."


def doubts_about_paths(fit: PathFit) -> Iterator[Doubt]:
    yield from _about_boundaries(fit)
    yield from _about_trend(fit)
    yield from _about_residuals(fit)
    structure, data = fit.structure, fit.data
    if structure.parameters.place_of("rate_deviation") is not None and data.units < _FEW_UNITS:
        message = f"{data.units} units say little of how units differ, so early failures are roughly estimated."
        yield "few_units", message, None
    unaged = data.value[0, data.time == 0]
    if len(unaged) > 1 and np.ptp(unaged) == 0 and not structure.starts_exactly:
        start = float(structure.response.transform(unaged[0]))
        values = f"{start:.8g}" + (" and 0" if data.repeated else "")
        message = (
            f"Every reading at time 0 is exactly {unaged[0]:g}, yet this model gives those readings noise. If that is "
            f"so by definition, fix {what_to_fix(data)} at {values}."
        )
        yield "start_looks_fixed", message, "start"


def _about_boundaries(fit: PathFit) -> Iterator[Doubt]:
    parameters = fit.structure.parameters
    for name, subject in zip(DEVIATIONS, ("starts", "rates"), strict=True):
        if (place := parameters.place_of(name)) is not None and fit.theta[0, place] == 0:
            yield "on_boundary", _NOT_SEEN.format(subject), name
    place = parameters.place_of("correlation")
    if place is not None and abs(fit.theta[0, place]) == np.pi / 2 and not parameters.has_no_correlation(fit.theta)[0]:
        message = (
            f"The estimate is {np.sign(fit.theta[0, place]):+.0f}, the end of its range, as is common with few units. "
            "Rely on calibrated or likelihood-ratio limits, and not on Wald's."
        )
        yield "on_boundary", message, "correlation"


def _about_trend(fit: PathFit) -> Iterator[Doubt]:
    structure, data = fit.structure, fit.data
    shifts = 1e-5 * np.eye(structure.size)
    thetas = fit.theta + np.concatenate([np.zeros((1, structure.size)), shifts, -shifts])
    fastest = np.abs(structure.mean_change(fit.theta, data.histories, data.history, data.last_seen)[0]).argmax()
    changes = structure.sign * structure.mean_change(
        thetas, data.histories, data.history[[fastest]], data.last_seen[[fastest]]
    )
    ahead, behind = np.split(np.log(changes[1:, 0]), 2)
    slopes = (ahead - behind) / 2e-5
    if slopes @ fit.covariance[0] @ slopes > _WEAKEST_TREND**2:
        yield "weak_trend", "The trend toward the limit is small beside its own uncertainty, so life is rough.", None
    progress = changes[0, 0] / structure.margin(structure.parameters.path_values(fit.theta))[0]
    if progress < _LEAST_PROGRESS:
        message = (
            f"Even the fastest group has come only {100 * progress:.2g}% of the way to the limit. Life rests on the "
            "form of the path: compare responses and powers."
        )
        yield "limit_far_away", message, None


def _about_residuals(fit: PathFit) -> Iterator[Doubt]:
    """Under the model, neighbouring residuals of a unit are correlated negatively if at all."""
    data, residuals = standardised_residuals(fit)
    follows = data.unit[1:] == data.unit[:-1]
    if follows.any() and (residuals[1:] * residuals[:-1])[follows].sum() > _CLEAR_Z * np.sqrt(follows.sum()):
        message = (
            "Each unit's readings stay above or below its path for stretches, so the path's form or the independence "
            "of the noise is in doubt, and the limits may be too narrow. See the residuals, and compare models."
        )
        yield "residuals_in_runs", message, None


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
