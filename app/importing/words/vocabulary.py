"""The words that people use for units, statuses and missing values."""

import re
import unicodedata
from typing import Literal

Status = Literal["failed", "survived", "left", "interval"]


def listed(words: str) -> frozenset[str]:
    return frozenset(word.strip() for word in words.split(","))


def key_of(text: str) -> str:
    """A keyword as it is looked up: without case, width, a full stop, or the zeros of 1.0."""
    key = " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())
    key = re.sub(r"(?<=[a-z])-(?=[a-z])", " ", key).strip("\x02'")
    return re.sub(r"(?<=\d)[.,]0+(e\+?0+)?$|(?<=\w)[.!]$", "", key)


_TIME_UNITS = {
    "h": "h, hr, hrs, hour, hours, std, stunden, heures, horas, ore, uren, timmar, hodiny, godziny, saat, часы, 小时",
    "min": "min, mins, minute, minutes, minuten",
    "s": "s, sec, secs, second, seconds",
    "ms": "ms, milliseconds",
    "d": "d, day, days, tage, jours, días, dias, giorni, dagen, dny, dni, gün, дни",
    "weeks": "wk, wks, week, weeks, wochen, semaines, semanas",
    "months": "mo, month, months, monate, mois, meses",
    "years": "yr, yrs, year, years, jahre, années, años, anni",
    "cycles": "cyc, cycle, cycles, zyklen, ciclos, cicli, lastwechsel, cykly, cykle, циклы",
    "kilocycles": "kcycles, kilocycles",
    "megacycles": "mcycles, megacycles",
    "miles": "mi, mile, miles",
    "km": "km, kilometers, kilometres",
    "revolutions": "rev, revs, revolutions",
    "operations": "ops, operations, actuations",
}
TIME_UNITS = {word: unit for unit, words in _TIME_UNITS.items() for word in listed(words)}

_STRESS_UNITS = {
    "temperature": "c, °c, ºc, oc, degc, deg c, k, °k, f, °f, degf, deg f, celsius, kelvin, fahrenheit",
    "voltage": "v, kv, mv, vdc, vac, volt, volts, kv/mm, v/um, mv/cm",
    "current": "a, ma, amps",
    "humidity": "rh, %rh, % rh",
    "pressure": "pa, kpa, bar, psi",
    "load": "n, kn, kg, lb, lbf, nm",
    "power": "w, kw, mw",
    "frequency": "hz, khz, rpm",
    "stress": "mpa, gpa, ksi, g, grms, %",
}
STRESS_OF_UNIT = {word: stress for stress, words in _STRESS_UNITS.items() for word in listed(words)}

MISSING = listed(", *, -, --, –, —, ., ?, na, n/a, n.a, nan, null, none, nil, missing")
UNKNOWN_CAUSE = listed(
    "?, ??, ???, unknown, unk, not known, cause unknown, unknown cause, undetermined, not determined, unidentified, "
    "masked, tbd, unbekannt, inconnu, inconnue, desconocido, desconocida, sconosciuto, onbekend, неизвестно, 不明"
)
UNBOUNDED = listed("inf, +inf, infinity, +infinity, infinite, ∞, +∞, open")

FAILED_WORDS = listed(
    "failed, fail, fails, failure, failures, exact, exact failure, event, dead, died, death, broken, broke, "
    "uncensored, not censored, observed, defective, ausfall, ausgefallen, defekt, défaillance, fallo, falla, "
    "ausfälle, panne, en panne, défaillant, fallado, fallido, falha, falhou, guasto, gefaald, porucha, awaria, "
    "uszkodzony, arıza, arızalı, отказ, 故障, 失效, 고장"
)
# Unlike a letter or 'right', none of these can be the name of a failure mode.
SURVIVED_WORDS = listed(
    "survived, survivor, survivors, survive, surviving, survival, suspended, suspension, suspensions, suspend, susp, "
    "censored, censor, cens, right censored, rightcensored, censored right, running, still running, working, "
    "still working, operating, alive, ok, okay, pass, passed, good, intact, unfailed, not failed, no failure, "
    "no fail, non failure, did not fail, removed, withdrawn, runout, run out, end of test, in service, success, "
    "zensiert, intakt, überlebt, censuré, censurado, durchläufer, läuft, in betrieb, suspendu, en service, "
    "suspendido, suspenso, funcionando, sospeso, censurato, funzionante, v provozu, sprawny, çalışıyor, sağlam, "
    "работает, исправен, 打ち切り, 删失"
)
_STATUS_WORDS: dict[Status, frozenset[str]] = {
    "failed": FAILED_WORDS | listed("f, ng, nok, not ok"),
    "survived": SURVIVED_WORDS | listed("s, c, r, p, rc, right"),
    "left": listed("l, lc, left, left censored, leftcensored, censored left, failed before, failed earlier"),
    "interval": listed("i, ic, interval, interval censored, intervalcensored"),
}
STATUS_OF_WORD = {word: status for status, words in _STATUS_WORDS.items() for word in words}
YES = listed("1, true, yes, y, wahr, ja, vrai, oui, sí, sim, ano, tak, evet, да")
NO = listed("0, false, no, n, falsch, nein, faux, non, não, nee, ne, nie, hayır, нет")

# The errors of spreadsheets, in any language: #DIV/0!, #N/A, #NAME?, #WERT!, Err:502.
CELL_ERROR = re.compile(r"^(?:#(?:[^\W\d][\w/¡¿]{1,15}[!?]|N/[ABD]|NV|UNCALCULATED|#{3,})|Err:\d{3})$", re.M)
ABOUT_HEADERS = ("Setting", "Value")
DATE_OR_CLOCK = re.compile(r"\d[-/.]\d+[-/.]\d|\d:\d\d")
TOTAL = re.compile(r"(grand |sub ?)?(totals?|sum|summe|gesamt|σ)( (of )?(units|fail\w+|count|tested|\d.*))? ?[:=]?")
STATISTIC = re.compile(r"(mean|average|avg|median|std\.? ?dev|stdev|sd|min(imum)?|max(imum)?|count|n|mt[tb]f) ?[:=]?")


def is_no_unit(unit: str) -> bool:
    """As the dash in 'Ratio (-)'."""
    return key_of(unit) in MISSING or key_of(unit) in ("/", "unitless", "dimensionless", "−")


def same_time_unit(first: str, second: str) -> bool:
    return TIME_UNITS.get(key_of(first), key_of(first)) == TIME_UNITS.get(key_of(second), key_of(second))
