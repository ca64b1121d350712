"""The expected information of a test, for any distribution, steps, removals and way of watching.

A unit that is watched all the time gives ∫ ∇ln h ∇ln hᵀ dF, h being its hazard (Efron and Johnstone 1990). A unit
that enters an interval between inspections gives ∇ΔH ∇ΔHᵀ / (e^ΔH − 1), ΔH being the rise of its cumulative
hazard. Removals only change how many units enter each stage. Among independent causes, each has its own parameters,
and its failures count only while the other causes have spared the unit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from models.data.histories import Histories
from models.data.protocol import Arm, Design
from models.data.stress_path import starts_of
from models.life.bases import Bases
from models.life.exposure import Exposure
from models.life.jet import Jet
from models.numerics.arrays import Floats, Ints, ignoring_float_errors
from models.numerics.newton import invert_positive
from models.planning.values import PlanningValues, as_steps

# A tanh-sinh rule over the chance of failing within a stage: the scores have logarithmic poles at both ends.
_ABSCISSAE = np.linspace(-3, 3, 49)
_NODES, _COMPLEMENTS = special.expit(np.pi * np.sinh([_ABSCISSAE, -_ABSCISSAE]))
_WEIGHTS = np.pi * np.cosh(_ABSCISSAE) * _NODES * _COMPLEMENTS * (_ABSCISSAE[1] - _ABSCISSAE[0])
NODES_PER_STAGE = len(_NODES)
# A rival that wears out ends all lives within a moment, which only the crowded nodes at the end of a panel can follow.
# So a stage is cut where the first rival's cumulative hazard has gained each of these. After the last, no unit is left.
_RIVAL_RISES = np.array([2.0, 25.0])
# No unit gets this far, and the tails of some distributions cannot be inverted much further out.
_LARGEST_HAZARD = 200.0


class Stages:
    """Successive stretches of constant stress, with `lengths` of shape (arms, stages).

    `bases` are those of the stages' stresses, for each arm or once for all. `hazard` is the cumulative hazard at
    the end of each stage, and `gradient` is that of the log survival there.
    """

    @ignoring_float_errors
    def __init__(self, values: PlanningValues, bases: Bases, lengths: Floats) -> None:
        self._distribution, self._bases = bases.population.distribution, bases
        gained = lengths * np.exp(-values.log_scale(bases))
        used = np.cumsum(gained, axis=1)
        self._gained, self._used_before = gained, starts_of(used)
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
    def watched_information(self, entering: Floats, rivals: Sequence["Stages"] = ()) -> Floats:
        """About this cause's parameters, (arms, size, size), when `entering` units start each stage, every failure
        time is seen, and the `rivals` are the other causes."""
        if not any(each._distribution.has_shape for each in (self, *rivals)):
            return weighted_squares(self.failures(entering, rivals), self._bases.scale)
        u, chances = self._nodes(rivals)
        weights = (entering[..., None] * chances).reshape(len(entering), -1)
        scores = self._hazard_scores(u).reshape(*weights.shape, self.gradient.shape[-1])
        return weighted_squares(weights, np.where(weights[..., None] > 0, scores, 0))

    @ignoring_float_errors
    def failures(self, entering: Floats, rivals: Sequence["Stages"] = ()) -> Floats:
        """The expected failures from this cause in each stage."""
        if not rivals:
            return entering * -np.expm1(-self.rise)
        if any(each._distribution.has_shape for each in (self, *rivals)):
            return entering * self._nodes(rivals)[1].sum(axis=-1)
        # From the exposures, whose ratio holds even where the hazards have been capped.
        share = self._gained / sum(each._gained for each in (self, *rivals))
        return entering * -np.expm1(-sum(each.rise for each in (self, *rivals))) * np.nan_to_num(share)

    def _nodes(self, rivals: Sequence["Stages"]) -> tuple[Floats, Floats]:
        """The log exposure at each node, and the chance that a unit which enters the stage fails there from this cause,
        before any rival strikes. Both are of shape (arms, stages, nodes).

        The nodes of a panel share out the chance that this cause alone strikes in it.
        """
        ends = self._panel_ends(rivals)
        starts = starts_of(ends)[..., None]
        rise = np.maximum(ends[..., None] - starts, 0)
        chance = -np.expm1(-rise) * _NODES
        within = starts - np.where(chance < 0.5, np.log1p(-chance), np.log(_COMPLEMENTS + _NODES * np.exp(-rise)))
        hazard = np.maximum(starts_of(self.hazard)[..., None] + within.reshape(*self.rise.shape, -1), 1e-300)
        u = self._distribution.log_exposure(hazard, self._ends.s[..., None])
        chances = (np.exp(-starts) * -np.expm1(-rise) * _WEIGHTS).reshape(u.shape)
        if rivals:
            elapsed = self._elapsed(u)
            chances = chances * np.exp(-sum(rival._rise_within(elapsed) for rival in rivals))
        return u, chances

    def _panel_ends(self, rivals: Sequence["Stages"]) -> Floats:
        """As rises of this cause's cumulative hazard within each stage: (arms, stages, panels)."""
        whole = self.rise[..., None]
        if not any((rival.rise > _RIVAL_RISES[0]).any() for rival in rivals):
            return whole
        elapsed = np.min([rival._elapsed_at_rises(_RIVAL_RISES) for rival in rivals], axis=0)
        return np.where(elapsed < 1, np.minimum(self._rise_within(elapsed), whole), whole)

    def _elapsed(self, u: Floats) -> Floats:
        """The shares of each stage that have passed at these log exposures, (arms, stages, nodes)."""
        return np.nan_to_num((np.exp(u) - self._used_before[..., None]) / self._gained[..., None]).clip(0, 1)

    def _elapsed_at_rises(self, rises: Floats) -> Floats:
        """The shares of each stage after which the cumulative hazard has gained so much; 1 where it never does."""
        u = self._distribution.log_exposure(starts_of(self.hazard)[..., None] + rises, self._ends.s[..., None])
        return np.where(rises < self.rise[..., None], self._elapsed(u), 1)

    def _rise_within(self, elapsed: Floats) -> Floats:
        """The cumulative hazard gained when these shares of each stage have `elapsed`, (arms, stages, nodes)."""
        u = np.log(np.maximum(self._used_before[..., None] + elapsed * self._gained[..., None], 1e-300))
        hazard = -self._distribution.log_survival(u, self._ends.s[..., None])
        return np.maximum(hazard - starts_of(self.hazard)[..., None], 0)

    def _hazard_scores(self, u: Floats) -> Floats:
        """∇ln h at each stage's nodes: (arms, stages, nodes, size)."""
        ends, s = self._ends, self._ends.s[..., None]
        earlier_share = np.exp(np.minimum(np.roll(ends.u, 1, axis=1)[..., None] - u, 0))
        earlier_share[:, 0] = 0
        basis = self._bases.scale[:, :, None]
        mean_basis = basis + earlier_share[..., None] * (np.roll(ends.mean_basis, 1, axis=1)[:, :, None] - basis)
        density, survival = self._distribution.density(u, s), self._distribution.survival(u, s)
        log_hazard = Jet(None, density.u - survival.u, None, None if survival.s is None else density.s - survival.s)
        scores = Exposure(u, s, ends.shape_basis[:, None], mean_basis).gradients(log_hazard)
        scores[..., : basis.shape[-1]] -= basis
        return scores


