"""Whether life is shorter in one step than in the step before it: a one-sided test."""

from dataclasses import dataclass, replace

import numpy as np

from models.checks.nested import embedded, keeps_its_bound
from models.core.constraint import Constraint
from models.core.fit import Estimator
from models.core.measure import Measure
from models.core.quantity import Quantity
from models.core.structure import Structure
from models.data.life_data import LifeData
from models.data.protocol import Design
from models.errors import InvalidInput
from models.estimators.maximum_likelihood import maximum_likelihood
from models.numerics.arrays import Bools, Floats, ignoring_float_errors
from models.simulation.replay import Replay

# Roots this close are tied. Each root takes about as much memory as so many refits.
TIE, FITS = 1e-3, 4


@dataclass(frozen=True, eq=False)
class StepContrast:
    """`ratio` is the scale before the step over the scale in it, in a model with a free scale for each step.

    `equal` is that model with one scale throughout.
    """

    ratio: Measure
    equal: Structure

    @classmethod
    def of(cls, equal: Structure, ordered: Structure, step: int, cause: str | None) -> "StepContrast":
        """From the two models of the test of all steps together. `step` counts from 1."""
        if step > equal.histories.steps:
            raise InvalidInput.at("step", f"The test has only {equal.histories.steps} steps.")
        if cause is None and len(equal.causes) > 1:
            causes = ", ".join(map(str, equal.causes))
            raise InvalidInput.at(
                "cause", f"Each cause has its own scales. Name one ({causes}), or leave out the step."
            )
        quantity = Quantity("acceleration_factor", cause=cause, step=step, versus_step=step - 1)
        return cls(ordered.with_model(replace(ordered.model, ordered=False)).measure(quantity), equal)

    @ignoring_float_errors
    def roots(self, data: LifeData, near: Floats | None = None) -> tuple[Floats, Floats]:
        """Each sample's ±√(2 · the fall in log-likelihood at a ratio of 1), and its theta there.

        A root is above 0 where the step shortened life, and NaN if no unit reached it or there is no maximum. A step
        with no failure has no estimate, yet the likelihood has its bound: such samples are the most telling, and stay.
        """
        structure, samples = self.ratio.structure, np.arange(data.samples)
        free = maximum_likelihood(structure, data, near)
        equal = maximum_likelihood(self.equal, data)
        # The fit with one scale has the ratio 1 already, and an estimate whichever steps saw the failures.
        start = embedded(self.equal, structure, equal.theta)
        constraint = Constraint(self.ratio, structure.likelihood(data), start[0], np.ones(structure.size, dtype=bool))
        held = constraint.maximum(start, np.zeros(len(samples)), samples)
        root = np.sqrt(2 * np.maximum(free.log_likelihood - held.value, 0))
        exists = (free.found | keeps_its_bound(structure)) & equal.found & held.levelled & self.is_informed_by(data)
        return np.where(exists, np.sign(self.ratio.linked(free.theta)) * root, np.nan), held.point

    def is_informed_by(self, data: LifeData) -> Bools:
        """Which samples had units on test in the step."""
        start = data.histories.starts[0, (self.ratio.quantity.step or 1) - 1]
        return ((data.last_seen > start) & (data.count > 0)).any(axis=1)

    def replay_at(self, theta: Floats, design: Design) -> Replay:
        return Replay(self.ratio.structure, theta, design, Estimator())


def simulated_roots(replay: Replay, contrast: StepContrast, size: int, seed: np.random.SeedSequence) -> Floats:
    """The root in samples drawn with the two scales equal, for those in which it exists."""
    roots, _ = contrast.roots(replay.simulator.draw(size, np.random.default_rng(seed)), replay.theta)
    return roots[np.isfinite(roots)]
