"""The columns that name each row's channel, told by their pattern as much as by their names."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from cdfpca_core.quality.roles import is_housekeeping
from cdfpca_core.reading.cells import NUMBER, TEXT, Cells
from cdfpca_core.reading.strings import as_text, spread
from cdfpca_core.reading.values.numbers import rough_numbers
from cdfpca_core.record import limits
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.clock import DAY
from cdfpca_core.record.names import fold, is_channel_name, may_name_channels

_ROWS = 50_000
# Readings of one sensor differ from row to row no more than from one round to the next. Those
# of several differ so many times more.
_JUMP = 3
# The share of rows at which a cycle of labels is seen to change, and to keep its interval.
_CYCLE = 0.6
_FEWEST_ROUNDS = 3
# More than a weekend is to a working day, or a night to the visits of a day.
_BURST = 6


def label_columns(
    cells: Cells, positions: list[int], value: int | None, times: np.ndarray, ledger: Ledger
) -> list[int]:
    """The columns that together name a row's channel, such as sensor and quantity."""
    kinds = {position: cells.kind(position) for position in positions}
    texts = [p for p in positions if kinds[p] == TEXT]
    named = [p for p in positions if is_channel_name(cells.names[p])]
    coded = [p for p in positions if kinds[p] == NUMBER and _has_few_values(cells, p)]
    if not (texts or named or coded):
        return []
    readings = [p for p in (*positions, value) if p is not None and cells.kind(p) == NUMBER]
    in_order = np.all(times[1:] >= times[:-1])
    rows = np.arange(min(len(times), _ROWS)) if in_order else np.argsort(times, kind="stable")
    first = FirstRows.of(cells, times[rows[:_ROWS]], readings, rows)
    candidates = [p for p in dict.fromkeys([*named, *texts, *coded]) if first.may_label(p)]
    if labels := _at_shared_times(first, candidates, [*named, *texts]):
        return sorted(labels)
    # Channels that are sampled one after the other share no time.
    whole = [p for p in candidates if p in texts or cells.share(p, r"[+-]?\d+") > 0.95]
    for position in sorted(whole, key=lambda p: (not _is_hinted(cells, p), p not in texts)):
        if _takes_turns(first, position, position in texts, ledger):
            return [position, *_within(first, position, [p for p in whole if p in texts])]
    named = [p for p in named if p in candidates and (p in texts or fold(cells.names[p]) != "id")]
    if value is None:
        named = [p for p in named if p in texts and 1 < first.variety(p) < len(first.times) / 4]
    return [max(named, key=first.variety)] if named else []


