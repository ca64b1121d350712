"""A model's parameters in named blocks, each free or known, and the one map to and from the working vector theta.

Theta holds only what is free. Known values become offsets, so that nothing downstream has to tell the two apart.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from models.core.links import IDENTITY, LOG, Link
from models.core.predictors import Coefficient, Constant, Predictor
from models.data.histories import Conditions
from models.errors import InvalidInput
from models.numerics.arrays import Floats, ignoring_float_errors
from models.numerics.derivatives import Derivatives

# Enough tested conditions to fit a block to, however many a table has.
_MOST_CONDITIONS = 2000


@dataclass(frozen=True)
class Parameter:
    """`role` is what its block decides, such as "scale"; `fixed` is its value if that is known."""

    name: str
    cause: str | None
    link: Link
    role: str
    coefficient: Coefficient
    population: int = 1
    fixed: float | None = None

    def __str__(self) -> str:
        return self.name if self.cause is None else f"{self.name} of cause {self.cause}"

    @ignoring_float_errors
    def linked(self, value: float, field: str) -> float:
        """A stated value on the link's scale, or a refusal. A share may be 1."""
        link = self.link
        if not (link.least < value <= link.most or (link.closed and value == link.least)):
            allowed = f"{'at least' if link.closed else 'above'} {link.least:g}"
            allowed += f" and at most {link.most:g}" if np.isfinite(link.most) else ""
            raise InvalidInput.at(field, f"{self} must be {allowed}, not {value:g}.")
        return float(link.linked(np.array(value)))


def parameter_name(role: str, coefficient: Coefficient, population: int) -> str:
    """As in scale[2], intercept, coef[volts], shape_coef[volts] and scale_2."""
    stem = role
    if not coefficient.is_level:
        stem = "intercept" if coefficient.kind == "intercept" else "coef"
        stem = stem if role == "scale" else f"{role}_{stem}"
    return stem + (f"_{population}" if population > 1 else "") + (f"[{coefficient.place}]" if coefficient.place else "")


