"""Making plans without a server, for several test modules."""

import json
import pickle
from dataclasses import dataclass, field
from functools import cache

from pydantic import TypeAdapter

from app.analyses.plans import prepare_plan
from app.charts.plans import plan_charts
from app.datasets import Dataset
from app.exports.plan_tables import plan_tables
from app.library import Fitted
from app.schemas.datasets import DatasetRequest
from app.schemas.model import ModelSpec
from app.schemas.plan_examples import PLAN_EXAMPLES
from app.schemas.plan_results import PlanResult
from app.schemas.plans import PlanRequest
from app.settings import Limits
from models.estimators.maximum_likelihood import maximum_likelihood
from models.life.structure import LifeStructure

REQUESTS = TypeAdapter(PlanRequest)
LAW = [{"stress": "voltage", "law": "linear"}]
EXPONENTIAL = {"distribution": "exponential", "scale": LAW}
MEAN_LIVES = PLAN_EXAMPLES["step_duration"]["planning_values"]


@dataclass
class Shelf:
    """A library that holds one fit."""

    fit: Fitted | None = None
    limits: Limits = field(default_factory=Limits)

    def fitted(self, fit_id):
        return self.fit


class PicklingRunner:
    def call(self, function, *arguments):
        function, arguments = pickle.loads(pickle.dumps((function, arguments)))
        return function(*arguments)

    def map(self, function, arguments, skip=0):
        return (self.call(function, *each) for each in arguments[skip:])


def prepared(kind, library=None, **changes):
    body = {name: value for name, value in (PLAN_EXAMPLES[kind] | changes).items() if value is not None}
    return prepare_plan(REQUESTS.validate_python(body), library or Shelf())


def plan(kind, library=None, **changes):
    """Every result must also be strict JSON that can be read back, drawn and tabulated."""
    result = prepared(kind, library, **changes).run(PicklingRunner())
    assert PlanResult.model_validate_json(json.dumps(result.model_dump(), allow_nan=False)) == result
    json.dumps([chart.draw() for chart in plan_charts(result)], allow_nan=False)
    assert all(len(row) == len(table.headers) for table in plan_tables(result) for row in table.rows)
    return result


@cache
def example(kind):
    return plan(kind)


def codes(result):
    return {warning.code for warning in result.warnings}


def voltages(*levels):
    return [{"voltage": level} for level in levels]


def running_test(model=EXPONENTIAL):
    steps = [{"end": 50, "stress": {"voltage": 15}}, {"end": 80, "stress": {"voltage": 20}}]
    body = {"name": "Running", "kind": "inspections", "time_unit": "days", "design": {"units": 200, "steps": steps}}
    body["observations"] = [{"time": 50, "failed": 80}, {"time": 80, "failed": 60}]
    dataset = Dataset.of(TypeAdapter(DatasetRequest).validate_python(body), Limits())
    structure = LifeStructure.for_data(ModelSpec(**model).to_model(), dataset.data)
    return Shelf(Fitted("fit", "data", dataset, maximum_likelihood(structure, dataset.data)))
