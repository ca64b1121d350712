"""The same Weibull or exponential regressions in R's survreg.fit and in SurPyval."""

import shutil
import subprocess
import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from models.data.life_data import Censoring, LifeData
from models.life.structure import LifeStructure
from models.numerics.arrays import Floats


@dataclass(frozen=True)
class PeerFits:
    """`theta` is in the structure's own coordinates, a row for each sample."""

    seconds: float
    theta: Floats


def _table(structure: LifeStructure, data: LifeData) -> Floats:
    """Sample, log time, survreg's status, count and covariates, for each row that holds units."""
    sample, row = np.nonzero(data.count)
    time_seen = np.broadcast_to(data.last_seen, data.count.shape)[sample, row]
    status = np.select([data.censoring == Censoring.RIGHT, data.censoring == Censoring.EXACT], [0, 1], 2)[row]
    covariates = structure.bases(data.histories).scale[data.history[row], 0, 1:]
    return np.column_stack([sample, np.log(time_seen), status, data.count[sample, row], covariates])


def _flip_shape(structure: LifeStructure, theta: Floats) -> Floats:
    """survreg's last coefficient is ln(1 / shape)."""
    return theta * np.where(np.arange(structure.size) < structure.laws[0].scale.size, 1, -1)


def survreg(structure: LifeStructure, batches: list[LifeData], start: Floats | None = None) -> PeerFits:
    if not shutil.which("Rscript"):
        raise SystemExit("The benchmarks need R with the survival package. On Debian: apt install r-cran-survival")
    tables, first = [], 0
    for data in batches:
        tables.append(_table(structure, data))
        tables[-1][:, 0] += first
        first += data.samples
    with tempfile.TemporaryDirectory() as folder:
        samples, estimates = Path(folder) / "samples", Path(folder) / "estimates"
        np.concatenate(tables).tofile(samples)
        options = [
            tables[0].shape[1],
            int(not structure.has_shape),
            *([] if start is None else _flip_shape(structure, start)),
        ]
        script = Path(__file__).with_name("survreg.R")
        subprocess.run(["Rscript", script, samples, estimates, *map(str, options)], check=True)
        numbers = np.fromfile(estimates)
    return PeerFits(float(numbers[0]), _flip_shape(structure, numbers[1:].reshape(-1, structure.size)))


def surpyval(structure: LifeStructure, data: LifeData) -> PeerFits:
    import surpyval as peer

    table, seconds, theta = _table(structure, data), 0.0, []
    for sample in range(data.samples):
        rows = table[table[:, 0] == sample]
        times, censoring = np.exp(rows[:, 1]), 1 - rows[:, 2].astype(int)
        model = peer.WeibullAFT if structure.has_shape else peer.ExponentialAFT
        with warnings.catch_warnings(action="ignore"):
            started = time.perf_counter()
            found = model.fit(x=times, Z=rows[:, 4:], c=censoring, n=rows[:, 3].astype(int)).params
            seconds += time.perf_counter() - started
        # It reports a rate for the exponential, and coefficients that speed time up.
        if structure.has_shape:
            theta.append([np.log(found[0]), *-found[2:], np.log(found[1])])
        else:
            theta.append([-np.log(found[0]), *-found[1:]])
    return PeerFits(seconds, np.array(theta))
