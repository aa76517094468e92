"""The files that loggers leave for a project. They are only ever read."""

import fnmatch
import os
import stat
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from cdfpca_core.watch.config import CONFIG_FILE, Rules
from cdfpca_core.watch.status.conditions import Condition
from cdfpca_core.watch.status.stored import digest

INCOMING = "incoming"
# Transfers in progress, and what Excel and file managers leave about.
_PASSED_OVER = (
    *(".*", "~$*", "*~", "*.tmp", "*.part", "*.partial", "*.filepart", "*.crdownload"),
    *("thumbs.db", "desktop.ini"),
)


@dataclass(frozen=True)
class Incoming:
    """``mark`` changes when the file does, and does not give its folder away."""

    path: Path
    mark: str
    size: int
    modified: float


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
                within = str(path)[len(str(place)) :]
                mark = f"{label}{within} {status.st_size} {status.st_mtime_ns}"
                yield Incoming(path, digest([mark]), status.st_size, status.st_mtime)


def _matches(name: str, patterns: tuple[str, ...]) -> bool:
    return any(fnmatch.fnmatchcase(name.lower(), pattern.lower()) for pattern in patterns)
