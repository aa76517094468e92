"""How much input is accepted. Every limit lies above ten years of one-minute readings."""

from cdfpca_core.errors import InputError

MAX_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_FILES = 10_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 120_000_000
# A workbook's cells pass through Python objects, at ten times the memory of text cells.
MAX_WORKBOOK_CELLS = 20_000_000
MAX_SPAN_DAYS = 40_000
# Logger text packs 5 to 50 times. A bomb packs 1,000 times, and is known by that long
# before it reaches the limit on unpacked bytes.
MAX_PACKING_RATIO = 200
ALWAYS_UNPACKED_BYTES = 50_000_000

_REMEDY = "Export a shorter period, fewer channels or averages over a longer interval."


def check_limit(count: int, limit: int, what: str) -> None:
    """Refuse ``count`` of ``what`` (a plural noun) if that is more than ``limit``."""
    if count > limit:
        raise InputError(f"{count:,} {what} are more than the limit of {limit:,}. {_REMEDY}")


def check_shape(rows: int, columns: int, max_cells: int = MAX_CELLS) -> None:
    """Refuse a table of this shape before it is allocated."""
    check_limit(rows, MAX_ROWS, "rows")
    check_limit(columns, MAX_COLUMNS, "columns")
    check_limit(rows * columns, max_cells, "cells (rows × columns)")


def unpacking_allowance(packed_bytes: int) -> int:
    """The most bytes that a packed file of this size may grow to."""
    return min(MAX_UNPACKED_BYTES, max(ALWAYS_UNPACKED_BYTES, MAX_PACKING_RATIO * packed_bytes))


def check_unpacked(size: int, allowance: int) -> None:
    if size > allowance:
        raise InputError(
            f"It unpacks to more than {allowance:,} bytes, the limit for a packed file of its "
            f"size. If it is sound, unpack it or save it as CSV. Otherwise: {_REMEDY.lower()}"
        )
