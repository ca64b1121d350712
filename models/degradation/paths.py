"""The parameters of the paths g(value) = start + a ± (1 + b) · (time / scale)^power + noise · ε.

Theta holds the two deviations with a sign, and the correlation as an angle. Any theta then gives a covariance, and a
maximum at a deviation of 0 or a correlation of ±1 is an ordinary one, so ascents, profiles and replays need no bounds.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from models.core.links import ANGLE, DEVIATION, IDENTITY, LOG, ROOT, Link
from models.core.parameters import Block, Parameters
from models.core.predictors import Constant, Predictor
from models.data.histories import Conditions
from models.errors import InvalidInput
from models.numerics.arrays import Bools, Floats

DEVIATIONS = ("start_deviation", "rate_deviation")
VARIATION = (*DEVIATIONS, "correlation")
# On a boundary the slope is 0 whatever the data say, so an ascent starts at least this far from one.
_LEAST_START, _WIDEST_START = 0.1, np.pi / 2 - 0.2
_ON_BOUNDARY = 1e-5


class Yardsticks(NamedTuple):
    """Rough sizes that standardise theta: of the start, of the scatter around it, and of the scatter of the rates."""

    start: float
    scatter: float
    rate_scatter: float

    @classmethod
    def of(cls, start: float, noise: float, deviations: tuple[float, float], change: float) -> "Yardsticks":
        """`change` is how far the paths move."""
        rate_scatter = np.clip(np.hypot(deviations[1], noise / change), 1e-4, 1)
        return cls(start, float(np.hypot(noise, deviations[0])), float(rate_scatter))


class PathValues(NamedTuple):
    """Of shape (points,). The deviations keep their signs from theta."""

    start: Floats
    power: Floats
    noise: Floats
    start_deviation: Floats
    rate_deviation: Floats
    correlation: Floats

    @property
    def covariance(self) -> Floats:
        return self.start_deviation * self.rate_deviation * self.correlation


@dataclass(frozen=True, eq=False)
class PathParameters(Parameters):
    """The blocks are start, scale, power and noise; and for repeated readings those of `VARIATION`."""

    @classmethod
    def of(
        cls, scale: Predictor, tested: Conditions, known: Mapping[str, float], repeated: bool, sizes: Yardsticks
    ) -> "PathParameters":
        known = dict(known)
        links: dict[str, Link] = {"start": IDENTITY, "scale": LOG, "power": LOG, "noise": LOG}
        if repeated:
            if any(known.get(name) == 0 for name in DEVIATIONS):
                known.setdefault("correlation", 0.0)
            # A change of sign would turn a known correlation round, so the deviations are then squares.
            links |= dict.fromkeys(DEVIATIONS, ROOT if known.get("correlation") else DEVIATION) | {"correlation": ANGLE}
        units = {"start": sizes.scatter, "start_deviation": sizes.scatter, "rate_deviation": sizes.rate_scatter}
        blocks: list[Block] = []
        for role, link in links.items():
            place = sum(block.size for block in blocks)
            block = Block.of(role, scale if role == "scale" else Constant(), tested, known, place, link=link)
            if role in units and block.size:
                origin = np.array([sizes.start if role == "start" else 0.0])
                block = replace(block, matrix=link.linked(np.array([[units[role]]])), origin=origin)
            blocks.append(block)
        parameters = cls(tuple(blocks))
        names = [parameter.name for parameter in parameters]
        if unknown := known.keys() - set(names):
            hint = " Only readings that name their unit have it." if min(unknown) in VARIATION else ""
            message = f"The model has no parameter '{min(unknown)}'.{hint} It has: {', '.join(names)}."
            raise InvalidInput.at("model.fixed", message)
        return parameters

    @cached_property
    def by_role(self) -> dict[str, Block]:
        return {block.parameters[0].role: block for block in self.blocks}

    @property
    def scale(self) -> Block:
        return self.by_role["scale"]

    def place_of(self, role: str) -> int | None:
        """In theta, unless it is known or missing."""
        block = self.by_role.get(role)
        return block.start if block and block.size else None

    @property
    def deviations_are_squares(self) -> bool:
        return "rate_deviation" in self.by_role and self.by_role["rate_deviation"].parameters[0].link is ROOT

    def linked_of(self, role: str, theta: Floats) -> Floats:
        block = self.by_role.get(role)
        if block is None or not block.size:
            return np.full(len(theta), block.origin[0] if block else 0.0)
        return block.origin[0] + block.matrix[0, 0] * theta[:, block.start]

    def path_values(self, theta: Floats) -> PathValues:
        """For theta of shape (points, size)."""
        start, power, noise, first, second, angle = (self.linked_of(role, theta) for role in PathValues._fields)
        if self.deviations_are_squares:
            first, second = first**2, second**2
        return PathValues(start, np.exp(power), np.exp(noise), first, second, np.sin(angle))

    def off_boundary(self, theta: Floats) -> Floats:
        theta = theta.copy()
        for place in map(self.place_of, DEVIATIONS):
            if place is not None:
                theta[..., place] = np.copysign(np.maximum(np.abs(theta[..., place]), _LEAST_START), theta[..., place])
        if (place := self.place_of("correlation")) is not None:
            theta[..., place] = np.clip(np.arcsin(np.sin(theta[..., place])), -_WIDEST_START, _WIDEST_START)
        return theta

    def has_no_correlation(self, theta: Floats) -> Bools:
        """Where a free deviation is 0, and the likelihood is the same for every angle."""
        places = [place for place in map(self.place_of, DEVIATIONS) if place is not None]
        return np.asarray((np.abs(theta[:, places]) < _ON_BOUNDARY).any(axis=1))

    def folded(self, theta: Floats) -> tuple[Floats, Floats]:
        """The same models with no deviation below 0 and the angle within ±π/2; and each coordinate's change of sign.

        What lies on a boundary but for rounding is put there.
        """
        folded, signs = theta.copy(), np.ones_like(theta)
        for place in map(self.place_of, DEVIATIONS):
            if place is not None:
                signs[:, place] = np.where(theta[:, place] < 0, -1, 1)
                folded[:, place] = np.where(np.abs(theta[:, place]) < _ON_BOUNDARY, 0, np.abs(theta[:, place]))
        if (place := self.place_of("correlation")) is not None:
            turn = signs.prod(axis=1)
            angle = turn * np.arcsin(np.sin(theta[:, place]))
            folded[:, place] = np.where(np.cos(angle) < _ON_BOUNDARY, np.sign(angle) * np.pi / 2, angle)
            signs[:, place] = turn * np.where(np.cos(theta[:, place]) < 0, -1, 1)
        return folded, signs
