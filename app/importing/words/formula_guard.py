"""The apostrophe that keeps a spreadsheet from running text as a formula."""

import re

# Apostrophes in front are guarded too, so that taking one off always gives the text back.
_FORMULA = re.compile(r"['\s]*[=+\-@]|'*[\t\r]")


def guarded(text: str) -> str:
    """With an apostrophe in front, if a spreadsheet would run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
