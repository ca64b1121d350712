"""How ln scale or ln shape depends on the conditions: offset + basis · coefficients."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from models.core.stress_laws import Term
from models.data.life_data import Histories
from models.errors import InvalidInput, NotApplicable, TooLarge
from models.numerics.arrays import Floats, Ints, group_rows

_MOST_LEVELS = 100


class Predictor(ABC):
    """`names` are the reported parameters. If `positive`, each is the exponential of its coefficient."""

    names: tuple[str, ...]
    positive: ClassVar[bool] = True
    by_step: ClassVar[bool] = False

    @property
    def stresses(self) -> tuple[str, ...]:
        return ()

    @property
    def reporting(self) -> Floats:
        """The matrix from working coefficients to the reported ones."""
        return np.eye(len(self.names))

    @abstractmethod
    def basis(self, stress: Mapping[str, Floats], step: Ints) -> tuple[Floats, Floats]:
        """The basis, with the coefficients on a new last axis, and the offset. `step` counts from 0."""

    def over(self, histories: Histories) -> tuple[Floats, Floats]:
        return self.basis(histories.stress, histories.step_index)


@dataclass(frozen=True)
class Constant(Predictor):
    names: tuple[str, ...]

    def basis(self, stress: Mapping[str, Floats], step: Ints) -> tuple[Floats, Floats]:
        return np.ones((*step.shape, 1)), np.zeros(step.shape)


@dataclass(frozen=True)
class PerStep(Predictor):
    names: tuple[str, ...]
    by_step = True

    def basis(self, stress: Mapping[str, Floats], step: Ints) -> tuple[Floats, Floats]:
        return np.eye(len(self.names))[step], np.zeros(step.shape)


@dataclass(frozen=True)
class KnownRatios(Predictor):
    ratios: tuple[float, ...]
    names: tuple[str, ...] = ("scale",)
    by_step = True

    def basis(self, stress: Mapping[str, Floats], step: Ints) -> tuple[Floats, Floats]:
        return np.ones((*step.shape, 1)), np.log(self.ratios)[step]


@dataclass(frozen=True, eq=False)
class PerLevel(Predictor):
    """A free scale at each distinct stress condition. `levels` holds each stress at each of them."""

    names: tuple[str, ...]
    levels: Mapping[str, Floats]

    @classmethod
    def of(cls, histories: Histories) -> "PerLevel":
        if not histories.stress:
            raise NotApplicable("The data name no stress, so there are no levels. Use scale 'constant' or 'per_step'.")
        member, _ = group_rows([values.ravel() for values in histories.stress.values()], histories.ends.size)
        if len(member) > _MOST_LEVELS:
            raise TooLarge(f"{len(member)} stress levels are more than {_MOST_LEVELS} free scales. Use a stress law.")
        levels = {name: values.ravel()[member] for name, values in histories.stress.items()}
        labels = (",".join(f"{name}={at[i]:.15g}" for name, at in levels.items()) for i in range(len(member)))
        return cls(tuple(f"scale[{label}]" for label in labels), levels)

    @property
    def stresses(self) -> tuple[str, ...]:
        return tuple(self.levels)

    def basis(self, stress: Mapping[str, Floats], step: Ints) -> tuple[Floats, Floats]:
        match = np.all([stress[name][..., None] == levels for name, levels in self.levels.items()], axis=0)
        if not match.any(axis=-1).all():
            raise InvalidInput.at(
                "at", f"A per_level model knows only the tested levels ({', '.join(self.names)}). Use a stress law."
            )
        return match.astype(float), np.zeros(step.shape)


@dataclass(frozen=True, eq=False)
class LogLinear(Predictor):
    """Terms are centred and scaled inside, so that the solver sees the same problem in any units."""

    names: tuple[str, ...]
    terms: tuple[Term, ...]
    centre: Floats
    spread: Floats
    positive = False

    @classmethod
    def of(cls, terms: tuple[Term, ...], histories: Histories, prefix: str = "") -> "LogLinear":
        stresses = [term.stress for term in terms]
        for name in stresses:
            if name not in histories.stress:
                known = ", ".join(histories.stress) or "none; give each row or step a stress"
                raise InvalidInput.at("model", f"There is no stress named '{name}'. The stresses are: {known}.")
            if stresses.count(name) > 1:
                raise InvalidInput.at("model", f"'{name}' has two terms. Give each stress one law.")
        values = [term.transform(histories.stress[term.stress]) for term in terms]
        low, high = np.array([[column.min(), column.max()] for column in values]).T
        names = (f"{prefix}intercept", *(f"{prefix}coef[{name}]" for name in stresses))
        return cls(names, terms, (low + high) / 2, np.where(high > low, (high - low) / 2, 1.0))

    @property
    def stresses(self) -> tuple[str, ...]:
        return tuple(term.stress for term in self.terms)

    @property
    def reporting(self) -> Floats:
        matrix = np.diag([1.0, *(1 / self.spread)])
        matrix[0, 1:] = -self.centre / self.spread
        return matrix

    def basis(self, stress: Mapping[str, Floats], step: Ints) -> tuple[Floats, Floats]:
        basis, offset = np.ones((*step.shape, len(self.names))), np.zeros(step.shape)
        for index, term in enumerate(self.terms):
            basis[..., index + 1] = (term.transform(stress[term.stress]) - self.centre[index]) / self.spread[index]
            offset += term.offset(stress[term.stress])
        return basis, offset
