"""A fit as a record: all that later questions need of it, so that no later solver or default can change it.

A record is a NumPy archive (.npz, with no pickles). It speaks of reported parameters, each on its link's scale, and
never of the working vector theta, whose layout is free to change. With p free parameters it holds:

| Entry | Shape | Is |
|---|---|---|
| `parameters` | | JSON: the name, cause and link of each |
| `estimates`, `empty` | (p,) | Before any bias correction; and which are means that saw no failure |
| `covariance_root` | (p, p) | The covariance is root · rootᵀ |
| `log_likelihood`, `iterations` | | |
| `left_out`, `left_out_weights` | (rows, p), (rows,) | Of a jackknife: the leave-one-out estimates |
| `draws` | (draws, p) | Of a posterior |

An intercept and a slope are almost collinear when the stresses lie far from 0. Their covariance would then lose twice
as many digits as its root does.
"""

import io
import json
from dataclasses import replace
from typing import Any

import numpy as np

from app.errors import Unavailable
from app.schemas.fits import FitRequest, FitResult, to_estimator
from models.core.fit import Estimator, Fit, LeaveOneOut
from models.core.structure import Structure
from models.estimators.jackknife import leave_one_out
from models.estimators.registry import base_refit, estimate
from models.life.laws import NEVER_FAILS
from models.numerics.arrays import Bools, Floats, ignoring_float_errors
from models.structures import Data, structure_for

# A correlation matrix with a smaller eigenvalue keeps fewer than six digits of a variance at the test's stresses.
_LEAST_EIGENVALUE = 1e-10


def _labels(structure: Structure) -> list[dict[str, str | None]]:
    return [{"name": each.name, "cause": each.cause, "link": each.link.name} for each in structure.parameters.free]


def _is_free(structure: Structure) -> Bools:
    return np.array([parameter.fixed is None for parameter in structure.parameters])


def _reported(structure: Structure, working: Floats) -> Floats:
    """From theta to the free reported parameters on their links' scales, along the last axis."""
    return structure.parameters.linked(working)[..., _is_free(structure)]


def _working(structure: Structure, reported: Floats) -> Floats:
    every = np.zeros((*reported.shape[:-1], len(structure.parameters)))
    every[..., _is_free(structure)] = reported
    return structure.parameters.from_linked(every)


def _jacobian(structure: Structure, theta: Floats) -> Floats:
    return structure.parameters.jacobian(theta)[_is_free(structure)]


def _working_root(structure: Structure, theta: Floats, reported_root: Floats) -> Floats:
    """On a boundary the map from theta is flat in some direction, and no variance is kept for that."""
    if structure.parameters.is_linear:
        return np.linalg.solve(structure.parameters.reporting, reported_root)
    return np.linalg.pinv(_jacobian(structure, theta), rcond=1e-9) @ reported_root


