"""Columns of text to numbers: decimal marks, thousands separators and missing marks."""

import re
import unicodedata
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdfpca_core.errors import AmbiguousInputError
from cdfpca_core.reading.cells import is_missing_mark
from cdfpca_core.reading.strings import from_buffers, is_text, map_chunks, spread, text_buffers
from cdfpca_core.reading.values.scales import common_unit
from cdfpca_core.record.names import is_unit, printable, unit_key
from cdfpca_core.record.options import DECIMALS
from cdfpca_core.record.screening import BEYOND_ANY_READING

_SWAP = bytes.maketrans(b".,", b",.")
# The patterns are for a decimal point. Cells with decimal commas have the two marks swapped.
_PLAIN = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_SEPARATOR = "[,'’ \xa0\u202f]"
_GROUPED = rf"[+-]?[1-9][0-9]{{0,2}}(?:{_SEPARATOR}[0-9]{{3}})+(?:\.[0-9]*)?"
_EITHER = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_WITH_UNIT = re.compile(rf"({_GROUPED}|{_PLAIN}) ?(\D.{{0,11}})?")
_LEDGER_MINUS = r"^\(([\d.,]+)\)$|^([\d.,]*\d)-$"
_SMALL_UNITS = ("°c", "°f", "%")
_SAMPLE_CELLS = 20_000


@dataclass(frozen=True)
class Numbers:
    """A column's values, and the rows that hold other text.

    ``written_units`` were typed beside the values, which are all in ``unit`` if they have one.
    """

    values: np.ndarray
    stray: np.ndarray
    unit: str | None = None
    written_units: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Evidence:
    """How many cells need a decimal point or comma, and one that either would read."""

    point: int = 0
    comma: int = 0
    open_cell: str | None = None
    hundreds: bool = False

    @property
    def decimal(self) -> str | None:
        return "comma" if self.comma > self.point else "point" if self.point else None


def choose_decimals(
    columns: list[pa.ChunkedArray],
    units: list[str | None],
    delimiter: str | None,
    usual: str | None,
) -> list[str | None]:
    """Each column's decimal mark, or None where nothing in the file shows or needs one."""
    evidence = [_with_unit(_evidence(c), unit) for c, unit in zip(columns, units, strict=True)]
    overall = _Evidence(sum(e.point for e in evidence), sum(e.comma for e in evidence)).decimal
    return [e.decimal or overall or _presume(e, delimiter, usual) for e in evidence]


def _with_unit(evidence: _Evidence, unit: str | None) -> _Evidence:
    """10,736 °C is not ten thousand degrees."""
    cell = evidence.open_cell
    if (
        evidence.decimal
        or evidence.hundreds
        or not cell
        or unit_key(unit or "") not in _SMALL_UNITS
    ):
        return evidence
    return _Evidence(point=int("." in cell), comma=int("," in cell))


def _presume(evidence: _Evidence, delimiter: str | None, usual: str | None) -> str | None:
    cell = evidence.open_cell
    if cell is None:
        return None
    # 987 beside 1.012 suggests whole numbers with a thousands separator.
    if "." in cell and (delimiter == "comma" or not (evidence.hundreds or usual == "comma")):
        return "point"
    if "," in cell and delimiter == "semicolon" and not (evidence.hundreds or usual == "point"):
        return "comma"
    small, large = cell.replace(",", "."), re.sub("[.,]", "", cell)
    point, comma = (small, large) if "." in cell else (large, small)
    raise AmbiguousInputError(
        f"A number such as '{cell}' may mean {point} or {comma}. Settle it",
        flags="--decimal point or --decimal comma",
        option="decimal",
        choices={
            "point": f"{DECIMALS['point']}, so {cell} is {point}",
            "comma": f"{DECIMALS['comma']}, so {cell} is {comma}",
        },
    )


def _evidence(column: pa.ChunkedArray) -> _Evidence:
    if not is_text(column):
        return _Evidence()
    if len(column) > _SAMPLE_CELLS:
        sample = spread(column, _SAMPLE_CELLS)
        sparse = not _matches(sample, r".*\d[.,]\d.*").any()
        marked = pc.or_(*(pc.match_substring(column, mark) for mark in ".,")) if sparse else None
        column = spread(column.filter(marked), _SAMPLE_CELLS) if sparse else sample
    cells = pc.replace_substring_regex(column.unique(), "^[−+-] *", "")
    cells = pc.replace_substring_regex(cells, _LEDGER_MINUS, r"\1\2")
    cells = pc.replace_substring_regex(cells, r"(\d) ?[\pL°%][\pL°%/²³]*$", r"\1")
    either = _matches(cells, _EITHER)
    number = f"{_PLAIN}|{_GROUPED}"
    point, comma = _matches(cells, number), _matches(_swap_marks(cells), number)
    return _Evidence(
        int(np.count_nonzero(point & ~comma)),
        int(np.count_nonzero(comma & ~point)),
        min(cells.filter(either).to_pylist(), default=None),
        bool(_matches(cells, r"[+-]?[1-9]\d\d").any()),
    )


def parse_numbers(
    column: pa.ChunkedArray,
    decimal: str | None,
    missing: tuple[str, ...] = (),
    stored: np.ndarray | None = None,
    stated_unit: str | None = None,
) -> Numbers:
    """Values exactly as written, with NaN for missing marks, infinities and stray text.

    ``stored`` holds numbers, where they are not NaN, that need no parsing.
    """
    if is_text(column):
        numbers = _parse_text(column, decimal == "comma", missing, stated_unit)
    else:
        values = np.array(column.cast(pa.float64(), safe=False).to_numpy(), dtype=np.float64)
        numbers = Numbers(values, np.empty(0, dtype=np.int64))
    if stored is not None:
        np.copyto(numbers.values, stored, where=~np.isnan(stored))
    codes = [float(m) for mark in missing if re.fullmatch(_PLAIN, m := mark.replace(",", "."))]
    numbers.values[np.isinf(numbers.values) | np.isin(numbers.values, codes)] = np.nan
    return numbers


