"""Maximum likelihood for lives by Newton's method, one cause at a time where the likelihood allows."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from models.core.fit import Fit
from models.data.life_data import THINNED_ROWS, LifeData
from models.life.bases import bases_of
from models.life.laws import NEVER_FAILS
from models.life.likelihood import LifeLikelihood, Part
from models.life.populations import vetted
from models.life.starts import exponential_start, extended_starts
from models.numerics.arrays import Bools, Floats, Ints, ignoring_float_errors
from models.numerics.derivatives import Derivatives, Objective
from models.numerics.newton import Maximum, bold_steps, holding, maximise, one_step

if TYPE_CHECKING:
    from models.life.structure import LifeStructure

_OTHER_SHAPES = np.log([0.4, 2.5, 8.0])
_FEWEST_FOR_ONE_STEP = 50
_ROUGH_TOLERANCE = 0.07
# An ascent that has not settled by then is climbing a spike or drifting to a boundary.
_MOST_EXTENDED_EVALUATIONS = 80


@ignoring_float_errors
def fit_lives(
    structure: "LifeStructure", data: LifeData, likelihood: LifeLikelihood, near: Floats | None, tolerance: float
) -> Fit:
    samples, size = data.samples, structure.size
    theta, covariance = np.zeros((samples, size), order="F"), np.zeros((samples, size, size), order="F")
    empty, found = np.zeros((samples, size), dtype=bool), np.ones(samples, dtype=bool)
    value, iterations = np.zeros(samples), np.zeros(samples, dtype=int)
    starts = None if near is None else theta + near
    for part in likelihood.parts:
        place, causes = part.place, [part] if likelihood.splits else likelihood.causes
        if starts is None:
            maximum, empty[:, place] = _from_afar(part) if likelihood.splits else _jointly_from_afar(part, causes)
        else:
            maximum, empty[:, place] = _from_near(part, causes, starts[:, place], tolerance)
        theta[:, place], covariance[:, place, place] = maximum.point, maximum.covariance
        found &= maximum.found
        value += maximum.value
        iterations = np.maximum(iterations, maximum.iterations)
    covariance[empty] = 0
    return Fit(structure, data, theta, covariance, value, found, empty, iterations)


def _from_near(part: Part, causes: list[Part], near: Floats, tolerance: float) -> tuple[Maximum, Bools]:
    start, empty = part.off_boundary(near), np.zeros(near.shape, dtype=bool)
    if _suits_one_step(part, near):
        return maximise(part, _close_start(part, start, tolerance), tolerance), empty
    for cause in causes:
        law, place = cause.laws[0], part.local(cause.place)
        if law.has_free_levels(part.data.histories):
            closed_form, empty[:, place] = exponential_start(cause)
            if law.populations[0].exponential_power and law.scale.is_linear:
                start[:, place], tolerance = closed_form, 1e-7
            else:
                start[:, place] = np.where(
                    empty[:, place] | (near[:, place] >= NEVER_FAILS), closed_form, start[:, place]
                )
    if all(law.is_plain for law in part.laws):
        return maximise(holding(part, empty), start, tolerance), empty
    maximum = maximise(holding(part, empty), start, tolerance, _MOST_EXTENDED_EVALUATIONS)
    return vetted(part, maximum, np.arange(len(start))), empty


def _suits_one_step(part: Part, near: Floats) -> bool:
    """Replays from one point, of a likelihood that has no second maximum for a bolder start to find."""
    (law, *others), bases = part.laws, part.bases[0][0]
    is_simple = not others and law.is_plain and law.scale.is_linear and bases.steady
    is_batch = len(near) >= _FEWEST_FOR_ONE_STEP and bool((near == near[0]).all())
    return is_simple and is_batch and not law.has_free_levels(part.data.histories)


def _close_start(part: Part, truth: Floats, tolerance: float) -> Floats:
    """The one-step estimate. Where single precision is much quicker, that goes on to within a step of the end."""
    rough = part.in_single_precision() if tolerance < _ROUGH_TOLERANCE**2 else None
    if rough is None:
        return one_step(part, truth)
    return bold_steps(rough, one_step(rough, truth), _ROUGH_TOLERANCE)


def _from_afar(part: Part) -> tuple[Maximum, Bools]:
    """For one cause."""
    (law,), data = part.laws, part.data
    if not law.is_plain:
        return _extended(part), np.zeros((data.samples, law.size), dtype=bool)
    if (start := _pilot_start(part)) is not None:
        return maximise(part, start), np.zeros(start.shape, dtype=bool)
    start, empty = exponential_start(part)
    if law.shape is None or not law.shape.size or data.rows > THINNED_ROWS:
        return maximise(holding(part, empty), start), empty
    starts = np.repeat(start[:, None], 1 + len(_OTHER_SHAPES), axis=1)
    starts[:, 1:, law.scale.size] += _OTHER_SHAPES
    return _highest(maximise(_by_try(part, starts), _flat(starts)), data.samples), empty


def _pilot_start(part: Part) -> Floats | None:
    """On a huge table, a fit to some of the rows saves most of the passes over all of them."""
    (law,), thinned = part.laws, part.data.thinned()
    if thinned is None or law.has_free_levels(part.data.histories):
        return None
    pilot = Part([law], [bases_of(law, thinned.histories)], thinned)
    maximum = maximise(pilot, exponential_start(pilot)[0], 1e-3)
    return maximum.point if maximum.found.all() else None


def _flat(starts: Floats) -> Floats:
    return starts.reshape(starts.shape[0] * starts.shape[1], starts.shape[2])


def _by_try(part: Part, starts: Floats) -> Objective:
    """The objective for `starts` of shape (samples, tries, size), once they are flat."""

    def objective(point: Floats, problems: Ints) -> Derivatives:
        return part(point, problems // starts.shape[1])

    return objective


def _highest(every: Maximum, samples: int, bounded: bool = True) -> Maximum:
    """The best of each sample's tries.

    If the highest ascent ran away, a lower maximum is not the maximum, and none is reported. But where the likelihood
    is not `bounded`, some ascent always can, and the highest interior maximum is the estimate.
    """
    height = every.value + np.where(every.found, 1e-6 + 1e-10 * np.abs(every.value), 0)
    if not bounded:
        height = np.where(every.found, height, -np.inf)
    best = height.reshape(samples, -1).argmax(axis=1) + len(height) // samples * np.arange(samples)
    return replace(every, **{name: values[best] for name, values in vars(every).items()})


def _plain_fit_and_starts(part: Part, within_too: bool = False) -> tuple[Maximum, Floats]:
    """For one extended cause that has failures."""
    (law,), data = part.laws, part.data
    plain_part = Part([law.plain()], [part.bases[0][:1]], data)
    plain, _ = _from_afar(plain_part)
    usable = plain.found[:, None] & (np.abs(plain.point) < NEVER_FAILS)
    rough = np.where(usable, plain.point, np.minimum(exponential_start(plain_part)[0], np.log(data.last_seen.max())))
    return plain, extended_starts(part, rough, within_too)


@ignoring_float_errors
def far_starts(likelihood: LifeLikelihood, theta: Floats) -> Floats:
    """Each sample's theta, and then with one unbounded cause at a time put at each start that its data suggest."""
    starts = [theta[:, None]]
    for part in likelihood.causes:
        if not part.laws[0].has_bounded_likelihood and part.data.failed.any():
            own = _plain_fit_and_starts(part, within_too=True)[1]
            starts.append(np.repeat(theta[:, None], own.shape[1], axis=1))
            starts[-1][..., part.place] = own
    return np.concatenate(starts, axis=1)


