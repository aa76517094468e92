"""Files as named bytes, and errors that name them."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from cdfpca_core.errors import AmbiguousInputError, InputError
from cdfpca_core.record import limits
from cdfpca_core.record.names import printable


class NoReadingsError(InputError):
    """A file that is empty or ends after its header, as one does before its first reading."""


@dataclass(frozen=True)
class Source:
    """One file. Its form is told from ``data``; ``name`` only appears in messages."""

    name: str
    data: bytes = field(repr=False)


def load_sources(paths: Iterable[str | PathLike[str]]) -> list[Source]:
    """Read files from disk, once their sizes are known to be within the limit."""
    files = [Path(path) for path in paths]
    sources = []
    try:
        for file in files:
            if file.is_dir():
                raise InputError(f"{printable(str(file))} is a folder. Name the files in it.")
        limits.check_limit(sum(file.stat().st_size for file in files), limits.MAX_BYTES, "bytes")
        for file in files:
            with file.open("rb") as stream:
                # A pipe states no size, so its reading is bounded instead.
                data = stream.read() if file.is_file() else stream.read(limits.MAX_BYTES + 1)
            sources.append(Source(file.name, data))
    except OSError as error:
        raise InputError(
            f"{printable(str(error.filename))} cannot be opened: {error.strerror}. Check the path."
        ) from error
    return sources


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put the file's name before the message of any input error raised inside."""
    try:
        yield
    except AmbiguousInputError as error:
        raise AmbiguousInputError(
            f"{name}: {error.question}",
            flags=error.flags,
            option=error.option,
            choices=error.choices,
        ) from None
    except InputError as error:
        raise type(error)(f"{name}: {error}") from error.__cause__


@contextmanager
def library_reading(form: str) -> Iterator[None]:
    """Turn whatever a format's library raises on damaged bytes into an input error."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in a Rust library is no Exception.
        raise InputError(
            f"This {form} is damaged, cut off or protected by a password "
            f"({printable(str(error), 80)}). Download or export it again."
        ) from error


def open_member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> io.BufferedIOBase:
    # zipfile bounds the output of one read only for these two methods.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("It is packed by another method than Deflate. Unpack it first.")
    stream = archive.open(entry)
    assert isinstance(stream, io.BufferedIOBase)
    return stream
