"""Which code page a text that is not Unicode may be in. One is chosen only where no other reads as well."""

import re
from itertools import islice, pairwise

from charset_normalizer import from_bytes

_SIGNS = "°µ±×·§©®™€£–—‘’“”„«»…•‰\xa0"
_ASCII_OR_SIGN = f"[ -~{_SIGNS}]"
_LATIN = f"(?:{_ASCII_OR_SIGN}|[²³º](?![a-z])|[À-ž]{{1,3}}(?![À-ž]))*+"
# In these, every byte of another script is some accent, so a word must also have plain letters and an ordinary case.
_DOS_LATIN = "(?:[ -~°µ²]|(?<=[A-Za-z])[À-ž]{1,3}(?![À-ž])|[À-ž]{1,3}(?=[A-Za-z]{2}))*+"
_CYRILLIC = f"(?:{_ASCII_OR_SIGN}|№|(?<![a-zA-Z])(?:[А-ЯЁІЇЄ]?[а-яёіїє]++|[А-ЯЁІЇЄ]++)(?![A-Za-zЀ-ӿ]))*+"
_WIDE = f" -~{_SIGNS}℃μ　-〕！-～"


def _words_of(word: str) -> str:
    return rf"(?:{_ASCII_OR_SIGN}|(?<![a-zA-Z])(?:{word})(?!\w))*+"


