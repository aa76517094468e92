"""A file's table before its cells are understood, and a first look at what they hold."""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pyarrow as pa

from cdfpca_core.errors import InputError
from cdfpca_core.reading.strings import as_text, filtered, is_text, spread
from cdfpca_core.reading.times.dates import date_readings
from cdfpca_core.reading.times.spellings import respell
from cdfpca_core.record.names import find_name, listing, printable

EMPTY, NUMBER, DATE, CLOCK, TEXT = range(5)

_MISSING = re.compile(
    r"|[-–—?*/.]+|[+-]?(?:nan|inf|infinity|∞)|n\.?/?a\.?|n\.?d\.?|nat|null|none|nil|missing"
    r"|no ?data|\\n|<na>|#-1|#+|[+-]?1[.,]#(?:inf|ind|qnan)0*"
    r"|#(?:n/?a|nv|div/0|value|wert|valeur|ref|num|zahl|null|name)[!?]?"
)
_NUMBER = re.compile(r"(?:[+\-−] *)?[.,]?\d(?:[\d.,'’\xa0\u202f]| \d{3})*(?<!,)(?:[eEdD][+-]?\d+)?")
_CLOCK = re.compile(
    r"(?<![\d:])\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?"
    r"(?: ?(?:z|utc|gmt|[a-z]{1,2}[sde]t)?(?: ?[+-]\d\d(?::?\d\d)?)?)",
    re.IGNORECASE,
)
_MAY_BE_TIME = re.compile(r"(?=(?:\D*\d){3})[^,;|\t]*,?[^,;|\t]*")
_SAMPLE_ROWS = 200


def is_missing_mark(text: str) -> bool:
    return bool(_MISSING.fullmatch(text.casefold()))


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> int:
    """A rough sorting, enough to tell a table from the lines around it."""
    if is_missing_mark(cell):
        return EMPTY
    if len(cell) > 80:
        return TEXT
    if _CLOCK.fullmatch(cell):
        return CLOCK
    if _NUMBER.fullmatch(cell) and (cell.count(".") != 2 or not any(date_readings(cell))):
        return NUMBER
    if _is_date(cell):
        return DATE
    if not _MAY_BE_TIME.fullmatch(cell) or (usual := respell(cell)) == cell:
        return TEXT
    return CLOCK if _CLOCK.fullmatch(usual) else DATE if _is_date(usual) else TEXT


def _is_date(cell: str) -> bool:
    return any(date_readings(_CLOCK.sub(" ", cell, count=1)))


@dataclass(frozen=True)
class Cells:
    """Named columns of trimmed text, float64 or timestamps, and each row's line number.

    ``stored`` has the numbers that a workbook holds as such (else NaN), for which no decimal
    mark may be guessed. ``preamble`` is the rows down to the header's end, which files joined
    end to end repeat. ``short`` and ``long`` mark rows with too few or too many cells. ``above``
    is each line above the readings, with tabs between its cells.
    """

    names: list[str]
    columns: list[pa.ChunkedArray]
    lines: np.ndarray
    units: dict[int, str] = field(default_factory=dict)
    stored: dict[int, np.ndarray] = field(default_factory=dict)
    header: tuple[str, ...] = ()
    preamble: tuple[tuple[str, ...], ...] = ()
    short: np.ndarray | None = None
    long: np.ndarray | None = None
    delimiter: str | None = None
    above: tuple[str, ...] = ()
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False, repr=False)

    def only(self, rows: np.ndarray) -> "Cells":
        """The rows for which the mask ``rows`` is true."""
        if rows.all():
            return self
        return replace(
            self,
            columns=[filtered(column, rows) for column in self.columns],
            lines=self.lines[rows],
            stored={position: numbers[rows] for position, numbers in self.stored.items()},
            short=None if self.short is None else self.short[rows],
            long=None if self.long is None else self.long[rows],
        )

    def head(self, count: int) -> "Cells":
        if count >= len(self.lines):
            return self
        return replace(
            self,
            columns=[column[:count] for column in self.columns],
            lines=self.lines[:count],
            stored={},
            short=None,
            long=None,
        )

    def row(self, row: int) -> list[str]:
        return [as_text(column[row : row + 1])[0].as_py() for column in self.columns]

    def sample(self, position: int) -> list[str]:
        """Cells from all parts of a column, in their order."""
        if position not in self._samples:
            cells = as_text(spread(self.columns[position], _SAMPLE_ROWS))
            self._samples[position] = cells.to_pylist()
        return self._samples[position]

    def share(self, position: int, pattern: str) -> float:
        """The share of a column's filled cells that match."""
        filled = [cell for cell in self.sample(position) if cell]
        matches = re.compile(pattern, re.IGNORECASE).fullmatch
        return sum(bool(matches(cell)) for cell in filled) / max(len(filled), 1)

    def kind(self, position: int) -> int:
        """What most of a column's filled cells are."""
        column = self.columns[position]
        if not is_text(column):
            return DATE if pa.types.is_timestamp(column.type) else NUMBER
        counts = np.bincount([kind_of(cell) for cell in self.sample(position)], minlength=5)
        # Remarks may outnumber the rows of a short file.
        counts[[NUMBER, DATE, CLOCK]] *= 4
        counts[EMPTY] = 0
        return int(counts.argmax())

    def parts(self, typed: str) -> list[str]:
        """The names in ``typed``, which joins them with + unless it is a name itself."""
        return [typed] if find_name(typed, self.names) else typed.split("+")

    def position(self, typed: str, flag: str) -> int:
        found = find_name(typed, self.names)
        if len(found) != 1:
            raise InputError(
                f"{'More than one' if found else 'No'} column is called '{printable(typed)}'. "
                f"Give {flag} one of {listing(found or self.names)}."
            )
        return self.names.index(found[0])