def _extended(part: Part) -> Maximum:
    """Each start first settles with its threshold and shares held, which keeps it away from the spikes."""
    (law,), data = part.laws, part.data
    if not data.failed.any():
        blank = np.zeros((data.samples, law.size))
        return maximise(part, blank, most_evaluations=0)
    plain, starts = _plain_fit_and_starts(part)
    held = np.zeros(_flat(starts).shape, dtype=bool)
    for block in law.extensions:
        held[:, part.local(block.place)] = True
    objective, samples = _by_try(part, starts), np.arange(len(held)) // starts.shape[1]
    settled = maximise(holding(objective, held), _flat(starts), 0.1, 15).point
    every = vetted(part, maximise(objective, settled, most_evaluations=_MOST_EXTENDED_EVALUATIONS), samples)
    best = _highest(every, data.samples, law.has_bounded_likelihood)
    contains_plain = all(block.size for block in law.extensions) and not (law.weight and law.model.fixed)
    return replace(best, found=best.found & ((best.value > plain.value + 1e-7) | (not contains_plain)))


def _jointly_from_afar(part: Part, causes: list[Part]) -> tuple[Maximum, Bools]:
    """From each cause's fit to its rough view of the data, and from the exponential."""
    fitted, plainest, empties = [], [], []
    for cause in causes:
        maximum, empty = _from_afar(cause)
        plainest.append(exponential_start(cause)[0] if cause.laws[0].is_plain else maximum.point)
        fitted.append(np.where(maximum.found[:, None], maximum.point, plainest[-1]))
        empties.append(empty)
    starts = np.stack([part.off_boundary(np.hstack(fitted)), np.hstack(plainest)], axis=1)
    empty = np.hstack(empties)
    starts[:, 0][empty] = starts[:, 1][empty]
    every = maximise(holding(_by_try(part, starts), np.repeat(empty, 2, axis=0)), _flat(starts), most_evaluations=150)
    every = vetted(part, every, np.arange(len(every.value)) // 2)
    return _highest(every, len(starts), all(law.has_bounded_likelihood for law in part.laws)), empty
