"""A true model and a design to simulate: stated outright, or taken from a fit or a plan."""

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
from models.life.model import Structure
from models.life.quantities import Measure, parameter_quantities
from models.life.simulator import histories_of
from models.simulation.replay import Replay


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
    by_cause: dict[Any, Any] = {}
    for quantity in parameter_quantities(structure):
        value = float(Measure(structure, quantity).value(replay.theta[None])[0])
        by_cause.setdefault(quantity.cause, {})[quantity.name or ""] = value
    return ModelValues.model_construct(model=ModelSpec.of(structure.model), parameters=by_cause.get(None, by_cause))


def replay_of(truth: ModelValues, design: Design, estimator: Estimator, limits: Limits) -> Replay:
    limits.check("max_causes", len(truth.causes), "causes", "Merge rare causes.")
    model = truth.model.to_model()
    if truth.causes and model.pooled:
        raise InvalidInput.at("truth", "Parameters by cause need causes 'separate'.")
    if len(truth.causes) > 1 and design.inspected:
        raise NotApplicable("Separate causes need exact failure times: the kind 'failure_times'.")
    structure = Structure.of(model, histories_of(design), truth.causes)
    limits.check("max_parameters", structure.size, "parameters", "Use a stress law, or fewer causes.")
    return Replay(structure, structure.theta_from(truth.by_cause()), design, estimator)


def setting_of(scenario: Scenario, library: Library) -> Setting:
    limits, planned, kind = library.limits, scenario.design, scenario.kind
    estimator, plan = Estimator(), None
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
        truth, estimator, wording = values_of(replay), replay.estimator, fitted.wording
        kind = kind or fitted.dataset.kind
    elif scenario.plan_id is not None:
        plan = PlanResult.model_validate(library.result("plan", scenario.plan_id))
        truth, estimator = plan.planning_values, Estimator(plan.estimator)
        planned, kind, wording = (
            planned or plan.design,
            kind or plan.data_kind,
            Wording(truth.model.to_model(), plan.time_unit),
        )
    else:
        assert scenario.truth is not None
        truth, wording = scenario.truth, Wording(scenario.truth.model.to_model())
    if planned is None or kind is None:
        raise NotApplicable("This plan found no optimum, so it has no schedule to simulate. Give a design.")
    planned.check_limits(limits)
    replay = replay_of(truth, planned.to_design(kind), estimator, limits)
    check_sample_size(limits, replay)
    return Setting(replay, kind, planned.as_run(), wording, plan if scenario.design is None else None)


def simulated_dataset(request: SimulatedDatasetRequest, library: Library) -> Dataset:
    setting, seed = setting_of(request, library), new_seed() if request.seed is None else request.seed
    data = setting.replay.simulator.draw(1, np.random.default_rng(seed))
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
