"""Limits from an estimate and a standard error, and from a posterior."""

import numpy as np

from models.core.measure import Measure
from models.intervals.limits import ConfidenceLimits, IntervalInputs, Tails
from models.numerics.arrays import ignoring_float_errors


@ignoring_float_errors
def wald(inputs: IntervalInputs, measure: Measure, tails: Tails) -> ConfidenceLimits:
    estimate, error = inputs.fit.estimate(measure), inputs.fit.standard_error(measure)
    return ConfidenceLimits.cut_to_range(measure, estimate, estimate[:, None] + tails.z * error[:, None])


@ignoring_float_errors
def wald_transformed(inputs: IntervalInputs, measure: Measure, tails: Tails) -> ConfidenceLimits:
    """Ling (3.47) and (3.50)."""
    fit = inputs.fit
    centre = fit.linked_estimate(measure)
    linked = np.where(np.isfinite(centre), centre, np.nan)[:, None] + tails.z * fit.linked_error(measure)[:, None]
    return ConfidenceLimits.from_linked(measure, fit.estimate(measure), linked, tails)


@ignoring_float_errors
def jackknife(inputs: IntervalInputs, measure: Measure, tails: Tails) -> ConfidenceLimits:
    """Ling (3.42), around the bias-corrected estimate."""
    fit, link = inputs.fit, measure.link
    corrected, error = inputs.leave_one_out.correct(measure, measure.value(fit.theta))
    corrected = np.where(fit.rests_on_empty_cell(measure), np.nan, corrected)
    note = None
    if not inputs.leave_one_out.complete.all():
        note = "Leaving out one unit leaves no estimate, so the jackknife does not exist."
    elif ((corrected < link.least) | (corrected > link.most)).any():
        note = "The bias correction overshoots the possible range, a sign that the sample is too small for it."
    values = corrected[:, None] + tails.z * error[:, None]
    return ConfidenceLimits.cut_to_range(measure, np.clip(corrected, link.least, link.most), values, note)


@ignoring_float_errors
def credible(inputs: IntervalInputs, measure: Measure, tails: Tails) -> ConfidenceLimits:
    """Equal-tailed, around the posterior mean."""
    assert inputs.fit.draws is not None
    draws = measure.linked(inputs.fit.draws)
    linked = np.quantile(draws, tails.probability, axis=1, method="nearest").T
    mean, note = inputs.fit.estimate(measure), None
    if np.isnan(mean[0]):
        median = measure.link.value(np.median(draws[0]))
        note = f"The posterior has so long a tail that its mean is infinite or unstable. Its median is {median:.4g}."
    return ConfidenceLimits.from_linked(measure, mean, linked, tails, note)
