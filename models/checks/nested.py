"""Likelihood-ratio tests between nested models of the same data."""

from typing import Any, NamedTuple

import numpy as np

from models.core.fit import Estimator, Fit
from models.core.parameters import Block
from models.core.structure import Structure
from models.data.histories import Histories
from models.errors import NotApplicable
from models.estimators.maximum_likelihood import maximum_likelihood
from models.estimators.registry import estimate
from models.life.bases import Bases
from models.life.structure import LifeStructure
from models.life.time_on_test import visited_and_failing
from models.numerics.arrays import Floats, ignoring_float_errors
from models.simulation.replay import Replay

_Key = tuple[str | None, str, int]


def _blocks(structure: Structure) -> dict[_Key, Block]:
    """By cause, role and population. A block whose known value switches it off is left out."""
    firsts = ((block, block.parameters[0]) for block in structure.parameters.blocks)
    return {
        (first.cause if len(structure.causes) > 1 else None, first.role, first.population): block
        for block, first in firsts
        if np.isfinite(block.origin).all()
    }


class _Columns(NamedTuple):
    """Of a block over the tested conditions: (conditions, coefficients), and (conditions,)."""

    basis: Floats
    offset: Floats

    @classmethod
    def of(cls, block: Block | None, histories: Histories) -> "_Columns":
        """A missing block stands for a shape of 1."""
        conditions = histories.tested.step.size
        if block is None:
            return cls(np.zeros((conditions, 0)), np.zeros(conditions))
        basis, offset = block.basis(histories.tested)
        return cls(basis.reshape(conditions, block.size), offset.ravel())

    def spans(self, other: "_Columns") -> bool:
        wanted = np.column_stack([other.basis, other.offset - self.offset])
        reached = self.basis @ np.linalg.lstsq(self.basis, wanted)[0] if self.basis.size else 0
        return bool(np.allclose(reached, wanted, 0, 1e-8))


def _is_same_family(small: Structure, large: Structure) -> bool:
    if not isinstance(small, LifeStructure) or not isinstance(large, LifeStructure):
        return small.family == large.family
    return len(small.laws) == len(large.laws) and all(
        narrow.distribution == wide.distribution
        or (narrow.populations[0].exponential_power == 1 and wide.distribution.exponential_at_unit_shape)
        for narrow, wide in zip(small.laws, large.laws, strict=True)
    )


def is_nested(small: Structure, large: Structure) -> bool:
    """Whether every life distribution that `small` can give the tested units, `large` can too."""
    narrow, wide, histories = _blocks(small), _blocks(large), small.histories
    if not _is_same_family(small, large) or small.size >= large.size or narrow.keys() - wide.keys():
        return False
    for key, block in wide.items():
        _, role, population = key
        if key not in narrow and (role != "shape" or population > 1):
            # The smaller model lies on a boundary, which the larger must be free to reach.
            if block.size < len(block.parameters):
                return False
        elif not _Columns.of(block, histories).spans(_Columns.of(narrow.get(key), histories)) or (
            role == "scale" and not block.is_linear and narrow[key].is_linear and not narrow[key].is_constant
        ):
            return False
    return True


def is_on_boundary(small: Structure, large: Structure) -> bool:
    """Whether `small` lies on an edge of `large`, where the likelihood ratio has no chi-square law."""
    narrow, free = _blocks(small), {parameter.name for parameter in large.parameters.free}
    closed = (each for each in small.parameters.known if each.link.closed and each.name in free)
    return any(each.fixed in (each.link.least, each.link.most) for each in closed) or any(
        (key not in narrow and (key[1] != "shape" or key[2] > 1)) or (not block.is_linear and narrow[key].is_linear)
        for key, block in _blocks(large).items()
    )


def ordered(first: Structure, second: Structure) -> list[Structure]:
    """The special case and then the general model, or a refusal."""
    small, large = sorted((first, second), key=lambda structure: structure.size)
    if not is_nested(small, large):
        raise NotApplicable(
            "Neither model is a special case of the other, so their likelihood ratio has no known law. Compare "
            "them by AICc, or by the test 'rival_model'."
        )
    return [small, large]


def fits_per_replay(small: Structure, large: Structure) -> int:
    """How many refits one replay is as large as, for cutting chunks. Against a boundary it climbs from many starts."""
    if not is_on_boundary(small, large):
        return 1
    return 5 if large.model.ordered and not large.model.is_extended else 100


def keeps_its_bound(structure: Structure) -> bool:
    """Free levels may run to 0 or to infinity. The likelihood still has its bound, which is all that a test needs."""
    return isinstance(structure, LifeStructure) and structure.has_free_levels


def general_fit(structure: Structure, data: Any, on_boundary: bool = False) -> Fit:
    """Against a boundary, a fit that is not `found` has fallen back to the special case."""
    if on_boundary or keeps_its_bound(structure):
        return maximum_likelihood(structure, data)
    return estimate(structure, data, Estimator())


def _free_in_test(fit: Fit) -> int:
    """How many coordinates the data bear on. A step that no unit reached adds none."""
    if not isinstance(fit.structure, LifeStructure):
        return int(fit.structure.size)
    unseen = 0
    for population in (each for law in fit.structure.laws for each in law.populations if each.scale.size):
        visited = visited_and_failing(Bases(population, fit.data.histories), fit.data)[0]
        unseen += population.scale.size - int(np.linalg.matrix_rank(visited))
    return int(fit.structure.size) - unseen


def ratio_statistic(small: Fit, large: Fit) -> tuple[float, int]:
    """Twice the gain in log-likelihood, and its degrees of freedom."""
    freedom = _free_in_test(large) - _free_in_test(small)
    if freedom < 1:
        raise NotApplicable("The two models differ only where no unit was on test, so the data cannot tell them apart.")
    return float(_gains(small, large)[0]), freedom


def _gains(small: Fit, large: Fit) -> Floats:
    gain = np.maximum(2 * (large.log_likelihood - small.log_likelihood), 0)
    return np.where(large.found | large.structure.has_bounded_likelihood, gain, 0)


def embedded(small: Structure, large: Structure, theta: Floats) -> Floats:
    """The thetas (samples, size) of `large` that give the same model as those of `small`, which is inside it."""
    narrow, result = _blocks(small), np.zeros((len(theta), large.size))
    for key, block in _blocks(large).items():
        own, wide = _Columns.of(narrow.get(key), small.histories), _Columns.of(block, small.histories)
        values = (narrow[key].coefficients(theta) if key in narrow else theta[:, :0]) @ own.basis.T + own.offset
        result[:, block.place] = block.working(block.closest(wide.basis, values - wide.offset))
    return result


@ignoring_float_errors
def simulated_ratios(replay: Replay, large: Structure, size: int, seed: np.random.SeedSequence) -> Floats:
    """The statistic in samples drawn from the special case, for those in which it exists."""
    small, _ = replay.refit(size, np.random.default_rng(seed))
    if is_on_boundary(small.structure, large):
        return _gains(small, maximum_likelihood(large, small.data))[small.found]
    start = embedded(small.structure, large, np.where(small.found[:, None] & ~small.empty, small.theta, replay.theta))
    general = maximum_likelihood(large, small.data, start)
    return _gains(small, general)[small.found & (general.found | keeps_its_bound(large))]
