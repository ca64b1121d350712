"""A stored fit is a record: it answers as it did when it was made, and nothing is estimated on reading it."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from app import stored_fits
from app.datasets import Dataset
from app.schemas.datasets import FailureTimesRequest
from app.schemas.fits import FitRequest, FitResult
from app.settings import Limits
from tests.calls import ARRHENIUS, B10, PER_STEP, TWO_STEPS, created, fitted, read

LIVES = {80: (410, 930, 1270, 1500, 2210), 100: (150, 260, 410, 480, 760), 120: (35, 80, 110, 170, 240)}
HEATED = {
    "kind": "failure_times",
    "observations": [{"time": time, "stress": {"temperature": at}} for at, times in LIVES.items() for time in times],
}
# Its stresses lie so far from 0 that the intercept and the slope are collinear to 14 digits.
DISTANT = {
    "kind": "failure_times",
    "observations": [{"time": time, "stress": {"x": 1e8 + at}} for at, times in LIVES.items() for time in times],
}
LINEAR = {"distribution": "weibull", "scale": [{"stress": "x", "law": "linear"}]}
EMPTY_STEP = TWO_STEPS | {"observations": TWO_STEPS["observations"][:4]}
CASES = {
    "mle": (HEATED, ARRHENIUS, {}, {"methods": ["wald"], "quantities": [B10]}),
    "jackknife": (HEATED, ARRHENIUS, {"estimator": "jackknife"}, {"methods": ["jackknife"], "quantities": [B10]}),
    "bayes": (TWO_STEPS, PER_STEP, {"estimator": "bayes", "seed": 3}, {"methods": ["credible"]}),
    "empty cell": (EMPTY_STEP, PER_STEP, {}, {"methods": ["wald", "exact"]}),
    "collinear": (DISTANT, LINEAR, {}, {"methods": ["wald"], "quantities": [B10 | {"at": {"x": 1e8 + 90}}]}),
}


def figures(client, fit, question):
    rows = created(client, f"/fits/{fit['id']}/intervals", question)["intervals"]
    return [row[name] for row in rows for name in ("estimate", "lower", "upper")]


def forbid_estimating(monkeypatch):
    for name in ("estimate", "base_refit", "leave_one_out"):
        monkeypatch.delattr(stored_fits, name)


def change_store(folder, statement):
    with closing(sqlite3.connect(folder / "data" / "lifetest.db")) as database, database:
        return database.execute(statement).fetchall()


@pytest.mark.parametrize("case", CASES)
def test_a_fit_answers_alike_after_a_restart_and_without_its_record(open_client, tmp_path, monkeypatch, case):
    data, model, request, question = CASES[case]
    client = open_client()
    fit = fitted(client, data, model, **request)
    before = figures(client, fit, question)
    with monkeypatch.context() as patch:
        forbid_estimating(patch)
        assert figures(open_client(), fit, question) == before

    # As storage format 0001 left it.
    change_store(tmp_path, "UPDATE computations SET record = NULL")
    if case in ("mle", "empty cell"):
        forbid_estimating(monkeypatch)
    after = figures(open_client(), fit, question)
    np.testing.assert_allclose(np.array(after, dtype=float), np.array(before, dtype=float), rtol=1e-6)
    assert change_store(tmp_path, "SELECT id FROM computations WHERE record IS NOT NULL") == [(fit["id"],)]
    assert read(client, f"/fits/{fit['id']}") == fit


def test_an_old_fit_goes_on_from_its_stored_estimates_even_where_the_solver_would_differ(open_client, tmp_path):
    fit = fitted(open_client(), TWO_STEPS, PER_STEP)
    moved = "json_set(result, '$.parameters[0].estimate', 25.0)"
    change_store(tmp_path, f"UPDATE computations SET record = NULL, result = {moved}")
    error = fit["parameters"][0]["standard_error"]
    wald = [25.0, 25 - 1.959964 * error, 25 + 1.959964 * error]
    assert figures(open_client(), fit, {"methods": ["wald"]})[:3] == pytest.approx(wald, rel=1e-5)


def test_a_record_keeps_the_covariance_of_collinear_parameters(client):
    """Against the fit itself, which never leaves the centred parameters."""
    fit = fitted(client, DISTANT, LINEAR)
    request, result = FitRequest.model_validate(fit["request"]), FitResult.model_validate(fit)
    data = Dataset.of(FailureTimesRequest.model_validate(DISTANT), Limits()).data
    structure, estimator = stored_fits.premises_of(request, result, data)
    made = stored_fits.estimate(structure, data, estimator)
    again = stored_fits.fit_from(stored_fits.record_of(made), request, result, data)
    np.testing.assert_allclose(again.theta, made.theta, rtol=1e-8)
    np.testing.assert_allclose(again.covariance, made.covariance, atol=1e-8 * made.covariance.max())
