"""The law of V = j + S_d: a whole number j with given weights, plus d exponentials of rate λ truncated to [0, 1].

The papers write P(S_d > s) as an alternating sum, which loses every digit near d = 50. Both forms here add only
well-scaled terms. Each takes weights on j of shape (batch, failures, lattice), and then gives Σ weight · P(V > x),
or the density, at x = count · `step` − origin for the counts (failures, 1) or (counts,) that it is asked about.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from models.numerics.arrays import Floats, Ints

MOST_FOR_SPLINES = 40
_NEGLIGIBLE = 1e-19


def truncated_moments(rate: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of one exponential truncated to [0, 1]."""
    small, square = rate < 0.05, rate**2
    mean = np.where(small, 0.5 - rate * (1 / 12 - square / 720 + square**2 / 30240), 1 / rate - 1 / np.expm1(rate))
    series = 1 / 12 - square / 240 + square**2 / 6048 - square**3 / 172800
    return mean, np.where(small, series, 1 / square - 0.25 / np.sinh(rate / 2) ** 2)


@cache
def _spline_table() -> Floats:
    """[d, k, i]: the coefficient of tⁱ in the density of a sum of d uniforms at k + t."""
    size = MOST_FOR_SPLINES
    table, cell = np.zeros((size + 1, size, size)), np.arange(size)
    table[1, 0, 0] = 1
    for d in range(2, size + 1):
        here, before = table[d - 1], np.vstack([np.zeros(size), table[d - 1, :-1]])
        table[d, :, 0] = (cell * here[:, 0] + (d - cell) * before[:, 0]) / (d - 1)
        table[d, :, 1:] = (here - before)[:, :-1] / cell[1:]
    return table


def _powers(base: Floats, count: int) -> Floats:
    result = np.ones((count, *base.shape))
    for power in range(1, count):
        np.multiply(result[power - 1], base, out=result[power])
    return result


def _decaying_integrals(rate: Floats, count: int) -> Floats:
    """∫₀¹ tⁱ e^(−rate·t) dt for each i below `count`, by the downward recurrence, whose terms are positive."""
    result, decay = np.empty((count, *rate.shape)), np.exp(-rate)
    series = 1 / count - rate * (1 / (count + 1) - rate * (0.5 / (count + 2) - rate / (6 * count + 18)))
    result[-1] = np.where(rate < 1e-4, series, special.gammainc(count, rate) * special.gamma(count) / rate**count)
    for power in range(count - 1, 0, -1):
        result[power - 1] = (rate * result[power] + decay) / power
    return result


class SplineSums:
    """For few failures. S_d has density (λ / (1 − e^−λ))^d e^(−λs) times a B-spline, integrated piece by piece."""

    def __init__(self, rate: Floats, failures: Ints, origin: Ints, lattice: Floats) -> None:
        self._rate, self._origin, self._cells = rate, origin, int(failures[-1])
        cells = self._cells
        # The cells run backwards, so that they line up with a window of the lattice: j + k is then the same throughout.
        self._spline = np.ascontiguousarray(_spline_table()[failures, cells - 1 :: -1, :cells].mT)
        growth, decay = special.exprel(-rate) ** -failures[:, None], np.exp(-rate[:, None] * np.arange(cells)[::-1])
        # Both are (failures, batch, cells).
        self._tilt = growth[..., None] * decay
        self._from_cell = np.cumsum(self._tilt * (_decaying_integrals(rate, cells).T @ self._spline), axis=2)
        padded = np.zeros((*lattice.shape[:2], lattice.shape[2] + 2 * cells))
        padded[..., cells:-cells] = lattice
        self._windows = sliding_window_view(padded, cells, axis=2)
        self._onward = np.zeros((*lattice.shape[:2], lattice.shape[2] + 1))
        np.cumsum(lattice[..., ::-1], axis=2, out=self._onward[..., -2::-1])

    def total(self, step: Floats, counts: Ints, weights: Floats, density: bool) -> Floats:
        cells, (batch, rows, _) = self._cells, weights.shape
        # The origins are whole numbers, so rows that share their counts share the fractional parts too.
        x = np.minimum(np.atleast_2d(counts)[:, None] * step[:, None], 1e15)
        whole = np.floor(x)
        fraction, place = x - whole, (np.arange(batch)[:, None], np.arange(rows)[:, None, None])
        decayed = self._rate[:, None] * fraction
        terms = _powers(fraction, cells)
        terms *= np.exp(-decayed) if density else fraction * _decaying_integrals(decayed, cells)
        index = np.clip(whole - self._origin[:, None, None], -1, self._windows.shape[2] - 2).astype(int) + 1
        # Both are (failures, batch, counts, cells): each cell's piece up to x, and the weight that puts x in that cell.
        pieces = (terms.reshape(cells, len(x), -1).transpose(1, 2, 0) @ self._spline).reshape(rows, batch, -1, cells)
        weight = self._windows[(*place, index)]
        pieces *= weight
        result = (pieces @ self._tilt[..., None])[..., 0]
        if not density:
            result = (weight @ self._from_cell[..., None])[..., 0] - result
            result += self._onward[(*place, np.minimum(index, self._onward.shape[2] - 1))]
        return np.einsum("dbc,bdc->b", result, weights)


