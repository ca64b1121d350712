"""What each column of a step table gives."""

from dataclasses import dataclass, field

from app.errors import InvalidInput
from app.importing.columns.contents import is_numeric
from app.importing.findings import Findings
from app.importing.tables.table import Column, SheetTable
from app.importing.words.vocabulary import key_of, listed
from app.schemas.imports import ImportOptions

SPANS = ("starts", "ends", "durations")
_PART_OF_HINT = {
    "lower": "starts",
    "upper": "ends",
    "duration": "durations",
    "time": "times",
    "step": "step",
    "profile": "profile",
    "group": "profile",
    "removed": "remove",
    "fraction": "fraction",
    "number": "units",
    "count": "units",
    "tested": "units",
}
_RAMP_WORDS = listed("ramp, ramps, rampe, slope, gradient")
_REPEAT_WORDS = listed("repeat, repeats, repetitions, reps, loops, wiederholungen")
_FIRST_WORDS, _LAST_WORDS = listed("start, from, initial, begin"), listed("end, to, final, target")


@dataclass(frozen=True)
class StepColumns:
    """By stress: where it starts, its rate of change, and where it ends if that is given in place of a rate."""

    parts: dict[str, Column] = field(default_factory=dict)
    stresses: dict[str, Column] = field(default_factory=dict)
    rates: dict[str, Column] = field(default_factory=dict)
    targets: dict[str, Column] = field(default_factory=dict)


def step_columns(table: SheetTable, options: ImportOptions, own_file: bool, findings: Findings) -> StepColumns:
    found, ramps, ignored = StepColumns(), [], []
    for column in table.columns:
        header = column.header
        if header.hint == "ramp" or (not own_file and _is_rate(column)):
            ramps.append(column)
        elif part := _part_of(column, table, found):
            _place(found.parts, part, column)
        elif header.hint == "stress" or (header.hint is None and header.text and is_numeric(column)):
            _place(found.stresses, header.name, column)
        else:
            ignored.append(column)
    if not own_file:
        _pair_starts_and_ends(found)
    for column in ramps:
        _place(found.rates, _ramped_stress(column, found), column)
    for column in ignored:
        said = {word for key in column.sample for word in key.split()}
        if said & _RAMP_WORDS and len(column.header.words) < 3 and not (found.rates or found.targets):
            raise InvalidInput(f"{column.subject} speaks of a ramp. Give its rate in a column 'ramp', or delete this.")
        findings.ignore("column", f"{column.subject} of the step table is ignored.")
    _settle_spans(found.parts, options, findings)
    if not found.parts.keys() & set(SPANS) or not len(table):
        raise InvalidInput("Give a row for each step, with a column headed 'end' or 'duration'.")
    return found


def _place(columns: dict[str, Column], name: str, column: Column) -> None:
    if (other := columns.setdefault(name, column)) is not column:
        raise InvalidInput(f"{other.subject} and {column.title} say the same thing. Delete one.")


def _is_rate(column: Column) -> bool:
    header = column.header
    ramps = bool(_RAMP_WORDS.intersection(header.words))
    if ramps and header.hint in ("time", "duration") and "rate" not in header.words:
        raise InvalidInput(
            f"{column.subject} gives the length of a ramp. Make the ramp a step of its own, with its rate in a column "
            "'ramp', or with a start and an end for the stress."
        )
    return ramps or (header.name == "rate" and "/" in (header.unit or ""))


def _part_of(column: Column, table: SheetTable, found: StepColumns) -> str | None:
    header, words = column.header, set(column.header.words)
    part = _PART_OF_HINT.get(header.hint or "")
    if header.hint == "stress":
        return None
    spans = {other.header.hint for other in table.columns if other is not column}
    counts_cycles = words & {"cycles", "cycle"} and words <= {"cycles", "cycle", "number", "no", "n", "of", "count"}
    if words & _REPEAT_WORDS or (counts_cycles and words != {"cycle"} and "duration" in spans):
        return "repeats"
    if "cycle" in words and len(words) > 1 and part in ("ends", "durations") and spans & {"upper", "duration"}:
        return f"cycle {part}"
    if part == "remove" and "%" in column.lines:
        return "fraction"
    if part is None and header.name in ("id", "name") and "profile" not in found.parts:
        return "profile" if column.distinct < len(table) else None
    return part


def _pair_starts_and_ends(found: StepColumns) -> None:
    """'Start temperature' and 'End temperature' are one stress that ramps."""

    def marked(marks: frozenset[str]) -> dict[str, Column]:
        columns = (column for column in found.stresses.values() if marks.intersection(column.header.words))
        return {" ".join(word for word in each.header.words if word not in marks): each for each in columns}

    firsts, lasts = marked(_FIRST_WORDS), marked(_LAST_WORDS)
    for name in [name for name in firsts if name and name in lasts and firsts[name] is not lasts[name]]:
        if key_of(firsts[name].header.unit or "") != key_of(lasts[name].header.unit or ""):
            raise InvalidInput(f"{firsts[name].subject} and {lasts[name].title} have different units. Use one.")
        del found.stresses[firsts[name].header.name], found.stresses[lasts[name].header.name]
        _place(found.stresses, name, firsts[name])
        found.targets[name] = lasts[name]


def _ramped_stress(column: Column, found: StepColumns) -> str:
    header, stresses = column.header, found.stresses
    if header.hint == "ramp" and header.name in stresses:
        return header.name
    named = [name for name in stresses if set(key_of(name).split()) <= set(header.words)]
    per_time = key_of((header.unit or "").rpartition("/")[0])
    alike = [name for name, own in stresses.items() if per_time and key_of(own.header.unit or "") == per_time]
    names = named or alike or list(stresses)
    if len(names) != 1:
        raise InvalidInput(f"{column.subject} does not say which stress it changes. Head it as 'Ramp: temperature'.")
    start = stresses[names[0]].header
    if names[0] in found.targets or _LAST_WORDS.intersection(start.words):
        raise InvalidInput("Give a ramp by its start and its rate, or by its start and its end.")
    units = {per_time.lstrip("°"), key_of(start.unit or "").lstrip("°")} - {""}
    # A change of one kelvin is one of a degree Celsius.
    if len(units) > 1 and units != {"c", "k"}:
        raise InvalidInput(f"{column.subject} is not in {start.unit}, as its stress is. Convert one to the other.")
    return names[0]


def _settle_spans(parts: dict[str, Column], options: ImportOptions, findings: Findings) -> None:
    if "repeats" in parts and (
        "durations" not in parts or parts.keys() & {"starts", "ends", "cycle ends", "cycle durations"}
    ):
        raise InvalidInput("With a number of repeats, give each row its duration, and no start or end.")
    if "times" not in parts:
        return
    if parts.keys() & {"ends", "durations"}:
        findings.ignore("column", f"{parts['times'].subject} of the step table is ignored.")
        return
    if options.step_times is None:
        text = f"What are the times in {parts['times'].title} of the step table?"
        choices = [("When each step ends", "ends"), ("When it starts", "starts"), ("How long it lasts", "durations")]
        findings.ask("step_times", text, "step_times", choices)
    parts.setdefault(options.step_times or "ends", parts["times"])
