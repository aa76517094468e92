"""Which files' columns are the same sensors, where their names do not settle that.

"column 2" of one file need not be "column 2" of another, and a name such as "settlement" may turn
out to stand for several gauges. Such columns are joined only where the readings bear that out:
files that overlap must agree, and others must continue each other. The rest get their file's name.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import partial

import numpy as np
import pandas as pd

from cdfpca_core.record.clock import Clock, stamps
from cdfpca_core.record.comparing import Match, compare
from cdfpca_core.record.names import distinct_names, listing, same_unit, split_unit, stem
from cdfpca_core.record.table import Column, Table
from cdfpca_core.record.units import is_housekeeping

_NAMELESS = re.compile(r"((?:array \S+ )?column \d+)(?: of (.+))?")
# A file that goes on from another starts within so many of its ranges from where that ends.
_CONTINUES = 3
_EDGE_ROWS = 500
_AGREES = -1.0


@dataclass(frozen=True)
class _Piece:
    """The columns that one ``file`` gave a table, under names that files have in common."""

    file: str
    frame: pd.DataFrame
    clock: Clock


# A table's pieces by the file in their columns' names, or "" where there is none.
Pieces = dict[str, _Piece]


@dataclass(frozen=True)
class _Sorting:
    """For each table, the file whose name each piece is to bear; and the files so placed."""

    owners: list[dict[str, str]]
    apart: list[str]
    joined: list[str]


def is_nameless(name: str) -> bool:
    return bool(_NAMELESS.fullmatch(name))


def kept_apart(tables: list[Table], *, added: bool) -> tuple[list[Table], list[str]]:
    """The tables, with the file's name on columns that are other sensors than the earlier ones.

    A table that is ``added`` to a record is known to belong to it. It may start with a jump, and
    may correct all the readings that it repeats.
    """
    tables, numbered_notes = _numbered_apart(tables, added)
    tables, named_notes = _named_apart(tables, added)
    return tables, numbered_notes + named_notes


def _numbered_apart(tables: list[Table], added: bool) -> tuple[list[Table], list[str]]:
    def parts(name: str) -> tuple[str, str] | None:
        return (match[1], match[2] or "") if (match := _NAMELESS.fullmatch(name)) else None

    found = [{c.name: own for c in t.columns if (own := parts(c.name))} for t in tables]
    sorting = _sort(list(map(_pieces, tables, found)), _numbered_distance, added)
    renamed = []
    for table, columns, owners in zip(tables, found, sorting.owners, strict=True):
        names = {n: _of(key, owners[file]) for n, (key, file) in columns.items() if file in owners}
        renamed.append(table.renamed(names))
    notes = []
    if sorting.apart:
        notes.append(
            f"The nameless columns of {listing(sorting.apart, 5)} do not continue those of the "
            "other files, and are columns of their own. To join them, give the files the same "
            "header."
        )
    if sorting.joined and not added:
        notes.append(
            f"The nameless columns of {listing(sorting.joined, 5)} go on from those of an earlier "
            "file, and were joined to them. To keep them apart, give the files headers."
        )
    return renamed, notes


def _named_apart(tables: list[Table], added: bool) -> tuple[list[Table], list[str]]:
    tables, keys = _names_of_several_sensors(tables, added)
    if not keys:
        return tables, []
    found = [
        {c.name: (key, c.file or "") for key, c in _keyed(table) if key in keys} for table in tables
    ]
    sorting = _sort(list(map(_pieces, tables, found)), partial(_named_distance, added=added), added)
    names = dict.fromkeys(_as_written(c) for t in tables for key, c in _keyed(t) if key in keys)
    note = (
        f"In {listing(sorting.apart, 5)}, {listing(names, 5)} is not the same sensor as in the "
        "other files, so each column bears its file's name. If it is a correction, add that file "
        "to a project of the others."
    )
    renamed = list(map(_with_owners, tables, found, sorting.owners))
    return renamed, [note] if sorting.apart else []


def _names_of_several_sensors(tables: list[Table], added: bool) -> tuple[list[Table], set[str]]:
    """The tables with any doubts in their accounts, and the names that stand for several."""
    keys = {key for table in tables for key, column in _keyed(table) if column.file}
    telling = {Match.INTERLEAVED} if added else {Match.INTERLEAVED, Match.DIFFERENT}
    latest: dict[str, tuple[Table, Column]] = {}
    doubted = []
    for table in tables:
        matches, sensors = {}, {}
        own = {key: c for key, c in _keyed(table) if c.name in table.frame}
        for key, column in own.items():
            other, known = latest.get(key, (None, column))
            if other and _may_overlap(other, table) and same_unit(known.unit, column.unit):
                clocks = other.day_clock, table.day_clock
                matches[key] = compare(other.frame[known.name], table.frame[column.name], clocks)
                sensors[key] = not is_housekeeping(column.name)
        latest |= {key: (table, column) for key, column in own.items()}
        if any(sensors[key] and match in telling for key, match in matches.items()):
            # It is another logger, so whatever else does not agree is its own as well.
            keys |= {key for key, match in matches.items() if match is not Match.SAME}
        unsure = [key for key, match in matches.items() if match is Match.UNSURE and sensors[key]]
        doubted.append({key: own[key].name for key in unsure if not added})
    names = ([name for key, name in each.items() if key not in keys] for each in doubted)
    return list(map(_with_doubt, tables, names)), keys


def _may_overlap(old: Table, new: Table) -> bool:
    """On their wall clocks. This spares thousands of daily files the comparison."""
    mine, theirs = stamps(old.frame), stamps(new.frame)
    return bool(max(mine[0], theirs[0]) < min(mine[-1], theirs[-1]))


def _with_doubt(table: Table, names: list[str]) -> Table:
    if not names or not table.account.files:
        return table
    *earlier, file = table.account.files
    doubt = (
        f"Its readings of {listing(names, 5)} differ from another file's in the same period, and "
        "were joined to them as one sensor's. If they are another sensor's, rename the column in "
        "one of the files."
    )
    files = (*earlier, replace(file, doubts=(*file.doubts, doubt)))
    return replace(table, account=replace(table.account, files=files))


def _keyed(table: Table) -> list[tuple[str, Column]]:
    """The named columns, each with what its name has in common with other files'."""
    columns = [column for column in table.columns if not is_nameless(column.name)]
    stems = [(stem(_as_written(column)), column.file) for column in columns]
    repeated = pd.Index(stems, tupleize_cols=False).duplicated(keep=False)
    return [
        (_as_written(column) if again else key, column)
        for column, (key, _), again in zip(columns, stems, repeated, strict=True)
    ]


