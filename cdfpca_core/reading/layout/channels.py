"""Long tables, in which a column names each row's channel."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from cdfpca_core.errors import InputError
from cdfpca_core.reading.cells import NUMBER, Cells
from cdfpca_core.reading.layout.further_labels import further_labels
from cdfpca_core.reading.layout.labels import label_columns
from cdfpca_core.reading.strings import as_text
from cdfpca_core.record import limits
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.clock import DAY
from cdfpca_core.record.names import fold, listing, printable, split_unit, unit_key
from cdfpca_core.record.options import ReadOptions
from cdfpca_core.record.units import is_housekeeping, unit_of

_VALUE = re.compile(r"values?|val|reading|result|measurement|(?:mess)?wert|valeur|valor|waarde")
_UNIT = re.compile(r"units?|uom|einheit|unité")
_PARTS_OF_A_DAY = (24, 25, 48, 50, 96, 100, 144)


@dataclass(frozen=True)
class Channel:
    """Rows that belong together, and the name and unit that each column has in them."""

    rows: np.ndarray | slice
    names: dict[int, str]
    units: dict[int, str]


def find_channels(
    cells: Cells, positions: list[int], times: np.ndarray, options: ReadOptions, ledger: Ledger
) -> list[Channel]:
    """One channel of all rows for an ordinary table, or one for each label of a long table."""
    units = {
        position: unit
        for position in positions
        if (unit := cells.units.get(position) or unit_of(cells.names[position], cells.names))
    }
    kinds = {position: cells.kind(position) for position in positions}
    value = _named(cells, sorted(positions, key=lambda p: kinds[p] != NUMBER), _VALUE)
    if options.value_column:
        value = _given(cells, positions, options.value_column, "--value-column")
    unit_column = _named(cells, positions, _UNIT)
    candidates = [position for position in positions if position not in (value, unit_column)]
    readings = [position for position in positions if kinds[position] == NUMBER]
    if (typed := options.channel_column) is None:
        labels = _established_labels(cells, candidates, options)
        labels = labels or label_columns(cells, candidates, value, times, ledger)
        if further := further_labels(cells, labels, candidates, readings, times, ledger):
            labels = sorted([*labels, *further])
        _doubt_times_of_day(cells, labels, times, ledger)
    else:
        parts = [] if typed == "none" else cells.parts(typed)
        labels = [_given(cells, candidates, part, "--channel-column") for part in parts]
        _doubt_too_few_labels(cells, labels, candidates, readings, times, ledger)
    if not labels:
        if value is not None and unit_column is not None:
            stated = set(cells.sample(unit_column)) - {""}
            units |= {value: printable(stated.pop(), 30)} if len(stated) == 1 else {}
        return [Channel(slice(None), {p: cells.names[p] for p in positions}, units)]

    values = [p for p in candidates if p not in labels and kinds[p] == NUMBER]
    if value is not None:
        others = [p for p in values if not is_housekeeping(cells.names[p])]
        values = [value, *([] if options.value_column else others)]
    if not values:
        raise InputError("No column of this long table holds numbers. Give --value-column.")
    ledger.guess("channel_column", "+".join(cells.names[p] for p in labels))
    if value is not None or len(values) == 1:
        value = values[0]
        ledger.guess("value_column", cells.names[value])
    texts = pc.binary_join_element_wise(*(as_text(cells.columns[p]) for p in labels), " ")
    limits.check_limit(len(texts.unique()) * len(values), limits.MAX_COLUMNS, "channels")
    keys = texts.to_pandas()
    groups = keys.groupby(keys).indices
    if value is not None:
        # A number that never changes within a channel describes it, as its position does.
        values = [p for p in values if p == value or _varies(cells, p, groups.values())]
    if unread := [cells.names[p] for p in candidates if p not in (*labels, *values)]:
        ledger.notes.append(f"Columns of this long table that were not read: {listing(unread)}.")
    channels = []
    for text, rows in groups.items():
        name = printable(text) or "unnamed"
        names = {p: name if p == value else f"{name} {cells.names[p]}" for p in values}
        unit = _stated_unit(cells, unit_column, rows, name) or unit_of(name, list(groups))
        if not unit and len(labels) > 1:
            first = cells.row(int(rows[0]))
            unit = next(filter(None, (unit_of(printable(first[p]), []) for p in labels)), None)
        own = dict.fromkeys(values if value is None else [value], unit) if unit else {}
        channels.append(Channel(rows, names, units | own))
    return channels


def _established_labels(cells: Cells, positions: list[int], options: ReadOptions) -> list[int]:
    """The labels of the record's earlier files, if this one has them all."""
    usual = dict(options.established).get("channel_column")
    by_name = {cells.names[position]: position for position in positions}
    parts = cells.parts(usual) if usual and cells.header else []
    return [by_name[part] for part in parts] if {*parts} <= {*by_name} else []


def _doubt_too_few_labels(
    cells: Cells,
    labels: list[int],
    positions: list[int],
    readings: list[int],
    times: np.ndarray,
    ledger: Ledger,
) -> None:
    if labels and (more := further_labels(cells, labels, positions, readings, times, Ledger(""))):
        ledger.doubts.append(
            f"Within a channel, {listing(cells.names[p] for p in more)} seems to name sensors, "
            "which are now mixed. If so, add it to the channel columns (--channel-column)."
        )


def _given(cells: Cells, positions: list[int], typed: str, flag: str) -> int:
    position = cells.position(typed, flag)
    if position not in positions:
        raise InputError(
            f"Column '{cells.names[position]}' has another use in this table. "
            f"Give {flag} one of {listing(cells.names[p] for p in positions)}."
        )
    return position


def _varies(cells: Cells, position: int, groups: Iterable[np.ndarray]) -> bool:
    codes = pc.index_in(cells.columns[position], cells.columns[position].unique()).to_numpy()
    return any(np.ptp(codes[rows]) for rows in groups)


def _stated_unit(cells: Cells, position: int | None, rows: np.ndarray, name: str) -> str | None:
    if position is None:
        return None
    texts = as_text(cells.columns[position].take(rows)).unique().to_pylist()
    written = list({unit_key(text): printable(text, 30) for text in texts if text}.values())
    if len(written) > 1:
        raise InputError(
            f"Channel '{name}' is given in both {written[0]} and {written[1]}. "
            "Export it in one unit."
        )
    return written[0] if written else None


def _doubt_times_of_day(cells: Cells, labels: list[int], times: np.ndarray, ledger: Ledger) -> None:
    """Beside a bare date, a label with a number for each part of the day may be the time."""
    for position in labels:
        numbered = cells.share(position, r".*\d.*") == 1 and not np.any(times % DAY)
        if numbered and (
            cells.share(position, r".*\d:\d\d.*") == 1
            or len(cells.columns[position].unique()) in _PARTS_OF_A_DAY
        ):
            ledger.doubts.append(
                f"'{cells.names[position]}' was taken to name channels, but may be the time of "
                "day. If so, export it as hours:minutes."
            )


def _named(cells: Cells, positions: list[int], pattern: re.Pattern[str]) -> int | None:
    matching = (p for p in positions if pattern.fullmatch(fold(split_unit(cells.names[p])[0])))
    return next(matching, None)
