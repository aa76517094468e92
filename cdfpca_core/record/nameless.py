"""Which files' nameless columns are the same sensors.

"column 2" of one file need not be "column 2" of another. They are joined only where the
readings bear that out: files that overlap must agree, and others must continue each other.
"""

import re

import numpy as np
import pandas as pd

from cdfpca_core.record.names import distinct_names, listing
from cdfpca_core.record.table import Table

_NAMELESS = re.compile(r"((?:array \S+ )?column \d+)(?: of (.+))?")
# A file that goes on from another starts within so many of its ranges from where that ends.
_CONTINUES = 3
_EDGE_ROWS = 500


def is_nameless(name: str) -> bool:
    return bool(_NAMELESS.fullmatch(name))


def kept_apart(tables: list[Table], *, added: bool) -> tuple[list[Table], list[str]]:
    """The tables, with the file's name on nameless columns that continue no earlier ones.

    A table that is ``added`` to a record is known to belong to it, and may start with a jump.
    """
    latest: dict[str, pd.DataFrame] = {}
    owners, apart, joined = [], [], []
    for table in tables:
        own: dict[str, str] = {}
        for family, frame in _families(table).items():
            rivals = {
                n: _distance(old, frame) for n, old in latest.items() if n not in own.values()
            }
            owner = min(rivals, key=rivals.__getitem__, default=family)
            if rivals and rivals[owner] > (np.finfo(float).max if added else _CONTINUES):
                owner = distinct_names([family or _file(table)], reserved=latest)[0]
                apart.append(owner)
            elif rivals and rivals[owner] >= 0:
                joined.append(_file(table))
            own[family], latest[owner] = owner, frame
        owners.append(own)
    if apart and not added:
        first = next(_file(t) for t, own in zip(tables, owners, strict=True) if own)
        first = distinct_names([first], reserved=latest)[0]
        owners = [{family: owner or first for family, owner in own.items()} for own in owners]
    notes = []
    if apart:
        notes.append(
            f"The nameless columns of {listing(apart, 5)} do not continue those of the other "
            "files, and are columns of their own. To join them, give the files the same header."
        )
    if joined and not added:
        notes.append(
            f"The nameless columns of {listing(joined, 5)} go on from those of an earlier file, "
            "and were joined to them. To keep them apart, give the files headers."
        )
    return [_renamed(t, own) for t, own in zip(tables, owners, strict=True)], notes


def _file(table: Table) -> str:
    return table.account.files[-1].name if table.account.files else "another file"


def _families(table: Table) -> dict[str, pd.DataFrame]:
    """The nameless columns under their numbers alone, by the file that they are named after."""
    names: dict[str, dict[str, str]] = {}
    for name in table.frame.columns:
        if match := _NAMELESS.fullmatch(name):
            names.setdefault(match[2] or "", {})[name] = match[1]
    return {file: table.frame[list(own)].rename(columns=own) for file, own in names.items()}


def _distance(old: pd.DataFrame, new: pd.DataFrame) -> float:
    """Negative for files that agree, infinite for those that cannot be one, else their jump."""
    shared = [name for name in new.columns if name in old]
    if not shared:
        return -1.0  # Nothing would be mixed.
    old, new = (frame.loc[~frame.index.duplicated(), shared] for frame in (old, new))
    both = old.index.intersection(new.index)
    start, end = max(old.index[0], new.index[0]), min(old.index[-1], new.index[-1])
    if len(both) > 1 or (len(both) == 1 and min(len(old), len(new)) == 1):
        mine, theirs = old.loc[both].to_numpy(), new.loc[both].to_numpy()
        differs = ~np.isclose(mine, theirs, rtol=1e-3) & ~np.isnan(mine + theirs)
        if len(both) > 2:
            return -1.0 if differs.mean(axis=0).max() < 0.5 else np.inf
        if not differs.any():
            return -1.0
    elif min(len(old[start:end]), len(new[start:end])) > 2:
        return np.inf  # Two loggers at work at once, each at times of its own.
    if new.index[0] < old.index[0]:
        old, new = new, old
    jumps = [_jump(old[name].dropna(), new[name].dropna()) for name in shared]
    return float(np.median(jumps))


def _jump(before: pd.Series, after: pd.Series) -> float:
    """How far apart two stretches lie, in ranges of the quieter one."""
    edges = before.to_numpy()[-_EDGE_ROWS:], after.to_numpy()[:_EDGE_ROWS]
    (low, high), (other_low, other_high) = (np.quantile(edge, [0.05, 0.95]) for edge in edges)
    gap = max(other_low - high, low - other_high, 0)
    ranges = [np.ptp(edge) for edge in edges if len(edge) >= 12] or [np.inf]
    return float(gap / max(min(ranges), 0.01 * abs(high), np.finfo(float).tiny ** 0.5))


def _renamed(table: Table, owners: dict[str, str]) -> Table:
    names = {}
    for column in table.columns:
        if (match := _NAMELESS.fullmatch(column.name)) and (family := match[2] or "") in owners:
            names[column.name] = f"{match[1]} of {owners[family]}" if owners[family] else match[1]
    return table.renamed(names)
