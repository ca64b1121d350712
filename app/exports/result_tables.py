"""Each type of result as tables."""

from collections.abc import Sequence

from pydantic import BaseModel

from app.analyses.hypotheses import TESTS
from app.exports.table import Cell, Table
from app.schemas.comparisons import ComparisonResult
from app.schemas.fits import FitResult, SamplingDistributionResult
from app.schemas.hypotheses import HypothesisResult
from app.schemas.intervals import IntervalsResult
from app.schemas.reports import ReportResult
from app.schemas.studies import StudyFigures, StudyResult
from models.estimators.registry import ESTIMATORS
from models.intervals.registry import METHODS

_HEADERS = {
    "label": "Quantity",
    "name": "Parameter",
    "aic": "AIC",
    "aicc": "AICc",
    "bic": "BIC",
    "delta_aicc": "ΔAICc",
    "log_likelihood": "Log-likelihood",
    "r_hat": "R-hat",
    "p_value": "p-value",
    "calibrated_p_value": "p-value by simulation",
    "description": "Model",
    "product_limit": "Product-limit survival",
    "coverage_error": "Monte Carlo error",
    "rejection_error": "Monte Carlo error",
    "chance_error": "Monte Carlo error",
    "tested": "Samples with a p-value",
    "is_chosen": "Chosen by AIC",
    "right_if_own": "Chance of choosing rightly, if this fit's model is true",
    "right_if_rival": "Chance of choosing rightly, if the rival is true",
    "too_high_fraction": "Too high",
    "too_low_fraction": "Too low",
    **{f"percentile_{percent}": f"{percent}th percentile" for percent in (5, 25, 75, 95)},
    "log_standard_deviation": "Standard deviation of the log",
}


def _header(field: str) -> str:
    return _HEADERS.get(field) or field.replace("_", " ").capitalize()


def _cell(item: BaseModel, field: str) -> Cell:
    value = getattr(item, field)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return (
            ", ".join(f"{name} = {at if isinstance(at, str) else format(at, 'g')}" for name, at in value.items())
            or None
        )
    if field == "estimator":
        return ESTIMATORS[value].label
    if field == "test":
        return TESTS[value].question
    return METHODS[value].label if field == "method" and value in METHODS else value


def _table(title: str, items: Sequence[BaseModel], fields: str) -> list[Table]:
    """A row for each item. Columns that would be blank are left out, and so is a table with no rows."""
    columns = {_header(field): [_cell(item, field) for item in items] for field in fields.split()}
    columns = {header: cells for header, cells in columns.items() if any(cell is not None for cell in cells)}
    return [Table(title, list(columns), list(zip(*columns.values(), strict=True)))] if items else []


def _facts(title: str, item: BaseModel | None, fields: str) -> list[Table]:
    cells = [(_header(field), _cell(item, field)) for field in fields.split()] if item else []
    return [Table(title, ["Item", "Value"], [row for row in cells if row[1] is not None])] if item else []


def of_fit(result: FitResult) -> list[Table]:
    return [
        *_table("Estimates", result.parameters, "name label cause estimate standard_error note"),
        *_facts("Fit", result, "description estimator log_likelihood aic aicc bic iterations note"),
        *_facts("Convergence", result.convergence, "converged r_hat effective_sample_size draws"),
        *_table("Relative risks", result.relative_risks, "step cause estimate"),
        *_table(
            "Groups",
            result.groups,
            "time stress factors at_risk failed expected_failures product_limit fitted_survival",
        ),
    ]


def _verdicts(result: IntervalsResult) -> list[Table]:
    labels = {row.quantity.model_dump_json(): row.label for row in result.intervals}
    judged = [(labels[each.quantity.model_dump_json()], each.requirement) for each in result.answers]
    rows = [(label, it.verdict.replace("_", " "), it.required, it.limit, it.margin) for label, it in judged if it]
    return [Table("Requirement", ["Quantity", "Verdict", "Required", "Limit", "Margin"], rows)] if rows else []


