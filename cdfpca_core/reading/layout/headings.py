"""The rows of a header to a name and a unit for each column."""

import re

from cdfpca_core.reading.cells import CLOCK, DATE, NUMBER, TEXT, kind_of
from cdfpca_core.reading.layout.body import Body, Row, filled_width
from cdfpca_core.record.names import is_time_name, is_unit, printable

_NO_UNIT = {"", "-", "ts", "rn", "unitless", "none"}
_AFTER_CLOCK = re.compile(r"[A-Za-z]{1,4}|[+-]\d\d:?\d\d")


def read_headings(
    rows: list[Row], header: int, body: Body, spaced: bool
) -> tuple[Row, dict[int, str], int]:
    """The names and units in row ``header`` and the rows around it, and the row after them."""
    names, start = align(rows[header], body, spaced), header + 1
    units: dict[int, str] = {}
    for index in range(header + 1, min(body.first, header + 4)):
        row = align(rows[index], body, spaced)
        if not any(row) or DATE in map(kind_of, row):
            continue
        if not units and _is_unit_row(row):
            units, start = _units(row), index + 1
        elif index == header + 1 and _completes(names, row):
            names, start = _two_row_names(names, row), index + 1
        elif rows[0][0] == "TOA5":
            start = index + 1
    if header and _completes(above := align(rows[header - 1], body, spaced), names):
        if "" in names[: body.width]:
            names = [name or upper for name, upper in zip(names, [*above, *names], strict=False)]
        elif not above[0] and len(set(names[: body.width])) < body.width:
            names = _two_row_names(above, names)
    return names, units, start


def align(row: Row, body: Body, spaced: bool) -> Row:
    """Put the cells of a header row over the columns that they name."""
    names = [re.sub(r"^(?:#|%|//) *(?=\w)", "", row[0]), *row[1:]]
    kinds = [kind_of(cell) for cell in body.typical]
    if spaced:
        names = _join_units(names[1:] if names[0] in ("#", "%", "//") and names[1:] else names)
        if CLOCK in kinds and (lacking := body.width - filled_width(names)) > 0:
            return _over_cut_time(names, body.typical, kinds.index(CLOCK), lacking)
    if len(names) == body.width - 1 and DATE in kinds[1:]:
        at = kinds.index(DATE, 1)
        if is_time_name(names[at - 1]):
            return ["row", *names]  # R writes row names without a heading.
    if len(names) == body.width - 1 and kinds[0] == DATE:
        if kinds[1] == CLOCK:
            return [names[0], "", *names[1:]]  # The delimiter stands inside the time.
        # Decimal commas also give rows one cell too many, but then no cell has a point.
        if not is_time_name(names[0]) and any("." in cell for cell in body.typical[1:]):
            return ["", *names]
    return names


def _over_cut_time(names: Row, typical: Row, clock: int, lacking: int) -> Row:
    """A time that was cut at its blanks has more cells than names, but only so many more."""
    end = clock + 1
    while typical[end:] and _AFTER_CLOCK.fullmatch(typical[end]) and end - clock <= 2:
        end += 1
    at = end - lacking
    if at < 1:
        return names
    # A word after the clock that is not AM or PM may have a name of its own.
    at = min(at, clock + 1) if lacking < end - clock else at
    return [*names[:at], *[""] * lacking, *names[at:]]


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
