"""Each unit's least-squares line in u = (time / its last time)^power: all that the likelihood needs of its readings."""

from typing import NamedTuple

import numpy as np

from models.data.readings import Readings
from models.numerics.arrays import Floats, Ints, take_samples


class Line(NamedTuple):
    """Of shape (points, units): the mean of u; the length of u − mean; the readings' component along u − mean; and
    the sum of their squared residuals. A unit that was read at one time only has 0 for the middle two."""

    mean: Floats
    length: Floats
    along: Floats
    residual: Floats


class UnitLines:
    """`response` is g(value), of shape (samples or 1, readings). `level` is its mean for each unit."""

    def __init__(self, data: Readings, response: Floats) -> None:
        self._data, last = data, data.last_seen
        self._aged = (data.time > 0).astype(float)
        self.log_last = np.log(np.where(last > 0, last, 1))
        self._log_share = np.log(np.where(data.time > 0, data.time, 1)) - self.log_last[data.unit]
        self._has_slope = data.time[data.firsts] < last
        self.level = self._total(response) / data.sizes
        self._centred = response - self._each(self.level)

    @property
    def depend_on_power(self) -> bool:
        return bool((self._log_share * self._aged).any())

    def _total(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._data.firsts, axis=1)

    def _each(self, values: Floats) -> Floats:
        return np.repeat(values, self._data.sizes, axis=1)

    def at(self, power: Floats, samples: Ints | slice, derivatives: bool = False) -> list[Line]:
        """The lines, for a power of shape (points or 1,); and then their two `derivatives` in ln power."""
        sizes, readings = self._data.sizes, take_samples(self._centred, samples)
        log_u = power[:, None] * self._log_share
        u = np.exp(log_u) * self._aged
        mean = self._total(u) / sizes
        centred = u - self._each(mean)
        length = np.sqrt(self._total(centred**2)) * self._has_slope
        inverse = self._has_slope / np.where(self._has_slope, length, 1)
        along = self._total(centred * readings) * inverse
        # Formed one by one, as a difference of sums of squares would lose precise readings' digits.
        residuals = readings - centred * self._each(along * inverse)
        line = Line(mean, length, along, self._total(residuals**2))
        if not derivatives:
            return [line]
        first = u * log_u
        second = first * (1 + log_u)
        mean_1, mean_2 = self._total(first) / sizes, self._total(second) / sizes
        length_1 = self._total(centred * first) * inverse
        turning = self._total(first**2) - sizes * mean_1**2 - length_1**2
        length_2 = (turning + self._total(centred * second)) * inverse
        along_1 = self._total(residuals * first) * inverse
        along_2 = (self._total(residuals * second) - 2 * length_1 * along_1 - along * turning * inverse) * inverse
        return [
            line,
            Line(mean_1, length_1, along_1, -2 * along * along_1),
            Line(mean_2, length_2, along_2, -2 * (along_1**2 + along * along_2)),
        ]
