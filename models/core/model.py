"""A model as a user names it, before it is tied to any test."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from models.core.stress_laws import Term


@dataclass(frozen=True)
class FactorTerm:
    """A coefficient for each level but the `reference`, which defaults to the first in sorted order."""

    factor: str
    reference: str | None = None


@dataclass(frozen=True)
class ProductTerm:
    terms: tuple[Term | FactorTerm, ...]


Terms = tuple[Term | FactorTerm | ProductTerm, ...]


@dataclass(frozen=True)
class Ratios:
    values: tuple[float, ...]


@dataclass(frozen=True)
class Levels:
    """A free scale for each tested combination of these stresses and factors."""

    names: tuple[str, ...]


Scale = Literal["constant", "per_step", "per_level"] | Ratios | Levels | Terms
KnownValues = tuple[tuple[str, float], ...]


def simple_terms(terms: Terms) -> Iterator[Term | FactorTerm]:
    """The terms, with each product taken apart."""
    for term in terms:
        yield from term.terms if isinstance(term, ProductTerm) else (term,)


@dataclass(frozen=True)
class CauseChoice:
    """What differs for one cause. None keeps the model's own choice, and `fixed` adds to the model's."""

    cause: str
    distribution: str | None = None
    scale: Scale | None = None
    shape: Terms | None = None
    fixed: KnownValues = ()


@dataclass(frozen=True)
class Degradation:
    """A unit has failed when its reading is past the `limit`. The path is that of the reading's `response`."""

    limit: float
    response: str = "identity"


@dataclass(frozen=True)
class Model:
    """With `degradation`, life follows from the paths of readings, and `distribution` is just that word."""

    distribution: str
    scale: Scale = "constant"
    shape: Terms = ()
    pooled: bool = False
    fixed: KnownValues = ()
    susceptible_fraction: bool = False
    threshold: bool = False
    populations: int = 1
    ordered: bool = False
    by_cause: tuple[CauseChoice, ...] = ()
    degradation: Degradation | None = None

    @property
    def scale_terms(self) -> Terms:
        return self.scale if isinstance(self.scale, tuple) else ()

    @property
    def stress_terms(self) -> tuple[Term, ...]:
        """The scale's stress laws, products aside."""
        return tuple(term for term in self.scale_terms if isinstance(term, Term))

    @property
    def is_extended(self) -> bool:
        """Whether lives are more than one plain distribution."""
        return self.susceptible_fraction or self.threshold or self.populations > 1

    def unextended(self) -> "Model":
        return replace(self, susceptible_fraction=False, threshold=False, populations=1)

    def for_cause(self, cause: str | None) -> "Model":
        own = next((choice for choice in self.by_cause if choice.cause == cause), CauseChoice(""))
        return replace(
            self,
            distribution=own.distribution or self.distribution,
            scale=own.scale or self.scale,
            shape=self.shape if own.shape is None else own.shape,
            fixed=tuple((dict(self.fixed) | dict(own.fixed)).items()),
            by_cause=(),
        )
