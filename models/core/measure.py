"""A quantity as a function of a structure's theta."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from models.core.links import LOG, LOGIT, Link
from models.core.quantity import Quantity
from models.numerics.arrays import Bools, Floats, ignoring_float_errors, log_one_minus_exp, slices
from models.numerics.derivatives import Derivatives, central_derivatives, central_gradient

if TYPE_CHECKING:
    from models.core.structure import Structure


class Measure(ABC):
    """`linked` gives the quantity on its link's scale, for theta along the last axis.

    A constraint holds it on a third scale, `held`, on which it is nearly linear in theta. `gap` is 0 where it has a
    given held value, and above 0 where it is larger. It need not be their difference: a quantile is held by the
    chance of failing by that time, which takes no root search.

    `direction` is a move of theta along which the quantity only rises, or zeros if none is known. `involved` marks
    the coordinates that it depends on, and `causes` lists those that it is about.
    """

    link: Link = LOG
    # How far to look, in units of theta, before a limit counts as unbounded.
    reach = 60.0
    # Whether the likelihood has a single maximum wherever the quantity is held.
    has_one_ridge = False
    needs_quadrature = False
    is_linear = False
    # Whether `gap` is exactly linear along `direction`, with the slope `direction` · `direction`.
    shifts_linearly = False
    # A held value that the model lets it reach but not pass, as an order does a ratio of 1.
    edge: float | None = None
    # Why its slope at the estimate says little about its uncertainty, if so.
    slope_caveat: str | None = None

    def __init__(self, structure: "Structure", quantity: Quantity) -> None:
        self.structure, self.quantity = structure, quantity
        every = list(range(len(structure.causes)))
        self.causes = every if quantity.cause is None else [structure.cause_index(quantity.cause)]
        self.direction = np.zeros(structure.size)
        self.involved: Bools = np.zeros(structure.size, dtype=bool)

    @abstractmethod
    def _linked(self, theta: Floats) -> Floats:
        """For theta of shape (points, size)."""

    @property
    def is_known(self) -> bool:
        """Whether the known values alone decide it."""
        return not self.involved.any()

    @ignoring_float_errors
    def linked(self, theta: Floats) -> Floats:
        flat = theta.reshape(int(np.prod(theta.shape[:-1])), self.structure.size)
        values = np.empty(len(flat))
        for piece in slices(len(flat), 200 if self.needs_quadrature else 20_000):
            values[piece] = self._linked(flat[piece])
        return values.reshape(theta.shape[:-1])

    @ignoring_float_errors
    def value(self, theta: Floats) -> Floats:
        return self.link.value(self.linked(theta))

    def why_undefined(self, theta: Floats) -> str | None:
        """Why the quantity has no finite value, or no limits, at one theta, if the model knows."""
        return None

    def gradient(self, theta: Floats) -> Floats:
        """Of `linked`."""
        if self.is_linear:
            return np.broadcast_to(self.direction, theta.shape)
        return central_gradient(self.linked, theta)

    @property
    def _holds_a_chance(self) -> bool:
        """A chance p is held as −ln(−ln p)."""
        return self.link is LOGIT and not self.is_linear

    def held(self, theta: Floats) -> Floats:
        return self.held_from_linked(self.linked(theta))

    @ignoring_float_errors
    def held_from_linked(self, linked: Floats) -> Floats:
        return -np.log(-special.log_expit(linked)) if self._holds_a_chance else linked

    @ignoring_float_errors
    def linked_from_held(self, held: Floats) -> Floats:
        if not self._holds_a_chance:
            return held
        hazard = np.exp(-held)
        return np.where(np.isinf(held), held, -hazard - log_one_minus_exp(-hazard))

    def gap(self, theta: Floats, held: Floats) -> Floats:
        """For theta of shape (points, size), and a held value for each."""
        return self.held(theta) - held

    def gap_derivatives(self, theta: Floats, held: Floats) -> Derivatives:
        if self.is_linear:
            return Derivatives(self.gap(theta, held), self.direction[None], np.zeros((1, 1, 1)))
        return central_derivatives(
            lambda trials, points: self.gap(trials, held[points]), theta, np.flatnonzero(self.involved)
        )


class ParameterMeasure(Measure):
    def __init__(self, structure: "Structure", quantity: Quantity) -> None:
        super().__init__(structure, quantity)
        self._block, self._index = block, index = structure.parameters.find(quantity.name or "", quantity.cause)
        self.parameter = block.parameters[index]
        self.link, self.is_linear = self.parameter.link, block.is_linear
        self.shifts_linearly = self.is_linear
        self.reach = {"scale": 60.0, "shape": 7.0}.get(self.parameter.role, 15.0)
        if self.parameter.fixed is None:
            self.direction[block.place] = block.rising(block.matrix[index])
            self.involved[block.place] = block.matrix[index] != 0 if self.is_linear else True

    def _linked(self, theta: Floats) -> Floats:
        return self._block.linked(theta)[:, self._index]

    def value(self, theta: Floats) -> Floats:
        known = self.parameter.fixed
        return super().value(theta) if known is None else np.full(theta.shape[:-1], float(known))
