"""From any kind's proposal to its result: what it promises, and how that fares if the planning values are wrong."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.analyses.plans.precision import precision_of, rehearsal_warnings, spread_text
from app.analyses.plans.premises import Premises
from app.analyses.plans.schedule import (
    SEED,
    chance_of_reaching_the_last_step,
    protocol_of,
    schedule_of,
    schedule_warnings,
)
from app.analyses.plans.wording import figure, quantity_text, time_text
from app.errors import Refusal
from app.schemas.base import Caution, finite
from app.schemas.plan_results import PlanResult, Robustness, SensitivityRow
from app.schemas.quantity import QuantitySpec
from models.core.quantity import Quantity
from models.data.protocol import Design, Kind
from models.numerics.arrays import ignoring_float_errors
from models.planning.appraisal import linked_error, other_truths, rehearse, standard_error
from models.planning.inspections import PlanEstimator
from models.planning.values import PlanningValues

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
        design, protocol = proposal.design, protocol_of(proposal.design, self.premises.request.kind)
        promise = finite(self._error(proposal, self.values))
        schedule = schedule_of(design, self.values, self.premises, self.data_kind)
        against_equal = finite(proposal.efficiency_against_equal)
        against_optimum = finite(proposal.efficiency(self.values)) if self.own_plan else None
        reaching = chance_of_reaching_the_last_step(schedule, design.units) if len(design.arms[0].steps) > 1 else None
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
                *schedule_warnings(schedule, reaching, self.premises.stress_units),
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
        rehearsal = rehearse(self.values, design, self.estimator, np.random.default_rng(SEED))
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