def rough_numbers(column: pa.ChunkedArray) -> np.ndarray:
    """Values with either mark as the decimal one, as in times and wherever a look is enough."""
    if is_text(column):
        column = pc.replace_substring(column, ",", ".")
    values = parse_numbers(column, "point").values
    values[np.abs(values) >= BEYOND_ANY_READING] = np.nan  # Their differences would overflow.
    return values


def _parse_text(
    column: pa.ChunkedArray, comma: bool, missing: tuple[str, ...], stated_unit: str | None
) -> Numbers:
    values = np.full(len(column), np.nan)
    grouped, other = np.zeros((2, len(column)), dtype=bool)
    starts = np.cumsum([0, *map(len, column.chunks)])

    def parse(index: int) -> None:
        rows, chunk = slice(*starts[index : index + 2]), column.chunk(index)
        _parse_chunk(
            _swap_marks(chunk) if comma else chunk, values[rows], grouped[rows], other[rows]
        )

    map_chunks(parse, np.flatnonzero(np.diff(starts)).tolist())
    stray, unusual = np.zeros(len(column), dtype=bool), Numbers(values[:0], values[:0])
    if other.any():
        texts = column.filter(pa.array(other)).dictionary_encode().combine_chunks()
        unusual = _parse_unusual(texts.dictionary.to_pylist(), comma, missing, values, stated_unit)
        codes = texts.indices.to_numpy()
        values[other], stray[other] = unusual.values[codes], np.isin(codes, unusual.stray)
    if grouped.any():
        # One 2.919 typed among 2,918 and 2,92 is a slip, not a value a thousand times larger.
        doubtful = grouped & _matches(column, _EITHER)
        sure = np.abs(values[~doubtful & np.isfinite(values)])
        if np.any(sure % 1):
            slips = doubtful & (np.abs(values) / 30 > sure.max())
            values[slips], stray[slips] = np.nan, True
    return replace(unusual, values=values, stray=np.flatnonzero(stray))


def _parse_chunk(
    cells: pa.Array, values: np.ndarray, grouped: np.ndarray, other: np.ndarray
) -> None:
    """Fill ``values``, and mark the cells with thousands separators and those left unread."""
    filled = np.diff(text_buffers(cells)[0]) > 0
    try:
        values[filled] = _floats(cells if filled.all() else cells.filter(filled))
    except pa.ArrowInvalid:
        plain = _matches(cells, _PLAIN)
        values[plain] = _floats(cells.filter(plain))
        other[:] = filled & ~plain
        grouped[other] = _matches(cells.filter(other), _GROUPED)
        values[grouped] = _floats(pc.replace_substring_regex(cells.filter(grouped), _SEPARATOR, ""))
        other &= ~grouped


def _parse_unusual(
    texts: list[str],
    comma: bool,
    missing: tuple[str, ...],
    plain: np.ndarray,
    stated_unit: str | None,
) -> Numbers:
    """The distinct cells that are no plain numbers, beside those that are."""
    # Beside ordinary negative numbers, brackets mean something else, such as a doubtful value.
    signless = not np.any(plain < 0)
    marks = {mark.strip().casefold() for mark in missing}
    values, stray = np.full(len(texts), np.nan), np.zeros(len(texts), dtype=bool)
    suffixes: dict[str, list[int]] = {}
    for index, text in enumerate(texts):
        if is_missing_mark(text) or (marks and printable(text, 60).casefold() in marks):
            continue
        tidy = unicodedata.normalize("NFKC", text[:80]).replace("−", "-").replace("–", "-")
        tidy = re.sub(r"(?<=\d)[dD](?=[+-]\d)", "e", tidy.translate(_SWAP) if comma else tidy)
        if signless:
            tidy = re.sub(_LEDGER_MINUS, r"-\1\2", tidy)
        # Loggers that align their digits leave blanks after the sign.
        match = _WITH_UNIT.fullmatch(re.sub(r"^([+-]) +", r"\1", tidy))
        if match and (not match[2] or is_unit(match[2])):
            values[index] = float(re.sub(_SEPARATOR, "", match[1]))
            if match[2]:
                suffixes.setdefault(match[2], []).append(index)
        else:
            stray[index] = True
    written = tuple(unit.replace("μ", "µ") for unit in suffixes)
    # A unit is believed only if every number has one, but for zero, which is zero in any.
    if (
        suffixes
        and not np.any(np.abs(plain) > 0)
        and (found := common_unit([*written], stated_unit))
    ):
        unit, powers = found
        for indices, power in zip(suffixes.values(), powers.values(), strict=True):
            # By way of their digits, so that 1.002 mm is 1002 µm and not a hair less.
            values[indices] = [Decimal(repr(v)).scaleb(power) for v in values[indices].tolist()]
        return Numbers(values, np.flatnonzero(stray), unit, written)
    for indices in suffixes.values():
        values[indices], stray[indices] = np.nan, True
    return Numbers(values, np.flatnonzero(stray), None, written)


def _floats(cells: pa.Array) -> np.ndarray:
    return cells.cast(pa.float64()).to_numpy()


def _matches(cells: pa.Array | pa.ChunkedArray, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def _swap_marks(cells: pa.Array) -> pa.Array:
    offsets, data = text_buffers(cells)
    swapped = data[offsets[0] : offsets[-1]].tobytes().translate(_SWAP)
    return from_buffers(offsets - offsets[0], swapped)
