"""How a parameter such as ln scale depends on the conditions: offset + columns · coefficients."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from models.core.model import FactorTerm, Levels, ProductTerm, Ratios, Scale, Terms, simple_terms
from models.core.stress_laws import STRESS_LAWS, Term
from models.data.histories import Conditions, Histories
from models.errors import InvalidInput, NotApplicable, TooLarge
from models.numerics.arrays import Bools, Floats, group_rows

_MOST_LEVELS = 100
_MOST_COLUMNS = 2000


class Coefficient(NamedTuple):
    """What one column of a predictor means. `place` is the part of its name in brackets.

    A `level` is reported on its own scale, such as a scale itself. An `intercept` and the slopes are on the link's.
    """

    kind: Literal["level", "step_level", "intercept", "slope", "energy", "contrast", "product"]
    place: str = ""

    @property
    def is_level(self) -> bool:
        return self.kind in ("level", "step_level")


class Predictor(ABC):
    by_step: ClassVar[bool] = False

    @property
    @abstractmethod
    def coefficients(self) -> tuple[Coefficient, ...]: ...

    @property
    def stresses(self) -> tuple[str, ...]:
        return ()

    @property
    def factors(self) -> tuple[str, ...]:
        return ()

    @abstractmethod
    def columns(self, conditions: Conditions) -> tuple[Floats, Floats]:
        """The columns, on a new last axis, and the offset."""


class Constant(Predictor):
    coefficients = (Coefficient("level"),)

    def columns(self, conditions: Conditions) -> tuple[Floats, Floats]:
        return np.ones((*conditions.step.shape, 1)), np.zeros(conditions.step.shape)


@dataclass(frozen=True)
class PerStep(Predictor):
    steps: int
    by_step = True

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        return tuple(Coefficient("step_level", str(step + 1)) for step in range(self.steps))

    def columns(self, conditions: Conditions) -> tuple[Floats, Floats]:
        return np.eye(self.steps)[conditions.step], np.zeros(conditions.step.shape)


@dataclass(frozen=True)
class KnownRatios(Predictor):
    ratios: tuple[float, ...]
    by_step = True
    coefficients = (Coefficient("level"),)

    def columns(self, conditions: Conditions) -> tuple[Floats, Floats]:
        return np.ones((*conditions.step.shape, 1)), np.log(self.ratios)[conditions.step]


def _is_level(conditions: Conditions, factor: str, level: str) -> Bools:
    labels = conditions.factors[factor]
    code = labels.names.index(level) if level in labels.names else -2
    return np.broadcast_to(labels.codes == code, conditions.step.shape)


@dataclass(frozen=True, eq=False)
class PerLevel(Predictor):
    """A free level at each distinct condition. `values` and `labels` hold each stress and factor at each of them."""

    values: Mapping[str, Floats]
    labels: Mapping[str, Sequence[str]]
    count: int

    @classmethod
    def of(cls, histories: Histories, names: Sequence[str]) -> "PerLevel":
        if not names:
            raise NotApplicable("The data name no stress, so there are no levels. Use scale 'constant' or 'per_step'.")
        if unknown := set(names) - {*histories.stress, *histories.factors}:
            raise InvalidInput.at("model", f"There is no stress or factor named '{min(unknown)}'.")
        if histories.moves(names):
            raise NotApplicable("A ramp or a cycle has no one level of stress. Use a stress law.")
        stress = {name: histories.stress[name].ravel() for name in names if name in histories.stress}
        factors = {name: histories.factors[name] for name in names if name in histories.factors}
        codes = [np.repeat(levels.codes, histories.steps) for levels in factors.values()]
        member, _ = group_rows([*codes, *stress.values()], histories.ends.size)
        if len(member) > _MOST_LEVELS:
            raise TooLarge(f"{len(member)} stress levels are more than {_MOST_LEVELS} free scales. Use a stress law.")
        labels = {
            name: [at.names[code] for code in at.codes[member // histories.steps]] for name, at in factors.items()
        }
        return cls({name: values[member] for name, values in stress.items()}, labels, len(member))

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        def place(level: int) -> str:
            labelled = [f"{name}={at[level]}" for name, at in self.labels.items()]
            return ",".join(labelled + [f"{name}={at[level]:.15g}" for name, at in self.values.items()])

        return tuple(Coefficient("level", place(level)) for level in range(self.count))

    @property
    def stresses(self) -> tuple[str, ...]:
        return tuple(self.values)

    @property
    def factors(self) -> tuple[str, ...]:
        return tuple(self.labels)

    def columns(self, conditions: Conditions) -> tuple[Floats, Floats]:
        match = np.ones((*conditions.step.shape, self.count), dtype=bool)
        for name, values in self.values.items():
            match &= conditions.stress[name][..., None] == values
        for name, labels in self.labels.items():
            match &= np.stack([_is_level(conditions, name, label) for label in labels], axis=-1)
        if not match.any(axis=-1).all():
            tested = "; ".join(coefficient.place for coefficient in self.coefficients)
            raise InvalidInput.at("at", f"This model knows only the tested levels ({tested}). Use a stress law.")
        return match.astype(float), np.zeros(conditions.step.shape)


class _Indicator(NamedTuple):
    factor: str
    level: str


_Column = tuple[Term | _Indicator, ...]


def _place(column: _Column) -> str:
    return "*".join(part.stress if isinstance(part, Term) else f"{part.factor}={part.level}" for part in column)


def _coefficient(column: _Column) -> Coefficient:
    first, place = column[0], _place(column)
    if len(column) > 1:
        return Coefficient("product", place)
    if isinstance(first, _Indicator):
        return Coefficient("contrast", place)
    return Coefficient("energy" if STRESS_LAWS[first.law].thermal else "slope", place)


def _parts(term: Term | FactorTerm, histories: Histories) -> Sequence[Term | _Indicator]:
    if isinstance(term, Term):
        if term.stress not in histories.stress:
            known = ", ".join(histories.stress) or "none; give each row or step a stress"
            hint = " It is a factor: use a term {factor}." if term.stress in histories.factors else ""
            raise InvalidInput.at(
                "model", f"There is no stress named '{term.stress}'. The stresses are: {known}.{hint}"
            )
        if histories.moves([term.stress]):
            term.check_ramps(*histories.stress_range(term.stress))
        return [term]
    if term.factor not in histories.factors:
        known = ", ".join(histories.factors) or "none"
        raise InvalidInput.at("model", f"There is no factor named '{term.factor}'. The factors are: {known}.")
    levels = histories.factors[term.factor].names
    if term.reference not in (None, *levels):
        message = f"The factor '{term.factor}' has no level '{term.reference}'. It has: {', '.join(levels[:20])}."
        raise InvalidInput.at("model", message)
    return [_Indicator(term.factor, level) for level in levels if level != (term.reference or levels[0])]


@dataclass(frozen=True, eq=False)
class LogLinear(Predictor):
    """An intercept, and a slope for each of `slopes`: a product of stress laws and indicators of factors' levels."""

    terms: Terms
    slopes: tuple[_Column, ...]

    @classmethod
    def of(cls, terms: Terms, histories: Histories) -> "LogLinear":
        slopes: list[_Column] = []
        for term in terms:
            parts = [_parts(each, histories) for each in (term.terms if isinstance(term, ProductTerm) else [term])]
            if len(slopes) + np.prod([len(each) for each in parts], dtype=float) > _MOST_COLUMNS:
                raise TooLarge(f"These terms have more than {_MOST_COLUMNS:,} coefficients. Merge levels.")
            slopes += product(*parts)
        places = [sorted(_place(column).split("*")) for column in slopes]
        factors = [term.factor for term in terms if isinstance(term, FactorTerm)]
        repeated = [_place(column) for column, place in zip(slopes, places, strict=True) if places.count(place) > 1]
        if repeated := [name for name in factors if factors.count(name) > 1] + repeated:
            raise InvalidInput.at("model", f"'{repeated[0]}' has two terms. Give each stress, factor or product one.")
        return cls(terms, tuple(slopes))

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        return (Coefficient("intercept"), *map(_coefficient, self.slopes))

    @property
    def stresses(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(term.stress for term in simple_terms(self.terms) if isinstance(term, Term)))

    @property
    def factors(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(term.factor for term in simple_terms(self.terms) if isinstance(term, FactorTerm)))

    def columns(self, conditions: Conditions) -> tuple[Floats, Floats]:
        columns, offset = np.ones((*conditions.step.shape, 1 + len(self.slopes))), np.zeros(conditions.step.shape)
        for index, slope in enumerate(self.slopes, start=1):
            for part in slope:
                if isinstance(part, Term):
                    columns[..., index] *= part.transform(conditions.stress[part.stress])
                else:
                    columns[..., index] *= _is_level(conditions, part.factor, part.level)
        for term in self.terms:
            if isinstance(term, Term):
                offset += term.offset(conditions.stress[term.stress])
        return columns, offset


def predictor_of(scale: Scale, histories: Histories) -> Predictor:
    """The predictor that a model names, for a test with these histories."""
    if scale in ("constant", ()):
        return Constant()
    if isinstance(scale, tuple):
        return LogLinear.of(scale, histories)
    if scale == "per_level" or isinstance(scale, Levels):
        return PerLevel.of(histories, scale.names if isinstance(scale, Levels) else list(histories.stress))
    if histories.moves(histories.stress):
        raise NotApplicable("A ramp or a cycle has no one scale for its step. Use a stress law.")
    if not histories.share_one_path:
        raise NotApplicable(
            "A scale for each step needs one stress history for all units, but these units ran several. "
            "Use a stress law, or scale 'per_level'."
        )
    if not isinstance(scale, Ratios):
        return PerStep(histories.steps)
    if len(scale.values) != histories.steps:
        raise InvalidInput.at("model.scale.ratios", f"Give one ratio for each of the {histories.steps} steps.")
    return KnownRatios(scale.values)