class FourierSums:
    """For many failures. With a period L that spans V's range, and ω = 2πk/L,

    P(V > x) = ½ + (E V − x)/L + Σₖ Im[E e^(iωV) e^(−iωx)] / (πk),

    and E e^(iωV) factors into the lattice's transform and the d-th power of one truncated exponential's.
    """

    def __init__(self, rate: Floats, failures: Ints, origin: Ints, lattice: Floats) -> None:
        self._origin, places = origin, np.arange(lattice.shape[2])
        mean, variance = (moment[:, None] for moment in truncated_moments(rate))
        deviation, heavy = np.sqrt(failures * variance), lattice > _NEGLIGIBLE
        first = heavy.argmax(axis=2)
        last = np.where(heavy.any(axis=2), places[-1] - heavy[..., ::-1].argmax(axis=2), first)
        self._low = first + failures * mean - 8.5 * deviation
        self._high = last + failures * mean + (8.5 + 25 / np.sqrt(failures)) * deviation
        self._period = (self._high - self._low).max(axis=1)
        # Past this frequency even a gamma's transform, the slowest to fall, is below e^−30.
        cutoff = np.sqrt(np.expm1(60 / failures[0]) / variance[:, 0])
        self._order = np.arange(1, int((cutoff * self._period).max() / (2 * np.pi)) + 2)
        self._frequency = (2 * np.pi / self._period)[:, None, None] * self._order
        shifted = rate[:, None, None] - 1j * self._frequency
        log_single = np.log(-np.expm1(-shifted) / shifted / special.exprel(-rate)[:, None, None])
        waves = np.exp(1j * self._frequency * places[:, None])
        self._transform = (lattice @ waves.view(float)).view(complex)
        self._transform *= np.exp(failures[:, None] * log_single + 1j * self._frequency * origin[:, None])
        self._mass = lattice @ np.ones(len(places))
        self._moment = lattice @ places.astype(float) + self._mass * failures * mean

    def total(self, step: Floats, counts: Ints, weights: Floats, density: bool) -> Floats:
        scaled = counts * step[:, None, None]
        x, mass, period = scaled - self._origin[:, None], self._mass[..., None], self._period
        inside = weights * ((x > self._low[..., None]) & (x < self._high[..., None]))
        if counts.ndim == 2:
            waves = inside * np.exp(-1j * self._frequency * scaled)
        else:
            waves = (inside @ np.exp(-1j * self._frequency * scaled.mT).view(float)).view(complex)
        series = np.einsum("bdk,bdk->bk", self._transform, waves)
        if density:
            return ((inside * mass).sum(axis=(1, 2)) + 2 * series.real.sum(axis=1)) / period
        smooth = inside * (mass / 2 + (self._moment[..., None] - mass * x) / period[:, None, None])
        certain = weights * mass * (x <= self._low[..., None])
        return (smooth + certain).sum(axis=(1, 2)) + series.imag @ (1 / (np.pi * self._order))
