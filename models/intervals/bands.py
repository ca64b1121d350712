"""Pointwise limits along a curve of quantities, by any method, so that a plot agrees with the limits in a sentence."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from models.core.measure import Measure
from models.intervals.limits import ConfidenceLimits, IntervalInputs, Tails
from models.intervals.profile import Profile, has_profile
from models.intervals.registry import METHODS, calibration_work, interval_work, limits_by
from models.numerics.arrays import Floats, ignoring_float_errors
from models.simulation.replay import bootstrap

# Away from the headline, a critical value needs only to be right to the eye: this many replays in its tail.
_ROUGH_IN_THE_TAIL = 15
# If calibrating a point takes more work than this, one point's critical values serve the whole curve.
_CHEAP = 1.2e6


def _rough(inputs: IntervalInputs, tails: Tails) -> IntervalInputs:
    smallest = np.minimum(tails.probability, 1 - tails.probability).min()
    return replace(inputs, replays=min(inputs.replays, int(_ROUGH_IN_THE_TAIL / smallest)))


def _anchors(inputs: IntervalInputs, measures: Sequence[Measure], given: Mapping[int, ConfidenceLimits]) -> list[int]:
    """Where critical values have yet to be found."""
    middle = len(measures) // 2
    is_cheap = len(measures) > 2 and calibration_work(inputs, measures[middle]) <= _CHEAP
    ends = [1, len(measures) - 2] if is_cheap else []
    if not given:
        return sorted({middle, *ends})
    return [end for end in ends if all(abs(end - index) > 1 for index in given)]


@ignoring_float_errors
def limits_along(
    inputs: IntervalInputs,
    method: str,
    tails: Tails,
    measures: Sequence[Measure],
    given: Mapping[int, ConfidenceLimits],
) -> Floats:
    """The limits of each of one sample's `measures`, on its link's scale: (measures, tails).

    One that is unbounded is infinite, and one that does not exist is NaN. Those at some indices are `given`. Calibrated
    limits take their critical values from those and from a few other points, interpolated along the curve.
    """
    if METHODS[method].bootstraps:
        replicates = bootstrap(inputs.replay, measures, method == "bootstrap_t", inputs.replays, inputs.seed)
        inputs = replace(inputs, replicates={m: [each] for m, each in zip(measures, replicates, strict=True)})
    found = dict(given)
    if method == "calibrated":
        rough = _rough(inputs, tails)
        found |= {
            index: limits_by(method, rough, measures[index], tails) for index in _anchors(inputs, measures, given)
        }
        roots = _interpolated_roots(found, len(measures), len(tails.upper))
    rows = []
    for index, measure in enumerate(measures):
        if method == "calibrated" and index not in given and not measure.is_known:
            rows.append(_at_roots(inputs, measure, roots[index]))
        else:
            limits = found.get(index) or limits_by(method, inputs, measure, tails)
            rows.append(np.where(limits.impossible[0], np.nan, measure.link.linked(limits.values[0])))
    return np.array(rows)


def _interpolated_roots(found: Mapping[int, ConfidenceLimits], points: int, tails: int) -> Floats:
    roots = np.full((points, tails), np.nan)
    for tail in range(tails):
        known = [(index, each.calibration.roots[tail]) for index, each in sorted(found.items()) if each.calibration]
        if usable := [(index, root) for index, root in known if np.isfinite(root)]:
            roots[:, tail] = np.interp(np.arange(points), *np.transpose(usable))
    return roots


def _at_roots(inputs: IntervalInputs, measure: Measure, roots: Floats) -> Floats:
    linked, known = np.full(len(roots), np.nan), np.isfinite(roots)
    if known.any() and has_profile(inputs.fit, measure)[0]:
        held = Profile(inputs.fit, measure, np.zeros(known.sum(), dtype=int)).crossings(roots[known])
        linked[known] = measure.linked_from_held(held)
    return linked


def band_work(inputs: IntervalInputs, method: str, tails: Tails, measure: Measure, points: int) -> float:
    """The cost of a band of so many points like `measure`, the headline's own limits included."""
    rows, count = inputs.fit.data.rows, len(tails.upper)
    if METHODS[method].objection(inputs, measure):
        return 0.0
    if method != "calibrated":
        replays = inputs.replays * inputs.replay.work_each if METHODS[method].bootstraps else 0
        repeats = 1 if METHODS[method].uses_exact_law else points
        return replays + repeats * (
            60_000 * (method == "likelihood_ratio") + interval_work(inputs, [method], [measure], count, rows)
        )
    profiles = band_work(inputs, "likelihood_ratio", tails, measure, points)
    return profiles + 1.6 * count * calibration_work(inputs, measure)


def between_knots(knots: Floats, centre_at_knots: Floats, limits: Floats, at: Floats, centre: Floats) -> Floats:
    """A limit `at` other places along the curve. Its distance from the centre changes slowly, so that is interpolated.

    Where there is no estimate, the limit itself is. Nothing is drawn across or beyond a knot that has no limit.
    """
    has_centre = np.isfinite(centre_at_knots).any()
    distance = limits - centre_at_knots if has_centre else limits
    known = np.isfinite(distance)
    if known.sum() < 2:
        return np.full(len(at), np.nan)
    # Imported here, since it would slow the start of every worker.
    from scipy.interpolate import PchipInterpolator

    curve = PchipInterpolator(knots[known], distance[known], extrapolate=False)(at) + (centre if has_centre else 0)
    return np.where(np.interp(at, knots, known) > 1 - 1e-9, curve, np.nan)
