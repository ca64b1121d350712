"""Dates, timestamps and clock times as people write them."""

import datetime
import re
import unicodedata
from dataclasses import dataclass

from app.schemas.imports import DateOrder

# How each month's name starts, without accents, in the languages of the vocabulary.
_MONTH_STARTS = (
    "jan ene gen sty led oca янв",
    "feb fev lut uno sub фев",
    "mar mae mrz mrt maa bre мар",
    "apr avr abr kwi dub nis апр",
    "may mai mag mei maj kve маи мая",
    "jun juin giu cze haz июн",
    "jul juil lug lip tem июл",
    "aug aou ago sie srp agu авг",
    "sep set wrz zar eyl сен",
    "oct okt ott out paz rij eki окт",
    "nov lis kas ноя",
    "dec dez dic des gru pro ara дек",
)
_MONTH_OF_START = {start: month for month, starts in enumerate(_MONTH_STARTS, 1) for start in starts.split()}
_SECONDS = r"(?::([0-5]\d(?:[.,]\d{1,9})?))?"
_CLOCK = re.compile(rf"(\d{{1,7}}):([0-5]\d){_SECONDS}(?: ?([ap])\.?m\.?)?", re.A)
_DAYS_AND_CLOCK = re.compile(r"(\d{1,6}) ?(?:d|days?),? (\d\d?:.+)", re.A)
_SPELT_OUT = re.compile(r"(?:(\d{1,6}) ?d ?)?(?:(\d{1,7}) ?h ?)?(?:(\d{1,4}) ?m(?:in)? ?)?(?:(\d{1,4}) ?s)?", re.A)
_TIMESTAMP = re.compile(
    r"(.+?)(?:,? (?:at |um )?|t)(\d\d?:\d\d(?::[\d.,]+)?(?: ?[ap]\.?m\.?)?) ?(?:z|utc|gmt|uhr)?([+-]\d\d:?(?:\d\d)?)?"
)
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.A)
_EAST_ASIAN = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]?")
_NAME = r"([^\W\d_]{3,12})"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,? )?"
_DAY = r"(\d\d?)(?:st|nd|rd|th|er)?"
_DAY_NAME_YEAR = re.compile(rf"{_WEEKDAY}{_DAY}[-/. ]{{0,2}}(?:de |of )?{_NAME}[-/., ]{{0,2}}(?:de )?(\d\d|\d{{4}})")
_NAME_DAY_YEAR = re.compile(rf"{_WEEKDAY}{_NAME}[-/. ]{{1,2}}{_DAY}[-/., ]{{1,2}}(\d\d|\d{{4}})")
_YEAR_NAME_DAY = re.compile(rf"(\d{{4}})[-/. ]{_NAME}[-/. ]{{1,2}}(\d\d?)")
_LONGEST = 60
SECONDS_IN = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "weeks": 604_800, "months": 2_629_800, "years": 31_557_600}


@dataclass(frozen=True)
class WrittenDate:
    """Three numbers as they stand, and the orders that they may be in. `clock` is seconds since midnight, if given."""

    numbers: tuple[int, int, int]
    orders: tuple[DateOrder, ...]
    separator: str = ""
    clock: float | None = None

    def day(self, order: DateOrder) -> int | None:
        """The day's number in the calendar, or None if there is no such day. An order of its own comes first."""
        first, second, third = self.numbers
        order = self.orders[0] if len(self.orders) == 1 else order
        year = first if order == "ymd" else third
        month, day = {"ymd": (second, third), "dmy": (second, first), "mdy": (first, second)}[order]
        if year < 100:
            year += 2000 if year < 50 else 1900
        try:
            return datetime.date(year, month, day).toordinal()
        except ValueError:
            return None


def clock_seconds(text: str) -> float | None:
    """Of 36:15:00, 36:15, 2:30 PM, '1 day, 12:15:00' or '36h 15m'."""
    text = text[:_LONGEST].lower()
    if found := _CLOCK.fullmatch(text):
        hours = int(found[1]) % 12 + 12 * (found[4] == "p") if found[4] else int(found[1])
        return 3600 * hours + 60 * int(found[2]) + float((found[3] or "0").replace(",", "."))
    if (found := _DAYS_AND_CLOCK.fullmatch(text)) and (rest := clock_seconds(found[2])) is not None:
        return SECONDS_IN["d"] * int(found[1]) + rest
    if (found := _SPELT_OUT.fullmatch(text)) and sum(map(bool, found.groups())) > 1:
        return sum(int(part or 0) * size for part, size in zip(found.groups(), (86_400, 3600, 60, 1), strict=True))
    return None


def written_date(text: str) -> WrittenDate | None:
    if not 6 <= len(text) <= _LONGEST:
        return None
    text, clock = _plain(text), None
    if ":" in text:
        stamp = _TIMESTAMP.fullmatch(text)
        if not stamp or (clock := clock_seconds(stamp[2])) is None:
            return None
        text, clock = stamp[1], clock - _offset(stamp[3])
    if found := _NUMERIC.fullmatch(text):
        orders = _orders(found[1], found[4])
        return WrittenDate((int(found[1]), int(found[3]), int(found[4])), orders, found[2], clock) if orders else None
    numbers = _year_month_day(text)
    return WrittenDate(numbers, ("ymd",), "", clock) if numbers else None


def is_date(text: str) -> bool:
    date = written_date(text)
    return date is not None and any(map(date.day, date.orders))


def _plain(text: str) -> str:
    if not text.isascii():
        letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
        text = unicodedata.normalize("NFC", "".join(letters))
    return " ".join(text.lower().lstrip("'").split())


def _offset(zone: str | None) -> int:
    if not zone:
        return 0
    seconds = 3600 * int(zone[1:3]) + 60 * int(zone[3:].lstrip(":") or 0)
    return -seconds if zone[0] == "-" else seconds


def _orders(first: str, third: str) -> tuple[DateOrder, ...]:
    if len(first) > 2:
        return ("ymd",) if len(first) == 4 and len(third) <= 2 else ()
    if len(third) == 4:
        return ("dmy", "mdy")
    return ("dmy", "mdy", "ymd") if len(third) == 2 else ()


def _year_month_day(text: str) -> tuple[int, int, int] | None:
    if found := _EAST_ASIAN.fullmatch(text):
        return int(found[1]), int(found[2]), int(found[3])
    for pattern, places in ((_DAY_NAME_YEAR, (3, 2, 1)), (_NAME_DAY_YEAR, (3, 1, 2)), (_YEAR_NAME_DAY, (1, 2, 3))):
        if found := pattern.fullmatch(text):
            year, name, day = found.group(*places)
            if month := _MONTH_OF_START.get(name[:4]) or _MONTH_OF_START.get(name[:3]):
                return int(year), month, int(day)
    return None
