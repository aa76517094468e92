"""Rarer ways to write a time, rewritten as a date followed by hours:minutes."""

import re

import pyarrow as pa
import pyarrow.compute as pc

# Applied in this order. Each must mean the same to Python and to Arrow's RE2.
_REWRITES = (
    (r"^'([^']+)'?$", r"\1"),
    (r"(:\d\d) ?\((UTC|GMT)([^()]*)\)$", r"\1 \2\3"),
    (r"(:\d\d.*) \([^()]+\)$", r"\1"),
    (r"上午|午前|오전", "AM"),
    (r"下午|午後|오후", "PM"),
    (r"(\d) ?(?:时|時|시|h) ?(\d\d) ?(?:分|분|min) ?(\d\d) ?(?:秒|초|s)", r"\1:\2:\3"),
    (r"(\d) ?(?:时|時|시|h) ?(\d\d) ?(?:分|분|min)", r"\1:\2"),
    (r"(?i)(^|[^a-z])([ap]m) ?(\d\d?:[\d:.]+)$", r"\1\3 \2"),
    (r"^(\d{4}):(\d\d):(\d\d)[ :]", r"\1-\2-\3 "),
    (r"^(\d{8}):(\d\d):?(\d\d)$", r"\1 \2:\3"),
    (r"^(\d{8}):(\d\d(?:\d{4})?)$", r"\1 \2"),
    (r"^([^: ]{7,}):(\d\d:\d\d:\d\d)", r"\1 \2"),
    (r"(\d:\d\d:\d\d):(\d{3})$", r"\1.\2"),
    (r"^(\d{4}-\d\d-\d\d)-(\d\d[.-]\d\d)", r"\1 \2"),
    (r"^(\d{4})_(\d\d)_(\d\d)[_ ](\d\d)_(\d\d)_(\d\d)$", r"\1-\2-\3 \4:\5:\6"),
    (r"^(\d{8})[T _-]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
    (r"^(\d{8})[T _-]?(\d\d)(\d\d)($|[Z+-])", r"\1 \2:\3\4"),
    (r"^(\d{8})[T _-]?(\d\d)$", r"\1 \2:00"),
    (r"^(\d\d)(\d\d)(\d\d)[T _](\d\d)(\d\d)(\d\d)$", r"\1-\2-\3 \4:\5:\6"),
    (r"^(.{6,}[T _])(\d\d?)[.-](\d\d)[.-](\d\d)", r"\1\2:\3:\4"),
    (r"^(.{6,}[T _])(\d\d?)[.h-](\d\d)$", r"\1\2:\3"),
    (r"^(\d+[./-]\d+[./-]\d+[T _])(\d\d)(\d\d)(\d\d)$", r"\1\2:\3:\4"),
    (r"^(\d+[./-]\d+[./-]\d+[T _])(\d\d)(\d\d)$", r"\1\2:\3"),
    (r"^(\d+[./-]\d+[./-]\d+[T _])(\d\d?)h?$", r"\1\2:00"),
    (r"(?i)^([^:]{6,} )(\d\d?) ?([ap]m)$", r"\1\2:00 \3"),
    (r"(?i)^(\d\d?:[\d:.]+(?: ?[ap]m)?),? (.{6,})$", r"\2 \1"),
    (r"^(.*) (\d\d?:\d\d.*) ((?:19|20)\d\d)$", r"\1 \3 \2"),
)
_COMPILED = [(re.compile(pattern), replacement) for pattern, replacement in _REWRITES]


def respell(text: str) -> str:
    for pattern, replacement in _COMPILED:
        text = pattern.sub(replacement, text)
    return text


def respell_all(cells: pa.Array) -> pa.Array:
    for pattern, replacement in _REWRITES:
        # Looking is several times faster than replacing, and most patterns find nothing.
        if pc.any(pc.match_substring_regex(cells, pattern)).as_py():
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells
