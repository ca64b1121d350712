"""Whether calibrated limits would miss the truth, found without finding the limits."""

from typing import Any, NamedTuple

import numpy as np

from models.core.fit import Fit
from models.core.measure import Measure
from models.data.protocol import Design
from models.intervals.limits import Tails
from models.intervals.signed_roots import TIE, replayed_roots, signed_roots
from models.numerics.arrays import Bools, ignoring_float_errors, slices
from models.simulation.replay import Chunks, Replay


class Misses(NamedTuple):
    """Of shape (samples, tails): the limit lies on the wrong side of the truth; it could not be placed."""

    missed: Bools
    missing: Bools


@ignoring_float_errors
def calibrated_misses(
    fit: Fit, measure: Measure, design: Design, truth: float, tails: Tails, replicates: int, rng: np.random.Generator
) -> Misses:
    """For a study: a limit covers the `truth`, a held value, just when the root there is inside its critical value.

    So no limit has to be found. Replays of a sample stop as soon as so many are more extreme that it must be covered.
    """
    observed = signed_roots(fit, measure, truth, fit.theta)
    tail = np.where(tails.upper, 1 - tails.probability, tails.probability)
    usable, extreme = np.zeros(len(fit)), np.zeros((len(fit), len(tail)))
    undecided = np.flatnonzero(observed.settled & np.isfinite(observed.theta).all(axis=1))
    cells, done = Replay(fit.structure, fit.theta[0], design, fit.estimator).cells, 0
    while done < replicates and len(undecided):
        each = min(max(done, int(3 * tail.max() * replicates), 1), replicates - done, Chunks.most_in_one(cells))
        for piece in slices(len(undecided), Chunks.most_in_one(cells) // each):
            samples = undecided[piece]
            theta, rival = observed.theta[samples], observed.value[samples]
            roots, point = replayed_roots(measure, design, theta, fit.empty[0], truth, each, rng, rival)
            beyond = (roots.value - rival[point])[:, None] * np.where(tails.upper, 1, -1) > -TIE
            np.add.at(extreme, samples[point], beyond)
            np.add.at(usable, samples[point], 1)
        done += each
        undecided = undecided[(1 + extreme[undecided] <= (replicates + 1) * tail + 1e-9).any(axis=1)]
    allowed = (usable[:, None] + 1) * tail + 1e-9
    is_open: Any = np.isin(np.arange(len(fit)), undecided) | (usable == 0)
    return Misses(1 + extreme <= allowed, (allowed < 1) & is_open[:, None])
