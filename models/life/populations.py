"""Which maxima of a two-population likelihood count as estimates, and which population comes first."""

from dataclasses import replace

import numpy as np

from models.life.laws import CauseLaw
from models.life.likelihood import Part
from models.life.lives import CauseLives
from models.numerics.arrays import Bools, Floats, Ints, log_sum_exp, take_samples
from models.numerics.newton import Maximum

# A population that explains fewer failures, or is this many times narrower than the other, has shrunk onto a few
# times that happen to lie close. Every sample has such maxima (McLachlan and Peel 2000, §3.10).
FEWEST_FAILURES, _MOST_SPREAD_RATIO = 2.5, 20.0
_QUARTILE_HAZARDS = -np.log([0.75, 0.5, 0.25])


def vetted(part: Part, maximum: Maximum, samples: Ints) -> Maximum:
    """With the shorter-lived population first, and not `found` where one is spurious or the order cannot be had."""
    for cause, law in enumerate(part.laws):
        if not law.weight:
            continue
        reversed_order, spurious = _flaws(part, cause, maximum.point, samples)
        found = maximum.found & ~spurious
        if _is_symmetric(law):
            maximum = _swapped(part, law, replace(maximum, found=found), reversed_order)
        else:
            maximum = replace(maximum, found=found & ~reversed_order)
    return maximum


def is_admissible(part: Part, point: Floats, samples: Ints) -> Bools:
    """Where the populations are in order as they stand, and none is spurious."""
    admissible = np.ones(len(point), dtype=bool)
    for cause, law in enumerate(part.laws):
        if law.weight:
            admissible &= ~np.any(_flaws(part, cause, point, samples), axis=0)
    return admissible


def _flaws(part: Part, cause: int, point: Floats, samples: Ints) -> tuple[Bools, Bools]:
    """Where the longer-lived population comes first, and where one is spurious."""
    law = part.laws[cause]
    lives = CauseLives(law, part.bases[cause], part.whole(point))
    first, second = (
        each.distribution.log_exposure(_QUARTILE_HAZARDS, each.log_shape.mean(axis=1)[:, None])
        + each.log_scale.mean(axis=(1, 2))[:, None]
        for each in lives.populations
    )
    spurious = np.zeros(len(point), dtype=bool)
    if not law.has_bounded_likelihood:
        spread_ratio = np.abs(np.log((first[:, 2] - first[:, 0]) / (second[:, 2] - second[:, 0])))
        enough = _failures_explained(part, cause, lives, samples).min(axis=0) >= FEWEST_FAILURES
        spurious = ~(enough & (spread_ratio < np.log(_MOST_SPREAD_RATIO)))
    return first[:, 1] > second[:, 1], spurious


def _failures_explained(part: Part, cause: int, lives: CauseLives, samples: Ints) -> Floats:
    """By each population: (populations, points)."""
    data = part.data.for_cause(cause) if len(part.laws) > 1 else part.data
    failed = data.select(np.flatnonzero(data.failed))
    log_time = np.log(take_samples((failed.lower + failed.upper) / 2, samples))
    parts = lives.log_densities(log_time, np.arange(len(samples))[:, None], failed.history)
    shares = np.nan_to_num(np.exp(parts - log_sum_exp(parts, axis=0)))
    return (shares * take_samples(failed.count, samples)).sum(axis=2)


def _is_symmetric(law: CauseLaw) -> bool:
    first, second = ([p.fixed for block in each.blocks for p in block.parameters] for each in law.populations)
    return first == second and law.weight is not None and law.weight.size > 0


def _swapped(part: Part, law: CauseLaw, maximum: Maximum, which: Bools) -> Maximum:
    assert law.weight is not None
    order, sign = np.arange(maximum.point.shape[1]), np.ones(maximum.point.shape[1])
    first, second = (part.local(each.place) for each in law.populations)
    order[first], order[second] = order[second].copy(), order[first].copy()
    sign[part.local(law.weight.place)] = -1
    point, covariance = maximum.point.copy(), maximum.covariance.copy()
    point[which] = point[which][:, order] * sign
    covariance[which] = covariance[which][:, order][:, :, order] * sign * sign[:, None]
    return replace(maximum, point=point, covariance=covariance)
