"""The law of θ̂ = T / c from a table of the time on test T, by the number of failures d.

Whatever the protocol, exponential lives of rate λ give (T, d) the density λᵈ e^(−λT) g_d(T), where g_d does not depend
on λ. A table holds g_d at Gauss–Legendre nodes, panel by panel, and so serves many rates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from models.exact.counts import CauseSplit
from models.numerics.arrays import Floats, Ints, slices, take_samples

ORDER = 12
_POINTS, _FULL_WEIGHTS = legendre.leggauss(ORDER)
NODES, _WEIGHTS = (_POINTS + 1) / 2, _FULL_WEIGHTS / 2
# From values at the nodes to the Legendre series through them, and to the series of its integral up to the panel's end.
_TO_SERIES = np.linalg.inv(legendre.legvander(_POINTS, ORDER - 1))
_TO_REST = legendre.legint(_TO_SERIES, lbnd=1, scl=-0.5)
_NEGLIGIBLE = 1e-16


@dataclass(frozen=True, eq=False)
class Panels:
    """Row i is g_d for d = failures[i], on the panels between `origin[i] + edges`.

    It is `values` (samples or 1, rows, panels, nodes) times e^`log_scale` (rows, panels). If the test then goes on for
    `awaited[i]` more failures, a gamma variable is added to T. A `sign` of −1 takes these outcomes away from others.
    """

    failures: Ints
    origin: Floats
    edges: Floats
    values: Floats
    log_scale: Floats
    awaited: Ints | None = None
    sign: int = 1

    @property
    def size(self) -> int:
        return int(self.values[0].size)


@dataclass(frozen=True, eq=False)
class Wait:
    """Outcomes in which T is `start`, passed with no failure, plus the wait for `awaited[i]` failures.

    `weights` is (samples or 1, rows).
    """

    start: float
    awaited: Ints
    weights: Floats
    sign: int = 1

    @property
    def size(self) -> int:
        return len(self.awaited)


Part = Panels | Wait


def _gamma(shape: Ints, rate: Floats, time: Floats, density: bool) -> Floats:
    """The gamma law's density or distribution function."""
    x = rate * np.maximum(time, 0)
    if density:
        return np.where(x > 0, rate * np.exp(special.xlogy(shape - 1, x) - x - special.gammaln(shape)), 0)
    return special.gammainc(shape, x)


def _with_wait(moments: Sequence[Floats], awaited: Ints, rate: Floats) -> list[Floats]:
    mean, square = awaited / rate[:, None], awaited * (awaited + 1) / rate[:, None] ** 2
    mass, first, second = moments
    return [mass, first + mass * mean, second + 2 * first * mean + mass * square]


class _WaitAtRates:
    """Like `_PanelsAtRates`."""

    def __init__(self, wait: Wait, rate: Floats, samples: Ints) -> None:
        self._wait, self._rate, self.counts, self.sign = wait, rate, wait.awaited, wait.sign
        self.log_unit = np.log(take_samples(wait.weights, samples)) - (rate * wait.start)[:, None]
        self.mass = np.ones(self.log_unit.shape)

    def below(self, law: Ints, row: Ints, time: Floats, density: bool) -> Floats:
        return _gamma(self.counts[row], self._rate[law], time - self._wait.start, density)

    def moments(self) -> list[Floats]:
        return _with_wait([self.mass * self._wait.start**power for power in range(3)], self.counts, self._rate)


