"""Replaying a test from a fitted model, in seeded chunks whose results do not depend on who runs them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.core.fit import Estimator, Fit
from models.data.protocol import Design
from models.data.simulator import Simulator
from models.estimators.registry import estimate_batch, fitting_work
from models.intervals.limits import Replicates
from models.life.model import Structure
from models.life.quantities import Measure
from models.life.simulator import simulator_of
from models.numerics.arrays import Bools, Floats, Ints

# A chunk is about this much work, which bounds its memory and keeps progress and cancelling prompt.
CHUNK_WORK = 250_000


Chunk = tuple[int, np.random.SeedSequence]


class Chunks:
    """`total` draws as (size, seed) pairs. The seeds are the children that `SeedSequence(seed).spawn` would give."""

    def __init__(self, total: int, work_each: float, seed: int, most: int = 5000) -> None:
        self._total, self._seed = total, seed
        self._size = int(np.clip(CHUNK_WORK / work_each, 1, most))

    def __len__(self) -> int:
        return -(-self._total // self._size)

    def __iter__(self) -> Iterator[Chunk]:
        return map(self.at, range(len(self)))

    def at(self, index: int) -> Chunk:
        size = min(self._size, self._total - index * self._size)
        return size, np.random.SeedSequence(self._seed, spawn_key=(index,))


@dataclass(frozen=True, eq=False)
class Replay:
    """A true model, a design and an estimator. A sample is usable if only the `empty` cells have no estimate."""

    structure: Structure
    theta: Floats
    design: Design
    estimator: Estimator
    empty: Bools | bool = False

    @classmethod
    def of(cls, fit: Fit, design: Design, sample: int = 0) -> "Replay":
        return cls(fit.structure, fit.theta[sample], design, fit.estimator, fit.empty[sample])

    @cached_property
    def simulator(self) -> Simulator:
        return simulator_of(self.structure, self.theta, self.design)

    @property
    def work_each(self) -> float:
        return fitting_work(self.structure, self.estimator, self.simulator.rows)

    def refit(self, size: int, rng: np.random.Generator) -> tuple[Fit, Ints]:
        """Fits to `size` new samples, and which of them are usable."""
        data = self.simulator.draw(size, rng)
        estimator = replace(self.estimator, seed=int(rng.integers(2**53)))
        fit = estimate_batch(self.structure, data, estimator, self.theta)
        return fit, np.flatnonzero(fit.complete(self.empty))


def bootstrap_chunk(
    replay: Replay, measures: Sequence[Measure], with_errors: bool, size: int, seed: np.random.SeedSequence
) -> list[Replicates]:
    fit, usable = replay.refit(size, np.random.default_rng(seed))
    return [
        Replicates(fit.linked_estimate(measure)[usable], fit.linked_error(measure)[usable] if with_errors else None)
        for measure in measures
    ]


def joined(chunks: Iterable[list[Replicates]]) -> list[Replicates]:
    """The chunks' replicates end to end, measure by measure."""
    return [
        Replicates(
            np.concatenate([part.linked for part in parts]),
            None if parts[0].errors is None else np.concatenate([part.errors for part in parts]),
        )
        for parts in zip(*chunks, strict=True)
    ]
