"""What a column's header says: its name, its unit and a hint of its role."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

from app.importing.words.labels import LONGEST_LABEL, QUOTED, label_of, literal
from app.importing.words.topics import MONEY
from app.importing.words.vocabulary import STRESS_OF_UNIT, TIME_UNITS, is_no_unit, key_of, listed

# Finer than roles: the other columns, and the values, settle what 'number' or 'censor' means.
Hint = Literal[
    "time", "duration", "lower", "upper", "after", "status", "censor", "cause", "count", "number", "tested",
    "at_risk", "inspected", "failed", "failures", "removed", "survived", "profile", "group", "step", "fraction",
    "stress", "ignore", "entered", "factor", "possible_causes", "failed_by_cause", "ramp",
]  # fmt: skip
TIME_HINTS = ("time", "duration", "lower", "upper")

_NAMES: dict[Hint, str] = {
    "time": "t, ti, tf, time to state, state end time, time to f or s, end of life, failed at, "
    "failed after, failure at",
    "duration": "duration, length, dwell, hold",
    "lower": "t0, lower, left, start, from, begin, lo, low, lb, tl, xl, t1, time1, t start, tstart, lower bound",
    "upper": "upper, right, end, to, until, stop, hi, high, ub, tr, xr, t2, time2, tstop, upper bound, tau, exit",
    "after": "after, last ok, last good, last seen, last seen working, last seen ok",
    "status": "f s, f or s, f c, s f, fs, delta, δ, indicator, condition, pass fail, zustand, état, estado, "
    "statut, stato, stav, stan, durum, статус, состояние, 状态, 状態",
    "count": "count, counts, quantity, qty, frequency, freq, number in group, number in state, anzahl, cantidad, "
    "quantité, quantidade, quantità, aantal, antal, počet, liczba, adet, количество, 数量",
    "number": "n, number, num, units, weight, weights, wt, size, amount, pcs, pieces, total, devices, nombre, ni, "
    "cases, multiplicity, nobs, n obs",
    "tested": "sample size, group size, trials, samples, on test",
    "failed": "failed, fail, failure, f, dead, died, death, is failed, broken, observed, uncensored, ausfall",
    "possible_causes": "possible causes, possible modes, candidate causes, masking set",
    "entered": "enter, ltrunc, lefttrunc, eintrittsalter, age in",
    "removed": "remove, lost, dropouts",
    "fraction": "remove fraction, removal fraction, fraction removed, remove share, removal proportion",
    "group": "group, arm, leg, cell, test group, group id, gruppe",
    "step": "step, step no, step number, step id, stage, phase, segment, stufe, schritt",
    "ignore": "no, nr, unit, item, sample, specimen, device, part, obs, observation, row, rank, order, run, name, "
    "s n, sn, planned end, test, case, subject, dut, board, rownames",
}
_HINT_OF_NAME = {name: hint for hint, names in _NAMES.items() for name in listed(names)}

_TIME = listed(
    "time, times, life, lifetime, lifetimes, lives, ttf, tts, age, mileage, distance, odometer, runtime, zeit, "
    "lebensdauer, ausfallzeit, laufzeit, temps, durée, tiempo, tempo, время, наработка, betriebsstunden, laufleistung, "
    "tijd, tid, čas, doba, czas, süre, ömür, durata, duración, 寿命, 时间, 時間, 시간"
) | {word for word in TIME_UNITS if len(word) > 3 or word in ("hr", "hrs", "km")} - {"year"}
_BOUND = _TIME | listed("interval, bound, limit, step, endpoint, inspection, t")
_COUNTING = listed("number, num, no, n, count, qty, quantity, units, total, cumulative, cum")
_FAILED = listed("failed, fail, failure, dead, died, defective, cracked, failing")
# The first rule that a header's words meet decides: it needs one word from each of the rule's sets.
_RULES: list[tuple[Hint, tuple[frozenset[str], ...]]] = [
    ("profile", (listed("profile, pattern, profil"),)),
    ("ignore", (listed("date, datum, timestamp, datetime, serial, comment, comments, note, notes, remark, remarks"),)),
    ("after", (listed("last, previous, prior"), listed("inspected, inspection, readout, checked, check"))),
    ("ignore", (MONEY,)),
    ("time", (listed("since, after"), _TIME)),
    ("entered", (listed("entry, entered, truncation, truncated, trunc, enrolment, enrollment, eintritt, entrée"),)),
    ("entered", (listed("start, first, begin"), listed("observation, observed, study, monitoring, watch, records"))),
    ("entered", (listed("first"), listed("seen"), _TIME)),
    ("lower", (listed("start, starts, starting, lower, left, from, begin"), _BOUND)),
    ("lower", (listed("initial, prior, previous, install, installation, purchase, acquisition"), _TIME)),
    ("upper", (listed("end, ends, ending, upper, right, stop, change"), _BOUND)),
    ("duration", (listed("duration, dwell, hold, dauer"),)),
    ("time", (_TIME,)),
    ("cause", (listed("mode, modes, cause, causes, mechanism, reason, ursache, ausfallart, ausfallursache"),)),
    ("cause", (listed("fehlerart, fehlerbild, causa, modo, oorzaak, příčina, przyczyna, neden, причина, 原因"),)),
    ("cause", (listed("failure, fault, defect"), listed("type, code, kind, category"))),
    ("removed", (listed("censored, suspended"), _COUNTING)),
    ("censor", (listed("censor, censored, censoring, cens, censure, zensiert, suspended, suspension, runout"),)),
    ("failures", (listed("event"), listed("count, counts, n, num, qty, quantity, freq, frequency"))),
    ("status", (listed("status, state, event, result, outcome"),)),
    ("at_risk", (listed("risk, entering, atrisk"),)),
    ("tested", (listed("tested, examined, exposed, geprüft"),)),
    ("tested", (listed("test"), _COUNTING - {"number", "no"})),
    ("inspected", (listed("inspected"),)),
    ("removed", (listed("removed, removal, removals, withdrawn, withdrawals, suspensions"),)),
    ("survived", (listed("survived, survivors, surviving, passed, pass, successes, remaining, alive, unfailed, ok"),)),
    ("ignore", (_FAILED | {"failures"}, listed("percent, rate, fraction, proportion, probability, pct"))),
    ("failures", (listed("failures, fails, deaths, events, nevents, defects, ausfälle"),)),
    ("failures", (_FAILED, _COUNTING)),
    ("failed", (_FAILED - {"failure"},)),
    ("stress", (listed(
        "stress, temperature, temp, celsius, kelvin, fahrenheit, voltage, volt, volts, kv, humidity, rh, load, "
        "pressure, current, dose, strain, vibration, amplitude, force, torque, speed, power, field, concentration, "
        "temperatur, spannung, température, temperatura, tension"
    ),)),
    ("ignore", (listed(
        "id, index, idx, unnamed, operator, technician, lot, batch, description, label, barcode, position, slot, "
        "socket, channel, chamber, oven, station, location, subset, year"
    ),)),
    ("ignore", (listed("unit, item, sample, specimen, device, part, test, run, row"), listed("no, nr, number, name"))),
    ("count", (listed("count, quantity, qty, freq"),)),
    ("count", (listed("number, no, num, n"), listed("units, items, devices, parts, specimens, samples, of"))),
    ("time", (listed("inspection, readout"),)),
]  # fmt: skip
_UNIT_OF_NAME = {"celsius": "°C", "kelvin": "K", "fahrenheit": "°F", "volts": "V"}
_MOST_WORDS = 6
# 'Hours to date' and 'Failures to date' hold no dates.
_COUNTED_TO_DATE = ("time", "failed", "failures", "removed")
_WITHIN_CYCLE = re.compile(r".* (with)?in cycle|cycle[ _](end|duration)", re.I)
_BRACKETED = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
# A header may state its role, as in 'Stress: dose'.
_HINT_OF_PREFIX: dict[str, Hint] = {
    "stress": "stress", "factor": "factor", "failed by": "failed_by_cause", "ramp": "ramp",
}  # fmt: skip
_STATED = re.compile(rf"({'|'.join(_HINT_OF_PREFIX)}): (?:({QUOTED})(?: \(({QUOTED})\))?|(.+))", re.I | re.A)
_BOUND_MARKS = (
    ("l", "u"), ("l", "r"), ("lo", "hi"), ("lo", "up"), ("low", "high"), ("low", "up"), ("low", "upp"), ("lb", "ub"),
    ("ll", "ul"), ("lwr", "upr"), ("min", "max"), ("minimum", "maximum"), ("lower", "upper"), ("left", "right"),
    ("from", "to"), ("von", "bis"), ("unten", "oben"), ("inf", "sup"), ("earliest", "latest"),
)  # fmt: skip


@dataclass(frozen=True)
class Header:
    """`name` is in lower case and less the unit, as a stress is named."""

    text: str = ""
    name: str = ""
    unit: str | None = None
    hint: Hint | None = None

    @cached_property
    def words(self) -> list[str]:
        return _words(_BRACKETED.sub(" ", self.text))

    def says(self, topic: re.Pattern[str]) -> bool:
        return bool(topic.search(" ".join(self.words)))

    @property
    def only_a_unit(self) -> bool:
        key = key_of(self.text)
        return key in TIME_UNITS or key in STRESS_OF_UNIT or bool(_BRACKETED.fullmatch(self.text))


def header_of(text: str) -> Header:
    # Long enough for a quoted name and unit in which every character is escaped.
    return _parsed(text[: 25 * LONGEST_LABEL])


@lru_cache(maxsize=1024)
def _parsed(text: str) -> Header:
    stated = _STATED.fullmatch(text)
    hint = _HINT_OF_PREFIX[stated[1].lower()] if stated else None
    if stated and stated[2] and (exact := literal(stated[2])):
        return Header(text, exact[:LONGEST_LABEL], (literal(stated[3] or "") or "")[:LONGEST_LABEL] or None, hint)
    whole = label_of(stated[4] or text if stated else text)[:LONGEST_LABEL].replace("（", "(").replace("）", ")")
    if hint == "failed_by_cause":
        return Header(text, whole, None, hint)
    brackets = [found for pair in _BRACKETED.findall(whole) if (found := "".join(pair).strip())]
    bare = " ".join(_BRACKETED.sub(" ", whole).split()) or whole
    unit = brackets[-1] if brackets and not is_no_unit(brackets[-1]) else None
    hint = hint or _hint(bare, unit)
    if hint is None and "#" in text and "id" not in _words(bare):
        hint = "ignore"
    return Header(text, bare.lower()[:LONGEST_LABEL], unit or (None if stated else _unit_in_name(bare, hint)), hint)


def with_paired_bounds(headers: Sequence[Header]) -> list[Header]:
    """Two headers that differ only in a mark, as HoursL and HoursU do, are the bounds of one time."""
    found = [_with_mark_in_name(header) for header in headers]
    free = (place for place, header in enumerate(found) if header.hint not in _HINT_OF_PREFIX.values())
    places = {re.sub(r"[\W_]", "", found[place].name): place for place in free}
    paired = list(headers)
    for name, lower in places.items():
        for low, high in _BOUND_MARKS:
            before, after = name.removesuffix(low), name.removeprefix(low)
            for stem, other in ((before, before + high), (after, high + after)):
                if stem in (name, "") or (upper := places.get(other)) is None:
                    continue
                rest = [header for place, header in enumerate(headers) if place not in (lower, upper)]
                if time := _time_named(stem, found[lower], low, any(each.hint in TIME_HINTS for each in rest)):
                    # In 'time_min', min is not a unit.
                    unit = found[upper].unit if low == "min" else found[lower].unit
                    paired[lower] = replace(found[lower], hint="lower", unit=unit or time.unit)
                    paired[upper] = replace(found[upper], hint="upper", unit=found[upper].unit or time.unit)
    return paired


def _with_mark_in_name(header: Header) -> Header:
    """The brackets of 'Hours (lower)' hold no unit."""
    mark = key_of(header.unit or "")
    if mark != "min" and f"({mark})" in header.text.lower() and any(mark in pair for pair in _BOUND_MARKS):
        return replace(header, name=f"{header.name} {mark}", unit=None)
    return header


def _time_named(stem: str, header: Header, mark: str, timed_already: bool) -> Header | None:
    """The header less its mark, if that names a time, or if nothing else can be the time."""
    less_mark = re.sub(rf"(?i){mark}$|^{mark}", "", _BRACKETED.sub("", header.text).strip(), count=1)
    timed = [each for each in map(header_of, (stem, less_mark)) if each.hint in ("time", "duration")]
    # Beside 'Cycles', Tmin and Tmax are temperatures.
    if timed_already and (stem == "t" or not (timed or header.hint == "time")):
        return None
    if timed:
        return timed[0]
    return header if header.hint in (None, "time") and header_of(stem).hint is None else None


def _words(text: str) -> list[str]:
    parted = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", text).replace("%", " percent ")
    return re.findall(r"[^\W_]+", key_of(re.sub(r"^#(?= ?\w)", "number ", parted)))


def _hint(name: str, unit: str | None) -> Hint | None:
    words, unit_key = _words(name), key_of(unit or "")
    if not words or len(words) > _MOST_WORDS or words[0][0].isdigit():
        return None
    if words[-2:] == ["to", "date"] and (so_far := _hint(" ".join(words[:-2]), unit)) in _COUNTED_TO_DATE:
        return so_far
    hint = _HINT_OF_NAME.get(" ".join(words))
    if hint is None and name.startswith("#"):
        hint = _HINT_OF_NAME.get(" ".join(words[1:]))
    if hint is None and len(words) == 2 and words[1] in TIME_UNITS and _HINT_OF_NAME.get(words[0]) in TIME_HINTS:
        hint = _HINT_OF_NAME[words[0]]
    hint = hint or next((hint for hint, sets in _RULES if all(each.intersection(words) for each in sets)), None)
    if unit_key == "%" and hint in ("failed", "failures", "survived", "removed"):
        return "fraction" if hint == "removed" else "ignore"
    # These letters also stand for a count, a thousand, a status or a share.
    if unit_key in STRESS_OF_UNIT and (hint is None or name == "T" or unit_key not in ("n", "k", "f", "c", "a", "%")):
        return "stress"
    if hint is None and (unit_key in TIME_UNITS or words == ["h"]):
        return "time"
    return hint or ("stress" if "°" in name else None)


def _unit_in_name(name: str, hint: Hint | None) -> str | None:
    """As in 'Hours', 'time_h', 'Cycles to failure' and 'Temp °C'."""
    pieces = re.split(r"[\s_,/.]+", name)
    if hint in (*TIME_HINTS, "after", "entered") and not _WITHIN_CYCLE.fullmatch(name):
        units = [piece for piece in pieces if key_of(piece) in TIME_UNITS and (len(piece) > 1 or piece == pieces[-1])]
        if not units or (len(pieces) > 2 and key_of(units[-1]) == "s"):
            return None
        scaled = re.search(rf"(?:\b10+|thousands?|millions?)(?: of)? {re.escape(units[-1])}", name, re.I)
        return (scaled[0] if scaled else units[-1]).lower()
    if hint == "stress" and len(pieces) > 1 and key_of(pieces[-1]) in STRESS_OF_UNIT:
        return _UNIT_OF_NAME.get(pieces[-1].lower(), pieces[-1])
    return _UNIT_OF_NAME.get(name.lower())
