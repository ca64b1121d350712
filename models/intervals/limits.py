"""What every interval method is asked, what it may draw on, and what it answers."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import special

from models.core.fit import Fit, LeaveOneOut
from models.core.links import LOG
from models.core.measure import Measure
from models.data.protocol import Design
from models.estimators.jackknife import leave_one_out
from models.estimators.registry import base_refit
from models.numerics.arrays import Bools, Floats, Ints, ignoring_float_errors
from models.simulation.replay import Replay, Replicates

Sides = Literal["two", "lower", "upper"]


@dataclass(frozen=True, eq=False)
class Tails:
    """The limits asked for. The true value should lie below limit i with chance `probability[i]`."""

    probability: Floats
    upper: Bools

    @classmethod
    def of(cls, levels: Sequence[float], sides: Sides) -> "Tails":
        """Level by level; the lower limit comes before the upper one."""
        upper = np.tile({"two": [False, True], "lower": [False], "upper": [True]}[sides], len(levels))
        missing = np.repeat(1 - np.array(levels), 2) / 2 if sides == "two" else 1 - np.array(levels)
        return cls(np.where(upper, 1 - missing, missing), upper)

    @property
    def z(self) -> Floats:
        return special.ndtri(self.probability)

    def take(self, chosen: slice) -> "Tails":
        return Tails(self.probability[chosen], self.upper[chosen])

    def mirrored(self) -> "Tails":
        """The same limits, for a quantity that falls as this one rises."""
        return Tails(1 - self.probability, ~self.upper)


class Calibration(NamedTuple):
    """For each calibrated limit: its critical root, its Monte Carlo error, and the replays that had no estimate."""

    roots: Floats
    errors: Floats
    lost: Ints
    is_exact: bool


@dataclass(frozen=True, eq=False)
class ConfidenceLimits:
    """`values` has shape (samples, tails); NaN is a limit that does not exist, for the reason in `note`.

    An `unbounded` limit sits at the end of the quantity's range because the data do not bound it. An `impossible`
    one excludes every value, so that its interval is empty. `doubtful` limits are right by their own definition,
    but should not be relied on; the note says why.
    """

    estimate: Floats
    values: Floats
    unbounded: Bools
    impossible: Bools
    note: str | None = None
    doubtful: bool = False
    calibration: Calibration | None = None

    @property
    def reliable(self) -> bool:
        """Calibrated limits are found one by one, so one that exists stands even if another does not."""
        lacking = np.isnan(self.values).all() if self.calibration else np.isnan(self.values).any()
        return not (self.doubtful or self.impossible.any() or lacking)

    @classmethod
    @ignoring_float_errors
    def from_linked(
        cls, measure: Measure, estimate: Floats, linked: Floats, tails: Tails, note: str | None = None
    ) -> "ConfidenceLimits":
        infinite = np.abs(linked) > 700 if measure.link is LOG else np.isinf(linked)
        outward = (linked > 0) == tails.upper
        impossible = np.isinf(linked) & ~outward
        values = measure.link.value(np.where(infinite, linked * np.inf, linked))
        # An inner limit beyond floating point exists, but cannot be given.
        values = np.where(infinite & ~outward & ~impossible, np.nan, values)
        return cls(estimate, values, infinite & outward, impossible, note)

    @classmethod
    def side_by_side(cls, parts: Sequence["ConfidenceLimits"]) -> "ConfidenceLimits":
        """The limits of one quantity that were found tail by tail."""
        arrays = (np.hstack([getattr(part, name) for part in parts]) for name in ("values", "unbounded", "impossible"))
        sentences = (sentence for part in parts for sentence in re.split(r"(?<=\.) ", part.note or "") if sentence)
        found = [part.calibration for part in parts if part.calibration]
        calibration = None
        if len(found) == len(parts):
            roots, errors, lost, exact = zip(*found, strict=True)
            calibration = Calibration(np.concatenate(roots), np.concatenate(errors), np.concatenate(lost), exact[0])
        note, doubtful = " ".join(dict.fromkeys(sentences)) or None, any(part.doubtful for part in parts)
        values, unbounded, impossible = arrays
        return cls(parts[0].estimate, values, unbounded, impossible, note, doubtful, calibration)

    @classmethod
    def cut_to_range(
        cls, measure: Measure, estimate: Floats, values: Floats, note: str | None = None
    ) -> "ConfidenceLimits":
        never = np.zeros(values.shape, dtype=bool)
        cut = np.clip(np.where(np.isfinite(values), values, np.nan), measure.link.least, measure.link.most)
        return cls(estimate, cut, never, never, note)

    @classmethod
    def missing(cls, measure: Measure, estimate: Floats, tails: Tails, note: str | None) -> "ConfidenceLimits":
        return cls.cut_to_range(measure, estimate, np.full((len(estimate), len(tails.upper)), np.nan), note)


@dataclass(frozen=True, eq=False)
class IntervalInputs:
    """A fit, and the costly things derived from it, each made once for all methods and quantities.

    `replicates` holds a list for each measure, with an entry for each sample of the fit. `replays` and `seed` are
    for calibration.
    """

    fit: Fit
    design: Callable[[], Design]
    replicates: Mapping[Measure, Sequence[Replicates]] = field(default_factory=dict)
    replays: int = 2000
    seed: int = 0
    _kept: dict[Any, Any] = field(default_factory=dict)

    @cached_property
    def replay(self) -> Replay:
        """Of the test, from the first sample's estimates."""
        return Replay.of(self.fit, self.design())

    @cached_property
    def leave_one_out(self) -> LeaveOneOut:
        return self.fit.leave_one_out or leave_one_out(self.fit, base_refit(self.fit.estimator))

    def kept(self, key: Any, make: Callable[[], Any]) -> Any:
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]
