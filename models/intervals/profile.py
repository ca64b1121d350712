"""Likelihood-ratio limits for any quantity, for a batch of samples."""

from functools import cached_property

import numpy as np

from models.core.constraint import Constraint
from models.core.fit import Fit
from models.core.links import LOGIT
from models.core.measure import Measure
from models.intervals.limits import ConfidenceLimits, IntervalInputs, Tails
from models.numerics.arrays import Bools, Floats, Ints, ignoring_float_errors
from models.numerics.derivatives import central_gradient
from models.numerics.roots import solve_increasing

_MOST_RIDGES = 4
_LARGEST_ROOT = 40.0
_ROUGHLY = 0.02
NOT_FOLLOWED = "The profile likelihood could not be followed to this limit."


def has_profile(fit: Fit, measure: Measure) -> Bools:
    """Which samples have an estimate of the quantity for a profile to start from."""
    linked = measure.linked(fit.theta)
    return fit.found & ~fit.rests_on_empty_cell(measure) & (np.abs(linked) < 1e100) & (fit.linked_error(measure) >= 0)


class Profile:
    """Problem i follows the profile of sample `samples[i]`. Values are on the measure's held scale.

    `anchor` is the last theta known to be on each problem's ridge, and `slope` that of the signed root near there.
    """

    @ignoring_float_errors
    def __init__(self, fit: Fit, measure: Measure, samples: Ints) -> None:
        self._measure, self._samples, structure = measure, samples, fit.structure
        self._fit = fit
        self._peak, self._height, self._covariance = (
            fit.theta[samples],
            fit.log_likelihood[samples],
            fit.covariance[samples],
        )
        inside = structure.parameters.off_boundary(self._peak)
        self._constraint = Constraint(measure, structure.likelihood(fit.data), inside[0], ~fit.empty[0])
        self.centre = measure.held(self._peak)
        gradient = measure.gradient(inside) if measure.is_linear else central_gradient(measure.held, inside)
        gradient = np.where(measure.involved, gradient, 0)
        leaning = np.einsum("bij,bj->bi", self._covariance, gradient)
        self._steepness = np.linalg.norm(gradient, axis=1)
        self.error = np.sqrt((leaning * gradient).sum(axis=1))
        self.error = np.where(self.error > 0, self.error, self._steepness)
        self._tangent_at_peak = leaning / self.error[:, None] ** 2
        self._inward = 0.0 if measure.edge is None else float(np.sign(measure.held(inside[:1])[0] - measure.edge))
        self.restart()

    def restart(self) -> None:
        """Forget where the ridges were followed to."""
        self.anchor, self._anchor_value = self._peak.copy(), self.centre.copy()
        self._tangent, self._anchor_root = self._tangent_at_peak.copy(), np.full(len(self._peak), np.nan)
        self.slope = 1 / self.error

    def off_edge(self, value: Floats) -> Floats:
        """Just inside the measure's edge, on which a constraint has no slope."""
        return np.where(value == self._measure.edge, value + 1e-6 * self._inward, value) if self._inward else value

    @ignoring_float_errors
    def signed_root(self, value: Floats, problems: Ints, wanted: Floats) -> Floats:
        """±√(2 · the fall in log-likelihood) with the quantity held at `value`; NaN where it cannot be trusted."""
        value = self.off_edge(value)
        anchor, moved, samples = self.anchor[problems], value - self._anchor_value[problems], self._samples[problems]
        if not moved.any() and np.isfinite(self._anchor_root[problems]).all():
            return self._anchor_root[problems]
        start = anchor + moved[:, None] * self._tangent[problems]
        # A short way along the only ridge, the tangent is surely the better guess.
        if not (self._measure.has_one_ridge and (np.abs(moved) < self.error[problems]).all()):
            heights = self._constraint.height(np.concatenate([start, anchor]), np.tile(value, 2), np.tile(samples, 2))
            start = np.where((heights[len(start) :] > heights[: len(start)])[:, None], anchor, start)
        maximum = self._constraint.maximum(start, value, samples)
        fall = self._height[problems] - maximum.value
        root = np.sqrt(2 * np.maximum(fall, 0))
        on_ridge = maximum.found & np.isfinite(maximum.point).all(axis=1)
        far = on_ridge & (np.abs(moved) > 1e-3 * self.error[problems])
        self._tangent[problems[far]] = ((maximum.point - anchor) / moved[:, None])[far]
        self.anchor[problems[on_ridge]], self._anchor_value[problems[on_ridge]] = (
            maximum.point[on_ridge],
            value[on_ridge],
        )
        # An unfinished ascent only overstates the fall, so it still proves a value to be inside the interval.
        # Well outside, it only steers the search back, and is never where the search ends.
        trusted = maximum.levelled | (np.abs(root - np.abs(wanted)) > 0.01)
        if not self._measure.structure.has_bounded_likelihood:
            # An ascent that left for a spike says nothing of the ridge, and is steered back in the same way.
            root = np.where(maximum.levelled & (fall > -1e-6), root, _LARGEST_ROOT)
        root = np.where(trusted, np.sign(value - self.centre[problems]) * np.minimum(root, _LARGEST_ROOT), np.nan)
        slope = (root - self._anchor_root[problems]) / moved
        self.slope[problems[far & (slope > 0)]] = slope[far & (slope > 0)]
        self._anchor_root[problems[on_ridge]] = root[on_ridge]
        return root

    @cached_property
    def _far_starts(self) -> Floats:
        fit = self._fit.take(self._samples)
        return fit.structure.far_starts(fit.data, fit.theta)

    def _scattered_starts(self, problems: Ints) -> Floats:
        across = self._constraint.across
        variances, axes = np.linalg.eigh(across.T @ self._covariance[problems] @ across)
        widest = (axes * np.minimum(2.5 * np.sqrt(np.abs(variances)), 4)[:, None]).mT[:, -3:] @ across.T
        peak, anchor = self._peak[problems, None], self.anchor[problems, None]
        return np.concatenate(
            [2 * peak - anchor, peak + widest, peak - widest, anchor + widest, anchor - widest], axis=1
        )

    def _move_to_higher_ridges(self, value: Floats, problems: Ints, wanted: Floats) -> Bools:
        """Climb from scattered starts at each supposed limit. Where one ends higher, the true limit lies beyond.

        Where the likelihood has spikes, only a maximum that could have been the estimate counts.
        """
        structure = self._measure.structure
        starts = self._scattered_starts(problems)
        if not structure.has_bounded_likelihood:
            starts = np.concatenate([starts, self._far_starts[problems]], axis=1)
        tries = starts.shape[1]
        samples = np.repeat(self._samples[problems], tries)
        maximum = self._constraint.maximum(starts.reshape(-1, starts.shape[2]), np.repeat(value, tries), samples)
        heights = maximum.value
        if not structure.has_bounded_likelihood:
            counts = maximum.found & (heights < np.repeat(self._height[problems], tries))
            heights = np.where(counts & structure.admits(self._fit.data, maximum.point, samples), heights, -np.inf)
        best = heights.reshape(-1, tries).argmax(axis=1) + tries * np.arange(len(problems))
        higher = heights[best] > self._height[problems] - wanted**2 / 2 + 1e-3
        moved = problems[higher]
        self.anchor[moved], self._anchor_value[moved], self._tangent[moved] = (
            maximum.point[best][higher],
            value[higher],
            0,
        )
        self._anchor_root[moved] = np.nan
        return higher

    @ignoring_float_errors
    def crossings(self, wanted: Floats, start: Floats | None = None, rough: bool = False) -> Floats:
        """Where each problem's signed root is `wanted`: ±∞ if nowhere, and NaN if the profile could not be followed.

        A `rough` search stops near that root, and looks for no other ridge.
        """
        measure, tolerance = self._measure, _ROUGHLY if rough else 1e-6
        reach = measure.reach * np.where(measure.is_linear, self._steepness, 1)
        reach += np.abs(self.centre) * (measure.link is LOGIT)
        stride = np.minimum(self.error, 2 * self._steepness)
        reach = np.maximum(reach - np.abs(wanted) * stride, stride)
        held = self.centre + wanted * stride if start is None else start.copy()
        at_edge = self._reaching_the_edge(wanted)
        last_gap, searching = np.full(len(wanted), np.nan), np.delete(np.arange(len(wanted)), at_edge)

        def gap(value: Floats, rows: Ints) -> Floats:
            problems = searching[rows]
            last_gap[problems] = self.signed_root(value, problems, wanted[problems]) - wanted[problems]
            return last_gap[problems]

        one_ridge = rough or measure.has_one_ridge
        for attempt in range(_MOST_RIDGES if len(searching) else 0):
            at = searching
            held[at] = solve_increasing(gap, held[at], self.slope[at], reach[at], tolerance, stride[at])
            at = at[np.isfinite(held[at])]
            # A value that could not be reached from afar looks like a jump. From next to it, the ridge may go on.
            again = np.abs(last_gap[at]) > 100 * tolerance if attempt < 2 else np.zeros(len(at), dtype=bool)
            if len(at) and not one_ridge:
                again |= self._move_to_higher_ridges(held[at], at, wanted[at])
            searching = at[again]
            last_gap[searching] = np.nan
            if not len(searching):
                break
        # A search that ends at a jump in the profile, or on the wrong side of the estimate, has found no limit.
        crossed = np.isinf(held) | (np.abs(last_gap) < max(1e-4, tolerance))
        held = np.where(crossed & ((held - self.centre) * wanted >= -tolerance), held, np.nan)
        held[at_edge] = measure.edge
        return held

    def near(self, wanted: Floats, start: Floats | None = None) -> tuple[Floats, Floats]:
        """The rough `crossings`, and just what the roots are there."""
        held, root = self.crossings(wanted, start, rough=True), np.full(len(wanted), np.nan)
        # The search's last look will do, and saves another.
        held = np.where(np.isfinite(held) & (np.abs(self._anchor_root - wanted) <= _ROUGHLY), self._anchor_value, held)
        if len(problems := np.flatnonzero(np.isfinite(held))):
            root[problems] = self.signed_root(held[problems], problems, wanted[problems])
        return held, root

    def _reaching_the_edge(self, wanted: Floats) -> Ints:
        """The problems whose root is still short of `wanted` at the measure's edge, which is then their limit."""
        problems = np.flatnonzero(wanted * self._inward < 0)
        if not len(problems):
            return problems
        root = self.signed_root(np.full(len(problems), self._measure.edge), problems, wanted[problems])
        self.restart()
        return problems[np.abs(root) <= np.abs(wanted[problems])]


@ignoring_float_errors
def likelihood_ratio(inputs: IntervalInputs, measure: Measure, tails: Tails) -> ConfidenceLimits:
    fit = inputs.fit
    linked = np.full((len(fit), len(tails.upper)), np.nan)
    usable = np.flatnonzero(has_profile(fit, measure))
    if len(usable):
        held = Profile(fit, measure, np.repeat(usable, len(tails.upper))).crossings(np.tile(tails.z, len(usable)))
        linked[usable] = measure.linked_from_held(held).reshape(len(usable), -1)
    note = NOT_FOLLOWED if np.isnan(linked[usable]).any() else None
    return ConfidenceLimits.from_linked(measure, fit.estimate(measure), linked, tails, note)
