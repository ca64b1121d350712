"""The model of failure times, tied to the conditions of a test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from models.core.conditions import Use
from models.core.fit import Fit
from models.core.measure import Measure
from models.core.model import Model
from models.core.parameters import Parameters
from models.core.quantity import Quantity
from models.core.structure import Structure
from models.data.histories import Histories
from models.data.life_data import Censoring, LifeData
from models.data.protocol import Design
from models.data.simulator import Simulator
from models.errors import InvalidInput, NoEstimate, NotApplicable
from models.life import diagnosis
from models.life.bases import Bases, bases_of
from models.life.distributions import LogLocationScale
from models.life.fitting import far_starts, fit_lives
from models.life.laws import CauseLaw, laws_of
from models.life.likelihood import LifeLikelihood
from models.life.lives import Lives
from models.life.pooled_rows import can_pool
from models.life.populations import is_admissible
from models.life.quantities import LifeMeasure, life_measure
from models.life.simulator import ModelLives
from models.numerics.arrays import Bools, Floats, Ints

_SLOWER_DISTRIBUTIONS = {"gamma": 8, "generalized_exponential": 3, "birnbaum_saunders": 2}
# Of a failure that is pooled with the others of its history.
_LEAST_WORK, _POOLED_WORK = 0.6, {"generalized_exponential": 1.2}
# How much slower the general likelihood is than a plain one, and how many nodes share out an interval's causes.
_GENERAL_WORK, _NODES_PER_INTERVAL = 12, 25


@dataclass(frozen=True, eq=False)
class LifeStructure(Structure):
    """Theta holds each cause's coordinates in turn: its scale's, its shape's, and then any others."""

    laws: tuple[CauseLaw, ...]

    @classmethod
    def of(cls, model: Model, histories: Histories, causes: Sequence[str] = ()) -> "LifeStructure":
        if model.degradation:
            raise NotApplicable("This needs a distribution of lives. Simulate a degradation test in a study instead.")
        names = (() if model.pooled else tuple(causes)) or (None,)
        laws = laws_of(model, histories, names)
        for law in laws:
            if law.threshold:
                bases_of(law, histories)  # Refuses at once a threshold under a changing stress.
        return cls(model, histories, Parameters(tuple(block for law in laws for block in law.blocks)), names, laws)

    @classmethod
    def for_data(cls, model: Model, data: LifeData) -> "LifeStructure":
        return cls.of(model, data.histories, data.causes)

    def with_model(self, model: Model) -> "LifeStructure":
        return self.of(model, self.histories, [cause for cause in self.causes if cause])

    def likelihood(self, data: LifeData) -> LifeLikelihood:
        return LifeLikelihood(self.laws, data)

    def maximise(self, data: LifeData, likelihood: LifeLikelihood, near: Floats | None, tolerance: float) -> Fit:
        return fit_lives(self, data, likelihood, near, tolerance)

    def simulator(self, theta: Floats, design: Design) -> Simulator:
        return Simulator(design, ModelLives(self.laws, np.atleast_2d(theta), Histories.of_arms(design.arms)))

    def measure(self, quantity: Quantity) -> Measure:
        return life_measure(self, quantity)

    def in_test(self, quantity: Quantity, history: int) -> Measure:
        """The quantity for a unit that follows one of the test's own histories."""
        return LifeMeasure(self, quantity, Use(self.histories.take(np.array([history])), None))

    def check_identifiable(self, data: LifeData) -> None:
        diagnosis.check_identifiable(self, data)

    def explain(self, fit: Fit) -> NoEstimate:
        return diagnosis.explain(fit)

    def lives(self, theta: Floats, histories: Histories | None = None) -> Lives:
        """At theta of shape (points, size), along these histories or else the test's."""
        return Lives.along(self.laws, self.histories if histories is None else histories, theta)

    def bases(self, histories: Histories) -> Bases:
        """Of the first cause's first population, which is all that a plain model has."""
        return Bases(self.laws[0].populations[0], histories)

    @property
    def is_plain(self) -> bool:
        """One distribution for each cause, with a linear map from theta."""
        return self.parameters.is_linear and all(law.is_plain for law in self.laws)

    @property
    def has_shape(self) -> bool:
        return any(law.shape for law in self.laws)

    @property
    def has_free_levels(self) -> bool:
        return all(law.has_free_levels(self.histories) for law in self.laws)

    @property
    def has_bounded_likelihood(self) -> bool:
        return all(law.has_bounded_likelihood for law in self.laws)

    def admits(self, data: LifeData, theta: Floats, samples: Ints) -> Bools:
        parts = self.likelihood(data).parts
        return np.all([is_admissible(part, theta[:, part.place], samples) for part in parts], axis=0)

    def far_starts(self, data: LifeData, theta: Floats) -> Floats:
        return far_starts(self.likelihood(data), theta)

    def work_per_row(self, data: LifeData) -> float:
        joint = len(self.laws) > 1 and (data.has_intervals or data.has_masked_causes)
        work = sum(
            self._work_of_a_term(law, data)
            * (1 + law.size**2 / 50)
            * (1 if law.is_plain and not joint else _GENERAL_WORK * len(law.populations))
            for law in self.laws
        )
        integrates = joint and not all(law.has_constant_hazard for law in self.laws)
        nodes = 1 + integrates * _NODES_PER_INTERVAL * float((data.censoring > Censoring.RIGHT).mean())
        return float(work * nodes * self.histories.nodes_per_time)

    def _work_of_a_term(self, law: CauseLaw, data: LifeData) -> float:
        name, histories = law.distribution.name, data.histories
        alone = _SLOWER_DISTRIBUTIONS.get(name, 1)
        if not (law.is_plain and histories.nodes_per_time == 1 and can_pool(law.populations[0], histories, data.rows)):
            return alone
        timed_failures = float((data.censoring == Censoring.EXACT).mean()) if data.rows else 0.0
        return alone + timed_failures * (_POOLED_WORK.get(name, _LEAST_WORK) - alone)

    def has_pivotal_root(self, measure: Measure, design: Design) -> bool:
        """So it is when ln life is a linear model with an error of known form, and only failures stop the test.

        A change of the coefficients or of the shape then only shifts or stretches ln life in each group, and a group's
        failures keep their order. A quantile, a parameter or a ratio of scales moves with them, and so does anything
        else that depends on a lone free level.
        """
        (law, *others), histories = self.laws, self.histories
        if others or not self.is_plain or design.inspected or histories.entered is not None:
            return False
        arms = [arm for arm in design.arms if arm.units]
        is_timed = any(np.isfinite(arm.end) or arm.removals or arm.unwatched for arm in arms)
        if is_timed or (design.stop.counts_failures and len(arms) > 1) or not self.bases(histories).steady:
            return False
        quantity = measure.quantity
        if not law.populations[0].has_free_shape:
            return measure.shifts_linearly or self.size == 1 or (law.has_constant_hazard and not quantity.under)
        assert law.shape is not None
        stretches = isinstance(law.distribution, LogLocationScale) and law.shape.is_constant
        # Stretching ln life about the held value needs a free coefficient to take up the shift.
        moves_with_it = measure.shifts_linearly and measure.direction.any() and quantity.type != "mean_life"
        return stretches and bool(moves_with_it)

    def theta_from(self, values: Mapping[str | None, Mapping[str, float]]) -> Floats:
        theta = super().theta_from(values)
        for cause, named in self.values_at(theta).items() if self.model.ordered else ():
            stated = values.get(cause) or next(iter(values.values()))
            if any(not np.isclose(named[name], value, rtol=1e-6, atol=1e-9) for name, value in stated.items()):
                raise InvalidInput.at("parameters", "In an ordered model, no scale may be above the one before it.")
        for population in (each for cause in self.lives(theta[None]).causes for each in cause.populations):
            if not (np.abs(population.log_scale) < 100).all() or not (np.abs(population.log_shape) < 10).all():
                raise InvalidInput.at(
                    "parameters",
                    "These values give an absurd scale or shape at the stresses. Check their signs and units.",
                )
        return theta
