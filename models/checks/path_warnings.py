"""Reasons to doubt a degradation fit."""

from collections.abc import Iterator

import numpy as np

from models.checks.fit_warning import FitWarning
from models.core.fit import Fit
from models.data.readings import Readings
from models.degradation.diagnosis import what_to_fix
from models.degradation.paths import DEVIATIONS
from models.degradation.residuals import standardised_residuals
from models.degradation.structure import DegradationStructure

PathFit = Fit[DegradationStructure, Readings]

_FEW_UNITS = 10
# So that a change is four of its standard errors, and the limit is within ten such changes.
_WEAKEST_TREND, _LEAST_PROGRESS = 0.25, 0.1
_CLEAR_Z = 4.0
_NOT_SEEN = "The estimate is 0: the units' {} differ no more than noise explains. They may still differ a little, so "
_NOT_SEEN += "rely on calibrated or likelihood-ratio limits, which allow for that, and not on Wald's."


def warnings_about_paths(fit: PathFit) -> Iterator[FitWarning]:
    yield from _about_boundaries(fit)
    yield from _about_trend(fit)
    yield from _about_residuals(fit)
    structure, data = fit.structure, fit.data
    if structure.parameters.place_of("rate_deviation") is not None and data.units < _FEW_UNITS:
        message = f"{data.units} units say little of how units differ, so early failures are roughly estimated."
        yield FitWarning("few_units", message)
    unaged = data.value[0, data.time == 0]
    if len(unaged) > 1 and np.ptp(unaged) == 0 and not structure.starts_exactly:
        start = float(structure.response.transform(unaged[0]))
        values = f"{start:.8g}" + (" and 0" if data.repeated else "")
        message = (
            f"Every reading at time 0 is exactly {unaged[0]:g}, yet this model gives those readings noise. If that is "
            f"so by definition, fix {what_to_fix(data)} at {values}."
        )
        yield FitWarning("start_looks_fixed", message, "start")


def _about_boundaries(fit: PathFit) -> Iterator[FitWarning]:
    parameters = fit.structure.parameters
    for name, subject in zip(DEVIATIONS, ("starts", "rates"), strict=True):
        if (place := parameters.place_of(name)) is not None and fit.theta[0, place] == 0:
            yield FitWarning("on_boundary", _NOT_SEEN.format(subject), name)
    place = parameters.place_of("correlation")
    if place is not None and abs(fit.theta[0, place]) == np.pi / 2 and not parameters.has_no_correlation(fit.theta)[0]:
        message = (
            f"The estimate is {np.sign(fit.theta[0, place]):+.0f}, the end of its range, as is common with few units. "
            "Rely on calibrated or likelihood-ratio limits, and not on Wald's."
        )
        yield FitWarning("on_boundary", message, "correlation")


def _about_trend(fit: PathFit) -> Iterator[FitWarning]:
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
        yield FitWarning(
            "weak_trend", "The trend toward the limit is small beside its own uncertainty, so life is rough."
        )
    progress = changes[0, 0] / structure.margin(structure.parameters.path_values(fit.theta))[0]
    if progress < _LEAST_PROGRESS:
        message = (
            f"Even the fastest group has come only {100 * progress:.2g}% of the way to the limit. Life rests on the "
            "form of the path: compare responses and powers."
        )
        yield FitWarning("limit_far_away", message)


def _about_residuals(fit: PathFit) -> Iterator[FitWarning]:
    """Under the model, neighbouring residuals of a unit are correlated negatively if at all."""
    data, residuals = standardised_residuals(fit)
    follows = data.unit[1:] == data.unit[:-1]
    if follows.any() and (residuals[1:] * residuals[:-1])[follows].sum() > _CLEAR_Z * np.sqrt(follows.sum()):
        message = (
            "Each unit's readings stay above or below its path for stretches, so the path's form or the independence "
            "of the noise is in doubt, and the limits may be too narrow. See the residuals, and compare models."
        )
        yield FitWarning("residuals_in_runs", message)
