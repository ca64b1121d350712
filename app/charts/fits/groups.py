"""The groups of a life test as charts show them: each with its name, its rows and its observed curve."""

from dataclasses import dataclass

import numpy as np

from app.charts.figure import PALETTE, thinned
from app.library import Fitted
from models.data.life_data import LifeData
from models.data.nonparametric import StepCurve, largest_groups, observed_cdf
from models.life.lives import Lives
from models.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Group:
    """`data` are its rows, as `cause` sees them. A `cause` of None stands for all together."""

    fitted: Fitted
    history: int
    data: LifeData
    cause: int | None

    @property
    def name(self) -> str:
        structure, wording = self.fitted.fit.structure, self.fitted.wording
        histories, history = structure.histories, self.history
        kept = [name for name in self.fitted.dataset.records.stress if not histories.changes_in_time(name)]
        parts = [
            None if self.cause is None else structure.causes[self.cause],
            histories.profiles[history],
            wording.levels(histories.factors_of(history)),
            wording.stress({name: histories.stress[name][history, 0] for name in kept}),
        ]
        return ", ".join(filter(None, parts)) or "All units"

    @property
    def end(self) -> float:
        return float(self.data.last_seen.max())

    @property
    def lives(self) -> Lives:
        fit = self.fitted.fit
        return fit.structure.lives(fit.theta, fit.structure.histories.take(np.array([self.history])))

    def hazards(self, times: Floats) -> Floats:
        """The fitted cumulative hazards."""
        by_cause = self.lives.cumulative_hazards(np.zeros(len(times), dtype=int), times[None])[0]
        return by_cause.sum(axis=0) if self.cause is None else by_cause[self.cause]

    def observed(self) -> StepCurve:
        """Nothing is seen before the first entry, so the curve starts from the model's value there."""
        data, entered = self.data, self.data.histories.entered
        if entered is None:
            return observed_cdf(data.lower[0], data.upper[0], data.count[0])
        seen = observed_cdf(data.lower[0], data.upper[0], data.count[0], entered[data.history])
        surviving = np.exp(-self.hazards(entered[data.history].min(keepdims=True)))
        return StepCurve(seen.time, 1 - surviving * (1 - seen.before), 1 - surviving * (1 - seen.after))


def groups_of(fitted: Fitted, causes: list[int] | None = None) -> list[Group]:
    """The largest, as many as there are colours; with `causes`, one for each."""
    data, several = fitted.fit.data, causes and len(fitted.fit.structure.causes) > 1
    return [
        Group(fitted, history, data.select(rows).for_cause(cause or 0) if several else data.select(rows), cause)
        for history, rows in largest_groups(data, max(len(PALETTE) // len(causes or [0]), 1))
        for cause in (causes if causes and several else [None])
    ]


def observed_words(fitted: Fitted, by_cause: bool = False) -> str:
    data = fitted.fit.data
    words = (
        "Turnbull's estimate" if data.has_intervals and data.histories.entered is None else "the Kaplan–Meier estimate"
    )
    if data.histories.entered is not None:
        words += " with late entry"
    if by_cause and len(fitted.fit.structure.causes) > 1 and (data.has_intervals or data.has_masked_causes):
        words += ", roughly, since some failures' times or causes are in doubt"
    return words


def leaves_groups_out(fitted: Fitted) -> str:
    data, most = fitted.fit.data, len(PALETTE)
    has_more = len(data.histories) > most and len(largest_groups(data, most + 1)) > most
    return f" At most the {most} largest groups are drawn." if has_more else ""


def plotted(seen: StepCurve, has_intervals: bool) -> tuple[Ints, Floats]:
    """Which points to draw and their cumulative hazards: at an exact failure, halfway up the step."""
    heights = seen.after if has_intervals else (seen.before + seen.after) / 2
    kept = thinned(int((heights < 1 - 1e-9).sum()))
    return kept, -np.log1p(-heights[kept])
