"""What a column's header says: its name, its unit and a hint of its role."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from app.importing.words.labels import LONGEST_LABEL, QUOTED, label_of, literal
from app.importing.words.vocabulary import STRESS_OF_UNIT, TIME_UNITS, key_of, listed

# Finer than roles: the other columns, and the values, settle what 'number' or 'censor' means.
Hint = Literal[
    "time", "duration", "lower", "upper", "after", "status", "censor", "cause", "count", "number", "tested",
    "at_risk", "inspected", "failed", "failures", "removed", "survived", "profile", "group", "step", "fraction",
    "stress", "ignore",
]  # fmt: skip
TIME_HINTS = ("time", "duration", "lower", "upper")

_NAMES: dict[Hint, str] = {
    "time": "t, ti, tf, time to state, state end time, time to f or s, end of life",
    "duration": "duration, length, dwell, hold",
    "lower": "lower, left, start, from, begin, lo, low, lb, tl, xl, t1, time1, t start, tstart, lower bound",
    "upper": "upper, right, end, to, until, stop, hi, high, ub, tr, xr, t2, time2, tstop, upper bound, tau",
    "after": "after, last ok, last good, last seen, last seen working, last seen ok",
    "status": "f s, f or s, f c, s f, fs, delta, δ, indicator, condition, pass fail, zustand, état, estado",
    "count": "count, counts, quantity, qty, frequency, freq, number in group, number in state, anzahl, cantidad",
    "number": "n, number, num, units, weight, weights, wt, size, amount, pcs, pieces, total, devices, nombre, ni",
    "tested": "sample size, group size, trials, samples, on test",
    "failed": "failed, fail, failure, f, dead, died, death, is failed, broken, observed, uncensored, ausfall",
    "removed": "remove, lost, dropouts",
    "fraction": "remove fraction, removal fraction, fraction removed, remove share, removal proportion",
    "group": "group, arm, leg, cell, test group, group id, gruppe",
    "step": "step, step no, step number, step id, stage, phase, segment, stufe, schritt",
    "ignore": "no, nr, unit, item, sample, specimen, device, part, obs, observation, row, rank, order, run, name, "
    "s n, sn, planned end, test, case, subject, dut, board, rownames",
}
_HINT_OF_NAME = {name: hint for hint, names in _NAMES.items() for name in listed(names)}

_TIME = listed(
    "time, times, life, lifetime, lifetimes, lives, ttf, age, mileage, distance, odometer, runtime, zeit, "
    "lebensdauer, ausfallzeit, laufzeit, temps, durée, tiempo, tempo, время, 时间, 時間, 시간"
) | {word for word in TIME_UNITS if len(word) > 3 or word in ("hr", "hrs", "km")} - {"year"}
_BOUND = _TIME | listed("interval, bound, limit, step, endpoint, inspection, t")
_COUNTING = listed("number, num, no, n, count, qty, quantity, units, total, cumulative, cum")
_FAILED = listed("failed, fail, failure, dead, died, defective, cracked, failing")
# The first rule that a header's words meet decides: it needs one word from each of the rule's sets.
_RULES: list[tuple[Hint, tuple[frozenset[str], ...]]] = [
    ("profile", (listed("profile, pattern, profil"),)),
    ("ignore", (listed("date, datum, timestamp, datetime, serial, comment, comments, note, notes, remark, remarks"),)),
    ("after", (listed("last, previous, prior"), listed("inspected, inspection, readout, checked, check"))),
    ("lower", (listed("start, starts, starting, lower, left, from, begin"), _BOUND)),
    ("upper", (listed("end, ends, ending, upper, right, stop, change"), _BOUND)),
    ("duration", (listed("duration, dwell, hold, dauer"),)),
    ("time", (_TIME,)),
    ("cause", (listed("mode, modes, cause, causes, mechanism, reason, ursache, ausfallart, ausfallursache"),)),
    ("cause", (listed("failure, fault, defect"), listed("type, code, kind, category"))),
    ("removed", (listed("censored, suspended"), _COUNTING)),
    ("censor", (listed("censor, censored, censoring, cens, censure, zensiert, suspended, suspension, runout"),)),
    ("status", (listed("status, state, event, result, outcome"),)),
    ("at_risk", (listed("risk, entering, atrisk"),)),
    ("tested", (listed("tested, examined, exposed, geprüft"),)),
    ("tested", (listed("test"), _COUNTING - {"number", "no"})),
    ("inspected", (listed("inspected"),)),
    ("removed", (listed("removed, removal, removals, withdrawn, withdrawals, suspensions"),)),
    ("survived", (listed("survived, survivors, surviving, passed, pass, successes, remaining, alive, unfailed, ok"),)),
    ("ignore", (_FAILED | {"failures"}, listed("percent, rate, fraction, proportion, probability, pct"))),
    ("failures", (listed("failures, fails, deaths, events, defects, ausfälle"),)),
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
_BRACKETED = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_STATED_STRESS = re.compile(rf"stress: (?:({QUOTED})(?: \(({QUOTED})\))?|(.+))", re.I)


@dataclass(frozen=True)
class Header:
    """`name` is in lower case and less the unit, as a stress is named."""

    text: str = ""
    name: str = ""
    unit: str | None = None
    hint: Hint | None = None

    @property
    def words(self) -> list[str]:
        return _words(_BRACKETED.sub(" ", self.text))

    @property
    def only_a_unit(self) -> bool:
        key = key_of(self.text)
        return key in TIME_UNITS or key in STRESS_OF_UNIT or bool(_BRACKETED.fullmatch(self.text))


def header_of(text: str) -> Header:
    # Long enough for a quoted name and unit in which every character is escaped.
    return _parsed(text[: 25 * LONGEST_LABEL])


@lru_cache(maxsize=1024)
def _parsed(text: str) -> Header:
    stated = _STATED_STRESS.fullmatch(text)
    if stated and stated[1] and (exact := literal(stated[1])):
        return Header(text, exact[:LONGEST_LABEL], (literal(stated[2] or "") or "")[:LONGEST_LABEL] or None, "stress")
    whole = label_of(stated[3] or text if stated else text)[:LONGEST_LABEL].replace("（", "(").replace("）", ")")
    brackets = [found for pair in _BRACKETED.findall(whole) if (found := "".join(pair).strip())]
    bare = " ".join(_BRACKETED.sub(" ", whole).split()) or whole
    unit = brackets[-1] if brackets else None
    hint = "stress" if stated else _hint(bare, unit)
    if hint is None and "#" in text and "id" not in _words(bare):
        hint = "ignore"
    return Header(text, bare.lower()[:LONGEST_LABEL], unit or (None if stated else _unit_in_name(bare, hint)), hint)


def _words(text: str) -> list[str]:
    parted = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", text).replace("%", " percent ")
    return re.findall(r"[^\W_]+", key_of(re.sub(r"^#(?= ?\w)", "number ", parted)))


def _hint(name: str, unit: str | None) -> Hint | None:
    words, unit_key = _words(name), key_of(unit or "")
    if not words or len(words) > _MOST_WORDS or words[0][0].isdigit():
        return None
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
    if hint in (*TIME_HINTS, "after"):
        units = [piece for piece in pieces if key_of(piece) in TIME_UNITS and (len(piece) > 1 or piece == pieces[-1])]
        if not units or (len(pieces) > 2 and key_of(units[-1]) == "s"):
            return None
        scaled = re.search(rf"(?:\b10+|thousands?|millions?)(?: of)? {re.escape(units[-1])}", name, re.I)
        return (scaled[0] if scaled else units[-1]).lower()
    if hint == "stress" and len(pieces) > 1 and key_of(pieces[-1]) in STRESS_OF_UNIT:
        return _UNIT_OF_NAME.get(pieces[-1].lower(), pieces[-1])
    return _UNIT_OF_NAME.get(name.lower())
