"""Uncertain planning values, as a few weighted truths over which a criterion is averaged."""

from collections.abc import Mapping

import numpy as np
from scipy import special, stats

from models.numerics.arrays import Floats
from models.planning.values import Change, PlanningValues

NODES_PER_RANGE = 3
_FEWEST_PAIRS = 16


def over_ranges(
    values: PlanningValues, ranges: Mapping[Change, tuple[float, float]]
) -> tuple[tuple[float, PlanningValues], ...]:
    """Each ratio of the truth to its planning value is uniform on the log scale within its range, and independent.

    The average is taken by a product of Gauss–Legendre rules.
    """
    nodes, weights = np.polynomial.legendre.leggauss(NODES_PER_RANGE)
    truths = [(1.0, values)]
    for change, (low, high) in ranges.items():
        ratios = low * (high / low) ** ((nodes + 1) / 2)
        truths = [
            (share * weight / 2, truth.changed(change, ratio))
            for share, truth in truths
            for ratio, weight in zip(ratios.tolist(), weights.tolist(), strict=True)
        ]
    return tuple(truths)


def normal_points(mean: Floats, covariance: Floats) -> Floats:
    """Equally weighted points, (points, size), that fill a normal law evenly and have just its mean and covariance.

    They are a fixed Sobol sequence and its mirror image.
    """
    pairs = max(_FEWEST_PAIRS, 2 ** int(np.ceil(np.log2(2 * len(mean)))))
    half = special.ndtri(stats.qmc.Sobol(len(mean), seed=0).random(pairs))
    standard = np.concatenate([half, -half])
    white = np.linalg.solve(np.linalg.cholesky(standard.T @ standard / len(standard)), standard.T).T
    variances, axes = np.linalg.eigh(covariance)
    return mean + white @ (axes * np.sqrt(np.maximum(variances, 0))).T
