"""The part of a result that every kind of plan shares: schedule, promise, risks and warnings."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.analyses.plans.precision import precision_of, rehearsal_warnings, spread_text
from app.analyses.plans.premises import Premises
from app.analyses.plans.wording import counted, figure, quantity_text, stress_text, time_text
from app.errors import InvalidInput, Refusal
from app.schemas.base import Caution, finite
from app.schemas.design import GroupSpec, PlannedDesign, StepSpec
from app.schemas.plan_results import PlanCurve, PlanResult, Robustness, ScheduleRow, SensitivityRow
from app.schemas.plans import PlanKind
from app.schemas.quantity import QuantitySpec
from models.core.quantity import Quantity
from models.data.protocol import Arm, Design, Kind
from models.data.records import LARGEST_NUMBER, SMALLEST_NUMBER
from models.data.stress_path import Step
from models.numerics.arrays import Floats, ignoring_float_errors
from models.planning.appraisal import linked_error, other_truths, rehearse, standard_error
from models.planning.information import expectation
from models.planning.inspections import PlanEstimator
from models.planning.removals import last_step_chance
from models.planning.values import PlanningValues

CURVE_POINTS = 120
_SEED = 0
_SURE_ENOUGH = 0.95
_FEW_FAILURES, _FEW_AT_A_STRESS = 20, 3
_UNIDENTIFIED = (
    "This test is expected to tell too little about some parameter for a standard error to exist. "
    "Choose times and stresses at which some units fail and some survive."
)


@dataclass(frozen=True)
class Proposal:
    """A plan as its kind hands it over.

    `action` starts the summary. `efficiency` compares the plan with the best one for any truth, and `error` gives
    its standard error there, if not by maximum likelihood. `loss` is its criterion there, which halves when the units
    double. `fields` are the kind's own.
    """

    design: Design
    action: str
    equal_plan: str
    efficiency_against_equal: float
    efficiency: Callable[[PlanningValues], float]
    loss: Callable[[PlanningValues], float]
    fields: dict[str, Any]
    warnings: Sequence[Caution] = ()
    notes: Sequence[str] = ()
    error: Callable[[PlanningValues], float] | None = None


@dataclass(frozen=True)
class Reporter:
    premises: Premises
    values: PlanningValues
    quantity: Quantity
    data_kind: Kind
    own_plan: bool
    estimator: PlanEstimator = "mle"

    def without_plan(self, summary: str, note: str, **fields: Any) -> PlanResult:
        warnings = self.premises.warnings(self.values)
        return PlanResult(**self._heading(), summary=summary, note=note, warnings=warnings, **fields)

    def result(self, proposal: Proposal, trusting: Proposal | None) -> PlanResult:
        """All but what needs simulation. `trusting` is the plan that takes uncertain planning values as true."""
        design, protocol = proposal.design, _protocol(proposal.design, self.premises.request.kind)
        promise, schedule = finite(self._error(proposal, self.values)), self._schedule(design)
        against_equal = finite(proposal.efficiency_against_equal)
        against_optimum = finite(proposal.efficiency(self.values)) if self.own_plan else None
        reaching = _last_step_chance(schedule, design.units) if len(design.arms[0].steps) > 1 else None
        lacking = {
            _UNIDENTIFIED: promise is None,
            "The plain plan is not possible here, or gives no estimate.": promise and against_equal is None,
            "No optimal plan was found to compare yours with.": promise and self.own_plan and against_optimum is None,
        }
        return PlanResult(
            **self._heading(),
            summary=self._summary(proposal.action, promise),
            note=" ".join([*proposal.notes, *(note for note, applies in lacking.items() if applies)]) or None,
            warnings=[
                *self.premises.warnings(self.values),
                *proposal.warnings,
                *_risks(schedule, reaching, self.premises.stress_units),
            ],
            design=protocol,
            promised_standard_error=promise,
            units=design.units,
            duration=max(arm.end for arm in design.arms),
            schedule=schedule,
            expected_failures=sum(row.expected_failures for row in schedule),
            last_step_probability=reaching,
            robustness=self._robustness(proposal, trusting) if self.values.spread else None,
            equal_plan=proposal.equal_plan,
            efficiency_against_equal=against_equal,
            efficiency_against_optimum=against_optimum,
            sensitivity=self._sensitivity(proposal) if promise else [],
            **proposal.fields,
        )

    def rehearsed(self, result: PlanResult) -> PlanResult:
        """With what simulated tests of the real size say of the promise."""
        if result.design is None:
            return result
        design = result.design.to_design(self.data_kind)
        rehearsal = rehearse(self.values, design, self.estimator, np.random.default_rng(_SEED))
        precision = precision_of(self.values, self.quantity, rehearsal.theta, result.promised_standard_error)
        changes: dict[str, Any] = {
            "no_estimate_probability": rehearsal.no_estimate_chance,
            "no_estimate_simulations": rehearsal.simulations,
            "simulated_precision": precision,
            "warnings": [*result.warnings, *rehearsal_warnings(rehearsal.no_estimate_chance, precision)],
        }
        if precision:
            spread = spread_text(precision, self.unit)
            changes["summary"] = (
                f"{result.summary} In simulated tests of this size, nine estimates in ten lay {spread}."
            )
        else:
            is_large = rehearsal.no_estimate_chance < 0.5
            reason = "the test is too large to be fitted many times" if is_large else "too few tests gave an estimate"
            changes["note"] = f"{result.note or ''} There is no simulated precision: {reason}.".strip()
        return result.model_copy(update=changes)

    @property
    def label(self) -> str:
        """Of the quantity."""
        return quantity_text(self.quantity, self.premises.time_unit, self.premises.stress_units)

    @property
    def unit(self) -> str | None:
        """Of the quantity."""
        return self.premises.time_unit if self.quantity.type in ("mean_life", "quantile") else None

    @ignoring_float_errors
    def _robustness(self, proposal: Proposal, trusting: Proposal | None) -> Robustness:
        weights, truths = zip(*self.values.spread, strict=True)
        errors = np.array([linked_error(each, self.quantity, self._error(proposal, each)) for each in truths])
        losses = np.array([[proposal.loss(each), trusting.loss(each) if trusting else np.nan] for each in truths])
        gains = losses[:, 1] / losses[:, 0]
        return Robustness(
            truths=len(truths),
            typical_error=finite(np.exp(np.log(errors) @ weights)),
            largest_error=finite(errors.max()),
            typical_gain=finite(np.exp(np.log(gains) @ weights)),
            least_gain=finite(gains.min()),
            greatest_gain=finite(gains.max()),
        )

    def _heading(self) -> dict[str, Any]:
        return {
            "kind": self.premises.request.kind,
            "own_plan": self.own_plan,
            "planning_values": self.premises.stated,
            "time_unit": self.premises.time_unit,
            "data_kind": self.data_kind,
            "estimator": self.estimator,
            "quantity": QuantitySpec.of(self.quantity),
            "quantity_label": self.label,
            "quantity_value": self.values.value_and_gradient(self.quantity)[0],
        }

    def _error(self, proposal: Proposal, truth: PlanningValues) -> float:
        return proposal.error(truth) if proposal.error else standard_error(truth, self.quantity, proposal.design)

    def _summary(self, action: str, promise: float | None) -> str:
        if promise is None:
            return f"{action}: this is not expected to give a usable estimate of the {self.label}."
        value = time_text(self.values.value_and_gradient(self.quantity)[0], self.unit)
        return f"{action}: the {self.label}, taken to be {value}, then has a standard error of about {figure(promise)}."

    def _schedule(self, design: Design) -> list[ScheduleRow]:
        expected = expectation(self.values, design)
        steps = [(arm, index, step) for arm in design.arms for index, step in enumerate(arm.steps)]
        return [
            ScheduleRow(
                number=row + 1,
                stress=dict(step.stress),
                start=arm.steps[index - 1].end if index else 0.0,
                end=step.end,
                units=expected.entering[row],
                expected_failures=expected.failures[row],
                expected_failures_by_cause=self._by_cause(expected.failures_by_cause[row]),
                remove_fraction=1.0 if step is arm.steps[-1] else arm.removal_at(step.end).fraction,
                instruction=self._instruction(arm, step),
            )
            for row, (arm, index, step) in enumerate(steps)
        ]

    def _by_cause(self, failures: Floats) -> dict[str, float] | None:
        names = map(str, self.values.structure.causes)
        return dict(zip(names, failures.tolist(), strict=True)) if self.values.has_causes else None

    def _instruction(self, arm: Arm, step: Step) -> str:
        stress, end = stress_text(step.stress, self.premises.stress_units), time_text(step.end, self.premises.time_unit)
        if self.data_kind == "one_shot":
            return f"Hold {arm.units:,} devices at {stress} until {end}, then test them and count the failures."
        start = (
            f"Run {counted(arm.units, 'unit')} at {stress}" if step is arm.steps[0] else f"Change to {stress} and run"
        )
        watch = (
            "noting the time and the cause of each failure" if self.values.has_causes else "noting each failure time"
        )
        watch = "then count the new failures" if arm.inspections else watch
        share = arm.removal_at(step.end).fraction
        removal = f" Withdraw {share:.1%} of the survivors at random, rounded down."
        ending = " Then stop." if step is arm.steps[-1] else removal if share else ""
        return f"{start} until {end} on the test's clock, {watch}.{ending}"

    def _sensitivity(self, proposal: Proposal) -> list[SensitivityRow]:
        rows = []
        for change, ratio, truth in other_truths(self.values):
            error = finite(self._error(proposal, truth))
            efficiency = finite(proposal.efficiency(truth)) if error else None
            note = "Under this truth the plan's removals cannot be kept to, or there is no optimum to compare with."
            rows.append(
                SensitivityRow(
                    changed=change,
                    ratio=ratio,
                    quantity_value=finite(truth.value_and_gradient(self.quantity)[0]),
                    standard_error=error,
                    lost_efficiency=None if efficiency is None else max(1 - efficiency, 0),
                    note=None if efficiency else note if error else "Under this truth there is no standard error.",
                )
            )
        return rows


@dataclass(frozen=True)
class Search:
    """A checked request, ready for a worker. `propose` takes a reporter; `seconds` is a rough estimate of its time."""

    reporter: Reporter
    propose: Callable[[Reporter], Proposal | PlanResult]
    seconds: float

    def unrehearsed(self) -> PlanResult:
        reporter = self.reporter
        proposal = self.propose(reporter)
        if isinstance(proposal, PlanResult):
            return proposal
        trusting = None
        if reporter.values.spread and not reporter.own_plan:
            with suppress(Refusal):
                trusting = self.propose(replace(reporter, values=replace(reporter.values, spread=())))
        return reporter.result(proposal, trusting if isinstance(trusting, Proposal) else None)

    def carry_out(self) -> PlanResult:
        return self.reporter.rehearsed(self.unrehearsed())


def _last_step_chance(schedule: Sequence[ScheduleRow], units: int) -> float:
    surviving = np.array([1 - row.expected_failures / row.units if row.units else 0.0 for row in schedule[:-1]])
    fractions = np.array([row.remove_fraction for row in schedule[:-1]])
    return last_step_chance(units, surviving.clip(0, 1), fractions, np.random.default_rng(_SEED))


def _protocol(design: Design, kind: PlanKind) -> PlannedDesign:
    for arm in design.arms:
        ends = np.array([step.end for step in arm.steps])
        if not (ends[0] >= SMALLEST_NUMBER and ends[-1] <= LARGEST_NUMBER and (np.diff(ends) > 0).all()):
            raise InvalidInput.at(
                "planning_values",
                "The plan's steps would be too short or too long to write down. "
                "Check the values and the unit of time, or test at stresses that are closer together.",
            )
    if kind in ("constant_stress", "one_shot"):
        groups = [GroupSpec(time=arm.end, tested=arm.units, stress=dict(arm.steps[0].stress)) for arm in design.arms]
        return PlannedDesign(groups=groups)
    arm = design.arms[0]
    steps = [
        StepSpec(end=s.end, stress=dict(s.stress), remove_fraction=arm.removal_at(s.end).fraction or None)
        for s in arm.steps
    ]
    return PlannedDesign(units=arm.units, steps=steps, inspections=list(arm.inspections) or None)


def _risks(schedule: Sequence[ScheduleRow], reaching: float | None, stress_units: Mapping[str, str]) -> list[Caution]:
    warnings = []
    if reaching is not None and reaching < _SURE_ENOUGH:
        message = (
            f"With a chance of {1 - reaching:.0%}, no unit is left for the last step. "
            "Test more units, shorten the steps, or withdraw fewer."
        )
        warnings.append(Caution(code="last_step_risk", message=message))
    by_stress: dict[str, float] = defaultdict(float)
    for row in schedule:
        for cause, failures in (row.expected_failures_by_cause or {"": row.expected_failures}).items():
            by_stress[stress_text(row.stress, stress_units) + (cause and f" from {cause}")] += failures
    total, (stress, fewest) = sum(by_stress.values()), min(by_stress.items(), key=lambda pair: pair[1])
    if total < _FEW_FAILURES or fewest < _FEW_AT_A_STRESS:
        message = (
            f"Few failures are expected: {total:.3g} in all, and {fewest:.3g} at {stress}. The standard error is a "
            "large-sample figure, and the real spread may be wider: see the simulated precision."
        )
        warnings.append(Caution(code="few_failures", message=message))
    return warnings


def curve(caption: str, titles: tuple[str, str], x: Floats, y: Floats, chosen: tuple[float, float] | None) -> PlanCurve:
    chosen_x, chosen_y = chosen or (None, None)
    return PlanCurve(
        caption=caption,
        x_title=titles[0],
        y_title=titles[1],
        x=x.tolist(),
        y=[finite(value) for value in y],
        chosen_x=finite(chosen_x),
        chosen_y=finite(chosen_y),
    )
