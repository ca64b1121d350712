"""A demonstration plan, and its verdict, as tables."""

from app.exports.table import Cell, Table
from app.schemas.demonstrations import OUTCOMES, DemonstrationFigures, VerdictFigures
from app.schemas.plan_results import PlanResult
from app.wording import with_unit


def demonstration_tables(result: PlanResult, figures: DemonstrationFigures) -> list[Table]:
    curve = [(row.true_value, row.pass_probability) for row in figures.operating_characteristic]
    wrong = [(row.label, row.ratio, row.true_value, row.confidence) for row in figures.wrong_values]
    return [
        *([_verdict(result.verdict, figures)] if result.verdict else []),
        _overview(result, figures),
        Table("Assumptions", ["The numbers hold if"], [[text] for text in figures.assumptions]),
        _trade(result, figures),
        Table("Chance of passing", (f"{figures.target_label}, true", "Chance of passing"), curve),
        Table("Wrong known values", ("What is wrong", "True over assumed", "True value", "Real confidence"), wrong),
    ]


def _verdict(verdict: VerdictFigures, figures: DemonstrationFigures) -> Table:
    rows: list[tuple[Cell, Cell]] = [
        ("Verdict", OUTCOMES[verdict.outcome]),
        ("In words", verdict.sentence),
        ("Units in the data", verdict.units),
        ("Failed within the test time", verdict.failures),
        ("Lasted the test time", verdict.completed),
        ("Not yet at the test time", verdict.unfinished),
        ("Confidence reached", verdict.confidence_reached),
        (f"{figures.target_label}, shown with the confidence asked for", verdict.value_shown),
    ]
    return Table("Verdict", ("Item", "Value"), rows)


def _overview(result: PlanResult, figures: DemonstrationFigures) -> Table:
    (group,) = result.schedule
    rows: list[tuple[Cell, Cell]] = [
        ("Plan", result.note if result.verdict else result.summary),
        (f"{figures.target_label}, target", figures.target_value),
        (with_unit("Mission time", result.time_unit), figures.mission_time),
        ("Confidence asked for", figures.confidence),
        ("Confidence of a pass", figures.achieved_confidence),
        ("Units", result.units),
        (with_unit("Test time", result.time_unit), group.end),
        *((f"Test {name}", level) for name, level in group.stress.items()),
        ("Allowed failures", result.allowed_failures),
        ("Acceleration factor", figures.acceleration_factor),
        (f"{figures.target_label}, that should pass", figures.should_pass),
        ("Risk of failing that product", figures.producer_risk),
        ("What to do", group.instruction),
        *(("Warning", warning.message) for warning in result.warnings),
    ]
    return Table("Plan", ("Item", "Value"), [row for row in rows if row[1] is not None])


def _trade(result: PlanResult, figures: DemonstrationFigures) -> Table:
    units = {(row.test_time, row.allowed_failures): row.units for row in figures.trade}
    times, allowed = (sorted(set(each)) for each in zip(*units, strict=True))
    headers = [with_unit("Test time", result.time_unit), *(f"Units, {count:,} may fail" for count in allowed)]
    return Table("Other tests", headers, [[time, *(units[time, count] for count in allowed)] for time in times])
