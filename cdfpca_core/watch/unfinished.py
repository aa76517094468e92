"""Files that a logger or a transfer is still writing."""

import codecs
from collections.abc import Sequence

# A file that has not changed for this long is taken to be as complete as it will get.
SETTLED_SECONDS = 300
_PACKED = (b"PK\x03\x04", b"\x1f\x8b", b"PAR1", b"MATLAB ", b"\xd0\xcf\x11\xe0")
_HEADER_LINES = 40
_LINES_COMPARED = 20


def is_packed(data: bytes) -> bool:
    """Whether the file has a form that cannot be read until its last byte is there."""
    return data.startswith(_PACKED)


def whole_lines(data: bytes, *, settled: bool) -> bytes:
    """``data`` without a last line that may be cut off, as "6.3" is of "6.312".

    Many exports end without a line break. Their last line counts once the file has settled,
    unless it is shorter than all those before it.
    """
    if is_packed(data):
        return data
    encoding = _line_encoding(data)
    width = len("\n".encode(encoding))
    text = data[: len(data) // width * width].decode(encoding, "surrogatepass").rstrip("\0")
    end = max(text.rfind("\n"), text.rfind("\r")) + 1
    lengths = [len(line) for line in text[max(0, end - 100_000) : end].splitlines() if line]
    last = text[end:]
    if not last.strip() or (settled and len(last) >= min(lengths[-_LINES_COMPARED:], default=0)):
        end = len(text)
    return text[:end].encode(encoding, "surrogatepass")


def is_header(data: bytes, names: Sequence[str]) -> bool:
    """Whether a file holds no more than the start of a table with one of these columns."""
    encoding = _line_encoding(data)
    text = data.decode("utf-8" if encoding == "latin-1" else encoding, "ignore")
    lines = text.strip("\0\ufeff \r\n").splitlines()
    named = [k for k, line in enumerate(lines) if any(name in line for name in names)]
    if not named or len(lines) > _HEADER_LINES:
        return not lines
    return not any(line.lstrip("\"' ")[:1].isdigit() for line in lines[named[0] + 1 :])


def _line_encoding(data: bytes) -> str:
    """An encoding in which the file's line breaks can be found, and that changes no byte."""
    if data.startswith(codecs.BOM_UTF16_LE) or data[1:8:2] == bytes(4) != data[0:8:2]:
        return "utf-16-le"
    return "utf-16-be" if data.startswith(codecs.BOM_UTF16_BE) else "latin-1"
