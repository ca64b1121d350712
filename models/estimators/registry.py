"""The estimators: when each applies, how it fits one sample, and how it refits a batch."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from models.core.fit import Estimator, Fit
from models.core.structure import Structure
from models.data.life_data import LifeData
from models.errors import NoEstimate, NotApplicable
from models.estimators.bayes import posterior, posteriors
from models.estimators.em import expectation_maximisation
from models.estimators.jackknife import Refit, leave_one_out
from models.estimators.maximum_likelihood import REFIT_TOLERANCE, maximum_likelihood
from models.estimators.minimum_distance import minimum_distance
from models.life.structure import LifeStructure
from models.numerics.arrays import Floats


@dataclass(frozen=True)
class EstimatorKind:
    """`applies` is put in words by `needs`. `passes(rows)` is its cost in maximum-likelihood fits."""

    name: str
    label: str
    use: str
    needs: str = ""
    applies: Callable[[Structure, LifeData], bool] = lambda structure, data: True
    maximises_likelihood: bool = False
    passes: Callable[[int], float] = lambda rows: 1


def _is_plain(structure: Structure, data: LifeData) -> bool:
    return isinstance(structure, LifeStructure) and structure.is_plain and structure.size > 0


def _has_one_plain_law(structure: Structure, data: LifeData) -> bool:
    return _is_plain(structure, data) and len(structure.causes) == 1 and data.histories.entered is None


def _suits_em(structure: Structure, data: LifeData) -> bool:
    if not _has_one_plain_law(structure, data) or data.kind != "one_shot":
        return False
    steady = data.histories.steps == 1 and data.histories.pieces is None
    return steady and structure.model.for_cause(structure.causes[0]).distribution in ("exponential", "weibull")


ESTIMATORS: dict[str, EstimatorKind] = {
    kind.name: kind
    for kind in (
        EstimatorKind("mle", "Maximum likelihood", "The standard choice.", maximises_likelihood=True),
        EstimatorKind(
            "em",
            "EM algorithm",
            "Ling's route to the same maximum.",
            "one-shot data at constant stress, and one plain exponential or Weibull distribution",
            _suits_em,
            maximises_likelihood=True,
        ),
        EstimatorKind(
            "jackknife",
            "Jackknife",
            "Maximum likelihood less its estimated bias; for small samples.",
            "failure data",
            lambda structure, data: isinstance(structure, LifeStructure),
            passes=lambda rows: rows + 1,
        ),
        EstimatorKind(
            "minimum_distance",
            "Minimum distance",
            "Least squares on the survival curve; a little less precise.",
            "data of the kind 'inspections', and one plain distribution",
            lambda structure, data: _has_one_plain_law(structure, data) and data.kind == "inspections",
            passes=lambda rows: 3,
        ),
        EstimatorKind(
            "bayes",
            "Bayes",
            "Adds what you already know, such as a rough activation energy.",
            "a plain distribution of lives, with no order, and something left to estimate",
            _is_plain,
            passes=lambda rows: 6000 + 1e6 / rows,
        ),
    )
}


def applicable_estimators(structure: Structure, data: LifeData) -> list[str]:
    return [kind.name for kind in ESTIMATORS.values() if kind.applies(structure, data)]


def check_estimator(name: str, structure: Structure, data: LifeData) -> None:
    if not ESTIMATORS[name].applies(structure, data):
        usable = applicable_estimators(structure, data)
        raise NotApplicable(
            f"The estimator '{name}' needs {ESTIMATORS[name].needs}. These apply: {', '.join(usable)}.",
            applicable=usable,
        )


def base_refit(estimator: Estimator) -> Refit:
    """The fit that resampling repeats. EM ends where Newton's method does, so the faster one stands in for it."""
    return minimum_distance if estimator.name == "minimum_distance" else maximum_likelihood


def estimate(structure: Any, data: Any, estimator: Estimator) -> Fit:
    """Fit one sample, or refuse with the reason why it has no estimate."""
    check_estimator(estimator.name, structure, data)
    if estimator.name == "bayes":
        return posterior(structure, data, estimator)
    structure.check_identifiable(data)
    single = {"em": expectation_maximisation, "minimum_distance": minimum_distance}
    fit = replace(single.get(estimator.name, maximum_likelihood)(structure, data), estimator=estimator)
    if not fit.found[0]:
        raise structure.explain(fit)
    if estimator.name != "jackknife":
        return fit
    omitting = leave_one_out(fit, maximum_likelihood)
    if not omitting.complete[0]:
        raise NoEstimate(
            "The jackknife needs an estimate with any one unit left out, and here one unit decides a parameter "
            "alone. Use the estimator 'mle'."
        )
    return replace(fit, leave_one_out=omitting)


def estimate_batch(structure: Any, data: Any, estimator: Estimator, near: Floats | None) -> Fit:
    """Fit samples that were drawn at `near`. Those with no estimate are marked, not refused."""
    if estimator.name == "bayes":
        return posteriors(structure, data, estimator)
    fit = replace(base_refit(estimator)(structure, data, near, REFIT_TOLERANCE), estimator=estimator)
    if estimator.name != "jackknife":
        return fit
    fit = replace(maximum_likelihood(structure, data, fit.theta, 1e-8), estimator=estimator)
    omitting = leave_one_out(fit, maximum_likelihood)
    return replace(fit, found=fit.found & omitting.complete, leave_one_out=omitting)


def fitting_work(structure: Structure, estimator: Estimator, data: LifeData, rows: int | None = None) -> float:
    """The cost of one fit to such data, or to so many `rows` of their kind, in rows of a plain Weibull fit."""
    rows = data.rows if rows is None else rows
    return ESTIMATORS[estimator.name].passes(rows) * rows * structure.work_per_row(data)
