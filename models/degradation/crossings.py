"""The customary shortcut: each unit's own path by least squares, and the time at which it meets the limit."""

from typing import NamedTuple

import numpy as np

from models.core.fit import Fit
from models.data.readings import Readings
from models.degradation.structure import DegradationStructure
from models.degradation.unit_lines import Line, UnitLines
from models.errors import NotApplicable
from models.numerics.arrays import Floats, ignoring_float_errors

# A crossing so many times as late as the unit's last reading rests on the form of the path more than on the readings.
FAR = 3.0
# The factor that marks them in a data set of crossing times. It is no condition of the test.
EXTRAPOLATION = "extrapolation"


class OwnPaths(NamedTuple):
    """For each unit, g(value) = start + change · (time / its last time)^power. NaN where its readings give no line."""

    start: Floats
    change: Floats
    power: float


@ignoring_float_errors
def own_paths(fit: Fit[DegradationStructure, Readings]) -> OwnPaths:
    """With the fit's response and power, and through its start where all units are known to share it."""
    structure, data = fit.structure, fit.data
    values = structure.parameters.path_values(fit.theta)
    lines = UnitLines(data, structure.response.transform(data.value))
    line, level = Line(*(each[0] for each in lines.at(values.power, slice(None))[0])), lines.level[0]
    if structure.has_one_known_start:
        start = np.full(data.units, values.start[0])
        products = line.along * line.length + data.sizes * line.mean * (level - start)
        return OwnPaths(start, products / (line.length**2 + data.sizes * line.mean**2), float(values.power[0]))
    change = np.where(line.length > 0, line.along / line.length, np.nan)
    return OwnPaths(level - change * line.mean, change, float(values.power[0]))


@ignoring_float_errors
def crossing_times(fit: Fit[DegradationStructure, Readings]) -> Floats:
    """For each unit: 0 if its path starts past the limit, ∞ if it leads away, and NaN if it has none."""
    structure = fit.structure
    if not structure.repeated:
        raise NotApplicable("A destructive reading is its specimen's only one, so no specimen has a path of its own.")
    paths = own_paths(fit)
    margin, change = structure.sign * (structure.transformed_limit - paths.start), structure.sign * paths.change
    times = fit.data.last_seen * (np.maximum(margin, 0) / np.maximum(change, 0)) ** (1 / paths.power)
    return np.where(np.isnan(change), np.nan, np.where(margin <= 0, 0, times))
