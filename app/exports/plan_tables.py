"""A plan as tables."""

from app.exports.demonstration_tables import demonstration_tables
from app.exports.table import Cell, Table
from app.schemas.model import TermSpec
from app.schemas.plan_results import CHANGES, CRITERIA, PlanResult, SimulatedPrecision
from app.wording import describe_model, percent, with_unit
from models.estimators.registry import ESTIMATORS

_LABELS = {
    "summary": "Plan",
    "note": "Note",
    "units": "Units",
    "time_unit": "Unit of time",
    "duration": "End of the test",
    "step_duration": "Step duration",
    "optimum": "Kind of optimum",
    "inspection_interval": "Inspection interval",
    "cost": "Cost",
    "cost_bound": "No plan is cheaper than",
    "estimator": "Estimator",
    "quantity_label": "To estimate",
    "quantity_value": "Its planning value",
    "promised_standard_error": "Its large-sample standard error",
    "standard_error_bound": "No plan at this budget has an error below",
    "precision_factor": "Upper 95% limit over the estimate",
    "units_needed": "Units needed for the precision asked for",
    "criterion": "Criterion",
    "objective": "Its value for one unit",
    "last_step_probability": "Chance that a unit reaches the last step",
    "conditional_efficiency": "Conditional over unconditional optimum",
    "expected_failures": "Expected failures",
    "no_estimate_probability": "Chance of no estimate",
    "no_estimate_simulations": "Tests simulated for that chance",
    "equal_plan": "The plain plan",
    "efficiency_against_equal": "Efficiency against the plain plan",
    "efficiency_against_optimum": "Efficiency against the optimal plan",
}
_PARTS = {
    "removals": {
        "expected_withdrawn": "Units withdrawn before the last step, on average",
        "net_cost": "Cost in units, less the value of those withdrawn",
        "efficiency_against_none": "Efficiency for the cost, against withdrawing none",
    },
    "rounded": {
        "standard_error": "With rounded set points: standard error of the log quantile",
        "precision_factor": "With rounded set points: upper 95% limit over the estimate",
        "efficiency": "With rounded set points: efficiency",
    },
    "robustness": {
        "truths": "Uncertain values: sets averaged over",
        "typical_error": "Uncertain values: typical error, on the scale of the simulated one",
        "largest_error": "Uncertain values: largest error",
        "typical_gain": "Uncertain values: typical efficiency against the plan that trusts them",
        "least_gain": "Uncertain values: least such efficiency",
        "greatest_gain": "Uncertain values: greatest such efficiency",
    },
    "replanning": {"sentence": "Refitting and replanning"},
}
_SCALES = {"log": "the log scale", "logit": "the logit scale", "identity": "its own scale"}


def plan_tables(result: PlanResult) -> list[Table]:
    if result.demonstration:
        tables = demonstration_tables(result, result.demonstration)
    else:
        parts = (_overview, _schedule, _rounded, _precision, _replanned_times, _sensitivity, _planning_values)
        tables = [part(result) for part in parts]
    return [table for table in tables if table.rows]


def _overview(result: PlanResult) -> Table:
    in_words = {
        "criterion": result.criterion and CRITERIA[result.criterion],
        "estimator": ESTIMATORS[result.estimator].label,
    }
    rows = [(label, in_words.get(name, getattr(result, name))) for name, label in _LABELS.items()]
    for part, labels in _PARTS.items():
        rows += [(label, getattr(getattr(result, part), name, None)) for name, label in labels.items()]
    rows += [("Warning", warning.message) for warning in result.warnings]
    return Table("Plan", ("Item", "Value"), [row for row in rows if row[1] is not None])


def _rounded(result: PlanResult) -> Table:
    groups = result.rounded.groups if result.rounded else []
    names = list(groups[0].stress) if groups else []
    rows = [[number, *group.stress.values(), group.units] for number, group in enumerate(groups, start=1)]
    return Table("Rounded set points", ["Group", *names, "Units"], rows)


def _precision(result: PlanResult) -> Table:
    found: dict[str, SimulatedPrecision | None] = {"": result.simulated_precision}
    if study := result.replanning:
        found |= {"Study, replanned: ": study.replanned.precision, "Study, first plan: ": study.fixed.precision}
    rows: list[tuple[Cell, ...]] = []
    for source, precision in found.items():
        if precision:
            rows += [
                (f"{source}{percent(row.probability)} of the estimates lie below", row.promised, row.simulated)
                for row in precision.percentiles
            ]
            error = f"{source}Standard error on {_SCALES[precision.scale]}"
            rows += [(error, precision.promised_error, precision.simulated_error)]
            rows += [(f"{source}Simulated tests with an estimate", None, precision.estimates)]
    return Table("Precision", ("Item", "Promised", "Simulated"), rows)


def _replanned_times(result: PlanResult) -> Table:
    headers = (
        "Inspection",
        "Planned at the start",
        "5% before",
        "Median",
        "95% before",
        "Share of tests still running",
    )
    inspections = result.replanning.inspections if result.replanning else []
    rows = [(row.number, row.planned, row.low, row.median, row.high, row.reached) for row in inspections]
    return Table("Replanned inspections", headers, rows)


def _schedule(result: PlanResult) -> Table:
    names = list(result.schedule[0].stress) if result.schedule else []
    times = [with_unit(title, result.time_unit) for title in ("Start", "End")]
    first = "Group" if result.design and result.design.groups else "Step"
    causes = list(result.schedule[0].expected_failures_by_cause or ()) if result.schedule else []
    failures = ["Expected failures", *(f"From {cause}" for cause in causes)]
    headers = [first, *names, *times, "Units at the start", *failures, "Share withdrawn", "What to do"]
    rows: list[list[Cell]] = [
        [row.number, *row.stress.values(), row.start, row.end, row.units, row.expected_failures]
        for row in result.schedule
    ]
    for cells, row in zip(rows, result.schedule, strict=True):
        cells += [*(row.expected_failures_by_cause or {}).values(), row.remove_fraction, row.instruction]
    return Table("Schedule", headers, rows)


def _sensitivity(result: PlanResult) -> Table:
    headers = ("What differs", "True over planning value", "True quantity", "Standard error", "Efficiency lost", "Note")
    rows = [
        (CHANGES[r.changed], r.ratio, r.quantity_value, r.standard_error, r.lost_efficiency, r.note)
        for r in result.sensitivity
    ]
    return Table("Sensitivity", headers, rows)


def _planning_values(result: PlanResult) -> Table:
    values = result.planning_values
    rows: list[tuple[Cell, Cell]] = [("distribution", values.model.distribution)]
    for part, terms in (("scale", values.model.scale), ("shape", values.model.shape)):
        if isinstance(terms, list):
            laws = [term for term in terms if isinstance(term, TermSpec)]
            rows += [(f"law of the {part} in {term.stress}", with_unit(term.law, term.unit)) for term in laws]
    for cause, named in values.by_cause().items():
        rows += [(f"{name} of cause {cause}" if cause else name, value) for name, value in named.items()]
    return Table("Planning values", ("Name", "Value"), [*rows, ("model", describe_model(values.model.to_model()))])
