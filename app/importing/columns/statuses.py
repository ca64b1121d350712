"""Which units failed: from a status column, or from a column of failure modes that also names the survivors."""

import re
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from app.errors import InvalidInput
from app.importing.columns.cell_reader import CellReader
from app.importing.columns.contents import calendar_of, means_no_date
from app.importing.findings import Findings
from app.importing.tables.table import Column, shortened
from app.importing.words import topics
from app.importing.words.labels import literal
from app.importing.words.numerals import is_number
from app.importing.words.vocabulary import (
    FAILED_WORDS,
    MISSING,
    NO,
    STATUS_OF_WORD,
    SURVIVED_WORDS,
    YES,
    Status,
    key_of,
)
from app.schemas.imports import ImportOptions
from app.settings import Limits
from models.numerics.arrays import Bools

_MOST_VALUES = 1000
_WITH_MODE = re.compile(r"(?:f|fail|failed|failure) ?[-–:(/,] ?(.+?)\)?", re.I)
_WITH_REASON = re.compile(r"(.+?)(?: ?[–:(,]| -).*")
_CONTRARY_LEGEND = re.compile(
    r"\b(1\W{1,3}(cens|susp|surv|right|ok|pass|alive|run)|0\W{1,3}(fail|event|dead|exact)"
    r"|(cens|susp|surv)\w* ?[=:] ?1\b|fail\w* ?[=:] ?0\b)",
    re.I,
)
_OFTEN_MISSPELT = ("censored", "suspended", "suspension", "survived", "survivor", "removed", "running")
# Modes that may say that nothing failed. 'No output' is a failure, so not every negation is among them.
_MAY_BE_NO_FAILURE = re.compile(
    r"\b(cens|suspe|surviv|withdr|removed|still|end of (study|test|observ)|testende)"
    r"|\b(no|not|non|without|keine?|ohne|aucune?|sans|sin) "
    r"(fail|fault|defe[ck]t|damage|broken|problem|issue|event|applicable|ausfall|fehler|befund|panne|défa|fall)"
    r"|\b(test|study) (stop|end|complet|finish|terminat|abort|interrupt|over\b)"
    r"|^(nothing|keine?r?|aucune?|ningun[oa]|nessuno|geen|dnf|nff|eot|functional|functioning|operational|healthy"
    r"|timed? ?out|stopped|aborted|terminated|truncated|discontinued|completed?|finished)$"
)
_MEANINGS: list[tuple[str, str]] = [("The unit survived", "survived"), ("The unit failed", "failed")]
_MEANINGS_OF_CODES = [*_MEANINGS, ("The unit had failed before its time", "failed_before")]


@dataclass(frozen=True)
class Statuses:
    """`left` and `interval` are failures too. A row whose status could not be read is neither failed nor survived.

    `modes` holds the failure modes that the statuses name.
    """

    failed: Bools
    survived: Bools
    left: Bools
    interval: Bools
    modes: Column | None = None

    @classmethod
    def of(cls, column: Column, meanings: list[Status | None], modes: Column | None = None) -> "Statuses":
        def rows(*wanted: Status) -> Bools:
            return np.array([meaning in wanted for meaning in meanings])[column.codes]

        return cls(rows("failed", "left", "interval"), rows("survived"), rows("left"), rows("interval"), modes)


def _stated(options: ImportOptions) -> dict[str, Status]:
    stated: dict[str, Status] = {
        key_of(value): "left" if status == "failed_before" else status
        for value, status in (options.status_values or {}).items()
    }
    return stated | ({key_of(options.failed_value): "failed"} if options.failed_value else {})


def _word_meaning(key: str) -> Status | None:
    if _WITH_MODE.fullmatch(key[:200]):
        return "failed"
    reason = _WITH_REASON.fullmatch(key[:200])
    return "survived" if reason and reason[1] in SURVIVED_WORDS else STATUS_OF_WORD.get(key)


