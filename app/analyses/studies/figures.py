"""A study's running totals as figures and verdicts."""

import math

import numpy as np

from app.analyses.histograms import histogram_of
from app.schemas.base import Caution, finite
from app.schemas.intervals import Histogram
from app.schemas.plan_results import PlanResult
from app.schemas.quantity import QuantitySpec
from app.schemas.studies import CoverageSummary, EstimateSummary, StudyFigures, Verdict
from app.wording import Wording, figures, listed, percent
from models.intervals.limits import Sides
from models.intervals.registry import METHODS
from models.numerics.arrays import Floats, ignoring_float_errors
from models.studies.spread import Spread
from models.studies.study import INTERVAL_SUMS, Study, Tally

_NONE_USABLE = "No sample had an estimate."
_FEW_SAMPLES = 100
_NO_TRUTH = "The truth has no such parameter, or means something else by it, so there is no true value."


def figures_of(study: Study, tally: Tally, wording: Wording, plan: PlanResult | None = None) -> StudyFigures:
    estimates, intervals, verdicts = [], [], []
    for index, (measure, truth) in enumerate(zip(study.measures, study.truths, strict=True)):
        quantity, label = QuantitySpec.of(measure.quantity), wording.label(measure.quantity)
        promised = plan.promised_standard_error if plan and plan.quantity == quantity else None
        estimates.append(_estimate(study, tally, index, wording, promised))
        if truth is None:
            intervals += [
                _no_coverage(quantity, label, name, level) for level in study.levels for name in study.methods
            ]
            continue
        for place, level in enumerate(study.levels):
            rows = [
                _coverage(
                    quantity, label, method, level, tally.intervals[index, position, place], tally.usable, study.sides
                )
                for position, method in enumerate(study.methods)
            ]
            intervals += rows
            verdicts += [_verdict(rows, tally.usable, study.sides)] if rows and tally.usable else []
    return StudyFigures(
        usable_fraction=tally.usable / tally.simulations,
        usable=tally.usable,
        estimates=estimates,
        intervals=intervals,
        verdicts=verdicts,
    )


@ignoring_float_errors
def _estimate(study: Study, tally: Tally, index: int, wording: Wording, promised: float | None) -> EstimateSummary:
    """With no true value, the errors were summed about 0."""
    measure, truth, sums, usable = study.measures[index], study.truths[index], tally.errors[index], tally.usable
    count, (bias, squared, absolute) = sums[0], sums[1:] / sums[0]
    deviation = np.sqrt(np.maximum(squared - bias**2, 0) * count / (count - 1))
    spread, kept = Spread.of(tally.estimates[index], measure.link, deviation), tally.estimates.shape[1]
    percentiles = ("percentile_5", "percentile_25", "median", "percentile_75", "percentile_95")
    notes = [
        (truth is None, _NO_TRUTH),
        (count == 0, _NONE_USABLE),
        (count == 1, "A spread needs two samples."),
        (0 < count < usable, f"{usable - count:.0f} estimates are infinite or do not exist, and are left out."),
        (truth == 0, "The truth is 0, so there is no relative bias."),
        (
            spread.is_heavy_tailed,
            "A few wild estimates decide the mean, the bias and the spread. Read the percentiles.",
        ),
        (kept < usable, f"The percentiles are of {kept:,} of the samples."),
    ]
    return EstimateSummary(
        quantity=QuantitySpec.of(measure.quantity),
        label=wording.label(measure.quantity),
        unit=wording.unit(measure.quantity),
        true_value=finite(truth),
        mean=finite((truth or 0.0) + bias),
        bias=None if truth is None else finite(bias),
        standard_deviation=finite(deviation),
        mean_squared_error=None if truth is None else finite(squared),
        relative_absolute_bias=None if truth is None else finite(absolute / abs(truth)),
        promised_standard_error=promised,
        **{name: finite(value) for name, value in zip(percentiles, spread.percentiles, strict=True)},
        log_standard_deviation=finite(spread.log_deviation),
        heavy_tailed=spread.is_heavy_tailed,
        note=" ".join(note for applies, note in notes if applies) or None,
    )


@ignoring_float_errors
def histograms_of(study: Study, tally: Tally) -> list[Histogram]:
    bins = int(np.clip(math.sqrt(tally.estimates.shape[1]), 5, 50))
    by_measure = zip(study.measures, tally.estimates, strict=True)
    histograms = (histogram_of(measure, measure.link.linked(values), bins) for measure, values in by_measure)
    return [histogram for histogram in histograms if histogram]


def _no_coverage(quantity: QuantitySpec, label: str, method: str, level: float) -> CoverageSummary:
    blank = {name: None for name, field in CoverageSummary.model_fields.items() if field.is_required()}
    known = {"quantity": quantity, "label": label, "method": method, "level": level, "note": _NO_TRUTH}
    return CoverageSummary.model_validate(blank | known | {"unbounded": 0, "empty": 0, "missing": 0})


def _slack(allowed: float, usable: int) -> float:
    """By how much a share of misses may pass the `allowed` one: what chance explains, or a tenth of it."""
    return max(2.5 * math.sqrt(allowed * (1 - allowed) / max(usable, 1)), allowed / 10)


