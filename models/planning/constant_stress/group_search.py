"""Constant-stress plans in general: several stresses, set points, products, known values, causes, uncertainty.

With two stresses, the least variance of a quantile at use is reached by two groups on a line from use, which cannot
tell the two coefficients apart. Splitting the milder group along a line of equal life keeps that variance and can
(Escobar and Meeker 1995). The search finds the split by making least

    ln variance − (ε / size) · ln det information + κ · Σ chance that a group has no failure.

ε is so small that the determinant only chooses among plans of nearly equal variance. The last term vanishes in large
tests. Without it, a group that only serves to identify the model would get too few units to show anything.

The search adds groups until the model is identified, exchanges each for the best point of a grid, and then descends
over all positions and shares.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from models.core.quantity import Quantity
from models.numerics.arrays import Floats, ignoring_float_errors, slices
from models.planning.constant_stress.levels import LEAST_SHARE, Levels
from models.planning.constant_stress.stress_region import Region
from models.planning.information import CompetingStages, covariance_from, group_information
from models.planning.search import loss_and_gradient
from models.planning.values import PlanningValues

_EPSILON, _KAPPA = 0.01, 0.4
# Added to the merit for each fault of a plan, so that the exchange can mend them one by one.
_FAULT = 1000.0
# Relative to the trace. It lets plans that do not yet identify the model be compared.
_RIDGE = 1e-12
_REWEIGHTINGS, _MOST_SWEEPS = 12, 4
# One more chamber must save this share of the units.
_WORTH_A_GROUP = 0.02
_DIFFERENCE = 1e-3
_MOST_MATRIX_ENTRIES = 2_000_000


@dataclass(frozen=True)
class RegionTest:
    """With a `middle_fraction`, that share of the units runs halfway between the harshest group and each other one.

    The test has so many `units`, or else as many as reach the `standard_error`.
    """

    region: Region
    max_time: float
    quantity: Quantity
    middle_fraction: float = 0.0
    units: int | None = None
    standard_error: float | None = None


class _Yield(NamedTuple):
    """What a unit gives. `main` is the information in each main group, (truths, plans, groups, size, size); `middle`
    that of the middle groups, times their share; `failing` its chance of failing, (truths, plans, groups)."""

    main: Floats
    middle: Floats
    failing: Floats

    def total(self, shares: Floats) -> Floats:
        return np.einsum("tpgij,pg->tpij", self.main, shares) + self.middle


@dataclass(frozen=True, eq=False)
class Placement:
    """The `points` of the main groups, (groups, stresses), harshest first, and their `shares` of all units."""

    points: Floats
    shares: Floats
    merit: float


class GroupPlanner:
    """Judges plans in batches: points of shape (plans, groups, stresses), and shares of shape (plans, groups)."""

    def __init__(self, test: RegionTest, values: PlanningValues) -> None:
        self.test, self.values = test, values
        self._weights = np.array([weight for weight, _ in values.truths])
        gradients = [truth.structure.measure(test.quantity).gradient(truth.theta) for _, truth in values.truths]
        self._gradients = np.array(gradients)[:, None, :, None]

    def _middles(self, points: Floats) -> Floats:
        if not self.test.middle_fraction:
            return points[:, :0]
        return self.test.region.nearest((points[:, :1] + points[:, 1:]) / 2)

    def _yield(self, points: Floats) -> _Yield:
        every = np.concatenate([points, self._middles(points)], axis=1)
        distinct, place = np.unique(every.reshape(-1, every.shape[-1]), axis=0, return_inverse=True)
        groups, one_unit = self.test.region.groups(distinct), np.ones((len(distinct), 1))
        stages = [
            CompetingStages(truth, truth.bases(groups), self.test.max_time * one_unit)
            for _, truth in self.values.truths
        ]
        main, middle = np.split(place.reshape(every.shape[:2]), [points.shape[1]], axis=1)
        information = np.nan_to_num([each.watched_information(one_unit) for each in stages])
        failing = -np.expm1([-each.rise[:, 0] for each in stages])
        of_middles = self.test.middle_fraction * information[:, middle].sum(axis=2) / max(middle.shape[1], 1)
        return _Yield(information[:, main], of_middles, failing[:, main])

    def _judged(self, given: _Yield, shares: Floats) -> tuple[Floats, Floats]:
        """The merit to make least, (plans,), and how fast it falls with each share, (plans, groups)."""
        total, size = given.total(shares), self.values.size
        trace = np.einsum("tpii->tp", total)[..., None, None] + 1e-300
        scaled = total / trace + _RIDGE * np.eye(size)
        inverse = np.linalg.inv(scaled)
        direction = inverse @ self._gradients
        variance = self._gradients.mT @ direction
        log_volume = np.linalg.slogdet(scaled)[1] / size + np.log(trace[..., 0, 0])
        merit = np.log(variance / trace)[..., 0, 0] - _EPSILON * log_volume
        pull = (direction @ direction.mT / variance + _EPSILON / size * inverse) / trace
        slopes = np.einsum("tpgij,tpij->tpg", given.main, pull)
        if self.test.units or self.test.standard_error:
            units = self.test.units or (variance / trace)[..., 0] / (self.test.standard_error or 1) ** 2
            barren = np.exp(-units * shares * given.failing)
            merit = merit + _KAPPA * barren.sum(axis=-1)
            slopes = slopes + _KAPPA * units * given.failing * barren
        return np.nan_to_num(self._weights @ merit, nan=np.inf), np.nan_to_num(np.tensordot(self._weights, slopes, 1))

    def _shares_from(self, proportions: Floats) -> Floats:
        """Every group keeps a least share, so that the model can be fitted."""
        groups, available = proportions.shape[-1], 1 - self.test.middle_fraction
        least = min(LEAST_SHARE, available / (2 * groups))
        return least + (available - groups * least) * proportions

    def _best_shares(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The shares of each plan, by the multiplicative algorithm; its merit; and the variance, as `variances`."""
        shares, merit, variance = np.zeros(points.shape[:2]), np.full(len(points), np.inf), np.empty(len(points))
        entries = 2 * points.shape[1] * len(self._weights) * self.values.size**2
        for piece in slices(len(points), max(_MOST_MATRIX_ENTRIES // entries, 1)):
            given = self._yield(points[piece])
            proportions = np.full(points[piece].shape[:2], 1 / points.shape[1])
            for _ in range(_REWEIGHTINGS):
                trial = self._shares_from(proportions)
                found, slopes = self._judged(given, trial)
                better = found <= merit[piece]
                shares[piece][better], merit[piece][better] = trial[better], found[better]
                proportions = proportions * np.sqrt(np.maximum(slopes, 1e-300))
                proportions /= proportions.sum(axis=1, keepdims=True)
            total = given.total(shares[piece])
            covariance = covariance_from(total.reshape(-1, *total.shape[2:])).reshape(total.shape)
            each = (self._gradients.mT @ covariance @ self._gradients)[..., 0, 0]
            variance[piece] = np.exp(self._weights @ np.log(each))
        return shares, merit, variance

    def _best_of(self, points: Floats) -> Placement:
        points = self._harshest_first(points)
        shares, merit, variance = self._best_shares(points)
        merit += _FAULT * (~np.isfinite(variance) + self._crowded(points))
        best = int((merit <= merit.min() + 1e-9).argmax())
        return Placement(points[best], shares[best], float(merit[best]))

    def _crowded(self, points: Floats) -> Floats:
        """How many of each plan's middle groups are not in the middle: neighbouring set points leave no room."""
        if not self.test.middle_fraction:
            return np.zeros(len(points))
        middles, harshest, milder = self._middles(points), points[:, :1], points[:, 1:]
        on_an_end = (harshest != milder) & ((middles == harshest) | (middles == milder))
        return (on_an_end.any(axis=-1) | (harshest == milder).all(axis=-1)).sum(axis=1)

    def _harshest_first(self, points: Floats) -> Floats:
        order = np.argsort(-points.sum(axis=-1), axis=1, kind="stable")
        return np.take_along_axis(points, order[..., None], axis=1)

    def _with_each_candidate(self, points: Floats) -> Floats:
        grid = self.test.region.grid
        return np.concatenate([np.broadcast_to(points, (len(grid), *points.shape)), grid[:, None]], axis=1)

    def _identifying(self) -> Floats | None:
        """The fewest points that identify the model, each added for the greatest determinant."""
        grid, size = self.test.region.grid, self.values.size
        each = np.nan_to_num(group_information(self.values, self.test.region.groups(grid), self.test.max_time))
        each = each / (np.einsum("gii->g", each).max() + 1e-300)
        chosen = [int((np.einsum("gii->g", each) >= 1 - 1e-9).argmax())]
        while not np.isfinite(covariance_from(each[chosen].sum(axis=0)[None])).all():
            if len(chosen) >= size:
                return None
            volumes = np.linalg.slogdet(each + each[chosen].sum(axis=0) + _RIDGE * np.eye(size))[1]
            chosen.append(int(volumes.argmax()))
        return grid[chosen]

    def _exchanged(self, plan: Placement) -> Placement:
        for _ in range(_MOST_SWEEPS):
            before = plan.merit
            for group in reversed(range(len(plan.points))):
                trial = self._best_of(self._with_each_candidate(np.delete(plan.points, group, axis=0)))
                plan = trial if trial.merit < plan.merit - 1e-9 else plan
            if not plan.merit < before - 1e-4:
                break
        return plan

    def _polished(self, plan: Placement) -> Placement:
        """A descent over the free positions and the shares."""
        free = np.broadcast_to([axis.is_free for axis in self.test.region.axes], plan.points.shape)
        moving = int(free.sum())

        def plans(x: Floats) -> tuple[Floats, Floats]:
            points = np.tile(plan.points, (len(x), 1, 1))
            points[:, free] = x[:, :moving]
            return points, self._shares_from(special.softmax(x[:, moving:], axis=1))

        def merit_and_gradient(x: Floats) -> tuple[float, Floats]:
            shifts = _DIFFERENCE * np.eye(len(x))
            ahead, behind = np.minimum(x + shifts, high), np.maximum(x - shifts, low)
            points, shares = plans(np.concatenate([x[None], ahead, behind]))
            return loss_and_gradient(self._judged(self._yield(points), shares)[0], np.diag(ahead - behind))

        is_position = np.arange(moving + len(plan.shares)) < moving
        low, high = np.where(is_position, 0.0, -15.0), np.where(is_position, 1.0, 15.0)
        start = np.append(plan.points[free], np.log(plan.shares))
        found = optimize.minimize(
            merit_and_gradient,
            start,
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(low, high),
            options={"ftol": 1e-8, "maxiter": 80},
        )
        # The descent stops a hair inside a bound.
        x = np.where(is_position, found.x.round(6), found.x).clip(low, high)
        points, shares = plans(x[None])
        return Placement(points[0], shares[0], float(found.fun)) if found.fun < plan.merit - 1e-9 else plan

    @ignoring_float_errors
    def best(self, near: Placement | None = None) -> Placement | None:
        """`near` is the best plan for a similar truth, which is then only adjusted."""
        points = self._identifying() if near is None else near.points
        if points is None:
            return None
        plan = self._best_of(points[None])
        if near is None or not all(axis.is_free for axis in self.test.region.axes):
            plan = self._exchanged(plan)
        if not plan.merit < _FAULT / 2:
            return None
        plan = self._polished(plan)
        # A further main group would only thin out the middle ones of a compromise.
        while near is None and not self.test.middle_fraction and len(plan.points) < 2 * self.values.size:
            larger = self._best_of(self._with_each_candidate(plan.points))
            larger = self._polished(larger) if larger.merit < plan.merit - _WORTH_A_GROUP / 4 else plan
            if larger.merit > plan.merit - _WORTH_A_GROUP:
                break
            plan = larger
        return plan

    def levels(self, plan: Placement) -> Levels:
        middles = self._middles(plan.points[None])[0]
        stresses = self.test.region.stresses(np.concatenate([plan.points, middles]))
        shares = np.append(plan.shares, np.full(len(middles), self.test.middle_fraction / max(len(middles), 1)))
        return Levels.of(self.values, stresses, shares)

    @ignoring_float_errors
    def variances(self, points: Floats) -> Floats:
        """Of the log quantile for one unit, with the best shares; averaged as the criterion is. NaN if it has none."""
        return self._best_shares(points)[2]
