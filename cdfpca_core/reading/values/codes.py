"""Values that carry a quality code after a comma, as in ``+0155,1``."""

import re
from collections import Counter

import pyarrow as pa
import pyarrow.compute as pc

from cdfpca_core.reading.strings import is_text, spread

_CODED = re.compile(r"([+-]?\d{4,6}),([0-9A-Z])")
# Weather services write a temperature so: a sign, and four digits of tenths of a degree.
_TENTHS = r"^([+-]\d{3})(\d)$"
# A decimal takes all ten digits. A code is nearly always the same, or so many values in a row.
_USUAL_CODE = 0.7
_DISTINCT_VALUES = 8


def coded_columns(columns: list[pa.ChunkedArray], delimiter: str | None) -> list[bool]:
    """Which columns hold a whole number of fixed width, and then a code and not a decimal."""
    samples = [_parts(column) for column in columns]
    sure = [bool(sample) and _has_code(sample, delimiter) for sample in samples]
    return [bool(sample) and any(sure) for sample in samples]


def without_code(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The values with a decimal point. A row of nines is a missing one."""
    column = pc.replace_substring_regex(column, r"^([+-]?\d{4,6}),[0-9A-Z]$", r"\1")
    column = pc.replace_substring_regex(column, r"^[+-]?9{4,}$", "")
    return pc.replace_substring_regex(column, _TENTHS, r"\1.\2")


def _parts(column: pa.ChunkedArray) -> list[tuple[str, str]]:
    """A sample's values and codes, if all of them have that form and one width."""
    if not is_text(column):
        return []
    matches = [_CODED.fullmatch(cell) for cell in spread(column, 200).to_pylist() if cell]
    found = [(match[1], match[2]) for match in matches if match]
    alike = len(found) > 0.95 * len(matches) and len({len(value) for value, _ in found}) == 1
    return found if alike else []


def _has_code(sample: list[tuple[str, str]], delimiter: str | None) -> bool:
    present = [(value, code) for value, code in sample if value.strip("+-9")] or sample
    codes = Counter(code for _, code in present)
    code, count = codes.most_common(1)[0]
    if count < _USUAL_CODE * len(present) or code == "0":
        return False
    # Readings in whole or half units end in 0 and 5, and their mark is rarely the delimiter too.
    padded = any(re.match(r"[+-]0\d", value) for value, _ in sample)
    varied = len({value for value, own in present if own == code}) >= _DISTINCT_VALUES
    return (padded and delimiter == "comma") or (varied and (padded or code != "5"))
