"""The scales g on which a reading may follow its path."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.numerics.arrays import Floats


@dataclass(frozen=True)
class Response:
    """`log_slope` is ln g′, which puts the likelihood on the scale of the readings."""

    name: str
    label: str
    use: str
    transform: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]
    log_slope: Callable[[Floats], Floats]
    needs_positive: bool = True


RESPONSES: dict[str, Response] = {
    response.name: response
    for response in (
        Response("identity", "reading", "Changes by amounts.", np.asarray, np.asarray, np.zeros_like, False),
        Response("log", "log reading", "Changes by shares, as in decay.", np.log, np.exp, lambda value: -np.log(value)),
        # With its sign kept, so that a replay which falls below 0 is still a sample of the model.
        Response(
            "sqrt",
            "square root of the reading",
            "Between the two.",
            lambda value: np.sign(value) * np.sqrt(np.abs(value)),
            lambda root: root * np.abs(root),
            lambda value: -np.log(4 * np.abs(value)) / 2,
        ),
    )
}
