"""A smooth, costly function of one variable, replaced by polynomial pieces that are checked against it."""

from collections.abc import Callable

import numpy as np

from models.numerics.arrays import Floats

_DEGREE, _PIECES_PER_UNIT, _TOLERANCE = 6, 16, 2e-12
# Chebyshev's nodes, on [0, 1]. The error between them is largest at the ends.
_NODES = (1 - np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1))) / 2


class Tabulated:
    """`function` answers for itself outside [low, high), and in any piece that fails its check."""

    def __init__(self, function: Callable[[Floats], Floats], low: int, high: int) -> None:
        self._function, self._low = function, low
        edges = low + np.arange((high - low) * _PIECES_PER_UNIT + 1) / _PIECES_PER_UNIT
        at_edges, at_nodes = function(edges), function(edges[:-1] + _NODES[:, None] / _PIECES_PER_UNIT)
        coefficients = np.linalg.solve(np.vander(_NODES), at_nodes - at_edges[:-1])
        error = np.maximum(np.abs(coefficients[-1]), np.abs(coefficients.sum(axis=0) - np.diff(at_edges)))
        is_good = error < _TOLERANCE * (1 + np.abs(at_edges[:-1]))
        coefficients[-1] += np.where(is_good, at_edges[:-1], np.nan)
        # The first and the last piece take all that lies outside.
        self._coefficients = np.pad(coefficients, ((0, 0), (1, 1)), constant_values=np.nan)

    def __call__(self, x: Floats) -> Floats:
        within = (x - self._low) * _PIECES_PER_UNIT + 1
        piece = within.astype(np.intp)
        within -= piece
        result = self._coefficients[0].take(piece, mode="clip")
        for coefficient in self._coefficients[1:]:
            result *= within
            result += coefficient.take(piece, mode="clip")
        if (missing := np.isnan(result)).any():
            result[missing] = self._function(x[missing])
        return result
