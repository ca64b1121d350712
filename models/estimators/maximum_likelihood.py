"""Maximum likelihood by Newton's method, one cause at a time."""

from dataclasses import replace

import numpy as np

from models.core.fit import Fit
from models.data.life_data import LifeData
from models.life.likelihood import CauseLikelihood, Derivatives, Likelihood
from models.life.model import NEVER_FAILS, Bases, Structure
from models.life.time_on_test import TimeOnTest
from models.numerics.arrays import Bools, Floats, Ints, ignoring_float_errors
from models.numerics.newton import Maximum, Objective, holding, maximise

# A refit that starts near its answer can stop sooner: the last step leaves an error of about this squared.
REFIT_TOLERANCE = 1e-3
_OTHER_SHAPES = np.log([0.4, 2.5, 8.0])
_PILOT_ROWS = 20_000


@ignoring_float_errors
def maximum_likelihood(
    structure: Structure, data: LifeData, near: Floats | None = None, tolerance: float = REFIT_TOLERANCE
) -> Fit:
    """Fit every sample of `data`. `near`, one theta or one for each sample, is a start known to be good."""
    likelihood = Likelihood(structure, data)
    samples, size = data.samples, structure.size
    theta, covariance = np.zeros((samples, size)), np.zeros((samples, size, size))
    empty, found = np.zeros((samples, size), dtype=bool), np.ones(samples, dtype=bool)
    value, iterations = np.zeros(samples), np.zeros(samples, dtype=int)
    for cause, (objective, part) in enumerate(zip(likelihood.causes, likelihood.cause_data, strict=True)):
        block = structure.block(cause)
        if near is None or structure.has_free_means:
            start, empty[:, block] = exponential_start(structure, likelihood.bases, part)
            if part.rows > 5 * _PILOT_ROWS and samples == 1 and not structure.has_free_means:
                start = _pilot_start(structure, likelihood.bases, part, start)
            maximum = _from_several_starts(structure, objective, start, empty[:, block], part)
        else:
            maximum = maximise(objective, near[..., block] + np.zeros((samples, 1)), tolerance)
        theta[:, block], covariance[:, block, block] = maximum.point, maximum.covariance
        found &= maximum.found
        value += maximum.value
        iterations = np.maximum(iterations, maximum.iterations)
    covariance[empty] = 0
    return Fit(structure, data, theta, covariance, value, found, empty, iterations)


def exponential_start(structure: Structure, bases: Bases, data: LifeData) -> tuple[Floats, Bools]:
    """One cause's theta from time on test per failure, at shape 1; and which free means saw no failure."""
    failures, exposure = TimeOnTest.of(data).by_coefficient(bases)
    start = np.zeros((data.samples, structure.cause_size))
    empty = np.zeros(start.shape, dtype=bool)
    means = structure.scale_size if structure.scale.positive else 1
    failures, exposure = failures[:, :means], exposure[:, :means]
    exposure = np.where(exposure > 0, exposure, exposure.max(axis=1, keepdims=True))
    start[:, :means] = np.log(exposure / np.where(failures > 0, failures, 0.5))
    if structure.has_free_means:
        empty = failures == 0
        start[empty] = NEVER_FAILS
    return start, empty


def _pilot_start(structure: Structure, bases: Bases, data: LifeData, start: Floats) -> Floats:
    """On a huge table, a fit to every so-many-th row saves most of the passes over all of them."""
    thinned = data.select(np.arange(0, data.rows, data.rows // _PILOT_ROWS))
    pilot = maximise(CauseLikelihood(structure.distribution, bases, thinned), start, REFIT_TOLERANCE)
    return pilot.point if pilot.found.all() else start


def _from_several_starts(
    structure: Structure, objective: Objective, start: Floats, empty: Bools, data: LifeData
) -> Maximum:
    """The highest ascent from several shapes, where the likelihood may have more than one maximum.

    If the highest ascent ran away, a lower maximum is not the maximum, and none is reported.
    """
    if structure.shape is None or data.rows > _PILOT_ROWS:
        return maximise(holding(objective, empty), start)
    tries = 1 + len(_OTHER_SHAPES)
    starts = np.repeat(start, tries, axis=0)
    starts[:, structure.scale_size] += np.tile([0, *_OTHER_SHAPES], len(start))

    def by_try(point: Floats, problems: Ints) -> Derivatives:
        return objective(point, problems // tries)

    every = maximise(by_try, starts)
    height = every.value + np.where(every.found, 1e-6 + 1e-10 * np.abs(every.value), 0)
    best = height.reshape(-1, tries).argmax(axis=1) + tries * np.arange(len(start))
    return replace(every, **{name: values[best] for name, values in vars(every).items()})
