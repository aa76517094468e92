"""Many small files of one logger as one, since reading and adding cost much the same for any."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from cdfpca_core.watch.inbox.listing import Incoming
from cdfpca_core.watch.inbox.unfinished import is_packed

# A batch is added, and can be taken out, only as a whole.
MOST_FILES = 500
# A larger file takes longer to read than to add.
SMALL_BYTES = 200_000
_FIRST_ROW = re.compile(rb'^"?\d', re.MULTILINE)


@dataclass(frozen=True)
class Content:
    """A file's bytes, and of those the ``lines`` that are whole."""

    file: Incoming
    data: bytes
    lines: bytes
    settled: bool


def header_of(content: Content) -> bytes | None:
    """What stands above the first row, if the file is small, plain text and complete."""
    data = content.lines
    if data != content.data or len(data) > SMALL_BYTES or is_packed(data) or b"\0" in data:
        return None
    row = _FIRST_ROW.search(data)
    return data[: row.start()] if row else None


def joined(batch: Sequence[Content]) -> bytes:
    """One file with the header that all of ``batch`` share, and the rows of each."""
    header = header_of(batch[0]) or b""
    rows = (content.lines[len(header) :] for content in batch)
    return header + b"".join(part if part.endswith(b"\n") else part + b"\n" for part in rows)
