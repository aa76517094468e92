"""The option that makes a refused text file readable, found by trying it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from cdfpca_core.errors import InputError
from cdfpca_core.reading.cells import EMPTY, TEXT, kind_of
from cdfpca_core.reading.formats.text import read_head
from cdfpca_core.record.options import DELIMITERS, OPTION_SPECS, ReadOptions
from cdfpca_core.record.table import Table

# Each trial reads the whole file, which must not keep anyone waiting for a refusal.
_MOST_BYTES = 5_000_000
_HEADERS_TRIED = 3
_FORM = ("delimiter", "header_line", "time", "time_format", "date_order", "channel_column")
_FLAGS = {spec.name: spec.flag for spec in OPTION_SPECS}


def find_cure(data: bytes, options: ReadOptions, read: Callable[[ReadOptions], Table]) -> str:
    """A sentence that names a change with which ``read`` uses nearly every line, if any does."""
    if len(data) > _MOST_BYTES:
        return ""
    with suppress(InputError):
        for changed, words in _changes(data, options):
            with suppress(InputError):
                if _is_sound(read(changed)):
                    return f" It can be read {words}."
    return ""


def _changes(data: bytes, options: ReadOptions) -> Iterator[tuple[ReadOptions, str]]:
    for name in _FORM:
        if getattr(options, name) is not None:
            yield ReadOptions.from_json(options.to_json() | {name: None}), f"without {_FLAGS[name]}"
    head = read_head(data, options)
    last = head.text[-10_000:]
    for name, mark in DELIMITERS.items():
        if name not in (head.delimiter, "space") and last.count(mark.encode()) >= last.count(b"\n"):
            yield replace(options, delimiter=name), f"with --delimiter {name}"
    worded = [
        line
        for line, row in zip(head.lines, head.rows, strict=True)
        if sum(map(bool, row)) > 1 and {*map(kind_of, row)} <= {TEXT, EMPTY}
    ]
    for line in worded[: -_HEADERS_TRIED - 1 : -1]:
        yield replace(options, header_line=line), f"with --header-line {line}"


def _is_sound(table: Table) -> bool:
    """A second header, say, would be read too, but only by giving up all that stands above it."""
    file = table.account.files[0]
    clean = not file.doubts and not any(c.strays for c in table.columns if c.name in table.frame)
    return clean and len(table.frame.columns) > 0 and file.used >= 0.8 * file.rows
