"""Where the ascents of one cause's likelihood begin. Each function gives that cause's own coordinates of theta."""

from itertools import product

import numpy as np

from models.core.parameters import Block
from models.life.bases import Bases
from models.life.laws import NEVER_FAILS
from models.life.likelihood import Part
from models.life.lives import PopulationLives
from models.life.time_on_test import level_totals
from models.numerics.arrays import Bools, Floats

_THRESHOLD_SHARES = (0.25, 0.6, 0.85, 0.97)
_SUSCEPTIBLE_MULTIPLES = (1.02, 1.5, 4.0)
_SPLITS = (0.08, 0.2, 0.35, 0.5, 0.7, 0.88)
# Runs of the ordered failures, as shares, that a narrow population within a wide one might explain.
_WITHIN = ((0.1, 0.3), (0.25, 0.45), (0.55, 0.75), (0.7, 0.9))
_LOG_SHAPES = np.linspace(-3, 4, 57)


def exponential_start(part: Part) -> tuple[Floats, Bools]:
    """For a plain law: time on test per failure, at shape 1. Also which levels saw no failure, and so are infinite."""
    law, bases, data = part.laws[0], part.bases[0][0], part.data
    scale, has_free_levels = law.scale, law.has_free_levels(data.histories)
    start, empty = np.zeros((data.samples, law.size)), np.zeros((data.samples, law.size), dtype=bool)
    if not scale.size:
        return start, empty
    levels = sum(each.coefficient.is_level or each.coefficient.kind == "intercept" for each in scale.free)
    if not levels:
        time = (data.count * data.last_seen).sum(axis=1) / np.maximum(data.failures, 0.5)
        flat = bases.scale.reshape(-1, scale.size)
        start[:, : scale.size] = scale.closest(flat, np.log(time)[:, None] - bases.offset.ravel())
        return start, empty
    power = (law.populations[0].exponential_power or 1.0) if has_free_levels else 1.0
    failures, exposure = (each[:, :levels] for each in level_totals(bases, data, power))
    exposure = np.where(exposure > 0, exposure, exposure.max(axis=1, keepdims=True))
    log_level = np.log(exposure / np.where(failures > 0, failures, 0.5)) / power
    log_level = np.where(np.isfinite(log_level), log_level, np.log(data.last_seen.max()))
    if has_free_levels:
        # Ordered levels are infinite only up to the first failure.
        empty[:, :levels] = (failures if scale.is_linear else np.cumsum(failures, axis=1)) == 0
    start[:, :levels] = scale.off_boundary(scale.working(log_level)) if levels == scale.size else log_level
    start[empty] = NEVER_FAILS
    if not scale.is_linear:
        start[:, : levels - 1] = np.where(empty[:, : levels - 1], np.sqrt(NEVER_FAILS / levels), start[:, : levels - 1])
    return start, empty


def extended_starts(part: Part, plain: Floats, within_too: bool = False) -> Floats:
    """For a threshold, a susceptible fraction or two populations, from the `plain` fit: (samples, tries, size).

    The failures' log exposures under that fit are shifted by a threshold and split between populations in several
    ways, and each population takes the centre and the spread of its own. `within_too` adds splits in which one
    population lies within the other.
    """
    law, data = part.laws[0], part.data
    failed = data.select(np.flatnonzero(data.failed))
    time, count = (failed.lower + failed.upper) / 2 + 0 * failed.count, failed.count
    lives = PopulationLives(part.bases[0][0], part.whole(plain))
    log_exposure = lives.log_exposure(np.log(time), np.arange(data.samples)[:, None], failed.history)
    first_failure = np.where(count > 0, failed.upper, np.inf).min(axis=1)
    failed_share = count.sum(axis=1) / data.count.sum(axis=1)

    def options(block: Block | None, values: list[Floats]) -> list[Floats]:
        known = block.parameters[0].fixed if block else 0.0
        return values if known is None else [np.full(data.samples, known)]

    thresholds = options(law.threshold, [share * first_failure for share in _THRESHOLD_SHARES])
    fractions = options(law.susceptible, [np.minimum(m * failed_share, 0.97) for m in _SUSCEPTIBLE_MULTIPLES])
    starts = []
    runs = [*((0.0, split) for split in _SPLITS), *(_WITHIN if within_too else ())] if law.weight else [(0.0, 1.0)]
    for threshold, fraction, (low, high) in product(thresholds, fractions, runs):
        start = np.zeros((data.samples, law.size))
        shifted = log_exposure + np.log(np.maximum(1 - threshold[:, None] / time, 0.01))
        order = np.argsort(shifted, axis=1)
        shifted, weights = np.take_along_axis(shifted, order, axis=1), np.take_along_axis(count, order, axis=1)
        total, split = weights.sum(axis=1)[:, None], high - low
        early = np.diff(np.clip(np.cumsum(weights, axis=1), low * total, high * total), prepend=low * total)
        if low > 0.5:
            # A late run has the longer median, so it is the second population.
            early, split = weights - early, 1 - split
        for bases, own in zip(part.bases[0], (early, weights - early), strict=False):
            start[:, part.local(bases.population.place)] = _matching(bases, lives.log_scale, shifted, own)
        weight = split * np.minimum(failed_share / (fraction if law.susceptible else 1), 1)
        for block, value in ((law.weight, weight), (law.susceptible, fraction), (law.threshold, threshold)):
            if block and block.size:
                start[:, part.local(block.place)] = block.parameters[0].link.linked(value)[:, None]
        starts.append(start)
    return np.stack(starts, axis=1)


def _matching(bases: Bases, plain_log_scale: Floats, log_exposure: Floats, weights: Floats) -> Floats:
    """A population's coefficients, with the median and the spread of these log exposures under the plain fit."""
    population, total = bases.population, weights.sum(axis=1)
    centre = (weights * log_exposure).sum(axis=1) / total
    deviation = np.sqrt((weights * (log_exposure - centre[:, None]) ** 2).sum(axis=1) / total)
    one_deviation_each_way = -np.log([[0.84], [0.16]])
    spreads = np.diff(population.distribution.log_exposure(one_deviation_each_way, _LOG_SHAPES), axis=0)[0] / 2
    log_shape = _LOG_SHAPES[np.abs(np.log(spreads / np.maximum(deviation, 0.05)[:, None])).argmin(axis=1)]
    for_shape = np.zeros((len(total), 0))
    if population.shape:
        for_shape = population.shape.closest(bases.shape, log_shape[:, None] - bases.shape_offset)
        log_shape = (for_shape @ bases.shape.T + bases.shape_offset).mean(axis=1)
    shift = centre - population.distribution.log_exposure(np.log([2.0]), log_shape)
    wanted = (plain_log_scale - bases.offset).reshape(len(total), -1) + shift[:, None]
    for_scale = population.scale.closest(bases.scale.reshape(bases.offset.size, -1), wanted)
    return np.concatenate([for_scale, for_shape], axis=1)
