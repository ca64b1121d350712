"""Demonstration tests: a product passes if at most c of n units fail within the test time.

If each unit fails with the chance p, it passes with the chance Binomial(≤ c; n, p). A pass shows a target with the
confidence 1 − Binomial(≤ c; n, p), where p is that of a product that only just meets the target.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy import special

from models.life.distributions import Distribution
from models.numerics.arrays import Floats, ignoring_float_errors

TargetName = Literal["reliability", "mean_life", "failure_rate"]

MOST_UNITS = 1e15
MOST_ALLOWED_FAILURES = 10_000
# 1 − 0.9 is not quite 0.1, and a tie must not cost a further unit.
_TIE = 1 + 1e-12


@ignoring_float_errors
def pass_chance(allowed: Any, units: Any, failing: Any) -> Floats:
    """Binomial(≤ `allowed`; `units`, `failing`), as a beta integral. The arrays broadcast."""
    return np.where(units > allowed, special.betaincc(allowed + 1.0, np.maximum(units - allowed, 1.0), failing), 1.0)


def failing_for(allowed: Any, units: Any, chance: Any) -> Floats:
    """The inverse of `pass_chance` in the chance that one unit fails."""
    return np.asarray(special.betainccinv(allowed + 1.0, units - allowed, chance))


def is_shown(chance: Any, confidence: float) -> Any:
    """Whether an outcome that a borderline product reaches with this `chance` shows the target."""
    return chance <= (1 - confidence) * _TIE


def least_units(allowed: Any, failing: Any, confidence: float) -> Floats:
    """The least n with Binomial(≤ `allowed`; n, `failing`) ≤ 1 − `confidence`; infinite beyond `MOST_UNITS`."""
    allowed, failing = np.broadcast_arrays(np.asarray(allowed, dtype=float), failing)
    too_few, enough = allowed, np.full(allowed.shape, MOST_UNITS)
    possible = is_shown(pass_chance(allowed, enough, failing), confidence)
    while (enough - too_few > 1).any():
        # Halving the ratio first keeps the trials near the answer, where the beta integral is quick.
        middle = np.where(enough > 4 * (too_few + 1), np.sqrt(enough * (too_few + 1)), (too_few + enough) / 2)
        middle = np.ceil(middle)
        shown = is_shown(pass_chance(allowed, middle, failing), confidence)
        too_few, enough = np.where(shown, too_few, middle), np.where(shown, middle, enough)
    return np.where(possible, enough, np.inf)


@dataclass(frozen=True)
class Claim:
    """What is claimed of life in use, and all that is known of life but its level.

    `target` names the scale of every `value` here. A failure rate is the average over the mission, −ln R / time.
    `log_acceleration` is ln(scale in use / scale on test). Methods work element by element.
    """

    target: TargetName
    mission_time: float
    distribution: Distribution
    log_shape_in_use: float = 0.0
    log_shape_on_test: float = 0.0
    log_acceleration: float = 0.0

    @ignoring_float_errors
    def log_scale(self, value: Any) -> Floats:
        """ln of the scale in use, of a product with this value."""
        value = np.asarray(value, dtype=float)
        shape = np.full(value.shape, self.log_shape_in_use)
        if self.target == "mean_life":
            return np.log(value) - self.distribution.log_mean(shape)
        hazard = -np.log(value) if self.target == "reliability" else value * self.mission_time
        return np.log(self.mission_time) - self.distribution.log_exposure(hazard, shape)

    @ignoring_float_errors
    def value(self, log_scale: Floats) -> Floats:
        """The inverse of `log_scale`."""
        shape = np.full(log_scale.shape, self.log_shape_in_use)
        if self.target == "mean_life":
            return np.exp(log_scale + self.distribution.log_mean(shape))
        log_survival = self.distribution.log_survival(np.log(self.mission_time) - log_scale, shape)
        return np.exp(log_survival) if self.target == "reliability" else -log_survival / self.mission_time

    @ignoring_float_errors
    def failing(self, value: Any, test_time: Any) -> Floats:
        """The chance that one unit of a product with this value fails within the test."""
        u = np.log(test_time) + self.log_acceleration - self.log_scale(value)
        return -np.expm1(self.distribution.log_survival(u, np.full(u.shape, self.log_shape_on_test)))

    @ignoring_float_errors
    def _log_exposure_on_test(self, failing: Any) -> Floats:
        hazard = -np.log1p(-np.asarray(failing))
        return self.distribution.log_exposure(hazard, np.full(hazard.shape, self.log_shape_on_test))

    @ignoring_float_errors
    def test_time(self, value: Any, failing: Any) -> Floats:
        """The inverse of `failing` in the time."""
        return np.exp(self._log_exposure_on_test(failing) + self.log_scale(value) - self.log_acceleration)

    @ignoring_float_errors
    def value_failing(self, failing: Any, test_time: float) -> Floats:
        """The inverse of `failing` in the value."""
        return self.value(np.log(test_time) + self.log_acceleration - self._log_exposure_on_test(failing))

    def is_better(self, value: float, than: float) -> bool:
        return value < than if self.target == "failure_rate" else value > than


@dataclass(frozen=True)
class Demonstration:
    """The tests that show `value` with this `confidence`. One of `units` and `test_time` is set, and the other follows.

    Methods take an array of allowed failures, and give one entry for each.
    """

    claim: Claim
    value: float
    confidence: float
    units: int | None = None
    test_time: float | None = None

    def tests(self, allowed: Floats) -> tuple[Floats, Floats]:
        """The units and the test times. Units are infinite, or times NaN, where no test will do."""
        if self.test_time is not None:
            failing = self.claim.failing(np.array([self.value]), self.test_time)
            return least_units(allowed, failing, self.confidence), np.full(allowed.shape, self.test_time)
        units = np.full(allowed.shape, float(self.units or 0))
        return units, self.claim.test_time(np.array([self.value]), failing_for(allowed, units, 1 - self.confidence))

    def producer_risks(self, allowed: Floats, good: float) -> Floats:
        """The chance that a product with the value `good` fails the test; NaN where there is no test."""
        units, times = self.tests(allowed)
        exists = np.isfinite(units) & np.isfinite(times)
        failing = self.claim.failing(np.array([good]), np.where(exists, times, 1.0))
        return np.where(exists, 1 - pass_chance(allowed, np.where(exists, units, 0), failing), np.nan)

    @property
    def most_allowed(self) -> int:
        return min(MOST_ALLOWED_FAILURES, self.units - 1) if self.units else MOST_ALLOWED_FAILURES

    def fewest_allowed(self, good: float, risk: float) -> int | None:
        """The fewest allowed failures with which a `good` product fails with a chance of at most `risk`.

        Whole units make the risk fall in a sawtooth, so each count is tried in turn, in growing blocks.
        """
        first = 0
        while first <= self.most_allowed:
            allowed = np.arange(first, min(4 * first + 30, self.most_allowed + 1), dtype=float)
            enough = np.flatnonzero(self.producer_risks(allowed, good) <= risk)
            if len(enough):
                return first + int(enough[0])
            first += len(allowed)
        return None

    def least_units_for(self, good: float, risk: float) -> int | None:
        """With the time left free, the fewest units with which `fewest_allowed` finds a test."""

        def suffices(units: int) -> bool:
            return replace(self, units=units).fewest_allowed(good, risk) is not None

        too_few, enough = self.units or 0, MOST_ALLOWED_FAILURES
        if too_few >= enough or not suffices(enough):
            return None
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            too_few, enough = (too_few, middle) if suffices(middle) else (middle, enough)
        return enough


def real_confidences(
    claims: Mapping[Any, Claim], value: float, allowed: int, units: int, test_time: float
) -> dict[Any, float]:
    """The confidence that a pass of one and the same test gives, under each of several sets of known values."""
    failing = {key: claim.failing(np.array([value]), test_time) for key, claim in claims.items()}
    return {key: float(1 - pass_chance(allowed, units, chance)[0]) for key, chance in failing.items()}
