"""A data set's observations as columns, and the checks that need no protocol."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from models.data.protocol import Kind
from models.errors import Fault, InvalidInput
from models.numerics.arrays import Bools, Floats, Ints

# Wide enough for any unit of time or stress, and narrow enough that no power of them leaves floating point.
SMALLEST_NUMBER, LARGEST_NUMBER = 1e-30, 1e30
_MOST_FAULTS = 200


@dataclass(frozen=True, eq=False)
class Labels:
    """A column of text: `codes` index `names`, which are sorted; −1 is blank."""

    names: tuple[str, ...]
    codes: Ints

    @classmethod
    def of(cls, values: list[str | None]) -> "Labels":
        names = tuple(sorted({value for value in values if value is not None}))
        code: dict[str | None, int] = {None: -1, **{name: index for index, name in enumerate(names)}}
        return cls(names, np.array([code[value] for value in values], dtype=np.int64))

    def take(self, rows: Ints | slice = slice(None)) -> "Labels":
        """These rows, and only the names that they use."""
        codes = self.codes[rows]
        used = np.unique(codes[codes >= 0])
        renumbered = np.full(len(self.names) + 1, -1)
        renumbered[used] = np.arange(len(used))
        return Labels(tuple(self.names[code] for code in used), renumbered[codes])

    def at(self, rows: Ints) -> "Labels":
        """These rows, with all the names."""
        return Labels(self.names, self.codes[rows])

    def texts(self, rows: slice = slice(None)) -> list[str | None]:
        lookup = [*self.names, None]
        return [lookup[code] for code in self.codes[rows].tolist()]


@dataclass(frozen=True, eq=False)
class CauseSets:
    """The causes that masked failures may have had: `codes` index `sets`, each of sorted names; −1 is no set."""

    sets: tuple[tuple[str, ...], ...]
    codes: Ints

    @classmethod
    def of(cls, values: Sequence[Iterable[str] | None]) -> "CauseSets":
        rows = [tuple(sorted(set(names or ()))) for names in values]
        sets = tuple(sorted(set(rows) - {()}))
        code = {(): -1, **{names: index for index, names in enumerate(sets)}}
        return cls(sets, np.array([code[names] for names in rows], dtype=np.int64))

    def lists(self, rows: slice | Ints = slice(None)) -> list[list[str] | None]:
        return [list(self.sets[code]) if code >= 0 else None for code in self.codes[rows].tolist()]


@dataclass(frozen=True, eq=False)
class Records:
    """Each row says that `failed` units had failed by `time` and that `survived` units left the test then.

    For failure times one of the two is the row's count, and `after` (NaN if absent) opens the interval of a
    failure. For inspections `survived` is the number removed; for one-shot groups it is tested less failed.
    `entered` (0 if absent) is the age at which a unit came under watch. `failed_by_cause` splits the `failed` of
    inspections and one-shot groups; any remainder is of unknown cause.
    A row of the kind `degradation` is a reading instead: its `value`, and its `unit` unless it was destructive.
    `source_rows` are the rows' numbers in the user's file, for error messages.
    """

    kind: Kind
    time: Floats
    failed: Ints
    survived: Ints
    after: Floats | None = None
    cause: Labels | None = None
    profile: Labels | None = None
    stress: Mapping[str, Floats] = field(default_factory=dict)
    source_rows: Ints | None = None
    factors: Mapping[str, Labels] = field(default_factory=dict)
    entered: Floats | None = None
    possible_causes: CauseSets | None = None
    failed_by_cause: Mapping[str, Ints] = field(default_factory=dict)
    value: Floats | None = None
    unit: Labels | None = None

    def __len__(self) -> int:
        return len(self.time)

    @property
    def cause_names(self) -> tuple[str, ...]:
        """Every cause that a row names, in any way, sorted."""
        names = set(self.failed_by_cause)
        if self.cause:
            names.update(self.cause.names)
        if self.possible_causes:
            names.update(*self.possible_causes.sets)
        return tuple(sorted(names))

    def take(self, rows: Ints) -> "Records":
        """These rows, in this order. A name that none of them has is dropped."""
        masked = self.possible_causes and CauseSets.of(self.possible_causes.lists(rows))
        cause = self.cause and self.cause.take(rows)
        return Records(
            self.kind,
            self.time[rows],
            self.failed[rows],
            self.survived[rows],
            after=None if self.after is None else self.after[rows],
            cause=cause if cause and cause.names else None,
            profile=self.profile and self.profile.take(rows),
            stress={name: values[rows] for name, values in self.stress.items()},
            source_rows=None if self.source_rows is None else self.source_rows[rows],
            factors={name: levels.take(rows) for name, levels in self.factors.items()},
            entered=None if self.entered is None else self.entered[rows],
            possible_causes=masked if masked and masked.sets else None,
            failed_by_cause={name: counts[rows] for name, counts in self.failed_by_cause.items()},
            value=None if self.value is None else self.value[rows],
            unit=self.unit and self.unit.take(rows),
        )

    def faults(self, bad: Bools, field: str, message: Callable[[int], str]) -> list[Fault]:
        return [self.fault(int(row), field, message(int(row))) for row in np.flatnonzero(bad)[:_MOST_FAULTS]]

    def fault(self, row: int, field: str, message: str) -> Fault:
        return Fault(message, field, row + 1 if self.source_rows is None else int(self.source_rows[row]))


def refuse_any(faults: list[Fault]) -> None:
    if faults:
        raise InvalidInput.listing(sorted(faults, key=lambda fault: fault.row or 0)[:_MOST_FAULTS])


def row_faults(records: Records) -> list[Fault]:
    time, failed, survived = records.time, records.failed, records.survived
    faults = records.faults(
        ~(time > 0), "time", lambda row: f"The time is {time[row]:g}, but must be above 0. Correct or delete the row."
    )
    faults += records.faults(
        (time > 0) & ((time < SMALLEST_NUMBER) | (time > LARGEST_NUMBER)),
        "time",
        lambda row: f"The time {time[row]:g} is outside 1e-30 to 1e30. Use another unit of time.",
    )
    counted = "count" if records.kind == "failure_times" else "failed"
    faults += records.faults(failed < 0, counted, lambda row: f"A count cannot be negative, but is {failed[row]}.")
    if records.kind == "one_shot":
        faults += records.faults(
            survived < 0,
            "failed",
            lambda row: f"{failed[row]} failed, but only {failed[row] + survived[row]} were tested. Correct either.",
        )
    else:
        left = "count" if records.kind == "failure_times" else "removed"
        faults += records.faults(survived < 0, left, lambda row: f"A count cannot be negative, but is {survived[row]}.")
    return (
        faults + condition_faults(records) + _failure_faults(records) + _entry_faults(records) + _cause_faults(records)
    )


def condition_faults(records: Records) -> list[Fault]:
    faults = []
    for name, values in records.stress.items():
        faults += _stress_faults(records, name, values)
    for name, levels in records.factors.items():
        faults += _factor_faults(records, name, levels)
    return faults + shared_name_faults(records, records.stress)


def shared_name_faults(records: Records, stresses: Iterable[str]) -> list[Fault]:
    return [
        Fault(f"'{name}' is both a stress and a factor. Rename one of them.", f"factors.{name}")
        for name in stresses
        if name in records.factors
    ]


def _factor_faults(records: Records, name: str, levels: Labels) -> list[Fault]:
    return records.faults(
        levels.codes < 0, f"factors.{name}", lambda _: f"'{name}' is missing. Give every row a level of each factor."
    )


def _stress_faults(records: Records, name: str, values: Floats) -> list[Fault]:
    size = np.abs(values)
    return records.faults(
        np.isnan(values), f"stress.{name}", lambda _: f"'{name}' is missing. Give every row the same stresses."
    ) + records.faults(
        (size > LARGEST_NUMBER) | ((size > 0) & (size < SMALLEST_NUMBER)),
        f"stress.{name}",
        lambda row: f"{values[row]:g} is outside 1e-30 to 1e30 in size. Use another unit.",
    )


def _failure_faults(records: Records) -> list[Fault]:
    faults = []
    if (after := records.after) is not None:
        faults += records.faults(
            (after < 0) | (after > records.time) | ((after > 0) & (after < SMALLEST_NUMBER)),
            "after",
            lambda row: (
                f"The interval ({after[row]:g}, {records.time[row]:g}] must start at 0 or later, "
                "and before it ends. Correct its bounds."
            ),
        )
        faults += records.faults(
            ~np.isnan(after) & (records.survived > 0),
            "after",
            lambda _: "A survivor has no interval of failure. Leave 'after' out, or mark the row as failed.",
        )
    return faults


def _entry_faults(records: Records) -> list[Fault]:
    entered, time = records.entered, records.time
    if entered is None:
        return []
    faults = records.faults(
        (entered < 0) | ((entered > 0) & (entered < SMALLEST_NUMBER)),
        "entered",
        lambda row: f"The age at entry is {entered[row]:g}, but must be 0, or 1e-30 or more. Correct it.",
    )
    faults += records.faults(
        (entered > 0) & (entered >= time),
        "entered",
        lambda row: (
            f"The unit came under watch at age {entered[row]:g}, so its time must be later, but is {time[row]:g}. "
            "Give both as ages since new."
        ),
    )
    if (after := records.after) is not None:
        faults += records.faults(
            (after > 0) & (entered > after) & (entered < time),
            "entered",
            lambda row: (
                f"The unit came under watch at age {entered[row]:g}, but its interval of failure starts "
                f"earlier, at {after[row]:g}. Correct either."
            ),
        )
    return faults


def _cause_faults(records: Records) -> list[Fault]:
    faults = []
    for name, column in (("cause", records.cause), ("possible_causes", records.possible_causes)):
        if column is not None:
            faults += records.faults(
                (column.codes >= 0) & (records.survived > 0),
                name,
                lambda _: "A survivor has no cause of failure. Leave the cause out, or mark the row as failed.",
            )
    if records.cause and records.possible_causes:
        faults += records.faults(
            (records.cause.codes >= 0) & (records.possible_causes.codes >= 0),
            "possible_causes",
            lambda _: "The row has both a cause and possible causes. Give one or the other.",
        )
    if records.failed_by_cause:
        counts = np.array(list(records.failed_by_cause.values()))
        named = counts.sum(axis=0)
        faults += records.faults(counts.min(axis=0) < 0, "failed_by_cause", lambda _: "A count cannot be negative.")
        faults += records.faults(
            (named > records.failed) & (records.failed >= 0),
            "failed_by_cause",
            lambda row: f"The causes add up to {named[row]}, but only {records.failed[row]} failed. Correct either.",
        )
    return faults
