"""The changes made to a project's readings, each with what it takes to reverse it.

A revision notes where it changed the table and keeps only the readings that it displaced, so a
day that is merely appended costs a line.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cdfpca_core.arrays import Floats, Integers, Mask
from cdfpca_core.findings import Finding
from cdfpca_core.record.account import counted
from cdfpca_core.record.clock import as_index, occurrences, stamps
from cdfpca_core.record.combining import Overlap, combine, make_frame
from cdfpca_core.record.names import listing
from cdfpca_core.record.table import Table

# Over a year of daily files. Older additions can still be taken out as a period, and revisions
# that displaced readings are counted apart, so that routine additions never push them out.
REVISIONS_KEPT = 400


@dataclass(frozen=True)
class Displaced:
    """Readings that a revision replaced or removed: ``values`` is (times, its columns)."""

    times: Integers
    values: Floats

    def __post_init__(self) -> None:
        if self.times.ndim != 1 or self.values.shape[:-1] != self.times.shape:
            raise ValueError("displaced readings do not match their times")


@dataclass(frozen=True, eq=False)
class Revision:
    """One addition of ``files``, or one removal, which has none.

    It changed ``columns`` within ``stretches``, each a first and a last time in microseconds.
    ``reverses`` holds the numbers of the additions that a removal took out.
    """

    number: int
    columns: tuple[str, ...]
    stretches: tuple[tuple[int, int], ...]
    added: int
    replaced: int
    removed: int
    displaced: Displaced | None = None
    files: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    reverses: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not self.stretches or any(len(stretch) != 2 for stretch in self.stretches):
            raise ValueError("a revision lacks its times")
        if self.displaced and self.displaced.values.shape[1] != len(self.columns):
            raise ValueError("displaced readings do not match their columns")

    @property
    def span(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        first, last = as_index(np.array([self.stretches[0][0], self.stretches[-1][1]]))
        return first, last

    @property
    def label(self) -> str:
        counts = {"added": self.added, "replaced": self.replaced, "taken out": self.removed}
        done = ", ".join(f"{counted(n, 'reading')} {verb}" for verb, n in counts.items() if n)
        first, last = self.span
        source = f"{listing(self.files, 3)}: " if self.files else ""
        return f"{source}{done or 'empty rows'}, {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"

    @property
    def earlier(self) -> pd.DataFrame:
        """The readings that stood where it changed the table."""
        kept = self.displaced or Displaced(np.empty(0, np.int64), np.empty((0, len(self.columns))))
        return make_frame(kept.times, dict(zip(self.columns, kept.values.T, strict=True)))

    def spans(self, times: Integers) -> Mask:
        first, last = np.array(self.stretches).T
        stretch = np.searchsorted(first, times, side="right") - 1
        return (stretch >= 0) & (times <= last[stretch])

    def covers(self, frame: pd.DataFrame) -> Mask:
        """The cells of ``frame`` that lie where it changed the table."""
        return np.outer(self.spans(stamps(frame)), frame.columns.isin(self.columns))


def revision_between(old: pd.DataFrame, new: pd.DataFrame, number: int) -> Revision | None:
    """What turned ``old`` into ``new``, or None if they hold the same."""
    names = pd.Index(list(dict.fromkeys([*old.columns, *new.columns])))
    old, new = _without_common_ends(old.reindex(columns=names), new.reindex(columns=names))
    # np.union1d hashes, which takes a hundred times as long on sorted times.
    keys = np.sort(np.r_[row_keys(old), row_keys(new)], kind="stable")
    keys = keys[np.diff(keys, prepend=keys[:1] - 1) > 0]
    times = np.empty_like(keys)
    sides, present = [], []
    for frame in (old, new):
        rows = np.searchsorted(keys, row_keys(frame))
        times[rows] = stamps(frame)
        sides.append(np.full((len(keys), len(names)), np.nan))
        sides[-1][rows] = frame.to_numpy()
        present.append(np.bincount(rows, minlength=len(keys)) > 0)
    before, after = sides
    had, has = ~np.isnan(before), ~np.isnan(after)
    differs = (before != after) & (had | has)
    changed = np.isin(times, times[differs.any(1) | (present[0] != present[1])])
    if not changed.any():
        return None
    columns = differs.any(0)
    # Rows that only other columns fill, such as a second logger's, do not break a stretch.
    relevant = changed | had[:, columns].any(1)
    edges = np.diff(changed[relevant].astype(int), prepend=0, append=0)
    first, last = times[relevant][edges[:-1] == 1], times[relevant][edges[1:] == -1]
    lost = changed & (had[:, columns].any(1) | (present[0] & ~had.any(1)))
    return Revision(
        number=number,
        columns=tuple(names[columns]),
        stretches=tuple(zip(first.tolist(), last.tolist(), strict=True)),
        added=int((has & ~had).sum()),
        replaced=int((differs & had & has).sum()),
        removed=int((had & ~has).sum()),
        displaced=Displaced(times[lost], before[lost][:, columns]) if lost.any() else None,
    )


def _without_common_ends(old: pd.DataFrame, new: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both frames from the first time at which they differ to the last, so that a day added to
    ten years costs what a day costs."""

    def differing(one: pd.DataFrame, other: pd.DataFrame) -> Integers:
        differs = stamps(one) != stamps(other)
        for name, column in one.items():
            mine, theirs = column.to_numpy(), other[name].to_numpy()
            differs |= (mine != theirs) & ~(np.isnan(mine) & np.isnan(theirs))
        return np.flatnonzero(differs)

    def times_at(head: int, tail: int) -> list[int]:
        rest = (stamps(frame)[head : len(frame) - tail] for frame in (old, new))
        return [time for times in rest for time in (*times[:1], *times[-1:])]

    count = min(len(old), len(new))
    head = int(min(differing(old.iloc[:count], new.iloc[:count])[:1], default=count))
    count -= head
    late = differing(old.iloc[len(old) - count :], new.iloc[len(new) - count :])
    edges = times_at(head, count - 1 - int(late[-1]) if len(late) else count)
    span = np.array(edges, np.int64)
    return within_span(old, span), within_span(new, span)


