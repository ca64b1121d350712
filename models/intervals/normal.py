"""Limits from an estimate and a standard error, and from a posterior."""

import numpy as np

from models.arrays import quietly
from models.intervals.limits import Evidence, Limits, Tails
from models.quantities import Measure


@quietly
def wald(evidence: Evidence, measure: Measure, tails: Tails) -> Limits:
    estimate, error = evidence.fit.estimate(measure), evidence.fit.standard_error(measure)
    return Limits.cut_to_range(measure, estimate, estimate[:, None] + tails.z * error[:, None])


@quietly
def wald_transformed(evidence: Evidence, measure: Measure, tails: Tails) -> Limits:
    """Ling (3.47) and (3.50)."""
    fit = evidence.fit
    centre = fit.linked_estimate(measure)
    linked = np.where(np.isfinite(centre), centre, np.nan)[:, None] + tails.z * fit.linked_error(measure)[:, None]
    return Limits.from_linked(measure, fit.estimate(measure), linked, tails)


@quietly
def jackknife(evidence: Evidence, measure: Measure, tails: Tails) -> Limits:
    """Ling (3.42), around the bias-corrected estimate."""
    fit, link = evidence.fit, measure.link
    corrected, error = evidence.leave_one_out.correct(measure, measure.value(fit.theta))
    corrected = np.where(fit.rests_on_empty_cell(measure), np.nan, corrected)
    note = None
    if not evidence.leave_one_out.complete.all():
        note = "Leaving out one unit leaves no estimate, so the jackknife does not exist."
    elif ((corrected < link.least) | (corrected > link.most)).any():
        note = "The bias correction overshoots the possible range, a sign that the sample is too small for it."
    values = corrected[:, None] + tails.z * error[:, None]
    return Limits.cut_to_range(measure, np.clip(corrected, link.least, link.most), values, note)


@quietly
def credible(evidence: Evidence, measure: Measure, tails: Tails) -> Limits:
    """Equal-tailed, around the posterior mean."""
    assert evidence.fit.draws is not None
    draws = measure.linked(evidence.fit.draws)
    linked = np.quantile(draws, tails.probability, axis=1, method="nearest").T
    mean, note = evidence.fit.estimate(measure), None
    if np.isnan(mean[0]):
        median = measure.link.value(np.median(draws[0]))
        note = f"The posterior has so long a tail that its mean is infinite or unstable. Its median is {median:.4g}."
    return Limits.from_linked(measure, mean, linked, tails, note)
