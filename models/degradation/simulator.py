"""Drawing the readings of a design from the model."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from models.data.protocol import Design
from models.data.readings import Readings
from models.numerics.arrays import Floats, ignoring_float_errors

if TYPE_CHECKING:
    from models.degradation.structure import DegradationStructure


class ReadingsSimulator:
    """For theta of shape (points, size)."""

    def __init__(self, structure: "DegradationStructure", theta: Floats, design: Design) -> None:
        self._structure, self._theta, self._design = structure, theta, design

    @property
    def rows(self) -> int:
        return self._design.units

    @ignoring_float_errors
    def draw(self, samples: int, rng: np.random.Generator) -> Readings:
        structure, blank = self._structure, Readings.planned(self._design)
        values = structure.parameters.path_values(np.repeat(self._theta, samples, axis=0))
        start, _, noise, start_deviation, rate_deviation, correlation = (each[:, None] for each in values)
        change = structure.mean_change(self._theta, blank.histories, blank.history[blank.unit], blank.time)
        change = np.repeat(change, samples, axis=0)
        if structure.repeated:
            shared, own = rng.standard_normal((2, len(change), blank.units))
            start = start + (start_deviation * shared)[:, blank.unit]
            change *= 1 + (rate_deviation * (correlation * shared + np.sqrt(1 - correlation**2) * own))[:, blank.unit]
        is_noisy = (blank.time > 0) | (not structure.starts_exactly)
        response = start + change + noise * is_noisy * rng.standard_normal(change.shape)
        return replace(blank, value=structure.response.inverse(response), count=np.ones((len(change), blank.units)))
