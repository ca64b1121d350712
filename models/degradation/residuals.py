"""How far the readings lie from their fitted paths."""

import numpy as np

from models.core.fit import Fit
from models.data.readings import Readings
from models.degradation.structure import DegradationStructure
from models.numerics.arrays import Floats, ignoring_float_errors


@ignoring_float_errors
def standardised_residuals(fit: Fit[DegradationStructure, Readings]) -> tuple[Readings, Floats]:
    """The readings that carry noise, and each one's distance from its unit's predicted path, in deviations of noise.

    A unit's a and b are predicted by their means given its readings.
    """
    structure, data = fit.structure, fit.structure.noisy(fit.data)
    values = structure.parameters.path_values(fit.theta)
    change = structure.mean_change(fit.theta, data.histories, data.history[data.unit], data.time)[0]
    residuals = structure.response.transform(data.value[0]) - values.start - change
    columns = np.stack([np.ones_like(change), change], axis=1)
    shared = values.covariance[0]
    spread = np.array([[values.start_deviation[0] ** 2, shared], [shared, values.rate_deviation[0] ** 2]])
    squares = np.add.reduceat(columns[:, :, None] * columns[:, None], data.firsts)
    products = np.add.reduceat(columns * residuals[:, None], data.firsts)
    effects = spread @ np.linalg.solve(squares @ spread + values.noise[0] ** 2 * np.eye(2), products[..., None])
    return data, (residuals - (columns * effects[data.unit, :, 0]).sum(axis=1)) / values.noise[0]
