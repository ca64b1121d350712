"""Why a fit has no estimate, and what would work instead."""

import numpy as np

from models.core.fit import Fit
from models.data.life_data import Censoring, LifeData
from models.errors import NoEstimate
from models.life.likelihood import Likelihood
from models.life.model import Structure
from models.life.time_on_test import TimeOnTest
from models.numerics.arrays import Floats, ignoring_float_errors

_BAYES = "or a Bayes fit with a prior on what the data cannot decide"


def _rank(rows: Floats) -> int:
    rows = rows.reshape(-1, rows.shape[-1])
    return int(np.linalg.matrix_rank(rows.T @ rows, rtol=1e-13, hermitian=True)) if rows.size else 0


def check_identifiable(structure: Structure, data: LifeData) -> None:
    """Refuse a model whose parameters no outcome of this test could tell apart."""
    if structure.has_free_means:
        return
    bases, visited = structure.bases(data.histories), TimeOnTest.of(data).time_on_test[0] > 0
    if structure.scale.positive:
        unvisited = [
            name for name, seen in zip(structure.scale.names, bases.scale[visited].any(axis=0), strict=True) if not seen
        ]
        if unvisited:
            raise NoEstimate(
                f"No unit was on test where {', '.join(unvisited)} applies. Drop that step from the design, or use a "
                "stress law or the exponential."
            )
    for predictor, basis in zip(
        structure.predictors, (bases.scale[visited], bases.shape[visited.any(axis=1)]), strict=False
    ):
        if not predictor.positive and _rank(basis) < basis.shape[1]:
            fixed = [
                f"'{name}'"
                for name, spread in zip(predictor.stresses, np.ptp(basis, axis=0)[1:], strict=True)
                if not spread
            ]
            reason = (
                f"{' and '.join(fixed)} took only one value during the test"
                if fixed
                else f"the stresses {', '.join(predictor.stresses)} were only ever changed together"
            )
            raise NoEstimate(
                f"The model is not identifiable: {reason}, so the effect on life cannot be told. Use a model without "
                f"such a term, {_BAYES}."
            )


@ignoring_float_errors
def explain(fit: Fit) -> NoEstimate:
    """The refusal for a single sample whose ascent found no maximum."""
    structure = fit.structure
    likelihood = Likelihood(structure, fit.data)
    lost = [
        c
        for c in range(len(structure.causes))
        if np.isnan(fit.covariance[0, structure.block(c), structure.block(c)]).any()
    ]
    cause = lost[0] if lost else 0
    data = likelihood.cause_data[cause]
    subject = "" if len(structure.causes) == 1 else f" for cause {structure.causes[cause]}"
    reason = _from_failures(structure, data) or _from_ascent(structure, data, fit.theta[0, structure.block(cause)])
    pooling = " Pooling the causes may also help." if subject else ""
    objective = (
        "distance has no finite minimum"
        if fit.estimator.name == "minimum_distance"
        else "likelihood has no finite maximum"
    )
    return NoEstimate(f"The {objective}{subject}: {reason}{pooling}")


def _from_failures(structure: Structure, data: LifeData) -> str | None:
    present = data.count[0] > 0
    if data.failures[0] == 0:
        return (
            "no unit failed. An exponential model with scale 'constant' or 'per_step' still gives an exact lower limit."
        )
    if (data.censoring[present] == Censoring.LEFT).all():
        return "every unit had failed when it was first inspected, so life could be arbitrarily short. Inspect sooner."
    if structure.has_free_means:
        return (
            "the counts do not pin down every mean life. Either all units at risk failed between two inspections, or "
            "one interval spans several steps. A stress law or known ratios would borrow from the other steps."
        )
    failing = structure.bases(data.histories).scale[TimeOnTest.of(data).failures[0] > 0]
    if _rank(failing) == structure.scale_size:
        return None
    if structure.scale.positive:
        names = [name for name, seen in zip(structure.scale.names, failing.any(axis=0), strict=True) if not seen]
        return (
            f"no failure was seen where {', '.join(names)} applies, so it could be arbitrarily large. The exponential "
            "gives an exact lower limit there; a stress law or known ratios would borrow from the other steps."
        )
    where = "at one stress level only" if _rank(failing) == 1 else "at too few stress levels"
    return (
        f"units failed {where}, so life at the others could be arbitrarily long. An exponential model with scale "
        f"'per_level' gives lower limits there; or use fewer stress terms, {_BAYES}, such as the activation energy."
    )


def _from_ascent(structure: Structure, data: LifeData, theta: Floats) -> str:
    present = data.count[0] > 0
    if structure.shape and not np.isin(data.censoring[present], (Censoring.EXACT, Censoring.INTERVAL)).any():
        times = np.column_stack([structure.bases(data.histories).scale[data.history, 0], np.log(data.last_seen[0])])
        if data.histories.steps == 1 and _rank(times[present]) <= structure.scale_size:
            return "with one inspection time for each stress, shape and scale are confounded. Use the exponential."
    if structure.shape and np.abs(theta[structure.scale_size :]).max() > 4:
        return (
            "the shape runs off to infinity or to zero. The failures are too few or too alike, or do not become more "
            f"frequent with time. Use the exponential, which has no shape, {_BAYES}."
        )
    if data.has_intervals:
        return (
            "the groups are separated (in some every unit failed, in others none did), or there are fewer informative "
            f"inspections than parameters. Use a model with fewer parameters, {_BAYES}."
        )
    return (
        "it keeps rising along a ridge on which the parameters make up for each other. Use a model with fewer "
        f"parameters, such as the exponential, {_BAYES}."
    )
