"""The columns that name each row's channel, told by their pattern as much as by their names."""

import re
import shlex
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from cdfpca_core.errors import AmbiguousInputError
from cdfpca_core.reading.cells import NUMBER, TEXT, Cells
from cdfpca_core.reading.strings import as_text, spread
from cdfpca_core.reading.values.numbers import rough_numbers
from cdfpca_core.record import limits
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.clock import DAY, MINUTE, SECOND
from cdfpca_core.record.names import fold, is_channel_name, may_name_channels, split_unit
from cdfpca_core.record.screening import without_marks
from cdfpca_core.record.units import is_housekeeping
from cdfpca_core.record.zigzag import JUMP, OWN_LEVEL, jump_ratios

_ROWS = 50_000
_EDGE_COLUMNS = 8
_READINGS_COMPARED = 24
_FLAG = re.compile("status|state|flag|alarm|quality|qc|batt", re.IGNORECASE)
_FINER_TIME = re.compile(r"(?:[mμun]|milli|micro|nano|sub)?(?:s|secs?|sek|seconds?)|millis|micros")
# The share of rows at which a cycle of labels is seen to change, and to keep its interval.
_CYCLE = 0.6
_FEWEST_ROUNDS = 3
# In rows. A label that changes more rarely marks a season or a new sensor.
_LONGEST_TURN = 30
_ROUNDS_COMPARED = 200
# More than a weekend is to a working day, or a night to the visits of a day.
_BURST = 6


