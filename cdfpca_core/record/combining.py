"""Frames of readings, sorted by time, put in one order and joined where they overlap."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cdfpca_core.record import limits
from cdfpca_core.record.clock import as_index, in_repeated_hour, occurrences, stamps

# The same reading, exported twice, may differ in the last bits.
_SAME = 1e-12


@dataclass
class Overlap:
    """What joining found: rows present on both sides, and values that differed."""

    rows: int = 0
    conflicts: dict[str, list[np.ndarray]] = field(default_factory=dict)
    kept_both: list[np.ndarray] = field(default_factory=list)


def make_frame(times: np.ndarray, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    frame = pd.DataFrame(columns, index=as_index(times), dtype=np.float64, copy=False)
    frame.columns = pd.Index(list(columns), dtype="str")
    return frame


def canonical_order(times: np.ndarray, columns: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Rows by time and then by value, and which of them equal the row before."""
    order = np.argsort(times, kind="stable")
    equal = np.diff(times[order]) == 0
    duplicate = np.zeros(len(times), dtype=bool)
    if equal.any():
        tied = np.flatnonzero(np.r_[equal, False] | np.r_[False, equal])
        rows = order[tied]
        rows = order[tied] = rows[np.lexsort([*(c[rows] for c in columns[::-1]), times[rows]])]
        same = np.diff(times[rows]) == 0
        for column in columns:
            earlier, later = column[rows[:-1]], column[rows[1:]]
            same &= (earlier == later) | (np.isnan(earlier) & np.isnan(later))
        duplicate[tied[1:]] = same
    return order, duplicate


def in_order(frame: pd.DataFrame) -> pd.DataFrame:
    times = stamps(frame)
    if np.all(times[1:] > times[:-1]):
        return frame
    return frame.iloc[canonical_order(times, [column.to_numpy() for _, column in frame.items()])[0]]


def combine(frames: list[pd.DataFrame], overlap: Overlap, *, wall: bool) -> pd.DataFrame:
    """One frame in which later frames win. ``wall`` times may pass twice when clocks go back."""
    if len(frames) == 1:
        return frames[0]
    # By halves, so that thousands of daily files do not each copy the whole record.
    old = combine(frames[: len(frames) // 2], overlap, wall=wall)
    new = combine(frames[len(frames) // 2 :], overlap, wall=wall)
    old_rows, new_rows = _partners(old, new, overlap, wall)
    overlap.rows += len(new_rows) if set(old.columns) & set(new.columns) else 0

    added = np.ones(len(new), dtype=bool)
    added[new_rows] = False
    target = len(old) + np.cumsum(added) - 1
    target[new_rows] = old_rows
    times = np.concatenate([stamps(old), stamps(new)[added]])
    names = list(dict.fromkeys([*old.columns, *new.columns]))
    limits.check_shape(len(times), len(names))
    columns = {name: np.full(len(times), np.nan) for name in names}
    for name, column in old.items():
        columns[name][: len(old)] = column.to_numpy()
    for name, column in new.items():
        values = column.to_numpy()
        differs = _differ(columns[name][old_rows], values[new_rows])
        if differs.any():
            overlap.conflicts.setdefault(name, []).append(times[old_rows[differs]])
        present = ~np.isnan(values)
        columns[name][target[present]] = values[present]
    return in_order(make_frame(times, columns))


def _differ(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    return np.abs(old / 2 - new / 2) > _SAME * np.abs(new)


def _partners(
    old: pd.DataFrame, new: pd.DataFrame, overlap: Overlap, wall: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of ``old`` and of ``new`` that are the same reading."""
    old_times, new_times = stamps(old), stamps(new)
    first = np.searchsorted(old_times, new_times)
    old_count = np.searchsorted(old_times, new_times, side="right") - first
    single = (old_count == 1) & (occurrences(new_times)[1] == 1)
    old_rows, new_rows = first[single], np.flatnonzero(single)
    shared = [name for name in new.columns if name in old]
    repeated = np.flatnonzero(~single & (old_count > 0))
    if len(repeated):
        rivals = np.flatnonzero(np.isin(old_times, new_times[repeated]))
        mine, theirs = _match_repeated(old[shared].iloc[rivals], new[shared].iloc[repeated])
        old_rows, new_rows = np.r_[old_rows, rivals[mine]], np.r_[new_rows, repeated[theirs]]
    clash = _clashes(old[shared], old_rows, new[shared], new_rows)
    times = new_times[new_rows[clash]]
    # Files that differ only in the hour that passes twice each hold one of its passes.
    if wall and len(times) and in_repeated_hour(times):
        overlap.kept_both.append(times)
        return old_rows[~clash], new_rows[~clash]
    return old_rows, new_rows


def _clashes(
    old: pd.DataFrame, old_rows: np.ndarray, new: pd.DataFrame, new_rows: np.ndarray
) -> np.ndarray:
    clash = np.zeros(len(old_rows), dtype=bool)
    for name, column in old.items():
        clash |= _differ(column.to_numpy()[old_rows], new[name].to_numpy()[new_rows])
    return clash


def _match_repeated(old: pd.DataFrame, new: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Pair rows at times that repeat: equal rows first, then the others in their order.

    Rows that disagree are paired, as corrections, only at a time at which both sides have
    equally many rows and none in common. Otherwise they are different readings.
    """
    mine, theirs = _fingerprints(old), _fingerprints(new)
    equal = _pair(mine, theirs, ["time", "values"])
    rest = _pair(mine.drop(equal["row_x"]), theirs.drop(equal["row_y"]), ["time"])
    clash = _clashes(old, rest["row_x"].to_numpy(), new, rest["row_y"].to_numpy())
    corrected = (rest["count_x"] == rest["count_y"]) & ~rest["time"].isin(equal["time"])
    pairs = pd.concat([equal, rest[~clash | corrected]])
    return pairs["row_x"].to_numpy(), pairs["row_y"].to_numpy()


def _fingerprints(frame: pd.DataFrame) -> pd.DataFrame:
    times = stamps(frame)
    values = pd.util.hash_pandas_object(frame.fillna(np.inf) + 0.0).to_numpy()
    rows, counts = np.arange(len(times)), occurrences(times)[1]
    return pd.DataFrame({"time": times, "values": values, "row": rows, "count": counts})


def _pair(mine: pd.DataFrame, theirs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    mine, theirs = (side.assign(turn=side.groupby(keys).cumcount()) for side in (mine, theirs))
    return mine.merge(theirs, on=[*keys, "turn"])