@dataclass(frozen=True, eq=False)
class Block:
    """The parameters of one predictor. On their links' scales they are `origin` + `matrix` · coefficients.

    The coefficients are theta[`place`], unless a subclass maps them. Methods work along the last axis of a whole theta.
    """

    parameters: tuple[Parameter, ...]
    predictor: Predictor
    matrix: Floats
    origin: Floats
    start: int

    @classmethod
    def of(
        cls,
        role: str,
        predictor: Predictor,
        tested: Conditions,
        known: Mapping[str, float],
        start: int,
        cause: str | None = None,
        link: Link = LOG,
        population: int = 1,
    ) -> "Block":
        """`link` is that of a level. `known` may hold other blocks' values too."""
        parameters = []
        for coefficient in predictor.coefficients:
            name, its_link = parameter_name(role, coefficient, population), link if coefficient.is_level else IDENTITY
            parameters.append(Parameter(name, cause, its_link, role, coefficient, population, known.get(name)))
        origin = np.array([0 if each.fixed is None else each.linked(each.fixed, "model.fixed") for each in parameters])
        free = [index for index, each in enumerate(parameters) if each.fixed is None]
        if parameters[0].coefficient.is_level:
            return cls(tuple(parameters), predictor, np.eye(len(parameters))[:, free], origin, start)
        columns = predictor.columns(tested)[0].reshape(-1, len(parameters))
        if 0 in free and origin.any():
            origin = origin - np.eye(len(origin))[0] * _middle(columns @ origin)
        return cls(tuple(parameters), predictor, _standardising(columns, predictor.coefficients, free), origin, start)

    @property
    def size(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def place(self) -> slice:
        return slice(self.start, self.start + self.size)

    @property
    def free(self) -> tuple[Parameter, ...]:
        """One for each coefficient."""
        return tuple(parameter for parameter in self.parameters if parameter.fixed is None)

    @property
    def is_linear(self) -> bool:
        return True

    @property
    def is_constant(self) -> bool:
        return isinstance(self.predictor, Constant)

    @property
    def has_levels(self) -> bool:
        """Whether each coefficient is the level of some conditions of its own, rather than a slope."""
        return all(each.coefficient.is_level or each.coefficient.kind == "intercept" for each in self.free)

    def coefficients(self, theta: Floats) -> Floats:
        return theta[..., self.place]

    def working(self, coefficients: Floats) -> Floats:
        """The inverse of `coefficients`: this block's part of theta."""
        return coefficients

    def pull_back(self, own: Floats, derivatives: Derivatives, place: slice) -> None:
        """Turn derivatives in the coefficients at `place` into derivatives in `own`, this block's part of theta."""

    def off_boundary(self, own: Floats) -> Floats:
        """A start near `own` from which an ascent can move in every direction."""
        return own

    def rising(self, gradient: Floats) -> Floats:
        """A move of this block's part of theta that raises gradient · coefficients, wherever it starts."""
        return gradient

    def linked(self, theta: Floats) -> Floats:
        return self.origin + self.coefficients(theta) @ self.matrix.T

    def from_linked(self, linked: Floats) -> Floats:
        free = np.array([each.fixed is None for each in self.parameters])
        shifted = linked[..., free] - self.origin[free]
        return self.working(np.linalg.solve(self.matrix[free], shifted[..., None])[..., 0])

    def basis(self, conditions: Conditions) -> tuple[Floats, Floats]:
        """The predictor is offset + basis · coefficients. The coefficients are a new last axis of the basis."""
        columns, offset = self.predictor.columns(conditions)
        flat = columns.reshape(-1, columns.shape[-1])
        if self.origin.any():
            offset = offset + (flat @ self.origin).reshape(offset.shape)
        return (flat @ self.matrix).reshape(*offset.shape, self.size), offset

    def closest(self, basis: Floats, values: Floats) -> Floats:
        """The coefficients that bring `basis`, (conditions, size), nearest to `values`, (..., conditions)."""
        some = slice(None, None, 1 + len(basis) // _MOST_CONDITIONS)
        return values[..., some] @ np.linalg.pinv(basis[some]).T


def _middle(values: Floats) -> float:
    return float(values.min() + values.max()) / 2


def _standardising(columns: Floats, coefficients: Sequence[Coefficient], free: list[int]) -> Floats:
    """The matrix that makes each free column span −1 to 1 in the test, so that the solver sees the same in any units.

    A product is nearly a sum of its factors, so that part is taken out of it first.
    """
    matrix = np.eye(len(coefficients))[:, free]
    for position, index in enumerate(free):
        if index == 0:
            continue
        column = columns[:, index]
        size = np.abs(column).max()
        if coefficients[index].kind == "product" and position:
            earlier = matrix[:, :position]
            matrix[:, position] -= earlier @ np.linalg.lstsq(columns @ earlier, column, rcond=1e-10)[0]
            column = columns @ matrix[:, position]
        centre = _middle(column) if 0 in free else 0.0
        matrix[0, position] -= centre
        spread = np.abs(column - centre).max()
        matrix[:, position] /= spread if spread > 1e-12 * size else max(size, 1.0)
    return matrix


@dataclass(frozen=True, eq=False)
class Parameters(Sequence[Parameter]):
    """All parameters, known ones included, in the order of the blocks."""

    blocks: tuple[Block, ...]

    @cached_property
    def _every(self) -> tuple[Parameter, ...]:
        return tuple(parameter for block in self.blocks for parameter in block.parameters)

    def __getitem__(self, index: int) -> Parameter:  # type: ignore[override]
        return self._every[index]

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self._every)

    def __len__(self) -> int:
        return len(self._every)

    @cached_property
    def free(self) -> tuple[Parameter, ...]:
        """One for each coordinate of theta."""
        return tuple(parameter for parameter in self if parameter.fixed is None)

    @property
    def known(self) -> tuple[Parameter, ...]:
        return tuple(parameter for parameter in self if parameter.fixed is not None)

    @property
    def is_linear(self) -> bool:
        return all(block.is_linear for block in self.blocks)

    @cached_property
    def reporting(self) -> Floats:
        """Where the map is linear: the matrix from a move of theta to that of the free parameters on their links."""
        rows = np.array([parameter.fixed is None for parameter in self])
        return block_diag(*[block.matrix for block in self.blocks])[rows]

    def linked(self, theta: Floats) -> Floats:
        """Every parameter on its link's scale, along the last axis."""
        return np.concatenate([block.linked(theta) for block in self.blocks], axis=-1)

    def from_linked(self, linked: Floats) -> Floats:
        """The inverse of `linked`. What it holds for a known parameter is not read."""
        parts = np.split(linked, np.cumsum([len(block.parameters) for block in self.blocks])[:-1], axis=-1)
        return np.concatenate([block.from_linked(part) for block, part in zip(self.blocks, parts, strict=True)], -1)

    def jacobian(self, theta: Floats) -> Floats:
        """Of `linked` at one theta: (parameters, size)."""
        if self.is_linear:
            return block_diag(*[block.matrix for block in self.blocks])
        shifts = 1e-5 * np.eye(len(theta))
        return np.nan_to_num(self.linked(theta + shifts) - self.linked(theta - shifts)).T / 2e-5

    def off_boundary(self, theta: Floats) -> Floats:
        if self.is_linear:
            return theta
        return np.concatenate([block.off_boundary(theta[..., block.place]) for block in self.blocks], axis=-1)

    def find(self, name: str, cause: str | None) -> tuple[Block, int]:
        """A parameter's block, and its index there. With only one cause, that cause need not be named."""
        causes = list(dict.fromkeys(parameter.cause for parameter in self))
        if cause is None and len(causes) > 1:
            raise InvalidInput.at("cause", f"Say which cause's '{name}' is meant: {', '.join(map(str, causes))}.")
        check_cause(cause, causes)
        names = []
        for block in self.blocks:
            for index, parameter in enumerate(block.parameters):
                if cause in (None, parameter.cause):
                    if parameter.name == name:
                        return block, index
                    names.append(parameter.name)
        raise InvalidInput.at("name", f"The model has no parameter '{name}'. It has: {', '.join(names)}.")

    def named(self, name: str, cause: str | None) -> Parameter:
        block, index = self.find(name, cause)
        return block.parameters[index]

    def theta_from(self, values: Mapping[str | None, Mapping[str, float]]) -> Floats:
        """Theta, of shape (size,), from values by cause and name. A known one may be left out, but not changed."""
        stated = {}
        for cause, named in values.items():
            for name, value in named.items():
                parameter = self.named(name, cause)
                if parameter.fixed is not None and not np.isclose(value, parameter.fixed, rtol=1e-9, atol=0):
                    message = f"{parameter} is fixed at {parameter.fixed:g}, so it cannot be {value:g}."
                    raise InvalidInput.at("parameters", message)
                stated[parameter] = parameter.linked(value, "parameters")
        if missing := [str(parameter) for parameter in self.free if parameter not in stated]:
            raise InvalidInput.at("parameters", f"Give a value for: {', '.join(missing)}.")
        if at_edge := [str(parameter) for parameter in self.free if not np.isfinite(stated[parameter])]:
            raise InvalidInput.at("parameters", f"{at_edge[0]} is at the end of its range. Fix it, or leave it out.")
        return self.from_linked(np.array([stated.get(parameter, 0.0) for parameter in self]))


def check_cause(cause: str | None, causes: Sequence[str | None]) -> None:
    if cause is not None and cause not in causes:
        known = ", ".join(filter(None, causes)) or "none, so leave the cause out"
        raise InvalidInput.at("cause", f"The model has no cause '{cause}'. Its causes are: {known}.")
