"""Degradation data: readings of units that wear, as one sample or a batch that shares its times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from models.data.histories import Histories
from models.data.protocol import Arm, Design, Kind, Protocol
from models.data.records import LARGEST_NUMBER, SMALLEST_NUMBER, Labels, Records, condition_faults, refuse_any
from models.data.stress_path import Step
from models.errors import Fault, InvalidInput
from models.numerics.arrays import Floats, Ints, group_rows, take_samples

_STEADY_ONLY = "Degradation is modelled at constant stress, with no withdrawals or stopping rule."


@dataclass(frozen=True, eq=False)
class Readings:
    """Readings in order of unit and time: `time` and `unit` are (readings,), and `value` (samples or 1, readings).

    `history` has an entry for each unit. Unless the readings are `repeated`, each has a unit to itself. `count`,
    (samples, units), is 1, or 0 for a unit that is left out. `listed` is each reading's row in the data set.
    """

    histories: Histories
    history: Ints
    unit: Ints
    time: Floats
    value: Floats
    count: Floats
    repeated: bool
    names: tuple[str, ...] = ()
    listed: Ints | None = None
    kind: Kind = "degradation"

    @property
    def samples(self) -> int:
        return len(self.count)

    @property
    def units(self) -> int:
        return len(self.history)

    @property
    def rows(self) -> int:
        """The independent parts of a sample, which a jackknife leaves out in turn."""
        return self.units

    @property
    def causes(self) -> tuple[str, ...]:
        return ()

    @cached_property
    def firsts(self) -> Ints:
        """Where each unit's readings begin."""
        return np.searchsorted(self.unit, np.arange(self.units))

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.firsts, append=len(self.time))

    @property
    def last_seen(self) -> Floats:
        return self.time[self.firsts + self.sizes - 1]

    def merged(self) -> "Readings":
        return self

    def take(self, samples: Ints | slice) -> "Readings":
        return replace(self, value=take_samples(self.value, samples), count=self.count[samples])

    def aged(self) -> "Readings":
        """Without the readings at time 0, and the units that have no other."""
        kept, units = self.time > 0, self.last_seen > 0
        return replace(
            self,
            history=self.history[units],
            unit=(np.cumsum(units) - 1)[self.unit[kept]],
            time=self.time[kept],
            value=self.value[:, kept],
            count=self.count[:, units],
            names=tuple(name for name, has_aged in zip(self.names, units, strict=False) if has_aged),
            listed=None if self.listed is None else self.listed[kept],
        )

    def design(self) -> Design:
        """The same units, read at the same times."""
        sizes: dict[tuple[int, tuple[float, ...]], int] = {}
        for history, times in zip(self.history.tolist(), np.split(self.time, self.firsts[1:]), strict=True):
            key = history, tuple(times.tolist())
            sizes[key] = sizes.get(key, 0) + 1
        histories = self.histories
        arms = (
            Arm(size, (Step(np.inf, histories.stress_at(at)),), factors=histories.factors_of(at), readings=times)
            for (at, times), size in sizes.items()
        )
        return Design(tuple(arms), destructive=not self.repeated)

    @classmethod
    def planned(cls, design: Design) -> "Readings":
        """One sample of this design, with every value 0."""
        arms = design.arms
        history = np.repeat(np.arange(len(arms)), [arm.units for arm in arms])
        unit = np.repeat(np.arange(len(history)), np.array([len(arm.readings) for arm in arms])[history])
        time = np.concatenate([np.tile(np.array(arm.readings, dtype=float), arm.units) for arm in arms])
        blank, count = np.zeros((1, len(time))), np.ones((1, len(history)))
        return cls(Histories.of_arms(arms), history, unit, time, blank, count, not design.destructive)

    def records(self) -> Records:
        """The first sample's rows, with its units numbered from 1."""
        history, none = self.history[self.unit], np.zeros(len(self.time), dtype=np.int64)
        width = len(str(self.units))
        names = tuple(f"{number:0{width}}" for number in range(1, self.units + 1)) if self.repeated else ()
        return Records(
            "degradation",
            self.time,
            none,
            none,
            stress={name: values[history, 0] for name, values in self.histories.stress.items()},
            factors={name: levels.at(history) for name, levels in self.histories.factors.items()},
            value=self.value[0],
            unit=Labels(names, self.unit) if self.repeated else None,
        )


