"""The time at which each unit's own path meets the limit: as a list, and as a data set of failure times."""

import numpy as np

from app.datasets import Dataset
from app.errors import NoEstimate, NotApplicable
from app.library import Fitted
from app.schemas.base import finite
from app.schemas.crossings import Crossing, Crossings
from app.schemas.design import DesignSpec
from app.settings import Limits
from app.wording import describe_model
from models.data.records import LARGEST_NUMBER, SMALLEST_NUMBER, Labels, Records
from models.degradation.crossings import EXTRAPOLATION, FAR, crossing_times
from models.degradation.structure import DegradationStructure

_MOST_NAMED = 20


def crossings_of(fitted: Fitted) -> Crossings:
    if not isinstance(fitted.fit.structure, DegradationStructure):
        raise NotApplicable("Crossing times need a fit to readings: data of the kind 'degradation'.")
    data, units = fitted.fit.data, []
    for name, history, last, time in zip(
        data.names, data.history.tolist(), data.last_seen.tolist(), crossing_times(fitted.fit).tolist(), strict=True
    ):
        note = None
        if np.isnan(time):
            note = "It was read at too few times to have a path of its own."
        elif time > LARGEST_NUMBER:
            note = "Its path does not lead to the limit."
        elif time < SMALLEST_NUMBER:
            note = "Its path is past the limit from the start."
        units.append(
            Crossing(
                unit=name,
                stress=data.histories.stress_at(history),
                factors=data.histories.factors_of(history),
                last_reading=last,
                time=None if note else finite(time),
                far=not note and time > FAR * last,
                note=note,
            )
        )
    return Crossings(units=units, far_beyond=FAR, time_unit=fitted.dataset.time_unit)


def crossings_dataset(fitted: Fitted, name: str | None, limits: Limits) -> Dataset:
    """A unit whose path leads away survived its last reading; one past the limit at once had failed by its first."""
    far = np.array([each.far for each in crossings_of(fitted).units])
    data, parent, times = fitted.fit.data, fitted.dataset, crossing_times(fitted.fit)
    kept = np.flatnonzero(~np.isnan(times))
    if not len(kept):
        raise NoEstimate("No unit was read at enough times to have a path of its own.")
    survived, at_once = times > LARGEST_NUMBER, times < SMALLEST_NUMBER
    first_aged = np.minimum.reduceat(np.where(data.time > 0, data.time, np.inf), data.firsts)
    factors = {factor: levels.at(data.history) for factor, levels in data.histories.factors.items()}
    if far.any():
        factors[EXTRAPOLATION] = Labels.of(np.where(far, "far", "near").tolist())
    records = Records(
        "failure_times",
        np.where(survived, data.last_seen, np.where(at_once, first_aged, times)),
        (~survived).astype(np.int64),
        survived.astype(np.int64),
        after=np.where(at_once, 0.0, np.nan) if at_once.any() else None,
        stress={stress: values[data.history, 0] for stress, values in data.histories.stress.items()},
        factors=factors,
    ).take(kept)
    source = f"Not failures, but the times at which each unit's own path meets the limit, from '{parent.name}'. "
    source += f"{describe_model(fitted.fit.structure.model)}."
    for chosen, words in ((far, f"More than {FAR:g} times as late as the last reading"), (np.isnan(times), "Left out")):
        if len(places := np.flatnonzero(chosen)):
            more = f" and {len(places) - _MOST_NAMED:,} more" if len(places) > _MOST_NAMED else ""
            source += f" {words}: {', '.join(data.names[place][:40] for place in places[:_MOST_NAMED])}{more}."
    return Dataset(
        name or f"Crossing times: {parent.name}"[:200],
        records,
        DesignSpec(units=len(kept)),
        parent.time_unit,
        parent.stress_units,
        source,
    ).checked(limits)
