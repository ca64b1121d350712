"""The log-likelihood of all of theta, as a sum of parts that can be maximised one by one."""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from models.core.structure import LogLikelihood
from models.data.life_data import LifeData
from models.life.bases import Bases, bases_of
from models.life.general_likelihood import GeneralLikelihood
from models.life.laws import CauseLaw
from models.life.plain_likelihood import PlainLikelihood
from models.numerics.arrays import Floats, Ints, ignoring_float_errors
from models.numerics.derivatives import Derivatives


class Part:
    """The likelihood of consecutive `laws`, as a function of their own coordinates of theta, which lie at `place`."""

    def __init__(self, laws: Sequence[CauseLaw], bases: Sequence[Sequence[Bases]], data: LifeData) -> None:
        self.laws, self.bases, self.data = laws, bases, data
        self.place = slice(laws[0].place.start, laws[-1].place.stop)
        self._curved = [block for law in laws for block in law.blocks if not block.is_linear]

    @cached_property
    def _of_coefficients(self) -> LogLikelihood:
        if len(self.laws) == 1 and self.laws[0].is_plain:
            return PlainLikelihood(self.bases[0][0], self.data)
        return GeneralLikelihood(self.laws, self.bases, self.data)

    def in_single_precision(self) -> LogLikelihood | None:
        """A quicker likelihood that is good to about six digits, for finding a start; if there is one."""
        exact = self._of_coefficients
        return exact.in_single_precision() if isinstance(exact, PlainLikelihood) and not self._curved else None

    def local(self, place: slice) -> slice:
        """Where some coordinates of theta lie among this part's own."""
        return slice(place.start - self.place.start, place.stop - self.place.start)

    def whole(self, own: Floats) -> Floats:
        """Enough of a theta for this part's blocks to read."""
        return np.pad(own, ((0, 0), (self.place.start, 0)))

    def _coefficients(self, own: Floats) -> Floats:
        if not self._curved:
            return own
        theta = self.whole(own)
        return np.concatenate([block.coefficients(theta) for law in self.laws for block in law.blocks], axis=1)

    def off_boundary(self, own: Floats) -> Floats:
        own = own.copy("K")
        for block in self._curved:
            own[:, self.local(block.place)] = block.off_boundary(own[:, self.local(block.place)])
        return own

    def value(self, own: Floats, samples: Ints) -> Floats:
        return self._of_coefficients.value(self._coefficients(own), samples)

    def __call__(self, own: Floats, samples: Ints) -> Derivatives:
        derivatives = self._of_coefficients(self._coefficients(own), samples)
        for block in self._curved:
            block.pull_back(own[:, self.local(block.place)], derivatives, self.local(block.place))
        return derivatives


class LifeLikelihood:
    """Independent causes add, and each is a part of its own, unless a failure's cause or its time is in doubt.

    `causes` has a part for each cause in any case. Where they do not add, these are only rough views, good for a start.
    """

    def __init__(self, laws: Sequence[CauseLaw], data: LifeData) -> None:
        self._laws, self._data = laws, data
        self._bases = [bases_of(law, data.histories) for law in laws]
        self.splits = len(laws) == 1 or not (data.has_intervals or data.has_masked_causes)
        self.parts = self.causes if self.splits else [Part(laws, self._bases, data)]

    @cached_property
    def causes(self) -> list[Part]:
        several = len(self._laws) > 1
        return [
            Part([law], [bases], self._data.for_cause(cause) if several else self._data)
            for cause, (law, bases) in enumerate(zip(self._laws, self._bases, strict=True))
        ]

    def value(self, theta: Floats, samples: Ints) -> Floats:
        return reduce(np.add, (part.value(theta[:, part.place], samples) for part in self.parts))

    @ignoring_float_errors
    def __call__(self, theta: Floats, samples: Ints) -> Derivatives:
        if len(self.parts) == 1:
            return self.parts[0](theta, samples)
        total = Derivatives.zeros(*theta.shape)
        for part in self.parts:
            place = part.place
            value, total.gradient[:, place], total.hessian[:, place, place] = part(theta[:, place], samples)
            total.value[:] += value
        return total
