"""Replaying a test from a fitted model, in seeded chunks whose results do not depend on who runs them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from models.core.fit import Estimator, Fit
from models.core.measure import Measure
from models.core.structure import Sampler, Structure
from models.data.life_data import LifeData
from models.data.protocol import Design
from models.estimators.registry import estimate_batch, fitting_work
from models.life.structure import LifeStructure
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

    def bundles(self, total: int, seed: int) -> list[list[Chunk]]:
        """The chunks of so many replays, in the runs that are refitted together.

        Gamma and generalized exponential chunks are small, and at constant stress mostly overhead. This rule too is
        fixed, since a refit's last digits depend on its company.
        """
        structure, chunks = self.structure, list(Chunks(total, self.cells, seed))
        most = _CELLS_BY_DISTRIBUTION.get(structure.model.distribution, 1)
        is_plain = isinstance(structure, LifeStructure) and structure.is_plain
        is_simple = is_plain and structure.histories.nodes_per_time == 1 and not self.design.inspected
        if most == 1 or not is_simple or self.estimator.name != "mle":
            return [[chunk] for chunk in chunks]
        # An even number, of about one size, keeps two workers busy to the end.
        runs = min(2 * -(-len(chunks) // (2 * most)), len(chunks))
        return [chunks[run * len(chunks) // runs : (run + 1) * len(chunks) // runs] for run in range(runs)]

    def refit_bundle(self, bundle: Sequence[Chunk]) -> tuple[Fit, Ints]:
        if len(bundle) == 1:
            return self.refit(bundle[0][0], np.random.default_rng(bundle[0][1]))
        data = LifeData.stacked([self.simulator.draw(size, np.random.default_rng(seed)) for size, seed in bundle])
        return self._fitted(data, self.estimator)

    def refit(self, size: int, rng: np.random.Generator) -> tuple[Fit, Ints]:
        """Fits to `size` new samples, and which of them are usable."""
        data = self.simulator.draw(size, rng)
        return self._fitted(data, replace(self.estimator, seed=int(rng.integers(2**53))))

    def _fitted(self, data: Any, estimator: Estimator) -> tuple[Fit, Ints]:
        fit = estimate_batch(self.structure, data, estimator, self.theta)
        return fit, np.flatnonzero(fit.complete(self.empty))


@dataclass(frozen=True, eq=False)
class Replicates:
    """One quantity's bootstrap estimates and standard errors on its link's scale, where the estimates exist."""

    linked: Floats
    errors: Floats | None


def bootstrap_bundle(
    replay: Replay, measures: Sequence[Measure], with_errors: bool, bundle: Sequence[Chunk]
) -> list[Replicates]:
    fit, usable = replay.refit_bundle(bundle)
    return [
        Replicates(fit.linked_estimate(measure)[usable], fit.linked_error(measure)[usable] if with_errors else None)
        for measure in measures
    ]


def bootstrap(
    replay: Replay, measures: Sequence[Measure], with_errors: bool, total: int, seed: int
) -> list[Replicates]:
    return joined(bootstrap_bundle(replay, measures, with_errors, bundle) for bundle in replay.bundles(total, seed))


def joined(chunks: Iterable[list[Replicates]]) -> list[Replicates]:
    """The chunks' replicates end to end, measure by measure."""
    return [
        Replicates(
            np.concatenate([part.linked for part in parts]),
            None if parts[0].errors is None else np.concatenate([part.errors for part in parts]),
        )
        for parts in zip(*chunks, strict=True)
    ]