class CompetingStages:
    """The stages of every cause, for a test in which the time and the cause of each failure are seen."""

    def __init__(self, values: PlanningValues, bases: Sequence[Bases], lengths: Floats) -> None:
        self._values, self.causes = values, [Stages(values, each, lengths) for each in bases]
        self.rise: Floats = np.sum([cause.rise for cause in self.causes], axis=0)

    def _rivals(self, cause: Stages) -> list[Stages]:
        return [other for other in self.causes if other is not cause]

    def watched_information(self, entering: Floats) -> Floats:
        """Of shape (arms, size, size): one block for each cause."""
        information = np.zeros((len(entering), self._values.size, self._values.size))
        for law, cause in zip(self._values.structure.laws, self.causes, strict=True):
            if law.size:
                information[:, law.place, law.place] = cause.watched_information(entering, self._rivals(cause))
        return information

    def failures(self, entering: Floats) -> Floats:
        """Of shape (arms, stages, causes)."""
        return np.stack([cause.failures(entering, self._rivals(cause)) for cause in self.causes], axis=-1)


def group_information(values: PlanningValues, groups: Histories, time: float) -> Floats:
    """Of one unit that is watched until `time` at each group's constant stress: (groups, size, size)."""
    one_unit = np.ones((len(groups), 1))
    return CompetingStages(values, values.bases(groups), time * one_unit).watched_information(one_unit)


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
    failures_by_cause: Floats

    @property
    def covariance(self) -> Floats:
        return covariance_from(self.information[None])[0]


def expectation(values: PlanningValues, design: Design) -> Expectation:
    """For a design that ends at a set time. A stage ends at each change of stress, inspection or removal.

    As in all large-sample planning, removals are not rounded, and a count is taken from the expected survivors.
    With inspections there must be one cause.
    """
    design.require("The expected information", ("time",))
    arms = [_arm_expectation(values, arm) for arm in design.arms]
    return Expectation(
        np.sum([arm.information for arm in arms], axis=0),
        np.concatenate([arm.entering for arm in arms]),
        np.concatenate([arm.failures for arm in arms]),
        np.concatenate([arm.failures_by_cause for arm in arms]),
    )


@ignoring_float_errors
def _arm_expectation(values: PlanningValues, arm: Arm) -> Expectation:
    changes = [step.end for step in arm.steps if step.end < arm.end]
    removals = {removal.time: removal for removal in arm.removals}
    ends = np.unique([*changes, *removals, *arm.inspections, arm.end])
    stresses = [arm.steps[step].stress for step in np.searchsorted(changes, ends)]
    stages = CompetingStages(values, values.bases(as_steps(stresses)), np.diff(ends, prepend=0)[None])
    entering = np.full(len(ends), float(arm.units))
    for index, end in enumerate(ends[:-1].tolist()):
        left = entering[index] * np.exp(-stages.rise[0, index])
        removal = removals.get(end)
        entering[index + 1] = max(left * (1 - removal.fraction) - removal.count, 0) if removal else left
    if arm.inspections:
        inspected = np.searchsorted(ends, arm.inspections)
        (only_cause,) = stages.causes
        scores = only_cause.inspection_scores(inspected)
        information = weighted_squares(entering[np.append(0, inspected[:-1] + 1)], scores)
    else:
        information = stages.watched_information(entering[None])
    failures = entering * -np.expm1(-stages.rise[0])
    return Expectation(information[0], entering, failures, stages.failures(entering[None])[0])
