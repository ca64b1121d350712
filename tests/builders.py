"""Short ways to state data, models and designs in tests, in the words of the REST API."""

import numpy as np
from pydantic import TypeAdapter

from app.analyses.studies.scenarios import replay_of
from app.datasets import Dataset
from app.examples import example_dataset
from app.schemas.datasets import DatasetRequest
from app.schemas.design import PlannedDesign, StepSpec
from app.schemas.model import ModelSpec, ModelValues
from app.settings import Limits
from models.core.fit import Estimator
from models.core.quantity import Quantity
from models.data.inferred_design import design_of
from models.estimators.registry import estimate
from models.intervals.limits import IntervalInputs, Tails
from models.intervals.registry import limits_by
from models.life.structure import LifeStructure


def data_of(observations, design=None, kind="failure_times"):
    """Bare numbers stand for failure times."""
    rows = [row if isinstance(row, dict) else {"time": float(row)} for row in observations]
    request = TypeAdapter(DatasetRequest).validate_python({"kind": kind, "observations": rows, "design": design})
    return Dataset.of(request, Limits()).checked(Limits()).data


def example(name):
    return example_dataset(name, Limits()).data


def steps(*ends, **design):
    """A design of steps with no stress; an end may be a whole step."""
    return {"steps": [end if isinstance(end, dict) else {"end": end} for end in ends], **design}


def linear(*stresses):
    return [{"stress": stress, "law": "linear"} for stress in stresses]


ARRHENIUS = [{"stress": "temperature", "law": "arrhenius", "unit": "C"}]


def structure_of(data, distribution, scale="constant", **model):
    return LifeStructure.for_data(ModelSpec(distribution=distribution, scale=scale, **model).to_model(), data)


def fit_of(data, distribution, scale="constant", estimator="mle", **model):
    chosen = estimator if isinstance(estimator, Estimator) else Estimator(estimator)
    return estimate(structure_of(data, distribution, scale, **model), data, chosen)


def measure_of(fit, type, **fields):
    """A `type` that is no type of quantity is taken for a parameter's name."""
    named = type.startswith(("scale", "shape", "coef", "intercept", "threshold", "weight", "susceptible"))
    if "under" in fields:
        fields["under"] = tuple(StepSpec(**step).to_step() for step in fields["under"])
    return fit.structure.measure(Quantity("parameter", type, **fields) if named else Quantity(type, **fields))


def value_of(fit, type, **fields):
    return float(fit.estimate(measure_of(fit, type, **fields))[0])


def estimates(fit):
    return np.array([value_of(fit, each.name, cause=each.cause) for each in fit.structure.parameters])


def standard_errors(fit):
    measures = (measure_of(fit, each.name, cause=each.cause) for each in fit.structure.parameters)
    return np.array([fit.standard_error(measure)[0] for measure in measures])


def inputs_of(fit):
    return IntervalInputs(fit, lambda: design_of(fit.data))


def limits_of(fit, method, type, level=0.95, sides="two", **fields):
    return limits_by(method, inputs_of(fit), measure_of(fit, type, **fields), Tails.of([level], sides)).values[0]


def replay(distribution, scale, parameters, design, kind="failure_times", estimator="mle", **model):
    truth = ModelValues(model=ModelSpec(distribution=distribution, scale=scale, **model), parameters=parameters)
    return replay_of(truth, PlannedDesign(**design).to_design(kind), Estimator(estimator), Limits())


def rng(seed=0):
    return np.random.default_rng(seed)
