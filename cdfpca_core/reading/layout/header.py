"""Where the table starts among a file's first rows, and what its columns are called."""

import re
from collections import Counter
from dataclasses import dataclass

from cdfpca_core.errors import InputError
from cdfpca_core.reading.cells import CLOCK, DATE, EMPTY, NUMBER, TEXT, kind_of
from cdfpca_core.record import limits
from cdfpca_core.record.names import distinct_names, is_time_name, is_unit, printable

HEAD_ROWS = 500
_DATED_TITLES = 10
_NO_UNIT = {"", "-", "ts", "rn", "unitless", "none"}

Row = list[str]


@dataclass(frozen=True)
class Layout:
    """``header`` is the index of the row of names, if any. Rows from ``start`` on are data."""

    header: int | None
    start: int
    names: list[str]
    units: dict[int, str]


def filled_width(row: Row) -> int:
    return max((position + 1 for position, cell in enumerate(row) if cell), default=0)


def find_layout(
    rows: list[Row], lines: list[int], header_line: int | None, *, spaced: bool = False
) -> Layout:
    """Find the header above the first run of data rows. ``spaced`` rows were split at blanks."""
    limits.check_limit(max(map(filled_width, rows), default=0), limits.MAX_COLUMNS, "columns")
    if header_line and header_line not in lines:
        raise InputError(
            f"--header-line {header_line} is not among its first {len(rows)} rows. "
            "Give the line that holds the column names."
        )
    top = lines.index(header_line) + 1 if header_line else 0
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    body = _data_rows(kinds, top)
    if not body:
        raise InputError(
            f"No rows with a time and a number were found in its first {HEAD_ROWS} lines. "
            "Check that the export holds readings, or give --delimiter or --header-line."
        )
    width = Counter(filled_width(rows[i]) for i in body).most_common(1)[0][0]
    rows = [*(_split_again(row, width) for row in rows[: body[0]]), *rows[body[0] :]]
    kinds[: body[0]] = [[kind_of(cell) for cell in row] for row in rows[: body[0]]]
    if header_line is None:
        header = _best_header(rows[: body[0]], kinds, [rows[i] for i in body], width, spaced)
        if header is None and (late := _late_header(rows, kinds, body, width)) is not None:
            return find_layout(rows, lines, lines[late], spaced=spaced)
    else:
        header = top - 1 if header_line else None
    widest = max(filled_width(rows[i]) for i in body)
    if header is None:
        return Layout(None, 0, distinct_names([""] * widest), {})

    def aligned(row: Row) -> Row:
        return _align(row, rows[body[0]], width, spaced)

    names, start = aligned(rows[header]), header + 1
    if spaced and filled_width(names) > width:
        raise InputError(
            "Its header has more words than its rows have values, so the names cannot be "
            "matched to the columns. Put names with spaces in quotes, or give --header-line 0."
        )
    units: dict[int, str] = {}
    for index in range(header + 1, min(body[0], header + 4)):
        row = aligned(rows[index])
        if not any(row) or DATE in kinds[index]:
            continue
        if not units and _is_unit_row(row):
            units, start = _units(row), index + 1
        elif index == header + 1 and _completes(names, row):
            names, start = _two_row_names(names, row), index + 1
        elif rows[0][0] == "TOA5":
            start = index + 1
    if header and _completes(above := aligned(rows[header - 1]), names):
        if "" in names[:width]:
            names = [name or upper for name, upper in zip(names, [*above, *names], strict=False)]
        elif not above[0] and len(set(names[:width])) < width:
            names = _two_row_names(above, names)
    size = max(filled_width(names), min(len(names), widest))
    units = {position: unit for position, unit in units.items() if position < size}
    return Layout(header, start, distinct_names(names[:size]), units)


def _data_rows(kinds: list[list[int]], top: int) -> list[int]:
    """Rows with a date (or else a number) where most have one, from their first run on."""
    filled = [i for i in range(top, len(kinds)) if any(kind != EMPTY for kind in kinds[i])]
    places = Counter(
        (kind, position)
        for i in filled
        for position, kind in enumerate(kinds[i])
        if kind in (DATE, NUMBER)
    )
    if not places:
        return []
    kind, position = max(places, key=lambda p: (places[p] * (3 if p[0] == DATE else 1), -p[1]))
    marked = [i for i in filled if kinds[i][position : position + 1] == [kind]]
    numbered = [i for i in marked if kinds[i].count(NUMBER) > (kind == NUMBER)]
    rank = {row: place for place, row in enumerate(filled)}
    for candidates in (numbered, marked):
        for run in (3, 2, 1):
            for first, last in zip(candidates, candidates[run - 1 :], strict=False):
                if rank[last] - rank[first] == run - 1:
                    return [i for i in marked if i >= first]
    return []


