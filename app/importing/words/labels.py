"""Names in cells: of causes, profiles, stresses and units.

They are tidied on reading. One that tidying would change is written in quotation marks, as JSON, and read as it is.
"""

import json
import re
import unicodedata

from app.importing.words.formula_guard import unguarded
from app.importing.words.vocabulary import MISSING, SURVIVED_WORDS, TOTAL, key_of

LONGEST_LABEL = 200
QUOTED = r'"(?:[^"\\]|\\.)+"'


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


def quoted(label: str) -> str:
    # In xlsx, _x0041_ stands for a letter.
    text = json.dumps(label, ensure_ascii=not label.isprintable())
    return re.sub(r"_(?=x[0-9A-Fa-f]{4})", r"\\u005f", text)


def written(label: str) -> str:
    """The cell from which `label_of` gives this label back, and in which it is not taken for a keyword."""
    key = key_of(label)
    keyword = key in MISSING or key in SURVIVED_WORDS or TOTAL.fullmatch(key) or label.startswith(("'", '"', "#"))
    plain = label.isprintable() and label_of(label) == label and not re.search("_x[0-9A-Fa-f]{4}", label)
    return label if plain and not keyword else quoted(label)
