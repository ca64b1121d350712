"""Likelihood-ratio limits for any quantity, for a batch of samples.

To hold a quantity at a value, theta moves freely across the measure's `direction`, and along it as far as restores
that value. The likelihood on this surface is maximised by the same Newton iteration as a fit.
"""

import numpy as np
from scipy import special
from scipy.linalg import null_space

from models.core.fit import Fit
from models.intervals.limits import ConfidenceLimits, IntervalInputs, Tails
from models.life.distributions import LogLocationScale
from models.life.likelihood import Derivatives, Likelihood
from models.life.quantities import LOGIT, Measure, central_gradient
from models.numerics.arrays import Bools, Floats, Ints, ignoring_float_errors, log_one_minus_exp
from models.numerics.newton import Maximum, maximise
from models.numerics.roots import solve_increasing

# How far to look, in units of theta, before a limit counts as unbounded: e^60 for a life, e^7 for a shape.
_REACH, _SHAPE_REACH = 60.0, 7.0
_MOST_RIDGES = 4


class _Profile:
    """Problem i is the profile of sample `samples[i]`. Probabilities are held as −ln(−ln p), which is near linear."""

    def __init__(self, fit: Fit, measure: Measure, samples: Ints) -> None:
        self._measure, self._samples = measure, samples
        self._likelihood = Likelihood(fit.structure, fit.data)
        self._peak, self._height = fit.theta[samples], fit.log_likelihood[samples]
        free = ~fit.empty[0]
        self._along = measure.direction * free / np.linalg.norm(measure.direction * free)
        self._across = np.eye(len(free))[:, free] @ null_space(self._along[None, free])
        self.centre, gradient = self._held(self._peak), self._gradient(self._peak)
        self._covariance = fit.covariance[samples]
        leaning = np.einsum("bij,bj->bi", self._covariance, gradient)
        self.error = np.sqrt((leaning * gradient).sum(axis=1))
        self.steepness = np.linalg.norm(gradient, axis=1)
        self._slope = gradient @ self._along
        self._involved = np.flatnonzero(np.abs(gradient).max(axis=0) > 0)
        # The last point known to be on each ridge, and the ridge's direction there.
        self._anchor_value, self._anchor = self.centre.copy(), np.zeros((len(samples), self._across.shape[1]))
        self._tangent = leaning @ self._across / self.error[:, None] ** 2
        self._shift = np.zeros(len(samples))

    def _held(self, theta: Floats) -> Floats:
        linked = self._measure.linked(theta)
        return -np.log(-special.log_expit(linked)) if self._measure.link is LOGIT else linked

    def linked(self, held: Floats) -> Floats:
        hazard = np.exp(-held)
        return -hazard - log_one_minus_exp(-hazard) if self._measure.link is LOGIT else held

    def _gradient(self, theta: Floats) -> Floats:
        return self._measure.gradient(theta) if self._measure.is_linear else central_gradient(self._held, theta)

    def _hessian(self, theta: Floats) -> Floats:
        hessian, involved = np.zeros((*theta.shape, theta.shape[1])), self._involved
        if not self._measure.is_linear:
            shifts = 5e-4 * np.eye(theta.shape[1])[involved]
            for row, shift in zip(involved, shifts, strict=True):
                corners = self._held(
                    theta[:, None, None] + np.stack([shift + shifts, shift - shifts, -shift + shifts, -shift - shifts])
                )
                hessian[:, row, involved] = np.array([1, -1, -1, 1]) @ corners / 1e-6
        return hessian

    def _on_surface(self, across: Floats, value: Floats, problems: Ints) -> Floats:
        base, slope = self._peak[problems] + across @ self._across.T, self._slope[problems]
        if self._measure.is_linear:
            return base + ((value - self.centre[problems]) / slope)[:, None] * self._along

        def gap(shift: Floats, rows: Ints) -> Floats:
            return (self._held(base[rows] + shift[:, None] * self._along) - value[rows]) / slope[rows]

        shift = solve_increasing(gap, self._shift[problems], 1.0, reach=1e5, tolerance=1e-9, first_step=20.0)
        self._shift[problems] = np.where(np.isfinite(shift), shift, 0)
        return base + shift[:, None] * self._along

    def _derivatives(self, across: Floats, value: Floats, problems: Ints) -> Derivatives:
        theta = self._on_surface(across, value, problems)
        height, gradient, hessian = self._likelihood(theta, self._samples[problems])
        normal = self._gradient(theta)
        normal_slope = normal @ self._along
        multiplier = gradient @ self._along / normal_slope
        tangents = self._across - self._along[:, None] * (normal @ self._across / normal_slope[:, None])[:, None]
        curvature = tangents.mT @ (hessian - multiplier[:, None, None] * self._hessian(theta)) @ tangents
        return Derivatives(height, (gradient[:, None] @ tangents)[:, 0], curvature)

    def _climb(self, start: Floats, value: Floats, problems: Ints) -> Maximum:
        return maximise(lambda across, rows: self._derivatives(across, value[rows], problems[rows]), start, 1e-4, 80)

    def move_to_higher_ridges(self, value: Floats, problems: Ints, wanted: Floats) -> Bools:
        """Climb from scattered starts at each supposed limit. Where one ends higher, the true limit lies beyond."""
        variances, axes = np.linalg.eigh(self._across.T @ self._covariance[problems] @ self._across)
        widest = (axes * np.minimum(2.5 * np.sqrt(variances), 4)[:, None]).mT[:, -3:]
        anchor = self._anchor[problems, None]
        starts = np.concatenate([-anchor, widest, -widest, anchor + widest, anchor - widest], axis=1)
        tries = starts.shape[1]
        maximum = self._climb(starts.reshape(-1, starts.shape[2]), np.repeat(value, tries), np.repeat(problems, tries))
        best = maximum.value.reshape(-1, tries).argmax(axis=1) + tries * np.arange(len(problems))
        higher = maximum.value[best] > self._height[problems] - wanted**2 / 2 + 1e-3
        moved = problems[higher]
        self._anchor[moved], self._anchor_value[moved], self._tangent[moved] = (
            maximum.point[best][higher],
            value[higher],
            0,
        )
        return higher

    def signed_root(self, value: Floats, problems: Ints, wanted: Floats) -> Floats:
        """±√(2 · the fall in log-likelihood) with the quantity held at `value`; NaN where it cannot be trusted."""
        anchor, moved = self._anchor[problems], value - self._anchor_value[problems]
        guesses = np.stack([anchor + moved[:, None] * self._tangent[problems], anchor])
        heights = [
            self._likelihood.value(self._on_surface(g, value, problems), self._samples[problems]) for g in guesses
        ]
        start = np.where((heights[1] > np.nan_to_num(heights[0], nan=-np.inf))[:, None], guesses[1], guesses[0])
        maximum = self._climb(start, value, problems)
        root = np.sqrt(2 * np.maximum(self._height[problems] - maximum.value, 0))
        ridge = maximum.found & (np.abs(moved) > 1e-3 * self.error[problems])
        self._tangent[problems[ridge]] = ((maximum.point - anchor) / moved[:, None])[ridge]
        self._anchor[problems[ridge]], self._anchor_value[problems[ridge]] = maximum.point[ridge], value[ridge]
        # An unfinished ascent only overstates the fall, so it still proves a value to be inside the interval.
        # Well outside, it only steers the search back, and is never where the search ends.
        trusted = maximum.levelled | (np.abs(root - np.abs(wanted)) > 0.01)
        return np.where(trusted, np.sign(value - self.centre[problems]) * np.minimum(root, 40), np.nan)


