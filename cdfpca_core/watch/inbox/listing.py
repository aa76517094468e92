"""The files that loggers leave for a project. They are only ever read."""

import fnmatch
import os
import stat
import sys
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from cdfpca_core.record.names import printable
from cdfpca_core.watch.config import CONFIG_FILE, Rules
from cdfpca_core.watch.status.conditions import Condition
from cdfpca_core.watch.status.stored import digest

INCOMING = "incoming"
# Transfers in progress, and what Excel and file managers leave about.
_PASSED_OVER = (
    *(".*", "~$*", "*~", "*.tmp", "*.part", "*.partial", "*.filepart", "*.crdownload"),
    *("thumbs.db", "desktop.ini"),
)
# A copy can keep a file's size and time, but not its change time. Windows reports none.
_HAS_CHANGE_TIME = sys.platform != "win32"
_SAMPLE_BYTES = 16_384


@dataclass(frozen=True)
class Incoming:
    """``place`` stands for the path, and ``stamp`` changes when the file does. ``older_mark`` is
    what earlier releases knew it by. None of them gives its folder away."""

    path: Path
    place: str
    stamp: str
    older_mark: str
    size: int
    modified: float

    @property
    def name(self) -> str:
        return printable(self.path.name)


def list_incoming(folder: Path, rules: Rules) -> tuple[list[Incoming], list[Condition]]:
    """A project's files, oldest first, and a fault for each folder that cannot be read."""
    places = {f"the folder '{INCOMING}'": folder / INCOMING}
    if not os.path.lexists(folder / INCOMING):
        places.clear()
    for number, other in enumerate(rules.folders, 1):
        places[f"source folder {number} of {CONFIG_FILE}"] = folder.parent / os.path.expanduser(
            other
        )
    files: list[Incoming] = []
    faults = []
    for name, place in places.items():
        errors: list[OSError] = []
        files += _walk(place, name, rules.patterns, errors)
        if errors:
            text = f"Not all of {name} can be read: {errors[0].strerror}."
            faults.append(Condition("error", name, text))
    return sorted(files, key=lambda file: (file.modified, file.path)), faults


def _walk(
    place: Path, label: str, patterns: tuple[str, ...], errors: list[OSError]
) -> Iterator[Incoming]:
    for parent, folders, names in os.walk(place, onerror=errors.append):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            if _matches(name, _PASSED_OVER) or not _matches(name, patterns):
                continue
            path = Path(parent, name)
            try:
                status = path.stat()
            except OSError as error:
                if os.path.lexists(path):  # Otherwise it was renamed a moment ago.
                    errors.append(error)
                continue
            if stat.S_ISREG(status.st_mode):
                where = label + str(path)[len(str(place)) :]
                outside = f"{where} {status.st_size} {status.st_mtime_ns}"
                stamp = f"{outside} {status.st_ctime_ns if _HAS_CHANGE_TIME else _sample(path)}"
                marks = digest([where]), digest([stamp]), digest([outside])
                yield Incoming(path, *marks, status.st_size, status.st_mtime)


def _sample(path: Path) -> str:
    """A checksum of the file's two ends."""
    try:
        with path.open("rb") as stream:
            head = stream.read(_SAMPLE_BYTES)
            stream.seek(max(stream.seek(0, os.SEEK_END) - _SAMPLE_BYTES, len(head)))
            return str(zlib.crc32(head + stream.read(_SAMPLE_BYTES)))
    except OSError:  # Reading it will say why.
        return ""


def _matches(name: str, patterns: tuple[str, ...]) -> bool:
    return any(fnmatch.fnmatchcase(name.lower(), pattern.lower()) for pattern in patterns)
