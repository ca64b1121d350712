"""Was it demonstrated? A demonstration plan, held against the data of its test."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from app.analyses.plans.demonstration_wording import DemonstrationWording, share_text
from app.analyses.plans.wording import temperature_units
from app.analyses.temperatures import conflicting_terms
from app.datasets import Dataset
from app.errors import InvalidInput, NotApplicable
from app.schemas.base import Caution, finite
from app.schemas.demonstrations import OUTCOMES, DemonstrationRequest, VerdictFigures
from app.schemas.plan_results import PlanResult
from app.wording import counted, is_hours, listed, percent, singular
from models.data.histories import Histories
from models.data.stress_path import Stress
from models.planning.demonstration.claims import KnownLife
from models.planning.demonstration.sizing import Claim, failing_for
from models.planning.demonstration.verdict import Verdict, judge
from models.planning.values import PlanningValues


def verdict_request(planned: Mapping[str, Any], dataset_id: str) -> DemonstrationRequest:
    """The stored request of a plan, now with the data of its test."""
    if planned["kind"] != "demonstration":
        raise NotApplicable("Only a demonstration is passed or failed. For any other plan, fit the data.")
    return DemonstrationRequest.model_validate({**planned, "dataset_id": dataset_id})


def _unit_key(unit: str) -> str:
    return "hour" if is_hours(unit) else singular(unit.strip().lower())


def checked_data(dataset: Dataset, request: DemonstrationRequest, life: KnownLife) -> Dataset:
    if dataset.kind == "degradation":
        raise NotApplicable("A demonstration counts failures, but these data are readings. Fit them instead.")
    if dataset.time_unit and request.time_unit and _unit_key(dataset.time_unit) != _unit_key(request.time_unit):
        raise InvalidInput.at(
            "dataset_id", f"The data are in {dataset.time_unit}, but the plan is in {request.time_unit}. Use one unit."
        )
    if conflicts := conflicting_terms(dataset, life.model):
        name = conflicts[0].stress
        stated, planned = dataset.stress_units[name], temperature_units(life.model)[name]
        raise InvalidInput.at("dataset_id", f"The data give {name} in {stated}, but the plan is in {planned}. Use one.")
    histories = dataset.data.histories
    if histories.entered is not None:
        raise NotApplicable("A demonstration needs units that were watched from new, but some of these entered later.")
    if dataset.data.protocol.stop.counts_failures:
        raise NotApplicable("A demonstration runs for a set time, but this test stopped at a number of failures.")
    others = [name for name in histories.stress if name not in life.test]
    if (missing := [name for name in life.test if name not in histories.stress]) and others:
        raise InvalidInput.at(
            "dataset_id", f"The plan's stress is '{missing[0]}', but the data name {listed(others)}. Use one name."
        )
    if varied := [name for name in others if np.ptp(histories.stress_range(name))]:
        raise NotApplicable(f"These units differ in {listed(varied)}, but the plan has no law for that. Add one.")
    for name, value in ((request.test or {}) | (request.use or {})).items():
        if name in others and histories.stress_range(name) != (value, value):
            raise InvalidInput.at(
                "dataset_id",
                f"The units ran at another '{name}' than the plan's {value:g}, and it has no law for that.",
            )
    return dataset


def with_verdict(
    plan: PlanResult, dataset: Dataset, claim: Claim, borderline: PlanningValues, wording: DemonstrationWording
) -> PlanResult:
    """The plan, whose summary is now the verdict."""
    request, test, histories = wording.request, wording.life.test, dataset.data.histories
    units, allowed, test_time = plan.units or 0, plan.allowed_failures or 0, plan.test_time or 0.0
    unstated = {name: value for name, value in test.items() if name not in histories.stress}
    stress = {name: np.full(histories.ends.shape, value) for name, value in unstated.items()} | dict(histories.stress)
    data = replace(dataset.data, histories=replace(histories, stress=stress))
    failing = float(claim.failing([request.target[1]], test_time)[0])
    verdict = judge(data, borderline, failing, units, allowed, request.confidence, wording.has_model)
    evidence, shown = verdict.evidence, None
    if evidence.units > evidence.failures and evidence.failing > 0:
        worth = float(claim.test_time([request.target[1]], [evidence.failing])[0])
        highest = failing_for(evidence.failures, np.array([evidence.units]), 1 - request.confidence)
        shown = finite(claim.value_failing(highest, worth)[0])
    figures = VerdictFigures(
        outcome=verdict.outcome,
        sentence=_sentence(verdict, plan, shown, wording),
        units=data.units,
        failures=verdict.failures,
        completed=verdict.completed,
        unfinished=verdict.unfinished,
        confidence_reached=1 - evidence.chance,
        value_shown=shown,
    )
    warnings = [*_warnings(verdict, units, wording, unstated, data.histories), *dataset.warnings, *plan.warnings]
    changes = {"verdict": figures, "summary": figures.sentence, "note": f"The plan: {plan.summary}"}
    return plan.model_copy(update=changes | {"warnings": warnings})


def _sentence(verdict: Verdict, plan: PlanResult, shown: float | None, wording: DemonstrationWording) -> str:
    total, allowed = verdict.failures + verdict.completed + verdict.unfinished, plan.allowed_failures or 0
    reached, wanted = share_text(1 - verdict.evidence.chance), percent(wording.request.confidence)
    found = f"{verdict.failures or 'none'} of {counted(total, 'unit')} failed"
    allowance = f"{allowed:,} allowed" if allowed else "none allowed"
    if verdict.outcome == "demonstrated":
        meaning = f"{found}. That shows {wording.target} with {reached} confidence; the plan asked for {wanted}."
    elif verdict.outcome == "not_demonstrated":
        instead = f" With {wanted} they show {wording.bound(shown)}." if shown else ""
        meaning = f"{found}, with {allowance}. The data show {wording.target} with only {reached} confidence.{instead}"
    else:
        lacking = max((plan.units or 0) - total, 0) + verdict.unfinished
        meaning = (
            f"so far {found}, with {allowance}, and {counted(lacking, 'unit')} must still complete "
            f"{wording.time(plan.duration or 0)}. As they stand, the data show {wording.target} with {reached} "
            f"confidence; the finished test is to give {wanted}."
        )
    return f"{OUTCOMES[verdict.outcome]}: {meaning}{wording.proviso}"


def _warnings(
    verdict: Verdict, units: int, wording: DemonstrationWording, unstated: Stress, histories: Histories
) -> list[Caution]:
    warnings, test = [], wording.life.test
    if not verdict.as_planned:
        message = (
            f"The plan was for {counted(units, 'unit')}. This verdict holds only if the change was decided before the "
            "test began: adding units or time after seeing failures overstates the confidence."
        )
        warnings.append(Caution(code="departs_from_plan", message=message))
    if unstated:
        message = f"The data name no stress, so the units are taken to have run at {wording.stress(unstated)}."
        warnings.append(Caution(code="stress_assumed", message=message))
    if others := [name for name, value in test.items() if histories.stress_range(name) != (value, value)]:
        message = (
            f"Some units ran at another {listed(others)} than planned. Their times count for what the known values "
            "make them worth."
        )
        warnings.append(Caution(code="other_stress", message=message))
    if unread := [name for name in histories.stress if name not in test]:
        message = f"The plan has no law for {listed(unread)}, so the data's level is taken as that of use."
        warnings.append(Caution(code="unused_stress", message=message))
    if verdict.doubtful:
        message = (
            f"Of the failures, {verdict.doubtful:,} may have come after the test time. They count against the test."
        )
        warnings.append(Caution(code="doubtful_failures", message=message))
    if verdict.later_failures:
        message = (
            f"Failures after the test time do not count against it, and these data hold {verdict.later_failures:,}. "
            "Fit the data to use them."
        )
        warnings.append(Caution(code="later_failures", message=message))
    return warnings
