"""Lower bounds from the convex problem in which devices may be split.

With scores a_j and n_j devices, the variance is cᵀ(Σ n_j a_j a_jᵀ)⁻¹c. For every direction y it is at least
(cᵀy)² / Σ n_j (a_jᵀy)², by Cauchy and Schwarz, with equality at y = (Σ n_j a_j a_jᵀ)⁻¹c. The denominator is linear
in n, so its largest value under the constraints is found by filling the cells of highest gain (a_jᵀy)² first.
"""

from dataclasses import dataclass

import numpy as np

from models.numerics.arrays import Floats
from models.planning.information import weighted_squares


class Relaxed:
    """Real-valued allocations of a batch of schedules, with the direction y and the slopes a_jᵀy of each."""

    def __init__(self, cells: Floats, devices: Floats, gradient: Floats) -> None:
        self._cells, self._devices = cells, devices
        information = weighted_squares(devices, cells)
        self._trace = np.einsum("bii->b", information)[:, None, None] + 1e-300
        # A ridge does no harm, as any direction gives a bound.
        self._inverse = np.linalg.inv(information / self._trace + 1e-13 * np.eye(len(gradient)))
        directions = self._inverse @ gradient
        self.directions: Floats = directions / np.abs(directions).max(axis=1, keepdims=True)
        self.slopes: Floats = (cells @ self.directions[..., None])[..., 0]

    def reweighted(self) -> Floats:
        """n_j |a_jᵀy|. Sharing the devices in proportion to this never raises the variance."""
        return self._devices * np.abs(self.slopes)

    def exchanged(self, fewest: int, most: int) -> Floats:
        """A Newton step between the cell of highest gain and its best partner.

        Reweighting alone is slow to choose between neighbouring inspections, whose gains are nearly equal.
        """
        devices, slopes, rows = self._devices.copy(), self.slopes, np.arange(len(self.slopes))
        taker = np.where(devices < most, slopes**2, -1).argmax(axis=1)
        moved = self._cells @ self._inverse / self._trace
        own = np.einsum("bci,bci->bc", moved, self._cells) * slopes**2
        cross = (moved @ self._cells[rows, taker, :, None])[..., 0] * slopes * slopes[rows, taker, None]
        advantage, curvature = slopes[rows, taker, None] ** 2 - slopes**2, own[rows, taker, None] + own - 2 * cross
        available = np.minimum(devices - fewest, most - devices[rows, taker, None])
        amounts = np.fmax(np.minimum(advantage / (2 * np.abs(curvature)), available), 0)
        giver = (amounts * (advantage - curvature * amounts)).argmax(axis=1)
        devices[rows, taker] += amounts[rows, giver]
        devices[rows, giver] -= amounts[rows, giver]
        return devices


@dataclass(frozen=True, eq=False)
class Certificate:
    """What a direction proves of each schedule.

    `reach` is (cᵀy)², and `floor` the denominator with the fewest devices. Further devices add `gains`, of shape
    (schedules, places) and highest first, for as many as there is `room`.
    """

    reach: Floats
    floor: Floats
    gains: Floats
    room: Floats

    def least_variance(self, spare: Floats) -> Floats:
        return self.reach / (self.floor + (_filled(spare, self.room) * self.gains).sum(axis=1))

    def least_spare(self, variance: float) -> Floats:
        """The fewest further devices that could reach `variance`; infinite if the cap forbids it."""
        lacking, capacity = self.reach / variance * (1 - 1e-12) - self.floor, self.room * self.gains
        devices = np.where(self.gains > 0, _filled(lacking, capacity) / self.gains, 0).sum(axis=1)
        return np.where(lacking <= capacity.sum(axis=1), np.ceil(devices), np.inf)


def _filled(amount: Floats, capacity: Floats) -> Floats:
    """How much of each row's `amount` goes into each place, when the places are filled in order."""
    before = np.zeros_like(capacity)
    np.cumsum(capacity[:, :-1], axis=1, out=before[:, 1:])
    return np.clip(amount[:, None] - before, 0, capacity)


def shared_out(weights: Floats, spare: Floats, real: Floats, fewest: int, most: int) -> Floats:
    """Devices in proportion to `weights`, but within their bounds, with `spare` more than the fewest in all.

    The total is piecewise linear in the factor of proportion, with a corner wherever a cell leaves or meets a bound.
    """
    weights = np.fmax(weights / weights.max(axis=1, keepdims=True), 1e-9)
    low, high = fewest * real, np.minimum(most, fewest + spare[:, None]) * real
    corners = np.concatenate([low / weights, high / weights], axis=1)
    order = np.argsort(corners, axis=1)
    corners = np.take_along_axis(corners, order, axis=1)
    turns = np.take_along_axis(np.concatenate([weights * real, -weights * real], axis=1), order, axis=1)
    slopes, widths = np.maximum(np.cumsum(turns, axis=1)[:, :-1], 1e-30), np.diff(corners, axis=1)
    factor = corners[:, 0] + (_filled(spare, slopes * widths) / slopes).sum(axis=1)
    return np.clip(factor[:, None] * weights, low, high)
