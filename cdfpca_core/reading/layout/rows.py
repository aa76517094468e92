"""Which rows are readings, and why the others are not."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdfpca_core.errors import InputError
from cdfpca_core.reading.cells import Cells
from cdfpca_core.reading.layout.second_header import check_second_headers, refuse_other_units
from cdfpca_core.reading.layout.torn import dated_footer, torn_rows
from cdfpca_core.reading.strings import as_text
from cdfpca_core.reading.times.column import TimeColumn
from cdfpca_core.reading.times.parsing import NONE
from cdfpca_core.record.account import Ledger, counted, line_ranges
from cdfpca_core.record.names import printable
from cdfpca_core.record.options import ReadOptions

# Up to this many damaged rows, or this share of all, are left out and reported. More of them
# mean that the file is being read the wrong way.
_FEW_ROWS = 5
_FEW_SHARE = 0.02


def reading_rows(
    cells: Cells, time: TimeColumn, options: ReadOptions, ledger: Ledger
) -> np.ndarray:
    """A mask of the rows that have a time and whose cells stand under their names."""
    timed = time.times.wall != NONE
    count = int(timed.sum())
    if count < len(timed):
        _account_for_untimed(cells, timed, time.positions, options, ledger)
    if cells.short is not None and cells.long is not None:
        # Between blanks an absent value leaves no trace, so all values after it are misplaced.
        misplaced = timed & (cells.long | (cells.short & (cells.delimiter == "space")))
        if _is_many(int(misplaced.sum()), count):
            raise _misplaced(cells, misplaced)
        ledger.leave_out(cells.lines[misplaced], "cells do not match the header's columns")
        timed &= ~misplaced
    if (footer := dated_footer(cells, time, timed)) is not None:
        ledger.leave_out(cells.lines[footer : footer + 1], "remark or footer")
        timed[footer] = False
    if cells.short is not None:
        torn = torn_rows(cells, time.positions, timed)
        ledger.leave_out(cells.lines[torn], "torn: too few cells, and unlike the rows around it")
        timed[torn] = False
        ledger.note(
            cells.lines[timed & cells.short],
            "Rows with fewer cells than the header were taken to lack their last values",
        )
    return timed


def _misplaced(cells: Cells, rows: np.ndarray) -> InputError:
    values = cells.row(int(rows.argmax()))[1:]
    if cells.delimiter == "space":
        cause = "Between blanks an empty cell does that: export with commas, semicolons or tabs."
    elif cells.delimiter == "comma" and values and not any("." in cell for cell in values):
        cause = (
            "Decimal commas between comma delimiters do that: export with semicolons or decimal "
            "points."
        )
    else:
        cause = "Give every column a name, or split the file where its columns change."
    return InputError(
        f"In {counted(int(rows.sum()), 'row')} the cells do not match the table's "
        f"{counted(len(cells.names), 'column')} ({line_ranges(cells.lines[rows])}). {cause}"
    )


def _is_many(faulty: int, rows: int) -> bool:
    return faulty > max(_FEW_ROWS, _FEW_SHARE * rows) or faulty >= rows > 0


def _account_for_untimed(
    table: Cells, timed: np.ndarray, positions: list[int], options: ReadOptions, ledger: Ledger
) -> None:
    cells, count = table.only(~timed), int(timed.sum())
    texts = [as_text(column) for column in cells.columns]
    blank = ~_any(pc.not_equal(text, "") for text in texts)
    repeated = np.zeros_like(blank)
    if cells.preamble:
        rows = pc.binary_join_element_wise(*texts, "\t")
        known = pa.array(["\t".join(row) for row in cells.preamble])
        repeated = _any([pc.is_in(rows, known)]) & ~blank
        others = cells.only(~repeated & ~blank)
        refuse_other_units(others.only(np.isin(others.lines - 1, cells.lines[repeated])))
    if options.header_line != 0:
        check_second_headers(table, timed, np.flatnonzero(~timed)[~blank], positions, ledger)
    values = [text for position, text in enumerate(texts) if position not in positions]
    time = texts[positions[0]]
    numeric = _any(
        pc.match_substring_regex(text, r"^[+-]?\d[\d.,eE+-]*$") for text in values or texts
    )
    unreadable = numeric & ~repeated & _any([pc.match_substring_regex(time, r"^$|^[^#]*\d")])
    lost = int(unreadable.sum())
    if not count or _is_many(lost, count + lost):
        row = int(np.argmax(unreadable if lost else ~blank))
        written = " ".join(texts[position][row].as_py() for position in positions)
        # No option reads some times in one form and the rest in another.
        cure = "Correct these rows, or write all times in one form"
        raise InputError(
            f"Line {cells.lines[row]}: '{printable(written, 60)}' in column "
            f"'{cells.names[positions[0]]}' is not a time that can be read, and "
            f"{counted(max(lost, 1), 'row')} would be lost. "
            f"{cure if count else 'Give --time-format a pattern such as %d.%m.%Y %H:%M'}."
        )
    ledger.leave_out(cells.lines[blank], "blank")
    ledger.leave_out(cells.lines[repeated], "header repeated")
    ledger.leave_out(cells.lines[unreadable], "no readable time")
    ledger.leave_out(cells.lines[~(blank | repeated | unreadable)], "remark or footer")


def _any(masks: Iterable[pa.ChunkedArray]) -> np.ndarray:
    return np.logical_or.reduce([mask.to_numpy() for mask in masks])