def _as_written(column: Column) -> str:
    return "".join(column.name.rsplit(f" of {column.file}", 1)) if column.file else column.name


def _of(name: str, file: str) -> str:
    """``crack of pier.csv [mm]``: the unit stays last."""
    short = name if "S/N" in name else split_unit(name)[0]
    return f"{short} of {file}{name[len(short) :]}" if file else name


def _with_owners(table: Table, found: dict[str, tuple[str, str]], owners: dict[str, str]) -> Table:
    files = {name: owners[file] for name, (_, file) in found.items() if file in owners}
    names = {c.name: _of(_as_written(c), files[c.name]) for c in table.columns if c.name in files}
    columns = (replace(c, file=files.get(c.name, c.file) or None) for c in table.columns)
    return replace(table, columns=tuple(columns)).renamed(names)


def _pieces(table: Table, found: dict[str, tuple[str, str]]) -> Pieces:
    """``found`` gives columns their common name, and the file in their own."""
    names: dict[str, dict[str, str]] = {}
    for name, (key, file) in found.items():
        if name in table.frame:
            names.setdefault(file, {})[name] = key
    last = table.account.files[-1].name if table.account.files else "another file"
    return {
        file: _Piece(file or last, table.frame[list(own)].rename(columns=own), table.day_clock)
        for file, own in names.items()
    }


