"""Why a fit has no estimate, and what would work instead."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from models.core.fit import Fit
from models.core.parameters import Block
from models.data.life_data import Censoring, LifeData
from models.errors import NoEstimate
from models.life.bases import Bases
from models.life.laws import CauseLaw
from models.life.likelihood import Part
from models.life.populations import FEWEST_FAILURES
from models.life.time_on_test import visited_and_failing
from models.numerics.arrays import Floats, ignoring_float_errors

if TYPE_CHECKING:
    from models.life.structure import LifeStructure

_PRIOR_KNOWLEDGE = "or fix what you already know, or use a Bayes fit with a prior on what the data cannot decide"


def rank_of(rows: Floats) -> int:
    return int(np.linalg.matrix_rank(rows.T @ rows, rtol=1e-13, hermitian=True)) if rows.size else 0


def check_identifiable(structure: "LifeStructure", data: LifeData) -> None:
    # More rows can only tell more.
    if (thinned := data.thinned()) is not None:
        with suppress(NoEstimate):
            check_identifiable(structure, thinned)
            return
    for law in structure.laws:
        if law.has_free_levels(data.histories) and law.scale.is_linear:
            continue
        for population in law.populations:
            bases = Bases(population, data.histories)
            _check_block(population.scale, visited_and_failing(bases, data)[0])
            if population.shape:
                _check_block(population.shape, bases.shape[data.units_by_history[0] > 0])


def _check_block(block: Block, visited: Floats) -> None:
    if block.has_levels:
        if unvisited := [
            each.name for each, seen in zip(block.free, np.abs(visited).sum(axis=0), strict=True) if not seen
        ]:
            raise NoEstimate(
                f"No unit was on test where {', '.join(unvisited)} applies. Drop that step from the design, or use a "
                "stress law or the exponential."
            )
    elif rank_of(visited) < block.size:
        slopes = zip(block.free, np.ptp(visited, axis=0), strict=True)
        still = [each.coefficient for each, spread in slopes if spread < 1e-9 and each.coefficient.place]
        single = [f"'{each.place}'" for each in still if each.kind != "product"]
        if single:
            reason = f"{' and '.join(single)} took only one value during the test"
        elif still:
            reason = f"too few combinations were tested to tell '{still[0].place}' from the other terms"
        else:
            names = (*block.predictor.stresses, *block.predictor.factors)
            reason = f"the stresses {', '.join(names)} were only ever changed together"
        raise NoEstimate(
            f"The model is not identifiable: {reason}, so the effect on life cannot be told. Use a model without "
            f"such a term, {_PRIOR_KNOWLEDGE}."
        )


@ignoring_float_errors
def explain(fit: "Fit[LifeStructure, LifeData]") -> NoEstimate:
    causes = fit.structure.likelihood(fit.data).causes
    lost = [each for each in causes if np.isnan(fit.covariance[0, each.place, each.place]).any()]
    extended = [each for each in causes if not each.laws[0].is_plain]
    part = next((each for each in lost if _from_failures(each)), (lost or extended or causes)[0])
    law = part.laws[0]
    subject = "" if len(causes) == 1 else f" for cause {law.name}"
    reason = _from_failures(part) or _from_extension(law, part.data) or _from_ascent(part, fit.theta[0])
    pooling = " Pooling the causes may also help." if subject else ""
    if fit.estimator.name == "minimum_distance":
        return NoEstimate(f"The distance has no finite minimum{subject}: {reason}{pooling}")
    return NoEstimate(
        f"The likelihood has no {'finite' if law.is_plain else 'interior'} maximum{subject}: {reason}{pooling}"
    )


def _from_failures(part: Part) -> str | None:
    law, data = part.laws[0], part.data
    present = data.count[0] > 0
    if data.failures[0] == 0:
        return (
            "no unit failed. An exponential model with scale 'constant' or 'per_step' still gives an exact lower "
            "limit, and so does any model whose shape and stress coefficients are fixed."
        )
    if (data.censoring[present] == Censoring.LEFT).all():
        return "every unit had failed when it was first inspected, so life could be arbitrarily short. Inspect sooner."
    if law.has_free_levels(data.histories):
        return (
            "the counts do not pin down every mean life. Either all units at risk failed between two inspections, or "
            "one interval spans several steps. A stress law or known ratios would borrow from the other steps."
        )
    failing = visited_and_failing(part.bases[0][0], data)[1]
    if rank_of(failing) == law.scale.size:
        return None
    if law.scale.has_levels:
        names = [each.name for each, seen in zip(law.scale.free, np.abs(failing).sum(axis=0), strict=True) if not seen]
        return (
            f"no failure was seen where {', '.join(names)} applies, so it could be arbitrarily large. The exponential "
            "gives an exact lower limit there; a stress law or known ratios would borrow from the other steps."
        )
    if law.scale.predictor.factors:
        return (
            "units failed at too few of the stresses and levels, so life at the others could be arbitrarily long. Use "
            f"fewer terms, merge levels, {_PRIOR_KNOWLEDGE}."
        )
    where = "at one stress level only" if rank_of(failing) == 1 else "at too few stress levels"
    return (
        f"units failed {where}, so life at the others could be arbitrarily long. An exponential model with scale "
        f"'per_level' gives lower limits there; or use fewer stress terms, {_PRIOR_KNOWLEDGE}, such as the activation "
        "energy."
    )


def _from_extension(law: CauseLaw, data: LifeData) -> str | None:
    reasons = []
    if law.threshold and (known := law.threshold.parameters[0].fixed) is not None:
        if known >= (first := data.upper[0, data.failed & (data.count[0] > 0)].min()):
            return f"a unit failed by {first:g}, which the known threshold of {known:g} rules out. Correct either."
    elif law.threshold:
        reasons.append(
            "the threshold either falls to 0, where the model without it fits as well, or climbs to the first failure, "
            "where the likelihood of a shape below 1 grows without bound"
        )
    if law.susceptible and law.susceptible.size:
        reasons.append("the failures do not level off, so the susceptible fraction rises to 1")
    if law.weight:
        reasons.append(
            "from every start the two populations merge, or one vanishes, never fails, or shrinks onto fewer than "
            f"{np.ceil(FEWEST_FAILURES):.0f} failures"
        )
    return f"{'; or '.join(reasons)}. Use the plain distribution, or fix what you already know." if reasons else None


def _from_ascent(part: Part, theta: Floats) -> str:
    law, bases, data = part.laws[0], part.bases[0][0], part.data
    present, shape = data.count[0] > 0, law.shape if law.populations[0].has_free_shape else None
    if shape and bases.steady and not np.isin(data.censoring[present], (Censoring.EXACT, Censoring.INTERVAL)).any():
        times = np.column_stack([bases.scale[data.history, 0], np.log(data.last_seen[0])])
        if rank_of(times[present]) <= law.scale.size:
            return "with one inspection time for each stress, shape and scale are confounded. Use the exponential."
    if shape and np.abs(theta[shape.place]).max() > 4:
        return (
            "the shape runs off to infinity or to zero. The failures are too few or too alike, or do not become more "
            f"frequent with time. Use the exponential, which has no shape, {_PRIOR_KNOWLEDGE}."
        )
    if data.has_intervals:
        return (
            "the groups are separated (in some every unit failed, in others none did), or there are fewer informative "
            f"inspections than parameters. Use a model with fewer parameters, {_PRIOR_KNOWLEDGE}."
        )
    return (
        "it keeps rising along a ridge on which the parameters make up for each other. Use a model with fewer "
        f"parameters, such as the exponential, {_PRIOR_KNOWLEDGE}."
    )
