"""Which interval method to use where the request leaves that open."""

from collections.abc import Sequence

import numpy as np

from app.analyses.budgets import check_exact_size, check_sample_size
from app.analyses.exact_by_default import is_exact_by_default
from app.errors import TooLarge
from app.jobs.task import WORK_PER_SECOND
from app.settings import Limits
from models.core.fit import Fit
from models.core.measure import Measure
from models.intervals.limits import ConfidenceLimits, IntervalInputs, Tails
from models.intervals.registry import METHODS, calibration_work, limits_by

# With this many failures for each free parameter, the likelihood ratio misses within about half a point of its level,
# which is calibration's own Monte Carlo error. docs/validation.md has the measurements.
_MANY_FAILURES_EACH = 150
_FEW_FAILURES_EACH = 25
_MOST_WORK_FOR_A_LIMIT = 20 * WORK_PER_SECOND
# A limit is placed among at least this many replays beyond it.
_REPLAYS_IN_THE_TAIL = 20
_BY_DEFAULT = ("exact", "credible", "likelihood_ratio", "wald_transformed")


def affordable_methods(inputs: IntervalInputs, measure: Measure, limits: Limits) -> list[str]:
    """Those that apply and are within the limits of size, in order of preference."""
    names = []
    for name, method in METHODS.items():
        try:
            if not method.objection(inputs, measure):
                check_exact_size(limits, inputs, [name], [measure])
                names.append(name)
        except TooLarge:
            continue
    return names


def default_methods(inputs: IntervalInputs, measures: Sequence[Measure], limits: Limits) -> list[str]:
    """For a request that names none: each quantity's first method that version 1.0 had and that is not random."""
    unknown = [measure for measure in measures if not measure.is_known] or measures
    chosen = []
    for measure in unknown:
        first, *others = [name for name in affordable_methods(inputs, measure, limits) if name in _BY_DEFAULT]
        chosen.append(others[0] if first == "exact" and not is_exact_by_default(inputs, measure) else first)
    return list(dict.fromkeys(chosen))


def _failures_for_each_parameter(fit: Fit, measure: Measure) -> float:
    """Of the scarcest cause that the quantity is about. A unit that was read counts as a failure."""
    data, causes = fit.data, len(fit.structure.causes)
    if data.kind == "degradation":
        return float(data.units) / max(fit.structure.size, 1)
    if causes == 1:
        return float(data.failures[0]) / max(fit.structure.size, 1)
    return (
        min(float(data.for_cause(cause).failures[0]) for cause in measure.causes) * causes / max(fit.structure.size, 1)
    )


def evidence_of(fit: Fit) -> str:
    return "units" if fit.data.kind == "degradation" else "failures"


def has_few_failures(fit: Fit, measure: Measure) -> bool:
    return not measure.is_known and _failures_for_each_parameter(fit, measure) < _FEW_FAILURES_EACH


def enough_replays(asked: int, tails: Tails) -> int:
    """For a recommended limit, whose request need not say how many a high level takes."""
    return max(
        asked, int(np.ceil(_REPLAYS_IN_THE_TAIL / np.minimum(tails.probability, 1 - tails.probability).min() - 1e-6))
    )


def recommended_method(inputs: IntervalInputs, measure: Measure, limits: Limits) -> tuple[str, str | None]:
    """Exact, credible or calibrated limits; or else the next best, with the reason why."""
    fit, names = inputs.fit, affordable_methods(inputs, measure, limits)
    fallback = next(name for name in names if not METHODS[name].is_random)
    if measure.is_known:
        return "likelihood_ratio", None
    if names[0] != "calibrated":
        objection = METHODS["calibrated"].objection(inputs, measure) if fallback == "likelihood_ratio" else None
        return fallback, objection and f"Calibrated limits do not apply. {objection}"
    survivors = fit.data.units - fit.data.failures[0] if fit.data.kind == "one_shot" else np.inf
    if min(_failures_for_each_parameter(fit, measure), survivors / fit.structure.size) >= _MANY_FAILURES_EACH:
        return fallback, f"With so many {evidence_of(fit)}, calibrated limits would agree with these."
    try:
        check_sample_size(limits, inputs.replay)
        is_affordable = calibration_work(inputs, measure) <= min(_MOST_WORK_FOR_A_LIMIT, limits.max_work / 4)
    except TooLarge:
        is_affordable = False
    if is_affordable and inputs.replays <= limits.max_replicates:
        return "calibrated", None
    return (
        fallback,
        "Replaying this test would take long, so calibrated limits were passed over. They can be asked for.",
    )


def stand_in(method: str, found: ConfidenceLimits, inputs: IntervalInputs, measure: Measure) -> tuple[str, str] | None:
    """Another method, and why, where the recommended one turned out not to serve."""
    if found.doubtful and not METHODS["chi_square"].objection(inputs, measure):
        return "chi_square", "With so few failures, limits that count only tests with a failure would overstate life."
    gave_nothing = np.isnan(found.values).all() or found.impossible.any()
    if method in ("exact", "calibrated") and (found.doubtful or gave_nothing) and np.isfinite(found.estimate).all():
        return "likelihood_ratio", f"{METHODS[method].label} limits could not be given. {found.note or ''}".strip()
    return None


def limits_or_stand_in(
    method: str, inputs: IntervalInputs, measure: Measure, tails: Tails, was_recommended: bool
) -> tuple[str, ConfidenceLimits]:
    """The method that served, and its limits. One that was asked for by name is never replaced."""
    found = limits_by(method, inputs, measure, tails)
    if was_recommended and (other := stand_in(method, found, inputs, measure)):
        return other[0], limits_by(other[0], inputs, measure, tails)
    return method, found
