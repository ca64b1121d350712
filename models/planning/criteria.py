"""What a plan makes best (Han §3.4).

Each criterion is held as a loss that halves when the units double, so a ratio of losses is a ratio of units.
"""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from models.core.quantity import Quantity
from models.numerics.arrays import Floats, ignoring_float_errors
from models.planning.information import covariance_from
from models.planning.values import PlanningValues

CriterionName = Literal["use_life_variance", "determinant", "information_trace", "covariance_trace"]


class Criterion:
    """The traces and the determinant refer to the reported parameters, with the log of a constant shape."""

    def __init__(self, name: CriterionName, values: PlanningValues, quantity: Quantity) -> None:
        self._name, self._size = name, values.size
        self._reporting = values.structure.parameters.reporting
        self._gradient = values.structure.measure(quantity).gradient(values.theta)

    @ignoring_float_errors
    def loss(self, information: Floats) -> Floats:
        """For a batch of matrices; infinite where the criterion does not exist."""
        if self._name != "information_trace":
            return self.loss_of_covariance(covariance_from(information))
        working = np.linalg.inv(self._reporting)
        return _or_infinite(1 / np.einsum("bij,ij->b", information, working @ working.T))

    @ignoring_float_errors
    def loss_of_covariance(self, covariance: Floats) -> Floats:
        if self._name == "use_life_variance":
            return _or_infinite(covariance @ self._gradient @ self._gradient)
        if self._name == "covariance_trace":
            return _or_infinite(np.einsum("bij,ij->b", covariance, self._reporting.T @ self._reporting))
        sign, log_volume = np.linalg.slogdet(covariance)
        return _or_infinite(sign * np.exp((log_volume + 2 * np.linalg.slogdet(self._reporting)[1]) / self._size))

    @ignoring_float_errors
    def objective(self, loss: Floats | float) -> Floats:
        """The criterion as the literature states it: Han (3.4.1), (3.4.3) and (3.4.5)."""
        power = {"determinant": -self._size, "information_trace": -1}.get(self._name, 1)
        return np.where(np.isfinite(loss), np.power(loss, float(power)), np.nan)


@ignoring_float_errors
def averaged(losses: Iterable[tuple[float, Floats]]) -> Floats:
    """The weighted geometric mean of the losses under several truths, each given as (weight, losses).

    Its minimum has the best mean log efficiency, so a truth under which every plan is poor does not rule the choice.
    """
    (weight, first), *others = losses
    return np.exp(weight * np.log(first) + sum(share * np.log(loss) for share, loss in others)) if others else first


def _or_infinite(loss: Floats) -> Floats:
    return np.where(loss > 0, loss, np.inf)
