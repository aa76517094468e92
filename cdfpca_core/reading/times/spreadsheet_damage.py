"""Harm that a spreadsheet does to times, and that would otherwise pass unseen."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from cdfpca_core.errors import InputError
from cdfpca_core.reading.times.dates import EPOCH, irregularity
from cdfpca_core.reading.times.parsing import NONE, Times
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.clock import DAY, HOUR

_SAVE_AGAIN = "Export the readings again, without saving them from a spreadsheet."


def refuse_rounded(sample: list[str]) -> None:
    """A spreadsheet saves a long number as it shows it, with six digits."""
    written = [cell for cell in sample if re.match(r"\d", cell)]
    rounded = [cell for cell in written if re.fullmatch(r"\d(?:[.,]\d{1,5})?[eE]\+?\d+", cell)]
    if len(rounded) == len(written) > 1:
        raise InputError(f"Times such as '{rounded[0]}' have lost their last digits. {_SAVE_AGAIN}")


def refuse_half_days(times: Times) -> None:
    """Without AM and PM, every afternoon would be laid over its morning."""
    wall = times.wall[:20_000]
    wall = wall[wall != NONE]
    hours = wall % DAY // HOUR
    falls = (hours[:-1] == 12) & (np.diff(wall) < 0) & (np.diff(wall // DAY) == 0)
    if np.count_nonzero(falls) > 1 and hours.min() >= 1 and hours.max() <= 12:
        raise InputError(
            "Its hours run from 1 to 12 without AM or PM, so morning and afternoon cannot be told "
            "apart. Export the times on a 24-hour clock or with AM and PM."
        )


def unswapped(times: Times, lines: np.ndarray, ledger: Ledger) -> Times:
    """Undo what a spreadsheet of another country does: it swaps day and month up to the 12th.

    The sign is that the rows jump back and forth by months, and run in order once swapped back.
    """
    if _is_ordered(times.wall):
        return times
    known = np.flatnonzero(times.wall != NONE)
    days = times.wall[known] // DAY + EPOCH
    if _is_ordered(days):
        return times
    distinct, codes = np.unique(days, return_inverse=True)
    dates = list(map(date.fromordinal, distinct.tolist()))
    other = np.array(
        [(d if d.day > 12 else date(d.year, d.day, d.month)).toordinal() for d in dates]
    )
    if not (
        any(d.day > 12 for d in dates)
        and _is_ordered(other[codes])
        and irregularity(other) + 3 < irregularity(distinct)
    ):
        return times
    shift = other[codes] - days
    ledger.note(
        lines[known[shift != 0]],
        "Day and month were swapped up to the 12th of each month, as a spreadsheet of another "
        "country does, and were put back; any --date-order takes them as written",
    )
    wall = times.wall.copy()
    wall[known] += shift * DAY
    return replace(times, wall=wall)


def _is_ordered(values: np.ndarray) -> bool:
    return bool(np.all(values[1:] >= values[:-1]) or np.all(values[1:] <= values[:-1]))
