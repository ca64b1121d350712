"""A true model and a design to simulate: stated outright, or taken from a fit or a plan."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.analyses.budgets import check_sample_size
from app.datasets import Dataset
from app.errors import InvalidInput, NotApplicable
from app.library import Library
from app.schemas.base import new_seed
from app.schemas.design import DesignSpec
from app.schemas.model import ModelSpec, ModelValues
from app.schemas.plan_results import PlanResult
from app.schemas.studies import Scenario, SimulatedDatasetRequest
from app.settings import Limits
from app.wording import Wording, describe_model
from models.core.fit import Estimator
from models.data.assembly import records_of
from models.data.protocol import Design, Kind, Protocol
from models.data.readings import Readings
from models.simulation.replay import Replay
from models.structures import structure_for_truth


@dataclass(frozen=True)
class Setting:
    """`protocol` is what a data set from this test would state."""

    replay: Replay
    kind: Kind
    protocol: DesignSpec | None
    wording: Wording
    plan: PlanResult | None = None


def values_of(replay: Replay) -> ModelValues:
    structure = replay.structure
    by_cause: Any = structure.values_at(replay.theta)
    return ModelValues.model_construct(model=ModelSpec.of(structure.model), parameters=by_cause.get(None, by_cause))


def replay_of(truth: ModelValues, design: Design, estimator: Estimator, limits: Limits) -> Replay:
    limits.check("max_causes", len(truth.causes), "causes", "Merge rare causes.")
    model = truth.model.to_model()
    if truth.causes and model.pooled:
        raise InvalidInput.at("truth", "Parameters by cause need causes 'separate'.")
    structure: Any = structure_for_truth(model, design, truth.by_cause())
    limits.check("max_parameters", structure.size, "parameters", "Use a stress law, or fewer causes.")
    theta = structure.theta_from(truth.by_cause())
    if structure.model.susceptible_fraction and structure.simulator(theta, design).has_immortals:
        raise InvalidInput.at("design", "Some units never fail, so this test would never end. Give it a last end.")
    return Replay(structure, theta, design, estimator)


def setting_of(scenario: Scenario, library: Library) -> Setting:
    limits, planned, kind = library.limits, scenario.design, scenario.kind
    estimator, plan, time_unit = Estimator(), None, None
    stress_units: Mapping[str, str] = {}
    if scenario.fit_id is not None:
        fitted = library.fitted(scenario.fit_id)
        if fitted.fit.empty.any():
            raise NotApplicable(
                "A step with no failure has no estimate to serve as the truth. Give the truth yourself, with a mean "
                "life for it."
            )
        replay = Replay.of(fitted.fit, fitted.dataset.replay)
        if planned is None:
            check_sample_size(limits, replay)
            return Setting(replay, replay.design.kind, fitted.dataset.design, fitted.wording)
        truth, estimator = values_of(replay), replay.estimator
        time_unit, stress_units = fitted.dataset.time_unit, fitted.dataset.stress_units
        kind = kind or fitted.dataset.kind
    elif scenario.plan_id is not None:
        plan = PlanResult.model_validate(library.result("plan", scenario.plan_id))
        truth, estimator = plan.planning_values, Estimator(plan.estimator)
        planned, kind, time_unit = planned or plan.design, kind or plan.data_kind, plan.time_unit
    else:
        assert scenario.truth is not None
        truth = scenario.truth
    if planned is None or kind is None:
        raise NotApplicable("This plan found no optimum, so it has no schedule to simulate. Give a design.")
    planned.check_limits(limits)
    replay = replay_of(truth, planned.to_design(kind), estimator, limits)
    check_sample_size(limits, replay)
    wording = Wording(replay.structure, time_unit, stress_units)
    protocol = None if kind == "degradation" else planned.as_run()
    return Setting(replay, kind, protocol, wording, plan if scenario.design is None else None)


def simulated_dataset(request: SimulatedDatasetRequest, library: Library) -> Dataset:
    setting, seed = setting_of(request, library), new_seed() if request.seed is None else request.seed
    data = setting.replay.simulator.draw(1, np.random.default_rng(seed))
    if isinstance(data, Readings):
        records = data.records()
    else:
        records = records_of(data, setting.protocol.to_protocol() if setting.protocol else Protocol())
    return Dataset(
        request.name,
        replace(records, kind=setting.kind),
        setting.protocol,
        request.time_unit or setting.wording.time_unit,
        setting.wording.stress_units,
        source=f"Simulated from {describe_model(setting.replay.structure.model)}.",
        seed=seed,
    ).checked(library.limits)
