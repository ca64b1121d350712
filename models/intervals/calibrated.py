"""Likelihood-ratio limits whose critical values come from replaying the user's own test.

The signed root r(ψ) of the likelihood ratio is far from normal with few failures. So the test is replayed from the best
fit that has the quantity at ψ, each replay is refitted with and without that constraint, and the limit is the ψ at
which the observed root meets the critical value of its own replays (Jeng and Meeker 2000; Lee and Young 2005).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from models.core.fit import Fit
from models.core.links import LOGIT
from models.core.measure import Measure
from models.data.protocol import Design
from models.intervals.limits import Calibration, ConfidenceLimits, IntervalInputs, Tails
from models.intervals.profile import NOT_FOLLOWED, Profile, has_profile
from models.intervals.signed_roots import TIE, replayed_roots
from models.numerics.arrays import Floats, ignoring_float_errors
from models.simulation.replay import Chunks

_PILOT_SHARE, _MOST_PILOTS, _MOST_FULL_ROUNDS = 0.2, 2, 6
# A round ends the search if it moves the root by less than so many Monte Carlo errors, or than this.
_SETTLED_ERRORS, _SETTLED_MOVE = 2.5, 0.03
_ONLY = np.zeros(1, dtype=int)

_PIVOT = "The root is a pivot here, so this limit is exact but for Monte Carlo error."
_COUNTS = "Counts make the root discrete. Ties count as extreme, which errs on the safe side."
_TOO_FEW = "Too few replays have an estimate to place a limit this far out. Ask for more replicates."
_UNSETTLED = "The constrained fit failed in too many replays to place this limit."
_NO_FIXED_POINT = "The replays' p-value did not settle at this level, as happens when the data hardly bound the value."
_MANY_EMPTY = (
    "These limits hold among tests that see a failure here, and at so long a life many would see none. They overstate "
    "life: sign off on the chi-square or the likelihood-ratio limits instead."
)


@dataclass(frozen=True, eq=False)
class _Replays:
    """Sorted roots, turned so that the tail in question is the lower one."""

    roots: Floats
    unsettled: int
    lost: int

    def critical(self, tail: float) -> float:
        """The [(n + 1) · tail]-th smallest, at which the Monte Carlo test has at most that size."""
        place = int((len(self.roots) + 1) * tail + 1e-9)
        return float(self.roots[place - 1])

    def critical_error(self, tail: float) -> float:
        """Its Monte Carlo standard error, from the roots around it."""
        count, share_error = len(self.roots), np.sqrt(tail * (1 - tail) / len(self.roots))
        low, high = np.clip(np.rint(count * (tail + np.array([-2, 2]) * share_error)), 0, count - 1).astype(int)
        return float((self.roots[high] - self.roots[low]) / max(high - low, 1) * count * share_error)

    def probit_gap(self, tail: float, observed: float) -> float:
        """How far the p-value of the `observed` root is below `tail`, on the normal scale."""
        p_value = (1 + np.searchsorted(self.roots, observed + TIE)) / (1 + len(self.roots))
        return float(special.ndtri(tail) - special.ndtri(min(p_value, 0.999)))

    def probit_error(self, tail: float) -> float:
        density = np.exp(-(special.ndtri(tail) ** 2) / 2) / np.sqrt(2 * np.pi)
        return float(np.sqrt(tail * (1 - tail) / len(self.roots)) / density)

    def objection(self, tail: float) -> str | None:
        if (len(self.roots) + 1) * tail < 1 - 1e-9:
            return _TOO_FEW
        return _UNSETTLED if self.unsettled > tail * len(self.roots) / 2 else None

    def turned(self, side: int) -> "_Replays":
        return self if side > 0 else replace(self, roots=-self.roots[::-1])


def one_set_serves(fit: Fit, measure: Measure, design: Design) -> bool:
    """Whether replays at the estimate serve every limit. The law of a reliability's pivot changes with its value."""
    return fit.structure.has_pivotal_root(measure, design) and not (measure.link is LOGIT and fit.structure.size > 1)


class _Limit(NamedTuple):
    held: float
    root: float = np.nan
    error: float = np.nan
    lost: int = 0
    note: str | None = None


