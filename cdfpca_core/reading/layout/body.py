"""The readings among a file's first rows, which a header must fit."""

from collections import Counter
from dataclasses import dataclass

from cdfpca_core.reading.cells import CLOCK, DATE, EMPTY, NUMBER, TEXT, kind_of

Row = list[str]


@dataclass(frozen=True)
class Body:
    """``indices`` are the rows of readings, and ``typical`` is one of their usual width.

    ``widest`` is the width of the table, which a torn row does not stretch.
    """

    indices: list[int]
    typical: Row
    widest: int
    longest: int
    used: frozenset[int]

    @property
    def first(self) -> int:
        return self.indices[0]

    @property
    def width(self) -> int:
        return filled_width(self.typical)

    @property
    def time_positions(self) -> list[int]:
        """Where a time may stand. Without a written date, that is first or at a year or count."""
        kinds = [kind_of(cell) for cell in self.typical]
        written = [position for position, kind in enumerate(kinds) if kind in (DATE, CLOCK)]
        if DATE in kinds:
            return written
        counts = [
            position
            for position, cell in enumerate(self.typical)
            if (len(cell) == 4 and "1900" <= cell <= "2100") or (cell[:5].isdigit() and cell[4:])
        ]
        return [0, *counts, *written]

    def resembles(self, row: Row) -> bool:
        """Whether a row has dates and numbers where the readings have theirs."""
        pairs = [
            (kind_of(cell), kind)
            for cell, usual in zip(row, self.typical, strict=False)
            if (kind := kind_of(usual)) in (DATE, NUMBER)
        ]
        same = sum(found == kind for found, kind in pairs)
        return same > 1 and all(found in (kind, EMPTY) for found, kind in pairs)


def filled_width(row: Row) -> int:
    width = len(row)
    while width and not row[width - 1]:
        width -= 1
    return width


def find_body(rows: list[Row], top: int) -> Body | None:
    """The readings from row ``top`` on, if there are any."""
    indices = _data_rows([[kind_of(cell) for cell in row] for row in rows], top)
    if not indices:
        return None
    body = [rows[index] for index in indices]
    width = Counter(map(filled_width, body)).most_common(1)[0][0]
    usual = [row for row in body if filled_width(row) == width]
    lengths = Counter(map(len, body))
    # Two rows that a power cut has joined make one of a length that no other has.
    whole = [row for row in body if lengths[len(row)] > 1 + len(body) // 200] or body
    used = frozenset(position for row in whole for position, cell in enumerate(row) if cell)
    widest = max(width, *map(filled_width, whole))
    return Body(indices, usual[len(usual) // 2], widest, max(map(len, whole)), used)


def _is_about_the_file(kinds: list[list[int]], row: int, length: int) -> bool:
    """Whether a row holds the values of a small table of its own, which is wider than the next."""
    keys = kinds[row - 1] if row else []
    return {*keys} == {TEXT} and len(keys) == len(kinds[row]) > length and TEXT in kinds[row][1:]


def _data_rows(kinds: list[list[int]], top: int) -> list[int]:
    """Rows with a date (or else a number) where most have one, from their first run on."""
    filled = [i for i in range(top, len(kinds)) if any(kind != EMPTY for kind in kinds[i])]
    places: Counter[tuple[int, int]] = Counter()
    for i in filled:
        # A long list of settings has more numbers than a short table, but far more words.
        weight = round(100 * (1 - kinds[i].count(TEXT) / len(kinds[i])) ** 2)
        for position, kind in enumerate(kinds[i]):
            if kind in (DATE, NUMBER):
                places[kind, position] += weight * (3 if kind == DATE else 1)
    if not places:
        return []
    kind, position = max(places, key=lambda place: (places[place], -place[1]))
    marked = [i for i in filled if kinds[i][position : position + 1] == [kind]]
    numbered = [i for i in marked if kinds[i].count(NUMBER) > (kind == NUMBER)]
    # What stands before the marked cell tells a reading from "Channel, 1, 2.5".
    usual = kinds[numbered[-1 - len(numbered) // 4]] if numbered else []
    alike = [i for i in numbered if (kinds[i][0] == TEXT) == (usual[0] == TEXT)]
    if kind == NUMBER and alike and _is_about_the_file(kinds, alike[0], len(usual)):
        alike = alike[1:]
    rank = {row: place for place, row in enumerate(filled)}
    for candidates in (alike, marked):
        for run in (3, 2, 1):
            for first, last in zip(candidates, candidates[run - 1 :], strict=False):
                if rank[last] - rank[first] == run - 1:
                    return [i for i in marked if i >= first]
    return []
