"""Which mark stands between the columns of a text."""

import re
from collections import Counter

from cdfpca_core.reading.cells import CLOCK, DATE, EMPTY, NUMBER, kind_of
from cdfpca_core.reading.formats.splitting import split
from cdfpca_core.record.options import DELIMITERS

_BY_PRIORITY = ("tab", "semicolon", "comma", "pipe", "space")
_LINES = 60


def guess_delimiter(head: bytes) -> str:
    """The delimiter that sets dates free in most lines or, without dates, the most numbers."""
    tail = b"\n".join(_table_lines(head)[-_LINES:])
    dated, numeric, clocked = {}, {}, {}
    for delimiter in _BY_PRIORITY:
        rows = [row[:100] for row in split(tail, DELIMITERS[delimiter]).rows() if len(row) > 1]
        kinds = [[kind for kind in map(kind_of, row) if kind != EMPTY] for row in rows]
        dated[delimiter] = sum(DATE in row for row in kinds)
        numeric[delimiter] = sum(row.count(NUMBER) / len(row) for row in kinds if row)
        clocked[delimiter] = sum(
            CLOCK in row and NUMBER in row[row.index(CLOCK) :] for row in kinds
        )
    # Cut at a decimal comma, "12:30 -10,5" passes for a time with an offset, but only in some rows.
    if dated["comma"] < 0.9 * clocked["space"]:
        dated["comma"], numeric["comma"] = 0, 0
    # Blanks free the date of any timestamp, so they count only where no other mark gives numbers.
    marks = _BY_PRIORITY[:-1]
    if not any(numeric[mark] > numeric["space"] / 2 or dated[mark] for mark in marks):
        return "space"
    most = max(dated[mark] for mark in marks)
    if 3 * most >= dated["space"] and most:
        return next(mark for mark in marks if 2 * dated[mark] > most)
    if dated["space"] and numeric["space"] >= max(numeric[mark] for mark in marks) / 2 > 0:
        return "space"
    return max(_BY_PRIORITY, key=numeric.__getitem__)


def _table_lines(head: bytes) -> list[bytes]:
    """The lines of the kind that is most made of digits, which settings and prose are not."""
    lines = [line for line in head.split(b"\n") if re.search(rb"\d", line)]
    if not lines:
        return head.split(b"\n")
    kinds, weights = [], Counter[tuple[bool, ...]]()
    for line in lines:
        start = line[:200]
        digits, letters = (len(re.findall(p, start)) for p in (rb"\d", rb"[A-Za-z\xc0-\xff]"))
        kinds.append((digits > letters, *(mark in start for mark in b"\t;|")))
        weights[kinds[-1]] += digits**2 * 100 // (digits + letters + 1)
    best = max(weights, key=weights.__getitem__)
    return [line for line, kind in zip(lines, kinds, strict=True) if kind == best]
