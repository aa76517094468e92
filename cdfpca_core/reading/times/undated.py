"""Times of day without a date, which take it from a start above the table or one that is given."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdfpca_core.errors import InputError
from cdfpca_core.reading.cells import CLOCK, TEXT, Cells
from cdfpca_core.reading.strings import as_text
from cdfpca_core.reading.times import elapsed, parsing, spreadsheet_damage
from cdfpca_core.reading.times.parsing import NONE, Times
from cdfpca_core.reading.times.parts import Parts, clock_text
from cdfpca_core.reading.values.numbers import rough_numbers
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.clock import DAY, HOUR, as_index
from cdfpca_core.record.names import may_name_channels, printable
from cdfpca_core.record.options import ReadOptions

# A clock that is set, or leaves summer time, goes back by no more than this.
_SET_BACK = HOUR
# With more steps back than this share, the rows are not in the order of their times.
_BACKWARD = 0.1
_KINDS_OF_STEP = 12
_WITH_DATES = "Export the readings with their dates."


def lacks_date(parts: Parts, kinds: list[int], form: str | None) -> bool:
    """A pattern such as %H:%M reads no date either."""
    return kinds[parts.date[0]] == CLOCK and not any(f"%{c}" in (form or "") for c in "dj")


def read_undated(
    cells: Cells, parts: Parts, kinds: list[int], options: ReadOptions, ledger: Ledger
) -> Times:
    """The rows are taken to be in order, so that a new day begins where the clock starts again."""
    name = cells.names[parts.date[0]]
    texts = clock_text(cells, tuple(parts.positions), kinds)
    clocks = _since_midnight(texts)
    rows = np.flatnonzero(clocks.wall != NONE)
    first = int(rows[0]) if len(rows) else 0
    problem = (
        f"Line {cells.lines[first]}: '{name}' holds times of day such as "
        f"'{printable(texts[first].as_py(), 40)}', but no column holds their date"
    )
    steps = np.diff(clocks.wall[rows])
    if not len(rows) or not _is_in_order(steps) or _restarts_by_label(cells, kinds, rows, steps):
        raise InputError(f"{problem}, and the order of the rows does not show it. {_WITH_DATES}")
    spreadsheet_damage.refuse_half_days(clocks)
    written = options.start_time or _start_above(cells, problem)
    start = elapsed.read_start(written, options)
    ledger.guess("start_time", written)

    since = clocks.wall[rows] + DAY * np.r_[0, np.cumsum(steps < -_SET_BACK)]
    origin, how = _origin(int(start.wall[0]), int(since[0]))
    wall = np.full(len(texts), NONE)
    wall[rows] = origin + since
    ledger.notes.append(
        f"'{name}' has no dates and {how}. It runs from {as_index(wall[rows[:1]])[0]} to "
        f"{as_index(wall[rows[-1:]])[0]}, if no gap lasts a day: a new day was begun wherever the "
        "clock starts again."
    )
    offsets = clocks.offsets
    if offsets is None and start.offsets is not None:
        offsets = np.full_like(wall, start.offsets[0])
    return Times(wall, offsets, start.date_order)


def _since_midnight(texts: pa.ChunkedArray) -> Times:
    """A stopwatch goes on past 24 hours, as in 36:00:00."""
    clocks = parsing.since_midnight(pc.if_else(pc.match_substring(texts, ":"), texts, "?"))
    found = pc.extract_regex(texts, r"^(?P<hours>\d{2,5})(?P<rest>:\d\d(?::[\d.,]+)?)$")
    hours, rest = (as_text(pc.struct_field(found, part)) for part in ("hours", "rest"))
    within = parsing.since_midnight(pc.binary_join_element_wise("0", rest, "")).wall
    late = (clocks.wall == NONE) & (within != NONE) & (rough_numbers(hours) >= 24)
    clocks.wall[late] = within[late] + rough_numbers(hours)[late].astype(np.int64) * HOUR
    return clocks


def _is_in_order(steps: np.ndarray) -> bool:
    set_back = np.count_nonzero((steps < 0) & (steps >= -_SET_BACK))
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    stands_still = len(steps) > 0 and not steps.any()
    # Shuffled rows fall as often as two readings a day do, but by any amount.
    shuffled = falls > len(steps) / 3 and len(np.unique(steps // HOUR)) > _KINDS_OF_STEP
    return not (stands_still or shuffled or set_back > _BACKWARD * len(steps) or falls > rises + 1)


def _restarts_by_label(cells: Cells, kinds: list[int], rows: np.ndarray, steps: np.ndarray) -> bool:
    """Whether the clock starts again for the next sensor, and not for the next day."""
    for position, kind in enumerate(kinds):
        if kind == TEXT or may_name_channels(cells.names[position]):
            labels = as_text(cells.columns[position]).take(rows)
            changes = pc.not_equal(labels[1:], labels[:-1]).to_numpy()
            is_half_day = cells.share(position, r"[ap]\.?m\.?") > 0.5
            if changes.any() and np.all(steps[changes] < 0) and not is_half_day:
                return True
    return False


def _start_above(cells: Cells, problem: str) -> str:
    times = elapsed.times_above(cells, bare_dates=True)
    if start := elapsed.labelled_start(times):
        return start
    if times:
        raise elapsed.which_start(f"{problem}. If it stands above the table", times)
    raise InputError(
        f"{problem}. Give that of the first row with --start-time, as in --start-time 2024-01-31."
    )


def _origin(start: int, first_clock: int) -> tuple[int, str]:
    """The time at which the clock showed 00:00, and words for that."""
    midnight, time_of_day = start - start % DAY, start % DAY
    if time_of_day - first_clock > DAY - _SET_BACK:
        return midnight + DAY, "begins just after the start, past midnight"
    if first_clock == 0 and time_of_day:
        return start, "counts from the start"
    return midnight, "begins on the day of the start"
