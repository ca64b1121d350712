"""The plan `demonstration`."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.analyses.plans.demonstration_wording import DemonstrationWording
from app.analyses.plans.premises import model_values, only_stresses
from app.analyses.plans.verdict import checked_data, with_verdict
from app.analyses.plans.wording import figure
from app.datasets import Dataset
from app.errors import Infeasible, InvalidInput, NotApplicable
from app.library import Library
from app.schemas.base import Caution, finite
from app.schemas.demonstrations import DemonstrationFigures, DemonstrationRequest, PassChance, RealConfidence, TradeRow
from app.schemas.design import GroupSpec, PlannedDesign
from app.schemas.model import ModelSpec
from app.schemas.plan_results import PlanResult, ScheduleRow
from app.settings import Limits
from app.wording import percent
from models.core.model import Model
from models.data.records import LARGEST_NUMBER, SMALLEST_NUMBER
from models.planning.demonstration.claims import KnownLife
from models.planning.demonstration.sizing import Demonstration, failing_for, least_units, pass_chance, real_confidences
from models.planning.values import stress_names

_TRADED_FAILURES = (0, 1, 2, 3, 5)
_TRADED_TIMES = np.array([0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4])
_PASS_CHANCES = np.array([0.01, 0.02, 0.05, *np.arange(2, 20) / 20, 0.98, 0.99])
# The sheet of a larger test asks for one count, and not for a row of each unit.
_MOST_LISTED_UNITS = 1000
_NOTABLE_RISK, _NOTABLE_LOSS, _LARGE_ACCELERATION = 0.2, 0.1, 1000


@dataclass(frozen=True)
class DemonstrationPlan:
    """A checked request, ready for a worker. `has_model` is False where nothing is assumed about life."""

    request: DemonstrationRequest
    life: KnownLife
    demonstration: Demonstration
    has_model: bool
    limits: Limits
    dataset: Dataset | None

    @property
    def wording(self) -> DemonstrationWording:
        return DemonstrationWording(self.request, self.life, self.has_model)

    def carry_out(self) -> PlanResult:
        allowed = self._allowed_failures()
        units, test_time = self._test(allowed)
        claim, value, wording = self.demonstration.claim, self.demonstration.value, self.wording
        failing = float(claim.failing(np.array([value]), test_time)[0])
        figures = self._figures(allowed, units, test_time)
        # Written down to four digits, a time must not fall short of the one that is needed.
        end = test_time if self.demonstration.test_time else _rounded_up(test_time)
        borderline = self.life.with_scale(float(claim.log_scale([value])[0]))
        row = ScheduleRow(
            number=1,
            stress=dict(self.life.test),
            start=0,
            end=end,
            units=units,
            expected_failures=units * failing,
            remove_fraction=1,
            instruction=wording.instruction(allowed, units, end),
        )
        result = PlanResult(
            kind="demonstration",
            summary=wording.summary(allowed, units, end, figures.producer_risk),
            warnings=self._warnings(figures),
            own_plan=False,
            planning_values=model_values(ModelSpec.of(self.life.model), borderline.reported),
            time_unit=self.request.time_unit,
            data_kind="failure_times" if units <= _MOST_LISTED_UNITS else "one_shot",
            design=PlannedDesign(groups=[GroupSpec(time=end, tested=units, stress=dict(self.life.test) or None)]),
            units=units,
            duration=end,
            schedule=[row],
            test_time=test_time,
            allowed_failures=allowed,
            demonstration=figures,
        )
        return with_verdict(result, self.dataset, claim, borderline, wording) if self.dataset else result

    def _allowed_failures(self) -> int:
        good, risk = self.request.should_pass, self.request.producer_risk
        if good is None or risk is None:
            return self.request.allowed_failures or 0
        if (units := self.request.units) and not self.has_model:
            # Neither the units nor the time can give way, so the risk alone decides; `_test` checks the confidence.
            return bisect_left(range(units), 1 - risk, key=lambda allowed: float(pass_chance(allowed, units, 1 - good)))
        allowed = self.demonstration.fewest_allowed(good, risk)
        if allowed is None:
            raise self._too_alike(good, risk)
        return allowed

    def _too_alike(self, good: float, risk: float) -> Infeasible:
        demonstration, most = self.demonstration, self.demonstration.most_allowed
        risks = demonstration.producer_risks(np.arange(most + 1.0), good)
        if np.isnan(risks).all():
            return self._too_short(0)
        least = min(_rounded_up(max(float(np.nanmin(risks)), SMALLEST_NUMBER)), 1.0)
        units = demonstration.least_units_for(good, risk) if demonstration.units else None
        limit = f"{demonstration.units:,} units" if demonstration.units else f"up to {most:,} failures allowed"
        more = f"Test at least {units:,} units, accept" if units else "Accept"
        extras: dict[str, Any] = {"smallest_units": units} if units else {}
        return Infeasible(
            f"With {limit}, no test tells {self.wording.amount(good)} from the target well enough. "
            f"{more} a risk of {percent(least)}, or name a better product as the one that should pass.",
            smallest_producer_risk=least,
            **extras,
        )

    def _test(self, allowed: int) -> tuple[int, float]:
        request = self.request
        if request.units and request.units <= allowed:
            raise Infeasible(
                f"With {allowed:,} failures allowed, {request.units:,} units pass whatever happens. "
                f"Test at least {allowed + 1:,}, or allow fewer failures.",
                smallest_units=allowed + 1,
            )
        units, test_time = (float(each[0]) for each in self.demonstration.tests(np.array([float(allowed)])))
        if units > self.limits.max_units:
            raise self._too_short(allowed)
        if request.units and units > request.units:
            raise InvalidInput(
                f"Fewer than {units:,.0f} units would have to run for longer than the mission time, which needs a "
                "model with a known shape. Give one, or test that many.",
                smallest_units=int(units),
            )
        if not SMALLEST_NUMBER <= test_time < LARGEST_NUMBER / 2:
            raise InvalidInput.at("model", "These values give an absurd test time. Check them, and their units.")
        return request.units or int(units), test_time

    def _too_short(self, allowed: int) -> Infeasible:
        """For a test that would need more units than any plan may have."""
        most, demonstration = max(self.limits.max_units, allowed + 1), self.demonstration
        reason = f"This test would need more than {most:,} units."
        if self.has_model:
            time = float(replace(demonstration, units=most, test_time=None).tests(np.array([float(allowed)]))[1][0])
            if not SMALLEST_NUMBER <= time < LARGEST_NUMBER / 2:
                return Infeasible(f"{reason} Check the target and the known values.")
            time = _rounded_up(time * (1 + 1e-9))
            return Infeasible(f"{reason} Test for far longer: even those need {figure(time)}.", smallest_time=time)
        failing = _rounded_up(float(failing_for(allowed, most, 1 - demonstration.confidence)))
        return Infeasible(
            f"{reason} They show a reliability of {1 - failing:.15g}. Ask for less, or give a known shape and test for "
            "longer.",
            largest_reliability=1 - failing,
        )

    def _figures(self, allowed: int, units: int, test_time: float) -> DemonstrationFigures:
        claim, value, request = self.demonstration.claim, self.demonstration.value, self.request

        def passing(true_value: float) -> float:
            return float(pass_chance(allowed, units, claim.failing([true_value], test_time))[0])

        true_values = claim.value_failing(failing_for(allowed, units, _PASS_CHANCES), test_time)
        curve = zip(true_values.tolist(), _PASS_CHANCES.tolist(), strict=True)
        return DemonstrationFigures(
            target=claim.target,
            target_value=value,
            target_label=self.wording.label,
            mission_time=request.mission_time,
            confidence=request.confidence,
            achieved_confidence=1 - passing(value),
            assumptions=self.wording.assumptions,
            acceleration_factor=math.exp(claim.log_acceleration) if self.life.use and self.has_model else None,
            should_pass=request.should_pass,
            producer_risk=1 - passing(request.should_pass) if request.should_pass else None,
            trade=self._trade(allowed, test_time),
            operating_characteristic=[PassChance(true_value=x, pass_probability=y) for x, y in curve if finite(x)],
            wrong_values=self._wrong_values(allowed, units, test_time) if self.has_model else [],
        )

    def _trade(self, chosen: int, test_time: float) -> list[TradeRow]:
        claim, good = self.demonstration.claim, self.request.should_pass
        times = test_time * (_TRADED_TIMES if self.has_model else np.ones(1))
        allowed, times = (grid.ravel() for grid in np.meshgrid(sorted({*_TRADED_FAILURES, chosen}), times))
        units = least_units(allowed, claim.failing([self.demonstration.value], times), self.request.confidence)
        exists = np.isfinite(units)
        passing = np.full(len(units), np.nan)
        if good:
            passing[exists] = pass_chance(allowed, np.where(exists, units, 0), claim.failing([good], times))[exists]
        return [
            TradeRow(
                allowed_failures=int(allowed[row]),
                test_time=times[row],
                units=int(units[row]) if exists[row] else None,
                pass_probability=finite(passing[row]),
            )
            for row in range(len(units))
        ]

    def _wrong_values(self, allowed: int, units: int, test_time: float) -> list[RealConfidence]:
        mistaken = self.life.mistaken_claims(self.demonstration.claim)
        claims = {(name, ratio, true): claim for name, ratio, true, claim in mistaken}
        confidences = real_confidences(claims, self.demonstration.value, allowed, units, test_time)
        label = self.wording.parameter_label
        return [
            RealConfidence(parameter=name, label=label(name), ratio=ratio, true_value=true, confidence=finite(real))
            for (name, ratio, true), real in confidences.items()
        ]

    def _warnings(self, figures: DemonstrationFigures) -> list[Caution]:
        warnings = []
        if (figures.producer_risk or 0) > max(_NOTABLE_RISK, self.request.producer_risk or 0):
            message = (
                f"The product that should pass fails this test with a chance of {figures.producer_risk:.0%}. "
                "Allow more failures, which takes more units or more time."
            )
            warnings.append(Caution(code="producer_risk", message=message))
        near = [row for row in figures.wrong_values if 0.8 <= row.ratio <= 1.2 and row.confidence is not None]
        worst = min(near, key=lambda row: row.confidence or 0, default=None)
        if worst and (worst.confidence or 0) < figures.confidence - _NOTABLE_LOSS:
            warnings.append(Caution(code="rests_on_known_values", message=self.wording.doubt(worst)))
        factor = figures.acceleration_factor or 1
        if factor > _LARGE_ACCELERATION:
            message = (
                f"The test is taken to age the units {figure(factor)} times as fast as use does. Make sure that they "
                "fail there in the same way as in use."
            )
            warnings.append(Caution(code="large_acceleration", message=message))
        if factor < 1:
            message = (
                "By the known values, units last longer on test than in use. Check the stresses, and the signs of the "
                "coefficients: where life falls as a power of the stress, the coefficient is negative."
            )
            warnings.append(Caution(code="decelerated", message=message))
        return warnings


def _rounded_up(value: float) -> float:
    """To four significant figures, or to a whole number if that has more."""
    decimals = max(3 - math.floor(math.log10(value)), 0)
    return float(f"{math.ceil(value * 10**decimals * (1 - 1e-13))}e-{decimals}")


def prepare(request: DemonstrationRequest, library: Library) -> DemonstrationPlan:
    target, value = request.target
    has_model = request.model is not None or target != "reliability"
    life = _known_life(request, library.limits)
    is_exponential = life.structure.laws[0].has_constant_hazard
    if target == "failure_rate" and not (request.mission_time or is_exponential):
        raise InvalidInput.at("mission_time", "This failure rate changes with age. Give the time to average it over.")
    claim = life.claim(target, request.mission_time or (1 / value if target == "failure_rate" else value))
    if not abs(claim.log_acceleration) < 60 or max(abs(claim.log_shape_in_use), abs(claim.log_shape_on_test)) > 10:
        raise InvalidInput.at("model.fixed", "These give an absurd acceleration or shape. Check them, and the units.")
    if not abs(claim.log_scale([value])[0]) < 68:
        raise InvalidInput.at(target, "No life of this model has such a value. Check it, and the shape.")
    good = request.should_pass
    if good and (not claim.is_better(good, value) or (target == "reliability" and good >= 1)):
        allowed = {"reliability": "above the target and below 1", "mean_life": "above the target"}
        raise InvalidInput.at("should_pass", f"This must lie {allowed.get(target, 'below the target')}.")
    if not has_model and request.test_time not in (None, request.mission_time):
        raise InvalidInput.at(
            "test_time",
            "Any other time than the mission's needs a model with a known shape. Give one, or leave this out.",
        )
    library.limits.check("max_units", request.units or 0, "units", "Plan for fewer.")
    if request.units and has_model:
        demonstration = Demonstration(claim, value, request.confidence, units=request.units)
    else:
        time = request.test_time or request.mission_time
        demonstration = Demonstration(claim, value, request.confidence, test_time=time)
    dataset = checked_data(library.dataset(request.dataset_id), request, life) if request.dataset_id else None
    return DemonstrationPlan(request, life, demonstration, has_model, library.limits, dataset)


def _known_life(request: DemonstrationRequest, limits: Limits) -> KnownLife:
    """Where nothing is assumed, exponential lives stand in: at the mission time, all distributions fail alike."""
    model = request.model.to_model() if request.model else Model("exponential")
    if model.by_cause or model.ordered or not (isinstance(model.scale, tuple) or model.scale == "constant"):
        raise NotApplicable("A demonstration needs one way of failing, and a scale that is constant or follows a law.")
    names = stress_names(model, needs_law=False)
    limits.check("max_stresses", len(names), "stresses", "Use a model with fewer.")
    use, test = request.use or {}, request.test or {}
    for name in sorted({*use, *test} - set(names)):
        if name in test and use.get(name) != test[name]:
            raise InvalidInput.at(
                "test",
                f"The test is not as use is in '{name}', but no model says what that does to life. Give its law.",
            )
    life = KnownLife(model, only_stresses(names, use, "use"), only_stresses(names, test, "test"))
    life.check_only_level_free()
    return life