def within_span(frame: pd.DataFrame, times: Integers) -> pd.DataFrame:
    """The rows from the earliest of ``times`` to the latest."""
    if not len(times):
        return frame.iloc[:0]
    return frame.iloc[slice(*np.searchsorted(stamps(frame), [times.min(), times.max() + 1]))]


def row_keys(frame: pd.DataFrame) -> Integers:
    """The rows' times, told apart by a microsecond where one repeats."""
    times = stamps(frame)
    return times + occurrences(times)[0]


def values_at(frame: pd.DataFrame, other: pd.DataFrame) -> Floats:
    """What ``other`` holds for each cell of ``frame``."""
    other = within_span(other, stamps(frame))
    keyed = other.set_axis(row_keys(other))
    return keyed.reindex(index=row_keys(frame), columns=frame.columns).to_numpy(dtype=float)


def found_in(frame: pd.DataFrame, other: pd.DataFrame) -> Mask:
    """The readings of ``frame`` that ``other`` holds too, at the same time and in that column."""
    other = within_span(other, stamps(frame))
    found: Mask = frame.to_numpy(dtype=float) == values_at(frame, other)
    # Where a time repeats, the same reading may stand in another of its rows.
    repeated = [times[occurrences(times)[0] > 0] for times in (stamps(frame), stamps(other))]
    mine, theirs = (np.isin(stamps(side), np.concatenate(repeated)) for side in (frame, other))
    for name in frame.columns.intersection(other.columns) if mine.any() else ():
        own, stored = frame[name][mine], other[name][theirs].dropna()
        pairs = pd.MultiIndex.from_arrays([own.index, own])
        again = pairs.isin(pd.MultiIndex.from_arrays([stored.index, stored]))
        found[mine, frame.columns.get_loc(name)] = again
    return found


def without_cells(frame: pd.DataFrame, cells: Mask) -> pd.DataFrame:
    """Also without the rows that this leaves empty."""
    frame = frame.mask(cells)
    return frame[frame.notna().any(axis=1) | ~cells.any(axis=1)]


def reverted(table: Table, revision: Revision, sparing: Sequence[Revision] = ()) -> Table:
    """``table`` without the revision, except where one of ``sparing`` has changed it since."""

    def cells(frame: pd.DataFrame) -> Mask:
        mine = revision.covers(frame)
        for later in sparing:
            if later.span[0] <= revision.span[1] and later.span[1] >= revision.span[0]:
                mine &= ~later.covers(frame)
        return mine

    def cleared(frame: pd.DataFrame) -> pd.DataFrame:
        frame = frame.mask(cells(frame))
        return frame[frame.notna().any(axis=1) | ~revision.spans(stamps(frame))]

    earlier = revision.earlier
    back = cells(earlier)
    earlier = earlier.where(back)[back.any(1) | (not revision.columns)]
    frame = combine([cleared(table.frame), earlier], Overlap(), wall=False)
    return _with_frames(table, frame, cleared(table.held))


def without_period(
    table: Table, start: np.datetime64, stop: np.datetime64, columns: Sequence[str]
) -> Table:
    """``table`` without ``columns``, by default all, from ``start`` to before ``stop``."""

    def cleared(frame: pd.DataFrame) -> pd.DataFrame:
        inside = (frame.index >= start) & (frame.index < stop)
        frame = frame.mask(np.outer(inside, frame.columns.isin(columns or frame.columns)))
        return frame[frame.notna().any(axis=1) | ~inside]

    return _with_frames(table, cleared(table.frame), cleared(table.held))


def followed_by(revisions: Sequence[Revision], new: Revision) -> tuple[Revision, ...]:
    every = (*revisions, new)
    kept = [
        revision
        for displacing in (False, True)
        for revision in [r for r in every if bool(r.displaced) == displacing][-REVISIONS_KEPT:]
    ]
    return tuple(sorted(kept, key=lambda revision: revision.number))


def _with_frames(table: Table, frame: pd.DataFrame, held: pd.DataFrame) -> Table:
    frame, held = (
        part[[c.name for c in table.columns if c.name in part and part[c.name].count()]]
        for part in (frame, held)
    )
    return replace(table, frame=frame, held=held)
