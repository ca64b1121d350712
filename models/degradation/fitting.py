"""Maximum likelihood for degradation by Newton's method, boundaries included."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from models.core.fit import Fit
from models.data.readings import Readings
from models.degradation.likelihood import PathLikelihood
from models.degradation.paths import DEVIATIONS, PathParameters
from models.degradation.starts import rough_fits
from models.numerics.arrays import Floats, Ints, ignoring_float_errors, take_samples
from models.numerics.newton import Maximum, holding, maximise

if TYPE_CHECKING:
    from models.degradation.structure import DegradationStructure

_MOST_REFIT_EVALUATIONS, _MOST_EVALUATIONS = 60, 300
_COLD_TOLERANCE = 1e-7


@ignoring_float_errors
def fit_paths(
    structure: "DegradationStructure", data: Readings, likelihood: PathLikelihood, near: Floats | None, tolerance: float
) -> Fit:
    parameters = structure.parameters
    if near is None:
        starts = np.array([_cold_starts(structure, data, likelihood, sample) for sample in range(data.samples)])
        ascent = _Ascent(parameters, likelihood, _COLD_TOLERANCE, _MOST_EVALUATIONS)
    else:
        starts = (near + np.zeros((data.samples, 1)))[:, None]
        ascent = _Ascent(parameters, likelihood, tolerance, _MOST_REFIT_EVALUATIONS)
    tries = starts.shape[1]
    every = ascent.maximum(np.concatenate(starts), np.repeat(np.arange(data.samples), tries))
    # If the highest ascent ran away, a lower maximum is not the maximum.
    height = every.value + np.where(every.found, 1e-6 + 1e-10 * np.abs(every.value), 0)
    best = height.reshape(-1, tries).argmax(axis=1) + tries * np.arange(data.samples)
    theta, signs = parameters.folded(every.point[best])
    covariance = every.covariance[best] * signs[:, None] * signs[:, :, None]
    found = every.found[best] & (structure.margin(parameters.path_values(theta)) > 0)
    empty = np.zeros(theta.shape, dtype=bool)
    return Fit(structure, data, theta, covariance, every.value[best], found, empty, every.iterations[best])


def _cold_starts(structure: "DegradationStructure", data: Readings, likelihood: PathLikelihood, sample: int) -> Floats:
    """The rough fits of the two likeliest powers; and the first again with each sign of a strong correlation."""
    parameters, noisy = structure.parameters, structure.noisy(data.take(np.array([sample])))
    response = structure.response.transform(take_samples(noisy.value, slice(1))[0])
    rough = rough_fits(noisy, response, parameters.scale, dict(structure.model.fixed), structure.sign)
    thetas = parameters.off_boundary(np.array([each.theta(parameters) for each in rough]))
    starts = thetas[np.argsort(-likelihood.value(thetas, np.full(len(thetas), sample)))[:2]]
    if (place := parameters.place_of("correlation")) is not None:
        leaning = np.repeat(starts[:1], 2, axis=0)
        leaning[:, place] = -1, 1
        starts = np.concatenate([starts, leaning])
    return starts


class _Ascent:
    def __init__(self, parameters: PathParameters, likelihood: PathLikelihood, tolerance: float, most: int) -> None:
        self._parameters, self._likelihood, self._tolerance, self._most = parameters, likelihood, tolerance, most

    def _climb(self, start: Floats, samples: Ints, held: list[int]) -> Maximum:
        fixed = np.zeros(start.shape, dtype=bool)
        fixed[:, held] = True
        objective = holding(lambda theta, problems: self._likelihood(theta, samples[problems]), fixed)
        maximum = maximise(objective, start, self._tolerance, self._most)
        return replace(maximum, covariance=np.where(fixed[:, None] | fixed[:, :, None], 0, maximum.covariance))

    def maximum(self, start: Floats, samples: Ints) -> Maximum:
        maximum = self._climb(self._parameters.off_boundary(start), samples, [])
        again = np.flatnonzero(~maximum.found & np.isfinite(maximum.value))
        if not len(again):
            return maximum
        if self._parameters.place_of("correlation") is not None:
            other = self._along_the_edge(maximum.point[again], samples[again])
        elif self._parameters.deviations_are_squares:
            other = self._without_variation(maximum.point[again], samples[again])
        else:
            return maximum
        better = other.found & (other.value > maximum.value[again] - 1e-6)
        _put(maximum, again[better], other, better)
        return maximum

    def _along_the_edge(self, stuck: Floats, samples: Ints) -> Maximum:
        """Where units do not differ at all the angle has no maximum, so it is held, at a correlation of 1.

        The deviations' signs then reach every covariance of rank one. If the ascent still ends with both at 0, no
        covariance does better. Otherwise it goes on with the angle free.
        """
        parameters, place = self._parameters, self._parameters.place_of("correlation") or 0
        start = parameters.off_boundary(stuck)
        start[:, place] = np.pi / 2
        maximum = self._climb(start, samples, [place])
        varying = np.flatnonzero(~parameters.has_no_correlation(maximum.point))
        if len(varying):
            freed = self._climb(parameters.off_boundary(maximum.point[varying]), samples[varying], [])
            _put(maximum, varying, freed, slice(None))
        return maximum

    def _without_variation(self, stuck: Floats, samples: Ints) -> Maximum:
        """With both deviations at 0, the likelihood is flat to the fourth order in their roots."""
        places = [place for place in map(self._parameters.place_of, DEVIATIONS) if place is not None]
        start = stuck.copy()
        start[:, places] = 0
        return self._climb(start, samples, places)


def _put(maximum: Maximum, problems: Ints, other: Maximum, chosen: Ints | slice) -> None:
    for name, values in vars(maximum).items():
        values[problems] = getattr(other, name)[chosen]
