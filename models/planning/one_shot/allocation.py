"""Whole devices for the inspections of one schedule."""

from dataclasses import dataclass

import numpy as np

from models.numerics.arrays import Floats
from models.planning.information import covariance_from, weighted_squares
from models.planning.one_shot.relaxation import shared_out

_MOST_EXCHANGES = 20


@dataclass(frozen=True, eq=False)
class Allocator:
    """`cells` are the scores of the inspections, and `gradient` is that of the reliability."""

    cells: Floats
    gradient: Floats
    fewest: int
    most: int

    def _covariance(self, devices: Floats) -> Floats:
        return covariance_from(weighted_squares(devices, self.cells)[None])[0]

    def variance(self, devices: Floats) -> float:
        variance = float(self.gradient @ self._covariance(devices) @ self.gradient)
        return variance if variance > 0 else np.inf

    def greedy(self, spare: int, target: float = 0.0, start: Floats | None = None) -> Floats:
        """Ling's step 4: each further device goes where it helps most, until the variance is down to `target`."""
        devices = np.full(len(self.cells), float(self.fewest)) if start is None else start.copy()
        covariance = self._covariance(devices)
        for _ in range(spare):
            if self.gradient @ covariance @ self.gradient <= target:
                break
            moved = self.cells @ covariance
            damping = 1 + np.einsum("ij,ij->i", moved, self.cells)
            cell = np.where(devices < self.most, (moved @ self.gradient) ** 2 / damping, -1).argmax()
            devices[cell] += 1
            covariance -= moved[cell, :, None] * (moved[cell] / damping[cell])
        return devices

    def rounded(self, relaxed: Floats, spare: float) -> Floats:
        """Whole devices near the proportions of a relaxed allocation, improved by exchanges."""
        real = np.ones((1, len(relaxed)))
        devices = np.floor(shared_out(relaxed[None], np.array([spare]), real, self.fewest, self.most)[0])
        left = int(spare - (devices - self.fewest).sum())
        devices[devices.argmax()] += min(left, 0)
        return self._exchanged(self.greedy(min(left, 2 * len(devices)), start=devices))

    def _exchanged(self, devices: Floats) -> Floats:
        """Move single devices while that helps. The gain of each move follows from Woodbury's identity."""
        for _ in range(_MOST_EXCHANGES):
            covariance = self._covariance(devices)
            slope, cross = self.cells @ covariance @ self.gradient, self.cells @ covariance @ self.cells.T
            taking, giving = 1 + np.diag(cross)[:, None], 1 - np.diag(cross)
            numerator = giving * slope[:, None] ** 2 + 2 * cross * np.outer(slope, slope) - taking * slope**2
            denominator = taking * giving + cross**2
            allowed = np.outer(devices < self.most, devices > self.fewest) & (denominator > 1e-9)
            gains = np.where(allowed, numerator / denominator, 0)
            taker, giver = np.unravel_index(gains.argmax(), gains.shape)
            if not gains[taker, giver] > 1e-10 * (self.gradient @ covariance @ self.gradient):
                break
            devices[taker] += 1
            devices[giver] -= 1
        return devices

    def reaching(self, target: float, relaxed: Floats, least: float) -> Floats | None:
        """About the fewest devices that reach `target`, given that `least` further ones are needed."""
        room = len(self.cells) * float(self.most - self.fewest)
        short, enough, stride = least - 1, min(least, room), 1.0
        while self.variance(devices := self.rounded(relaxed, enough)) > target:
            if enough >= room:
                return None
            short, enough, stride = enough, min(enough + stride, room), 4 * stride
        while enough - short > 1:
            middle = (short + enough) // 2
            trial = self.rounded(relaxed, middle)
            if self.variance(trial) <= target:
                enough, devices = middle, trial
            else:
                short = middle
        return devices