# What words look like in each code page when that is the right one.
_PLAUSIBLE = {
    "cp1252": _LATIN,
    "cp1250": _LATIN,
    "cp1254": _LATIN,
    "cp1257": _LATIN,
    "cp850": _DOS_LATIN,
    "cp852": _DOS_LATIN,
    "cp1251": _CYRILLIC,
    "cp866": f"(?=.*[а-пА-П]){_CYRILLIC}",
    "koi8_r": _words_of("[А-Я]?[а-я]++"),
    "cp1253": _words_of("[Α-Ω]?[α-ρσ-ω]*+[άέήίόύώ][α-ω]*+|[ΆΈΉΊΌΎΏ][α-ω]++|[Α-Ω]++"),
    # Five Hebrew letters have a form of their own at the end of a word.
    "cp1255": _words_of("(?:(?![ךםןףץ])[א-ת])*(?![כמנצ])[א-ת]"),
    "cp1256": _words_of("[ء-ي]++"),
    "cp932": f"[{_WIDE}ぁ-ー一-鿿]*",
    "gb2312": f"[{_WIDE}一-鿿]*",
    "euc_kr": f"[{_WIDE}가-힣]*",
}
_SUPERSETS = {"gb2312": "gb18030", "euc_kr": "cp949"}
_OTHER_CODE_PAGES = ("cp950", "cp874", "mac_roman", "cp437")
# Accents and signs where a western language has them. Elsewhere the same bytes may well be Czech, Polish, Turkish or
# DOS: the è of 'pièce' is the č of 'počet', and the ø of 'rør' is DOS's degree sign.
_WESTERN = re.compile(
    r"""(?:[ -~äöüßéíóúçâîôëïå°±×·§©®™€£–—’«»•‰\xa0²]
    | (?<!ei)(?<!ie)(?<![aou])á | è(?=[b-df-hj-np-tv-z]{1,2}u?es?\b|s\b|\b(?<=\bè)) | [àò]\b | (?<=s)ì\b | (?<=[io])ù\b
    | (?<=[aeiou])ñ(?=[aeiouáéíó]) | ã(?=[oe]) | (?<=ç)õ | õ(?=es) | ê(?=t[er]|m|n[ce]|ch|l[eu]) | (?<=[or])û
    | œ(?=[ui]) | (?<=[b-df-hj-np-tv-z])[æø](?=[bdfgj-nprstvy]) | (?<![a-z])[μµ„“‘] | [“”…](?![a-z])
    | (?<=[m0-9])³(?![a-z]) | (?<![a-z])º(?![a-z]{2}) | (?<=\bn)º\b)*+""",
    re.X,
)
_ALPHABETS = {
    "cp1252": ("äöüß", "àâçéèêëîïôùûœ", "áéíóúüñ", "áàâãçéêíóôõú", "àèéìòù", "åäöé", "æøåé", "áéíóúýþæöð"),
    "cp1250": ("áčďéěíňóřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž", "áäčďéíĺľňóôŕšťúýž"),
    "cp1254": ("çğıöşüâ\u0307",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
}
_ALPHABETS |= {"cp850": _ALPHABETS["cp1252"], "cp852": _ALPHABETS["cp1250"]}
_FOREIGN_PART = re.compile(rb"[\x80-\xff][\x40-\x7e\x80-\xff]{0,200}")
_PLAIN_START = re.compile(rb"[A-Za-z0-9]*\Z")
# Such bytes can pass for accents and signs, but are more likely a word of another script.
_NO_PLAIN_LETTER = re.compile(rb"[\xa1-\xff]{4}|(?<![!-\xff])[\xa1-\xff][\xc0-\xff]+(?![!-\xff])")
_MOST_FINDS, _MOST_WORDS = 50_000, 200


def foreign_words(content: bytes) -> bytes:
    """The first distinct words that are not plain ASCII."""
    words: dict[bytes, None] = {}
    for found in islice(_FOREIGN_PART.finditer(content), _MOST_FINDS):
        start = _PLAIN_START.search(content[max(found.start() - 12, 0) : found.start()])
        words[(start[0] if start else b"") + found[0]] = None
        if len(words) == _MOST_WORDS:
            break
    return b" ".join(words)


def code_page_readings(words: bytes) -> dict[str, str]:
    """The code pages that could be meant, the likeliest first, each with the start of the words as it reads them."""
    texts = {name: words.decode(name, "replace") for name in _PLAUSIBLE}
    plausible = [name for name, looks in _PLAUSIBLE.items() if re.fullmatch(looks, texts[name])]
    if sure := _sure_code_page(words, texts, plausible):
        return {_SUPERSETS.get(sure, sure): ""}
    spelt = [name for name in plausible if _is_one_language(texts[name], name) and not _NO_PLAIN_LETTER.search(words)]
    likely = [_SUPERSETS.get(name, name) for name in plausible]
    possible = [_SUPERSETS.get(name, name) for name in (*_PLAUSIBLE, *_OTHER_CODE_PAGES)]
    ranked = [match.encoding for match in from_bytes(words, cp_isolation=likely or possible)]
    names: dict[str, str] = {}
    for name in (*spelt, *ranked, *likely, *possible):
        if "\ufffd" not in (text := words.decode(name, "replace")):
            names.setdefault(text, name)
    return {name: text[:40] for text, name in names.items()}


def _sure_code_page(words: bytes, texts: dict[str, str], plausible: list[str]) -> str | None:
    if "cp1252" in plausible and not _NO_PLAIN_LETTER.search(words):
        return "cp1252" if _WESTERN.fullmatch(texts["cp1252"].lower()) else None
    rivals = {"cp866", "koi8_r", "cp1253", "cp1255", "cp1256"}.intersection(plausible)
    if "cp1251" in plausible and re.search("[а-я]{4}", texts["cp1251"]) and not rivals:
        return "cp1251"
    if len(plausible) == 1 and plausible[0] in ("cp1250", "cp1251", "cp932", "gb2312", "euc_kr"):
        return plausible[0]
    return None


def _is_one_language(text: str, code_page: str) -> bool:
    letters = {letter for letter in text.lower() if not letter.isascii() and letter not in "°µ²"}
    capital_inside = any(before.islower() and letter.isupper() for before, letter in pairwise(text))
    return not capital_inside and any(letters <= set(alphabet) for alphabet in _ALPHABETS.get(code_page, ()))