@ignoring_float_errors
def _coverage(
    quantity: QuantitySpec, label: str, method: str, level: float, totals: Floats, usable: int, sides: Sides
) -> CoverageSummary:
    sums = dict(zip(INTERVAL_SUMS, totals, strict=True))
    formed = sums["missing"] < usable
    coverage = sums["covered"] / usable if formed else np.nan
    # Each side must keep to its own share of the misses: too many on one are not made good by too few on the other.
    side_share = (1 - level) / 2 if sides == "two" else 1 - level
    shares = {"lower": sums["too_high"] / np.float64(usable), "upper": sums["too_low"] / np.float64(usable)}
    failing = [side for side, share in shares.items() if share > side_share + _slack(side_share, usable)]
    holds = coverage >= level - _slack(1 - level, usable) and not failing
    lower = sums["lower"] / sums["bounded"] if sides != "upper" else np.nan
    upper = sums["upper"] / sums["bounded"] if sides != "lower" else np.nan
    notes = [
        (not formed, "This method gave no interval for this quantity." if usable else _NONE_USABLE),
        (sums["unbounded"], f"{sums['unbounded']:.0f} unbounded intervals are left out of the means."),
        (formed and sums["missing"], f"{sums['missing']:.0f} intervals could not be formed, and count as misses."),
        (
            method == "calibrated",
            "Calibrated limits are judged at the truth without being found, so there are no means.",
        ),
        (sides != "two", "One-sided, so there is no width."),
    ]
    return CoverageSummary(
        quantity=quantity,
        label=label,
        method=method,
        level=level,
        coverage=finite(coverage),
        coverage_error=finite(np.sqrt(coverage * (1 - coverage) / np.float64(usable))),
        holds_level=bool(holds) if formed else None,
        failing_sides=failing,
        too_high_fraction=finite(sums["too_high"] / usable) if formed else None,
        too_low_fraction=finite(sums["too_low"] / usable) if formed else None,
        **{name: int(sums[name]) for name in ("unbounded", "empty", "missing")},
        mean_width=finite(upper - lower),
        mean_lower=finite(lower),
        mean_upper=finite(upper),
        note=" ".join(note for applies, note in notes if applies) or None,
    )


def _verdict(rows: list[CoverageSummary], usable: int, sides: Sides) -> Verdict:
    def length(row: CoverageSummary) -> tuple[int, float]:
        """An unbounded interval is longer than any other, so their share, in whole percent, counts first."""
        reach = {"two": row.mean_width, "lower": row.mean_lower and -row.mean_lower, "upper": row.mean_upper}[sides]
        return int(100 * row.unbounded / usable), math.inf if reach is None else reach

    holding = [row for row in rows if row.holds_level]
    # Calibrated limits are judged without being found, so nobody knows how many of them are unbounded.
    measured = [row for row in holding if row.method != "calibrated"]
    shortest = min(measured or holding, key=length, default=None)
    names, level = [METHODS[row.method].label for row in holding], percent(rows[0].level)
    if shortest is None:
        nearest = max(rows, key=lambda row: row.coverage or 0)
        reached = f"{100 * (nearest.coverage or 0):.1f}%"
        finding = f"no method holds {level}; {METHODS[nearest.method].label} comes nearest, at {reached}"
    elif len(holding) == 1:
        finding = f"{'only ' * (len(rows) > 1)}{names[0]} holds {level}"
    else:
        finding = f"{listed(names)} hold {level}"
        if len(measured) > 1:
            finding += f"; {METHODS[shortest.method].label} is the shortest{'' if measured == holding else ' measured'}"
    for row in (row for row in rows if row.failing_sides):
        side = row.failing_sides[0]
        share, wrong = (row.too_high_fraction, "high") if side == "lower" else (row.too_low_fraction, "low")
        finding += f". {METHODS[row.method].label}'s {side} limit is too {wrong} in {100 * (share or 0):.1f}% of tests"
    caveat = f" This is a rough guide, from only {usable} simulated tests." * (usable < _FEW_SAMPLES)
    return Verdict(
        quantity=rows[0].quantity,
        level=rows[0].level,
        holding=[row.method for row in holding],
        shortest=shortest and shortest.method,
        sentence=f"{rows[0].label}: {finding}.{caveat}",
    )


def _percentile(value: float | None) -> str:
    return "infinity" if value is None else figures(value)


def warnings_of(found: StudyFigures) -> list[Caution]:
    warnings = []
    if found.usable_fraction < 0.95:
        message = (
            f"{100 * (1 - found.usable_fraction):.3g}% of these tests end with no estimate. The figures describe "
            "only the others."
        )
        warnings.append(Caution(code="often_no_estimate", message=message))
    for row in [row for row in found.estimates if row.heavy_tailed][:5]:
        message = (
            f"{row.label}: a few wild estimates decide the mean and the standard deviation, so ignore those. "
            f"The median is {_percentile(row.median)}, and the central 90% run from {_percentile(row.percentile_5)} to "
            f"{_percentile(row.percentile_95)}."
        )
        warnings.append(Caution(code="heavy_tails", message=message))
    return warnings


def summary_of(found: StudyFigures, simulations: int) -> str:
    parts = [f"{found.usable:,} of {simulations:,} simulated tests gave estimates"]
    for row in found.estimates:
        if row.promised_standard_error is not None and row.heavy_tailed:
            spread = (
                f"the central 90% of them ran from {_percentile(row.percentile_5)} to {_percentile(row.percentile_95)}"
            )
            parts.append(
                f"{spread}, where the plan promised a standard error of {figures(row.promised_standard_error)}"
            )
        elif row.promised_standard_error is not None and row.standard_deviation is not None:
            spread = f"the estimate's standard deviation was {figures(row.standard_deviation)}"
            parts.append(f"{spread}, where the plan promised {figures(row.promised_standard_error)}")
    return f"{listed(parts)}."
