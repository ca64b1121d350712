"""The result of an estimator, for one sample or a batch."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Generic, Literal, Protocol, Self, TypeVar

import numpy as np

from models.core.links import LOG
from models.core.measure import Measure
from models.numerics.arrays import Bools, Floats, Ints, ignoring_float_errors, take_samples

if TYPE_CHECKING:
    from models.core.structure import Structure


class Batch(Protocol):
    """The data of a fit: one sample, or several that share their rows."""

    def take(self, samples: Ints | slice) -> Self: ...


StructureT = TypeVar("StructureT", bound="Structure")
DataT = TypeVar("DataT", bound=Batch)

# A tail that falls like x^(−1/ξ) has no mean from ξ = 1, and draws cannot find one beyond about 0.7.
_HEAVIEST_FOR_MEAN, _TAIL_DRAWS = 0.7, 300


@dataclass(frozen=True)
class NormalPrior:
    """For a positive parameter, the lognormal with this mean and standard deviation."""

    name: str
    cause: str | None
    mean: float
    standard_deviation: float


@dataclass(frozen=True)
class Prior:
    """`beliefs` are each one-shot group's chance of survival; without them the observed shares serve."""

    type: Literal["survival_beliefs", "normal"]
    beliefs: tuple[float, ...] | None = None
    parameters: tuple[NormalPrior, ...] = ()


@dataclass(frozen=True)
class Estimator:
    name: str = "mle"
    prior: Prior | None = None
    seed: int = 0


@dataclass(frozen=True, eq=False)
class LeaveOneOut:
    """Estimates without one unit of each row, (samples, rows, size), and how many units each row stands for."""

    theta: Floats
    weights: Floats
    complete: Bools

    @ignoring_float_errors
    def deviations(self, measure: Measure) -> tuple[Floats, Floats]:
        """The mean of the quantity's leave-one-out values, and that mean less each of them."""
        values = np.where(self.weights > 0, measure.value(self.theta), 0)
        mean = (self.weights * values).sum(axis=1) / self.weights.sum(axis=1)
        return mean, mean[:, None] - values

    @ignoring_float_errors
    def correct(self, measure: Measure, estimate: Floats) -> tuple[Floats, Floats]:
        """The bias-corrected estimate and its standard error: Ling (3.22) and (3.41)."""
        mean, deviations = self.deviations(measure)
        units = self.weights.sum(axis=1)
        variance = (units - 1) / units * (self.weights * deviations**2).sum(axis=1)
        return np.where(self.complete, estimate + (units - 1) * (estimate - mean), np.nan), np.sqrt(variance)


@dataclass(frozen=True, eq=False)
class Fit(Generic[StructureT, DataT]):
    """Arrays lead with the samples. `empty` marks the levels in theta that saw no failure, and so have no estimate.

    A jackknife fit carries `leave_one_out`, and a Bayes fit its posterior `draws`, of shape (samples, draws, size).
    """

    structure: StructureT
    data: DataT
    theta: Floats
    covariance: Floats
    log_likelihood: Floats
    found: Bools
    empty: Bools
    iterations: Ints
    estimator: Estimator = field(default_factory=Estimator)
    leave_one_out: LeaveOneOut | None = None
    draws: Floats | None = None

    def __len__(self) -> int:
        return len(self.theta)

    def complete(self, empty: Bools | bool = False) -> Bools:
        """The samples with an estimate of every parameter, but for those known to be `empty`."""
        return self.found & (self.empty == empty).all(axis=1)

    def take(self, samples: Ints) -> Self:
        omitting = self.leave_one_out
        return replace(
            self,
            data=self.data.take(samples),
            theta=self.theta[samples],
            covariance=self.covariance[samples],
            log_likelihood=self.log_likelihood[samples],
            found=self.found[samples],
            empty=self.empty[samples],
            iterations=self.iterations[samples],
            leave_one_out=omitting
            and LeaveOneOut(omitting.theta[samples], omitting.weights[samples], omitting.complete[samples]),
            draws=None if self.draws is None else take_samples(self.draws, samples),
        )

    @ignoring_float_errors
    def estimate(self, measure: Measure) -> Floats:
        """The estimator's own value of a quantity; NaN where it has none."""
        if measure.is_known:
            return measure.value(self.theta)
        if self.draws is not None:
            return self._posterior_moment(measure, np.mean, _HEAVIEST_FOR_MEAN)
        value = measure.value(self.theta)
        if self.leave_one_out is not None:
            value = np.clip(self.leave_one_out.correct(measure, value)[0], measure.link.least, measure.link.most)
        return np.where(self.rests_on_empty_cell(measure), np.nan, value)

    def _posterior_moment(self, measure: Measure, moment: Callable[..., Floats], heaviest: float) -> Floats:
        """NaN where the tail, by Hill's estimate of its weight, is too long for the draws' moment to mean anything."""
        assert self.draws is not None
        linked = measure.linked(self.draws)
        top = np.partition(linked, -_TAIL_DRAWS, axis=1)[:, -_TAIL_DRAWS:]
        stable = (top.mean(axis=1) - top[:, 0] < heaviest) | (measure.link is not LOG)
        return np.where(stable, moment(measure.link.value(linked), axis=1), np.nan)

    @ignoring_float_errors
    def linked_estimate(self, measure: Measure) -> Floats:
        if self.draws is not None or self.leave_one_out is not None:
            return measure.link.linked(self.estimate(measure))
        return np.where(self.rests_on_empty_cell(measure), np.nan, measure.linked(self.theta))

    @ignoring_float_errors
    def rests_on_empty_cell(self, measure: Measure) -> Bools:
        if not self.empty.any():
            return np.zeros(len(self), dtype=bool)
        return np.asarray((self.empty & measure.involved & ~(np.abs(measure.gradient(self.theta)) < 1e-6)).any(axis=1))

    @ignoring_float_errors
    def linked_error(self, measure: Measure) -> Floats:
        """The standard error on the link's scale, by the delta method."""
        gradient = np.where(measure.involved, measure.gradient(self.theta), 0)
        error = np.sqrt(np.einsum("bi,bij,bj->b", gradient, self.covariance, gradient))
        return np.where(self.rests_on_empty_cell(measure), np.nan, error)

    @ignoring_float_errors
    def standard_error(self, measure: Measure) -> Floats:
        if self.draws is not None:
            return self._posterior_moment(measure, np.std, _HEAVIEST_FOR_MEAN / 2)
        if self.leave_one_out is not None:
            error = self.leave_one_out.correct(measure, measure.value(self.theta))[1]
            return np.where(self.rests_on_empty_cell(measure), np.nan, error)
        return self.linked_error(measure) * measure.link.slope(measure.linked(self.theta))
