"""Archives and compressed files to the files in them."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import IO, Any

from cdfpca_core.errors import InputError
from cdfpca_core.reading.formats.workbook import workbook_kind
from cdfpca_core.reading.sources import Source, blaming, library_reading, open_member
from cdfpca_core.record import limits
from cdfpca_core.record.names import printable

_MAX_NESTING = 3
_DATA_SUFFIXES = {
    *(".csv", ".tsv", ".txt", ".dat", ".asc", ".log", ".prn", ".backup", ".lvm", ".mon", ""),
    *(".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".mat"),
    *(".gz", ".bz2", ".xz", ".zip", ".tar", ".tgz"),
}
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
}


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
        form = next((f for f, (start, _) in _COMPRESSIONS.items() if re.match(start, data)), None)
        if form:
            with library_reading(f"{form} file"), _COMPRESSIONS[form][1](io.BytesIO(data)) as file:
                members = [(name, self._drain(file))]
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not workbook_kind(data):
            members = self._zip_members(name, data)
        elif _is_tar(data):
            members = self._tar_members(name, data)
        else:
            self.files.append(Source(name, data))
            limits.check_limit(len(self.files), limits.MAX_FILES, "files")
            return
        for member, content in members:
            self.add(member, content, depth + 1)

    def _zip_members(self, name: str, data: bytes) -> list[tuple[str, bytes]]:
        with library_reading("zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            wanted = self._wanted([(entry.filename, entry.file_size) for entry in entries])
            return [
                (f"{name}/{member}", self._drain(open_member(archive, entries[index])))
                for index, member in wanted.items()
            ]

    def _tar_members(self, name: str, data: bytes) -> list[tuple[str, bytes]]:
        with library_reading("tar archive"), tarfile.open(None, "r:", io.BytesIO(data)) as archive:
            entries = [entry for entry in archive if not entry.isdir()]
            if data[archive.offset : archive.offset + tarfile.BLOCKSIZE] != bytes(
                tarfile.BLOCKSIZE
            ):
                raise ValueError("its end is missing")
            # Links count as empty. Nothing is ever written to the disk.
            wanted = self._wanted([(e.name, e.size if e.isreg() else 0) for e in entries])
            return [
                (f"{name}/{member}", self._drain(archive.extractfile(entries[index])))
                for index, member in wanted.items()
            ]

    def _wanted(self, entries: list[tuple[str, int]]) -> dict[int, str]:
        """The members that may hold readings, by their place among these names and sizes."""
        limits.check_limit(len(entries), limits.MAX_FILES, "files")
        wanted = {}
        for index, (member, size) in enumerate(entries):
            if size and _may_hold_data(member):
                wanted[index] = printable(member)
            else:
                self.passed_over.append(printable(member))
        if not wanted:
            raise InputError("It holds no data file. Save the readings as CSV or xlsx.")
        limits.check_unpacked(self.spent + sum(entries[k][1] for k in wanted), self.allowance)
        return wanted

    def _drain(self, stream: Any) -> bytes:
        content = io.BytesIO()
        while block := stream.read(1 << 22):
            self.spent += len(block)
            limits.check_unpacked(self.spent, self.allowance)
            content.write(block)
        return content.getvalue()


def _is_tar(data: bytes) -> bool:
    """By its mark or, as the oldest form has none, by the checksum of its first block."""
    try:
        tarfile.TarInfo.frombuf(data[: tarfile.BLOCKSIZE], "utf-8", "replace")
    except tarfile.HeaderError:
        return data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]
    return True


def _may_hold_data(member: str) -> bool:
    path = PurePosixPath(member.lower())
    return (
        path.suffix in _DATA_SUFFIXES
        and "__macosx" not in path.parts
        and not path.name.startswith((".", "~$", "readme", "license", "licence"))
    )
