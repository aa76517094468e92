"""The plot that a mail carries: a corrected series around a date, as a small PNG.

It is drawn pixel by pixel, since plotly needs a browser for images and mail programs hide SVG.
The only lettering is digits; the words are in the mail.
"""

import csv
import datetime as dt
import math
import struct
import zlib
from collections.abc import Sequence
from itertools import pairwise, product
from pathlib import Path
from typing import NamedTuple

from cdfpca_core.watch.notifications.messages import Plot
from cdfpca_core.watch.notifications.recipients import Picture

# Scored days on either side of the date, so that a weekly record shows as much as a daily one.
DAYS_BEFORE, DAYS_AFTER = 60, 30
WIDTH, HEIGHT = 720, 300
_TOP, _RIGHT, _BOTTOM = 16, WIDTH - 16, HEIGHT - 36
_PALETTE = ("ffffff", "e3e6ea", "444b54", "0072b2", "d55e00")
_GRID, _INK, _DAYS, MARK = range(1, 5)
# Seven rows of five dots, in base 32.
_GLYPHS = {
    "0": "ehjlphe",
    "1": "4c4444e",
    "2": "eh1248v",
    "3": "v2421he",
    "4": "26aiv22",
    "5": "vgu11he",
    "6": "68guhhe",
    "7": "v124888",
    "8": "ehhehhe",
    "9": "ehhf12c",
    "-": "000e000",
    "+": "044v440",
    ".": "00000cc",
    "e": "00ehvge",
}
_DOT = 2
_LETTER = 6 * _DOT


class Day(NamedTuple):
    date: dt.date
    level: float
    baseline: float


def picture_of(plot: Plot, folder: Path) -> Picture | None:
    """From the project's ``levels.csv``. None if that is missing or does not reach the date."""
    try:
        with (folder / "levels.csv").open(encoding="utf-8", newline="") as stream:
            days = [
                Day(dt.date.fromisoformat(row["date"]), float(row["level"]), float(row["baseline"]))
                for row in csv.DictReader(stream)
                # A name that a spreadsheet would run stands behind an apostrophe.
                if row["response"] in (plot.response, f"'{plot.response}") and row["level"]
            ]
    except (OSError, ValueError, KeyError, TypeError, csv.Error):
        return None
    before = [day for day in days if day.date < plot.date][-DAYS_BEFORE:]
    after = [day for day in days if day.date >= plot.date][:DAYS_AFTER]
    if not before or not after:
        return None
    unit = f", in {plot.unit}" if plot.unit else ""
    caption = (
        f"The plot shows {plot.response} with the weather taken out{unit}: a dot for each day, "
        f"a line for the baseline, and a dashed line on {plot.date}."
    )
    return Picture(draw([*before, *after], plot.date), caption)


def draw(days: Sequence[Day], marked: dt.date) -> bytes:
    canvas = _Canvas()
    ticks = _ticks([value for day in days for value in (day.level, day.baseline)])
    low, high = min(ticks), max(ticks)
    left = _LETTER * max(map(len, ticks.values())) + 16
    first, span = days[0].date, (days[-1].date - days[0].date).days

    def x(date: dt.date) -> int:
        return round(left + 8 + (date - first).days / span * (_RIGHT - left - 16))

    def y(value: float) -> int:
        return round(_BOTTOM - (value - low) / (high - low) * (_BOTTOM - _TOP))

    for value, label in ticks.items():
        canvas.fill(left, y(value), _RIGHT - left, 1, _GRID)
        canvas.write(left - 6 - _LETTER * len(label), y(value) - 7, label)
    for date in dict.fromkeys(first + dt.timedelta(span * part // 2) for part in range(3)):
        canvas.fill(x(date), _BOTTOM, 1, 7, _INK)
        canvas.write(min(x(date) - 5 * _LETTER, WIDTH - 10 * _LETTER - 4), _BOTTOM + 13, str(date))
    for top in range(_TOP, _BOTTOM - 6, 12):
        canvas.fill(x(marked) - 1, top, 2, 7, MARK)
    for one, other in pairwise(days):
        canvas.line((x(one.date), y(one.baseline)), (x(other.date), y(other.baseline)))
    for day in days:
        canvas.fill(x(day.date) - 2, y(day.level) - 2, 5, 5, _DAYS)
    return canvas.png()


def _ticks(values: Sequence[float]) -> dict[float, str]:
    """A few round values that enclose all ``values``, with their labels."""
    low, high = min(values), max(values)
    rough = (high - low) / 5 or abs(high) / 100 or 1.0
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    ticks = [k * step for k in range(math.ceil(low / step) - 1, math.floor(high / step) + 2)]
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    plain = decimals <= 7 and max(abs(low), abs(high)) < 1e9
    return {tick: f"{tick:.{decimals}f}" if plain else f"{tick:.6g}" for tick in ticks}


class _Canvas:
    def __init__(self) -> None:
        self._rows = [bytearray(WIDTH) for _ in range(HEIGHT)]

    def fill(self, left: int, top: int, width: int, height: int, colour: int) -> None:
        start, stop = max(left, 0), min(max(left + width, 0), WIDTH)
        for row in self._rows[max(top, 0) : max(top + height, 0)]:
            row[start:stop] = bytes([colour]) * (stop - start)

    def line(self, start: tuple[int, int], end: tuple[int, int]) -> None:
        across, down = end[0] - start[0], end[1] - start[1]
        steps = max(abs(across), abs(down), 1)
        for k in range(steps + 1):
            self.fill(start[0] + across * k // steps, start[1] + down * k // steps, 2, 2, _INK)

    def write(self, left: int, top: int, text: str) -> None:
        for (place, letter), row, column in product(enumerate(text), range(7), range(5)):
            if int(_GLYPHS[letter][row], 32) >> (4 - column) & 1:
                x = left + place * _LETTER + column * _DOT
                self.fill(x, top + row * _DOT, _DOT, _DOT, _INK)

    def png(self) -> bytes:
        chunks = {
            b"IHDR": struct.pack(">2I5B", WIDTH, HEIGHT, 8, 3, 0, 0, 0),  # 8 bits, with a palette
            b"PLTE": bytes.fromhex("".join(_PALETTE)),
            b"IDAT": zlib.compress(b"".join(b"\0" + row for row in self._rows)),
            b"IEND": b"",
        }
        return b"\x89PNG\r\n\x1a\n" + b"".join(
            struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
            for name, data in chunks.items()
        )