def label_columns(
    cells: Cells, positions: list[int], value: int | None, times: np.ndarray, ledger: Ledger
) -> list[int]:
    """The columns that together name a row's channel, such as sensor and quantity."""
    kinds = {position: cells.kind(position) for position in positions}
    texts = [p for p in positions if kinds[p] == TEXT]
    named = [p for p in positions if is_channel_name(cells.names[p])]
    numeric = [p for p in positions if kinds[p] == NUMBER]
    # Labels stand before the readings or after them, not among hundreds of them.
    edges = {*numeric[:_EDGE_COLUMNS], *numeric[-_EDGE_COLUMNS // 2 :]}
    coded = [
        p for p in numeric if (p in edges or _is_hinted(cells, p)) and has_few_values(cells, p)
    ]
    if not (texts or named or coded):
        return []
    readings = [p for p in (*positions, value) if p is not None and cells.kind(p) == NUMBER]
    in_order = np.all(times[1:] >= times[:-1])
    rows = np.arange(min(len(times), _ROWS)) if in_order else np.argsort(times, kind="stable")
    first = FirstRows.of(cells, times[rows[:_ROWS]], readings, rows)
    candidates = [p for p in dict.fromkeys([*named, *texts, *coded]) if first.may_label(p)]
    candidates = [p for p in candidates if not is_finer_time(first, p)]
    if labels := _at_shared_times(first, candidates, [*named, *texts]):
        return sorted(labels)
    # Channels that are sampled one after the other share no time.
    if first.shared([]) <= len(first.times) / 10:
        for position in sorted(
            candidates, key=lambda p: (not _is_hinted(cells, p), p not in texts)
        ):
            if _takes_turns(first, position, position in texts, ledger):
                return [position]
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
    _numbers: dict[int, np.ndarray] = field(default_factory=dict)
    _codes: dict[int, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(
        cls, cells: Cells, times: np.ndarray, readings: list[int], rows: np.ndarray
    ) -> "FirstRows":
        sensors = [p for p in readings if not is_housekeeping(cells.names[p])]
        return cls(cells, rows[:_ROWS], times[:_ROWS], sensors)

    def values(self, position: int) -> np.ndarray:
        if len(self._numbers.get(position, ())) <= self.rows.max():
            self._numbers[position] = without_marks(rough_numbers(self._column(position)))
        return self._numbers[position][self.rows]

    def _column(self, position: int) -> pa.ChunkedArray:
        return self.cells.columns[position][: self.rows.max() + 1]

    def codes(self, position: int) -> np.ndarray:
        """A number for each distinct label, and -1 for none."""
        if position not in self._codes:
            labels = as_text(self._column(position).take(self.rows)).to_pandas()
            self._codes[position] = pd.factorize(labels.where(labels != ""))[0]
        return self._codes[position]

    def variety(self, position: int) -> int:
        return int(self.codes(position).max()) + 1

    def may_label(self, position: int) -> bool:
        filled = np.mean(self.codes(position) >= 0) > 0.9
        return bool(filled and self.variety(position) <= max(50, len(self.rows) / 2))

    def shared(self, labels: list[int]) -> int:
        """The number of rows that repeat another's time and labels."""
        if not (ties := np.count_nonzero(np.diff(self.times) == 0)) or not labels:
            return int(ties)
        keys = pd.DataFrame({"time": self.times, **{str(p): self.codes(p) for p in labels}})
        return int(keys.duplicated().sum())

    def only(self, rows: np.ndarray) -> "FirstRows":
        return self.instead(self.rows[rows], self.times[rows])

    def instead(self, rows: np.ndarray, times: np.ndarray) -> "FirstRows":
        """Other rows of the same table, whose numbers need not be parsed again."""
        return FirstRows(self.cells, rows[:_ROWS], times[:_ROWS], self.readings, self._numbers)

    def jump(self, codes: np.ndarray, label: int | None = None) -> tuple[float, float]:
        """The greatest `jump_ratios` of any column of readings."""
        compared = (p for p in self.readings[:_READINGS_COMPARED] if p != label)
        ratios = (jump_ratios(self.values(position), codes) for position in compared)
        like, level = np.max([(0.0, 0.0), *ratios], axis=0)
        return float(like), float(level)

    def jumps_with(self, codes: np.ndarray, label: int | None = None) -> bool:
        return self.jump(codes, label)[0] > JUMP

    def cycles(self, codes: np.ndarray) -> bool:
        """Whether the labels come back steadily, with most of the others in between."""
        variety = codes.max() + 1
        if len(codes) < _FEWEST_ROUNDS * variety:
            return False
        turns = pd.DataFrame({"time": self.times, "row": range(len(codes))}).groupby(codes).diff()
        interval, rows = turns.median()
        on_time = np.mean(np.abs(turns["time"].dropna() - interval) <= interval / 4)
        # Visits keep their order but no interval. Two labels cannot help taking turns.
        in_order = np.mean(turns["row"].dropna() == variety) if variety > 2 else 0
        return bool(max(on_time, in_order) >= _CYCLE and rows >= _CYCLE * variety)

    def follows_calendar(self, codes: np.ndarray) -> bool:
        """The hour and the weekday come back too, and the readings follow them."""
        interval = pd.Series(self.times).groupby(codes).diff().median()
        return bool(interval > 0.98 * DAY and not self.in_bursts(codes))

    def in_bursts(self, codes: np.ndarray) -> bool:
        """Whether a round of all labels takes a small part of the time until the next."""
        steps = np.diff(self.times)
        pause = np.quantile(steps, 1 - 0.5 / (codes.max() + 1))
        return bool(pause > _BURST * np.quantile(steps, 0.25))


def has_few_values(cells: Cells, position: int) -> bool:
    """A quick look, which spares ordinary readings the tests for a label."""
    sample = spread(cells.columns[position], 4 * limits.MAX_COLUMNS)
    most = limits.MAX_COLUMNS if cells.share(position, r"[+-]?\d+(?:[.,]0+)?") > 0.95 else 50
    return 1 < len(sample.unique()) <= min(most, len(sample) / 2)


def is_flag(cells: Cells, position: int) -> bool:
    """A heater or a passing train sets a flag, and the readings jump with that as well."""
    return bool(_FLAG.search(cells.names[position])) or (
        cells.share(position, r"[01](?:[.,]0+)?") == 1
    )


def is_finer_time(first: FirstRows, position: int) -> bool:
    """Whether a column counts the rows within each second or minute, as milliseconds do."""
    steps = np.diff(first.times)
    step = np.median(steps[steps > 0]) if steps.any() else 0
    if step > MINUTE or steps.all() or first.cells.kind(position) != NUMBER:
        return False
    name, unit = split_unit(first.cells.names[position])
    if _FINER_TIME.fullmatch(fold(name)) or (unit and _FINER_TIME.fullmatch(fold(unit))):
        return True
    values = np.unique(first.values(position))
    values = values[~np.isnan(values)]
    if len(values) < 2 or _is_hinted(first.cells, position):
        return False
    # Its values go evenly round a second or a minute. Those of sensors 1 to 4 do not.
    gap = np.median(np.diff(values))
    rounds = (1, 1e3, 1e6, 1e9) if step <= SECOND else (60, 60e3)
    return any(values[-1] < whole and np.ptp(values) + gap > 0.95 * whole for whole in rounds)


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
    numbers = np.unique(first.values(position))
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
    """Whether a column names sensors that are read in turn, each once or a few times."""
    name, variety = first.cells.names[position], first.variety(position)
    changes = np.r_[True, np.diff(first.codes(position)) != 0]
    if variety < 2 or changes.sum() < max(_FEWEST_ROUNDS * variety, len(changes) / _LONGEST_TURN):
        return False
    turns = first.only(np.flatnonzero(changes)[: _ROUNDS_COMPARED * variety])
    codes = turns.codes(position)
    if turns.follows_calendar(codes) and not may_name_channels(name):
        return False
    cycles, (jump, level) = turns.cycles(codes), turns.jump(codes, position)
    if may_name_channels(name):
        return cycles or level > JUMP
    flag = is_flag(first.cells, position)
    if cycles and jump > JUMP and (changes.mean() > _CYCLE or not flag):
        return True
    if flag:
        return False
    if level > OWN_LEVEL:
        lines = first.cells.lines[turns.rows[:2]]
        problem = (
            f"The readings jump whenever '{name}' changes, as from line {lines[0]} to {lines[1]}."
        )
        raise which_channel(problem, [name])
    in_rounds = cycles and turns.in_bursts(codes)
    if in_rounds and not worded:
        ledger.doubts.append(
            f"'{name}' goes through {variety} values in each round of readings. If they name "
            "sensors, which are now mixed, make it the channel column (--channel-column)."
        )
    return in_rounds and worded


def which_channel(problem: str, rosters: list[str]) -> AmbiguousInputError:
    choices = {name: f"'{name}' names the sensors" for name in rosters[:3]}
    choices["none"] = "all rows are of the same sensors"
    flags = (f"--channel-column {shlex.quote(name)} ({choices[name]})" for name in choices)
    return AmbiguousInputError(
        f"{problem} Settle it", flags=" or ".join(flags), option="channel_column", choices=choices
    )