def _has_one_ridge(measure: Measure) -> bool:
    """In (coefficients × shape, shape) such a likelihood is concave, and the quantity is held by a linear rule."""
    structure = measure.structure
    if structure.shape is None and structure.scale.positive:
        return True
    if len(measure.causes) > 1 or measure.quantity.type == "relative_risk":
        return False
    steady = structure.histories.steps == 1 and not structure.model.shape and measure.quantity.type != "mean_life"
    return structure.shape is None or (steady and isinstance(structure.distribution, LogLocationScale))


def _crossings(profile: _Profile, measure: Measure, wanted: Floats) -> Floats:
    """Where each problem's signed root is `wanted`: ±∞ if nowhere, and NaN if the profile could not be followed."""
    of_shape = not measure.structure.split(measure.direction[None])[0].any()
    reach = (_SHAPE_REACH if of_shape else _REACH) * np.where(measure.is_linear, profile.steepness, 1)
    reach += np.abs(profile.centre) * (measure.link is LOGIT)
    stride = np.minimum(profile.error, 2 * profile.steepness)
    reach = np.maximum(reach - np.abs(wanted) * stride, stride)
    held, last_gap = profile.centre + wanted * stride, np.full(len(wanted), np.nan)
    open_problems = np.arange(len(wanted))

    def gap(value: Floats, rows: Ints) -> Floats:
        problems = open_problems[rows]
        last_gap[problems] = profile.signed_root(value, problems, wanted[problems]) - wanted[problems]
        return last_gap[problems]

    for _ in range(_MOST_RIDGES):
        at = open_problems
        held[at] = solve_increasing(gap, held[at], 1 / profile.error[at], reach[at], 1e-6, stride[at])
        at = at[np.isfinite(held[at])]
        if _has_one_ridge(measure) or not len(at):
            break
        open_problems = at[profile.move_to_higher_ridges(held[at], at, wanted[at])]
        last_gap[open_problems] = np.nan
        if not len(open_problems):
            break
    # A search that ends at a jump in the profile, or on the wrong side of the estimate, has found no limit.
    crossed = (np.isinf(held) | (np.abs(last_gap) < 1e-4)) & ((held - profile.centre) * wanted >= 0)
    return np.where(crossed, held, np.nan)


@ignoring_float_errors
def likelihood_ratio(inputs: IntervalInputs, measure: Measure, tails: Tails) -> ConfidenceLimits:
    fit = inputs.fit
    linked = np.full((len(fit), len(tails.upper)), np.nan)
    usable = np.flatnonzero((fit.linked_error(measure) > 0) & (measure.linked(fit.theta) > -1e100))
    if len(usable):
        profile = _Profile(fit, measure, np.repeat(usable, len(tails.upper)))
        held = _crossings(profile, measure, np.tile(tails.z, len(usable)))
        linked[usable] = np.where(np.isinf(held), held, profile.linked(held)).reshape(len(usable), -1)
    note = "The profile likelihood could not be followed to this limit." if np.isnan(linked[usable]).any() else None
    return ConfidenceLimits.from_linked(measure, fit.estimate(measure), linked, tails, note)
