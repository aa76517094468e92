"""Where the table starts among a file's first rows, and which row is its header."""

import re
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from cdfpca_core.errors import InputError
from cdfpca_core.reading.cells import CLOCK, DATE, EMPTY, NUMBER, TEXT, kind_of
from cdfpca_core.reading.layout.body import Body, Row, filled_width, find_body
from cdfpca_core.reading.layout.headings import align, read_headings
from cdfpca_core.reading.sources import NoReadingsError
from cdfpca_core.record import limits
from cdfpca_core.record.account import Ledger, line_ranges
from cdfpca_core.record.names import distinct_names, is_time_name, is_unit
from cdfpca_core.record.options import ReadOptions

HEAD_ROWS = 500
_DATED_TITLES = 10
_TIME_PART = re.compile(r"year|yr|yyyy|yy|jahr", re.IGNORECASE)
# "Time zone" and "Date format" are settings, not columns of times.
_ABOUT_TIME = re.compile(r"(?:zone|format|interval|step|base|pref|units?|[:=])$", re.IGNORECASE)
_MOST_WORDS_FOR_A_TIME = 4
_NEAR_LINES = 5
_FILLERS = {"of", "the", "for", "from", "by", "and", "der", "von", "für", "du", "des", "del", "di"}


@dataclass(frozen=True)
class Layout:
    """``header`` is the index of the row of names, if any. Rows from ``start`` on are data.

    ``named`` is the number of names, where the header ends before the rows do.
    """

    header: int | None
    start: int
    names: list[str]
    units: dict[int, str]
    named: int | None = None


def head_length(options: ReadOptions) -> int:
    """The number of rows in which the table must start."""
    return HEAD_ROWS + (options.header_line or 0)


def find_layout(
    rows: list[Row], lines: list[int], header_line: int | None, *, spaced: bool = False
) -> Layout:
    """Find the header above the first run of data rows. ``spaced`` rows were split at blanks."""
    limits.check_limit(max(map(filled_width, rows), default=0), limits.MAX_COLUMNS, "columns")
    if header_line and header_line not in lines:
        raise InputError(
            f"--header-line {header_line} is not among its {len(rows)} rows. "
            "Give the line that holds the column names."
        )
    top = lines.index(header_line) + 1 if header_line else 0
    body = find_body(rows, top)
    _refuse_without_readings(rows, lines, body, spaced)
    assert body is not None
    rows = [*(_split_again(row, body.width) for row in rows[: body.first]), *rows[body.first :]]
    header = top - 1 if header_line else None
    if header_line is None:
        header = _best_header(rows[: body.first], body, spaced)
        if (late := _late_header(rows, body, header)) is not None:
            return find_layout(rows, lines, lines[late], spaced=spaced)
    if header is None:
        start = next((i for i in range(body.first) if body.resembles(rows[i])), body.first)
        return Layout(None, start, distinct_names([""] * body.widest), {})
    if spaced and filled_width(align(rows[header], body, spaced)) > body.width:
        raise InputError(
            f"Its header (line {lines[header]}) has more words than its rows have values, so the "
            "names cannot be matched to the columns. Put names with spaces in quotes, or give "
            "--header-line 0."
        )
    names, units, start = read_headings(rows, header, body, spaced)
    size = max(filled_width(names), min(len(names), body.widest))
    named = None
    if _names_only_the_first(names, body):
        names, size, named = [*names, *[""] * body.widest], body.widest, filled_width(names)
    units = {position: unit for position, unit in units.items() if position < size}
    return Layout(header, start, distinct_names(names[:size]), units, named)


def _names_only_the_first(names: Row, body: Body) -> bool:
    """Whether the rows go on past the last name, as where an interrogator names one grating."""
    beyond = body.typical[filled_width(names) : body.width]
    if not 1 < len(names) < body.width or not {*map(kind_of, beyond)} <= {NUMBER, EMPTY}:
        return False
    # Decimal commas between commas lengthen the rows too, but leave no cell with a decimal mark.
    return any(re.fullmatch(r"[+-]?\d*[.,]\d+(?:[eE].+)?", cell) for cell in body.typical[1:])


def _account_for_unnamed(layout: Layout, named: int, line: int, ledger: Ledger) -> None:
    text = (
        f"The header (line {line}) names {named} of the {len(layout.names)} columns. These were "
        "taken to be the first, and the others are numbered."
    )
    # One name can only be that of the first reading. Of several, each may stand for a group.
    if sum(not is_time_name(name) for name in layout.names[:named]) > 1:
        ledger.doubts.append(f"{text} If the names do not fit, number all (--header-line 0).")
    else:
        ledger.notes.append(text)