def read_statuses(
    column: Column, remarks: str, cells: CellReader, options: ImportOptions, findings: Findings
) -> Statuses:
    if calendar_of(column):
        return _statuses_of_dates(column, options, findings)
    texts = column.texts
    keys = [key_of(text) for text in texts[:_MOST_VALUES]]
    present = list(dict.fromkeys(keys)) if len(column.codes) else []
    meaning = {key: found for key in present if (found := _word_meaning(key))}
    if options.failed_value is None:
        meaning |= _legend(column) or _usual_flags(column, present, remarks, _stated(options))
    meaning |= _stated(options)
    unknown = [key for key in present if key not in meaning]
    modes = [mode[1] if (mode := _WITH_MODE.fullmatch(text[:200])) else "" for text in texts]
    if options.failed_value:
        meaning |= _the_other_value(column, keys, unknown, key_of(options.failed_value))
    elif _names_modes(unknown, meaning):
        findings.notes.append(f"The other words in {column.title} are taken for failure modes.")
        modes[: len(keys)] = [text if key in unknown else "" for text, key in zip(texts, keys, strict=False)]
        meaning |= dict.fromkeys(unknown, "failed")
    elif _is_coded(present):
        for key in unknown:
            _ask_meaning(column, key, findings, meanings=_MEANINGS_OF_CODES)
    elif not options.status_values:
        _ask_about_codes(column, present, meaning, findings)
    findings.stop_if_in_doubt()
    meanings = [meaning.get(key) for key in keys] + [None] * (len(texts) - len(keys))
    _reject_unknown(column, meanings, cells, findings)
    with_modes = Column(column.index, column.header, "\n".join(modes), column.codes, column.rows)
    return Statuses.of(column, meanings, with_modes if any(modes) else None)


def _statuses_of_dates(column: Column, options: ImportOptions, findings: Findings) -> Statuses:
    """A date that only some units have tells those that failed from those that did not."""
    blank = _stated(options).get("")
    if blank is None and column.where(means_no_date).any():
        _ask_meaning(column, "", findings)
        findings.stop_if_in_doubt()
    dated: Status = "survived" if blank == "failed" and not column.header.says(topics.FAILURE) else "failed"
    return Statuses.of(column, [blank if means_no_date(text) else dated for text in column.texts])


def _is_coded(present: list[str]) -> bool:
    """Three or four small codes, as tools use for the kinds of censoring. No two tools agree on them."""
    return len(present) > (1 if "-1" in present else 2) and set(present) <= {"-1", "0", "1", "2", "3"}


def _usual_flags(column: Column, present: list[str], remarks: str, stated: dict[str, Status]) -> dict[str, Status]:
    """What yes and no mean, unless other codes show that they may mean something else here."""
    usual = _flag_meanings(column, present, remarks)
    if not _is_coded(present):
        return usual
    agreed = all(usual.get(key, status) == status != "left" for key, status in stated.items())
    return usual if agreed and all(key in usual or key in stated for key in present) and "-1" not in present else {}


def _legend(column: Column) -> dict[str, Status]:
    """The codes that the header explains, as in 'Status (0 = failed)'."""
    explained = re.findall(r"(-?\w+) ?[=:] ?([^\W\d][^,;/)\]=\d-]*)", key_of(column.header.text[:200]))
    codes = {code: STATUS_OF_WORD[word.strip()] for code, word in explained if word.strip() in STATUS_OF_WORD}
    for one, other in (("0", "1"), ("1", "0")):
        if codes.get(one) in ("failed", "survived"):
            codes.setdefault(other, "failed" if codes[one] == "survived" else "survived")
    return codes


def _flag_meanings(column: Column, present: list[str], remarks: str) -> dict[str, Status]:
    hint, words = column.header.hint, set(column.header.words)
    numbers = {key for key in present if is_number(key)}
    # Only a plain name says what 1 means. 'Result' or 'censor' does not, and neither does a column of 1 and 2.
    if ("2" in numbers and "0" not in numbers) or words & {"not", "non", "survival"}:
        return {}
    if _CONTRARY_LEGEND.search(f"{column.header.text}\n{remarks}") or "=" in column.header.text:
        return {}
    plain = words & {"status", "event", "delta", "δ"} or {"state"} == words
    if hint in ("failed", "failures") or (hint == "status" and (plain or words & {"failure", "failed"})):
        return _flags(failed=YES, survived=NO)
    if hint in ("survived", "removed") or words & {"suspended", "suspension", "runout"}:
        return _flags(failed=NO, survived=YES)
    if "censoring" in words and "right" in present:
        return {"none": "failed"}
    if "censored" in words:
        return _flags(failed=NO - {"0"}, survived=YES - {"1"})
    return {}


def _flags(failed: frozenset[str], survived: frozenset[str]) -> dict[str, Status]:
    return {key: "failed" if key in failed else "survived" for key in failed | survived}


