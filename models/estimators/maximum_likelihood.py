"""Maximum likelihood, for one sample or a batch."""

from typing import Any

from models.core.fit import Fit
from models.core.structure import Structure
from models.numerics.arrays import Floats

# A refit that starts near its answer can stop sooner: the last step leaves an error of about this squared.
REFIT_TOLERANCE = 1e-3


def maximum_likelihood(
    structure: Structure, data: Any, near: Floats | None = None, tolerance: float = REFIT_TOLERANCE
) -> Fit:
    """Fit every sample of `data`. `near`, one theta or one for each sample, is a start known to be good."""
    return structure.maximise(data, structure.likelihood(data), near, tolerance)
