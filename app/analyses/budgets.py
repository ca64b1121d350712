"""Refusing, before it starts, work that is past the limits."""

from collections.abc import Sequence

from app.errors import TooLarge
from app.settings import Limits
from models.core.measure import Measure
from models.intervals.exact import size_of
from models.intervals.limits import IntervalInputs
from models.intervals.registry import METHODS
from models.simulation.replay import Replay

_MOST_KEPT_VALUES = 10_000_000
_WORK_OF_A_RESULT_ROW = 300
_NEARLY_EXACT = "With so many units, likelihood_ratio limits are very close to the exact ones."


def check_repeats(limits: Limits, field: str, repeats: int, work_each: float, fixed_work: float = 0.0) -> float:
    """The total work of `repeats` of something, or a refusal that says how many would pass."""
    most = int((limits.max_work - fixed_work) / work_each)
    if repeats > most:
        remedy = f"At most {most:,} would pass." if most > 0 else "Ask for fewer methods, quantities or replicates."
        raise TooLarge(
            f"{repeats:,} {field} are more work than one request may ask for. {remedy} Whoever runs this server can "
            "raise LIFETEST_MAX_WORK.",
            setting="max_work",
            most=max(most, 0),
        )
    return fixed_work + repeats * work_each


def check_result_size(limits: Limits, rows: int, remedy: str) -> float:
    """The work of writing a result of so many rows, or a refusal."""
    limits.check("max_result_rows", rows, "rows in the result", remedy)
    return rows * _WORK_OF_A_RESULT_ROW


def check_replicates(limits: Limits, replay: Replay, replicates: int, kept_each: int, fixed_work: float = 0) -> float:
    """As `check_repeats`, for replicates of which `kept_each` values stay in memory."""
    check_sample_size(limits, replay)
    affordable = int((limits.max_work - fixed_work) / replay.work_each)
    most = min(limits.max_replicates, _MOST_KEPT_VALUES // kept_each)
    if replicates > most and most <= affordable:
        raise TooLarge(
            f"{replicates:,} replicates are too many. At most {most:,} would pass; the limits are "
            f"LIFETEST_MAX_REPLICATES, and {_MOST_KEPT_VALUES:,} for replicates × quantities.",
            setting="max_replicates",
            most=most,
        )
    return check_repeats(limits, "replicates", replicates, replay.work_each, fixed_work)


def check_sample_size(limits: Limits, replay: Replay) -> None:
    arms = replay.design.arms
    readings = sum(arm.units * len(arm.readings) for arm in arms)
    limits.check("max_sample_rows", readings, "readings in each sample", "Simulate fewer units or readings.")
    cells = len(arms) * max(len(arm.inspections) + len(arm.removals) + len(arm.steps) for arm in arms)
    depth = len(replay.structure.causes) * max(len(arm.steps) for arm in arms)
    limits.check("max_cells", cells * depth, "groups × inspections × steps × causes", "Simulate a smaller test.")
    limits.check("max_sample_rows", replay.simulator.rows, "rows in each sample", "Simulate fewer units.")
    limits.check("max_cells", replay.simulator.rows * depth, "rows × steps × causes", "Simulate fewer units.")


def check_exact_size(
    limits: Limits, inputs: IntervalInputs, methods: Sequence[str], measures: Sequence[Measure]
) -> float:
    """The work of the exact laws' tables, which is done once however many limits or samples use them."""
    exact = next((METHODS[name] for name in methods if METHODS[name].uses_exact_law), None)
    sizes = set()
    for measure in measures if exact else ():
        if exact and not measure.is_known and not exact.objection(inputs, measure):
            size = size_of(inputs, measure)
            setting = "max_exact_units_compound" if size.compound else "max_exact_units"
            limits.check(setting, size.units, "units in an exact law", _NEARLY_EXACT)
            if not size.affordable:
                raise TooLarge(
                    "The exact law of this protocol would take too long to compute for so many failures, groups or "
                    "steps. Use likelihood_ratio limits."
                )
            sizes.add(size)
    return 2 * sum(size.shared_work for size in sizes)