def _best_header(
    above: list[Row], kinds: list[list[int]], body: list[Row], width: int, spaced: bool
) -> int | None:
    used = {position for row in body for position, cell in enumerate(row) if cell}
    best, best_score = None, 0.0
    for index, row in enumerate(above):
        if {DATE, CLOCK} & {*kinds[index]} or TEXT not in kinds[index] or row[0] in ("TOA5", "TS"):
            continue
        cells = {cell for position, cell in enumerate(row) if cell and position in used}
        timed = any(is_time_name(cell) for cell in cells)
        if len(cells) < 2 and (len(used) > 2 or (len(row) < width and not timed)):
            continue
        if 2 * len(cells) < len(used) and not timed:
            continue
        score = sum(
            0.6 if kind_of(cell) == NUMBER or is_unit(cell.strip("[]()")) else 1 for cell in cells
        )
        if spaced and timed:
            # One name stands over all the pieces of a time, which a title's words would outnumber.
            score += max(width - filled_width(row), 0)
        score += 0.9 * timed - 0.5 * (filled_width(row) > max(map(len, body)))
        # Of equal rows the nearest wins, unless it only repeats an earlier one.
        if score >= best_score and (best is None or row != above[best]):
            best, best_score = index, score
    return best


def _late_header(
    rows: list[Row], kinds: list[list[int]], body: list[int], width: int
) -> int | None:
    """A header below a few dated lines about the logger, or one of bare channel numbers."""
    for index in range(body[0], body[min(_DATED_TITLES, len(body) // 2)]):
        if {*kinds[index]} <= {TEXT, EMPTY} and any(map(is_time_name, rows[index][:width])):
            return index if filled_width(rows[index]) >= width else None
    numbered = filled_width(rows[0]) == width and all(map(str.isdigit, rows[0][1:width]))
    return 0 if body[0] == 1 and numbered and not rows[0][0] else None


def _split_again(row: Row, width: int) -> Row:
    """A header that has another delimiter than the rows below it, cut at its own."""
    if filled_width(row) == 1:
        for mark in "\t;,":
            if len(cells := row[0].split(mark)) == width > 1 and any(map(is_time_name, cells)):
                return [cell.strip(' "') for cell in cells]
    return row


def _align(names: Row, data: Row, width: int, spaced: bool) -> Row:
    """Put the cells of a header row over the columns that they name."""
    names = [re.sub(r"^(?:#|%|//) *(?=\w)", "", names[0]), *names[1:]]
    kinds = [kind_of(cell) for cell in data]
    if spaced:
        names = _join_units(names[1:] if names[0] in ("#", "%", "//") else names)
        if CLOCK in kinds and (lacking := width - filled_width(names)) > 0:
            # The time was cut at its blanks and has more cells than names.
            at = kinds.index(CLOCK) + 1
            at += bool(data[at:] and re.fullmatch("[AaPp][Mm]", data[at]))
            at = max(1, at - lacking)
            return [*names[:at], *[""] * lacking, *names[at:]]
    if len(names) == width - 1 and DATE in kinds[1:]:
        at = kinds.index(DATE, 1)
        if is_time_name(names[at - 1]):
            return ["row", *names]  # R writes row names without a heading.
    if len(names) == width - 1 and kinds[0] == DATE:
        if kinds[1] == CLOCK:
            return [names[0], "", *names[1:]]  # The delimiter stands inside the time.
        # Decimal commas also give rows one cell too many, but then no cell has a point.
        if not is_time_name(names[0]) and any("." in cell for cell in data[1:]):
            return ["", *names]
    return names


def _join_units(names: Row) -> Row:
    joined: Row = []
    for name in names:
        if joined and name.startswith(("[", "(")) and not joined[-1].endswith(("]", ")", "-")):
            joined[-1] += f" {name}"
        else:
            joined.append(name)
    return joined


def _is_unit_row(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    # "Min" and "S/N" read like units, but the numbers beside them do not.
    if any(kind_of(cell) == NUMBER and cell != "1" for cell in cells):
        return False
    known = sum(is_unit(cell) or (cell[0] in "[(" and cell[-1] in "])") for cell in cells)
    return 3 * known >= len(cells) > 0 or row[0] == "TS" or row[0].casefold().startswith("unit")


def _units(row: Row) -> dict[int, str]:
    units = (printable(re.sub(r"^[\[(](.*)[\])]$", r"\1", cell), 30) for cell in row)
    return {position: u for position, u in enumerate(units) if u.casefold() not in _NO_UNIT}


def _completes(upper: Row, lower: Row) -> bool:
    """Whether two rows are one header: groups above, with gaps or repeats, and names below."""
    upper = upper[: filled_width(lower)]
    return (
        len(upper) == filled_width(lower) > 1
        and ("" in upper or len(set(upper)) < len(upper) or not lower[0])
        and all(kind_of(cell) == TEXT for cell in lower[1 : len(upper)])
    )


def _two_row_names(upper: Row, lower: Row) -> Row:
    names, group = [], ""
    for top, name in zip(upper, [*lower, *[""] * len(upper)], strict=False):
        group = top or group
        names.append(f"{group} {name}" if name and lower.count(name) > 1 else name or top)
    return names