@dataclass
class FirstRows:
    """The earliest ``rows`` of a table, in the order of their ``times``."""

    cells: Cells
    rows: np.ndarray
    times: np.ndarray
    readings: list[int]
    _codes: dict[int, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(
        cls, cells: Cells, times: np.ndarray, readings: list[int], rows: np.ndarray
    ) -> "FirstRows":
        sensors = [p for p in readings if not is_housekeeping(cells.names[p])]
        return cls(cells, rows[:_ROWS], times[:_ROWS], sensors)

    @cached_property
    def _values(self) -> dict[int, np.ndarray]:
        return {p: rough_numbers(self.column(p)) for p in self.readings[:50]}

    def column(self, position: int) -> pa.ChunkedArray:
        return self.cells.columns[position][: self.rows.max() + 1].take(self.rows)

    def codes(self, position: int) -> np.ndarray:
        """A number for each distinct label, and -1 for none."""
        if position not in self._codes:
            labels = as_text(self.column(position)).to_pandas()
            self._codes[position] = pd.factorize(labels.where(labels != ""))[0]
        return self._codes[position]

    def variety(self, position: int) -> int:
        return int(self.codes(position).max()) + 1

    def may_label(self, position: int) -> bool:
        filled = np.mean(self.codes(position) >= 0) > 0.9
        return bool(filled and self.variety(position) <= max(50, len(self.rows) / 2))

    def shared(self, labels: list[int]) -> int:
        """The number of rows that repeat another's time and labels."""
        keys = pd.DataFrame({"time": self.times, **{str(p): self.codes(p) for p in labels}})
        return int(keys.duplicated().sum())

    def jumps_with(self, codes: np.ndarray, *others: int) -> bool:
        """Whether a column outside ``others`` differs between labels far more than within one."""
        order = np.argsort(codes, kind="stable")
        same, changed = np.diff(codes[order]) == 0, np.diff(codes) != 0
        for position, values in self._values.items():
            within = np.abs(np.diff(values[order]))[same]
            between = np.abs(np.diff(values))[changed]
            within, between = within[~np.isnan(within)], between[~np.isnan(between)]
            # A column that only follows the label, as a copy of it does, shows nothing.
            if position in others or not within.any() or len(between) < 2 * _FEWEST_ROUNDS - 1:
                continue
            # The upper quantile sees one sensor among several that stands apart.
            usual = np.maximum(np.quantile(within, [0.5, 0.9]), within[within > 0].min())
            if np.any(np.quantile(between, [0.5, 0.9]) > _JUMP * usual):
                return True
        return False

    def cycles(self, codes: np.ndarray) -> bool:
        """Whether the labels come back at a steady interval, with most others in between."""
        variety = codes.max() + 1
        if len(codes) < _FEWEST_ROUNDS * variety or np.mean(np.diff(codes) != 0) < _CYCLE:
            return False
        turns = pd.DataFrame({"time": self.times, "row": range(len(codes))}).groupby(codes).diff()
        interval, rows = turns.median()
        steady = np.mean(np.abs(turns["time"].dropna() - interval) <= interval / 4) >= _CYCLE
        # The hour and the weekday come back too, and the readings follow them.
        calendar = interval > 0.98 * DAY and not self.in_bursts(codes)
        return bool(steady and rows >= _CYCLE * variety and not calendar)

    def in_bursts(self, codes: np.ndarray) -> bool:
        """Whether a round of all labels takes a small part of the time until the next."""
        steps = np.diff(self.times)
        pause = np.quantile(steps, 1 - 0.5 / (codes.max() + 1))
        return bool(pause > _BURST * np.quantile(steps, 0.25))


def _has_few_values(cells: Cells, position: int) -> bool:
    """A quick look, which spares ordinary readings the tests for a label."""
    sample = spread(cells.columns[position], 4 * limits.MAX_COLUMNS)
    most = limits.MAX_COLUMNS if cells.share(position, r"[+-]?\d+") > 0.95 else 50
    return 1 < len(sample.unique()) <= min(most, len(sample) / 2)


def _is_hinted(cells: Cells, position: int) -> bool:
    return may_name_channels(cells.names[position])


def _at_shared_times(first: FirstRows, candidates: list[int], worded: list[int]) -> list[int]:
    """The labels that tell apart the rows that share a time."""
    cells, shared = first.cells, first.shared([])
    if shared <= len(first.times) / 10:
        return []
    left = {position: first.shared([position]) for position in candidates}
    labels: list[int] = []

    def merit(p: int) -> tuple[bool, int, bool, int]:
        hinted = _is_hinted(cells, p)
        return not (p in worded or hinted), left[p], not hinted, first.variety(p)

    for position in sorted(left, key=merit):
        remaining = first.shared([*labels, position])
        if shared <= len(first.times) / 10 or remaining >= shared:
            continue
        if position in worded or _is_hinted(cells, position) or _is_coded(first, labels, position):
            labels, shared = [*labels, position], remaining
    return labels


def _is_coded(first: FirstRows, labels: list[int], position: int) -> bool:
    """Whether a number under any name is a label. Readings, too, differ within one time."""
    if not is_roster(first, labels, position):
        return False
    numbers = np.unique(rough_numbers(first.column(position)))
    if np.ptp(first.times % DAY) == 0 and (numbers[0] <= 24 or not np.any(numbers % 5)):
        return False  # Beside a bare date, it may as well be the hour or the period of the day.
    codes = pd.MultiIndex.from_arrays([first.codes(p) for p in (*labels, position)]).factorize()[0]
    return first.jumps_with(codes, position)


def is_roster(first: FirstRows, labels: list[int], position: int) -> bool:
    """Whether most times have most of a column's values, and each of them once."""
    rounds = len(first.times) - first.shared(labels)
    distinct = len(first.times) - first.shared([*labels, position])
    return distinct > max(_CYCLE * rounds * first.variety(position), 1.2 * rounds) and rounds > 1


def _takes_turns(first: FirstRows, position: int, worded: bool, ledger: Ledger) -> bool:
    codes, name = first.codes(position), first.cells.names[position]
    if first.variety(position) < 2 or np.mean(np.diff(codes) != 0) < _CYCLE / 2:
        return False
    if first.shared([]) > len(codes) / 10:
        return False  # Part of the time is missing, and this may be it.
    if may_name_channels(name):
        return first.cycles(codes) or first.jumps_with(codes, position)
    if not first.cycles(codes):
        return False
    if first.jumps_with(codes, position):
        return True
    if is_housekeeping(name) or not first.in_bursts(codes):
        return False
    if not worded:
        ledger.doubts.append(
            f"'{name}' goes through {first.variety(position)} values in each round of readings. "
            "If they name sensors, which are now mixed, make it the channel column "
            "(--channel-column)."
        )
    return worded


def _within(first: FirstRows, label: int, others: list[int]) -> list[int]:
    """A second label, such as the quantity, that takes turns within each of the first."""
    own = first.codes(label) == first.codes(label)[0]
    part = FirstRows(first.cells, first.rows[own], first.times[own], first.readings)
    return [p for p in others if part.variety(p) > 1 and part.cycles(part.codes(p))][:1]