def account_for_header(
    layout: Layout, rows: list[Row], lines: list[int], options: ReadOptions, ledger: Ledger
) -> tuple[tuple[str, ...], tuple[tuple[str, ...], ...]]:
    """Enter the rows above the data. Returns the header and all of them, at the table's width."""
    width = len(layout.names)
    preamble = tuple(tuple([*row, *[""] * width][:width]) for row in rows[: layout.start])
    if layout.header is not None:
        ledger.guess("header_line", lines[layout.header])
        ledger.leave_out(np.array(lines[: layout.header]), "above the header")
        ledger.leave_out(np.array(lines[layout.header : layout.start]), "header")
        if layout.named:
            _account_for_unnamed(layout, layout.named, lines[layout.header], ledger)
        return preamble[layout.header], preamble
    ledger.guess("header_line", 0, "none")
    above = np.array(lines[: layout.start])
    ledger.leave_out(above, "above the readings")
    told = options.header_line == 0 or ("header_line", 0) in options.established
    if any(map(any, preamble)) and not told:
        ledger.doubts.append(
            f"Nothing above the readings ({line_ranges(above)}) fits their columns as a header, "
            "so the columns are numbered. If one of these lines names them, make it the header "
            "(--header-line)."
        )
    return (), preamble


def _refuse_without_readings(
    rows: list[Row], lines: list[int], body: Body | None, spaced: bool
) -> None:
    filled = [index for index, row in enumerate(rows) if any(row)]
    ending = [rows[i] for i in takewhile(lambda i: _is_words(rows[i]), reversed(filled))]
    named = any(
        any(map(_names_time, row)) or (filled_width(row) > 2 and not spaced) for row in ending
    )
    # A logger's first line holds numbers too, but a table has more than one.
    no_table = body is None or len(body.indices) < 2 or _has_no_date(body)
    # Cut at the wrong delimiter, readings are words too.
    digits = any(row[0][:1].isdigit() for row in ending)
    if named and no_table and not digits and len(rows) < HEAD_ROWS:
        raise NoReadingsError(
            f"It ends after its header (line {lines[filled[-1]]}): no rows with a time and a "
            "number follow. Download it again once the logger has stored readings."
        )
    if body is None:
        further = " If they start further down, give --header-line." * (len(rows) >= HEAD_ROWS)
        raise InputError(
            "No rows with a time and a number were found in "
            f"{line_ranges(np.array(lines or [1]))}. Check that the export holds readings.{further}"
        )


def _has_no_date(body: Body) -> bool:
    return kind_of(body.typical[0]) == TEXT and DATE not in map(kind_of, body.typical[2:])


def _is_words(row: Row) -> bool:
    kinds = {*map(kind_of, row)}
    return TEXT in kinds and kinds <= {TEXT, EMPTY}


def _names_time(cell: str) -> bool:
    named = is_time_name(cell) and _is_brief(cell) and not _ABOUT_TIME.search(cell)
    return named or bool(_TIME_PART.fullmatch(cell))


def _is_brief(cell: str) -> bool:
    """Whether a cell is short enough to be the name of a time, whatever follows in brackets."""
    name = re.split(r"[(\[,]", cell)[0]
    spelled_out = is_time_name(name) and not re.search(r"[\d:]", name)
    return len(name.split()) <= _MOST_WORDS_FOR_A_TIME * (1 + spelled_out)


def _best_header(above: list[Row], body: Body, spaced: bool) -> int | None:
    """The row that fits the readings best. Of equal rows the nearest wins."""
    best, best_rank = None, (False, False, 0.0)
    adjacent = True
    for index in reversed(range(len(above))):
        rank = _rank(above, index, body, spaced, adjacent)
        # Where files were joined before their first reading, the header stands twice.
        if rank and (rank > best_rank or (best is not None and above[index] == above[best])):
            best, best_rank = index, rank
        adjacent = adjacent and _may_follow_header(above[index], body)
    return best


def _may_follow_header(row: Row, body: Body) -> bool:
    """Whether a row is blank, a rule, or more words over the columns, such as their units."""
    if not any(map(str.isalnum, "".join(row))):
        return True
    return _is_words(row) and 2 * len(row) > body.width


