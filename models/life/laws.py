"""The law of one cause of failure: its distribution, and the blocks of theta that it reads."""

from dataclasses import dataclass, replace

import numpy as np

from models.core.links import LOG, LOGIT, Link
from models.core.model import Model
from models.core.ordering import OrderedBlock
from models.core.parameters import Block
from models.core.predictors import Constant, Predictor, predictor_of
from models.data.histories import Histories
from models.errors import InvalidInput, NotApplicable
from models.life.distributions import DISTRIBUTIONS, Distribution

# The ln scale of a level that saw no failure. It stands in for infinity, which would turn 0 · ∞ to NaN.
NEVER_FAILS = 400.0


@dataclass(frozen=True, eq=False)
class Population:
    distribution: Distribution
    scale: Block
    shape: Block | None

    @property
    def blocks(self) -> tuple[Block, ...]:
        return (self.scale, self.shape) if self.shape else (self.scale,)

    @property
    def place(self) -> slice:
        return slice(self.scale.start, self.blocks[-1].place.stop)

    @property
    def has_free_shape(self) -> bool:
        return self.shape is not None and self.shape.size > 0

    @property
    def exponential_power(self) -> float | None:
        """The power of the exposure that is exponential, if the known values make one so."""
        if self.shape is None:
            return 1.0
        known = self.shape.parameters[0].fixed if self.shape.is_constant else None
        reduces = self.distribution.name == "weibull" or (known == 1 and self.distribution.exponential_at_unit_shape)
        return known if reduces else None


@dataclass(frozen=True, eq=False)
class CauseLaw:
    """F(t) = `susceptible` · Σ weight · F₀((t − `threshold`) / scale), over one population or two.

    A block that the model lacks, or whose known value has no effect, is None here. `blocks` lists even the latter.
    """

    name: str | None
    model: Model
    blocks: tuple[Block, ...]
    populations: tuple[Population, ...]
    weight: Block | None = None
    susceptible: Block | None = None
    threshold: Block | None = None

    @classmethod
    def of(cls, model: Model, histories: Histories, name: str | None, start: int) -> "CauseLaw":
        """`model` is this cause's own, and `start` the first coordinate of theta that is not yet taken."""
        distribution, known = DISTRIBUTIONS[model.distribution], dict(model.fixed)
        blocks: list[Block] = []

        def add(role: str, predictor: Predictor, link: Link = LOG, population: int = 1) -> Block:
            first = blocks[-1].place.stop if blocks else start
            block = Block.of(role, predictor, histories.tested, known, first, name, link, population)
            blocks.append(OrderedBlock.from_block(block) if role == "scale" and model.ordered else block)
            return blocks[-1]

        def population(number: int) -> Population:
            scale = add("scale", predictor_of(model.scale, histories), population=number)
            if not distribution.has_shape:
                return Population(distribution, scale, None)
            return Population(distribution, scale, add("shape", _shape(model, histories), population=number))

        def share(role: str) -> Block | None:
            block = add(role, Constant(), LOGIT)
            return None if known.get(role) == 1 else block

        if model.ordered and model.is_extended:
            raise NotApplicable("Ordered scales need one plain distribution: no threshold, fraction or populations.")
        populations = [population(1)]
        if model.populations == 2:
            populations.append(population(2))
        if model.populations == 2 and known.get("weight") == 1:
            # Nothing can be learnt of a population that has no units, so only what is known of it is listed.
            unused = populations.pop().blocks
            blocks[-len(unused) :] = [replace(each, start=blocks[-len(unused) - 1].place.stop) for each in unused]
            blocks[:] = [each for each in blocks if each.parameters[0].population == 1 or not each.size]
        weight = share("weight") if model.populations == 2 else None
        susceptible = share("susceptible_fraction") if model.susceptible_fraction else None
        threshold = add("threshold", Constant()) if model.threshold else None
        return cls(name, model, tuple(blocks), tuple(populations), weight, susceptible, threshold)

    @property
    def place(self) -> slice:
        return slice(self.blocks[0].start, self.blocks[-1].place.stop)

    @property
    def size(self) -> int:
        return int(self.place.stop - self.place.start)

    @property
    def distribution(self) -> Distribution:
        return self.populations[0].distribution

    @property
    def scale(self) -> Block:
        return self.populations[0].scale

    @property
    def shape(self) -> Block | None:
        return self.populations[0].shape

    @property
    def extensions(self) -> tuple[Block, ...]:
        return tuple(block for block in (self.weight, self.susceptible, self.threshold) if block)

    @property
    def is_plain(self) -> bool:
        return not self.extensions

    def plain(self) -> "CauseLaw":
        """Its first population alone, on the same coordinates of theta."""
        return CauseLaw(self.name, self.model.unextended(), self.populations[0].blocks, self.populations[:1])

    @property
    def has_constant_hazard(self) -> bool:
        return self.is_plain and self.populations[0].exponential_power == 1

    @property
    def has_bounded_likelihood(self) -> bool:
        """A free shape lets a density grow without end: just past a threshold, or as a population shrinks."""
        may_spike = self.weight is not None or (self.threshold is not None and self.threshold.size > 0)
        return not (may_spike and any(each.has_free_shape for each in self.populations))

    def has_free_levels(self, histories: Histories) -> bool:
        """Whether all that is free is levels of life, each of which would be infinite if it saw no failure.

        Under steps with a shape that is not so: exposure in a step without failures still ages the units for the next.
        """
        if not self.is_plain or self.populations[0].has_free_shape or not self.scale.has_levels:
            return False
        return self.has_constant_hazard or self.scale.size == 1 or histories.steps == 1


