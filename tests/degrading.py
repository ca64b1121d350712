"""Simulated readings, drawn here and not by the product, and their likelihood as SciPy gives it."""

import numpy as np
from scipy import stats

from app.datasets import Dataset
from app.schemas.datasets import DegradationRequest
from app.schemas.model import ModelSpec
from app.settings import Limits
from models.core.fit import Estimator
from models.estimators.registry import estimate
from models.structures import structure_for

ARRHENIUS = [{"stress": "celsius", "law": "arrhenius", "unit": "C"}]
FADING = {"degradation": {"limit": 80}, "scale": ARRHENIUS}
B10 = {"type": "quantile", "probability": 0.1, "at": {"celsius": 50}}
TRUTH = {
    **{"start": 100, "intercept": -10, "coef[celsius]": 0.42, "power": 0.7, "noise": 0.3},
    **{"start_deviation": 0.8, "rate_deviation": 0.15, "correlation": -0.3},
}
TIMES = (0, 100, 300, 600, 1000)
_RESPONSES = {
    "identity": (lambda v: v, lambda v: 0),
    "log": (np.log, lambda v: -np.log(v)),
    "sqrt": (np.sqrt, lambda v: -np.log(2 * np.sqrt(v))),
}


def change(values, time, celsius):
    scale = np.exp(values["intercept"] + values["coef[celsius]"] / (8.617333262e-5 * (celsius + 273.15)))
    return -((np.asarray(time) / scale) ** values["power"])


def spread(values):
    a, b, correlation = (values.get(name, 0) for name in ("start_deviation", "rate_deviation", "correlation"))
    return np.array([[a * a, a * b * correlation], [a * b * correlation, b * b]])


def readings(seed=1, each=5, times=TIMES, missed=0.0, repeated=True, **changed):
    """Output that fades at three temperatures."""
    rng, values, rows = np.random.default_rng(seed), TRUTH | changed, []
    for celsius in (70, 90, 110):
        for number in range(each):
            a, b = rng.multivariate_normal([0, 0], spread(values) * repeated)
            for time, mean in zip(times, change(values, times, celsius).tolist(), strict=True):
                value = values["start"] + a + (1 + b) * mean + values["noise"] * rng.normal()
                row = {"time": time, "value": float(value), "stress": {"celsius": celsius}}
                if rng.random() >= missed:
                    rows.append(row | ({"unit": f"{celsius}-{number}"} if repeated else {}))
    return {"name": "Fading", "kind": "degradation", "time_unit": "h", "observations": rows}


def fit_of(request, model=FADING):
    data = Dataset.of(DegradationRequest(**request), Limits()).data
    return estimate(structure_for(ModelSpec(**model).to_model(), data), data, Estimator())


def estimates(fit):
    return fit.structure.values_at(fit.theta[0])[None]


def log_likelihood(request, values, response="identity"):
    """Each unit's readings as one multivariate normal."""
    transform, log_slope = _RESPONSES[response]
    units, total = {}, 0
    for place, row in enumerate(request["observations"]):
        units.setdefault(row.get("unit", place), []).append(row)
    for rows in units.values():
        time, value = (np.array([row[name] for row in rows]) for name in ("time", "value"))
        path = change(values, time, rows[-1]["stress"]["celsius"])
        columns = np.stack([np.ones(len(rows)), path], axis=1)
        covariance = columns @ spread(values) @ columns.T + values["noise"] ** 2 * np.eye(len(rows))
        total += stats.multivariate_normal.logpdf(transform(value), values["start"] + path, covariance)
        total += np.sum(log_slope(value))
    return total
