"""Information criteria."""

import math
from dataclasses import dataclass

from models.core.fit import Fit


@dataclass(frozen=True)
class Criteria:
    """The sample size counts units, or readings. AICc does not exist with too few of them, and is then NaN."""

    aic: float
    aicc: float
    bic: float

    @classmethod
    def of(cls, fit: Fit) -> "Criteria":
        size, units, deviance = (
            fit.structure.size,
            fit.structure.sample_size(fit.data),
            -2 * float(fit.log_likelihood[0]),
        )
        correction = 2 * size * (size + 1) / (units - size - 1) if units > size + 1 else math.nan
        return cls(deviance + 2 * size, deviance + 2 * size + correction, deviance + size * math.log(units))
