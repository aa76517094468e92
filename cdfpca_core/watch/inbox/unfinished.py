"""Files that a logger or a transfer is still writing."""

import codecs
import re

# A file that has not changed for this long is taken to be as complete as it will get.
SETTLED_SECONDS = 300
# zip and xlsx, gzip, bzip2, xz, Parquet, MATLAB and xls.
_PACKED = (b"PK\3\4", b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"PAR1", b"MATLAB ", b"\xd0\xcf\x11\xe0")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_HEADER_LINES = 10
_HEADER_BYTES = 100_000
_LINES_COMPARED = 20


def is_packed(data: bytes) -> bool:
    """Whether the file has a form that cannot be read until its last byte is there."""
    return data.startswith(_PACKED) or data[257:262] == b"ustar"


def whole_lines(data: bytes, *, settled: bool) -> bytes:
    """``data`` without a last line that may be cut off, as "6.3" is of "6.312".

    Many exports end without a line break. Their last line counts once the file has settled,
    unless it is shorter than all those before it.
    """
    if is_packed(data):
        return data
    encoding = _line_encoding(data)
    width = len("\n".encode(encoding))
    try:
        text = data[: len(data) // width * width].decode(encoding, "surrogatepass").rstrip("\0")
    except UnicodeDecodeError:  # No text after all, which is for the reader to say.
        return data
    end = max(text.rfind("\n"), text.rfind("\r")) + 1
    lengths = [len(line) for line in text[max(0, end - 100_000) : end].splitlines() if line]
    last = text[end:]
    if not last.strip() or (settled and len(last) >= min(lengths[-_LINES_COMPARED:], default=0)):
        end = len(text)
    return text[:end].encode(encoding, "surrogatepass")


def may_become_readable(data: bytes) -> bool:
    """Whether a file that cannot be read is an archive in transit, or the start of a header."""
    if is_packed(data):
        return True
    text = data[:_HEADER_BYTES].decode(_line_encoding(data), "ignore")
    # The first lines of a table are delimited, and only rows of readings start with a digit.
    delimited, has_rows = re.search(r"[,;\t]", text), re.search(r'^"?\d.*\n', text, re.MULTILINE)
    return len(text.splitlines()) <= _HEADER_LINES and bool(delimited) and not has_rows


def _line_encoding(data: bytes) -> str:
    """An encoding in which the file's line breaks can be found, and that changes no byte."""
    if data[1:8:2] == bytes(4) and data[0] and data[2]:
        return "utf-16-le"
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), "latin-1")
