"""Which kind of time a column of numbers holds: packed digits, a count, or decimal years."""

import re

import numpy as np
import pyarrow as pa

from cdfpca_core.reading.cells import NUMBER, Cells
from cdfpca_core.reading.strings import spread
from cdfpca_core.reading.times import parsing
from cdfpca_core.reading.times.parts import YEAR
from cdfpca_core.reading.values.numbers import rough_numbers
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.clock import MINUTE, as_index
from cdfpca_core.record.names import fold, is_time_name, split_unit
from cdfpca_core.record.options import TIME_NUMBERS

# Digits that would pass for Unix time, though no count of seconds fits them in every row.
_PACKED = {"%y%m%d%H%M": 10, "%y%m%d%H%M%S": 12}
# So many counts do not all spell a date by chance.
_ENOUGH_PACKED = 10
# Dates that are taken for a count land in the 1970s or decades ahead.
_LIKELY_YEARS = (1990, 2036)
_YEAR_UNIT = re.compile(r"a|y|yrs?|.*(?:year|jahr).*|y+\.y+", re.IGNORECASE)
# Tables that list sensor after sensor step back a few times.
_BACKWARD = 0.1
_ROWS = 200


def number_form(cells: Cells, position: int, kinds: list[int]) -> str | None:
    """A key of `TIME_NUMBERS` or a pattern, or None if the column is to be read as text."""
    # 202401311200 is a date before it is a count of milliseconds, even beside a mistyped one.
    if kinds[position] != NUMBER or parsing.readable_share(cells.sample(position)) > 0.5:
        return None
    if holds_years(cells, position):
        return "decimal-year"
    numbers = _numbers(cells, position)
    form = parsing.number_form(numbers)
    if form == "excel" and re.search("mjd|modifiedjulian", fold(cells.names[position])):
        return "mjd"
    unlikely = form is None or not _is_likely(parsing.from_numbers(numbers, form).wall)
    return _packed_form(cells.sample(position), unlikely) or form


def _packed_form(sample: list[str], unlikely_count: bool) -> str | None:
    digits = {cell for cell in sample if cell.isdigit() and len(cell) > 6}
    for pattern, length in _PACKED.items():
        alike = [cell for cell in digits if len(cell) == length]
        if 2 * len(alike) > len(digits):
            read = parsing.from_pattern(pa.chunked_array([alike]), pattern).wall != parsing.NONE
            if read.mean() > 0.75 if unlikely_count else read.all() and len(read) >= _ENOUGH_PACKED:
                return pattern
    return None


def holds_years(cells: Cells, position: int) -> bool:
    """Whether a column runs through years: with a fraction, or one to a row under a time's name."""
    numbers = _numbers(cells, position)
    years = numbers[(numbers >= 1900) & (numbers < 2100)]
    if not len(years) or len(numbers) - len(years) > max(1, len(numbers) / 10):
        return False
    name, unit = split_unit(cells.names[position])
    if (unit := cells.units.get(position, unit)) and not _YEAR_UNIT.fullmatch(unit):
        return False
    named = is_time_name(name) or bool(re.search(YEAR, fold(name)))
    if not np.any(years % 1):
        return named and len(years) > 1 and len(np.unique(years)) == len(years)
    return named or (len(np.unique(years)) > 2 and runs_in_order(cells, position))


def runs_in_order(cells: Cells, position: int) -> bool:
    """Whether a column's first numbers rise or fall, as times do and readings do not."""
    steps = np.diff(rough_numbers(cells.columns[position][:_ROWS]))
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(min(rises, falls) <= max(1, _BACKWARD * (rises + falls)))


def doubt_unlikely_years(wall: np.ndarray, name: str, form: str, ledger: Ledger) -> None:
    """A count was guessed from the size of the numbers alone, which other forms share."""
    wall = wall[:_ROWS][wall[:_ROWS] != parsing.NONE]
    if form == "decimal-year" or not len(wall) or _is_likely(wall):
        return
    year = _median_year(wall)
    # Old records were typed in later, by the day or the minute.
    if year > _LIKELY_YEARS[1] or (form.startswith("unix") and np.any(wall % MINUTE)):
        other = "mjd" if form == "excel" else "%d%m%Y%H%M"
        ledger.doubts.append(
            f"'{name}' was taken for {TIME_NUMBERS[form]}, which puts the readings in {year}. If "
            f"that is wrong, give its form, such as {other} (--time-format)."
        )


def _numbers(cells: Cells, position: int) -> np.ndarray:
    numbers = rough_numbers(spread(cells.columns[position], _ROWS))
    return numbers[~np.isnan(numbers)]


def _is_likely(wall: np.ndarray) -> bool:
    wall = wall[wall != parsing.NONE]
    return bool(len(wall)) and _LIKELY_YEARS[0] <= _median_year(wall) <= _LIKELY_YEARS[1]


def _median_year(wall: np.ndarray) -> int:
    return int(as_index(np.sort(wall))[len(wall) // 2].year)