class _PanelsAtRates:
    """The rows' chances for a batch of rates. `mass`, (batch, rows), and all results are in units of e^`log_unit`."""

    def __init__(self, panels: Panels, rate: Floats, samples: Ints) -> None:
        self._panels, self._rate, self.sign = panels, rate, panels.sign
        self.counts = panels.failures if panels.awaited is None else panels.failures + panels.awaited
        self._widths = np.diff(panels.edges)
        self._table = samples if len(panels.values) > 1 else np.zeros_like(samples)
        self._decay = np.exp(-rate[:, None, None] * (self._widths[:, None] * NODES))
        log_scale = panels.log_scale - rate[:, None, None] * panels.edges[:-1]
        top = np.maximum(log_scale.max(axis=2), -1e300)
        log_scale -= top[..., None]
        # Far below the smallest chance that matters, exp is slow and its results are slower still.
        self._scale = np.exp(np.maximum(log_scale, -300, out=log_scale), out=log_scale)
        self.log_unit = top + np.log(rate)[:, None] * panels.failures - rate[:, None] * panels.origin
        self._through = np.cumsum(self._integrals(1.0), axis=2)
        self.mass = self._through[..., -1]

    def _integrals(self, factor: Floats | float) -> Floats:
        """Over each panel, of the density times `factor` (panels, nodes): (batch, rows, panels)."""
        weights, values = self._decay * (factor * self._widths[:, None] * _WEIGHTS), self._panels.values
        if len(values) == 1:
            return (weights.transpose(1, 0, 2) @ values[0].transpose(1, 2, 0)).transpose(1, 2, 0) * self._scale
        return np.einsum("brpq,bpq->brp", values[self._table], weights) * self._scale

    def _at_nodes(self, law: Ints, row: Ints, panel: Ints) -> Floats:
        values = self._panels.values[self._table[law], row, panel]
        return values * self._decay[law, panel] * self._scale[law, row, panel, None]

    def _locate(self, row: Ints, time: Floats) -> tuple[Ints, Floats]:
        """Each time's panel, and the share of that panel below it: outside 0 to 1 beyond the row's ends."""
        edges, offset = self._panels.edges, time - self._panels.origin[row]
        panel = np.clip(np.searchsorted(edges, offset) - 1, 0, len(edges) - 2)
        return panel, (offset - edges[panel]) / self._widths[panel]

    def below(self, law: Ints, row: Ints, time: Floats, density: bool) -> Floats:
        """The chance that T ≤ time, or its density, for each entry's law and row."""
        if self._panels.awaited is not None:
            pieces = slices(len(law), 200_000 // (ORDER * len(self._widths)) + 1)
            return np.concatenate([[], *(self._after_wait(law[at], row[at], time[at], density) for at in pieces)])
        panel, share = self._locate(row, time)
        result = np.zeros(len(law)) if density else np.where(share > 0, self._through[law, row, panel], 0)
        inside = np.flatnonzero((share > 0) & (share <= 1))
        values = self._at_nodes(law[inside], row[inside], panel[inside])
        basis = legendre.legvander(2 * share[inside] - 1, ORDER)
        if density:
            result[inside] = np.einsum("iq,iq->i", basis[:, :-1] @ _TO_SERIES, values)
        else:
            result[inside] -= np.einsum("iq,iq->i", basis @ _TO_REST, values) * self._widths[panel[inside]]
        return result

    def _after_wait(self, law: Ints, row: Ints, time: Floats, density: bool) -> Floats:
        """The wait's law has a kink at `time`, so the panel that holds it gets nodes of its own below it."""
        assert self._panels.awaited is not None
        shape, rate = self._panels.awaited[row, None], self._rate[law, None]
        panel, share = self._locate(row, time)
        share = np.clip(share, 0, 1)

        def integral(entry: Ints, panel: Ints, share: Floats | float, values: Floats) -> Floats:
            width = (self._widths[panel] * share)[:, None]
            left = (time[entry] - self._panels.origin[row[entry]] - self._panels.edges[panel])[:, None] - width * NODES
            return (values * width * _gamma(shape[entry], rate[entry], left, density)) @ _WEIGHTS

        entry, whole = np.nonzero(np.arange(len(self._widths)) < panel[:, None])
        earlier = np.bincount(
            entry, integral(entry, whole, 1.0, self._at_nodes(law[entry], row[entry], whole)), len(law)
        )
        series = self._at_nodes(law, row, panel) @ _TO_SERIES.T
        values = (legendre.legvander(2 * share[:, None] * NODES - 1, ORDER - 1) @ series[..., None])[..., 0]
        return earlier + integral(np.arange(len(law)), panel, share, values)

    def moments(self) -> list[Floats]:
        """The integrals of 1, T and T², each (batch, rows)."""
        origin, offset = self._panels.origin, self._panels.edges[:-1, None] + self._widths[:, None] * NODES
        first, second = (self._integrals(offset**power).sum(axis=2) for power in (1, 2))
        moments = [self.mass, first + origin * self.mass, second + 2 * origin * first + origin**2 * self.mass]
        return moments if self._panels.awaited is None else _with_wait(moments, self._panels.awaited, self._rate)


class PanelMixture:
    """A batch of laws of θ̂, given a failure from every cause. `rate` is the total, and `own_rate` this cause's.

    Where signed parts cancel beyond a `ceiling` of T, leaving that stretch out keeps the digits of a rare failure.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        rate: Floats,
        own_rate: Floats,
        split: CauseSplit,
        samples: Ints,
        ceiling: float = np.inf,
    ) -> None:
        self._parts = [
            _PanelsAtRates(part, rate, samples) if isinstance(part, Panels) else _WaitAtRates(part, rate, samples)
            for part in parts
        ]
        self._ceiling, self._batch = ceiling, len(rate)
        counts = np.concatenate([part.counts for part in self._parts])
        fewest = max(int(counts.min()), 1 + split.rivals)
        self._own, self._split, log_covered = split.weights(
            own_rate, samples, np.arange(fewest, max(counts.max(), fewest) + 1)
        )
        self._places = [np.maximum(part.counts - fewest, 0) for part in self._parts]
        log_weights = [
            np.where(part.counts >= fewest, part.log_unit + log_covered[:, place], -np.inf)
            for part, place in zip(self._parts, self._places, strict=True)
        ]
        top = np.hstack(log_weights).max(axis=1, keepdims=True)
        self._weights = [part.sign * np.exp(log - top) for part, log in zip(self._parts, log_weights, strict=True)]

    @cached_property
    def _masses(self) -> list[Floats]:
        """Each row's weighted chance, (batch, rows), part by part."""
        masses = []
        for part, weight in zip(self._parts, self._weights, strict=True):
            mass = part.mass
            if np.isfinite(self._ceiling):
                law, row = np.indices(mass.shape).reshape(2, -1)
                mass = part.below(law, row, np.full(len(law), self._ceiling), False).reshape(mass.shape)
            masses.append(weight * mass)
        return masses

    def _counts_and_chances(self, index: int) -> tuple[Ints, Floats]:
        """The cause's counts in each row of a part, (rows, counts), and their chances, (batch, rows, counts)."""
        counts = self._parts[index].counts
        if self._own is None or self._split is None:
            return counts[:, None], np.ones((self._batch, len(counts), 1))
        return np.broadcast_to(self._own, (len(counts), len(self._own))), self._split[:, self._places[index]]

    def _below(self, value: Floats, density: bool) -> Floats:
        existing, total = np.hstack(self._masses).sum(axis=1), np.zeros(self._batch)
        for index, (part, weight, mass) in enumerate(zip(self._parts, self._weights, self._masses, strict=True)):
            counts, chances = self._counts_and_chances(index)
            law, row, place = np.nonzero(np.abs(mass / existing[:, None])[..., None] * chances > _NEGLIGIBLE)
            count = counts[row, place]
            terms = part.below(law, row, np.minimum(count * value[law], self._ceiling), density)
            if density:
                terms *= count * (count * value[law] <= self._ceiling)
            total += np.bincount(law, terms * weight[law, row] * chances[law, row, place], self._batch)
        return total / existing

    def tail(self, value: Floats) -> Floats:
        """P(θ̂ > value)."""
        return np.clip(1 - self._below(value, density=False), 0, 1)

    def density(self, value: Floats) -> Floats:
        return np.maximum(self._below(value, density=True), 0)

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the variance of θ̂."""
        totals = np.zeros((3, self._batch))
        for index, (part, weight) in enumerate(zip(self._parts, self._weights, strict=True)):
            counts, chances = self._counts_and_chances(index)
            for power, moment in enumerate(part.moments()):
                totals[power] += (weight * moment * (chances / np.maximum(counts, 1.0) ** power).sum(axis=2)).sum(
                    axis=1
                )
        mean = totals[1] / totals[0]
        return mean, totals[2] / totals[0] - mean**2
