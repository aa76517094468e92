"""Tests of the table as read, which show that part of its time or a channel was missed."""

import shlex
from itertools import pairwise

import numpy as np

from cdfpca_core.errors import AmbiguousInputError, InputError
from cdfpca_core.reading.cells import NUMBER, TEXT, Cells
from cdfpca_core.reading.layout.labels import FirstRows, is_finer_time, is_roster, which_channel
from cdfpca_core.reading.times.parts import Parts, column_kinds
from cdfpca_core.reading.times.search import possible_clocks
from cdfpca_core.record.account import Ledger, line_ranges
from cdfpca_core.record.clock import DAY, HOUR, MINUTE, as_index, in_repeated_hour, occurrences

# Clocks that go back or are set repeat a few times. More than this share is the table's nature.
_SHARED = 0.25
_FEWEST_SHARED = 3
# In rows. Times that start again more often are only in no order.
_SHORTEST_RUN = 5
_RUNS_COMPARED = 20


def refuse_squeezed(wall: np.ndarray, cells: Cells, parts: Parts, ledger: Ledger) -> None:
    """Hours that were taken for minutes put each day's readings within one hour."""
    wall = wall[:20_000]
    if np.ptp(wall % DAY) >= HOUR:
        return
    times = np.unique(wall)
    days, per_day = np.unique(times // DAY, return_counts=True)
    if len(days) < 2 or np.median(per_day) < 4:
        return
    first, last = as_index(np.sort(times % DAY)[[0, -1]])
    names = "+".join(cells.names[position] for position in parts.positions)
    problem = (
        f"From line {cells.lines[0]} on, every day's readings lie between {first:%H:%M:%S} and "
        f"{last:%H:%M:%S} by '{names}', as if hours were taken for minutes."
    )
    if first.hour == 0 and parts.clock and np.min(np.diff(times)) >= MINUTE:
        raise InputError(f"{problem} Export the time of day as hours:minutes.")
    ledger.doubts.append(f"{problem} If other columns hold the time, name them (--time).")


def check_shared_times(
    cells: Cells, rows: np.ndarray, times: np.ndarray, written: Cells, parts: Parts, ledger: Ledger
) -> None:
    """Ask about one channel's ``rows`` if many of their sorted ``times`` are the same.

    ``written`` is the table's first rows with their time columns.
    """
    steps = np.diff(times)
    if np.count_nonzero(steps == 0) < max(_FEWEST_SHARED, _SHARED * len(times)):
        return
    if in_repeated_hour(times[1:][steps == 0]):
        return  # A file that ends soon after the clocks went back.
    place, count = occurrences(times)
    at = int(np.argmax(count > 1))
    lines = line_ranges(cells.lines[rows[at : at + count[at]]])
    problem = (
        f"{lines.capitalize()} have the same time, {as_index(times[at : at + 1])[0]}, and so it "
        "goes on: part of the time is missing, or the rows are those of several sensors."
    )
    others = [p for p in range(len(cells.names)) if p not in parts.positions]
    numeric = [p for p in others if cells.kind(p) == NUMBER]
    first = FirstRows.of(cells, times, numeric, rows)
    if finer := [p for p in numeric if is_finer_time(first, p) and first.shared([p]) == 0]:
        ledger.notes.append(
            f"'{cells.names[finer[0]]}' counts within each time. Its rows are one sensor's, and "
            "share that time."
        )
        return
    rosters = [
        cells.names[p]
        for p in others
        if cells.kind(p) in (NUMBER, TEXT) and first.may_label(p) and is_roster(first, [], p)
    ]
    if not parts.clock and np.ptp(times % DAY) == 0 and (times[0] % DAY == 0 or steps.any()):
        _refuse_bare_dates(problem, written, parts, rosters)
    step = np.median(steps[steps > 0]) if steps.any() else 0
    if (
        rosters
        or first.jumps_with(place[: len(first.rows)])
        or (step > MINUTE and count.mean() > 2)
    ):
        raise which_channel(problem, rosters)
    # A spreadsheet drops the seconds, which no daily curve misses.
    if step > MINUTE:
        ledger.doubts.append(f"{problem} All were kept as one sensor's (--channel-column).")


def check_restarts(
    cells: Cells, rows: np.ndarray, times: np.ndarray, positions: list[int], ledger: Ledger
) -> None:
    """Ask about one channel's ``rows``, as written, if they are two sensors' files end to end."""
    steps = np.diff(times)
    direction = 1 if np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0) else -1
    starts = np.flatnonzero(direction * steps < -HOUR) + 1
    if not 0 < len(starts) <= len(times) / _SHORTEST_RUN:
        return
    everything = FirstRows.of(cells, times, positions, rows)
    runs = np.split(np.arange(len(times)), starts)[: _RUNS_COMPARED + 1]
    for before, after in pairwise(runs):
        both = np.r_[before, after]
        start = max(times[before].min(), times[after].min())
        end = min(times[before].max(), times[after].max())
        inside = both[(times[both] >= start) & (times[both] <= end)]
        inside = inside[np.argsort(times[inside], kind="stable")]
        mixed = everything.instead(rows[inside], times[inside])
        if not len(inside) or not mixed.jumps_with((inside >= after[0])[: len(mixed.rows)]):
            continue
        problem = (
            f"Line {cells.lines[rows[after[0]]]}: the times start again, and the readings lie "
            "apart from those above. If they are another sensor's, split the file there and give "
            "both parts"
        )
        # A clock that was set back repeats only a part of the record.
        if 4 * np.bincount(inside >= after[0], minlength=2).min() < len(both):
            ledger.doubts.append(f"{problem}.")
            return
        raise InputError(f"{problem}.")


def _refuse_bare_dates(problem: str, written: Cells, parts: Parts, rosters: list[str]) -> None:
    date = "+".join(written.names[position] for position in parts.positions)
    clocks = [written.names[p] for p in possible_clocks(written, column_kinds(written), parts)]
    if not clocks and rosters:
        raise which_channel(problem, rosters)
    if not clocks:
        raise InputError(f"{problem} Export the readings with their time of day.")
    flags = [f"--time {shlex.quote(f'{date}+{clock}')}" for clock in clocks[:3]]
    flags += [f"--channel-column {shlex.quote(name)}" for name in rosters[:1]]
    raise AmbiguousInputError(
        f"{problem} Settle it",
        flags=" or ".join(flags),
        option="time",
        choices={f"{date}+{clock}": f"'{clock}' gives the time of day" for clock in clocks[:3]},
    )
