"""Least squares between the model's survival and the product-limit estimate (Zhao and Bordes, §3.2)."""

from itertools import pairwise

import numpy as np

from models.core.fit import Estimator, Fit
from models.data.life_data import LifeData, LifeTable
from models.data.nonparametric import product_limit
from models.estimators.maximum_likelihood import REFIT_TOLERANCE, maximum_likelihood
from models.life.exposure import Exposure, Times
from models.life.jet import Jet
from models.life.structure import LifeStructure
from models.numerics.arrays import Floats, Ints, ignoring_float_errors, take_samples
from models.numerics.derivatives import Derivatives
from models.numerics.newton import holding, invert_positive, maximise


class SurvivalDistance:
    """−½ Σ weight · (S − target)² over a table's inspections, as an objective to maximise."""

    def __init__(self, structure: LifeStructure, data: LifeData, targets: Floats, weights: Floats) -> None:
        table = data.life_table
        self._distribution, self._targets, self._weights = structure.laws[0].distribution, targets, weights
        self._times = Times(structure.bases(data.histories), table.history, table.time[None])

    def log_survival(self, theta: Floats) -> tuple[Exposure, Jet]:
        at = self._times.exposure(theta)
        return at, self._distribution.survival(at.u, at.s)

    @ignoring_float_errors
    def __call__(self, theta: Floats, samples: Ints) -> Derivatives:
        at, jet = self.log_survival(theta)
        survival, weights = np.exp(jet.value), take_samples(self._weights, samples)
        residual = survival - take_samples(self._targets, samples)
        total = Derivatives.zeros(*theta.shape)
        total.value[:] = -0.5 * (weights * residual**2).sum(axis=1)
        at.add(jet.weighted(-weights * residual * survival), total.gradient, total.hessian)
        gradients = at.gradients(jet)
        total.hessian[:] -= (gradients * (weights * survival * (survival + residual))[..., None]).mT @ gradients
        return total


@ignoring_float_errors
def sandwich_covariance(survival: Floats, survival_gradient: Floats, at_risk: Floats, history: Ints) -> Floats:
    """The estimator's large-sample covariance (Zhao and Bordes, Theorem 3.4), for a batch.

    `survival` and `at_risk`, the number expected to enter each interval, have shape (samples, inspections), in
    order of `history` and time; the gradient has the parameters as a further axis. Singular cases give NaN.
    """
    before = np.where(np.diff(history, prepend=-1) == 0, np.roll(survival, 1, axis=1), 1.0)
    greenwood = np.where((at_risk > 0) & (survival > 0), (before / survival - 1) / at_risk, 0)
    weighted = survival[..., None] * survival_gradient
    onward = np.empty_like(weighted)
    for first, last in pairwise([*np.flatnonzero(np.diff(history, prepend=-1)), len(history)]):
        onward[:, first:last] = np.cumsum(weighted[:, first:last][:, ::-1], axis=1)[:, ::-1]
    normal = survival_gradient.mT @ survival_gradient
    # The gradients are tiny where survival is near 0 or 1, so only relative curvature may count as singular.
    magnified = 1e6 / np.einsum("bii->b", normal)[:, None, None]
    bread, regular = invert_positive(normal * magnified)
    bread = bread * magnified
    return np.where(regular[:, None, None], bread @ (onward * greenwood[..., None]).mT @ onward @ bread, np.nan)


@ignoring_float_errors
def minimum_distance(
    structure: LifeStructure, data: LifeData, near: Floats | None = None, tolerance: float = REFIT_TOLERANCE
) -> Fit:
    table = data.life_table
    likeliest = maximum_likelihood(structure, data, near)
    targets = product_limit(table)
    # Once the last survivor has been withdrawn, later inspections estimate nothing.
    known = (table.at_risk > 0) | (targets == 0)
    # Weighting by the units puts the objective on a likelihood's scale, which the solver's tests assume.
    distance = SurvivalDistance(structure, data, targets, known * data.count.sum(axis=1, keepdims=True))
    fallback = np.zeros(structure.size) if near is None else near
    start = np.where(likeliest.found[:, None] | (near is None), likeliest.theta, fallback)
    maximum = maximise(holding(distance, likeliest.empty), start, 1e-7 if near is None else tolerance)
    at, jet = distance.log_survival(maximum.point)
    survival = np.exp(jet.value)
    gradient = (known * survival)[..., None] * at.gradients(jet)
    covariance = np.zeros_like(maximum.covariance)
    at_risk = _expected_at_risk(table, survival)
    for pattern in np.unique(likeliest.empty, axis=0):
        rows, free = np.flatnonzero((likeliest.empty == pattern).all(axis=1)), np.flatnonzero(~pattern)
        block = sandwich_covariance(survival[rows], gradient[rows][..., free], at_risk[rows], table.history)
        covariance[np.ix_(rows, free, free)] = block
    log_likelihood = structure.likelihood(data).value(maximum.point, np.arange(data.samples))
    found = maximum.found & np.isfinite(covariance).all(axis=(1, 2))
    estimator = Estimator("minimum_distance")
    return Fit(
        structure,
        data,
        maximum.point,
        covariance,
        log_likelihood,
        found,
        likeliest.empty,
        maximum.iterations,
        estimator,
    )


def _expected_at_risk(table: LifeTable, survival: Floats) -> Floats:
    """n · S(start) · Π(1 − share removed so far), with the shares as observed."""
    survivors = table.at_risk - table.failed
    log_kept = np.log(np.where(survivors > table.removed, 1 - table.removed / survivors, 1))
    units = table.at_risk[:, np.searchsorted(table.history, table.history)]
    entering = np.where(table.start > 0, np.roll(survival, 1, axis=1), 1.0)
    return units * entering * np.exp(table.running_total(log_kept) - log_kept)
