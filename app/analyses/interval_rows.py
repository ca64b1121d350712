"""Limits as rows and sentences. Every null gets its reason, and every sentence the confidence that its number has."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.analyses.requirements import judged
from app.schemas.base import Caution, finite
from app.schemas.intervals import Answer, CalibrationReport, Interval, Requirement, RequirementVerdict
from app.schemas.quantity import QuantitySpec
from app.wording import Wording, listed, mid_sentence, percent
from models.checks.fit_warning import FitWarning
from models.checks.warnings import warnings_about_quantity
from models.core.fit import Fit
from models.core.links import LOGIT
from models.core.measure import Measure
from models.intervals.limits import ConfidenceLimits, Sides
from models.intervals.registry import METHODS

_RIPPLES = "It falls in one part of the cycle, and the hazard differs in the others."


@dataclass(frozen=True)
class Limited:
    """One quantity of one sample, with one method's limits at the `levels` and on the `sides` that were asked for."""

    fit: Fit
    measure: Measure
    wording: Wording
    method: str
    limits: ConfidenceLimits
    levels: Sequence[float]
    sides: Sides
    replays: int = 0

    def _columns(self, place: int) -> dict[str, int]:
        names = ("lower", "upper") if self.sides == "two" else (self.sides,)
        return dict(zip(names, range(place * len(names), (place + 1) * len(names)), strict=True))

    def row(self, place: int, preferred: bool = False) -> Interval:
        """At the level in this `place`."""
        limits, quantity, columns = self.limits, self.measure.quantity, self._columns(place)
        empty = bool(limits.impossible[0, list(columns.values())].any())
        estimate, notes = finite(limits.estimate[0]), [limits.note] if limits.note else []
        values: dict[str, float | None] = {"lower": None, "upper": None}
        if empty:
            notes.append(
                "The interval is empty: at this level no true value is consistent with so extreme an estimate."
            )
        for side, column in () if empty else columns.items():
            unbounded = limits.unbounded[0, column]
            # A probability is bounded by its range; a life that the data do not bound has no limit at all.
            values[side] = finite(limits.values[0, column]) if not unbounded or self.measure.link is LOGIT else None
            if unbounded:
                notes.append(f"The data set no {side} limit at this level.")
        if not notes and (estimate is None or any(values[side] is None for side in columns)):
            notes.append(_why_missing(self.fit, self.measure))
        return Interval(
            quantity=QuantitySpec.of(quantity),
            label=self.wording.label(quantity),
            unit=self.wording.unit(quantity),
            method=self.method,
            level=self.levels[place],
            estimate=estimate,
            empty=empty,
            preferred=preferred,
            note=" ".join(notes) or (None if self.sides == "two" else "One-sided."),
            calibration=self._calibration(columns),
            **values,
        )

    def _calibration(self, columns: dict[str, int]) -> CalibrationReport | None:
        found = self.limits.calibration
        if found is None:
            return None
        by_side = {
            f"{side}_{name}": finite(values[columns[side]]) if side in columns else None
            for name, values in (("error", found.errors), ("root", found.roots))
            for side in ("lower", "upper")
        }
        lost = int(found.lost[list(columns.values())].max())
        return CalibrationReport(
            replicates=self.replays, replicates_without_estimate=lost, exact=found.is_exact, **by_side
        )

    def answer(
        self, is_reliable: bool, why_chosen: str | None = None, requirement: Requirement | None = None
    ) -> Answer:
        """At the first level."""
        row, quantity = self.row(0), self.measure.quantity
        known = (
            [] if self.measure.is_known and quantity.type == "parameter" else self.wording.known_values(quantity.cause)
        )
        assumed = f" This takes as known: {listed(known)}." if known else ""
        warnings = warnings_about_quantity(self.fit, self.measure, row.estimate or 0)
        if not is_reliable and row.note:
            warnings.append(FitWarning("unreliable_limits", row.note))
        if quantity.type == "hazard" and any(step.cycle for step in quantity.under or ()):
            warnings.append(FitWarning("hazard_within_cycle", f"This is the hazard at one moment. {_RIPPLES}"))
        reason = f"{METHODS[self.method].label}: {METHODS[self.method].use}" if is_reliable else row.note or ""
        return Answer(
            quantity=row.quantity,
            sentence=f"{self._statement(row)}.{self._verdict(row) if is_reliable else ''}{assumed}",
            method=self.method if is_reliable else None,
            reason=" ".join(filter(None, [reason, why_chosen])),
            warnings=[Caution(**vars(warning)) for warning in warnings],
            assumed_known=known,
            requirement=requirement and self._judged(requirement, row, is_reliable),
        )

    def _judged(self, requirement: Requirement, row: Interval, is_reliable: bool) -> RequirementVerdict:
        limit = self._bounds(row).get(requirement.side) if is_reliable else None
        return judged(requirement, row, row.estimate if self.measure.is_known else limit, self.wording)

    def _statement(self, row: Interval) -> str:
        if row.estimate is None and self._bounds(row) and not self.measure.is_known:
            claim = self._claim(row, f", the {mid_sentence(row.label)}")
            return f"W{claim[1:]}. The data give this bound, but no estimate"
        estimate = "has no estimate"
        if row.estimate is not None:
            estimate = f"is {self.wording.amount(row.estimate, self.measure.quantity)}"
        return f"{row.label} {estimate}" + (
            ", as the model has it" if self.measure.is_known else f"; {self._claim(row)}"
        )

    def _bounds(self, row: Interval) -> dict[str, float]:
        """Those limits of the first level that the data set, and the range of a probability did not."""
        values = ((side, getattr(row, side), column) for side, column in self._columns(0).items())
        return {
            side: value for side, value, column in values if value is not None and not self.limits.unbounded[0, column]
        }

    def _claim(self, row: Interval, subject: str = " it") -> str:
        bounds = {side: self.wording.amount(value, self.measure.quantity) for side, value in self._bounds(row).items()}
        if not bounds:
            return "these data give it no limits"
        # One end of a two-sided interval, alone, misses only half as often as the interval.
        level = (1 + row.level) / 2 if self.sides == "two" and len(bounds) == 1 else row.level
        sure = f"with {percent(level)} {'probability' if row.method == 'credible' else 'confidence'}{subject}"
        if len(bounds) == 2:
            return f"{sure} lies between {bounds['lower']} and {bounds['upper']}"
        return f"{sure} is at least {bounds['lower']}" if "lower" in bounds else f"{sure} is at most {bounds['upper']}"

    def _verdict(self, row: Interval) -> str:
        """For a ratio of the lives of two levels of a factor: which lasts longer."""
        quantity, bounds = self.measure.quantity, self._bounds(row)
        if not quantity.versus_factors or not bounds or self.measure.is_known:
            return ""
        other, own = self.wording.compared_groups(quantity)
        if bounds.get("lower", 0) > 1:
            return f" So {other} lasts longer than {own}."
        if bounds.get("upper", np.inf) < 1:
            return f" So {own} lasts longer than {other}."
        if self.sides == "two":
            return " So these data do not show that either lasts longer."
        longer, shorter = (other, own) if self.sides == "lower" else (own, other)
        return f" So these data do not show that {longer} lasts longer than {shorter}."


def _why_missing(fit: Fit, measure: Measure) -> str:
    if fit.rests_on_empty_cell(measure)[0]:
        return "No failure was seen here, so there is no estimate. The method 'exact' bounds a single mean."
    if reason := measure.why_undefined(fit.theta[0]):
        return reason
    return "The estimate lies at the edge of what is possible or representable, where this method gives no limits."