def _sort(
    tables: list[Pieces], distance: Callable[[_Piece, _Piece], float], added: bool
) -> _Sorting:
    """Give each piece to the sensors that it continues best, or else make it their first."""
    farthest = np.finfo(float).max if added else _CONTINUES
    latest: dict[str, _Piece] = {}
    sorting = _Sorting([], [], [])
    for pieces in tables:
        own: dict[str, str] = {}
        # Of two gauges with like readings, the files' names are the only sign.
        ranking = sorted(
            (distance(old, new), -SequenceMatcher(a=old.file, b=new.file).ratio(), file, owner)
            for file, new in pieces.items()
            for owner, old in latest.items()
        )
        for gap, _, file, owner in ranking:
            if gap <= farthest and file not in own and owner not in own.values():
                own[file] = owner
                sorting.joined.extend([pieces[file].file] if gap >= 0 else [])
        for file in [file for file in pieces if file not in own]:
            own[file] = file
            if ranking:
                own[file] = distinct_names([pieces[file].file], reserved=latest)[0]
                sorting.apart.append(own[file])
        latest |= {owner: pieces[file] for file, owner in own.items()}
        sorting.owners.append(own)
    if not sorting.apart or added:
        return sorting
    first = next(piece.file for pieces in tables for piece in pieces.values())
    first = distinct_names([first], reserved=latest)[0]
    owners = [{file: owner or first for file, owner in own.items()} for own in sorting.owners]
    return replace(sorting, owners=owners)


def _named_distance(old: _Piece, new: _Piece, added: bool) -> float:
    """Negative for files that agree, infinite for those that cannot be one, else their jump."""
    shared = [name for name in new.frame if name in old.frame]
    matches = {compare(old.frame[n], new.frame[n], (old.clock, new.clock)) for n in shared}
    if Match.INTERLEAVED in matches or not shared:
        return np.inf
    if not matches.isdisjoint({Match.DIFFERENT, Match.UNSURE}):
        return _CONTINUES + _jump(old.frame, new.frame) if added else np.inf
    return _AGREES if Match.SAME in matches else _jump(old.frame, new.frame)


def _numbered_distance(earlier: _Piece, later: _Piece) -> float:
    """As for named columns, but without a name in their favour any disagreement parts them."""
    shared = [name for name in later.frame if name in earlier.frame]
    if not shared:
        return _AGREES  # Nothing would be mixed.
    old, new = (p.frame.loc[~p.frame.index.duplicated(), shared] for p in (earlier, later))
    both = old.index.intersection(new.index)
    start, end = max(old.index[0], new.index[0]), min(old.index[-1], new.index[-1])
    if len(both) > 1 or (len(both) == 1 and min(len(old), len(new)) == 1):
        mine, theirs = old.loc[both].to_numpy(), new.loc[both].to_numpy()
        differs = ~np.isclose(mine, theirs, rtol=1e-3) & ~np.isnan(mine + theirs)
        if len(both) > 2:
            # Two wavelengths near 1550 nm are close too, and two rain gauges are mostly dry.
            matches = (compare(old[n], new[n], (Clock(), Clock())) for n in shared)
            agree = differs.mean(axis=0).max() < 0.5 and Match.DIFFERENT not in matches
            return _AGREES if agree else np.inf
        if not differs.any():
            return _AGREES
    elif min(len(old[start:end]), len(new[start:end])) > 2:
        return np.inf  # Two loggers at work at once, each at times of its own.
    return _jump(old, new)


def _jump(old: pd.DataFrame, new: pd.DataFrame) -> float:
    if new.index[0] < old.index[0]:
        old, new = new, old
    # Record numbers and batteries tell nothing about the sensors.
    shared = [name for name in new if name in old]
    shared = [name for name in shared if not is_housekeeping(name)] or shared
    return float(np.median([_gap(old[name].dropna(), new[name].dropna()) for name in shared]))


def _gap(before: pd.Series, after: pd.Series) -> float:
    """How far apart two stretches lie, in ranges of the quieter one."""
    edges = before.to_numpy()[-_EDGE_ROWS:], after.to_numpy()[:_EDGE_ROWS]
    (low, high), (other_low, other_high) = (np.quantile(edge, [0.05, 0.95]) for edge in edges)
    gap = max(other_low - high, low - other_high, 0)
    ranges = [np.ptp(edge) for edge in edges if len(edge) >= 12] or [np.inf]
    return float(gap / max(min(ranges), 0.01 * abs(high), np.finfo(float).tiny ** 0.5))
