"""Measuring a JSON text before it is parsed, since parsing is what spends the memory."""

import numpy as np

from app.settings import Limits

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))


def check_json_size(text: bytes, limits: Limits) -> None:
    unescaped = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), dtype=np.uint8)
    quotes = marks == ord('"')
    marks = marks[~(np.logical_xor.accumulate(quotes) | quotes)]
    opening, commas = (marks == ord("[")) | (marks == ord("{")), marks == ord(",")
    values = max(int(np.count_nonzero(opening | commas)), len(marks) // 2)
    limits.check("max_json_values", values, "JSON values", "Upload large data as a CSV file.")
    depth = np.cumsum(np.where(opening[~commas], 1, -1)).max(initial=0)
    limits.check("max_json_depth", depth, "levels of JSON nesting", "No request needs more than 6.")