class _Search:
    """For the limits of one quantity of one sample. Each depends on its own tail alone, not on what else is asked."""

    def __init__(self, inputs: IntervalInputs, measure: Measure) -> None:
        fit, design = inputs.fit, inputs.replay.design
        self._fit, self._measure, self._design = fit, measure, design
        self._replicates, self._seed, self._cells = inputs.replays, inputs.seed, inputs.replay.cells
        self.is_exact = fit.structure.has_pivotal_root(measure, design)
        self._one_set_serves = one_set_serves(fit, measure, design)
        self._at_estimate: _Replays | None = None

    def _replay(self, theta: Floats, held: float, replicates: int, observed: float | None = None) -> _Replays:
        """Given the `observed` root, the roots serve for its p-value alone."""
        empty, rival = self._fit.empty[0], None if observed is None else np.array([observed])
        parts = [
            replayed_roots(self._measure, self._design, theta, empty, held, size, np.random.default_rng(seed), rival)[0]
            for size, seed in Chunks(replicates, self._cells, self._seed)
        ]
        roots = np.concatenate([part.value for part in parts])
        return _Replays(np.sort(roots), sum(int((~part.settled).sum()) for part in parts), replicates - len(roots))

    @ignoring_float_errors
    def limit(self, probability: float) -> _Limit:
        """The true value should lie below it with this probability."""
        side, tail = (1, probability) if probability <= 0.5 else (-1, 1 - probability)
        profile = Profile(self._fit, self._measure, _ONLY)
        if not self._one_set_serves:
            return self._by_rounds(profile, side, tail)
        if self._at_estimate is None:
            self._at_estimate = self._replay(self._fit.theta, float(profile.centre[0]), self._replicates)
        replays = self._at_estimate.turned(side)
        if objection := replays.objection(tail):
            return _Limit(np.nan, lost=replays.lost, note=objection)
        return self._at_root(profile, side * replays.critical(tail), replays.critical_error(tail), replays.lost, None)

    def _by_rounds(self, profile: Profile, side: int, tail: float) -> _Limit:
        """From the profile limit, until the observed root's p-value among its own replays is `tail`.

        On the normal scale that p-value moves about as the root does. Unlike a quantile of the replays, it still does
        where few failures make the roots cluster or tie. The first rounds need only some of the replicates.
        """
        pilot = int(self._replicates * _PILOT_SHARE)
        pilots = _MOST_PILOTS if pilot * tail >= 5 else 0
        wanted, held, slope, earlier = float(special.ndtri(tail)), None, 1.0, None
        for _ in range(_MOST_FULL_ROUNDS + pilots):
            held, root = self._probe(profile, side * wanted, held)
            if not np.isfinite(root):
                return _Limit(np.nan, note=NOT_FOLLOWED)
            observed = side * root
            count = pilot if pilots else self._replicates
            replays = self._replay(profile.anchor.copy(), float(profile.off_edge(held)[0]), count, root).turned(side)
            if objection := replays.objection(tail):
                if not pilots:
                    return _Limit(np.nan, lost=replays.lost, note=objection)
                pilots = 0
                continue
            gap, error = replays.probit_gap(tail, observed), replays.probit_error(tail)
            if earlier and abs(observed - earlier[0]) > 4 * error:
                slope = float(np.clip((earlier[1] - gap) / (observed - earlier[0]), 0.3, 3))
            # Where the profile levels off short of the root that is wanted, the limit is unbounded.
            levels_off = abs(wanted) > abs(observed) + 0.03 and gap < 0
            settled = levels_off or abs(gap) < max(_SETTLED_ERRORS * error, _SETTLED_MOVE)
            wanted = observed + float(np.clip(gap / slope, -1.5, 1.5))
            if settled and not pilots:
                return self._at_root(profile, side * wanted, error / slope, replays.lost, held)
            earlier, pilots = (None, 0 if settled else pilots - 1) if pilots else ((observed, gap), 0)
        return _Limit(np.nan, lost=replays.lost, note=_NO_FIXED_POINT)

    def _probe(self, profile: Profile, root: float, start: Floats | None) -> tuple[Floats, float]:
        """A value to replay at, and its root: about this one, or just short of where the profile levels off."""
        wanted = np.array([root])
        held, reached = profile.near(wanted, start)
        for shrink in (0.9, 0.75, 0.5, 0.25):
            if np.isfinite(held[0]):
                break
            profile.restart()
            held, reached = profile.near(wanted * shrink)
        return held, float(reached[0])

    def _at_root(self, profile: Profile, root: float, error: float, lost: int, start: Floats | None) -> _Limit:
        """The limit at which the observed root is this critical one, which has this Monte Carlo `error`."""
        if not np.isfinite(root):
            return _Limit(np.nan, lost=lost, note=_UNSETTLED)
        wanted = np.array([root])
        held = profile.crossings(wanted, start)
        if not np.isfinite(held[0]):
            return _Limit(float(held[0]), root, lost=lost, note=NOT_FOLLOWED if np.isnan(held[0]) else None)
        if held[0] == self._measure.edge:
            return _Limit(float(held[0]), root, 0.0, lost)
        spread = error / profile.slope * np.array([-1, 1])
        values = self._measure.link.value(self._measure.linked_from_held(held + spread))
        return _Limit(float(held[0]), root, float(np.ptp(values) / 2), lost)


@ignoring_float_errors
def calibrated(inputs: IntervalInputs, measure: Measure, tails: Tails) -> ConfidenceLimits:
    """For a fit to one sample."""
    fit, design = inputs.fit, inputs.replay.design
    if not has_profile(fit, measure)[0]:
        return ConfidenceLimits.missing(measure, fit.estimate(measure), tails, None)
    search = _Search(inputs, measure)
    held, roots, errors, lost, notes = zip(*map(search.limit, tails.probability.tolist()), strict=True)
    shortens = tails.upper != (measure.direction.sum() > 0)
    may_be_empty = fit.structure.size == 1 or getattr(fit.structure, "has_free_levels", False)
    tail = np.minimum(tails.probability, 1 - tails.probability)
    doubtful = (
        may_be_empty and not design.inspected and bool((shortens & (np.array(lost) > inputs.replays * tail / 2)).any())
    )
    said = [*notes, _PIVOT if search.is_exact else None, _COUNTS if design.inspected else None]
    note = " ".join(dict.fromkeys(filter(None, [*said, _MANY_EMPTY if doubtful else None]))) or None
    limits = ConfidenceLimits.from_linked(
        measure, fit.estimate(measure), measure.linked_from_held(np.array([held])), tails, note
    )
    calibration = Calibration(np.array(roots), np.array(errors), np.array(lost), search.is_exact)
    return replace(limits, doubtful=doubtful, calibration=calibration)
