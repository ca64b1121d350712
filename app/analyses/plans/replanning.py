"""A study of the whole refit-and-replan procedure, beside keeping to the inspections planned at the start."""

from dataclasses import dataclass, replace

import numpy as np

from app.analyses.plans.precision import precision_of, spread_text
from app.analyses.plans.report import Reporter
from app.analyses.plans.wording import time_text
from app.errors import InvalidInput
from app.jobs.task import WORK_PER_SECOND, Runner
from app.schemas.base import finite
from app.schemas.plan_results import InspectionTimes, PlanResult, ProcedureFigures, ReplanningFigures
from app.schemas.plans import Replanning
from app.settings import Limits
from models.numerics.arrays import Floats
from models.planning.appraisal import delta_error
from models.planning.inspections import InspectedTest, InspectionPlanner
from models.planning.replanning import Procedure, Runs
from models.simulation.replay import Chunks

_SECONDS_PER_REFIT = 0.01
_TESTS_IN_A_CHUNK = 25


@dataclass(frozen=True)
class ReplanningStudy:
    """The first `set_beforehand` inspections are not replanned."""

    request: Replanning
    reporter: Reporter
    test: InspectedTest
    set_beforehand: int

    @classmethod
    def of(
        cls, request: Replanning, reporter: Reporter, test: InspectedTest, given: int, limits: Limits
    ) -> "ReplanningStudy":
        """Replanning starts after the `given` inspections, once there are enough of them for a refit."""
        first = max(given, InspectionPlanner(test, reporter.values).next_count(0))
        if first >= len(test.stresses):
            raise InvalidInput.at(
                "replanning", f"The first refit comes after inspection {first}, so none is left to replan. Add one."
            )
        if request.true_stress_effect != 1 and not reporter.values.has_free_slope:
            raise InvalidInput.at("replanning.true_stress_effect", "The effect of stress is known. Leave this out.")
        study = cls(request, reporter, test, first)
        limits.check("max_replicates", request.simulations, "simulated tests", "Ask for fewer.")
        limits.check("max_work", study.work, "units of work", "Simulate fewer tests, or plan fewer inspections.")
        return study

    @property
    def work(self) -> float:
        steps = len(self.test.stresses)
        refits = self.request.simulations * (steps - self.set_beforehand + 2)
        return WORK_PER_SECOND * _SECONDS_PER_REFIT * refits * (1 + steps / 10)

    def added_to(self, plan: PlanResult, runner: Runner) -> PlanResult:
        if plan.times is None or plan.units is None:
            return plan
        request, values = self.request, self.reporter.values
        truth = values.changed("stress_effect", request.true_stress_effect).changed("life", request.true_life)
        lengths = np.diff(plan.times, prepend=0)
        replanned = Procedure(self.test, values, truth, lengths[: self.set_beforehand], plan.units)
        chunks = list(Chunks(request.simulations, 1, request.seed, _TESTS_IN_A_CHUNK))
        # Both procedures get the same random numbers, so that their difference is not one of luck.
        tasks = [
            (procedure, *chunk) for procedure in (replanned, replace(replanned, first=lengths)) for chunk in chunks
        ]
        parts = list(runner.map(Procedure.runs, tasks))
        runs, kept = Runs.joined(parts[: len(chunks)]), Runs.joined(parts[len(chunks) :])

        def figures(of: Runs, promised_lengths: Floats | None) -> ProcedureFigures:
            found, promise = ~np.isnan(of.theta[:, 0]), None
            if promised_lengths is not None:
                covariance = InspectionPlanner(self.test, truth).covariance(promised_lengths[None])[0]
                promise = delta_error(truth, self.test.quantity, covariance / replanned.units)
            precision = precision_of(truth, self.test.quantity, of.theta[found], promise, values)
            return ProcedureFigures(no_estimate_probability=1 - found.mean(), precision=precision)

        # In large samples, replanning finds the inspections that are best for the truth.
        with_refits = figures(runs, InspectionPlanner(self.test, truth).completed(replanned.first))
        without, true_value = figures(kept, lengths), truth.value_and_gradient(self.test.quantity)[0]
        study = ReplanningFigures(
            sentence=self._sentence(true_value, with_refits, without),
            simulations=request.simulations,
            true_value=finite(true_value),
            inspections=[_times(index + 1, time, runs.times[:, index]) for index, time in enumerate(plan.times)],
            replanned=with_refits,
            fixed=without,
        )
        return plan.model_copy(update={"replanning": study})

    def _sentence(self, true_value: float, replanned: ProcedureFigures, fixed: ProcedureFigures) -> str:
        unit = self.reporter.unit

        def outcome(figures: ProcedureFigures) -> str:
            if figures.precision is None:
                return "too few tests gave an estimate"
            lacking = figures.no_estimate_probability
            spread = f"nine estimates in ten lay {spread_text(figures.precision, unit)}"
            return f"{spread}, and {lacking:.1%} of the tests gave none" if lacking else spread

        label = self.reporter.label
        return (
            f"In {self.request.simulations:,} simulated tests the true {label} was {time_text(true_value, unit)}. "
            f"With a refit and a new plan after each inspection, {outcome(replanned)}. "
            f"Keeping to the first plan, {outcome(fixed)}."
        )


def _times(number: int, planned: float, simulated: Floats) -> InspectionTimes:
    held = simulated[~np.isnan(simulated)]
    low, median, high = np.quantile(held, [0.05, 0.5, 0.95]).tolist() if len(held) else (None, None, None)
    reached = len(held) / len(simulated)
    return InspectionTimes(number=number, planned=planned, reached=reached, low=low, median=median, high=high)
