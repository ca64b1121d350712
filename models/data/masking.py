"""How causes of failure get masked, so that a replay can mask them alike.

The likelihood assumes that a failure is reported as "one of these causes" with the same chance, whichever of them it
had and whenever it came.
"""

import numpy as np

from models.data.life_data import LifeData
from models.data.protocol import Masking
from models.numerics.arrays import Ints

_ROUNDS = 200


def masking_of(data: LifeData) -> tuple[Masking, ...]:
    """The chances under which one sample's masked failures are as many as expected."""
    if not data.has_masked_causes:
        return ()
    possible, named = data.possible_causes, len(data.causes)
    reported = np.bincount(data.cause[0] % len(possible), data.count[0] * data.failed, len(possible))
    by_cause = np.ones(named)
    for _ in range(_ROUNDS):
        by_cause = by_cause * ((reported / np.maximum(possible @ by_cause, 1e-300)) @ possible)
    sets = zip([*data.cause_sets, data.causes], reported[named:], possible[named:] @ by_cause, strict=True)
    return tuple(Masking(causes, float(count / among)) for causes, count, among in sets if count)


def masked(cause: Ints, causes: tuple[str, ...], maskings: tuple[Masking, ...], rng: np.random.Generator) -> Ints:
    """The values of `LifeData.cause` for failures with these true causes, if the maskings are its `cause_sets`."""
    chances = np.array([[each.chance * (name in each.causes) for each in maskings] for name in causes])
    chosen = (rng.random(len(cause))[:, None] >= np.cumsum(chances, axis=1)[cause]).sum(axis=1)
    return np.where(chosen < len(maskings), len(causes) + chosen, cause)
