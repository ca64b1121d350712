"""Links: the maps between a parameter's or a quantity's range and the whole line."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from models.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Link:
    """`value` maps the line to (`least`, `most`), `linked` maps back, and `slope` is the derivative of `value`.

    A `closed` link reaches the ends of its range at finite points, where it has no slope to carry an error along.
    """

    name: str
    value: Callable[[Floats], Floats]
    linked: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    least: float
    most: float
    closed: bool = False

    def __reduce__(self) -> str:
        # Pickled by name, so that a worker's copy is still this very link.
        return self.name.upper()


def _logistic_slope(x: Floats) -> Floats:
    return special.expit(x) * special.expit(-x)


IDENTITY = Link("identity", np.asarray, np.asarray, np.ones_like, -np.inf, np.inf)
LOG = Link("log", np.exp, np.log, np.exp, 0.0, np.inf)
LOGIT = Link("logit", special.expit, special.logit, _logistic_slope, 0.0, 1.0)
DEVIATION = Link(
    "deviation", lambda x: np.maximum(x, 0), np.asarray, lambda x: np.where(x > 0, 1.0, np.nan), 0.0, np.inf, True
)
ROOT = Link(
    "root", lambda x: np.maximum(x, 0) ** 2, np.sqrt, lambda x: np.where(x > 0, 2 * x, np.nan), 0.0, np.inf, True
)
ANGLE = Link(
    "angle",
    lambda x: np.sin(np.clip(x, -np.pi / 2, np.pi / 2)),
    np.arcsin,
    lambda x: np.where(np.abs(x) < np.pi / 2, np.cos(x), np.nan),
    -1.0,
    1.0,
    closed=True,
)
