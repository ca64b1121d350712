"""The law of a step's mean where the number at risk depends on the failures alone.

Let γ₀ > γ₁ > … be the numbers at risk after 0, 1, … failures; a stop is a last γ of 0. A step of length Δ, entered
at γⱼ and left at γₖ has g(T) = γⱼ ⋯ γₖ₋₁ Δᵈ / d! · M(T), where d = k − j and M is the B-spline density with the knots
Δγⱼ, …, Δγₖ. That covers removals at failures and hybrid stopping, and de Boor's recurrence has only positive terms.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.exact.counts import CauseSplit
from models.exact.panels import NODES, ORDER, PanelMixture, Panels, Part, Wait
from models.numerics.arrays import Floats, Ints, slices

_PANELS_AT_ONCE = 32


def panel_edges(at_risk: Ints, hazard: float) -> Floats:
    """Edges in units of the step's length, on which splines with these knots, tilted by about `hazard`, are smooth."""
    knots, root = at_risk[::-1].astype(float), np.sqrt(len(at_risk))
    most = int(2 * root) + 1
    edges = [knots]
    for low, gap in zip(knots.tolist(), np.diff(knots).tolist(), strict=False):
        if gap > most:
            edges.append(low + gap * np.sin(np.arange(1, most) * np.pi / (2 * most)) ** 2)
        elif gap > 1:
            edges.append(low + np.arange(1, gap))
    # A high hazard squeezes the law against the lowest knot, where it is a gamma's.
    span, growth = knots[-1] - knots[0], np.log1p(min(1.5 / root, 0.7))
    near = 0.3 * min(1 / hazard, span)
    graded = near * np.append(0.5 ** np.arange(11, 0, -1), np.exp(np.arange(0, np.log(span / near), growth)))
    coarse = np.unique(np.concatenate(edges))
    widths = np.diff(coarse)[np.searchsorted(coarse, knots[0] + graded, side="right").clip(1, len(coarse) - 1) - 1]
    return np.union1d(coarse, knots[0] + graded[graded * growth < widths])


def spline_panels(at_risk: Ints, entering: Floats, onward: Floats, length: float, hazard: float) -> list[Panels]:
    """g_d for every d ≥ 1, summed over the states with the weights `entering` and `onward`, (samples or 1, states)."""
    first, last = np.flatnonzero(entering.any(axis=0)), np.flatnonzero(onward.any(axis=0))
    if not len(first) or not len(last) or last[-1] <= first[0]:
        return []
    states = slice(first[0], last[-1] + 1)
    at_risk, entering, onward = at_risk[states], entering[:, states], onward[:, states]
    edges, failures = panel_edges(at_risk, hazard), np.arange(1, len(at_risk))
    values = np.zeros((max(len(entering), len(onward)), len(failures), len(edges) - 1, ORDER))
    log_scale = np.zeros(values.shape[1:3])
    for at in slices(len(edges) - 1, _PANELS_AT_ONCE):
        _fill(
            values[:, :, at],
            log_scale[:, at],
            at_risk.astype(float),
            edges[:-1][at],
            np.diff(edges)[at],
            entering,
            onward,
        )
    top = values.max(axis=(0, 3))
    values /= np.where(top > 0, top, 1)[..., None]
    log_scale += np.log(top) + (failures[:, None] - 1) * np.log(length)
    return [Panels(failures, np.zeros(len(failures)), edges * length, values, log_scale)]


def _fill(
    values: Floats, log_scale: Floats, knots: Floats, starts: Floats, widths: Floats, entering: Floats, onward: Floats
) -> None:
    """De Boor's recurrence on a few panels, over the entering states whose splines reach them."""
    nodes = (starts[:, None] + widths[:, None] * NODES).ravel()
    cell = np.repeat(np.searchsorted(-knots, -starts) - 1, ORDER)
    # Row j of `splines` is entered at state j, and has the current number of failures.
    splines, log_unit = np.zeros((len(knots), len(nodes))), np.zeros(len(starts))
    splines[cell, np.arange(len(nodes))] = (knots[:-1] / -np.diff(knots))[cell]
    above = knots[:, None] - nodes
    for failures in range(1, len(knots)):
        low, high = max(int(cell[-1]) - failures + 1, 0), min(int(cell[0]) + 1, len(knots) - failures)
        entered, left = slice(low, high), slice(low + failures, high + failures)
        current = splines[entered]
        if failures > 1:
            divisor = (failures - 1) * (knots[entered] - knots[left])
            later = above[left] * splines[low + 1 : high + 1]
            later *= (knots[entered] / divisor)[:, None]
            current *= above[entered]
            current *= (knots[low + failures - 1 : high + failures - 1] / divisor)[:, None]
            current -= later
        if failures % 4 == 0:
            top = np.maximum(current.max(axis=0).reshape(-1, ORDER).max(axis=1), 1e-300)
            current /= np.repeat(top, ORDER)
            log_unit += np.log(top)
        values[:, failures - 1] = ((entering[:, entered] * onward[:, left]) @ current).reshape(len(values), -1, ORDER)
        log_scale[failures - 1] = log_unit


def last_step_parts(
    at_risk: Ints, stop: int, waits: bool, entering: Floats, length: float, hazard: float
) -> list[Part]:
    """A last step, in a test that stops on reaching the state `stop`: if that comes before the step's end, or, if the
    test `waits`, at the later of the two. `at_risk` may end early, where the later states are out of reach."""
    stopping = np.append(at_risk[:stop], 0) if stop < len(at_risk) else at_risk
    states = np.arange(len(at_risk))[None]
    before = entering * (states < stop)
    if not waits and np.isfinite(length):
        return [*spline_panels(stopping, before[:, : len(stopping)], np.ones((1, len(stopping))), length, hazard)]
    # The time on test up to the stopping failure is a gamma variable. Where that comes early, the test runs on instead.
    entered = np.flatnonzero(before.any(axis=0))
    parts: list[Part] = [Wait(0.0, stop - entered, before[:, entered])] if len(entered) else []
    if np.isfinite(length):
        reached = (states >= stop).astype(float)
        early = spline_panels(stopping, before[:, : len(stopping)], reached[:, : len(stopping)], length, hazard)
        parts += [replace(panels, sign=-1) for panels in early]
        parts += spline_panels(at_risk, entering, reached, length, hazard)
    return parts


class SplineLaw:
    """`parts` make up one step. `rival_rates`, (batch, rivals), are the other causes' in it."""

    def __init__(self, parts: Sequence[Part], rival_rates: Floats) -> None:
        panels = [part for part in parts if isinstance(part, Panels)]
        most = max(int((part.failures if isinstance(part, Panels) else part.awaited).max()) for part in parts)
        self._parts, self._split = parts, CauseSplit(rival_rates, most)
        # No panel resolves a higher rate, and at that one the estimate is already as small as it can be.
        self._fastest = min((50 / (part.edges[1] - part.edges[0]) for part in panels), default=np.inf)
        self.size = sum(part.size for part in parts) // 8 + (most**2 if self._split.rivals else most)

    def mixture(self, mean: Floats, samples: Ints) -> PanelMixture:
        rate = np.minimum(1 / mean + self._split.rival_rate[samples], self._fastest)
        return PanelMixture(self._parts, rate, 1 / mean, self._split, samples)
