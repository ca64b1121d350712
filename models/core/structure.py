"""What a kind of model must do, so that estimators, intervals and studies are written once for all."""

import typing
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.core.fit import Fit
from models.core.measure import Measure
from models.core.model import Model
from models.core.parameters import Parameters, check_cause
from models.core.predictors import Predictor
from models.core.quantity import Quantity
from models.data.histories import Histories
from models.data.protocol import Design
from models.errors import NoEstimate
from models.numerics.arrays import Bools, Floats, Ints
from models.numerics.derivatives import Derivatives


class LogLikelihood(typing.Protocol):
    """Of a batch of samples. Row i of theta goes with sample `samples[i]`."""

    def __call__(self, theta: Floats, samples: Ints, /) -> Derivatives: ...

    def value(self, theta: Floats, samples: Ints, /) -> Floats: ...


class Sampler(typing.Protocol):
    @property
    def rows(self) -> int:
        """About how many rows a sample has."""

    def draw(self, samples: int, rng: np.random.Generator) -> Any:
        """So many samples at each theta in turn, as one batch."""


@dataclass(frozen=True, eq=False)
class Structure(ABC):
    """A model tied to the conditions of a test. `causes` is (None,) for one without separate causes."""

    model: Model
    histories: Histories
    parameters: Parameters
    causes: tuple[str | None, ...]

    @abstractmethod
    def likelihood(self, data: Any) -> LogLikelihood: ...

    @abstractmethod
    def maximise(self, data: Any, likelihood: Any, near: Floats | None, tolerance: float) -> Fit:
        """The maximum-likelihood fit of every sample. `near`, one theta or one for each, is a start known to be good.

        From it, an ascent may stop when its next step is below `tolerance` standard errors. The `likelihood` is that
        of the data.
        """

    @abstractmethod
    def simulator(self, theta: Floats, design: Design) -> Sampler:
        """For theta of shape (size,) or (points, size)."""

    @abstractmethod
    def measure(self, quantity: Quantity) -> Measure: ...

    @abstractmethod
    def check_identifiable(self, data: Any) -> None:
        """Refuse a model whose parameters no outcome of this test could tell apart."""

    @abstractmethod
    def explain(self, fit: Fit) -> NoEstimate:
        """The refusal for a single sample whose ascent found no maximum."""

    @abstractmethod
    def work_per_row(self, data: Any) -> float:
        """The cost of fitting one row of such data, in rows of a plain Weibull fit."""

    @abstractmethod
    def with_model(self, model: Model) -> "Structure":
        """Another model of its kind, tied to the same test."""

    def cells_per_row(self, design: Design) -> float:
        """How much larger a simulated row is than a life. Part of what a seed means, as `Replay.cells` is."""
        return 1

    def sample_size(self, data: Any) -> int:
        """For information criteria."""
        return int(data.units)

    @property
    def family(self) -> object:
        """What two models must share for one to be a special case of the other, known values and terms aside."""
        return self.model.distribution

    @property
    def has_bounded_likelihood(self) -> bool:
        """If not, a fit is a chosen local maximum, and a profile moves only to a ridge that the model `admits`."""
        return True

    def admits(self, data: Any, theta: Floats, samples: Ints) -> Bools:
        """Which rows of theta could be an estimate for these `samples`, were they maxima."""
        return np.ones(len(theta), dtype=bool)

    def far_starts(self, data: Any, theta: Floats) -> Floats:
        """Where the likelihood is not bounded, starts that may lead to other ridges: (samples, tries, size)."""
        return theta[:, None]

    def has_pivotal_root(self, measure: Measure, design: Design) -> bool:
        """Whether, with the quantity held at a true value, the likelihood ratio's law is free of all unknowns."""
        return False

    @property
    def size(self) -> int:
        return len(self.parameters.free)

    @property
    def predictors(self) -> list[Predictor]:
        return [block.predictor for block in self.parameters.blocks]

    @property
    def stresses(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for predictor in self.predictors for name in predictor.stresses))

    @property
    def factors(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for predictor in self.predictors for name in predictor.factors))

    @property
    def by_step(self) -> bool:
        return any(predictor.by_step for predictor in self.predictors)

    def cause_index(self, cause: str) -> int:
        check_cause(cause, self.causes)
        return self.causes.index(cause)

    def theta_from(self, values: Mapping[str | None, Mapping[str, float]]) -> Floats:
        """Theta, of shape (size,), from reported parameters by cause and name."""
        return self.parameters.theta_from(values)

    def values_at(self, theta: Floats) -> dict[str | None, dict[str, float]]:
        """The inverse of `theta_from`."""
        values: dict[str | None, dict[str, float]] = {}
        for quantity in self.parameter_quantities(known_too=True):
            values.setdefault(quantity.cause, {})[quantity.name or ""] = float(self.measure(quantity).value(theta))
        return values

    def parameter_quantities(self, known_too: bool = False) -> list[Quantity]:
        chosen = self.parameters if known_too else self.parameters.free
        return [Quantity("parameter", parameter.name, parameter.cause) for parameter in chosen]
