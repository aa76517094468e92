"""Our sentences in a CSV, spelt so that Excel shows them right.

Excel reads a CSV in the machine's code page, and a byte-order mark would change the first column's
name for other programs.
"""

import re
from collections.abc import Sequence

_ASCII = {
    "−": "-",
    "–": "-",
    "—": "-",
    "±": "+/-",
    "×": "x",
    "≥": ">=",
    "≤": "<=",
    "…": "...",
    "T²": "T2",
    "R²": "R2",
    "ARL₀": "ARL0",
    "λ": "lambda",
    "σ": "sigma",
    "°": "deg ",
}


def in_ascii(sentence: str, names: Sequence[str] = ()) -> str:
    """Our own symbols in ASCII. The user's ``names`` stay as they are."""
    if sentence.isascii():
        return sentence
    spelling = _ASCII | {name: name for name in names if name}
    pattern = "|".join(map(re.escape, sorted(spelling, key=len, reverse=True)))
    return re.sub(pattern, lambda match: spelling[match[0]], sentence)
