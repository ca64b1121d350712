"""What a computation may read: stored data sets and results, with recent ones kept in memory."""

from dataclasses import dataclass
from typing import Any, Protocol

from app.datasets import Dataset
from app.schemas.base import Computation
from app.settings import Limits
from app.wording import Wording
from models.core.fit import Fit
from models.intervals.limits import IntervalInputs


@dataclass(frozen=True, eq=False)
class Fitted:
    """A stored fit, read from its record. `fit` holds one sample."""

    id: str
    dataset_id: str
    dataset: Dataset
    fit: Fit

    @property
    def wording(self) -> Wording:
        return Wording(self.fit.structure, self.dataset.time_unit, self.dataset.stress_units)

    def inputs(self) -> IntervalInputs:
        return IntervalInputs(self.fit, lambda: self.dataset.replay)


class Library(Protocol):
    """Each method refuses with not_found, or with not_ready for a computation that has no result."""

    @property
    def limits(self) -> Limits: ...

    def dataset(self, dataset_id: str) -> Dataset: ...

    def fitted(self, fit_id: str) -> Fitted: ...

    def done(self, type: str | None, computation_id: str) -> Computation: ...

    def result(self, type: str, computation_id: str) -> dict[str, Any]: ...
