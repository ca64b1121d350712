"""Names in cells: of causes, profiles, stresses and units.

They are tidied on reading. One that tidying would change is written in quotation marks, as JSON, and read as it is.
"""

import json
import re
import unicodedata

from app.importing.words.formula_guard import unguarded
from app.importing.words.vocabulary import CELL_ERROR, MISSING, SURVIVED_WORDS, TOTAL, UNKNOWN_CAUSE, key_of

LONGEST_LABEL = 200
QUOTED = r'"(?:[^"\\]|\\.)+"'
_QUOTED_OR_SEPARATOR = re.compile(rf"(?<!\\){QUOTED}|((?<=\s)(?:[oO][rR]|and/or|oder|ou|o|или)(?=\s)|[/|;,])")


def literal(text: str) -> str | None:
    """What stands between quotation marks, if it does."""
    if not re.fullmatch(QUOTED, text):
        return None
    try:
        found = json.loads(text)
    except ValueError:
        return None
    return None if re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", found) else found


def label_of(text: str) -> str:
    if found := literal(text):
        return found
    tidy = " ".join(unicodedata.normalize("NFC", unguarded(text.removeprefix("\x02"))).split())
    return re.sub(r"^(\d+)[.,]0+$", r"\1", tidy)


def alternatives(text: str) -> list[str]:
    """The names in 'wear or surge' and 'wear/surge', as they are written. A quoted name stays whole."""
    pieces, start = [], 0
    for found in _QUOTED_OR_SEPARATOR.finditer(text):
        if found[1]:
            pieces.append(text[start : found.start()])
            start = found.end()
    return [name for piece in (*pieces, text[start:]) if (name := piece.strip(" {}[]"))]


def quoted(label: str) -> str:
    # In xlsx, _x0041_ stands for a letter.
    text = json.dumps(label, ensure_ascii=not label.isprintable())
    return re.sub(r"_(?=x[0-9A-Fa-f]{4})", r"\\u005f", text)


def written(label: str) -> str:
    """The cell from which `label_of` gives this label back, and in which it is not taken for a keyword."""
    key = key_of(label)
    keyword = key in MISSING or key in SURVIVED_WORDS or TOTAL.fullmatch(key) or label.startswith(("'", '"', "#"))
    no_name = key in UNKNOWN_CAUSE or len(alternatives(label)) > 1 or CELL_ERROR.match(label)
    plain = label.isprintable() and label_of(label) == label and not re.search("_x[0-9A-Fa-f]{4}", label)
    return label if plain and not (keyword or no_name) else quoted(label)
