"""Levels that may not grow from one to the next."""

from dataclasses import dataclass

import numpy as np

from models.core.parameters import Block
from models.core.predictors import PerLevel, PerStep
from models.errors import InvalidInput, NotApplicable
from models.numerics.arrays import Floats
from models.numerics.derivatives import Derivatives

_LEAST_START = 0.1


@dataclass(frozen=True, eq=False)
class OrderedBlock(Block):
    """Theta holds the square root of each fall in ln level, and then the last ln level.

    Any theta then keeps the order. A maximum at which two levels are equal is an ordinary one, at a root of 0, so
    Newton's method, profiles and replays need no bounds.
    """

    @classmethod
    def from_block(cls, block: Block) -> "OrderedBlock":
        predictor = block.predictor
        if not isinstance(predictor, PerStep | PerLevel):
            raise InvalidInput.at("model.ordered", "An order needs the scale 'per_step' or 'per_level'.")
        if isinstance(predictor, PerLevel) and (
            predictor.labels or any((np.diff(values) < 0).any() for values in predictor.values.values())
        ):
            raise NotApplicable("These levels have no one order: from each to the next, no stress may fall.")
        if block.size < len(block.parameters):
            raise NotApplicable("Ordered scales cannot also be known. Leave out either 'ordered' or the known scale.")
        return cls(**vars(block))

    @property
    def is_linear(self) -> bool:
        return False

    def coefficients(self, theta: Floats) -> Floats:
        own = theta[..., self.place]
        falls = np.concatenate([own[..., :-1] ** 2, own[..., -1:]], axis=-1)
        return np.cumsum(falls[..., ::-1], axis=-1)[..., ::-1]

    def working(self, coefficients: Floats) -> Floats:
        """A level that grows is lowered to the one before it, so check stated values by mapping them back."""
        roots = np.sqrt(np.maximum(-np.diff(coefficients, axis=-1), 0))
        return np.concatenate([roots, coefficients[..., -1:]], axis=-1)

    def pull_back(self, own: Floats, derivatives: Derivatives, place: slice) -> None:
        _, gradient, hessian = derivatives
        slope = np.concatenate([2 * own[:, :-1], np.ones((len(own), 1))], axis=1)
        in_falls = np.cumsum(gradient[:, place], axis=1)
        gradient[:, place] = slope * in_falls
        hessian[:, place] = slope[:, :, None] * np.cumsum(hessian[:, place], axis=1)
        hessian[:, :, place] = slope[:, None] * np.cumsum(hessian[:, :, place], axis=2)
        roots = np.arange(place.start, place.stop - 1)
        hessian[:, roots, roots] += 2 * in_falls[:, :-1]

    def off_boundary(self, own: Floats) -> Floats:
        """At a root of 0 the slope is 0 whatever the data say."""
        return np.concatenate([np.maximum(np.abs(own[..., :-1]), _LEAST_START), own[..., -1:]], axis=-1)

    def rising(self, gradient: Floats) -> Floats:
        return np.eye(self.size)[-1] * gradient.sum()