def _shape(model: Model, histories: Histories) -> Predictor:
    predictor = predictor_of(model.shape, histories)
    for name in predictor.stresses:
        if histories.changes_in_time(name):
            raise NotApplicable(
                f"Cumulative exposure keeps one shape through a unit's life, but '{name}' changes in steps. "
                "Use shape 'constant', or let it depend on stresses that each unit keeps."
            )
    return predictor


def laws_of(model: Model, histories: Histories, causes: tuple[str | None, ...]) -> tuple[CauseLaw, ...]:
    """One for each cause, on consecutive coordinates of theta. What the model names must exist."""
    for choice in model.by_cause:
        if choice.cause not in causes:
            known = ", ".join(filter(None, causes)) or "none that are separate"
            raise InvalidInput.at("model.by_cause", f"There is no cause '{choice.cause}'. The causes are: {known}.")
    laws: list[CauseLaw] = []
    for cause in causes:
        laws.append(CauseLaw.of(model.for_cause(cause), histories, cause, laws[-1].place.stop if laws else 0))
    _check_used(model, laws, "model")
    for choice in model.by_cause:
        own = replace(model, shape=choice.shape or (), fixed=choice.fixed)
        _check_used(own, [laws[causes.index(choice.cause)]], f"model.by_cause.{choice.cause}")
    return tuple(laws)


def _check_used(model: Model, laws: list[CauseLaw], field: str) -> None:
    if model.shape and not any(law.shape for law in laws):
        raise InvalidInput.at(f"{field}.shape", "The exponential has no shape. Leave it out, or use the Weibull.")
    names = list(dict.fromkeys(each.name for law in laws for block in law.blocks for each in block.parameters))
    for name, _ in model.fixed:
        if name not in names:
            raise InvalidInput.at(f"{field}.fixed", f"The model has no parameter '{name}'. It has: {', '.join(names)}.")
    for law in laws:
        for shape in filter(None, (each.shape for each in law.populations)):
            if shape.is_constant and not np.abs(shape.origin).max() < 10:
                raise InvalidInput.at(f"{field}.fixed", "A known shape must lie between 0.00005 and 20,000.")