def _the_other_value(column: Column, keys: list[str], unknown: list[str], failed: str) -> dict[str, Status]:
    """The commonest of the values left. Any further ones are slips, and are refused."""
    if keys != [""] and failed not in keys and not (failed in YES | NO and len(unknown) == 1):
        values = ", ".join(f"'{shortened(key)}'" for key in list(dict.fromkeys(keys))[:10])
        raise InvalidInput.at("failed_value", f"No row of {column.title} has this value. It holds {values}.")
    rows = dict.fromkeys(unknown, 0)
    for key, count in zip(keys, np.bincount(column.codes).tolist(), strict=False):
        if key in rows:
            rows[key] += count
    if len(set(keys)) > 2:
        rows = {key: count for key, count in rows.items() if key not in MISSING}
        rows = {} if any(STATUS_OF_WORD.get(key) == "survived" for key in keys if key != failed) else rows
    return {max(rows, key=rows.__getitem__): "survived"} if rows else {}


def _names_modes(unknown: list[str], meaning: dict[str, Status]) -> bool:
    """Whether a status column has failure modes in place of the word 'failed'."""
    said = {status for key, status in meaning.items() if key not in YES | NO}
    if said != {"survived"} or not 1 < len(unknown) <= 20:
        return False
    return not any(
        key in MISSING or is_number(key) or get_close_matches(key, STATUS_OF_WORD, 1, 0.8) or _resembles_survivor(key)
        for key in unknown
    )


def _ask_about_codes(column: Column, present: list[str], meaning: dict[str, Status], findings: Findings) -> None:
    values = [key for key in present if key not in MISSING]
    unknown = [key for key in values if key not in meaning]
    flags = all(key in YES | NO for key in values)
    if (unknown and (flags or (len(values) == 2 and not any(meaning.get(key) == "failed" for key in values)))) or (
        set(values) == {"c", "s"}
    ):
        values = ["0", "1"] if set(values) <= {"0", "1"} else values
        findings.ask(
            "failed_value",
            f"Which value of {column.title} means that the unit failed? Tools differ on this.",
            "failed_value",
            [(f"'{shortened(value)}' means failed", value[:200]) for value in sorted(values)],
        )


def _reject_unknown(column: Column, meanings: list[Status | None], cells: CellReader, findings: Findings) -> None:
    def complaint(text: str) -> str:
        if not text:
            return "The status is missing. Write 'failed' or 'survived'."
        return (
            f"'{text}' is not a known status. Write 'failed' or 'survived', or explain it with the option "
            "status_values. If it is a failure mode, give the column the role 'cause'."
        )

    bad = np.array([meaning is None for meaning in meanings])[column.codes]
    cells.reject(column, bad, complaint)
    texts = column.texts
    for code in np.unique(column.codes[bad])[:5] if not column.blank else ():
        _ask_meaning(column, key_of(texts[code])[:200], findings, required=False, meanings=_MEANINGS_OF_CODES)


def _ask_meaning(
    column: Column, key: str, findings: Findings, required: bool = True, meanings: list[tuple[str, str]] = _MEANINGS
) -> None:
    value = f"'{shortened(key)}'" if key else "an empty cell"
    text = f"What does {value} mean in {column.title}?"
    findings.ask("status_value", text, "status_values", meanings, key=key, required=required)


def check_causes(column: Column, limits: Limits) -> None:
    """Before each is looked at, as a column of free text could hold a million."""
    if (distinct := column.lines.count("\n") + 1) > max(_MOST_VALUES, 10 * limits.max_causes):
        limits.check("max_causes", distinct, "causes", f"Merge rare causes, or ignore {column.title}.")


def statuses_of_causes(column: Column, options: ImportOptions, findings: Findings) -> Statuses:
    """Without a status, a mode means a failure. A mark that may stand for no mode is asked about."""
    keys = [None if literal(text) else key_of(text) for text in column.texts]
    stated = _stated(options)
    doubtful = (MISSING - {"none", "?"}) | {"0", "s", "no"} | (set() if "b" in keys else {"c"})
    for key in dict.fromkeys(keys) if len(column.codes) else ():
        if key is not None and key not in stated and (key in doubtful or _resembles_survivor(key)):
            _ask_meaning(column, key, findings)
    findings.stop_if_in_doubt()
    return Statuses.of(column, ["failed" if key is None else stated.get(key, _mode_meaning(key)) for key in keys])


def _mode_meaning(key: str) -> Status:
    return "survived" if key == "none" or is_survivor_word(key) else "failed"


def is_survivor_word(key: str) -> bool:
    return _word_meaning(key) == "survived" and key not in ("right", "rc") and len(key) > 1


def _resembles_survivor(key: str) -> bool:
    if is_survivor_word(key) or key in FAILED_WORDS:
        return False
    misspelt = get_close_matches(key[:200], _OFTEN_MISSPELT, 1, 0.85)
    return bool(misspelt or _MAY_BE_NO_FAILURE.search(key[:200]))
