"""The histogram of a quantity's simulated estimates."""

import numpy as np

from app.schemas.intervals import Histogram
from app.schemas.quantity import QuantitySpec
from models.core.links import LOG
from models.core.measure import Measure
from models.numerics.arrays import Floats, ignoring_float_errors


@ignoring_float_errors
def histogram_of(measure: Measure, linked: Floats, bins: int = 50) -> Histogram | None:
    """From estimates on the link's scale. There is none if they do not vary."""
    logarithmic = measure.link is LOG
    values = linked if logarithmic else measure.link.value(linked)
    values = values[np.abs(values) < (300 if logarithmic else np.inf)]
    low, high = np.quantile(values, [0.005, 0.995]) if len(values) else (0, 0)
    if not high - low > 1e-12 * abs(high):
        return None
    counts, edges = np.histogram(values, bins, (low, high))
    return Histogram(
        quantity=QuantitySpec.of(measure.quantity),
        logarithmic=logarithmic,
        edges=(np.exp(edges) if logarithmic else edges).tolist(),
        counts=counts.tolist(),
    )
