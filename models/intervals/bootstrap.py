"""Parametric bootstrap limits (Efron and Tibshirani 1993), from replicates on the link's scale."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from models.core.measure import Measure
from models.intervals.limits import ConfidenceLimits, IntervalInputs, Tails
from models.numerics.arrays import Floats, ignoring_float_errors
from models.simulation.replay import Replicates

_AT_THE_EDGE = "The adjusted level lies beyond the replicates, so the most extreme one is given. It may be too narrow."
_TOO_FEW = "Too few replicates have an estimate to place a limit this far out. Ask for more."


def _order_statistics(values: Floats, probabilities: Floats) -> Floats:
    """The [(B + 1)p]-th smallest of B values, as in Ling (3.43); NaN where there is none so extreme."""
    ordered = np.sort(values[~np.isnan(values)])
    place = (len(ordered) + 1) * probabilities
    exists = (place > 1 - 1e-9) & (place < len(ordered) + 1e-9)
    return np.append(ordered, np.nan)[np.where(exists, np.rint(place) - 1, -1).astype(int)]


def _sample_by_sample(
    inputs: IntervalInputs, measure: Measure, tails: Tails, limits: Callable[[int, Replicates], Floats]
) -> ConfidenceLimits:
    linked = np.array([limits(sample, each) for sample, each in enumerate(inputs.replicates[measure])])
    estimate = inputs.fit.estimate(measure)
    note = _TOO_FEW if np.isnan(linked[np.isfinite(estimate)]).any() else None
    return ConfidenceLimits.from_linked(measure, estimate, linked, tails, note)


@ignoring_float_errors
def percentile(inputs: IntervalInputs, measure: Measure, tails: Tails) -> ConfidenceLimits:
    return _sample_by_sample(inputs, measure, tails, lambda _, each: _order_statistics(each.linked, tails.probability))


@ignoring_float_errors
def studentised(inputs: IntervalInputs, measure: Measure, tails: Tails) -> ConfidenceLimits:
    fit = inputs.fit
    truth, estimate, error = measure.linked(fit.theta), fit.linked_estimate(measure), fit.linked_error(measure)

    def limits(sample: int, each: Replicates) -> Floats:
        assert each.errors is not None
        pivots = _order_statistics((each.linked - truth[sample]) / each.errors, 1 - tails.probability)
        return estimate[sample] - pivots * error[sample]

    return _sample_by_sample(inputs, measure, tails, limits)


@ignoring_float_errors
def bias_corrected_accelerated(inputs: IntervalInputs, measure: Measure, tails: Tails) -> ConfidenceLimits:
    """The acceleration cubes (mean − leave-one-out value), over every unit: survivors as well as failures."""
    weights, truth = inputs.leave_one_out.weights, measure.linked(inputs.fit.theta)
    deviations = inputs.leave_one_out.deviations(measure)[1]
    deviations = deviations / np.where(weights > 0, np.abs(deviations), 0).max(axis=1, keepdims=True)
    deviations = np.where(weights > 0, deviations, 0)
    acceleration = (weights * deviations**3).sum(axis=1) / (6 * (weights * deviations**2).sum(axis=1) ** 1.5)

    def limits(sample: int, each: Replicates) -> Floats:
        # Counts make ties with the estimate likely, so a tie counts as half below it.
        below = np.sign(np.round(truth[sample] - each.linked, 9)).sum() / max(len(each.linked), 1)
        bias = special.ndtri((1 + below) / 2)
        shrink = 1 - np.nan_to_num(acceleration[sample]) * (bias + tails.z)
        adjusted = np.where(shrink > 0, special.ndtr(bias + (bias + tails.z) / shrink), bias + tails.z > 0)
        adjusted = np.where(np.isinf(bias), bias > 0, adjusted)
        first = 1 / (1 + np.count_nonzero(~np.isnan(each.linked)))
        # Without any adjustment, too few replicates for the level still give no limit.
        reachable = (tails.probability > first - 1e-12) & (tails.probability < 1 - first + 1e-12)
        beyond.append(bool((reachable & ((adjusted < first) | (adjusted > 1 - first))).any()))
        return _order_statistics(each.linked, np.where(reachable, np.clip(adjusted, first, 1 - first), np.nan))

    beyond: list[bool] = []
    found = _sample_by_sample(inputs, measure, tails, limits)
    return replace(found, note=found.note or _AT_THE_EDGE) if any(beyond) else found
