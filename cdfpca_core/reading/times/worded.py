"""Times of day that come with a word, or as a span, which would pass for names of channels."""

from dataclasses import replace

import pyarrow.compute as pc

from cdfpca_core.reading.cells import CLOCK, TEXT, Cells, kind_of
from cdfpca_core.reading.strings import is_text
from cdfpca_core.record.account import Ledger

_CLOCK = r"(\d\d?:\d\d(?::\d\d)?)"
_WORD = r"(?:uhr|uur|hrs?|hours?|heures?|horas?|ore|klo?|godz|hod|h|u|ч|時|时|시)\.?"
_SPAN = rf"{_CLOCK} ?(?:[-–~～]|to|bis) ?\d\d?:\d\d(?::\d\d)?(?: ?{_WORD})?"
# A bare number is left for the search to judge, since "3 h" may be a reading.
_FORMS = (
    (rf"(?:{_WORD} ?)?{_CLOCK}(?: ?{_WORD})?", r"\1"),
    (rf"(?:{_WORD} ?)?(\d\d?[.h]\d\d|\d{{1,4}})(?: ?{_WORD})?", r"\1"),
    (r"(\d\d)(\d\d) ?(utc|gmt|z)", r"\1:\2 \3"),
    (r"(\d\d?) ?(utc|gmt|z)", r"\1:00 \2"),
)
_MOSTLY = 0.9
# The second half of 09:00-05:00 is an offset if it takes no more values than this.
_OFFSETS = 2


def with_plain_clocks(cells: Cells, ledger: Ledger) -> Cells:
    """``cells`` for finding the time in. A column that is no part of it keeps its own text."""
    columns = list(cells.columns)
    for position, column in enumerate(columns):
        if not is_text(column) or not (cells.kind(position) == TEXT or _is_span(cells, position)):
            continue
        for pattern, plain in ((_SPAN, r"\1"), *_FORMS):
            if cells.share(position, pattern) > _MOSTLY:
                columns[position] = pc.replace_substring_regex(column, f"(?i)^{pattern}$", plain)
                if pattern == _SPAN:
                    name = cells.names[position]
                    ledger.notes.append(f"'{name}' holds spans of time. Each counts as its start.")
                break
    changed = any(new is not old for new, old in zip(columns, cells.columns, strict=True))
    return replace(cells, columns=columns) if changed else cells


def _is_span(cells: Cells, position: int) -> bool:
    ends = {cell.partition("-")[2] for cell in cells.sample(position) if kind_of(cell) == CLOCK}
    return len(ends) > _OFFSETS
