"""Which rows are readings, and why the others are not."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdfpca_core.errors import InputError
from cdfpca_core.reading.cells import Cells
from cdfpca_core.reading.strings import as_text, is_text
from cdfpca_core.reading.times.column import TimeColumn
from cdfpca_core.reading.times.parsing import NONE
from cdfpca_core.record.account import Ledger, counted, line_ranges
from cdfpca_core.record.names import fold, is_unit, printable, unit_key

# Up to this many damaged rows, or this share of all, are left out and reported. More of them
# mean that the file is being read the wrong way.
_FEW_ROWS = 5
_FEW_SHARE = 0.02


def reading_rows(cells: Cells, time: TimeColumn, ledger: Ledger) -> np.ndarray:
    """A mask of the rows that have a time and whose cells stand under their names."""
    timed = time.times.wall != NONE
    count = int(timed.sum())
    if count < len(timed):
        _account_for_untimed(cells.only(~timed), time.positions, count, ledger)
    if cells.short is None or cells.long is None:
        return timed
    # Between blanks an absent value leaves no trace, so all values after it are misplaced.
    spaced = cells.delimiter == "space"
    misplaced = timed & (cells.long | (cells.short & spaced))
    if _is_many(int(misplaced.sum()), count):
        raise InputError(
            f"In {counted(int(misplaced.sum()), 'row')} the cells do not match the header's "
            f"{len(cells.names)} columns ({line_ranges(cells.lines[misplaced])}). Decimal commas "
            "between comma delimiters do that: export with semicolons or decimal points. "
            "Otherwise give --delimiter or --header-line."
        )
    ledger.leave_out(cells.lines[misplaced], "cells do not match the header's columns")
    ledger.note(
        cells.lines[timed & cells.short & ~misplaced],
        "Rows with fewer cells than the header were taken to lack their last values",
    )
    return timed & ~misplaced


def _is_many(faulty: int, rows: int) -> bool:
    return faulty > max(_FEW_ROWS, _FEW_SHARE * rows) or faulty >= rows > 0


def _account_for_untimed(cells: Cells, positions: list[int], timed: int, ledger: Ledger) -> None:
    texts = [as_text(column) for column in cells.columns]
    blank = ~_any(pc.not_equal(text, "") for text in texts)
    repeated = np.zeros_like(blank)
    if cells.preamble:
        rows = pc.binary_join_element_wise(*texts, "\t")
        known = pa.array(["\t".join(row) for row in cells.preamble])
        repeated = _any([pc.is_in(rows, known)]) & ~blank
        others = cells.only(~repeated & ~blank)
        _refuse_other_header(others, positions)
        _refuse_other_units(others.only(np.isin(others.lines - 1, cells.lines[repeated])))
    values = [text for position, text in enumerate(texts) if position not in positions]
    time = texts[positions[0]]
    numeric = _any(
        pc.match_substring_regex(text, r"^[+-]?\d[\d.,eE+-]*$") for text in values or texts
    )
    unreadable = numeric & ~repeated & _any([pc.match_substring_regex(time, r"^$|^[^#]*\d")])
    if not timed or _is_many(int(unreadable.sum()), timed + int(unreadable.sum())):
        row = int(np.argmax(unreadable if unreadable.any() else ~blank))
        written = " ".join(texts[position][row].as_py() for position in positions)
        raise InputError(
            f"Line {cells.lines[row]}: '{printable(written, 60)}' in column "
            f"'{cells.names[positions[0]]}' is not a time that can be read, and "
            f"{counted(max(int(unreadable.sum()), 1), 'row')} would be lost. Check --time and "
            "--date-order, give --time-format, or write all times in one form."
        )
    ledger.leave_out(cells.lines[blank], "blank")
    ledger.leave_out(cells.lines[repeated], "header repeated")
    ledger.leave_out(cells.lines[unreadable], "no readable time")
    ledger.leave_out(cells.lines[~(blank | repeated | unreadable)], "remark or footer")


def _refuse_other_header(cells: Cells, positions: list[int]) -> None:
    """After a second header with other names, values would land under the wrong ones."""
    name = cells.header[positions[0]] if cells.header else ""
    if not name or not len(cells.lines) or not all(map(is_text, cells.columns)):
        return
    suspects = cells.only(_any(pc.equal(pc.utf8_lower(c), name.lower()) for c in cells.columns))
    expected = [fold(cell) for cell in cells.header]
    for row, line in enumerate(suspects.lines[:100]):
        found = [fold(column[row].as_py()) for column in suspects.columns]
        if found != expected and sum(any(map(str.isalpha, cell)) for cell in found) > 1:
            raise InputError(
                f"Line {line} is a second header with other columns than the first. "
                "Split the file there and give both parts."
            )


def _refuse_other_units(cells: Cells) -> None:
    """``cells`` follow a repeated header. Values in two units must not share a column."""
    for position, unit in cells.units.items():
        texts = as_text(cells.columns[position][:100]).to_pylist()
        for line, text in zip(cells.lines, texts, strict=False):
            other = text.strip("[]()")
            if is_unit(other) and unit_key(other) != unit_key(unit):
                raise InputError(
                    f"Line {line} changes the unit of '{cells.names[position]}' from {unit} to "
                    f"{other}. Split the file at that header and give both parts."
                )


def _any(masks: Iterable[pa.ChunkedArray]) -> np.ndarray:
    return np.logical_or.reduce([mask.to_numpy() for mask in masks])
