"""A table's columns of readings to numbers, with what was decided on the way."""

import numpy as np
import pyarrow.compute as pc

from cdfpca_core.reading.cells import Cells
from cdfpca_core.reading.values.codes import coded_columns, without_code
from cdfpca_core.reading.values.numbers import Numbers, choose_decimals, parse_numbers
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.names import listing
from cdfpca_core.record.options import DECIMALS, ReadOptions
from cdfpca_core.record.units import unit_of


def read_numbers(
    cells: Cells, positions: list[int], options: ReadOptions, ledger: Ledger
) -> dict[int, Numbers]:
    names = [cells.names[position] for position in positions]
    units = [cells.units.get(p) or unit_of(cells.names[p], cells.names) for p in positions]
    texts = [
        pc.if_else(np.isnan(cells.stored[p]), cells.columns[p], "")
        if p in cells.stored
        else cells.columns[p]
        for p in positions
    ]
    if options.decimal != "comma" and any(coded := coded_columns(texts, cells.delimiter)):
        texts = [without_code(t) if has else t for t, has in zip(texts, coded, strict=True)]
        ledger.notes.append(
            f"In {listing(n for n, has in zip(names, coded, strict=True) if has)} a quality code "
            "follows each value and was dropped. A sign and four digits are tenths: +0155,1 is "
            "15.5. With --decimal comma it is 155.1."
        )
    decimals = [options.decimal] * len(texts)
    if not options.decimal:
        usual = dict(options.established).get("decimal")
        decimals = choose_decimals(texts, units, cells.delimiter, usual)
    if decimal := max(DECIMALS, key=decimals.count) if any(decimals) else None:
        ledger.guess("decimal", decimal)
        if odd := [n for n, mark in zip(names, decimals, strict=True) if mark and mark != decimal]:
            ledger.notes.append(f"The other decimal mark is used in {listing(odd)}.")
    found = {
        position: parse_numbers(text, mark, options.missing, cells.stored.get(position), unit)
        for position, text, mark, unit in zip(positions, texts, decimals, units, strict=True)
    }
    for name, numbers in zip(names, found.values(), strict=True):
        _note_units(name, numbers, cells.lines, ledger)
    return found


def _note_units(name: str, numbers: Numbers, lines: np.ndarray, ledger: Ledger) -> None:
    written = " and ".join(numbers.written_units[:4])
    if numbers.unit and numbers.written_units != (numbers.unit,):
        ledger.notes.append(f"'{name}' is written in {written} and was put in {numbers.unit}.")
    elif len(numbers.written_units) > 1 and len(numbers.stray) > len(lines) / 2:
        ledger.doubts.append(
            f"'{name}' mixes the units {written}, from line {lines[numbers.stray[0]]} on, and "
            "was not read. Export it in one unit."
        )