def _rank(
    above: list[Row], index: int, body: Body, spaced: bool, adjacent: bool
) -> tuple[bool, bool, float] | None:
    """How well a row serves as the header, or None if it cannot be one."""
    row = above[index]
    kinds = {*map(kind_of, row)}
    if kinds & {DATE, CLOCK} or TEXT not in kinds or row[0] in ("TOA5", "TS"):
        return None
    names = align(row, body, spaced)
    over_time = [names[p] for p in body.time_positions if p < len(names)]
    anchored = any(map(_names_time, over_time)) and not _holds_only_units(above, index)
    cells = [cell for position, cell in enumerate(row) if cell and position in body.used]
    if len(cells) < 2 and (len(body.used) > 2 or (len(row) < body.width and not anchored)):
        return None
    excess = filled_width(names) - (body.width if spaced else body.longest)
    covers = filled_width(names) >= body.width and not (spaced and excess)
    broad = 2 * len(cells) >= len(body.used)
    if spaced and _is_title(row, covers, adjacent or len(above) - index <= _NEAR_LINES):
        return None
    if not anchored:
        fits = covers and excess <= 0 and NUMBER not in kinds
        if not (fits or (adjacent and broad and (covers or not spaced))):
            return None
        if _is_setting_or_prose(above, index, over_time) or _is_metadata(above, index, body):
            return None
    elif not covers and (_ABOUT_TIME.search(row[0]) or not (adjacent or broad)):
        return None
    score = sum(0.6 if kind_of(c) == NUMBER or is_unit(c.strip("[]()")) else 1 for c in set(cells))
    score += 0.9 * anchored + 0.2 * any(over_time) - 0.5 * (excess > 0)
    return anchored and covers, adjacent and covers and not anchored, score


def _is_title(words: Row, covers: bool, near: bool) -> bool:
    """Between blanks, any sentence of the right length has a word for every column."""
    if any(word.endswith(":") for word in words[1:-1]):
        return True
    sentence = re.search(r"\w{6}\.$|:$", words[-1]) or not _FILLERS.isdisjoint(words)
    return not near or (covers and bool(sentence))


def _is_metadata(above: list[Row], index: int, body: Body) -> bool:
    """Whether a row holds the keys or the values of a small table about the file."""

    def is_pair(keys: Row, values: Row) -> bool:
        kinds = {*map(kind_of, values[1:])}
        alike = filled_width(keys) == filled_width(values)
        return alike and _is_words(keys) and TEXT in kinds and bool(kinds & {NUMBER, DATE})

    row = above[index]
    if any(is_pair(*above[at : at + 2]) for at in (index - 1, index) if 0 <= at < len(above) - 1):
        return True
    # Numbers name channels only in a row that fits exactly, and is not one of a list.
    listed = row[0] and any(other[0] == row[0] and other != row for other in above)
    # Below a row of names, they are serial numbers or statistics.
    names = (other for other in above[max(index - _NEAR_LINES, 0) : index] if _is_words(other))
    named = any(other[0] and filled_width(other) == body.width for other in names)
    return NUMBER in map(kind_of, row) and bool(listed or named or filled_width(row) != body.width)


def _holds_only_units(above: list[Row], index: int) -> bool:
    """Whether this is a row such as "date, mm, °C" below the names."""
    units = [cell.strip("[]()") for cell in above[index][1:] if cell]
    below_names = index > 0 and filled_width(above[index - 1]) == filled_width(above[index])
    # A lone letter is as likely a name.
    plain = all(map(is_unit, units)) and any(len(unit) > 1 for unit in units)
    return below_names and plain and bool(above[index - 1][0]) and _is_words(above[index - 1])


def _is_setting_or_prose(above: list[Row], index: int, over_time: Row) -> bool:
    row = [cell for cell in above[index] if cell]
    is_key = row[0].endswith((":", "=")) and not row[-1].endswith(":")
    assigns = " = " in row[0].partition("(")[0] or any(c[0] == "=" for c in row)
    if is_key or assigns or re.search(r"\w \w+\.$", row[-1]):
        return True
    if NUMBER in map(kind_of, over_time) or not all(map(_is_brief, (*over_time, above[index][0]))):
        return True
    # Settings come in lists, whose lines all begin alike.
    tag, width = above[index][0], filled_width(above[index])
    alike = {tuple(other) for other in above if other[0] == tag and filled_width(other) == width}
    return bool(tag) and len(alike) > (2 if tag in ("#", "%") or tag.isalpha() else 1)


def _late_header(rows: list[Row], body: Body, header: int | None) -> int | None:
    """A header below a few dated lines about the logger, or one of bare channel numbers."""
    width = body.width
    early = range(body.first, body.indices[min(_DATED_TITLES, len(body.indices) // 2)])
    for index in early:
        row = rows[index]
        if _is_words(row) and filled_width(row) >= width and any(map(_names_time, row[:width])):
            # Below readings, it is a second header.
            readings = [r for r in rows[body.first : index] if filled_width(r) == width]
            second = any(header is not None or body.resembles(r) for r in readings)
            return None if second else index
    numbered = filled_width(rows[0]) == width and all(map(str.isdigit, rows[0][1:width]))
    return 0 if header is None and body.first == 1 and numbered and not rows[0][0] else None


def _split_again(row: Row, width: int) -> Row:
    """A header that has another delimiter than the rows below it, cut at its own."""
    if filled_width(row) == 1:
        for mark in "\t;,":
            if len(cells := row[0].split(mark)) == width > 1 and any(map(is_time_name, cells)):
                return [cell.strip(' "') for cell in cells]
    return row