def _calibration_errors(result: IntervalsResult) -> list[Table]:
    rows = [
        (row.label, row.level, each.lower_error, each.upper_error, each.replicates, each.replicates_without_estimate)
        for row in result.intervals
        if (each := row.calibration)
    ]
    headers = ["Quantity", "Level", "Of the lower limit", "Of the upper limit", "Replays", "With no estimate"]
    return [Table("Monte Carlo error of calibration", headers, rows)] if rows else []


def of_intervals(result: IntervalsResult) -> list[Table]:
    methods = [METHODS[row.method] for row in result.intervals]
    is_a_choice = len(set(methods)) > 1 and not all(row.preferred for row in result.intervals)
    fields = f"label unit method level estimate lower upper {'preferred' if is_a_choice else ''} note"
    bootstrapped = result if any(method.bootstraps for method in methods) else None
    return [
        *_table("Limits", result.intervals, fields),
        *_verdicts(result),
        *_calibration_errors(result),
        *_facts("Bootstrap", bootstrapped, "replicates replicates_without_estimate"),
    ]


def of_sampling_distribution(result: SamplingDistributionResult) -> list[Table]:
    tails = list(zip(result.true_values, result.tail_probabilities, strict=True))
    return [
        *_facts("Exact law", result, "label estimate bias standard_error mean_squared_error note"),
        *_table("Exact covariances", result.covariances, "name cause covariance"),
        *([Table("Tail probabilities", ["True value", "P(estimator > observed)"], tails)] if tails else []),
    ]


def of_test(result: HypothesisResult) -> list[Table]:
    fields = "statistic degrees_of_freedom p_value calibrated_p_value replicates replicates_without_estimate"
    return [
        *_facts("Test", result, f"test hypothesis conclusion {fields} assumption note"),
        *_facts("Rival", result.rival, "p_value is_chosen right_if_own right_if_rival chance_error"),
    ]


def of_comparison(result: ComparisonResult) -> list[Table]:
    rows = [row.model_copy(update={"note": row.error.detail}) if row.error else row for row in result.models]
    fields = "rank description parameter_count log_likelihood aicc delta_aicc weight bic estimate lower upper note"
    if result.method == "recommended":
        fields += " method"
    return _table("Models", rows, fields) + _facts(
        "Quantity", result if result.label else None, "label unit method level sides"
    )


def of_report(result: ReportResult) -> list[Table]:
    return [Table("Conclusions", ["Conclusion"], [[sentence] for sentence in result.sentences])]


def _study_tables(figures: StudyFigures) -> list[Table]:
    spread = "standard_deviation promised_standard_error mean_squared_error relative_absolute_bias"
    tails = "too_high_fraction too_low_fraction"
    reach = "unbounded empty missing mean_width mean_lower mean_upper"
    percentiles = "percentile_5 percentile_25 median percentile_75 percentile_95"
    with_percentiles = [row for row in figures.estimates if row.percentile_5 is not None]
    return [
        *_table("Estimates", figures.estimates, f"label true_value mean bias {spread} note"),
        *_table(
            "Coverage",
            figures.intervals,
            f"label method level coverage coverage_error holds_level {tails} {reach} note",
        ),
        *_table("Percentiles", with_percentiles, f"label true_value {percentiles} log_standard_deviation"),
        *_facts("Rejections", figures.rejections, "test hypothesis significance tested rejection_rate rejection_error"),
    ]


def of_study(result: StudyResult) -> list[Table]:
    tables = _facts("Study", result, "description estimator simulations usable usable_fraction assumption")
    tables += _study_tables(result)
    for point in result.sweep:
        place = f"{result.sweep_label} = {point.value:g}"
        tables += [Table(f"{table.title}, {place}", table.headers, table.rows) for table in _study_tables(point)]
    return tables
