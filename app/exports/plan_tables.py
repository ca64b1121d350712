"""A plan as tables."""

from app.exports.table import Cell, Table
from app.schemas.model import TermSpec
from app.schemas.plan_results import CHANGES, PlanResult
from app.wording import with_unit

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
    "conditional_efficiency": "Conditional over unconditional optimum",
    "expected_failures": "Expected failures",
    "no_estimate_probability": "Chance of no estimate",
    "no_estimate_simulations": "Tests simulated for that chance",
    "equal_plan": "The plain plan",
    "efficiency_against_equal": "Efficiency against the plain plan",
    "efficiency_against_optimum": "Efficiency against the optimal plan",
}


def plan_tables(result: PlanResult) -> list[Table]:
    tables = [_overview(result), _schedule(result), _sensitivity(result), _planning_values(result)]
    return [table for table in tables if table.rows]


def _overview(result: PlanResult) -> Table:
    rows = [(label, getattr(result, name)) for name, label in _LABELS.items() if getattr(result, name) is not None]
    return Table("Plan", ("Item", "Value"), rows + [("Warning", warning.message) for warning in result.warnings])


def _schedule(result: PlanResult) -> Table:
    names = list(result.schedule[0].stress) if result.schedule else []
    times = [with_unit(title, result.time_unit) for title in ("Start", "End")]
    first = "Group" if result.design and result.design.groups else "Step"
    headers = [first, *names, *times, "Units at the start", "Expected failures", "Share withdrawn", "What to do"]
    rows: list[list[Cell]] = [
        [row.number, *row.stress.values(), row.start, row.end, row.units, row.expected_failures]
        for row in result.schedule
    ]
    for cells, row in zip(rows, result.schedule, strict=True):
        cells += [row.remove_fraction, row.instruction]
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
    return Table("Planning values", ("Name", "Value"), [*rows, *values.by_cause()[None].items()])
