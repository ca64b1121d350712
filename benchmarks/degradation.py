"""A degradation fit beside R's nlme, and beside itself at larger sizes."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from app.datasets import Dataset
from app.schemas.datasets import DegradationRequest
from app.schemas.model import ModelSpec
from app.settings import Limits
from benchmarks.measuring import Row, peak_mb
from models.core.fit import Estimator, Fit
from models.core.stress_laws import Term
from models.data.readings import Readings
from models.estimators.registry import estimate
from models.structures import structure_for
from tests.degrading import FADING, TRUTH, readings

_TIMES = tuple(np.linspace(0, 1000, 30).tolist())


def _readings(units: int) -> Readings:
    data: Readings = Dataset.of(DegradationRequest(**readings(each=units // 3, times=_TIMES)), Limits()).data
    return data


def _fit(data: Readings) -> Fit:
    return estimate(structure_for(ModelSpec(**FADING).to_model(), data), data, Estimator())


def _nlme(data: Readings, fit: Fit) -> float:
    """Its seconds. It stops a little short of the maximum, so the likelihoods are compared at its estimates."""
    x = Term("celsius", "arrhenius", "C").transform(data.histories.stress["celsius"][data.history[data.unit], 0])
    slope = TRUTH["coef[celsius]"]
    truth = (TRUTH["start"], TRUTH["intercept"] + slope * x.mean(), slope, TRUTH["power"])
    with tempfile.TemporaryDirectory() as folder:
        table, answers = Path(folder) / "readings", Path(folder) / "estimates"
        np.column_stack([data.unit, data.time, x - x.mean(), data.value[0]]).tofile(table)
        subprocess.run(["Rscript", Path(__file__).with_name("nlme.R"), table, answers, *map(str, truth)], check=True)
        seconds, log_likelihood, *values = np.fromfile(answers)
    theirs = dict(zip(TRUTH, values, strict=True))
    theirs["intercept"] -= theirs["coef[celsius]"] * x.mean()
    at_theirs = fit.structure.likelihood(data).value(fit.structure.theta_from({None: theirs})[None], np.zeros(1, int))
    assert abs(at_theirs[0] - log_likelihood) < 0.01
    assert 0 <= fit.log_likelihood[0] - log_likelihood < 1
    return float(seconds)


def _seconds(data: Readings, repeats: int) -> float:
    """The processor's, as R's are."""
    started = time.process_time()
    for _ in range(repeats):
        _fit(data)
    return (time.process_time() - started) / repeats


def degradation_fit() -> list[Row]:
    usual = _readings(75)
    theirs, seconds = _nlme(usual, _fit(usual)), _seconds(usual, 5)
    job = "a degradation fit, 75 units × 30 readings, free power (processor time)"
    rows = [Row(job, "nlme, started at the truth", seconds, theirs, peak_mb(), 1)]
    for units in (750, 7500):
        smaller, seconds = seconds, _seconds(_readings(units), 1)
        job = f"the same with {units:,} units"
        rows.append(Row(job, f"{units // 10:,} units", seconds, smaller, peak_mb(), 15, at_most=True))
    return rows
