"""The expected information of a test, for any distribution, steps, removals and way of watching.

A unit that is watched all the time gives ∫ ∇ln h ∇ln hᵀ dF, h being its hazard (Efron and Johnstone 1990). A unit
that enters an interval between inspections gives ∇ΔH ∇ΔHᵀ / (e^ΔH − 1), ΔH being the rise of its cumulative
hazard. Removals only change how many units enter each stage.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from models.data.protocol import Arm, Design
from models.data.stress_path import starts_of
from models.life.bases import Bases
from models.life.distributions import Jet
from models.life.exposure import Exposure
from models.numerics.arrays import Floats, Ints, ignoring_float_errors
from models.numerics.newton import invert_positive
from models.planning.values import PlanningValues, as_steps

# A tanh-sinh rule over the chance of failing within a stage: the scores have logarithmic poles at both ends.
_ABSCISSAE = np.linspace(-3, 3, 49)
_NODES, _COMPLEMENTS = special.expit(np.pi * np.sinh([_ABSCISSAE, -_ABSCISSAE]))
_WEIGHTS = np.pi * np.cosh(_ABSCISSAE) * _NODES * _COMPLEMENTS * (_ABSCISSAE[1] - _ABSCISSAE[0])
NODES_PER_STAGE = len(_NODES)
# No unit gets this far, and the tails of some distributions cannot be inverted much further out.
_LARGEST_HAZARD = 200.0


class Stages:
    """Successive stretches of constant stress, with `lengths` of shape (arms, stages).

    `bases` are those of the stages' stresses, for each arm or once for all. `hazard` is the cumulative hazard at
    the end of each stage, and `gradient` is that of the log survival there.
    """

    @ignoring_float_errors
    def __init__(self, values: PlanningValues, bases: Bases, lengths: Floats) -> None:
        self._distribution, self._bases = values.population.distribution, bases
        gained = lengths * np.exp(-values.log_scale(bases))
        used = np.cumsum(gained, axis=1)
        mean_basis = np.cumsum(gained[..., None] * bases.scale, axis=1) / used[..., None]
        self._ends = Exposure(np.log(used), values.log_shape(bases), bases.shape[:, None], mean_basis)
        jet = self._distribution.survival(self._ends.u, self._ends.s)
        self.hazard: Floats = np.minimum(-jet.value, _LARGEST_HAZARD)
        self.gradient = np.where(self.hazard[..., None] < _LARGEST_HAZARD, self._ends.gradients(jet), 0)
        self.rise: Floats = np.maximum(np.diff(self.hazard, axis=1, prepend=0), 0)

    @ignoring_float_errors
    def inspection_scores(self, inspected: Ints | slice = slice(None)) -> Floats:
        """For each inspection, the vector whose square is the information of a unit that enters its interval."""
        rise = np.diff(self.hazard[:, inspected], axis=1, prepend=0)[..., None]
        scores = np.diff(self.gradient[:, inspected], axis=1, prepend=0) / np.sqrt(np.expm1(rise))
        return np.where((rise > 0) & (self.hazard[:, inspected, None] < _LARGEST_HAZARD), scores, 0)

    @ignoring_float_errors
    def watched_information(self, entering: Floats) -> Floats:
        """Of shape (arms, size, size), when `entering` units start each stage and every failure time is seen."""
        failures = entering * -np.expm1(-self.rise)
        if not self._distribution.has_shape:
            return weighted_squares(failures, self._bases.scale)
        weights = (failures[..., None] * _WEIGHTS).reshape(len(failures), -1)
        scores = self._hazard_scores().reshape(*weights.shape, -1)
        return weighted_squares(weights, np.where(weights[..., None] > 0, scores, 0))

    def _hazard_scores(self) -> Floats:
        """∇ln h at each stage's nodes: (arms, stages, nodes, size)."""
        ends, rise = self._ends, self.rise[..., None]
        chance = -np.expm1(-rise) * _NODES
        within = -np.where(chance < 0.5, np.log1p(-chance), np.log(_COMPLEMENTS + _NODES * np.exp(-rise)))
        s = ends.s[..., None]
        u = self._distribution.log_exposure(np.maximum(starts_of(self.hazard)[..., None] + within, 1e-300), s)
        earlier_share = np.exp(np.minimum(np.roll(ends.u, 1, axis=1)[..., None] - u, 0))
        earlier_share[:, 0] = 0
        basis = self._bases.scale[:, :, None]
        mean_basis = basis + earlier_share[..., None] * (np.roll(ends.mean_basis, 1, axis=1)[:, :, None] - basis)
        density, survival = self._distribution.density(u, s), self._distribution.survival(u, s)
        log_hazard = Jet(None, density.u - survival.u, None, density.s - survival.s)
        scores = Exposure(u, s, ends.shape_basis[:, None], mean_basis).gradients(log_hazard)
        scores[..., : basis.shape[-1]] -= basis
        return scores


def weighted_squares(weights: Floats, vectors: Floats) -> Floats:
    """Σ weight · vector vectorᵀ over the last axis of `weights`."""
    return (vectors * weights[..., None]).mT @ vectors


@ignoring_float_errors
def covariance_from(information: Floats) -> Floats:
    """The inverses of a batch of information matrices; NaN where one is singular to about eleven digits."""
    magnified = 1e4 / np.einsum("bii->b", information)[:, None, None]
    inverse, regular = invert_positive(information * magnified)
    return np.where(regular[:, None, None], inverse * magnified, np.nan)


@dataclass(frozen=True, eq=False)
class Expectation:
    """What a test gives on average. The counts run over the stages of each arm in turn."""

    information: Floats
    entering: Floats
    failures: Floats

    @property
    def covariance(self) -> Floats:
        return covariance_from(self.information[None])[0]


def expectation(values: PlanningValues, design: Design) -> Expectation:
    """For a design that ends at a set time. A stage ends at each change of stress, inspection or removal.

    As in all large-sample planning, removals are not rounded, and a count is taken from the expected survivors.
    """
    design.require("The expected information", ("time",))
    arms = [_arm_expectation(values, arm) for arm in design.arms]
    return Expectation(
        np.sum([arm.information for arm in arms], axis=0),
        np.concatenate([arm.entering for arm in arms]),
        np.concatenate([arm.failures for arm in arms]),
    )


@ignoring_float_errors
def _arm_expectation(values: PlanningValues, arm: Arm) -> Expectation:
    changes = [step.end for step in arm.steps if step.end < arm.end]
    removals = {removal.time: removal for removal in arm.removals}
    ends = np.unique([*changes, *removals, *arm.inspections, arm.end])
    stresses = [arm.steps[step].stress for step in np.searchsorted(changes, ends)]
    stages = Stages(values, values.structure.bases(as_steps(stresses)), np.diff(ends, prepend=0)[None])
    entering = np.full(len(ends), float(arm.units))
    for index, end in enumerate(ends[:-1].tolist()):
        left = entering[index] * np.exp(-stages.rise[0, index])
        removal = removals.get(end)
        entering[index + 1] = max(left * (1 - removal.fraction) - removal.count, 0) if removal else left
    if arm.inspections:
        inspected = np.searchsorted(ends, arm.inspections)
        information = weighted_squares(entering[np.append(0, inspected[:-1] + 1)], stages.inspection_scores(inspected))
    else:
        information = stages.watched_information(entering[None])
    return Expectation(information[0], entering, entering * -np.expm1(-stages.rise[0]))
