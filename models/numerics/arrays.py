"""Array types, and the small numerical helpers that the statistics share."""

from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

# The names say what an array holds. NumPy's stubs infer dtypes too unreliably to enforce it.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]

# Work on long arrays goes in pieces of about this many cells, which stay in the processor's cache.
CACHED_CELLS = 24_000

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def ignoring_float_errors(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Silence floating-point warnings in code that passes through infinities on purpose."""

    @wraps(function)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper


def one_minus_exp(x: Floats) -> Floats:
    """1 − e^x for x ≤ 0, to 13 digits. expm1 takes twice as long as exp, so it serves only where it is needed."""
    if not x.flags.c_contiguous and x.flags.f_contiguous:
        return one_minus_exp(x.T).T
    result = np.exp(x)
    np.subtract(1, result, out=result)
    if len(small := np.flatnonzero(x > -1e-3)):
        result.put(small, -np.expm1(x.take(small)))
    return result


def log_one_minus_exp(x: Floats) -> Floats:
    """ln(1 − e^x) for x ≤ 0, accurate at both ends (Mächler 2012)."""
    return np.where(x > -0.693, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def log_sum_exp(x: Floats, axis: int | tuple[int, ...]) -> Floats:
    """SciPy's logsumexp without its call overhead, which dominates on small arrays."""
    top = np.max(x, axis=axis, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    return np.log(np.sum(np.exp(x - top), axis=axis)) + np.squeeze(top, axis=axis)


def take_samples(values: NDArray[Any], index: Ints | slice) -> NDArray[Any]:
    """Some samples of a batch. An array with one row is shared by every sample."""
    return values if len(values) == 1 else rows_of(values, index)


def rows_of(values: NDArray[Any], index: Ints | slice) -> NDArray[Any]:
    """values[index], in Fortran order.

    Batches are long and their other axes short, so NumPy's inner loops should run along the batch.
    """
    return values[index] if isinstance(index, slice) else values.T.take(index, axis=-1).T


def as_slice(index: Ints) -> Ints | slice:
    """Consecutive indices as a slice, which takes a view where they would make a copy."""
    if not len(index):
        return index
    first, last = int(index[0]), int(index[-1])
    consecutive = last - first == len(index) - 1 and (len(index) < 3 or (index[1:] > index[:-1]).all())
    return slice(first, last + 1) if consecutive else index


def row_product(left: Floats, right: Floats) -> Floats:
    """left @ right, in Fortran order."""
    return (right.T @ left.T).T


def weighted_row_sums(weights: Floats, terms: Floats) -> Floats:
    """Σ weight · term along the second axis. Either may have one row for all samples."""
    if len(weights) == 1 or len(terms) == 1:
        return (terms @ weights.T).ravel()
    return np.einsum("ij,ij->i", weights, terms)


def slices(total: int, size: int) -> Iterator[slice]:
    size = max(size, 1)
    return (slice(start, min(start + size, total)) for start in range(0, total, size))


def group_rows(columns: list[NDArray[Any]], rows: int) -> tuple[Ints, Ints]:
    """Number the distinct rows in sorted order: one row of each group, and every row's group."""
    group = np.zeros(rows, dtype=np.int64)
    groups = min(rows, 1)
    for column in columns:
        values, code = np.unique(column, return_inverse=True)
        group = group * len(values) + code
        groups *= len(values)
        if groups > 4 * rows:
            distinct, group = np.unique(group, return_inverse=True)
            groups = len(distinct)
    member = np.full(groups, -1)
    member[group] = np.arange(rows)
    used = member >= 0
    return member[used], (np.cumsum(used) - 1)[group]
