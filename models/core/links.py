"""Links: the maps between a parameter's or a quantity's range and the whole line."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from models.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Link:
    """`value` maps the line to (`least`, `most`), `linked` maps back, and `slope` is the derivative of `value`."""

    name: str
    value: Callable[[Floats], Floats]
    linked: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    least: float
    most: float

    def __reduce__(self) -> str:
        # Pickled by name, so that a worker's copy is still this very link.
        return self.name.upper()


def _logistic_slope(x: Floats) -> Floats:
    return special.expit(x) * special.expit(-x)


IDENTITY = Link("identity", np.asarray, np.asarray, np.ones_like, -np.inf, np.inf)
LOG = Link("log", np.exp, np.log, np.exp, 0.0, np.inf)
LOGIT = Link("logit", special.expit, special.logit, _logistic_slope, 0.0, 1.0)
