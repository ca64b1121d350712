"""Limits from the exact law, for quantities that one exponential mean decides and that are monotone in it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from models.core.measure import Measure
from models.errors import NotApplicable
from models.exact.estimator_law import EstimatorLaw, LawSize, law_size
from models.intervals.limits import ConfidenceLimits, IntervalInputs, Tails
from models.life.levels import DecidingLevel
from models.numerics.arrays import Floats, ignoring_float_errors

_CONDITIONAL = (
    "These limits hold among tests that see a failure here, and at so long a life many would see none. They "
    "overstate life: sign off on the chi-square or the likelihood-ratio limits instead."
)


def _cell(measure: Measure) -> tuple[int, int | None]:
    """The deciding mean, and its cause; None for all causes together."""
    level = DecidingLevel.of(measure)
    return level.index, level.cause


def saw_no_failure(inputs: IntervalInputs, measure: Measure) -> bool:
    return DecidingLevel.of(measure).saw_no_failure(inputs.fit)


def check_exact(inputs: IntervalInputs, measure: Measure) -> None:
    """Refuses, with the reason, where there are no exact limits."""
    if not saw_no_failure(inputs, measure):
        if inputs.fit.data.has_intervals:
            raise NotApplicable("Exact limits need exact failure times, not intervals or counts.")
        size_of(inputs, measure)


def size_of(inputs: IntervalInputs, measure: Measure) -> LawSize:
    """What the law would cost, without computing it."""
    if saw_no_failure(inputs, measure):
        return LawSize(units=0, compound=False, work=0, shared_work=0, affordable=True)
    cell = _cell(measure)
    return inputs.kept((LawSize, cell), lambda: law_size(inputs.fit, inputs.design(), *cell))


def law_of(inputs: IntervalInputs, measure: Measure) -> EstimatorLaw:
    cell = _cell(measure)
    return inputs.kept(cell, lambda: EstimatorLaw(inputs.fit, inputs.design(), *cell))


def _through_the_mean(
    inputs: IntervalInputs, measure: Measure, tails: Tails, log_limits: Callable[[EstimatorLaw, Tails], Floats]
) -> ConfidenceLimits:
    """Limits for the mean, carried over to the quantity."""
    fit, level = inputs.fit, DecidingLevel.of(measure)
    for_mean, note = tails if level.rises else tails.mirrored(), None
    # Seeing no failure in a time on test T has the chance exp(−T / mean).
    exposure, doubtful = level.failures_and_exposure(fit)[1][:, None], False
    if saw_no_failure(inputs, measure):
        log_means = np.where(for_mean.upper, np.inf, level.log_means_of_no_failure(fit, for_mean.probability))
        note = "No failure was seen here." if exposure.all() else "No unit was on test here."
    else:
        law = law_of(inputs, measure)
        key = (log_limits, level.index, level.cause, for_mean.probability.tobytes())
        log_means, note = inputs.kept(key, lambda: log_limits(law, for_mean)), law.caveat
        unseen = np.exp(-exposure * np.exp(-log_means))
        doubtful = bool((~for_mean.upper & (unseen > for_mean.probability / 2)).any()) and law.layout.stops_on_time
        note = " ".join(filter(None, [note, _CONDITIONAL if doubtful else None])) or None
    linked = level.linked_at(fit, log_means)
    return replace(ConfidenceLimits.from_linked(measure, fit.estimate(measure), linked, tails, note), doubtful=doubtful)


def _inverted(law: EstimatorLaw, tails: Tails) -> Floats:
    return law.log_limits(law.estimate, tails.probability)


def _inverted_less_bias(law: EstimatorLaw, tails: Tails) -> Floats:
    return law.log_limits(law.estimate - law.bias, tails.probability)


def _normal_less_bias(law: EstimatorLaw, tails: Tails) -> Floats:
    limits = (law.estimate - law.bias)[:, None] + tails.z * (law.estimate / np.sqrt(law.failures))[:, None]
    return np.log(np.maximum(limits, 0))


@ignoring_float_errors
def exact(inputs: IntervalInputs, measure: Measure, tails: Tails) -> ConfidenceLimits:
    return _through_the_mean(inputs, measure, tails, _inverted)


@ignoring_float_errors
def exact_bias_corrected(inputs: IntervalInputs, measure: Measure, tails: Tails) -> ConfidenceLimits:
    """Han §2.5.1."""
    return _through_the_mean(inputs, measure, tails, _inverted_less_bias)


@ignoring_float_errors
def wald_bias_corrected(inputs: IntervalInputs, measure: Measure, tails: Tails) -> ConfidenceLimits:
    """Balakrishnan, Xie and Kundu §4.2. Like any Wald interval it is cut at 0, which is then a plain limit."""
    if saw_no_failure(inputs, measure):
        return ConfidenceLimits.missing(measure, inputs.fit.estimate(measure), tails, "No failure was seen here.")
    limits = _through_the_mean(inputs, measure, tails, _normal_less_bias)
    cut = limits.unbounded & np.isfinite(limits.values)
    return replace(limits, unbounded=limits.unbounded & ~cut)
