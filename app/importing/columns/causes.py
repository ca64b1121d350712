"""The causes of failures: known, one of several, or unknown."""

from dataclasses import dataclass

import numpy as np

from app.importing.columns.cell_reader import CellReader
from app.importing.columns.statuses import is_survivor_word
from app.importing.findings import Findings
from app.importing.tables.table import Column, shortened
from app.importing.words.labels import LONGEST_LABEL, alternatives, label_of, literal
from app.importing.words.vocabulary import MISSING, UNKNOWN_CAUSE, key_of
from models.data.records import CauseSets, Labels
from models.numerics.arrays import Bools

_LONGEST_LIST = 25 * LONGEST_LABEL


@dataclass(frozen=True)
class Causes:
    known: Labels | None = None
    possible: CauseSets | None = None


def read_causes(
    column: Column | None,
    possible: Column | None,
    failed: Bools,
    survived: Bools,
    cells: CellReader,
    findings: Findings,
) -> Causes:
    """What only survivors have in these columns, such as 'end of test', is not a cause."""
    if column is None and possible is None:
        return Causes()
    names = _named(column, failed, survived, cells) if column else Labels((), np.full(len(failed), -1))
    # Each row's causes are `choices[codes]`, and the last choice is none.
    choices, codes = [*_with_alternatives(names, column, findings), ()], names.codes
    if possible:
        listed = [_listed(text, names) for text in possible.texts]
        given = np.array(list(map(bool, listed)))[possible.codes] & ~survived
        too_long = np.array([any(len(name) > LONGEST_LABEL for name in own) for own in listed])[possible.codes]
        cells.reject(possible, too_long, f"A name has at most {LONGEST_LABEL} characters. Shorten it.")
        cells.reject(possible, given & (codes >= 0), "The row has a cause too. Give one or the other.")
        choices, codes = listed + choices, np.where(given, possible.codes, np.where(codes < 0, -1, codes + len(listed)))
    used, codes = np.unique(codes, return_inverse=True)
    choices = [choices[code] for code in used.tolist()]
    known = Labels.of([own[0] if len(own) == 1 else None for own in choices]).take(codes)
    masked = CauseSets.of([own if len(own) > 1 else None for own in choices])
    return Causes(known if known.names else None, CauseSets(masked.sets, masked.codes[codes]) if masked.sets else None)


def _named(column: Column, failed: Bools, survived: Bools, cells: CellReader) -> Labels:
    labels = cells.labels(column, blanks=MISSING | UNKNOWN_CAUSE)
    says_survived = column.where(lambda text: not literal(text) and is_survivor_word(key_of(text)))
    cells.reject(
        column, says_survived & failed, lambda text: f"The unit failed, yet its mode is '{text}'. Correct either."
    )
    of_failures = np.isin(labels.codes, labels.codes[~survived])
    return Labels(labels.names, np.where(of_failures, labels.codes, -1)).take()


def _with_alternatives(names: Labels, column: Column | None, findings: Findings) -> list[tuple[str, ...]]:
    """'Wear/surge' is one of two causes if each also stands alone. Otherwise it is a name, as 'I/O' is."""
    exact = set(map(literal, column.texts if column else ()))
    spelling = {key_of(name): name for name in names.names}
    choices = []
    for name in names.names:
        parts = [] if name in exact else [key_of(label_of(part)) for part in alternatives(name)]
        masked = len(parts) > 1 and all(part in spelling for part in parts)
        choices.append(tuple(sorted({spelling[part] for part in parts})) if masked else (name,))
        if masked:
            findings.notes.append(f"'{shortened(name)}' is read as a failure due to one of these causes.")
        elif len(parts) > 1 and any(part in spelling for part in parts):
            remedy = "If it means one of several, put it in a column 'possible causes'."
            findings.notes.append(f"'{shortened(name)}' is read as a cause of its own. {remedy}")
    return choices


def _listed(text: str, known: Labels) -> tuple[str, ...]:
    if len(text) > _LONGEST_LIST:
        # As one name, it is refused for its length.
        return (text[:_LONGEST_LIST],)
    if key_of(text) in MISSING | UNKNOWN_CAUSE or is_survivor_word(key_of(text)):
        return ()
    spelling = {key_of(name): name for name in known.names}
    names = (literal(part) or spelling.get(key_of(label_of(part)), label_of(part)) for part in alternatives(text))
    return tuple(sorted(set(filter(None, names))))
