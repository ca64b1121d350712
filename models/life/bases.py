"""A population's predictors along stress histories, ready for any theta."""

from copy import copy
from functools import cached_property

import numpy as np

from models.data.histories import Histories
from models.data.stress_path import dwell_times
from models.errors import NotApplicable
from models.life.laws import CauseLaw, Population
from models.numerics.arrays import Floats, Ints


class Bases:
    """ln scale = `offset` + `scale` · coefficients, and likewise ln shape.

    `scale` has shape (histories, steps, coefficients), and `shape` (histories, coefficients). If life depends on a
    stress that is `moving`, in ramps or cycles, the steps' axis holds only points that stand for the path. With `step`,
    a model that has a scale for each step uses that one's throughout.
    """

    def __init__(self, population: Population, histories: Histories, step: int | None = None) -> None:
        self.population, self.histories = population, histories
        self.moving = histories.moves(population.scale.predictor.stresses)
        conditions = histories.tested if self.moving else histories.step_conditions
        if step is not None:
            conditions = conditions._replace(step=np.full_like(conditions.step, step))
        self.scale, self.offset = population.scale.basis(conditions)
        self.shape, self.shape_offset = np.zeros((len(histories), 0)), np.zeros(len(histories))
        if population.shape:
            if any(map(histories.changes_in_time, population.shape.predictor.stresses)):
                raise NotApplicable("The shape depends on a stress that changes in time, but exposure keeps one shape.")
            self.shape, self.shape_offset = (each[:, 0] for each in population.shape.basis(conditions))

    @cached_property
    def steady(self) -> bool:
        """Whether each history keeps one scale for ever."""
        same = (self.scale[:, 1:] == self.scale[:, :1]).all() and (self.offset[:, 1:] == self.offset[:, :1]).all()
        return bool(same) and not self.moving

    def first_steps(self, steps: int) -> "Bases":
        """For a plan that has yet to choose how long its steps last, so that only their stresses matter."""
        shorter = copy(self)
        shorter.scale, shorter.offset = self.scale[:, :steps], self.offset[:, :steps]
        return shorter

    def nodes(self, history: Ints, time: Floats, smoothed_after: float = np.inf) -> tuple[Floats, Floats, Floats]:
        """The weights, bases and offsets of nodes, a new last axis. The exposure is Σ weight / scale over them."""
        if not self.moving:
            return dwell_times(time, self.histories.ends[history]), self.scale[history], self.offset[history]
        assert self.histories.pieces is not None
        weights, points = self.histories.pieces.quadrature(history, time, smoothed_after)
        return weights, *self.population.scale.basis(self.histories.conditions(history[..., None], points))

    def in_force(self, history: Ints, time: Floats) -> tuple[Floats, Floats]:
        """The basis and the offset of ln scale at each time."""
        if self.moving:
            return self.population.scale.basis(self.histories.conditions_at(history, time))
        step = 0 if self.steady else (time[..., None] > self.histories.ends[history]).sum(axis=-1)
        return self.scale[history, step], self.offset[history, step]


def bases_of(law: CauseLaw, histories: Histories, step: int | None = None) -> list[Bases]:
    """One for each population."""
    bases = [Bases(population, histories, step) for population in law.populations]
    if law.threshold and not all(each.steady for each in bases):
        raise NotApplicable("A threshold is a fixed time, so it needs a stress that stays the same for each unit.")
    return bases
