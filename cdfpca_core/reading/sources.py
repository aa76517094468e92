"""Files as named bytes, and the archives they come in."""

import gzip
import io
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path, PurePosixPath

from cdfpca_core.errors import AmbiguousInputError, InputError
from cdfpca_core.record import limits
from cdfpca_core.record.names import printable

_MAX_NESTING = 3
_DATA_SUFFIXES = {
    *(".csv", ".tsv", ".txt", ".dat", ".asc", ".log", ".prn", ".backup", ""),
    *(".xlsx", ".xlsm", ".parquet", ".mat", ".gz", ".zip"),
}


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
        raise InputError(f"{name}: {error}") from error.__cause__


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


def is_workbook(data: bytes) -> bool:
    if not data.startswith(b"PK"):
        return False
    with library_reading("zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return any(name.startswith("xl/workbook.") for name in archive.namelist())


def unpack(sources: Iterable[Source]) -> tuple[list[Source], list[str]]:
    """Replace archives by their members. Also returns the names of members passed over."""
    sources = list(sources)
    size = sum(len(source.data) for source in sources)
    limits.check_limit(size, limits.MAX_BYTES, "bytes")
    unpacker = _Unpacker(limits.unpacking_allowance(size))
    for source in sources:
        name = printable(source.name)
        with blaming(name):
            unpacker.add(name, bytes(source.data), 0)
    return unpacker.files, unpacker.passed_over


@dataclass
class _Unpacker:
    """Unpacks against one allowance, which nested archives cannot multiply."""

    allowance: int
    spent: int = 0
    files: list[Source] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)

    def add(self, name: str, data: bytes, depth: int) -> None:
        if depth > _MAX_NESTING:
            raise InputError("It holds archives within archives. Unpack it first.")
        if data.startswith(b"\x1f\x8b"):
            with library_reading("gzip file"), gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
                content = self._drain(stream)
            self.add(name, content, depth + 1)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not is_workbook(data):
            for member, content in self._members(data):
                self.add(f"{name}/{member}", content, depth + 1)
        else:
            self.files.append(Source(name, data))
            limits.check_limit(len(self.files), limits.MAX_FILES, "files")

    def _members(self, data: bytes) -> list[tuple[str, bytes]]:
        with library_reading("zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.check_limit(len(archive.infolist()), limits.MAX_FILES, "files")
            wanted = []
            for entry in archive.infolist():
                if _may_hold_data(entry.filename) and entry.file_size:
                    wanted.append(entry)
                elif not entry.is_dir():
                    self.passed_over.append(printable(entry.filename))
            if not wanted:
                raise InputError("It holds no data file. Save the readings as CSV or xlsx.")
            limits.check_unpacked(self.spent + sum(e.file_size for e in wanted), self.allowance)
            return [(printable(e.filename), self._drain(open_member(archive, e))) for e in wanted]

    def _drain(self, stream: io.BufferedIOBase) -> bytes:
        content = io.BytesIO()
        while block := stream.read(1 << 22):
            self.spent += len(block)
            limits.check_unpacked(self.spent, self.allowance)
            content.write(block)
        return content.getvalue()


def open_member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> io.BufferedIOBase:
    # zipfile bounds the output of one read only for these two methods.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("It is packed by another method than Deflate. Unpack it first.")
    stream = archive.open(entry)
    assert isinstance(stream, io.BufferedIOBase)
    return stream


def _may_hold_data(member: str) -> bool:
    path = PurePosixPath(member.lower())
    return (
        path.suffix in _DATA_SUFFIXES
        and "__macosx" not in path.parts
        and not path.name.startswith((".", "~$", "readme", "license", "licence"))
    )
