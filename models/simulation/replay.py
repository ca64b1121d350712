"""Replaying a test from a fitted model, in seeded chunks whose results do not depend on who runs them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from models.core.fit import Estimator, Fit
from models.core.measure import Measure
from models.core.structure import Sampler, Structure
from models.data.protocol import Design
from models.estimators.registry import estimate_batch, fitting_work
from models.numerics.arrays import Bools, Floats, Ints

# A chunk holds about this many cells, which bounds its memory and keeps progress and cancelling prompt.
_CHUNK_CELLS = 250_000
_MOST_EXAMPLE_ROWS = 100_000
_CELLS_BY_DISTRIBUTION = {"gamma": 8, "generalized_exponential": 3}


Chunk = tuple[int, np.random.SeedSequence]


class Chunks:
    """`total` draws as (size, seed) pairs. The seeds are the children that `SeedSequence(seed).spawn` would give.

    Seeded results depend on these sizes, so `cells_each` must come from a fixed rule such as `Replay.cells`, and never
    from an estimate of cost, which tuning would change.
    """

    def __init__(self, total: int, cells_each: float, seed: int, most: int = 5000) -> None:
        self._total, self._seed = total, seed
        self._size = self.most_in_one(cells_each, most)

    @staticmethod
    def most_in_one(cells_each: float, most: int = 5000) -> int:
        return int(np.clip(_CHUNK_CELLS / cells_each, 1, most))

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
    def simulator(self) -> Sampler:
        return self.structure.simulator(self.theta, self.design)

    @cached_property
    def example(self) -> Any:
        """One sample, for what depends only on the kind of data."""
        return self.simulator.draw(1, np.random.default_rng(0))

    @property
    def work_each(self) -> float:
        rows = self.simulator.rows
        if rows > _MOST_EXAMPLE_ROWS:
            return self.cells
        return fitting_work(self.structure, self.estimator, self.example, rows)

    @property
    def cells(self) -> float:
        """The size of one refit, for cutting chunks. This rule is part of what a seed means: it must not change."""
        structure, rows = self.structure, self.simulator.rows
        passes = {"jackknife": rows + 1, "minimum_distance": 3, "bayes": 6000 + 1e6 / rows}.get(self.estimator.name, 1)
        causes = len(structure.causes)
        depth = structure.histories.nodes_per_time * causes * (1 + (structure.size / causes) ** 2 / 50)
        return (
            passes
            * rows
            * _CELLS_BY_DISTRIBUTION.get(structure.model.distribution, 1)
            * depth
            * structure.cells_per_row(self.design)
        )

    def refit(self, size: int, rng: np.random.Generator) -> tuple[Fit, Ints]:
        """Fits to `size` new samples, and which of them are usable."""
        data = self.simulator.draw(size, rng)
        estimator = replace(self.estimator, seed=int(rng.integers(2**53)))
        fit = estimate_batch(self.structure, data, estimator, self.theta)
        return fit, np.flatnonzero(fit.complete(self.empty))


@dataclass(frozen=True, eq=False)
class Replicates:
    """One quantity's bootstrap estimates and standard errors on its link's scale, where the estimates exist."""

    linked: Floats
    errors: Floats | None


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
