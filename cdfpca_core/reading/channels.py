"""Long tables, in which a column names each row's channel."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdfpca_core.errors import InputError
from cdfpca_core.reading import limits
from cdfpca_core.reading.account import Ledger
from cdfpca_core.reading.cells import TEXT, Cells
from cdfpca_core.reading.names import fold, printable, split_unit
from cdfpca_core.reading.options import ReadOptions
from cdfpca_core.reading.strings import as_text

_CHANNEL = re.compile(
    r"(?:channel|chan|sensor|signal|tag|variable|parameter|series|metric|measurement|quantity"
    r"|point|kanal|messstelle|messgrösse|capteur)(?:id|name|no|nr)?|name|id|key|field"
)
_VALUE = re.compile(r"values?|val|reading|result|measurement|(?:mess)?wert|valeur|valor|waarde")
_UNIT = re.compile(r"units?|uom|einheit|unité")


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
        if (unit := cells.units.get(position) or split_unit(cells.names[position])[1])
    }
    value = _named(cells, positions, _VALUE)
    if options.value_column:
        value = cells.position(options.value_column, "--value-column")
    label = _label_column(cells, [p for p in positions if p != value], value, times, options)
    if label is None:
        return [Channel(slice(None), {p: cells.names[p] for p in positions}, units)]

    unit_column = _named(cells, positions, _UNIT)
    others = [p for p in positions if p not in (label, unit_column) and cells.kind(p) != TEXT]
    values = others if value is None else [value]
    if not values:
        raise InputError("No column of this long table holds numbers. Give --value-column.")
    ledger.guess("channel_column", cells.names[label])
    if len(values) == 1:
        ledger.guess("value_column", cells.names[values[0]])
    keys = pd.DataFrame({"label": as_text(cells.columns[label]).to_pandas()})
    keys["unit"] = "" if unit_column is None else as_text(cells.columns[unit_column]).to_pandas()
    limits.check_limit(keys["label"].nunique() * len(values), limits.MAX_COLUMNS, "channels")
    channels = []
    for text, rows in keys.groupby("label").indices.items():
        name = printable(text) or "unnamed"
        names = {p: name if len(values) == 1 else f"{name} {cells.names[p]}" for p in values}
        written = [printable(u, 30) for u in keys["unit"].iloc[rows].unique() if u]
        if len(written) > 1:
            raise InputError(
                f"Channel '{name}' is given in both {written[0]} and {written[1]}. "
                "Export it in one unit."
            )
        unit = written[0] if written else split_unit(name)[1]
        channels.append(Channel(rows, names, dict.fromkeys(values, unit) if unit else units))
    return channels


def _named(cells: Cells, positions: list[int], pattern: re.Pattern[str]) -> int | None:
    matching = (p for p in positions if pattern.fullmatch(fold(split_unit(cells.names[p])[0])))
    return next(matching, None)


def _label_column(
    cells: Cells, positions: list[int], value: int | None, times: np.ndarray, options: ReadOptions
) -> int | None:
    if options.channel_column == "none":
        return None
    if options.channel_column:
        return cells.position(options.channel_column, "--channel-column")
    texts = [p for p in positions if cells.kind(p) == TEXT]
    named = [p for p in positions if _CHANNEL.fullmatch(fold(cells.names[p]))]
    if not texts and not named:
        return None
    # A channel column tells apart the rows that share a time.
    start = np.argsort(times, kind="stable")[:50_000]
    sample = pd.DataFrame({"time": times[start]})
    shared = sample.duplicated().sum()
    left, variety = {}, {}
    for position in dict.fromkeys([*named, *texts]):
        sample["label"] = as_text(cells.columns[position].take(start)).to_pandas()
        variety[position] = sample["label"].nunique()
        if variety[position] <= max(50, len(start) / 2) and (sample["label"] != "").mean() > 0.9:
            left[position] = sample.duplicated().sum()
    best = min(left, key=lambda p: (left[p], p not in named, variety[p] == 1), default=None)
    if best is not None and shared > len(start) / 10 and left[best] < shared:
        return best
    # Channels that are sampled at different times share none, so the names must tell.
    named = [p for p in named if p in left and (p in texts or fold(cells.names[p]) != "id")]
    if value is None:
        named = [p for p in named if p in texts and 1 < variety[p] < len(start) / 4]
    return max(named, key=variety.__getitem__, default=None)
