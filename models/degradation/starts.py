"""Rough estimates by least squares, one set for each of several powers, from which the ascents start."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from models.core.parameters import Block
from models.data.readings import Readings
from models.degradation.paths import PathParameters, Yardsticks
from models.degradation.unit_lines import Line, UnitLines
from models.numerics.arrays import Floats, ignoring_float_errors

_POWERS = (0.15, 0.25, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0)


class Rough(NamedTuple):
    """`change` is the largest that a mean path makes in the test."""

    start: float
    coefficients: Floats
    power: float
    noise: float
    deviations: tuple[float, float]
    change: float

    @property
    def yardsticks(self) -> Yardsticks:
        return Yardsticks.of(self.start, self.noise, self.deviations, self.change)

    def theta(self, parameters: PathParameters) -> Floats:
        stated = {"start": self.start, "power": self.power, "noise": self.noise, "correlation": 0.0}
        stated |= {"start_deviation": self.deviations[0], "rate_deviation": self.deviations[1]}
        linked = [each.link.linked(np.array(stated.get(each.role, 1.0))) for each in parameters]
        theta = parameters.from_linked(np.array(linked))
        theta[parameters.scale.place] = self.coefficients
        return theta


def trend(data: Readings, response: Floats, start: float | None) -> float:
    """Above 0 if one sample's readings rise: from a known start; or within units, or else within conditions."""
    if start is not None:
        return float((response - start) @ data.time)
    if not data.repeated and (data.time == 0).any():
        return float(response[data.time > 0].mean() - response[data.time == 0].mean())
    share = data.time / data.time.max()
    for group in (data.unit, data.history[data.unit], np.zeros_like(data.unit)):
        centred = share - (np.bincount(group, share) / np.maximum(np.bincount(group), 1))[group]
        if np.abs(centred).max() > 1e-12:
            return float(centred @ (response - response[0]))
    return 0.0


@ignoring_float_errors
def rough_fits(data: Readings, response: Floats, scale: Block, known: Mapping[str, float], sign: int) -> list[Rough]:
    """For one sample's `response`, (readings,). The closest fit comes first."""
    lines = UnitLines(data, response[None])
    basis, offset = (each[:, 0] for each in scale.basis(data.histories.step_conditions))
    least = 1e-9 * (np.ptp(response) or abs(response[0]) or 1.0)
    found = []
    for power in [known["power"]] if "power" in known else _POWERS:
        line = Line(*(each[0] for each in lines.at(np.array([power]), slice(None))[0]))
        share = np.exp(power * (lines.log_last - lines.log_last[data.last_seen > 0].max())) * (data.last_seen > 0)
        start, rates, weights = _group_rates(data, lines.level[0], line, share, known.get("start"))
        # A group that seems not to wear is taken to wear slowly, and counts for little.
        rates = np.maximum(sign * rates, np.abs(rates).max() / 1000 + least)
        log_scales, weights = np.log(data.time.max()) - np.log(rates) / power, rates * np.sqrt(weights)
        weights = weights / weights.max() + 1e-6
        coefficients = np.linalg.lstsq(basis * weights[:, None], (log_scales - offset) * weights)[0]
        log_change = power * (lines.log_last - (basis @ coefficients + offset)[data.history])
        change = sign * np.exp(np.clip(log_change, -200, 200)) * (data.last_seen > 0)
        noise, deviations = _scatter(data, lines.level[0] - start, line, change)
        found.append(Rough(start, coefficients, power, max(noise, least), deviations, float(np.abs(change).max())))
    return sorted(found, key=lambda rough: rough.noise)


def _group_rates(
    data: Readings, level: Floats, line: Line, share: Floats, start: float | None
) -> tuple[float, Floats, Floats]:
    """A common start, each history's change by the end of the test, and that change's weight."""

    def by_history(values: Floats) -> Floats:
        return np.bincount(data.history, values, len(data.histories))

    # Where units have slopes of their own, their levels say little: they also hold each unit's own start.
    weight = data.sizes * (0.01 if start is None and line.length.any() else 1.0)
    mean, length = share * line.mean, share * line.length
    squares = by_history(weight * mean**2 + length**2) + 1e-300
    means, products = by_history(weight * mean), by_history(weight * mean * level + length * line.along)
    if start is None:
        spare = weight.sum() - (means**2 / squares).sum()
        explained = weight @ level - (means * products / squares).sum()
        start = float(explained / spare if spare > 1e-9 * weight.sum() else level[mean.argmin()])
    return start, (products - start * means) / squares, squares


def _scatter(data: Readings, level: Floats, line: Line, change: Floats) -> tuple[float, tuple[float, float]]:
    """The noise and the two deviations. `level` is each unit's mean reading less the start."""
    off_level, off_slope = level - change * line.mean, line.along - change * line.length
    spare = len(data.time) - data.units - np.count_nonzero(line.length)
    if spare < 2 or not line.length.any():
        noise = np.sqrt((data.sizes @ off_level**2 + off_slope @ off_slope + line.residual.sum()) / len(data.time))
        return float(noise), ((float(noise) / 2, 0.1) if data.repeated else (0.0, 0.0))
    rate_deviation = np.sqrt(off_slope @ off_slope / ((change * line.length) ** 2).sum())
    starts = (off_level - off_slope * line.mean / line.length)[line.length > 0]
    deviations = 1.5 * float(np.median(np.abs(starts))), float(min(rate_deviation, 1))
    return float(np.sqrt(line.residual.sum() / spare)), deviations