def _root(covariance: Floats) -> Floats:
    """R with R · Rᵀ = covariance. A parameter with no variance gets a row of exact zeros."""
    root, varies = np.zeros_like(covariance), np.diag(covariance) > 0
    errors = np.sqrt(np.diag(covariance)[varies])
    block = np.ix_(varies, varies)
    values, vectors = np.linalg.eigh(covariance[block] / errors / errors[:, None])
    root[block] = errors[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    return root


def record_of(fit: Fit) -> bytes:
    """`fit` holds one sample."""
    structure = fit.structure
    entries: dict[str, Any] = {
        "parameters": json.dumps(_labels(structure)).encode(),
        "estimates": _reported(structure, fit.theta[0]),
        "empty": fit.empty[0],
        "covariance_root": _jacobian(structure, fit.theta[0]) @ _root(fit.covariance[0]),
        "log_likelihood": fit.log_likelihood[0],
        "iterations": fit.iterations[0],
    }
    if fit.leave_one_out is not None:
        entries["left_out"] = _reported(structure, fit.leave_one_out.theta[0])
        entries["left_out_weights"] = fit.leave_one_out.weights[0]
    if fit.draws is not None:
        entries["draws"] = _reported(structure, fit.draws[0])
    archive = io.BytesIO()
    (np.savez if fit.draws is None else np.savez_compressed)(archive, **entries)
    return archive.getvalue()


def premises_of(request: FitRequest, result: FitResult, data: Data) -> tuple[Structure, Estimator]:
    """The model and estimator are the result's, since a request may have left them to defaults."""
    estimator = to_estimator(result.estimator, request.prior, request.seed)
    return structure_for(result.model.to_model(), data), estimator


def _places(wanted: list[Any], stored: list[Any]) -> list[int]:
    """Where each of today's parameters stands among the stored ones."""
    if len(wanted) != len(stored) or any(label not in stored for label in wanted):
        raise Unavailable("This fit was stored with other parameters than its model now has. Fit the model again.")
    return [stored.index(label) for label in wanted]


def fit_from(record: bytes, request: FitRequest, result: FitResult, data: Data) -> Fit:
    """The fit that `record_of` recorded. Nothing is estimated."""
    structure, estimator = premises_of(request, result, data)
    with np.load(io.BytesIO(record)) as archive:
        stored = dict(archive)
    places = _places(_labels(structure), json.loads(stored["parameters"].item()))

    def working(entry: str) -> Floats:
        return _working(structure, stored[entry][..., places])[None]

    root = _working_root(structure, working("estimates")[0], stored["covariance_root"][places])
    left_out = None
    if "left_out" in stored:
        left_out = LeaveOneOut(working("left_out"), stored["left_out_weights"][None], np.ones(1, dtype=bool))
    return Fit(
        structure,
        data,
        working("estimates"),
        (root @ root.T)[None],
        stored["log_likelihood"][None],
        found=np.ones(1, dtype=bool),
        empty=stored["empty"][places][None],
        iterations=stored["iterations"][None],
        estimator=estimator,
        leave_one_out=left_out,
        draws=working("draws") if "draws" in stored else None,
    )


# Storage format 0001 kept no record, only the result.


@ignoring_float_errors
def _as_published(structure: Structure, result: FitResult) -> tuple[Floats, Floats, Bools]:
    """The result's estimates and covariance on the links' scales, NaN where it has none; and its empty cells."""
    labels = _labels(structure)
    places = _places(
        [(label["name"], label["cause"]) for label in labels], [(each.name, each.cause) for each in result.parameters]
    )
    parameters = [result.parameters[place] for place in places]
    logged = np.array([label["link"] == "log" for label in labels])
    empty = np.array([(each.note or "").startswith("No failure was seen") for each in parameters])
    values = np.array([each.estimate for each in parameters], dtype=float)
    slopes = np.where(logged, values, 1.0)
    covariance = np.array(result.covariance, dtype=float)[np.ix_(places, places)] / slopes / slopes[:, None]
    covariance[empty], covariance[:, empty] = 0, 0
    return np.where(empty, NEVER_FAILS, np.where(logged, np.log(values), values)), covariance, empty


@ignoring_float_errors
def record_from_result(request: FitRequest, result: FitResult, data: Data) -> bytes | None:
    """The record that the result implies, or None if the result says too little and `rebuilt_record` is needed."""
    structure, estimator = premises_of(request, result, data)
    if estimator.name in ("jackknife", "bayes"):
        return None
    estimates, covariance, empty = _as_published(structure, result)
    errors = np.sqrt(np.diag(covariance)[~empty])
    correlation = covariance[np.ix_(~empty, ~empty)] / errors / errors[:, None]
    if not np.isfinite([*estimates, *correlation.flat]).all():
        return None
    if (np.linalg.eigvalsh(correlation) < _LEAST_EIGENVALUE).any():
        return None
    root = _working_root(structure, _working(structure, estimates), _root(covariance))
    fit = Fit(
        structure,
        data,
        _working(structure, estimates)[None],
        (root @ root.T)[None],
        np.array([result.log_likelihood], dtype=float),
        found=np.ones(1, dtype=bool),
        empty=empty[None],
        iterations=np.array([result.iterations]),
        estimator=estimator,
    )
    return record_of(fit)


@ignoring_float_errors
def rebuilt_record(request: FitRequest, result: FitResult, data: Data) -> bytes:
    """With what the result lacks computed again: from its estimates where they serve, and a posterior from its seed."""
    structure, estimator = premises_of(request, result, data)
    estimates = _as_published(structure, result)[0]
    if estimator.name != "bayes" and np.isfinite(estimates).all():
        refit = base_refit(estimator)
        fit = replace(refit(structure, data, _working(structure, estimates), 1e-8), estimator=estimator)
        if estimator.name == "jackknife":
            fit = replace(fit, leave_one_out=leave_one_out(fit, refit))
        # A bias-corrected estimate can lie nearer to another maximum than to the one that it corrects.
        again = [fit.linked_estimate(structure.measure(each))[0] for each in structure.parameter_quantities()]
        if fit.found[0] and (np.isclose(again, estimates, rtol=1e-4, atol=1e-6) | fit.empty[0]).all():
            return record_of(fit)
    return record_of(estimate(structure, data, estimator))
