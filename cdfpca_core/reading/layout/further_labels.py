"""Labels that the first search missed, and without which a channel would mix several sensors.

Sensors that share no time need no label to tell their rows apart. So each channel is searched
again, for a column whose values take turns as sensors do.
"""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from cdfpca_core.reading.cells import NUMBER, TEXT, Cells
from cdfpca_core.reading.layout.labels import FirstRows, has_few_values, is_finer_time, is_flag
from cdfpca_core.reading.strings import as_text, spread
from cdfpca_core.record import limits
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.names import fold, may_name_channels
from cdfpca_core.record.zigzag import FEWEST_CHANGES, JUMP, OWN_LEVEL, keep_own_clocks, leaps

# Over words these name a sensor's place or its hardware. Over numbers they may be readings.
_PLACE = re.compile(
    r"(?:location|position|place|site|host|standort|pier|span|well|borehole|serial|entity|topic"
    r"|deveui|mac|uid)(?:id|name|no|nr|number)?"
)
_SAMPLE_ROWS = 4 * limits.MAX_COLUMNS
_CHANNELS_TESTED = 12


def further_labels(
    cells: Cells,
    labels: list[int],
    positions: list[int],
    readings: list[int],
    times: np.ndarray,
    ledger: Ledger,
) -> list[int]:
    """Those of the ``positions`` that tell sensors apart within a channel of the ``labels``."""
    candidates = [p for p in positions if p not in labels and _may_be_label(cells, p, bool(labels))]
    # A number that stands for the same thing as a word makes the worse name.
    candidates.sort(key=lambda p: (not _is_named_so(cells, p), cells.kind(p) != TEXT))
    found: list[int] = []
    for position in candidates:
        known = [*labels, *found]
        if _variety(cells, [*known, position]) == _variety(cells, known):
            continue
        channels = _mixed_channels(cells, known, position, readings, times)
        if any(_holds_several(channel, position, bool(known)) for channel in channels):
            found.append(position)
        elif channels and _is_named_so(cells, position) and cells.kind(position) == TEXT:
            ledger.doubts.append(
                f"'{cells.names[position]}' changes while the readings go on as one sensor's. If "
                "it names different ones, add it to the channel columns (--channel-column)."
            )
    return found


def _is_named_so(cells: Cells, position: int) -> bool:
    name = cells.names[position]
    worded = cells.kind(position) == TEXT
    return may_name_channels(name) or (worded and bool(_PLACE.fullmatch(fold(name))))


def _may_be_label(cells: Cells, position: int, is_long: bool) -> bool:
    kind, named = cells.kind(position), _is_named_so(cells, position)
    if kind == NUMBER:
        return (
            (named or is_long)
            and has_few_values(cells, position)
            and (named or not is_flag(cells, position))
        )
    return (
        kind == TEXT
        and not is_flag(cells, position)
        and (_variety(cells, [position]) <= max(2, min(len(cells.lines), _SAMPLE_ROWS) / 2))
    )


def _variety(cells: Cells, positions: list[int]) -> int:
    """The number of distinct labels in a sample of the rows."""
    if not positions:
        return 1
    samples = (as_text(spread(cells.columns[p], _SAMPLE_ROWS)) for p in positions)
    return len(pc.binary_join_element_wise(*samples, "\t").unique())


def _mixed_channels(
    cells: Cells, labels: list[int], position: int, readings: list[int], times: np.ndarray
) -> list[FirstRows]:
    """The channels within which a column changes, each from shortly before it first does."""

    def codes(p: int) -> np.ndarray:
        return pc.index_in(cells.columns[p], cells.columns[p].unique()).to_numpy()

    own = codes(position)
    groups = [np.arange(len(times))]
    if labels:
        keys = pd.DataFrame({p: codes(p) for p in labels})
        groups = list(keys.groupby(labels).indices.values())
    everything = FirstRows.of(cells, times, readings, np.arange(len(times)))
    channels = []
    for rows in [rows for rows in groups if np.ptp(own[rows])][:_CHANNELS_TESTED]:
        rows = rows[np.argsort(times[rows], kind="stable")]
        rows = rows[max(int(np.argmax(own[rows] != own[rows[0]])) - _SAMPLE_ROWS, 0) :]
        channels.append(everything.instead(rows, times[rows]))
    return [channel for channel in channels if channel.may_label(position)]


def _holds_several(channel: FirstRows, position: int, is_long: bool) -> bool:
    codes, named = channel.codes(position), _is_named_so(channel.cells, position)
    worded = channel.cells.kind(position) == TEXT
    changes = np.flatnonzero(np.diff(codes))
    if not len(changes) or is_finer_time(channel, position):
        return False
    at_once = np.diff(channel.times)[changes] == 0
    if (named or worded) and at_once.sum() >= max(FEWEST_CHANGES, len(changes) / 4):
        return True
    if len(changes) < max(FEWEST_CHANGES, 2 * codes.max()):
        # One sensor after another, and not by turns.
        values = map(channel.values, channel.readings)
        return named and worded and any(leaps(v, changes[0] + 1) for v in values)
    if named and worded:
        return True
    turns = channel.only(np.r_[0, changes + 1])
    turn_codes = turns.codes(position)
    if not named and turns.follows_calendar(turn_codes):
        return False
    if (named or worded) and keep_own_clocks(channel.times, codes):
        return True
    if not (named or is_long):
        return False  # The first search has seen these very rows.
    jump, level = turns.jump(turn_codes, position)
    cycles = turns.cycles(turn_codes)
    return (cycles and (named or jump > JUMP)) or ((named or worded) and level > OWN_LEVEL)