def readings_of(records: Records, protocol: Protocol) -> Readings:
    """Checked, and grouped by their conditions. Stress has had no time to act at time 0, so it is not read there."""
    if replace(protocol, removals={}) != Protocol():
        raise InvalidInput.at("design", f"{_STEADY_ONLY} Leave the design out, and give each reading its stress.")
    refuse_any(reading_faults(records))
    if not (records.time > 0).any():
        raise InvalidInput.at("observations", "Give at least one reading at a time above 0.")
    assert records.value is not None
    code = np.arange(len(records)) if records.unit is None else records.unit.codes
    order = np.lexsort((records.time, code))
    lasts = order[np.flatnonzero(np.diff(code[order], append=-1))]
    refuse_any(_changing_conditions(records, lasts[code]))
    # Any condition serves for a unit that never aged, and a tested one adds no level to the model.
    telling = np.where(records.time[lasts] > 0, lasts, records.time.argmax())
    columns = [*(levels.codes for levels in records.factors.values()), *records.stress.values()]
    member, history = group_rows([column[telling] for column in columns], len(telling))
    rows = telling[member]
    histories = Histories(
        np.full((len(rows), 1), np.inf),
        {name: values[rows, None] for name, values in records.stress.items()},
        [None] * len(rows),
        factors={name: levels.take(rows) for name, levels in records.factors.items()},
    )
    return Readings(
        histories,
        history,
        code[order],
        records.time[order],
        records.value[None, order],
        np.ones((1, len(history))),
        repeated=records.unit is not None,
        names=records.unit.names if records.unit else (),
        listed=order,
    )


def reading_faults(records: Records) -> list[Fault]:
    time, value = records.time, records.value
    assert value is not None
    faults = records.faults(
        ~((time == 0) | ((time >= SMALLEST_NUMBER) & (time <= LARGEST_NUMBER))),
        "time",
        lambda row: f"The time is {time[row]:g}, but must be 0, or from 1e-30 to 1e30. Correct or delete the row.",
    )
    faults += records.faults(
        ~(np.abs(value) <= LARGEST_NUMBER),
        "value",
        lambda row: f"{value[row]:g} is above 1e30 in size. Check the unit.",
    )
    if records.unit is not None:
        faults += records.faults(
            records.unit.codes < 0,
            "unit",
            lambda _: "The unit is missing. Name it in every row, or in none if each reading destroyed its specimen.",
        )
    known = {name: np.where(time == 0, np.nan_to_num(values), values) for name, values in records.stress.items()}
    return faults + condition_faults(replace(records, stress=known))


def _changing_conditions(records: Records, last: Ints) -> list[Fault]:
    """`last` is, for each row, the row of its unit's last reading."""
    columns = {f"stress.{name}": values for name, values in records.stress.items()}
    columns |= {f"factors.{name}": levels.codes for name, levels in records.factors.items()}
    message = (
        "This differs from the unit's last reading, but a unit must keep one condition. If these are different "
        "specimens, give them different names."
    )
    return [
        fault
        for field, column in columns.items()
        for fault in records.faults((column != column[last]) & (records.time > 0), field, lambda _: message)
    ]


def planned_readings(protocol: Protocol, times: Sequence[float], groups: Sequence[Arm], destructive: bool) -> Design:
    """Each group is read at those `times` that are within its own; with no times, once and destructively at its own.

    In a `destructive` test, a group has its number of units for each of its times.
    """
    if replace(protocol, units=None, removals={}) != Protocol() or any(group.entered for group in groups):
        raise InvalidInput.at("design", f"{_STEADY_ONLY} Give groups or units, and the times of the readings.")
    if not (groups or (times and protocol.units)):
        raise InvalidInput.at("design.readings", "Give the times of the readings, and the units or their groups.")
    if any(later <= earlier for earlier, later in pairwise(times)):
        raise InvalidInput.at("design.readings", "Give the times of the readings in order, each once.")
    arms = []
    for group in groups or [Arm(protocol.units or 0, (Step(np.inf),))]:
        own = tuple(time for time in times if time <= group.end) if times else (group.end,)
        if not any(own):
            raise InvalidInput.at("design.readings", "Every group needs a reading after time 0, and within its time.")
        arm = Arm(group.units, (Step(np.inf, group.steps[0].stress),), factors=group.factors, readings=own)
        arms += [replace(arm, readings=(time,)) for time in own] if destructive else [arm]
    return Design(tuple(arms), destructive=destructive or not times)
